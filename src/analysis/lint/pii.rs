//! Tags that `hasPIITag` misses by a typo.

use super::labels::SHIPPED_TAGS;
use super::rules::LintRule;
use super::typos::Spelling;
use super::values::StoredValue;
use super::{Code, FindingSubject, LintFinding};
use crate::condition::Function;
use crate::decision::is_pii;
use crate::model::Model;
use crate::util::names::fold;

/// Common classifications that are one letter from `PII`.
const OTHER_CLASSIFICATIONS: [&str; 3] = ["pci", "pfi", "phi"];

/// `is_settled` tells the tags that a rule names or that already have a finding.
pub fn near_misses(
    model: &Model,
    rules: &[LintRule],
    tags: &[StoredValue],
    is_settled: impl Fn(&str) -> bool,
) -> Vec<LintFinding> {
    let restricts = |rule: &&LintRule| {
        rule.calls().iter().any(|call| call.function == Function::HasPiiTag && call.restricts)
    };
    let Some(rule) = rules.iter().find(restricts) else { return Vec::new() };
    let stored = tags.iter().map(|tag| tag.spelling.text.as_str());
    let personal = SHIPPED_TAGS.iter().copied().chain(stored).filter(|tag| is_pii(tag));
    let personal: Vec<Spelling> = personal.map(Spelling::new).collect();
    let finding = |tag: &StoredValue| {
        let text = &tag.spelling.text;
        if is_pii(text) || is_settled(text) || says_not_personal(text) {
            return None;
        }
        let remedy = match personal.iter().find(|it| tag.spelling.is_typo_of(it)) {
            Some(meant) => format!("write {:?} if that is meant", meant.text),
            None if has_typo_in_classification(text) => {
                "start it with \"PII.\" if it marks personal data".to_owned()
            }
            None => return None,
        };
        let message = format!(
            "its tag {text:?}{} is no PII tag, so {} does not see it",
            tag.others(),
            FindingSubject::of(model, rule.node)
        );
        Some(LintFinding::new(
            Code::NearMiss,
            FindingSubject::of(model, tag.holder),
            &message,
            &remedy,
        ))
    };
    tags.iter().filter_map(finding).collect()
}

fn says_not_personal(tag: &str) -> bool {
    let tag = fold(tag);
    let last_word = tag.rsplit(|c: char| !c.is_alphanumeric()).next();
    matches!(last_word, Some("none" | "free"))
}

fn has_typo_in_classification(tag: &str) -> bool {
    let tag = fold(tag);
    let classification = tag.split('.').next().unwrap_or_default();
    let first_word = tag.split(|c: char| !c.is_alphanumeric()).find(|word| !word.is_empty());
    let pii = Spelling::new("PII");
    tag.starts_with("pii")
        || first_word.is_some_and(|word| Spelling::new(word).looks_like(&pii))
        || (!OTHER_CLASSIFICATIONS.contains(&classification)
            && Spelling::new(classification).is_typo_of(&pii))
}
