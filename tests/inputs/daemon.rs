//! Each kind of input on the real daemon, with Mosquitto as the shore.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Write;
use std::net::{TcpListener, UdpSocket};
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Stdio;

use mobridge_protocols::nmea::VdmEncoder;
use mobridge_protocols::{Channel, Payload};
use mobridge_tests::{Daemon, Feed, Mosquitto, Published, Subscriber, data, free_port, mobridge};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

use crate::{MOB, pseudo_terminal};

struct Boat {
    daemon: Daemon,
    shore: Subscriber,
    _broker: Mosquitto,
}

impl Boat {
    fn start(inputs: &[(&str, String)]) -> Self {
        let section = |(name, url): &(_, _)| format!("[[input]]\nname = {name:?}\nurl = {url:?}\n");
        Self::with(&inputs.iter().map(section).collect::<String>())
    }

    fn with(sections: &str) -> Self {
        let broker = Mosquitto::start();
        let shore = broker.subscribe("mobridge/#");
        let daemon = Daemon::start(&format!("[mqtt]\nurl = {:?}\n{sections}", broker.url()));
        Self { daemon, shore, _broker: broker }
    }

    fn input(&self, name: &str, wanted: impl Fn(&Value) -> bool) -> Value {
        self.daemon.wait_for_part(&format!("input.{name}"), wanted)
    }

    fn working(&self, name: &str) {
        self.input(name, |part| part["ok"] == true);
    }

    fn incident(&self, mmsi: u32) -> Value {
        let is_it = |it: &Published| it.kind() == "incident" && it.json["mmsi"] == mmsi;
        self.shore.wait_for("the incident", is_it).json
    }
}

/// A beacon that has been set off, and has no position yet.
fn beacon(mmsi: u32) -> Vec<u8> {
    let mut payload = Payload::default();
    payload.push(6, 14u8).push(2, 0u8).push(30, mmsi).push(2, 0u8).push_text(12, "MOB ACTIVE");
    VdmEncoder::default().encode(&payload, Some(Channel::Ais1))
}

fn plug_in(path: &Path) -> File {
    let (far, name) = pseudo_terminal();
    symlink(name, path).expect("naming the port");
    far
}

#[test]
#[ignore = "needs ../shared"]
fn every_kind_at_once_raises_its_own_beacon_with_the_position_from_another() {
    let folder = TempDir::new().unwrap();
    let (port, log) = (folder.path().join("tty"), folder.path().join("log"));
    let (mut serial, mut file) = (plug_in(&port), File::create(&log).unwrap());
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let udp = format!("127.0.0.1:{}", free_port());
    let boat = Boat::start(&[
        ("gps", format!("serial://{}", port.display())),
        ("tcp", format!("tcp://{}", server.local_addr().unwrap())),
        ("udp", format!("udp://{udp}")),
        ("file", format!("file://{}", log.display())),
    ]);
    for name in ["gps", "tcp", "udp", "file"] {
        boat.working(name);
    }
    serial.write_all(&fs::read(data("gnss/beidou-gb.log")).unwrap()).unwrap();
    serial.write_all(&beacon(972_000_001)).unwrap();
    boat.incident(972_000_001);

    server.accept().unwrap().0.write_all(&beacon(972_000_002)).unwrap();
    let sender = UdpSocket::bind("127.0.0.1:0").unwrap();
    sender.send_to(beacon(972_000_003).trim_ascii_end(), &udp).unwrap();
    file.write_all(&beacon(972_000_004)).unwrap();
    for mmsi in 972_000_001..=972_000_004 {
        let incident = boat.incident(mmsi);
        assert_eq!(incident["state"], "active");
        assert_eq!(incident["position_source"], "own_vessel", "{incident}");
        assert!((incident["lat"].as_f64().unwrap() - 31.248_035).abs() < 1e-5, "{incident}");
    }
}

#[test]
fn missing_inputs_are_faults_logged_once_and_work_when_they_appear() {
    let folder = TempDir::new().unwrap();
    let (port, address) = (folder.path().join("tty"), format!("127.0.0.1:{}", free_port()));
    let mut boat = Boat::start(&[
        ("serial", format!("serial://{}", port.display())),
        ("tcp", format!("tcp://{address}")),
    ]);
    for (name, remedy) in [("serial", "is it plugged in"), ("tcp", "is the receiver on")] {
        boat.input(name, |part| part["fault"].as_str().is_some_and(|it| it.contains(remedy)));
    }
    let server = TcpListener::bind(address).unwrap();
    boat.working("tcp");
    let mut receiver = server.accept().unwrap().0;
    receiver.write_all(&beacon(972_000_001)).unwrap();
    boat.incident(972_000_001);

    let mut serial = plug_in(&port);
    boat.working("serial");
    serial.write_all(&beacon(972_000_002)).unwrap();
    boat.incident(972_000_002);
    assert!(boat.daemon.stop().success());
    assert_eq!(boat.daemon.log().matches("cannot open serial://").count(), 1);
}

