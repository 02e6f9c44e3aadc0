//! The class and property hierarchies, drawn: the ontology's terms, with those of the store.

use foldhash::HashMap;
use maud::{Html, html};

use super::ontology::term;
use super::{Diagram, Emphasis, NodeId};
use crate::model::{Model, ontology, reachable};
use crate::rdf::vocab::{OWL, RDF, RDFS};
use crate::rdf::{Graph, Node, Triple, vocab};

const MAX_LINKS_DRAWN: usize = 80;
const MAX_LIST_MEMBERS: usize = 4;

/// An axiom that joins two terms: its namespace, its local name, and the label of its arrow.
type Relation = (&'static str, &'static str, &'static str);

const OF_CLASSES: [Relation; 2] =
    [(RDFS, "subClassOf", ""), (OWL, "equivalentClass", "equivalent")];
const OF_PROPERTIES: [Relation; 4] = [
    (RDFS, "subPropertyOf", ""),
    (OWL, "equivalentProperty", "equivalent"),
    (OWL, "inverseOf", "inverse"),
    (OWL, "propertyChainAxiom", "chain"),
];

struct Link<'a> {
    below: &'a Node,
    above: &'a Node,
    label: &'static str,
    axiom: Triple,
}

/// Both diagrams. The store's own terms are drawn only if its `model` is given.
pub fn hierarchies(model: Option<&Model>) -> Html {
    html! {
        (hierarchy("Class hierarchy", &OF_CLASSES, model))
        (hierarchy("Property hierarchy", &OF_PROPERTIES, model))
    }
}

fn hierarchy(title: &str, relations: &[Relation], model: Option<&Model>) -> Html {
    let mut links = links_in(ontology(), relations);
    links.extend(model.into_iter().flat_map(|model| links_in(&model.reasoning.schema, relations)));
    let roots = sort_by_distance_from_om(&mut links);
    let total = links.len();
    links.truncate(MAX_LINKS_DRAWN);
    // One drawing of everything is a tangle, so each om: term has its own.
    let root_of = |link: &Link<'_>| {
        let own = || vocab::local_name(link.below).map(str::to_owned);
        roots.get(link.above).and_then(|it| vocab::local_name(it)).map(str::to_owned).or_else(own)
    };
    links.sort_by_cached_key(|link| (root_of(link).is_none(), root_of(link)));
    html! {
        section.card aria-label=(title) {
            h3 { (title) }
            div.diagrams {
                @for group in links.chunk_by(|a, b| root_of(a) == root_of(b)) {
                    @let name = root_of(&group[0]).map_or("other terms".to_owned(), |it| format!("om:{it}"));
                    (drawing(&format!("The links of {name}"), group, model))
                }
            }
            @if total > links.len() {
                p.muted {
                    (links.len()) " of the " (total) " links are drawn, those nearest to "
                    code { "om:" } " terms first."
                }
            }
        }
    }
}

fn drawing(title: &str, links: &[Link<'_>], model: Option<&Model>) -> Html {
    let unapplied = model.map_or(&[][..], |model| &model.reasoning.axioms().unapplied);
    let mut diagram = Diagram::new(title);
    let mut drawn: HashMap<&Node, NodeId> = HashMap::default();
    for link in links {
        let [below, above] = [link.below, link.above].map(|node| {
            *drawn.entry(node).or_insert_with(|| match (vocab::local_name(node), model) {
                (None, Some(model)) => {
                    diagram.multiline_node("yours", &expression(model, node), None, Emphasis::Plain)
                }
                (name, _) => {
                    let link = name.map(|name| format!("#{name}"));
                    diagram.captioned_node("built-in", vocab::short(node), link, Emphasis::Plain)
                }
            })
        });
        let is_unapplied = unapplied.iter().any(|it| it.axiom == link.axiom);
        diagram.edge(below, above, if is_unapplied { "not applied" } else { link.label });
    }
    diagram.render()
}

fn links_in<'a>(graph: &'a Graph, relations: &[Relation]) -> Vec<Link<'a>> {
    let mut links = Vec::new();
    for (namespace, name, label) in relations {
        let property = term(namespace, name);
        for (subject, object) in graph.links(&property) {
            // A chain implies its property, so it lies below it.
            let (below, above) =
                if *label == "chain" { (object, subject) } else { (subject, object) };
            // A blank inverse is part of a chain, which shows it.
            let is_in_chain = *label == "inverse" && subject.is_blank();
            if !object.is_literal() && !is_in_chain {
                links.push(Link {
                    below,
                    above,
                    label,
                    axiom: Triple::new(subject, &property, object),
                });
            }
        }
    }
    links
}

