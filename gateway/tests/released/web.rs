//! The HTTP routes, their fields, and the replies to actions.

use mobridge_protocols::Channel;
use serde_json::Value;

use crate::boat::{Boat, COOK, MATE, WEB, beidou, wait_for};
use crate::http::Reply;
use crate::nmea;
use crate::recorded::{List, Transcript};

const PIN: &str = "135790";
const BUOY: u32 = 640_570_002;

fn sections() -> String {
    format!(
        "{WEB}pin = '{PIN}'\n\
         [[gear.buoy]]\nname = 'North end'\nmmsi = {BUOY}\n\
         [[gear.buoy]]\nmmsi = 640570003\n\
         [[gear.buoy]]\nmmsi = 640570004\n"
    )
}

#[test]
fn every_route_is_still_there() {
    let boat = Boat::running(&sections());
    let page = boat.page();
    let mut list = List::default();
    for path in [
        "/",
        "/index.html",
        "/healthz",
        "/metrics",
        "/api/status",
        "/api/incidents",
        "/api/live",
        "/api/live?after=7",
        "/api/targets",
        "/api/targets?after=7",
        "/api/gear",
        "/api/beacons",
        "/api/log",
        "/api/log.csv",
        "/api/log.gpx",
    ] {
        for method in ["GET", "HEAD"] {
            let reply = page.send(&format!("{method} {path}"), "", "");
            let kind = reply.header("content-type").unwrap_or_default();
            list.add(format_args!("{method} {path}  {} {kind}", reply.status));
            if let Some(file) = reply.header("content-disposition") {
                list.add(format_args!("{method} {path}  {file}"));
            }
        }
    }
    for path in [
        "/api/session",
        "/api/incidents/ID/acknowledge",
        "/api/incidents/ID/close",
        "/api/incidents/ID/reopen",
        "/api/drill",
        "/api/drill/end",
        "/api/gear/1/reset",
    ] {
        let reply = page.send(&format!("POST {path}"), "", "");
        list.add(format_args!("POST {path}  {} with no key", reply.status));
        let reply =
            page.send(&format!("GET {path}"), &format!("Authorization: Bearer {PIN}\r\n"), "");
        list.add(format_args!("GET {path}  {} with the key", reply.status));
    }
    let reply = page.send("GET /", "", "");
    for name in ["content-security-policy", "x-content-type-options", "cache-control"] {
        list.add(format_args!("header {name}: {}", reply.header(name).unwrap_or_default()));
    }
    list.check("routes.txt");
}

#[test]
fn every_field_of_the_api_is_still_there() {
    let (_module, section) = beidou(600);
    let boat = Boat::running(&(section + &sections()));
    let page = boat.page();
    boat.hear(&nmea::own_ship());
    boat.hear(&nmea::self_test(COOK));
    boat.hear(&nmea::report(972_000_009, 15, Channel::Ais1));
    boat.hear(&nmea::net_buoy(BUOY, "64057--2-15%"));
    boat.hear(&nmea::net_buoy(640_570_003, "HAI 12 8V2"));
    boat.hear(&nmea::report(413_000_001, 0, Channel::Ais1));
    boat.hear(&nmea::ship_on_fire());
    boat.raise(MATE);
    boat.run("close 413000009 --reason recovered");
    List::check_in_time("api.txt", |list| {
        boat.hear(&nmea::own_ship());
        for route in
            ["healthz", "api/incidents", "api/targets", "api/gear", "api/beacons", "api/log"]
        {
            list.add_fields(&format!("{route} "), &page.json(&format!("/{route}")));
        }
        // The parts have lists of their own.
        let mut live = page.json("/api/live");
        live["status"]["parts"].as_object_mut().unwrap().clear();
        list.add_fields("api/live ", &live);
        let csv = page.text("/api/log.csv");
        for (index, column) in csv.lines().next().unwrap().split(',').enumerate() {
            list.add(format_args!("api/log.csv column {index:02}  {}", column.escape_debug()));
        }
        for tag in
            page.text("/api/log.gpx").split('<').filter(|tag| tag.starts_with(char::is_alphabetic))
        {
            list.add(format_args!("api/log.gpx element {}", tag.split([' ', '>']).next().unwrap()));
        }
    });
}

