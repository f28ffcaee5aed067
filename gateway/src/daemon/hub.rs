//! The daemon's one loop. It waits only for its feeds: no sink can hold it up.

use std::time::Instant;

use mobridge_model::clock::Clock;
use mobridge_model::command::Orders;
use mobridge_model::duplicates::Duplicates;
use mobridge_model::health::{Health, Part, Parts};
use mobridge_model::input::Input;
use mobridge_rules::engine::{Engine, Turn};
use mobridge_rules::relay;
use mobridge_rules::saved::Saved;
use mobridge_rules::time::Now;
use mobridge_rules::watch::{DrillStatus, Event, EventKind};
use mobridge_uplink::mqtt;
use mobridge_uplink::outbox::{Outbox, Publication};
use mobridge_uplink::report::Reporter;
use tokio::sync::{mpsc, oneshot, watch};

use super::Notice;
use super::own_ship::Gnss;
use crate::config::Config;
use crate::daemon::update::monitor::Postbox;
use crate::sinks::plotter::Outputs;
use crate::sinks::siren::Demand;
use crate::sources::nmea::bookmarks::Places;
use crate::sources::raw_bits::Tapes;
use crate::web;

pub struct Feeds {
    pub heard: mpsc::Receiver<Input>,
    pub module: mpsc::Receiver<relay::Event>,
    pub orders: Orders,
    pub shore: mpsc::Receiver<mqtt::Request>,
    pub health: watch::Receiver<Parts>,
    pub bookmarks: watch::Receiver<Option<Places>>,
}

pub struct Hub {
    pub(super) engine: Engine,
    pub(super) clock: Clock,
    pub(super) health: Health,
    pub(super) started: Instant,
    pub(super) observers: Vec<mpsc::Sender<Notice>>,
    pub(super) updates: Postbox,
    /// `None` without a web server.
    pub(super) keys: Option<web::Keys>,
    pub(super) siren: watch::Sender<Demand>,
    pub(super) outputs: Outputs,
    pub(super) tapes: Tapes,
    duplicates: Duplicates,
    gnss: Gnss,
    reporter: Reporter,
    pub(super) outbox: Outbox,
    requests: mpsc::Sender<relay::Request>,
    watch_part: Part,
    beidou_part: Option<Part>,
    /// What `status` last showed of the watch.
    shown: Option<(Option<DrillStatus>, u64)>,
}

impl Hub {
    pub fn new(
        config: &Config,
        saved: Saved,
        clock: Clock,
        health: &Health,
        outbox: Outbox,
        requests: mpsc::Sender<relay::Request>,
    ) -> Self {
        let now = clock.now();
        let watch_part = health.part("watch");
        match saved.unreadable.as_slice() {
            [] => watch_part.ok(),
            keys => watch_part.fault(format_args!(
                "saved state that this version cannot read is kept, and not acted on: {}",
                keys.join(", ")
            )),
        }
        let engine = Engine::with_settings(config.into(), saved, fastrand::u16(..), now);
        for incident in
            engine.watch.snapshot(now).iter().filter(|incident| incident.is_open_alert())
        {
            tracing::warn!(id = %incident.id, "still open: {} {}", incident.title(), incident.place());
        }
        Self {
            engine,
            clock,
            health: health.clone(),
            started: Instant::now(),
            observers: Vec::new(),
            updates: Postbox::new(&config.update),
            keys: None,
            siren: watch::Sender::default(),
            outputs: Outputs::default(),
            tapes: Tapes::default(),
            duplicates: Duplicates::default(),
            gnss: Gnss::new(health.part("gnss"), now.mono),
            reporter: Reporter::new(config.mqtt.as_ref()),
            outbox,
            requests,
            watch_part,
            beidou_part: config.beidou.as_ref().map(|_| health.part("beidou")),
            shown: None,
        }
    }

    /// Returns only if the intake closes.
    pub async fn run(&mut self, feeds: &mut Feeds) {
        feeds.health.mark_changed();
        // Incidents from before a restart are not told anew.
        let now = self.clock.now();
        self.tell_siren(&[], now);
        self.engine.watch.snapshot(now).iter().for_each(|incident| self.outputs.incident(incident));
        loop {
            self.turn();
            self.outbox.keep_pace().await;
            let deadline = self.gnss.deadline().into_iter().fold(self.engine.deadline(), Ord::min);
            tokio::select! {
                input = feeds.heard.recv() => match input {
                    Some(input) => self.take(input),
                    None => return,
                },
                Some(event) = feeds.module.recv() => self.tell_relay(|relay, now| relay.handle(event, now)),
                Some((order, reply)) = feeds.orders.recv() => {
                    let outcome = self.obey(order);
                    self.answer(reply, outcome);
                }
                Some(request) = feeds.shore.recv() => self.obey_the_shore(request),
                Ok(()) = feeds.health.changed() => {
                    let up = feeds.health.borrow().get("mqtt").is_some_and(|mqtt| mqtt.ok);
                    self.tell_relay(|relay, now| relay.uplink(up, now));
                }
                Ok(()) = feeds.bookmarks.changed() => self.save_bookmarks(feeds),
                () = self.clock.sleep_until(deadline) => {}
            }
        }
    }

    /// Takes what has already been heard, and saves the state.
    pub fn finish(mut self, mut feeds: Feeds) {
        self.save_bookmarks(&mut feeds);
        feeds.heard.close();
        while let Ok(input) = feeds.heard.try_recv() {
            self.take(input);
        }
        let now = self.clock.now();
        let turn = self.engine.finish(now);
        self.carry_out(turn, now);
    }

