//! The names of SHACL, and how messages show terms.

use crate::rdf::{Graph, Node, vocab};

pub const SH: &str = "http://www.w3.org/ns/shacl#";
/// A common slip, which would leave a shape without effect.
const SH_WITH_HTTPS: &str = "https://www.w3.org/ns/shacl#";

pub const TARGETS: &str = "targetClass targetNode targetObjectsOf targetSubjectsOf";
pub const PARAMETERS: &str = "and class closed datatype disjoint equals flags hasValue \
    ignoredProperties in languageIn lessThan lessThanOrEquals maxCount maxExclusive maxInclusive \
    maxLength minCount minExclusive minInclusive minLength node nodeKind not or pattern property \
    qualifiedMaxCount qualifiedMinCount qualifiedValueShape qualifiedValueShapesDisjoint \
    uniqueLang xone";
/// Properties that may be on a shape, and do not make their subject one.
pub const ANNOTATIONS: &str = "path severity message deactivated name description order group \
    defaultValue declare prefixes shapesGraph suggestedShapesGraph optional labelTemplate";
/// Properties of paths, reports and the declarations of SHACL's extensions.
pub const OTHER_PROPERTIES: &str = "alternativePath inversePath oneOrMorePath zeroOrMorePath \
    zeroOrOnePath conforms result detail focusNode resultMessage resultPath resultSeverity value \
    sourceConstraint sourceConstraintComponent sourceShape shapesGraphWellFormed prefix namespace \
    parameter validator nodeValidator propertyValidator ask construct select update returnType \
    resultAnnotation annotationProperty annotationValue annotationVarName condition subject \
    predicate object filterShape nodes intersection union jsFunctionName jsLibrary jsLibraryURL";

pub fn is_among(names: &str, name: &str) -> bool {
    names.split(' ').any(|it| it == name)
}

pub fn sh(name: &str) -> Node {
    Node::iri([SH, name].concat())
}

/// The part of an `sh:` term after the prefix.
pub fn local_name(node: &Node) -> Option<&str> {
    node.as_iri()?.strip_prefix(SH)
}

/// Whether a predicate is of SHACL, or is meant to be.
pub fn is_shacl(predicate: &Node) -> bool {
    [SH, SH_WITH_HTTPS].iter().any(|namespace| predicate.value().starts_with(namespace))
}

/// A term as messages show it.
pub fn short(node: &Node) -> String {
    let is_bare = |it: &&oxigraph::model::Literal| {
        let name = it.datatype().as_str().strip_prefix(vocab::XSD);
        matches!(name, Some("integer" | "decimal" | "boolean"))
    };
    match (local_name(node), node.as_literal().filter(is_bare)) {
        (Some(name), _) => format!("sh:{name}"),
        (_, Some(literal)) => literal.value().escape_debug().to_string(),
        _ => vocab::prefixed(node),
    }
}

/// A shape's IRI or, for a blank node, its target or path.
pub fn shape_name(graph: &Graph, shape: &Node) -> String {
    let hint = TARGETS.split(' ').chain(["path"]).find_map(|name| {
        let value = graph.objects(shape, &sh(name)).find(|it| !it.is_blank())?;
        Some(format!("[ sh:{name} {} ]", short(value)))
    });
    if shape.is_blank() { hint.unwrap_or_else(|| "[ ]".to_owned()) } else { short(shape) }
}
