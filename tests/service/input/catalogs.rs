//! One catalog gives the same answers as OpenMetadata's JSON, CSV and RDF.

use std::collections::BTreeSet;

use fastrand::Rng;
use rolegraph::{Access, Document, ImportOptions, Resource, Store};
use serde_json::{Value, json};

use crate::support::{Sandbox, assert_contains};

const USERS: [&str; 3] = ["sample.one", "sample.two", "three"];
const DOMAINS: [&str; 2] = ["Money", "\"eu.retail\""];
/// Each with its column in CSV and its property in RDF.
const TAGS: [(&str, &str, &str); 3] = [
    ("PII.Sensitive", "tags", "hasTag"),
    ("Terms.\"pay.gross\"", "glossaryTerms", "hasGlossaryTerm"),
    ("Tier.Tier1", "tiers", "hasTier"),
];
const TYPES: [(&str, &str); 4] = [
    ("databaseService", "services/databaseServices"),
    ("database", "databases"),
    ("databaseSchema", "databaseSchemas"),
    ("table", "tables"),
];
/// Each operation is allowed under one condition, so a decision shows one attribute.
const RULES: [(&str, &str); 8] = [
    ("Delete", "isOwner()"),
    ("EditOwners", "noOwner()"),
    ("EditTags", "hasDomain()"),
    ("ViewSampleData", "matchAnyTag('PII.Sensitive')"),
    ("ViewTests", "matchAnyTag('Terms.\"pay.gross\"')"),
    ("ViewUsage", "matchAnyTag('Tier.Tier1')"),
    ("ViewQueries", "matchAnyServiceTag('PII.Sensitive')"),
    ("Deploy", "matchAnyServiceName('s.1')"),
];

/// Users, domains and tags are positions in the lists above, and the parent one in the catalog.
struct Asset {
    depth: usize,
    parent: Option<usize>,
    name: String,
    qualified_name: String,
    owner: Option<usize>,
    domain: Option<usize>,
    tags: Vec<usize>,
    /// Of a column within a column.
    column_tags: Vec<usize>,
}

fn random_catalog(rng: &mut Rng) -> Vec<Asset> {
    let mut assets: Vec<Asset> = Vec::new();
    for at in 0..14 {
        let parents: Vec<usize> = (0..at).filter(|it| assets[*it].depth < 3).collect();
        let parent = rng.choice(parents.iter().rev().take(3).copied()).filter(|_| at > 1);
        let name = if rng.bool() { format!("s.{at}") } else { format!("s{at}") };
        let segment = if name.contains('.') { format!("\"{name}\"") } else { name.clone() };
        let above = parent.map(|it| format!("{}.", assets[it].qualified_name)).unwrap_or_default();
        let depth = parent.map_or(0, |it| assets[it].depth + 1);
        let mut tags = || (0..TAGS.len()).filter(|_| rng.u8(..4) == 0).collect::<Vec<_>>();
        let (tags, column_tags) = (tags(), if depth == 3 { tags() } else { Vec::new() });
        assets.push(Asset {
            depth,
            parent,
            name,
            qualified_name: above + &segment,
            owner: Some(rng.usize(..9)).filter(|it| *it < USERS.len()),
            domain: Some(rng.usize(..6)).filter(|it| *it < DOMAINS.len()),
            tags,
            column_tags,
        });
    }
    assets
}

/// An asset and those above it, nearest first.
fn lineage<'a>(assets: &'a [Asset], asset: &'a Asset) -> impl Iterator<Item = &'a Asset> {
    std::iter::successors(Some(asset), |it| it.parent.map(|at| &assets[at]))
}

fn service<'a>(assets: &'a [Asset], asset: &'a Asset) -> &'a Asset {
    lineage(assets, asset).last().unwrap()
}

/// A service keeps its owner to itself.
fn owner(assets: &[Asset], asset: &Asset) -> Option<usize> {
    let passing = lineage(assets, asset).filter(|it| it.depth > 0);
    asset.owner.or(passing.filter_map(|it| it.owner).next())
}

fn domain(assets: &[Asset], asset: &Asset) -> Option<usize> {
    lineage(assets, asset).find_map(|it| it.domain)
}

fn is_allowed(assets: &[Asset], asset: &Asset, user: usize, operation: &str) -> bool {
    let has_tag = |tag| asset.tags.contains(&tag) || asset.column_tags.contains(&tag);
    match operation {
        "Delete" => owner(assets, asset) == Some(user),
        "EditOwners" => owner(assets, asset).is_none(),
        "EditTags" => domain(assets, asset).is_none_or(|it| it == user),
        "ViewSampleData" => has_tag(0),
        "ViewTests" => has_tag(1),
        "ViewUsage" => has_tag(2),
        "ViewQueries" => service(assets, asset).tags.contains(&0),
        _ => service(assets, asset).name == "s.1",
    }
}

fn id(number: usize) -> String {
    format!("00000000-0000-4000-8000-{number:012}")
}

