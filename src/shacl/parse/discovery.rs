//! Which nodes are shapes, what they target, and whether they keep to SHACL Core.

use foldhash::HashSet;

use super::reader::{Properties, Reader, Syntax, expected, iri};
use crate::rdf::{Node, vocab};
use crate::shacl::constraint::Target;
use crate::shacl::vocab::{
    ANNOTATIONS, OTHER_PROPERTIES, PARAMETERS, SH, TARGETS, is_among, is_shacl, local_name, sh,
    short,
};

/// A constraint component that the graph declares. A shape with all its parameters uses it.
pub struct Component<'a> {
    node: &'a Node,
    parameters: Vec<&'a Node>,
}

impl<'a> Reader<'a> {
    pub fn custom_components(&mut self) -> Vec<Component<'a>> {
        let declaring = self.graph.links(&sh("parameter")).map(|(node, _)| node);
        let mut components = Vec::new();
        for node in sorted(declaring.filter(|it| local_name(it).is_none())) {
            let properties = self.properties(node);
            let validates = ["validator", "nodeValidator", "propertyValidator"];
            if validates.iter().any(|name| properties.has(name))
                || self.is_instance(node, &sh("ConstraintComponent"))
            {
                let declared = properties.all("parameter").map(|it| self.properties(it));
                let required = declared.filter(|it| it.flag("optional") != Ok(true));
                let parameters = required.flat_map(|it| it.all("path")).collect();
                components.push(Component { node, parameters });
            }
        }
        components.retain(|it| !it.parameters.is_empty());
        components
    }

    /// The nodes that are shapes whether or not another shape refers to them, in a stable order.
    pub fn candidates(&mut self, components: &[Component]) -> Vec<&'a Node> {
        let graph = self.graph;
        let parameters = components.iter().flat_map(|it| &it.parameters);
        self.footprint.parameters = parameters.map(|it| Node::clone(it)).collect();
        let links = self.footprint.predicates(graph).flat_map(|it| graph.links(it));
        let subjects: Vec<&Node> = links.map(|(node, _)| node).collect();
        self.footprint.triples = subjects.len();
        let mut subjects = sorted(subjects.into_iter());
        subjects.retain(|node| self.is_shape(node));
        subjects
    }

    fn is_shape(&mut self, node: &Node) -> bool {
        let properties = self.properties(node);
        if self.has_target(node) {
            return true;
        }
        let is_vocabulary = local_name(node).is_some();
        let is_report = properties.has("conforms") || properties.has("focusNode");
        let is_parameter = self.graph.subjects(&sh("parameter"), node).next().is_some();
        // Data may have a property that SHACL has since dropped, such as sh:nodeShape.
        let makes_shape = |predicate: &Node| match local_name(predicate) {
            Some(name) if is_among(ANNOTATIONS, name) || is_among(OTHER_PROPERTIES, name) => false,
            Some(name) => extension_of(name).is_some() || nearest_property(name).is_some(),
            None => is_shacl(predicate),
        };
        !(is_vocabulary || is_report || is_parameter)
            && (properties.0.pairs().iter().any(|(it, _)| makes_shape(it))
                || self.is_typed_shape(node))
    }

    fn is_typed_shape(&mut self, node: &Node) -> bool {
        ["NodeShape", "PropertyShape"].iter().any(|class| self.is_instance(node, &sh(class)))
    }

    /// An `owl:Class` counts, though few graphs say that it is a subclass of `rdfs:Class`.
    fn has_implicit_target(&mut self, node: &Node) -> bool {
        let classes = [vocab::RDFS, vocab::OWL].map(|it| Node::iri([it, "Class"].concat()));
        self.is_typed_shape(node) && classes.iter().any(|class| self.is_instance(node, class))
    }

    pub fn has_target(&mut self, node: &Node) -> bool {
        let properties = self.properties(node);
        TARGETS.split(' ').chain(["target"]).any(|name| properties.has(name))
            || self.has_implicit_target(node)
    }

    pub fn targets(&mut self, node: &Node) -> Syntax<Vec<Target>> {
        let (properties, mut targets) = (self.properties(node), Vec::new());
        for name in TARGETS.split(' ') {
            for value in properties.all(name) {
                targets.push(match name {
                    "targetClass" => Target::Class(iri(name, value)?.clone()),
                    "targetSubjectsOf" => Target::SubjectsOf(iri(name, value)?.clone()),
                    "targetObjectsOf" => Target::ObjectsOf(iri(name, value)?.clone()),
                    _ if value.is_blank() => {
                        return Err(expected(name, "an IRI or a literal", value));
                    }
                    _ => Target::Node(value.clone()),
                });
            }
        }
        if self.has_implicit_target(node) {
            if node.is_blank() {
                return Err("a shape that is also a class needs an IRI".to_owned());
            }
            targets.push(Target::Class(node.clone()));
        }
        Ok(targets)
    }
}

fn sorted<'a>(nodes: impl Iterator<Item = &'a Node>) -> Vec<&'a Node> {
    let mut nodes: Vec<_> = nodes.collect::<HashSet<_>>().into_iter().collect();
    nodes.sort_unstable_by_key(|it| it.sort_key());
    nodes
}

/// What a property of a shape needs beyond SHACL Core.
fn extension_of(name: &str) -> Option<&'static str> {
    match name {
        "sparql" => Some("SHACL-SPARQL"),
        "js" => Some("SHACL-JS"),
        "target" | "rule" | "expression" | "values" => Some("SHACL Advanced Features"),
        "entailment" => Some("an entailment regime"),
        _ => None,
    }
}

/// The property of a shape that `name` is, or is a slip for.
fn nearest_property(name: &str) -> Option<&'static str> {
    let distance = |it: &&str| strsim::osa_distance(&it.to_lowercase(), &name.to_lowercase());
    let known = [TARGETS, PARAMETERS, ANNOTATIONS].into_iter().flat_map(|names| names.split(' '));
    known
        .clone()
        .find(|it| *it == name)
        .or_else(|| known.min_by_key(distance).filter(|it| distance(it) <= 2))
}

/// Fails if a shape has a property whose meaning would be lost.
pub fn require_core(properties: Properties, components: &[Component]) -> Syntax<()> {
    let beyond = |what: String, extension| {
        Err(format!("{what} needs {extension}, and only SHACL Core is supported"))
    };
    for (predicate, _) in properties.0.pairs().iter().filter(|(it, _)| is_shacl(it)) {
        let Some(name) = local_name(predicate) else {
            return Err(format!("{predicate} is not of SHACL, whose namespace is <{SH}>"));
        };
        if let Some(extension) = extension_of(name) {
            return beyond(short(predicate), extension);
        }
        let nearest = nearest_property(name);
        if nearest != Some(name) {
            let hint = nearest.map(|it| format!("; did you mean sh:{it}?")).unwrap_or_default();
            return Err(format!("sh:{name} is not a property of a shape in SHACL Core{hint}"));
        }
    }
    let has = |parameter: &&Node| properties.0.object(parameter).is_some();
    match components.iter().find(|it| it.parameters.iter().all(has)) {
        Some(used) => beyond(format!("the component {}", short(used.node)), "SHACL-SPARQL"),
        None => Ok(()),
    }
}
