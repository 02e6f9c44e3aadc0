//! A name as the key of a map.

use std::borrow::Borrow;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// Inline capacity, chosen to keep a slot at 128 bytes.
const INLINE_CAPACITY: usize = 46;

/// A small-string key: a short name is inline, so comparing it costs no further cache miss.
#[derive(Clone, PartialEq, Eq)]
pub enum Name {
    Short { len: u8, bytes: [u8; INLINE_CAPACITY] },
    Long(Arc<str>),
}

impl Name {
    pub fn new(name: &str) -> Self {
        let mut bytes = [0; INLINE_CAPACITY];
        let Some(start) = bytes.get_mut(..name.len()) else { return Self::Long(name.into()) };
        start.copy_from_slice(name.as_bytes());
        Self::Short { len: name.len() as u8, bytes }
    }

    pub fn as_str(&self) -> &str {
        str::from_utf8(self.as_bytes()).expect("it was made of a whole string")
    }

    fn as_bytes(&self) -> &[u8] {
        match self {
            Self::Short { len, bytes } => &bytes[..usize::from(*len)],
            Self::Long(name) => name.as_bytes(),
        }
    }
}

impl Borrow<[u8]> for Name {
    fn borrow(&self) -> &[u8] {
        self.as_bytes()
    }
}

impl Hash for Name {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_bytes().hash(state);
    }
}
