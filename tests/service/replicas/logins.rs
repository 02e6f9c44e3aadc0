//! The URLs, passwords, certificates and roles that psql takes.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use super::cluster::{Cluster, is_wanted};
use super::connection::certify;
use crate::support::{Run, SMALL_ORGANISATION, Sandbox};

#[test]
fn a_url_takes_libpqs_parameters_and_names_one_that_is_refused() {
    let Some(cluster) = Cluster::with_small_organisation() else { return };
    let log = |url: &str| cluster.run(&["log", "--store", url]);
    let (port, password) = (cluster.address().rsplit(':').next().unwrap(), cluster.password());
    for url in [
        format!("postgres://rolegraph:{password}@127.0.0.1/postgres?port={port}"),
        format!(
            "postgresql:///postgres?host=127.0.0.1&port={port}&user=rolegraph&password={password}"
        ),
        format!(
            "postgres://rolegraph:{password}@db.invalid:{port}/other?hostaddr=127.0.0.1&dbname=postgres"
        ),
        format!("{}?gssencmode=disable&client_encoding=LATIN1&sslmode=allow", cluster.url),
        format!(
            "{}?keepalives=1&keepalives_idle=30&keepalives_interval=0&keepalives_count=3",
            cluster.url
        ),
    ] {
        log(&url).succeeds();
    }
    for parameter in ["sslcrl=list.pem", "gssencmode=require", "keepalives_idle=soon", "colour=red"]
    {
        let name = parameter.split('=').next().unwrap();
        log(&format!("{}?{parameter}", cluster.url)).fails_with(name);
    }
}

#[test]
fn the_password_file_is_read_if_it_is_private() {
    let Some(cluster) = Cluster::with_small_organisation() else { return };
    let (address, file) = (cluster.address(), cluster.sandbox.path(".pgpass"));
    cluster.sql(r"ALTER ROLE rolegraph PASSWORD 'a:b\c'");
    let lines = format!(
        "# sample\n{address}:other:*:wrong\n{address}:*:rolegraph:a\\:b\\\\c\n*:*:*:*:late\n"
    );
    fs::write(&file, lines).unwrap();
    let log = |variable: &str, value: &str| {
        let url = format!("postgres://rolegraph@{address}/postgres");
        Run::of(
            cluster.command(&["log", "--store", &url]).env(variable, cluster.sandbox.path(value)),
            "",
        )
    };
    fs::set_permissions(&file, fs::Permissions::from_mode(0o644)).unwrap();
    log("PGPASSFILE", ".pgpass").fails_with("chmod");
    log("HOME", "").fails_with("password");
    fs::set_permissions(&file, fs::Permissions::from_mode(0o600)).unwrap();
    log("PGPASSFILE", ".pgpass").succeeds();
    log("HOME", "").succeeds();
}

#[test]
fn a_client_certificate_logs_in() {
    if !is_wanted() {
        return;
    }
    let sandbox = Sandbox::new();
    certify(&sandbox, "ours", "-addext basicConstraints=critical,CA:TRUE");
    for name in ["db", "rolegraph"] {
        certify(
            &sandbox,
            name,
            "-CA ours.crt -CAkey ours.key -addext subjectAltName=DNS:localhost",
        );
    }
    let cluster = Cluster::start(sandbox, &["db.crt", "db.key"]);
    let folder = &cluster.folder;
    fs::copy(cluster.sandbox.path("ours.crt"), format!("{folder}/clients.crt")).unwrap();
    cluster.sql(&format!("ALTER SYSTEM SET ssl_ca_file = '{folder}/clients.crt'"));
    fs::write(format!("{folder}/data/pg_hba.conf"), "hostssl all all 127.0.0.1/32 cert\n").unwrap();
    cluster.restart();
    let import = |options: &str| {
        let url =
            format!("postgres://rolegraph@{}/postgres?sslmode=require{options}", cluster.address());
        Run::of(&mut cluster.command(&["import", "-", "--store", &url]), SMALL_ORGANISATION)
    };
    import("").fails_with("certificate");
    import("&sslcert=rolegraph.crt&sslkey=db.key").fails_with("sslkey");
    import("&sslcert=rolegraph.crt&sslkey=rolegraph.key").succeeds();
}

/// The URL of a new role that has these rights on the store's tables.
fn role_with(cluster: &Cluster, rights: &str) -> String {
    cluster.sql(&format!(
        "CREATE ROLE other LOGIN PASSWORD 'sample'; GRANT USAGE ON SCHEMA rolegraph TO other;
         GRANT {rights} ON ALL TABLES IN SCHEMA rolegraph TO other"
    ));
    format!("postgres://other:sample@{}/postgres", cluster.address())
}

#[test]
fn a_read_only_role_can_read() {
    let Some(cluster) = Cluster::with_small_organisation() else { return };
    let url = role_with(&cluster, "SELECT");
    cluster.sql("ALTER ROLE other SET default_transaction_read_only = on");
    cluster.sandbox.write("team.json", r#"{"teams": [{"name": "New"}]}"#);
    let run =
        |line: &str| cluster.run(&[line.split(' ').collect(), vec!["--store", &url]].concat());
    for line in [
        "check ada Read table",
        "export",
        "log",
        "diff 0 1",
        "token list",
        "backup copy.db",
        "import team.json --dry-run",
    ] {
        run(line).succeeds();
    }
    run("import team.json").fails_with("read-only");
    cluster.serve(&["--store", &url]).get("/api/v1/users").send().ok();
}

#[test]
fn a_compaction_fails_if_the_old_bytes_may_stay() {
    let Some(cluster) = Cluster::with_small_organisation() else { return };
    let url = role_with(&cluster, "ALL");
    cluster.run(&["compact", "--before", "1", "--store", &url]).fails_with("as their owner");
    let file = || cluster.sql("SELECT pg_relation_filenode('rolegraph.chunks')");
    let before = file();
    cluster.run(&["compact", "--before", "1"]).succeeds();
    assert_ne!(file(), before);
}
