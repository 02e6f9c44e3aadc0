//! Starting, restarting and stopping a server, and sharing its store.

use crate::support::{Run, SMALL_ORGANISATION, Sandbox, Server, USER_NAMES};

#[test]
fn data_and_the_first_token_survive_a_restart() {
    let sandbox = Sandbox::new();
    let first = Server::start(&mut sandbox.serve_command(&[]));
    let token = first.shown_token.clone().unwrap();
    let revision =
        first.post("/api/v1/import", "text/turtle", SMALL_ORGANISATION).send().ok().revision();
    let exported = first.get("/api/v1/export").send().ok().body;
    drop(first);
    for file in std::fs::read_dir(sandbox.path("")).unwrap() {
        let bytes = std::fs::read(file.unwrap().path()).unwrap();
        assert!(!String::from_utf8_lossy(&bytes).contains(&token));
    }

    let second = Server::start(&mut sandbox.serve_command(&[]));
    assert_eq!(second.shown_token, None);
    let reply = second.anonymous("GET", "/api/v1/export").token(&token).send().ok();
    assert_eq!((reply.revision(), reply.body), (revision, exported));

    let configured = sandbox.serve(&[]);
    configured.get("/api/v1/export").send().ok();
    configured.anonymous("GET", "/api/v1/export").token(&token).send().fails_with(401, "not valid");
}

#[test]
fn a_failed_start_does_not_use_up_the_token() {
    let (sandbox, other) = (Sandbox::new(), Sandbox::new());
    let busy = other.serve(&[]);
    sandbox.run(&["serve", "--listen", &busy.address]).fails_with("cannot listen on");
    Run::of(sandbox.serve_command(&[]).env("ROLEGRAPH_ADMIN_TOKEN", ""), "")
        .fails_with("not empty");
    assert!(Server::start(&mut sandbox.serve_command(&[])).shown_token.is_some());
}

#[test]
fn the_next_request_sees_an_import_by_another_process() {
    let sandbox = Sandbox::with_small_organisation();
    let server = sandbox.serve(&[]);
    assert_eq!(server.select(USER_NAMES), ["ada", "bob"]);
    let eve = r#"{"name": "eve", "email": "eve@example.com"}"#;
    sandbox.run_with_input(&["import", "--replace", "-"], eve).succeeds();
    assert_eq!(server.select(USER_NAMES), ["eve"]);
    assert_eq!(server.get("/healthz").send().revision(), 2);
}

#[cfg(unix)]
mod unix {
    use std::io::{BufRead, BufReader, Read, Write};
    use std::net::TcpStream;
    use std::process::Command;

    use super::*;
    use crate::support::{TOKEN, assert_contains};

    /// Starts an import, and returns once its handler waits for the body.
    fn begin_import(server: &Server) -> BufReader<TcpStream> {
        let mut connection = BufReader::new(TcpStream::connect(&server.address).unwrap());
        let head = format!(
            "POST /api/v1/import HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}\r\n\
             Expect: 100-continue\r\nContent-Length: {}\r\n\r\n",
            SMALL_ORGANISATION.len()
        );
        connection.get_mut().write_all(head.as_bytes()).unwrap();
        let mut line = String::new();
        connection.read_line(&mut line).unwrap();
        assert_contains(&line, "100 Continue");
        connection
    }

    #[test]
    fn a_signal_lets_a_request_in_progress_finish() {
        for signal in ["TERM", "INT"] {
            let sandbox = Sandbox::new();
            let server = sandbox.serve(&[]);
            let mut connection = begin_import(&server);
            server.signal(signal);
            server.log_until("stopping");
            connection.get_mut().write_all(SMALL_ORGANISATION.as_bytes()).unwrap();
            let mut reply = String::new();
            connection.read_to_string(&mut reply).unwrap();
            assert_contains(&reply, "200 OK");
            assert_eq!(server.exit_status(), Some(0));
            assert_eq!(sandbox.select(USER_NAMES, &[]), ["ada", "bob"]);
        }
    }

    #[test]
    fn a_second_signal_stops_the_wait() {
        let sandbox = Sandbox::new();
        let server = sandbox.serve(&[]);
        let _stalled = begin_import(&server);
        server.signal("INT");
        server.log_until("stopping");
        server.signal("INT");
        server.log_until("requests still in progress");
        assert_eq!(server.exit_status(), Some(2));
    }

    #[test]
    fn the_demos_curl_lines_work_when_pasted() {
        let sandbox = Sandbox::new();
        for server in
            [Server::start(&mut sandbox.serve_command(&["--demo"])), sandbox.serve(&["--demo"])]
        {
            for expected in ["sample.admin,allow", "sample.engineer,DataEngineer"] {
                let line = server.log_until("curl ").pop().unwrap();
                assert!(!line.contains(TOKEN));
                let mut shell = Command::new("sh");
                shell.args(["-c", &line]).env("ROLEGRAPH_ADMIN_TOKEN", TOKEN).env("no_proxy", "*");
                let output = shell.output().unwrap();
                assert!(output.status.success(), "{output:?}");
                assert_contains(&String::from_utf8_lossy(&output.stdout), expected);
            }
        }
        assert!(!sandbox.path("rolegraph.db").exists());
    }
}
