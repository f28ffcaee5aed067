//! Traffic, own track and the BeiDou inbox, queued for MQTT.
//!
//! Incident events are not queued here: the hub stores each in one write with the state behind it.

use mobridge_protocols::beidou::Incoming;
use mobridge_protocols::nmea::OwnShip;
use mobridge_rules::time::Now;
use mobridge_uplink::outbox::{Outbox, Publication};
use mobridge_uplink::report::Reporter;

use super::sink::{Sink, Traffic};
use crate::config::Config;

pub(crate) struct Shore {
    reporter: Reporter,
    outbox: Outbox,
}

impl Shore {
    pub(crate) fn new(config: &Config, outbox: Outbox) -> Self {
        Self { reporter: Reporter::new(config.mqtt.as_ref()), outbox }
    }

    fn publish(&self, publication: Option<Publication>) {
        if let Some(publication) = publication {
            self.outbox.publish(publication);
        }
    }
}

impl Sink for Shore {
    fn traffic(&mut self, traffic: &Traffic, now: Now) {
        if traffic.is_first {
            let publication = self.reporter.heard(traffic.heard, traffic.drill, now);
            self.publish(publication);
        }
    }

    fn own_ship(&mut self, own: &OwnShip, now: Now) {
        let publication = self.reporter.own_ship(own, now);
        self.publish(publication);
    }

    fn beidou_message(&mut self, message: &Incoming, now: Now) {
        self.publish(self.reporter.inbox(message, now));
    }
}