fn add_reply(transcript: &mut Transcript, request: &str, reply: &Reply) {
    transcript.add(format_args!("> {}", request.trim_end()));
    transcript.add(format_args!("< {} {}", reply.status, reply.header("content-type").unwrap()));
    if let Some(scheme) = reply.header("www-authenticate") {
        transcript.add(format_args!("< www-authenticate: {scheme}"));
    }
    transcript.add(format_args!("< {}\n", reply.body));
}

#[test]
fn replies_to_actions_stay_the_same() {
    let (_module, section) = beidou(600);
    let boat = Boat::running(&(section + &sections()));
    let page = boat.page();
    boat.hear(&nmea::net_buoy(BUOY, "64057--2-87%"));
    wait_for("the buoy", || page.json("/api/gear")[0]["id"].as_u64());
    let id = boat.raise_aboard(MATE);
    boat.wait_for_incident(MATE, "/relay/state", "transmitted");

    let mut transcript = Transcript::default();
    let session = page.post("/api/session", PIN, "");
    add_reply(&mut transcript, "POST /api/session", &session);
    let session: Value = serde_json::from_str(&session.body).unwrap();
    let token = session["token"].as_str().unwrap();
    for (path, body) in [
        ("incidents/Nobody/acknowledge", ""),
        ("incidents/Nobody/close", r#"{"reason":"recovered"}"#),
        ("incidents/Nobody/reopen", ""),
        ("incidents/ID/acknowledge", ""),
        ("incidents/Mate/acknowledge", ""),
        ("incidents/ID/reopen", ""),
        ("drill", r#"{"beacons":["Mate"],"minutes":30}"#),
        ("incidents/ID/close", ""),
        ("incidents/ID/close", r#"{"reason":"bored"}"#),
        ("incidents/ID/close", r#"{"reason":"stop_relaying"}"#),
        ("incidents/ID/reopen", ""),
        ("incidents/ID/close", r#"{"reason":"false_alarm"}"#),
        ("incidents/ID/close", r#"{"reason":"recovered"}"#),
        ("drill/end", ""),
        ("drill", r#"{"beacons":["972123456"]}"#),
        ("drill", r#"{"beacons":[],"minutes":30}"#),
        ("drill", r#"{"beacons":["Nobody"],"minutes":30}"#),
        ("drill", r#"{"beacons":["972123456"],"minutes":2}"#),
        ("drill", r#"{"beacons":["厨师 Cook","972123456"],"minutes":30}"#),
        ("drill/end", ""),
        ("gear/1/reset", ""),
        ("gear/9/reset", ""),
    ] {
        let path = format!("/api/{}", path.replace("ID", &id));
        add_reply(&mut transcript, &format!("POST {path} {body}"), &page.post(&path, token, body));
    }
    for (request, header) in [
        ("GET /healthz", ""),
        ("GET /nowhere", ""),
        ("GET /api/status", "Host: other.example\r\n"),
        ("POST /api/drill/end", ""),
        ("POST /api/drill/end", "Authorization: Bearer token-0\r\n"),
    ] {
        add_reply(&mut transcript, &format!("{request} {header}"), &page.send(request, header, ""));
    }
    let refusal = wait_for("wrong PINs to be rationed", || {
        Some(page.post("/api/session", "000000", "")).filter(|reply| reply.status != 401)
    });
    add_reply(&mut transcript, "POST /api/session after ten wrong PINs", &refusal);
    assert!(refusal.header("retry-after").unwrap().parse::<u8>().is_ok());
    transcript.check("http-replies.txt");
}
