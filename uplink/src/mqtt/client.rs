//! One connection. rumqttc's clients for MQTT 3.1.1 and 5 are separate types; here they are one.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use mobridge_model::health::BrokerFailure;
use mobridge_protocols::Mmsi;
use rumqttc::v5::mqttbytes::{QoS as QoS5, v5 as packets5};
use rumqttc::{NetworkOptions, Outgoing, QoS, Transport, v5};
use tokio::sync::mpsc;

use super::commands::ReceivedCommand;
use super::credentials::Credentials;
use super::failure::{Failure, FailureKind};
use super::status;
use super::topics::{self, Topics};
use crate::config::mqtt::{MqttConfig, Version};

/// The most unanswered messages, which is AWS IoT's limit. Under MQTT 5 a broker may state a lower
/// one. Under 3.1.1 its limits are on what it sends.
pub(super) const MAX_IN_FLIGHT: u16 = 100;
const MAX_PACKET_BYTES: u32 = 64 << 10;
/// The timeout for DNS, TCP, TLS and CONNACK together, as a multiple of `ack_timeout_s`.
const CONNECT_TIMEOUT_FACTOR: u32 = 2;

/// What the broker will take.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub in_flight: usize,
    pub packet_bytes: usize,
    pub retain: bool,
}

impl Limits {
    pub(super) const NOT_CONNECTED: Self = Self { in_flight: 0, packet_bytes: 0, retain: false };
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct PacketId(u16);

#[derive(Debug)]
pub(super) enum Event {
    Connected(Limits),
    /// The oldest publish that had no packet id now has this one.
    Numbered(PacketId),
    /// The broker's answer to a publish, with the reason if it is a refusal.
    Answered(PacketId, Option<String>),
    SubscriptionRefused,
    Command(ReceivedCommand),
    Pinged,
}

enum Handle {
    V311(rumqttc::AsyncClient),
    V5(v5::AsyncClient),
}

type EventResult = Result<Event, Failure>;

/// A connection to the broker. Dropping it cuts the connection, and the broker then publishes the
/// will.
pub(super) struct Client {
    handle: Handle,
    /// The event loop. rumqttc's `poll` must not be cancelled, so it lives on between calls to
    /// `poll_next`.
    polling: Pin<Box<dyn Future<Output = ()> + Send>>,
    results: mpsc::Receiver<EventResult>,
}

/// What both versions are set up from.
struct Settings<'a> {
    config: &'a MqttConfig,
    id: String,
    will: Option<(String, String)>,
    login: Option<(String, String)>,
    transport: Transport,
    network: NetworkOptions,
}

impl Client {
    pub(super) fn new(
        config: &MqttConfig,
        vessel: Mmsi,
        topics: &Topics,
        secrets: Credentials,
    ) -> Self {
        let mut network = NetworkOptions::new();
        network.set_tcp_nodelay(true);
        let timeout: Duration = config.ack_timeout_s.seconds() * CONNECT_TIMEOUT_FACTOR;
        network.set_connection_timeout(timeout.as_secs());
        let settings = Settings {
            config,
            id: config.client_id_of(vessel),
            will: config
                .will
                .then(|| (topics.full(topics::STATUS), status::will(config.simulated))),
            login: config.username.clone().map(|name| (name.0, secrets.password)),
            transport: secrets.tls.map_or(Transport::Tcp, |tls| Transport::Tls(tls.into())),
            network,
        };
        let (sender, results) = mpsc::channel(MAX_IN_FLIGHT.into());
        match config.version {
            Version::V311 => {
                let (client, events) = open_v311(settings);
                let polling = Box::pin(poll_v311(events, sender));
                Self { handle: Handle::V311(client), polling, results }
            }
            Version::V5 => {
                let (client, events) = open_v5(settings);
                let polling = Box::pin(poll_v5(events, sender));
                Self { handle: Handle::V5(client), polling, results }
            }
        }
    }

    pub(super) async fn connect(&mut self) -> Result<Limits, Failure> {
        loop {
            match poll_fn(|context| self.poll_next(context)).await {
                Ok(Event::Connected(limits)) => return Ok(limits),
                Ok(_) => {}
                Err(Failure { kind: FailureKind::HungUp, cause, .. }) => {
                    let hint =
                        "before it was accepted: check the url's scheme, version and cert_file";
                    return Err(Failure::new(BrokerFailure::Closed, format!("{cause} {hint}")));
                }
                Err(failure) => return Err(failure),
            }
        }
    }

