//! The wheelhouse page in Chromium, and its API.

#![allow(clippy::unwrap_used)]

mod api;
mod boat;
mod browser;
mod doubts;
mod http;
mod orders;

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use boat::*;
use browser::{Browser, PHONE, WHEELHOUSE};
use mobridge_protocols::beidou::Subtype;
use mobridge_protocols::{Channel, Mmsi, ais, amrd};
use mobridge_tests::{Daemon, mobridge, wait_for};

fn neighbours(boat: &Boat) {
    boat.ship(Mmsi(412_000_101), "ZHE PU YU 41222", at(310.0, 3100.0), 80.0);
    boat.ship(Mmsi(412_000_102), "ZHE DAI YU 04455", at(200.0, 700.0), 20.0);
    boat.ship(Mmsi(413_000_103), "XIN HAI 6", at(70.0, 6000.0), 190.0);
}

#[test]
fn an_alarm_is_shown_acknowledged_joined_by_a_second_and_closed() {
    let boat = Boat::start();
    let page = Browser::open(&boat.paired_address(), WHEELHOUSE);
    page.wait_for_text("#banners", "cannot sound until it is touched");
    page.press("none");
    page.wait_until("!document.body.innerText.includes('cannot sound')");
    page.theme("night");
    neighbours(&boat);
    page.tab("log");

    boat.overboard(MATE, None);
    page.wait_for_text(".casualty", "This is where our ship was");
    boat.overboard(MATE, at(135.0, 420.0));
    for wanted in [
        "MAN OVERBOARD",
        "大副 Mate",
        "135°",
        "420m",
        "Turn 90° to starboard",
        "29°53.840′ N",
        "122°54.185′ E",
        "Sent, not yet confirmed",
    ] {
        page.wait_for_text(".casualty", wanted);
    }
    assert_eq!(page.eval("document.body.dataset.sound"), "alarm");
    assert!(page.shows_at_once(".casualty"));
    page.screenshot("alarm-night");
    page.theme("day");
    page.screenshot("alarm-day");
    page.press("acknowledge");
    page.wait_until("document.body.dataset.sound == ''");
    assert_eq!(boat.daemon.get("/api/incidents")[0]["acknowledged"], true);

    // A second casualty sounds again, and pushes an open question aside.
    page.press("close");
    page.wait_for_text("dialog", "Does not cancel the rescue ashore: the beacon is still sending");
    boat.overboard(COOK, at(300.0, 1500.0));
    page.wait_until(
        "document.body.dataset.sound == 'alarm' && !document.querySelector('dialog').open",
    );
    page.wait_for_text(".casualty", "Turn 105° to port");
    assert!(page.shows_at_once(".casualty"));
    page.screenshot("two-casualties");
    page.press("acknowledge");

    let close = |name: &str| {
        let incidents = boat.daemon.get("/api/incidents");
        let incident =
            incidents.as_array().unwrap().iter().find(|incident| incident["name"] == name).unwrap();
        page.tap(&format!(".casualty[data-id={}] .close", incident["id"]));
    };
    page.wait_until("document.body.dataset.sound == ''");
    boat.overboard(MATE, at(0.0, 20.0));
    boat.wait_for(MATE, "/aboard", true);
    close("大副 Mate");
    page.wait_for_text("dialog", "Does not cancel the rescue ashore: another alert stands");
    page.press("close_recovered");
    page.wait_until("document.querySelectorAll('.casualty').length == 1");
    assert_eq!(boat.frames(Subtype::Cancel), 0);
    boat.hear(ais::SafetyText { text: "MOB OFF".into() }.encode(COOK));
    close("厨师 Cook");
    page.wait_for_text("dialog", "CANCELS the rescue ashore");
    page.screenshot("close");
    page.press("close_recovered");
    page.wait_for_text("#banners", "Closed: recovered · BeiDou: Cancel sent");
    assert_eq!(boat.frames(Subtype::Cancel), 1);
    page.tab("log");
    page.tap("#panel summary");
    page.wait_for_text("#panel", "Acknowledged");
    page.screenshot("log");
}

