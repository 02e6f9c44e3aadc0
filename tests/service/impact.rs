//! Dry runs and `diff` say exactly who gains and loses what.

use std::collections::{BTreeMap, BTreeSet};

use rolegraph::{Format, Resource, Snapshot, Store};
use serde_json::{Value, json};

use crate::organisation::{Organisation, Rng};
use crate::support::{Sandbox, assert_contains};

type Key = (String, String, String);

/// For each user's id, operation and type: the access on the type, and the allowed resources' ids.
struct Everything {
    names: BTreeMap<String, String>,
    access: BTreeMap<Key, (String, BTreeSet<String>)>,
}

fn export(snapshot: &Snapshot) -> Value {
    let mut json = Vec::new();
    snapshot.export(Format::Json, &mut json).unwrap();
    serde_json::from_slice(&json).unwrap()
}

/// Each entity that is not deleted: its type, name and id.
fn resources(export: &Value) -> Vec<[String; 3]> {
    let kinds = [
        ("roles", "role"),
        ("policies", "policy"),
        ("users", "user"),
        ("teams", "team"),
        ("assets", ""),
    ];
    let of_kind = |(collection, kind): (&'static str, &'static str)| {
        let live =
            export[collection].as_array().into_iter().flatten().filter(|it| it["deleted"] != true);
        live.map(move |it| {
            let its_type = it["resourceType"].as_str().unwrap_or(kind).to_lowercase();
            [its_type, text(&it["fullyQualifiedName"]), text(&it["id"])]
        })
    };
    kinds.into_iter().flat_map(of_kind).collect()
}

