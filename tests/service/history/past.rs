//! `at` and `--at`.

use std::collections::BTreeSet;

use rolegraph::Store;
use serde_json::{Value, json};

use super::{AUDITOR, erase, get, import, set, token_of};
use crate::organisation::{OPERATIONS, Organisation, Rng, TYPES};
use crate::support::{Sandbox, Server, USER_NAMES, csv_rows};

/// Paths to get, and a batch to check.
fn questions(it: &Organisation, rng: &mut Rng) -> (Vec<String>, Value) {
    let mut paths = ["users", "teams", "roles", "policies", "assets"]
        .map(|kind| format!("/api/v1/{kind}?fields=*&include=all"))
        .to_vec();
    paths.push("/api/v1/export?format=ntriples".into());
    paths.push(
        "/sparql?query=SELECT*{?u+om:effectiveRole+?r}ORDER+BY+?u+?r"
            .replace('{', "%7B")
            .replace('}', "%7D"),
    );
    let mut batch = Vec::new();
    for user in it.user_names() {
        let (operation, its_type) = (rng.choice(OPERATIONS).unwrap(), rng.choice(TYPES).unwrap());
        let question = format!("operation={operation}&type={its_type}");
        paths.extend([
            format!("/api/v1/permissions/who-can?{question}"),
            format!("/api/v1/permissions/what-can?user={user}&{question}"),
            format!("/api/v1/permissions?user={user}&type={its_type}"),
            format!("/api/v1/users/name/{user}?fields=*&include=all"),
            format!("/api/v1/queries/user-roles?user={user}"),
        ]);
        batch.extend(it.entities().map(|entity| {
            let resource = json!({"type": entity.type_name, "name": entity.name});
            json!({"user": user, "operation": rng.choice(OPERATIONS), "resource": resource})
        }));
    }
    paths.truncate(7 + 2 * 5);
    (paths, batch.into())
}

fn answers(
    server: &Server,
    (paths, batch): &(Vec<String>, Value),
    at: Option<u64>,
) -> Vec<(u64, String)> {
    let check = server.post("/api/v1/permissions/check", "application/json", batch.to_string());
    let requests = paths.iter().map(|path| server.get(path)).chain([check]);
    let replies = requests.map(|request| match at {
        Some(revision) => request.param("at", &revision.to_string()).send().ok(),
        None => request.send().ok(),
    });
    replies.map(|reply| (reply.revision(), reply.body)).collect()
}

#[test]
fn answers_at_a_revision_are_those_given_when_it_was_the_head() {
    for seed in 900..904 {
        let (mut rng, sandbox) = (Rng::with_seed(seed), Sandbox::new());
        let store = Store::open(sandbox.path("rolegraph.db").to_str().unwrap()).unwrap();
        let server = sandbox.serve(&["--max-past-snapshots", "2"]);
        let (mut it, mut recorded) = (Organisation::random(&mut rng), Vec::new());
        for _ in 0..7 {
            let (revision, asked) = (it.store_in(&store).revision(), questions(&it, &mut rng));
            recorded.push((revision, answers(&server, &asked, None), asked));
            (0..4).for_each(|_| it.mutate(&mut rng));
        }
        assert!(recorded.iter().map(|it| it.0).collect::<BTreeSet<_>>().len() > 4);
        rng.shuffle(&mut recorded);
        for (revision, expected, asked) in &recorded {
            for (then, now) in expected.iter().zip(answers(&server, asked, Some(*revision))) {
                assert_eq!(*then, now, "seed {seed}, revision {revision}");
            }
        }
    }
}

