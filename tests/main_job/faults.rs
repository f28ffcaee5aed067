//! What is missing is reported, and everything else keeps running.

use super::*;

#[test]
#[ignore = "needs ../shared"]
fn a_missing_chip_port_and_broker_are_each_one_log_line_and_a_fault() {
    let feed = Feed::listen();
    let mut daemon = Daemon::start(&format!(
        "[[radio]]\nchannel = 'ais1'\nspi = '/dev/spidev-absent'\n\
         [[input]]\nurl = 'serial:///dev/tty-absent'\n\
         [beidou]\nport = '/dev/beidou-absent'\nrecipient = 15005518\n{}{}",
        mqtt(free_port()),
        feed.section()
    ));
    let parts = [
        ("radio.ais1", "/dev/spidev-absent"),
        ("input.tty-absent", "/dev/tty-absent"),
        ("beidou", "/dev/beidou-absent"),
        ("mqtt", "127.0.0.1"),
    ];
    for (part, cause) in parts {
        daemon.wait_for_part(part, |part| {
            part["fault"].as_str().is_some_and(|fault| fault.contains(cause))
        });
    }
    let mut receiver = feed.accept();
    receiver.write_all(&sart_alert()).unwrap();
    assert_eq!(incident_of(&daemon, SART)["relay"]["obstacle"], "no_module");
    assert_eq!(
        (&daemon.get("/healthz")["ok"], &daemon.get("/api/status")["ok"]),
        (&json!(true), &json!(false))
    );

    // Each has been tried again several times by now.
    std::thread::sleep(Duration::from_secs(5));
    assert!(daemon.stop().success());
    for (part, _) in parts {
        assert_eq!(daemon.log().matches(&format!("WARN {part}: ")).count(), 1, "{part}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_store_that_cannot_be_made_stops_neither_the_alarm_nor_the_crew() {
    let (feed, (pty, beidou)) = (Feed::listen(), module());
    let file = tempfile::NamedTempFile::new().unwrap();
    let daemon = Daemon::start(&format!(
        "[store]\npath = {:?}\n{beidou}{}",
        file.path().join("store"),
        feed.section()
    ));
    feed.accept().write_all(&sart_alert()).unwrap();
    wait_for("the request", || ashore(&pty, Subtype::Distress).contains(&SART).then_some(()));
    daemon.wait_for_part("store", |part| part["fault"].is_string());
    assert!(daemon.command("ack").output().unwrap().status.success());
}

#[test]
fn a_second_daemon_on_the_same_configuration_is_refused() {
    let daemon = Daemon::start("");
    daemon.wait_for_part("control", |part| part["ok"] == true);
    let second = daemon.command("run").output().unwrap();
    assert!(
        !second.status.success()
            && String::from_utf8_lossy(&second.stderr).contains("already running")
    );
}
