//! How an incident takes in a signal's facts: who sent it, when, and from where.

use std::time::Duration;

use mobridge_protocols::Metres;

use super::event_kind::EventKind;
use super::location::{Judged, Location};
use super::record::{Incident, State};
use super::signal::{Bearer, Signal};
use super::timing::{BURST_SPAN, DSC_ATTEMPT_DURATION, MAX_BURST_DURATION};
use crate::own_ship::{OwnShipTracker, Proximity, STAND_IN_WINDOW};
use crate::time::Mono;

/// The least move that gets an event at once. A smaller one waits for the next routine event.
const MIN_NOTABLE_MOVE: Metres = Metres(10.0);
/// The longest that a beacon under the open sky takes to find its position.
const MAX_TIME_TO_FIX: Duration = Duration::from_secs(5 * 60);
/// Own ship's usual top speed, in metres a second, for when its position is unknown.
const ASSUMED_SHIP_SPEED: f64 = 8.0;
/// How often own ship's track is sampled, and the most samples: all that is kept of it.
const TRACK_STEP: Duration = Duration::from_secs(30);
const MAX_TRACK_STEPS: u32 = 24;

/// What taking in a signal has shown.
pub(super) struct Absorbed {
    /// What is worth an event at once.
    pub event: Option<EventKind>,
    /// The signal's fix, if it is new and was aboard or away.
    pub fix: Option<Judged>,
    /// That fix is away, and the one before was aboard.
    pub left_ship: bool,
    /// That fix is away, and is the first to be judged in a long time of sending.
    pub may_have_left: bool,
}

impl Incident {
    /// Takes in a signal's facts. A fix's second places it only if `clock_is_exact`.
    pub(super) fn absorb(
        &mut self,
        signal: &Signal,
        own: &OwnShipTracker,
        clock_is_exact: bool,
        now: Mono,
    ) -> Absorbed {
        let details = |incident: &Self| {
            (
                incident.heard_by(),
                incident.last_beidou.is_some(),
                incident.kind,
                incident.nature,
                incident.calls_us,
            )
        };
        let known = details(self);
        let was_lost = self.lost;
        let mpp = self.mpp;
        let (heard_before, report_before) = (self.last_heard, self.location.report);
        let first_hand = signal.direct || self.first_direct.is_none();

        if signal.no_fix && !signal.repaired && self.activation.position_is_suspect {
            self.forget_position(now);
        }
        // The expansion is a moment away, and brings the finer position.
        let waits = signal.provisional && self.location.report.is_some();
        let report = signal.report.filter(|_| !waits && !self.keeps_first_position(signal, now));

        self.dirty = true;
        self.heard_fresh |= !signal.old;
        self.copies = self.copies.saturating_add(1);
        self.mpp = self.mpp.or(signal.mpp);
        self.calls_us |= signal.calls_us;
        match signal.bearer {
            Bearer::Ais => {
                self.last_ais = Some(now);
                self.burst_started =
                    self.burst_started.filter(|start| now - *start <= BURST_SPAN).or(Some(now));
            }
            Bearer::Dsc => self.last_dsc = Some(now),
            Bearer::Beidou => self.last_beidou = Some(now),
        }
        if signal.direct {
            self.first_direct.get_or_insert(now);
        } else {
            self.reported_by = Some(signal.sender);
        }
        // Other stations' relays do not show that a beacon we have heard is still sending.
        if first_hand {
            self.last_heard = now;
            self.lost = false;
            self.kind = signal.kind;
            self.nature = signal.nature.or(self.nature);
        }
        let was_unjudged = self.location.proximity().is_none();
        let was_aboard = self.location.proximity() == Some(Proximity::Aboard);
        let mut fix = None;
        if let Some(report) = report {
            if let Some(held) = self.location.report.filter(|held| report.jumps_from(*held)) {
                self.jumped_from = Some(held);
            }
            self.location.offer(report);
            self.activation.position_is_suspect = false;
            if signal.is_from_beacon() {
                fix = self.location.judge(report, own, clock_is_exact);
            }
        }
        if self.location.report != report_before {
            self.carried = None;
        } else if signal.direct && !signal.old {
            self.note_carried(own, heard_before, now);
        }
        if signal.nearby && !signal.old {
            // The first release stored a stand-in without the time that it is for.
            let first = self.location.own_ship_fix.map_or(now, |fix| fix.at);
            self.location.first_nearby.get_or_insert(first);
        }
        self.revise_stand_in(own, now);

        let event = if was_lost && !self.lost {
            Some(EventKind::Regained)
        } else if mpp != self.mpp {
            Some(EventKind::Identified)
        } else if self.position_needs_event() {
            Some(EventKind::Position)
        } else {
            (known != details(self)).then_some(EventKind::Heard)
        };
        // A beacon in the sea soon has a fix, so one that has gone long without may have been below deck.
        let was_below_deck = was_unjudged && now - self.first_heard >= MAX_TIME_TO_FIX;
        let is_away = fix.is_some_and(|fix| fix.proximity == Proximity::Away);
        Absorbed {
            event,
            fix,
            left_ship: is_away && was_aboard,
            may_have_left: is_away && was_below_deck,
        }
    }

