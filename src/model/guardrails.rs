//! Guarantees and separations, as they are read from the triples.

use std::ops::RangeInclusive;

use super::{Fault, Kind, Model, OperationId, Shape, stored_form};
use crate::condition::Condition;
use crate::rdf::{Description, Node, vocab};
use crate::util::names::suggestion;
use crate::util::spelling::local_part;

#[derive(Clone, PartialEq)]
pub struct Definition {
    pub name: String,
    pub is_enforced: bool,
    /// Users and teams.
    pub exempts: Vec<Node>,
    pub claim: Claim,
}

#[derive(Clone, PartialEq)]
pub enum Claim {
    Guarantee(Guarantee),
    /// The roles.
    Separation(Vec<Node>),
}

#[derive(Clone, PartialEq)]
pub struct Guarantee {
    pub operations: Vec<OperationId>,
    pub types: Vec<String>,
    pub when: Option<Condition>,
}

/// The properties of guarantees and separations. A shape may have `om:enforced` too.
pub fn guardrail_properties() -> [&'static Node; 8] {
    use vocab::*;
    [
        &GUARANTEE_NAME,
        &NEVER_OPERATION,
        &ON_RESOURCE,
        &WHEN,
        &SEPARATION_NAME,
        &SEPARATES_ROLE,
        &EXEMPTS,
        &ENFORCED,
    ]
}

/// Whether a guardrail takes only one value of this property.
pub fn is_single_guardrail_property(property: &Node) -> bool {
    use vocab::*;
    [&GUARANTEE_NAME, &SEPARATION_NAME, &WHEN, &ENFORCED].iter().any(|it| property == *it)
}

/// Whether a pair makes its subject a guarantee or a separation, or an attempt at one.
pub fn marks_guardrail(predicate: &Node, object: &Node) -> bool {
    match *predicate == vocab::TYPE {
        true => *object == vocab::GUARANTEE || *object == vocab::SEPARATION,
        false => *predicate != vocab::ENFORCED && guardrail_properties().contains(&predicate),
    }
}

impl Model {
    pub fn is_enforced(&self, guardrail: &Node) -> bool {
        self.stated_enforcement(guardrail) != Some(false)
    }

    /// Any value but one that plainly says false counts as true. An entailed value does not count,
    /// or one source's axiom could switch off another's guardrail.
    pub fn stated_enforcement(&self, guardrail: &Node) -> Option<bool> {
        let flag = self.stated.describe(guardrail).object(&vocab::ENFORCED)?;
        Some(stored_form(Shape::Boolean, flag) != Ok(Node::boolean(false)))
    }

    pub fn is_guardrail(&self, node: &Node) -> bool {
        self.graph.describe(node).pairs().iter().any(|(p, o)| marks_guardrail(p, o))
    }

    /// The nodes that have a property of a guarantee or a separation, in a stable order.
    pub fn guardrails(&self) -> Vec<&Node> {
        let properties = guardrail_properties().into_iter().filter(|it| **it != vocab::ENFORCED);
        let mut nodes: Vec<&Node> =
            properties.flat_map(|it| self.graph.links(it)).map(|it| it.0).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    pub fn is_separation(&self, guardrail: &Node) -> bool {
        self.has_class(guardrail, &vocab::SEPARATION)
    }

    fn has_class(&self, node: &Node, class: &Node) -> bool {
        [&self.graph, &self.reasoning.closure]
            .iter()
            .any(|it| it.contains(node, &vocab::TYPE, class))
    }

    /// A guardrail's name, or its IRI if it has none.
    pub fn guardrail_name<'a>(&'a self, node: &'a Node) -> &'a str {
        let description = self.graph.describe(node);
        let name =
            description.text(&vocab::GUARANTEE_NAME).or(description.text(&vocab::SEPARATION_NAME));
        name.map_or(node.value(), str::trim)
    }

    /// Reads a guarantee or a separation. Whatever cannot be read is a fault, since leaving it out
    /// could make the guardrail hold.
    pub fn guardrail(&self, node: &Node) -> Result<Definition, Fault> {
        let reader = Reader { model: self, node, description: self.graph.describe(node) };
        let is_guarantee = match (self.has_class(node, &vocab::GUARANTEE), self.is_separation(node))
        {
            _ if self.entry(node).is_some() => {
                return Err(Fault::new(node, "an entity cannot be a guardrail too"));
            }
            (true, true) => {
                return Err(Fault::new(node, "it is both a guarantee and a separation"));
            }
            (false, false) => {
                return Err(Fault::new(
                    node,
                    "it has a guardrail's properties, but is no om:Guarantee or om:Separation",
                ));
            }
            (is_guarantee, _) => is_guarantee,
        };
        let [guarantee @ .., separation_name, separates, exempts, enforced] =
            guardrail_properties();
        let own = if is_guarantee { &guarantee[..] } else { &[separation_name, separates] };
        reader.refuse_others(
            &[own, &[exempts, enforced, &vocab::DESCRIPTION, &vocab::DISPLAY_NAME]].concat(),
        )?;
        reader.values(enforced, Shape::Boolean, 0..=1)?;
        let name = reader.values(own[0], Shape::Label, 1..=1)?.remove(0);
        let claim = if is_guarantee { reader.guarantee()? } else { reader.separation()? };
        // A user who is gone needs no exemption, and must not make the guardrail unreadable.
        let exempts =
            reader.description.objects(exempts).filter_map(|it| self.by_iri(it)).collect();
        Ok(Definition {
            name: name.value().to_owned(),
            is_enforced: self.is_enforced(node),
            exempts,
            claim,
        })
    }
}

struct Reader<'a> {
    model: &'a Model,
    node: &'a Node,
    description: &'a Description,
}

