//! JSON-LD, compacted with the bundled context. A short form is used only where it is exact.

use std::borrow::Cow;
use std::io;

use foldhash::HashSet;
use oxigraph::model::Term;
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::Value;

use super::context::{Coercion, Context, Definition, TermScope};
use super::json::{LazySeq, write_pretty};
use super::outline::{Outline, OutlineSubject, Property};
use super::terms::{blank_label, embeddable_object, is_bare_boolean, is_bare_integer, prefixed};
use super::{GraphOutline, Out};
use crate::model::Kind;
use crate::rdf::{Node, vocab};

/// The default graph's node objects, and then a graph object for each named graph.
pub fn write(graphs: &[GraphOutline<'_>], out: &mut Out<'_>) -> io::Result<()> {
    #[derive(serde::Serialize)]
    struct JsonLdDocument<G> {
        #[serde(rename = "@context")]
        context: &'static Value,
        #[serde(rename = "@graph")]
        graph: G,
    }
    #[derive(serde::Serialize)]
    #[serde(untagged)]
    enum TopLevelObject<'a> {
        Node(NodeObject<'a>),
        Graph(GraphObject<'a>),
    }
    let graph = LazySeq(|| {
        let unnamed = graphs.iter().filter(|(name, _)| name.is_none());
        let nodes = unnamed.flat_map(|(_, outline)| node_objects(outline, true));
        let named = graphs
            .iter()
            .filter_map(|(name, outline)| Some(GraphObject { name: (*name)?, outline }));
        nodes.map(TopLevelObject::Node).chain(named.map(TopLevelObject::Graph))
    });
    write_pretty(&JsonLdDocument { context: &Context::bundled().json, graph }, out)
}

struct GraphObject<'a> {
    name: &'a Node,
    outline: &'a Outline<'a>,
}

impl Serialize for GraphObject<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(None)?;
        let has_context = !Context::bundled().captures(self.name.value());
        if !has_context {
            object.serialize_entry("@context", &Value::Null)?;
        }
        object.serialize_entry("@id", self.name.value())?;
        object.serialize_entry("@graph", &LazySeq(|| node_objects(self.outline, has_context)))?;
        object.end()
    }
}

/// For each subject, one object with its rules nested or, if the context is off or would change an
/// IRI, objects without it.
fn node_objects<'a>(
    outline: &'a Outline<'a>,
    has_context: bool,
) -> impl Iterator<Item = NodeObject<'a>> {
    outline.subjects.iter().flat_map(move |subject| {
        if !has_context || subject.with_rules().any(has_captured_iri) {
            subject.with_rules().map(|subject| NodeObject { subject, scope: None }).collect()
        } else {
            vec![NodeObject::compact(subject, false)]
        }
    })
}

fn has_captured_iri(subject: &OutlineSubject<'_>) -> bool {
    let nodes = subject.description.pairs().iter().flat_map(|(p, o)| [p, o]).chain([subject.node]);
    let mut iris = nodes.filter_map(|node| {
        node.as_iri().or_else(|| node.as_literal().map(|literal| literal.datatype().as_str()))
    });
    iris.any(|iri| Context::bundled().captures(iri))
}

#[derive(Clone, Copy)]
struct NodeObject<'a> {
    subject: &'a OutlineSubject<'a>,
    /// `None` if the object switches the context off.
    scope: Option<&'static TermScope>,
}

/// A JSON value that stands for the values of a property, or for one of them.
#[derive(serde::Serialize)]
#[serde(untagged)]
enum JsonLdValue<'a> {
    Text(Cow<'a, str>),
    Native(Value),
    Link {
        #[serde(rename = "@id")]
        id: Cow<'a, str>,
    },
    Tagged {
        #[serde(rename = "@value")]
        value: &'a str,
        #[serde(rename = "@language")]
        language: &'a str,
    },
    Typed {
        #[serde(rename = "@value")]
        value: &'a str,
        #[serde(rename = "@type")]
        datatype: Cow<'a, str>,
    },
    Nested(NodeObject<'a>),
    Array(Vec<JsonLdValue<'a>>),
}

impl JsonLdValue<'_> {
    fn of(mut values: Vec<Self>, is_set: bool) -> Self {
        if values.len() == 1 && !is_set { values.remove(0) } else { Self::Array(values) }
    }
}

impl Serialize for NodeObject<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = serializer.serialize_map(None)?;
        if self.scope.is_none() {
            object.serialize_entry("@context", &Value::Null)?;
        }
        // Streaming readers need the keywords first, and in this order.
        let mut properties = self.subject.properties();
        let classes = take_classes(&mut properties);
        if !classes.is_empty() {
            let names = classes.into_iter().map(|class| JsonLdValue::Text(self.class_name(class)));
            object.serialize_entry("@type", &JsonLdValue::of(names.collect(), false))?;
        }
        object.serialize_entry("@id", &self.name(self.subject.node))?;
        for property in &properties {
            let (key, value) = self.by_term(property).unwrap_or_else(|| self.spelt_out(property));
            object.serialize_entry(&key, &value)?;
        }
        object.end()
    }
}

/// Removes the values of `rdf:type` that `@type` can hold, which is all but literals.
fn take_classes<'a>(properties: &mut Vec<Property<'a>>) -> Vec<&'a Node> {
    let Some(types) = properties.first_mut().filter(|first| *first.predicate == vocab::TYPE) else {
        return Vec::new();
    };
    let classes = types.values.extract_if(.., |class| !class.is_literal()).collect();
    if types.values.is_empty() {
        properties.remove(0);
    }
    classes
}

