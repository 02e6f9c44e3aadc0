//! Crashes, full disks, damage and backups.

mod backup;
#[cfg(target_os = "linux")]
mod commit_faults;
mod crashes;
mod damage;
mod disk;

use serde_json::json;

use crate::support::{Reply, Server};

fn add_user(server: &Server, name: &str) -> Reply {
    let user = json!({"name": name, "email": format!("{name}@example.com")});
    server.post_json("/api/v1/users", &user)
}
