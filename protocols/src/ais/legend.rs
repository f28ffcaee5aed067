//! What the codes mean. Consumers match on gpsd's labels, so we keep to those that are current.

use std::borrow::Cow;

const RESERVED: &str = "Reserved for future use";

/// The label of `code` in a list that starts at 0.
pub(crate) fn label(labels: &[&'static str], code: u32) -> Cow<'static, str> {
    Cow::Borrowed(labels.get(code as usize).copied().unwrap_or(RESERVED))
}

pub(super) fn status(code: u32) -> Cow<'static, str> {
    const LABELS: &[&str] = &[
        "Under way using engine",
        "At anchor",
        "Not under command",
        "Restricted manoeuverability",
        "Constrained by her draught",
        "Moored",
        "Aground",
        "Engaged in fishing",
        "Under way sailing",
        "Reserved for HSC",
        "Reserved for WIG",
        "Towing astern",
        "Pushing ahead or towing alongside",
        "Reserved",
        "Active SART, MOB or EPIRB",
        "Not defined",
    ];
    label(LABELS, code)
}

pub(super) fn position_source(code: u32) -> Cow<'static, str> {
    Cow::Borrowed(match code {
        0 => "Undefined",
        1 => "GPS",
        2 => "GLONASS",
        3 => "Combined GPS/GLONASS",
        4 => "Loran-C",
        5 => "Chayka",
        6 => "Integrated navigation system",
        7 => "Surveyed",
        8 => "Galileo",
        9 => "BeiDou",
        15 => "Internal GNSS",
        _ => RESERVED,
    })
}

pub(super) fn ship_type(code: u32) -> Cow<'static, str> {
    const THIRTIES: &[&str] = &[
        "Fishing",
        "Towing",
        "Towing: length exceeds 200m or breadth exceeds 25m",
        "Dredging or underwater ops",
        "Diving ops",
        "Military ops",
        "Sailing",
        "Pleasure Craft",
        "Reserved",
        "Reserved",
    ];
    const FIFTIES: &[&str] = &[
        "Pilot Vessel",
        "Search and Rescue vessel",
        "Tug",
        "Port Tender",
        "Anti-pollution equipment",
        "Law Enforcement",
        "Spare - Local Vessel",
        "Spare - Local Vessel",
        "Medical Transport",
        "Ship according to RR Resolution No. 18",
    ];
    let group = match code {
        0 => return Cow::Borrowed("Not available"),
        20..30 => "Wing in ground (WIG)",
        30..40 => return label(THIRTIES, code - 30),
        40..50 => "High speed craft (HSC)",
        50..60 => return label(FIFTIES, code - 50),
        60..70 => "Passenger",
        70..80 => "Cargo",
        80..90 => "Tanker",
        90..100 => "Other Type",
        _ => return Cow::Borrowed(RESERVED),
    };
    let cargo = match code % 10 {
        0 => "all ships of this type",
        1 => "Hazardous category A",
        2 => "Hazardous category B",
        3 => "Hazardous category C",
        4 => "Hazardous category D",
        9 if code == 99 => "no additional information",
        9 => "No additional information",
        _ => RESERVED,
    };
    Cow::Owned([group, cargo].join(" - "))
}

/// The label of a type of aid to navigation. Codes from 32 are for message 28 only.
pub(super) fn aid_type(code: u32) -> Cow<'static, str> {
    const LABELS: &[&str] = &[
        "Unspecified",
        "Reference point",
        "RACON",
        "Fixed offshore structure",
        "Emergency wreck marking buoy",
        "Light, without sectors",
        "Light, with sectors",
        "Leading Light Front",
        "Leading Light Rear",
        "Beacon, Cardinal N",
        "Beacon, Cardinal E",
        "Beacon, Cardinal S",
        "Beacon, Cardinal W",
        "Beacon, Port hand",
        "Beacon, Starboard hand",
        "Beacon, Preferred Channel port hand",
        "Beacon, Preferred Channel starboard hand",
        "Beacon, Isolated danger",
        "Beacon, Safe water",
        "Beacon, Special mark",
        "Cardinal Mark N",
        "Cardinal Mark E",
        "Cardinal Mark S",
        "Cardinal Mark W",
        "Port hand Mark",
        "Starboard hand Mark",
        "Preferred Channel Port hand",
        "Preferred Channel Starboard hand",
        "Isolated danger",
        "Safe Water",
        "Special Mark",
        "Light Vessel / LANBY / Rigs",
        "Ocean data buoy",
        "Water sampling",
        "Research equipment",
        "Towed cable",
        "Towed object",
        "Large flotsam",
        "Small flotsam",
        "Hazard",
        "Synthetic target",
        "Protected species",
        "Military target",
        "Dangerous object",
        "Spill",
        "Search datum",
        "Datum",
        "At times under water",
        "Underwater work",
        "Restricted area",
        "Dynamic area",
    ];
    label(LABELS, code)
}

pub(super) fn aid_station(code: u32) -> Cow<'static, str> {
    const LABELS: &[&str] =
        &["Floating", "Fixed", "Synthetic, predicted", "Synthetic, monitored", "Virtual", "Mobile"];
    label(LABELS, code)
}

pub(super) fn on_station(code: u32) -> Cow<'static, str> {
    const LABELS: &[&str] = &[
        "On station",
        "On station or on course",
        "Damaged",
        "Off station: marks the intended place",
        "Off station: place unknown",
        "Off station: reporting its place",
        "Off station: adrift",
        "Off station: removed",
        "New or temporary",
        "Unmarked hazard",
        "Unmarked obstruction",
    ];
    label(LABELS, code)
}

pub(super) fn assigned_stations(code: u32) -> Cow<'static, str> {
    Cow::Borrowed(match code {
        0 => "All types of mobiles",
        1 => "Class A mobile stations",
        2 => "All types of Class B mobile stations",
        3 => "SAR airborne mobile station",
        4 => "Class B self-organising stations",
        5 => "Class B carrier-sense stations",
        6..=9 => "Regional use and inland waterways",
        10 => "Base station coverage area",
        _ => RESERVED,
    })
}
