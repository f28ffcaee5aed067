//! An incident as a mark on the chart: `$--MOB` and `$--WPL` (IEC 61162-1).
//!
//! They come from the watch, so they carry only what it believes.

use jiff::Timestamp;
use mobridge_protocols::nmea::sentence;
use mobridge_protocols::{Mmsi, Position};
use mobridge_rules::incident::{Kind, PositionSource};
use mobridge_rules::watch::{Event, PositionDoubt, State};

/// The `MOB` sentence. `None` unless it is a person in the water.
pub(super) fn mob(event: &Event, vessel: Mmsi) -> Option<Vec<u8>> {
    if event.kind != Kind::Mob {
        return None;
    }
    // The maker's code and the serial number, which just fit five hexadecimal digits.
    let emitter = event.mmsi.map(|mmsi| format!("{:05X}", mmsi.0 % 1_000_000));
    let status = match event.state {
        State::Active if event.drill => 'T',
        State::Active => 'A',
        _ => 'V',
    };
    let source = match event.position_source {
        PositionSource::OwnVessel => 0,
        PositionSource::Beacon => 1,
        PositionSource::None => 6,
    };
    let stamp = |time: Option<Timestamp>, form| {
        time.map(|time| time.strftime(form).to_string()).unwrap_or_default()
    };
    // Nobody drifts at ten knots, and a second digit would pass the 82 characters.
    let drift = event.drift.filter(|drift| drift.speed < 9.5);
    Some(sentence::build(format!(
        "$IIMOB,{},{status},{},{source},{},{},{},{},{},",
        emitter.unwrap_or_default(),
        stamp(Some(event.first_heard), "%H%M%S"),
        stamp(event.fix_time, "%d%m%y"),
        stamp(event.fix_time, "%H%M%S"),
        event.position().map_or(",,,".into(), format_position),
        drift.map_or(",".into(), |drift| format!("{:.0},{:.0}", drift.course, drift.speed)),
        if event.own_crew { vessel.to_string() } else { String::new() },
    )))
}

/// The `WPL` sentence. `None` without a position, and once it is over: no sentence takes a waypoint
/// away.
pub(super) fn waypoint(event: &Event) -> Option<Vec<u8>> {
    let position = event.position().filter(|_| event.state == State::Active)?;
    let kind = match event.kind {
        _ if event.drill => "DRILL",
        Kind::Mob => "MOB",
        Kind::Sart => "SART",
        Kind::Epirb => "EPIRB",
        Kind::Distress => "SOS",
    };
    let identity = event.identity.clone().or(event.mmsi.map(|mmsi| mmsi.to_string()));
    let identity = identity.or(event.card.map(|card| format!("BD{card}")));
    let mut identity = identity.unwrap_or_default();
    identity.retain(|letter| letter.is_ascii_alphanumeric());
    // The name is all that a plotter shows, so it says what is wrong with the position.
    let doubt = match (event.position_source, event.position_doubt) {
        (PositionSource::OwnVessel, _) => "-OWNSHIP",
        (_, Some(PositionDoubt::AgeUnknown)) => "-OLD",
        (_, Some(PositionDoubt::Coarse)) => "-ROUGH",
        (_, Some(PositionDoubt::Outlier)) => "-DOUBT",
        (_, None) => "",
    };
    Some(sentence::build(format!("$IIWPL,{},{kind}{identity}{doubt}", format_position(position))))
}

/// `ddmm.mmm,N,dddmm.mmm,E`, which is within two metres.
fn format_position(Position { lat, lon }: Position) -> String {
    let angle = |degrees: f64, width: usize, positive, negative| {
        let thousandths = (degrees.abs() * 60_000.0).round() as u32;
        let whole = thousandths / 60_000;
        let minutes = f64::from(thousandths % 60_000) / 1000.0;
        let side = if degrees < 0.0 { negative } else { positive };
        format!("{whole:0width$}{minutes:06.3},{side}")
    };
    format!("{},{}", angle(lat, 2, 'N', 'S'), angle(lon, 3, 'E', 'W'))
}
