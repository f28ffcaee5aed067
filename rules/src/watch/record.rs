//! Everything that is known of one casualty. This is also what is saved.

use mobridge_protocols::{Metres, Mmsi, Mpp};
use serde::{Deserialize, Serialize};

use super::closing::Closing;
use super::drill_plan::DrillPhase;
use super::event_kind::EventKind;
use super::hold_reason::{Hold, HoldReason};
use super::location::Location;
use super::origin::Origin;
use super::position::ReportedPosition;
use super::settings::{BeaconId, Policy};
use super::signal::{CautionReason, Signal};
use super::subject::Subject;
use crate::incident::{Casualty, Ending, Fix, HeardBy, IncidentId, Kind};
use crate::progress::Progress;
use crate::time::{Correction, Mono};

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
    /// How far own ship has been from the last fix, which was aboard, while the beacon gave no other.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) carried: Option<Metres>,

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
            carried: None,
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

    pub(super) fn heard_by(&self) -> HeardBy {
        HeardBy { ais: self.last_ais.is_some(), dsc: self.last_dsc.is_some() }
    }

    pub(super) fn record_event(&mut self, event_kind: EventKind, seq: u64, now: Mono) {
        self.last_event = LastEvent { kind: event_kind, seq, at: now, fix: self.location.fix() };
        self.dirty = false;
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

    /// Whether its last word was OFF or a self-cancel.
    pub(super) fn is_switched_off(&self) -> bool {
        self.state == State::Cancelled || self.cancel_heard.is_some() || self.off
    }

    /// Whether it is active, and its signal is not lost.
    pub(super) fn is_being_heard(&self) -> bool {
        self.state == State::Active && !self.lost
    }

    /// Whether its last signal was a test.
    pub(super) fn was_tested(&self) -> bool {
        self.last_test >= Some(self.last_heard)
    }
}
