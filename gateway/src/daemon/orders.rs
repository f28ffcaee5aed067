//! Carries out the crew's and the shore's orders.

use std::time::Duration;

use mobridge_model::command::{Answer, Declined, Listed, Order, Outcome};
use mobridge_rules::incident::CloseReason;
use mobridge_rules::progress::Stage;
use mobridge_rules::relay::{Relay, Test};
use mobridge_rules::time::Now;
use mobridge_rules::watch::{Event, State};
use mobridge_uplink::{mqtt, report};

use super::hub::Hub;

impl Hub {
    pub(super) fn obey(&mut self, order: Order) -> Outcome {
        let now = self.clock.now();
        let done = match order {
            Order::Ping => String::new(),
            Order::WhyNotRestart => self.why_not_restart(now).into(),
            Order::Status => {
                let status = report::status(self.health.snapshot(), now, self.started.elapsed());
                return Ok(Answer::Status(serde_json::to_value(status).unwrap_or_default()));
            }
            Order::Incidents => {
                let listed =
                    |incident| Listed { would_cancel: self.would_cancel(&incident, now), incident };
                return Ok(Answer::Incidents(
                    self.engine.watch.snapshot(now).into_iter().map(listed).collect(),
                ));
            }
            Order::Bits { channel, from } => {
                return Ok(Answer::Bits(self.tapes.read(channel, from)));
            }
            Order::Acknowledge { incident } => self.acknowledge(incident, now)?,
            Order::Close { incident, reason } => self.close(incident, reason, now)?,
            Order::Reopen { incident } => {
                let incident =
                    self.the_one(incident, "closed", |event| event.state == State::Closed, now)?;
                self.engine.watch.reopen(&incident.id, now)?;
                format!("Reopened: {}.", incident.title())
            }
            Order::StartDrill { beacons, minutes } => self.start_drill(&beacons, minutes, now)?,
            Order::EndDrill => {
                self.engine.watch.end_drill(now)?;
                "The drill is over. Switch its beacons off: one that goes on sending becomes a real alert.".into()
            }
            Order::Pin { renew } => self.pin(renew)?,
            Order::BeidouTest { test } => self.start_test(test, now)?,
        };
        Ok(Answer::Done(done))
    }

    pub(super) fn obey_the_shore(&mut self, mqtt::Request { order, reply }: mqtt::Request) {
        let (watch, now) = (&mut self.engine.watch, self.clock.now());
        let outcome = match order {
            mqtt::Order::Acknowledge(id) => watch.acknowledge(&id, now),
            mqtt::Order::Close(id, reason) => watch.close(&id, reason, now),
            mqtt::Order::Update(bundle) => return self.updates.post(bundle, reply),
        };
        self.answer(reply, outcome.map_err(|refusal| refusal.to_string()));
    }

