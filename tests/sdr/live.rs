//! The daemon on a mock dongle.

use std::io::Write;

use mobridge_modem::Band;
use mobridge_modem::SampleFormat::U8;
use mobridge_sim::air::ais::ground::{Conditions, Ground};
use mobridge_tests::{Daemon, wait_for};
use serde_json::{Value, json};

use crate::dongle::{Dongle, FREQUENCY, GAIN, MANUAL_GAIN, PPM, RATE};
use crate::{AIS_BEACON, DSC_BEACON, alerts};

fn wait_for_alarm(daemon: &Daemon, mmsi: u32) {
    wait_for("the alarm", || {
        let incidents = daemon.get("/api/incidents");
        let is_it = |incident: &Value| incident["mmsi"] == mmsi && incident["state"] == "active";
        incidents.as_array()?.iter().any(is_it).then_some(())
    });
}

fn wait_for_fault(daemon: &Daemon, cause: &str) {
    let has_it = |part: &Value| part["fault"].as_str().is_some_and(|fault| fault.contains(cause));
    daemon.wait_for_part("input.it", has_it);
}

#[test]
fn two_dongles_with_no_settings_cover_all_four_channels() {
    let bands = [(2_400_000, 161_500_000), (1_024_000, 156_625_000)];
    let bands = bands.map(|(rate, centre_hz)| Band::new(rate, centre_hz).unwrap());
    let signals = bands.map(|band| alerts(band).bytes(U8));
    let dongles = [Dongle::listen(), Dongle::listen()];
    let sections = dongles[0].section("ais", "") + &dongles[1].section("dsc", "channel = 'dsc'");
    let mut daemon = Daemon::start(&sections);
    let mut clients = dongles.each_ref().map(Dongle::accept);
    for ((client, band), signal) in clients.iter_mut().zip(bands).zip(signals) {
        assert_eq!(client.band(), band);
        client.send(&signal);
    }
    wait_for_alarm(&daemon, AIS_BEACON);
    wait_for_alarm(&daemon, DSC_BEACON);
    let part = daemon.wait_for_part("input.ais", |part| part["messages"] == 3);
    assert_eq!(part["channels"], json!(["ais1", "ais2", "amrd"]));
    assert_eq!(part["tuner"], "R820T");
    assert!(daemon.stop().success());
}

#[test]
fn the_settings_are_sent_again_after_the_server_closes_in_mid_sample() {
    let dongle = Dongle::listen();
    let keys = "rate = 288000\ncentre_hz = 161950000\ngain_db = 29.7\nppm = -42";
    let daemon = Daemon::start(&dongle.section("it", keys));
    let mut first = dongle.accept();
    let settings = [RATE, FREQUENCY, MANUAL_GAIN, GAIN, PPM].map(|key| first.settings[&key]);
    assert_eq!(settings, [288_000, 161_950_000, 1, 297, -42]);
    let (signal, settings) = (alerts(first.band()).bytes(U8), first.settings.clone());
    first.send(&signal[..1001]);
    drop(first);

    let mut second = dongle.accept();
    assert_eq!(second.settings, settings);
    wait_for_fault(&daemon, "it has closed");
    second.send(&signal);
    wait_for_alarm(&daemon, AIS_BEACON);
}

#[test]
fn a_server_of_another_kind_and_one_that_stalls_are_faults_that_end() {
    let dongle = Dongle::listen();
    let daemon = Daemon::start(&dongle.section("it", "rate = 240000\ngain_db = 'auto'"));
    dongle.accept_silently().write_all(b"!AIVDM,1,1,,B,,0*25\r\n").unwrap();
    wait_for_fault(&daemon, "not an rtl_tcp server");
    let stalled = dongle.accept();
    assert_eq!(stalled.settings[&MANUAL_GAIN], 0);
    wait_for_fault(&daemon, "no samples for 5 s");

    let mut client = dongle.accept();
    client.send(&alerts(client.band()).bytes(U8));
    daemon.wait_for_part("input.it", |part| part["ok"] == true);
}

#[test]
fn a_stream_that_flows_but_is_deaf_is_a_fault() {
    let dongle = Dongle::listen();
    let daemon = Daemon::start(&dongle.section("it", "rate = 96000"));
    let mut client = dongle.accept();
    for (pattern, cause) in [([127; 4], "every sample is the same"), ([0, 9, 255, 0], "overloaded")]
    {
        wait_for(cause, || {
            client.send(&pattern.repeat(96_000));
            let status = daemon.get("/api/status");
            status["parts"]["input.it"]["fault"].as_str()?.contains(cause).then_some(())
        });
    }
}

#[test]
fn a_beacon_is_heard_through_sparks_and_a_carrier_which_the_installer_is_told_of() {
    let conditions =
        Conditions { beacons: 1, sparks_per_s: 400, seconds: 16, ..Conditions::WHISTLE };
    let ground = Ground::new(conditions, 3);
    let dongle = Dongle::listen();
    let daemon = Daemon::start(&dongle.section("it", "rate = 96000\ncentre_hz = 162000000"));
    let mut client = dongle.accept();
    let signal = ground.dongle_bytes(1);
    client.send(&signal);
    wait_for_alarm(&daemon, ground.sent[0].message.mmsi().0);

    let output = wait_for("the report on the air", || {
        client.send(&signal[..signal.len() / 32 * 2]);
        let output = String::from_utf8(daemon.command("status").output().unwrap().stdout).unwrap();
        output.contains("impulses a second, a carrier at 16").then_some(output)
    });
    assert!(output.contains("for a receiver that cannot remove it"), "{output}");
    let air = &daemon.get("/api/status")["parts"]["input.it"]["air"];
    assert_eq!(air["problems"], json!(["impulses", "carrier"]), "{air}");
}
