//! Clients that stall, trickle, idle or crowd in. Each test shortens only the limit that it tests.

use std::io::{ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

use crate::support::{Sandbox, Server, TOKEN, assert_contains, in_shell};

const HEALTH: &str = "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n";
const NEVER: &str = "3600";

fn options<'a>(short: &[&'a str]) -> Vec<&'a str> {
    let timeouts =
        ["--max-header-seconds", "--max-idle-seconds", "--max-stall-seconds"].into_iter();
    let long = timeouts.filter(|name| !short.contains(name)).flat_map(|name| [name, NEVER]);
    long.chain(short.iter().copied()).collect()
}

fn serve(short: &[&str]) -> (Server, Sandbox) {
    let sandbox = Sandbox::new();
    (sandbox.serve(&options(short)), sandbox)
}

fn send(server: &Server, text: &str) -> TcpStream {
    let mut socket = TcpStream::connect(&server.address).unwrap();
    // Only so that a broken server fails its test instead of hanging it.
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    socket.set_write_timeout(Some(Duration::from_secs(60))).unwrap();
    socket.write_all(text.as_bytes()).unwrap();
    socket
}

/// What comes until the server closes the connection.
#[track_caller]
fn rest(mut socket: TcpStream) -> String {
    let mut bytes = Vec::new();
    if let Err(error) = socket.read_to_end(&mut bytes) {
        assert_eq!(error.kind(), ErrorKind::ConnectionReset);
    }
    String::from_utf8(bytes).unwrap()
}

/// Sends `piece` every 100 ms, and says whether all went out.
fn trickle(socket: &mut TcpStream, piece: &str, times: usize) -> bool {
    (0..times).all(|_| {
        std::thread::sleep(Duration::from_millis(100));
        socket.write_all(piece.as_bytes()).is_ok()
    })
}

fn import_head(length: usize) -> String {
    format!(
        "POST /api/v1/import HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}\r\n\
         Content-Type: text/turtle\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n"
    )
}

#[test]
fn a_head_that_never_ends_is_cut_off_but_a_kept_connection_is_not() {
    let (server, _sandbox) = serve(&["--max-header-seconds", "1"]);
    let (silent, mut kept) = (send(&server, ""), send(&server, HEALTH));
    let mut endless = send(&server, "GET /healthz HTTP/1.1\r\nX-Long: ");
    assert!(!trickle(&mut endless, "x", 600));
    assert_eq!(rest(silent), "");
    kept.write_all(HEALTH.as_bytes()).unwrap();
    assert!(!trickle(&mut kept, "G", 600));
    assert_eq!(rest(kept).matches("200 OK").count(), 2);
}

#[test]
fn an_idle_connection_is_closed_but_a_working_one_is_not() {
    let (server, _sandbox) = serve(&["--max-idle-seconds", "1"]);
    let waits = "GET /readyz HTTP/1.1\r\nHost: localhost\r\nX-Min-Revision: 9\r\n\r\n";
    let (idle, working) = (send(&server, HEALTH), send(&server, waits));
    assert_contains(&rest(idle), "200 OK");
    assert_contains(&rest(working), "did not appear in 5 s");
}

#[test]
fn a_body_that_stalls_or_trickles_gets_408_and_a_steady_one_is_taken() {
    let (server, _sandbox) = serve(&["--max-stall-seconds", "2", "--min-rate", "100"]);
    let stalled = send(&server, &(import_head(1000) + "<a:a> <a:b> <a:c> ."));
    let mut trickling = send(&server, &import_head(1000));
    std::thread::scope(|scope| {
        scope.spawn(|| assert!(!trickle(&mut trickling, " ", 600)));
        let piece = format!("{:100}", "<a:a> <a:b> <a:d> .");
        let mut steady = send(&server, &import_head(piece.len() * 30));
        assert!(trickle(&mut steady, &piece, 30));
        assert_contains(&rest(steady), "200 OK");
    });
    let reply = rest(stalled);
    assert_contains(&reply, "408 Request Timeout");
    assert_contains(&reply, r#"{"code":408,"message":"the body fell 2 s behind"#);
    assert!(!server.ask("ASK { <a:a> <a:b> <a:c> }"));
}

#[test]
fn a_client_that_never_reads_is_cut_off() {
    let (server, _sandbox) = serve(&["--max-stall-seconds", "1"]);
    let requests = "GET /ontology HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(500);
    let mut socket = send(&server, "");
    assert!(!trickle(&mut socket, &requests, 300));
    let error = socket.write_all(b"G").unwrap_err().kind();
    assert!(matches!(error, ErrorKind::BrokenPipe | ErrorKind::ConnectionReset), "{error}");
}

#[test]
fn a_handler_is_dropped_when_its_client_leaves() {
    let (server, _sandbox) = serve(&[]);
    for after in ["", "\r\n", HEALTH] {
        let waits = format!("GET /readyz HTTP/1.1\r\nHost: x\r\nX-Min-Revision: 9\r\n\r\n{after}");
        let socket = send(&server, &waits);
        socket.shutdown(Shutdown::Write).unwrap();
        // A handler that lived on would answer 503.
        assert_eq!(rest(socket), "");
    }
}

#[test]
fn idle_connections_make_way_for_a_caller() {
    let (server, _sandbox) = serve(&["--max-connections", "4"]);
    let _idle = ["", "GET /", HEALTH, HEALTH].map(|text| send(&server, text));
    let caller = send(&server, "GET /readyz HTTP/1.0\r\n\r\n");
    assert_contains(&rest(caller), "200 OK");
    server.log_until("all 4 connections are in use");
}

#[test]
fn the_server_outlasts_a_lack_of_file_descriptors() {
    let sandbox = Sandbox::new();
    // The inherited descriptors use up what the server would keep in reserve.
    let setup = "ulimit -n 32; exec 3<&0 4<&0 5<&0 6<&0 7<&0 8<&0 9<&0";
    let server = Server::start(&mut in_shell(setup, &sandbox.serve_command(&options(&[]))));
    let idle: Vec<_> = (0..16).map(|_| send(&server, "")).collect();
    server.log_until("cannot accept a connection");
    assert_contains(&rest(send(&server, "GET /healthz HTTP/1.0\r\n\r\n")), "200 OK");
    drop(idle);
    server.get("/readyz").send().ok();
}
