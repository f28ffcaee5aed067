//! The hub's end of the picture: one queue, so that own position and the traffic keep their order.

use mobridge_model::input::Heard;
use mobridge_rules::time::{Correction, Now};
use mobridge_rules::watch::Event;
use tokio::sync::mpsc;

use crate::sinks::sink::{OwnShipView, Sink, Traffic};

const QUEUE_LENGTH: usize = 4096;

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "nearly all are messages; a box would cost each one")]
pub(crate) enum Update {
    Heard(Heard),
    Own(OwnShipView),
    Incident(Box<Event>),
    Downtime(Correction),
}

pub(crate) struct Feed {
    queue: mpsc::Sender<Update>,
    /// What the picture was last told of own ship.
    own: OwnShipView,
}

impl Feed {
    pub(crate) fn open() -> (Self, mpsc::Receiver<Update>) {
        let (queue, updates) = mpsc::channel(QUEUE_LENGTH);
        (Self { queue, own: OwnShipView::default() }, updates)
    }

    /// Routine updates may fill only half of the queue, which leaves room for the others.
    fn has_room_for_routine(&self) -> bool {
        self.queue.capacity() > QUEUE_LENGTH / 2
    }
}

impl Sink for Feed {
    fn traffic(&mut self, traffic: &Traffic, _: Now) {
        if traffic.is_first && self.has_room_for_routine() {
            let _ = self.queue.try_send(Update::Heard(traffic.heard.clone()));
        }
    }

    /// A change that finds no room is sent after a later turn.
    fn own_ship_view(&mut self, view: OwnShipView) {
        let ends_position = view.position.is_none() && self.own.position.is_some();
        if view != self.own
            && (ends_position || self.has_room_for_routine())
            && self.queue.try_send(Update::Own(view)).is_ok()
        {
            self.own = view;
        }
    }

    fn correct_downtime(&mut self, correction: Correction) {
        let _ = self.queue.try_send(Update::Downtime(correction));
    }

    fn incident(&mut self, event: &Event) {
        let _ = self.queue.try_send(Update::Incident(Box::new(event.clone())));
    }
}
