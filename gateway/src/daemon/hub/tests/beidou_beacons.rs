//! A BDS-MOB that sends to own ship's card.

use mobridge_protocols::Metres;
use mobridge_protocols::beidou::{CardId, Path, Subtype};
use mobridge_rules::watch::{Bearer, State};
use mobridge_sim::sea::BdsMob;

use super::boat::{Boat, COOKS_CARD, HERE, SECOND, own_card};

fn cooks(path: Path) -> BdsMob {
    let card = CardId::new(COOKS_CARD).unwrap();
    BdsMob { card, card_interval: SECOND * 60, recipient: own_card(), vessel: None, path }
}

#[tokio::test(start_paused = true)]
async fn distress_on_either_path_sounds_and_is_relayed_onward() {
    for path in [Path::Rescue, Path::ShortMessage] {
        let mut boat = Boat::start().await;
        boat.lie_at(HERE, 5).await;
        let place = HERE.moved(200.0, Metres(900.0));
        boat.hear_by_satellite(cooks(path).frame(Subtype::Distress, Some(place), boat.utc));
        let incident = boat.incident();
        assert_eq!(incident.name.as_deref(), Some("Cook"));
        assert_eq!(incident.heard_by, [Bearer::Beidou]);
        assert!(incident.own_crew && boat.siren_sounds());
        assert!(boat.distress_frames()[0].position.unwrap().range_to(place).0 < 5.0);
    }
}

#[tokio::test(start_paused = true)]
async fn a_self_test_sends_nothing_and_is_listed_through_a_restart() {
    let mut boat = Boat::start().await;
    boat.lie_at(HERE, 5).await;
    for (path, position) in [(Path::Rescue, None), (Path::ShortMessage, Some(HERE))] {
        boat.hear_by_satellite(cooks(path).frame(Subtype::Test, position, boat.utc));
        assert_eq!((boat.incident().state, boat.siren_sounds()), (State::Test, false));
        boat.lie_at(HERE, 120).await;
    }
    let boat = boat.restart(SECOND, |utc| utc).await;
    assert_eq!(boat.sent, []);
    let cook = boat.picture.lock().beacon_checks.view(boat.now()).remove(1);
    assert_eq!(
        (cook.name.as_deref(), &*cook.identity, cook.overdue),
        (Some("Cook"), "card:7654321", false)
    );
    let shortfalls: Vec<_> = cook.tests.iter().map(|test| test.shortfalls.len()).collect();
    assert_eq!(shortfalls, [0, 1]);
}
