//! The built program, against the model of a module on a pty.

use std::io::Write;
use std::net::TcpStream;
use std::os::unix::fs::symlink;
use std::time::Duration;

use mobridge_protocols::beidou::{CardId, Dialect, Extension, Frame, Path, Subtype};
use mobridge_protocols::nmea::VdmEncoder;
use mobridge_protocols::{Mmsi, Position, ais};
use mobridge_sim::module::{Card, Module, Pty};
use mobridge_tests::{Daemon, Feed, Mosquitto, json_lines, mobridge, wait_for};
use serde_json::{Value, json};

const RECIPIENT: u32 = 15_005_518;
const BEACON: u32 = 972_123_456;
const PLACE: Position = Position { lat: 29.905, lon: 122.905 };

/// A card that keeps the tests short.
fn module(change: impl FnOnce(&mut Module)) -> Pty {
    let mut module = Module::new(Card { interval: Duration::from_secs(1), ..Card::default() });
    change(&mut module);
    Pty::start(module, 1.0).unwrap()
}

fn start(port: &str, more: &str) -> (Daemon, TcpStream) {
    start_for(RECIPIENT, port, more)
}

fn start_for(recipient: u32, port: &str, more: &str) -> (Daemon, TcpStream) {
    let feed = Feed::listen();
    let beidou = format!("[beidou]\nport = {port:?}\nrecipient = {recipient}\n");
    (Daemon::start(&format!("{}{beidou}{more}", feed.section())), feed.accept())
}

fn beacon(receiver: &mut TcpStream, mmsi: u32, status: u8, position: Option<Position>) {
    let report = ais::PositionReport { status, position, ..Default::default() }.encode(Mmsi(mmsi));
    receiver.write_all(&VdmEncoder::default().encode(&report.payload(), None)).unwrap();
}

#[track_caller]
fn frame(pty: &Pty, subtype: Subtype) -> (Path, Frame) {
    wait_for("a frame ashore", || {
        let mut frames = pty.shore().into_iter().filter_map(|up| Some((up.path, up.frame?)));
        frames.find(|(_, frame)| frame.subtype == subtype)
    })
}

#[track_caller]
fn progress(daemon: &Daemon, wanted: impl Fn(&Value) -> bool) -> Value {
    wait_for("the relay's progress", || {
        Some(daemon.get("/api/incidents")[0]["relay"].clone()).filter(&wanted)
    })
}

#[track_caller]
fn status_says(daemon: &Daemon, text: &str) {
    wait_for(text, || {
        let output = daemon.command("status").output().unwrap();
        String::from_utf8_lossy(&output.stdout).contains(text).then_some(())
    });
}

/// Recovers the casualty as the crew card says: the beacon is switched off, and then closed.
fn close(daemon: &Daemon, receiver: &mut TcpStream) {
    let off = ais::SafetyText { text: "MOB OFF".into() }.encode(Mmsi(BEACON));
    receiver.write_all(&VdmEncoder::default().encode(&off.payload(), None)).unwrap();
    status_says(daemon, "says OFF");
    let output = daemon.command("close").args(["--reason", "recovered"]).output().unwrap();
    assert!(output.status.success(), "{output:?}");
}

#[test]
fn an_alert_goes_as_a_rescue_request_and_its_recovery_as_a_cancel() {
    let pty = module(|_| {});
    let (daemon, mut receiver) = start(pty.path(), "maker = 7\n");
    beacon(&mut receiver, 972_000_015, 15, Some(PLACE));
    beacon(&mut receiver, BEACON, 14, Some(PLACE));

    let (path, request) = frame(&pty, Subtype::Distress);
    assert_eq!((path, request.recipient.get()), (Path::Rescue, RECIPIENT));
    assert!(request.position.unwrap().range_to(PLACE).0 < 2.5);
    let data = request.data;
    assert_eq!((data.card, data.vessel), (CardId::new(1_234_567), Some(Mmsi(Daemon::VESSEL))));
    assert_eq!(Extension::from_bytes(&data.extension).unwrap().mmsi, Some(Mmsi(BEACON)));
    assert!(jiff::Timestamp::now().duration_since(data.sent.unwrap()).as_secs().abs() < 100);
    assert_eq!(data.maker, 7);
    progress(&daemon, |relay| relay["state"] == "transmitted" && relay["path"] == "rescue");

    close(&daemon, &mut receiver);
    assert_eq!(frame(&pty, Subtype::Cancel).0, Path::Rescue);
    assert_eq!(pty.with(|module| (module.shore.len(), module.too_soon)), (2, 0));
}

