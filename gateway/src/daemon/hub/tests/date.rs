//! No single date is believed, and a correction reaches all that is dated or counted by it.

use std::time::Duration;

use jiff::Timestamp;
use mobridge_protocols::{Metres, ais};
use mobridge_rules::incident::CloseReason;
use mobridge_rules::watch::{BeaconId, State};

use super::boat::{BUOY, Boat, HERE, HOUR, MATE, SECOND, vdm};

const ROLLOVER: Duration = Duration::from_secs(1024 * 7 * 24 * 3600);
const THREE_DAYS: Duration = Duration::from_secs(3 * 24 * 3600);

#[track_caller]
fn assert_near(date: Timestamp, truth: Timestamp) {
    assert!(date.duration_since(truth).abs().as_secs() <= 2, "{date} is not {truth}");
}

async fn in_a_drill() -> Boat {
    let mut boat = Boat::start().await;
    boat.lie_at(HERE, 5).await;
    let (mate, now) = (BeaconId { mmsi: MATE, mpp: None }, boat.now());
    boat.hub.engine.watch.start_drill(vec![mate], HOUR / 2, now).unwrap();
    boat.turn();
    boat
}

#[tokio::test(start_paused = true)]
async fn a_fall_after_three_days_on_a_stopped_clock_is_a_new_alarm() {
    let mut boat = Boat::start().await;
    boat.lie_at(HERE, 5).await;
    boat.nmea(&vdm(&boat.active(MATE, Some(HERE))));
    let (id, now) = (boat.incident().id, boat.now());
    boat.hub.engine.close(&id, CloseReason::FalseAlarm, false, now).unwrap();
    boat.lie_at(HERE, 70).await;

    let mut boat = boat.restart(THREE_DAYS, |utc| utc - THREE_DAYS).await;
    boat.lie_at(HERE, 5).await;
    boat.sent.clear();
    boat.nmea(&vdm(&boat.active(MATE, None)));
    assert_eq!((boat.incident().state, boat.incident().held), (State::Active, None));
    assert_eq!((boat.siren_sounds(), boat.distress_frames().len()), (true, 1));
}

#[tokio::test(start_paused = true)]
async fn a_drill_and_a_buoys_silence_count_three_days_on_a_stopped_clock_once() {
    let mut boat = in_a_drill().await;
    boat.nmea(&vdm(&boat.report(BUOY, 0, Some(HERE.moved(0.0, Metres(900.0))))));
    boat.wait(1).await;

    // The first of these runs ends before GNSS has given the date.
    let boat = boat.restart(THREE_DAYS, |utc| utc - THREE_DAYS).await;
    let mut boat = boat.restart(SECOND, |utc| utc - THREE_DAYS).await;
    for _ in 0..2 {
        boat.lie_at(HERE, 5).await;
        assert_eq!(boat.hub.engine.watch.drill(boat.now()), None);
        let age = boat.picture.lock().gear.view(boat.now().mono)[0].age_s.unwrap();
        assert!(age.abs_diff(THREE_DAYS.as_secs()) < 30, "{age}");
        boat = boat.restart(SECOND, |utc| utc).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_restart_in_a_drill_on_beijing_time_sends_no_distress() {
    let mut boat = in_a_drill().await;
    let dummy = Some(HERE.moved(90.0, Metres(300.0)));
    boat.nmea(&vdm(&boat.active(MATE, dummy)));

    let mut boat = boat.restart(SECOND * 20, |utc| utc + HOUR * 8).await;
    for _ in 0..5 {
        boat.nmea(&vdm(&boat.active(MATE, dummy)));
        boat.lie_at(HERE, 60).await;
    }
    assert_eq!((boat.incident().drill, boat.incident().drill_overrun), (true, false));
    assert_eq!(boat.sent, []);
}

#[tokio::test(start_paused = true)]
async fn one_date_1024_weeks_ahead_dates_nothing() {
    let mut boat = Boat::start().await;
    boat.lie_at(HERE, 5).await;
    boat.rmc(boat.utc + ROLLOVER, HERE);
    boat.nmea(&vdm(&boat.active(MATE, Some(HERE))));
    assert_near(boat.now().utc, boat.utc);
    assert_near(boat.distress_frames()[0].data.sent.unwrap(), boat.utc);
}

#[tokio::test(start_paused = true)]
async fn a_wrong_first_date_after_1970_is_corrected_everywhere() {
    for wrong_dates in [1, 5] {
        let mut boat = Boat::start_with(Timestamp::UNIX_EPOCH, "").await;
        for _ in 0..wrong_dates {
            boat.rmc(boat.utc + ROLLOVER, HERE);
            boat.wait(1).await;
        }
        let fall = boat.utc;
        boat.nmea(&vdm(&boat.report(MATE, ais::PositionReport::UNDEFINED, Some(HERE))));
        boat.nmea(&vdm(&boat.active(MATE, Some(HERE))));
        boat.wait(1).await;
        boat.lie_at(HERE, 20).await;

        let mut boat = boat.restart(HOUR / 4, |_| Timestamp::UNIX_EPOCH).await;
        boat.lie_at(HERE, 5).await;
        let incident = boat.incident();
        assert_near(incident.first_heard, fall);
        assert!(incident.estimate.unwrap().radius_m < 5000.0, "{incident:?}");
        let picture = boat.picture.lock();
        let logged = &picture.log.all()[0].entries[0];
        assert!(logged.time_trusted);
        assert_near(logged.time, fall);
        assert_near(picture.beacon_checks.view(boat.now())[0].tests[0].test.time, fall);
    }
}
