//! Everything that is known of one casualty. This is also what is saved.

use mobridge_protocols::{Metres, Mmsi, Mpp};
use serde::{Deserialize, Serialize};

use super::drill_plan::DrillPhase;
use super::event_kind::EventKind;
use super::origin::Origin;
use super::own_track::OwnTrack;
use super::position::{Location, ReportedPosition};
use super::settings::{BeaconId, Settings};
use super::signal::{Bearer, CautionReason, Signal, Subject};
use super::timing::{BURST_SPAN, STALE_FIX_AGE};
use crate::incident::{Casualty, CloseReason, Ending, Fix, HeardBy, IncidentId, Kind};
use crate::progress::Progress;
use crate::time::Mono;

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
}

/// How and when an incident was closed, and what has been heard since.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Closing {
    pub reason: CloseReason,
    pub at: Mono,
    /// Recovered, and taken to be on own ship.
    pub aboard: bool,
    pub still_sending: bool,
    /// It has been switched off since, so the next active signal is a new alert.
    pub rearmed: bool,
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
            location: Location::default(),
            jumped_from: None,
            acknowledged: false,
            dsc_acknowledged_by: None,
            lost: false,
            off: false,
            cancel_heard: None,
            closing: None,
            drill: None,
            relay: None,
            last_event: LastEvent { kind: EventKind::Caution, seq: 0, at: now, fix: None },
            dirty: false,
            relay_state: RelayState::Never,
        }
    }

    pub(super) fn beacon(&self) -> Option<BeaconId> {
        self.subject.mmsi().map(|mmsi| BeaconId { mmsi, mpp: self.mpp })
    }

    pub(super) fn crew_name(&self, settings: &Settings) -> Option<String> {
        settings.name_of(self.beacon()?)
    }

    pub(super) fn is_own_crew(&self, settings: &Settings) -> bool {
        self.calls_us || self.beacon().is_some_and(|beacon| settings.lists(beacon))
    }

    pub(super) fn heard_by(&self) -> HeardBy {
        HeardBy { ais: self.last_ais.is_some(), dsc: self.last_dsc.is_some() }
    }

    /// Takes in a signal's facts. Returns what is worth an event at once.
    pub(super) fn absorb(
        &mut self,
        signal: &Signal,
        own: &OwnTrack,
        now: Mono,
    ) -> Option<EventKind> {
        let details = |incident: &Self| {
            (incident.heard_by(), incident.kind, incident.nature, incident.calls_us)
        };
        let known = details(self);
        let was_lost = self.lost;
        let mpp = self.mpp;
        let first_hand = signal.is_direct() || self.first_direct.is_none();

        self.dirty = true;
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
        }
        if signal.is_direct() {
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
        // The expansion is a moment away, and brings the finer position.
        let waits = signal.provisional && self.location.report.is_some();
        if let Some(report) = signal.report.filter(|_| !waits) {
            if let Some(held) = self.location.report.filter(|held| report.jumps_from(*held)) {
                self.jumped_from = Some(held);
            }
            self.location.offer(report);
        }
        self.fall_back_to_own_fix(own, now);

        if was_lost && !self.lost {
            Some(EventKind::Regained)
        } else if mpp != self.mpp {
            Some(EventKind::Identified)
        } else if self.position_needs_event() {
            Some(EventKind::Position)
        } else {
            (known != details(self)).then_some(EventKind::Heard)
        }
    }

    /// Keeps own position at first hearing, for as long as the beacon gives none. Returns whether
    /// it was set now.
    pub(super) fn fall_back_to_own_fix(&mut self, own: &OwnTrack, now: Mono) -> bool {
        // A beacon is heard for a few miles, and a ship's radio for thirty.
        let wanted = self.location.own_ship_fix.is_none()
            && self.origin != Some(Origin::OtherShip)
            && matches!(self.state, State::Active | State::Test)
            && self.first_direct.is_some_and(|first| now - first <= STALE_FIX_AGE);
        if wanted {
            self.location.own_ship_fix = own.fix(now);
        }
        wanted && self.location.own_ship_fix.is_some()
    }

    fn position_needs_event(&self) -> bool {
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

    pub(super) fn wanted_relay_state(&self, settings: &Settings) -> RelayState {
        let for_the_shore =
            self.drill.is_none() && self.origin.is_some_and(|origin| settings.relays(origin));
        match (self.state, self.closing.map(|closing| closing.reason)) {
            (State::Active, _) if for_the_shore => RelayState::Relayed(Casualty {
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
            (State::Cancelled, _) | (_, Some(CloseReason::Recovered | CloseReason::FalseAlarm)) => {
                RelayState::Ended(Ending::Over)
            }
            _ => RelayState::Ended(Ending::StillInDistress),
        }
    }

    /// The times that backdating moves.
    pub(super) fn times(&mut self) -> impl Iterator<Item = &mut Mono> {
        let optional = [
            &mut self.first_direct,
            &mut self.last_ais,
            &mut self.burst_started,
            &mut self.last_dsc,
            &mut self.last_test,
            &mut self.cancel_heard,
        ];
        [&mut self.first_heard, &mut self.last_heard]
            .into_iter()
            .chain(optional.into_iter().flatten())
            .chain(self.closing.as_mut().map(|closing| &mut closing.at))
            .chain(self.location.times())
    }

    /// Makes it active, with the siren sounding.
    pub(super) fn activate(&mut self) {
        self.state = State::Active;
        self.acknowledged = false;
        self.off = false;
        self.caution = None;
        self.cancel_heard = None;
        self.closing = None;
    }

    pub(super) fn close(&mut self, reason: CloseReason, now: Mono) -> &mut Closing {
        let switched_off =
            self.state == State::Cancelled || self.cancel_heard.is_some() || self.off;
        let (still_sending, rearmed) = self
            .closing
            .map_or((false, switched_off), |before| (before.still_sending, before.rearmed));
        self.state = State::Closed;
        self.cancel_heard = None;
        self.closing.insert(Closing { reason, at: now, aboard: false, still_sending, rearmed })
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

    /// A recovered beacon that turns up on own ship is aboard, wherever it was last seen.
    pub(super) fn note_whether_aboard(&mut self, seen_aboard: Option<bool>) {
        self.aboard |= self.reason == CloseReason::Recovered && seen_aboard == Some(true);
    }
}
