//! Every part and key of `status`, the metrics made from them, and the findings of `doctor`.

use std::f32::consts::TAU;
use std::fs::{self, File};
use std::io::Write;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::time::Duration;

use mobridge_protocols::{Mmsi, ais};
use serde_json::Value;

use crate::boat::{Boat, MATE, Running, WEB, beidou, mobridge, wait_for};
use crate::broker::{Broker, PREFIX};
use crate::control::Socket;
use crate::http::Page;
use crate::recorded::List;
use crate::{nmea, store, topics};

/// What the updater leaves in the file `progress`. This process stands in for it.
pub fn installing() -> String {
    let report = r#"{"stage":"installing","to":"0.2.0","percent":40,"detail":"copying"}"#;
    format!(r#"{{"report":{report},"slot":"A","pid":{}}}"#, std::process::id())
}

fn add_status(list: &mut List, page: &Page) {
    list.add_fields("status ", &page.json("/api/status"));
    list.add_metrics(&page.text("/metrics"));
}

/// Adds the subject and the fields of each finding. A verdict can depend on the machine.
fn add_findings(list: &mut List, boat: &Boat) {
    let output = boat.command("doctor --json --wait 1").output().unwrap();
    let mut failed = false;
    for line in String::from_utf8(output.stdout).unwrap().lines() {
        let finding: Value = serde_json::from_str(line).unwrap();
        let verdict = finding["verdict"].as_str().unwrap();
        assert!(["ok", "warning", "failed"].contains(&verdict), "{line}");
        failed |= verdict == "failed";
        list.add(format_args!("doctor subject {}", finding["subject"].as_str().unwrap()));
        list.add_fields("doctor ", &finding);
    }
    assert_eq!(output.status.code(), Some(failed.into()));
}

#[test]
fn of_a_working_boat() {
    let broker = Broker::up();
    let (_module, beidou) = beidou(600);
    // The port is free until the daemon takes it, since no other test uses this address.
    let free = TcpListener::bind("127.0.0.2:0").unwrap().local_addr().unwrap();
    let mut boat = Boat::new();
    fs::create_dir(boat.path("image")).unwrap();
    fs::write(boat.path("image/version"), "0.1.0\n").unwrap();
    fs::write(boat.path("image/progress"), installing()).unwrap();
    boat.start(&format!(
        "{beidou}{WEB}{}monthly_budget_mb = 1000\n\
         [[output]]\nname = 'plotter'\nurl = 'tcp://{free}'\n",
        broker.section()
    ));
    boat.wait_for_part("/beidou/card", 1_234_567);
    boat.run("beidou-test loopback --yes");
    boat.run("drill start Mate");
    boat.hear(&nmea::own_ship());
    boat.hear(&nmea::lines_to_skip());
    boat.raise(MATE);
    let page = boat.page();
    // Own position ends after a few seconds of silence, so it is given again for each look.
    List::check_in_time("status-working.txt", |list| {
        boat.hear(&nmea::own_ship());
        add_status(list, &page);
    });

    // The same parts go to `status --json`, and to the shore.
    let before = broker.messages().len();
    boat.hear(&nmea::own_ship());
    broker.send(r#"{"id":"1","command":"status"}"#, false);
    List::check_in_time("status-working.txt", |list| {
        list.add_metrics(&page.text("/metrics"));
        for message in &broker.messages()[before..] {
            if message.topic == format!("{PREFIX}status") {
                list.add_fields("status ", &message.json());
            }
        }
    });
    List::check_in_time("status-working.txt", |list| {
        boat.hear(&nmea::own_ship());
        list.add_metrics(&page.text("/metrics"));
        list.add_fields("status ", &serde_json::from_str(&boat.run("status --json")).unwrap());
    });
    List::check_in_time("doctor-running.txt", |list| {
        boat.hear(&nmea::own_ship());
        add_findings(list, &boat);
    });
}

/// Devices that are not there. Their paths lie in the boat's folder.
fn missing_devices(boat: &Boat, nobody: &Broker) -> String {
    let serial = boat.path("no-port");
    format!(
        "[[radio]]\nchannel = 'ais1'\nspi = 'no-spi'\npatch = 'no-patch'\nsdn_line = 22\ngpio_chip = 'no-gpio'\n\
         [siren]\nsiren_line = 17\ngpio_chip = 'no-gpio'\n\
         [beidou]\nport = 'no-module'\nrecipient = 15005518\n\
         [[input]]\nname = 'missing'\nurl = 'file://no-file'\n\
         [[input]]\nname = 'sdr'\nurl = 'rtl-tcp://{}'\n\
         [[output]]\nname = 'plotter'\nurl = 'serial://{}'\n",
        nobody.address(),
        serial.display()
    )
}

#[test]
fn of_a_boat_with_faults() {
    let nobody = Broker::down();
    let mut boat = Boat::new();
    fs::create_dir(boat.path("image")).unwrap();
    fs::write(boat.path("image/version"), "0.1.0\n").unwrap();
    fs::write(boat.path("image/faults"), "/data was formatted\n").unwrap();
    fs::write(boat.path("empty.nmea"), "").unwrap();
    boat.start(&format!(
        "{}{WEB}{}[[input]]\nname = 'silent'\nurl = 'file://empty.nmea'\nsilence_s = 1\n",
        missing_devices(&boat, &nobody),
        nobody.section()
    ));
    boat.hear(&nmea::line("$GNZDA,050607.00,04,03,2006,00,00"));
    let page = boat.page();
    List::check_in_time("status-faults.txt", |list| add_status(list, &page));
}

#[test]
fn doctor_with_no_daemon() {
    let nobody = Broker::down();
    let boat = Boat::new();
    boat.configure(&(missing_devices(&boat, &nobody) + &nobody.section()));
    let mut list = List::default();
    add_findings(&mut list, &boat);
    list.check("doctor-stopped.txt");
}

#[test]
fn of_a_damaged_store_with_an_entry_of_a_later_version() {
    let mut boat = store::boat_with("store-1");
    fs::write(boat.path("store/v1/traffic/000000000000/db"), "").unwrap();
    let alerts = sled::Config::new().path(boat.path("store/v1/alerts")).segment_size(256 << 10);
    let alerts = alerts.flush_every_ms(None).open().unwrap();
    // Version 2, no messages, no body, and the checksum.
    let mut value = vec![2, 0, 0];
    let checksum = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(b"kclock\x02\0\0");
    value.extend(checksum.to_be_bytes());
    assert!(alerts.insert("kclock", value).unwrap().is_some());
    alerts.flush().unwrap();
    drop(alerts);
    boat.start(WEB);
    let page = boat.page();
    List::check_in_time("status-store.txt", |list| add_part(list, &page, "store"));
}

/// As [`add_status`], for one part.
fn add_part(list: &mut List, page: &Page, name: &str) {
    let mut part = page.json("/api/status")["parts"][name].take();
    // Here a fault comes and goes.
    if let Some(part) = part.as_object_mut() {
        part.remove("fault");
    }
    list.add_fields(&format!("status /parts/{name}"), &part);
    let label = format!("part=\"{name}\"");
    for line in page.text("/metrics").lines().filter(|line| line.contains(&label)) {
        list.add_metrics(line);
    }
}

#[test]
fn of_a_link_that_is_refused_flooded_and_over_its_budget() {
    let broker = Broker::up();
    broker.seen().forbidden = Some(format!("{PREFIX}position"));
    let boat = Boat::running(&format!("{WEB}{}monthly_budget_mb = 1\n", broker.section()));
    boat.hear(&nmea::own_ship());
    wait_for("a refusal", || boat.status()["parts"]["mqtt"]["refused"].as_u64());
    wait_for("commands to be dropped", || {
        for _ in 0..500 {
            broker.send("?", false);
        }
        boat.status()["parts"]["mqtt"]["commands_dropped"].as_u64()
    });
    for _ in 0..20 {
        broker.send(&"?".repeat(60_000), false);
    }
    boat.wait_for_part("/mqtt/held_by_budget", "all");
    let page = boat.page();
    List::check_in_time("status-mqtt.txt", |list| add_part(list, &page, "mqtt"));
}

#[test]
fn of_an_sdr() {
    let input = "[[input]]\nname = 'sdr'\nrate = 96000\n";
    let boat = Boat::running(&format!("{WEB}{input}url = 'rtl-tcp://{}'\n", serve_samples()));
    let page = boat.page();
    List::check_in_time("status-sdr.txt", |list| add_part(list, &page, "input.sdr"));
}

/// An `rtl_tcp` server tuned to 162 MHz, which hears one ship on AIS 1 over and over.
fn serve_samples() -> SocketAddr {
    const RATE: usize = 96_000;
    let report = ais::PositionReport::default().encode(Mmsi(413_000_001));
    let levels = mobridge_modem::transmit::ais_levels(&report.payload());
    let mut noise = fastrand::Rng::with_seed(1);
    let mut samples = Vec::new();
    let mut phase = 0.0_f32;
    for index in 0..RATE / 2 {
        let level = levels.get(index * 9600 / RATE);
        let hertz = if level == Some(&true) { -22_600.0 } else { -27_400.0 };
        let strength = if level.is_some() { 50.0 } else { 0.0 };
        phase = (phase + TAU * hertz / RATE as f32) % TAU;
        for value in [phase.cos(), phase.sin()] {
            samples.push((124.0 + strength * value + 8.0 * noise.f32()) as u8);
        }
    }
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        while let Ok((mut stream, _)) = listener.accept() {
            let mut sent = stream.write_all(b"RTL0\0\0\0\x05\0\0\0\x1d");
            while sent.is_ok() {
                std::thread::sleep(Duration::from_millis(50));
                sent = stream.write_all(&samples);
            }
        }
    });
    address
}

