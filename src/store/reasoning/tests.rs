//! Entailment through the write path, under random edits.

use std::collections::BTreeSet;

use crate::decision::{Access, Resource};
use crate::error::Result;
use crate::formats::Document;
use crate::model::{is_managed, switch};
use crate::rdf::{ChangeSet, Graph, Triple, bundled, vocab};
use crate::reasoner::{Facts, Reasoner, RuleIndex};
use crate::store::write::Edit;
use crate::store::{ImportOptions, Outcome, Snapshot, Store, WriteOptions};

const MAPPINGS: &str = concat!(
    include_str!("../../../ontology/mappings/org.ttl"),
    include_str!("../../../ontology/mappings/publish.ttl"),
);
const ROLES: &str = r#"
    ex:reader a om:Role; om:roleName "Reader"; om:assignedToUser ex:u0, ex:u1; om:hasRule ex:read .
    ex:read om:ruleName "Read"; om:ruleEffect om:Allow; om:ruleResources "table"; om:ruleOperations "Read" .
    ex:barred a om:Team; om:teamName "Barred"; om:hasPolicy ex:bar .
    ex:bar a om:Policy; om:policyName "Bar"; om:hasRule ex:deny .
    ex:deny om:ruleName "Deny"; om:ruleEffect om:Deny; om:ruleResources "table"; om:ruleOperations "Read" ."#;
const CONTRACTORS_ARE_BARRED: &str =
    "ex:Contractor rdfs:subClassOf [ owl:onProperty om:memberOf; owl:hasValue ex:barred ] .";

fn turtle(statements: &str) -> String {
    let prefixes =
        vocab::PREFIXES.iter().chain(&vocab::MAPPED_PREFIXES).chain(&[("ex", "urn:ex:")]);
    prefixes.map(|(name, iri)| format!("@prefix {name}: <{iri}> .\n")).collect::<String>()
        + statements
}

fn import(store: &Store, source: Option<&str>, statements: &str) -> Result<Outcome> {
    let options = ImportOptions {
        source: source.map(str::to_owned),
        force: true,
        ..ImportOptions::default()
    };
    store.import(&[Document::new("sample.ttl", turtle(statements))], &options)
}

fn update(store: &Store, delete: &str, insert: &str) -> Result<Outcome> {
    store.write(&WriteOptions::default(), |snapshot| {
        let [delete, insert] =
            [delete, insert].map(|it| ChangeSet::adding(&bundled(&turtle(it))).added);
        let mut edit = Edit::new(snapshot);
        edit.apply(delete, insert)?;
        let (changes, warnings) = edit.finish(snapshot);
        Ok(Edit::draft(snapshot, &changes, warnings))
    })
}

fn may_read(store: &Store, user: &str) -> Access {
    store.snapshot().unwrap().check(user, "Read", Resource::of_type("table")).unwrap()
}

fn lines(graph: &Graph) -> BTreeSet<String> {
    let triples = graph.triples().filter(|it| !is_managed(it.1) && !it.2.is_blank());
    triples
        .map(|(s, p, o)| Triple::new(s, p, o).to_string())
        .filter(|it| it.starts_with("<urn:ex:"))
        .collect()
}

fn person(at: usize) -> String {
    format!(
        "ex:u{at} a foaf:Person; foaf:accountName 'u{at}'; foaf:mbox <mailto:u{at}@example.com> ."
    )
}

/// Statements that are valid in any combination, beside the units.
fn optional_statements() -> Vec<String> {
    let mut all = vec![CONTRACTORS_ARE_BARRED.to_owned(), "ex:t1 org:unitOf ex:t0 .".to_owned()];
    all.push("ex:barred org:hasUnit ex:t0 .".to_owned());
    for at in 0..3 {
        all.extend([
            person(at),
            format!("ex:u{at} a foaf:Person, ex:Contractor; foaf:accountName 'u{at}' ."),
            format!("ex:u{at} a foaf:Person; foaf:accountName 'u{at}'; org:memberOf ex:t1 ."),
            format!("ex:m{at} org:member ex:u{at}; org:organization ex:t1 . {}", person(at)),
        ]);
    }
    all
}

