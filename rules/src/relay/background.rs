//! What else the card is used for: tests on demand and position reports. Both go only as short
//! messages, and only when there is no incident.

use std::time::Duration;

use mobridge_protocols::Position;
use mobridge_protocols::beidou::{CardId, Content, Incoming, Outcome, Refusal};

use super::attempt::may_have_left;
use super::card::CardState;
use super::compose::Composer;
use super::link_check::{Test, TestRefused, TestResult};
use super::settings::Settings;
use crate::progress::Obstacle;
use crate::time::{Mono, Now};

/// The time allowed for a test to leave once the card is free, and again for its echo to come back.
const TEST_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Debug)]
pub(super) struct BackgroundJobs {
    test: Option<RunningTest>,
    report_interval: Option<Duration>,
    report_to: CardId,
    /// When the next position report is due; `None` while MQTT is up.
    report_due: Option<Mono>,
}

#[derive(Debug)]
struct RunningTest {
    test: Test,
    step: TestStep,
    /// The loopback's text, which no earlier one had.
    text: String,
    give_up_at: Mono,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum TestStep {
    Waiting,
    InFlight,
    AwaitingEcho,
}

impl BackgroundJobs {
    pub(super) fn new(config: &Settings) -> Self {
        let minutes = config.position_report_minutes;
        Self {
            test: None,
            report_interval: minutes.map(|minutes| Duration::from_secs(u64::from(minutes) * 60)),
            report_to: config.position_report_recipient.unwrap_or(config.recipient),
            report_due: None,
        }
    }

    /// Notes whether MQTT is up. The first report comes one period into an outage, so a flapping
    /// link costs nothing.
    pub(super) fn uplink(&mut self, up: bool, now: Mono) {
        let first = self.report_interval.map(|every| now + every);
        self.report_due = if up { None } else { self.report_due.or(first) };
    }

    pub(super) fn start_test(
        &mut self,
        test: Test,
        card: &CardState,
        now: Mono,
    ) -> Result<(), TestRefused> {
        if self.test.is_some() {
            return Err(TestRefused::Running);
        }
        if !card.is_ready() {
            return Err(TestRefused::NoCard);
        }
        let text = format!("mobridge loopback {}", (now - Mono::ZERO).as_millis());
        let give_up_at = now + card.interval() + TEST_TIMEOUT;
        self.test = Some(RunningTest { test, step: TestStep::Waiting, text, give_up_at });
        Ok(())
    }

    pub(super) fn abort_test(&mut self) -> Option<TestResult> {
        self.finish(false, "it gave way to an incident")
    }

    pub(super) fn due(&self, card: &CardState, composer: &Composer) -> Option<Mono> {
        let due = match &self.test {
            Some(running) => (running.step == TestStep::Waiting).then_some(Mono::ZERO),
            // Only a position taken since the report fell due, so a dead GNSS reports nothing.
            None => self.report_due.filter(|&due| composer.own.is_some_and(|own| own.at >= due)),
        };
        due.filter(|_| card.is_ready())
    }

    pub(super) fn next(
        &mut self,
        card: &CardState,
        composer: &Composer,
        now: Now,
    ) -> Option<Content> {
        let Some(running) = &mut self.test else {
            let own = composer.own?;
            let Position { lat, lon } = own.position;
            let time = now.date_of(own.at).strftime("%Y-%m-%dT%H:%M:%SZ");
            let text = format!("POS {} {lat:.5} {lon:.5} {time}", composer.vessel);
            self.report_due = self.report_interval.map(|every| now.mono + every);
            return Some(Content::Text { recipient: self.report_to, text });
        };
        running.step = TestStep::InFlight;
        Some(match running.test {
            Test::Loopback => Content::Text { recipient: card.id()?, text: running.text.clone() },
            Test::Frame => Content::Frame(composer.test(card.id(), now)),
        })
    }

    /// Records a request's outcome. A position report is not retried: the next one is as good.
    pub(super) fn note(&mut self, outcome: Outcome, now: Mono) -> Option<TestResult> {
        let running = self.test.as_mut().filter(|running| running.step == TestStep::InFlight)?;
        let failure = match outcome {
            _ if running.test == Test::Loopback && may_have_left(outcome) => {
                running.step = TestStep::AwaitingEcho;
                running.give_up_at = now + TEST_TIMEOUT;
                return None;
            }
            Outcome::Refused { reason: Refusal::TooSoon, .. } => {
                running.step = TestStep::Waiting;
                return None;
            }
            Outcome::Transmitted { .. } => {
                return self.finish(true, "transmitted; ask the recipient whether it arrived");
            }
            Outcome::Refused { reason, .. } => Obstacle::Refused(reason),
            Outcome::Unanswered => Obstacle::NoAnswer,
            Outcome::NotWritten => Obstacle::NoModule,
        };
        self.finish(false, failure)
    }

    pub(super) fn echo(&mut self, message: &Incoming, card: &CardState) -> Option<TestResult> {
        let text = &self.test.as_ref()?.text;
        if Some(message.sender) != card.id() || message.text.as_ref() != Some(text) {
            return None;
        }
        self.finish(true, "the message came back by satellite")
    }

    pub(super) fn test_deadline(&self) -> Option<Mono> {
        self.test.as_ref().map(|running| running.give_up_at)
    }

    pub(super) fn expire(&mut self, now: Mono) -> Option<TestResult> {
        let detail = match self.test.as_ref().filter(|running| running.give_up_at <= now)?.step {
            TestStep::AwaitingEcho => {
                "nothing came back: check the antenna and the amplifier's supply"
            }
            TestStep::Waiting | TestStep::InFlight => "the module was not free to send it",
        };
        self.finish(false, detail)
    }

    fn finish(&mut self, passed: bool, detail: impl ToString) -> Option<TestResult> {
        let test = self.test.take()?.test;
        Some(TestResult { test, passed, detail: detail.to_string() })
    }
}
