//! Each lint where it fires and where it must not, and that its findings are true.

use rolegraph::{Attributes, Document, ImportOptions, Resource, Store};
use serde_json::{Value, json};

use crate::organisation::{OPERATIONS, Organisation, Rng};
use crate::support::{Sandbox, assert_contains};

/// `name effect types operations [condition]`, with commas within the lists.
fn rule(text: &str) -> Value {
    let parts: Vec<&str> = text.splitn(5, ' ').collect();
    let list = |at: usize| parts[at].split(',').collect::<Vec<_>>();
    json!({"name": parts[0], "effect": parts[1], "resources": list(2), "operations": list(3),
        "condition": parts.get(4)})
}

fn holder(name: &str, rules: &[&str]) -> Value {
    json!({"name": name, "rules": rules.iter().map(|text| rule(text)).collect::<Value>()})
}

fn findings(document: &str) -> Vec<Value> {
    let run = Sandbox::new().run_with_input(&["lint", "--json", "-"], document);
    let report: Value = serde_json::from_str(&run.stdout).expect(&run.stderr);
    let findings = report["findings"].as_array().unwrap().clone();
    assert_eq!(run.status, Some(i32::from(!findings.is_empty())));
    findings
}

/// `code name` for each finding.
fn found(document: &Value) -> Vec<String> {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let brief = |it: &Value| format!("{} {}", text(&it["code"]), text(&it["entity"]["name"]));
    findings(&document.to_string()).iter().map(brief).collect()
}

fn one_role(rules: &[&str]) -> Value {
    json!({"roles": [holder("R", rules)], "users": [{"name": "u", "roles": ["R"]}],
        "teams": [{"name": "Sales"}]})
}

#[track_caller]
fn assert_role(rules: &[&str], expected: &[&str]) {
    assert_eq!(found(&one_role(rules)), expected, "{rules:?}");
}

#[test]
fn a_new_store_and_the_example_are_clean_and_files_need_no_store() {
    let sandbox = Sandbox::new();
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/organisation.ttl");
    assert_eq!(sandbox.run(&["lint", example]).succeeds(), "no findings\n");
    sandbox.run(&["lint"]).fails_with("rolegraph.db");
    assert!(!sandbox.path("rolegraph.db").exists());
    assert_eq!(sandbox.serve(&[]).get("/api/v1/lint").send().ok().json()["findings"], json!([]));
}

#[test]
fn an_allow_is_overridden_only_if_all_of_it_is_denied() {
    for rules in [
        &["a Allow table Read", "d Deny all ViewAll"][..],
        &["a Allow table,topic Read", "d Deny table Read", "e Deny topic Read"],
        &["a Allow table Read matchAnyTag('PII.Email')", "d Deny table Read hasPIITag()"],
        &["a Allow table Read", "d Deny table Read isOwner()", "e Deny table Read !isOwner()"],
    ] {
        assert_role(rules, &["overridden-allow a"]);
    }
    for rules in [
        ["a Allow table ViewAll", "d Deny table Read"],
        ["a Allow scim Read", "d Deny all All"],
        ["a Allow table Impersonate", "d Deny table All"],
        ["a Allow all Read", "d Deny table,task,user Read"],
        ["a Allow table Read matchAnyTag('PII.None')", "d Deny table Read hasPIITag()"],
    ] {
        assert_role(&rules, &[]);
    }
}

#[test]
fn a_deny_must_reach_everyone_whom_the_allow_reaches() {
    let (allow, deny) = (holder("A", &["a Allow table Read"]), holder("D", &["d Deny table Read"]));
    let under_organization = |is_bot| {
        json!({"roles": [allow], "policies": [deny],
            "teams": [{"name": "Organization", "policies": ["D"]}],
            "users": [{"name": "u", "roles": ["A"], "isBot": is_bot}]})
    };
    assert_eq!(found(&under_organization(false)), ["overridden-allow a"]);
    assert!(found(&under_organization(true)).is_empty());

    // A team's policy also reaches outsiders, on what the team owns. Its roles do not.
    let team = json!({"name": "T", "policies": ["A"], "defaultRoles": ["D"]});
    assert!(found(&json!({"roles": [deny], "policies": [allow], "teams": [team]})).is_empty());

    let on_teams = |of_parent: &[&str], of_child: &[&str]| {
        json!({"policies": [holder("A", &["a Allow table Read !matchTeam()"]),
                holder("D", &["d Deny table Read !matchTeam()"])],
            "teams": [{"name": "Parent", "policies": of_parent},
                {"name": "Child", "parents": ["Parent"], "policies": of_child}]})
    };
    assert_eq!(found(&on_teams(&[], &["A", "D"])), ["overridden-allow a"]);
    assert!(found(&on_teams(&["D"], &["A"])).is_empty());
}

