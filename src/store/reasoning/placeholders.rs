//! Replaces a placeholder when the reasoner infers the entity's description.
//!
//! Its class and name are the store's own stand-ins, and could entail themselves through a mapping
//! that goes both ways. So they are set aside, and put back unless a name follows without them.

use super::Descriptions;
use super::closure::Closure;
use crate::model::placeholder::{self, is_placeholder};
use crate::model::{Kind, is_managed};
use crate::rdf::{Description, Node, Triple, vocab};
use crate::reasoner::{Failure, Status};

/// A placeholder as it was before it was set aside.
pub struct Placeholder {
    node: Node,
    kind: Kind,
    description: Description,
}

impl<'a> Closure<'a> {
    /// Takes those that the write touches. New rules may describe any.
    pub fn set_placeholders_aside(&mut self) -> Vec<Placeholder> {
        let stored = self.has_new_rules().then(|| self.model.stated.links(&vocab::PLACEHOLDER));
        let stored = stored.into_iter().flatten().map(|it| it.0);
        let nodes =
            self.descriptions.keys().chain(stored.filter(|it| !self.descriptions.contains_key(it)));
        let placeholders: Vec<_> = nodes.filter_map(|node| self.placeholder(node)).collect();
        self.descriptions.extend(self.stripped(&placeholders));
        placeholders
    }

    /// Puts back those that are not described, once the reasoner has run without them.
    pub fn settle_placeholders(&mut self, mut aside: Vec<Placeholder>) -> Result<(), Failure<'a>> {
        let is_name =
            |property: &Node| Kind::ENTITIES.iter().any(|it| it.name_property() == property);
        let mut named = self.reasoner.facts.entailed_changes(is_name).subjects();
        named.retain(|node| !self.descriptions.contains_key(node));
        let untouched: Vec<_> = named.iter().filter_map(|node| self.placeholder(node)).collect();
        self.restate(self.stripped(&untouched))?;
        aside.extend(untouched);

        let facts = &self.reasoner.facts;
        let mut restored = Descriptions::default();
        for Placeholder { node, kind, description } in aside {
            // The reasoner ignores changes that no rule reads, so it cannot tell what is stated.
            let stated = self.stated(&node);
            let is_named = |kind: Kind| {
                let name = kind.name_property();
                stated.object(name).is_some() || facts.has_entailed_value(&node, name)
            };
            let has_class = |kind: Kind| {
                let typed = Triple::new(&node, &vocab::TYPE, kind.class());
                stated.contains(&vocab::TYPE, kind.class())
                    || facts.status(&typed) == Some(Status::Entailed)
            };
            if Kind::ENTITIES.into_iter().any(|kind| has_class(kind) && is_named(kind)) {
                continue;
            }
            let class = (vocab::TYPE.clone(), kind.class().clone());
            let typed = || stated.pairs().iter().cloned().chain([class]).collect();
            let description = if is_named(kind) { Description::new(typed()) } else { description };
            restored.insert(node, description);
        }
        self.restate(restored)
    }

    fn placeholder(&self, node: &Node) -> Option<Placeholder> {
        let description = Some(self.stated(node)).filter(|it| is_placeholder(it))?;
        let kind = self.classes.kinds(description).next().filter(|kind| kind.is_entity())?;
        Some(Placeholder { node: node.clone(), kind, description: description.clone() })
    }

    fn stripped(&self, placeholders: &[Placeholder]) -> Descriptions {
        let strip = |Placeholder { node, kind, description }: &Placeholder| {
            let is_stand_in = |pair @ (p, o): &&(Node, Node)| {
                (placeholder::is_identity(*kind, pair) && *p != vocab::RESOURCE_TYPE)
                    || *p == vocab::FULLY_QUALIFIED_NAME
                    || (*p == vocab::ROLE_TYPE && *o == vocab::CUSTOM_ROLE)
                    || (is_managed(p) && self.model.entry(node).is_some())
            };
            let rest = description.pairs().iter().filter(|it| !is_stand_in(it));
            (node.clone(), Description::new(rest.cloned().collect()))
        };
        placeholders.iter().map(strip).collect()
    }
}
