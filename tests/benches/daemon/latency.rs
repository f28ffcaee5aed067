//! The time from a beacon's last bit to the start of the rescue request on the module's UART, under ten times
//! the full load. Each alert is a new beacon, which is closed before the next, so the card is
//! always free.

use std::time::{Duration, Instant};

use mobridge::control::Order;
use mobridge::control::socket::Address;
use mobridge::incident::CloseReason;
use mobridge_modem::transmit::ais_levels;
use mobridge_protocols::beidou::{Extension, Subtype};
use mobridge_protocols::{Channel, Mmsi, Position, ais};
use mobridge_sim::chip::{Burst, Pace};
use mobridge_sim::module::Pty;
use mobridge_tests::PATIENCE;

use crate::load::Load;
use crate::rig::Rig;

const ALERTS: u32 = 200;
const TARGET: Duration = Duration::from_millis(20);
const FIRST_BEACON: u32 = 972_000_000;
const WARM_UP: Duration = Duration::from_secs(5);
/// The relay leaves a second between requests, even on a card with no interval.
const SPACING: Duration = Duration::from_millis(1600);

pub fn print() {
    let bursts: Vec<Burst> = (0..ALERTS).map(alert).collect();
    let rig = Rig::start(Load { air: bursts.clone(), times_full_over_tcp: 10, thinned: true });
    close_each(&rig.address, &rig.module, rig.pace);

    let last_bit = |burst: &Burst| {
        let seconds = burst.levels.len() as f64 / f64::from(burst.channel.stream_rate());
        rig.pace.instant(burst.start + Duration::from_secs_f64(seconds))
    };
    let latency = |(number, burst)| Some(first_request(&rig.module, number)? - last_bit(burst));
    report((0..).zip(&bursts).filter_map(latency).collect());
    rig.stop();
}

/// Its start is jittered, so that it meets every phase of the chip's polling.
fn alert(number: u32) -> Burst {
    let position = Position::new(29.905, 122.905);
    let report = ais::PositionReport { status: 14, position, ..Default::default() };
    let jitter = Duration::from_micros(fastrand::Rng::with_seed(number.into()).u64(..50_000));
    Burst {
        channel: [Channel::Ais1, Channel::Ais2][number as usize % 2],
        start: WARM_UP + SPACING * number + jitter,
        levels: ais_levels(&report.encode(Mmsi(FIRST_BEACON + number)).payload()),
        dbm: -80.0,
    }
}

/// Closes each once it has been sent. It is left to others, because a cancel would use the card.
fn close_each(daemon: &Address, module: &Pty, pace: Pace) {
    for number in 0..ALERTS {
        let halfway = pace.instant(WARM_UP + SPACING * number + SPACING / 2);
        std::thread::sleep(halfway.saturating_duration_since(Instant::now()));
        while first_request(module, number).is_none() {
            assert!(halfway.elapsed() < PATIENCE, "alert {number} never reached the module");
            std::thread::sleep(SPACING / 10);
        }
        let incident = Some((FIRST_BEACON + number).to_string());
        let order = Order::Close { incident, reason: CloseReason::StopRelaying };
        daemon.order(&order).expect("closing an alert");
    }
}

/// When the module had read the first sentence of this beacon's first request.
fn first_request(module: &Pty, number: u32) -> Option<Instant> {
    let uplink = module.shore().into_iter().find(|uplink| {
        let frame = uplink.frame.filter(|frame| frame.subtype == Subtype::Distress);
        let casualty = frame.and_then(|frame| Extension::from_bytes(&frame.data.extension)?.mmsi);
        casualty == Some(Mmsi(FIRST_BEACON + number))
    });
    Some(module.started() + uplink?.begun)
}

fn report(mut latencies: Vec<Duration>) {
    let alerts = latencies.len();
    latencies.sort();
    let percentile = |percent: usize| latencies[(alerts * percent).div_ceil(100) - 1];
    let [p50, p90, p99, most] = [50, 90, 99, 100].map(percentile);
    println!("{alerts} alerts: median {p50:.1?}, p90 {p90:.1?}, p99 {p99:.1?}, longest {most:.1?}");
    println!("p99 under {TARGET:?}: {}", if p99 < TARGET { "met" } else { "MISSED" });
}
