//! The commands, as the crew and the installer use them.

use std::process::Command;

use super::*;

#[track_caller]
fn says(command: &mut Command, expected: &str) -> bool {
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(text.contains(expected), "{text}");
    output.status.success()
}

#[test]
#[ignore = "needs ../shared"]
fn the_crew_acknowledges_closes_and_reopens_and_a_restart_keeps_it_all() {
    let (feed, (pty, beidou)) = (Feed::listen(), module());
    let mut daemon = Daemon::start(&format!(
        "[[crew]]\nname = '救生筏'\nmmsi = {SART}\n{beidou}{}",
        feed.section()
    ));
    feed.accept().write_all(&sart_alert()).unwrap();
    wait_for("the request", || (incident_of(&daemon, SART)["relay"]["frames"] == 1).then_some(()));
    assert!(says(&mut daemon.command("status"), "SART 救生筏 (970000099): ACTIVE, SIREN SOUNDING"));
    assert!(says(&mut daemon.command("ack"), "Acknowledged: SART"));

    assert!(daemon.stop().success());
    assert!(!says(&mut daemon.command("status"), "no daemon is running"));
    daemon.restart();
    assert_eq!(incident_of(&daemon, SART)["acknowledged"], true);
    assert!(!says(
        daemon.command("close").args(["nobody", "--reason", "recovered"]),
        "no incident \"nobody\""
    ));
    assert!(says(
        daemon.command("close").args(["救生筏", "--reason", "recovered"]),
        "This sends no cancel by BeiDou"
    ));
    // With no own position, the beacon is not known to be aboard.
    assert!(says(
        daemon.command("close").args(["救生筏", "--reason", "recovered", "--cancel-anyway"]),
        "A cancel goes by BeiDou"
    ));
    wait_for("the cancel", || ashore(&pty, Subtype::Cancel).contains(&SART).then_some(()));
    assert_eq!(daemon.get("/api/incidents"), json!([]));

    assert!(says(&mut daemon.command("reopen"), "Reopened"));
    let last_frame = || pty.shore().pop()?.frame;
    wait_for("a new request", || last_frame().filter(|frame| frame.subtype == Subtype::Distress));
    assert_eq!(daemon.log().matches("ALARM").count(), 1);
}

#[test]
#[ignore = "needs ../shared"]
fn a_drill_sounds_the_alarm_and_sends_nothing_by_satellite() {
    let (feed, (pty, beidou)) = (Feed::listen(), module());
    let broker = Mosquitto::start();
    let shore = broker.subscribe("mobridge/+/ais/#");
    let daemon = Daemon::start(&format!("{beidou}{}{}", mqtt(broker.port), feed.section()));
    daemon.wait_for_part("beidou", |part| part["ok"] == true);
    assert!(!says(daemon.command("drill").args(["start", "cook"]), "not in the crew list"));
    assert!(says(daemon.command("drill").args(["start", "970000099"]), "Drill for 30 minutes"));
    feed.accept().write_all(&sart_alert()).unwrap();
    assert_eq!(incident_of(&daemon, SART)["drill"], true);
    assert_eq!(shore.wait_for("the beacon's own report", |_| true).json["drill"], true);
    assert!(says(&mut daemon.command("status"), "DRILL until"));
    assert!(says(daemon.command("drill").arg("end"), "The drill is over"));

    // A test goes only when no incident is relayed, so nothing can be queued behind it.
    assert!(!says(daemon.command("beidou-test").arg("loopback"), "nothing was sent"));
    assert!(says(daemon.command("beidou-test").args(["loopback", "--yes"]), "Passed"));
    assert_eq!(
        pty.shore().iter().map(|uplink| uplink.recipient).collect::<Vec<_>>(),
        [Card::default().id]
    );
}

#[test]
fn check_passes_the_example_and_names_the_line_of_a_fault() {
    assert!(says(
        mobridge().args(["check", "--config"]).arg(project("config/mobridge.toml")),
        "is valid"
    ));
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "[vessel]\nmmsi = 412345678\n[mqtt]\nurl = \"http://shore\"\n").unwrap();
    for command in ["check", "run"] {
        assert!(!says(
            mobridge().args([command, "--config"]).arg(file.path()),
            "line 4, `mqtt.url`: write the broker as mqtt://"
        ));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn replay_runs_on_the_recordings_own_time() {
    let events = json_lines(mobridge().arg("replay").arg(data("ais/guernsey.nmea")));
    let of_sart = |news: &str| {
        events.iter().find(|event| event["mmsi"] == SART && event["event"] == news).unwrap()
    };
    let time =
        |event: &Value, key: &str| event[key].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    let lost = of_sart("lost");
    assert_eq!(time(lost, "time").duration_since(time(lost, "last_heard")).as_secs(), 11 * 60);
    assert!(of_sart("raised")["time"].as_str().unwrap().starts_with("2011-"));
    assert_eq!(events.iter().map(|event| event["id"].as_str()).collect::<BTreeSet<_>>().len(), 2);
}
