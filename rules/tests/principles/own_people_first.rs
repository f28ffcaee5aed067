//! Own people first.

use mobridge_protocols::dsc::{self, Call};
use mobridge_protocols::{Message, Mmsi};

use crate::boat::*;
use crate::signals::Beacon::*;
use crate::signals::*;

#[test]
fn listed_crew_and_own_vessels_man_overboard_are_relayed_whoever_reports_them() {
    for (casualty, is_relayed) in
        [(MATE, true), (CREW_SART, true), (VESSEL, true), (STRANGER, false)]
    {
        assert_eq!(Boat::new().hear(relayed(Some(casualty), HERE)).alarm(), (true, is_relayed));
    }
    let own_relay =
        Call { kind: dsc::Kind::DistressRelay, distress_mmsi: None, ..alert(VESSEL, Some(HERE)) };
    assert_eq!(Boat::new().hear(Message::Dsc(own_relay)).alarm(), (true, true));
}

#[test]
fn a_beacon_is_its_own_casualty_whatever_its_call_says() {
    for sender in [MATE, STRANGER] {
        for distress_mmsi in [None, Some(Mmsi(0)), Some(SHIP)] {
            let call = Call { distress_mmsi, ..Call::mob_closed_loop(sender, VESSEL, None) };
            let mut boat = Boat::new();
            assert_eq!(boat.hear(Message::Dsc(call)).requested(), [sender]);
            assert!(boat.first().own_crew);
        }
    }
}

#[test]
fn no_flood_of_strangers_delays_own_crews_first_frame_or_first_true_position() {
    let mut boat = Boat::new();
    for serial in 0..15 {
        boat.active(Ais(Mmsi(STRANGER.0 + serial)), AWAY);
    }
    assert_eq!(boat.forget_frames().active(Ais(MATE), None).wait(INTERVAL).requested(), [MATE]);
    boat.forget_frames().active(Ais(MATE), 400.0).wait(INTERVAL);
    assert_eq!(boat.requested(), [MATE]);
    assert_near(boat.requests()[0].position, boat.abeam(400.0));

    let frames = boat.forget_frames().wait(10 * INTERVAL).requested();
    assert!(frames.len() >= 9, "{frames:?}");
    for pair in frames.windows(2) {
        assert_eq!(pair.iter().filter(|mmsi| **mmsi == MATE).count(), 1, "{frames:?}");
    }
}

#[test]
fn a_rescue_request_unanswered_for_ten_seconds_is_followed_by_the_short_message() {
    let mut boat = Boat::with(|boat| boat.module.ignores_rescue = true);
    assert_eq!(boat.active(Ais(MATE), AWAY).wait(9).requested(), []);
    assert_eq!(boat.wait(1).requested(), [MATE]);
}
