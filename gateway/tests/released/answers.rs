//! What the crew's commands print, and the lines that they exchange with the daemon.
//!
//! In a transcript, `>` is a request on the control socket, `<` its answer, `|` standard output
//! and `!` standard error.

use std::fs;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::boat::{Boat, COOK, MATE, WEB, beidou};
use crate::nmea;
use crate::recorded::{self, Transcript};

/// Runs commands against a socket of its own, and so sees what they send.
struct Terminal {
    boat: Boat,
    exchanges: Arc<Mutex<Vec<(String, String)>>>,
    transcript: Transcript,
}

impl Terminal {
    fn with_no_daemon() -> Self {
        Self { boat: Boat::new(), exchanges: Arc::default(), transcript: Transcript::default() }
    }

    fn answered_by(answer: impl Fn(&str) -> String + Send + 'static) -> Self {
        let terminal = Self::with_no_daemon();
        let exchanges = terminal.exchanges.clone();
        terminal.boat.socket().serve(move |request| {
            let answer = answer(request);
            exchanges.lock().unwrap().push((request.into(), answer.clone()));
            answer
        });
        terminal
    }

    fn of(boat: &Boat) -> Self {
        let daemon = boat.socket();
        Self::answered_by(move |request| daemon.exchange(request).unwrap())
    }

    /// Returns the standard output.
    fn run(&mut self, words: &str) -> String {
        self.run_showing(words, |_| true)
    }

    /// Shows the standard output for as long as `is_shown` holds.
    fn run_showing(&mut self, words: &str, is_shown: fn(&&str) -> bool) -> String {
        let output = self.boat.command(words).output().unwrap();
        self.transcript.add(format_args!("$ mobridge {words}"));
        let mut exchanges = Vec::new();
        for (request, answer) in self.exchanges.lock().unwrap().drain(..) {
            exchanges.push(exchange(&request, &answer));
        }
        // `beidou-test` asks for `status` until the test ends.
        exchanges.dedup();
        for exchange in exchanges {
            self.transcript.add(exchange);
        }
        let stdout = String::from_utf8(output.stdout).unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        for line in stdout.split_inclusive('\n').take_while(is_shown) {
            self.transcript.add(marked('|', line));
        }
        for line in stderr.split_inclusive('\n') {
            self.transcript.add(marked('!', line));
        }
        self.transcript.add(format_args!("exit {}\n", output.status.code().unwrap()));
        stdout
    }

    /// `status` down to the list of parts, whose figures differ from run to run.
    fn run_status(&mut self) {
        self.run_showing("status", |line| *line != "\n");
    }
}

fn marked(mark: char, line: &str) -> String {
    match line.strip_suffix('\n') {
        Some("") => mark.into(),
        Some(line) => format!("{mark} {line}"),
        None => format!("{mark} {line}(no line end)"),
    }
}

