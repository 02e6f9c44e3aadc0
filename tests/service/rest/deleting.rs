//! Soft and hard deletes, and restoring.

use serde_json::json;

use super::{Api, id, names, rule};

#[test]
fn a_soft_delete_revokes_and_a_restore_gives_back() {
    let api = Api::new();
    let role = api.path_of("roles", "Reader");
    let deleted = api.delete(&format!("{role}?recursive=false&hardDelete=false")).ok().json();
    assert_eq!((&deleted["deleted"], &deleted["version"]), (&json!(true), &json!(0.2)));
    assert!(!api.may_read_tables("ada"));
    for reply in [api.get(&role), api.delete(&role), api.set(&role, "/description", json!("a"))] {
        reply.fails_with(404, "no role");
    }
    assert_eq!(names(&api.read("roles?include=deleted")["data"]), ["Reader"]);
    let totals =
        ["roles", "roles?include=all"].map(|path| api.read(path)["paging"]["total"].clone());
    assert_eq!(totals, [5, 6]);
    assert_eq!(api.read("users/name/ada?fields=roles")["roles"][0]["deleted"], true);
    api.set("users/name/bob", "/roles/-", json!("Reader")).fails_with(400, "restore it first");
    let again = json!({"name": "Reader", "policies": ["AdminPolicy"]});
    api.send("POST", "roles", again).fails_with(409, "can be restored");

    for change in ["entityRestored", "entityNoChange"] {
        let reply = api.send("PUT", "roles/restore", json!({"id": id(&role)})).ok();
        assert_eq!(reply.header("X-OpenMetadata-Change"), Some(change));
        assert_eq!(reply.json()["version"], json!(0.3));
    }
    assert!(api.may_read_tables("ada"));
    api.delete(&role).ok();
    assert_eq!(api.send("PUT", "roles", json!({"name": "Reader"})).ok().json()["deleted"], false);
}

#[test]
fn a_hard_delete_leaves_no_link_and_frees_the_name() {
    let api = Api::new();
    let before = api.get("export?format=ntriples").body;
    let body = json!({"name": "R", "rules": [rule("r", "Allow")]});
    let role = api.create("roles", body.clone());
    let user = api.create("users", json!({"name": "cy", "email": "c@example.com", "roles": ["R"]}));
    let asset = api.create("assets", json!({"type": "table", "name": "t", "owners": ["cy"]}));
    api.delete(&user).ok();
    for path in [&user, &role, &asset] {
        assert_eq!(api.delete(&format!("{path}?hardDelete=true")).ok().json()["id"], id(path));
        api.get(&format!("{path}?include=all")).fails_with(404, id(path));
        assert!(!api.get("export").body.contains(id(path)));
    }
    assert_eq!(api.get("export?format=ntriples").body, before);

    let second = api.create("roles", body.clone());
    api.set(&second, "/name", json!("Renamed")).ok();
    let third = api.create("roles", body);
    assert!(role != second && second != third);
    assert_eq!(api.read(&second)["fullyQualifiedName"], "Renamed");
}

#[test]
fn what_is_permanent_or_in_use_stays() {
    let api = Api::new();
    api.create("teams", json!({"name": "Organization"}));
    for path in ["roles/name/Admin", "policies/name/AdminPolicy", "teams/name/Organization"] {
        for is_hard in [false, true] {
            api.delete(&format!("{path}?hardDelete={is_hard}"))
                .fails_with(400, "cannot be deleted");
        }
    }
    let mut guard = rule("guard", "Deny");
    guard["condition"] = json!("hasAnyRole('Reader') || inAnyTeam('Temps')");
    api.create("policies", json!({"name": "Guard", "rules": [guard]}));
    api.create("teams", json!({"name": "Temps"}));
    let holder = api.create("roles", json!({"name": "Holder", "policies": ["Guard"]}));
    let erase = |path| api.delete(&format!("{path}?hardDelete=true"));
    erase("policies/name/Guard").fails_with(409, "role \"Holder\"");
    for path in ["roles/name/Reader", "teams/name/Temps"] {
        erase(path).fails_with(409, "rule \"guard\" of policy \"Guard\"");
    }
    api.set(&holder, "/policies", json!([])).ok();
    for path in ["policies/name/Guard", "roles/name/Reader", "teams/name/Temps"] {
        erase(path).ok();
    }
}

#[test]
fn a_team_takes_those_under_it_only_when_asked() {
    let api = Api::new();
    for (name, parents) in [
        ("a", vec![]),
        ("other", vec![]),
        ("b", vec!["a"]),
        ("c", vec!["b"]),
        ("d", vec!["b", "other"]),
    ] {
        api.create("teams", json!({"name": name, "parents": parents}));
    }
    api.delete("teams/name/a").fails_with(400, "recursive=true");
    api.delete("teams/name/a?recursive=true").ok();
    assert_eq!(names(&api.read("teams")["data"]), ["d", "other"]);
    api.delete("teams/name/a?recursive=true&hardDelete=true").ok();
    assert_eq!(names(&api.read("teams?include=all")["data"]), ["d", "other"]);
}
