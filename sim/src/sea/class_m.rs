//! A class M man-overboard device (M.2135 annex 2): DSC at once, and AIS once it has a fix.

use std::iter::{once, successors};
use std::time::Duration;

use mobridge_protocols::Mmsi;
use mobridge_protocols::dsc::{Call, Fix, Kind, TimeOfFix};

use super::ais_beacon;
use super::station::{MINUTE, SECOND, Schedule, Station, about};

/// A warm start, so that nobody watching has to wait.
const TIME_TO_FIX: Duration = Duration::from_secs(10);
const CLOSED_LOOP: Duration = Duration::from_secs(12 * 60);
const FREQUENT_ALERTS: Duration = Duration::from_secs(30 * 60);
/// A tenth of a minute.
const TOLERANCE: Duration = Duration::from_secs(6);

#[derive(Clone, Copy)]
pub(super) enum Loop {
    Open,
    /// To this ship or group.
    Closed(Mmsi),
}

#[derive(Clone, Copy)]
pub(super) enum End {
    Never,
    /// A2-1.6: DSC stops and AIS goes on.
    Acknowledged {
        at: Duration,
        by: Station,
    },
    /// A2-1.5: it cancels, and both stop.
    SwitchedOff(Duration),
}

pub(super) fn active(device: Station, first_call: Duration, mode: Loop, end: End) -> Vec<Schedule> {
    let fixed = first_call + TIME_TO_FIX;
    let calls = call_times(device, first_call, mode).map(move |at| {
        let fix = (at >= fixed).then(|| fix(device, at));
        device.dsc(
            at,
            match mode {
                Loop::Closed(parent) if at < fixed + CLOSED_LOOP => {
                    Call::mob_closed_loop(device.mmsi, parent, fix)
                }
                _ => Call::mob_alert(device.mmsi, fix),
            },
        )
    });
    // One transmitter serves both, so AIS begins when the second call is over.
    let ais = ais_beacon::active(device, fixed + SECOND, fixed);
    let until = |end: Duration, all: Schedule| -> Schedule {
        Box::new(all.take_while(move |sent| sent.start < end))
    };
    match end {
        End::Never => vec![Box::new(calls), ais],
        End::Acknowledged { at, by } => {
            // The cancel's fields, but from another station.
            let fields = Call::mob_cancel(device.mmsi, Some(fix(device, fixed)));
            let answer = Call { mmsi: by.mmsi, kind: Kind::DistressAck, ..fields };
            vec![until(at, Box::new(calls)), ais, Box::new(once(by.dsc(at, answer)))]
        }
        End::SwitchedOff(at) => {
            // Its time is the nearest minute, which own track covers even this soon after the start.
            let last_fix = Fix { utc: fix(device, at + MINUTE / 2).utc, ..fix(device, at) };
            let cancel = device.dsc(at, Call::mob_cancel(device.mmsi, Some(last_fix)));
            vec![until(at, Box::new(calls)), until(at, ais), Box::new(once(cancel))]
        }
    }
}

/// A2-1.7 and A2-1.8: every 5 minutes, until the loop has been open for 30; then every 10.
fn call_times(device: Station, first_call: Duration, mode: Loop) -> impl Iterator<Item = Duration> {
    let (fixed, mut dice) = (first_call + TIME_TO_FIX, device.dice());
    let opened = match mode {
        Loop::Open => fixed,
        Loop::Closed(_) => fixed + CLOSED_LOOP,
    };
    let next = move |&last: &Duration| {
        // The sixth repeat may come early, and still ends the half hour.
        let frequent = last + 6 * TOLERANCE < opened + FREQUENT_ALERTS;
        let due = last + about(MINUTE * if frequent { 5 } else { 10 }, TOLERANCE, &mut dice);
        Some(if last < opened { due.min(opened) } else { due })
    };
    once(first_call).chain(successors(Some(fixed), next))
}

fn fix(device: Station, at: Duration) -> Fix {
    let time = device.utc(at);
    let utc = TimeOfFix { hour: time.hour().unsigned_abs(), minute: time.minute().unsigned_abs() };
    Fix { position: device.track.position(at), utc }
}
