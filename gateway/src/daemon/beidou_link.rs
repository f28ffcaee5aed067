//! The task between the relay and the module's driver. It keeps the part `beidou` of `status`.

use std::time::Duration;

use mobridge_drivers::beidou::Driver;
use mobridge_model::health::{Cause, Part, RecipientKey, details};
use mobridge_model::input::Sourced;
use mobridge_protocols::beidou::{
    Beam, Card, CardService, Event, Outcome, Refusal, Request, Status, shore,
};
use mobridge_protocols::nmea;
use tokio::sync::mpsc;
use tokio::time::Instant;

use crate::config::beidou::BeidouConfig;
use crate::sources::intake::Intake;

/// How long a loss of signal lasts before it is a fault. A mast shadows the antenna on every roll.
const NO_SIGNAL_TIMEOUT: Duration = Duration::from_secs(30);

/// Runs until the relay has gone. A position from the module's own GNSS goes to `intake`.
pub(crate) async fn run(
    config: BeidouConfig,
    part: Part<details::Beidou>,
    intake: Intake,
    requests: mpsc::Receiver<Request>,
    events: mpsc::Sender<Event>,
) {
    let mut driver = Driver::new(config.driver_settings(), requests);
    let receiver = part.name().clone();
    let mut monitor = Monitor::new(part, config);
    let mut gnss = nmea::Decoder::new(None);
    while let Some(event) = driver.next().await {
        monitor.on_event(&event, driver.card_service());
        match event {
            Event::Beams(_) => {}
            // A beacon's rescue request goes on to the rules, like a message.
            Event::Other(line) if shore::decode_request(&line).is_none() => {
                let mut readings = Vec::new();
                gnss.line_in_context(&line, Duration::ZERO, &mut |event, context| {
                    let input = Sourced::from_nmea(event, context, &receiver);
                    readings.extend(input.filter(|input| matches!(input, Sourced::Own(_))));
                });
                for reading in readings {
                    intake.offer_sourced(reading).await;
                }
            }
            event => {
                if events.send(event).await.is_err() {
                    return;
                }
            }
        }
    }
}

/// What is odd about a card, and too uncertain to be a fault.
fn warning(card: &Card, service: Option<CardService>) -> Option<&'static str> {
    if service.is_some_and(|service| service.suspended) {
        Some("the card's service may be suspended: ask its issuer, and run `beidou-test loopback`")
    } else if card.interval.is_zero() {
        Some("the card has an interval of 0 s, so it may not be activated: ask its issuer")
    } else {
        None
    }
}

/// Keeps the part `beidou` up to date from the driver's events.
struct Monitor {
    part: Part<details::Beidou>,
    config: BeidouConfig,
    status: Option<Status>,
    no_signal_since: Option<Instant>,
    /// Why the last request was refused, unless it was only a matter of timing or path.
    refusal: Option<Refusal>,
    /// Whether the card says that it lacks the regional service, and nothing has disproved that.
    lacks_service: bool,
}

impl Monitor {
    fn new(part: Part<details::Beidou>, config: BeidouConfig) -> Self {
        Self {
            part,
            config,
            status: None,
            no_signal_since: None,
            refusal: None,
            lacks_service: false,
        }
    }

    fn on_event(&mut self, event: &Event, service: Option<CardService>) {
        match event {
            Event::Module(status) => self.on_status(status, service),
            Event::Beams(beams) => self.on_beams(beams),
            Event::Outcome(Outcome::Transmitted { .. }) => {
                self.part.update(|beidou| beidou.transmitted += 1);
                self.refusal = None;
            }
            Event::Outcome(Outcome::Refused { reason, .. }) => {
                self.part.update(|beidou| beidou.refused += 1);
                // The others pass by themselves, or show in the card and the beams.
                let lasting = [Refusal::Suppressed, Refusal::RadioSilence, Refusal::LowBattery];
                self.refusal = lasting.contains(reason).then_some(*reason);
            }
            Event::Outcome(Outcome::Unanswered) => {
                self.part.update(|beidou| beidou.unanswered += 1)
            }
            Event::Message(_) => {
                self.part.update(|beidou| beidou.received += 1);
                self.lacks_service = false;
            }
            Event::Outcome(Outcome::NotWritten) | Event::Receipt(_) | Event::Other(_) => return,
        }
        match self.fault() {
            Some(cause) => self.part.fail(cause),
            None if self.status.is_some() => self.part.ok(),
            None => {}
        }
    }

    fn on_status(&mut self, status: &Status, service: Option<CardService>) {
        let card = if let Status::Ready(card) = status { Some(card) } else { None };
        self.part.update(|beidou| {
            beidou.card = card.map(|card| card.id);
            beidou.dialect = card.map(|card| card.dialect);
            beidou.interval = card.map(|card| card.interval.as_secs());
            beidou.rescue_service = card.map(|card| card.rescue);
            beidou.regional_service = service.map(|service| service.regional);
            beidou.suspended = service.map(|service| service.suspended);
            beidou.warning = card.and_then(|card| warning(card, service)).map(String::from);
        });
        self.lacks_service = service.is_some_and(|service| !service.regional);
        match (card, status) {
            (Some(card), _) => {
                let service = if card.rescue { "with" } else { "without" };
                let (id, seconds) = (card.id, card.interval.as_secs());
                tracing::info!(
                    "beidou: card {id}, every {seconds} s, {service} the rescue service"
                );
                self.refusal = None;
            }
            (None, Status::NoCard) => {}
            (None, _) => self.on_beams(&[]),
        }
        self.no_signal_since = None;
        self.status = Some(status.clone());
    }

    fn on_beams(&mut self, beams: &[Beam]) {
        self.part.update(|beidou| beidou.beams = beams.to_vec());
        let since = self.no_signal_since.unwrap_or_else(Instant::now);
        self.no_signal_since = beams.is_empty().then_some(since);
    }

    fn fault(&self) -> Option<Cause> {
        let port = self.config.port.clone();
        if let Some(Status::Ready(card)) = &self.status
            && let Some((RecipientKey::Recipient, cause)) =
                self.config.unaddressable(card.dialect).next()
        {
            return Some(cause);
        }
        Some(match self.status.as_ref()? {
            Status::Unplugged(error) => Cause::BeidouCannotOpen { port, error: error.clone() },
            Status::Silent => Cause::BeidouNoAnswer { port, baud: self.config.baud },
            Status::NoCard => Cause::BeidouNoCard,
            Status::Ready(card) if self.lacks_service => Cause::BeidouNoService { card: card.id },
            Status::Ready(_)
                if self.no_signal_since.is_some_and(|at| at.elapsed() >= NO_SIGNAL_TIMEOUT) =>
            {
                Cause::BeidouNoSignal
            }
            Status::Ready(card) => match self.refusal {
                Some(reason) => Cause::BeidouRefused { reason },
                None => self.config.unaddressable(card.dialect).next()?.1,
            },
        })
    }
}