const UNITS: &str = "ex:t0 a org:OrganizationalUnit; skos:prefLabel 'T0'@en, 'Null'@de .
    ex:t1 a org:OrganizationalUnit; skos:prefLabel 'T1' .";

#[test]
fn after_any_syncs_and_reverts_a_store_is_like_a_fresh_one() {
    let (options, mut answers) = (optional_statements(), BTreeSet::new());
    // `local` replaces everything in a store without sources.
    for (seed, source) in [(0, "hr"), (1, "hr"), (2, "local"), (3, "local")] {
        let mut rng = fastrand::Rng::with_seed(seed);
        let load = |store: &Store, people: &str| match source {
            "local" => import(store, Some(source), &[MAPPINGS, UNITS, ROLES, people].concat()),
            _ => import(store, Some(source), &[UNITS, people].concat()),
        };
        let new_store = || {
            let store = Store::in_memory().unwrap();
            import(&store, None, MAPPINGS).unwrap();
            if source != "local" {
                import(&store, Some("git"), ROLES).unwrap();
            }
            store
        };
        let store = new_store();
        for step in 0..8 {
            let people: String = options.iter().filter(|_| rng.usize(..3) == 0).cloned().collect();
            let before = store.snapshot().unwrap();
            let outcome = load(&store, &people).unwrap();
            let place = format!("seed {seed}, step {step}");
            assert!(!load(&store, &people).unwrap().committed, "{place}");
            assert_closure_is_exact(&store);

            let fresh = new_store();
            load(&fresh, &people).unwrap();
            let [now, expected] = [&store, &fresh].map(|it| it.snapshot().unwrap());
            let replayed = Snapshot::empty(&now.base_iri, now.indexing()).changed(&whole(&now));
            assert_eq!(lines(now.inferred()), lines(replayed.inferred()), "{place}");
            assert_eq!(lines(&now.model.stated), lines(&replayed.model.stated), "{place}");
            // A leaver's stand-in keeps the name that they had.
            let facts = |it: &Snapshot| -> BTreeSet<String> {
                lines(&it.model.graph).into_iter().filter(|it| !it.contains("Name> ")).collect()
            };
            assert_eq!(facts(&now), facts(&expected), "{place}");
            for user in ["u0", "u1", "u2"] {
                assert_eq!(may_read(&store, user), may_read(&fresh, user), "{place}: {user}");
                answers.insert(format!("{:?}", may_read(&store, user)));
            }
            if outcome.committed && step > 0 && rng.usize(..3) == 0 {
                store
                    .revert(outcome.revision.to_string().parse().unwrap(), &WriteOptions::default())
                    .unwrap();
                assert_eq!(facts(&store.snapshot().unwrap()), facts(&before), "{place}");
            }
        }
    }
    assert_eq!(answers.len(), 3, "{answers:?}");
}

/// Compares the closure that writes have maintained with one computed from the start.
#[track_caller]
fn assert_closure_is_exact(store: &Store) {
    let model = &store.snapshot().unwrap().model;
    let facts = Facts::new(&model.stated, Graph::empty());
    let mut reasoner = Reasoner::new(facts, &model.reasoning.axioms().rules, usize::MAX);
    assert!(reasoner.update(&RuleIndex::default(), &ChangeSet::default()).is_ok());
    let expected = reasoner.facts.entailed_changes(|_| true).added.into_iter().chain([switch()]);
    let stored = ChangeSet::adding(&model.reasoning.closure).added;
    assert_eq!(BTreeSet::from_iter(stored), BTreeSet::from_iter(expected));
}

