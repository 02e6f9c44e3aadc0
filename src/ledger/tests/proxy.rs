//! A loopback proxy to the test server, which fails where it is told to.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use tokio_postgres::config::{Config, Host};

/// What becomes of the next COMMIT. Its sender never gets an answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cut {
    Dropped,
    Delivered,
    /// It arrives only after its sender has begun to ask what happened.
    Late,
    /// It arrives, and nothing after it does.
    DeliveredThenOutage,
}

#[derive(Default)]
pub struct Faults {
    pub cut: Mutex<Option<Cut>>,
    /// Connections stay open, and carry nothing.
    pub is_silent: AtomicBool,
}

pub struct Proxy {
    pub url: String,
    pub faults: Arc<Faults>,
}

impl Proxy {
    pub fn to(url: &str) -> Self {
        let config: Config = url.parse().unwrap();
        let Host::Tcp(host) = config.get_hosts()[0].clone() else { panic!("give a TCP host") };
        let server = (host, config.get_ports()[0]);
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (scheme, rest) = url.split_once("://").unwrap();
        let host_start = rest.find('@').map_or(0, |at| at + 1);
        let (user, rest) = rest.split_at(host_start);
        let path = &rest[rest.find(['/', '?']).unwrap()..];
        let address = listener.local_addr().unwrap();
        let faults = Arc::new(Faults::default());
        let shared = Arc::clone(&faults);
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let server = TcpStream::connect(&server).unwrap();
                for (from, to) in [(&client, &server), (&server, &client)] {
                    let (from, to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                    let faults = Arc::clone(&shared);
                    thread::spawn(move || relay(from, to, &faults));
                }
            }
        });
        Self { url: format!("{scheme}://{user}{address}{path}&sslmode=disable"), faults }
    }
}

fn relay(mut from: TcpStream, mut to: TcpStream, faults: &Faults) {
    to.set_nodelay(true).ok();
    let mut buffer = [0; 8192];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        let bytes = &buffer[..length];
        let cut = faults.cut.lock().unwrap().take_if(|_| bytes.ends_with(b"; COMMIT\0"));
        if let Some(cut) = cut {
            faults.is_silent.store(cut == Cut::DeliveredThenOutage, SeqCst);
            from.shutdown(Shutdown::Both).ok();
            if cut == Cut::Late {
                thread::sleep(Duration::from_millis(700));
            }
            if cut != Cut::Dropped {
                to.write_all(bytes).unwrap();
            }
            break;
        }
        if !faults.is_silent.load(SeqCst) && to.write_all(bytes).is_err() {
            break;
        }
    }
    to.shutdown(Shutdown::Write).ok();
}
