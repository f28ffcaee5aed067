//! Each kind of input on loopback, a pseudo-terminal or a temporary file.

use std::fs::{self, File};
use std::io::Write;
use std::net::UdpSocket;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::time::Duration;

use mobridge_model::health::Health;
use mobridge_model::health::untyped::PartStatus;
use mobridge_model::input::{Heard, Input};
use mobridge_protocols::nmea::sentence;
use rustix::pty::{self, OpenptFlags};
use tempfile::TempDir;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use super::{Bookmarks, Places, resume};
use crate::sources::intake::Intake;

/// The limit on each wait. Only a test that is failing anyway reaches it.
const WAIT_TIMEOUT: Duration = Duration::from_secs(60);
pub(crate) const MOB: &[u8] = b"!AIVDM,1,1,,A,1>O5Q6NP008jUo0A6v800?wAP000,0*22\r\n";
const MOB_MMSI: u32 = 972_120_345;
const EPIRB: &[u8] = b"!AIVDM,1,1,,A,>>Q1IMhE0U8:1@E=@0,4*75\r\n";
const EPIRB_MMSI: u32 = 974_150_007;

struct RunningInput {
    health: Health,
    queue: mpsc::Receiver<Input>,
    bookmarks: Bookmarks,
    task: JoinHandle<anyhow::Result<()>>,
}

impl RunningInput {
    fn start(url: &str, settings: &str) -> Self {
        Self::resume(url, settings, Places::new())
    }

    fn resume(url: &str, settings: &str, places: Places) -> Self {
        let bookmarks = Bookmarks::default();
        bookmarks.restore(places);
        let input = toml::from_str(&format!("name = 'it'\nurl = '{url}'\n{settings}")).unwrap();
        let health = Health::default();
        let (intake, queue) = Intake::plain(health.register(Default::default()));
        let task = tokio::spawn(resume(vec![input], intake, &health, &bookmarks));
        Self { health, queue, bookmarks, task }
    }

    /// Stops the input once it has read `bytes` bytes, and returns its bookmarks.
    async fn stop_after(self, bytes: usize) -> Places {
        self.until(|status| status.details["bytes"] == bytes).await;
        self.task.abort();
        self.bookmarks.subscribe().borrow().clone().unwrap()
    }

    async fn heard(&mut self) -> Heard {
        match timeout(WAIT_TIMEOUT, self.queue.recv()).await.unwrap() {
            Some(Input::Heard(heard)) => heard,
            other => panic!("{other:?}"),
        }
    }

    async fn mmsi(&mut self) -> u32 {
        self.heard().await.reception.message.mmsi().0
    }

    async fn until(&self, wanted: impl Fn(&PartStatus) -> bool) -> PartStatus {
        let status = || self.health.snapshot()["input.it"].clone();
        let wait = async {
            loop {
                match status() {
                    status if wanted(&status) => return status,
                    _ => sleep(Duration::from_millis(5)).await,
                }
            }
        };
        timeout(WAIT_TIMEOUT, wait).await.unwrap_or_else(|_| panic!("{:?}", status()))
    }

    async fn fault(&self, cause: &str) {
        self.until(|status| status.fault.as_ref().is_some_and(|fault| fault.contains(cause))).await;
    }

    async fn working(&self) {
        self.until(|status| status.ok).await;
    }
}

async fn server(settings: &str) -> (TcpListener, RunningInput) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let running =
        RunningInput::start(&format!("tcp://{}", listener.local_addr().unwrap()), settings);
    (listener, running)
}

/// The far end of a new serial port at `path`.
fn plug_in(path: &Path) -> File {
    let far = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    pty::unlockpt(&far).unwrap();
    symlink(pty::ptsname(&far, Vec::new()).unwrap().to_str().unwrap(), path).unwrap();
    far.into()
}

fn append(path: &Path, bytes: &[u8]) {
    File::options().create(true).append(true).open(path).unwrap().write_all(bytes).unwrap();
}

#[tokio::test]
async fn tcp_reconnects_and_half_a_line_spoils_nothing() {
    let (listener, mut running) = server("").await;
    let (mut first, _) = listener.accept().await.unwrap();
    first.write_all(&[MOB, &MOB[..20]].concat()).await.unwrap();
    drop(first);
    let (mut second, _) = listener.accept().await.unwrap();
    second.write_all(EPIRB).await.unwrap();
    assert_eq!([running.mmsi().await, running.mmsi().await], [MOB_MMSI, EPIRB_MMSI]);
    let status = running.until(|status| status.ok && status.details["messages"] == 2).await;
    assert_eq!(status.details["connections"], 2);
    assert_eq!(status.details["skipped"], serde_json::json!({"no_checksum": 1}));
}

#[tokio::test]
async fn a_silent_link_is_reopened_and_stays_a_fault_until_a_sentence_comes() {
    let (listener, running) = server("silence_s = 1").await;
    let _dead = listener.accept().await.unwrap();
    let (mut second, _) = listener.accept().await.unwrap();
    assert!(!running.until(|status| status.details["connections"] != 1).await.ok);
    running.fault("raise `silence_s`").await;
    second.write_all(MOB).await.unwrap();
    running.working().await;
}

