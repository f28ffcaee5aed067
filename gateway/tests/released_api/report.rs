//! `mobridge::report` as released.

use std::fmt::Debug;
use std::time::Duration;

use mobridge::clock::Now;
use mobridge::config::mqtt::MqttConfig;
use mobridge::health::Parts;
use mobridge::incident::IncidentId;
use mobridge::intake::Heard;
use mobridge::outbox::Publication;
use mobridge::report::{self, Reporter, Status};
use mobridge_protocols::nmea::OwnShip;
use serde::Serialize;

fn items() {
    let _: fn(Parts, Now, Duration) -> Status = report::status;
}

fn reporter() {
    implements!(Reporter: Debug, Send, Sync);
    let _: fn(Option<&MqttConfig>) -> Reporter = Reporter::new;
    let _: fn(&mut Reporter, &Heard, bool, Now) -> Option<Publication> = Reporter::heard;
    let _: fn(&mut Reporter, &OwnShip, Now) -> Option<Publication> = Reporter::own_ship;
    fn incident(it: &Reporter, id: &IncidentId, event: &impl Serialize) -> Option<Publication> {
        Reporter::incident(it, id, event)
    }
    fn inbox(it: &Reporter, message: &impl Serialize, now: Now) -> Option<Publication> {
        Reporter::inbox(it, message, now)
    }
}

fn status() {
    some_fields! { Status: ok: bool }
    implements!(Status: Debug, Serialize, Send, Sync);
}
