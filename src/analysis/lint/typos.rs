//! When one name looks like a mistyped other.

use crate::util::names::{fold, normalize};

/// Shorter names are too often one letter from an unrelated one.
const MIN_TYPO_LENGTH: usize = 3;

/// A name, prepared for many comparisons.
pub struct Spelling {
    /// As conditions compare it.
    pub text: String,
    lower: Vec<char>,
    skeleton: String,
}

impl Spelling {
    pub fn new(name: &str) -> Self {
        let text = normalize(name).into_owned();
        Self { lower: fold(name.trim()).chars().collect(), skeleton: skeleton(name), text }
    }

    /// Whether the two differ, but only in letter case, spaces, punctuation or look-alike letters.
    pub fn looks_like(&self, other: &Self) -> bool {
        let digits = |it: &Self| -> Vec<String> {
            let runs = it.text.split(|c: char| !c.is_ascii_digit()).filter(|run| !run.is_empty());
            runs.map(str::to_owned).collect()
        };
        // `1.12` and `11.2` have one skeleton.
        let is_renumbered = || {
            let (own, its) = (digits(self), digits(other));
            own != its && own.len() == its.len() && own.concat() == its.concat()
        };
        self.text != other.text
            && !self.skeleton.is_empty()
            && self.skeleton == other.skeleton
            && !is_renumbered()
    }

    /// Whether they look alike or are one edit apart. Members of a numbered series are neither.
    pub fn is_typo_of(&self, other: &Self) -> bool {
        let is_typo = |(own, its): (&[char], &[char])| {
            self.lower.len().max(other.lower.len()) >= MIN_TYPO_LENGTH
                && !own.iter().chain(its).all(char::is_ascii_digit)
        };
        self.looks_like(other) || single_edit(&self.lower, &other.lower).is_some_and(is_typo)
    }

    /// Like [`Self::is_typo_of`], but another digit counts too.
    pub fn is_near(&self, other: &Self) -> bool {
        self.looks_like(other) || single_edit(&self.lower, &other.lower).is_some()
    }
}

/// Letters and digits in lower case, with one stand-in for those that are mistaken for each other.
pub fn skeleton(name: &str) -> String {
    let stand_in = |letter| match letter {
        'l' | '1' | '\u{131}' | '\u{456}' | '\u{3b9}' => 'i',
        '0' | '\u{43e}' | '\u{3bf}' => 'o',
        '\u{440}' | '\u{3c1}' => 'p',
        '\u{430}' | '\u{3b1}' => 'a',
        '\u{435}' => 'e',
        '\u{441}' => 'c',
        '\u{455}' => 's',
        '\u{445}' => 'x',
        other => other,
    };
    fold(name).chars().filter(|c| c.is_alphanumeric()).map(stand_in).collect()
}

/// The parts that differ, if one insertion, deletion, replacement or swap makes the two equal.
fn single_edit<'a>(one: &'a [char], other: &'a [char]) -> Option<(&'a [char], &'a [char])> {
    if one.len().abs_diff(other.len()) > 1 {
        return None;
    }
    let start = one.iter().zip(other).take_while(|(a, b)| a == b).count();
    let (one, other) = (&one[start..], &other[start..]);
    let end = one.iter().rev().zip(other.iter().rev()).take_while(|(a, b)| a == b).count();
    let differing = (&one[..one.len() - end], &other[..other.len() - end]);
    match differing {
        ([_], []) | ([], [_]) | ([_], [_]) => Some(differing),
        ([a, b], [c, d]) if a == d && b == c => Some(differing),
        _ => None,
    }
}