fn people() -> String {
    let rules = RULES.map(|(operation, condition)| {
        json!({"name": operation, "effect": "allow", "resources": ["all"],
            "operations": [operation], "condition": condition})
    });
    let users = USERS.iter().enumerate().map(|(at, name)| {
        json!({"id": id(100 + at), "name": name, "domains": Vec::from_iter(DOMAINS.get(at))})
    });
    json!({"users": users.collect::<Value>(), "roles": [{"name": "R", "rules": rules, "users": USERS}]})
        .to_string()
}

/// The server spells out what is inherited.
fn as_json(assets: &[Asset]) -> String {
    let labels =
        |tags: &[usize]| tags.iter().map(|it| json!({"tagFQN": TAGS[*it].0})).collect::<Value>();
    let entities = assets.iter().enumerate().map(|(at, asset)| {
        let owners = owner(assets, asset).map(|it| json!({"type": "user", "id": id(100 + it)}));
        let domains = domain(assets, asset).map(|it| json!({"fullyQualifiedName": DOMAINS[it]}));
        let mut entity = json!({
            "href": format!("https://catalog.example.com/api/v1/{}/{}", TYPES[asset.depth].1, id(at)),
            "id": id(at), "name": asset.name, "fullyQualifiedName": asset.qualified_name,
            "updatedAt": 1, "owners": Vec::from_iter(owners), "domains": Vec::from_iter(domains),
            "tags": labels(&asset.tags),
            "columns": [{"children": [{"tags": labels(&asset.column_tags)}]}],
        });
        if asset.depth > 0 {
            entity["service"] = json!({"type": TYPES[0].0, "name": service(assets, asset).name});
        }
        entity
    });
    json!({"data": entities.collect::<Value>()}).to_string()
}

fn as_csv(assets: &[Asset], rng: &mut Rng) -> String {
    let row = |asset: &Asset, resource_type: &str, path: &str, tags: &[usize]| {
        let is_own = path.is_empty();
        let owner = asset.owner.filter(|_| is_own).map(|it| format!("user:{}", USERS[it]));
        let domain = asset.domain.filter(|_| is_own).map_or("", |it| DOMAINS[it]);
        let tags = [0, 1, 2].map(|at| if tags.contains(&at) { TAGS[at].0 } else { "" });
        let (owner, name) = (owner.unwrap_or_default(), format!("{}{path}", asset.qualified_name));
        let cells = [&asset.name, "", &owner, domain, resource_type, &name].into_iter().chain(tags);
        cells.map(|cell| format!("\"{}\"", cell.replace('"', "\"\""))).collect::<Vec<_>>().join(",")
    };
    let mut rows = Vec::new();
    for asset in assets {
        rows.push(row(asset, TYPES[asset.depth].0, "", &asset.tags));
        if asset.depth == 3 {
            rows.push(row(asset, "column", ".home", &[]));
            rows.push(row(asset, "column", ".home.\"a.b\"", &asset.column_tags));
        }
    }
    rng.shuffle(&mut rows);
    let (tags, rows) = (TAGS.map(|tag| tag.1).join(","), rows.join("\n"));
    format!("name*,displayName,owner,domains,entityType*,fullyQualifiedName,{tags}\n{rows}")
}

fn as_rdf(assets: &[Asset]) -> String {
    let iri = |of: &str, at| format!("<https://open-metadata.org/entity/{of}/{}>", id(at));
    let mut lines = vec![
        "PREFIX ont: <https://open-metadata.org/ontology/>".to_owned(),
        "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>".to_owned(),
    ];
    let mut say = |subject: &str, property: &str, object: String| {
        lines.push(format!("{subject} {property} {object} ."));
    };
    for (at, (name, ..)) in TAGS.iter().enumerate() {
        say(&iri("tag", 200 + at), "ont:tagFQN", format!("{name:?}"));
    }
    for (at, name) in DOMAINS.iter().enumerate() {
        say(&iri("domain", 300 + at), "ont:fullyQualifiedName", format!("{name:?}"));
    }
    for (at, asset) in assets.iter().enumerate() {
        let node = iri(TYPES[asset.depth].0, at);
        say(&node, "rdfs:label", format!("{:?}", asset.name));
        say(&node, "ont:fullyQualifiedName", format!("{:?}", asset.qualified_name));
        say(&node, "<http://purl.org/dc/terms/modified>", "1".to_owned());
        if let Some(owner) = asset.owner {
            say(&node, "ont:hasOwner", iri("user", 100 + owner));
        }
        if let Some(domain) = asset.domain {
            say(&node, "ont:belongsToDomain", iri("domain", 300 + domain));
        }
        if let Some(service) = lineage(assets, asset).filter_map(|it| it.parent).last() {
            say(&node, "ont:belongsToService", iri(TYPES[0].0, service));
        }
        let (outer, inner) = (iri("column", 400 + at), format!("_:inner{at}"));
        say(&node, "ont:hasColumn", outer.clone());
        say(&outer, "ont:hasChildColumn", inner.clone());
        for (subject, tags) in [(&node, &asset.tags), (&inner, &asset.column_tags)] {
            for tag in tags {
                say(subject, &format!("ont:{}", TAGS[*tag].2), iri("tag", 200 + tag));
            }
        }
    }
    lines.join("\n")
}

