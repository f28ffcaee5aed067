//! Tests of the choice of path.

use mobridge_protocols::beidou::{Dialect, Receipt, Refusal};
use mobridge_protocols::nmea::sentence::build;

use super::Path::{Rescue, ShortMessage};
use super::*;

fn without_receipts() -> Boat {
    Boat::with(Settings { receipts: false, ..config() }, card_of(60))
}

#[test]
fn a_beidou_3_module_builds_the_frame_and_the_path_is_told() {
    let mut boat = Boat::new();
    boat.raise(1);
    let json = r#"{"state":"transmitted","path":"rescue","frames":1,"obstacle":null}"#;
    assert_eq!(serde_json::to_string(&boat.progress[&id(1)]).unwrap(), json);
    assert_eq!(boat.paths(), [Rescue]);
}

#[test]
fn where_the_card_or_module_will_not_the_same_51_bytes_go_as_a_short_message() {
    let mut by_rescue = Boat::new();
    by_rescue.raise(1);
    let (mut forbidding, mut old) = (card_of(60), card_of(60));
    forbidding.forbids_rescue = true;
    old.dialect = Dialect::Beidou2;
    for mut boat in [
        Boat::with(config(), Module::new(Card { rescue: false, ..Card::default() })),
        Boat::with(config(), forbidding),
        Boat::with(config(), old),
        Boat::with(Settings { path: ShortMessage, ..config() }, card_of(60)),
    ] {
        boat.raise(1);
        assert_eq!((boat.times(), boat.progress[&id(1)].path), (vec![0], Some(ShortMessage)));
        assert_eq!(boat.module.shore[0].data, by_rescue.frames()[0].to_hex());
    }
}

#[test]
fn an_unanswered_rescue_request_is_followed_at_once_by_the_short_message() {
    let mut boat = Boat::new();
    boat.module.ignores_rescue = true;
    boat.raise(1);
    boat.wait(100);
    boat.module.ignores_rescue = false;
    boat.wait(130);
    assert_eq!(
        boat.requests[..4],
        [(0, Rescue), (10, ShortMessage), (71, Rescue), (81, ShortMessage)]
    );
    assert_eq!(boat.requests[4..], [(142, Rescue), (203, Rescue)]);
}

#[test]
fn own_crews_first_frame_takes_the_place_of_a_strangers_follow_up() {
    let mut boat = Boat::new();
    boat.module.ignores_rescue = true;
    boat.raise(1);
    boat.update(Casualty { own_crew: true, ..boat.casualty(2) });
    boat.wait(10);
    assert_eq!(boat.shore_log(), "2");
}

#[test]
fn of_two_casualties_neither_gets_the_dead_path_every_time() {
    let mut boat = Boat::new();
    boat.module.ignores_rescue = true;
    boat.raise(1);
    boat.raise(2);
    boat.wait(7 * 61);
    assert_eq!(boat.shore_log(), "1 2 1 2 1 2");
}

#[test]
fn a_rescue_request_that_the_module_cannot_read_also_leads_to_a_short_message() {
    let mut boat = Boat::new();
    boat.transmitter.report_mode = 3;
    boat.raise(1);
    boat.wait(10);
    assert_eq!((boat.times(), boat.paths()), (vec![2], vec![ShortMessage]));
}

#[test]
fn every_refusal_is_shown_and_retried_within_seconds() {
    for (code, reason) in [
        (2, Refusal::Suppressed),
        (3, Refusal::RadioSilence),
        (4, Refusal::NoLock),
        (5, Refusal::NoCard),
        (6, Refusal::NotPermitted),
        (11, Refusal::Garbled),
        (42, Refusal::Unexplained),
    ] {
        let mut boat = Boat::new();
        boat.module.refusal = Some(code);
        boat.raise(1);
        boat.wait(100);
        let obstacle = Some(Obstacle::Refused(reason));
        assert_eq!(boat.progress[&id(1)], Progress { obstacle, ..Progress::queued() });
        assert!(boat.requests.len() <= 101, "{reason}: {}", boat.requests.len());
        boat.module.refusal = None;
        boat.wait(5);
        assert_eq!(
            (boat.shore_log(), boat.progress[&id(1)].obstacle),
            ("1".into(), None),
            "{reason}"
        );
    }
}

#[test]
fn a_refusal_for_the_interval_waits_as_long_as_the_module_says() {
    let mut boat = Boat::new();
    boat.module.receive(&build("$CCTCQ,5,2,1,2,AB,0"), seconds(0));
    boat.module.take_output(seconds(0));
    boat.wait(20);
    boat.raise(1);
    boat.wait(60);
    assert_eq!(boat.requests, [(20, Rescue), (61, Rescue)]);
}

