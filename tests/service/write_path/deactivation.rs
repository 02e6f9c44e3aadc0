//! A deactivation ends only by an explicit restore, or when its source lists the user as active.

use super::*;
use crate::support::assert_contains;

const BOTH: &str = "user,email,team\nsample.a,a@example.com,Staff\nsample.b,b@example.com,Staff\n";
const WITHOUT_A: &str = "user,email,team\nsample.b,b@example.com,Staff\n";

fn restore_user(server: &Server, name: &str) -> Reply {
    let user = server.get(&format!("/api/v1/users/name/{name}?include=all")).send().json();
    server.put_json("/api/v1/users/restore", json!({"id": user["id"]}))
}

#[test]
fn a_lockout_outlasts_every_write_but_a_restore() {
    let sandbox = Sandbox::new();
    sandbox.sync("git", build_roles()).succeeds();
    sandbox.sync("directory", BOTH).succeeds();
    let backup = sandbox.run(&["export", "--format", "trig"]).succeeds();
    let server = sandbox.serve(&[]);
    server.delete_user("sample.a").ok();
    let writes: [&dyn Fn(); 8] = [
        &|| drop(sandbox.replace(json!({"users": [{"name": "sample.guest"}]})).succeeds()),
        &|| {
            drop(
                sandbox
                    .replace(json!({"users": [{"name": "sample.a", "deleted": false}]}))
                    .succeeds(),
            )
        },
        &|| {
            drop(
                server
                    .put_json("/api/v1/users", json!({"name": "sample.a", "displayName": "A"}))
                    .ok(),
            )
        },
        &|| drop(server.request("DELETE", "/graphs?default").send().ok()),
        &|| drop(sandbox.sync("directory", WITHOUT_A).succeeds()),
        &|| drop(sandbox.sync("directory", BOTH).succeeds()),
        &|| {
            sandbox.run(&["source", "drop", "directory"]).succeeds();
            sandbox.sync("directory", BOTH).succeeds();
        },
        &|| {
            drop(
                sandbox
                    .run_with_input(&["import", "--replace", "--format", "trig", "-"], &backup)
                    .succeeds(),
            )
        },
    ];
    for (index, write) in writes.iter().enumerate() {
        write();
        assert_eq!(sandbox.check_read("sample.a"), "notAllow", "write {index}");
    }
    restore_user(&server, "sample.a").ok();
    assert_eq!(["sample.a", "sample.b"].map(|it| sandbox.check_read(it)), ["allow"; 2]);
}

#[test]
fn a_lockout_outlasts_a_purge_a_rename_and_a_sparql_replacement() {
    let sandbox = create_store();
    let describe =
        |name: &str| json!({"users": [{"name": name, "externalId": "e1", "teams": ["Staff"]}]});
    sandbox.merge(describe("sample.a")).succeeds();
    let server = sandbox.serve(&[]);
    server.delete_user("sample.a").ok();
    let reinsert = "DELETE { ?user ?p ?o } INSERT { ?user ?p ?kept } WHERE {
        GRAPH <https://open-metadata.org/graph/data> { ?user om:externalId 'e1' ; ?p ?o }
        OPTIONAL { ?user ?p ?kept FILTER (?p != om:deleted && ?kept = ?o) } }";
    server.update(reinsert).ok();
    assert_eq!(sandbox.check_read("sample.a"), "notAllow");
    server.delete_user("sample.a?hardDelete=true").ok();
    assert!(!sandbox.run(&["export", "--format", "nquads"]).succeeds().contains("sample.a"));
    let outcome = sandbox.merge(describe("sample.renamed"));
    assert_contains(&outcome.stderr, "locked out");
    assert_eq!(sandbox.check_read("sample.renamed"), "notAllow");
}

