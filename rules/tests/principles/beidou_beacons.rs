//! Beacons that address their frames to own card.

use mobridge_protocols::Mmsi;
use mobridge_protocols::beidou::Subtype;
use mobridge_rules::watch::{BeaconId, Bearer, CrewBeacon, HoldReason, State};

use crate::boat::*;
use crate::signals::Beacon::*;
use crate::signals::*;

fn request(rescue_type: u8) -> String {
    format!("$BDEPI,{CREW_CARD},1234567,1,130607.00,12254.3000,E,2954.3000,N,0,{rescue_type},0,0,")
}

#[test]
fn a_distress_frame_on_either_path_is_one_incident_and_is_relayed_onward() {
    let (mut by_message, mut by_rescue) = (Boat::new(), Boat::new());
    by_message.active(Beidou(CREW_CARD), 0.0).module_prints(&request(1));
    by_rescue.module_prints(&request(1));
    for boat in [by_message, by_rescue] {
        let event = boat.first();
        assert_eq!((boat.alarm(), boat.all().len()), ((true, true), 1));
        assert_eq!((event.card, event.name.as_deref()), (Some(CREW_CARD), Some("Cook")));
        assert_eq!(event.heard_by, [Bearer::Beidou]);
        assert_near(boat.requests()[0].position, HERE);
    }
}

#[test]
fn it_is_own_crew_if_listed_or_if_it_names_own_vessel() {
    for (vessel, own_crew) in [(Some(VESSEL), true), (Some(SHIP), false), (None, false)] {
        let mut boat = Boat::new();
        let mut frame = boat.frame(OTHER_CARD, Subtype::Distress, Some(HERE));
        frame.data.vessel = vessel;
        assert_eq!(boat.receive(OTHER_CARD, frame).first().own_crew, own_crew);
    }
}

#[test]
fn a_test_is_a_test_and_an_unknown_type_is_held() {
    assert_eq!(Boat::new().self_test(Beidou(CREW_CARD)).first().state, State::Test);
    for rescue_type in [3, 4] {
        assert_eq!(Boat::new().module_prints(&request(rescue_type)).first().state, State::Test);
    }
    assert_eq!(Boat::new().module_prints(&request(0)).all(), []);
    let mut boat = Boat::new();
    assert_eq!(boat.module_prints(&request(9)).alarm(), (true, false));
    assert_eq!(boat.first().held, Some(HoldReason::UnknownType));
    assert_eq!(boat.wait(2 * MINUTE).module_prints(&request(9)).alarm(), (true, true));
}

#[test]
fn another_boxs_relay_joins_the_casualty_that_it_names_as_a_third_partys() {
    for (casualty, is_relayed) in [(STRANGER, false), (MATE, true)] {
        let mut frame = Boat::new().active(Ais(casualty), AWAY).requests()[0];
        frame.data.vessel = Some(SHIP);
        let mut boat = Boat::new();
        assert_eq!(boat.receive(OTHER_CARD, frame).alarm(), (true, is_relayed));
        assert_eq!(boat.active(Ais(casualty), AWAY).all().len(), 1);
        frame.subtype = Subtype::Cancel;
        assert_eq!(boat.receive(OTHER_CARD, frame).wait(5 * MINUTE).first().state, State::Active);
    }
}

#[test]
fn own_frame_that_comes_back_raises_nothing() {
    let mut boat = Boat::new();
    let frame = boat.frame(boat.own_card(), Subtype::Distress, Some(HERE));
    assert_eq!(boat.receive(frame.recipient, frame).all(), []);
}

#[test]
fn a_drill_covers_both_the_mmsi_and_the_card_of_whoever_is_named() {
    let mmsi = Mmsi(972_120_009);
    for name in ["Cook".into(), Ais(mmsi).name(), Beidou(CREW_CARD).name()] {
        let cook = CrewBeacon { name: "Cook".into(), beacon: BeaconId { mmsi, mpp: None } };
        let mut boat = Boat::with(|boat| boat.settings.watch.crew.push(cook));
        boat.drill(&name, 30).active(Ais(mmsi), ABOARD).active(Beidou(CREW_CARD), ABOARD);
        assert_eq!(boat.wait(INTERVAL).alarm(), (true, false), "{name}");
        assert_eq!(boat.active(Ais(MATE), ABOARD).requested(), [MATE]);
    }
}
