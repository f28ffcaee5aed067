//! A BeiDou short-message module, with the satellite and the shore behind it.
//!
//! [`Module`] is the model, on any clock; [`Pty`] puts it behind a serial port. It reads the host's
//! sentences with code of its own, so that it checks the encoder and does not mirror it.

mod host;
mod pty;

use std::time::Duration;

use mobridge_protocols::beidou::{CardId, Dialect, Frame, Path, Subtype};
use mobridge_protocols::nmea::sentence::{self, build};

use self::host::{Command, Place};
pub use self::pty::Pty;

const BEAM_PERIOD: Duration = Duration::from_secs(1);
/// The reasons in a BeiDou-3 `$BDFKI`.
const TOO_SOON: u8 = 1;
const NO_LOCK: u8 = 4;
const NO_CARD: u8 = 5;
const NOT_PERMITTED: u8 = 6;
const GARBLED: u8 = 11;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Card {
    pub id: u32,
    pub interval: Duration,
    /// It may use the rescue service.
    pub rescue: bool,
}

impl Default for Card {
    fn default() -> Self {
        Self { id: 1_234_567, interval: Duration::from_secs(60), rescue: true }
    }
}

/// One transmission, as the shore receives it.
#[derive(Clone, Debug, PartialEq)]
pub struct Uplink {
    /// On the module's clock.
    pub at: Duration,
    /// When its first sentence came, which on the rescue path is the position.
    pub begun: Duration,
    pub sender: u32,
    pub recipient: u32,
    pub path: Path,
    /// `None` for a short message that holds none.
    pub frame: Option<Frame>,
    /// The request's data field.
    pub data: String,
}

/// A rescue frame on its way from another card.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Downlink {
    pub sender: CardId,
    pub path: Path,
    pub frame: Frame,
}

/// The public fields are the faults and variants that a test can switch at any time.
#[derive(Clone, Debug)]
pub struct Module {
    pub card: Option<Card>,
    pub dialect: Dialect,
    /// False is a blackout: no beams, and every request is refused for want of a lock.
    pub sky: bool,
    /// Refuses every request with this reason.
    pub refusal: Option<u8>,
    /// Shows a rescue card, and yet refuses rescue requests.
    pub forbids_rescue: bool,
    /// Firmware without `$CCEPQ`: it neither transmits nor answers.
    pub ignores_rescue: bool,
    /// Shows a card that is suspended and lacks the regional service, and transmits nothing.
    pub barred: bool,
    /// It transmits, and prints nothing at all.
    pub mute: bool,
    /// The centre sends the receipts that are asked for.
    pub receipts: bool,
    /// Everything transmitted so far.
    pub shore: Vec<Uplink>,
    /// Requests that came before the card's interval had passed.
    pub too_soon: u32,
    place: Option<Place>,
    /// When a position first came since the last request.
    place_at: Option<Duration>,
    next_beams: Option<Duration>,
    output: Vec<u8>,
}

impl Module {
    pub fn new(card: Card) -> Self {
        Self {
            card: Some(card),
            dialect: Dialect::Beidou3,
            sky: true,
            refusal: None,
            forbids_rescue: false,
            ignores_rescue: false,
            barred: false,
            mute: false,
            receipts: true,
            shore: Vec::new(),
            too_soon: 0,
            place: None,
            place_at: None,
            next_beams: None,
            output: Vec::new(),
        }
    }

    /// One line from the host.
    pub fn receive(&mut self, line: &[u8], now: Duration) {
        let Ok(sentence) = sentence::split(line) else { return };
        match Command::read(&sentence, self.dialect) {
            Command::Unknown => {}
            Command::ReadCard => self.show_card(),
            Command::ReportBeams => self.next_beams = Some(now),
            Command::Position(place) => {
                self.place = place;
                self.place_at.get_or_insert(now);
            }
            Command::Rescue(_) if self.ignores_rescue => self.place_at = None,
            Command::Rescue(rescue) => {
                let frame = rescue.as_ref().and_then(|rescue| rescue.frame(self.place));
                let uplink = frame.zip(rescue).map(|(frame, rescue)| {
                    self.uplink(Path::Rescue, frame.recipient.get(), Some(frame), rescue.data, now)
                });
                self.transmit(Path::Rescue, uplink, now);
            }
            Command::Message(message) => {
                let uplink = message
                    .clone()
                    .map(|m| self.uplink(Path::ShortMessage, m.recipient, m.frame(), m.data, now));
                let sent = self.transmit(Path::ShortMessage, uplink, now);
                let Some((message, card)) = message.zip(self.card).filter(|_| sent) else { return };
                if message.receipt && self.receipts {
                    self.print(format!("$BDACK,1052,277571,1,59,4,2,1,{},1,0", card.id));
                }
                if message.recipient == card.id {
                    self.deliver(card.id, message.coding, message.data.as_bytes());
                }
            }
        }
    }

