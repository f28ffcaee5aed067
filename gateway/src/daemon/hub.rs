//! The daemon's one loop. It waits only for its feeds: no sink can hold it up.

use std::time::Instant;

use mobridge_model::clock::Clock;
use mobridge_model::command::{Command, CommandError, CommandQueue, CommandResult, Reply};
use mobridge_model::duplicates::Duplicates;
use mobridge_model::health::details::{self, BeidouTest};
use mobridge_model::health::{Cause, Health, Part, Parts};
use mobridge_model::input::{Heard, Input};
use mobridge_model::published::Status;
use mobridge_rules::engine::{Engine, Turn};
use mobridge_rules::relay;
use mobridge_rules::saved::Saved;
use mobridge_rules::time::Now;
use mobridge_rules::watch::{Event, EventKind};
use mobridge_uplink::outbox::Outbox;
use mobridge_uplink::report::Reporter;
use tokio::sync::{mpsc, oneshot};

use super::commands;
use super::own_ship::Gnss;
use super::services::Services;
use crate::config::Config;
use crate::sinks::siren::AlarmState;
use crate::sinks::{Sink, Traffic};
use crate::sources::nmea::bookmarks::{self, Places};

/// What the hub waits for.
pub(super) struct Feeds {
    pub heard: mpsc::Receiver<Input>,
    pub module: mpsc::Receiver<relay::Event>,
    pub commands: CommandQueue,
    pub health: tokio::sync::watch::Receiver<Parts>,
    pub bookmarks: tokio::sync::watch::Receiver<Option<Places>>,
}

/// Where the hub's results go.
pub(super) struct Outputs {
    /// The way to the BeiDou module. `None` on a boat with no module.
    pub beidou: Option<BeidouOutput>,
    pub siren: tokio::sync::watch::Sender<AlarmState>,
    pub outbox: Outbox,
    pub sinks: Vec<Box<dyn Sink>>,
    pub services: Services,
}

pub(super) struct BeidouOutput {
    pub requests: mpsc::Sender<relay::Request>,
    pub part: Part<details::Beidou>,
}

pub(super) struct Hub {
    engine: Engine,
    outputs: Outputs,
    clock: Clock,
    health: Health,
    started: Instant,
    duplicates: Duplicates,
    gnss: Gnss,
    /// Turns incident events, and nothing else, into publications.
    reporter: Reporter,
    watch_part: Part<details::Watch>,
    /// What `watch_part` last showed.
    shown: details::Watch,
}

impl Hub {
    pub(super) fn new(
        config: &Config,
        saved: Saved,
        clock: Clock,
        health: &Health,
        outputs: Outputs,
    ) -> Self {
        let now = clock.now();
        let watch_part = health.register(details::Watch::default());
        if saved.unreadable.is_empty() {
            watch_part.ok();
        } else {
            watch_part.fail(Cause::StateUnreadable { keys: saved.unreadable.clone() });
        }
        let mut engine = Engine::with_settings(config.into(), saved, fastrand::u16(..), now);
        if !outputs.outbox.with_state(|state| state.is_loaded()) {
            engine.doubt_store(mobridge_rules::engine::StoreDoubt::Unread, now);
        }
        Self {
            engine,
            outputs,
            clock,
            health: health.clone(),
            started: Instant::now(),
            duplicates: Duplicates::default(),
            gnss: Gnss::new(health, now.mono),
            reporter: Reporter::new(config.mqtt.as_ref()),
            watch_part,
            shown: details::Watch::default(),
        }
    }

    /// Runs the loop. It returns only if the intake closes.
    pub(super) async fn run(&mut self, feeds: &mut Feeds) {
        feeds.health.mark_changed();
        self.restore_outputs();
        loop {
            self.turn();
            self.outputs.outbox.keep_pace().await;
            let mut deadline = self.engine.deadline();
            if let Some(gnss_deadline) = self.gnss.deadline() {
                deadline = deadline.min(gnss_deadline);
            }
            tokio::select! {
                input = feeds.heard.recv() => match input {
                    Some(input) => self.handle_input(input),
                    None => return,
                },
                Some(event) = feeds.module.recv() => self.module_event(event),
                Some((command, reply)) = feeds.commands.recv() => self.handle(command, reply),
                Ok(()) = feeds.health.changed() => self.follow_uplink(&feeds.health),
                Ok(()) = feeds.bookmarks.changed() => self.save_bookmarks(feeds),
                () = self.clock.sleep_until(deadline) => {}
            }
        }
    }

