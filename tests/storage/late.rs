//! A store that is read late, or not at first.

use std::fs::File;
use std::process::Command;

use mobridge::config::store::StoreConfig;
use mobridge::outbox::Outbox;
use mobridge_protocols::beidou::Subtype;
use mobridge_tests::{free_port, full, mobridge, ships};

use crate::boat::{Boat, COOK, FALSE_ALARM, MATE, incident, incidents, story};

/// Holds the store as a backup script might, until the result is dropped.
fn lock(boat: &Boat) -> File {
    let folder = File::open(boat.store().join("v1")).unwrap();
    folder.lock().unwrap();
    folder
}

#[test]
fn a_late_store_costs_no_rescue_no_pin_and_no_line_of_the_log() {
    let mut boat = Boat::copy_of(&story(true));
    let web = format!("[web]\nlisten = \"127.0.0.1:{}\"", free_port());
    boat.configure(boat.module.path(), &web);
    boat.start();
    let mate = incident(&boat.wait_until_loaded(), MATE)["id"].clone();
    let pin = boat.run(&["pin"]).stdout;
    boat.stop();

    let held = lock(&boat);
    boat.start();
    assert_eq!(boat.status()["parts"]["watch"]["fault_code"], "state_not_loaded");
    boat.fall(COOK);
    boat.recover(COOK, "recovered");
    assert_eq!(incident(&boat.status(), COOK)["cancel_withheld"], "store_doubt");
    boat.let_the_card_rest();
    drop(held);
    for _ in 0..2 {
        let status = boat.wait_until_loaded();
        assert_eq!(status["parts"]["watch"]["ok"], true);
        assert_eq!(incidents(&status, MATE).len(), 1);
        assert_eq!(incident(&status, MATE)["id"], mate);
        assert_eq!(incident(&status, MATE)["state"], "active");
        assert_eq!(incident(&status, COOK)["state"], "closed");
        assert_eq!(incident(&status, FALSE_ALARM)["state"], "closed");
        assert_eq!(boat.run(&["pin"]).stdout, pin);
        boat.stop();
        boat.start();
    }
    assert!(!boat.has_cancelled());
    boat.recover(MATE, "recovered");
    boat.wait_for_frame(Subtype::Cancel, None);
}

#[test]
fn a_pending_cancel_outlasts_a_run_that_never_read_it() {
    let mut boat = Boat::copy_of(&story(false));
    let held = lock(&boat);
    boat.start();
    boat.stop();
    assert_eq!(boat.frames(), []);
    drop(held);
    boat.start();
    boat.wait_for_frame(Subtype::Cancel, None);
    assert_eq!(boat.frames().len(), 1);
}

#[test]
fn a_rescue_that_a_run_could_not_save_is_not_cancelled_by_the_next() {
    let mut boat = Boat::copy_of(&story(false));
    let held = lock(&boat);
    boat.start();
    boat.fall(MATE);
    let markers = || std::fs::read_dir(boat.store().join("unsaved")).ok()?.next().map(drop);
    mobridge_tests::wait_for("the marker", markers);
    boat.kill();
    drop(held);
    boat.start();
    assert_eq!(boat.wait_until_loaded()["parts"]["watch"]["fault_code"], "state_damaged");
    boat.let_the_card_rest();
    assert!(!boat.has_cancelled());
}

#[test]
fn an_alert_logged_while_the_box_was_off_is_heard_when_the_bookmark_comes() {
    let mut boat = Boat::new();
    boat.start();
    boat.hear(&ships::positions(0..3));
    boat.stop();
    boat.hear(&ships::man_overboard(MATE));
    let held = lock(&boat);
    boat.start();
    drop(held);
    boat.wait_for_frame(Subtype::Distress, Some(MATE));
}

#[test]
fn too_few_file_handles_set_no_sound_store_aside() {
    let story = story(true);
    for limit in if full() { 12..=22 } else { 14..=15 } {
        let mut boat = Boat::copy_of(&story);
        let mut limited = Command::new("timeout");
        limited.args(["-s", "KILL", "0.7", "prlimit", &format!("--nofile={limit}")]);
        limited.arg(mobridge().get_program()).args(["run", "--config"]).arg(boat.config());
        limited.output().unwrap();
        boat.start();
        assert_eq!(incident(&boat.wait_until_loaded(), MATE)["state"], "active", "{limit}");
        assert!(!boat.store().join("damaged").exists(), "{limit}");
    }
}

#[test]
fn the_log_is_kept_without_a_page() {
    let boat = story(true);
    let health = mobridge::health::Health::default();
    let (_, state) = Outbox::open(&StoreConfig::at(boat.store()), &health);
    assert_eq!(state.keys().filter(|key| key.starts_with("log/")).count(), 3);
}
