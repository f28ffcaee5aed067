//! The real daemon with a BeiDou module, a steady GNSS fix, and an AIS receiver to speak through.

use std::io::Write;
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use jiff::Timestamp;
use mobridge_protocols::beidou::{CardId, Extension, Frame, RescueData, Subtype};
use mobridge_protocols::nmea::{VdmEncoder, sentence};
use mobridge_protocols::{Channel, Metres, Mmsi, Payload, Position, ais};
use mobridge_sim::module::{Card, Module, Pty};
use mobridge_tests::{Daemon, Feed, wait_for};
use serde_json::Value;

use crate::http::{Reply, request};

pub const HERE: Position = Position { lat: 29.9, lon: 122.9 };
pub const MATE: Mmsi = Mmsi(972_120_001);
pub const COOK: Mmsi = Mmsi(972_120_002);
/// His name is a spreadsheet's formula, and markup too.
pub const JOKER: Mmsi = Mmsi(972_120_003);
pub const JOKER_NAME: &str = "=1+1<img src=x onerror=alert(1)>";
pub const STRANGER: Mmsi = Mmsi(972_990_009);
pub const SHORE: u32 = 15_005_518;
pub const BUOY: Mmsi = Mmsi(640_570_002);

pub struct Boat {
    pub daemon: Daemon,
    pub module: Pty,
    pub pin: String,
    receiver: TcpStream,
    gnss: Feed,
    ais: Feed,
    has_fix: Arc<AtomicBool>,
}

pub fn at(bearing: f64, metres: f64) -> Option<Position> {
    Some(HERE.moved(bearing, Metres(metres)))
}

/// Gives a fix each second, dated `ahead` of now: north-east at 6 knots, and yet always `HERE`.
fn send_fixes(mut gnss: TcpStream, ahead: Duration, has_fix: Arc<AtomicBool>) {
    let fix = move || {
        let now = Timestamp::now() + ahead;
        let (time, date) = (now.strftime("%H%M%S"), now.strftime("%d%m%y"));
        if has_fix.load(Ordering::Relaxed) {
            format!("$GPRMC,{time},A,2954.000,N,12254.000,E,6.0,45.0,{date},,,A")
        } else {
            format!("$GPRMC,{time},V,,,,,,,{date},,,N")
        }
    };
    std::thread::spawn(move || {
        while gnss.write_all(&sentence::build(fix())).is_ok() {
            std::thread::sleep(Duration::from_secs(1));
        }
    });
}

impl Boat {
    pub fn start() -> Self {
        let card = Card { interval: Duration::from_secs(1), ..Card::default() };
        let (module, gnss, ais) =
            (Pty::start(Module::new(card), 1.0).unwrap(), Feed::listen(), Feed::listen());
        let crew = [("大副 Mate", MATE), ("厨师 Cook", COOK), (JOKER_NAME, JOKER)];
        let crew =
            crew.map(|(name, mmsi)| format!("[[crew]]\nname = '{name}'\nmmsi = {mmsi}\n")).concat();
        let daemon = Daemon::start(&format!(
            "{crew}[[crew]]\nname = 'Bosun'\ncard = 4200002\n\
             [[gear.buoy]]\nname = 'North end'\nmmsi = {BUOY}\n\
             [beidou]\nport = {:?}\nrecipient = {SHORE}\n{}name = 'gnss'\n{}name = 'ais'\n",
            module.path(),
            gnss.section(),
            ais.section()
        ));
        let has_fix = Arc::new(AtomicBool::new(true));
        send_fixes(gnss.accept(), Duration::ZERO, has_fix.clone());
        for part in ["gnss", "beidou", "control"] {
            daemon.wait_for_part(part, |part| part["ok"] == true);
        }
        let pin = String::from_utf8(daemon.command("pin").output().unwrap().stdout)
            .unwrap()
            .trim()
            .into();
        Self { receiver: ais.accept(), daemon, module, pin, gnss, ais, has_fix }
    }

    /// Stops the daemon, and starts it with a GNSS date that says it was off for `downtime`.
    pub fn restart_after(&mut self, downtime: Duration) {
        assert!(self.daemon.stop().success());
        self.daemon.restart();
        send_fixes(self.gnss.accept(), downtime, self.has_fix.clone());
        self.receiver = self.ais.accept();
        wait_for("the date from GNSS", || {
            let time: Timestamp = self.daemon.get("/api/status")["time"].as_str()?.parse().ok()?;
            (time > Timestamp::now() + downtime / 2).then_some(())
        });
    }

    pub fn lose_fix(&self) {
        self.has_fix.store(false, Ordering::Relaxed);
    }

