//! What beacons, ships and coast stations send.

use jiff::tz::Offset;
use mobridge_protocols::beidou::{CardId, Frame, RescueData, Subtype, time};
use mobridge_protocols::dsc::{self, Call, Precision, TimeOfFix};
use mobridge_protocols::{Message, Mmsi, Payload, Position, ais};

use crate::boat::*;

pub const STRANGER: Mmsi = Mmsi(972_990_001);
pub const SHIP: Mmsi = Mmsi(413_000_001);
pub const COAST: Mmsi = Mmsi(4_121_100);
pub const OTHER_CARD: CardId = CardId::new(5_559_999).unwrap();
pub const ABOARD: f64 = 10.0;
pub const AWAY: f64 = 3000.0;

#[derive(Clone, Copy, Debug)]
pub enum Beacon {
    Ais(Mmsi),
    Dsc(Mmsi),
    Beidou(CardId),
}

use Beacon::{Ais, Beidou, Dsc};

pub const OWN_BEACONS: [Beacon; 5] =
    [Ais(MATE), Ais(CREW_SART), Ais(CREW_EPIRB), Dsc(MATE), Beidou(CREW_CARD)];
pub const STRANGERS: [Beacon; 5] = [
    Ais(STRANGER),
    Ais(Mmsi(970_990_002)),
    Ais(Mmsi(974_990_003)),
    Dsc(STRANGER),
    Beidou(OTHER_CARD),
];

/// Runs a story on a new boat for each beacon.
pub fn for_each(beacons: impl IntoIterator<Item = Beacon>, story: impl Fn(&mut Boat, Beacon)) {
    for beacon in beacons {
        println!("{beacon:?}");
        story(&mut Boat::new(), beacon);
    }
}

impl Beacon {
    /// Its name in a drill.
    pub fn name(self) -> String {
        match self {
            Ais(mmsi) | Dsc(mmsi) => mmsi.to_string(),
            Beidou(card) => format!("card:{card}"),
        }
    }
}

impl Boat {
    /// A distress signal from so many metres off, or with no fix.
    pub fn active(&mut self, beacon: Beacon, metres: impl Into<Option<f64>>) -> &mut Self {
        let position = metres.into().map(|metres| self.abeam(metres));
        self.active_at(beacon, position)
    }

    pub fn active_at(&mut self, beacon: Beacon, position: Option<Position>) -> &mut Self {
        let time = Offset::UTC.to_datetime(self.utc());
        let [hour, minute, second] =
            [time.hour(), time.minute(), time.second()].map(i8::unsigned_abs);
        match beacon {
            Ais(mmsi) => self.hear(report(mmsi, 14, position, second)),
            Dsc(mmsi) => {
                let utc = position.map(|_| TimeOfFix { hour, minute });
                self.hear(Message::Dsc(Call { utc, ..alert(mmsi, position) }))
            }
            Beidou(card) => self.receive(card, self.frame(card, Subtype::Distress, position)),
        }
    }

    /// One signal at the end of each of so many minutes.
    pub fn keeps_sending(&mut self, beacon: Beacon, metres: f64, minutes: u64) -> &mut Self {
        for _ in 0..minutes {
            self.wait(MINUTE).active(beacon, metres);
        }
        self
    }

    /// OFF, or a self-cancel with no position.
    pub fn switch_off(&mut self, beacon: Beacon) -> &mut Self {
        match beacon {
            Ais(mmsi) => self.hear(text(mmsi, "MOB OFF")),
            Dsc(mmsi) => self.hear(Message::Dsc(Call::mob_cancel(mmsi, None))),
            Beidou(card) => self.receive(card, self.frame(card, Subtype::Cancel, None)),
        }
    }

    pub fn self_test(&mut self, beacon: Beacon) -> &mut Self {
        match beacon {
            Ais(mmsi) => self.hear(report(mmsi, 15, None, 60)),
            Dsc(mmsi) => self.hear(Message::Dsc(Call::test(mmsi, VESSEL))),
            Beidou(card) => self.receive(card, self.frame(card, Subtype::Test, None)),
        }
    }

    pub fn frame(&self, card: CardId, subtype: Subtype, position: Option<Position>) -> Frame {
        Frame {
            recipient: self.own_card(),
            second_of_week: time::second_of_week(self.utc(), time::BDT_MINUS_UTC),
            position,
            height: 0,
            subtype,
            data: RescueData {
                card: Some(card),
                vessel: None,
                maker: 0,
                sent: Some(self.utc()),
                extension: [0; 20],
            },
        }
    }

    /// The module receives a frame as a short message.
    pub fn receive(&mut self, sender: CardId, frame: Frame) -> &mut Self {
        let own = self.own_card();
        self.module_prints(&format!("$BDTCI,{sender},{own},2,130607,2,0,{}", frame.to_hex()))
    }

    pub fn own_card(&self) -> CardId {
        CardId::new(self.module.card.unwrap().id).unwrap()
    }
}

pub fn report(mmsi: Mmsi, status: u8, position: Option<Position>, second: u8) -> Message {
    Message::Ais(
        ais::PositionReport { status, position, second, ..Default::default() }.encode(mmsi),
    )
}

pub fn text(mmsi: Mmsi, text: &str) -> Message {
    Message::Ais(ais::SafetyText { text: text.into() }.encode(mmsi))
}

/// A man-overboard alert.
pub fn alert(mmsi: Mmsi, position: Option<Position>) -> Call {
    Call { position, precision: Precision::Expanded, ..Call::mob_alert(mmsi, None) }
}

/// A coast station's relay of one.
pub fn relayed(casualty: Option<Mmsi>, position: Position) -> Message {
    let kind = dsc::Kind::DistressRelay;
    Message::Dsc(Call { kind, distress_mmsi: casualty, ..alert(COAST, Some(position)) })
}

/// The same message from a repeater.
pub fn repeated(message: &ais::Message) -> ais::Message {
    let mut bytes = message.payload().significant_bytes().to_vec();
    bytes[0] |= 1;
    ais::Message::decode(&Payload::from_bytes(&bytes)).unwrap()
}
