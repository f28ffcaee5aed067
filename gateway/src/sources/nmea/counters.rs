//! What an input has read, for `status`.

use std::collections::BTreeMap;

use mobridge_model::health::{Part, details};
use mobridge_protocols::nmea::Event;

#[derive(Debug, Default)]
pub(super) struct Counters {
    pub bytes: u64,
    pub sentences: u64,
    pub connections: u64,
    messages: u64,
    fixes: u64,
    skipped: BTreeMap<&'static str, u64>,
}

impl Counters {
    pub(super) fn count(&mut self, event: &Event) {
        match event {
            Event::Heard(reception) => self.messages += u64::from(!reception.provisional),
            Event::Own(own) => self.fixes += u64::from(own.position.is_some()),
            Event::Skipped(skip) => *self.skipped.entry(skip.key()).or_default() += 1,
            Event::Time(_) => {}
        }
    }

    pub(super) fn report(&self, part: &Part<details::Nmea>) {
        part.update(|input| {
            input.skipped =
                self.skipped.iter().map(|(&reason, &count)| (reason.into(), count)).collect();
            input.connections = self.connections;
            input.bytes = self.bytes;
            input.sentences = self.sentences;
            input.fixes = self.fixes;
            input.messages = self.messages;
        });
    }
}