/// Only the demo has chips and a siren that work, and signal strengths.
#[cfg(feature = "demo")]
#[test]
fn of_the_demo() {
    let broker = Broker::up();
    let folder = tempfile::tempdir().unwrap();
    let story = folder.path().join("story");
    let mut demo = mobridge();
    // It frees the page's port before it uses it, so it has an address of its own.
    demo.args(["demo", "ais-mob-test", "--speed", "5", "--web", "127.0.0.3:0", "--mqtt"]);
    demo.arg(format!("mqtt://{}", broker.address()));
    demo.env("TMPDIR", folder.path());
    demo.stdout(File::create(&story).unwrap());
    let _demo = Running(demo.spawn().unwrap());
    let store = wait_for("the demo's folder", || {
        let story = fs::read_to_string(&story).unwrap();
        let (_, rest) = story.split_once("mobridge status --config ")?;
        Some(std::path::Path::new(rest.split_once('\n')?.0).with_file_name("store"))
    });
    let page = wait_for("the demo's page", || {
        let status = Socket::of(&store).order("status")?;
        Some(Page(status["parts"]["web"]["listen"].as_str()?.into()))
    });
    List::check_in_time("demo.txt", |list| {
        for part in ["radio.ais1", "radio.ais2", "radio.amrd", "radio.dsc", "siren"] {
            add_part(list, &page, part);
        }
        list.add_fields("api/beacons ", &page.json("/api/beacons"));
        list.add_fields("api/gear ", &page.json("/api/gear"));
        let mut all = List::default();
        topics::add_messages(&mut all, &broker.messages());
        list.add_those_of(all, &["topic ", "/simulated ", "/rssi_dbm ", "/receiver ", "/ecc_ok "]);
    });
}