#[test]
fn a_beidou_2_module_is_recognised_and_the_shore_decodes_its_message() {
    let pty = module(|module| module.dialect = Dialect::Beidou2);
    let (daemon, mut receiver) = start_for(2_097_151, pty.path(), "");
    beacon(&mut receiver, BEACON, 14, None);
    assert_eq!(frame(&pty, Subtype::Distress).0, Path::ShortMessage);
    daemon.wait_for_part("beidou", |part| {
        part["dialect"] == "beidou2" && part["beams"][0].is_object()
    });

    let mut file = tempfile::NamedTempFile::new().unwrap();
    writeln!(file, "{}", pty.shore()[0].data).unwrap();
    let decoded = json_lines(mobridge().args(["decode", "--format", "rescue"]).arg(file.path()));
    let (frame, casualty) = (&decoded[0], &decoded[0]["casualty"]);
    assert_eq!((&frame["mmsi"], &frame["lat"]), (&json!(Daemon::VESSEL), &Value::Null));
    assert_eq!((&casualty["mmsi"], &casualty["position_source"]), (&json!(BEACON), &json!("none")));
}

#[test]
fn a_recipient_that_the_module_cannot_address_is_a_fault_and_nothing_goes_to_a_stranger() {
    let pty = module(|module| module.dialect = Dialect::Beidou2);
    let (daemon, mut receiver) = start(pty.path(), "");
    beacon(&mut receiver, BEACON, 14, Some(PLACE));
    let part = daemon.wait_for_part("beidou", |part| part["refused"].as_u64() > Some(0));
    assert_eq!(part["fault_code"], "beidou_recipient_too_high");
    assert_eq!(part["fault_impact"], "alerts");
    status_says(&daemon, "2097151");
    assert_eq!(progress(&daemon, |relay| !relay["obstacle"].is_null())["state"], "queued");
    assert_eq!(pty.shore(), []);
}

#[test]
fn such_a_recipient_of_position_reports_is_a_fault_that_stops_no_alert() {
    let pty = module(|module| module.dialect = Dialect::Beidou2);
    let (daemon, mut receiver) = start_for(5, pty.path(), "position_report_recipient = 2097152\n");
    let part = daemon.wait_for_part("beidou", |part| part["fault"].is_string());
    assert_eq!(part["fault_particulars"]["key"], "position_report_recipient");
    assert_eq!(part["fault_impact"], "shore");
    beacon(&mut receiver, BEACON, 14, Some(PLACE));
    frame(&pty, Subtype::Distress);
}

#[test]
fn status_and_doctor_name_a_card_that_is_suspended_and_lacks_the_regional_service() {
    let pty = module(|module| module.barred = true);
    let (daemon, _receiver) = start(pty.path(), "");
    let part = daemon.wait_for_part("beidou", |part| part["fault_code"] == "beidou_no_service");
    assert_eq!((&part["regional_service"], &part["suspended"]), (&json!(false), &json!(true)));
    status_says(&daemon, "lacks the regional service");
    let report = String::from_utf8(daemon.command("doctor").output().unwrap().stdout).unwrap();
    assert!(report.contains("lacks the regional service") && report.contains("suspended"));
    assert!(!report.contains("may send every"), "{report}");
}

#[test]
fn a_module_that_ignores_the_rescue_request_sends_a_short_message_within_the_cards_interval() {
    let mut module = Module::new(Card { interval: Duration::from_secs(300), ..Card::default() });
    module.ignores_rescue = true;
    let pty = Pty::start(module, 1.0).unwrap();
    let (_daemon, mut receiver) = start(pty.path(), "");
    beacon(&mut receiver, BEACON, 14, Some(PLACE));
    assert_eq!(frame(&pty, Subtype::Distress).0, Path::ShortMessage);
}

#[test]
fn a_card_without_the_rescue_service_sends_a_short_message_that_a_receipt_confirms() {
    let pty = module(|module| module.forbids_rescue = true);
    let (daemon, mut receiver) = start(pty.path(), "");
    beacon(&mut receiver, BEACON, 14, Some(PLACE));
    assert_eq!(progress(&daemon, |relay| relay["state"] == "confirmed")["path"], "short_message");
}

#[test]
fn a_module_that_prints_nothing_is_a_fault_and_still_gets_the_alert() {
    let pty = module(|module| module.mute = true);
    let (daemon, mut receiver) = start(pty.path(), "");
    beacon(&mut receiver, BEACON, 14, Some(PLACE));
    frame(&pty, Subtype::Distress);
    daemon.wait_for_part("beidou", |part| part["fault"].to_string().contains("no module answers"));
    assert_eq!(progress(&daemon, |relay| relay["state"] != "queued")["state"], "unanswered");
}