impl<'a> NodeObject<'a> {
    fn compact(subject: &'a OutlineSubject<'a>, is_nested: bool) -> Self {
        let is_stated = |class: &&Node| subject.description.contains(&vocab::TYPE, class);
        let class = subject.kind.map(Kind::class).filter(is_stated);
        Self { subject, scope: Some(Context::bundled().scope(class, is_nested)) }
    }

    fn term(&self, iri: &Node) -> Option<&'static Definition> {
        self.scope?.get(iri)
    }

    /// A class's term brings its scope with it, so only the class that chose the scope gets one.
    fn class_name(&self, class: &'a Node) -> Cow<'a, str> {
        let term = self.term(class).filter(|_| self.subject.kind.map(Kind::class) == Some(class));
        term.map_or_else(|| self.name(class), |term| term.name.as_str().into())
    }

    fn name(&self, node: &'a Node) -> Cow<'a, str> {
        match node.as_iri() {
            Some(iri) => self.shortened(iri),
            None => ["_:", &blank_label(node.value())].concat().into(),
        }
    }

    fn shortened(&self, iri: &'a str) -> Cow<'a, str> {
        match prefixed(iri).filter(|_| self.scope.is_some()) {
            Some((prefix, local)) => [prefix, ":", local].concat().into(),
            None => iri.into(),
        }
    }

    /// The property under its term, if it has one that every value fits.
    fn by_term(&self, property: &Property<'a>) -> Option<(Cow<'a, str>, JsonLdValue<'a>)> {
        let term = self.term(property.predicate)?;
        let is_rules = *property.predicate == vocab::HAS_RULE;
        if term.coercion == Coercion::Json && property.values.len() > 1 {
            return None;
        }
        let nested = if is_rules { self.subject.rules.as_slice() } else { &[] };
        let mut values: Vec<JsonLdValue<'a>> =
            nested.iter().map(|rule| JsonLdValue::Nested(Self::compact(rule, true))).collect();
        let nested: HashSet<&Node> = nested.iter().map(|rule| rule.node).collect();
        for value in property.values.iter().filter(|value| !nested.contains(*value)) {
            // The nested rules are written nowhere else, so `rules` has to take any value.
            let explicit = || is_rules.then(|| self.explicit(value));
            values.push(self.coerced(value, &term.coercion).or_else(explicit)?);
        }
        Some((term.name.as_str().into(), JsonLdValue::of(values, term.is_set)))
    }

    /// The property under a key that coerces nothing.
    fn spelt_out(&self, property: &Property<'a>) -> (Cow<'a, str>, JsonLdValue<'a>) {
        let key = match prefixed(property.predicate.value()) {
            Some(("om", local)) if self.scope.is_some() && !Context::bundled().defines(local) => {
                local.into()
            }
            _ => self.name(property.predicate),
        };
        (
            key,
            JsonLdValue::of(property.values.iter().map(|value| self.plain(value)).collect(), false),
        )
    }

    fn coerced(&self, value: &'a Node, coercion: &Coercion) -> Option<JsonLdValue<'a>> {
        match coercion {
            Coercion::None => Some(self.plain(value)),
            Coercion::Id | Coercion::Vocab if value.is_literal() => None,
            Coercion::Id => Some(JsonLdValue::Text(self.name(value))),
            Coercion::Vocab => Some(JsonLdValue::Text(match self.term(value) {
                Some(term) => term.name.as_str().into(),
                None => self.name(value),
            })),
            Coercion::Json => {
                embeddable_object(value).filter(is_canonical).map(JsonLdValue::Native)
            }
            Coercion::Datatype(datatype) => {
                let fits = value.as_literal()?.datatype().as_str() == datatype;
                fits.then(|| JsonLdValue::Text(value.value().into()))
            }
        }
    }

    fn plain(&self, value: &'a Node) -> JsonLdValue<'a> {
        if value.is_text() {
            return JsonLdValue::Text(value.value().into());
        }
        let is_native = is_bare_boolean(value) || is_bare_integer(value);
        let native = is_native.then(|| value.value().parse().ok()).flatten();
        native.map_or_else(|| self.explicit(value), JsonLdValue::Native)
    }

    /// The form that means the same whatever the key coerces to, `@json` apart.
    fn explicit(&self, node: &'a Node) -> JsonLdValue<'a> {
        let Term::Literal(literal) = node.term() else {
            return JsonLdValue::Link { id: self.name(node) };
        };
        let value = literal.value();
        match literal.language() {
            Some(language) => JsonLdValue::Tagged { value, language },
            None => {
                JsonLdValue::Typed { value, datatype: self.shortened(literal.datatype().as_str()) }
            }
        }
    }
}

/// Whether every reader's canonicalisation (RFC 8785) leaves this as it is. In doubt, no.
pub fn is_canonical(value: &Value) -> bool {
    // Readers differ in how they escape control characters and order keys beyond U+FFFF.
    let is_safe = |text: &str| text.chars().all(|c| matches!(c, '\n' | ' '..='~' | '\u{A0}'..));
    let is_safe_key = |key: &str| {
        !key.starts_with('@') && is_safe(key) && key.chars().all(|c| c.len_utf16() == 1)
    };
    match value {
        Value::Null | Value::Bool(_) => true,
        Value::String(text) => is_safe(text),
        Value::Number(number) => number.as_f64().is_some_and(|double| {
            let written = number.to_string();
            let is_positional = (1e-4..1e15).contains(&double.abs()) || written == "0";
            is_positional && double.to_string() == written
        }),
        Value::Array(items) => items.iter().all(is_canonical),
        Value::Object(members) => {
            members.keys().is_sorted()
                && members.iter().all(|(key, member)| is_safe_key(key) && is_canonical(member))
        }
    }
}
