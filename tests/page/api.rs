//! The routes, as a script or a hostile client uses them.

use std::io::Write;
use std::net::TcpStream;
use std::process::{Command, Stdio};

use mobridge_tests::wait_for;
use serde_json::json;

use crate::boat::*;
use crate::http::request;

fn raise(boat: &Boat, mmsi: mobridge_protocols::Mmsi) -> String {
    boat.overboard(mmsi, at(135.0, 420.0));
    wait_for("the incident", || Some(boat.daemon.get("/api/incidents")[0]["id"].as_str()?.into()))
}

#[test]
fn every_change_needs_the_key_and_guessing_locks_nobody_out() {
    let boat = Boat::start();
    let id = raise(&boat, MATE);
    let [acknowledge, close, relay, reopen] = ["acknowledge", "close", "relay", "reopen"]
        .map(|verb| format!("/api/incidents/{id}/{verb}"));
    for route in [
        &acknowledge,
        &close,
        &relay,
        &reopen,
        "/api/drill",
        "/api/drill/end",
        "/api/gear/1/reset",
        "/api/session",
    ] {
        assert_eq!(boat.post(route, "", r#"{"reason":"recovered"}"#).status, 401, "{route}");
    }
    assert_eq!(boat.get(&acknowledge).status, 401);
    assert_eq!(boat.post(&acknowledge, &boat.pin, "").status, 200);
    let token =
        boat.post("/api/session", &boat.pin, "").json()["token"].as_str().unwrap().to_owned();

    let guesses: Vec<_> =
        (0..12).map(|guess| boat.post(&close, &format!("{guess:06}"), "").status).collect();
    assert_eq!(guesses, [[401; 10].as_slice(), &[429; 2]].concat());
    assert_eq!(boat.post(&close, &token, r#"{"reason":"bored"}"#).status, 400);
    assert_eq!(
        boat.post("/api/incidents/none/close", &token, r#"{"reason":"recovered"}"#).status,
        404
    );
    assert_eq!(boat.post(&close, &token, r#"{"reason":"recovered"}"#).status, 200);
    assert_eq!(boat.daemon.get("/api/incidents"), json!([]));

    assert!(boat.daemon.command("pin").arg("--new").output().unwrap().status.success());
    assert_eq!(boat.post(&reopen, &token, "").status, 401);
    assert!(!boat.daemon.log().contains(&boat.pin));
}

#[test]
fn another_sites_page_can_neither_read_nor_frame_nor_post() {
    let boat = Boat::start();
    let port = boat.daemon.web_port;
    assert_eq!(request(port, "GET /api/status", "Host: other.example\r\n", "").status, 421);
    let asking = "Origin: http://other.example\r\nAccess-Control-Request-Method: POST\r\n";
    assert!(
        !request(port, "OPTIONS /api/drill/end", asking, "").head.contains("access-control-allow")
    );
    assert!(boat.get("/").head.contains("frame-ancestors 'none'"));
}

#[test]
fn a_thousand_stalled_clients_keep_out_neither_an_alert_nor_the_next_client() {
    let boat = Boat::start();
    let stall = |_| {
        let mut stream = TcpStream::connect(("127.0.0.1", boat.daemon.web_port)).unwrap();
        let _ = stream.write_all(b"GET /api/status HTTP/1.1\r\nHost: 127");
        stream
    };
    // In two lots, to stay under this test's own limit on open files.
    drop((0..500).map(stall).collect::<Vec<_>>());
    let _stalled: Vec<_> = (0..500).map(stall).collect();
    raise(&boat, MATE);
    wait_for("the rescue request", || boat.module.shore().pop());
    assert!(std::fs::read_dir(format!("/proc/{}/fd", boat.daemon.pid())).unwrap().count() < 200);
}

/// Runs a line of Python on `text`, so that an independent parser reads it.
fn python(script: &str, text: &str) -> String {
    let mut command = Command::new("python3");
    let mut process = command
        .args(["-X", "utf8", "-c", script])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    process.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
    String::from_utf8(process.wait_with_output().unwrap().stdout).unwrap().trim().into()
}

#[test]
fn the_log_survives_a_restart_and_other_programs_read_its_exports_and_the_metrics() {
    let mut boat = Boat::start();
    raise(&boat, JOKER);
    boat.overboard(JOKER, at(135.0, 470.0));
    wait_for("the second position", || {
        (boat.get("/api/log.gpx").body.matches("<trkpt").count() == 2).then_some(())
    });
    assert!(boat.daemon.stop().success());
    boat.daemon.restart();
    boat.daemon.get("/healthz");

    let first_row = "import csv,sys; r=next(csv.DictReader(sys.stdin)); print(r['event'], r['name'], round(float(r['lat']), 4))";
    assert_eq!(
        python(first_row, &boat.get("/api/log.csv").body),
        format!("raised '{JOKER_NAME} 29.8973")
    );
    let track = "import sys,xml.etree.ElementTree as x; g=x.parse(sys.stdin); print(len(g.findall('.//{*}trkpt')), g.findtext('{*}wpt/{*}name'))";
    assert_eq!(
        python(track, &boat.get("/api/log.gpx").body),
        format!("2 MAN OVERBOARD {JOKER_NAME} (972120003)")
    );
    let active = "import sys; from prometheus_client.parser import text_string_to_metric_families as p; \
                  print([int(s.value) for f in p(sys.stdin.read()) for s in f.samples if s.labels.get('state') == 'active'])";
    assert_eq!(python(active, &boat.get("/metrics").body), "[1]");
}