#[test]
fn a_frame_from_two_receivers_is_published_once_and_a_repeat_again() {
    let feeds = [Feed::listen(), Feed::listen()];
    let boat = Boat::with(&(feeds[0].section() + &feeds[1].section()));
    let mut receivers = feeds.each_ref().map(Feed::accept);
    // Each ends with a beacon of its own, which shows that the rest has been dealt with.
    for (receiver, last) in receivers.iter_mut().zip([972_000_001, 972_000_002]) {
        receiver.write_all(&[MOB, MOB, MOB, &beacon(last)].concat()).unwrap();
    }
    let copies = |all: &[Published], mmsi: u32| {
        let of_it = all.iter().filter(|it| it.kind() == "ais" && it.json["mmsi"] == mmsi);
        of_it.map(|it| it.json["msg_id"].to_string()).collect::<BTreeSet<_>>().len()
    };
    let ended = |all: &[Published]| copies(all, 972_000_001) + copies(all, 972_000_002) == 2;
    assert_eq!(copies(&boat.shore.wait_until("both ends", ended), 972_120_345), 3);
}

#[test]
#[ignore = "needs ../shared"]
fn a_whole_log_at_the_speed_of_the_disk_loses_nothing() {
    let boat = Boat::start(&[("log", format!("file://{}", data("ais/guernsey.nmea").display()))]);
    let part = boat.input("log", |part| part["bytes"] == 3_654_308);
    assert_eq!(part["messages"], 17_763);
    assert_eq!(boat.daemon.wait_for_part("intake", Value::is_object)["dropped"], 0);
    boat.incident(970_000_099);
    boat.incident(970_010_119);
}

#[test]
fn standard_input_is_read_and_does_not_hold_up_the_stop() {
    let (broker, folder) = (Mosquitto::start(), TempDir::new().unwrap());
    let shore = broker.subscribe("mobridge/+/incident/#");
    let config = format!(
        "[vessel]\nmmsi = 412345678\n[store]\npath = {:?}\n[mqtt]\nurl = {:?}\n\
         [web]\nlisten = \"127.0.0.1:{}\"\n[[input]]\nurl = \"-\"\n",
        folder.path().join("store"),
        broker.url(),
        free_port()
    );
    let file = folder.path().join("mobridge.toml");
    fs::write(&file, config).unwrap();
    let mut command = mobridge();
    command.args(["run", "--config"]).arg(file).stdin(Stdio::piped()).stderr(Stdio::null());
    let mut daemon = Killed(command.spawn().unwrap());
    daemon.0.stdin.as_ref().unwrap().write_all(MOB).unwrap();
    shore.wait_for("the incident", |it| it.json["mmsi"] == 972_120_345);
    kill_process(Pid::from_child(&daemon.0), Signal::TERM).unwrap();
    assert!(mobridge_tests::wait_for("the stop", || daemon.0.try_wait().unwrap()).success());
}

/// Ends with the test, however that ends.
struct Killed(std::process::Child);

impl Drop for Killed {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[test]
fn a_restart_does_not_hear_a_logs_old_alert_again_and_misses_none_written_meanwhile() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("log");
    let mut log = File::create(&path).unwrap();
    let mut daemon =
        Daemon::start(&format!("[[input]]\nname = 'log'\nurl = 'file://{}'", path.display()));
    for (round, mmsi) in [972_000_001, 972_000_002, 972_000_003].into_iter().enumerate() {
        log.write_all(&beacon(mmsi)).unwrap();
        if round > 0 {
            daemon.restart();
        }
        let part = daemon.wait_for_part("input.log", |part| part["messages"].as_u64() > Some(0));
        assert_eq!(part["messages"], 1, "round {round}");
        if round == 0 {
            // A power cut, long after the store has had the time to write.
            std::thread::sleep(std::time::Duration::from_secs(5));
            daemon.kill();
        } else {
            assert!(daemon.stop().success());
        }
    }
}
