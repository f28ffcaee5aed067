//! The share of a core that the daemon takes, in user and system time, without the simulators.

use std::fs;
use std::time::{Duration, Instant};

use rustix::time::{ClockId, clock_gettime};

use crate::load::{Load, full_channels};
use crate::rig::{HUB_THREAD, LOAD_THREAD, Rig};

const WARM_UP: Duration = Duration::from_secs(5);
const MEASURED: Duration = Duration::from_secs(60);
const MODULE_THREAD: &str = "beidou-module";

pub fn print() {
    let full = || full_channels(WARM_UP * 2 + MEASURED);
    let load = |air, times_full_over_tcp, thinned| Load { air, times_full_over_tcp, thinned };
    println!(
        "| Load | Heard a second by chip | Daemon | Radios | Combiner | Hub | Rest | Models |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    for (name, load) in [
        ("Full", load(full(), 0, true)),
        ("Full, all published", load(full(), 0, false)),
        ("Full, and ten times that over TCP", load(full(), 10, true)),
        ("Noise", load(Vec::new(), 0, true)),
    ] {
        let rig = Rig::start(load);
        std::thread::sleep(WARM_UP);
        let (before, started) = (totals(&rig), Instant::now());
        std::thread::sleep(MEASURED);
        let (after, elapsed) = (totals(&rig), started.elapsed().as_secs_f64());
        rig.stop();

        let mut rates = after.iter().zip(before).map(|(after, before)| (after - before) / elapsed);
        let heard = rates.next().unwrap_or_default();
        let percents: String = rates.map(|share| format!(" {:.2} |", share * 100.0)).collect();
        println!("| {name} | {heard:.1} |{percents}");
    }
}

/// The messages so far, and then the seconds of each column.
fn totals(rig: &Rig) -> [f64; 7] {
    let parts = rig.health.snapshot();
    let chips = parts.iter().filter(|(name, _)| name.starts_with("radio."));
    let heard = chips.filter_map(|(_, part)| part.details["messages"].as_f64()).sum();

    let process = clock_gettime(ClockId::ProcessCPUTime);
    let process = process.tv_sec as f64 + process.tv_nsec as f64 / 1e9;
    let models = rig.chip_models.total().as_secs_f64();
    let daemon = process - models - seconds_of(MODULE_THREAD) - seconds_of(LOAD_THREAD);
    let [radios, combiner, hub] = ["radio.", "combiner", HUB_THREAD].map(seconds_of);
    let radios = radios - models;
    [heard, daemon, radios, combiner, hub, daemon - radios - combiner - hub, models]
}

fn seconds_of(threads: &str) -> f64 {
    let nanoseconds = |task: fs::DirEntry| -> Option<f64> {
        let read = |name| fs::read_to_string(task.path().join(name)).ok();
        read("comm").filter(|name| name.starts_with(threads))?;
        read("schedstat")?.split(' ').next()?.parse().ok()
    };
    let tasks = fs::read_dir("/proc/self/task").expect("this process's threads");
    tasks.flatten().filter_map(nanoseconds).sum::<f64>() / 1e9
}
