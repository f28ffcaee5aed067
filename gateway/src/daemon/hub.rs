//! The daemon's one loop. It waits only for its feeds: no sink can hold it up.

mod flood;
mod restoring;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::Instant;

use mobridge_model::clock::Clock;
use mobridge_model::command::{Command, CommandError, CommandQueue, CommandResult, Reply};
use mobridge_model::duplicates::Duplicates;
use mobridge_model::health::details::{self, BeidouTest};
use mobridge_model::health::{Cause, Health, Part, Parts};
use mobridge_model::input::{Heard, Route, Sourced};
use mobridge_model::published::Status;
use mobridge_protocols::nmea::OwnShip;
use mobridge_rules::engine::{Engine, Settings, Turn};
use mobridge_rules::own_ship::Reading;
use mobridge_rules::relay;
use mobridge_rules::saved::{Change, Saved};
use mobridge_rules::time::{Mono, Now};
use mobridge_rules::watch::{Event, EventKind};
use mobridge_uplink::outbox::Outbox;
use mobridge_uplink::report::Reporter;
use tokio::sync::{mpsc, oneshot};

use super::commands;
use super::own_ship::Gnss;
use super::saved_state::StateOwners;
use super::services::Services;
use super::soundings::Soundings;
use super::texts::Texts;
use crate::config::Config;
use crate::sinks::siren::AlarmState;
use crate::sinks::{OwnShipView, Sink, Traffic};
use crate::sources::nmea::bookmarks::{self, Places};

/// What the hub waits for.
pub(super) struct Feeds {
    pub heard: mpsc::Receiver<Sourced>,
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
    pub owners: StateOwners,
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
    /// Copies with an old stamp are kept apart, so that none hides a fresh one.
    old_duplicates: Duplicates,
    gnss: Gnss,
    /// Turns incident events, and nothing else, into publications.
    reporter: Reporter,
    watch_part: Part<details::Watch>,
    /// What `watch_part` last showed.
    shown: details::Watch,
    soundings: Soundings,
    texts: Texts,
    has_broker: bool,
    settings: Settings,
    /// Changes that go with the next turn's.
    unsaved: Vec<Change>,
    /// They wait for the backlog, which lies before them.
    unsaved_bookmarks: Option<Change>,
    /// A loss of saved state, and until when it is a fault.
    damage: Option<(Cause, Mono)>,
    shown_fault: Option<Cause>,
    /// Strangers' alerts that wait in a flood, oldest first.
    backlog: VecDeque<Sourced>,
}

impl Hub {
    /// `saved` is `None` if the saved state has yet to be read.
    pub(super) fn new(
        config: &Config,
        saved: Option<Saved>,
        clock: Clock,
        health: &Health,
        outputs: Outputs,
    ) -> Self {
        let now = clock.now();
        let watch_part = health.register(details::Watch::default());
        watch_part.ok();
        let settings = Settings::from(config);
        let salt = fastrand::u16(..);
        let engine = match saved {
            Some(saved) => Engine::with_settings(settings.clone(), saved, salt, now),
            None => Engine::awaiting_saved(settings.clone(), salt, now),
        };
        let mut hub = Self {
            engine,
            outputs,
            clock,
            health: health.clone(),
            started: Instant::now(),
            duplicates: Duplicates::default(),
            old_duplicates: Duplicates::default(),
            gnss: Gnss::new(health, now.mono),
            reporter: Reporter::new(config.mqtt.as_ref()),
            watch_part,
            shown: details::Watch::default(),
            soundings: Soundings::default(),
            has_broker: config.mqtt.is_some(),
            texts: Texts::new(config.beidou.as_ref().map(|beidou| beidou.recipient)),
            settings,
            unsaved: Vec::new(),
            unsaved_bookmarks: None,
            damage: None,
            shown_fault: None,
            backlog: VecDeque::new(),
        };
        if !hub.engine.is_awaiting_saved() {
            hub.heed_damage(now);
        }
        hub
    }

