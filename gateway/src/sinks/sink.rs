//! How the hub feeds a sink.

use mobridge_model::input::Heard;
use mobridge_protocols::beidou::Incoming;
use mobridge_protocols::nmea::OwnShip;
use mobridge_rules::time::Now;
use mobridge_rules::watch::Event;

/// The hub's end of a sink. It is called on the alarm path, so it must never wait: it adds to a
/// bounded queue, and a task of its own does the I/O.
pub(crate) trait Sink: Send {
    /// Called once, with the incidents from before a restart. They get no new event.
    fn restore(&mut self, _incidents: &[Event]) {}

    fn traffic(&mut self, _traffic: &Traffic, _now: Now) {}

    fn own_ship(&mut self, _own: &OwnShip, _now: Now) {}

    fn incident(&mut self, _event: &Event) {}

    /// A short message that the BeiDou module received.
    fn beidou_message(&mut self, _message: &Incoming, _now: Now) {}
}

/// One receiver's copy of a message.
pub(crate) struct Traffic<'a> {
    pub heard: &'a Heard,
    /// False for a provisional copy, and for one that another receiver has already given.
    pub is_first: bool,
    /// Whether it is the first copy from a beacon that is in a drill.
    pub drill: bool,
}