    /// What the module has printed by `now`.
    pub fn take_output(&mut self, now: Duration) -> Vec<u8> {
        if self.next_beams.is_some_and(|due| due <= now) {
            self.next_beams = Some(now + BEAM_PERIOD);
            self.print(match (self.dialect, self.sky) {
                (Dialect::Beidou3, true) => "$BDPWI,050607.00,00,02,4,48,43,0,11,44,39,0",
                (Dialect::Beidou3, false) => "$BDPWI,050607.00,00,00",
                (Dialect::Beidou2, true) => "$BDBSI,03,05,0,0,4,0,3,0,0,0,0,0",
                (Dialect::Beidou2, false) => "$BDBSI,00,00,0,0,0,0,0,0,0,0,0,0",
            });
        }
        std::mem::take(&mut self.output)
    }

    /// A text from the shore, as raw GBK.
    pub fn message_from(&mut self, sender: CardId, gbk: &[u8]) {
        self.deliver(sender.get(), 1, gbk);
    }

    /// A frame from the satellite. It is lost in a blackout, or if it is for another card.
    pub fn frame_from(&mut self, Downlink { sender, path, frame }: Downlink) {
        if !self.sky || self.card.is_none_or(|card| card.id != frame.recipient.get()) {
            return;
        }
        match (path, self.dialect) {
            (Path::ShortMessage, _) => self.deliver(sender.get(), 2, frame.to_hex().as_bytes()),
            (Path::Rescue, Dialect::Beidou3) => self.print(epi(sender, &frame)),
            // BeiDou-2 has no rescue service.
            (Path::Rescue, Dialect::Beidou2) => {}
        }
    }

    /// Prints a sentence, given from its `$` up to its checksum.
    pub fn print(&mut self, sentence: impl Into<Vec<u8>>) {
        if !self.mute {
            self.output.extend(build(sentence));
        }
    }

    fn show_card(&mut self) {
        let seconds = self.card.map_or(0, |card| card.interval.as_secs());
        self.print(match (self.dialect, self.card) {
            (Dialect::Beidou3, card) => {
                let id = card.map_or(0, |card| card.id);
                let rescue = if card.is_some_and(|card| card.rescue) { 'Y' } else { 'N' };
                let (suspended, regional) = (u8::from(self.barred), u8::from(!self.barred));
 format!("$BDICP,{id},0,0,3,{suspended},N,3,{rescue},0,0,0,3,{regional},{seconds},2,0,0,0,0,0,0,0,0")
            }
            (Dialect::Beidou2, card) => {
                let id = card.map_or((1 << 21) - 1, |card| card.id);
                format!("$BDICI,{id:07},00000000,0000011,6,{seconds},3,N,0")
            }
        });
    }

    fn uplink(
        &self,
        path: Path,
        recipient: u32,
        frame: Option<Frame>,
        data: String,
        at: Duration,
    ) -> Uplink {
        let begun = self.place_at.unwrap_or(at);
        Uplink {
            at,
            begun,
            sender: self.card.map_or(0, |card| card.id),
            recipient,
            path,
            frame,
            data,
        }
    }

    /// Sends it if it can, and says which. `None` is a malformed request.
    fn transmit(&mut self, path: Path, uplink: Option<Uplink>, now: Duration) -> bool {
        self.place_at = None;
        let rested = self.card.and_then(|card| {
            Some(self.shore.iter().rfind(|last| last.sender == card.id)?.at + card.interval)
        });
        let wait = rested.unwrap_or_default().saturating_sub(now);
        let refusal = match self.card {
            _ if uplink.is_none() => Some(GARBLED),
            None => Some(NO_CARD),
            _ if !wait.is_zero() => Some(TOO_SOON),
            Some(card) if path == Path::Rescue && (self.forbids_rescue || !card.rescue) => {
                Some(NOT_PERMITTED)
            }
            _ if self.barred => Some(NOT_PERMITTED),
            _ if !self.sky => Some(NO_LOCK),
            _ => self.refusal,
        };
        self.too_soon += u32::from(refusal == Some(TOO_SOON));
        self.shore.extend(uplink.filter(|_| refusal.is_none()));

        let (done, reason) = refusal.map_or(('Y', 0), |reason| ('N', reason));
        let wait = wait.as_millis().div_ceil(1000);
        self.print(match (self.dialect, path) {
            (Dialect::Beidou3, Path::Rescue) => format!("$BDFKI,050607,EPQ,{done},{reason},{wait}"),
            (Dialect::Beidou3, _) => format!("$BDFKI,050607,TCQ,{done},{reason},{wait}"),
            (Dialect::Beidou2, _) => {
                // It names only suppression (1) and radio silence (3).
                let cause = [0, 0, 1, 3].get(usize::from(reason)).unwrap_or(&0);
                format!("$BDFKI,TXA,{done},Y,{cause},{:02}{:02}", wait / 60, wait % 60)
            }
        });
        refusal.is_none()
    }

