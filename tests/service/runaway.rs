//! SPARQL that would take the service down, against a server under a memory cap.

use std::collections::HashSet;
use std::io::Write;
use std::net::TcpStream;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{fs, thread};

use serde_json::json;

use crate::support::{Reply, Sandbox, Server, TOKEN, USER_NAMES, csv_rows, turtle};

/// Its key needs every pattern, so all rows must be held.
const SORTED_CROSS_PRODUCT: &str =
    "SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i } ORDER BY (COALESCE(?c, ?f, ?i)) LIMIT 1";
const ENDLESS: [&str; 2] = ["--max-sparql-time", "none"];

/// A server that may map 2 GiB.
struct Capped {
    server: Server,
    id: String,
    _sandbox: Sandbox,
}

impl Capped {
    fn start(options: &[&str]) -> Self {
        let sandbox = Sandbox::with_small_organisation();
        let serve = sandbox.serve_command(options);
        let mut command = Command::new("/bin/sh");
        command.args(["-c", r#"ulimit -v 2097152 && echo $$ >pid && exec "$0" "$@""#]);
        command.arg(serve.get_program()).args(serve.get_args()).current_dir(sandbox.path(""));
        // Each thread reserves address space, so their number must not follow the machine's cores.
        command.env_clear().envs([("ROLEGRAPH_ADMIN_TOKEN", TOKEN), ("TOKIO_WORKER_THREADS", "2")]);
        let server = Server::start(command.stderr(std::process::Stdio::piped()));
        let id = fs::read_to_string(sandbox.path("pid")).unwrap().trim().to_owned();
        Self { server, id, _sandbox: sandbox }
    }

    fn query(&self, text: &str) -> Reply {
        self.server.post("/sparql", "application/sparql-query", text).send()
    }

    /// Zombies count too.
    fn workers(&self) -> Vec<String> {
        let processes = fs::read_dir("/proc").unwrap().flatten();
        let ids = processes.map(|entry| entry.file_name().to_string_lossy().into_owned());
        ids.filter(|id| state_and_parent(id).is_some_and(|(_, parent)| parent == self.id)).collect()
    }

    /// Gives the open connection and its worker, once that is at work on a request with no end.
    fn occupy(&self, kind: &str, text: &str) -> (TcpStream, String) {
        let mut connection = TcpStream::connect(&self.server.address).unwrap();
        let request = format!(
            "POST /sparql HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer {TOKEN}\r\n\
             Content-Type: application/sparql-{kind}\r\nContent-Length: {}\r\n\r\n{text}",
            text.len()
        );
        connection.write_all(request.as_bytes()).unwrap();
        eventually("a worker starts", || !self.workers().is_empty());
        (connection, self.workers().remove(0))
    }

    fn answers_a_check(&self) {
        let question = json!({"user": "ada", "operation": "Read", "resource": {"type": "table"}});
        let reply = self.server.post_json("/api/v1/permissions/check", &question).ok();
        assert_eq!(reply.json()["allowed"], true);
    }

    fn has_recovered(&self) {
        eventually("no worker is left", || self.workers().is_empty());
        self.answers_a_check();
        assert_eq!(self.server.select(USER_NAMES), ["ada", "bob"]);
    }
}

fn state_and_parent(id: &str) -> Option<(String, String)> {
    let stat = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
    let mut fields = stat.rsplit_once(") ")?.1.split(' ').map(str::to_owned);
    fields.next().zip(fields.next())
}

#[track_caller]
fn eventually(what: &str, holds: impl Fn() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "waited in vain until {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

fn parentheses(depth: usize) -> String {
    format!("ASK {{ FILTER {}true{} }}", "(".repeat(depth), ")".repeat(depth))
}

fn chain(operands: usize) -> String {
    format!("ASK {{ FILTER({}) }}", vec!["1"; operands].join("+"))
}

/// A pattern with 10^12 rows, which reads no data and keeps none.
fn values_product() -> String {
    let numbers: String = (0..1000).map(|number| format!("{number} ")).collect();
    ["a", "b", "c", "d"].map(|name| format!("VALUES ?{name} {{ {numbers}}} ")).concat()
}

fn counted_values_product() -> String {
    format!("SELECT (COUNT(*) AS ?n) {{ {} }}", values_product())
}

/// Takes time, and no memory: the parser first tries each call with three arguments.
fn backtracking() -> String {
    format!("ASK {{ FILTER({}'a'{}) }}", "SUBSTR(".repeat(60), ", 1)".repeat(60))
}

/// A small query, with a comment that makes it too long to be parsed in the server.
fn for_a_worker(query: &str) -> String {
    format!("{query} # {}", "long ".repeat(4000))
}

fn string_doubling() -> String {
    let steps = (0..40).map(|n| format!("BIND(CONCAT(?s{n}, ?s{n}) AS ?s{}) ", n + 1));
    format!("SELECT ?s40 {{ BIND('abcdefgh' AS ?s0) {} }}", steps.collect::<String>())
}

#[test]
fn text_past_a_limit_is_refused_by_name() {
    let capped = Capped::start(&[]);
    capped.query(&parentheses(5000)).fails_with(400, "column 141: brackets nest more than 128");
    capped.query(&chain(20_000)).fails_with(400, "--max-sparql-chain");
    capped.query(&format!("ASK {{}}{}", " ".repeat(4 << 20))).fails_with(400, "--max-sparql-text");
    let update = format!("INSERT DATA {{ <a:> <a:> {} }}", "[ <a:> ".repeat(5000));
    capped.server.update(&update).fails_with(400, "--max-sparql-nesting");
    capped.has_recovered();
}

#[test]
fn long_lists_are_answered() {
    let capped = Capped::start(&["--max-sparql-time", "2m"]);
    let numbers: Vec<String> = (0..3000).map(|number| number.to_string()).collect();
    let (values, list) = (numbers.join(" "), numbers.join(", "));
    capped.server.update(&format!("INSERT DATA {{ <a:s> <a:p> {list} }}")).ok();
    for pattern in [format!("VALUES ?n {{ {values} }}"), format!("FILTER(2999 IN ({list}))")] {
        let reply = capped.query(&format!("ASK {{ <a:s> <a:p> 2999 {pattern} }}")).ok();
        assert_eq!(reply.json()["boolean"], true);
    }
}

#[test]
fn without_the_guard_only_a_worker_overflows() {
    let lifted = ["--max-sparql-nesting", "9999999", "--max-sparql-chain", "9999999"];
    let capped = Capped::start(&[&lifted[..], &["--max-sparql-time", "5s"]].concat());
    for query in [parentheses(5000), chain(20_000)] {
        // Whether these fit the stack and the time depends on the build.
        let reply = capped.query(&query);
        if reply.status == 200 {
            assert_eq!(reply.json()["boolean"], true);
        } else {
            reply.fails_with(422, "was stopped");
        }
    }
    capped.query(&parentheses(2_000_000)).fails_with(422, "too deeply for the stack");
    capped.has_recovered();
}

#[test]
fn time_stops_sorts_joins_and_the_parser() {
    let capped = Capped::start(&["--max-sparql-time", "1s"]);
    for query in [SORTED_CROSS_PRODUCT, &counted_values_product(), &backtracking()] {
        capped.query(query).fails_with(422, "longer than 1s (--max-sparql-time)");
        assert_eq!(capped.workers(), [""; 0]);
        capped.has_recovered();
    }
}

#[test]
fn memory_stops_sorts_joins_and_strings() {
    let capped = Capped::start(&["--max-sparql-memory", "16MiB", "--max-sparql-time", "2m"]);
    let rows = format!("SELECT * {{ {} }}", values_product());
    for query in [SORTED_CROSS_PRODUCT, &rows, &string_doubling()] {
        capped.query(query).fails_with(422, "16.0 MiB (--max-sparql-memory)");
        assert_eq!(capped.workers(), [""; 0]);
        capped.has_recovered();
    }
}

#[test]
fn a_cap_below_the_memory_limit_also_stops_only_the_worker() {
    let capped = Capped::start(&["--max-sparql-memory", "1TiB", "--max-sparql-time", "2m"]);
    capped.query(&string_doubling()).fails_with(422, "ran out of memory");
    capped.has_recovered();
}

#[test]
fn a_result_past_the_limit_is_an_error_and_not_a_part() {
    let capped = Capped::start(&["--max-sparql-result", "1KiB"]);
    for query in ["SELECT * { ?s ?p ?o }", "CONSTRUCT WHERE { ?s ?p ?o }"] {
        capped.query(query).fails_with(422, "--max-sparql-result");
    }
    let update = "INSERT { <a:s> <a:p> ?o } WHERE { ?s rdfs:comment ?o }";
    capped.server.update(update).fails_with(422, "--max-sparql-result");
    assert!(!capped.server.ask("ASK { <a:s> ?p ?o }"));
    // This also waits for an idle worker to end.
    capped.has_recovered();
}

#[test]
fn a_stopped_update_changes_nothing() {
    let capped = Capped::start(&["--max-sparql-time", "1s"]);
    let update = format!(
        "DELETE WHERE {{ ?role om:assignedToUser ?user }} ;
         INSERT {{ <a:s> <a:p> ?n }} WHERE {{ {} }}",
        counted_values_product()
    );
    assert_eq!(capped.server.update(&update).fails_with(422, "--max-sparql-time").revision(), 1);
    capped.has_recovered();
}

#[test]
fn a_runaway_update_holds_up_no_write_and_ends_with_its_caller() {
    let capped = Capped::start(&ENDLESS);
    let update = backtracking().replace("ASK", "INSERT { <a:s> <a:p> 1 } WHERE");
    let (connection, worker) = capped.occupy("update", &update);
    assert_eq!(capped.server.update("INSERT DATA { <a:s> <a:p> 2 }").ok().revision(), 2);
    assert!(capped.workers().contains(&worker));
    drop(connection);
    capped.has_recovered();
}

#[test]
fn racing_updates_each_see_the_one_before() {
    let capped = Capped::start(&ENDLESS);
    capped.server.update("INSERT DATA { <a:s> <a:p> 0 }").ok();
    let increment = "DELETE { <a:s> <a:p> ?n } INSERT { <a:s> <a:p> ?next }
                     WHERE { <a:s> <a:p> ?n BIND(?n + 1 AS ?next) }";
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| (0..5).for_each(|_| drop(capped.server.update(increment).ok())));
        }
    });
    assert_eq!(capped.server.select("SELECT ?n { <a:s> <a:p> ?n }"), ["15"]);
}

