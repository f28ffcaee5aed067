//! Everything that is known of one casualty. This is also what is saved.

use mobridge_protocols::{Metres, Mmsi, Mpp};
use serde::{Deserialize, Serialize};

use super::drill_plan::DrillPhase;
use super::event_kind::EventKind;
use super::hold_reason::{Hold, HoldReason};
use super::location::{Judged, Location};
use super::origin::Origin;
use super::position::ReportedPosition;
use super::settings::{BeaconId, Policy};
use super::signal::{Bearer, CautionReason, Signal};
use super::subject::Subject;
use super::timing::{BURST_SPAN, DSC_ATTEMPT_DURATION};
use crate::incident::{Casualty, CloseReason, Ending, Fix, HeardBy, IncidentId, Kind};
use crate::own_ship::{OwnShipTracker, Proximity, STAND_IN_WINDOW};
use crate::progress::{Progress, Stage};
use crate::time::{Correction, Mono};

/// The least move that gets an event at once. A smaller one waits for the next routine event.
const MIN_NOTABLE_MOVE: Metres = Metres(10.0);

/// An incident's state, the most urgent first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Active,
    Cancelled,
    Caution,
    Test,
    Closed,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Incident {
    pub(super) id: IncidentId,
    pub(super) subject: Subject,
    pub(super) mpp: Option<Mpp>,
    pub(super) kind: Kind,
    pub(super) nature: Option<u8>,
    pub(super) state: State,
    /// Who reported the distress; `None` while it has been only a test or a caution.
    pub(super) origin: Option<Origin>,
    #[serde(rename = "doubt")]
    pub(super) caution: Option<CautionReason>,
    pub(super) reported_by: Option<Mmsi>,
    pub(super) calls_us: bool,

    pub(super) copies: u32,
    pub(super) first_heard: Mono,
    pub(super) last_heard: Mono,
    /// When the casualty itself was first heard, and not just spoken of.
    pub(super) first_direct: Option<Mono>,
    pub(super) last_ais: Option<Mono>,
    pub(super) burst_started: Option<Mono>,
    pub(super) last_dsc: Option<Mono>,
    pub(super) last_test: Option<Mono>,
    #[serde(default)]
    pub(super) last_beidou: Option<Mono>,
    /// It has been heard with no old stamp, so older messages add nothing.
    #[serde(default)]
    pub(super) heard_fresh: bool,

    #[serde(rename = "whereabouts")]
    pub(super) location: Location,
    /// The position before a jump that no drift explains: perhaps a twin's doing.
    pub(super) jumped_from: Option<ReportedPosition>,

    pub(super) acknowledged: bool,
    pub(super) dsc_acknowledged_by: Option<Mmsi>,
    pub(super) lost: bool,
    pub(super) off: bool,
    /// A self-cancel that waits for AIS to fall silent.
    pub(super) cancel_heard: Option<Mono>,
    pub(super) closing: Option<Closing>,
    pub(super) drill: Option<DrillPhase>,
    #[serde(default)]
    pub(super) hold: Option<Hold>,
    /// The closing that stands again if the doubt behind `hold` comes to nothing.
    #[serde(default)]
    pub(super) suspended: Option<Closing>,
    #[serde(default)]
    pub(super) activation: Activation,

    /// The relay's progress; `None` if it has never been relayed.
    pub(super) relay: Option<Progress>,
    #[serde(rename = "told")]
    pub(super) last_event: LastEvent,
    /// It has changed since its last event.
    #[serde(skip)]
    pub(super) dirty: bool,
    /// What the relay was last told.
    #[serde(skip)]
    pub(super) relay_state: RelayState,
    /// When it was last heard before this run, if it is from an earlier one.
    #[serde(skip)]
    pub(super) heard_before_start: Option<Mono>,
    /// When its distress was first heard in this run.
    #[serde(skip)]
    pub(super) heard_after_start: Option<Mono>,
}

/// What has happened since the beacon was last switched on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Activation {
    /// The siren has sounded again because the beacon left the ship.
    pub sounded_for_leaving: bool,
    /// It was closed, and alarmed again on an away fix.
    pub alarmed_while_away: bool,
    /// It was closed, and alarmed again when it came back after missed bursts.
    pub returned: bool,
    /// The position is from before a loss of signal, and the beacon may have been off meanwhile.
    pub position_is_suspect: bool,
    pub acknowledged_ashore: bool,
    /// A person has told the box to relay it, whoever reported it.
    pub ordered: bool,
}

/// What taking in a signal has shown.
pub(super) struct Absorbed {
    /// What is worth an event at once.
    pub event: Option<EventKind>,
    /// The signal's fix, if it is new and was aboard or away.
    pub fix: Option<Judged>,
    /// That fix is away, and the one before was aboard.
    pub left_ship: bool,
}