    /// Takes what has already been heard, and saves the state.
    pub(super) fn finish(mut self, mut feeds: Feeds) {
        self.save_bookmarks(&mut feeds);
        feeds.heard.close();
        while let Ok(input) = feeds.heard.try_recv() {
            self.handle_input(input);
        }
        let now = self.clock.now();
        let turn = self.engine.finish(now);
        self.carry_out(turn, now);
    }

    /// Shows the incidents from before a restart, which get no new event.
    fn restore_outputs(&mut self) {
        let now = self.clock.now();
        let incidents = self.engine.watch.snapshot(now);
        for incident in incidents.iter().filter(|incident| incident.is_open_alert()) {
            tracing::warn!(id = %incident.id, "still open: {} {}", incident.title(), incident.place());
        }
        self.update_siren(&[], now);
        for sink in &mut self.outputs.sinks {
            sink.restore(&incidents);
        }
    }

    /// Saves the bookmarks after whatever lay before them, so a power cut can skip nothing.
    fn save_bookmarks(&mut self, feeds: &mut Feeds) {
        let places = feeds.bookmarks.borrow_and_update().clone();
        let Some(places) = places.filter(|places| !places.is_empty()) else { return };
        for _ in 0..feeds.heard.len() {
            if let Ok(input) = feeds.heard.try_recv() {
                self.handle_input(input);
            }
            self.turn();
        }
        self.outputs.outbox.record(Vec::new(), vec![bookmarks::save(&places)]);
    }

    fn handle_input(&mut self, input: Input) {
        match input {
            Input::Heard(heard) => self.hear(&heard),
            Input::Own(own) => {
                self.gnss.update(&own, &self.clock);
                let now = self.clock.now();
                self.engine.own_ship(&own, now);
                for sink in &mut self.outputs.sinks {
                    sink.own_ship(&own, now);
                }
            }
        }
    }

    fn hear(&mut self, heard: &Heard) {
        let now = self.clock.now();
        self.engine.hear(&heard.reception, now);
        let is_first = !heard.reception.provisional && self.duplicates.is_first(heard, now.mono);
        let drill = is_first && self.engine.watch.is_drilling(heard.reception.message.mmsi());
        for sink in &mut self.outputs.sinks {
            sink.traffic(&Traffic { heard, is_first, drill }, now);
        }
    }

    fn module_event(&mut self, event: relay::Event) {
        if let Some(relay) = &mut self.engine.relay {
            relay.handle(event, self.clock.now());
        }
    }

    /// Tells the relay whether MQTT reaches the shore.
    fn follow_uplink(&mut self, parts: &tokio::sync::watch::Receiver<Parts>) {
        let is_up = parts.borrow().status_of::<details::Mqtt>().is_some_and(|mqtt| mqtt.ok);
        if let Some(relay) = &mut self.engine.relay {
            relay.uplink(is_up, self.clock.now());
        }
    }

