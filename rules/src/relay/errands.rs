//! What else the card is used for: tests on demand and position reports. Both go only as short
//! messages, and only when there is no incident.

use std::fmt;
use std::time::Duration;

use mobridge_protocols::beidou::{CardId, Content, Refusal};
use serde::{Deserialize, Serialize};

use super::card::CardState;
use super::compose::Composer;
use super::settings::Settings;
use super::{Incoming, Obstacle, Outcome, may_have_left};
use crate::time::{Mono, Now};

/// For a test to leave once the card is free, and again for its echo to come back.
const TEST_LIMIT: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Test {
    /// A message to the card's own ID, which proves the link both ways and troubles nobody.
    Loopback,
    /// A frame of the test subtype to the recipient, which proves the shore's decoding.
    Frame,
}

impl Test {
    /// To be shown before a test.
    pub const WARNING: &str = "A test uses the card: for one interval after it (often 60 s), \
                               a real alert would have to wait.";
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
pub enum TestRefused {
    #[error("an incident or its cancel is being relayed, and a test would delay it")]
    Incident,
    #[error("the module has not shown a card: see the part `beidou` in `status`")]
    NoCard,
    #[error("another test is running")]
    Running,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TestResult {
    pub test: Test,
    pub passed: bool,
    pub detail: String,
}

impl fmt::Display for TestResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", if self.passed { "passed" } else { "failed" }, self.detail)
    }
}

#[derive(Debug)]
pub struct Errands {
    test: Option<Running>,
    report_every: Option<Duration>,
    report_to: CardId,
    /// `None` while MQTT is up.
    report_due: Option<Mono>,
}

#[derive(Debug)]
struct Running {
    test: Test,
    step: Step,
    /// The loopback's text, which no earlier one had.
    text: String,
    give_up_at: Mono,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    Waiting,
    InFlight,
    AwaitingEcho,
}

impl Errands {
    pub fn new(config: &Settings) -> Self {
        let minutes = config.position_report_minutes;
        Self {
            test: None,
            report_every: minutes.map(|minutes| Duration::from_secs(u64::from(minutes) * 60)),
            report_to: config.position_report_recipient.unwrap_or(config.recipient),
            report_due: None,
        }
    }

    /// The first report comes one period into an outage, so a flapping link costs nothing.
    pub fn uplink(&mut self, up: bool, now: Mono) {
        let first = self.report_every.map(|every| now + every);
        self.report_due = if up { None } else { self.report_due.or(first) };
    }

    pub fn start_test(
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
        let give_up_at = now + card.interval() + TEST_LIMIT;
        self.test = Some(Running { test, step: Step::Waiting, text, give_up_at });
        Ok(())
    }

    pub fn give_way(&mut self) -> Option<TestResult> {
        self.finish(false, "it gave way to an incident")
    }

    pub fn due(&self, card: &CardState, composer: &Composer) -> Option<Mono> {
        let due = match &self.test {
            Some(running) => (running.step == Step::Waiting).then_some(Mono::ZERO),
            // Only a position taken since the report fell due, so a dead GNSS reports nothing.
            None => self.report_due.filter(|&due| composer.own.is_some_and(|own| own.at >= due)),
        };
        due.filter(|_| card.is_ready())
    }

    pub fn next(&mut self, card: &CardState, composer: &Composer, now: Now) -> Option<Content> {
        let Some(running) = &mut self.test else {
            let own = composer.own?;
            let (lat, lon) = (own.position.lat, own.position.lon);
            let time = now.date_of(own.at).strftime("%Y-%m-%dT%H:%M:%SZ");
            let text = format!("POS {} {lat:.5} {lon:.5} {time}", composer.vessel);
            self.report_due = self.report_every.map(|every| now.mono + every);
            return Some(Content::Text { recipient: self.report_to, text });
        };
        running.step = Step::InFlight;
        Some(match running.test {
            Test::Loopback => Content::Text { recipient: card.id()?, text: running.text.clone() },
            Test::Frame => Content::Frame(composer.test(card.id(), now)),
        })
    }

    /// A position report is not retried: the next one is as good.
    pub fn note(&mut self, outcome: Outcome, now: Mono) -> Option<TestResult> {
        let running = self.test.as_mut().filter(|running| running.step == Step::InFlight)?;
        let failure = match outcome {
            _ if running.test == Test::Loopback && may_have_left(outcome) => {
                (running.step, running.give_up_at) = (Step::AwaitingEcho, now + TEST_LIMIT);
                return None;
            }
            Outcome::Refused { reason: Refusal::TooSoon, .. } => {
                running.step = Step::Waiting;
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

    pub fn echo(&mut self, message: &Incoming, card: &CardState) -> Option<TestResult> {
        let text = &self.test.as_ref()?.text;
        if Some(message.sender) != card.id() || message.text.as_ref() != Some(text) {
            return None;
        }
        self.finish(true, "the message came back by satellite")
    }

    pub fn test_deadline(&self) -> Option<Mono> {
        self.test.as_ref().map(|running| running.give_up_at)
    }

    pub fn expire(&mut self, now: Mono) -> Option<TestResult> {
        let detail = match self.test.as_ref().filter(|running| running.give_up_at <= now)?.step {
            Step::AwaitingEcho => "nothing came back: check the antenna and the amplifier's supply",
            Step::Waiting | Step::InFlight => "the module was not free to send it",
        };
        self.finish(false, detail)
    }

    fn finish(&mut self, passed: bool, detail: impl ToString) -> Option<TestResult> {
        let test = self.test.take()?.test;
        Some(TestResult { test, passed, detail: detail.to_string() })
    }
}
