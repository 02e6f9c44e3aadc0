//! Lint finds the Denies that can match nothing.

use serde_json::{Value, json};

use crate::support::{Sandbox, assert_contains};

fn rule(effect: &str, resource: &str, condition: Option<&str>) -> Value {
    json!({"name": "r", "effect": effect, "resources": [resource], "operations": ["Delete"],
        "condition": condition})
}

fn deny(condition: &str) -> Value {
    rule("Deny", "table", Some(condition))
}

/// One user, who has `rule`, and a table `t0`, `t1`… with each set of attributes.
fn organisation(rule: Value, attributes: &[Value]) -> Value {
    let table = |(number, attributes): (usize, &Value)| {
        let mut table =
            json!({"resourceType": "table", "fullyQualifiedName": format!("db.t{number}")});
        table.as_object_mut().unwrap().extend(attributes.as_object().unwrap().clone());
        table
    };
    json!({"roles": [{"name": "R", "rules": [rule]}], "users": [{"name": "u", "roles": ["R"]}],
        "assets": attributes.iter().enumerate().map(table).collect::<Value>()})
}

fn tagged(tags: &[&str]) -> Vec<Value> {
    tags.iter().map(|tag| json!({"tags": [tag]})).collect()
}

/// `code entity: message; remedy` for each finding.
fn lint(document: &Value) -> Vec<String> {
    let run = Sandbox::new().run_with_input(&["lint", "--json", "-"], &document.to_string());
    let report: Value = serde_json::from_str(&run.stdout).expect(&run.stderr);
    let line = |it: &Value| {
        let [code, name, message, remedy] =
            [&it["code"], &it["entity"]["name"], &it["message"], &it["remedy"]]
                .map(|part| part.as_str().unwrap());
        format!("{code} {name}: {message}; {remedy}")
    };
    report["findings"].as_array().unwrap().iter().map(line).collect()
}

#[track_caller]
fn assert_finds(document: &Value, start: &str, mention: &str) {
    let findings = lint(document);
    assert!(findings.len() == 1 && findings[0].starts_with(start), "{document}: {findings:#?}");
    assert_contains(&findings[0], mention);
}

#[track_caller]
fn assert_clean(document: &Value) {
    assert_eq!(lint(document), [""; 0], "{document}");
}

#[test]
fn a_condition_that_misses_a_shipped_tag() {
    for (condition, meant) in [
        ("matchAnyTag('PII.sensitive')", "PII.Sensitive"),
        ("matchAnyTag(' PII.Sensitive')", "PII.Sensitive"),
        ("matchAnyTag('PII:Sensitive')", "PII.Sensitive"),
        ("matchAllTags('Tier.Tier1', 'PII.Sensitve')", "PII.Sensitive"),
        ("matchAnyTag('Tier.Teir3')", "Tier.Tier3"),
        ("matchAnyTag('Tier2')", "Tier.Tier2"),
        ("matchAnyTag('PII.*')", "PII."),
        ("matchAnyTag('Tier.Tier1, Other')", "Tier.Tier1"),
        ("matchAnyServiceTag('tier.tier1')", "Tier.Tier1"),
        ("matchAnyCertification('Certification.gold')", "Certification.Gold"),
    ] {
        assert_finds(
            &organisation(deny(condition), &[]),
            "near-miss r",
            &format!("write \"{meant}"),
        );
    }
    let negated = rule("Allow", "table", Some("!matchAnyTag('PII.Sensitiv')"));
    assert_finds(&organisation(negated, &[]), "near-miss r", "PII.Sensitive");
}

#[test]
fn a_slip_on_either_side_of_each_kind_of_value() {
    for (function, field, right, wrong) in [
        ("matchAnyTag", "tags", "Legal.Hold", "Legal.Hodl"),
        ("matchAnyCertification", "certification", "Audited", "audited"),
        ("matchAnyServiceTag", "serviceTags", "Env.Production", "Env Production"),
        ("matchAnyServiceName", "serviceName", "payroll_db", "payrol_db"),
        ("matchAnyServiceType", "serviceType", "snowflake", "snowflaek"),
    ] {
        let with = |value| json!({field: if field.ends_with('s') { json!([value]) } else { json!(value) }});
        let naming = |value| deny(&format!("{function}('{value}')"));
        assert_clean(&organisation(naming(right), &[with(right)]));
        assert_finds(&organisation(naming(wrong), &[with(right)]), "near-miss r", right);
        assert_finds(
            &organisation(naming(right), &[with(right), with(wrong)]),
            "near-miss db.t1",
            wrong,
        );
    }
}

#[test]
fn a_stored_tag_counts_only_if_missing_it_gives_access() {
    let assets = tagged(&["Tier.Teir1"]);
    for (effect, condition, is_found) in [
        ("Deny", "matchAnyTag('Tier.Tier1')", true),
        ("Allow", "!(isOwner() || matchAnyTag('Tier.Tier1'))", true),
        ("Allow", "matchAnyTag('Tier.Tier1') == false", true),
        ("Allow", "matchAnyTag('Tier.Tier1')", false),
        ("Deny", "!matchAnyTag('Tier.Tier1')", false),
        ("Deny", "matchAnyTag('Tier.Tier1', 'Tier.Teir1')", false),
    ] {
        let findings = lint(&organisation(rule(effect, "table", Some(condition)), &assets));
        assert_eq!(findings.len(), usize::from(is_found), "{effect} {condition}: {findings:?}");
    }
}

