//! Sentences for the daemon to hear.

use mobridge_protocols::ais::{self, PositionReport, SafetyText};
use mobridge_protocols::nmea::{VdmEncoder, sentence};
use mobridge_protocols::{Channel, Mmsi, Position};

/// The sender of [`ship_on_fire`].
pub const SHIP: u32 = 413_000_009;

/// Adds the checksum and the line end.
pub fn line(text: &str) -> String {
    String::from_utf8(sentence::build(text)).unwrap()
}

/// Own ship at 29.9°N 122.9°E, with her speed, course and heading. It gives no date.
pub fn own_ship() -> String {
    // A fix that repeats the last one's time would not count.
    let time = jiff::Timestamp::now().strftime("%H%M%S%.2f");
    let fix = format!("$GPGGA,{time},2954.0000,N,12254.0000,E,1,12,0.8,5.0,M,9.0,M,,");
    ["$HEHDT,84.0,T", "$GPVTG,85.0,T,,M,7.5,N,,K,A", &fix].map(line).concat()
}

/// An active beacon, 147 m from own ship.
pub fn beacon(mmsi: u32) -> String {
    report(mmsi, 14, Channel::Ais1)
}

/// A position report with this navigation status.
pub fn report(mmsi: u32, status: u8, channel: Channel) -> String {
    let position = Position::new(29.901, 122.901);
    let report = PositionReport {
        status,
        position,
        speed: Some(1.5),
        course: Some(40.0),
        ..PositionReport::default()
    };
    vdm(&report.encode(Mmsi(mmsi)), channel)
}

/// The eight messages of a beacon's self-test.
pub fn self_test(mmsi: u32) -> String {
    let text = SafetyText { text: "MOB TEST A01".into() }.encode(Mmsi(mmsi));
    let mut burst = vdm(&text, Channel::Ais1);
    for _ in 0..3 {
        burst += &report(mmsi, 15, Channel::Ais2);
        burst += &report(mmsi, 15, Channel::Ais1);
    }
    burst + &vdm(&text, Channel::Ais2)
}

/// A net buoy that poses as a ship, with its battery in its name.
pub fn net_buoy(mmsi: u32, name: &str) -> String {
    let mut buoy = ais::ExtendedClassBReport { name: name.into(), ..Default::default() };
    buoy.report.position = Position::new(29.91, 122.91);
    vdm(&buoy.encode(Mmsi(mmsi)), Channel::Ais1)
}

/// Another ship's DSC alert, which sounds the siren and does not go by BeiDou.
pub fn ship_on_fire() -> String {
    line(&format!("$CDDSC,12,{SHIP}0,12,00,00,0295512255,0506,,,S,"))
}

/// One line for each reason to skip one.
pub fn lines_to_skip() -> String {
    let sound = [
        "$GNZDA,120000,31,02,2026,,",
        "$GPRMC,,V",
        "!AIVDM,1,1,,A,,0",
        "!AIVDM,1,1,,A,15MwlV0P,0",
        "!AIVDM,2,2,3,B,00000000000,2",
        "$CDDSE,1,1,A,9721234560,00,12345678",
    ];
    let broken = "a title\r\n$GPGGA,1*00\r\n$GPGGA,1\r\n!AIVDM;1;1;;A;15MwlV0P;0*00\r\n";
    format!("{}{broken}{}\r\n", sound.map(line).concat(), "x".repeat(9000))
}

fn vdm(message: &ais::Message, channel: Channel) -> String {
    String::from_utf8(VdmEncoder::default().encode(&message.payload(), Some(channel))).unwrap()
}