    /// The next event. After an error the client is of no more use.
    pub(super) fn poll_next(&mut self, context: &mut Context) -> Poll<EventResult> {
        match self.results.poll_recv(context) {
            Poll::Ready(result) => Poll::Ready(result.unwrap_or_else(|| Err(stopped()))),
            Poll::Pending => self.polling.as_mut().poll(context).map(|()| Err(stopped())),
        }
    }

    /// Publishes at QoS 1. The caller keeps within `Limits`, so there is always room.
    pub(super) fn publish(
        &self,
        topic: String,
        payload: Vec<u8>,
        retain: bool,
    ) -> Result<(), Failure> {
        let taken = match &self.handle {
            Handle::V311(it) => it.try_publish(topic, QoS::AtLeastOnce, retain, payload).is_ok(),
            Handle::V5(it) => it.try_publish(topic, QoS5::AtLeastOnce, retain, payload).is_ok(),
        };
        taken.then_some(()).ok_or_else(stopped)
    }

    pub(super) fn subscribe(&self, topic: String) -> Result<(), Failure> {
        let taken = match &self.handle {
            Handle::V311(client) => client.try_subscribe(topic, QoS::AtLeastOnce).is_ok(),
            Handle::V5(client) => {
                let filter = packets5::Filter::new(topic, QoS5::AtLeastOnce);
                // Else a command that is published retained while we listen would look live.
                let filter = packets5::Filter { preserve_retain: true, ..filter };
                client.try_subscribe_many([filter]).is_ok()
            }
        };
        taken.then_some(()).ok_or_else(stopped)
    }
}

fn stopped() -> Failure {
    Failure::new(BrokerFailure::Closed, "the MQTT client stopped taking messages")
}

fn open_v311(settings: Settings) -> (rumqttc::AsyncClient, rumqttc::EventLoop) {
    let Settings { config, id, will, login, transport, network } = settings;
    let mut options = rumqttc::MqttOptions::new(id, &config.url.host, config.url.port);
    options
        .set_transport(transport)
        .set_keep_alive(config.keep_alive_s.seconds())
        .set_inflight(MAX_IN_FLIGHT)
        .set_max_packet_size(MAX_PACKET_BYTES as usize, usize::MAX);
    if let Some((topic, json)) = will {
        options.set_last_will(rumqttc::LastWill::new(topic, json, QoS::AtLeastOnce, config.retain));
    }
    if let Some((user, password)) = login {
        options.set_credentials(user, password);
    }
    let (client, mut events) = rumqttc::AsyncClient::new(options, usize::from(MAX_IN_FLIGHT) + 1);
    events.set_network_options(network);
    (client, events)
}

fn open_v5(settings: Settings) -> (v5::AsyncClient, v5::EventLoop) {
    let Settings { config, id, will, login, transport, network } = settings;
    let mut options = v5::MqttOptions::new(id, &config.url.host, config.url.port);
    options
        .set_transport(transport)
        .set_keep_alive(config.keep_alive_s.seconds())
        .set_outgoing_inflight_upper_limit(MAX_IN_FLIGHT)
        .set_max_packet_size(Some(MAX_PACKET_BYTES))
        .set_connection_timeout(network.connection_timeout())
        .set_network_options(network);
    if let Some((topic, json)) = will {
        let will = packets5::LastWill::new(topic, json, QoS5::AtLeastOnce, config.retain, None);
        options.set_last_will(will);
    }
    if let Some((user, password)) = login {
        options.set_credentials(user, password);
    }
    v5::AsyncClient::new(options, usize::from(MAX_IN_FLIGHT) + 1)
}

/// Runs the event loop.
///
/// rumqttc takes packet ids in turn, and sends nothing more when it comes to one that is still
/// unanswered. So the publish that it holds back is handed to it again, to get the next id.
async fn poll_v311(mut events: rumqttc::EventLoop, results: mpsc::Sender<EventResult>) {
    let error = loop {
        match events.poll().await {
            Ok(event) => forward(from_v311(event), &results).await,
            Err(error) => break error,
        }
        if let Some(held) = events.state.collision.take() {
            events
                .pending
                .push_front(rumqttc::Request::Publish(rumqttc::Publish { pkid: 0, ..held }));
        }
    };
    // Acknowledgements that came just before the end still count.
    for event in std::mem::take(&mut events.state.events) {
        forward(from_v311(event), &results).await;
    }
    forward(Some(Err(error.into())), &results).await;
    std::future::pending().await
}

