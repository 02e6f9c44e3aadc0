//! A sync or a replacing import that ignores columns would withdraw the stored ones unnoticed.

use super::{COLUMN, StoredColumn, TABLE, is_kept_by_others, name_if};
use crate::error::Problem;
use crate::model::Model;
use crate::rdf::{Node, vocab};
use crate::store::write::SourceChange;

/// Reports those of the `unlisted` columns that go while their table stays.
pub(super) fn report(model: &Model, unlisted: &[StoredColumn], draft: &mut SourceChange) {
    let is_lost = |column: &&StoredColumn| {
        let table_stays = name_if(TABLE, draft.pairs(model, column.table)).is_some()
            || is_kept_by_others(model, column.table, draft);
        table_stays && !is_kept_by_others(model, column.node, draft)
    };
    let lost: Vec<&str> = unlisted.iter().filter(is_lost).map(|it| it.name).collect();
    let Some(first) = lost.iter().min() else { return };
    let cause = format!(
        "this withdraws stored columns of tables that stay: {} in all, such as {first:?}",
        lost.len()
    );
    let advice = "use --columns (columns=true) to store the tagged columns that the documents list";
    let stored =
        model.graph.links(&vocab::RULE_EFFECT).map(|it| model.graph.describe(it.0).pairs());
    if stored.chain(draft.subjects.values().map(Vec::as_slice)).any(denies_columns) {
        let cause =
            format!("{cause}, and a Deny on columns would no longer hold for them; {advice}");
        draft.diagnostics.problems.push(Problem::new(cause));
    } else {
        draft.diagnostics.warnings.push(Problem::new(format!("{cause}; {advice}")));
    }
}

fn denies_columns(rule: &[(Node, Node)]) -> bool {
    rule.iter().any(|(p, o)| *p == vocab::RULE_EFFECT && *o == vocab::DENY)
        && (rule.iter())
            .any(|(p, o)| *p == vocab::RULE_RESOURCES && o.value().eq_ignore_ascii_case(COLUMN))
}
