//! The page when the box is in doubt: held alerts, withheld cancels and unsure positions.

use mobridge_protocols::ais;
use mobridge_protocols::beidou::{CardId, Subtype};

use crate::boat::*;
use crate::browser::{Browser, SMALL_PHONE};

fn open(address: &str) -> Browser {
    let page = Browser::open(address, SMALL_PHONE);
    if address.contains("#pin") {
        page.wait_until("localStorage.token != null");
    }
    page.theme("night");
    page
}

#[test]
fn a_held_alert_is_sent_and_its_withheld_cancel_takes_more_than_a_double_tap() {
    let boat = Boat::start();
    let page = open(&boat.paired_address());
    boat.overboard(STRANGER, at(70.0, 300_000.0));
    page.wait_for_text(".held", "NOT SENT BY BEIDOU. The beacon is very far away.");
    page.wait_for_text(".held", "It goes by itself if it comes within range.");
    assert!(page.shows_at_once(".send"));
    page.screenshots("held");
    page.press("acknowledge");
    page.wait_until("document.body.dataset.sound == ''");
    page.double_tap_onto("relay", "confirm_relay");
    page.screenshots("send");
    assert!(boat.module.shore().is_empty());
    page.press("confirm_relay");
    page.wait_for_text(".casualty", "Sent, not yet confirmed");

    page.press("close");
    page.wait_for_text("dialog", "Does not cancel the rescue ashore: the beacon is still sending");
    page.screenshots("close-withheld");
    page.press("close_false_alarm");
    page.wait_for_text(".withheld", "The cancel goes by itself once the beacon is aboard");
    assert!(page.shows_at_once(".withheld"));
    page.screenshots("withheld");
    page.press("cancel_anyway");
    page.wait_for_text("dialog", "Anyone still in the water may die");
    page.screenshots("cancel-anyway");
    page.press("confirm_cancel_anyway");
    page.press("confirm_cancel_anyway");
    page.press("back");

    // It stays in view during another alarm, when nobody can cancel.
    boat.overboard(MATE, at(0.0, 20.0));
    page.wait_for_text("#alarms .withheld", "RESCUE ASHORE NOT CANCELLED");
    page.wait_for_text(".casualty", "Sent, not yet confirmed");
    assert!(!page.text(".withheld").contains("Cancel anyway"));
    boat.order("close --reason false_alarm");
    page.wait_for_text("#banners", "Why: another alert stands");
    assert_eq!(boat.frames(Subtype::Cancel), 0);

    page.tap(&format!(
        ".withheld[data-id={}] [data-action=cancel_anyway]",
        boat.incident(STRANGER)["id"]
    ));
    page.tap("input[name=sure]");
    page.press("confirm_cancel_anyway");
    page.wait_for_text("#banners", "Cancel sent");
    page.wait_until("document.querySelector('.withheld') == null");
    assert_eq!(boat.frames(Subtype::Cancel), 1);
}

#[test]
fn a_drill_is_extended_with_all_its_beacons_and_declared_real() {
    let boat = Boat::start();
    let page = open(&boat.paired_address());
    boat.order(&format!("drill start {STRANGER} --minutes 10"));
    page.wait_for_text("#banners", "DRILL with");
    page.tab("beacons");
    page.wait_for_text("#panel", "Never tested");
    page.press("plan_drill");
    page.wait_until(&format!("document.querySelector(\"[value='{STRANGER}']\").checked"));
    page.tap(&format!("input[value='{MATE}']"));
    page.wait_for_text("dialog", "Bosun · card:4200002");
    page.screenshots("extend-drill");
    page.press("start_drill");
    page.wait_for_text("#banners", &format!("DRILL with {STRANGER}, {MATE}, 29 min"));

    boat.overboard(MATE, at(10.0, 80.0));
    page.wait_for_text(".casualty", "aboard or near");
    page.press("acknowledge");
    page.wait_until("document.body.dataset.sound == ''");
    page.screenshots("drill-phone");
    page.press("relay");
    page.wait_for_text("dialog", "It is REAL");
    page.press("confirm_relay");
    page.wait_for_text(".casualty.active.sounding", "Sent, not yet confirmed");
    assert!(!page.text(".casualty").contains("DRILL"));
    assert_eq!(boat.casualties_ashore(), [MATE]);
}

#[test]
fn a_hushed_phone_sounds_anew_and_shows_nothing_unsure_as_sure() {
    let boat = Boat::start();
    let page = open(&boat.address());
    boat.overboard(MATE, at(135.0, 420.0));
    page.wait_for_text(".casualty", "own crew · AWAY");
    page.press("acknowledge");
    page.wait_until("document.body.dataset.sound == ''");
    boat.switch_off_and_on(MATE, at(135.0, 500.0));
    page.wait_until("document.body.dataset.sound == 'alarm'");

    boat.module.with(|module| module.message_from(CardId::new(SHORE).unwrap(), b"<b>Gale</b>"));
    page.wait_for_text(".text", "<b>Gale</b>");
    page.wait_for_text(".casualty", "Sent, not yet confirmed");

    boat.lose_fix();
    page.wait_for_text(".casualty", "Own position unknown");
    assert_eq!(page.text(".steering"), "");
    assert!(boat.daemon.get("/api/live")["own"]["lat"].is_null());
    boat.order("close --reason stop_relaying");
    page.wait_for_text(".withheld", "it was left to others");
    assert!(!page.text(".withheld").contains('°'));
    page.screenshots("text");
    page.press("text_seen");
    page.wait_until("document.querySelector('.text') == null");

    let position = at(200.0, 900.0);
    let repeated = ais::PositionReport { status: 14, position, second: 63, ..Default::default() };
    boat.hear(repeated.encode(COOK));
    page.wait_for_text(".casualty", "The beacon repeats an earlier fix");
    page.wait_for_text(".facts", "Age of position Unknown");
    page.screenshots("age-unknown");
    assert!(boat.get("/api/log.csv").body.contains("\"age_unknown\""));
    assert!(boat.get("/api/log.gpx").body.contains("position from beacon, age_unknown"));
}

#[test]
fn a_beidou_beacon_is_shown_and_named_by_its_card() {
    let boat = Boat::start();
    let page = open(&boat.paired_address());
    boat.order("drill start card:4200001");
    boat.beidou_beacon(4_200_001, at(135.0, 420.0));
    page.wait_for_text(".casualty", "BeiDou beacon 4200001");
    page.screenshots("beidou-beacon");
    assert!(boat.order("relay card:4200001").contains("MAN OVERBOARD BeiDou card 4200001"));
    page.wait_for_text(".casualty", "Sent, not yet confirmed");
    assert!(boat.order("ack 4200001").starts_with("Acknowledged"));
}
