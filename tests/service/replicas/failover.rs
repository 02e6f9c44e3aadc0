//! A host that accepts connections and then says nothing.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use super::cluster::Cluster;
use super::{create_team, eventually};

/// Passes bytes on until it is frozen. Its connections stay open.
struct Relay {
    address: String,
    is_frozen: Arc<AtomicBool>,
}

impl Relay {
    fn to(target: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay =
            Self { address: listener.local_addr().unwrap().to_string(), is_frozen: Arc::default() };
        let (target, is_frozen) = (target.to_owned(), Arc::clone(&relay.is_frozen));
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let Ok(server) = TcpStream::connect(&target) else { return };
                let back = (server.try_clone().unwrap(), client.try_clone().unwrap());
                for (mut from, mut to) in [(client, server), back] {
                    let (is_frozen, mut buffer) = (Arc::clone(&is_frozen), [0; 8192]);
                    thread::spawn(move || {
                        while let Ok(length @ 1..) = from.read(&mut buffer) {
                            if !is_frozen.load(Ordering::Relaxed) {
                                to.write_all(&buffer[..length]).ok();
                            }
                        }
                    });
                }
            }
        });
        relay
    }
}

#[test]
fn a_replica_leaves_a_frozen_first_host_for_the_second() {
    let Some(cluster) = Cluster::with_small_organisation() else { return };
    let first = Relay::to(cluster.address());
    let hosts = format!("{},{}", first.address, cluster.address());
    let url = format!("{}?connect_timeout=2", cluster.url.replace(cluster.address(), &hosts));
    let server = cluster.serve(&["--store", &url, "--max-staleness", "1s"]);
    let is_ready = || server.get("/readyz").send().status == 200;
    let polling =
        "SELECT count(*) FROM pg_stat_activity WHERE state = 'idle' AND query ~ 'token_generation'";
    eventually("the replica follows through the first host", || cluster.sql(polling) != "0");

    first.is_frozen.store(true, Ordering::Relaxed);
    let frozen = Instant::now();
    server.log_until("the database is back");
    eventually("the replica is ready again", is_ready);
    // The bound is made of timeouts and not of work, so it holds on a busy machine too.
    assert!(frozen.elapsed() < Duration::from_secs(2 + 5), "{:?}", frozen.elapsed());
    assert_eq!(create_team(&server, "a").send().status, 201);
    cluster.run(&["log", "--store", &url]).succeeds();
}
