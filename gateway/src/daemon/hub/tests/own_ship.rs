//! No single reading of own ship's position is believed.

use mobridge_protocols::nmea::sentence;
use mobridge_protocols::{Metres, Mmsi, Position};

use super::boat::{Boat, HERE, MATE, VESSEL, vdm, vdo};

/// The position that is relayed for a beacon with no fix.
fn stand_in(boat: &mut Boat) -> Option<Position> {
    boat.nmea(&vdm(&boat.active(MATE, None)));
    boat.distress_frames()[0].position
}

#[track_caller]
fn assert_here(position: Option<Position>) {
    assert!(position.is_some_and(|position| position.range_to(HERE).0 < 5.0), "{position:?}");
}

#[tokio::test(start_paused = true)]
async fn only_own_transponders_vdo_is_own_ship() {
    let mut boat = Boat::start().await;
    let other = Mmsi(412_000_999);
    let elsewhere = Some(HERE.moved(45.0, Metres(51_000.0)));
    boat.nmea(&vdo(&boat.report(other, 0, elsewhere)));
    assert_eq!(boat.shown_position().await, None);

    boat.nmea(&vdo(&boat.report(VESSEL, 0, Some(HERE))));
    for _ in 0..4 {
        boat.wait(2).await;
        boat.nmea(&vdo(&boat.report(other, 0, elsewhere)));
    }
    assert_here(boat.shown_position().await);
    assert_here(stand_in(&mut boat));
}

#[tokio::test(start_paused = true)]
async fn a_frozen_receiver_gives_no_position() {
    let mut boat = Boat::start().await;
    boat.lie_at(HERE, 5).await;
    let frozen = boat.utc;
    for _ in 0..180 {
        boat.rmc(frozen, HERE);
        boat.wait(2).await;
    }
    assert_eq!(boat.shown_position().await, None);
    assert_eq!(stand_in(&mut boat), None);
    assert!(boat.now().utc.duration_since(boat.utc).abs().as_secs() <= 1);
}

#[tokio::test(start_paused = true)]
async fn one_wild_fix_is_neither_shown_nor_relayed() {
    let mut boat = Boat::start().await;
    boat.lie_at(HERE, 5).await;
    boat.rmc(boat.utc, HERE.moved(0.0, Metres(556_000.0)));
    assert_here(boat.shown_position().await);
    assert_here(stand_in(&mut boat));
}

#[tokio::test(start_paused = true)]
async fn no_fix_ends_the_position_and_the_bearing_at_once_and_silence_soon() {
    let mut boat = Boat::start().await;
    boat.lie_at(HERE, 5).await;
    boat.nmea(&vdm(&boat.active(MATE, Some(HERE.moved(43.0, Metres(500.0))))));
    assert_eq!(boat.incident().bearing.map(f64::round), Some(43.0));

    boat.nmea(&sentence::build("$GPRMC,,V,,,,,,,,,,N"));
    assert_eq!((boat.shown_position().await, boat.incident().bearing), (None, None));

    boat.lie_at(HERE, 5).await;
    assert_here(boat.shown_position().await);
    boat.wait(10).await;
    assert_eq!(boat.shown_position().await, None);
}
