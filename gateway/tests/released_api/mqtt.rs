//! `mobridge::mqtt` as released.

use std::fmt::Debug;

use mobridge::clock::Clock;
use mobridge::config::mqtt::MqttConfig;
use mobridge::health::Health;
use mobridge::incident::{CloseReason, IncidentId};
use mobridge::mqtt::{self, Order, Request};
use mobridge::outbox::Outbox;
use mobridge::update::BundleName;
use mobridge_protocols::identity::Mmsi;
use tokio::sync::{mpsc, oneshot};

fn items() {
    fn knock(
        config: &MqttConfig,
        vessel: Mmsi,
        clock: &Clock,
    ) -> impl Future<Output = Result<(), String>> + Send {
        mqtt::knock(config, vessel, clock)
    }
    fn run(
        config: MqttConfig,
        vessel: Mmsi,
        outbox: Outbox,
        clock: Clock,
        health: &Health,
        requests: mpsc::Sender<Request>,
    ) -> impl Future<Output = ()> + Send + use<> {
        mqtt::run(config, vessel, outbox, clock, health, requests)
    }
}

fn order() {
    variants! { Order: Acknowledge(IncidentId), Close(IncidentId, CloseReason), Update(BundleName) }
    implements!(Order: Clone, Debug, PartialEq, Send, Sync);
}

fn request() {
    fields! { Request: order: Order, reply: oneshot::Sender<Result<(), String>> }
    implements!(Request: Debug, Send, Sync);
}
