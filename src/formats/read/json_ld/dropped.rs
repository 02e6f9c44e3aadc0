//! Finds the keys that JSON-LD expansion silently drops: an error if one could restrict access,
//! else a warning.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use oxigraph::model::vocab::rdf;
use oxigraph::model::{GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term, TermRef};
use serde_json::{Map, Value, json};

use super::Parser;
use crate::error::Problem;
use crate::formats::read::Statements;
use crate::model::{Kind, resembles_restriction};
use crate::rdf::{Node, vocab};

/// Prefixes a dropped key, in a fact that the import reports and never stores.
pub const UNDEFINED: &str = "https://undefined.invalid/";
/// Prefixes the number of one occurrence of a key.
const OCCURRENCE: &str = "https://occurrence.invalid/";

const KEYWORDS: &str = "@base @container @context @direction @graph @id @import @included @index \
    @json @language @list @nest @none @prefix @propagate @protected @reverse @set @type @value \
    @version @vocab";

/// The keys and types of a document that expand to no IRI.
#[derive(Default)]
pub struct Dropped {
    /// Each key with the nodes that have it.
    keys: BTreeMap<String, Vec<NamedOrBlankNode>>,
    types: BTreeSet<String>,
    rules: HashSet<Term>,
    /// How often each property occurs, under dropped keys too.
    counts: HashMap<NamedNode, usize>,
}

impl Dropped {
    /// The quads that the standard gives for a valid document, and what it drops.
    pub fn find(parser: &Parser, document: &Value) -> Result<(Vec<Quad>, Self), Problem> {
        let mut exposed = Cow::Borrowed(document);
        let mut contexts = Arc::clone(&parser.contexts);
        if may_hide_keys(document) || contexts.values().any(may_hide_keys) {
            expose_keys(exposed.to_mut(), false);
            Arc::make_mut(&mut contexts).values_mut().for_each(|it| expose_keys(it, false));
        }
        let exposing = Parser { rdf: parser.rdf.clone(), contexts };
        let (mut quads, mut dropped) = (exposing.parse_leniently(&exposed)?, Self::default());
        quads.iter().try_for_each(|quad| dropped.note(quad))?;
        if !dropped.keys.is_empty() {
            quads = parser.parse_leniently(&dropped.without_keys(parser, document)?)?;
        } else if let Cow::Owned(_) = exposed {
            quads = parser.parse_leniently(document)?;
        }
        quads.retain(|quad| {
            let has_no_class =
                matches!(&quad.object, Term::NamedNode(it) if !has_scheme(it.as_str()));
            !has_no_class && has_scheme(quad.predicate.as_str())
        });
        for quad in &mut quads {
            if let Term::Literal(literal) = &mut quad.object
                && let Some(tag) = literal.language().map(str::to_ascii_lowercase)
            {
                *literal = Literal::new_language_tagged_literal_unchecked(literal.value(), tag);
            }
        }
        Ok((quads, dropped))
    }

    pub fn is_empty(&self) -> bool {
        self.keys.is_empty() && self.types.is_empty()
    }

    fn note(&mut self, quad: &Quad) -> Result<(), Problem> {
        let Quad { subject, predicate, object, graph_name } = quad;
        check_term(subject.as_ref().into())?;
        if let GraphName::NamedNode(name) = graph_name {
            check_iri(name.as_str())?;
        }
        if let Some(key) = undefined(predicate.as_str()) {
            self.keys.entry(key.to_owned()).or_default().push(subject.clone());
            return Ok(());
        }
        match object {
            Term::NamedNode(class) if *predicate == rdf::TYPE => match undefined(class.as_str()) {
                Some(word) => drop(self.types.insert(word.to_owned())),
                None => check_iri(class.as_str())?,
            },
            object => check_term(object.as_ref())?,
        }
        let property = Node::iri(predicate.as_str().replacen("om:", vocab::OM, 1));
        if Kind::of_subject(&property) == Some(Kind::Rule) {
            self.rules.insert(subject.clone().into());
        } else if Kind::of_object(&property) == Some(Kind::Rule) {
            self.rules.insert(object.clone());
        }
        if let Some(count) = self.counts.get_mut(predicate) {
            *count += 1;
        } else {
            check_iri(predicate.as_str())?;
            self.counts.insert(predicate.clone(), 1);
        }
        Ok(())
    }

