//! A daemon with a store, a followed receiver's log and a BeiDou module, judged from outside.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output};
use std::time::Duration;

use mobridge_protocols::beidou::{Extension, Subtype};
use mobridge_protocols::nmea::VdmEncoder;
use mobridge_protocols::{Mmsi, ais};
use mobridge_sim::module::{Card, Module, Pty};
use mobridge_tests::{Daemon, mobridge, ships, wait_for};
use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::Value;
use tempfile::TempDir;

/// Beacons, by their numbers in `ships`.
pub const FALSE_ALARM: u32 = 1;
pub const RECOVERED: u32 = 2;
pub const MATE: u32 = 3;
pub const COOK: u32 = 4;

pub struct Boat {
    pub module: Pty,
    process: Option<Child>,
    folder: TempDir,
}

impl Boat {
    pub fn new() -> Self {
        // In memory where there is such a place, since every write syncs its whole file system.
        let folder = TempDir::new_in("/dev/shm").or_else(|_| TempDir::new()).unwrap();
        let card = Card { interval: Duration::from_secs(1), ..Card::default() };
        let boat =
            Self { module: Pty::start(Module::new(card), 1.0).unwrap(), process: None, folder };
        File::create(boat.path("receiver.log")).unwrap();
        boat.configure(boat.module.path(), "");
        boat
    }

    /// A boat with a copy of another's store and receiver's log.
    pub fn copy_of(other: &Self) -> Self {
        let boat = Self::new();
        let sources = [other.store(), other.path("receiver.log")];
        let copied = Command::new("cp").arg("-a").args(sources).arg(boat.folder.path()).status();
        assert!(copied.unwrap().success());
        boat
    }

    pub fn configure(&self, port: &str, more: &str) {
        // The log's name is relative, so that its bookmark holds in a copy.
        let text = format!(
            "[vessel]\nmmsi = {}\n[store]\npath = {:?}\n[[input]]\nurl = \"file://{LOG}\"\n\
             [beidou]\nport = {port:?}\nrecipient = 15005518\n{more}",
            Daemon::VESSEL,
            self.store(),
        );
        fs::write(self.config(), text).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn store(&self) -> PathBuf {
        self.path("store")
    }

    pub fn config(&self) -> PathBuf {
        self.path("mobridge.toml")
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.path("log")).unwrap_or_default()
    }

    pub fn start(&mut self) {
        self.start_as(mobridge());
    }

    /// Returns once it answers, and has opened the receiver's log.
    pub fn start_as(&mut self, mut program: Command) {
        self.kill();
        let log = File::options().create(true).append(true).open(self.path("log")).unwrap();
        program.args(["run", "--config"]).arg(self.config()).current_dir(self.folder.path());
        self.process = Some(program.stderr(log).process_group(0).spawn().unwrap());
        self.wait_for_status("the daemon", |status| {
            let mut parts = status["parts"].as_object().into_iter().flatten();
            parts.any(|(name, part)| name.starts_with("input") && part["ok"] == true)
        });
    }

    pub fn stop(&mut self) {
        self.signal(Signal::TERM);
    }

    pub fn kill(&mut self) {
        self.signal(Signal::KILL);
    }

    fn signal(&mut self, signal: Signal) {
        let Some(mut process) = self.process.take() else { return };
        let _ = kill_process_group(Pid::from_child(&process), signal);
        process.wait().unwrap();
        // Under strace, the daemon may outlive that for a moment.
        if let Ok(folder) = File::open(self.store().join("v1/traffic")) {
            folder.lock().unwrap();
        }
    }

    pub fn run(&self, arguments: &[&str]) -> Output {
        run(&self.config(), arguments)
    }

    #[track_caller]
    pub fn wait_for_status(&self, what: &str, wanted: impl Fn(&Value) -> bool) -> Value {
        wait_for(what, || {
            let status = serde_json::from_slice(&self.run(&["status", "--json"]).stdout).ok();
            status.filter(&wanted).or_else(|| {
                std::thread::sleep(Duration::from_millis(300));
                None
            })
        })
    }

    pub fn status(&self) -> Value {
        self.wait_for_status("an answer", |_| true)
    }

