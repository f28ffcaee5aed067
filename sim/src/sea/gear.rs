//! Devices that mark things: AMRD group B, net buoys that pose as ships, and mobile aids.

use mobridge_protocols::amrd::{self, IdentityReport, Nature, Page};
use mobridge_protocols::{Channel, Message, ais};

use super::OWN_VESSEL;
use super::station::{BURST_STEP, Schedule, Station, class_b_report, every, slot_time};

/// M.2135 annex 3: its identity when switched on and every 6 minutes, and its position every
/// minute, each as four identical messages 75 slots apart.
pub(super) fn marker(marker: Station, nature: Nature, first_slot: u64) -> Vec<Schedule> {
    let burst = move |first: u64, message: amrd::Message| {
        (0..4).map(move |copy| {
            let message = Some(Message::Amrd(message.clone()));
            marker.send(slot_time(first + copy * BURST_STEP), Channel::Amrd, message)
        })
    };
    let (serial, parent) = (marker.mmsi.0 % 1_000_000, Some(OWN_VESSEL));
    let identity = IdentityReport { vendor: "SIM".into(), model: 1, serial, parent, nature };
    let identities =
        every(360, first_slot).flat_map(move |(_, slot)| burst(slot, identity.encode(marker.mmsi)));
    let positions = every(60, first_slot + 4 * BURST_STEP).flat_map(move |(_, slot)| {
        let (at, knots) = (slot_time(slot), marker.track.knots);
        let mobile = knots > 0.0;
        let report = amrd::PositionReport {
            position: marker.position(at),
            second: marker.second(at),
            nature,
            mobile,
            pages: [
                Page::Speed(Some(knots)),
                Page::Course(mobile.then(|| marker.track.course(at))),
            ],
            ..amrd::PositionReport::default()
        };
        burst(slot, report.encode(marker.mmsi))
    });
    vec![Box::new(identities), Box::new(positions)]
}

/// M.2135 annex 4: on the air for at most 0.178% of the time.
pub(super) fn unformatted(device: Station, first_slot: u64) -> Schedule {
    Box::new(
        every(16, first_slot)
            .map(move |(_, slot)| device.send(slot_time(slot), Channel::Amrd, None)),
    )
}

/// It follows no standard: message 19 on the ships' channels, with its battery in its name.
pub(super) fn net_buoy(buoy: Station, first_slot: u64) -> Schedule {
    Box::new(every(180, first_slot).map(move |(turn, slot)| {
        let (report, name) = (class_b_report(buoy, slot), "34567--2-87%".into());
        let message = ais::ExtendedClassBReport { report, name, ..Default::default() };
        buoy.ais(slot, turn, message.encode(buoy.mmsi))
    }))
}

/// M.2135 A2-2. It sends message 21 and, two seconds later, message 28, every 3 minutes.
pub(super) fn mobile_aid(aid: Station, first_slot: u64) -> Schedule {
    const SPECIAL_MARK: u8 = 30;
    const MOBILE_STATION: u8 = 5;
    const OCEAN_DATA_BUOY: u8 = 32;
    const ON_COURSE: u8 = 1;
    Box::new(every(180, first_slot).flat_map(move |(turn, slot)| {
        let (position, second) = (aid.position(slot_time(slot)), Some(aid.second(slot_time(slot))));
        let name = "DRIFTING DATA BUOY".into();
        let long =
            ais::AidReport { aid_type: SPECIAL_MARK, name, position, second, ..Default::default() };
        let short = ais::ShortAidReport {
            position,
            second,
            station_type: MOBILE_STATION,
            aid_type: OCEAN_DATA_BUOY,
            iala_mrn: 1,
            on_station: ON_COURSE,
        };
        [
            aid.ais(slot, turn, long.encode(aid.mmsi)),
            aid.ais(slot + BURST_STEP, turn + 1, short.encode(aid.mmsi)),
        ]
    }))
}
