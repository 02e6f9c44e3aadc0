//! SPARQL gives the same answers however it reaches them.

use serde_json::Value;

use crate::organisation::{OPERATIONS, Organisation, Rng, TYPES};
use crate::queries::ORGANISATION;
use crate::support::{Sandbox, Server};

/// The query's text, with each of these variables replaced by a term.
fn filled(text: &str, terms: &[(&str, String)]) -> String {
    let mut parts = text.split('?');
    let start = parts.next().unwrap().to_owned();
    parts.fold(start, |filled, part| {
        let (name, rest) = part.split_at(part.find(|c: char| !c.is_alphanumeric()).unwrap_or(0));
        match terms.iter().find(|(variable, _)| *variable == name) {
            Some((_, term)) => filled + term + rest,
            None => filled + "?" + part,
        }
    })
}

struct Both {
    server: Server,
    listed: Value,
    _folder: Sandbox,
}

impl Both {
    /// Compares the two answers, and counts their lines.
    fn agree(&self, name: &str, arguments: &[(&str, &str)]) -> usize {
        let mut listed = self.listed["data"].as_array().unwrap().iter();
        let text = listed.find(|query| query["name"] == name).unwrap()["query"].as_str().unwrap();
        let terms = arguments.iter().map(|&(variable, value)| match variable {
            "user" | "role" => (variable, format!("<{value}>")),
            _ => (variable, format!("{value:?}")),
        });
        let accepted = "text/tab-separated-values, application/n-triples";
        let by_text = self.server.query(&filled(text, &terms.collect::<Vec<_>>()));
        let by_name = self.server.get(&format!("/api/v1/queries/{name}"));
        let by_name = arguments.iter().fold(by_name, |it, (key, value)| it.param(key, value));
        let [by_text, by_name] = [by_text, by_name].map(|it| it.accept(accepted).send().ok().body);
        assert_eq!(by_name, by_text, "{name} {arguments:?}");
        by_name.lines().count()
    }
}

#[test]
fn a_query_by_name_gives_the_bytes_that_its_text_gives() {
    let mut rng = Rng::with_seed(800);
    let random: Vec<String> = (0..4).map(|_| Organisation::random(&mut rng).turtle()).collect();
    let mut longest = [0; 6];
    for document in random.iter().map(String::as_str).chain([ORGANISATION]) {
        let folder = Sandbox::new();
        folder.import(document).succeeds();
        let server = folder.serve(&[]);
        let listed = server.get("/api/v1/queries").send().ok().json();
        let both = Both { server, listed, _folder: folder };
        let mut note = |at: usize, lines: usize| longest[at] = longest[at].max(lines);
        let known = both.server.select("SELECT ?name { ?it om:operationName ?name }");
        let operations: Vec<&str> =
            OPERATIONS.iter().copied().filter(|it| known.iter().any(|name| name == it)).collect();
        for role in both.server.select("SELECT ?it { ?it a om:Role }") {
            note(0, both.agree("role-members", &[("role", &role)]));
        }
        for user in both.server.select("SELECT ?it { ?it a om:User } ORDER BY ?it") {
            let user = ("user", user.as_str());
            note(1, both.agree("user-roles", &[user]));
            note(2, both.agree("user-rules", &[user]));
            note(3, both.agree("user-access-graph", &[user]));
            for _ in 0..4 {
                let operation = ("operation", *rng.choice(&operations).unwrap());
                let of_type = ("type", *rng.choice(TYPES).unwrap());
                note(4, both.agree("user-assets", &[user, operation]));
                note(5, both.agree("may-user", &[user, operation, of_type]));
            }
        }
    }
    assert!(longest[..5].iter().all(|lines| *lines > 3), "the answers were short: {longest:?}");
}

/// `om:access` is never answered from a list, so it stands for a check of each pair.
#[test]
fn the_permission_relation_agrees_with_a_check_of_each_pair() {
    let mut rng = Rng::with_seed(801);
    // Enough of each for a negated call to go over to the lists, with an alias and a deleted one.
    let users = (0..40).map(|n| {
        format!(
            "<urn:u{n}> a om:User ; om:userName 'extra{n}' ; om:email 'extra{n}@example.com' .\n"
        )
    });
    let assets = (0..1100).map(|n| {
        format!(
            "<urn:a{n}> a om:DataAsset ; om:resourceType 'table' ; om:fullyQualifiedName 'extra.{n}' ;
               om:deleted {} ; <http://www.w3.org/2002/07/owl#sameAs> <urn:alias{n}> .\n",
            n % 9 == 0
        )
    });
    let extra: String = users.chain(assets).collect();
    let (mut operators, mut allowed) = (std::collections::BTreeSet::new(), 0);
    for _ in 0..3 {
        let folder = Sandbox::new();
        folder.import(&(Organisation::random(&mut rng).turtle() + &extra)).succeeds();
        let server = folder.serve(&["--max-sparql-time", "none"]);
        let few_users = "{ SELECT ?u { ?u om:userName ?n } ORDER BY DESC(?n) LIMIT 5 }";
        let few_assets = "{ SELECT ?r { ?r om:fullyQualifiedName ?n } ORDER BY MD5(?n) LIMIT 30 }";
        for pattern in [
            format!("{few_assets} ?u om:id []"),
            format!("{few_users} ?r om:id []"),
            format!("{few_users} [] owl:sameAs|om:hasOwner ?r"),
            "VALUES ?r { 'table' <urn:alias1> <urn:a0> <urn:absent> 7 } ?u om:email []".to_owned(),
            "VALUES ?u { 'extra1' 'nobody' <urn:a1> } ?r om:resourceType []".to_owned(),
        ] {
            for (negation, comparison) in [("", "="), ("!", "!=")] {
                let arguments =
                    format!("?u, '{}', ?r", rng.choice(["Read", "Update", "Delete"]).unwrap());
                let query = |test: String| {
                    format!("SELECT ?u ?r {{ {pattern} FILTER({test}) }} ORDER BY ?u ?r")
                };
                let listed = query(format!("{negation}om:allowed({arguments})"));
                let rows = server.select(&listed);
                assert_eq!(
                    rows,
                    server.select(&query(format!("om:access({arguments}) {comparison} 'allow'"))),
                    "{listed}"
                );
                let plan = server.query(&listed).param("explain", "true").send().ok().json();
                let steps =
                    plan["steps"].as_array().unwrap().iter().filter(|step| step["rows"] != 0);
                operators.extend(steps.map(|step| step["operator"].as_str().unwrap().to_owned()));
                allowed += if negation.is_empty() { rows.len() } else { 0 };
            }
        }
    }
    assert!(
        operators.contains("Allowed users") && operators.contains("Allowed resources"),
        "{operators:?}"
    );
    assert!(allowed > 1000, "{allowed}");
}
