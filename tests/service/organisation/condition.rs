//! Random conditions, as trees and as text.

use super::Rng;
use super::generate::{CERTIFICATIONS, SERVICE_NAMES, SERVICE_TYPES, TAGS, pick, some};

const TEAMS: &[&str] = &["Organization", "team1", "team2", "team3", "TEAM4", "team5", "absent"];
const ROLES: &[&str] = &["role0", "role1", "role2", "ROLE3", "role4", "absent"];

/// Each function, and the names that it may be given.
const FUNCTIONS: [(&str, &[&str]); 20] = [
    ("hasPIITag", &[]),
    ("isOwner", &[]),
    ("noOwner", &[]),
    ("isReviewer", &[]),
    ("hasDomain", &[]),
    ("noDomain", &[]),
    ("matchTeam", &[]),
    ("isTaskFiler", &[]),
    ("isTaskAssignee", &[]),
    ("isTaskReviewer", &[]),
    ("isAdminUser", &[]),
    ("isBotUser", &[]),
    ("matchAnyTag", TAGS),
    ("matchAllTags", TAGS),
    ("matchAnyCertification", CERTIFICATIONS),
    ("inAnyTeam", TEAMS),
    ("hasAnyRole", ROLES),
    ("matchAnyServiceTag", TAGS),
    ("matchAnyServiceName", SERVICE_NAMES),
    ("matchAnyServiceType", SERVICE_TYPES),
];

#[derive(Clone, Debug)]
pub enum Condition {
    Constant(bool),
    Call { function: &'static str, names: Vec<&'static str>, text: String },
    Not(&'static str, Box<Self>),
    Binary(Box<Self>, &'static str, Box<Self>),
}

impl Condition {
    pub fn random(rng: &mut Rng, depth: u8) -> Self {
        let inner = |rng: &mut Rng| Box::new(Self::random(rng, depth - 1));
        match rng.u8(if depth == 0 { 0..10 } else { 0..20 }) {
            0 => Self::Constant(rng.bool()),
            1..10 => Self::call(rng),
            10..13 => Self::Not(pick(rng, &["!", "not ", "NOT "]), inner(rng)),
            _ => {
                let operator = pick(rng, &["&&", "and", "||", "Or", "||", "==", "!="]);
                Self::Binary(inner(rng), operator, inner(rng))
            }
        }
    }

    fn call(rng: &mut Rng) -> Self {
        // matchTeam() has the most ways to go wrong, so it comes up more often.
        let (function, choices) =
            if rng.u8(..8) == 0 { ("matchTeam", &[][..]) } else { pick(rng, &FUNCTIONS) };
        let names = some(rng, choices, 0..=3);
        let quote = pick(rng, &["'", "\""]);
        let quoted = |name: &&str| [quote, &name.replace(quote, &quote.repeat(2)), quote].concat();
        let text = match function {
            "hasPIITag" if rng.bool() => "hasPIITag(resource)".to_owned(),
            _ if choices.is_empty() && rng.bool() => function.to_owned(),
            _ => format!("{function}({})", names.iter().map(quoted).collect::<Vec<_>>().join(", ")),
        };
        Self::Call { function, names, text }
    }

    /// Lists each name in every letter case that the data has, as a write requires of a Deny.
    pub fn add_case_variants(&mut self) {
        match self {
            Self::Constant(_) => {}
            Self::Not(_, inner) => inner.add_case_variants(),
            Self::Binary(left, _, right) => {
                [left, right].into_iter().for_each(|it| it.add_case_variants())
            }
            Self::Call { function, names, text } => {
                let choices = FUNCTIONS.iter().filter(|it| it.0 == *function).flat_map(|it| it.1);
                let is_missing = |other: &&&str| {
                    !names.contains(other)
                        && names.iter().any(|name| name.eq_ignore_ascii_case(other))
                };
                let variants: Vec<&str> =
                    choices.chain(&["team4", "role3"]).filter(is_missing).copied().collect();
                for variant in variants {
                    text.insert_str(text.len() - 1, &format!(", '{variant}'"));
                    names.push(variant);
                }
            }
        }
    }

    pub fn text(&self) -> String {
        match self {
            Self::Constant(value) => value.to_string(),
            Self::Call { text, .. } => text.clone(),
            Self::Not(word, inner) => format!("{word}({})", inner.text()),
            Self::Binary(left, word, right) => {
                format!("({}) {word} ({})", left.text(), right.text())
            }
        }
    }
}
