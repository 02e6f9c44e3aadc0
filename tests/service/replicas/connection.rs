//! TLS to the database, and the secrecy of its password.

use std::process::Command;

use super::cluster::{Cluster, is_wanted, output_of};
use super::{create_team, eventually, is_allowed, may_ada_read, set_reader};
use crate::support::{SMALL_ORGANISATION, Sandbox, Server};

/// Makes `NAME.crt` and `NAME.key`.
pub fn certify(sandbox: &Sandbox, name: &str, options: &str) {
    let line = format!(
        "req -x509 -config /dev/null -days 2 -nodes -newkey rsa:2048 -subj /CN={name} \
         -keyout {name}.key -out {name}.crt {options}"
    );
    output_of(Command::new("openssl").args(line.split_whitespace()).current_dir(sandbox.path("")));
}

#[test]
fn sslmode_decides_which_certificates_are_trusted() {
    if !is_wanted() {
        return;
    }
    let sandbox = Sandbox::new();
    for authority in ["ours", "theirs"] {
        certify(&sandbox, authority, "-addext basicConstraints=critical,CA:TRUE");
    }
    certify(&sandbox, "db", "-CA ours.crt -CAkey ours.key -addext subjectAltName=DNS:localhost");
    sandbox.write("small.ttl", SMALL_ORGANISATION);
    // It refuses connections without TLS, so each success below was encrypted.
    let cluster = Cluster::start(sandbox, &["db.crt", "db.key"]);
    let url = |host, options| format!("{}?{options}", cluster.url.replace("127.0.0.1", host));
    let import =
        |host, options| cluster.run(&["import", "small.ttl", "--store", &url(host, options)]);

    let verified = "sslmode=verify-full&sslrootcert=ours.crt";
    import("localhost", verified).succeeds();
    for options in ["sslmode=prefer", "sslmode=require", "sslmode=verify-ca&sslrootcert=ours.crt"] {
        import("127.0.0.1", options).succeeds();
    }
    import("127.0.0.1", verified).fails_with("certificate");
    for options in [
        "sslmode=verify-full&sslrootcert=theirs.crt",
        "sslmode=verify-ca&sslrootcert=theirs.crt",
        "sslmode=verify-full",
    ] {
        import("localhost", options).fails_with("certificate");
    }
    import("localhost", "sslmode=disable").fails_with("no encryption");

    let [writer, reader] =
        [(); 2].map(|()| cluster.serve(&["--store", &url("localhost", verified)]));
    set_reader(&writer, false).ok();
    eventually("the revocation arrives over TLS", || !is_allowed(may_ada_read(&reader)));
}

#[test]
fn required_tls_never_falls_back_to_plain_text() {
    let Some(cluster) = Cluster::with_small_organisation() else { return };
    let log = |mode| cluster.run(&["log", "--store", &format!("{}?sslmode={mode}", cluster.url)]);
    log("prefer").succeeds();
    log("require").fails_with("TLS");
}

#[test]
fn the_password_shows_in_no_message_and_no_log() {
    let Some(cluster) = Cluster::empty() else { return };
    let url = &cluster.url;
    let password = url.split([':', '@']).nth(2).unwrap();
    assert_eq!(password.len(), 32);
    let mut said =
        vec![cluster.run(&["--help"]).succeeds(), cluster.run(&["serve", "-h"]).succeeds()];
    let mut fail = |store: &str| {
        let run = cluster.run(&["export", "--store", store]);
        assert_eq!(run.status, Some(2), "{run:#?}");
        said.push(run.stdout + &run.stderr);
    };
    fail(url);
    fail(&url.replace(password, &format!("{password}wrong")));
    fail(&format!("{url}_absent"));
    fail(&format!("{url}?sslmode=sometimes"));
    fail(&format!("{url}?unknown=1"));
    fail(&format!("{}?password={password}", url.replace(&format!(":{password}"), "")));
    fail(&url.replace("postgres://", "postgre://"));

    let mut serve = cluster.serve_command(&["--access-log", "--max-staleness", "2s"]);
    let server = Server::start(serve.env("ROLEGRAPH_LOG", "debug"));
    said.push(server.get("/metrics").send().body);
    cluster.crash();
    said.push(cluster.run(&["export"]).stderr);
    said.push(create_team(&server, "a").send().fails_with(503, "").body);
    eventually("the replica is stale", || server.get("/readyz").send().status == 503);
    said.push(server.get("/readyz").send().body);
    cluster.restart();
    eventually("the replica recovers", || create_team(&server, "a").send().status == 201);
    server.get("/the-end").send();
    said.extend(server.log_until("/the-end"));
    for text in said {
        assert!(!text.contains(password), "the password is in:\n{text}");
    }
}