    /// `coding` is counted as on BeiDou-3.
    fn deliver(&mut self, sender: u32, coding: u8, data: &[u8]) {
        let Some(card) = self.card else { return };
        let head = match self.dialect {
            Dialect::Beidou3 => format!("$BDTCI,{sender},{},2,130607,{coding},0,", card.id),
            Dialect::Beidou2 => format!("$BDTXR,1,{sender:07},{},,", coding - 1),
        };
        self.print([head.as_bytes(), data].concat());
    }
}

/// The sentence for a rescue request that has been received.
fn epi(sender: CardId, frame: &Frame) -> String {
    let angle = |degrees: f64, width: usize, [positive, negative]: [char; 2]| {
        let steps = (degrees.abs() * 600_000.0).round() as u32;
        let side = if degrees < 0.0 { negative } else { positive };
        format!("{:0width$}{:07.4},{side}", steps / 600_000, f64::from(steps % 600_000) / 1e4)
    };
    let place = frame.position.map_or(",,,".into(), |at| {
        format!("{},{}", angle(at.lon, 3, ['E', 'W']), angle(at.lat, 2, ['N', 'S']))
    });
    let rescue_type = match frame.subtype {
        Subtype::Distress => 1,
        Subtype::Cancel => 2,
        Subtype::Test => 3,
    };
    let Frame { recipient, height, .. } = frame;
    let time = frame.data.sent.unwrap_or_default().strftime("%H%M%S.00");
    let data: String = frame.data.to_bytes().iter().map(|byte| format!("{byte:02X}")).collect();
    format!("$BDEPI,{sender},{recipient},1,{time},{place},{height},{rescue_type},0,288,{data}")
}

#[cfg(test)]
mod tests {
    use super::*;

    const NPS: &str = "$CCNPS,277571,12110.3500,E,3116.9167,N,0.0,M";
    const EPQ: &str = "$CCEPQ,15005518,4,2,1,1,0,1,0,100,288,\
                       12D6871893E54E000007EA03040D06070000000000000000000000000000000000000000";

    fn answer(module: &mut Module, line: &str, second: u64) -> String {
        let now = Duration::from_secs(second);
        module.receive(&build(line), now);
        let output = String::from_utf8(module.take_output(now)).unwrap();
        output.split('*').next().unwrap().into()
    }

    #[test]
    fn it_builds_the_frame_from_the_position_and_the_request() {
        let mut module = Module::new(Card::default());
        assert_eq!(answer(&mut module, NPS, 0), "");
        assert_eq!(answer(&mut module, EPQ, 0), "$BDFKI,050607,EPQ,Y,0,0");
        let hex = module.shore[0].frame.unwrap().to_hex();
        assert!(hex.starts_with("E4F74E43C43428FE2225E0C000000012D6871893E54E"), "{hex}");
    }

    #[test]
    fn it_enforces_the_cards_interval() {
        let mut module = Module::new(Card::default());
        answer(&mut module, NPS, 0);
        answer(&mut module, EPQ, 0);
        assert_eq!(answer(&mut module, EPQ, 53), "$BDFKI,050607,EPQ,N,1,7");
        assert_eq!(answer(&mut module, "$CCTCQ,5,2,1,2,AB,0", 59), "$BDFKI,050607,TCQ,N,1,1");
        assert_eq!(answer(&mut module, EPQ, 60), "$BDFKI,050607,EPQ,Y,0,0");
        assert_eq!((module.shore.len(), module.too_soon), (2, 2));
    }

    #[test]
    fn it_refuses_a_report_without_a_position_and_any_repeat() {
        let mut module = Module::new(Card::default());
        assert_eq!(answer(&mut module, EPQ, 0), "$BDFKI,050607,EPQ,N,11,0");
        assert_eq!(answer(&mut module, "$CCTCQ,5,2,1,2,AB,300", 0), "$BDFKI,050607,TCQ,N,11,0");
        assert_eq!(module.shore, []);
    }
}
