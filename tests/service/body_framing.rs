//! A check gets the same answer however its body is framed.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use crate::support::{Sandbox, Server, TOKEN, assert_contains};

/// Sends the parts with a pause between them, and gives the response without what always differs.
fn exchange(server: &Server, parts: &[&str]) -> String {
    let mut socket = TcpStream::connect(&server.address).unwrap();
    socket.set_nodelay(true).unwrap();
    for (at, part) in parts.iter().enumerate() {
        std::thread::sleep(Duration::from_millis(if at > 0 { 20 } else { 0 }));
        socket.write_all(part.as_bytes()).unwrap();
    }
    let mut response = String::new();
    socket.read_to_string(&mut response).unwrap();
    let varies = |line: &&str| line.starts_with("date:") || line.starts_with("x-request-id:");
    let mut lines: Vec<&str> = response.lines().filter(|line| !varies(line)).collect();
    lines.sort_unstable();
    lines.join("\n")
}

#[test]
fn a_body_gets_the_same_answer_whole_split_and_chunked() {
    let sandbox = Sandbox::new();
    sandbox.import(include_str!("../../examples/organisation.ttl")).succeeds();
    let own = sandbox.run(&["token", "create", "sample.consumer"]).succeeds();
    let server = sandbox.serve(&["--max-body", "300"]);
    let asking = |user: &str, operation: &str, table: &str| {
        let resource = format!(r#"{{"type": "table", "name": "warehouse.sales.{table}"}}"#);
        format!(
            r#"{{"user": "sample.{user}", "operation": "{operation}", "resource": {resource}}}"#
        )
    };
    let allowed = || asking("consumer", "ViewSampleData", "orders");
    let (admin, own) = (format!("Bearer {TOKEN}"), format!("Bearer {}", own.trim()));
    let and = |header: &str| format!("{admin}\r\n{header}");
    for (authorization, body, expected) in [
        (&admin, allowed(), r#""access":"allow""#),
        (&own, allowed(), r#""access":"allow""#),
        (&own, asking("consumer", "ViewSampleData", "customers"), r#""access":"deny""#),
        (&own, asking("steward", "Read", "orders"), "403 Forbidden"),
        (&"Bearer wrong".to_owned(), allowed(), "401 Unauthorized"),
        (&admin, asking("consumer", "Raed", "orders"), "did you mean Read?"),
        (&admin, allowed().replacen('{', r#"{"user": "sample.admin", "#, 1), "400 Bad Request"),
        (&admin, allowed().replace("}}", r#", "tags": ["PII"]}}"#), r#""access":"deny""#),
        (&admin, allowed() + "}", "400 Bad Request"),
        (&admin, allowed() + &" ".repeat(300), "413 Payload Too Large"),
        (&and("Content-Encoding: br"), allowed(), "415 Unsupported Media Type"),
        (&and("X-Min-Revision: soon"), allowed(), "400 Bad Request"),
    ] {
        let head = format!(
            "POST /api/v1/permissions/check HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\
             Authorization: {authorization}\r\n"
        );
        let length = body.len();
        let request = format!("{head}Content-Length: {length}\r\n\r\n{body}");
        let whole = exchange(&server, &[&request]);
        assert_contains(&whole, expected);
        let chunked =
            format!("{head}Transfer-Encoding: chunked\r\n\r\n{length:x}\r\n{body}\r\n0\r\n\r\n");
        assert_eq!(exchange(&server, &[&chunked]), whole, "{body}");
        // A refusal that needs no body may close the connection before the rest is sent.
        if expected.contains("access") || body.ends_with("}}}") {
            for rest in [1, length] {
                let (first, second) = request.split_at(request.len() - rest);
                assert_eq!(exchange(&server, &[first, second]), whole, "{body}");
            }
        }
    }
}