#[test]
fn a_phone_without_the_pin_sees_and_hushes_the_alarm_in_chinese_and_is_told_of_a_lost_box() {
    let mut boat = Boat::start();
    let page = Browser::open(&boat.address(), PHONE);
    page.wait_for_text("#banners", "Enter the PIN now");
    page.press("language");
    page.theme("night");
    neighbours(&boat);
    page.wait_until("document.getElementById('plot').dataset.targets == 3");
    page.screenshot("phone-calm");

    boat.overboard(MATE, at(135.0, 420.0));
    for wanted in ["有人落水", "向右转 90°", "北纬 29°53.840′", "已发出，岸上尚未确认"]
    {
        page.wait_for_text(".casualty", wanted);
    }
    assert!(page.shows_at_once(".casualty"));
    page.screenshot("phone-alarm");
    page.press("acknowledge");
    page.wait_for_text("#banners", "仅本设备已消音");
    assert_eq!(page.eval("document.querySelector('dialog').open"), false);
    assert_eq!(boat.daemon.get("/api/incidents")[0]["acknowledged"], false);

    page.press("ask_pin");
    page.type_in(".pin", "000001");
    page.press("pair");
    page.wait_for_text("dialog", "PIN 码错误");
    page.type_in(".pin", &boat.pin);
    page.press("pair");
    page.wait_for_text("#footer", "确认");
    boat.overboard(COOK, at(300.0, 1500.0));
    page.wait_for_text(".casualty", "厨师");
    page.screenshot("phone-two-casualties");
    assert!(page.shows_at_once(".casualty .steering"));

    boat.overboard(JOKER, at(10.0, 90.0));
    page.wait_for_text(".roll", "010° · 90 米");
    assert!(page.shows_at_once(".roll"));
    page.screenshot("phone-three-casualties");

    assert!(boat.daemon.stop().success());
    page.wait_for_text("#lost", "与主机连接中断");
    page.screenshot("phone-lost");
    boat.daemon.restart();
    page.wait_until("document.getElementById('lost').innerText == ''");
    // The PIN and the language outlast both a restart and a reload.
    page.reload();
    page.wait_for_text("#footer", "确认");
    page.press("acknowledge");
    wait_for("all to be acknowledged", || {
        boat.daemon
            .get("/api/incidents")
            .as_array()?
            .iter()
            .all(|each| each["acknowledged"] == true)
            .then_some(())
    });
}

