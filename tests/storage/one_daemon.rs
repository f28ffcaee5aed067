//! One daemon for a store, and commands that find it.

use std::fs;
use std::os::unix::fs::symlink;

use crate::boat::{Boat, MATE, incident, run};

#[test]
fn a_second_daemon_is_refused_however_it_names_the_store() {
    let mut boat = Boat::new();
    boat.start();
    symlink(boat.store(), boat.path("link")).unwrap();
    let store = boat.store().display().to_string();
    let spellings =
        [format!("{store}/"), format!("{store}/../store"), boat.path("link").display().to_string()];
    for (vessel, path) in (412_345_678..).zip(spellings) {
        let config = format!(
            "[vessel]\nmmsi = {vessel}\n[store]\npath = {path:?}\n[[input]]\nurl = \"file:///dev/null\""
        );
        fs::write(boat.path("second.toml"), config).unwrap();
        let output = run(&boat.path("second.toml"), &["run"]);
        let error = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && error.contains("already running"), "{path}: {error}");
    }
    boat.fall(MATE);
}

#[test]
fn the_crew_reach_the_daemon_whatever_has_become_of_the_configuration() {
    let mut boat = Boat::new();
    boat.start();
    boat.fall(MATE);
    let sound = fs::read_to_string(boat.config()).unwrap();
    let typo = format!("{sound}\n[[crew]]\nname = \"Li\"\nmmsi = 97210000\n");
    fs::write(boat.path("copy.toml"), &typo).unwrap();
    let output = run(&boat.path("copy.toml"), &["ack"]);
    assert!(output.status.success() && !output.stderr.is_empty(), "{output:?}");

    let other_vessel = sound.replace("412345678", "412345679");
    for spoiled in [typo.as_bytes(), other_vessel.as_bytes(), b"", b"\xff\xfe[[\0"] {
        fs::write(boat.config(), spoiled).unwrap();
        assert_eq!(incident(&boat.status(), MATE)["acknowledged"], true);
    }
    fs::remove_file(boat.config()).unwrap();
    boat.recover(MATE, "recovered");
    boat.stop();
    let error = boat.run(&["status"]).stderr;
    assert!(String::from_utf8_lossy(&error).contains("cannot read the configuration"));
}
