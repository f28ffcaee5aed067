//! Each fault of the link or the broker is named, loses nothing, and passes by itself.

use std::process::Command;

use mobridge_tests::vessel::{
    EVERYTHING, Vessel, is_alert, topic, wait_for_alert, wait_for_ships, write,
};
use mobridge_tests::{Link, Mosquitto, Proxy, free_port, project, ships};
use tempfile::TempDir;

/// A broker, and the url of a second listener of it that has these settings.
fn guarded_broker(settings: &str) -> (Mosquitto, String) {
    let port = free_port();
    let broker =
        Mosquitto::start_on(free_port(), &format!("listener {port} 127.0.0.1\n{settings}"));
    (broker, format!("mqtt://127.0.0.1:{port}"))
}

#[test]
fn a_missing_or_wrong_password_is_named_and_never_shown() {
    for version in ["5", "3.1.1"] {
        let folder = TempDir::new().expect("a folder");
        let users = write(folder.path(), "users", "boat:right-secret\n");
        let hashed = Command::new("mosquitto_passwd").arg("-U").arg(&users).status();
        assert!(hashed.expect("running mosquitto_passwd").success());
        let (broker, url) = guarded_broker(&format!("password_file {}", users.display()));
        let shore = broker.subscribe(EVERYTHING);
        let file = write(folder.path(), "password", "wrong-secret\n");
        let login = format!("version = {version:?}\nusername = 'boat'\npassword_file = {file:?}");
        let mut vessel = Vessel::start(&url, &login);
        vessel.store_alert(0);
        vessel.wait_for_fault("mqtt", "password");
        let mut shown = vessel.daemon.get("/api/status").to_string();

        std::fs::remove_file(&file).expect("removing the password");
        vessel
            .daemon
            .wait_for_part("mqtt", |it| it.to_string().contains("cannot read password_file"));
        write(folder.path(), "password", "right-secret\r\n");
        wait_for_alert(&shore, 0);
        vessel.wait_until_ok("mqtt");
        shown += &(vessel.daemon.log() + &vessel.daemon.get("/api/status").to_string());
        assert!(!shown.contains("-secret"));
    }
}

#[test]
fn a_denied_topic_stays_stored_and_holds_up_no_other() {
    deny_topics("max_queued_messages 1000");
}

/// Mosquitto 2.0.11 does so when its queue has no limit.
#[test]
fn a_denied_topic_holds_up_no_other_though_the_broker_also_hangs_up() {
    deny_topics("max_queued_messages 0");
}

fn deny_topics(queue_limit: &str) {
    let folder = TempDir::new().expect("a folder");
    let allow = |topics: &[&str]| {
        let rules: Vec<_> =
            topics.iter().map(|it| format!("topic write {}\n", topic(it))).collect();
        write(folder.path(), "acl", &rules.concat())
    };
    let acl = allow(&["status", "ais/#"]);
    let (broker, url) =
        guarded_broker(&format!("allow_anonymous true\nacl_file {}\n{queue_limit}", acl.display()));
    let shore = broker.subscribe(EVERYTHING);
    let mut vessel = Vessel::start(&url, "");
    vessel.store_alert(0);
    vessel.hear(&ships::own_fix(jiff::Timestamp::now()));
    vessel.hear(&ships::positions(0..100));
    vessel.wait_for_fault("mqtt", &format!("refuses {}", topic("incident/")));
    wait_for_ships(&shore, 100);
    shore.wait_for("the fault ashore", |it| {
        it.json["parts"]["mqtt"]["fault"].as_str().is_some_and(|it| it.contains("not authorized"))
    });
    assert!(vessel.daemon.stop().success());
    vessel.restart();
    vessel.wait_for_fault("mqtt", "not authorized");
    assert!(!shore.received().iter().any(|it| is_alert(it, 0) || it.kind() == "position"));

    allow(&["#"]);
    broker.reload();
    wait_for_alert(&shore, 0);
    shore.wait_for("own position", |it| it.kind() == "position");
    vessel.wait_until_ok("mqtt");
}

#[test]
fn a_half_open_link_is_given_up_and_made_anew() {
    let broker = Mosquitto::start();
    let shore = broker.subscribe(EVERYTHING);
    let proxy = Proxy::to(broker.port, Link::Open);
    let mut vessel = Vessel::start(&proxy.url(), "ack_timeout_s = 3");
    vessel.wait_until_ok("mqtt");
    proxy.set(Link::HalfOpen);
    vessel.store_alert(0);
    vessel.wait_for_fault("mqtt", "half-open");
    proxy.set(Link::Open);
    wait_for_alert(&shore, 0);
    vessel.wait_until_ok("mqtt");
}

#[test]
fn an_absent_broker_is_logged_once_and_found_when_it_comes() {
    let port = free_port();
    let mut vessel = Vessel::start(&format!("mqtt://127.0.0.1:{port}"), "");
    vessel.store_alert(0);
    vessel.wait_for_fault("mqtt", "connection refused");
    std::thread::sleep(std::time::Duration::from_secs(3));
    let broker = Mosquitto::start_on(port, "");
    wait_for_alert(&broker.subscribe(EVERYTHING), 0);
    assert_eq!(vessel.daemon.log().matches("connection refused").count(), 1);
}

