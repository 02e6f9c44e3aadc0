//! The specification's plain JSON, as the field table describes it.

use std::io::{self, Write};

use oxigraph::model::vocab::xsd;
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::{Number, Value};

use super::Out;
use super::outline::{Outline, OutlineSubject, Property};
use super::terms::{embeddable_object, is_bare_boolean, write_statement};
use crate::model::{Field, Kind, Model, Shape, ontology};
use crate::rdf::{Node, vocab};
use crate::util::names::fold;

/// One field of a node, stored or inverse. A list is there even when empty; rules have no `iri`.
pub fn field_value(model: &Model, node: &Node, field: &Field) -> Option<Value> {
    serde_json::to_value(View { model, is_export: false }.field(node, field)?).ok()
}

/// The object by which one entity refers to another. An asset's `type` is its resource type.
pub fn reference(model: &Model, node: &Node) -> Value {
    serde_json::to_value(ReferenceJson::to(model, node)).unwrap_or_default()
}

pub(super) fn write(model: &Model, out: &mut Out<'_>) -> io::Result<()> {
    let outline = Outline::of(&model.graph, &model.classes);
    write_pretty(&JsonExport { view: View { model, is_export: true }, outline }, out)
}

pub(super) fn write_pretty(document: &impl Serialize, out: &mut Out<'_>) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, document)?;
    out.write_all(b"\n")
}

/// An array whose items are made as they are written.
pub(super) struct LazySeq<F>(pub F);

impl<F: Fn() -> I, I: Iterator<Item: Serialize>> Serialize for LazySeq<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0())
    }
}

struct JsonExport<'a> {
    view: View<'a>,
    outline: Outline<'a>,
}

impl Serialize for JsonExport<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { view, outline } = self;
        let mut document = serializer.serialize_map(None)?;
        for kind in Kind::ALL.into_iter().filter(|kind| *kind != Kind::Rule) {
            let objects = || {
                let listed =
                    outline.subjects.iter().filter(|s| s.kind == Some(kind) && view.is_listed(s));
                listed.map(|subject| EntityJson { view: *view, kind, node: subject.node })
            };
            document.serialize_entry(kind.plural(), &LazySeq(objects))?;
        }
        let statements = || {
            outline.subjects.iter().flat_map(|top| {
                top.with_rules().flat_map(|subject| {
                    view.leftovers(subject, view.is_listed(top) && !subject.node.is_blank())
                })
            })
        };
        document.serialize_entry("triples", &LazySeq(statements))?;
        document.end()
    }
}

#[derive(serde::Serialize)]
#[serde(untagged)]
enum FieldJson<'a> {
    Text(&'a str),
    Native(Value),
    ReferenceJson(ReferenceJson<'a>),
    Rule(EntityJson<'a>),
    Array(Vec<FieldJson<'a>>),
}

#[derive(serde::Serialize)]
#[serde(rename_all = "camelCase")]
struct ReferenceJson<'a> {
    id: &'a str,
    r#type: &'a str,
    name: &'a str,
    fully_qualified_name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    display_name: Option<&'a str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    deleted: bool,
}

impl<'a> ReferenceJson<'a> {
    fn to(model: &'a Model, node: &Node) -> Option<Self> {
        let (kind, description) = model.entry(node)?;
        Some(Self {
            id: description.text(&vocab::ID)?,
            r#type: match kind {
                Kind::Asset => description.text(&vocab::RESOURCE_TYPE)?,
                _ => kind.singular(),
            },
            name: description.text(kind.name_property())?,
            fully_qualified_name: description.text(&vocab::FULLY_QUALIFIED_NAME)?,
            display_name: description.text(&vocab::DISPLAY_NAME),
            deleted: description.is(&vocab::DELETED),
        })
    }
}

/// An entity, rule or operation, with its stored fields.
struct EntityJson<'a> {
    view: View<'a>,
    kind: Kind,
    node: &'a Node,
}

impl Serialize for EntityJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(None)?;
        if self.view.is_export {
            object.serialize_entry("iri", self.node.value())?;
        }
        for field in self.kind.stored_fields().filter(|it| self.view.is_whole(self.node, it)) {
            if let Some(value) = self.view.field(self.node, field) {
                object.serialize_entry(field.json, &value)?;
            }
        }
        object.end()
    }
}

#[derive(Clone, Copy)]
struct View<'a> {
    model: &'a Model,
    /// An export names nodes by IRI, and leaves to `triples` what would not read back exactly.
    is_export: bool,
}

impl<'a> View<'a> {
    /// Whether a subject is an item of one of the export's lists. An item needs a name, so an
    /// entity whose name is entailed goes under `triples`.
    fn is_listed(self, subject: &OutlineSubject<'_>) -> bool {
        let stated = self.model.graph.describe(subject.node);
        let is_named = |kind: Kind| stated.object(kind.name_property()).is_some();
        !subject.node.is_blank()
            && subject.kind.is_some_and(|kind| kind != Kind::Rule && is_named(kind))
    }

