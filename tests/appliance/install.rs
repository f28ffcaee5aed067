//! `mobridge update`: what it installs, what it refuses, and when it restarts.

use std::fs;
use std::process::Stdio;

use mobridge_tests::{Feed, mobridge, wait_for};

use crate::bundle::{Bundle, make_keys, tampered};
use crate::rig::Rig;
use crate::{Running, assert_has, refusal, succeed, write};

#[test]
fn a_good_bundle_is_installed_booted_and_confirmed_and_can_be_rolled_back() {
    let mut rig = Rig::new("");
    rig.bundle("new", &Bundle::of("0.2.0+1"));
    let told = succeed(&mut rig.update(&["new.raucb"]));
    assert_has(&told, "0.2.0+1: installing 100%\n0.2.0+1: restarting\n");
    rig.shell("cmp B new.in/rootfs.ext4");
    assert!(rig.was_asked_to_reboot());
    assert_eq!(rig.counters(), "B A, 9, 3");

    assert_eq!(rig.power_cycle(), "B");
    assert_eq!(rig.counters(), "B A, 9, 2");
    assert_has(&refusal(&mut rig.update(&["new.raucb"])), "has not passed its health check");
    rig.confirm();
    assert_eq!(rig.counters(), "B A, 9, 9");
    rig.wait_for_stage("confirmed");
    let status = succeed(&mut rig.daemon.command("status"));
    assert_has(&status, "slot B, version 0.2.0+1");
    assert_has(&status, "stage confirmed, to 0.2.0+1");

    succeed(&mut rig.update(&["--rollback"]));
    assert_eq!(rig.power_cycle(), "A");
    assert_has(&rig.confirm(), "0.1.0+1: confirmed");
    assert_eq!(rig.counters(), "A B, 9, 9");
}

#[test]
fn a_bad_bundle_is_refused_with_its_cause_and_changes_nothing() {
    let rig = Rig::new("");
    let good = rig.bundle("good", &Bundle::of("0.2.0+1"));
    make_keys(&rig.path("strangers"));
    rig.bundle("foreign", &Bundle { keys: "strangers", ..Bundle::of("0.2.0+1") });
    rig.bundle("other", &Bundle { compatible: "mobridge-raspberrypi5", ..Bundle::of("0.2.0+1") });
    tampered(&good, "changed.raucb");
    rig.shell("head -c -100 good.raucb >truncated.raucb; touch empty.raucb");
    let environment = rig.shell("fw_printenv");

    for (bundle, cause) in [
        ("foreign.raucb", "signature verification failed"),
        ("changed.raucb", "signature verification failed"),
        ("truncated.raucb", "truncated.raucb is damaged, incomplete or not signed"),
        ("empty.raucb", "empty.raucb is damaged"),
        ("other.raucb", "is for \"mobridge-raspberrypi5\", and this box is"),
        ("absent.raucb", "cannot read absent.raucb: No such file"),
        ("keys", "keys is not a file"),
    ] {
        assert_has(&refusal(&mut rig.update(&[bundle])), cause);
        rig.daemon.wait_for_part("update", |update| {
            let detail = update["detail"].as_str().unwrap_or_default();
            update["stage"] == "failed" && detail.contains(bundle) && detail.contains(cause)
        });
    }
    assert_has(&refusal(&mut rig.update(&["ftp://127.0.0.1/a.raucb"])), "cannot fetch by ftp://");
    rig.shell("cmp A B");
    assert_eq!(rig.shell("fw_printenv"), environment);
    assert!(!rig.was_asked_to_reboot());
}

#[test]
fn an_install_cut_short_leaves_the_old_slot_booting_and_can_be_done_again() {
    let mut rig = Rig::new("");
    rig.bundle("new", &Bundle::of("0.2.0+1"));
    rig.start_rauc("3000000");
    assert_has(&refusal(&mut rig.update(&["new.raucb"])), "the running slot is untouched");
    rig.shell("cmp -n 3000000 B new.in/rootfs.ext4; if cmp B new.in/rootfs.ext4; then false; fi");
    assert_eq!(rig.counters(), "A, 9, 0");
    assert!(!rig.was_asked_to_reboot());

    assert_eq!(rig.power_cycle(), "A");
    assert_has(&rig.confirm(), "0.2.0+1: failed: the install did not finish");
    assert_has(&refusal(&mut rig.update(&["--rollback"])), "slot B is marked bad");
    succeed(&mut rig.update(&["new.raucb"]));
    assert_eq!(rig.power_cycle(), "B");
}

