//! Behind PgBouncer in transaction mode.

use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};

use super::cluster::{Cluster, psql};
use super::{eventually, is_allowed, may_ada_read, set_reader};
use crate::support::{Run, SMALL_ORGANISATION, assert_contains, skipped};

struct Pooler(Child);

impl Drop for Pooler {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// It has one backend, so whatever a client leaves there shows to the next.
fn start(cluster: &Cluster) -> Option<(Pooler, String)> {
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let (host, port) = cluster.address().split_once(':').unwrap();
    let settings = format!(
        "[databases]\npostgres = host={host} port={port} user=rolegraph password={}\n[pgbouncer]\n\
         listen_addr = 127.0.0.1\nlisten_port = {}\nunix_socket_dir =\nauth_type = any\n\
         pool_mode = transaction\ndefault_pool_size = 1\n",
        cluster.password(),
        address.port()
    );
    let file = format!("{}/pooler.ini", cluster.folder);
    std::fs::write(&file, settings).unwrap();
    std::fs::set_permissions(&file, std::fs::Permissions::from_mode(0o644)).unwrap();
    // It refuses to run as root.
    let user = if rustix::process::getuid().is_root() { &["--user", "postgres"][..] } else { &[] };
    let spawn = |program| Command::new(program).args(user).arg(&file).stderr(Stdio::null()).spawn();
    let Ok(child) = spawn("pgbouncer").or_else(|_| spawn("/usr/sbin/pgbouncer")) else {
        skipped("pgbouncer is not installed beside ROLEGRAPH_TEST_POSTGRES");
        return None;
    };
    let pooler = Pooler(child);
    eventually("the pooler listens", || TcpStream::connect(address).is_ok());
    Some((pooler, format!("postgres://rolegraph@{address}/postgres")))
}

#[test]
fn nothing_leaks_to_the_poolers_other_clients_and_a_replica_warns() {
    let Some(cluster) = Cluster::empty() else { return };
    let Some((_pooler, url)) = start(&cluster) else { return };
    Run::of(&mut cluster.command(&["import", "-", "--store", &url]), SMALL_ORGANISATION).succeeds();
    cluster.run(&["compact", "--before", "1", "--store", &url]).succeeds();
    let (pooled, direct) = (cluster.serve(&["--store", &url]), cluster.serve(&[]));
    assert_contains(&pooled.opening_log.concat(), "transaction mode");
    assert!(!direct.opening_log.concat().contains("transaction mode"));
    set_reader(&direct, false).ok();
    eventually("the revocation arrives", || !is_allowed(may_ada_read(&pooled)));
    set_reader(&pooled, true).ok();
    let left =
        "SELECT name FROM pg_settings WHERE source = 'session' AND name <> 'application_name'
        UNION SELECT pg_listening_channels()";
    assert_eq!(psql(&url, left), "");
}