#[test]
fn every_reading_command_takes_a_revision_or_a_time() {
    let sandbox = Sandbox::with_small_organisation();
    import(&sandbox, ":t a om:DataAsset ; om:resourceType 'table' ; om:fullyQualifiedName 't' .");
    let commands = [
        &["check", "ada", "Read", "table", "--explain"][..],
        &["permissions", "ada", "table"],
        &["who-can", "Read", "table"],
        &["what-can", "ada", "Read", "table"],
        &["query", "-e", USER_NAMES],
        &["export"],
    ];
    let recorded = commands.map(|command| sandbox.run(command).succeeds());
    let time = jiff::Timestamp::now().to_string();
    sandbox
        .run_with_input(&["import", "--replace", "--force", "-"], "<a:a> <a:b> <a:c> .")
        .succeeds();
    for (command, then) in commands.iter().zip(recorded) {
        assert_ne!(sandbox.run(command).stdout, then);
        for at in ["2", &time] {
            assert_eq!(sandbox.run(&[command, &["--at", at][..]].concat()).succeeds(), then);
        }
    }
    sandbox.run(&["export", "--at", "4"]).fails_with("the latest is 3");
    sandbox.run(&["export", "--at", "2001-01-01T00:00:00Z"]).fails_with("made after");
    sandbox.run(&["export", "--at", "2001-01-01"]).fails_with("neither a revision number nor");
}

#[test]
fn forms_and_cursors_take_it_and_writes_refuse_it() {
    let sandbox = Sandbox::with_small_organisation();
    import(&sandbox, ":cy a om:User ; om:userName 'cy' .");
    let server = sandbox.serve(&[]);
    let form =
        |path, fields: &[_]| server.request("POST", path).accept("text/csv").form(fields).send();
    let reply = form("/sparql", &[("query", USER_NAMES), ("at", "1")]).ok();
    assert_eq!((reply.revision(), csv_rows(&reply.body).len()), (1, 2));

    let page = get(&server, "users?limit=1&at=1").json();
    let next = format!("users?after={}", page["paging"]["after"].as_str().unwrap());
    assert_eq!(get(&server, &format!("{next}&at=1")).ok().json()["paging"]["total"], 2);
    get(&server, &format!("{next}&at=2")).fails_with(400, "another revision");
    get(&server, "users/name/cy?at=1").fails_with(404, "cy");
    get(&server, "users?at=3").fails_with(404, "the latest is 2");

    let update = ("update", "INSERT DATA { <a:a> <a:b> <a:c> }");
    for reply in [
        form("/sparql", &[update, ("at", "1")]),
        form("/sparql?at=1", &[update]),
        server.post("/api/v1/import?at=1", "text/turtle", "<a:a> <a:b> <a:c> .").send(),
        server.request("DELETE", "/api/v1/users/name/ada?at=1").send(),
        server.post_json("/access/v1/evaluation?at=1", &json!({})),
    ] {
        reply.fails_with(400, "\"at\" is not taken here");
    }
    assert_eq!(get(&server, "users").revision(), 2);
}

#[test]
fn todays_rights_decide() {
    let sandbox = Sandbox::with_small_organisation();
    import(&sandbox, ":bob om:isAdmin true . :cy a om:User ; om:userName 'cy' .");
    let server = sandbox.serve(&[]);
    set(&server, "users/name/bob", "isAdmin", false.into());
    erase(&server, "users/name/cy");
    import(&sandbox, AUDITOR);
    // Another person, under the same name and IRI.
    import(&sandbox, ":cy a om:User ; om:userName 'cy' .");
    let [ada, bob, cy] = ["ada", "bob", "cy"].map(|user| token_of(&sandbox, user));
    let ask = |token: &str, path: &str| {
        server.anonymous("GET", &format!("/api/v1/{path}")).token(token).param("at", "2").send()
    };
    let check = |token: &str, user: &str| {
        let question =
            json!({"user": user, "operation": "Read", "resource": {"type": "x"}, "explain": true});
        let request = server.anonymous("POST", "/api/v1/permissions/check?at=2").token(token);
        request.body(question.to_string()).send()
    };
    for path in ["export", "revisions", "users/name/ada", "permissions?user=ada&type=table"] {
        ask(&bob, path).fails_with(403, "needs the");
    }
    assert_eq!(ask(&bob, "users").ok().json()["data"], json!([]));
    assert_eq!(check(&bob, "bob").ok().json()["allowed"], true);
    check(&bob, "ada").fails_with(403, "Read");

    ask(&ada, "export").ok();
    assert_eq!(ask(&ada, "users").ok().json()["data"][0]["name"], "cy");
    for path in ["users/name/cy", "permissions/what-can?user=cy&operation=Read&type=table"] {
        ask(&ada, path).ok();
        ask(&cy, path).fails_with(403, "ExecuteSparqlQuery");
    }
    check(&cy, "cy").fails_with(403, "ExecuteSparqlQuery");
}