    /// Runs the loop. It returns only if the intake closes.
    pub(super) async fn run(&mut self, feeds: &mut Feeds) {
        feeds.health.mark_changed();
        let mut loading = self.outputs.outbox.loading();
        loading.mark_changed();
        self.restore_outputs();
        loop {
            self.turn();
            self.outputs.outbox.keep_pace().await;
            let mut deadline = self.engine.deadline();
            if let Some(gnss_deadline) = self.gnss.deadline(self.clock.now().mono) {
                deadline = deadline.min(gnss_deadline);
            }
            let delays_commands = self.delays_commands(*loading.borrow());
            let delay_left = restoring::COMMAND_DELAY.saturating_sub(self.started.elapsed());
            let is_behind = !self.backlog.is_empty();
            tokio::select! {
                input = feeds.heard.recv() => match input {
                    Some(input) => self.take_input(input, feeds),
                    None => return,
                },
                Some(event) = feeds.module.recv() => self.module_event(event),
                Some((command, reply)) = feeds.commands.recv(), if !delays_commands => {
                    self.handle(command, reply);
                }
                () = tokio::time::sleep(delay_left), if delays_commands => {}
                Ok(()) = loading.changed() => self.merge_saved(),
                () = tokio::task::yield_now(), if is_behind => self.work_off_backlog(),
                Ok(()) = feeds.health.changed() => self.follow_uplink(&feeds.health),
                Ok(()) = feeds.bookmarks.changed() => self.save_bookmarks(feeds),
                () = self.clock.sleep_until(deadline) => {}
            }
        }
    }

    pub(super) fn is_awaiting_saved(&self) -> bool {
        self.engine.is_awaiting_saved()
    }

