//! Building blocks for telling whether an unknown key or property is a misspelt known one.
//!
//! Each caller sets its own tolerance, since a match refuses input and the callers see different
//! vocabularies: JSON keys and CSV headings, `om:` terms, and properties of any namespace.

/// A key or heading without its letter case, spacing and punctuation.
pub fn squeeze(key: &str) -> String {
    key.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Whether a squeezed word differs from a known one by at most one letter, or by a swap of two.
pub fn is_near(word: &str, known: &str) -> bool {
    word.chars().count().abs_diff(known.len()) <= 1
        && is_within_edits(word, &known.to_ascii_lowercase(), 1)
}

/// Whether at most `max_edits` insertions, deletions, replacements or swaps make the two equal.
pub fn is_within_edits(one: &str, other: &str, max_edits: usize) -> bool {
    one.chars().count().abs_diff(other.chars().count()) <= max_edits
        && strsim::osa_distance(one, other) <= max_edits
}

/// The local name of an IRI or a prefixed name. A plain key is returned whole.
pub fn local_part(name: &str) -> &str {
    name.rsplit(['/', '#', ':']).next().unwrap_or(name)
}
