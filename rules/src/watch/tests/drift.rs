//! Tests of the drift and the search circle.

use super::*;

/// A fix each minute, so many metres east, and then ten minutes of silence.
fn after(track: &[f64]) -> Event {
    let mut boat = Boat::new();
    for metres in track {
        boat.wait(MINUTES).hear(active(MOB, east(*metres)));
    }
    boat.wait(10 * MINUTES).only()
}

fn contains(event: &Event, metres: f64) -> bool {
    let circle = event.estimate.unwrap();
    Position { lat: circle.lat, lon: circle.lon }.range_to(east(metres)).0 <= circle.radius_m
}

#[test]
fn drift_ignores_an_outlier_anywhere_in_the_track() {
    for error in [-1000.0, 250.0, 50_000.0] {
        for wild in 0..6 {
            let mut track = [0.0, 30.0, 60.0, 90.0, 120.0, 150.0];
            track[wild] += error;
            let event = after(&track);
            let drift = event.drift.unwrap();
            assert_eq!((drift.speed, drift.course), (1.0, 90.0), "{track:?}");
            assert_eq!(event.position_doubt.is_some(), wild == 5, "{track:?}");
            assert!(contains(&event, 150.0) && contains(&event, 450.0), "{track:?}");
        }
    }
}

#[test]
fn with_two_fixes_that_disagree_the_circle_contains_both() {
    let event = after(&[0.0, 5000.0]);
    assert!(event.drift.is_none() && contains(&event, 0.0) && contains(&event, 5000.0));
}

#[test]
fn two_fixes_in_a_row_that_agree_are_a_real_move() {
    let event = after(&[0.0, 30.0, 60.0, 90.0, 3000.0, 3030.0]);
    assert!(event.position_doubt.is_none() && contains(&event, 3030.0));
}

#[test]
fn the_ships_run_before_the_fall_is_no_drift() {
    let mut boat = Boat::new();
    for minute in 0..14_u32 {
        let beacon = east(150.0 * f64::from(minute.min(7)));
        boat.wait(MINUTES).at(east(150.0 * f64::from(minute))).hear(active(MOB, beacon));
    }
    assert_eq!(boat.only().drift.unwrap().speed, 0.0);
}
