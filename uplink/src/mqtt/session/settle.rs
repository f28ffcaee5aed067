//! What becomes of each message, by the broker's answer, its silence or its hanging up.

use mobridge_model::health::{BrokerFailure, Cause};
use tokio::time::Instant;

use super::Session;
use crate::mqtt::client::PacketId;
use crate::mqtt::failure::{Failure, FailureKind};
use crate::mqtt::message::{Message, MessageKind};
use crate::mqtt::pool::{ALERT_SLOTS, Index};
use crate::mqtt::refusals::Reason;
use crate::mqtt::twin::Closing;
use crate::outbox::SendOutcome;

impl Session<'_> {
    pub(super) fn answered(&mut self, index: Index, packet: PacketId, refusal: Option<String>) {
        let now = Instant::now();
        let Some(flight) = self.pool.get(index).answered(packet, now) else { return };
        self.window.acknowledged(flight.bytes, flight.sent, now);
        let message = flight.message;
        if let Some(why) = refusal {
            self.refuse_on(index, message, &Reason::Denied(why));
            return;
        }
        self.progressed |= !message.tickets.is_empty();
        self.link.part.update(|mqtt| mqtt.delivered += message.tickets.len() as u64);
        let ended_fault = self.link.refusals.accepted(&message);
        self.settle(message, SendOutcome::Accepted);
        if !std::mem::replace(&mut self.acknowledged, true) && !ended_fault {
            // The `status` that goes on connecting says this already.
            let had_news = self.link.status.has_news();
            self.update_health();
            if !had_news {
                self.link.status.forget_news();
            }
        } else if ended_fault {
            self.update_health();
        }
    }

    /// Gives up the messages that the broker has passed over for too long.
    pub(super) fn abandon_overtaken(&mut self, now: Instant) {
        let patience = self.window.patience();
        loop {
            let is_due = |at| at <= now;
            let due = self.pool.iter().find(|(_, it)| it.abandon_at(patience).is_some_and(is_due));
            let Some((index, _)) = due else { return };
            if let Some(flight) = self.pool.get(index).abandon() {
                self.refuse_on(index, flight.message, &Reason::Unanswered);
            }
        }
    }

    /// The fault that ended the main connection. If a message caused it, that one is set aside.
    pub(super) fn explain(&mut self, failure: Failure) -> Cause {
        let now = Instant::now();
        let was_closed = matches!(failure.kind, FailureKind::HungUp | FailureKind::TakenOver);
        let patience = self.window.patience();
        if was_closed && self.extras_opened.is_some_and(|opened| now - opened < patience) {
            self.link.extra_pause.displaced_main(now);
            return failure.into_cause(&self.link.config);
        }
        let is_idle = self.pool.on_link().next().is_none();
        if let Some(refusal) = self.refusal_behind(&failure, now) {
            self.link.twin.clear();
            let failure = Failure::new(BrokerFailure::Refused, refusal.to_string());
            return failure.into_cause(&self.link.config);
        }
        match failure.kind {
            FailureKind::TakenOver => self.link.twin.closed(Closing::TakenOver),
            FailureKind::HungUp if is_idle => self.link.twin.closed(Closing::Idle),
            FailureKind::HungUp if self.acknowledged => self.link.twin.closed(Closing::Busy),
            FailureKind::HungUp => {}
            _ => self.link.twin.clear(),
        }
        self.link.twin_fault().unwrap_or_else(|| failure.into_cause(&self.link.config))
    }

    fn refusal_behind(&mut self, failure: &Failure, now: Instant) -> Option<Cause> {
        let main = self.pool.get(Index::MAIN);
        let (flight, reason) = match failure.kind {
            FailureKind::TooLarge => return self.refuse_too_large(),
            FailureKind::HungUp => {
                let refusals = &mut self.link.refusals;
                if let Some(cause) = refusals.take_hang_up_cause(now) {
                    return Some(cause);
                }
                let suspects = main.on_link().count();
                let is_found = self.went_alone && suspects == 1;
                let flight =
                    main.take_next_due_if(|it| refusals.hung_up_on(it, suspects, is_found))?;
                (flight, Reason::HungUp)
            }
            // With so few slots, no later message could show that the link was sound.
            FailureKind::Unanswered if main.limits.in_flight <= ALERT_SLOTS => {
                (main.take_next_due_if(|_| true)?, Reason::Unanswered)
            }
            _ => return None,
        };
        Some(self.refuse_at_close(flight.message, &reason))
    }

    /// The broker has closed a connection over a message's size, without saying which message. The
    /// largest on the link is too large for certain.
    fn refuse_too_large(&mut self) -> Option<Cause> {
        let flight = self.pool.get(Index::MAIN).take_largest()?;
        self.link.refusals.found_too_large(flight.message.kind, flight.bytes);
        Some(self.refuse_at_close(flight.message, &Reason::TooLarge { bytes: flight.bytes }))
    }

    fn refuse_at_close(&mut self, message: Message, reason: &Reason) -> Cause {
        // Traffic may be refused without end, and must not keep the reconnecting fast.
        self.progressed |= message.kind != MessageKind::Traffic;
        self.link.refusals.keep_pauses();
        self.refuse(message, reason)
    }

    /// Deals with a message that an open connection does not take.
    pub(super) fn refuse_on(&mut self, index: Index, message: Message, reason: &Reason) {
        if index == Index::MAIN {
            self.refuse(message, reason);
            self.update_health();
        } else {
            self.give_up_extras(reason);
            self.settle(message, SendOutcome::Unknown);
        }
    }

    /// Records that the broker does not take a message. Returns the cause in full.
    fn refuse(&mut self, message: Message, reason: &Reason) -> Cause {
        let topic = self.link.topics.full(&message.topic);
        let cause = Cause::BrokerRefusesTopic { topic, error: reason.to_string() };
        self.link.part.update(|mqtt| mqtt.refused += 1);
        let outcome = self.link.refusals.refused(&message, reason, cause.clone(), Instant::now());
        self.settle(message, outcome);
        cause
    }

    pub(super) fn settle(&mut self, message: Message, outcome: SendOutcome) {
        for ticket in &message.tickets {
            self.link.outbox.settle(ticket, outcome);
        }
        let Some(result) = message.result else { return };
        match outcome {
            SendOutcome::Accepted => {}
            SendOutcome::SetAside => self.link.results.push_back(result),
            SendOutcome::Refused | SendOutcome::Unknown => self.link.results.push_front(result),
        }
    }
}