    /// Waits until the saved state has been read, and nothing waits to be written.
    #[track_caller]
    pub fn wait_until_loaded(&self) -> Value {
        self.wait_for_status("the saved state", |status| {
            let store = &status["parts"]["store"];
            status["parts"]["watch"]["fault_code"] != "state_not_loaded"
                && (store["ok"] == true || store["fault_code"] == "store_damaged")
        })
    }

    pub fn hear(&self, sentences: &[u8]) {
        let log = File::options().append(true).open(self.path("receiver.log"));
        log.unwrap().write_all(sentences).unwrap();
    }

    #[track_caller]
    pub fn fall(&self, beacon: u32) {
        self.hear(&ships::man_overboard(beacon));
        self.wait_for_frame(Subtype::Distress, Some(beacon));
    }

    /// Switches a beacon off and closes its incident, so that only others can withhold the cancel.
    #[track_caller]
    pub fn recover(&self, beacon: u32, reason: &str) {
        let mmsi = ships::beacon_mmsi(beacon);
        let off = ais::SafetyText { text: "MOB OFF".into() }.encode(Mmsi(mmsi));
        self.hear(&VdmEncoder::default().encode(&off.payload(), None));
        self.wait_for_status("the beacon's OFF", |status| incident(status, beacon)["off"] == true);
        let output = self.run(&["close", &mmsi.to_string(), "--reason", reason]);
        assert!(output.status.success(), "{output:?}");
    }

    /// Each frame that has gone ashore, and the beacon that it names.
    pub fn frames(&self) -> Vec<(Subtype, Option<u32>)> {
        let frames = self.module.shore().into_iter().filter_map(|uplink| uplink.frame);
        let beacon =
            |data: &[u8; 20]| Some(Extension::from_bytes(data)?.mmsi?.0 - ships::beacon_mmsi(0));
        frames.map(|frame| (frame.subtype, beacon(&frame.data.extension))).collect()
    }

    pub fn has_cancelled(&self) -> bool {
        self.frames().iter().any(|(subtype, _)| *subtype == Subtype::Cancel)
    }

    /// `None` stands for any beacon.
    #[track_caller]
    pub fn wait_for_frame(&self, subtype: Subtype, beacon: Option<u32>) {
        let is_it =
            |sent: &(Subtype, _)| sent.0 == subtype && beacon.is_none_or(|_| sent.1 == beacon);
        wait_for("a frame ashore", || self.frames().into_iter().find(is_it));
    }

    /// Lets the card come free, so that a frame that was due has gone.
    pub fn let_the_card_rest(&self) {
        std::thread::sleep(Duration::from_millis(2500));
    }
}

impl Drop for Boat {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            eprintln!("frames: {:?}\nthe daemon's log:\n{}", self.frames(), self.log());
        }
    }
}

const LOG: &str = "/proc/self/cwd/receiver.log";

pub fn run(config: &Path, arguments: &[&str]) -> Output {
    mobridge().args(arguments).arg("--config").arg(config).output().unwrap()
}

pub fn incidents(status: &Value, beacon: u32) -> Vec<&Value> {
    let all = status["incidents"].as_array().into_iter().flatten();
    all.filter(|incident| incident["mmsi"] == ships::beacon_mmsi(beacon)).collect()
}

/// A beacon's incident, or null.
pub fn incident(status: &Value, beacon: u32) -> &Value {
    incidents(status, beacon).first().copied().unwrap_or(&Value::Null)
}

/// A stopped boat. A false alarm has been closed and cancelled. Then somebody was recovered, whose
/// cancel has not gone: the module was unplugged, and with `is_mate_in_water` his rescue goes on.
pub fn story(is_mate_in_water: bool) -> Boat {
    let mut boat = Boat::new();
    boat.start();
    boat.fall(FALSE_ALARM);
    boat.recover(FALSE_ALARM, "false_alarm");
    boat.wait_for_frame(Subtype::Cancel, None);
    boat.fall(RECOVERED);
    if is_mate_in_water {
        boat.fall(MATE);
    }
    boat.stop();
    boat.configure("/dev/unplugged-module", "");
    boat.start();
    boat.recover(RECOVERED, "recovered");
    boat.stop();
    boat
}