fn types(export: &Value) -> BTreeSet<String> {
    let holders = ["roles", "policies"].iter().flat_map(|it| export[it].as_array().unwrap());
    let rules = holders.flat_map(|it| it["rules"].as_array().into_iter().flatten());
    let listed = rules.flat_map(|rule| rule["resources"].as_array().unwrap());
    let stored = export["assets"].as_array().into_iter().flatten().map(|it| &it["resourceType"]);
    let entities = ["role", "policy", "user", "team"].map(str::to_owned);
    listed.chain(stored).map(|it| text(it).to_lowercase()).chain(entities).collect()
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

fn check_everything(snapshot: &Snapshot, types: &BTreeSet<String>) -> Everything {
    let resources = resources(&export(snapshot));
    let mut access = BTreeMap::new();
    for [_, user, id] in resources.iter().filter(|it| it[0] == "user") {
        let key = |operation: &str, its_type: &str| {
            (id.clone(), operation.to_owned(), its_type.to_owned())
        };
        for its_type in types {
            for (operation, bare) in
                snapshot.permissions(user, Resource::of_type(its_type)).unwrap()
            {
                access.insert(key(operation, its_type), (bare.to_string(), BTreeSet::new()));
            }
        }
        for [its_type, name, resource] in &resources {
            let all = snapshot.permissions(user, Resource::named(its_type, name)).unwrap();
            for (operation, _) in all.into_iter().filter(|it| it.1.is_allowed()) {
                access.get_mut(&key(operation, its_type)).unwrap().1.insert(resource.clone());
            }
        }
    }
    Everything { names: resources.into_iter().map(|[_, name, id]| (id, name)).collect(), access }
}

fn brute_force(before: &Snapshot, after: &Snapshot) -> BTreeSet<String> {
    let types = &types(&export(before)) | &types(&export(after));
    let [before, after] = [before, after].map(|it| check_everything(it, &types));
    let name = |id: &String| after.names.get(id).unwrap_or_else(|| &before.names[id]);
    let nothing = ("notAllow".to_owned(), BTreeSet::new());
    let mut rows = BTreeSet::new();
    for key @ (user, operation, its_type) in before.access.keys().chain(after.access.keys()) {
        let [then, now] = [&before, &after].map(|it| it.access.get(key).unwrap_or(&nothing));
        if then != now {
            let [gained, lost] = [(now, then), (then, now)]
                .map(|(a, b)| a.1.difference(&b.1).map(name).collect::<BTreeSet<_>>());
            let row = json!([
                name(user),
                operation,
                its_type,
                gained.len(),
                lost.len(),
                then.0,
                now.0,
                gained,
                lost
            ]);
            rows.insert(row.to_string());
        }
    }
    rows
}

fn reported(report: &Value) -> BTreeSet<String> {
    let keys = "user operation type gained lost before after gainedResources lostResources";
    let row = |row: &Value| {
        let mut row: Vec<Value> = keys.split(' ').map(|key| row[key].clone()).collect();
        row[2] = text(&row[2]).to_lowercase().into();
        Value::from(row).to_string()
    };
    report["access"].as_array().unwrap().iter().map(row).collect()
}

fn run_json(sandbox: &Sandbox, arguments: &[&str]) -> Value {
    serde_json::from_str(&sandbox.run(&[arguments, &["--json"]].concat()).succeeds()).unwrap()
}

#[test]
fn a_dry_run_equals_the_later_diff_and_brute_force() {
    let (mut gains, mut losses) = (0, 0);
    for seed in 0..4 {
        let (sandbox, mut rng) = (Sandbox::new(), Rng::with_seed(seed));
        let mut organisation = Organisation::random(&mut rng);
        let store = Store::open(sandbox.path("rolegraph.db").to_str().unwrap()).unwrap();
        let mut before = organisation.store_in(&store);
        for changes in [1, 1, 2, 6] {
            (0..changes).for_each(|_| organisation.mutate(&mut rng));
            sandbox.write("next.ttl", organisation.turtle());
            let preview =
                ["import", "next.ttl", "--replace", "--force", "--dry-run", "--resources"];
            let preview = run_json(&sandbox, &preview);
            assert_eq!(store.snapshot().unwrap().revision(), before.revision());
            let after = organisation.store_in(&store);
            let diff = run_json(&sandbox, &["diff", &before.revision().to_string(), "--resources"]);
            for member in ["access", "summary", "entities"] {
                assert_eq!(preview[member], diff[member], "seed {seed}: {member}");
            }
            let (expected, found) = (brute_force(&before, &after), reported(&diff));
            let wrong: Vec<_> = expected.symmetric_difference(&found).take(6).collect();
            assert!(wrong.is_empty(), "seed {seed}, revision {}: {wrong:#?}", after.revision());
            let rows = diff["access"].as_array().unwrap();
            gains += rows.iter().filter(|row| row["gained"] != 0).count();
            losses += rows.iter().filter(|row| row["lost"] != 0).count();
            before = after;
        }
    }
    assert!(gains > 100 && losses > 100, "{gains} gains and {losses} losses prove little");
}

/// Five alike analysts who can sample three tables, of which two hold PII.
fn analysts() -> Sandbox {
    let sandbox = Sandbox::new();
    let users: Vec<Value> =
        (0..5).map(|n| json!({"name": format!("u{n}"), "teams": ["Analytics"]})).collect();
    let table = |name, tags: &[&str]| json!({"resourceType": "table", "fullyQualifiedName": name, "tags": tags});
    let organisation = json!({
        "roles": [role(None)], "users": users,
        "teams": [{"name": "Data"}, {"name": "Analytics", "parents": ["Data"], "defaultRoles": ["Sampler"]}],
        "assets": [table("a", &[]), table("b", &["PII.Sensitive"]), table("c", &["PII.Sensitive"])],
    });
    sandbox.write("all.json", organisation.to_string());
    sandbox.run(&["import", "all.json"]).succeeds();
    sandbox
}

fn role(condition: Option<&str>) -> Value {
    let rule = json!({"name": "sample", "resources": ["table"], "operations": ["ViewSampleData"],
        "effect": "Allow", "condition": condition.unwrap_or("true")});
    json!({"name": "Sampler", "rules": [rule]})
}

const LOSS: &str = "5 users in Analytics lose ViewSampleData on 2 tables";

#[test]
fn the_text_is_short_and_the_status_serves_a_pipeline() {
    let sandbox = analysts();
    sandbox.write("next.json", json!({"roles": [role(Some("!hasPIITag()"))]}).to_string());
    let preview =
        |flags: &[&str]| sandbox.run(&[&["import", "next.json", "--dry-run"], flags].concat());
    let text = preview(&["--fail-on", "gain"]).succeeds();
    assert_contains(
        &text,
        &format!("Entities\n  updated role Sampler: rules\n\nLosses\n  {LOSS}\n"),
    );
    assert_eq!(preview(&["--fail-on", "loss"]).status, Some(1));
    assert_eq!(preview(&["--fail-on", "any"]).status, Some(1));
    let behind = preview(&["--user", "u3", "--resources"]).succeeds();
    assert!(
        behind.ends_with("  - u3 ViewSampleData table b\n  - u3 ViewSampleData table c\n"),
        "{behind}"
    );
    preview(&["--user", "nobody"]).fails_with("no user \"nobody\"");
    sandbox.run(&["import", "next.json", "--fail-on", "loss"]).fails_with("need --dry-run");

    sandbox.run(&["import", "next.json"]).succeeds();
    assert_contains(&sandbox.run(&["diff", "1"]).succeeds(), LOSS);
    assert_eq!(sandbox.run(&["diff", "2", "1", "--fail-on", "gain"]).status, Some(1));
    assert_contains(&sandbox.run(&["diff", "2", "--fail-on", "any"]).succeeds(), "Nobody's access");
}

#[test]
fn a_grant_on_a_type_with_nothing_stored_is_a_gain() {
    let sandbox = analysts();
    let mut role = role(None);
    role["rules"][0]["resources"] = json!(["table", "topic"]);
    sandbox.write("next.json", json!({"roles": [role]}).to_string());
    let run = sandbox.run(&["import", "next.json", "--dry-run", "--fail-on", "gain"]);
    assert_eq!(run.status, Some(1));
    assert_contains(&run.stdout, "now get allow for ViewSampleData on the type topic");
}

#[test]
fn every_write_by_http_can_be_previewed() {
    let sandbox = analysts();
    let server = sandbox.serve(&["--max-impact-rows=3"]);
    let narrowed = role(Some("!hasPIITag()"));
    let patch = json!([{"op": "replace", "path": "/rules", "value": narrowed["rules"]}]);
    let update = "DELETE { ?r om:ruleCondition 'true' } INSERT { ?r om:ruleCondition '!hasPIITag()' } \
        WHERE { ?r om:ruleName 'sample' }";
    let json = "application/json";
    for (method, path, content_type, body) in [
        ("PUT", "/api/v1/roles", json, narrowed.to_string()),
        ("PATCH", "/api/v1/roles/name/Sampler", json, patch.to_string()),
        ("POST", "/api/v1/import", json, json!({"roles": [narrowed]}).to_string()),
        ("POST", "/sparql", "application/sparql-update", update.to_owned()),
    ] {
        let request = server.request(method, path).param("dryRun", "true");
        let impact = request.header("Content-Type", content_type).body(body).send().ok().json();
        assert_eq!(impact["summary"][0]["text"], LOSS, "{path}");
        let shape = [&impact["committed"], &impact["accessTotal"], &impact["complete"]];
        assert_eq!(json!(shape), json!([false, 5, false]));
        let first = json!({"user": "u0", "operation": "ViewSampleData", "type": "table",
            "gained": 0, "lost": 2, "before": "allow", "after": "conditionalAllow"});
        assert_eq!((&impact["access"][0], &impact["access"][3]), (&first, &Value::Null));
    }
    let delete = server.request("DELETE", "/api/v1/teams/name/Analytics?dryRun=true").send().ok();
    assert_contains(&delete.json()["summary"].to_string(), "lose ViewSampleData on 3 tables");
    assert_eq!(delete.revision(), 1);

    let diff = server.get("/api/v1/diff?from=0&user=u1&operation=ViewSampleData&resources=true");
    assert_eq!(diff.send().ok().json()["access"][0]["gainedResources"], json!(["a", "b", "c"]));
    let token = sandbox.run(&["token", "create", "u0"]).succeeds();
    for (method, path) in
        [("GET", "/api/v1/diff?from=0"), ("DELETE", "/api/v1/assets/name/table/a?dryRun=true")]
    {
        server
            .anonymous(method, path)
            .token(token.trim())
            .send()
            .fails_with(403, "ExecuteSparqlQuery");
    }
}

#[test]
fn an_impact_stops_when_its_client_disconnects() {
    use std::io::Write;
    let people = (0..1500).map(|at| {
        format!(
            r#":u{at} a om:User ; om:userName "sample.u{at}" .
            :t{at} om:resourceType "table" ; om:name "t{at}" ; om:hasOwner :u{at} ."#
        )
    });
    let root =
        r#":root om:teamName "Organization" . [] om:roleName "Admin" ; om:assignedToTeam :root ."#;
    let sandbox = Sandbox::new();
    sandbox.import(&crate::support::turtle(&(people.collect::<String>() + root))).succeeds();
    let mut serve = sandbox.serve_command(&[]);
    let server = crate::support::Server::start(serve.env("ROLEGRAPH_LOG", "debug"));
    let mut client = std::net::TcpStream::connect(&server.address).unwrap();
    let token = server.shown_token.as_deref().unwrap();
    let head =
        format!("GET /api/v1/diff?from=0 HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {token}");
    client.write_all(format!("{head}\r\n\r\n").as_bytes()).unwrap();
    server.log_until("computing an impact");
    drop(client);
    server.log_until("the impact was cancelled");
    server.get("/api/v1/diff?from=0&user=sample.u1").send().ok();
}
