//! Tests of when frames are sent.

use super::*;

#[test]
fn the_first_request_goes_at_once_with_no_wait_for_the_disk_or_beams() {
    let mut boat = Boat::new();
    boat.handle(Event::Beams(Vec::new()));
    boat.relay.update(boat.casualty(1), boat.now);
    assert!(matches!(boat.relay.poll(boat.now)[0], Action::Send(_)));
}

#[test]
fn frames_go_every_minute_for_an_hour_and_then_every_ten() {
    let mut boat = Boat::with(config(), card_of(30));
    boat.raise(1);
    boat.wait(2 * HOUR);
    let expected: Vec<_> = (0..HOUR).step_by(60).chain((HOUR..=2 * HOUR).step_by(600)).collect();
    assert_eq!(boat.times(), expected);
}

#[test]
fn a_day_gives_198_frames_on_a_card_of_30_or_60_s_and_150_on_one_of_300() {
    for (interval, frames) in [(30, 198), (60, 198), (300, 150)] {
        let mut boat = Boat::with(config(), card_of(interval));
        boat.raise(1);
        boat.wait(24 * HOUR - 1);
        assert_eq!((boat.frames().len(), boat.module.too_soon), (frames, 0), "{interval} s");
        assert_eq!(boat.progress[&id(1)].frames as usize, frames);
    }
}

#[test]
fn each_casualty_has_its_own_first_hour() {
    let mut boat = Boat::with(config(), card_of(10));
    boat.raise(1);
    boat.wait(2 * HOUR + 100);
    boat.module.shore.clear();
    boat.raise(2);
    boat.wait(600);
    assert_eq!(boat.shore_log(), "2 2 2 2 2 2 2 2 2 1 2 2");
}

#[test]
fn each_frame_carries_the_newest_position_and_a_drift_hurries_nothing() {
    let mut boat = Boat::with(config(), card_of(10));
    boat.raise(1);
    for lat in [31.2825, 31.283_75] {
        boat.wait(20);
        let mut casualty = boat.casualty(1);
        casualty.fix.as_mut().unwrap().position.lat = lat;
        boat.update(casualty);
    }
    boat.wait(20);
    assert_eq!(boat.times(), [0, 60]);
    assert!((boat.frames()[1].position.unwrap().lat - 31.283_75).abs() < 2e-4);
}

#[test]
fn a_new_casualty_waits_only_for_the_cards_interval() {
    let mut boat = Boat::with(config(), card_of(30));
    boat.raise(1);
    boat.wait(5);
    boat.raise(2);
    boat.wait(30);
    assert_eq!((boat.shore_log(), boat.times()), ("1 2".into(), vec![0, 31]));
}

#[test]
fn a_first_real_fix_waits_only_for_the_cards_interval() {
    let mut boat = Boat::with(config(), card_of(30));
    let mut casualty = boat.casualty(1);
    casualty.fix.as_mut().unwrap().source = FixSource::OwnVessel;
    boat.update(casualty);
    boat.wait(HOUR + 100);
    boat.raise(1);
    boat.wait(599);
    assert_eq!(boat.times()[60..], [HOUR, HOUR + 100]);
}

#[test]
fn a_fix_that_comes_while_the_request_is_in_flight_is_still_a_first_fix() {
    let mut boat = Boat::with(config(), card_of(30));
    boat.relay.update(Casualty { fix: None, ..boat.casualty(1) }, boat.now);
    for action in boat.relay.poll(boat.now) {
        boat.carry_out(action);
    }
    boat.raise(1);
    boat.wait(40);
    assert_eq!(boat.times(), [0, 31]);
}

#[test]
fn a_retry_waits_only_for_the_cards_interval() {
    let mut boat = Boat::with(config(), card_of(30));
    boat.raise(1);
    boat.wait(HOUR + 1);
    boat.module.mute = true;
    boat.wait(640);
    // The interval counts from the short message, which followed after 10 s.
    assert_eq!(boat.times()[61..], [HOUR + 600, HOUR + 641]);
}

#[test]
fn any_not_yet_sent_goes_first_then_the_rest_in_turn_and_own_crew_every_second_frame() {
    let mut boat = Boat::new();
    for number in 1..=4 {
        boat.update(Casualty { own_crew: number == 4, ..boat.casualty(number) });
        boat.wait(1);
    }
    boat.wait(5 * 61);
    boat.raise(5);
    boat.wait(5 * 61);
    assert_eq!(boat.shore_log(), "1 4 2 4 3 4 5 4 1 4 2");
    assert_eq!(boat.module.too_soon, 0);
}

#[test]
fn a_flood_of_strangers_does_not_delay_own_crews_first_request() {
    let mut boat = Boat::new();
    for number in 1..=256 {
        boat.relay.update(boat.casualty(number), boat.now);
    }
    boat.wait(1);
    boat.update(Casualty { own_crew: true, ..boat.casualty(999) });
    boat.wait(60);
    assert_eq!(boat.shore_log(), "1 999");
    assert_eq!(extension(&boat.frames()[1]).incidents, 255);
}

#[test]
fn an_alert_goes_the_moment_that_the_module_is_back() {
    let mut boat = Boat::new();
    boat.unplug();
    boat.raise(1);
    boat.wait(500);
    assert_eq!(boat.progress[&id(1)].obstacle, Some(Obstacle::NoModule));
    boat.read_card();
    assert_eq!((boat.times(), boat.progress[&id(1)].obstacle), (vec![500], None));
}