#[test]
fn an_alert_waits_out_an_unplugged_module_a_missing_card_and_a_blackout() {
    let folder = tempfile::tempdir().unwrap();
    let port = folder.path().join("module");
    let first = module(|_| {});
    symlink(first.path(), &port).unwrap();
    let (daemon, mut receiver) = start(port.to_str().unwrap(), "");
    daemon.wait_for_part("beidou", |part| part["ok"] == true);

    std::fs::remove_file(&port).unwrap();
    drop(first);
    daemon.wait_for_part("beidou", |part| part["fault"].to_string().contains("cannot use"));
    beacon(&mut receiver, BEACON, 14, Some(PLACE));
    progress(&daemon, |relay| relay["obstacle"] == "no_module");

    let second = module(|module| (module.card, module.sky) = (None, false));
    symlink(second.path(), &port).unwrap();
    progress(&daemon, |relay| relay["obstacle"] == "no_card");
    second.with(|module| module.card = Some(Card { id: 99, ..Card::default() }));
    progress(&daemon, |relay| relay["obstacle"] == "no_lock");
    second.with(|module| module.sky = true);
    assert_eq!(frame(&second, Subtype::Distress).1.data.card, CardId::new(99));
    daemon.wait_for_part("beidou", |part| part["ok"] == true && part["card"] == 99);
}

#[test]
fn a_pending_cancel_survives_a_stop_and_the_request_is_not_repeated() {
    let pty = module(|_| {});
    let (mut daemon, mut receiver) = start(pty.path(), "");
    beacon(&mut receiver, BEACON, 14, Some(PLACE));
    progress(&daemon, |relay| relay["state"] == "transmitted");
    pty.with(|module| module.sky = false);
    close(&daemon, &mut receiver);
    status_says(&daemon, "cancel not sent yet (no lock on a satellite)");
    assert!(daemon.stop().success());

    pty.with(|module| module.sky = true);
    daemon.restart();
    status_says(&daemon, "cancel transmitted");
    let subtypes: Vec<_> = pty.shore().iter().map(|up| up.frame.unwrap().subtype).collect();
    assert_eq!(subtypes, [Subtype::Distress, Subtype::Cancel]);
}

#[test]
fn the_modules_own_gnss_stands_in_for_a_beacon_without_a_fix() {
    let pty = module(|_| {});
    let (daemon, mut receiver) = start(pty.path(), "");
    wait_for("own position", || {
        pty.with(|module| {
            module.print("$GNGGA,050607.00,2954.300,N,12254.300,E,1,09,1.0,5,M,,M,,")
        });
        (daemon.get("/api/status")["parts"]["beidou"]["in_service_area"] == true).then_some(())
    });
    beacon(&mut receiver, BEACON, 14, None);
    assert!(frame(&pty, Subtype::Distress).1.position.unwrap().range_to(PLACE).0 < 2.5);
}

#[test]
fn chinese_text_from_the_shore_reaches_the_inbox_topic() {
    let (pty, broker) = (module(|_| {}), Mosquitto::start());
    let shore = broker.subscribe("mobridge/+/beidou/inbox");
    let (daemon, _receiver) = start(pty.path(), &format!("[mqtt]\nurl = {:?}\n", broker.url()));
    daemon.wait_for_part("beidou", |part| part["ok"] == true);
    let gbk = b"\xca\xd5\xb5\xbd, \"ETA\" 20*";
    pty.with(|module| module.message_from(CardId::new(RECIPIENT).unwrap(), gbk));
    let message = shore.wait_for("the inbox", |_| true).json;
    assert_eq!(
        (&message["sender"], &message["text"]),
        (&json!(RECIPIENT), &json!("收到, \"ETA\" 20*"))
    );
}

#[test]
fn commissioning_a_card_sends_no_distress() {
    let pty = module(|_| {});
    let (daemon, _receiver) = start(pty.path(), "");
    daemon.wait_for_part("beidou", |part| part["ok"] == true);
    let unconfirmed = daemon.command("beidou-test").arg("frame").output().unwrap();
    assert!(!unconfirmed.status.success() && pty.shore().is_empty(), "{unconfirmed:?}");
    for test in ["loopback", "frame"] {
        let output = daemon.command("beidou-test").args([test, "--yes"]).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("one interval"), "{output:?}");
    }
    let shore = pty.shore();
    let sent: Vec<_> = shore
        .iter()
        .map(|up| (up.path, up.recipient, up.frame.map(|frame| frame.subtype)))
        .collect();
    let short = Path::ShortMessage;
    assert_eq!(sent, [(short, 1_234_567, None), (short, RECIPIENT, Some(Subtype::Test))]);
}
