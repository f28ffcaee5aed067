//! `mobridge::watch` as released.

use std::error::Error;
use std::fmt::{Debug, Display};
use std::str::FromStr;
use std::time::Duration;

use jiff::Timestamp;
use mobridge::clock::{Mono, Now};
use mobridge::incident::{Casualty, CloseReason, Ending, IncidentId, Kind};
use mobridge::relay::Progress;
use mobridge::watch::{
    Action, BeaconId, Bearer, CrewBeacon, Drill, DrillStatus, Event, Incident, Logbook, News,
    PositionSource, Refusal, Relayed, Settings, State, TrackPoint, Watch,
};
use mobridge_protocols::identity::{Mmsi, Mpp};
use mobridge_protocols::{Position, Reception};
use serde::Serialize;
use serde::de::DeserializeOwned;

fn action() {
    variants! { Action:
        Tell(Box<Event>),
        Relay(Casualty),
        EndRelay(IncidentId, Ending),
        Forget(IncidentId),
    }
    implements!(Action: Clone, Debug, PartialEq, Send, Sync);
}

fn beacon_id() {
    fields! { BeaconId: mmsi: Mmsi, mpp: Option<Mpp> }
    implements! { BeaconId:
        Clone, Copy, Debug, PartialEq, Eq, Display, FromStr<Err = &'static str>, Serialize,
        DeserializeOwned, Send, Sync,
    }
    let _: fn(BeaconId, BeaconId) -> bool = BeaconId::could_be;
}

fn bearer() {
    let _: [Bearer; 2] = [Bearer::Ais, Bearer::Dsc];
    implements!(Bearer: Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned, Send, Sync);
}

fn crew_beacon() {
    fields! { CrewBeacon: name: String, beacon: BeaconId }
    implements!(CrewBeacon: Clone, Debug, Send, Sync);
}

fn drill() {
    implements!(Drill: Clone, Debug, PartialEq, Serialize, DeserializeOwned, Send, Sync);
}

fn drill_status() {
    fields! { DrillStatus: beacons: Vec<String>, ends: Timestamp, ending: bool }
    implements!(DrillStatus: Clone, Debug, PartialEq, Serialize, Send, Sync);
}

fn event() {
    some_fields! { Event:
        id: IncidentId,
        seq: u64,
        event: News,
        state: State,
        kind: Kind,
        mmsi: Option<Mmsi>,
        identity: Option<String>,
        mpp: Option<Mpp>,
        name: Option<String>,
        own_crew: bool,
        drill: bool,
        drill_overrun: bool,
        lat: Option<f64>,
        lon: Option<f64>,
        position_source: PositionSource,
        fix_time: Option<Timestamp>,
        range_m: Option<f64>,
        bearing: Option<f64>,
        drift: Option<_>,
        estimate: Option<_>,
        time: Timestamp,
        time_trusted: bool,
        first_heard: Timestamp,
        last_heard: Timestamp,
        heard_by: Vec<Bearer>,
        nature: Option<u8>,
        reported_by: Option<Mmsi>,
        caution: Option<_>,
        was_alert: bool,
        acknowledged: bool,
        dsc_acknowledged_by: Option<Mmsi>,
        lost: bool,
        off: bool,
        cancel_pending: bool,
        closed_reason: Option<CloseReason>,
        closed_time: Option<Timestamp>,
        still_sending: bool,
        relay: Option<Progress>,
        track: Option<Vec<TrackPoint>>,
    }
    implements!(Event: Clone, Debug, PartialEq, Display, Serialize, DeserializeOwned, Send, Sync);
    let _: fn(&Event) -> Option<Position> = Event::position;
    let _: fn(&Event) -> bool = Event::is_open_alert;
    let _: fn(&Event, &str) -> bool = Event::is_called;
    let _: fn(&Event) -> bool = Event::sounds_siren;
    let _: fn(&Event) -> String = Event::title;
    let _: fn(&Event) -> String = Event::place;
}

fn incident() {
    implements!(Incident: Clone, Debug, PartialEq, Serialize, DeserializeOwned, Send, Sync);
}

fn logbook() {
    implements!(Logbook: Clone, Debug, Default, PartialEq, Serialize, DeserializeOwned, Send, Sync);
}

fn news() {
    variants! { News:
        Raised, Test, Caution, Position, Heard, Identified, Lost, Regained, Acknowledged,
        DscAcknowledged, Off, TestHeard, CancelHeard, Cancelled, Revived, Closed, Reopened,
        StillSending, Relay, DrillEnding, DrillExtended, DrillOverrun, DrillEnded, Redated, Expired,
        Evicted,
    }
    implements!(News: Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned, Send, Sync);
}