    /// The document without its dropped keys. The parser would give the nodes under them, and would
    /// take a `@graph` beside one for a named graph.
    ///
    /// A key may be defined in one scope alone, so each occurrence is marked and looked for.
    fn without_keys(&self, parser: &Parser, document: &Value) -> Result<Value, Problem> {
        let mut marked = document.clone();
        self.each_occurrence(&mut marked, &mut 0, &mut |object, key, number| {
            // A language map takes only strings, and a reverse property only nodes.
            let mark = format!("{OCCURRENCE}{number}");
            let first = object[key].get(0).unwrap_or(&object[key]);
            let mark = if first.is_string() { json!(mark) } else { json!({"@id": mark}) };
            match &mut object[key] {
                Value::Array(items) => items.push(mark),
                value => *value = json!([value.take(), mark]),
            }
        });
        let mut numbers: HashSet<usize> = HashSet::default();
        let quads = parser.parse_leniently(&marked)?;
        for quad in quads.into_iter().filter(|it| undefined(it.predicate.as_str()).is_some()) {
            for node in [Node::new(quad.subject), Node::new(quad.object)] {
                let number = node.value().strip_prefix(OCCURRENCE);
                numbers.extend(number.and_then(|it| it.parse::<usize>().ok()));
            }
        }
        let mut rest = document.clone();
        self.each_occurrence(&mut rest, &mut 0, &mut |object, key, number| {
            if numbers.contains(&number) {
                object.shift_remove(key);
            }
        });
        Ok(rest)
    }

    /// Numbers the occurrences of the dropped keys, inner ones first.
    fn each_occurrence(
        &self,
        value: &mut Value,
        count: &mut usize,
        visit: &mut impl FnMut(&mut Map<String, Value>, &str, usize),
    ) {
        match value {
            Value::Array(items) => {
                items.iter_mut().for_each(|item| self.each_occurrence(item, count, visit));
            }
            Value::Object(object) => {
                for (_, inner) in object.iter_mut().filter(|(key, _)| *key != "@context") {
                    self.each_occurrence(inner, count, visit);
                }
                let keys = object.keys().filter(|key| self.keys.contains_key(*key));
                for key in keys.cloned().collect::<Vec<_>>() {
                    *count += 1;
                    visit(object, &key, *count);
                }
            }
            _ => {}
        }
    }

    /// Refuses or warns of what the document says beyond `kept`.
    pub fn report(
        mut self,
        kept: &[Quad],
        statements: &mut Statements,
        line_of: impl Fn(&str) -> Option<u32>,
    ) {
        let place_of = |statements: &mut Statements, word: &str| match line_of(word) {
            Some(line) => statements.path(&format!("near line {line}")),
            None => statements.nowhere(),
        };
        let undefined = |word: &str| format!("the context does not define {word:?}");
        for word in &self.types {
            let place = place_of(statements, word);
            statements.warn(place, undefined(word));
        }
        for (key, nodes) in &self.keys {
            let place = place_of(statements, key);
            let is_on_rule = nodes.iter().any(|node| self.rules.contains(&node.clone().into()));
            if is_on_rule || resembles_restriction(key) {
                let cause =
                    format!("{}, and without it a restriction could be lost", undefined(key));
                statements.refuse(place, cause);
                continue;
            }
            if nodes.iter().any(NamedOrBlankNode::is_blank_node) {
                statements.warn(place, undefined(key));
            }
            // Only the store can tell whether an IRI is a rule's.
            let named: HashSet<_> = nodes.iter().filter(|node| node.is_named_node()).collect();
            let mut named: Vec<Node> =
                named.into_iter().map(|n| statements.node(n.clone())).collect();
            named.sort_by(|a, b| a.value().cmp(b.value()));
            for node in named {
                statements.add(&node, Node::iri([UNDEFINED, key].concat()), Node::text(""), place);
            }
        }
        for quad in kept {
            if let Some(count) = self.counts.get_mut(&quad.predicate) {
                *count = count.saturating_sub(1);
            }
        }
        let lost = self.counts.iter().filter(|(_, count)| **count > 0).map(|(iri, _)| iri.as_str());
        let lost: BTreeSet<&str> = lost.filter(|iri| resembles_restriction(iri)).collect();
        for property in lost {
            let property = vocab::short(&Node::iri(property));
            let cause = format!(
                "{property} lies under a key or @id that the standard ignores, so a restriction \
                 could be lost"
            );
            statements.refuse(statements.nowhere(), cause);
        }
    }
}

