use oxigraph::io::{JsonLdProfileSet, RdfFormat, RdfParser};
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::{Literal, NamedNodeRef};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use super::*;
use crate::model::Kind;
use crate::rdf::{ChangeSet, Node, Triple, vocab};

const SAMPLE: &str = r#"
    x:ann a om:User, x:Person ; om:userName "ann" ; om:fullyQualifiedName "ann" ; om:id "2" ;
        om:displayName "Ann" ; om:memberOf x:ops ; x:age 41 .
    x:ops a om:Team ; om:teamName "Ops" ; om:fullyQualifiedName "Ops" ; om:id "3" .
    x:sign a om:Operation ; om:operationName "Sign" ; om:covers om:Read .
    x:rule a om:AccessRule ; om:ruleEffect om:Deny ; om:ruleName "No" ;
        om:ruleOperations "Update", "Delete" ; om:ruleResources "table" .
    x:role om:version 1.0 ; om:updatedAt 17 ; om:assignedToUser x:ann ; om:hasRule x:rule ;
        om:extension '{"z":1.50,"a":[]}'^^rdf:JSON ; om:disabled false ;
        om:roleType om:CustomRole ; om:fullyQualifiedName "Zed" ; om:roleName "Zed" ; om:id "1" ;
        a om:Role .
"#;

fn read(text: &str, format: RdfFormat) -> Graph {
    let quads = RdfParser::from_format(format).for_slice(text);
    let quads = quads.map(|quad| quad.unwrap_or_else(|error| panic!("{error}\n{text}")));
    quads
        .map(|q| Triple::new(&Node::new(q.subject), &Node::new(q.predicate), &Node::new(q.object)))
        .collect()
}

fn graph(turtle: &str) -> Graph {
    let (om, rdf) = (vocab::OM, vocab::RDF);
    let text = format!("PREFIX x: <urn:x:> PREFIX om: <{om}> PREFIX rdf: <{rdf}> {turtle}");
    read(&text, RdfFormat::Turtle)
}

fn model(turtle: &str) -> Model {
    Model::default().changed(&ChangeSet::adding(&graph(turtle))).0
}

