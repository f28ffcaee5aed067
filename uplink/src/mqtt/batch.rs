//! Own track and routine traffic, gathered and sent as one gzip message now and then.

use std::io::Write;
use std::time::Duration;

use flate2::Compression;
use flate2::write::GzEncoder;
use tokio::time::Instant;

use crate::outbox::{Class, Lease, Outbox};

const MAX_BATCH_BYTES: usize = 16 << 10;
/// The size of a full batch once compressed: under two seconds of a 9.6 kbit/s link.
pub(super) const TYPICAL_PACKED_BYTES: usize = 2000;
/// A batch that is not full waits this long for more to be read from the disk.
const DISK_READ_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(super) struct Batcher {
    interval: Duration,
    due: Instant,
    gathered: Vec<Lease>,
    bytes: usize,
}

impl Batcher {
    pub(super) fn every(interval: Duration, now: Instant) -> Self {
        Self { interval, due: now, gathered: Vec::new(), bytes: 0 }
    }

    pub(super) fn carries(class: Class) -> bool {
        matches!(class, Class::Track | Class::Routine)
    }

    pub(super) fn deadline(&self, now: Instant) -> Instant {
        if now < self.due { self.due } else { self.due + DISK_READ_TIMEOUT }
    }

    /// The next batch, if one is due. A backlog goes in full batches, one after another.
    pub(super) fn take(
        &mut self,
        outbox: &Outbox,
        allowed: impl Fn(Class) -> bool,
        now: Instant,
    ) -> Option<Vec<Lease>> {
        if now < self.due {
            return None;
        }
        let wanted = |class| Self::carries(class) && allowed(class);
        while self.bytes < MAX_BATCH_BYTES
            && let Some(lease) = outbox.take_traffic(wanted)
        {
            self.bytes += lease.publication.size();
            self.gathered.push(lease);
        }
        let unread =
            Class::TRAFFIC.into_iter().any(|class| wanted(class) && outbox.has_unread(class));
        if self.bytes >= MAX_BATCH_BYTES {
            self.due = now;
        } else if unread && now < self.due + DISK_READ_TIMEOUT {
            return None;
        } else {
            self.due = now + self.interval;
        }
        Some(self.take_gathered()).filter(|leases| !leases.is_empty())
    }

    pub(super) fn take_gathered(&mut self) -> Vec<Lease> {
        self.bytes = 0;
        std::mem::take(&mut self.gathered)
    }
}

/// `[{"topic":"ais/412000001","payload":{…}},…]`, in gzip.
pub(super) fn pack(leases: &[Lease]) -> Vec<u8> {
    let entry = |Lease { publication, .. }: &Lease| {
        let topic = serde_json::Value::from(&*publication.topic);
        format!(r#"{{"topic":{topic},"payload":{}}}"#, publication.payload)
    };
    let json = format!("[{}]", leases.iter().map(entry).collect::<Vec<_>>().join(","));
    let mut packer = GzEncoder::new(Vec::new(), Compression::best());
    let packed = packer.write_all(json.as_bytes()).and_then(|()| packer.finish());
    packed.expect("writing to memory cannot fail")
}
