//! An export holds the whole graph: for another store, for the same one and for other parsers.

use std::collections::BTreeSet;

use oxigraph::io::{JsonLdProfileSet, RdfFormat, RdfParser};
use oxigraph::model::{Literal, Term};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{Config, RngSeed};
use rio_api::parser::TriplesParser;
use rolegraph::{Document, Format, ImportOptions, Store};
use sophia_api::term::{BnodeId, SimpleTerm, Term as _};

const FORMATS: [Format; 5] =
    [Format::Turtle, Format::JsonLd, Format::NTriples, Format::RdfXml, Format::Json];

const PREFIXES: &str = "
    @prefix om: <https://open-metadata.org/schema/> .
    @prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
    @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
    @prefix owl: <http://www.w3.org/2002/07/owl#> .
    @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
    @prefix x: <https://example.com/> .
";

/// Links that a sample may have. Some lead to nodes that it does not describe.
const LINKS: &[&str] = &[
    "x:role0 om:includesPolicy x:policy0, x:policy1 .",
    "x:role1 om:includesPolicy x:undescribed .",
    "x:role0 om:assignedToUser x:user0, x:user1 ; om:assignedToTeam x:team0 .",
    "x:role1 om:disabled true ; om:roleType om:CustomRole .",
    "x:policy0 om:enabled false ; om:hasOwner x:team1 .",
    "x:user0 om:memberOf x:team0, x:team1 ; om:email 'a@example.com' ; om:isBot false .",
    "x:user1 om:deleted true ; om:version 2.0 ; om:updatedAt 1704240000000 ; om:updatedBy 'é' .",
    "x:team0 om:hasParent x:team1 ; om:hasPolicy x:policy1 ; om:teamType om:GroupType .",
    "x:asset0 om:hasOwner x:user0, x:team0 ; om:createdBy x:user1 ; om:hasReviewer x:user0 .",
    "x:user0 owl:sameAs <urn:example:alias> .",
    "x:user1 a x:Employee .",
    "x:Special rdfs:subClassOf om:Role . x:special a x:Special ; om:roleName 'Special' .",
    "x:sign a om:Operation ; om:operationName 'Sign' ; om:covers om:Read .",
    "[] a om:Team ; om:teamName 'No IRI' ; x:note [ x:text 'on a minted IRI' ] .",
    "x:role0 om:hasRule x:rule . x:rule a om:AccessRule ; om:ruleName 'Noted' ; x:note [] ;
        om:ruleResources 'all' ; om:ruleOperations 'Read' ; om:ruleEffect om:Deny .",
    "<xsd:role> a om:Role ; om:roleName 'Odd IRI' ; om:hasRule [ a om:AccessRule, x:Reviewed ;
        om:ruleName 'R' ; om:ruleResources 'all' ; om:ruleOperations 'All' ; om:ruleEffect om:Deny ] .",
    "x:asset1 om:hasAssignee x:user1 ; om:hasOwner x:nobody . x:nobody a om:Team .",
    "x:team1 om:fullyQualifiedName 'other.name' ; owl:sameAs [] ; a 'literal', [] .",
    "[] a om:Operation ; om:operationName 'Seal' . om:Read rdfs:label 'lire'@fr .",
    "x:thing x:list ( 1 1 ( 'a' ) x:role0 ) .",
    "x:thing x:twin [ x:value 1 ], [ x:value 1 ] .",
    "_:ring0 x:next _:ring1 . _:ring1 x:next _:ring0 .",
];

const EXTENSIONS: &[&str] = &[
    "{}",
    r#"{"a":1.5,"b":[true,null,"é"]}"#,
    r#"{"z":1.50,"a":{"y":12345678901234567890,"b":"\u0001"}}"#,
    r#"{"@context":"https://example.com/","@id":"x"}"#,
];

fn quoted(text: &str) -> String {
    Literal::new_simple_literal(text).to_string()
}

