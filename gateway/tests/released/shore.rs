//! The results of the shore's commands. In a transcript, `>` is a command and `<` its result.

use std::fs;

use jiff::{SignedDuration, Timestamp};

use crate::boat::{Boat, MATE};
use crate::broker::Broker;
use crate::recorded::Transcript;

struct Shore {
    broker: Broker,
    transcript: Transcript,
}

impl Shore {
    fn new() -> Self {
        Self { broker: Broker::up(), transcript: Transcript::default() }
    }

    fn send(&mut self, command: &str, retain: bool) {
        let result = self.broker.command(command, retain);
        self.transcript.add(format_args!("> {command}{}", if retain { " (retained)" } else { "" }));
        self.transcript.add(format_args!("< {}", result.text()));
    }

    /// Sends a command of these fields that expires in so many hours.
    fn order(&mut self, id: &str, fields: &str, hours: i64) {
        let expires = Timestamp::now() + SignedDuration::from_hours(hours);
        self.send(&format!(r#"{{"id":"{id}",{fields},"expires":"{expires}"}}"#), false);
    }
}

const UPDATE: &str = r#""command":"update","bundle":"v2.raucb""#;

#[test]
fn commands_about_incidents() {
    let mut shore = Shore::new();
    let boat = Boat::running(&shore.broker.section());
    let id = boat.raise(MATE);
    let acknowledge = format!(r#""command":"acknowledge","incident":"{id}""#);
    let close = format!(r#""command":"close","incident":"{id}""#);
    shore.send(r#"{"id":"status","command":"status"}"#, false);
    shore.send(r#"{"id":"retained","command":"status"}"#, true);
    shore.send("status", false);
    shore.send(r#"{"command":"status"}"#, false);
    shore.send(r#"{"id":"no-command"}"#, false);
    shore.send(r#"{"id":"unknown","command":"dance"}"#, false);
    shore.send(&format!(r#"{{"id":"no-expiry",{acknowledge}}}"#), false);
    shore.order("expired", &acknowledge, -1);
    shore.order("too-long", &acknowledge, 25);
    shore.order("no-reason", &close, 1);
    shore.order("odd-reason", &format!(r#"{close},"reason":"bored""#), 1);
    for _ in 0..2 {
        shore.order("by-name", r#""command":"acknowledge","incident":"Mate""#, 1);
    }
    shore.order("nobody", r#""command":"close","incident":"Nobody","reason":"recovered""#, 1);
    assert_eq!(boat.incidents()[0]["acknowledged"], false);
    for _ in 0..2 {
        shore.order("acknowledge", &acknowledge, 1);
    }
    // The shore stops no siren for own crew.
    assert_eq!(boat.incidents()[0]["acknowledged_ashore"], true);
    assert_eq!(boat.incidents()[0]["acknowledged"], false);
    boat.run("ack");
    for reason in ["stop_relaying", "false_alarm", "recovered"] {
        shore.order(reason, &format!(r#"{close},"reason":"{reason}""#), 1);
        assert_eq!(boat.incidents()[0]["closed_reason"], reason);
    }
    shore.order("no-server", UPDATE, 1);
    shore.transcript.check("shore-incidents.txt");
}

#[test]
fn commands_to_update() {
    let mut shore = Shore::new();
    // The daemon only leaves the order in a file, and fetches nothing.
    let server = "server = 'https://updates.example/mobridge'\n";
    let boat = Boat::running(&format!("{server}{}", shore.broker.section()));
    shore.order("odd-name", r#""command":"update","bundle":"v2.zip""#, 1);
    shore.order("no-image", UPDATE, 1);
    fs::create_dir(boat.path("image")).unwrap();
    fs::write(boat.path("image/version"), "0.1.0\n").unwrap();
    shore.order("no-inbox", UPDATE, 1);
    fs::create_dir(boat.path("image/inbox")).unwrap();
    shore.order("first", UPDATE, 1);
    assert_eq!(fs::read_to_string(boat.path("image/inbox/bundle")).unwrap(), "v2.raucb");
    shore.order("second", UPDATE, 1);
    fs::write(boat.path("image/progress"), crate::status::installing()).unwrap();
    shore.order("third", UPDATE, 1);
    shore.transcript.check("shore-update.txt");
}