#[tokio::test]
async fn a_call_is_final_without_its_expansion_though_no_more_bytes_come() {
    let (listener, mut running) = server("").await;
    let (mut radio, _) = listener.accept().await.unwrap();
    let alert = sentence::build("$CDDSC,12,9721234560,12,10,26,0301512245,0830,,,S,E");
    radio.write_all(alert.trim_ascii_end()).await.unwrap();
    assert!(running.heard().await.reception.provisional);
    assert!(!running.heard().await.reception.provisional);
}

#[tokio::test]
async fn a_serial_port_may_be_missing_garbled_unplugged_and_plugged_in_again() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("ttyUSB0");
    let mut running = RunningInput::start(&format!("serial://{}", path.display()), "baud = 4800");
    running.fault("is it plugged in").await;

    let mut far = plug_in(&path);
    running.working().await;
    far.write_all(&[0xF8; 2048]).unwrap();
    running.fault("is `baud = 4800` right").await;
    far.write_all(MOB).unwrap();
    assert_eq!(running.mmsi().await, MOB_MMSI);
    running.working().await;

    fs::remove_file(&path).unwrap();
    drop(far);
    running.fault("is it plugged in").await;
    let mut far = plug_in(&path);
    running.working().await;
    far.write_all(EPIRB).unwrap();
    assert_eq!(running.mmsi().await, EPIRB_MMSI);
}

#[tokio::test]
async fn a_udp_port_in_use_is_a_fault_until_it_is_free() {
    let other = UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = other.local_addr().unwrap();
    let sender = UdpSocket::bind("127.0.0.1:0").unwrap();
    let mut running = RunningInput::start(&format!("udp://{address}"), "");
    running.fault("another program has the port").await;
    drop(other);
    running.working().await;
    for datagram in [b"", MOB.trim_ascii_end(), EPIRB] {
        sender.send_to(datagram, address).unwrap();
    }
    assert_eq!([running.mmsi().await, running.mmsi().await], [MOB_MMSI, EPIRB_MMSI]);
}

#[tokio::test]
async fn a_file_is_followed_through_rotation_and_truncation_with_no_line_twice() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("log");
    append(&path, MOB);
    let mut running = RunningInput::start(&format!("file://{}", path.display()), "");
    assert_eq!(running.mmsi().await, MOB_MMSI);

    append(&path, EPIRB);
    fs::rename(&path, folder.path().join("log.1")).unwrap();
    append(&path, MOB);
    assert_eq!([running.mmsi().await, running.mmsi().await], [EPIRB_MMSI, MOB_MMSI]);

    fs::write(&path, EPIRB).unwrap();
    assert_eq!(running.mmsi().await, EPIRB_MMSI);
    running.until(|status| status.details["messages"] == 4).await;
}

#[tokio::test]
async fn from_end_leaves_yesterdays_alert_alone() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("log");
    append(&path, MOB);
    let mut running = RunningInput::start(&format!("file://{}", path.display()), "from_end = true");
    running.working().await;
    append(&path, EPIRB);
    assert_eq!(running.mmsi().await, EPIRB_MMSI);
}

#[tokio::test]
async fn a_named_pipe_outlives_its_writers() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("pipe");
    rustix::fs::mkfifoat(rustix::fs::CWD, &path, rustix::fs::Mode::RWXU).unwrap();
    let mut running = RunningInput::start(&format!("file://{}", path.display()), "");
    running.working().await;
    for (line, mmsi) in [(MOB, MOB_MMSI), (EPIRB, EPIRB_MMSI)] {
        append(&path, line);
        assert_eq!(running.mmsi().await, mmsi);
    }
}

#[tokio::test]
async fn a_folder_is_no_input() {
    let folder = TempDir::new().unwrap();
    let running = RunningInput::start(&format!("file://{}", folder.path().display()), "");
    running.fault("name a file in it").await;
}

#[tokio::test]
async fn a_file_goes_on_from_its_bookmark_even_in_the_middle_of_a_line() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("log");
    let url = format!("file://{}", path.display());
    for old in [1, 100] {
        let before = [&MOB.repeat(old), &EPIRB[..20]].concat();
        fs::write(&path, &before).unwrap();
        let places = RunningInput::start(&url, "").stop_after(before.len()).await;
        fs::write(&path, [&before, &EPIRB[20..]].concat()).unwrap();
        assert_eq!(RunningInput::resume(&url, "", places).mmsi().await, EPIRB_MMSI);
    }
}

#[tokio::test]
async fn another_log_under_the_same_name_is_read_from_its_beginning() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("log");
    let url = format!("file://{}", path.display());
    for other in [EPIRB.to_vec(), [EPIRB, MOB, MOB, MOB].concat()] {
        fs::write(&path, MOB.repeat(2)).unwrap();
        let places = RunningInput::start(&url, "").stop_after(2 * MOB.len()).await;
        fs::write(&path, other).unwrap();
        assert_eq!(RunningInput::resume(&url, "", places).mmsi().await, EPIRB_MMSI);
    }
}