#[test]
fn a_suspended_user_can_be_locked_out_too() {
    let sandbox = create_store();
    let sync = |status: &str| {
        sandbox
            .sync("directory", &*format!("user,team,status\nsample.a,Staff,{status}\n"))
            .succeeds()
    };
    let server = sandbox.serve(&[]);
    let lockouts: [&dyn Fn(); 3] = [
        &|| drop(server.delete_user("sample.a").ok()),
        &|| drop(sandbox.merge("user,deleted\nsample.a,yes\n").succeeds()),
        &|| {
            drop(
                server
                    .update("INSERT { ?u om:deleted true } WHERE { ?u om:userName 'sample.a' }")
                    .ok(),
            )
        },
    ];
    for lock_out in lockouts {
        sync("suspended");
        restore_user(&server, "sample.a").fails_with(409, "directory");
        lock_out();
        sync("active");
        assert_eq!(sandbox.check_read("sample.a"), "notAllow");
        restore_user(&server, "sample.a").ok();
        assert_eq!(sandbox.check_read("sample.a"), "allow");
    }
}

#[test]
fn no_other_writer_revives_a_leaver() {
    let sandbox = create_store();
    sandbox.sync("directory", BOTH).succeeds();
    let export = sandbox.run(&["export"]).succeeds();
    sandbox.sync("directory", WITHOUT_A).succeeds();
    let server = sandbox.serve(&[]);
    let writes: [&dyn Fn(); 6] = [
        &|| {
            drop(
                sandbox
                    .sync("git", json!({"roles": [{"name": "Admin", "users": ["sample.a"]}]}))
                    .succeeds(),
            )
        },
        &|| drop(sandbox.merge("user,roles\nsample.a,Reader;Admin\n").succeeds()),
        &|| drop(sandbox.merge("user,team,status\nsample.a,Staff,active\n").succeeds()),
        &|| drop(sandbox.sync("catalog", BOTH).succeeds()),
        &|| {
            drop(
                server.put_json("/api/v1/users", json!({"name": "sample.a", "isAdmin": true})).ok(),
            )
        },
        &|| drop(sandbox.import(&export).succeeds()),
    ];
    for (index, write) in writes.iter().enumerate() {
        write();
        assert_eq!(sandbox.check_read("sample.a"), "notAllow", "write {index}");
    }
    let causes = "SELECT ?name ?source {
        GRAPH <https://open-metadata.org/graph/deactivations> { ?user om:withdrawnBy ?source }
        ?user om:userName ?name }";
    assert_eq!(sandbox.select(causes, &[]), ["sample.a,directory"]);
    let user = server.get("/api/v1/users/name/sample.a?include=all").send().json();
    assert_eq!(user["deactivation"], json!([{"cause": "withdrawn", "source": "directory"}]));
}

#[test]
fn a_name_with_only_roles_is_a_reference_in_every_format() {
    let references = [
        json!({"users": [{"name": "sample.a", "roles": ["DataScientist"]}]}).to_text(),
        json!({"roles": [{"name": "DataScientist", "users": ["sample.a"]}]}).to_text(),
        "user,roles\nsample.a,DataScientist\n".to_text(),
        r#"[] om:roleName "DataScientist" ; om:assignedToUser [ a om:User ; om:userName "sample.a" ] ."#.to_text(),
    ];
    for reference in &references {
        for options in [&["--replace"][..], &["--source", "directory"]] {
            let sandbox = Sandbox::new();
            let import = |text: &str| {
                sandbox.run_with_input(&[&["import", "-"], options].concat(), text).succeeds()
            };
            import(reference);
            assert_eq!(sandbox.check_read("sample.a"), "allow", "{reference}");
            import("user,email\nsample.a,a@example.com\n");
            for _ in 0..2 {
                import(reference);
                assert_eq!(sandbox.check_read("sample.a"), "notAllow", "{options:?} {reference}");
            }
        }
    }
}

#[test]
fn a_rehired_user_starts_without_local_grants_and_a_revert_keeps_them() {
    let sandbox = create_store();
    sandbox.sync("directory", BOTH).succeeds();
    sandbox.merge("user,roles,isAdmin\nsample.a,Barred;DataSteward,yes\n").succeeds();
    let list_grants = || {
        let query = "SELECT ?grant { ?user om:userName 'sample.a' .
            { ?user om:isAdmin ?grant } UNION { [] om:assignedToUser ?user ; om:roleName ?grant } } ORDER BY STR(?grant)";
        sandbox.select(query, &[])
    };
    sandbox.sync("directory", WITHOUT_A).succeeds();
    sandbox.run(&["revert", &sandbox.get_head_revision().to_string()]).succeeds();
    assert_eq!(list_grants(), ["Barred", "DataSteward", "true"]);
    sandbox.sync("directory", WITHOUT_A).succeeds();
    sandbox.sync("directory", BOTH).succeeds();
    assert_eq!(list_grants(), ["Barred"]);
    assert_eq!(sandbox.check_read("sample.a"), "deny");
}