#[test]
#[ignore = "needs ../shared"]
fn the_restart_waits_for_the_incident_to_close_even_while_the_daemon_is_away() {
    let feed = Feed::listen();
    let mut rig = Rig::new(&feed.section());
    rig.bundle("new", &Bundle::of("0.2.0+1"));
    let _receiver = rig.raise_alarm(&feed);
    let mut updater = Running::start(rig.update(&["new.raucb"]).stdout(Stdio::null()));
    assert_eq!(rig.wait_for_stage("waiting")["detail"], "an incident is open");
    assert_has(&refusal(&mut rig.update(&["new.raucb"])), "under way");
    succeed(&mut rig.daemon.command("ack"));

    let progress = rig.path("image/progress");
    let wait_for_reason = |reason: &str| {
        wait_for(reason, || fs::read_to_string(&progress).ok().filter(|now| now.contains(reason)))
    };
    rig.daemon.stop();
    wait_for_reason("the daemon may be about to start");
    write(rig.path("service-active"), "");
    wait_for_reason("the daemon runs and does not answer");
    rig.daemon.restart();
    wait_for_reason("an incident is open");
    assert!(!rig.was_asked_to_reboot());

    succeed(rig.daemon.command("close").args(["--reason", "recovered"]));
    assert!(wait_for("the updater", || updater.0.try_wait().unwrap()).success());
    assert!(rig.was_asked_to_reboot());
}

#[test]
fn a_drill_holds_the_restart_too_and_an_updater_that_is_killed_leaves_the_update_installed() {
    let rig = Rig::new("");
    rig.bundle("new", &Bundle::of("0.2.0+1"));
    succeed(rig.daemon.command("drill").args(["start", "972000001"]));
    let updater = Running::start(rig.update(&["new.raucb"]).stdout(Stdio::null()));
    assert_eq!(rig.wait_for_stage("waiting")["detail"], "a drill is on");
    drop(updater);
    assert_eq!(rig.wait_for_stage("installed")["to"], "0.2.0+1");
    assert!(!rig.was_asked_to_reboot());
}

#[test]
fn a_stick_gives_its_newest_bundle_and_only_if_that_is_newer_than_what_runs() {
    let mut rig = Rig::new("");
    let from_stick = |rig: &Rig| rig.update(&["--stick", "stick"]);
    write(rig.path("stick/holiday.jpg"), "");
    write(rig.path("stick/._b.raucb"), "");
    assert_has(&succeed(&mut from_stick(&rig)), "there is no .raucb file");

    let older = rig.bundle("older", &Bundle::of("0.0.9+1"));
    rig.shell("cp older.raucb stick/z.raucb");
    assert_has(&succeed(&mut from_stick(&rig)), "0.0.9+1 is not newer than 0.1.0+1");
    fs::rename(tampered(&older, "damaged"), rig.path("stick/damaged.raucb")).unwrap();
    assert_has(&refusal(&mut from_stick(&rig)), "damaged.raucb is damaged");
    assert!(!rig.was_asked_to_reboot());

    rig.bundle("a", &Bundle::of("0.1.0+10"));
    rig.bundle("b", &Bundle::of("0.1.0+9"));
    rig.shell("rm stick/damaged.raucb; cp a.raucb 'stick/更新 1.RAUCB'; cp b.raucb stick/");
    assert_has(&succeed(&mut from_stick(&rig)), "0.1.0+10: restarting");
    assert_eq!(rig.power_cycle(), "B");
    rig.confirm();
    assert_has(&succeed(&mut from_stick(&rig)), "nothing to install");
    assert!(!rig.was_asked_to_reboot());
    rig.wait_for_stage("confirmed");
}

#[test]
fn off_the_image_the_command_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let config = folder.path().join("mobridge.toml");
    write(&config, "[vessel]\nmmsi = 412345678\n[update]\nfolder = 'absent'");
    let mut update = mobridge();
    update.args(["update", "a.raucb", "--config"]).arg(config).current_dir(folder.path());
    assert_has(&refusal(&mut update), "not the appliance image");
}