#[test]
fn a_rule_is_redundant_if_those_beside_it_do_as_much() {
    for rules in [
        ["a Allow table Read", "b Allow table Read"],
        ["a Deny all ViewAll", "b Deny table Read isOwner()"],
        ["a Allow table Read hasDomain()", "b Allow table Read noDomain()"],
        ["a Allow table Read matchAnyTag('x')", "b Allow table Read matchAllTags('x', 'y')"],
    ] {
        assert_role(&rules, &["redundant-rule b"]);
    }
    assert_role(&["a Allow table Read isOwner()", "b Allow table Read hasDomain()"], &[]);
    // Where the owners are unknown, only b allows.
    assert_role(&["a Allow all Read isOwner() || !isOwner()", "b Allow table Read"], &[]);
    let roles = [holder("A", &["a Allow table Read"]), holder("B", &["b Allow table Read"])];
    let users = json!([{"name": "u", "roles": ["A", "B"]}]);
    assert!(found(&json!({"roles": roles, "users": users})).is_empty());
}

#[test]
fn a_condition_that_can_never_be_true() {
    for condition in [
        "false",
        "isOwner() && !isOwner()",
        "noOwner() && (isOwner() || matchTeam())",
        "noDomain() && !hasDomain()",
        "matchAllTags('x', 'y') && !matchAnyTag('y', 'z')",
        "matchAnyTag('PII.Email') && !hasPIITag()",
        "matchAnyCertification('Gold') && matchAnyCertification('Silver')",
        "inAnyTeam()",
        "isTaskFiler() || isBotUser()",
    ] {
        assert_role(&[&format!("a Deny table Read {condition}")], &["never-true a"]);
    }
    for rule in [
        "a Deny all Read isTaskFiler()",
        "a Deny table,user Read isBotUser()",
        "a Deny table Read hasDomain() && !noDomain()",
        "a Deny table Read matchAllTags()",
        "a Deny table Read matchAnyServiceType('mysql') && matchAnyServiceType('MySQL')",
    ] {
        assert_role(&[rule], &[]);
    }
    for pairs in [2, 25] {
        let pairs: Vec<_> = (0..pairs).map(|n| format!("matchAllTags('a{n}', 'b{n}')")).collect();
        let any = pairs.join(" || ");
        assert_role(&[&format!("a Deny table Read ({any}) && !({any})")], &["never-true a"]);
    }
}

#[test]
fn a_name_that_does_not_exist() {
    let document = one_role(&["a Deny table Read inAnyTeam('sales') || hasAnyRole('Amdin')"]);
    let findings = findings(&document.to_string());
    assert_eq!(found(&document), ["unknown-name a", "unknown-name a"]);
    assert_contains(findings[0]["remedy"].as_str().unwrap(), "\"Admin\"");
    assert_contains(findings[1]["remedy"].as_str().unwrap(), "\"Sales\"");
    assert_role(&["a Deny table Read inAnyTeam('Sales') || hasAnyRole('Admin')"], &[]);
}

#[test]
fn a_type_one_typo_from_a_known_one() {
    assert_role(&["a Deny tabel Read"], &["misspelt-type a"]);
    assert_role(&["a Deny gadget,TABLE,app,api Read"], &[]);
    let with_asset = |listed: &str| {
        let mut document = one_role(&[&format!("a Deny {listed} Read")]);
        document["assets"] = json!([{"resourceType": "cable", "fullyQualifiedName": "c"}]);
        found(&document)
    };
    assert!(with_asset("cable").is_empty());
    assert_eq!(with_asset("table"), ["misspelt-type c"]);
}

#[test]
fn placeholders_and_what_is_unused() {
    let mut document = json!({"roles": [{"name": "Idle"}, {"name": "Off", "disabled": true}],
        "policies": [holder("Spare", &["a Allow table Read"])],
        "users": [{"name": "u", "roles": ["Ghost"]}]});
    assert_eq!(found(&document), ["placeholder Ghost", "unused-role Idle", "unused-policy Spare"]);
    document["roles"][1] = json!({"name": "Ghost", "policies": ["Spare"]});
    document["teams"] = json!([{"name": "T", "defaultRoles": ["Idle"]}]);
    assert!(found(&document).is_empty());
}

