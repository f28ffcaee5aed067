//! The embedded MQTT broker, on loopback only.

use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::time::Duration;

use anyhow::{Context, bail};
use rumqttd::{Broker, Config, ConnectionSettings, RouterConfig, ServerSettings};

const START_TIMEOUT: Duration = Duration::from_secs(10);
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// Starts the broker and returns once it listens. It speaks MQTT 5 until the process ends.
pub(super) fn start() -> anyhow::Result<SocketAddr> {
    // The broker cannot say which port it was given, so a free one is found for it.
    let listen = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).and_then(|free| free.local_addr());
    let listen = listen.context("cannot find a loopback port for the demo's broker")?;
    let connections = ConnectionSettings {
        connection_timeout_ms: 10_000,
        max_payload_size: 1 << 20,
        max_inflight_count: 200,
        auth: None,
        external_auth: None,
        dynamic_filters: true,
    };
    let server = ServerSettings {
        name: "broker".into(),
        listen,
        tls: None,
        next_connection_delay_ms: 1,
        connections,
    };
    let router = RouterConfig {
        max_connections: 32,
        max_outgoing_packet_count: 200,
        max_segment_size: 1 << 20,
        max_segment_count: 4,
        ..RouterConfig::default()
    };
    let config =
        Config { router, v5: Some([("broker".into(), server)].into()), ..Config::default() };
    std::thread::spawn(move || Broker::new(config).start().is_ok());
    for _ in 0..START_TIMEOUT.div_duration_f32(POLL_INTERVAL) as u32 {
        if TcpStream::connect(listen).is_ok() {
            return Ok(listen);
        }
        std::thread::sleep(POLL_INTERVAL);
    }
    bail!("the demo's broker did not start on {listen}: run it again, or give one with --mqtt")
}
