//! A burst of invented identities and then own crew's beacon, with no way to the broker.

use std::time::{Duration, Instant};

use mobridge_protocols::beidou::Extension;
use mobridge_sim::module::{Card, Module, Pty};
use mobridge_tests::vessel::Vessel;
use mobridge_tests::{free_port, ships, wait_for};

use crate::peak_megabytes;

const MATE: u32 = 0;
/// Linux counts processor time in hundredths of a second.
const TICKS_A_SECOND: f64 = 100.0;

pub fn measure() {
    let sizes = std::env::var("MOBRIDGE_FLOOD").unwrap_or_else(|_| "5000,50000".into());
    for strangers in sizes.split(',') {
        burst(strangers.parse().expect("a number of identities"));
    }
}

fn burst(strangers: u32) {
    // The card has no interval, so that the figure is the box's own.
    let card = Card { interval: Duration::ZERO, ..Card::default() };
    let module = Pty::start(Module::new(card), 1.0).expect("a pty");
    let mate = ships::beacon_mmsi(MATE);
    let sections = format!(
        "[beidou]\nport = {:?}\nrecipient = 15005518\n[[crew]]\nname = \"Mate\"\nmmsi = {mate}\n",
        module.path()
    );
    let mut vessel = Vessel::start(&format!("mqtt://127.0.0.1:{}", free_port()), &sections);
    vessel.wait_until_ok("beidou");
    let pid = vessel.daemon.pid();
    let burst: Vec<u8> = (1..=strangers).flat_map(ships::man_overboard).collect();

    let start = Instant::now();
    vessel.hear(&burst);
    let sent = Instant::now();
    vessel.hear(&ships::man_overboard(MATE));
    let request = wait_for("own crew's request", || {
        module.shore().into_iter().find(|uplink| {
            let named = uplink.frame.and_then(|it| Extension::from_bytes(&it.data.extension)?.mmsi);
            named.is_some_and(|mmsi| mmsi.0 == mate)
        })
    });
    let delay = (module.started() + request.begun).saturating_duration_since(sent);

    let mut stored = (0, Instant::now());
    while stored.1.elapsed() < Duration::from_secs(5) || stored.0 < u64::from(strangers) {
        std::thread::sleep(Duration::from_millis(250));
        let alerts = vessel.daemon.wait_for_part("store", |_| true)["alerts"].as_u64().unwrap_or(0);
        // The relay's progress adds a few events all the time.
        if alerts > stored.0 + 50 {
            stored = (alerts, Instant::now());
        }
    }
    println!(
        "{strangers} identities: own crew's request after {delay:.2?}; {} events stored in {:.1?}, \
         with {:.1} s of processor time, {:.0} MB written and {:.0} MB of memory",
        stored.0,
        stored.1 - start,
        processor_seconds(pid),
        written_megabytes(pid),
        peak_megabytes(pid),
    );
}

fn processor_seconds(pid: u32) -> f64 {
    let stat = std::fs::read_to_string(format!("/proc/{pid}/stat")).expect("a live process");
    let fields = stat.rsplit(')').next().expect("its name").split_whitespace();
    let ticks = fields.skip(11).take(2).map(|ticks| ticks.parse::<f64>().expect("ticks"));
    ticks.sum::<f64>() / TICKS_A_SECOND
}

fn written_megabytes(pid: u32) -> f64 {
    let io = std::fs::read_to_string(format!("/proc/{pid}/io")).expect("a live process");
    let bytes = io.lines().find_map(|line| line.strip_prefix("write_bytes:")).expect("write_bytes");
    bytes.trim().parse::<f64>().expect("bytes") / 1e6
}
