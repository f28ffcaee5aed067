//! How soon a message is on the disk, and ashore.

use std::time::{Duration, Instant};

use mobridge_tests::vessel::{EVERYTHING, Vessel, wait_for_alert};
use mobridge_tests::{Link, LoopDisk, Mosquitto, Proxy, Subscriber, ships, wait_for};

use crate::{spread, timed};

pub const SLOW: Link = Link::Slow { bits_per_s: 9600, delay: Duration::from_millis(300) };

/// A vessel with this many reports stored, and its link still cut.
pub fn with_backlog(messages: u32, settings: &str) -> (Vessel, Proxy, Subscriber, Mosquitto) {
    let broker = Mosquitto::start();
    let proxy = Proxy::to(broker.port, Link::Cut);
    let mut vessel = Vessel::start(&proxy.url(), settings);
    vessel.hear(&ships::positions(0..messages));
    vessel.wait_until_queued(messages);
    (vessel, proxy, broker.subscribe(EVERYTHING), broker)
}

/// Messages a second, from the first to arrive to the last.
pub fn rate(shore: &Subscriber, messages: usize) -> f64 {
    let early = wait_for("the first message", || Some(shore.count()).filter(|count| *count > 0));
    let time = timed(|| wait_for("the rest", || (shore.count() >= messages).then_some(())));
    (messages - early.min(messages)) as f64 / time.as_secs_f64()
}

/// From the sentence to the store's count, which rises only after `syncfs`.
pub fn durable() {
    let disk = LoopDisk::new(256);
    let proxy = Proxy::to(0, Link::Cut);
    let mut vessel = Vessel::start(&proxy.url(), &disk.section());
    vessel.wait_until_ok("store");
    let mut until_counted = |sentences: &[u8], key: &str| {
        let count =
            |vessel: &Vessel| vessel.daemon.get("/api/status")["parts"]["store"][key].take();
        let (before, start) = (count(&vessel), Instant::now());
        vessel.hear(sentences);
        while count(&vessel) == before {
            std::thread::sleep(Duration::from_millis(1));
        }
        start.elapsed()
    };
    let routine = (0..10).map(|ship| until_counted(&ships::position(ship, 0), "queued")).collect();
    println!("routine: {}", spread(routine));
    let alerts = (0..200).map(|beacon| {
        std::thread::sleep(Duration::from_millis(50));
        let traffic = ships::positions(100 * (beacon + 1)..100 * (beacon + 2));
        until_counted(&[traffic, ships::man_overboard(beacon)].concat(), "alerts")
    });
    println!("an alert, each behind 100 reports: {}", spread(alerts.collect()));
}

pub fn drain() {
    let far = |ms| Link::Slow { bits_per_s: 10_000_000, delay: Duration::from_millis(ms) };
    let old = "version = '3.1.1'";
    for (name, link, settings, messages) in [
        ("loopback", Link::Open, "", 20_000),
        ("10 Mbit/s, 100 ms round trip", far(50), "", 3000),
        ("10 Mbit/s, 600 ms round trip", far(300), "", 3000),
        ("the same under MQTT 3.1.1", far(300), old, 3000),
        ("the same under MQTT 5, on one connection", far(300), "max_connections = 1", 1000),
    ] {
        let (_vessel, proxy, shore, _broker) = with_backlog(messages, settings);
        proxy.set(link);
        println!("{name}: {:.0} messages a second", rate(&shore, messages as usize));
    }
}

pub fn slow_link() {
    let mut random = fastrand::Rng::with_seed(1);
    for (name, settings) in [("single messages", ""), ("batches", "batch_interval_s = 60")] {
        let (mut vessel, proxy, shore, _broker) = with_backlog(10_000, settings);
        proxy.set(SLOW);
        wait_for("the backlog to flow", || (shore.count() > 5).then_some(()));
        let times = (0..15).map(|beacon| {
            std::thread::sleep(Duration::from_millis(random.u64(3000..6000)));
            timed(|| {
                vessel.hear(&ships::man_overboard(beacon));
                wait_for_alert(&shore, beacon);
            })
        });
        println!("an alert behind a backlog of {name}: {}", spread(times.collect()));
        vessel.wait_until_queued(1);
    }
}
