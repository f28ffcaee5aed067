//! Far or old news sounds the siren, and is held.

use mobridge_protocols::{Metres, Mmsi, Position};
use mobridge_rules::watch::HoldReason;

use super::boat::{Boat, HERE, HOUR, start_date, tagged, vdm};

const STRANGER: Mmsi = Mmsi(972_999_999);
const FAR: Option<Position> = Some(Position { lat: 49.5, lon: -2.5 });

async fn under_way(sections: &str) -> Boat {
    let mut boat = Boat::start_with(start_date(), sections).await;
    boat.lie_at(HERE, 5).await;
    boat
}

fn near() -> Option<Position> {
    Some(HERE.moved(90.0, Metres(2000.0)))
}

/// Whether the siren sounds, why the alert is held, and how many requests have gone.
fn outcome(boat: &Boat) -> (bool, Option<HoldReason>, usize) {
    (boat.siren_sounds(), boat.incident().held, boat.distress_frames().len())
}

#[tokio::test(start_paused = true)]
async fn a_far_beacon_is_held_until_a_chip_hears_the_same_frame() {
    let mut boat = under_way("").await;
    let report = boat.active(STRANGER, FAR);
    boat.nmea(&vdm(&report));
    assert_eq!(outcome(&boat), (true, Some(HoldReason::Far), 0));
    boat.hear_by_chip(report);
    assert_eq!(outcome(&boat), (true, None, 1));
}

#[tokio::test(start_paused = true)]
async fn an_old_message_is_held_until_a_chip_hears_the_same_frame() {
    let mut boat = under_way("").await;
    let report = boat.active(STRANGER, near());
    boat.nmea(&tagged(boat.utc - HOUR * 72, &vdm(&report)));
    assert_eq!(outcome(&boat), (true, Some(HoldReason::Old), 0));
    boat.hear_by_chip(report);
    assert_eq!(outcome(&boat), (true, None, 1));
}

#[tokio::test(start_paused = true)]
async fn a_date_in_the_trailer_is_old_and_a_sample_counter_is_not() {
    let three_days_ago = (start_date() - HOUR * 72).as_second();
    for (number, held, requests) in
        [(three_days_ago, Some(HoldReason::Old), 0), (1_700_000_000, None, 1)]
    {
        let mut boat = under_way("").await;
        let line = vdm(&boat.active(STRANGER, near()));
        boat.nmea(&[line, format!(",{number}").into_bytes()].concat());
        assert_eq!(outcome(&boat), (true, held, requests));
    }
}

#[tokio::test(start_paused = true)]
async fn limits_of_zero_hold_nothing() {
    let mut boat = under_way("[alarms]\nmax_range_nm = 0\nmax_age_minutes = 0").await;
    boat.nmea(&tagged(boat.utc - HOUR * 72, &vdm(&boat.active(STRANGER, FAR))));
    assert_eq!(outcome(&boat), (true, None, 1));
}