#[test]
fn a_grant_of_everything() {
    assert_role(&["a Allow all All"], &["grants-everything a"]);
    assert_role(&["a Allow all All true"], &["grants-everything a"]);
    for rule in ["a Allow all All isOwner()", "a Allow table All", "a Deny all All"] {
        assert_role(&[rule], &[]);
    }
    let document = json!({"teams": [{"name": "T", "policies": ["AdminPolicy"]}]});
    assert_eq!(found(&document), ["grants-everything T"]);
}

#[test]
fn the_command_and_the_route_agree_and_can_ignore_a_code() {
    let sandbox = Sandbox::new();
    sandbox.import(&one_role(&["a Allow table Read", "d Deny table Read"]).to_string()).succeeds();
    let run = sandbox.run(&["lint"]);
    assert_eq!(run.status, Some(1));
    assert_contains(&run.stdout, "overridden-allow: rule \"a\" of role \"R\"\n");
    assert_contains(&run.stdout, "denied by rule \"d\" of role \"R\"\n  remedy: ");
    sandbox.run(&["lint", "--ignore", "unused-role,overridden-allow"]).succeeds();
    sandbox.run(&["lint", "--ignore", "overriden"]).fails_with("overridden-allow");

    let printed: Value = serde_json::from_str(&sandbox.run(&["lint", "--json"]).stdout).unwrap();
    let token = sandbox.run(&["token", "create", "u"]).succeeds();
    let server = sandbox.serve(&[]);
    assert_eq!(server.get("/api/v1/lint").send().ok().json(), printed);
    let ignoring = |code| server.get("/api/v1/lint").param("ignore", code).send();
    assert_eq!(ignoring("overridden-allow").ok().json()["findings"], json!([]));
    ignoring("x").fails_with(400, "unknown code");
    let as_user = server.anonymous("GET", "/api/v1/lint").token(token.trim());
    as_user.send().fails_with(403, "ExecuteSparqlQuery");
}

/// The document without these rules. Each of its lines is one statement.
fn without(turtle: &str, rules: &[&str]) -> String {
    let names = |line: &&str| {
        line.split_whitespace()
            .any(|word| word.strip_prefix(':').is_some_and(|w| rules.contains(&w)))
    };
    turtle.lines().filter(|line| !names(line)).map(|line| format!("{line}\n")).collect()
}

#[test]
fn removing_what_is_reported_as_idle_changes_no_allowed() {
    let mut reported = [("overridden-allow", 0), ("redundant-rule", 0), ("never-true", 0)];
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let mut organisation = Organisation::random(rng);
        if seed % 3 == 0 {
            organisation.remove_conditions();
        }
        let turtle = organisation.turtle();
        let findings = findings(&turtle);
        let mut idle = Vec::new();
        for finding in &findings {
            let name = finding["entity"]["name"].as_str().unwrap();
            // A Deny that is never true still refuses where it is unknown.
            let is_allow = turtle.contains(&format!(":{name} om:ruleEffect om:Allow"));
            let tally = reported.iter_mut().find(|(code, _)| finding["code"] == *code);
            if let Some((_, count)) = tally.filter(|(code, _)| is_allow || *code != "never-true") {
                *count += 1;
                idle.push(name);
            }
        }
        let pruned = without(&turtle, &idle);
        assert!(idle.iter().all(|name| !pruned.contains(&format!("\"{name}\""))));
        let store = Store::in_memory().unwrap();
        store.import(&[Document::new("pruned.ttl", pruned)], &ImportOptions::default()).unwrap();
        let after = store.snapshot().unwrap();

        let mut targets: Vec<_> = organisation.assets.iter().map(|it| it.target()).collect();
        targets.extend((0..20).map(|_| organisation.random_target(rng)));
        for target in &targets {
            let mut attributes = Attributes::default();
            for (key, value) in &organisation.attributes_json(target) {
                attributes.set(key, value).unwrap();
            }
            let resource = match &target.name {
                Some(name) => Resource::named(&target.type_name, name),
                None => Resource::of_type(&target.type_name),
            };
            for user in organisation.user_names() {
                for operation in OPERATIONS {
                    let now = after.check(user, operation, resource.with(&attributes)).unwrap();
                    assert_eq!(
                        now.is_allowed(),
                        organisation.evaluate(user, operation, target) == "allow",
                        "seed {seed}, without {idle:?}: {user} {operation} {target:?}"
                    );
                }
            }
        }
    }
    assert!(reported.iter().all(|(_, count)| *count >= 10), "{reported:?}");
}
