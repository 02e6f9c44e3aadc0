//! To a caller who is neither an administrator nor a bot, OpenMetadata masks every email.

use crate::formats::read::Statements;
use crate::rdf::vocab;

pub const MASKED_EMAIL: &str = "********@masked.com";

/// Reads each masked email as not given, with one warning for them all.
pub fn drop_emails(statements: &mut Statements) {
    let (mut first, mut count) = (None, 0);
    for record in &mut statements.records {
        let masked = record.facts.extract_if(.., |fact| {
            fact.predicate == vocab::EMAIL && fact.object.value() == MASKED_EMAIL
        });
        if let Some(fact) = masked.last() {
            record.stated.retain(|field| *field.property != vocab::EMAIL);
            first.get_or_insert(fact.place);
            count += 1;
        }
    }
    if let Some(place) = first {
        let cause = format!(
            "the emails of {count} users are masked, and are left out; OpenMetadata shows them only \
             to an administrator or a bot"
        );
        statements.warn(place, cause);
    }
}