/// Text with the characters that some format has to escape.
fn text() -> impl Strategy<Value = String> {
    "[a/#%@:_\"'\\\\<&>\\]\r\n\t é\u{2028}😀]{0,6}"
}

/// A quoted name that no other `number` gives.
fn name(number: usize) -> impl Strategy<Value = String> {
    "[aB/#%@:_\"'\\\\<&> é😀]{0,6}".prop_map(move |text| quoted(format!("{text}{number}").trim()))
}

fn rule(number: usize) -> impl Strategy<Value = String> {
    let conditions = ["", "; om:ruleCondition \"!isOwner || matchAnyTag('a''<b')\""];
    let operations = ["'Read'", "'ViewAll', 'EditTags'"];
    (
        name(number),
        select(operations.to_vec()),
        select(&["Allow", "Deny"]),
        select(conditions.to_vec()),
    )
        .prop_map(|(name, operations, effect, condition)| {
            format!(
                "[ a om:AccessRule ; om:ruleName {name} ; om:ruleResources 'table', 'topic' ;
                om:ruleOperations {operations} ; om:ruleEffect om:{effect} {condition} ]"
            )
        })
}

/// The entity `x:{stem}{number}`. `head` gives its class and ends with its name property.
fn entity(stem: &'static str, head: &'static str, number: usize) -> BoxedStrategy<String> {
    let optional = [
        text().prop_map(|text| format!("om:description {}", quoted(&text))).boxed(),
        text().prop_map(|text| format!("om:displayName {}", quoted(&text))).boxed(),
        (name(0), name(1)).prop_map(|(a, b)| format!("om:hasTag {a}, {b}")).boxed(),
        select(EXTENSIONS).prop_map(|j| format!("om:extension {}^^rdf:JSON", quoted(j))).boxed(),
    ];
    let mut optional = optional.to_vec();
    if matches!(stem, "role" | "policy") {
        optional.extend([0, 1].map(|n| rule(n).prop_map(|r| format!("om:hasRule {r}")).boxed()));
    }
    let optional: Vec<_> = optional.into_iter().map(prop::option::of).collect();
    let described = (name(number), optional).prop_map(move |(name, optional)| {
        let optional: Vec<String> = optional.into_iter().flatten().collect();
        format!("x:{stem}{number} a {head} {name} ; {} .", optional.join(" ; "))
    });
    described.boxed()
}

fn foreign_triple() -> impl Strategy<Value = String> {
    let nodes = select(&["x:role0", "x:user0", "x:thing", "_:a", "_:0", "<xsd:x>", "<urn:x:é&'>"]);
    let predicates = select(&["x:note", "rdfs:seeAlso", "<name:x>", "<http://example.com/?a&b>"]);
    let suffixes = select(&["", "@en-GB", "^^x:type", "^^<owl:x>"]);
    let typed = select(&["01", "1.0", "1e3", "true", "'7'^^xsd:long", "'many'^^xsd:integer"]);
    let objects = prop_oneof![
        nodes.clone().prop_map(String::from),
        typed.prop_map(String::from),
        (text(), suffixes).prop_map(|(text, suffix)| quoted(&text) + suffix),
    ];
    (nodes, predicates, objects).prop_map(|(s, p, o)| format!("{s} {p} {o} ."))
}

/// A valid organisation in Turtle, without the prefixes.
fn organisations() -> impl Strategy<Value = String> {
    let kinds = [
        ("role", "om:Role ; om:roleName"),
        ("policy", "om:Policy ; om:policyName"),
        ("user", "om:User ; om:userName"),
        ("team", "om:Team ; om:teamName"),
        ("asset", "om:DataAsset ; om:resourceType 'table' ; om:fullyQualifiedName"),
    ];
    let entities: Vec<_> =
        kinds.iter().flat_map(|(stem, head)| [0, 1].map(|n| entity(stem, head, n))).collect();
    (entities, subsequence(LINKS, 0..=LINKS.len()), vec(foreign_triple(), 0..8)).prop_map(
        |(entities, links, foreign)| {
            [entities.join("\n"), links.join("\n"), foreign.join("\n")].join("\n")
        },
    )
}