fn position_source() {
    variants! { PositionSource: Beacon, OwnVessel, None }
    implements! { PositionSource:
        Clone, Copy, Debug, PartialEq, Eq, Serialize, DeserializeOwned, Send, Sync,
    }
}

fn refusal() {
    variants! { Refusal:
        NoSuchIncident(String),
        NotClosed(IncidentId),
        AcrossDrill(IncidentId),
        InRealAlert(String),
        DrillLength,
        DrillWithoutBeacons,
        NoDrill,
    }
    implements!(Refusal: Clone, Debug, PartialEq, Eq, Display, Error, Send, Sync);
}

fn relayed() {
    fields! { Relayed: beacons: bool, other_ships: bool, third_parties: bool }
    implements!(Relayed: Clone, Copy, Debug, Send, Sync);
}

fn settings() {
    fields! { Settings: vessel: Mmsi, groups: Vec<Mmsi>, crew: Vec<CrewBeacon>, relay: Relayed }
    implements!(Settings: Clone, Debug, Send, Sync);
    let _: fn(Mmsi) -> Settings = Settings::new;
    let _: fn(&Settings, &str) -> Result<Vec<BeaconId>, String> = Settings::beacons_called;
}

fn state() {
    variants! { State: Active, Cancelled, Caution, Test, Closed }
    implements! { State:
        Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, DeserializeOwned, Send, Sync,
    }
}

fn track_point() {
    fields! { TrackPoint: time: Timestamp, lat: f64, lon: f64 }
    implements!(TrackPoint: Clone, Copy, Debug, PartialEq, Serialize, DeserializeOwned, Send, Sync);
}

fn watch() {
    implements!(Watch: Debug, Send, Sync);
    let _: fn(&mut Watch, Vec<BeaconId>, Duration, Now) -> Result<(), Refusal> = Watch::start_drill;
    let _: fn(&mut Watch, Now) -> Result<(), Refusal> = Watch::end_drill;
    let _: fn(&Watch, Now) -> Option<DrillStatus> = Watch::drill;
    let _: fn(&Watch, Mmsi) -> bool = Watch::is_drilling;
    let _: fn(&mut Watch, &IncidentId, Now) -> Result<(), Refusal> = Watch::acknowledge;
    let _: fn(&mut Watch, &IncidentId, CloseReason, Now) -> Result<(), Refusal> = Watch::close;
    let _: fn(&mut Watch, &IncidentId, Now) -> Result<(), Refusal> = Watch::reopen;
    let _: fn(Settings, u16, Now) -> Watch = Watch::new;
    let _: fn(&mut Watch, Logbook, Vec<Incident>) -> Vec<Casualty> = Watch::restore;
    let _: fn(&mut Watch, Mono, Duration, Now) = Watch::backdate;
    let _: fn(&mut Watch, &Reception, Now) = Watch::hear;
    let _: fn(&mut Watch, Position, Now) = Watch::own_position;
    let _: fn(&mut Watch, &IncidentId, Progress, Now) = Watch::relay_progress;
    let _: fn(&Watch) -> Option<Mono> = Watch::deadline;
    let _: fn(&mut Watch, Now) = Watch::tick;
    let _: fn(&mut Watch, Now) = Watch::flush;
    let _: fn(&mut Watch) -> Vec<Action> = Watch::take_actions;
    let _: fn(&Watch) -> &Settings = Watch::settings;
    let _: fn(&Watch) -> &Logbook = Watch::logbook;
    let _: for<'a> fn(&'a Watch, &IncidentId) -> Option<&'a Incident> = Watch::incident;
    let _: fn(&Watch, Now) -> Vec<Event> = Watch::snapshot;
    fn open_alerts(it: &Watch) -> impl Iterator<Item = (&IncidentId, bool)> + Send {
        Watch::open_alerts(it)
    }
    let _: fn(&Watch) -> u64 = Watch::turned_away;
}

/// The types of these fields have no public path.
fn event_parts(it: Event) {
    fn plain<T>(_: Option<T>)
    where
        T: Clone + Copy + Debug + PartialEq + Serialize + DeserializeOwned + Send + Sync,
    {
    }
    fn eq<T: Eq>(_: Option<T>) {}
    plain(it.drift);
    plain(it.estimate);
    plain(it.caution);
    eq(it.caution);
    let _: Option<[f64; 2]> = it.drift.map(|drift| [drift.speed, drift.course]);
    let _: Option<[f64; 3]> = it.estimate.map(|at| [at.lat, at.lon, at.radius_m]);
}
