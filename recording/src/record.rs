//! What reading a file yields.

use std::time::Duration;

use jiff::Timestamp;
use mobridge_model::input::Input;
use mobridge_protocols::beidou::shore::Received;

/// A message or own-ship data, with its time if the file gives one.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub input: Input,
    /// The time into the recording, from sample counts, a log's stamps or GNSS. It never steps
    /// back.
    pub at: Option<Duration>,
    pub utc: Option<Timestamp>,
}

/// A record, or something else that only [`Source::read_items`](crate::Source::read_items) yields.
#[derive(Debug)]
pub enum Item {
    Record(Record),
    /// A BeiDou rescue frame, as it reached the shore.
    Rescue(Received),
    /// A sign that the next read may block, so buffered output should be flushed.
    Pause,
}
