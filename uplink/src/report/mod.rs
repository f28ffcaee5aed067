//! What is reported to the shore: the topic, class and JSON of each message. `schemas/` describes
//! them.

mod own_position;

#[cfg(test)]
mod tests;
mod thinning;

use mobridge_model::input::Heard;
use mobridge_model::published::{Dated, Marked};
use mobridge_protocols::nmea::OwnShip;
use mobridge_protocols::{Content, Message};
use mobridge_rules::beacon::is_safety_traffic;
use mobridge_rules::incident::IncidentId;
use mobridge_rules::time::Now;
use serde::Serialize;

use self::own_position::PositionSchedule;
use self::thinning::Thinning;
use crate::config::mqtt::MqttConfig;
use crate::outbox::{Class, Publication};

/// Turns what happens into publications. Each method gives `None` if there is nothing to report.
#[derive(Debug)]
pub struct Reporter(Option<Reporting>);

#[derive(Debug)]
struct Reporting {
    thinning: Thinning,
    own: PositionSchedule,
    simulated: bool,
}

impl Reporter {
    /// Without a broker's `config` nothing is reported, and so nothing piles up in the store.
    pub fn new(config: Option<&MqttConfig>) -> Self {
        Self(config.map(|config| Reporting {
            thinning: Thinning::new(
                config.target_interval_s.seconds(),
                config.static_interval_s.seconds(),
            ),
            own: PositionSchedule::every(config.position_interval_s.seconds()),
            simulated: config.simulated,
        }))
    }

    /// Reports a message that was heard. `drill` says whether its sender is in a drill.
    pub fn heard(&mut self, heard: &Heard, drill: bool, now: Now) -> Option<Publication> {
        let reporting = self.0.as_mut().filter(|_| !heard.reception.provisional)?;
        let message = &heard.reception.message;
        let class = if is_safety_traffic(message) { Class::Safety } else { Class::Routine };
        if class == Class::Routine && !reporting.thinning.admits(&heard.reception, now.mono) {
            return None;
        }
        let bearer = match message {
            Message::Ais(_) => "ais",
            Message::Amrd(_) => "amrd",
            Message::Dsc(_) => "dsc",
        };
        let topic = format!("{bearer}/{}", message.mmsi());
        let publication =
            reporting.publication(class, &topic, Dated::new(HeardBody { heard, drill }, now))?;
        let is_thinnable = class == Class::Routine && message.content() == Content::Position;
        Some(if is_thinnable { publication.thinnable(now.mono) } else { publication })
    }

    pub fn own_ship(&mut self, own: &OwnShip, now: Now) -> Option<Publication> {
        let reporting = self.0.as_mut()?;
        let report = reporting.own.update(own, now.mono)?;
        reporting.publication(Class::Track, "position", Dated::new(report, now))
    }

    pub fn incident(&self, id: &IncidentId, event: &impl Serialize) -> Option<Publication> {
        self.0.as_ref()?.publication(Class::Alert, &format!("incident/{id}"), event)
    }

    /// A short message that the BeiDou module received.
    pub fn inbox(&self, message: &impl Serialize, now: Now) -> Option<Publication> {
        self.0.as_ref()?.publication(Class::Safety, "beidou/inbox", Dated::new(message, now))
    }
}

impl Reporting {
    fn publication(&self, class: Class, topic: &str, body: impl Serialize) -> Option<Publication> {
        Publication::new(class, topic, &Marked { body, simulated: self.simulated })
    }
}

#[derive(Serialize)]
struct HeardBody<'a> {
    #[serde(flatten)]
    heard: &'a Heard,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    drill: bool,
}