    /// They are saved after whatever lay before them, so a power cut can skip nothing.
    fn save_bookmarks(&mut self, feeds: &mut Feeds) {
        let places = feeds.bookmarks.borrow_and_update().clone();
        let Some(places) = places.filter(|places| !places.is_empty()) else { return };
        for _ in 0..feeds.heard.len() {
            feeds.heard.try_recv().into_iter().for_each(|input| self.take(input));
            self.turn();
        }
        self.outbox.record(Vec::new(), vec![crate::sources::nmea::bookmarks::save(&places)]);
    }

    fn take(&mut self, input: Input) {
        match input {
            Input::Heard(heard) => {
                let now = self.clock.now();
                self.engine.hear(&heard.reception, now);
                self.outputs.heard(&heard, now.mono);
                if !heard.reception.provisional && self.duplicates.is_first(&heard, now.mono) {
                    let drill = self.engine.watch.is_drilling(heard.reception.message.mmsi());
                    let publication = self.reporter.heard(&heard, drill, now);
                    self.publish(publication);
                    self.notify(&Notice::Heard(heard));
                }
            }
            Input::Own(own) => {
                self.gnss.take(&own, &self.clock);
                let now = self.clock.now();
                self.engine.own_ship(&own, now);
                let publication = self.reporter.own_ship(&own, now);
                self.publish(publication);
                self.notify(&Notice::Own(own));
            }
        }
    }

    fn tell_relay(&mut self, tell: impl FnOnce(&mut relay::Relay, Now)) {
        if let Some(relay) = &mut self.engine.relay {
            tell(relay, self.clock.now());
        }
    }

    /// Whoever asked finds the order's effects in place.
    pub(super) fn answer<T>(&mut self, reply: oneshot::Sender<T>, outcome: T) {
        self.turn();
        // They may have stopped waiting.
        let _ = reply.send(outcome);
    }

    fn turn(&mut self) {
        let now = self.clock.now();
        self.gnss.tick(now.mono);
        let turn = self.engine.turn(now);
        self.carry_out(turn, now);
    }

    fn carry_out(&mut self, turn: Turn, now: Now) {
        turn.relay.into_iter().for_each(|action| self.carry_out_for_relay(action, now));
        if !turn.changes.is_empty() {
            self.tell_siren(&turn.events, now);
            let told =
                turn.events.iter().filter_map(|event| self.reporter.incident(&event.id, event));
            self.outbox.record(told.collect(), turn.changes);
        }
        for event in turn.events {
            self.outputs.incident(&event);
            log(&event);
            self.notify(&Notice::Incident(Box::new(event)));
        }
        self.show_watch(now);
    }

    fn tell_siren(&self, events: &[Event], now: Now) {
        let watch = &self.engine.watch;
        let sounding = watch.open_alerts().filter(|(_, sounds)| *sounds);
        let tests = events.iter().filter(|event| event.event == EventKind::Test).count() as u64;
        let demand = Demand {
            alarms: sounding.map(|(id, _)| id.clone()).collect(),
            open: watch.open_alerts().next().is_some(),
            drill_ending: watch.drill(now).is_some_and(|drill| drill.ending),
            tests: self.siren.borrow().tests + tests,
        };
        self.siren.send_replace(demand);
    }

    fn carry_out_for_relay(&mut self, action: relay::Action, now: Now) {
        let Some(part) = &self.beidou_part else { return };
        match action {
            relay::Action::Send(request) => {
                if self.requests.try_send(request).is_err() {
                    self.tell_relay(|relay, now| {
                        relay.handle(relay::Event::Outcome(relay::Outcome::NotWritten), now)
                    });
                }
            }
            relay::Action::Inbox(message) => {
                tracing::info!("beidou: a message from {}", message.sender);
                self.publish(self.reporter.inbox(&message, now));
            }
            relay::Action::TestResult(result) => {
                tracing::info!(
                    "beidou: test {}: {}",
                    if result.passed { "passed" } else { "failed" },
                    result.detail
                );
                part.detail("test", result);
            }
            relay::Action::Coverage(in_area) => {
                if !in_area {
                    tracing::warn!("beidou: own ship is outside the regional service's area");
                }
                part.detail("in_service_area", in_area);
            }
            // The engine has given it to the watch.
            relay::Action::Progress(..) => {}
        }
    }

    pub(super) fn clear_test_result(&self) {
        self.beidou_part.iter().for_each(|part| part.detail("test", ()));
    }

    fn show_watch(&mut self, now: Now) {
        let showing = (self.engine.watch.drill(now), self.engine.watch.turned_away());
        if self.shown.as_ref() != Some(&showing) {
            self.watch_part.detail("drill", &showing.0);
            self.watch_part.detail("turned_away", showing.1);
            self.shown = Some(showing);
        }
    }

    fn publish(&self, publication: Option<Publication>) {
        publication.into_iter().for_each(|publication| self.outbox.publish(publication));
    }

    /// Traffic may fill only half of an observer's queue, which leaves room for incidents.
    fn notify(&self, notice: &Notice) {
        for observer in &self.observers {
            if matches!(notice, Notice::Incident(_))
                || observer.capacity() > observer.max_capacity() / 2
            {
                let _ = observer.try_send(notice.clone());
            }
        }
    }
}

fn log(event: &Event) {
    let id = &event.id;
    match (event.event, &event.relay) {
        (
            EventKind::Raised
            | EventKind::Revived
            | EventKind::DrillOverrun
            | EventKind::Lost
            | EventKind::Evicted,
            _,
        ) => {
            tracing::warn!(%id, "{event}");
        }
        (EventKind::Relay, Some(progress)) => tracing::info!(%id, "beidou: {progress}"),
        (EventKind::Heard | EventKind::Redated, _) => tracing::debug!(%id, "{event}"),
        _ => tracing::info!(%id, "{event}"),
    }
}
