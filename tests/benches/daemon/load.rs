//! Routine traffic: on the air, and as from a receiver on TCP.

use std::io::Write;
use std::net::TcpStream;
use std::time::{Duration, Instant};

use fastrand::Rng;
use mobridge_modem::transmit::{ais_levels, dsc_samples};
use mobridge_protocols::dsc::Call;
use mobridge_protocols::nmea::VdmEncoder;
use mobridge_protocols::{Channel, Mmsi, Payload, Position, ais, amrd};
use mobridge_sim::chip::Burst;
use mobridge_sim::sea::{Scenario, Sea};

const SLOTS_A_SECOND: f64 = 2250.0 / 60.0;
const SLOTTED: [Channel; 3] = [Channel::Ais1, Channel::Ais2, Channel::Amrd];
const STATIONS_ON_AIR: u32 = 300;
const SHIPS_OVER_TCP: u32 = 2000;
const SECOND: Duration = Duration::from_secs(1);

pub struct Load {
    /// In order of starting time.
    pub air: Vec<Burst>,
    /// In multiples of every slot of AIS 1, AIS 2 and channel 2006.
    pub times_full_over_tcp: u32,
    /// Whether MQTT thins the traffic, as it does by default.
    pub thinned: bool,
}

/// Every slot of AIS 1, AIS 2 and channel 2006, and a DSC call each second.
pub fn full_channels(time: Duration) -> Vec<Burst> {
    let (mut air, random) = (Vec::new(), &mut Rng::with_seed(2));
    let mut send = |channel, start, levels| air.push(Burst { channel, start, levels, dbm: -80.0 });
    for slot in 0..(time.as_secs_f64() * SLOTS_A_SECOND) as u32 {
        let start = Duration::from_secs_f64(f64::from(slot) / SLOTS_A_SECOND);
        for channel in SLOTTED {
            let station = slot % STATIONS_ON_AIR + channel as u32 * STATIONS_ON_AIR;
            let report = if channel == Channel::Amrd { marker } else { ship };
            send(channel, start, ais_levels(&report(station, random)));
        }
    }
    for second in 0..time.as_secs() as u32 {
        let call = Call::test(Mmsi(412_100_000 + second), Mmsi(412_000_001));
        send(Channel::Dsc, SECOND * second, dsc_samples(&call));
    }
    air.sort_by_key(|burst| burst.start);
    air
}

/// Own ship's fix each second, and the ships. Returns the ships' rate once the daemon has stopped.
pub fn serve(mut daemon: TcpStream, times_full: u32) -> f64 {
    let rate = f64::from(times_full) * SLOTTED.len() as f64 * SLOTS_A_SECOND;
    let pause = if times_full == 0 { SECOND } else { Duration::from_millis(5) };
    let sea = Sea::new(Scenario::Traffic, jiff::Timestamp::now());
    let (start, mut sent, mut fixes) = (Instant::now(), 0, 0);
    let (mut encoder, random) = (VdmEncoder::default(), &mut Rng::with_seed(1));
    loop {
        let now = start.elapsed();
        let due = (now.as_secs_f64() * rate) as u32;
        let line = |number| encoder.encode(&ship(number % SHIPS_OVER_TCP, random), None);
        let mut lines: Vec<u8> = (sent..due).flat_map(line).collect();
        if now >= SECOND * fixes {
            lines.extend(sea.gnss(now));
            fixes += 1;
        }
        if daemon.write_all(&lines).is_err() {
            return f64::from(sent) / now.as_secs_f64();
        }
        sent = due;
        std::thread::sleep(pause);
    }
}

fn ship(number: u32, random: &mut Rng) -> Payload {
    let report = ais::PositionReport { status: 0, position: place(random), ..Default::default() };
    report.encode(Mmsi(413_000_000 + number)).payload()
}

fn marker(number: u32, random: &mut Rng) -> Payload {
    let report = amrd::PositionReport { position: place(random), ..Default::default() };
    report.encode(Mmsi(979_100_000 + number)).payload()
}

/// No two messages are alike, so none is a duplicate.
fn place(random: &mut Rng) -> Option<Position> {
    Position::new(29.5 + random.f64(), 122.5 + random.f64())
}