#[test]
fn a_module_that_never_answers_is_still_tried_and_the_paths_alternate() {
    let mut module = card_of(60);
    module.mute = true;
    let mut boat = Boat::with(config(), module);
    boat.raise(1);
    boat.wait(150);
    assert_eq!(boat.paths(), [Rescue, Rescue, ShortMessage]);
    // Only the two follow-ups find the card used.
    assert_eq!((boat.frames()[0].data.card, boat.module.too_soon), (None, 2));
}

#[test]
fn an_unanswered_request_may_have_gone_out_and_is_not_called_transmitted() {
    let mut boat = Boat::new();
    boat.module.mute = true;
    boat.raise(1);
    boat.wait(10);
    assert_eq!((boat.stage(1), boat.progress[&id(1)].frames), (Stage::Unanswered, 0));
}

#[test]
fn transmitted_becomes_confirmed_only_by_a_receipt_for_our_card_from_ashore() {
    let mut boat = without_receipts();
    boat.raise(1);
    boat.raise(2);
    let receipt =
        |ashore, card| Event::Receipt(Receipt { ashore, cards: vec![CardId::new(card).unwrap()] });
    boat.handle(receipt(true, 7));
    boat.handle(receipt(false, 1_234_567));
    assert_eq!(boat.stage(1), Stage::Transmitted);
    boat.wait(61);
    boat.handle(receipt(true, 1_234_567));
    assert_eq!((boat.stage(1), boat.stage(2)), (Stage::Transmitted, Stage::Confirmed));
}

#[test]
fn a_short_message_asks_for_a_receipt_and_confirmation_does_not_stop_the_repeats() {
    let mut boat = Boat::with(config(), Module::new(Card { rescue: false, ..Card::default() }));
    boat.raise(1);
    assert_eq!(boat.stage(1), Stage::Confirmed);
    boat.wait(130);
    assert_eq!(boat.shore_log(), "1 1 1");
}

#[test]
fn a_reply_from_the_recipient_confirms_nothing_and_reaches_the_inbox() {
    let mut boat = Boat::new();
    boat.raise(1);
    boat.raise(2);
    boat.module.message_from(CardId::new(7).unwrap(), b"weather");
    boat.module.print("$BDTCI,15005518,1234567,2,101010,1,1,from yesterday");
    boat.wait(1);
    assert_eq!(boat.stage(1), Stage::Transmitted);
    boat.module.message_from(RECIPIENT, b"\xca\xd5\xb5\xbd");
    boat.wait(1);
    assert_eq!((boat.stage(1), boat.stage(2)), (Stage::Transmitted, Stage::Queued));
    let [_, _, Action::Inbox(reply)] = &boat.other_actions[..] else {
        panic!("{:?}", boat.other_actions)
    };
    assert_eq!(reply.text.as_deref(), Some("收到"));
}

#[test]
fn a_missing_card_is_shown_and_the_alert_goes_when_one_is_put_in() {
    let mut boat = Boat::new();
    let card = boat.module.card.take();
    boat.read_card();
    boat.raise(1);
    boat.wait(42);
    let json = serde_json::to_value(&boat.progress[&id(1)]).unwrap();
    assert_eq!((&json["state"], &json["obstacle"]), (&"queued".into(), &"no_card".into()));
    boat.module.card = card;
    boat.read_card();
    assert_eq!(boat.times(), [42]);
}

#[test]
fn a_swapped_card_sends_the_alert_afresh_by_its_own_id_interval_and_rights() {
    let mut boat = Boat::new();
    boat.raise(1);
    boat.wait(HOUR + 200);
    boat.module.shore.clear();
    boat.module.card = Some(Card { id: 99, interval: seconds(30), rescue: false });
    boat.read_card();
    assert_eq!((boat.times(), boat.paths()), (vec![HOUR + 200], vec![ShortMessage]));
    assert_eq!(boat.frames()[0].data.card, CardId::new(99));
}

#[test]
fn leaving_the_service_area_is_told_once_and_stops_no_alert() {
    let mut boat = Boat::new();
    for lat in [10.1, 10.0, 9.9, 9.8] {
        boat.relay.own_ship(Position { lat, lon: 114.0 }, boat.now);
    }
    boat.raise(1);
    assert_eq!(boat.other_actions, [Action::Coverage(true), Action::Coverage(false)]);
    assert_eq!(boat.shore_log(), "1");
}