    fn why_not_restart(&self, now: Now) -> &'static str {
        if self.engine.watch.snapshot(now).iter().any(Event::is_open_alert) {
            "an incident is open"
        } else if self.engine.relay.as_ref().is_some_and(Relay::has_incident) {
            "a cancel has yet to go by BeiDou"
        } else if self.engine.watch.drill(now).is_some() {
            "a drill is on"
        } else {
            ""
        }
    }

    fn acknowledge(&mut self, named: Option<String>, now: Now) -> Result<String, Declined> {
        let incidents = self.called(named, Event::sounds_siren, now)?;
        for incident in &incidents {
            self.engine.watch.acknowledge(&incident.id, now)?;
        }
        let lines = incidents.iter().map(|incident| format!("Acknowledged: {}.", incident.title()));
        Ok(lines
            .reduce(|all, line| all + "\n" + &line)
            .unwrap_or_else(|| "No alarm is sounding.".into()))
    }

    fn close(
        &mut self,
        named: Option<String>,
        reason: CloseReason,
        now: Now,
    ) -> Result<String, Declined> {
        let incident = self.the_one(named, "open", Event::is_open_alert, now)?;
        let stood_down = incident.relay.as_ref().is_some_and(|relay| {
            matches!(relay.state, Stage::Queued | Stage::Withdrawn | Stage::Cancelled)
        });
        let ashore = match reason {
            _ if incident.relay.is_none() => "",
            CloseReason::StopRelaying if stood_down => {
                " The shore holds NO request for it; `mobridge reopen` sends one."
            }
            CloseReason::StopRelaying => {
                " It is no longer relayed, and the rescue ashore is not cancelled."
            }
            _ if self.would_cancel(&incident, now) => {
                " A cancel goes by BeiDou; `mobridge status` shows when it has."
            }
            _ => " This sends no cancel by BeiDou; `mobridge status` shows why.",
        };
        self.engine.watch.close(&incident.id, reason, now)?;
        Ok(format!("Closed: {}.{ashore}", incident.title()))
    }

    fn start_drill(
        &mut self,
        names: &[String],
        minutes: u32,
        now: Now,
    ) -> Result<String, Declined> {
        let mut beacons = Vec::new();
        for name in names {
            beacons.extend(
                self.engine.watch.settings().beacons_called(name).map_err(Declined::Refused)?,
            );
        }
        let covered: Vec<_> = beacons.iter().map(ToString::to_string).collect();
        self.engine.watch.start_drill(beacons, Duration::from_secs(60) * minutes, now)?;
        Ok(format!(
            "Drill for {minutes} minutes with {}. Any other beacon is a real alert.\n\
             Other ships and the coast hear these beacons as real: tell them first.",
            covered.join(", ")
        ))
    }

    fn start_test(&mut self, test: Test, now: Now) -> Result<String, Declined> {
        let relay = self.engine.relay.as_mut();
        let relay = relay
            .ok_or_else(|| Declined::Refused("the configuration has no [beidou] section".into()))?;
        relay.test(test, now).map_err(|refused| Declined::Refused(refused.to_string()))?;
        self.clear_test_result();
        Ok("The test is waiting for the card.".into())
    }

    fn pin(&self, renew: bool) -> Result<String, Declined> {
        let refused = |why: &dyn ToString| Declined::Refused(why.to_string());
        let keys =
            self.keys.as_ref().ok_or_else(|| refused(&"the configuration has no [web] section"))?;
        if renew {
            self.outbox.record(Vec::new(), vec![keys.renew().map_err(|error| refused(&error))?]);
        }
        Ok(keys.pin())
    }

    fn would_cancel(&self, incident: &Event, now: Now) -> bool {
        self.engine.relay.as_ref().is_some_and(|relay| relay.would_cancel(&incident.id, now))
    }

    /// The incidents that an id, an identity or a name stands for; with none, those that are `usual`.
    fn called(
        &self,
        name: Option<String>,
        usual: fn(&Event) -> bool,
        now: Now,
    ) -> Result<Vec<Event>, Declined> {
        let mut incidents = self.engine.watch.snapshot(now);
        incidents.retain(|incident| {
            name.as_ref().map_or(usual(incident), |name| incident.is_called(name))
        });
        match name {
            Some(name) if incidents.is_empty() => Err(Declined::NoSuchIncident(name)),
            _ => Ok(incidents),
        }
    }

    fn the_one(
        &self,
        name: Option<String>,
        what: &str,
        usual: fn(&Event) -> bool,
        now: Now,
    ) -> Result<Event, Declined> {
        match <[Event; 1]>::try_from(self.called(name, usual, now)?) {
            Ok([incident]) => Ok(incident),
            Err(none) if none.is_empty() => Err(Declined::Refused(format!("no alert is {what}"))),
            Err(several) => {
                let choices = several
                    .iter()
                    .map(|incident| format!("\n  {}  {}", incident.id, incident.title()));
                Err(Declined::Refused(format!(
                    "name one of these by its id:{}",
                    choices.collect::<String>()
                )))
            }
        }
    }
}