#[test]
fn gear_self_tests_and_a_drill_are_shown_and_hostile_names_stay_text() {
    let boat = Boat::start();
    let page = Browser::open(&boat.paired_address(), WHEELHOUSE);
    page.theme("day");
    neighbours(&boat);
    boat.ship(BUOY, "64057--2-12%", at(20.0, 2500.0), 0.0);
    let destination = Some(Mmsi(Daemon::VESSEL));
    let marker =
        amrd::PositionReport { destination, position: at(250.0, 4000.0), ..Default::default() };
    boat.hear_on(Channel::Amrd, &marker.encode(Mmsi(979_000_001)).payload());
    boat.ship(Mmsi(979_000_001), "<SCRIPT>ALERT(1)", at(250.0, 5000.0), 0.0);
    page.tab("gear");
    for wanted in [
        "North end",
        "Battery low",
        "battery 12%",
        "<SCRIPT>ALERT(1)",
        "Adrift 0.5 NM",
        "250° · 2.7 NM",
    ] {
        page.wait_for_text("#panel", wanted);
    }
    page.screenshot("gear");
    page.tab("plot");
    page.wait_until("document.getElementById('plot').dataset.targets == 5");
    page.screenshot("plot");
    page.tab("gear");
    page.press("reset_gear");
    page.wait_until("!document.getElementById('panel').innerText.includes('Adrift')");

    for index in 0..8 {
        let message = match index {
            0 | 7 => ais::SafetyText { text: "MOB TEST".into() }.encode(MATE),
            _ => ais::PositionReport { position: at(0.0, 9.0), ..Default::default() }.encode(MATE),
        };
        boat.hear_on([Channel::Ais1, Channel::Ais2][index % 2], &message.payload());
    }
    page.tab("beacons");
    for wanted in ["Passed", "AIS 8 of 8 · 9 m from own ship", "Never tested", JOKER_NAME] {
        page.wait_for_text("#panel", wanted);
    }
    page.screenshot("beacons");
    page.press("plan_drill");
    page.tap(&format!("input[value='{JOKER}']"));
    page.screenshot("drill-plan");
    page.press("start_drill");
    page.wait_for_text("#banners", "DRILL with 972120003");
    boat.overboard(JOKER, at(10.0, 80.0));
    for wanted in ["DRILL · MAN OVERBOARD", JOKER_NAME, "Not sent: drill"] {
        page.wait_for_text(".casualty", wanted);
    }
    page.screenshot("drill");
    page.press("end_drill");
    page.wait_until("document.querySelector('.casualty') == null");
    page.tab("health");
    page.wait_for_text("[data-part=beidou]", "card 1234567");
    page.screenshot("health");
    assert_eq!(page.eval("document.querySelectorAll('body img, body script').length"), 0);
    assert!(boat.module.shore().is_empty());
}

#[test]
fn the_demos_story_is_followed_and_acknowledged_at_the_address_that_it_prints() {
    struct Demo(std::process::Child);
    impl Drop for Demo {
        fn drop(&mut self) {
            let pid = rustix::process::Pid::from_child(&self.0);
            rustix::process::kill_process(pid, rustix::process::Signal::TERM).unwrap();
            self.0.wait().unwrap();
        }
    }
    let mut demo = Demo(
        mobridge().args(["demo", "--web", "127.0.0.1:0"]).stdout(Stdio::piped()).spawn().unwrap(),
    );
    let mut lines = BufReader::new(demo.0.stdout.take().unwrap()).lines().map(Result::unwrap);
    let link =
        lines.find_map(|line| Some(line.trim().strip_prefix("Page")?.trim().to_owned())).unwrap();
    lines.find(|line| line.contains("ALARM")).unwrap();
    let page = Browser::open(&link, WHEELHOUSE);
    page.theme("night");
    for wanted in ["MAN OVERBOARD", "Deckhand", "Turn ", "Delivered to the server"] {
        page.wait_for_text(".casualty", wanted);
    }
    page.screenshot("demo");
    page.press("acknowledge");
    assert!(lines.any(|line| line.contains("acknowledged")));
}

/// It prints how long a drawing takes, for docs/development/measurements.md.
#[test]
fn the_plot_holds_two_thousand_targets_and_an_alarm_still_shows() {
    let boat = Boat::start();
    let page = Browser::open(&boat.paired_address(), WHEELHOUSE);
    let mut random = fastrand::Rng::with_seed(1);
    for serial in 0..2000 {
        let position = at(random.f64() * 360.0, 7400.0 * random.f64().sqrt());
        boat.ship(
            Mmsi(412_100_000 + serial),
            &format!("ZHE YU {serial}"),
            position,
            random.f64() * 359.0,
        );
    }
    page.wait_until("document.getElementById('plot').dataset.targets == 2000");
    page.screenshot("crowded");
    let draw = "(dispatchEvent(new Event('resize')), Number(document.getElementById('plot').dataset.drawMs))";
    let mut times: Vec<f64> = (0..21).map(|_| page.eval(draw).as_f64().unwrap()).collect();
    times.sort_by(f64::total_cmp);
    println!("2,000 targets: a drawing takes {} ms (median), {} ms at most", times[10], times[20]);
    boat.overboard(MATE, at(135.0, 420.0));
    page.wait_for_text(".casualty", "135°");
}
