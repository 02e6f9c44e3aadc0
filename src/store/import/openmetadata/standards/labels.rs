//! Nodes that stand for a tag, a domain or a certification.

use super::names::{has_parent, name, qualified_name, shown};
use super::{StandardsReader, is_one_of};
use crate::formats::read::Fact;
use crate::model::Kind;
use crate::rdf::vocab::short;
use crate::rdf::{Node, vocab};

impl StandardsReader<'_> {
    /// Replaces each node that stands for a tag, a domain or a certification by its name.
    pub(super) fn resolve_labels(&mut self) {
        let links = self.extract(|it| label_field(it).is_some(), |it| !it.is_literal());
        for (at, fact) in links {
            let is_domain = label_field(&fact.predicate) == Some("domains");
            let described = self.statements.positions.get(&fact.object).copied();
            let stored = self.stored(&fact.object, &vocab::FULLY_QUALIFIED_NAME).filter(|_| {
                let resource_type = self.stored(&fact.object, &vocab::RESOURCE_TYPE);
                resource_type.is_some_and(|it| is_label_type(&it, is_domain))
            });
            let label = described.and_then(|at| self.label(at, is_domain));
            match label.or_else(|| stored.inspect(|_| self.mention(&fact))) {
                Some(label) => {
                    let object = self.statements.share(Node::text(label));
                    self.label_names.insert(fact.object.clone(), object.clone());
                    self.statements.records[at].facts.push(Fact { object, ..fact });
                }
                None => {
                    let (property, node) = (short(&fact.predicate), shown(&fact.object));
                    let cause = format!(
                        "{property}: the name of {node} is not known; give it an \
                         om:fullyQualifiedName, or write the name as a literal"
                    );
                    self.refuse(at, fact.place, cause);
                }
            }
        }
    }

    fn label(&mut self, at: usize, is_domain: bool) -> Option<String> {
        let record = &self.statements.records[at];
        let wrapped = record.facts.iter().find(|fact| is_one_of("tagLabel", &fact.predicate));
        let inner = wrapped.and_then(|fact| self.statements.positions.get(&fact.object)).copied();
        let record = &self.statements.records[inner.unwrap_or(at)];
        // Conditions compare qualified names, and only a top-level domain's is its plain name.
        let is_qualified = |name: &&str| !has_parent(record) && (is_domain || name.contains('.'));
        let label = qualified_name(record).or(name(record).filter(is_qualified))?.to_owned();
        if self.has_kind(at) {
            let stated = self.types.get(&at).map(|types| types[0].name.to_owned());
            let stated = stated.or_else(|| record.text(&vocab::RESOURCE_TYPE).map(str::to_owned));
            let resource_type =
                stated.or_else(|| self.stored(&record.node, &vocab::RESOURCE_TYPE))?;
            return is_label_type(&resource_type, is_domain).then_some(label);
        }
        self.unkept.extend(inner.into_iter().chain([at]));
        Some(label)
    }
}

/// The field of labels that a property states, if it states one.
pub(super) fn label_field(property: &Node) -> Option<&'static str> {
    let field = Kind::Asset.field_meant_by(property, None)?.json;
    matches!(field, "tags" | "domains" | "certification" | "serviceTags").then_some(field)
}

fn is_label_type(resource_type: &str, is_domain: bool) -> bool {
    let types: &[&str] = if is_domain { &["domain"] } else { &["tag", "glossaryTerm"] };
    types.iter().any(|it| it.eq_ignore_ascii_case(resource_type))
}
