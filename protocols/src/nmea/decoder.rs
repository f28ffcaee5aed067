//! The lines of one input, turned into events.

use std::time::Duration;

use jiff::Timestamp;

use super::navigation::{self, Navigation};
use super::scan::{Found, Scan};
use super::sentence::Sentence;
use super::vdm::{Arrival, Fragment, Joiner};
use super::{Event, Skip, Stamp, stamp};
use crate::dsc::{SentenceError, SentenceJoiner};
use crate::{Channel, Message, Payload, Reception};

/// How long a call waits for its DSE, which is more than one tick of a log's clock. A DSE is the
/// radio's very next sentence, but a multiplexer puts others between the two.
const DSE_WAIT: Duration = Duration::from_millis(1500);
/// For how many sentences a call waits for its DSE, since a log may have no times.
const DSE_WAIT_SENTENCES: u64 = 200;

/// Turns lines into events. Use one for each input: fragments, expansions and dates are joined
/// within it.
#[derive(Debug, Default)]
pub struct Decoder {
    channel: Option<Channel>,
    fragments: Joiner,
    calls: SentenceJoiner,
    /// The arrival of the call that awaits its DSE.
    called: Option<Arrival>,
    navigation: Navigation,
    sentences: u64,
}

impl Decoder {
    /// A `channel` overrides the letter in VDM sentences, which have none for channel 2006.
    pub fn new(channel: Option<Channel>) -> Self {
        // A VHF radio with an AIS receiver prints both kinds of sentence.
        Self { channel: channel.filter(|&channel| channel != Channel::Dsc), ..Self::default() }
    }

    /// Decodes one line. `now` is any clock that does not step back. It may stand still.
    pub fn line(&mut self, line: &[u8], now: Duration, emit: &mut impl FnMut(Event)) {
        self.expire(now, emit);
        let line = super::trim(line);
        if matches!(line, [] | [b'#', ..]) {
            return;
        }
        let (mut is_nmea, mut in_debris) = (false, false);
        for found in Scan(line) {
            is_nmea = true;
            // A garbled sentence may have any number of starts in it, and counts once.
            let was_in_debris = std::mem::replace(&mut in_debris, found.is_err());
            match found.and_then(|found| self.read(&found, now, emit)) {
                Err(skip) if !(was_in_debris && in_debris) => emit(Event::Skipped(skip)),
                _ => {}
            }
        }
        if !is_nmea {
            emit(Event::Skipped(Skip::NotNmea));
        }
        self.report_orphans(emit);
    }

    /// When to call [`Self::expire`], if no line comes first.
    pub fn deadline(&self) -> Option<Duration> {
        self.called.map(|called| called.now.saturating_add(DSE_WAIT))
    }

    /// Gives the final copy of a call whose DSE is overdue.
    pub fn expire(&mut self, now: Duration, emit: &mut impl FnMut(Event)) {
        let passed = |called: Arrival| self.sentences - called.sentence > DSE_WAIT_SENTENCES;
        if self.deadline().is_some_and(|due| now >= due) || self.called.is_some_and(passed) {
            self.flush(emit);
        }
    }

    /// Gives the final copy of any call that awaits its DSE.
    pub fn flush(&mut self, emit: &mut impl FnMut(Event)) {
        self.called = None;
        self.calls.flush(&mut |reception| emit(Event::Heard(reception)));
    }

    /// The input has ended or broken, so nothing that follows is joined to what came before.
    pub fn finish(&mut self, emit: &mut impl FnMut(Event)) {
        self.flush(emit);
        self.fragments.abandon_all();
        self.report_orphans(emit);
    }

    /// The count of sentences with a right checksum, of any kind.
    pub fn sentences(&self) -> u64 {
        self.sentences
    }

    fn read(
        &mut self,
        found: &Found,
        now: Duration,
        emit: &mut impl FnMut(Event),
    ) -> Result<(), Skip> {
        self.sentences += 1;
        let stamp = announce_time(found, emit);
        let arrival = Arrival { now, stamp, sentence: self.sentences };
        match found.sentence.formatter() {
            b"VDM" | b"VDO" => self.vdm(found, arrival, emit),
            b"DSC" | b"DSE" => self.dsc(&found.sentence, arrival, emit),
            _ => self.navigation.read(&found.sentence, emit),
        }
    }

    fn vdm(
        &mut self,
        found: &Found,
        arrival: Arrival,
        emit: &mut impl FnMut(Event),
    ) -> Result<(), Skip> {
        let fragment = Fragment::parse(&found.sentence)?;
        let joined;
        let armoured = if fragment.is_whole() {
            fragment.armoured
        } else {
            let Some(whole) = self.fragments.add(&fragment, &found.tags, arrival) else {
                return Ok(());
            };
            joined = whole;
            &joined
        };
        if armoured.is_empty() {
            return Err(Skip::EmptyPayload);
        }
        let payload =
            Payload::from_armoured(armoured, fragment.fill).map_err(|_| Skip::BadField)?;
        let message = Message::from_payload(payload).map_err(|_| Skip::BadMessage)?;
        if fragment.is_own()
            && let Some(own) = navigation::own_report(&message)
        {
            emit(Event::Own(own));
        }
        emit(Event::Heard(Reception::clean(message, self.channel.or(fragment.channel()))));
        Ok(())
    }

    fn dsc(
        &mut self,
        sentence: &Sentence,
        arrival: Arrival,
        emit: &mut impl FnMut(Event),
    ) -> Result<(), Skip> {
        let heard = &mut |reception| emit(Event::Heard(reception));
        let read = match sentence.formatter() {
            b"DSC" => self.calls.dsc(sentence.fields(), heard),
            _ => self.calls.dse(sentence.fields(), heard),
        };
        self.called = self.calls.is_waiting().then_some(arrival);
        read.map_err(|error| match error {
            SentenceError::Format | SentenceError::Sender => Skip::BadField,
            SentenceError::StrayExpansion => Skip::StrayExpansion,
        })
    }

    fn report_orphans(&mut self, emit: &mut impl FnMut(Event)) {
        for _ in 0..self.fragments.take_orphans() {
            emit(Event::Skipped(Skip::OrphanFragment));
        }
    }
}

/// Emits the times on a sentence's line, and returns the receiver's.
fn announce_time(found: &Found, emit: &mut impl FnMut(Event)) -> Option<Timestamp> {
    if !found.before.is_empty()
        && let Some(stamp) = stamp::logger(found.before)
    {
        emit(Event::Time(stamp));
    }
    let received = match found.sentence.address() {
        b"PGHP" => stamp::gatehouse(&found.sentence),
        _ if found.after.is_empty() => found.tags.time,
        _ => found.tags.time.or_else(|| stamp::trailer(found.after)),
    }?;
    emit(Event::Time(Stamp::Receiver(received)));
    Some(received)
}
