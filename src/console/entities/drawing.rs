//! A role, policy or team among its neighbours: who holds it on the left, what it holds on the right.

use maud::{Html, html};

use super::PageContext;
use super::links::linked;
use super::rules::denies;
use crate::console::{Diagram, Emphasis, NodeId};
use crate::model::Kind;
use crate::rdf::Node;
use crate::store::entities::Entity;

/// How many of one field's entities are drawn, at the centre and one step from it.
const MAX_NEIGHBOURS: usize = 5;
const MAX_NESTED: usize = 3;

#[derive(Clone, Copy)]
enum Arrow {
    In,
    Out,
}

/// The fields to draw, each with its edge.
fn drawn_fields(kind: Kind) -> &'static [(&'static str, Arrow, &'static str)] {
    use Arrow::{In, Out};
    match kind {
        Kind::Role => &[
            ("users", In, "is assigned"),
            ("teams", In, "has by default"),
            ("policies", Out, "includes"),
            ("rules", Out, "defines"),
        ],
        Kind::Policy => {
            &[("roles", In, "includes"), ("teams", In, "has"), ("rules", Out, "defines")]
        }
        Kind::Team => &[
            ("users", In, "member of"),
            ("children", In, "under"),
            ("parents", Out, "under"),
            ("defaultRoles", Out, "has by default"),
            ("policies", Out, "has"),
        ],
        _ => &[],
    }
}

struct Drawing<'a> {
    context: &'a PageContext,
    diagram: Diagram,
}

pub fn of(context: &PageContext, entity: &Entity) -> Html {
    let Entity { model, kind, ref node } = *entity;
    let mut diagram = Diagram::new(format!("The links of {}", model.label(node)));
    let centre = diagram.node(kind, model.name_of(node), None, Emphasis::Strong);
    let (mut drawing, mut is_linked) = (Drawing { context, diagram }, false);
    for (field, arrow, label) in drawn_fields(kind) {
        for (id, node) in
            drawing.add_neighbours(entity, centre, (field, *arrow, label), MAX_NEIGHBOURS)
        {
            is_linked = true;
            // A policy's rules are part of it, and so take the right to read it.
            if kind == Kind::Role && *field == "policies" && context.rights().may_read(node) {
                let policy = Entity { model, kind: Kind::Policy, node: node.clone() };
                drawing.add_neighbours(&policy, id, ("rules", Arrow::Out, "defines"), MAX_NESTED);
            }
        }
    }
    html! { @if is_linked { div.card { (drawing.diagram.render()) } } }
}

impl Drawing<'_> {
    /// Draws up to `max` linked entities, ending with an "and N more" node if there are more.
    /// Returns the entities drawn.
    fn add_neighbours<'e>(
        &mut self,
        entity: &Entity<'e>,
        centre: NodeId,
        (field, arrow, label): (&str, Arrow, &str),
        max: usize,
    ) -> Vec<(NodeId, &'e Node)> {
        let (model, mut nodes) = (entity.model, linked(entity, field));
        let Some(kind) = nodes.first().and_then(|node| model.kind_of(node)) else {
            return Vec::new();
        };
        // A Deny matters most, so it is the last to be left out.
        nodes.sort_by_key(|node| !denies(model, node));
        let rest = nodes.split_off(if nodes.len() > max { max - 1 } else { nodes.len() }).len();
        let mut add = |name: &str, link, emphasis| {
            let id = self.diagram.node(kind, name, link, emphasis);
            match arrow {
                Arrow::In => self.diagram.edge(id, centre, label),
                Arrow::Out => self.diagram.edge(centre, id, label),
            }
            id
        };
        let mut drawn = Vec::new();
        for node in nodes {
            let emphasis = match kind {
                Kind::Rule if denies(model, node) => Emphasis::Deny,
                Kind::Rule => Emphasis::Allow,
                _ if model.is_live(node) => Emphasis::Plain,
                _ => Emphasis::Muted,
            };
            drawn.push((add(model.name_of(node), self.context.page_of(node), emphasis), node));
        }
        if rest > 0 {
            let section = self.context.page_of(&entity.node).map(|page| format!("{page}#{field}"));
            add(&format!("and {rest} more {}", kind.plural()), section, Emphasis::Muted);
        }
        drawn
    }
}
