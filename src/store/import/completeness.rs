//! Documents that cannot be all that a source states: empty ones, and pages of a longer answer.

use std::collections::BTreeMap;

use crate::formats::read::{Page, Statements};

const ADVICE: &str =
    "so it is not all that its source states; to withdraw the rest, use --force (force=true)";

/// Only a forced sync or replace accepts a CSV file without rows.
pub fn refuse_empty_tables(statements: &mut Statements) {
    for place in std::mem::take(&mut statements.pending.empty_tables) {
        statements.refuse(place, "there is no row below the header");
    }
}

pub fn check(statements: &mut Statements, allows_empty_documents: bool) {
    let pages = std::mem::take(&mut statements.pending.pages);
    if statements.records.is_empty()
        && statements.graphs.is_empty()
        && statements.problems.is_empty()
    {
        statements
            .refuse(statements.nowhere(), format!("the document has no statements, {ADVICE}"));
    } else if !allows_empty_documents && statements.problems.is_empty() {
        for place in statements.find_empty_documents() {
            // A server's answer that a collection has no entities is complete.
            if !pages
                .iter()
                .any(|page| page.total == Some(0) && page.place.is_in_document_of(place))
            {
                statements.refuse(place, format!("the document has no statements, {ADVICE}"));
            }
        }
    }
    let mut answers: BTreeMap<_, Vec<&Page>> = BTreeMap::new();
    for page in &pages {
        answers.entry((page.total, &page.collection)).or_default().push(page);
    }
    for ((total, _), pages) in answers {
        let mut entities: Vec<u64> =
            pages.iter().flat_map(|page| &page.entity_hashes).copied().collect();
        entities.sort_unstable();
        entities.dedup();
        let is_complete = match total {
            Some(total) => {
                entities.len() as u64 >= total && pages.iter().any(|page| !page.has_next)
            }
            None => pages.iter().all(|page| !page.has_next && !page.has_previous),
        };
        if !is_complete {
            let total = total.map_or_else(|| "more".to_owned(), |total| total.to_string());
            let cause =
                format!("the pages given have {} of {total} entities, {ADVICE}", entities.len());
            statements.refuse(pages[0].place, cause);
        }
    }
}