/// How and when an incident was closed, and what has been heard since.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Closing {
    pub reason: CloseReason,
    pub at: Mono,
    /// It was closed while aboard, or has been aboard since.
    pub aboard: bool,
    pub still_sending: bool,
    /// It has been switched off since, so the next active signal is a new alert.
    pub rearmed: bool,
    /// Nothing yet shows that it is out of the water, so its cancel is withheld.
    #[serde(default)]
    pub awaits_evidence: bool,
    /// The beacon has cancelled itself.
    #[serde(default)]
    pub cancelled: bool,
    /// A person has cancelled it anyway.
    #[serde(default)]
    pub overridden: bool,
    /// It was knowingly closed a second time while away, as a lifejacket that has drifted off is.
    #[serde(default)]
    pub left_adrift: bool,
    /// When its self-cancel was heard. An AIS burst that was under way may outlast that.
    #[serde(skip)]
    pub cancel_heard: Option<Mono>,
}

/// The last event.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct LastEvent {
    #[serde(rename = "news")]
    pub kind: EventKind,
    pub seq: u64,
    pub at: Mono,
    pub fix: Option<Fix>,
}

/// What the relay should be doing about an incident.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum RelayState {
    #[default]
    Never,
    Relayed(Casualty),
    Ended(Ending),
}

impl Incident {
    /// A caution that has yet to take in its first signal.
    pub(super) fn new(id: IncidentId, signal: &Signal, now: Mono) -> Self {
        Self {
            id,
            subject: signal.subject,
            mpp: signal.mpp,
            kind: signal.kind,
            nature: None,
            state: State::Caution,
            origin: None,
            caution: None,
            reported_by: None,
            calls_us: false,
            copies: 0,
            first_heard: now,
            last_heard: now,
            first_direct: None,
            last_ais: None,
            burst_started: None,
            last_dsc: None,
            last_test: None,
            last_beidou: None,
            heard_fresh: false,
            location: Location::default(),
            jumped_from: None,
            acknowledged: false,
            dsc_acknowledged_by: None,
            lost: false,
            off: false,
            cancel_heard: None,
            closing: None,
            drill: None,
            hold: None,
            suspended: None,
            activation: Activation::default(),
            relay: None,
            last_event: LastEvent { kind: EventKind::Caution, seq: 0, at: now, fix: None },
            dirty: false,
            relay_state: RelayState::Never,
            heard_before_start: None,
            heard_after_start: None,
        }
    }

    pub(super) fn beacon(&self) -> Option<BeaconId> {
        self.subject.mmsi().map(|mmsi| BeaconId { mmsi, mpp: self.mpp })
    }

    pub(super) fn crew_name(&self, settings: &Policy) -> Option<String> {
        match self.subject.card() {
            Some(card) => settings.owner_of(card).map(Into::into),
            None => settings.name_of(self.beacon()?),
        }
    }

    pub(super) fn is_own_crew(&self, settings: &Policy) -> bool {
        self.calls_us
            || self.beacon().is_some_and(|beacon| settings.lists(beacon))
            || self.subject.card().is_some_and(|card| settings.owner_of(card).is_some())
            || self.subject.mmsi() == Some(settings.vessel) && self.kind == Kind::Mob
    }

    /// Whether the siren sounds for it. Own crew's self-cancel never stops that.
    pub(super) fn sounds_siren(&self, settings: &Policy) -> bool {
        let is_alarm = self.state == State::Active
            || self.state == State::Cancelled && self.is_own_crew(settings);
        is_alarm && !self.acknowledged
    }

    pub(super) fn hold_reason(&self) -> Option<HoldReason> {
        self.hold.map(|hold| hold.reason)
    }

    /// Whether it is no longer relayed, while the shore may still hold a request for it.
    pub(super) fn request_stands(&self) -> bool {
        let stage = self.relay.as_ref().map(|relay| relay.state);
        matches!(stage, Some(Stage::Stopped | Stage::CancelWithheld | Stage::Cancelling))
    }

