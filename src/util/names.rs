//! Comparing names, and finding the one that a typo meant.

use std::borrow::Cow;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC};
use unicode_normalization::UnicodeNormalization;

/// What must be percent-encoded when a name becomes part of an IRI.
pub const IRI_SEGMENT: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// The form in which tags, domains and names are compared exactly: NFKC, without invisible
/// characters. Letter case counts.
pub fn normalize(text: &str) -> Cow<'_, str> {
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return text.into();
    }
    let normal: String = text.chars().filter(|c| !is_invisible(*c)).nfkc().collect();
    // An invisible character at either end may have kept a space from being trimmed.
    if normal == text { text.into() } else { normal.trim().to_owned().into() }
}

/// Unicode's `Default_Ignorable_Code_Point`, and the control characters that are no white space.
fn is_invisible(character: char) -> bool {
    let is_ignorable = matches!(
        u32::from(character),
        0xAD | 0x34F | 0x61C | 0x115F..=0x1160 | 0x17B4..=0x17B5 | 0x180B..=0x180F
            | 0x200B..=0x200F | 0x202A..=0x202E | 0x2060..=0x206F | 0x3164 | 0xFE00..=0xFE0F
            | 0xFEFF | 0xFFA0 | 0xFFF0..=0xFFF8 | 0x1BCA0..=0x1BCA3 | 0x1D173..=0x1D17A
            | 0xE0000..=0xE0FFF
    );
    is_ignorable || (character.is_control() && !character.is_whitespace())
}

/// The form in which names are looked up: [normalized](normalize), and in lower case.
pub fn fold(name: &str) -> Cow<'_, str> {
    if name.bytes().all(|byte| matches!(byte, b' '..=b'@' | b'['..=b'~')) {
        return name.into();
    }
    let lower = normalize(name).to_lowercase();
    // Some letters compose with an accent only in lower case.
    if lower.is_ascii() { lower.into() } else { lower.nfc().collect::<String>().into() }
}

/// The candidate that takes the fewest edits to reach, if any is close enough to be meant.
pub fn nearest<'a>(given: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const MAX_TYPO_BYTES: usize = 200;
    if given.len() > MAX_TYPO_BYTES {
        return None;
    }
    let given = fold(given);
    let edits = |candidate| Some((edits_if_close(&given, &fold(candidate))?, candidate));
    candidates.into_iter().filter_map(edits).min().map(|(_, best)| best)
}

fn edits_if_close(one: &str, other: &str) -> Option<usize> {
    let edits = strsim::osa_distance(one, other);
    // A shared qualifier, such as `warehouse.sales.`, makes two names no more alike.
    let shared = one.split_inclusive('.').zip(other.split_inclusive('.'));
    let shared = shared.take_while(|(a, b)| a == b && a.ends_with('.'));
    let shared: usize = shared.map(|(segment, _)| segment.len()).sum();
    let [short, long] = {
        let mut ends = [&one[shared..], &other[shared..]];
        ends.sort_by_key(|end| end.len());
        ends
    };
    let allowed = match long.chars().count() {
        0..=2 => 0,
        3..=5 => 1,
        6..=11 => 2,
        _ => 3,
    };
    let is_cut_short = long.starts_with(short) && short.len() * 3 >= long.len() * 2;
    (edits <= allowed || is_cut_short).then_some(edits)
}

/// `; did you mean X?`, or nothing, to end a message with.
pub fn suggestion<'a>(given: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    nearest(given, candidates).map(|best| format!("; did you mean {best}?")).unwrap_or_default()
}

/// The text, cut after `most` bytes and ended with an ellipsis if it is longer.
pub fn shorten(text: &str, most: usize) -> std::borrow::Cow<'_, str> {
    if text.len() <= most {
        return text.into();
    }
    format!("{}…", &text[..text.floor_char_boundary(most)]).into()
}