    /// Runs a command that must succeed, and returns what it prints.
    #[track_caller]
    pub fn order(&self, words: &str) -> String {
        let output = self.run(words);
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    /// Runs a command that must fail, and returns why it did.
    #[track_caller]
    pub fn refusal(&self, words: &str) -> String {
        let output = self.run(words);
        assert_eq!(output.status.code(), Some(1), "{output:?}");
        String::from_utf8(output.stderr).unwrap()
    }

    fn run(&self, words: &str) -> std::process::Output {
        let mut words = words.split(' ');
        self.daemon.command(words.next().unwrap()).args(words).output().unwrap()
    }

    /// A beacon's incident, closed or not, as the page gets it.
    pub fn incident(&self, mmsi: Mmsi) -> Value {
        let live = self.daemon.get("/api/live");
        let mut incidents = live["incidents"].as_array().into_iter().flatten();
        incidents.find(|incident| incident["mmsi"] == mmsi.0).cloned().unwrap_or_default()
    }

    #[track_caller]
    pub fn wait_for(&self, mmsi: Mmsi, pointer: &str, value: impl Into<Value>) -> Value {
        let value = value.into();
        wait_for(&format!("{pointer} of {mmsi} to be {value}"), || {
            Some(self.incident(mmsi)).filter(|incident| incident.pointer(pointer) == Some(&value))
        })
    }

    /// How many frames of this subtype have reached the shore.
    pub fn frames(&self, subtype: Subtype) -> usize {
        let frames = self.module.shore().into_iter().filter_map(|uplink| uplink.frame);
        frames.filter(|frame| frame.subtype == subtype).count()
    }

    pub fn casualties_ashore(&self) -> Vec<Mmsi> {
        let frames = self.module.shore().into_iter().filter_map(|uplink| uplink.frame);
        let named = frames.filter_map(|frame| Extension::from_bytes(&frame.data.extension)?.mmsi);
        let mut casualties: Vec<_> = named.collect();
        casualties.dedup();
        casualties
    }

    pub fn address(&self) -> String {
        format!("http://127.0.0.1:{}/", self.daemon.web_port)
    }

    pub fn paired_address(&self) -> String {
        format!("{}#pin={}", self.address(), self.pin)
    }

    pub fn hear_on(&self, channel: Channel, payload: &Payload) {
        (&self.receiver).write_all(&VdmEncoder::default().encode(payload, Some(channel))).unwrap();
    }

    pub fn hear(&self, message: ais::Message) {
        self.hear_on(Channel::Ais1, &message.payload());
    }

    pub fn overboard(&self, mmsi: Mmsi, position: Option<Position>) {
        self.hear(ais::PositionReport { status: 14, position, ..Default::default() }.encode(mmsi));
    }

    /// The receiver gives this sentence, with its checksum.
    pub fn say(&self, text: &str) {
        (&self.receiver).write_all(&sentence::build(text)).unwrap();
    }

    pub fn switch_off_and_on(&self, mmsi: Mmsi, position: Option<Position>) {
        self.hear(ais::SafetyText { text: "MOB OFF".into() }.encode(mmsi));
        self.overboard(mmsi, position);
    }

    /// The module receives a BeiDou beacon's distress frame.
    pub fn beidou_beacon(&self, card: u32, position: Option<Position>) {
        let data = RescueData {
            card: CardId::new(card),
            vessel: None,
            maker: 0,
            sent: Some(Timestamp::now()),
            extension: [0; 20],
        };
        let recipient = CardId::new(Card::default().id).unwrap();
        let subtype = Subtype::Distress;
        let frame = Frame { recipient, second_of_week: 0, position, height: 0, subtype, data };
        let line = format!("$BDTCI,{card},{recipient},2,130607,2,0,{}", frame.to_hex());
        self.module.with(|module| module.print(line));
    }

    pub fn ship(&self, mmsi: Mmsi, name: &str, position: Option<Position>, course: f64) {
        self.hear(
            ais::ClassBReport {
                position,
                speed: Some(7.0),
                course: Some(course),
                ..Default::default()
            }
            .encode(mmsi),
        );
        self.hear(ais::StaticName { name: name.into() }.encode(mmsi));
    }

    pub fn get(&self, route: &str) -> Reply {
        request(self.daemon.web_port, &format!("GET {route}"), "", "")
    }

    pub fn post(&self, route: &str, key: &str, body: &str) -> Reply {
        let header =
            if key.is_empty() { String::new() } else { format!("Authorization: Bearer {key}\r\n") };
        request(self.daemon.web_port, &format!("POST {route}"), &header, body)
    }
}
