//! `mobridge demo` as a newcomer meets it.

use std::collections::BTreeSet;
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Stdio;

use mobridge_tests::{Mosquitto, free_port, full, mobridge, wait_for};
use serde_json::Value;

use crate::voyage::{Demo, Voyage, demo};

#[test]
fn with_no_arguments_it_tells_its_story_in_order_and_leaves_nothing_behind() {
    let mut demo = Demo::start(&[]);
    let alarm = demo.line(&["ALARM", "MAN OVERBOARD"]);
    // The story's own clock, which at speed 1 is the wall's.
    assert!(alarm.trim_start().starts_with("0:0"), "{alarm}");
    demo.line(&["delivered"]);
    demo.interrupt();

    let story = demo.story();
    let steps =
        ["  heard", "  ALARM", "  BeiDou", "  link lost", "  link back", "  delivered", "  end"];
    assert!(steps.map(|step| story.find(step).unwrap()).is_sorted());
    assert!(story.lines().count() <= 22 && !story.contains("fault"));
    assert_eq!(demo.log(), "");
    assert_eq!(fs::read_dir(&demo.folder).unwrap().count(), 2, "only the story and the log");
}

#[test]
fn it_publishes_every_kind_to_mosquitto_marked_as_simulated_and_stops_on_time() {
    let mut voyage = Voyage::start(&["--for", if full() { "45" } else { "10" }]);
    voyage.demo.finish();
    let received = voyage.shore.received();
    let kinds: BTreeSet<_> = received.iter().map(|message| message.kind()).collect();
    assert_eq!(Vec::from_iter(kinds), ["ais", "amrd", "dsc", "incident", "position", "status"]);
    assert!(received.iter().all(|message| message.json["simulated"] == true));
    let working = |status: &Value| {
        ["ais1", "ais2", "amrd", "dsc"]
            .iter()
            .all(|on| status["parts"][format!("radio.{on}")]["ok"] == true)
    };
    assert!(voyage.messages("status").iter().any(working));
}

#[test]
fn the_crews_commands_and_the_web_work_on_it() {
    let address = format!("127.0.0.1:{}", free_port());
    let demo = Demo::start(&["sart", "--speed", "10", "--web", &address]);
    demo.line(&["rescue request 1 "]);
    let (mut stream, mut response) = (TcpStream::connect(&address).unwrap(), String::new());
    write!(stream, "GET /api/incidents HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n").unwrap();
    stream.read_to_string(&mut response).unwrap();
    assert!(response.contains("970000003"), "{response}");

    let hint = demo.line(&["--config"]);
    let file = hint.split_once("--config ").unwrap().1;
    // The SART is still sending 2 miles away, so only a person's override cancels.
    let close = ["close", "--reason", "recovered", "--cancel-anyway", "--config", file];
    let closed = mobridge().args(close).output().unwrap();
    assert!(closed.status.success(), "{closed:?}");
    demo.line(&["BeiDou", "cancel sent"]);
}

#[test]
fn a_broker_that_starts_late_is_named_and_then_gets_the_alarm() {
    let port = free_port();
    let demo =
        Demo::start(&["sart", "--speed", "10", "--mqtt", &format!("mqtt://127.0.0.1:{port}")]);
    demo.line(&["no link", "refused"]);
    demo.line(&["rescue request 1 "]);
    let _broker = Mosquitto::start_on(port, "");
    demo.line(&["delivered", "the alarm for 970000003"]);
}

#[test]
fn a_web_port_in_use_is_a_fault_and_the_alarm_still_comes() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let demo = Demo::start(&["--speed", "10", "--web", &taken.local_addr().unwrap().to_string()]);
    demo.line(&["fault", "web"]);
    demo.line(&["ALARM"]);
}

#[test]
fn it_ends_quietly_when_nobody_reads() {
    let mut command = demo(&["--speed", "10"]);
    let mut process = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    BufReader::new(process.stdout.take().unwrap()).lines().next();
    wait_for("the demo to end", || process.try_wait().unwrap());
    let output = process.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn a_bad_argument_is_refused_with_its_remedy() {
    let folder = tempfile::tempdir().unwrap();
    let sentences = "!AIVDM,1,1,,A,15MwlV0P00GRUEdCD@0p4OvT0<11,0*00\r\n".repeat(2);
    for (name, bytes) in [
        ("empty", &b""[..]),
        ("wav", b"RIFF...."),
        ("log", sentences.as_bytes()),
        ("big", &vec![0xAA; 8_000_001]),
    ] {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    for (arguments, remedy) in [
        ("two-overbord", "two-overboard"),
        ("--speed=0", "0.1 to 1000"),
        ("--speed=nan", "0.1 to 1000"),
        ("--for=-1", "above 0"),
        ("--for=1e99", "seconds"),
        ("--mqtt=127.0.0.1", "mqtt://host:port"),
        ("--web=8080", "an address and a port"),
        ("--play=big", "ais1, ais2, amrd or dsc"),
        ("--play=dsc=absent", "cannot read the recording absent"),
        ("--play=dsc=empty", "is empty"),
        ("--play=dsc=wav", "mobridge replay"),
        ("--play=ais1=log", "mobridge replay"),
        ("--play=dsc=big", "over 8 MB"),
        ("--play=dsc=wav --play=dsc=log", "give one"),
    ] {
        let output =
            demo(&Vec::from_iter(arguments.split(' '))).current_dir(&folder).output().unwrap();
        let error = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && error.contains(remedy), "{arguments}: {error}");
    }
}
