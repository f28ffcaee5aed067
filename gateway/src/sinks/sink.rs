//! How the hub feeds a sink.

use mobridge_model::input::Heard;
use mobridge_protocols::beidou::Incoming;
use mobridge_protocols::nmea::OwnShip;
use mobridge_protocols::{Motion, Position};
use mobridge_rules::time::{Correction, Now};
use mobridge_rules::watch::Event;

/// The hub's end of a sink. It is called on the alarm path, so it must never wait: it adds to a
/// bounded queue, and a task of its own does the I/O.
pub(crate) trait Sink: Send {
    /// Called once, with the incidents from before a restart. They get no new event.
    fn restore(&mut self, _incidents: &[Event]) {}

    fn traffic(&mut self, _traffic: &Traffic, _now: Now) {}

    /// The believed part of a reading of own ship.
    fn own_ship(&mut self, _own: &OwnShip, _now: Now) {}

    /// What is believed of own ship now. It is called after every turn, changed or not.
    fn own_ship_view(&mut self, _view: OwnShipView) {}

    /// A correction of the times that were saved before the restart.
    fn correct_downtime(&mut self, _correction: Correction) {}

    fn incident(&mut self, _event: &Event) {}

    /// A short message that the BeiDou module received.
    fn beidou_message(&mut self, _message: &Incoming, _now: Now) {}
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct OwnShipView {
    /// `None` once its source has said "no fix", frozen or fallen silent.
    pub position: Option<Position>,
    pub motion: Motion,
}

/// One receiver's copy of a message.
pub(crate) struct Traffic<'a> {
    pub heard: &'a Heard,
    /// False for a provisional copy, and for one that another receiver has already given.
    pub is_first: bool,
    /// Whether it is the first copy from a beacon that is in a drill.
    pub drill: bool,
}