fn whole(snapshot: &Snapshot) -> ChangeSet {
    let graphs =
        snapshot.model.reasoning.graphs().map(|(name, it)| (name.clone(), ChangeSet::adding(it)));
    ChangeSet { graphs: graphs.into(), ..ChangeSet::adding(&snapshot.model.graph) }
}

#[test]
fn an_entailed_fact_is_removed_only_with_its_premises_or_outlasts_them_if_stated() {
    for source in [None, Some("git")] {
        let store = Store::in_memory().unwrap();
        import(&store, None, &[MAPPINGS, CONTRACTORS_ARE_BARRED, &person(0)].concat()).unwrap();
        import(&store, source, ROLES).unwrap();
        let (premise, fact) = ("ex:u0 a ex:Contractor .", "ex:u0 om:memberOf ex:barred .");
        update(&store, "", premise).unwrap();
        assert_eq!(may_read(&store, "u0"), Access::Deny);
        let refusal = update(&store, fact, "").unwrap_err().to_string();
        assert!(refusal.contains("<urn:ex:u0> a <urn:ex:Contractor>  (stated"), "{refusal}");

        assert!(update(&store, "", fact).unwrap().committed);
        update(&store, premise, "").unwrap();
        assert_eq!(may_read(&store, "u0"), Access::Deny);
        update(&store, fact, "").unwrap();
        assert_eq!(may_read(&store, "u0"), Access::Allow);

        // A source's assignment holds again for a rehired user, and `local`'s does not.
        update(&store, &person(0), "").unwrap();
        assert_eq!(may_read(&store, "u0"), Access::NotAllow, "{source:?}");
        update(&store, "", &person(0)).unwrap();
        assert_eq!(may_read(&store, "u0").is_allowed(), source.is_some());
        assert_closure_is_exact(&store);
    }
}

#[test]
fn axioms_reach_an_entity_through_its_other_iris_spellings_and_extension() {
    let store = Store::in_memory().unwrap();
    let users = r#"ex:u0 a om:User; om:userName "u0"; owl:sameAs ex:hr0 . ex:u1 a om:User; om:userName "u1" .
        ex:staffs rdfs:subPropertyOf om:hasMember .
        [ owl:onProperty <https://open-metadata.org/schema/extension/agency>; owl:hasValue true ]
            rdfs:subClassOf ex:Contractor ."#;
    import(&store, None, &[ROLES, users, CONTRACTORS_ARE_BARRED].concat()).unwrap();
    let extension = r#"ex:u1 om:extension '{"agency":true}'^^rdf:JSON ."#;
    for (user, premise) in [
        ("u0", "ex:barred ex:staffs ex:hr0 ."),
        ("u0", "ex:hr0 a ex:Contractor ."),
        ("u1", extension),
    ] {
        update(&store, "", premise).unwrap();
        assert_eq!(may_read(&store, user), Access::Deny, "{premise}");
        let proof = store.snapshot().unwrap().why(
            &format!("<urn:ex:{user}>"),
            "om:effectiveTeam",
            "<urn:ex:barred>",
        );
        let steps = proof.unwrap().steps;
        assert!(steps.iter().all(|it| it.rule.is_none() || !it.premises.is_empty()), "{steps:?}");
        update(&store, premise, "").unwrap();
        assert_eq!(may_read(&store, user), Access::Allow, "{premise}");
    }
}

#[test]
fn an_attribute_of_an_unnamed_node_is_refused_unless_the_node_is_entailed_to_be_an_entity() {
    let store = Store::in_memory().unwrap();
    let people = [MAPPINGS, &person(0), "ex:u0 om:isBot true ."].concat();
    let refusal = import(&store, None, &[&people, "ex:typo om:isBot true ."].concat()).unwrap_err();
    assert!(
        refusal.to_string().contains("<urn:ex:typo>: it has om:isBot, but is not stored"),
        "{refusal}"
    );
    assert_eq!(import(&store, None, &people).unwrap().warnings, []);
}