impl Reader<'_> {
    fn fault(&self, property: &Node, cause: impl std::fmt::Display) -> Fault {
        let cause = format!("{}: {cause}", vocab::short(property));
        Fault { predicate: Some(property.clone()), ..Fault::new(self.node, cause) }
    }

    fn refuse_others(&self, known: &[&Node]) -> Result<(), Fault> {
        let properties =
            self.description.pairs().iter().map(|it| &it.0).filter(|it| !known.contains(it));
        let is_like_ours = |it: &&Node| {
            vocab::local_name(it).is_some()
                || known[..known.len() - 2]
                    .iter()
                    .any(|ours| vocab::local_name(ours) == Some(local_part(it.value())))
        };
        let Some(property) = properties.into_iter().find(is_like_ours) else { return Ok(()) };
        let hint = suggestion(
            local_part(property.value()),
            known.iter().filter_map(|it| vocab::local_name(it)),
        );
        Err(self.fault(property, format!("this kind of guardrail has no such property{hint}")))
    }

    /// In their stored form, sorted.
    fn values(
        &self,
        property: &Node,
        shape: Shape,
        counts: RangeInclusive<usize>,
    ) -> Result<Vec<Node>, Fault> {
        let values = self.description.objects(property).map(|it| stored_form(shape, it));
        let mut values =
            values.collect::<Result<Vec<_>, _>>().map_err(|cause| self.fault(property, cause))?;
        values.sort_by(|a, b| a.value().cmp(b.value()));
        values.dedup();
        match values.len() {
            count if counts.contains(&count) => Ok(values),
            0 => Err(self.fault(property, "it is missing")),
            _ => Err(self.fault(property, "it takes one value")),
        }
    }

    fn guarantee(&self) -> Result<Claim, Fault> {
        let known = &self.model.operations;
        let operation = |name: &Node| {
            known
                .find(name.value())
                .ok_or_else(|| self.fault(&vocab::NEVER_OPERATION, known.unknown(name.value())))
        };
        let operations =
            self.values(&vocab::NEVER_OPERATION, Shape::OperationName, 1..=usize::MAX)?;
        let types = self.values(&vocab::ON_RESOURCE, Shape::ResourceType, 1..=usize::MAX)?;
        let when = self
            .values(&vocab::WHEN, Shape::Text, 0..=1)?
            .pop()
            .filter(|it| !it.value().trim().is_empty());
        let parse = |text: Node| {
            self.model
                .condition(text.value())
                .map_err(|it| self.fault(&vocab::WHEN, format!("{text}: {it}")))
        };
        Ok(Claim::Guarantee(Guarantee {
            operations: operations.iter().map(operation).collect::<Result<_, _>>()?,
            types: types.iter().map(|it| it.value().to_owned()).collect(),
            when: when.map(parse).transpose()?,
        }))
    }

    fn separation(&self) -> Result<Claim, Fault> {
        let (model, property) = (self.model, &*vocab::SEPARATES_ROLE);
        let role = |iri: &Node| {
            let role = model.by_iri(iri).filter(|it| model.kind_of(it) == Some(Kind::Role));
            role.ok_or_else(|| {
                self.fault(property, format!("{} is not the IRI of a role", model.label(iri)))
            })
        };
        let mut roles =
            self.description.objects(property).map(role).collect::<Result<Vec<_>, _>>()?;
        roles.sort_by_key(|role| model.name_of(role).to_owned());
        roles.dedup();
        match roles.len() {
            ..2 => Err(self.fault(property, "a separation needs two roles or more")),
            _ => Ok(Claim::Separation(roles)),
        }
    }
}
