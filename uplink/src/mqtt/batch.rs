//! Own track and routine traffic, gathered and sent as one gzip message now and then.

use std::io::Write;
use std::time::Duration;

use flate2::Compression;
use flate2::write::GzEncoder;
use tokio::time::Instant;

use crate::outbox::{Class, Outbox, Parcel};

const MOST_BYTES: usize = 16 << 10;
/// A full batch once compressed: under two seconds of a 9.6 kbit/s link.
pub const USUAL_BYTES: usize = 2000;
/// A batch that is not full waits this long for more to be read from the disk.
const DISK_PATIENCE: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub struct Batcher {
    interval: Duration,
    due: Instant,
    gathered: Vec<Parcel>,
    bytes: usize,
}

impl Batcher {
    pub fn every(interval: Duration, now: Instant) -> Self {
        Self { interval, due: now, gathered: Vec::new(), bytes: 0 }
    }

    pub fn carries(class: Class) -> bool {
        matches!(class, Class::Track | Class::Routine)
    }

    pub fn deadline(&self, now: Instant) -> Instant {
        if now < self.due { self.due } else { self.due + DISK_PATIENCE }
    }

    /// A backlog goes in full batches, one after another.
    pub fn take(
        &mut self,
        outbox: &Outbox,
        allowed: impl Fn(Class) -> bool,
        now: Instant,
    ) -> Option<Vec<Parcel>> {
        if now < self.due {
            return None;
        }
        let wanted = |class| Self::carries(class) && allowed(class);
        while self.bytes < MOST_BYTES
            && let Some(parcel) = outbox.take_traffic(wanted)
        {
            self.bytes += parcel.publication.size();
            self.gathered.push(parcel);
        }
        let unread =
            Class::TRAFFIC.into_iter().any(|class| wanted(class) && outbox.has_unread(class));
        if self.bytes >= MOST_BYTES {
            self.due = now;
        } else if unread && now < self.due + DISK_PATIENCE {
            return None;
        } else {
            self.due = now + self.interval;
        }
        Some(self.abandon()).filter(|parcels| !parcels.is_empty())
    }

    pub fn abandon(&mut self) -> Vec<Parcel> {
        self.bytes = 0;
        std::mem::take(&mut self.gathered)
    }
}

/// `[{"topic":"ais/412000001","payload":{…}},…]`, in gzip.
pub fn pack(parcels: &[Parcel]) -> Vec<u8> {
    let entry = |Parcel { publication, .. }: &Parcel| {
        let topic = serde_json::Value::from(&*publication.topic);
        format!(r#"{{"topic":{topic},"payload":{}}}"#, publication.payload)
    };
    let json = format!("[{}]", parcels.iter().map(entry).collect::<Vec<_>>().join(","));
    let mut packer = GzEncoder::new(Vec::new(), Compression::best());
    let packed = packer.write_all(json.as_bytes()).and_then(|()| packer.finish());
    packed.expect("writing to memory cannot fail")
}