#[test]
fn a_refused_sync_still_commits_its_deactivations() {
    let sandbox = create_store();
    sandbox.sync("directory", BOTH).succeeds();
    let guarantee = r#":g a om:Guarantee ; om:guaranteeName "NoDelete" ; om:neverOperation "Delete" ; om:onResource "table" ."#;
    sandbox.merge(guarantee).succeeds();
    let (token, revision) =
        (sandbox.run(&["token", "create", "sample.a"]).succeeds(), sandbox.get_head_revision());
    let breaking = "user,email,teams,roles\nsample.b,b@example.com,Staff,Admin\n";
    sandbox.import_with(&["--source", "directory", "--dry-run"], breaking).fails_with("NoDelete");
    sandbox
        .sync("directory", "user,email,isAdmin\nsample.b,b@example.com,perhaps\n")
        .fails_with("perhaps");
    assert_eq!(sandbox.get_head_revision(), revision);

    let expected = format!("deactivations (users: 1) were committed as revision {}", revision + 1);
    sandbox.sync("directory", breaking).fails_with(&expected);
    assert_eq!(sandbox.check_read("sample.a"), "notAllow");
    assert_eq!(sandbox.run(&["check", "sample.b", "Delete", "table"]).stdout, "notAllow\n");
    assert!(!sandbox.serve(&[]).accepts_token(&token));
    sandbox.sync("directory", breaking).fails_with("NoDelete");
    assert_eq!(sandbox.get_head_revision(), revision + 1);
    sandbox.sync("directory", BOTH).succeeds();
    assert_eq!(sandbox.check_read("sample.a"), "allow");
}

#[test]
fn entailed_users_sync_without_a_warning_and_leave_like_others() {
    let people = |names: &[&str]| -> String {
        let describe = |name| {
            format!(r#":{name} a :Employee ; :login "sample.{name}" ; om:externalId "e-{name}" . "#)
        };
        names.iter().map(describe).collect()
    };
    let axioms = [
        ":Employee rdfs:subClassOf om:User . :login rdfs:subPropertyOf om:userName .",
        ":login rdfs:subPropertyOf om:userName ; rdfs:domain om:User .",
    ];
    for axiom in axioms {
        let sandbox = Sandbox::new();
        sandbox.merge(axiom).succeeds();
        let sync = |names| {
            sandbox.import_with(&["--source", "hr", "--strict"], &*people(names)).succeeds()
        };
        sync(&["a", "b"]);
        assert_contains(&sync(&["a", "b"]), "no change");
        sandbox.sync("git", "user,roles\nsample.a,DataScientist\n").succeeds();
        sync(&["a", "b", "c"]);
        assert_eq!(sandbox.check_read("sample.a"), "allow", "{axiom}");
        sync(&["b"]);
        assert_eq!(sandbox.check_read("sample.a"), "notAllow", "{axiom}");
        sync(&["a", "b"]);
        assert_eq!(sandbox.check_read("sample.a"), "allow", "{axiom}");
    }
}

#[test]
fn a_dataset_export_and_a_compaction_keep_the_record_of_a_departed_user() {
    let sandbox = create_store();
    sandbox.sync("directory", BOTH).succeeds();
    sandbox.sync("directory", WITHOUT_A).succeeds();
    let copy = Sandbox::new();
    let export = sandbox.run(&["export", "--format", "nquads"]).succeeds();
    copy.run_with_input(&["import", "--format", "nquads", "-"], &export).succeeds();
    sandbox.run(&["compact", "--before", &sandbox.get_head_revision().to_string()]).succeeds();
    for store in [sandbox, copy] {
        store.merge("user,roles\nsample.a,Reader\n").succeeds();
        assert_eq!(store.check_read("sample.a"), "notAllow");
    }
}