    /// Takes what has already been heard, and saves the state.
    pub(super) fn finish(mut self, mut feeds: Feeds) {
        self.merge_saved();
        self.save_bookmarks(&mut feeds);
        feeds.heard.close();
        while !self.backlog.is_empty() {
            self.work_off_backlog();
            self.turn();
        }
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
            let Ok(input) = feeds.heard.try_recv() else { break };
            self.take_input(input, feeds);
            self.turn();
        }
        self.unsaved_bookmarks = Some(bookmarks::save(&places));
    }

    fn handle_input(&mut self, input: Sourced) {
        match input {
            Sourced::Heard(heard, route) => self.hear(&heard, route),
            Sourced::Own(reading) => self.read_own_ship(&reading),
        }
    }

    fn read_own_ship(&mut self, reading: &Reading) {
        let believed = self.engine.read_own_ship(reading, self.clock.now());
        if let Some(utc) = believed.date {
            self.clock.set_from_gnss(utc);
        }
        if let Some(utc) = reading.own.utc {
            self.gnss.check_date(utc);
        }
        if believed.own.is_some() || believed.date.is_some() {
            let own = OwnShip { utc: believed.date, ..believed.own.unwrap_or_default() };
            self.share_own_ship(&own, self.clock.now());
        }
    }

    fn share_own_ship(&mut self, believed: &OwnShip, now: Now) {
        self.gnss.update(believed, now.mono);
        for sink in &mut self.outputs.sinks {
            sink.own_ship(believed, now);
        }
    }

    fn hear(&mut self, heard: &Heard, route: Route) {
        let now = self.clock.now();
        let provenance = route.provenance(heard, now);
        // The rules get every copy: only they know which one tells them more.
        if let Some(own) = self.engine.hear_from(&heard.reception, provenance, now) {
            self.share_own_ship(&own, now);
        }
        let duplicates = match self.engine.watch.excess_age(provenance, now) {
            Some(_) => &mut self.old_duplicates,
            None => &mut self.duplicates,
        };
        let is_first = !heard.reception.provisional && duplicates.is_first(heard, now.mono);
        let drill = is_first && self.engine.watch.is_drilling(heard.reception.message.mmsi());
        for sink in &mut self.outputs.sinks {
            sink.traffic(&Traffic { heard, is_first, drill }, now);
        }
    }

    fn module_event(&mut self, event: relay::Event) {
        self.engine.module_event(event, self.clock.now());
    }

    /// Tells the relay whether MQTT reaches the shore.
    fn follow_uplink(&mut self, parts: &tokio::sync::watch::Receiver<Parts>) {
        let is_up = parts.borrow().status_of::<details::Mqtt>().is_some_and(|mqtt| mqtt.ok);
        if let Some(relay) = &mut self.engine.relay {
            relay.uplink(is_up, self.clock.now());
        }
    }

    fn handle(&mut self, command: Command, reply: oneshot::Sender<CommandResult>) {
        self.merge_saved();
        let now = self.clock.now();
        let engine = &mut self.engine;
        let services = &self.outputs.services;
        let result = match command {
            Command::Ping => Ok(Reply::Pong),
            Command::Status => {
                let status = Status::new(self.health.parts(), now, self.started.elapsed());
                let texts = self.texts.latest().to_vec();
                Ok(Reply::Status(Box::new(Status { texts, ..status })))
            }
            Command::WhyNotRestart => Ok(commands::restart_blocker(engine, now)),
            Command::Incidents => {
                let outbox = self.has_broker.then_some(&self.outputs.outbox);
                let delivered =
                    |event: &Event| Some(outbox?.delivery(&event.id).includes(event.seq));
                Ok(commands::incidents(engine, &self.soundings, delivered, now))
            }
            Command::Acknowledge { incident, sounding } => {
                commands::acknowledge(engine, &self.soundings, &incident, sounding, now)
            }
            Command::AcknowledgeFromShore { incident } => {
                commands::acknowledge_from_shore(engine, incident, now)
            }
            Command::Close { incident, reason } => commands::close(engine, &incident, reason, now),
            Command::CloseFromShore { incident, reason } => {
                commands::close_from_shore(engine, incident, reason, now)
            }
            Command::CancelAnyway { incident, reason } => {
                commands::cancel_anyway(engine, &incident, reason, now)
            }
            Command::Relay { incident } => commands::relay(engine, &incident, now),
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
        let turn = self.engine.turn(now);
        self.carry_out(turn, now);
    }

    /// Acts on a turn in order of urgency: the satellite, the siren, the store, the sinks.
    fn carry_out(&mut self, mut turn: Turn, now: Now) {
        for action in turn.relay {
            self.carry_out_for_relay(action, now);
        }
        self.share_clock(now);
        turn.changes.append(&mut self.unsaved);
        turn.changes.extend(self.unsaved_bookmarks.take_if(|_| self.backlog.is_empty()));
        if !turn.changes.is_empty() {
            self.update_siren(&turn.events, now);
            if self.engine.is_awaiting_saved() {
                self.outputs.outbox.withhold(&turn.changes);
                // The merge saves it all. A removal is of this run's own incident.
                turn.changes.retain(|(_, value)| value.is_none());
            }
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
        self.show_own_ship(now);
    }

    /// Keeps whatever else is dated or counted by the clock in step with the rules.
    fn share_clock(&mut self, now: Now) {
        let to_save = self.engine.clock_to_save(now);
        self.clock.save_from((to_save != now).then_some(to_save));
        for correction in self.engine.take_corrections() {
            for sink in &mut self.outputs.sinks {
                sink.correct_downtime(correction);
            }
        }
    }

    fn show_own_ship(&mut self, now: Now) {
        let own = self.engine.watch.own_ship();
        let view = OwnShipView { position: own.position(now.mono), motion: own.motion(now.mono) };
        self.gnss.show(view.position, now.mono);
        for sink in &mut self.outputs.sinks {
            sink.own_ship_view(view);
        }
    }

    fn update_siren(&mut self, events: &[Event], now: Now) {
        let watch = &self.engine.watch;
        self.soundings.update(events, watch);
        let tests = events.iter().filter(|event| event.event == EventKind::Test).count() as u64;
        let demand = AlarmState {
            alarms: self.soundings.all().clone(),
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
                self.texts.add(&message, now.into());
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
        let fault = self.state_fault(now);
        if fault != self.shown_fault {
            match fault.clone() {
                Some(cause) => self.watch_part.fail(cause),
                None => self.watch_part.ok(),
            }
            self.shown_fault = fault;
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