/// The word as it was written, if it expanded to no IRI.
fn undefined(expanded: &str) -> Option<&str> {
    let is_word = !has_scheme(expanded) && !expanded.starts_with(['#', '/']);
    expanded.strip_prefix(UNDEFINED).or(is_word.then_some(expanded))
}

fn has_scheme(iri: &str) -> bool {
    iri.split_once(':').is_some_and(|(scheme, _)| {
        scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
    })
}

fn check_term(term: TermRef<'_>) -> Result<(), Problem> {
    match term {
        TermRef::NamedNode(iri) => check_iri(iri.as_str()),
        TermRef::BlankNode(_) => Ok(()),
        TermRef::Literal(literal) => match literal.language() {
            Some(tag) if Literal::new_language_tagged_literal("", tag).is_err() => {
                Err(Problem::new(format!("{tag:?} is not a language tag")))
            }
            _ => check_iri(literal.datatype().as_str()),
        },
    }
}

fn check_iri(iri: &str) -> Result<(), Problem> {
    let Err(error) = NamedNode::new(iri) else { return Ok(()) };
    Err(Problem::new(if has_scheme(iri) {
        format!("{iri:?} is not a valid IRI: {error}")
    } else {
        format!("{iri:?} is not an absolute IRI, and neither @base nor --base is set")
    }))
}

fn is_false_keyword(key: &str) -> bool {
    key.starts_with('@') && !KEYWORDS.split(' ').any(|keyword| keyword == key)
}

/// Even a lenient parser skips a key such as `@condition`, and a term that is defined as null.
fn may_hide_keys(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(may_hide_keys),
        Value::Object(object) => object.iter().any(|(key, inner)| {
            is_false_keyword(key) || maps_to_nothing(inner) || may_hide_keys(inner)
        }),
        _ => false,
    }
}

fn maps_to_nothing(definition: &Value) -> bool {
    let iri = definition.get("@id").unwrap_or(definition);
    iri.is_null() || iri.as_str().is_some_and(is_false_keyword)
}

/// Makes the keys of [`may_hide_keys`] expand under [`UNDEFINED`].
fn expose_keys(value: &mut Value, is_context: bool) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| expose_keys(item, is_context)),
        Value::Object(object) => {
            for (key, mut inner) in std::mem::take(object) {
                // A term that is an IRI can stand for no other. Left undefined, it is counted.
                if is_context && key.contains(':') && maps_to_nothing(&inner) {
                    continue;
                }
                let exposed = || [UNDEFINED, &key].concat();
                let is_ignored_id = key == "@id" && inner.as_str().is_some_and(is_false_keyword);
                if is_ignored_id
                    || (is_context && !key.contains(['@', ':', '/']) && maps_to_nothing(&inner))
                {
                    inner = exposed().into();
                }
                expose_keys(&mut inner, key == "@context");
                let is_hidden = !is_context && is_false_keyword(&key);
                object.insert(if is_hidden { exposed() } else { key }, inner);
            }
        }
        _ => {}
    }
}