/// The inside of a status or a list of incidents is left out, since those may gain fields.
fn exchange(request: &str, answer: &str) -> String {
    let answer = match request.trim() {
        r#"{"order":"status"}"# if answer.starts_with(r#"{"Ok":{"#) => "{\"Ok\":{…}}\n",
        _ if answer.starts_with(r#"{"Ok":[{"#) => "{\"Ok\":[{…}]}\n",
        _ => answer,
    };
    format!("{}\n{}", marked('>', request), marked('<', answer))
}

#[test]
fn with_no_daemon() {
    let mut terminal = Terminal::with_no_daemon();
    for words in [
        "status",
        "ack",
        "close --reason recovered",
        "reopen",
        "drill start Mate",
        "drill end",
        "pin",
        "beidou-test loopback --yes",
    ] {
        terminal.run(words);
    }
    terminal.boat.configure("[web]\npin = 135790\n");
    terminal.run("pin --new");
    terminal.transcript.check("answers-no-daemon.txt");
}

#[test]
fn a_wrong_command_line_exits_with_2() {
    let boat = Boat::new();
    for words in ["close", "close --reason bored", "drill start", "beidou-test", "ack --all"] {
        let output = boat.command(words).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{words}");
        assert!(output.stdout.is_empty(), "{words}");
    }
}

#[test]
fn with_no_incident_module_or_page() {
    let boat = Boat::running("");
    let mut terminal = Terminal::of(&boat);
    terminal.run_status();
    for words in [
        "ack",
        "ack Nobody",
        "close --reason recovered",
        "close Nobody --reason false_alarm",
        "reopen",
        "reopen Nobody",
        "pin",
        "beidou-test loopback",
        "beidou-test loopback --yes",
    ] {
        terminal.run(words);
    }
    boat.raise(MATE);
    terminal.run("close --reason recovered");
    terminal.transcript.check("answers-idle.txt");
}

#[test]
fn in_a_drill() {
    let boat = Boat::running(WEB);
    let mut terminal = Terminal::of(&boat);
    for words in [
        "drill end",
        "drill start Nobody",
        "drill start Mate --minutes 2",
        "drill start Mate --minutes 241",
        "drill start mate",
        "drill start Mate 97212A013456 --minutes 240",
    ] {
        terminal.run(words);
    }
    terminal.run_status();
    boat.raise(MATE);
    for words in ["ack", "drill end", "reopen Mate"] {
        terminal.run(words);
    }
    for (words, name) in [("pin", "<pin>"), ("pin --new", "<new pin>")] {
        let pin = terminal.run(words);
        assert!(pin.len() == 9 && pin.trim().parse::<u32>().is_ok(), "{pin}");
        terminal.transcript.mask(&format!("\"{}\"", pin.trim()), &format!("\"{name}\""));
        terminal.transcript.mask(&format!("| {pin}"), &format!("| {name}\n"));
    }
    terminal.transcript.check("answers-drill.txt");
}

#[test]
fn in_an_alert() {
    let (_module, section) = beidou(1);
    let boat = Boat::running(&section);
    let mut terminal = Terminal::of(&boat);
    let id = boat.raise_aboard(MATE);
    boat.wait_for_incident(MATE, "/relay/state", "transmitted");
    boat.raise_aboard(COOK);
    boat.wait_for_incident(COOK, "/relay/state", "transmitted");
    for words in [
        "close --reason recovered",
        "ack",
        "ack",
        "ack mate",
        &format!("ack {id}"),
        "reopen Mate",
        "drill start Mate",
        "beidou-test frame --yes",
        "close Mate --reason recovered",
        "close --reason false_alarm",
    ] {
        terminal.run(words);
    }
    boat.wait_for_incident(MATE, "/relay/state", "cancelled");
    for words in ["reopen", "close 972000001 --reason stop_relaying", "reopen Mate"] {
        terminal.run(words);
    }
    boat.wait_for_incident(MATE, "/relay/state", "transmitted");
    terminal.run("close --reason stop_relaying");
    boat.hear(&nmea::ship_on_fire());
    boat.wait_for_incident(nmea::SHIP, "/state", "active");
    terminal.run("close --reason recovered");
    terminal.transcript.check("answers-alert.txt");
}

#[test]
fn to_a_beidou_test() {
    let (module, section) = beidou(1);
    let (empty, empty_section) = beidou(1);
    empty.with(|module| module.card = None);
    let mut boat = Boat::running(&empty_section);
    let mut terminal = Terminal::of(&boat);
    terminal.run("beidou-test loopback --yes");
    boat.stop();

    boat.start(&section);
    boat.wait_for_part("/beidou/card", 1_234_567);
    terminal.run("beidou-test loopback --yes");
    terminal.run("beidou-test frame --yes");
    module.with(|module| module.sky = false);
    terminal.run("beidou-test frame --yes");
    terminal.transcript.check("answers-beidou-test.txt");
}

/// The updater and `record` send some of these, and may be of another version than the daemon.
#[test]
fn to_raw_lines() {
    let (_module, section) = beidou(600);
    let boat = Boat::running(&section);
    boat.wait_for_part("/beidou/card", 1_234_567);
    let mut transcript = Transcript::default();
    let mut send = |request: &str| {
        let request = format!("{request}\n");
        let answer = boat.socket().exchange(&request).unwrap();
        // The list of known orders may grow.
        let answer = match answer.split_once(", expected one of") {
            Some((start, _)) => format!("{start}…\n"),
            None => answer,
        };
        transcript.add(exchange(&request, &answer));
    };
    let why_not_restart = r#"{"order":"why_not_restart"}"#;
    for request in [
        r#"{"order":"ping"}"#,
        r#"{"order":"ping","later":1}"#,
        r#"{"order":"incidents"}"#,
        r#"{"order":"acknowledge"}"#,
        r#"{"order":"bits","channel":"ais1","from":0}"#,
        r#"{"order":"close"}"#,
        r#"{"order":"dance"}"#,
        "ping",
        why_not_restart,
        r#"{"order":"start_drill","beacons":[],"minutes":30}"#,
        r#"{"order":"start_drill","beacons":["972123456"],"minutes":30}"#,
        why_not_restart,
    ] {
        send(request);
    }
    boat.raise_aboard(MATE);
    boat.wait_for_incident(MATE, "/relay/state", "transmitted");
    send(why_not_restart);
    send(r#"{"order":"close","reason":"recovered"}"#);
    send(why_not_restart);

    // The first test uses the card up, so the second is still waiting when the third comes.
    let (_module, section) = beidou(600);
    let boat = Boat::running(&section);
    boat.wait_for_part("/beidou/card", 1_234_567);
    boat.run("beidou-test frame --yes");
    let request = "{\"order\":\"beidou_test\",\"test\":\"frame\"}\n";
    for _ in 0..2 {
        transcript.add(exchange(request, &boat.socket().exchange(request).unwrap()));
    }
    transcript.check("answers-raw.txt");
}

#[test]
fn a_second_daemon_is_refused() {
    let boat = Boat::running("");
    let output = boat.command("run").output().unwrap();
    let error = String::from_utf8(output.stderr).unwrap();
    let refusal =
        "mobridge: mobridge is already running with this vessel and store; stop it first\n";
    assert_eq!(output.status.code(), Some(1));
    assert!(error.ends_with(refusal), "{error}");
}

/// What a daemon of 0.1.0 answered, when it wrote `fixtures/store-1-full`.
fn released_answer(name: &str) -> Value {
    let line = fs::read_to_string(recorded::path("inputs").join(name)).unwrap();
    serde_json::from_str::<Value>(&line).unwrap()["Ok"].take()
}

fn showing(status: Value, incidents: Vec<Value>) -> Terminal {
    Terminal::answered_by(move |request| {
        let answer = match serde_json::from_str::<Value>(request).unwrap()["order"].as_str() {
            Some("status") => json!({ "Ok": status }),
            Some("incidents") => json!({ "Ok": incidents }),
            Some("ping") => json!({ "Ok": "" }),
            Some("beidou_test") => json!({ "Ok": "The test is waiting for the card." }),
            Some("end_drill") => json!({ "Err": "the alarm path does not answer" }),
            _ => return "\n".into(),
        };
        format!("{answer}\n")
    })
}

/// Between an upgrade and the restart, new commands meet the old daemon.
#[test]
fn from_a_released_daemon() {
    let mut status = released_answer("status-answer.json");
    let incidents = released_answer("incidents-answer.json");
    let mut terminal = showing(status.clone(), incidents.as_array().unwrap().clone());
    for words in ["status", "drill end", "beidou-test frame --yes", "ack"] {
        terminal.run(words);
    }
    terminal.transcript.check("answers-released-daemon.txt");

    let json = terminal.boat.run("status --json");
    status["incidents"] = incidents;
    assert_eq!(json.lines().count(), 1);
    recorded::assert_holds(&serde_json::from_str(&json).unwrap(), &status, "status --json: ");
}

/// The first release's daemon ignores a field that it does not know, but refuses such an order.
#[test]
fn a_released_daemon_is_asked_nothing_that_it_would_take_for_a_plain_close() {
    let terminal = Terminal::answered_by(|request| {
        let answer = match serde_json::from_str::<mobridge::control::Order>(request) {
            Ok(_) => json!({ "Ok": "Done." }),
            Err(_) => json!({ "Err": "the running daemon does not know this order" }),
        };
        format!("{answer}\n")
    });
    assert_eq!(terminal.boat.run("close --reason recovered"), "Done.\n");
    for words in ["relay", "close --reason recovered --cancel-anyway"] {
        let output = terminal.boat.command(words).output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{words}");
        assert!(String::from_utf8(output.stderr).unwrap().contains("Nothing was done"), "{words}");
    }
}

#[test]
fn status_has_words_for_every_state() {
    let mut status = released_answer("status-answer.json");
    status["time_trusted"] = false.into();
    status["uptime_s"] = 7500.into();
    status["parts"] = json!({ "gnss": { "ok": false, "fault": null } });
    let mut incidents = Vec::new();
    for line in fs::read_to_string(recorded::path("recorded/replay.jsonl")).unwrap().lines() {
        let mut event: Value = serde_json::from_str(line).unwrap();
        event["would_cancel"] = false.into();
        incidents.push(event);
    }
    let closed = released_answer("incidents-answer.json")[3].take();
    for stage in [
        "unanswered",
        "transmitted",
        "confirmed",
        "withdrawn",
        "stopped",
        "cancel_withheld",
        "cancelled",
    ] {
        let mut incident = closed.clone();
        incident["still_sending"] = true.into();
        incident["relay"]["state"] = stage.into();
        incident["relay"]["obstacle"] = Value::Null;
        incidents.push(incident);
    }
    let mut terminal = showing(status, incidents);
    terminal.run("status");
    terminal.transcript.check("answers-status.txt");
}