fn text(write: impl FnOnce(&mut dyn Write) -> Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn exported_json(turtle: &str, format: Format) -> Value {
    text(|out| export(&model(turtle), format, out)).parse().unwrap()
}

#[test]
fn turtle_is_grouped_by_kind_with_fields_in_table_order() {
    let written = text(|out| write_graph(&graph(SAMPLE), Format::Turtle, out));
    let expected = r#"
<urn:x:role> a om:Role ;
    om:id "1" ;
    om:roleName "Zed" ;
    om:fullyQualifiedName "Zed" ;
    om:roleType om:CustomRole ;
    om:hasRule <urn:x:rule> ;
    om:assignedToUser <urn:x:ann> ;
    om:disabled false ;
    om:extension "{\"z\":1.50,\"a\":[]}"^^rdf:JSON ;
    om:version 1.0 ;
    om:updatedAt 17 .

<urn:x:rule> a om:AccessRule ;
    om:ruleName "No" ;
    om:ruleResources "table" ;
    om:ruleOperations "Delete", "Update" ;
    om:ruleEffect om:Deny .

<urn:x:ann> a om:User, <urn:x:Person> ;
"#;
    assert!(written.contains(expected), "{written}");
}

#[test]
fn a_role_in_json_ld_reads_like_the_specification() {
    let document = exported_json(SAMPLE, Format::JsonLd);
    let role = json!({
        "@type": "Role", "@id": "urn:x:role", "id": "1", "name": "Zed",
        "fullyQualifiedName": "Zed", "roleType": "Custom",
        "rules": [{
            "@type": "AccessRule", "@id": "urn:x:rule", "name": "No", "resources": ["table"],
            "operations": ["Delete", "Update"], "effect": "Deny",
        }],
        "users": ["urn:x:ann"], "disabled": false,
        "om:extension": {"@value": r#"{"z":1.50,"a":[]}"#, "@type": "rdf:JSON"},
        "version": "1.0", "updatedAt": 17,
    });
    assert_eq!(document["@graph"][0].to_string(), role.to_string());
    assert_eq!(document["@graph"][1]["teams"], json!(["urn:x:ops"]));

    let sorted = r#"x:a om:extension '{"a":1.5,"b":"é"}'^^rdf:JSON ."#;
    let document = exported_json(sorted, Format::JsonLd);
    assert_eq!(document["@graph"][0]["extension"], json!({"a": 1.5, "b": "é"}));
}

#[test]
fn plain_json_carries_fields_and_lists_the_other_triples() {
    let document = exported_json(SAMPLE, Format::Json);
    let role = concat!(
        r#"{"iri":"urn:x:role","id":"1","name":"Zed","fullyQualifiedName":"Zed","#,
        r#""roleType":"Custom","policies":[],"rules":[{"iri":"urn:x:rule","name":"No","#,
        r#""resources":["table"],"operations":["Delete","Update"],"effect":"Deny"}],"#,
        r#""users":[{"id":"2","type":"user","name":"ann","fullyQualifiedName":"ann","#,
        r#""displayName":"Ann"}],"teams":[],"disabled":false,"owners":[],"tags":[],"domains":[],"#,
        r#""extension":{"z":1.50,"a":[]},"version":1.0,"updatedAt":17}"#,
    );
    assert_eq!(document["roles"][0].to_string(), role);
    let sign = json!({"iri": "urn:x:sign", "name": "Sign", "covers": ["Read"]});
    assert_eq!(document["operations"], json!([sign]));
    assert_eq!(document["policies"], json!([]));
    let triples = [
        format!("<urn:x:ann> {} {} .", *vocab::TYPE, *vocab::USER),
        format!("<urn:x:ann> {} <urn:x:Person> .", *vocab::TYPE),
        format!("<urn:x:ann> <urn:x:age> \"41\"^^{} .", xsd::INTEGER),
    ];
    assert_eq!(document["triples"], json!(triples));
}

#[test]
fn plain_json_loses_nothing_that_fits_no_field() {
    let turtle = r#"x:r a om:Role ; om:roleName "r" ; om:displayName "a", "b" ; om:description "c"@en ;
        om:extension '{ }'^^rdf:JSON ; om:includesPolicy x:none . x:unheld a om:AccessRule ."#;
    let document = exported_json(turtle, Format::Json);
    assert_eq!(document["triples"].as_array().unwrap().len(), graph(turtle).triples().count() - 2);
}

#[test]
fn single_fields_include_the_inverse_ones() {
    let (model, ann) = (model(SAMPLE), Node::iri("urn:x:ann"));
    let value = |name| field_value(&model, &ann, Kind::User.field(name).unwrap());
    let role = json!({"id": "1", "type": "role", "name": "Zed", "fullyQualifiedName": "Zed"});
    assert_eq!(reference(&model, &Node::iri("urn:x:role")), role);
    assert_eq!(value("roles"), Some(json!([role])));
    assert_eq!(value("tags"), Some(json!([])));
    assert_eq!(value("email"), None);
}

#[test]
fn a_format_refuses_what_it_cannot_hold_and_writes_nothing() {
    for (turtle, format, cause) in [
        ("x:a <http://example.com/1> 1 .", Format::RdfXml, "<http://example.com/1> as a property"),
        ("x:a rdf:li 1 .", Format::RdfXml, "#li> as a property"),
        (r#"x:a om:description "\u0001" ."#, Format::RdfXml, "U+0001 in om:description"),
        ("", Format::Json, "use turtle"),
    ] {
        let mut written = Vec::new();
        let error = write_graph(&graph(turtle), format, &mut written).unwrap_err().to_string();
        assert!(error.contains(cause) && written.is_empty(), "{error}");
    }
}

#[test]
fn a_failing_sink_is_an_error() {
    for format in Format::ALL {
        let result = export(&model(SAMPLE), format, &mut [0; 10].as_mut_slice());
        assert!(matches!(result, Err(Error::Io(_))), "{format}");
    }
}

#[test]
fn the_canonical_form_is_that_of_the_library_for_the_whole_graph() {
    use sophia_api::term::{BnodeId, IriRef, SimpleTerm, Term};
    let graph = graph("x:a x:p _:m, x:b, 'é\\n' . _:m x:p _:n . _:n x:p _:m . _:o x:p _:n .");
    let term = |node: &Node| -> SimpleTerm<'static> {
        match node.as_iri() {
            Some(iri) => IriRef::new(iri).unwrap().into_term(),
            None if node.is_blank() => BnodeId::new(node.value()).unwrap().into_term(),
            None => node.value().into_term(),
        }
    };
    let quads: std::collections::BTreeSet<_> =
        graph.triples().map(|(s, p, o)| ([s, p, o].map(term), None)).collect();
    let mut expected = Vec::new();
    sophia_c14n::rdfc10::normalize(&quads, &mut expected).unwrap();
    assert_eq!(text(|out| canonical(&graph, out)).as_bytes(), expected);
}

#[test]
fn a_long_chain_of_alike_blank_nodes_is_refused_and_not_a_crash() {
    let list = graph(&format!("x:a x:p ({}) .", "1 ".repeat(1000)));
    let error = canonical(&list, &mut Vec::new()).unwrap_err();
    assert!(error.to_string().contains("look alike"), "{error}");
}

fn iris(extra: &[&str]) -> Vec<Node> {
    let om = ["name", "rules", "Role", "System", "a.b", "x/y", "//z", "@id", "é"];
    let om = om.map(|local| Node::iri([vocab::OM, local].concat()));
    let other = ["om:roleName", "xsd:string", "name:x", "urn:x:a", "http://example.com/?a&b='c'd"];
    om.into_iter().chain(other.iter().chain(extra).map(|iri| Node::iri(*iri))).collect()
}

fn literals() -> impl Strategy<Value = Node> {
    let lexicals = prop_oneof![
        select(
            &["true", "1", "0", "-0", "01", "1.0", "1.", "1e3", "9007199254740993", "", " "][..]
        )
        .prop_map(String::from),
        "[a@_:\"\\\\<&>\\]\r\n\t é\u{85}\u{7F}😀]{0,5}",
    ];
    let odd = ["om:x", "urn:x:type"].map(NamedNodeRef::new_unchecked);
    let usual = [xsd::STRING, xsd::BOOLEAN, xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE];
    let datatypes = [&usual[..], &usual, &odd, &[rdf::XML_LITERAL, vocab::RDF_JSON]].concat();
    let tagged = |text| Node::new(Literal::new_language_tagged_literal(text, "en-gb").unwrap());
    let objects = [
        "{}",
        "[1]",
        r#"{"a":[1,0.5,null,"é\n\"/"],"b":{"c":true}}"#,
        r#"{"b":1,"a":2}"#,
        r#"{"a":1.0}"#,
        r#"{"a":-0}"#,
        r#"{"a":0.0000001}"#,
        r#"{"a":9007199254740993}"#,
        r#"{"a":"\u001f"}"#,
        r#"{"@id":"x"}"#,
        r#"{"a": 1}"#,
    ];
    prop_oneof![
        4 => (lexicals.clone(), select(datatypes)).prop_map(|(text, of)| Node::typed(text, of)),
        1 => lexicals.prop_map(tagged),
        1 => select(objects.to_vec()).prop_map(|object| Node::typed(object, vocab::RDF_JSON)),
    ]
}

/// Graphs that mix the vocabulary with itself and with awkward terms, heedless of validity.
fn graphs() -> impl Strategy<Value = Vec<Triple>> {
    let few = ["urn:x:a", "urn:x:b", "urn:x:c"].map(Node::iri).to_vec();
    let blanks = ["b", "0a", "x-0a", "a.b", "é:"].map(Node::blank).to_vec();
    let terms: Vec<Node> = vocab::terms().collect();
    let subjects = prop_oneof![
        12 => select(few.clone()),
        3 => select(blanks),
        1 => select(iris(&[vocab::OM, "http://example.com/a/../b"])),
    ];
    let predicates = prop_oneof![
        6 => select(terms.clone()),
        2 => select([&*vocab::HAS_RULE, &vocab::EXTENSION, &vocab::TYPE].map(Node::clone).to_vec()),
        1 => select(iris(&[])),
    ];
    let objects = prop_oneof![2 => subjects.clone(), 1 => select(terms), 3 => literals()];
    let classes = Kind::ALL.into_iter().chain([Kind::Rule, Kind::Rule, Kind::Role]);
    let classes = select(classes.map(|kind| kind.class().clone()).collect::<Vec<_>>());
    let triple = prop_oneof![
        8 => (subjects.clone(), predicates, objects).prop_map(|(s, p, o)| Triple::new(&s, &p, &o)),
        2 => (subjects, classes).prop_map(|(s, class)| Triple::new(&s, &vocab::TYPE, &class)),
        1 => (select(few.clone()), select(few))
            .prop_map(|(holder, rule)| Triple::new(&holder, &vocab::HAS_RULE, &rule)),
    ];
    prop::collection::vec(triple, 0..24)
}

proptest! {
    #![proptest_config(Config {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn any_graph_reads_back_exactly(triples in graphs()) {
        let graph = Graph::from_iter(triples);
        let expected = text(|out| canonical(&graph, out));
        for (format, syntax) in [
            (Format::Turtle, RdfFormat::Turtle),
            (Format::NTriples, RdfFormat::NTriples),
            (Format::RdfXml, RdfFormat::RdfXml),
            (Format::JsonLd, RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }),
        ] {
            let written = text(|out| write_graph(&graph, format, out));
            let found = text(|out| canonical(&read(&written, syntax), out));
            prop_assert_eq!(&found, &expected, "{}", format);
        }
    }
}