/// As `poll_v311`.
async fn poll_v5(mut events: v5::EventLoop, results: mpsc::Sender<EventResult>) {
    let error = loop {
        match events.poll().await {
            Ok(event) => forward(from_v5(event), &results).await,
            Err(error) => break error,
        }
        if let Some(held) = events.state.collision.take() {
            events.pending.push_front(v5::Request::Publish(packets5::Publish { pkid: 0, ..held }));
        }
    };
    for event in std::mem::take(&mut events.state.events) {
        forward(from_v5(event), &results).await;
    }
    forward(Some(Err(error.into())), &results).await;
    std::future::pending().await
}

async fn forward(result: Option<EventResult>, results: &mpsc::Sender<EventResult>) {
    if let Some(result) = result {
        // The receiver is dropped only together with this future.
        let _ = results.send(result).await;
    }
}

fn from_outgoing(packet: Outgoing) -> Option<EventResult> {
    match packet {
        Outgoing::Publish(id) => Some(Ok(Event::Numbered(PacketId(id)))),
        Outgoing::PingReq => Some(Ok(Event::Pinged)),
        _ => None,
    }
}

fn from_v311(event: rumqttc::Event) -> Option<EventResult> {
    use rumqttc::{Packet, SubscribeReasonCode};
    let packet = match event {
        rumqttc::Event::Incoming(packet) => packet,
        rumqttc::Event::Outgoing(packet) => return from_outgoing(packet),
    };
    Some(Ok(match packet {
        Packet::ConnAck(_) => Event::Connected(Limits {
            in_flight: MAX_IN_FLIGHT.into(),
            packet_bytes: usize::MAX,
            retain: true,
        }),
        Packet::PubAck(ack) => Event::Answered(PacketId(ack.pkid), None),
        Packet::SubAck(ack) if ack.return_codes.contains(&SubscribeReasonCode::Failure) => {
            Event::SubscriptionRefused
        }
        Packet::Publish(publish) => Event::Command(ReceivedCommand {
            payload: publish.payload.into(),
            retained: publish.retain,
        }),
        _ => return None,
    }))
}

fn from_v5(event: v5::Event) -> Option<EventResult> {
    use packets5::{Packet, PubAckReason, SubscribeReasonCode};
    let packet = match event {
        v5::Event::Incoming(packet) => packet,
        v5::Event::Outgoing(packet) => return from_outgoing(packet),
    };
    Some(Ok(match packet {
        Packet::ConnAck(ack) => return Some(limits(ack.properties.as_ref()).map(Event::Connected)),
        Packet::PubAck(ack) => {
            let refusal = match ack.reason {
                PubAckReason::Success | PubAckReason::NoMatchingSubscribers => None,
                PubAckReason::NotAuthorized => Some("not authorized; check its ACL".into()),
                reason => Some(format!("{reason:?}")),
            };
            Event::Answered(PacketId(ack.pkid), refusal)
        }
        Packet::SubAck(ack)
            if !matches!(ack.return_codes[..], [SubscribeReasonCode::Success(_)]) =>
        {
            Event::SubscriptionRefused
        }
        Packet::Publish(publish) => Event::Command(ReceivedCommand {
            payload: publish.payload.into(),
            retained: publish.retain,
        }),
        _ => return None,
    }))
}

fn limits(stated: Option<&packets5::ConnAckProperties>) -> Result<Limits, Failure> {
    if stated.is_some_and(|stated| stated.max_qos == Some(0)) {
        return Err(Failure::new(
            BrokerFailure::Protocol,
            "the broker offers only QoS 0, which loses messages",
        ));
    }
    let in_flight = stated.and_then(|stated| stated.receive_max).unwrap_or(u16::MAX);
    Ok(Limits {
        in_flight: in_flight.clamp(1, MAX_IN_FLIGHT).into(),
        packet_bytes: stated.and_then(|stated| stated.max_packet_size).unwrap_or(u32::MAX) as usize,
        retain: stated.is_none_or(|stated| stated.retain_available != Some(0)),
    })
}
