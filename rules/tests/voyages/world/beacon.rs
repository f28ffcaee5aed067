//! What each kind of beacon sends, and when.

use fastrand::Rng;
use jiff::tz::Offset;
use mobridge_protocols::beidou::{CardId, Frame, Incoming, RescueData, Subtype, time};
use mobridge_protocols::dsc::{self, Call, Precision, TimeOfFix};
use mobridge_protocols::{Message, Mmsi, Position, ais};

use super::sea::{MINUTE, Point, Second, VESSEL, date};

pub const OWN_CARD: CardId = CardId::new(1_234_567).unwrap();
pub const BEACON_CARD: CardId = CardId::new(7_654_321).unwrap();
const NEIGHBOUR: Mmsi = Mmsi(413_000_009);
const SINKING: u8 = 105;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Device {
    AisMob,
    Sart,
    Epirb,
    ClassMOpenLoop,
    ClassMClosedLoop,
    BdsMob,
    /// A ship's radio with a man-overboard alert. It gives the ship's position.
    RadioMob,
    RadioSinking,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Says {
    Distress,
    /// Another station's relay of its distress.
    Relayed,
    Test,
    Off,
    Cancel,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fix {
    pub taken: Second,
    /// Where it says that it is.
    pub at: Point,
    pub is_wild: bool,
}

pub enum Carrier {
    Radio(Message),
    Beidou(Incoming),
}

pub struct Transmission {
    pub says: Says,
    pub fix: Option<Fix>,
    pub carrier: Carrier,
}

impl Transmission {
    pub fn is_dsc(&self) -> bool {
        matches!(self.carrier, Carrier::Radio(Message::Dsc(_)))
    }
}

/// The time from switching on to switching off.
#[derive(Clone, Copy, Debug)]
pub struct Activation {
    pub since: Second,
    first_fix: Second,
    burst: Second,
    burst_fix: Option<Fix>,
    next_call: Second,
}

pub struct Beacon {
    pub device: Device,
    pub mmsi: Mmsi,
    pub activation: Option<Activation>,
    /// It is below deck, where it gets no fix.
    pub is_indoors: bool,
    /// The share of its fixes that are wild.
    pub wild_share: f64,
    /// Older AIS beacons just stop.
    pub says_off: bool,
    /// How far behind the time its messages are, for those from an old log.
    pub delay: Second,
}

impl Device {
    pub fn is_class_m(self) -> bool {
        matches!(self, Self::ClassMOpenLoop | Self::ClassMClosedLoop)
    }

    pub fn is_radio(self) -> bool {
        matches!(self, Self::RadioMob | Self::RadioSinking)
    }
}

impl Beacon {
    pub fn switch_on(&mut self, now: Second, random: &mut Rng) {
        let to_fix = random.choice([0, 10, 30, 45, 70, 200]).unwrap();
        let first_fix = now + if self.device.is_radio() && to_fix < 200 { 0 } else { to_fix };
        // A class M device begins on AIS once it has a fix.
        let burst = if self.device.is_class_m() { first_fix + 2 } else { now + random.i64(1..30) };
        self.activation.get_or_insert(Activation {
            since: now,
            first_fix,
            burst,
            burst_fix: None,
            next_call: now + 1,
        });
    }

    pub fn switch_off(&mut self, at: Point, now: Second, random: &mut Rng) -> Option<Transmission> {
        let fix = self.fix(self.activation?, at, now, random);
        self.activation = None;
        match self.device {
            Device::BdsMob => Some(self.frame(Says::Cancel, fix, now)),
            device if device.is_class_m() || device.is_radio() => {
                Some(self.call(Says::Cancel, Call::mob_cancel(self.mmsi, dsc_fix(fix)), fix))
            }
            _ => self.says_off.then(|| self.text(Says::Off)),
        }
    }

    pub fn test(&self, at: Point, now: Second) -> Vec<Transmission> {
        let fix = Some(Fix { taken: now, at, is_wild: false });
        if self.device == Device::BdsMob {
            return vec![self.frame(Says::Test, fix, now)];
        }
        let mut sent = vec![self.text(Says::Test), self.report(Says::Test, fix)];
        if self.device.is_class_m() {
            sent.push(self.call(Says::Test, Call::test(self.mmsi, VESSEL), None));
        }
        sent
    }

    /// A neighbour's relay, whose position is cut to whole minutes.
    pub fn relayed(&self, at: Point, now: Second) -> Transmission {
        let cut = |degrees: f64| (degrees * 60.0).floor() / 60.0;
        let at = Point::of(Position { lat: cut(at.position().lat), lon: cut(at.position().lon) });
        let fix = Some(Fix { taken: now, at, is_wild: false });
        let call = Call {
            mmsi: NEIGHBOUR,
            kind: dsc::Kind::DistressRelay,
            precision: Precision::Minute,
            ..Call::mob_alert(self.mmsi, dsc_fix(fix))
        };
        self.call(Says::Relayed, call, fix)
    }

    /// What it sends in this second.
    pub fn transmit(&mut self, at: Point, now: Second, random: &mut Rng) -> Option<Transmission> {
        let mut on = self.activation?;
        let calls = self.device.is_class_m() || self.device.is_radio();
        let sent = if self.device == Device::BdsMob {
            (now >= on.next_call).then(|| {
                on.next_call = now + MINUTE;
                self.frame(Says::Distress, self.fix(on, at, now, random), now)
            })
        } else if calls && now >= on.next_call {
            Some(self.alert(&mut on, at, now, random))
        } else if self.device.is_radio() {
            None
        } else {
            self.burst(&mut on, at, now, random)
        };
        self.activation = Some(on);
        sent
    }

    /// M.2135: at once, with the first fix, every 5 minutes for half an hour, and then every 10.
    fn alert(&self, on: &mut Activation, at: Point, now: Second, random: &mut Rng) -> Transmission {
        on.next_call = match now - on.since {
            _ if self.device.is_radio() => now + random.i64(210..270),
            _ if now < on.first_fix => on.first_fix,
            ..1800 => now + random.i64(294..306),
            _ => now + random.i64(594..606),
        };
        let fix = self.fix(*on, at, now, random);
        let alert = Call::mob_alert(self.mmsi, dsc_fix(fix));
        let call = match self.device {
            Device::ClassMClosedLoop if now - on.since < 12 * MINUTE => {
                Call::mob_closed_loop(self.mmsi, VESSEL, dsc_fix(fix))
            }
            Device::RadioSinking => Call { nature: Some(SINKING), ..alert },
            _ => alert,
        };
        self.call(Says::Distress, call, fix)
    }

    /// Eight messages, 2 s apart, that repeat one fix. There is a burst about every minute.
    fn burst(
        &self,
        on: &mut Activation,
        at: Point,
        now: Second,
        random: &mut Rng,
    ) -> Option<Transmission> {
        let into = now - on.burst;
        if into < 0 || into % 2 != 0 {
            return None;
        }
        if on.burst_fix.is_none_or(|fix| fix.taken < on.burst) {
            on.burst_fix = self.fix(*on, at, now, random).filter(|_| into <= 2);
        }
        if into >= 14 {
            on.burst += MINUTE + if random.u8(..8) == 0 { random.i64(-6..=6) } else { 0 };
        }
        let is_text = matches!(into, 8 | 10) && (now - on.since) / MINUTE % 4 == 0;
        Some(if is_text {
            self.text(Says::Distress)
        } else {
            self.report(Says::Distress, on.burst_fix)
        })
    }

    fn fix(&self, on: Activation, at: Point, now: Second, random: &mut Rng) -> Option<Fix> {
        if now < on.first_fix || self.is_indoors {
            return None;
        }
        let is_wild = random.f64() < self.wild_share;
        let error = if is_wild { random.choice([260.0, 1000.0, 5000.0]).unwrap() } else { 15.0 };
        let at = at.scattered(error * if is_wild { 1.0 } else { random.f64() }, random);
        Some(Fix { taken: now - self.delay, at, is_wild })
    }

    fn report(&self, says: Says, fix: Option<Fix>) -> Transmission {
        let report = ais::PositionReport {
            status: if says == Says::Test { 15 } else { 14 },
            position: fix.map(|fix| fix.at.position()),
            second: fix.map_or(63, |fix| fix.taken.rem_euclid(MINUTE) as u8),
            ..Default::default()
        };
        Transmission { says, fix, carrier: Carrier::Radio(Message::Ais(report.encode(self.mmsi))) }
    }

    fn text(&self, says: Says) -> Transmission {
        let kind = match self.device {
            Device::Sart => "SART",
            Device::Epirb => "EPIRB",
            _ => "MOB",
        };
        let mode = match says {
            Says::Test => "TEST",
            Says::Off => "OFF",
            _ => "ACTIVE",
        };
        let text = ais::SafetyText { text: format!("{kind} {mode}") }.encode(self.mmsi);
        Transmission { says, fix: None, carrier: Carrier::Radio(Message::Ais(text)) }
    }

    fn call(&self, says: Says, call: Call, fix: Option<Fix>) -> Transmission {
        Transmission { says, fix, carrier: Carrier::Radio(Message::Dsc(call)) }
    }

    fn frame(&self, says: Says, fix: Option<Fix>, now: Second) -> Transmission {
        let frame = Frame {
            recipient: OWN_CARD,
            second_of_week: time::second_of_week(date(now), time::BDT_MINUS_UTC),
            position: fix.map(|fix| fix.at.position()),
            height: 0,
            subtype: match says {
                Says::Test => Subtype::Test,
                Says::Cancel => Subtype::Cancel,
                _ => Subtype::Distress,
            },
            data: RescueData {
                card: Some(BEACON_CARD),
                vessel: None,
                maker: 0,
                sent: Some(date(now)),
                extension: [0; 20],
            },
        };
        let hex = frame.to_hex();
        let message = Incoming { sender: BEACON_CARD, text: None, hex, stored: false };
        Transmission { says, fix, carrier: Carrier::Beidou(message) }
    }
}

fn dsc_fix(fix: Option<Fix>) -> Option<dsc::Fix> {
    let fix = fix?;
    let time = Offset::UTC.to_datetime(date(fix.taken));
    let utc = TimeOfFix { hour: time.hour().unsigned_abs(), minute: time.minute().unsigned_abs() };
    Some(dsc::Fix { position: fix.at.position(), utc })
}