/// Links that lead to `om:` terms bear on decisions, so they are the last to be left out.
/// Returns the nearest `om:` term of each node that leads to one.
fn sort_by_distance_from_om<'a>(links: &mut [Link<'a>]) -> HashMap<&'a Node, &'a Node> {
    links.sort_by_key(|link| (link.above.sort_key(), link.below.sort_key()));
    let mut below: HashMap<&Node, Vec<&Node>> = HashMap::default();
    for link in links.iter() {
        below.entry(link.above).or_default().push(link.below);
        if !link.label.is_empty() {
            below.entry(link.below).or_default().push(link.above);
        }
    }
    let ours = links.iter().map(|link| link.above).filter(|it| vocab::local_name(it).is_some());
    let mut roots: HashMap<&Node, &Node> = ours.clone().map(|it| (it, it)).collect();
    let nearest = reachable(ours, |node| {
        let (root, next) = (roots[node], below.get(node).into_iter().flatten().copied());
        next.clone().for_each(|it| _ = roots.entry(it).or_insert(root));
        next
    });
    let rank: HashMap<&Node, usize> = nearest.into_iter().zip(0..).collect();
    links.sort_by_key(|link| rank.get(link.above).copied().unwrap_or(usize::MAX));
    roots
}

/// A term's name or, for a blank node, the lines that outline its class expression or chain.
pub fn expression(model: &Model, node: &Node) -> Vec<String> {
    if !node.is_blank() {
        return vec![term_label(model, node)];
    }
    let value =
        |node: &Node, namespace, name| model.stated.describe(node).object(&term(namespace, name));
    let label = |node: &Node| match value(node, OWL, "inverseOf").filter(|_| node.is_blank()) {
        Some(property) => format!("^{}", term_label(model, property)),
        None => match value(node, OWL, "onProperty").filter(|_| node.is_blank()) {
            Some(property) => format!("[{} …]", term_label(model, property)),
            None if node.is_blank() => "[…]".to_owned(),
            None => term_label(model, node),
        },
    };
    let members = |list: &Node| -> Vec<String> {
        let cells = std::iter::successors(Some(list), |cell| value(cell, RDF, "rest"));
        let items = cells.map_while(|cell| value(cell, RDF, "first")).take(MAX_LIST_MEMBERS + 1);
        items
            .zip(0..)
            .map(|(it, at)| if at < MAX_LIST_MEMBERS { label(it) } else { "…".into() })
            .collect()
    };
    let restriction = || {
        let kinds = [("hasValue", "value"), ("someValuesFrom", "some"), ("allValuesFrom", "only")];
        let filler = kinds
            .into_iter()
            .find_map(|(name, word)| Some(format!("{word} {}", label(value(node, OWL, name)?))));
        Some(std::iter::once(label(value(node, OWL, "onProperty")?)).chain(filler).collect())
    };
    let combination = || {
        let kinds = [("intersectionOf", "all of"), ("unionOf", "any of"), ("oneOf", "one of")];
        kinds.into_iter().find_map(|(name, words)| {
            Some([vec![words.to_owned()], members(value(node, OWL, name)?)].concat())
        })
    };
    let chain = || Some(members(node)).filter(|members| !members.is_empty());
    restriction().or_else(combination).or_else(chain).unwrap_or_else(|| vec![label(node)])
}

/// A term, short enough for a diagram: an entity's name, a prefixed name, or the end of an IRI.
fn term_label(model: &Model, node: &Node) -> String {
    let short = vocab::prefixed(node);
    match node.as_iri() {
        _ if model.entry(node).is_some() => model.name_of(node).to_owned(),
        Some(iri) if short.starts_with('<') => {
            let end = iri.trim_end_matches(['/', '#']).rfind(['/', '#', ':']).unwrap_or_default();
            format!("…{}", &iri[end..])
        }
        None if node.is_literal() => format!("{:?}", node.value()),
        _ => short,
    }
}