#[test]
fn while_every_worker_is_busy_only_large_queries_wait() {
    let capped = Capped::start(&[&ENDLESS[..], &["--max-sparql-workers", "1"]].concat());
    let users = (0..10_000).map(|n| {
        format!(
            ":u{n} a om:User ; om:userName \"u{n}\" ; om:email \"u{n}@example.com\" .
                 :reader om:assignedToUser :u{n} ."
        )
    });
    let users = turtle(&users.collect::<String>());
    capped.server.post("/api/v1/import", "text/turtle", users).send().ok();
    let bundled = |path| capped.server.get(&format!("/api/v1/queries/{path}")).accept("text/csv");

    let (connection, _) = capped.occupy("query", &backtracking());
    let refusal = capped.query(USER_NAMES).fails_with(503, "--max-sparql-workers");
    assert_eq!(refusal.header("Retry-After"), Some("1"));
    bundled("role-members?role=Reader").send().fails_with(503, "--max-sparql-workers");
    capped.answers_a_check();
    let access = bundled("may-user?user=ada&operation=Read&type=table").send().ok();
    assert_eq!(csv_rows(&access.body), ["allow,,"]);
    let roles = "SELECT ?name { ?role om:roleName ?name ; om:assignedTo [ om:userName 'u7' ] }";
    assert_eq!(capped.server.select(roles), ["Reader"]);

    drop(connection);
    eventually("no worker is left", || capped.workers().is_empty());
    assert_eq!(csv_rows(&bundled("role-members?role=Reader").send().ok().body).len(), 10_001);
}

