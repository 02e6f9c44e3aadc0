//! A write that only takes users away. No guardrail may keep a leaver's access alive.

use foldhash::HashSet;

use crate::model::{Kind, Step, is_managed, reachable};
use crate::rdf::{Node, Triple, vocab};

pub fn only_removes_users(step: &Step) -> bool {
    let Step { before, after, changes, .. } = *step;
    let is_leaver = |node: &&Node| {
        let is_gone = after.kind_of(node) != Some(Kind::User);
        before.kind_of(node) == Some(Kind::User)
            && (is_gone || (before.is_live(node) && !after.is_live(node)))
    };
    let leavers: HashSet<&Node> = step.touched.iter().filter(is_leaver).collect();
    // Records in another vocabulary go with the user, such as an account or an `org:Membership`.
    let is_record = |node: &&Node| {
        !node.is_literal()
            && before.entry(node).is_none()
            && !before.is_guardrail(node)
            && after.graph.describe(node).is_empty()
    };
    let records = reachable(leavers.iter().copied(), |node| {
        let objects = before
            .graph
            .describe(node)
            .pairs()
            .iter()
            .filter(|it| it.0 != vocab::TYPE)
            .map(|it| &it.1);
        objects
            .chain(before.graph.inbound(node).map(|it| it.0))
            .filter(is_record)
            .collect::<Vec<_>>()
    });
    let going: HashSet<&Node> = records.into_iter().collect();
    let marks_leaver = |it: &Triple| {
        use vocab::*;
        leavers.contains(&it.subject)
            && [&DELETED, &PLACEHOLDER, &TYPE, &USER_NAME, &FULLY_QUALIFIED_NAME]
                .iter()
                .any(|mark| it.predicate == **mark)
    };
    !leavers.is_empty()
        && changes.added.iter().all(|it| is_managed(&it.predicate) || marks_leaver(it))
        && changes.removed.iter().all(|it| {
            is_managed(&it.predicate) || going.contains(&it.subject) || going.contains(&it.object)
        })
}
