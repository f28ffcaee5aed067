//! The program under test: single commands, and a daemon in a folder of its own.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use mobridge_sim::module::{Card, Module, Pty};
use serde_json::Value;
use tempfile::TempDir;

use crate::control::Socket;
use crate::http::Page;
use crate::nmea;

/// The longest wait for anything. Only a failing test waits so long.
pub const PATIENCE: Duration = Duration::from_secs(90);
pub const POLL: Duration = Duration::from_millis(25);

pub const MATE: u32 = 972_000_001;
pub const COOK: u32 = 972_000_002;
/// A `[web]` section on a free port.
pub const WEB: &str = "[web]\nlisten = '127.0.0.1:0'\n";

pub fn mobridge() -> Command {
    let program = env!("CARGO_BIN_EXE_mobridge");
    let mut command = Command::new(program);
    // Where these tests run in an emulator, so must the program.
    if cfg!(target_arch = "aarch64")
        && let Some(emulator) = std::env::var_os("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER")
    {
        command = Command::new(emulator);
        command.arg(program);
    }
    command.stdin(Stdio::null());
    for name in ["MOBRIDGE_LOG", "NOTIFY_SOCKET", "CLICOLOR_FORCE"] {
        command.env_remove(name);
    }
    command
}

/// The standard output of a command that must succeed.
pub fn printed(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().unwrap();
    assert!(status.success(), "{command:?}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

#[track_caller]
pub fn wait_for<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(started.elapsed() < PATIENCE, "waited in vain for {what}");
        sleep(POLL);
    }
}

/// A BeiDou module whose card may send so often, and its section of the configuration.
///
/// Make it before the boat, so that it outlives the daemon: its port's name will be used again.
pub fn beidou(interval_s: u64) -> (Pty, String) {
    let card = Card { interval: Duration::from_secs(interval_s), ..Card::default() };
    let module = Pty::start(Module::new(card), 1.0).unwrap();
    let section = format!("[beidou]\nport = '{}'\nrecipient = 15005518\n", module.path());
    (module, section)
}

/// A child process, which is killed when this is dropped.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Vessel 412345678, with two in the crew list. The daemon reads NMEA from its standard input.
pub struct Boat {
    daemon: Option<Running>,
    folder: TempDir,
}

impl Boat {
    /// One whose daemon is not running.
    pub fn new() -> Self {
        let boat = Self { daemon: None, folder: TempDir::new().unwrap() };
        boat.configure("");
        boat
    }

    pub fn running(sections: &str) -> Self {
        let mut boat = Self::new();
        boat.start(sections);
        boat
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Keys at the start of `sections` go into `[update]`.
    pub fn configure(&self, sections: &str) {
        let text = format!(
            "[vessel]\nmmsi = 412345678\n\
             [[crew]]\nname = 'Mate'\nmmsi = {MATE}\n\
             [[crew]]\nname = '厨师 Cook'\nmmsi = {COOK}\n\
             [[input]]\nurl = '-'\n\
             [store]\npath = {:?}\n\
             [update]\nfolder = 'image'\n\
             {sections}",
            self.path("store")
        );
        fs::write(self.path("boat.toml"), text).unwrap();
    }

    /// Returns once the daemon answers.
    pub fn start(&mut self, sections: &str) {
        self.configure(sections);
        let log = File::create(self.path("log")).unwrap();
        let daemon = self.command("run").stdin(Stdio::piped()).stderr(log).spawn().unwrap();
        let mut daemon = Running(daemon);
        wait_for("the daemon to answer", || {
            assert_eq!(daemon.0.try_wait().unwrap(), None, "the daemon has ended");
            self.socket().order("ping")
        });
        self.daemon = Some(daemon);
    }

    /// Stops the daemon as a service manager does.
    pub fn stop(&mut self) {
        let mut daemon = self.daemon.take().unwrap();
        let pid = rustix::process::Pid::from_child(&daemon.0);
        rustix::process::kill_process(pid, rustix::process::Signal::TERM).unwrap();
        let status = wait_for("the daemon to stop", || daemon.0.try_wait().unwrap());
        assert!(status.success(), "{status}");
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = mobridge();
        command.current_dir(self.folder.path());
        command.args(words.split(' '));
        command.args(["--config", "boat.toml"]);
        command
    }

    /// What a command that must succeed prints.
    pub fn run(&self, words: &str) -> String {
        printed(&mut self.command(words))
    }

    pub fn socket(&self) -> Socket {
        Socket::of(&self.path("store"))
    }

    pub fn page(&self) -> Page {
        let address = wait_for("the page", || {
            self.status()["parts"]["web"]["listen"].as_str().map(String::from)
        });
        Page(address)
    }

    pub fn hear(&self, sentences: &str) {
        let mut input = self.daemon.as_ref().unwrap().0.stdin.as_ref().unwrap();
        input.write_all(sentences.as_bytes()).unwrap();
    }

    /// Sets a beacon off, and returns the id of its incident.
    pub fn raise(&self, mmsi: u32) -> String {
        self.hear(&nmea::beacon(mmsi));
        self.wait_for_incident(mmsi, "/state", "active")["id"].as_str().unwrap().into()
    }

    /// [`Self::raise`], with own ship known to be beside the beacon, so that closing can cancel.
    pub fn raise_aboard(&self, mmsi: u32) -> String {
        self.hear(&nmea::own_ship());
        self.raise(mmsi)
    }

    pub fn status(&self) -> Value {
        wait_for("status", || self.socket().order("status"))
    }

    pub fn incidents(&self) -> Vec<Value> {
        serde_json::from_value(wait_for("incidents", || self.socket().order("incidents"))).unwrap()
    }

    /// Waits until `status` has `value` at `pointer`, which starts below `parts`.
    #[track_caller]
    pub fn wait_for_part(&self, pointer: &str, value: impl Into<Value>) {
        let value = value.into();
        wait_for(&format!("{pointer} to be {value}"), || {
            (self.status()["parts"].pointer(pointer) == Some(&value)).then_some(())
        });
    }

    #[track_caller]
    pub fn wait_for_incident(&self, mmsi: u32, pointer: &str, value: impl Into<Value>) -> Value {
        let value = value.into();
        wait_for(&format!("{pointer} of {mmsi} to be {value}"), || {
            let mut incidents = self.incidents().into_iter();
            incidents.find(|it| it["mmsi"] == mmsi && it.pointer(pointer) == Some(&value))
        })
    }
}

impl Drop for Boat {
    fn drop(&mut self) {
        if std::thread::panicking()
            && let Ok(log) = fs::read_to_string(self.path("log"))
        {
            eprintln!("The daemon's log:\n{log}");
        }
    }
}

pub fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap() {
        let entry = entry.unwrap();
        let copy = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &copy);
        } else {
            fs::write(copy, fs::read(entry.path()).unwrap()).unwrap();
        }
    }
}