#[test]
fn a_tag_that_has_pii_tag_does_not_see() {
    let wrong = [
        "PIl.Sensitive",
        "Pll.Sensitive",
        "PII_Sensitive",
        "PII Email",
        "PI.Email",
        "IPI.Phone",
        "P1I-Address",
        "PIIEmail",
        "PHI.Sensitive",
        "\u{420}\u{406}\u{406}.Email",
    ];
    let findings = lint(&organisation(deny("hasPIITag()"), &tagged(&wrong)));
    assert_eq!(findings.len(), wrong.len(), "{findings:#?}");
    assert!(findings.iter().all(|it| it.contains("is no PII tag")), "{findings:#?}");
    let right =
        ["pii.email", "PII.None", "PII-Free", "PHI.Record", "PCI.Card", "KPI.Sales", "Pilot.A"];
    assert_clean(&organisation(deny("hasPIITag()"), &tagged(&right)));
}

#[test]
fn names_that_are_meant_to_differ_or_are_the_same_to_the_engine() {
    for (condition, tags) in [
        ("matchAnyTag('Tier.Tier1')", &["Tier.Tier2", "PII.NonSensitive"][..]),
        ("matchAnyTag('Zone.Z1')", &["Zone.Z2", "Zone.Z12"]),
        ("matchAnyTag('Region.US', 'Region.UK')", &["Region.UK"]),
        ("matchAnyTag('Legal.Hold')", &["Legal.Review"]),
        ("matchAnyTag('Caf\u{65}\u{301}.Se\u{200b}cret')", &["Caf\u{e9}.Secret"]),
        ("hasAnyRole('Data\u{200b}Steward')", &[]),
    ] {
        assert_clean(&organisation(deny(condition), &tagged(tags)));
    }
}

#[test]
fn domains_that_a_slip_keeps_apart() {
    let with = |own: &str, of_assets: &[&str]| {
        let assets: Vec<_> = of_assets.iter().map(|it| json!({"domains": [it]})).collect();
        let mut document = organisation(deny("hasDomain()"), &assets);
        document["users"][0]["domains"] = json!([own]);
        document
    };
    assert_finds(&with("research", &["Research.Trials"]), "near-miss u", "\"Research\"");
    assert_finds(
        &with("Research", &["Research", "Reserach.Trials"]),
        "near-miss db.t1",
        "Reserach",
    );
    assert_finds(&with("Research", &["ResearchTrials"]), "near-miss db.t0", "ResearchTrials");
    assert_finds(&with("Research", &["Research/Trials"]), "near-miss db.t0", "Research/Trials");
    assert_finds(&with("Research", &["Research.Trials", "ResearchTrials"]), "near-miss db.t1", "");
    assert_clean(&with("Research", &["Research.Trials", "Research.Trails", "Sales"]));
}

#[test]
fn a_type_that_no_resource_can_have() {
    let denying = |listed| organisation(rule("Deny", listed, None), &[json!({})]);
    for (listed, code, mention) in [
        ("db.t0", "impossible-type", "asset \"db.t0\""),
        ("t0", "impossible-type", "asset \"db.t0\""),
        ("db.elsewhere", "impossible-type", "a name or a pattern"),
        ("topic|chart", "impossible-type", "several"),
        ("topic chart", "impossible-type", "several"),
        ("any", "impossible-type", "\"all\""),
        ("ViewSampleData", "impossible-type", "operation"),
        ("policies", "misspelt-type", "\"policy\""),
        ("searchIndexes", "misspelt-type", "\"searchIndex\""),
        ("glossary_terms", "misspelt-type", "\"glossaryTerm\""),
        ("om:Dashboard", "misspelt-type", "\"dashboard\""),
    ] {
        assert_finds(&denying(listed), &format!("{code} r"), mention);
    }
    assert_clean(&denying("purchase-order"));

    let mut document = denying("invioce");
    document["roles"][0]["rules"].as_array_mut().unwrap().push(
        json!({"name": "a", "effect": "Allow", "resources": ["invoice"], "operations": ["Delete"]}),
    );
    assert_finds(&document, "misspelt-type r", "\"invoice\"");
}

#[test]
fn the_examples_have_no_such_finding() {
    let examples = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");
    for files in [&["organisation.ttl", "assets.csv", "members.csv"][..], &["todo.ttl"]] {
        let paths: Vec<String> = files.iter().map(|file| format!("{examples}/{file}")).collect();
        let mut arguments = vec!["lint", "--ignore", "placeholder,unused-role,redundant-rule"];
        arguments.extend(paths.iter().map(String::as_str));
        assert_eq!(Sandbox::new().run(&arguments).succeeds(), "no findings\n");
    }
}
