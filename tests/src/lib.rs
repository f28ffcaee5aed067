//! What the system tests and benchmarks share: the built program, real data and a real broker.
//!
//! Everything here panics with the cause, so a missing tool or file fails the test.

mod broker;
mod daemon;
mod loop_disk;
mod proxy;
mod shared;
pub mod ships;
pub mod vessel;

use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

pub use broker::{Mosquitto, Published, Subscriber, publish};
pub use daemon::{Daemon, Feed};
pub use loop_disk::LoopDisk;
pub use proxy::{Link, Proxy};
use serde_json::Value;
pub use shared::data;

/// Generous, because it only bounds a test that is failing anyway.
pub const PATIENCE: Duration = Duration::from_secs(90);

/// Whether `tests/run --full` asked for the long form.
pub fn full() -> bool {
    std::env::var_os("MOBRIDGE_FULL").is_some()
}

/// A path within the repository.
pub fn project(path: &str) -> PathBuf {
    assert!(!path.starts_with(".."), "{path} is outside the repository: use data()");
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// The program, as built beside this test, unless `MOBRIDGE_PROGRAM` names another build.
pub fn mobridge() -> Command {
    if let Some(program) = std::env::var_os("MOBRIDGE_PROGRAM") {
        return Command::new(program);
    }
    let test = std::env::current_exe().expect("the test's own path");
    let mut folder = test.ancestors().nth(2).expect("a target folder").to_owned();
    // A plain `cargo bench` builds in `release`, but must measure the program that is shipped.
    if folder.ends_with("release") {
        folder.set_file_name("dist");
    }
    let program = folder.join("mobridge");
    assert!(program.exists(), "{} is missing: use tests/run or tests/bench", program.display());
    Command::new(program)
}

/// Runs a command that must succeed, and parses each line that it prints.
pub fn json_lines(command: &mut Command) -> Vec<Value> {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    parse_lines(&String::from_utf8_lossy(&output.stdout))
}

pub fn parse_lines(text: &str) -> Vec<Value> {
    let parse = |line| serde_json::from_str(line).unwrap_or_else(|error| panic!("{error}: {line}"));
    text.lines().map(parse).collect()
}

/// Never the same twice, and below the ports that the system hands out meanwhile.
pub fn free_port() -> u16 {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    let next =
        || std::process::id().wrapping_mul(613).wrapping_add(TAKEN.fetch_add(1, Ordering::Relaxed));
    let mut ports = std::iter::repeat_with(|| 12_000 + (next() % 20_000) as u16).take(20_000);
    ports.find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok()).expect("a loopback port")
}

/// Polls until `probe` gives a value.
#[track_caller]
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = probe() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}