    /// A ship's radio repeats its man-overboard alert with the ship's latest position, while the
    /// person stays where the first was sent.
    fn keeps_first_position(&self, signal: &Signal, now: Mono) -> bool {
        let first = if signal.direct { self.first_direct } else { Some(self.first_heard) };
        let is_first_attempt = first.is_none_or(|first| now - first <= DSC_ATTEMPT_DURATION);
        signal.is_ships_mob_alert() && self.location.fix().is_some() && !is_first_attempt
    }

    /// The beacon is heard with no new fix. If its last was aboard, it may have fallen in anywhere
    /// that own ship has been `since` it was last heard.
    fn note_carried(&mut self, own: &OwnShipTracker, since: Mono, now: Mono) {
        let Some((report, judged)) = self.location.report.zip(self.location.judged) else { return };
        let is_aboard = judged.proximity == Proximity::Aboard && judged.position == report.position;
        if !is_aboard || now - report.heard <= MAX_BURST_DURATION {
            return;
        }
        let mut furthest = self.carried.map_or(0.0, |carried| carried.0);
        let ages = (0..=MAX_TRACK_STEPS).map(|step| TRACK_STEP * step);
        for age in ages.take_while(|age| *age <= now - since) {
            let moment = now - age;
            let (from, at) = own
                .stand_in(moment, None)
                .map_or((report.position, report.heard), |own| (own.position, own.at));
            let unseen_run = ASSUMED_SHIP_SPEED * at.distance(moment).as_secs_f64();
            furthest = furthest.max(from.range_to(report.position).0 + unseen_run);
        }
        self.carried = Some(Metres(furthest.round()));
    }

    /// Takes own position at first hearing, or a nearer or sounder one. Returns whether it changed.
    pub(super) fn revise_stand_in(&mut self, own: &OwnShipTracker, now: Mono) -> bool {
        let Location { report: None, own_ship_fix, first_nearby: Some(first), .. } =
            &mut self.location
        else {
            return false;
        };
        let before = *own_ship_fix;
        if matches!(self.state, State::Active | State::Test) && now - *first <= STAND_IN_WINDOW {
            *own_ship_fix = own.stand_in(*first, before);
        }
        *own_ship_fix != before
    }

    /// Drops the position. A beacon that was switched off has gone on with the ship, so this is
    /// another fall.
    pub(super) fn forget_position(&mut self, now: Mono) {
        self.location = Location::default();
        self.jumped_from = None;
        self.carried = None;
        self.first_heard = now;
        self.first_direct = None;
        self.activation.position_is_suspect = false;
    }

    pub(super) fn position_needs_event(&self) -> bool {
        match (self.last_event.fix, self.location.fix()) {
            (Some(published), Some(fix)) if published.source == fix.source => {
                self.state == State::Active
                    && published.position.range_to(fix.position) >= MIN_NOTABLE_MOVE
            }
            (_, fix) => fix.is_some(),
        }
    }
}