    pub(super) fn heard_by(&self) -> HeardBy {
        HeardBy { ais: self.last_ais.is_some(), dsc: self.last_dsc.is_some() }
    }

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
        let left_ship = was_aboard && fix.is_some_and(|fix| fix.proximity == Proximity::Away);
        Absorbed { event, fix, left_ship }
    }

    /// A ship's radio repeats its man-overboard alert with the ship's latest position, while the
    /// person stays where the first was sent.
    fn keeps_first_position(&self, signal: &Signal, now: Mono) -> bool {
        let is_first_attempt =
            self.first_direct.is_none_or(|first| now - first <= DSC_ATTEMPT_DURATION);
        signal.is_ships_mob_alert() && self.location.fix().is_some() && !is_first_attempt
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

    pub(super) fn record_event(&mut self, event_kind: EventKind, seq: u64, now: Mono) {
        self.last_event = LastEvent { kind: event_kind, seq, at: now, fix: self.location.fix() };
        self.dirty = false;
    }

    pub(super) fn wanted_relay_state(&self, settings: &Policy) -> RelayState {
        // Own people are relayed whoever reports them.
        let is_ours = self.is_own_crew(settings) || self.activation.ordered;
        let origin = if is_ours { self.origin.and(Some(Origin::Beacon)) } else { self.origin };
        let for_the_shore = self.drill.is_none()
            && self.hold.is_none()
            && origin.is_some_and(|origin| settings.relays(origin));
        let is_over = self.closing.is_some_and(|closing| {
            closing.reason != CloseReason::StopRelaying && !closing.awaits_evidence
        });
        match self.state {
            State::Active if for_the_shore => RelayState::Relayed(Casualty {
                id: self.id.clone(),
                mmsi: self.subject.mmsi(),
                mpp: self.mpp,
                kind: self.kind,
                fix: self.location.fix(),
                heard_by: self.heard_by(),
                own_crew: self.is_own_crew(settings),
                lost: self.lost,
                first_heard: self.first_heard,
            }),
            _ if self.relay.is_none() => RelayState::Never,
            State::Cancelled => RelayState::Ended(Ending::Over),
            _ if is_over => RelayState::Ended(Ending::Over),
            _ => RelayState::Ended(Ending::StillInDistress),
        }
    }

    /// Corrects every stored time that is from before the restart.
    pub(super) fn correct(&mut self, correction: Correction) {
        // A position that was first heard in this run may still have been taken before it.
        if correction.covers(self.first_heard) {
            self.location.correct(correction);
        }
        if let Some(report) = &mut self.jumped_from {
            report.correct(correction);
        }
        for time in self.times() {
            correction.apply(time);
        }
    }

    fn times(&mut self) -> impl Iterator<Item = &mut Mono> {
        let optional = [
            &mut self.first_direct,
            &mut self.last_ais,
            &mut self.burst_started,
            &mut self.last_dsc,
            &mut self.last_test,
            &mut self.cancel_heard,
            &mut self.last_beidou,
            &mut self.heard_before_start,
        ];
        let overrun = match &mut self.drill {
            Some(DrillPhase::Overrun { since }) => Some(since),
            _ => None,
        };
        [&mut self.first_heard, &mut self.last_heard, &mut self.last_event.at]
            .into_iter()
            .chain(optional.into_iter().flatten())
            .chain(
                self.closing.iter_mut().chain(&mut self.suspended).map(|closing| &mut closing.at),
            )
            .chain(self.hold.as_mut().map(|hold| &mut hold.since))
            .chain(overrun)
    }

    /// Makes it active, with the siren sounding and nothing held.
    pub(super) fn activate(&mut self) {
        self.state = State::Active;
        self.acknowledged = false;
        self.activation.acknowledged_ashore = false;
        self.off = false;
        self.caution = None;
        self.cancel_heard = None;
        self.closing = None;
        self.release_hold();
    }

    /// Sounds the siren, and sends nothing by BeiDou until the doubt clears.
    pub(super) fn hold(&mut self, reason: HoldReason, now: Mono) {
        let hold = Hold { reason, since: now, was_acknowledged: self.acknowledged };
        self.state = State::Active;
        self.acknowledged = false;
        self.suspended = self.closing.take().or(self.suspended);
        self.hold = Some(hold);
    }

    pub(super) fn release_hold(&mut self) {
        self.hold = None;
        self.suspended = None;
    }

    /// Puts it back as it was before the hold.
    pub(super) fn undo_hold(&mut self) {
        self.acknowledged |= self.hold.take().is_some_and(|hold| hold.was_acknowledged);
        self.closing = self.suspended.take();
        if self.closing.is_some() {
            self.state = State::Closed;
        }
    }

    pub(super) fn close(&mut self, reason: CloseReason, now: Mono) -> &mut Closing {
        let before = self.closing;
        let still_sending = before.is_some_and(|before| before.still_sending);
        let rearmed =
            before.map_or(self.is_switched_off() || self.was_tested(), |before| before.rearmed);
        let cancelled = before
            .map_or(self.state == State::Cancelled || self.cancel_heard.is_some(), |before| {
                before.cancelled
            });
        self.state = State::Closed;
        let cancel_heard = self.cancel_heard.take();
        self.release_hold();
        // Whoever closes it has seen what was heard since the start.
        self.heard_before_start =
            self.heard_before_start.filter(|_| self.heard_after_start.is_none());
        self.closing.insert(Closing {
            reason,
            at: now,
            aboard: false,
            still_sending,
            rearmed,
            awaits_evidence: false,
            cancelled,
            overridden: false,
            left_adrift: false,
            cancel_heard,
        })
    }

    /// Whether its last word was OFF or a self-cancel.
    pub(super) fn is_switched_off(&self) -> bool {
        self.state == State::Cancelled || self.cancel_heard.is_some() || self.off
    }

    /// Whether its last signal was a test.
    pub(super) fn was_tested(&self) -> bool {
        self.last_test >= Some(self.last_heard)
    }
}

impl Closing {
    /// Makes the next active signal a new alert. Returns whether that is a change.
    pub(super) fn rearm(&mut self) -> bool {
        self.still_sending = false;
        let changed = !self.rearmed;
        self.rearmed = true;
        changed
    }
}