    fn handle(&mut self, command: Command, reply: oneshot::Sender<CommandResult>) {
        let now = self.clock.now();
        let engine = &mut self.engine;
        let services = &self.outputs.services;
        let result = match command {
            Command::Ping => Ok(Reply::Pong),
            Command::Status => {
                let status = Status::new(self.health.parts(), now, self.started.elapsed());
                Ok(Reply::Status(Box::new(status)))
            }
            Command::WhyNotRestart => Ok(commands::restart_blocker(engine, now)),
            Command::Incidents => Ok(commands::incidents(engine, now)),
            Command::Acknowledge { incident } => commands::acknowledge(engine, &incident, now),
            Command::Close { incident, reason } => commands::close(engine, &incident, reason, now),
            Command::Reopen { incident } => commands::reopen(engine, &incident, now),
            Command::StartDrill { beacons, minutes } => {
                commands::start_drill(engine, &beacons, minutes, now)
            }
            Command::EndDrill => commands::end_drill(engine, now),
            Command::BeidouTest { test } => self.start_test(test, now),
            Command::Pin { renew } => services.pin(renew),
            Command::Bits { channel, from } => Ok(services.bits(channel, from)),
            Command::Update { bundle } => {
                services.update(bundle, reply);
                return;
            }
        };
        // The rules run before the reply, so that the caller finds the command's effects in place.
        self.turn();
        // The caller may have stopped waiting.
        let _ = reply.send(result);
    }

    fn start_test(&mut self, test: relay::Test, now: Now) -> CommandResult {
        let (Some(relay), Some(beidou)) = (&mut self.engine.relay, &self.outputs.beidou) else {
            return Err(CommandError::NoBeidou);
        };
        relay.test(test, now)?;
        beidou.part.update(|beidou| beidou.test = BeidouTest::Running);
        Ok(Reply::TestQueued)
    }

    fn turn(&mut self) {
        let now = self.clock.now();
        self.gnss.tick(now.mono);
        let turn = self.engine.turn(now);
        self.carry_out(turn, now);
    }

    /// Acts on a turn in order of urgency: the satellite, the siren, the store, the sinks.
    fn carry_out(&mut self, turn: Turn, now: Now) {
        for action in turn.relay {
            self.carry_out_for_relay(action, now);
        }
        if !turn.changes.is_empty() {
            self.update_siren(&turn.events, now);
            let publications =
                turn.events.iter().filter_map(|event| self.reporter.incident(&event.id, event));
            self.outputs.outbox.record(publications.collect(), turn.changes);
        }
        for event in &turn.events {
            for sink in &mut self.outputs.sinks {
                sink.incident(event);
            }
            log(event);
        }
        self.show_watch(now);
    }

    fn update_siren(&self, events: &[Event], now: Now) {
        let watch = &self.engine.watch;
        let sounding = watch.open_alerts().filter(|(_, sounds)| *sounds);
        let tests = events.iter().filter(|event| event.event == EventKind::Test).count() as u64;
        let demand = AlarmState {
            alarms: sounding.map(|(id, _)| id.clone()).collect(),
            open: watch.open_alerts().next().is_some(),
            drill_ending: watch.drill(now).is_some_and(|drill| drill.ending),
            tests: self.outputs.siren.borrow().tests + tests,
        };
        self.outputs.siren.send_replace(demand);
    }

    fn carry_out_for_relay(&mut self, action: relay::Action, now: Now) {
        let Some(BeidouOutput { requests, part }) = &self.outputs.beidou else { return };
        match action {
            relay::Action::Send(request) => {
                if requests.try_send(request).is_err() {
                    self.module_event(relay::Event::Outcome(relay::Outcome::NotWritten));
                }
            }
            relay::Action::Inbox(message) => {
                tracing::info!("beidou: a message from {}", message.sender);
                for sink in &mut self.outputs.sinks {
                    sink.beidou_message(&message, now);
                }
            }
            relay::Action::TestResult(result) => {
                tracing::info!("beidou: test {result}");
                part.update(|beidou| beidou.test = BeidouTest::Finished(result));
            }
            relay::Action::Coverage(in_area) => {
                if !in_area {
                    tracing::warn!("beidou: own ship is outside the regional service's area");
                }
                part.update(|beidou| beidou.in_service_area = Some(in_area));
            }
            // The engine has given it to the watch.
            relay::Action::Progress(..) => {}
        }
    }

    fn show_watch(&mut self, now: Now) {
        let watch = &self.engine.watch;
        let details = details::Watch { drill: watch.drill(now), turned_away: watch.turned_away() };
        if details != self.shown {
            self.shown = details.clone();
            self.watch_part.update(|watch| *watch = details);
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