    /// Whether a member can hold all of a field's values. An imported list replaces the stored one,
    /// so an export gives none that lacks entailed values, and puts the others under `triples`.
    fn is_whole(self, node: &Node, field: &Field) -> bool {
        let entailed = || self.model.reasoning.in_force.describe(node).object(field.property);
        !(self.is_export && field.many && entailed().is_some())
    }

    fn field(self, node: &Node, field: &Field) -> Option<FieldJson<'a>> {
        let Model { graph, .. } = self.model;
        if graph.objects(node, field.property).any(|value| field.is_translation(value)) {
            return graph.describe(node).text(field.property).map(FieldJson::Text);
        }
        let mut values: Vec<&Node> = if field.inverse {
            graph.subjects(field.property, node).collect()
        } else {
            graph.objects(node, field.property).collect()
        };
        if !field.many {
            return if let [only] = values[..] { self.value(field, only) } else { None };
        }
        if values.is_empty() && *field.property == vocab::FORMER_NAME {
            return None;
        }
        if field.targets().is_empty() {
            values.sort_unstable_by_key(|value| value.sort_key());
        } else {
            values.sort_by_cached_key(|&link| (fold(self.name(link)), link.sort_key()));
        }
        Some(FieldJson::Array(values.into_iter().filter_map(|v| self.value(field, v)).collect()))
    }

    fn name(self, node: &'a Node) -> &'a str {
        let built_in = ontology().describe(node).text(&vocab::OPERATION_NAME);
        built_in.unwrap_or_else(|| self.model.name_of(node))
    }

    /// One value in its JSON form, or `None` if the field cannot carry it.
    fn value(self, field: &Field, value: &'a Node) -> Option<FieldJson<'a>> {
        let lexical = value.value();
        let number = |datatype| {
            let number: Number = lexical.parse().ok().filter(|_| value.has_datatype(datatype))?;
            Some(FieldJson::Native(number.into()))
        };
        match field.shape {
            Shape::Text
            | Shape::Label
            | Shape::Tag
            | Shape::Uuid
            | Shape::ResourceType
            | Shape::OperationName
            | Shape::Condition => value.is_text().then_some(FieldJson::Text(lexical)),
            Shape::Boolean => {
                is_bare_boolean(value).then(|| FieldJson::Native((lexical == "true").into()))
            }
            Shape::Version => number(xsd::DECIMAL),
            Shape::Timestamp => number(xsd::INTEGER),
            Shape::Json if self.is_export => embeddable_object(value).map(FieldJson::Native),
            Shape::Json => lexical.parse().ok().map(FieldJson::Native),
            Shape::Choice(choices) => choices
                .iter()
                .find(|(_, term)| value == *term)
                .map(|(name, _)| FieldJson::Text(name)),
            Shape::Link(_) if value.is_blank() && self.is_export => None,
            Shape::Link(kinds) => match self.model.kind_of(value).filter(|k| kinds.contains(k))? {
                Kind::Rule => {
                    Some(FieldJson::Rule(EntityJson { view: self, kind: Kind::Rule, node: value }))
                }
                Kind::Operation => Some(FieldJson::Text(self.name(value))),
                _ => ReferenceJson::to(self.model, value).map(FieldJson::ReferenceJson),
            },
        }
    }

    /// The statements about a subject that its object, if it has one, does not carry.
    fn leftovers(self, subject: &OutlineSubject<'a>, has_object: bool) -> Vec<String> {
        let mut statements = Vec::new();
        for Property { predicate, field, values } in subject.properties() {
            let is_implied =
                *predicate == vocab::TYPE && subject.kind.is_some_and(|k| values == [k.class()]);
            // A reader takes a field that repeats a translation for that translation.
            let is_distinct = |value: &Node| {
                values.iter().all(|it| it.language().is_none() || it.value() != value.value())
            };
            let field = field.filter(|field| self.is_whole(subject.node, field)).filter(|field| {
                field.many
                    || values.len() == 1
                    || (values.iter().any(|value| field.is_translation(value))
                        && values.iter().all(|it| !it.is_text() || is_distinct(it)))
            });
            for value in values {
                let is_carried = is_implied || field.and_then(|f| self.value(f, value)).is_some();
                if !(has_object && is_carried) {
                    let mut line = Vec::new();
                    write_statement([subject.node, predicate, value], &mut line)
                        .expect("writing to memory cannot fail");
                    statements.push(String::from_utf8_lossy(&line).into_owned());
                }
            }
        }
        statements
    }
}
