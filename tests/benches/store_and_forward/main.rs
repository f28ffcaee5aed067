//! The figures in docs/development/measurements.md. Start it with `run`, beside this.

mod bridge;
mod daily;
mod fleet;
mod flood;
mod latency;
mod memory;

use std::time::{Duration, Instant};

const PARTS: [(&str, fn()); 9] = [
    ("durable", latency::durable),
    ("drain", latency::drain),
    ("slow", latency::slow_link),
    ("memory", memory::small_backlog),
    ("month", memory::month),
    ("flood", flood::measure),
    ("daily", daily::measure),
    ("bridge", bridge::compare),
    ("fleet", fleet::reconnect),
];

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for word in &wanted {
        assert!(PARTS.iter().any(|(name, _)| name == word), "there is no part called {word}");
    }
    for (name, measure) in PARTS {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            println!("\n{name}");
            measure();
        }
    }
}

fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

fn spread(mut times: Vec<Duration>) -> String {
    times.sort();
    let (median, worst) = (times[times.len() / 2], times[times.len() - 1]);
    format!("median {median:.2?}, worst {worst:.2?} of {}", times.len())
}

/// The most that a process has had resident.
fn peak_megabytes(pid: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).expect("a live process");
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).expect("VmHWM");
    peak.trim_end_matches("kB").trim().parse::<f64>().expect("kilobytes") * 1024.0 / 1e6
}