fn import(store: &Store, format: Format, document: &str) {
    let documents = [Document::new("sample", document.as_bytes().to_vec()).with_format(format)];
    if let Err(error) = store.import(&documents, &ImportOptions::default()) {
        panic!("{format} is refused: {error}");
    }
}

fn store_of(format: Format, document: &str) -> Store {
    let store = Store::in_memory().unwrap();
    import(&store, format, document);
    store
}

fn export(store: &Store, format: Format) -> String {
    let mut bytes = Vec::new();
    store.snapshot().unwrap().export(format, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn canonical_lines(store: &Store) -> BTreeSet<String> {
    let mut bytes = Vec::new();
    store.snapshot().unwrap().export_canonical(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap().lines().map(String::from).collect()
}

fn revision(store: &Store) -> u64 {
    store.snapshot().unwrap().revision()
}

/// Isomorphism asks only which terms are blank and which are equal, so others become their spelling.
fn to_sophia(term: &Term) -> SimpleTerm<'static> {
    match term {
        Term::BlankNode(blank) => BnodeId::new(blank.as_str()).unwrap().into_term(),
        _ => term.to_string().as_str().into_term(),
    }
}

fn read_by_rio(turtle: &str) -> BTreeSet<[SimpleTerm<'static>; 3]> {
    let mut triples = BTreeSet::new();
    let mut parser = rio_turtle::TurtleParser::new(turtle.as_bytes(), None);
    let parsed = parser.parse_all(&mut |triple| {
        let rio_api::model::Triple { subject, predicate, object } = triple;
        let terms = [subject.to_string(), predicate.to_string(), object.to_string()];
        triples.insert(terms.map(|term| to_sophia(&term.parse().unwrap())));
        Ok::<(), rio_turtle::TurtleError>(())
    });
    parsed.unwrap();
    triples
}

fn read_by_oxigraph(json_ld: &str) -> BTreeSet<[SimpleTerm<'static>; 3]> {
    let format = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };
    let quads = RdfParser::from_format(format).for_slice(json_ld).map(Result::unwrap);
    quads.map(|q| [q.subject.into(), q.predicate.into(), q.object].map(|t| to_sophia(&t))).collect()
}

proptest! {
    #![proptest_config(Config {
        cases: 16,
        max_shrink_time: 10_000,
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn an_export_gives_a_new_store_the_same_graph(turtle in organisations()) {
        let store = store_of(Format::Turtle, &(PREFIXES.to_owned() + &turtle));
        let original = canonical_lines(&store);
        for format in FORMATS {
            let copy = canonical_lines(&store_of(format, &export(&store, format)));
            let (lost, gained) = (&original - &copy, &copy - &original);
            prop_assert!(original == copy, "{format} loses {lost:#?} and gains {gained:#?}");
        }
    }

    #[test]
    fn an_export_changes_nothing_in_its_own_store(turtle in organisations()) {
        let store = store_of(Format::Turtle, &(PREFIXES.to_owned() + &turtle));
        let (before, original) = (revision(&store), canonical_lines(&store));
        for format in FORMATS {
            import(&store, format, &export(&store, format));
            let changed = &canonical_lines(&store) ^ &original;
            prop_assert_eq!(revision(&store), before, "{} changes {:#?}", format, changed);
        }
    }

    #[test]
    fn other_parsers_read_turtle_and_json_ld_as_one_graph(turtle in organisations()) {
        let store = store_of(Format::Turtle, &(PREFIXES.to_owned() + &turtle));
        let from_turtle = read_by_rio(&export(&store, Format::Turtle));
        let from_json_ld = read_by_oxigraph(&export(&store, Format::JsonLd));
        prop_assert_eq!(from_turtle.len(), canonical_lines(&store).len());
        prop_assert!(sophia_isomorphism::isomorphic_graphs(&from_turtle, &from_json_ld).unwrap());
    }
}
