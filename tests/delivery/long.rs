//! A second real broker, and a backlog by satellite in real time.

use std::net::TcpStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use mobridge_tests::vessel::{
    EVERYTHING, Vessel, ships_in, topic, wait_for_alert, wait_for_ships, write,
};
use mobridge_tests::{Link, Mosquitto, Proxy, Subscriber, free_port, ships, wait_for};
use rustix::process::{Pid, Signal, kill_process_group};
use tempfile::TempDir;

const VERSIONS: [&str; 2] = ["5", "3.1.1"];
/// On a busy machine RabbitMQ takes minutes to start.
const START_TIMEOUT: Duration = Duration::from_secs(600);
const SATELLITE: Link = Link::Slow { bits_per_s: 10_000_000, delay: Duration::from_millis(300) };

/// RabbitMQ 4 from the `PATH`, with its MQTT plugin and nothing but loopback listeners.
struct RabbitMq {
    port: u16,
    /// The server, and Erlang's port mapper.
    processes: [Child; 2],
    _folder: TempDir,
}

impl RabbitMq {
    fn start(more: &str) -> Self {
        let folder = TempDir::new().expect("a folder");
        let (port, mapper_port) = (free_port(), free_port());
        let settings = format!(
            "listeners.tcp = none\nmqtt.listeners.tcp.1 = 127.0.0.1:{port}\n\
             distribution.listener.interface = 127.0.0.1\n{more}\n"
        );
        let spawn = |command: &mut Command| {
            command.env("ERL_EPMD_PORT", mapper_port.to_string());
            command.env("ERL_EPMD_ADDRESS", "127.0.0.1").env("HOME", folder.path());
            command.process_group(0).stdout(Stdio::null()).stderr(Stdio::null());
            command.spawn().expect("starting RabbitMQ 4: are it and Erlang on the PATH?")
        };
        let mapper = spawn(&mut Command::new("epmd"));
        wait_for("epmd", || TcpStream::connect(("127.0.0.1", mapper_port)).ok());
        let server = spawn(
            Command::new("rabbitmq-server")
                .env("RABBITMQ_CONFIG_FILE", write(folder.path(), "rabbitmq.conf", &settings))
                .env(
                    "RABBITMQ_ENABLED_PLUGINS_FILE",
                    write(folder.path(), "on", "[rabbitmq_mqtt]."),
                )
                .env("RABBITMQ_MNESIA_BASE", folder.path())
                .env("RABBITMQ_LOG_BASE", folder.path())
                // Idle schedulers would spin, and on a busy machine it would take minutes to start.
                .env(
                    "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS",
                    "+S 1 +sbwt none +sbwtdcpu none +sbwtdio none",
                )
                .env("RABBITMQ_NODENAME", "test@localhost")
                .env("RABBITMQ_DIST_PORT", free_port().to_string()),
        );
        let mut broker = Self { port, processes: [server, mapper], _folder: folder };
        let start = Instant::now();
        while TcpStream::connect(("127.0.0.1", port)).is_err() {
            assert!(matches!(broker.processes[0].try_wait(), Ok(None)), "RabbitMQ has ended");
            assert!(start.elapsed() < START_TIMEOUT, "RabbitMQ does not listen");
            std::thread::sleep(Duration::from_millis(200));
        }
        broker
    }
}

impl Drop for RabbitMq {
    fn drop(&mut self) {
        for process in &mut self.processes {
            let _ = kill_process_group(Pid::from_child(process), Signal::KILL);
            let _ = process.wait();
        }
    }
}

/// Drains a backlog, and checks that it comes once each, with an alert ahead of it.
fn drain_by_satellite(port: u16, shore: &Subscriber, version: &str) {
    let proxy = Proxy::to(port, Link::Cut);
    let mut vessel = Vessel::start(&proxy.url(), &format!("version = {version:?}"));
    vessel.hear(&ships::positions(0..3000));
    vessel.wait_until_queued(3000);
    vessel.store_alert(0);
    proxy.set(SATELLITE);
    wait_for_alert(shore, 0);
    let start = Instant::now();
    assert_eq!(ships_in(&wait_for_ships(shore, 3000)).len(), 3000);
    println!("MQTT {version}: {:.0} messages a second", 3000.0 / start.elapsed().as_secs_f64());
    assert_eq!(vessel.daemon.wait_for_part("mqtt", |it| it["ok"] == true)["connections"], 1);
}

#[test]
#[ignore = "long: tests/run --full"]
fn mosquitto_takes_a_backlog_by_satellite_with_no_duplicate() {
    for version in VERSIONS {
        let broker = Mosquitto::start();
        drain_by_satellite(broker.port, &broker.subscribe(EVERYTHING), version);
    }
}

#[test]
#[ignore = "long: tests/run --full"]
fn a_status_that_is_too_large_for_rabbitmq_is_named_and_holds_up_no_report() {
    let broker = RabbitMq::start("mqtt.max_packet_size_authenticated = 560");
    let url = format!("mqtt://127.0.0.1:{}", broker.port);
    // They stay, since RabbitMQ may never answer a publish to a subscriber that is leaving.
    let mut shores = Vec::new();
    for version in VERSIONS {
        let shore = Subscriber::to(broker.port, EVERYTHING);
        let mut vessel = Vessel::start(&url, &format!("version = {version:?}"));
        vessel.hear(&ships::positions(0..200));
        wait_for_ships(&shore, 200);
        let refusal = format!("refuses {}", topic("status"));
        vessel.daemon.wait_for_part("mqtt", |it| it.to_string().contains(&refusal));
        shores.push(shore);
    }
}

#[test]
#[ignore = "long: tests/run --full"]
fn rabbitmq_takes_a_backlog_and_commands_and_shows_a_twin() {
    let broker = RabbitMq::start("");
    let url = format!("mqtt://127.0.0.1:{}", broker.port);
    // They stay, since RabbitMQ may never answer a publish to a subscriber that is leaving.
    let mut shores = Vec::new();
    for version in VERSIONS {
        let shore = Subscriber::to(broker.port, EVERYTHING);
        drain_by_satellite(broker.port, &shore, version);

        let settings = format!("version = {version:?}\ncommands = true");
        let vessel = Vessel::start(&url, &settings);
        vessel.wait_until_ok("mqtt");
        mobridge_tests::publish(
            broker.port,
            &topic("command"),
            r#"{"id":"1","command":"status"}"#,
            &[],
        );
        shore.wait_for("the result", |it| it.json["result"] == "done");
        let _twin = Vessel::start(&url, &settings);
        vessel.daemon.wait_for_part("mqtt", |it| it["fault_code"] == "broker_client_id_in_use");
        shores.push(shore);
    }
}