#[test]
fn a_worker_does_not_outlast_a_killed_server() {
    let capped = Capped::start(&ENDLESS);
    let (_connection, worker) = capped.occupy("query", &backtracking());
    drop(capped);
    eventually("it ends", || state_and_parent(&worker).is_none_or(|(state, _)| state == "Z"));
}

#[test]
fn a_worker_is_reused_until_the_data_changes_and_shares_no_random_numbers() {
    let capped = Capped::start(&[]);
    let (mut values, mut workers) = (HashSet::new(), HashSet::new());
    for round in 0..3 {
        capped.server.update(&format!("INSERT DATA {{ [] <a:p> {round} }}")).ok();
        for _ in 0..2 {
            let query = for_a_worker("SELECT (RAND() AS ?r) (UUID() AS ?u) (BNODE() AS ?b) {}");
            let row = capped.server.select(&query);
            values.extend(row[0].split(',').map(str::to_owned));
            workers.extend(capped.workers());
        }
    }
    assert_eq!((values.len(), workers.len()), (18, 3));
    assert_eq!(capped.server.select("SELECT DISTINCT ?blank { ?blank <a:p> ?n }").len(), 3);
}

#[test]
fn a_small_query_needs_no_worker_even_after_a_write() {
    let capped = Capped::start(&[]);
    capped.server.post("/api/v1/import", "text/turtle", turtle(":a rdfs:label 'a' .")).send().ok();
    assert_eq!(capped.server.select(USER_NAMES), ["ada", "bob"]);
    capped.query("SELECT ?").fails_with(400, "syntax error");
    assert_eq!(capped.workers(), [""; 0]);
    assert_eq!(capped.server.select(&for_a_worker(USER_NAMES)), ["ada", "bob"]);
    assert_eq!(capped.workers().len(), 1);
}