#[test]
fn every_format_gives_the_decisions_of_the_catalog() {
    let mut seen = BTreeSet::new();
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let assets = random_catalog(rng);
        let forms =
            [("json", as_json(&assets)), ("csv", as_csv(&assets, rng)), ("ttl", as_rdf(&assets))];
        for (format, text) in forms {
            let store = Store::in_memory().unwrap();
            let documents = [
                Document::new("people.json", people()),
                Document::new(format!("a.{format}"), text),
            ];
            store.import(&documents, &ImportOptions::default()).unwrap();
            let snapshot = store.snapshot().unwrap();
            for asset in &assets {
                let resource = Resource::named(TYPES[asset.depth].0, &asset.qualified_name);
                for (user, name) in USERS.iter().enumerate() {
                    for (operation, _) in RULES {
                        let expected = is_allowed(&assets, asset, user, operation);
                        assert_eq!(
                            snapshot.check(name, operation, resource).unwrap(),
                            if expected { Access::Allow } else { Access::NotAllow },
                            "seed {seed}, {format}: {name} {operation} {}",
                            asset.qualified_name
                        );
                        seen.insert((operation, expected));
                    }
                }
            }
        }
    }
    assert_eq!(seen.len(), 2 * RULES.len(), "each condition was both true and false");
}

const OWNERS: &str = "SELECT ?name ?owner { [] om:fullyQualifiedName ?name ;
    om:hasOwner/om:userName ?owner } ORDER BY ?name";

#[test]
fn a_parent_and_its_children_may_come_in_separate_imports() {
    let sandbox = Sandbox::with_small_organisation();
    let import = |rows: &str| sandbox.import(&format!("type,name,owner\n{rows}"));
    sandbox.import("user\ncy\n").succeeds();
    import("table,s.d.x.early,\ntable,s.d.x.own,cy\n").succeeds();
    import("database,s.d,ada\n").succeeds();
    import("table,s.d.x.late,\ntopic,s.d.x.other,\n").succeeds();
    let owned_by = |user: &str| {
        ["s.d,?", "s.d.x.early,?", "s.d.x.late,?", "s.d.x.own,cy"].map(|it| it.replace('?', user))
    };
    assert_eq!(sandbox.select(OWNERS, &[]), owned_by("ada"));
    assert_contains(&import("database,s.d,bob\n").stderr, "get its new ones: 2 in all");
    assert_eq!(sandbox.select(OWNERS, &[]), owned_by("bob"));
}

#[test]
fn an_export_inherits_nothing() {
    let sandbox = Sandbox::with_small_organisation();
    sandbox.import("type,name,owner\ndatabaseSchema,s.d.x,ada\n").succeeds();
    let table = json!({"type": "table", "name": "s.d.x.t"}).to_string();
    let server = sandbox.serve(&[]);
    assert_eq!(server.post("/api/v1/assets", "application/json", table).send().status, 201);
    for format in ["turtle", "json"] {
        let copy = Sandbox::new();
        copy.import(&sandbox.run(&["export", "--format", format]).succeeds()).succeeds();
        assert_eq!(copy.select(OWNERS, &[]), ["s.d.x,ada"], "{format}");
    }
}

#[test]
fn a_dump_loses_no_tag_of_a_part() {
    let dump = |statements: &str| {
        format!(
            "PREFIX ont: <https://open-metadata.org/ontology/>
            <https://open-metadata.org/entity/mlmodel/{}> ont:fullyQualifiedName 'ml.m' ;
            ont:isDeleted false ; {statements} .",
            id(1)
        )
    };
    for part in [
        r#"ont:hasMLFeature '{"featureSources": [{"tags": [{"tagFQN": "A.b"}]}]}'"#,
        "ont:hasMLFeature [ ont:hasFeatureSource [ ont:hasTag [ ont:tagFQN 'A.b' ] ] ]",
    ] {
        let sandbox = Sandbox::new();
        sandbox.import(&dump(part)).succeeds();
        assert_eq!(sandbox.select("SELECT ?tag { [] om:hasTag ?tag }", &[]), ["A.b"]);
    }
    for (part, cause) in [
        ("ont:hasTga 'A.b'", "did you mean hasTag?"),
        ("ont:hasFeature [ ont:hasTeir 'A.b' ]", "did you mean hasTier?"),
        ("ont:algorithm 'x' . [] ont:hasTag 'A.b'", "no part of one"),
    ] {
        Sandbox::new().import(&dump(part)).fails_with(cause);
    }
}
