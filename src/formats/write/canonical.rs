//! RDF Dataset Canonicalization (RDFC-1.0).

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::Write;

use foldhash::{HashMap, HashSet};
use oxigraph::model::Term;
use sophia_api::MownStr;
use sophia_api::quad::Spog;
use sophia_api::term::{BnodeId, IriRef, LanguageTag, SimpleTerm};
use sophia_c14n::hash::Sha256;
use sophia_c14n::rdfc10::{DEFAULT_PERMUTATION_LIMIT, relabel_with};

use super::terms::{blank_label, write_quad};
use super::{Dataset, Out};
use crate::error::{Error, Result};
use crate::rdf::Node;

/// The algorithm recurses along a chain of blank nodes that look alike; this keeps it on the stack.
const MAX_CHAIN_DEPTH: f32 = 128.0;

pub fn write(dataset: &Dataset, out: &mut Out<'_>) -> Result<()> {
    let labels = canonical_labels(dataset)?;
    let relabelled = |node| labels.get(node).unwrap_or(node);
    let mut text = Vec::new();
    for (name, graph) in dataset.graphs() {
        for (subject, predicate, object) in graph.triples() {
            write_quad([relabelled(subject), predicate, relabelled(object)], name, &mut text)?;
            text.push(b'\n');
        }
    }
    let mut lines: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
    lines.sort_unstable();
    Ok(lines.into_iter().try_for_each(|line| out.write_all(line))?)
}

/// Only the quads that mention a blank node bear on its label, so Sophia is given no others.
/// A graph's name is always an IRI.
fn canonical_labels(dataset: &Dataset) -> Result<HashMap<&Node, Node>> {
    let mut blanks: HashSet<&Node> = HashSet::default();
    let mut quads: BTreeSet<Spog<SimpleTerm<'_>>> = BTreeSet::new();
    for (name, graph) in dataset.graphs() {
        let name = name.map(to_sophia).transpose()?;
        for (subject, predicate, object) in graph.triples() {
            if subject.is_blank() || object.is_blank() {
                blanks.extend([subject, object].into_iter().filter(|node| node.is_blank()));
                let triple = [to_sophia(subject)?, to_sophia(predicate)?, to_sophia(object)?];
                quads.insert((triple, name.clone()));
            }
        }
    }
    let depth_per_blank = (MAX_CHAIN_DEPTH / blanks.len() as f32).min(1.0);
    let (_, labels) = relabel_with::<Sha256, _>(&quads, depth_per_blank, DEFAULT_PERMUTATION_LIMIT)
        .map_err(|_| refusal("too many of its blank nodes look alike; give them IRIs"))?;
    let label = |blank: &Node| Node::blank(labels[&*blank_label(blank.value())].as_str());
    Ok(blanks.into_iter().map(|blank| (blank, label(blank))).collect())
}

fn to_sophia(node: &Node) -> Result<SimpleTerm<'_>> {
    let iri = |iri| IriRef::new(MownStr::from_ref(iri)).map_err(refusal);
    Ok(match node.term() {
        Term::NamedNode(named) => SimpleTerm::Iri(iri(named.as_str())?),
        Term::BlankNode(blank) => {
            let label = MownStr::from(blank_label(blank.as_str()));
            SimpleTerm::BlankNode(BnodeId::new(label).map_err(refusal)?)
        }
        Term::Literal(literal) => {
            let lexical = literal.value().into();
            match literal.language() {
                Some(language) => {
                    let language = LanguageTag::new(language.into()).map_err(refusal)?;
                    SimpleTerm::LiteralLanguage(lexical, language, None)
                }
                None => SimpleTerm::LiteralDatatype(lexical, iri(literal.datatype().as_str())?),
            }
        }
    })
}

fn refusal(cause: impl Display) -> Error {
    Error::invalid(format!("the graph cannot be made canonical: {cause}"))
}