#[test]
fn short_texts_that_are_slow_go_to_a_worker() {
    let capped = Capped::start(&["--max-sparql-time", "500ms"]);
    let calls = format!("{}?a{}", "SUBSTR(".repeat(40), ",1)".repeat(40));
    let growth: String =
        (0..12).map(|n| format!("BIND(REPLACE(?s{n}, '.', ?s{n}) AS ?s{}) ", n + 1)).collect();
    for pattern in [
        format!("FILTER({}true{})", "!(".repeat(60), ")".repeat(60)),
        // Without spaces, it looks like an IRI.
        format!("FILTER(1<{calls}>2)"),
        format!("BIND('abcd' AS ?s0) {growth} FILTER(?s12 = '')"),
        "?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l FILTER(STRLEN(CONCAT(?c, ?f, ?i, ?l)) < 0)"
            .into(),
    ] {
        capped.query(&format!("ASK {{ {pattern} }}")).fails_with(422, "was stopped");
        capped.has_recovered();
    }
}

#[test]
fn the_deepest_query_that_the_server_takes_fits_its_stack() {
    let capped = Capped::start(&[]);
    let patterns = "?user om:userName ?name . ".repeat(140);
    let nested =
        format!("{}?user om:userName ?name{}", "{ SELECT * { ".repeat(7), " } LIMIT 9 }".repeat(7));
    let calls = format!("ASK {{ FILTER({}'a'{}) }}", "STR(".repeat(8), ")".repeat(8));
    for query in [format!("ASK {{ {patterns} }}"), format!("ASK {{ {nested} }}"), calls, chain(490)]
    {
        assert!(capped.server.ask(&query));
    }
    assert_eq!(capped.workers(), [""; 0]);
}

#[test]
fn the_command_has_the_same_limits() {
    let sandbox = Sandbox::with_small_organisation();
    let run = |query: &str, limit| sandbox.run(&["query", "-e", query, limit]);
    run(&parentheses(5000), "--max-sparql-time=0").fails_with("--max-sparql-nesting");
    run(&backtracking(), "--max-sparql-time=200ms").fails_with("longer than 200ms");
    run(&string_doubling(), "--max-sparql-memory=16MiB").fails_with("--max-sparql-memory");
    run("ASK {}", "--max-sparql-time=soon").fails_with("give a time such as");
    assert_eq!(run("ASK {}", "--max-sparql-time=0").succeeds(), "true\n");
}

#[test]
fn an_ignored_sigchld_does_not_hide_which_limit_a_query_hit() {
    let sandbox = Sandbox::with_small_organisation();
    let serve = sandbox.serve_command(&[ENDLESS, ["--max-sparql-memory", "64MiB"]].concat());
    // Some shells do not pass an ignored SIGCHLD on.
    let mut ignoring = Command::new("env");
    ignoring.arg("--ignore-signal=CHLD").arg(serve.get_program()).args(serve.get_args());
    ignoring.current_dir(sandbox.path("")).stderr(std::process::Stdio::piped());
    Server::start(&mut ignoring).query(SORTED_CROSS_PRODUCT).send().fails_with(422, "memory");
}
