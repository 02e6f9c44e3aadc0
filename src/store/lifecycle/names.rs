//! Frees the name or email of a withdrawn entity when another entity takes it.
//!
//! The withdrawn one keeps its links as a nameless placeholder, so the new holder inherits nothing.

use foldhash::HashMap;

use super::Context;
use crate::model::placeholder::{describes, is_placeholder, remove_name};
use crate::model::{Deactivation, Key, KeyMatch, Kind};
use crate::rdf::{Node, vocab};
use crate::store::sources::{Amendment, kind_in};
use crate::store::write::set;
use crate::util::names::fold;

/// `records` holds the deactivations that the write changes.
pub fn release_names(context: &Context, records: &HashMap<Node, Deactivation>) -> Vec<Amendment> {
    let (model, mut amendments) = (context.model, Vec::new());
    for (node, after) in context.changed() {
        let kind = kind_in(model, after.pairs()).filter(|it| it.is_entity() && *it != Kind::Asset);
        let Some(kind) = kind else { continue };
        for property in [kind.name_property(), &vocab::EMAIL] {
            let Some(handle) = after.object(property) else { continue };
            if model.graph.contains(node, property, handle) {
                continue;
            }
            let holder = model.by_key(&Key::new(kind, handle.value())).filter(|it| *it != node);
            let Some(holder) = holder.filter(|it| can_release(context, records, it, node)) else {
                continue;
            };
            let has_handle = |property: &Node| {
                let value = context.describe(holder).text(property);
                value.is_some_and(|it| fold(it) == fold(handle.value()))
            };
            let holder_node = holder.clone();
            if has_handle(kind.name_property()) {
                amendments.push(Amendment::to_all_sources(holder.clone(), move |pairs| {
                    remove_name(&holder_node, kind, pairs);
                    if kind == Kind::User {
                        set(pairs, &vocab::EMAIL, None);
                    }
                }));
                if kind == Kind::User {
                    amendments.push(Amendment::to_data(holder.clone(), |pairs| {
                        set(pairs, &vocab::DELETED, Some(Node::boolean(true)));
                    }));
                }
            } else if has_handle(&vocab::EMAIL) {
                amendments.push(Amendment::to_all_sources(holder_node, |it| {
                    set(it, &vocab::EMAIL, None)
                }));
            }
        }
    }
    amendments
}

/// Whether `holder` is withdrawn, and `taker` is certainly another entity.
fn can_release(
    context: &Context,
    records: &HashMap<Node, Deactivation>,
    holder: &Node,
    taker: &Node,
) -> bool {
    let model = context.model;
    let has_left = records.get(holder).map_or_else(
        || model.get_deactivation(holder).is_withdrawal(),
        Deactivation::is_withdrawal,
    );
    let (holder_keys, taker_keys) = (model.get_identity_keys(holder), context.get_keys(taker));
    let has_other_key = holder_keys.compare(&taker_keys) == KeyMatch::Different;
    let has_own_identity =
        describes(model.graph.describe(taker)) || holder_keys.has_other_iri(&taker_keys);
    match has_left {
        true => has_other_key || has_own_identity,
        false => has_other_key && is_placeholder(context.describe(holder)),
    }
}
