//! What goes next, and on which connection.

use tokio::time::Instant;

use super::{PUBLISH_HEADER_BYTES, Session};
use crate::mqtt::Uplink;
use crate::mqtt::batch::{self, Batcher};
use crate::mqtt::client::{Client, Limits};
use crate::mqtt::connection::Connection;
use crate::mqtt::failure::Failure;
use crate::mqtt::message::{Message, MessageKind};
use crate::mqtt::pool::Index;
use crate::mqtt::refusals::Reason;
use crate::outbox::{Class, SendOutcome};

/// The alerts that may be on the link whatever the window is, so that one which the broker ignores
/// holds up no other.
const MIN_ALERTS_ON_LINK: usize = 2;

impl Session<'_> {
    /// Sends all that may go now.
    pub(super) fn fill(&mut self, now: Instant) -> Result<(), Failure> {
        while self.window.next_send() <= now {
            let is_probe = self.probe_due().is_some_and(|due| due <= now);
            if is_probe {
                self.probed = Some(now);
            }
            let chosen = if is_probe { self.choose_probe(now) } else { self.choose(now) };
            match chosen {
                Some((index, message)) => self.send(index, message, now)?,
                None if is_probe => {}
                None => break,
            }
        }
        Ok(())
    }

    pub(super) fn status_due(&self) -> Instant {
        self.link.status.due(!self.link.meter.allows(Class::Safety))
    }

    /// When to send one message beyond the window. If the broker answers that one, it is ignoring
    /// those before it, and the link is sound. The wait doubles while the silence lasts.
    pub(super) fn probe_due(&self) -> Option<Instant> {
        let since = self.pool.main().silent_since()?;
        let last = self.probed.map_or(since, |probed| probed.max(since));
        Some(last + self.window.patience().max(last - since))
    }

    fn choose_probe(&mut self, now: Instant) -> Option<(Index, Message)> {
        let main = self.pool.main();
        let (free_slots, has_alert) = (main.free_slots(), main.oldest_alert().is_some());
        if self.has_slot_for_alert()
            && let Some(alert) = self.take_alert()
        {
            return Some((Index::MAIN, alert));
        }
        // The last slot stays free for an alert.
        if free_slots < 2 {
            return None;
        }
        let mut probe = self.take_result_or_status(now).or_else(|| self.take_traffic(0, now));
        if probe.is_none() && has_alert {
            self.link.status.want_now();
            probe = self.take_result_or_status(now);
        }
        Some((Index::MAIN, probe?))
    }

    fn choose(&mut self, now: Instant) -> Option<(Index, Message)> {
        let bytes = self.pool.on_link().map(|flight| flight.bytes).sum();
        if self.one_at_a_time > 0 && bytes > 0 {
            return None;
        }
        if self.has_room_for_alert(now)
            && let Some(alert) = self.take_alert()
        {
            return Some((Index::MAIN, alert));
        }
        // An incident's next event follows its last one's answer, and should find the link empty.
        let patience = self.window.patience();
        let awaits_alert = self.pool.main().oldest_alert().is_some_and(|it| now < it.0 + patience);
        if awaits_alert || !self.window.has_room(bytes, now) {
            return None;
        }
        if self.pool.main_has_room()
            && let Some(message) = self.take_result_or_status(now)
        {
            return Some((Index::MAIN, message));
        }
        let message = self.take_traffic(bytes, now)?;
        let Some(index) = self.pool.choose_for(&message) else {
            self.waiting = Some(message);
            self.open_extras(now);
            return None;
        };
        Some((index, message))
    }

    /// An alert waits for no traffic. Strangers' alerts keep to the window among themselves, so
    /// that own crew's waits behind no flood of them.
    fn has_room_for_alert(&mut self, now: Instant) -> bool {
        let alerts = self.pool.on_link().filter(|it| it.message.kind == MessageKind::Alert);
        let (count, bytes) = alerts.fold((0, 0), |(count, sum), it| (count + 1, sum + it.bytes));
        let fits = count < MIN_ALERTS_ON_LINK || self.window.has_room(bytes, now);
        self.has_slot_for_alert() && (fits || self.link.outbox.next_alert_is_own_crew())
    }

    /// The last slot is for own crew, unless it is the only one.
    fn has_slot_for_alert(&self) -> bool {
        let main = self.pool.main();
        match main.free_slots() {
            0 => false,
            1 => main.limits.in_flight == 1 || self.link.outbox.next_alert_is_own_crew(),
            _ => true,
        }
    }

    fn take_alert(&mut self) -> Option<Message> {
        self.link.outbox.take_alert().map(|alert| Message::stored(MessageKind::Alert, alert))
    }

    fn take_result_or_status(&mut self, now: Instant) -> Option<Message> {
        let Uplink { refusals, results, .. } = &mut *self.link;
        if let Some(result) = results.pop_front_if(|_| !refusals.is_paused(MessageKind::Result)) {
            return Some(Message::result(result));
        }
        if self.status_due() > now {
            return None;
        }
        // A paused status is taken and dropped, so that it does not stay due.
        let link_works = self.link.lasting_fault().is_none();
        let status = self.link.status.take(link_works)?;
        (!self.link.refusals.is_paused(MessageKind::Status)).then(|| Message::status(&status))
    }

    /// The next traffic, to follow `bytes` that are on the link.
    fn take_traffic(&mut self, bytes: usize, now: Instant) -> Option<Message> {
        if let Some(waiting) = self.waiting.take() {
            return Some(waiting);
        }
        // While the broker refuses batches, what they would carry goes singly.
        let batching = self.batcher.is_some() && !self.link.refusals.is_paused(MessageKind::Batch);
        if !batching {
            self.return_gathered();
        }
        let Uplink { outbox, meter, .. } = &*self.link;
        let goes_alone = |class| meter.allows(class) && !(batching && Batcher::carries(class));
        if let Some(lease) = outbox.take_traffic(goes_alone) {
            return Some(Message::stored(MessageKind::Traffic, lease));
        }
        // A batch takes seconds on a slow link, so it follows another only if the whole of it fits.
        let fits = bytes == 0 || self.window.has_room(bytes + batch::TYPICAL_PACKED_BYTES, now);
        let batcher = self.batcher.as_mut().filter(|_| fits && batching)?;
        batcher.take(outbox, |class| meter.allows(class), now).map(Message::batch)
    }

    /// Gives the outbox back what was gathered for a batch.
    pub(super) fn return_gathered(&mut self) {
        for lease in self.batcher.iter_mut().flat_map(Batcher::take_gathered) {
            self.link.outbox.settle(&lease.ticket, SendOutcome::Unknown);
        }
    }

    fn open_extras(&mut self, now: Instant) {
        let link = &*self.link;
        let Some(round_trip) = self.window.round_trip() else { return };
        if !link.extra_pause.is_over(now) {
            return;
        }
        for extra in 0..self.pool.extras_wanted(round_trip, link.config.connections()) {
            let config = link.config.for_extra_connection(link.vessel, extra + 2);
            let client = Client::new(&config, link.vessel, &link.topics, self.credentials.clone());
            self.pool.add(Connection::new(client, Limits::NOT_CONNECTED, now));
            self.extras_opened = Some(now);
        }
    }

    fn send(&mut self, index: Index, mut message: Message, now: Instant) -> Result<(), Failure> {
        self.window.sent(now);
        let topic = self.link.topics.full(&message.topic);
        let bytes = PUBLISH_HEADER_BYTES + topic.len() + message.payload.len();
        // A long packet has one more byte of length.
        let stated = self.pool.get(index).limits.packet_bytes;
        if bytes >= stated || self.link.refusals.is_too_large(message.kind, bytes) {
            self.refuse_on(index, message, &Reason::TooLarge { bytes });
            return Ok(());
        }
        self.went_alone = self.one_at_a_time > 0;
        self.one_at_a_time = self.one_at_a_time.saturating_sub(1);
        self.link.meter.sent(bytes, self.link.clock.now());
        message.retain &= self.link.config.retain;
        match self.pool.get(index).publish(message, topic, bytes, now) {
            Ok(()) => Ok(()),
            Err(failure) => self.fail(index, failure),
        }
    }
}
