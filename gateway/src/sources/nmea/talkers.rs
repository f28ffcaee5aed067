//! The devices behind one input: one on a stream, and perhaps several on a UDP port.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use mobridge_model::input::Sourced;
use mobridge_protocols::Channel;
use mobridge_protocols::nmea::{Context, Decoder, Event, SentenceSplitter, Skip, TooLong};

use super::counters::Counters;

/// The most senders tracked on one input. The one heard longest ago is dropped.
const MAX_TALKERS: usize = 16;
/// A sentence that lacks only its line end is read after this pause.
const LINE_END_WAIT: Duration = Duration::from_millis(200);

/// Decodes each sender's bytes separately. It does no I/O, and is handed the time.
pub(super) struct Talkers {
    name: Arc<str>,
    channel: Option<Channel>,
    talkers: Vec<Talker>,
    pub decoded: Decoded,
}

/// The inputs still to be delivered, and the running counts.
#[derive(Default)]
pub(super) struct Decoded {
    pub inputs: Vec<Sourced>,
    pub counters: Counters,
}

struct Talker {
    sender: Option<IpAddr>,
    name: Arc<str>,
    lines: SentenceSplitter,
    decoder: Decoder,
    last_received: Duration,
}

impl Talkers {
    pub(super) fn new(name: Arc<str>, channel: Option<Channel>) -> Self {
        Self { name, channel, talkers: Vec::new(), decoded: Decoded::default() }
    }

    pub(super) fn push(&mut self, sender: Option<IpAddr>, bytes: &[u8], now: Duration) {
        let at = self.talkers.iter().position(|talker| talker.sender == sender);
        let at = at.unwrap_or_else(|| self.add_talker(sender));
        let talker = &mut self.talkers[at];
        let decoded = &mut self.decoded;
        talker.last_received = now;
        let Talker { lines, decoder, name, .. } = talker;
        lines.push(bytes, &mut |_, line| decoded.decode(decoder, name, line, now));
        // Most senders of datagrams leave out the line end, and a few split lines anywhere.
        if sender.is_some() && talker.lines.ends_in_checksum() {
            talker.end_line(decoded);
        }
    }

    /// When to call [`Self::expire`].
    pub(super) fn deadline(&self) -> Option<Duration> {
        let deadlines = |talker: &Talker| [talker.line_deadline(), talker.decoder.deadline()];
        self.talkers.iter().flat_map(deadlines).flatten().min()
    }

    pub(super) fn expire(&mut self, now: Duration) {
        for talker in &mut self.talkers {
            if talker.line_deadline().is_some_and(|due| now >= due) {
                talker.end_line(&mut self.decoded);
            }
            talker.decoder.expire_in_context(now, &mut |event, context| {
                self.decoded.add(event, context, &talker.name)
            });
        }
    }

    /// The bytes of lines that have not ended.
    pub(super) fn unfinished(&self) -> usize {
        self.talkers.iter().map(|talker| talker.lines.unfinished()).sum()
    }

    /// Decodes whatever is left when the link ends.
    pub(super) fn finish(&mut self) {
        for talker in self.talkers.drain(..) {
            talker.finish(&mut self.decoded);
        }
    }

    fn add_talker(&mut self, sender: Option<IpAddr>) -> usize {
        if self.talkers.len() == MAX_TALKERS {
            let stalest = (0..MAX_TALKERS).min_by_key(|&at| self.talkers[at].last_received);
            self.talkers.remove(stalest.unwrap_or(0)).finish(&mut self.decoded);
        }
        // Two senders to one port are two receivers, whose copies of a frame are duplicates.
        let name = match sender {
            Some(sender) if !self.talkers.is_empty() => format!("{}@{sender}", self.name).into(),
            _ => self.name.clone(),
        };
        let lines = SentenceSplitter::default();
        let decoder = Decoder::new(self.channel);
        self.talkers.push(Talker { sender, name, lines, decoder, last_received: Duration::ZERO });
        self.talkers.len() - 1
    }
}

impl Talker {
    fn line_deadline(&self) -> Option<Duration> {
        self.lines.ends_in_checksum().then(|| self.last_received + LINE_END_WAIT)
    }

    fn end_line(&mut self, decoded: &mut Decoded) {
        let Self { lines, decoder, name, last_received, .. } = self;
        lines.finish(&mut |_, line| decoded.decode(decoder, name, line, *last_received));
    }

    fn finish(mut self, decoded: &mut Decoded) {
        self.end_line(decoded);
        self.decoder
            .finish_in_context(&mut |event, context| decoded.add(event, context, &self.name));
    }
}

impl Decoded {
    fn decode(
        &mut self,
        decoder: &mut Decoder,
        receiver: &Arc<str>,
        line: Result<&[u8], TooLong>,
        now: Duration,
    ) {
        let before = decoder.sentences();
        match line {
            Ok(line) => decoder.line_in_context(line, now, &mut |event, context| {
                self.add(event, context, receiver)
            }),
            Err(TooLong) => self.add(Event::Skipped(Skip::TooLong), &Context::default(), receiver),
        }
        self.counters.sentences += decoder.sentences() - before;
    }

    fn add(&mut self, event: Event, context: &Context, receiver: &Arc<str>) {
        self.counters.count(&event);
        self.inputs.extend(Sourced::from_nmea(event, context, receiver));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sources::inputs::tests::MOB;

    fn sender(number: u8) -> Option<IpAddr> {
        Some([127, 0, 0, number].into())
    }

    fn receivers(talkers: &Talkers) -> Vec<&str> {
        let names = talkers.decoded.inputs.iter().filter_map(|input| match input {
            Sourced::Heard(heard, _) => Some(&*heard.receiver),
            Sourced::Own(_) => None,
        });
        names.collect()
    }

    #[test]
    fn two_senders_to_one_port_keep_their_own_lines_and_names() {
        let mut talkers = Talkers::new("udp".into(), None);
        for piece in [&MOB[..20], &MOB[20..]] {
            talkers.push(sender(1), piece, Duration::ZERO);
            talkers.push(sender(2), piece, Duration::ZERO);
        }
        assert_eq!(receivers(&talkers), ["udp", "udp@127.0.0.2"]);
    }

    #[test]
    fn any_number_of_senders_are_all_heard_in_bounded_memory() {
        let mut talkers = Talkers::new("udp".into(), None);
        for number in 1..=100 {
            talkers.push(sender(number), MOB, Duration::from_secs(number.into()));
        }
        assert_eq!((receivers(&talkers).len(), talkers.talkers.len()), (100, MAX_TALKERS));
    }

    #[test]
    fn a_sentence_with_no_line_end_is_read_after_a_pause_and_only_once() {
        let mut talkers = Talkers::new("tcp".into(), None);
        talkers.push(None, MOB.trim_ascii_end(), Duration::ZERO);
        assert_eq!((receivers(&talkers).len(), talkers.deadline()), (0, Some(LINE_END_WAIT)));
        talkers.expire(LINE_END_WAIT);
        assert_eq!((receivers(&talkers).len(), talkers.deadline()), (1, None));
        talkers.push(None, b"\r\n", LINE_END_WAIT);
        assert_eq!(receivers(&talkers).len(), 1);
    }

    #[test]
    fn a_busy_stream_with_no_line_ends_at_all_loses_and_delays_nothing() {
        let mut talkers = Talkers::new("tcp".into(), None);
        for count in 0..500 {
            let now = Duration::from_millis(20) * count;
            talkers.push(None, MOB.trim_ascii_end(), now);
            talkers.expire(now);
            assert!(receivers(&talkers).len() >= count as usize);
        }
    }
}
