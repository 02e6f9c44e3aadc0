//! The same agreement over HTTP: SPARQL, the traversal queries and AuthZEN's searches.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{ANSWERS, allowed_resources, allowed_users, is_generated, sorted};
use crate::organisation::{OPERATIONS, Organisation, Rng, TYPES, Target};
use crate::support::{Sandbox, Server, csv_rows};

fn serve(organisation: &Organisation) -> (Server, Sandbox) {
    let sandbox = Sandbox::new();
    sandbox.import(&organisation.turtle()).succeeds();
    (sandbox.serve(&[]), sandbox)
}

#[test]
fn the_sparql_functions_are_the_checks() {
    let mut seen = BTreeSet::new();
    for seed in 500..504 {
        let it = Organisation::random(&mut Rng::with_seed(seed));
        let (server, _sandbox) = serve(&it);
        let stored = it.entities().map(|entity| (format!("<{}>", entity.iri), entity.target()));
        let bare = TYPES.iter().map(|name| (format!("'{name}'"), Target::of_type(name)));
        let (terms, targets): (Vec<_>, Vec<_>) = stored.chain(bare).unzip();
        let rows = terms.iter().enumerate().map(|(at, term)| format!("({at} {term})"));
        let rows = rows.collect::<String>();
        for operation in OPERATIONS {
            let answers = server.select(&format!(
                "SELECT ?name ?at (om:access(?user, '{operation}', ?resource) AS ?access)
                    (om:allowed(?name, '{operation}', ?resource) AS ?allowed)
                 {{ ?user om:userName ?name VALUES (?at ?resource) {{ {rows} }} }}"
            ));
            let mut expected = Vec::new();
            for user in it.user_names() {
                for (at, target) in targets.iter().enumerate() {
                    let access = it.evaluate(user, operation, target);
                    expected.push(format!("{user},{at},{access},{}", access == "allow"));
                    seen.insert(access);
                }
            }
            assert_eq!(sorted(answers), sorted(expected), "seed {seed}, {operation}");
        }
    }
    assert_eq!(seen, ANSWERS.into());
}

#[test]
fn the_traversal_queries_agree_without_conditions() {
    let mut seen = BTreeSet::new();
    for seed in 600..604 {
        let mut rng = Rng::with_seed(seed);
        let mut it = Organisation::random(&mut rng);
        it.remove_conditions();
        let (server, _sandbox) = serve(&it);
        let rows = |query: String| {
            let request = server.get(&format!("/api/v1/queries/{query}")).accept("text/csv");
            csv_rows(&request.send().ok().body)
        };
        for operation in OPERATIONS {
            let target = Target::of_type(rng.choice(TYPES).unwrap());
            let question = format!("operation={operation}&type={}", target.type_name);
            let allowed = allowed_users(&it, operation, &target);
            let expected: Vec<_> = allowed.iter().map(|user| format!("{user},allow")).collect();
            assert_eq!(rows(format!("who-may?{question}")), expected, "seed {seed}, {question}");

            let user = &rng.choice(&it.users).unwrap().entity.name;
            let access = it.evaluate(user, operation, &target);
            let answer = rows(format!("may-user?user={user}&{question}"));
            assert_eq!(answer, [format!("{access},,")], "seed {seed}, {user}, {question}");
            seen.insert(access);
        }
    }
    assert_eq!(seen, ["allow", "deny", "notAllow"].into());
}

/// The `key` of each result, over all pages.
fn search(server: &Server, sought: &str, mut body: Value, limit: usize, key: &str) -> Vec<String> {
    let mut found = Vec::new();
    body["page"] = json!({"limit": limit});
    while body["page"]["token"] != "" {
        let path = format!("/access/v1/search/{sought}");
        let reply = server.post(&path, "application/json", body.to_string()).send().ok().json();
        let results = reply["results"].as_array().unwrap();
        found.extend(results.iter().map(|result| result[key].as_str().unwrap().to_owned()));
        body["page"]["token"] = reply["page"]["next_token"].as_str().unwrap().into();
    }
    sorted(found)
}

#[test]
fn the_authzen_searches_are_the_passing_checks() {
    let mut listed = [0; 3];
    for seed in 700..704 {
        let mut rng = Rng::with_seed(seed);
        let it = Organisation::random(&mut rng);
        let (server, _sandbox) = serve(&it);
        for _ in 0..25 {
            let target = it.random_target(&mut rng);
            let Some(name) = &target.name else { continue };
            let user = &rng.choice(&it.users).unwrap().entity.name;
            let operation = *rng.choice(OPERATIONS).unwrap();
            let question = format!("seed {seed}, {user} {operation} {target:?}");
            let (subject, action) =
                (json!({"type": "user", "id": user}), json!({"name": operation}));
            let properties = it.attributes_json(&target);
            let resource = json!({"type": target.type_name, "id": name, "properties": properties});

            let body = json!({"subject": {"type": "user"}, "action": action, "resource": resource});
            let users = search(&server, "subject", body, 3, "id");
            assert_eq!(users, allowed_users(&it, operation, &target), "{question}");

            let body = json!({"subject": subject, "action": action, "resource": {"type": target.type_name}});
            let mut resources = search(&server, "resource", body, 3, "id");
            resources.retain(|name| is_generated(name));
            let expected = allowed_resources(&it, user, operation, &target.type_name);
            assert_eq!(resources, expected, "{question}");

            let body = json!({"subject": subject, "resource": resource});
            let actions = search(&server, "action", body, 40, "name");
            let passes = |operation: &str| it.evaluate(user, operation, &target) == "allow";
            assert!(actions.iter().all(|action| passes(action)), "{question}: {actions:?}");
            for operation in OPERATIONS.iter().filter(|operation| passes(operation)) {
                assert!(actions.iter().any(|it| it == operation), "{question}: no {operation}");
            }

            for (sum, found) in listed.iter_mut().zip([users, resources, actions]) {
                *sum += found.len();
            }
        }
    }
    assert!(listed.iter().all(|sum| *sum > 30), "the searches found only {listed:?}");
}
