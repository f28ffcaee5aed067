//! The far end: a broker, the link to it, and a subscriber that shows what really arrived.

use std::ops::Range;
use std::time::Duration;

use mobridge_rules::incident::IncidentId;
use mobridge_sim::sea::OWN_VESSEL;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::{AsyncClient, Event, Incoming, MqttOptions};
use serde::Deserialize;
use tokio::net::TcpStream;
use tokio::sync::mpsc;

use super::broker;
use super::link::Link;
use crate::config::mqtt::BrokerUrl;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(2);
const RETRY_INTERVAL: Duration = Duration::from_secs(1);
const ARRIVAL_QUEUE_LENGTH: usize = 1024;

/// An incident event that has reached the subscriber.
#[derive(Deserialize)]
pub(super) struct Arrival {
    pub id: IncidentId,
    pub seq: u64,
}

pub(super) struct Shore {
    pub broker: BrokerUrl,
    /// The link that can be cut, and the period in which it is down.
    link: Option<(Link, Range<Duration>)>,
    arrivals: mpsc::Receiver<Arrival>,
}

impl Shore {
    /// Starts the link and the subscriber, and an embedded broker if none is given.
    pub(super) async fn start(
        broker: Option<BrokerUrl>,
        outage: Option<Range<Duration>>,
    ) -> anyhow::Result<Self> {
        let broker = match broker {
            Some(broker) => broker,
            None => on_loopback(tokio::task::spawn_blocking(broker::start).await??.port()),
        };
        let (arrived, arrivals) = mpsc::channel(ARRIVAL_QUEUE_LENGTH);
        let mut link = None;
        // A relay on loopback would fail TLS's check of the broker's name.
        if !broker.tls {
            tokio::spawn(subscribe(broker.clone(), arrived));
            let address = format!("{}:{}", broker.host, broker.port);
            // A relay would also hide why a broker cannot be reached, so it is tried first.
            if let Some(outage) = outage
                && let Ok(Ok(_)) =
                    tokio::time::timeout(CONNECT_TIMEOUT, TcpStream::connect(&address)).await
            {
                link = Some((Link::to(address).await?, outage));
            }
        }
        Ok(Self { broker, link, arrivals })
    }

    pub(super) fn url_for_vessel(&self) -> BrokerUrl {
        self.link.as_ref().map_or_else(|| self.broker.clone(), |(link, _)| on_loopback(link.port))
    }

    pub(super) fn apply_outage(&self, now: Duration) {
        match &self.link {
            Some((link, outage)) if outage.contains(&now) => link.cut(),
            Some((link, _)) => link.restore(),
            None => {}
        }
    }

    /// The events that have arrived since the last call.
    pub(super) fn arrivals(&mut self) -> Vec<Arrival> {
        std::iter::from_fn(|| self.arrivals.try_recv().ok()).collect()
    }
}

fn on_loopback(port: u16) -> BrokerUrl {
    BrokerUrl { tls: false, host: "127.0.0.1".into(), port }
}

async fn subscribe(broker: BrokerUrl, arrived: mpsc::Sender<Arrival>) {
    let name = format!("mobridge-demo-shore-{}", std::process::id());
    let (client, mut connection) =
        AsyncClient::new(MqttOptions::new(name, broker.host, broker.port), 4);
    while !arrived.is_closed() {
        match connection.poll().await {
            Ok(Event::Incoming(Incoming::ConnAck(_))) => {
                let _ = client
                    .try_subscribe(format!("mobridge/{OWN_VESSEL}/incident/+"), QoS::AtLeastOnce);
            }
            Ok(Event::Incoming(Incoming::Publish(message))) => {
                if let Ok(arrival) = serde_json::from_slice(&message.payload) {
                    let _ = arrived.send(arrival).await;
                }
            }
            Ok(_) => {}
            // The daemon meets the same fault, and the story reports that one.
            Err(_) => tokio::time::sleep(RETRY_INTERVAL).await,
        }
    }
}
