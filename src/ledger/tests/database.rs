//! A database of a test's own, on the server that `ROLEGRAPH_TEST_POSTGRES` names.

use std::io::Write;

use tokio_postgres::NoTls;

use crate::ledger::{self, Ledger};

pub struct Database {
    server: String,
    name: String,
}

impl Database {
    pub fn new() -> Option<Self> {
        let Ok(server) = std::env::var("ROLEGRAPH_TEST_POSTGRES") else {
            let test = std::thread::current().name().unwrap_or_default().to_owned();
            // Not eprintln, which the harness hides.
            let why = "ROLEGRAPH_TEST_POSTGRES is not set";
            writeln!(std::io::stderr(), "skipped on PostgreSQL: {test}: {why}").unwrap();
            return None;
        };
        let name = format!("rolegraph_test_{}", uuid::Uuid::new_v4().simple());
        execute(&server, &format!("CREATE DATABASE {name}")).unwrap();
        Some(Self { server, name })
    }

    pub fn url(&self) -> String {
        let separator = if self.server.contains('?') { '&' } else { '?' };
        format!("{}{separator}dbname={}", self.server, self.name)
    }

    pub fn open(&self) -> Box<dyn Ledger> {
        ledger::open(&self.url(), true).unwrap()
    }

    pub fn execute(&self, statements: &str) {
        execute(&self.url(), statements).unwrap();
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        execute(&self.server, &format!("DROP DATABASE {} WITH (FORCE)", self.name)).ok();
    }
}

fn execute(url: &str, statements: &str) -> Result<(), tokio_postgres::Error> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async {
        let (client, connection) = tokio_postgres::connect(url, NoTls).await?;
        tokio::spawn(connection);
        client.batch_execute(statements).await
    })
}