#[test]
fn a_message_beyond_the_brokers_size_limit_holds_up_no_other_under_either_version() {
    for version in ["5", "3.1.1"] {
        // Room for a position report, and not for `status`.
        let broker = Mosquitto::start_on(free_port(), "max_packet_size 560");
        let shore = broker.subscribe(EVERYTHING);
        let mut vessel = Vessel::start(&broker.url(), &format!("version = {version:?}"));
        vessel.hear(&ships::positions(0..100));
        wait_for_ships(&shore, 100);
        let refusal = format!("refuses {}", topic("status"));
        vessel.daemon.wait_for_part("mqtt", |it| it.to_string().contains(&refusal));
    }
}

/// Mosquitto then answers with a reason code that MQTT 5 does not allow in a PUBACK.
#[test]
fn a_status_beyond_mosquittos_message_size_limit_is_named_and_holds_up_no_report() {
    let broker = Mosquitto::start_on(free_port(), "message_size_limit 500");
    let shore = broker.subscribe(EVERYTHING);
    let mut vessel = Vessel::start(&broker.url(), "");
    vessel.hear(&ships::positions(0..200));
    wait_for_ships(&shore, 200);
    vessel.wait_for_fault("mqtt", &format!("refuses {}", topic("status")));
    vessel.wait_for_fault("mqtt", "too large");
}

#[test]
fn two_boxes_with_one_client_id_name_it() {
    let broker = Mosquitto::start();
    let twins = ["5", "3.1.1"].map(|it| Vessel::start(&broker.url(), &format!("version = {it:?}")));
    for twin in &twins {
        let part =
            twin.daemon.wait_for_part("mqtt", |it| it["fault_code"] == "broker_client_id_in_use");
        assert_eq!(part["fault_particulars"]["client_id"], "mobridge-412345678");
    }
}

#[test]
fn a_clean_stop_leaves_the_broker_to_publish_the_will() {
    let broker = Mosquitto::start();
    let shore = broker.subscribe(EVERYTHING);
    let mut vessel = Vessel::start(&broker.url(), "");
    vessel.wait_until_ok("mqtt");
    assert!(vessel.daemon.stop().success());
    shore.wait_for("the will", |it| it.json["online"] == false);
}

#[test]
fn incidents_and_status_are_retained_and_the_will_tells_of_a_dead_box() {
    let broker = Mosquitto::start();
    let early = broker.subscribe(EVERYTHING);
    let mut vessel = Vessel::start(&broker.url(), "");
    vessel.hear(&[ships::positions(0..1), ships::man_overboard(0)].concat());
    wait_for_alert(&early, 0);
    wait_for_ships(&early, 1);
    vessel.daemon.kill();
    early.wait_for("the will", |it| it.json["online"] == false);
    let kept = broker.subscribe(EVERYTHING).wait_until("both", |all| all.len() == 2);
    assert!(kept.iter().all(|it| it.retained && (is_alert(it, 0) || it.json["online"] == false)));
}

#[test]
fn a_plain_broker_gets_fixed_topics_with_no_retain_and_no_will() {
    let broker = Mosquitto::start();
    let shore = broker.subscribe("/product/#");
    let settings = "version = '3.1.1'\ntopic_prefix = '/product/{mmsi}/user'\n\
                    flat_topics = true\nretain = false\nwill = false";
    let mut vessel = Vessel::start(&broker.url(), settings);
    vessel.hear(&[ships::positions(0..1), ships::man_overboard(0)].concat());
    assert_eq!(wait_for_alert(&shore, 0).topic, "/product/412345678/user/incident");
    shore.wait_for("a ship", |it| it.topic == "/product/412345678/user/ais");
    shore.wait_for("status", |it| it.json["online"] == true);
    vessel.daemon.kill();

    let late = broker.subscribe("/product/#");
    broker.publish("/product/end", "{}", &[]);
    assert_eq!(late.wait_for("the end", |_| true).topic, "/product/end");
    shore.wait_for("the end", |it| it.topic == "/product/end");
    assert!(!shore.received().iter().any(|it| it.json["online"] == false));
}

#[test]
fn the_manuals_acl_lets_a_vessel_publish_under_its_own_prefix_only() {
    let manual = std::fs::read_to_string(project("docs/guide/fleet.md")).expect("the manual");
    let rules = manual.split("```\n").find(|block| block.starts_with("# fleet.acl"));
    let folder = TempDir::new().expect("a folder");
    let acl = write(folder.path(), "acl", rules.expect("an ACL"));
    let (broker, url) =
        guarded_broker(&format!("allow_anonymous true\nacl_file {}", acl.display()));
    let shore = broker.subscribe("$share/workers/mobridge/#");

    let stranger = Vessel::start(&url, "username = '412000001'");
    stranger.wait_for_fault("mqtt", "not authorized");
    drop(stranger);
    let mut vessel = Vessel::start(&url, "username = '412345678'\ncommands = true");
    let own = ships::own_fix(jiff::Timestamp::now());
    vessel.hear(&[own, ships::man_overboard(0), ships::positions(0..1)].concat());
    wait_for_alert(&shore, 0);
    wait_for_ships(&shore, 1);
    broker.publish(&topic("command"), r#"{"id":"1","command":"status"}"#, &[]);
    shore.wait_for("the result", |it| it.json["result"] == "done");
    assert!(vessel.daemon.wait_for_part("mqtt", |_| true)["refused"].is_null());
}
