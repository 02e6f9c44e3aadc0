//! Every writable field of every kind, and what it takes to change it.

use serde_json::{Value, json};

use super::Client;
use crate::support::{Reply, Sandbox, Server};

#[derive(Clone, Copy)]
enum Needs {
    Operation(&'static str),
    Administrator,
    /// No caller may set it.
    ReadOnly,
}

/// A field's class, and a value that differs from the stored one.
#[track_caller]
fn classify(kind: &str, field: &str) -> (Needs, Value) {
    use Needs::*;
    let generous = || json!(["Generous"]);
    match (kind, field) {
        (_, "description") => (Operation("EditDescription"), json!("new")),
        (_, "displayName") => (Operation("EditDisplayName"), json!("new")),
        (_, "extension") => (Operation("EditCustomFields"), json!({"isAdmin": true})),
        (_, "owners") => (Operation("EditOwner"), json!(["owner", "Generous"])),
        (_, "tags") => (Operation("EditTags"), json!(["Vault"])),
        ("Asset" | "Role" | "Policy", "domains") => (Operation("EditDomains"), json!(["Vault"])),
        ("Asset", "certification") => (Operation("EditCertification"), json!("Gold")),
        ("Asset", "reviewers") => (Operation("EditReviewers"), generous()),
        ("Asset", "assignees") => (Operation("EditAll"), generous()),
        ("Asset", "serviceTags") => (Operation("EditAll"), json!(["Vault"])),
        ("Asset", "createdBy" | "serviceName" | "serviceType") => {
            (Operation("EditAll"), json!("owner"))
        }
        ("Asset", "fullyQualifiedName" | "resourceType") => (Administrator, json!("new")),
        (_, "name" | "externalId") => (Administrator, json!("new")),
        (_, "email") => (Administrator, json!("new@example.com")),
        (_, "isAdmin" | "isBot" | "disabled") => (Administrator, json!(true)),
        (_, "enabled") => (Administrator, json!(false)),
        (_, "teamType") => (Administrator, json!("Division")),
        (_, "domains") => (Administrator, json!(["Vault"])),
        (_, "rules") => (Administrator, json!([rule("kept", &["All"], None)])),
        ("Policy", "roles" | "teams") => (ReadOnly, generous()),
        (_, "policies" | "roles" | "defaultRoles" | "teams" | "parents" | "children") => {
            (Administrator, generous())
        }
        (_, "users") => (Administrator, json!(["owner"])),
        (_, "deleted" | "placeholder") => (ReadOnly, json!(true)),
        (_, "fullyQualifiedName") => (ReadOnly, json!("new")),
        (_, "roleType") => (ReadOnly, json!("System")),
        _ => panic!("say what it takes to change {field:?} of a {kind}"),
    }
}

const OPERATIONS: [&str; 9] = [
    "EditDescription",
    "EditDisplayName",
    "EditCustomFields",
    "EditOwner",
    "EditTags",
    "EditDomains",
    "EditCertification",
    "EditReviewers",
    "EditAll",
];

fn rule(name: &str, operations: &[&str], condition: Option<&str>) -> Value {
    json!({"name": name, "effect": "Allow", "resources": ["all"], "operations": operations,
        "condition": condition})
}

/// The owner may do everything to the entities called "mine" and to itself. "Generous" is the
/// role, policy and team that would open the vault.
fn organisation() -> Value {
    let everything = [rule("everything", &["All"], None)];
    let harmless = [rule("kept", &["ViewUsage"], None)];
    let mut document = json!({
        "roles": [
            {"name": "mine", "rules": harmless, "policies": ["Spare"], "users": ["spare"],
                "teams": ["Above"]},
            {"name": "Owning", "rules": [rule("own", &["All"], Some("isOwner()"))]},
            {"name": "Generous", "rules": everything},
            {"name": "Idle", "rules": harmless},
        ],
        "policies": [
            {"name": "mine", "rules": harmless},
            {"name": "Generous", "rules": everything},
            {"name": "Spare", "rules": harmless},
        ],
        "users": [
            {"name": "owner", "email": "owner@example.com", "externalId": "old",
                "roles": ["Owning"], "teams": ["Below"]},
            {"name": "spare"},
        ],
        "teams": [
            {"name": "mine", "teamType": "Department", "parents": ["Above"], "users": ["spare"],
                "policies": ["Spare"], "defaultRoles": ["Idle"]},
            {"name": "Above"},
            {"name": "Below", "parents": ["mine"]},
            {"name": "Generous", "defaultRoles": ["Generous"]},
        ],
        "assets": [
            {"resourceType": "table", "fullyQualifiedName": "mine", "certification": "old",
                "reviewers": ["spare"], "assignees": ["spare"], "createdBy": "spare",
                "serviceName": "old", "serviceType": "old", "serviceTags": ["old"]},
            {"resourceType": "table", "fullyQualifiedName": "vault", "tags": ["Vault"],
                "domains": ["Vault"]},
        ],
    });
    let common = json!({"owners": ["owner"], "description": "old", "displayName": "old",
        "tags": ["old"], "domains": ["old"], "extension": {"old": 1}});
    for list in document.as_object_mut().unwrap().values_mut() {
        list[0].as_object_mut().unwrap().extend(common.as_object().unwrap().clone());
    }
    for operation in OPERATIONS {
        let others = OPERATIONS.into_iter().filter(|it| ![operation, "EditAll"].contains(it));
        for (prefix, mut granted) in [("only", vec![operation]), ("but", others.collect())] {
            granted.push("Read");
            let name = format!("{prefix}-{operation}");
            let role = json!({"name": name, "rules": [rule("edit", &granted, None)]});
            document["roles"].as_array_mut().unwrap().push(role);
            document["users"].as_array_mut().unwrap().push(json!({"name": name, "roles": [name]}));
        }
    }
    document
}

/// The fields that the OpenAPI document, and so the field table, lets a caller send.
fn writable_fields(server: &Server, kind: &str) -> Vec<String> {
    let document = server.get("/openapi.json").send().ok().json();
    let fields = &document["components"]["schemas"][format!("{kind}Input")]["properties"];
    assert!(fields["description"].is_object());
    fields.as_object().unwrap().keys().cloned().collect()
}

/// Patches that give a field a value.
fn setting(field: &str, value: &Value, is_present: bool) -> Vec<Value> {
    let path = format!("/{field}");
    let staged = json!({"op": "add", "path": "/staged", "value": value});
    let mut patches = vec![
        json!([{"op": "add", "path": path, "value": value}]),
        json!([staged, {"op": "move", "from": "/staged", "path": path}]),
        json!([staged, {"op": "copy", "from": "/staged", "path": path},
            {"op": "remove", "path": "/staged"}]),
    ];
    patches.extend(is_present.then(|| json!([{"op": "replace", "path": path, "value": value}])));
    patches
}

/// Patches that take a field's value away, or work on its items.
fn others(field: &str, stored: &Value, value: &Value) -> Vec<Value> {
    let away = |path: String| {
        [
            json!([{"op": "remove", "path": path}]),
            json!([{"op": "move", "from": path, "path": "/extension/old"}]),
        ]
    };
    let mut patches = Vec::new();
    // Removing a flag that has its default value changes nothing.
    if !stored.is_null() && !stored.is_boolean() && *stored != json!([]) {
        patches.extend(away(format!("/{field}")));
    }
    if stored.get(0).is_some() {
        patches.extend(away(format!("/{field}/0")));
        patches.push(json!([{"op": "replace", "path": format!("/{field}/0"), "value": value[0]}]));
    }
    if field == "rules" {
        patches.push(json!([{"op": "add", "path": "/rules/0/operations/-", "value": "All"}]));
    } else if stored.is_array() {
        patches.push(json!([{"op": "add", "path": format!("/{field}/-"), "value": value[0]}]));
    }
    patches
}

/// What the owner may do to things that are not its own.
fn standing(owner: &Client) -> Vec<Value> {
    let targets = ["table&name=vault", "table", "rdf", "user&name=spare", "role&name=Generous"];
    let of = |target| owner.get(&format!("/api/v1/permissions?user=owner&type={target}")).ok();
    targets.into_iter().map(|target| of(target).json()["permissions"].take()).collect()
}

fn try_every_field(kind: &str, plural: &str, name: &str) {
    let (sandbox, document) = (Sandbox::new(), organisation());
    sandbox.import(&document.to_string()).succeeds();
    let server = sandbox.serve(&[]);
    let owner = Client::of("owner", &sandbox, &server);
    let (list, one) = (format!("/api/v1/{plural}"), format!("/api/v1/{plural}/name/{name}"));
    let before = standing(&owner);
    for field in &writable_fields(&server, kind) {
        let (needs, value) = classify(kind, field);
        let found = owner.get(&format!("{one}?fields=*")).ok();
        let stored = &found.json()[field];
        let mut body = document[plural][0].clone();
        body[field] = value.clone();
        let put = |client: &Client| client.send("PUT", &list, "application/json", &body);
        let patch = |client: &Client, patch: &Value| {
            client.send("PATCH", &one, "application/json-patch+json", patch)
        };
        let expect = |reply: Reply, statuses: &[u16]| {
            assert!(statuses.contains(&reply.status), "{field} of a {kind}: {reply:#?}");
            reply.revision()
        };
        let setting = setting(field, &value, !stored.is_null());
        let others = others(field, stored, &value);
        let Needs::Operation(operation) = needs else {
            // A malformed request gets 400, so a 403 shows that the guard itself refused.
            let status = if matches!(needs, Needs::ReadOnly) { 400 } else { 403 };
            expect(put(&owner), &[status]);
            setting.iter().for_each(|it| _ = expect(patch(&owner, it), &[status]));
            // Taking away what an entity cannot do without is a 400 for anyone.
            others.iter().for_each(|it| _ = expect(patch(&owner, it), &[status, 400]));
            assert_eq!(owner.get(&one).ok().revision(), found.revision(), "{field} of a {kind}");
            continue;
        };
        let [only, but] =
            ["only", "but"].map(|it| Client::of(&format!("{it}-{operation}"), &sandbox, &server));
        put(&but).fails_with(403, operation);
        setting.iter().for_each(|it| _ = patch(&but, it).fails_with(403, operation));
        patch(&but, &others[0]).fails_with(403, operation);
        assert_eq!(expect(put(&only), &[200]), found.revision() + 1);
        expect(put(&owner), &[200]);
        setting.iter().for_each(|it| _ = expect(patch(&owner, it), &[200]));
        assert!(standing(&owner) == before, "{field} of a {kind} gave access");
        expect(patch(&owner, &others[0]), &[200]);
        assert!(standing(&owner) == before, "removing {field} of a {kind} gave access");
        server.post_json("/api/v1/import", &document).ok();
    }

    // What the test watches does move when access is gained.
    server
        .post_json("/api/v1/import", &json!({"teams": [{"name": "Generous", "users": ["owner"]}]}))
        .ok();
    assert!(standing(&owner) != before);
}

#[test]
fn no_field_of_a_role_gives_its_owner_access() {
    try_every_field("Role", "roles", "mine");
}

#[test]
fn no_field_of_a_policy_gives_its_owner_access() {
    try_every_field("Policy", "policies", "mine");
}

#[test]
fn no_field_of_a_user_gives_that_user_access() {
    try_every_field("User", "users", "owner");
}

#[test]
fn no_field_of_a_team_gives_its_owner_access() {
    try_every_field("Team", "teams", "mine");
}

#[test]
fn no_field_of_an_asset_gives_its_owner_access_elsewhere() {
    try_every_field("Asset", "assets", "table/mine");
}

#[test]
fn an_owner_cannot_assign_delete_or_restore() {
    let sandbox = Sandbox::new();
    sandbox.import(&organisation().to_string()).succeeds();
    let server = sandbox.serve(&[]);
    let owner = Client::of("owner", &sandbox, &server);
    let id = |path: &str| owner.get(path).ok().json()["id"].as_str().unwrap().to_owned();
    let put = |path: &str, body: Value| owner.send("PUT", path, "application/json", body);
    for (plural, name, field) in [("users", "owner", "roles"), ("teams", "mine", "defaultRoles")] {
        let id = id(&format!("/api/v1/{plural}/name/{name}"));
        put(&format!("/api/v1/{plural}/{id}/{field}"), json!({field: ["Admin"]}))
            .fails_with(403, "administrators only");
    }
    let other = json!({"users": [{"name": "mine", "owners": ["owner"]}]});
    server.post_json("/api/v1/import", &other).ok();
    for plural in ["roles", "policies", "users", "teams"] {
        let id = id(&format!("/api/v1/{plural}/name/mine"));
        let path = format!("/api/v1/{plural}/{id}?recursive=true");
        for path in [&path, &format!("{path}&hardDelete=true")] {
            owner.request("DELETE", path).send().fails_with(403, "administrators only");
        }
        server.request("DELETE", &path).send().ok();
        put(&format!("/api/v1/{plural}/restore"), json!({"id": id})).fails_with(403, "");
        put(&format!("/api/v1/{plural}"), json!({"name": "mine", "deleted": false}))
            .fails_with(403, "");
    }
}

#[test]
fn creating_an_asset_claims_nothing_that_is_not_ones_own() {
    let (sandbox, mut document) = (Sandbox::new(), organisation());
    let creating = json!({"name": "Creating", "rules": [rule("create", &["Create"], None)]});
    document["roles"].as_array_mut().unwrap().push(creating);
    sandbox.import(&document.to_string()).succeeds();
    let server = sandbox.serve(&[]);
    let owner = Client::of("owner", &sandbox, &server);
    let asset = |its_type, name| json!({"type": its_type, "name": name, "owners": ["owner"]});
    owner.post("/api/v1/assets", &asset("table", "new")).fails_with(403, "Create");

    let grant = json!({"roles": [{"name": "Creating", "users": ["owner"]}]});
    server.post_json("/api/v1/import", &grant).ok();
    let before = standing(&owner);
    assert_eq!(owner.post("/api/v1/assets", &asset("table", "new")).status, 201);
    for (its_type, name) in
        [("table", "vault"), ("TABLE", "Vault"), ("user", "spare"), ("Role", "Generous")]
    {
        let asset = asset(its_type, name);
        for reply in [
            owner.post("/api/v1/assets", &asset),
            owner.send("PUT", "/api/v1/assets", "application/json", &asset),
            owner.send("PUT", "/api/v1/assets/bulk", "application/json", json!([asset])),
        ] {
            assert!((400..500).contains(&reply.status), "{asset}: {reply:#?}");
        }
    }
    assert!(standing(&owner) == before);
}
