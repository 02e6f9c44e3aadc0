//! SIGKILL in the middle of writes.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use serde_json::json;

use crate::support::{Sandbox, Server, TOKEN};

const KILLS: usize = 24;
const USERS_PER_IMPORT: usize = 25;

/// A write that was sent whole. Its users, and nobody else's, have its name as their description.
struct Sent {
    name: String,
    users: usize,
    is_acknowledged: bool,
}

/// None if the server was gone before it had the request, and else whether it acknowledged it.
fn post(address: &str, path: &str, media_type: &str, body: &str) -> Option<bool> {
    let request = format!(
        "POST {path} HTTP/1.0\r\nAuthorization: Bearer {TOKEN}\r\nContent-Type: {media_type}\r\n\
         Content-Length: {}\r\n\r\n{body}",
        body.len()
    );
    let mut socket = TcpStream::connect(address).ok()?;
    socket.write_all(request.as_bytes()).ok()?;
    let mut reply = String::new();
    socket.read_to_string(&mut reply).ok();
    assert!(reply.is_empty() || reply.starts_with("HTTP/1.0 20"), "{reply}");
    Some(!reply.is_empty())
}

fn write_until_killed(address: &str, writer: &str, users: usize, busy: &Sender<()>) -> Vec<Sent> {
    let mut sent: Vec<Sent> = Vec::new();
    while sent.last().is_none_or(|last| last.is_acknowledged) {
        let name = format!("{writer}-{}", sent.len());
        let user = |n| {
            let email = format!("{name}-{n}@example.com");
            json!({"name": format!("{name}-{n}"), "email": email, "description": name})
        };
        let (path, body) = match users {
            1 => ("/api/v1/users", user(0)),
            _ => ("/api/v1/import", json!({"users": (0..users).map(user).collect::<Vec<_>>()})),
        };
        let answer = post(address, path, "application/json", &body.to_string());
        let Some(is_acknowledged) = answer else { break };
        sent.push(Sent { name, users, is_acknowledged });
        busy.send(()).ok();
    }
    sent
}

/// How many whole users each write has in the store.
fn stored(server: &Server) -> BTreeMap<String, usize> {
    let mut counts = BTreeMap::new();
    let export = server.get("/api/v1/export").param("format", "json").send().ok().json();
    for user in export["users"].as_array().into_iter().flatten() {
        assert_eq!(user["email"], format!("{}@example.com", user["name"].as_str().unwrap()));
        *counts.entry(user["description"].as_str().unwrap().to_owned()).or_default() += 1;
    }
    counts
}

#[test]
fn every_acknowledged_write_survives_a_kill_and_none_is_partial() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(5));
    let mut sent = Vec::new();
    for round in 0..KILLS {
        let server = sandbox.serve(&[]);
        let (address, (busy, answered)) = (server.address.clone(), channel());
        std::thread::scope(|scope| {
            let writers =
                [("a", 1), ("b", 1), ("import", USERS_PER_IMPORT)].map(|(name, users)| {
                    let (address, busy) = (&address, busy.clone());
                    scope.spawn(move || {
                        write_until_killed(address, &format!("{name}{round}"), users, &busy)
                    })
                });
            drop(busy);
            answered.iter().take(random.usize(1..6)).count();
            std::thread::sleep(Duration::from_micros(random.u64(..20_000)));
            drop(server);
            sent.extend(writers.into_iter().flat_map(|writer| writer.join().unwrap()));
        });
    }

    let server = sandbox.serve(&[]);
    let stored = stored(&server);
    for Sent { name, users, is_acknowledged } in &sent {
        let found = stored.get(name).copied().unwrap_or(0);
        assert!(found == *users || (found == 0 && !is_acknowledged), "{name}: {found} of {users}");
    }
    assert_eq!(server.get("/readyz").send().revision(), stored.len() as u64);
    for users in [1, USERS_PER_IMPORT] {
        let count = |is_acknowledged| {
            sent.iter()
                .filter(|it| (it.users, it.is_acknowledged) == (users, is_acknowledged))
                .count()
        };
        assert!(count(true) > 0 && count(false) >= 5, "{} and {}", count(true), count(false));
    }
}

/// The kill comes when the log has begun to grow, which is inside the commit itself.
#[test]
fn a_kill_inside_the_commit_of_several_chunks_leaves_all_or_nothing() {
    const TRIPLES: u64 = 51_000;
    let padding = "x".repeat(300);
    let objects: Vec<_> = (0..TRIPLES).map(|n| format!("'{n}{padding}'")).collect();
    let document = format!("<a:s> <a:p> {} .", objects.join(","));
    let was_cut_short = (0..5).any(|_| {
        let sandbox = Sandbox::with_small_organisation();
        let server = sandbox.serve(&[]);
        let address = server.address.clone();
        let log_size = || std::fs::metadata(sandbox.path("rolegraph.db-wal")).unwrap().len();
        let is_acknowledged = std::thread::scope(|scope| {
            let import = scope.spawn(|| post(&address, "/api/v1/import", "text/turtle", &document));
            while log_size() < 1_000_000 && !import.is_finished() {
                std::thread::sleep(Duration::from_micros(200));
            }
            drop(server);
            import.join().unwrap().unwrap()
        });
        let count = sandbox.select("SELECT (COUNT(*) AS ?n) { <a:s> <a:p> ?o }", &[]);
        let count: u64 = count[0].parse().unwrap();
        assert!(count == TRIPLES || (count == 0 && !is_acknowledged), "{count}");
        count == 0
    });
    assert!(was_cut_short);
}
