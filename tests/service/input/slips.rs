//! One slip in one restricting statement never gives anyone access unnoticed: the import is
//! refused, or lint has a new finding, or nobody gains.

use std::collections::BTreeSet;

use fastrand::Rng;
use rolegraph::{Access, Document, ImportOptions, Resource, Store};
use serde_json::{Value, json};

use crate::support::Sandbox;

const OM: &str = "https://open-metadata.org/schema/";
const USERS: [&str; 5] =
    ["sample.temp", "sample.left", "sample.robot", "sample.local", "sample.hire"];
const TABLES: [&str; 5] = ["shop.cards", "shop.ledger", "shop.wages", "shop.plans", "shop.orders"];

/// What restricts nobody. Everyone may view and edit tables, and may delete them unless restricted.
const OPEN: &str = r#"@prefix om: <https://open-metadata.org/schema/> . @prefix : <https://example.com/> .
:Organization a om:Team ; om:teamName "Organization" .
:Staff a om:Role ; om:roleName "Staff" ; om:assignedToTeam :Organization ; om:hasRule [
    om:ruleName "Work" ; om:ruleEffect om:Allow ; om:ruleResources "table" ;
    om:ruleOperations "ViewAll", "EditAll" ] ."#;

/// One field of one entity.
#[derive(Clone, Debug)]
struct Statement {
    kind: &'static str,
    subject: String,
    key: String,
    property: String,
    value: Value,
    is_link: bool,
    /// The namespace of `property`.
    prefix: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Slip {
    Prefix,
    LetterOfKey,
    LetterOfValue,
    Subject,
    ValueType,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Format {
    Turtle,
    RdfXml,
    JsonLd,
    Json,
    Csv,
}

/// The entities, each with no more than its name.
const ENTITIES: [(&str, &[&str]); 5] = [
    ("users", &USERS),
    ("teams", &["Contractors", "Interns", "Payroll"]),
    ("roles", &["Limited", "Cleaner"]),
    ("policies", &["Baseline", "Sweeping"]),
    ("assets", &TABLES),
];

/// Each rule with its holder, effect and operation.
const RULES: [(&str, &str, &str, &str); 6] = [
    ("NoSamples", "Limited", "Deny", "ViewSampleData"),
    ("NoGold", "Limited", "Deny", "EditTags"),
    ("HomeOnly", "Baseline", "Deny", "ViewUsage"),
    ("NoInterns", "Baseline", "Deny", "ViewQueries"),
    ("Unowned", "Cleaner", "Allow", "Delete"),
    ("Anything", "Sweeping", "Allow", "Deploy"),
];

/// Each of these takes some access from somebody.
fn restrictions(rng: &mut Rng) -> Vec<Statement> {
    let tag = ["PII.Sensitive", "PII.Email"][rng.usize(..2)];
    let tier = ["Tier.Gold", "Secrecy.Restricted"][rng.usize(..2)];
    let domain = ["Finance", "Operations.Europe"][rng.usize(..2)];
    let text = |kind, subject: &str, key: &str, property: &str, value: Value| Statement {
        kind,
        subject: subject.into(),
        key: key.into(),
        property: property.into(),
        value,
        is_link: false,
        prefix: OM,
    };
    let link = |kind, subject, key, property, target: &str| Statement {
        is_link: true,
        ..text(kind, subject, key, property, json!([target]))
    };
    let condition =
        |rule, source: &str| text("rules", rule, "condition", "ruleCondition", json!(source));
    let mut all = vec![
        text("assets", "shop.cards", "tags", "hasTag", json!([tag])),
        text("assets", "shop.ledger", "tags", "hasTag", json!([tier])),
        text("assets", "shop.wages", "domains", "belongsToDomain", json!([domain])),
        link("assets", "shop.plans", "owners", "hasOwner", "Payroll"),
        text("users", "sample.left", "deleted", "deleted", json!(true)),
        text("users", "sample.robot", "isBot", "isBot", json!(true)),
        link("users", "sample.temp", "teams", "memberOf", "Contractors"),
        link("users", "sample.hire", "teams", "memberOf", "Interns"),
        link("teams", "Interns", "parents", "hasParent", "Contractors"),
        link("teams", "Contractors", "policies", "hasPolicy", "Baseline"),
        link("roles", "Limited", "users", "assignedToUser", "sample.local"),
        link("roles", "Limited", "teams", "assignedToTeam", "Contractors"),
        text("policies", "Sweeping", "enabled", "enabled", json!(false)),
        condition("NoSamples", "hasPIITag(resource)"),
        condition("NoGold", &format!("matchAnyTag('{tier}')")),
        condition("HomeOnly", "!hasDomain()"),
        condition("NoInterns", "inAnyTeam('Interns')"),
        condition("Unowned", "noOwner()"),
    ];
    for (rule, _, effect, operation) in RULES {
        all.push(text("rules", rule, "effect", "ruleEffect", json!(effect)));
        all.push(text("rules", rule, "resources", "ruleResources", json!(["table"])));
        all.push(text("rules", rule, "operations", "ruleOperations", json!([operation])));
    }
    all
}

/// The entities by name, and the grants that some restrictions limit.
fn skeleton() -> String {
    let mut turtle = format!(
        "{OPEN} :Cleaner om:assignedToTeam :Organization . :Organization om:hasPolicy :Sweeping .\n"
    );
    for (kind, names) in ENTITIES {
        let (class, property) = class_and_name(kind);
        for name in names {
            let more = if kind == "assets" { "; om:resourceType \"table\"" } else { "" };
            turtle += &format!(":{name} a om:{class} ; om:{property} \"{name}\" {more} .\n");
        }
    }
    turtle
}

fn class_and_name(kind: &str) -> (&'static str, &'static str) {
    match kind {
        "users" => ("User", "userName"),
        "teams" => ("Team", "teamName"),
        "roles" => ("Role", "roleName"),
        "policies" => ("Policy", "policyName"),
        _ => ("DataAsset", "fullyQualifiedName"),
    }
}

/// Drops, doubles, swaps or changes one letter.
fn misspelt(text: &str, rng: &mut Rng) -> String {
    let letters: Vec<usize> = text.match_indices(char::is_alphabetic).map(|(at, _)| at).collect();
    let at = letters[rng.usize(..letters.len())];
    let mut bytes = text.as_bytes().to_vec();
    match rng.u8(..4) {
        0 => drop(bytes.remove(at)),
        1 => bytes.insert(at, bytes[at]),
        2 if letters.contains(&(at + 1)) => bytes.swap(at, at + 1),
        _ => bytes[at] = rng.lowercase() as u8,
    }
    String::from_utf8(bytes).unwrap()
}

/// Makes the slip, if this format can have it.
fn make(slip: Slip, it: &mut Statement, format: Format, rng: &mut Rng) -> Option<()> {
    let is_rdf = !matches!(format, Format::Json | Format::Csv);
    let item = if it.value.is_array() { &mut it.value[0] } else { &mut it.value };
    match slip {
        Slip::Prefix if is_rdf => {
            let prefixes = [
                "https://example.com/",
                "http://open-metadata.org/schema/",
                "https://open-metadata.org/schema#",
            ];
            it.prefix = prefixes[rng.usize(..prefixes.len())];
        }
        Slip::LetterOfKey => {
            (it.key, it.property) = (misspelt(&it.key, rng), misspelt(&it.property, rng))
        }
        Slip::LetterOfValue => {
            *item = misspelt(&item.as_str().map_or_else(|| item.to_string(), str::to_owned), rng)
                .into();
        }
        // In JSON a rule lies within its holder, and has no subject to mistype.
        Slip::Subject if is_rdf || it.kind != "rules" => it.subject = misspelt(&it.subject, rng),
        Slip::ValueType if is_rdf => it.is_link ^= true,
        Slip::ValueType if format == Format::Json => {
            let given = item.clone();
            it.value =
                [json!(0.5), json!({"value": given}), json!([[given]]), json!(given.to_string())]
                    [rng.usize(..4)]
                .clone();
        }
        _ => return None,
    }
    Some(())
}

/// Subject, predicate, object, and whether the object is an IRI.
fn triples(statements: &[Statement]) -> Vec<(String, String, String, bool)> {
    let iri =
        |name: &str| format!("https://example.com/{}", name.replace(['\'', '!', '(', ')'], ""));
    let mut triples = Vec::new();
    for (rule, holder, ..) in RULES {
        triples.push((iri(holder), format!("{OM}hasRule"), iri(rule), true));
        triples.push((iri(rule), format!("{OM}ruleName"), rule.to_owned(), false));
    }
    for it in statements {
        let text = cell(&it.value);
        let object = if it.is_link { iri(&text) } else { text };
        triples.push((
            iri(&it.subject),
            format!("{}{}", it.prefix, it.property),
            object,
            it.is_link,
        ));
    }
    triples
}

fn cell(value: &Value) -> String {
    let item = if value.is_array() { &value[0] } else { value };
    item.as_str().map_or_else(|| item.to_string(), str::to_owned)
}

fn as_json(statements: &[Statement]) -> String {
    let mut document = json!({"users": [], "teams": [], "roles": [], "policies": [], "assets": []});
    for it in statements.iter().filter(|it| it.kind != "rules") {
        let mut entity = json!({"name": it.subject, &it.key: it.value});
        if it.kind == "assets" {
            entity["type"] = "table".into();
        }
        document[it.kind].as_array_mut().unwrap().push(entity);
    }
    for (kind, names) in ENTITIES.into_iter().filter(|it| matches!(it.0, "roles" | "policies")) {
        for holder in names {
            let rules = RULES.iter().filter(|rule| rule.1 == *holder).map(|(rule, ..)| {
                let own = statements.iter().filter(|it| it.subject == *rule);
                let members = own.map(|it| (it.key.clone(), it.value.clone()));
                Value::Object(members.chain([("name".into(), json!(rule))]).collect())
            });
            let entity = json!({"name": holder, "rules": rules.collect::<Vec<_>>()});
            document[kind].as_array_mut().unwrap().push(entity);
        }
    }
    document.to_string()
}

fn is_tabular(statement: &Statement) -> bool {
    matches!(statement.kind, "users" | "teams" | "assets")
}

/// The files of one import, by name.
fn files(statements: &[Statement], format: Format) -> Vec<(String, String)> {
    let triples = triples(statements).into_iter();
    let mut files = vec![("skeleton.ttl".to_owned(), skeleton())];
    let mut add = |name: &str, text: String| files.push((name.to_owned(), text));
    match format {
        Format::Turtle => {
            let line = |(s, p, o, is_iri)| match is_iri {
                true => format!("<{s}> <{p}> <{o}> .\n"),
                false => format!("<{s}> <{p}> {} .\n", json!(o)),
            };
            add("slip.ttl", triples.map(line).collect());
        }
        Format::RdfXml => {
            let element = |(s, p, o, is_iri): (String, String, String, bool)| {
                let (namespace, local) = p.split_at(p.rfind(['/', '#']).unwrap() + 1);
                let rest =
                    if is_iri { format!(" r:resource='{o}'/>") } else { format!(">{o}</{local}>") };
                format!(
                    "<r:Description r:about='{s}'><{local} xmlns='{namespace}'{rest}</r:Description>\n"
                )
            };
            let body: String = triples.map(element).collect();
            let rdf = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
            add("slip.rdf", format!("<r:RDF xmlns:r='{rdf}'>\n{body}</r:RDF>"));
        }
        Format::JsonLd => {
            let node = |(s, p, o, is_iri): (String, String, String, bool)| json!({"@id": s, p: if is_iri { json!({"@id": o}) } else { json!(o) }});
            add(
                "slip.jsonld",
                json!({"@graph": triples.map(node).collect::<Vec<_>>()}).to_string(),
            );
        }
        Format::Json => add("slip.json", as_json(statements)),
        Format::Csv => {
            let (rows, rest): (Vec<_>, Vec<_>) = statements.iter().cloned().partition(is_tabular);
            add("rest.json", as_json(&rest));
            for (at, it) in rows.iter().enumerate() {
                let (heading, more) = match it.kind {
                    "users" => ("username,display name", ",Sample"),
                    "teams" => ("team name,team type", ",Department"),
                    _ => ("asset,asset type", ",table"),
                };
                let text =
                    format!("{heading},{}\n{}{more},{}\n", it.key, it.subject, cell(&it.value));
                add(&format!("slip{at}.csv"), text);
            }
        }
    }
    files
}

/// Who may do what to which table, unless the import is refused.
fn allowed(files: &[(String, String)]) -> Option<BTreeSet<[&'static str; 3]>> {
    let documents: Vec<_> = files.iter().map(|(name, text)| Document::new(name, &**text)).collect();
    let store = Store::in_memory().unwrap();
    store.import(&documents, &ImportOptions::default()).ok()?;
    let now = store.snapshot().unwrap();
    let mut allowed = BTreeSet::new();
    for (user, table) in USERS.into_iter().flat_map(|user| TABLES.map(|table| (user, table))) {
        for (.., operation) in RULES {
            if now.check(user, operation, Resource::named("table", table)).unwrap() == Access::Allow
            {
                allowed.insert([user, operation, table]);
            }
        }
    }
    Some(allowed)
}

fn findings(files: &[(String, String)]) -> BTreeSet<String> {
    let sandbox = Sandbox::new();
    files.iter().for_each(|(name, text)| sandbox.write(name, text));
    let arguments: Vec<&str> =
        ["lint", "--json"].into_iter().chain(files.iter().map(|it| &*it.0)).collect();
    let report: Value = serde_json::from_str(&sandbox.run(&arguments).stdout).unwrap();
    report["findings"].as_array().unwrap().iter().map(Value::to_string).collect()
}

fn try_slips(format: Format, seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let valid = restrictions(&mut rng);
    let before = allowed(&files(&valid, format)).expect("the organisation is valid");
    let known = findings(&files(&valid, format));
    let (mut tried, mut unnoticed) = (0, Vec::new());
    for at in (0..valid.len()).filter(|at| format != Format::Csv || is_tabular(&valid[*at])) {
        if valid[at].kind != "rules" {
            let mut without = valid.clone();
            let lost = without.remove(at);
            let after = allowed(&files(&without, format)).unwrap();
            assert!(!after.is_subset(&before), "{lost:?} restricts nobody");
        }
        use Slip::*;
        for slip in [Prefix, LetterOfKey, LetterOfValue, Subject, ValueType] {
            let mut slipped = valid.clone();
            if make(slip, &mut slipped[at], format, &mut rng).is_none() {
                continue;
            }
            tried += 1;
            let files = files(&slipped, format);
            let gains = allowed(&files).is_some_and(|after| !after.is_subset(&before));
            if gains && findings(&files).is_subset(&known) {
                unnoticed.push(format!("{slip:?}: {:?}", slipped[at]));
            }
        }
    }
    assert!(tried >= 30, "only {tried} slips were tried");
    assert!(unnoticed.is_empty(), "{format:?}, seed {seed}:\n{}", unnoticed.join("\n"));
}

#[test]
fn in_turtle() {
    try_slips(Format::Turtle, 1301);
}

#[test]
fn in_rdf_xml() {
    try_slips(Format::RdfXml, 1302);
}

#[test]
fn in_json_ld() {
    try_slips(Format::JsonLd, 1303);
}

#[test]
fn in_json() {
    try_slips(Format::Json, 1304);
}

#[test]
fn in_csv() {
    (1305..1308).for_each(|seed| try_slips(Format::Csv, seed));
}
