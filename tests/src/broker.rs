//! Debian's Mosquitto on a free loopback port, and its own client as the shore.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

use crate::{free_port, wait_for};

pub struct Mosquitto {
    pub port: u16,
    process: Child,
    _folder: TempDir,
}

impl Mosquitto {
    pub fn start() -> Self {
        Self::start_on(free_port(), "")
    }

    /// `more` is added to the configuration, after an open listener on `port`.
    pub fn start_on(port: u16, more: &str) -> Self {
        let folder = TempDir::new().expect("a temporary folder");
        let file = folder.path().join("mosquitto.conf");
        // `user root` keeps it from changing user, after which it could not read our files.
        let settings = format!(
            "user root\nper_listener_settings true\nmax_queued_messages 0\n\
             listener {port} 127.0.0.1\nallow_anonymous true\n{more}\n"
        );
        std::fs::write(&file, settings).expect("writing the broker's configuration");
        let mut command = Command::new("/usr/sbin/mosquitto");
        command.arg("-c").arg(file).stdout(Stdio::null()).stderr(Stdio::null());
        let process = command.spawn().expect("starting mosquitto: is it installed?");
        wait_for("Mosquitto to listen", || answers_mqtt(port).ok());
        Self { port, process, _folder: folder }
    }

    pub fn url(&self) -> String {
        format!("mqtt://127.0.0.1:{}", self.port)
    }

    pub fn pid(&self) -> u32 {
        self.process.id()
    }

    /// Has it read its password and ACL files again.
    pub fn reload(&self) {
        kill_process(Pid::from_child(&self.process), Signal::HUP).expect("signalling the broker");
    }

    /// At QoS 1. `flags` are those of `mosquitto_pub`.
    pub fn publish(&self, topic: &str, payload: &str, flags: &[&str]) {
        publish(self.port, topic, payload, flags);
    }

    /// Returns once the subscription is in force.
    pub fn subscribe(&self, filter: &str) -> Subscriber {
        Subscriber::to(self.port, filter)
    }
}

impl Drop for Mosquitto {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// Connects as a client. A bare connection could reach the socket with which `free_port` tried the
/// port, since a child that another test is starting holds a copy of it for a moment.
fn answers_mqtt(port: u16) -> io::Result<()> {
    const CONNECT: &[u8] = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x3c\x00\x00";
    let mut stream = TcpStream::connect(("127.0.0.1", port))?;
    stream.set_read_timeout(Some(Duration::from_secs(5)))?;
    stream.write_all(CONNECT)?;
    stream.read_exact(&mut [0; 4])
}

/// Publishes to any broker on loopback.
pub fn publish(port: u16, topic: &str, payload: &str, flags: &[&str]) {
    let mut command = Command::new("mosquitto_pub");
    command.args(["-h", "127.0.0.1", "-p", &port.to_string(), "-q", "1"]).args(flags);
    let status = command.args(["-t", topic, "-m", payload]).status();
    assert!(status.expect("running mosquitto_pub").success());
}

#[derive(Clone, Debug)]
pub struct Published {
    pub topic: String,
    pub retained: bool,
    pub payload: Vec<u8>,
    /// Null if the payload is not JSON.
    pub json: Value,
}

impl Published {
    fn parse(line: &str) -> Self {
        let mut fields = line.splitn(3, ' ');
        let mut field = || fields.next().expect("three fields");
        let (retained, hex, topic) = (field() == "1", field(), field().to_owned());
        let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).expect("hex");
        let payload: Vec<u8> = (0..hex.len()).step_by(2).map(byte).collect();
        let json = serde_json::from_slice(&payload).unwrap_or_default();
        Self { topic, retained, payload, json }
    }

    /// The level after `mobridge/<vessel>/`.
    pub fn kind(&self) -> &str {
        self.topic.split('/').nth(2).unwrap_or_default()
    }
}

pub struct Subscriber {
    process: Child,
    received: Arc<Mutex<Vec<Published>>>,
}

impl Subscriber {
    /// Subscribes to any broker on loopback. Returns once the subscription is in force.
    pub fn to(port: u16, filter: &str) -> Self {
        const READY: &str = "test-ready";
        let port = port.to_string();
        let client = |program: &str| {
            let mut command = Command::new(program);
            command.args(["-h", "127.0.0.1", "-p", &port, "-q", "1", "-t", READY]);
            command
        };
        let retained = client("mosquitto_pub").args(["-r", "-m", "1"]).status();
        assert!(retained.expect("running mosquitto_pub").success());
        let mut process = client("mosquitto_sub")
            .args(["-t", filter, "-F", "%r %x %t"])
            .stdout(Stdio::piped())
            .spawn()
            .expect("starting mosquitto_sub");
        let output = BufReader::new(process.stdout.take().expect("a pipe"));
        let mut lines = output.lines().map_while(Result::ok).map(|line| Published::parse(&line));
        let early = lines.by_ref().take_while(|message| message.topic != READY).collect();
        let received = Arc::new(Mutex::<Vec<Published>>::new(early));
        let sink = received.clone();
        std::thread::spawn(move || {
            for message in lines.filter(|message| message.topic != READY) {
                sink.lock().expect("no panic under the lock").push(message);
            }
        });
        Self { process, received }
    }

    pub fn received(&self) -> Vec<Published> {
        self.received.lock().expect("no panic under the lock").clone()
    }

    pub fn count(&self) -> usize {
        self.received.lock().expect("no panic under the lock").len()
    }

    /// Waits until everything received so far satisfies `enough`, and returns it.
    #[track_caller]
    pub fn wait_until(&self, what: &str, enough: impl Fn(&[Published]) -> bool) -> Vec<Published> {
        wait_for(what, || {
            let received = self.received.lock().expect("no panic under the lock");
            enough(&received).then(|| received.clone())
        })
    }

    /// Waits for the first message that `wanted` accepts.
    #[track_caller]
    pub fn wait_for(&self, what: &str, wanted: impl Fn(&Published) -> bool) -> Published {
        wait_for(what, || {
            let received = self.received.lock().expect("no panic under the lock");
            received.iter().find(|message| wanted(message)).cloned()
        })
    }
}

impl Drop for Subscriber {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
