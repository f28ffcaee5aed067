//! The lines of one input, turned into events.

use std::time::Duration;

use super::context::BareNumbers;
use super::navigation::{self, Navigation};
use super::scan::{Found, Scan};
use super::sentence::Sentence;
use super::vdm::{Arrival, Fragment, Joiner};
use super::{Context, Event, ReceiverStamp, Skip, Stamp, stamp};
use crate::dsc::{SentenceError, SentenceJoiner};
use crate::{Channel, Message, Payload, Reception};

/// How long a call waits for its DSE, which is more than one tick of a log's clock. A DSE is the
/// radio's very next sentence, but a multiplexer puts others between the two.
const DSE_WAIT: Duration = Duration::from_millis(1500);
/// For how many sentences a call waits for its DSE, since a log may have no times.
const DSE_WAIT_SENTENCES: u64 = 200;

/// Turns lines into events. Use one for each input: fragments, expansions and dates are joined
/// within it. Each method that emits has a form that also gives each event's [`Context`].
#[derive(Debug, Default)]
pub struct Decoder {
    channel: Option<Channel>,
    fragments: Joiner,
    calls: SentenceJoiner,
    /// The arrival of the call that awaits its DSE.
    called: Option<Arrival>,
    /// The context of that call's sentence.
    call_context: Context,
    /// The stamp of a `$PGHP` line, which is for the next sentence.
    next_stamp: Option<ReceiverStamp>,
    /// The stamp of an unfinished message. Often only its first fragment has one.
    fragment_stamp: Option<ReceiverStamp>,
    bare_numbers: BareNumbers,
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
        self.line_in_context(line, now, &mut |event, _| emit(event));
    }

    pub fn line_in_context(
        &mut self,
        line: &[u8],
        now: Duration,
        emit: &mut impl FnMut(Event, &Context),
    ) {
        self.expire_in_context(now, emit);
        let line = super::trim(line);
        if matches!(line, [] | [b'#', ..]) {
            return;
        }
        let (mut is_nmea, mut in_debris) = (false, false);
        for found in Scan(line) {
            is_nmea = true;
            // A garbled sentence may have any number of starts in it, and counts once.
            let was_in_debris = std::mem::replace(&mut in_debris, found.is_err());
            match found {
                Ok(found) => self.read(&found, now, emit),
                Err(skip) if !was_in_debris => emit(Event::Skipped(skip), &Context::default()),
                Err(_) => {}
            }
        }
        if !is_nmea {
            emit(Event::Skipped(Skip::NotNmea), &Context::default());
        }
        self.report_orphans(emit);
    }

    /// When to call [`Self::expire`], if no line comes first.
    pub fn deadline(&self) -> Option<Duration> {
        self.called.map(|called| called.now.saturating_add(DSE_WAIT))
    }

    /// Gives the final copy of a call whose DSE is overdue.
    pub fn expire(&mut self, now: Duration, emit: &mut impl FnMut(Event)) {
        self.expire_in_context(now, &mut |event, _| emit(event));
    }

    pub fn expire_in_context(&mut self, now: Duration, emit: &mut impl FnMut(Event, &Context)) {
        let passed = |called: Arrival| self.sentences - called.sentence > DSE_WAIT_SENTENCES;
        if self.deadline().is_some_and(|due| now >= due) || self.called.is_some_and(passed) {
            self.flush_in_context(emit);
        }
    }

    /// Gives the final copy of any call that awaits its DSE.
    pub fn flush(&mut self, emit: &mut impl FnMut(Event)) {
        self.flush_in_context(&mut |event, _| emit(event));
    }

    pub fn flush_in_context(&mut self, emit: &mut impl FnMut(Event, &Context)) {
        self.called = None;
        self.calls.flush(&mut |reception| emit(Event::Heard(reception), &self.call_context));
    }

    /// The input has ended or broken, so nothing that follows is joined to what came before.
    pub fn finish(&mut self, emit: &mut impl FnMut(Event)) {
        self.finish_in_context(&mut |event, _| emit(event));
    }

    pub fn finish_in_context(&mut self, emit: &mut impl FnMut(Event, &Context)) {
        self.flush_in_context(emit);
        self.fragments.abandon_all();
        self.report_orphans(emit);
    }

    /// The count of sentences with a right checksum, of any kind.
    pub fn sentences(&self) -> u64 {
        self.sentences
    }

    fn read(&mut self, found: &Found, now: Duration, emit: &mut impl FnMut(Event, &Context)) {
        self.sentences += 1;
        let sentence = &found.sentence;
        let stamp = self.receiver_stamp(found);
        let mut context = Context {
            talker: sentence.address().first_chunk().copied().unwrap_or_default(),
            stamp: stamp.or(self.next_stamp),
            ..Context::default()
        };
        self.next_stamp = stamp.filter(|_| sentence.address() == b"PGHP");
        if !found.before.is_empty()
            && let Some(logged) = stamp::logger(found.before)
        {
            emit(Event::Time(logged), &context);
        }
        let stamp = stamp.map(ReceiverStamp::as_written);
        if let Some(received) = stamp {
            emit(Event::Time(Stamp::Receiver(received)), &context);
        }

        let arrival = Arrival { now, stamp, sentence: self.sentences };
        let read = match sentence.formatter() {
            b"VDM" | b"VDO" => self.vdm(found, arrival, context, emit),
            b"DSC" | b"DSE" => self.dsc(sentence, arrival, context, emit),
            _ => {
                let read = self.navigation.read(sentence, &mut |event| {
                    emit(event, &navigation::context(sentence, None, context));
                });
                context = navigation::context(sentence, read.err(), context);
                read
            }
        };
        if let Err(skip) = read {
            emit(Event::Skipped(skip), &context);
        }
    }

    fn receiver_stamp(&mut self, found: &Found) -> Option<ReceiverStamp> {
        if found.sentence.address() == b"PGHP" {
            return stamp::gatehouse(&found.sentence).map(ReceiverStamp::Date);
        }
        if found.tags.time.is_some() || found.after.is_empty() {
            return found.tags.time.map(ReceiverStamp::Date);
        }
        let date = stamp::trailer(found.after)?;
        if stamp::is_bare_number(found.after) {
            Some(self.bare_numbers.judge(date))
        } else {
            Some(ReceiverStamp::Date(date))
        }
    }

    fn vdm(
        &mut self,
        found: &Found,
        arrival: Arrival,
        mut context: Context,
        emit: &mut impl FnMut(Event, &Context),
    ) -> Result<(), Skip> {
        let fragment = Fragment::parse(&found.sentence)?;
        let joined;
        let armoured = if fragment.is_whole() {
            fragment.armoured
        } else {
            self.fragment_stamp = context.stamp.or(self.fragment_stamp);
            let Some(whole) = self.fragments.add(&fragment, &found.tags, arrival) else {
                return Ok(());
            };
            context.stamp = self.fragment_stamp.take();
            joined = whole;
            &joined
        };
        if armoured.is_empty() {
            return Err(Skip::EmptyPayload);
        }
        let payload =
            Payload::from_armoured(armoured, fragment.fill).map_err(|_| Skip::BadField)?;
        let message = Message::from_payload(payload).map_err(|_| Skip::BadMessage)?;
        context.is_vdo = fragment.is_own();
        if context.is_vdo
            && let Some(own) = navigation::own_report(&message)
        {
            emit(Event::Own(own), &context);
        }
        emit(
            Event::Heard(Reception::clean(message, self.channel.or(fragment.channel()))),
            &context,
        );
        Ok(())
    }

    fn dsc(
        &mut self,
        sentence: &Sentence,
        arrival: Arrival,
        context: Context,
        emit: &mut impl FnMut(Event, &Context),
    ) -> Result<(), Skip> {
        // The first final copy is that of the call that was waiting.
        let mut waiting = self.called.map(|_| self.call_context);
        let heard = &mut |reception: Reception| {
            let context = waiting.take_if(|_| !reception.provisional).unwrap_or(context);
            if reception.provisional {
                self.call_context = context;
            }
            emit(Event::Heard(reception), &context);
        };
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

    fn report_orphans(&mut self, emit: &mut impl FnMut(Event, &Context)) {
        for _ in 0..self.fragments.take_orphans() {
            emit(Event::Skipped(Skip::OrphanFragment), &Context::default());
        }
    }
}
