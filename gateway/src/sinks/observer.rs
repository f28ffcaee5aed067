//! A copy of what happens, on a channel. An observer that falls behind misses some of it.

use mobridge_model::input::Notice;
use mobridge_protocols::nmea::OwnShip;
use mobridge_rules::time::Now;
use mobridge_rules::watch::Event;
use tokio::sync::mpsc;

use super::sink::{Sink, Traffic};

pub(crate) struct Observer(pub mpsc::Sender<Notice>);

impl Observer {
    /// Whether traffic may be queued. Traffic may fill only half of the queue, which leaves room
    /// for incidents.
    fn has_room_for_traffic(&self) -> bool {
        self.0.capacity() > self.0.max_capacity() / 2
    }
}

impl Sink for Observer {
    fn traffic(&mut self, traffic: &Traffic, _: Now) {
        if traffic.is_first && self.has_room_for_traffic() {
            let _ = self.0.try_send(Notice::Heard(traffic.heard.clone()));
        }
    }

    fn own_ship(&mut self, own: &OwnShip, _: Now) {
        if self.has_room_for_traffic() {
            let _ = self.0.try_send(Notice::Own(*own));
        }
    }

    fn incident(&mut self, event: &Event) {
        let _ = self.0.try_send(Notice::Incident(Box::new(event.clone())));
    }
}
