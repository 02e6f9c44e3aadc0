//! Cache prefetch hints.

const CACHE_LINE: usize = 64;
/// The hardware prefetcher takes over beyond this.
const MAX_BYTES: usize = 6 * CACHE_LINE;

/// Starts to bring a value into the cache, so that waiting for it overlaps with other work.
#[inline]
pub fn prefetch<T: ?Sized>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<u8>();
    for offset in (0..size_of_val(value).min(MAX_BYTES)).step_by(CACHE_LINE) {
        branches::prefetch_read_data::<u8, 0>(start.wrapping_add(offset));
    }
}
