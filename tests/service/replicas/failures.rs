//! Replicas and the database die, and come back.

use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use serde_json::json;

use super::cluster::Cluster;
use super::{canonical_export, create_team, eventually, is_allowed, may_ada_read, set_reader};
use crate::support::{Server, TOKEN};

const MARKS: &str = "SELECT ?mark { ?node om:teamName|<https://example.com/mark> ?mark }";

struct Acknowledged {
    replica: usize,
    mark: String,
    revision: u64,
}

/// The revision, if the write was acknowledged. Applied twice, the update would leave its mark
/// twice, and the create would clash with itself.
fn write(address: &str, mark: &str, by_update: bool) -> Option<u64> {
    let (path, media_type, body) = if by_update {
        let insert = format!("?node <https://example.com/mark> '{mark}'");
        let update = format!("INSERT {{ {insert} }} WHERE {{ BIND(UUID() AS ?node) }}");
        ("/sparql", "application/sparql-update", update)
    } else {
        ("/api/v1/teams", "application/json", json!({"name": mark}).to_string())
    };
    let request = ureq::post(format!("http://{address}{path}"))
        .header("Authorization", format!("Bearer {TOKEN}"))
        .content_type(media_type);
    match request.config().proxy(None).build().send(body) {
        Ok(reply) => Some(reply.headers()["X-Revision"].to_str().unwrap().parse().unwrap()),
        Err(ureq::Error::StatusCode(status)) if status != 503 => panic!("{mark} got {status}"),
        Err(_) => None,
    }
}

/// Stops the writers also when an assertion fails, which would otherwise wait for them for ever.
struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Two writers on each replica, while one replica is killed and the database crashes twice.
fn write_through_failures(cluster: &Cluster, servers: &mut [Server; 3]) -> Vec<Acknowledged> {
    let addresses = Mutex::new(servers.each_ref().map(|server| server.address.clone()));
    let acknowledged = Mutex::new(Vec::new());
    let is_done = AtomicBool::new(false);
    let keep_writing = |writer: usize| {
        let replica = writer % 3;
        for n in (0..).take_while(|_| !is_done.load(Ordering::Relaxed)) {
            let address = addresses.lock().unwrap()[replica].clone();
            let mark = format!("writer{writer}-{n}");
            match write(&address, &mark, writer < 3) {
                Some(revision) => {
                    acknowledged.lock().unwrap().push(Acknowledged { replica, mark, revision });
                }
                None => std::thread::sleep(Duration::from_millis(20)),
            }
        }
    };
    let await_writes_on = |replicas: &[usize]| {
        let before = acknowledged.lock().unwrap().len();
        eventually("every live replica takes writes", || {
            let new = &acknowledged.lock().unwrap()[before..];
            replicas.iter().all(|n| new.iter().filter(|it| it.replica == *n).count() >= 8)
        });
    };
    std::thread::scope(|scope| {
        let _stop = SetOnDrop(&is_done);
        for writer in 0..6 {
            scope.spawn(move || keep_writing(writer));
        }
        await_writes_on(&[0, 1, 2]);
        servers[2].signal("KILL");
        // Its writers fail over, since another test may take its port.
        addresses.lock().unwrap()[2] = servers[0].address.clone();
        await_writes_on(&[0, 1]);
        cluster.restart();
        await_writes_on(&[0, 1]);
        servers[2] = cluster.serve(&[]);
        addresses.lock().unwrap()[2] = servers[2].address.clone();
        await_writes_on(&[0, 1, 2]);
        cluster.restart();
        await_writes_on(&[0, 1, 2]);
    });
    acknowledged.into_inner().unwrap()
}

#[test]
fn no_acknowledged_write_is_lost_or_doubled_when_a_replica_and_the_database_die() {
    let Some(cluster) = Cluster::empty() else { return };
    let mut servers = cluster.replicas();
    let acknowledged = write_through_failures(&cluster, &mut servers);

    let head = create_team(&servers[0], "last").send().revision();
    let stored = servers[0].select(MARKS);
    let distinct: BTreeSet<&String> = stored.iter().collect();
    assert_eq!(distinct.len(), stored.len(), "a write was applied twice: {stored:?}");
    assert_eq!(stored.len() as u64, head, "each revision is one write");
    let mut revisions = BTreeSet::new();
    for Acknowledged { mark, revision, .. } in &acknowledged {
        assert!(distinct.contains(mark), "{mark} of revision {revision} was lost");
        assert!(revisions.insert(revision), "two writes were given revision {revision}");
    }
    let in_database = cluster.run(&["export", "--canonical"]).succeeds();
    for server in &servers {
        assert!(canonical_export(server, head) == in_database, "{} differs", server.address);
    }
}

#[test]
fn without_the_database_writes_fail_then_reads_fail_closed_and_both_recover() {
    let Some(cluster) = Cluster::with_small_organisation() else { return };
    // Two limits, so that neither phase depends on how fast the test runs.
    let [patient, strict] = ["1h", "2s"].map(|limit| cluster.serve(&["--max-staleness", limit]));
    let readiness = |server: &Server| server.anonymous("GET", "/readyz").send().status;
    cluster.crash();

    for server in [&patient, &strict] {
        assert_eq!(set_reader(server, false).status, 503);
    }
    eventually("the strict replica is not ready", || readiness(&strict) == 503);
    let evaluation = json!({
        "subject": {"type": "user", "id": "ada"},
        "action": {"name": "Read"},
        "resource": {"type": "table", "id": "orders"},
    });
    for (server, status) in [(&patient, 200), (&strict, 503)] {
        assert_eq!(readiness(server), status);
        assert_eq!(may_ada_read(server).send().status, status);
        assert_eq!(server.post_json("/access/v1/evaluation", &evaluation).status, status);
        let who_can = server.get("/api/v1/permissions/who-can?operation=Read&type=table");
        assert_eq!(who_can.send().status, status);
        assert_eq!(server.query("ASK { ?user om:userName 'ada' }").send().status, status);
        server.anonymous("GET", "/healthz").send().ok();
    }
    assert!(is_allowed(may_ada_read(&patient)));

    cluster.restart();
    eventually("writes work again", || set_reader(&patient, false).status == 200);
    eventually("the revocation holds on the strict replica", || {
        let reply = may_ada_read(&strict).send();
        reply.status == 200 && reply.json()["allowed"] == false
    });
    eventually("it is ready", || readiness(&strict) == 200);
    eventually("it takes writes", || set_reader(&strict, true).status == 200);
}
