//! Names the formats that look like Turtle or RDF/XML and are not read.

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use crate::error::Problem;

const AS_RDF: &str = "save it as Turtle or RDF/XML";

fn refusal(what: &str, remedy: &str) -> Problem {
    Problem::new(format!("this is {what}, which is not read: {remedy}"))
}

/// For XML, before it is parsed: some of these would pass for RDF/XML with another meaning.
pub fn of_xml(text: &str) -> Option<Problem> {
    let mut reader = Reader::from_str(text);
    let mut next_element = || loop {
        match reader.read_event().ok()? {
            Event::Start(element) | Event::Empty(element) => return Some(element),
            Event::Eof => return None,
            _ => {}
        }
    };
    let root = next_element()?;
    let has = |part: &str| root.attributes_raw().contains(part);
    // In RDF/XML, the children of an owl:Ontology are properties, which open in lower case.
    let is_axiom = |child: BytesStart| child.local_name().as_ref().starts_with(char::is_uppercase);
    Some(match root.local_name().as_ref() {
        "Ontology" if has("ontologyIRI") || next_element().is_some_and(is_axiom) => {
            refusal("OWL/XML", AS_RDF)
        }
        "TriX" | "trix" => refusal("TriX", AS_RDF),
        "sparql" => refusal("a SPARQL result", "use a CONSTRUCT query, or export the data"),
        "Workbook" => refusal("an XML spreadsheet", "save the sheet as CSV"),
        "html" => refusal("an HTML page", "give the data itself"),
        "schema" if has("XMLSchema") => refusal("an XML Schema", "give the data itself"),
        _ if has(":xacml:") => refusal("XACML", "write its rules as roles and policies"),
        _ if !has("xmlns") => refusal("plain XML without a namespace", AS_RDF),
        _ => return None,
    })
}

/// For text that has failed to parse as Turtle.
pub fn of_text(text: &str) -> Option<Problem> {
    let mut lines = text.lines().map(str::trim).filter(|it| !it.is_empty() && !it.starts_with('#'));
    let is_directive = |line: &&str| {
        let word = line.split_whitespace().next().unwrap_or_default();
        ["prefix", "base"].iter().any(|directive| directive.eq_ignore_ascii_case(word))
    };
    let first = lines.find(|line| !is_directive(line))?;
    let opens = |words: &[&str]| {
        words
            .iter()
            .any(|word| first.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word)))
    };
    Some(if opens(&["Prefix(", "Ontology("]) {
        refusal("OWL functional syntax", AS_RDF)
    } else if opens(&["Prefix: ", "Ontology: "]) || first == "Ontology:" {
        refusal("OWL Manchester syntax", AS_RDF)
    } else if opens(&["insert ", "delete "]) {
        refusal("a SPARQL update", "send it to /sparql")
    } else if opens(&["select ", "ask ", "construct ", "describe "]) {
        refusal("a SPARQL query", "run it with rolegraph query")
    } else if opens(&["dn: "]) {
        refusal("LDIF", "export the directory as CSV")
    } else if opens(&["---", "%YAML"])
        || first.strip_suffix(':').is_some_and(|key| key.chars().all(char::is_alphabetic))
    {
        refusal("YAML", "convert it to JSON")
    } else {
        return None;
    })
}
