//! Symbols to a call (M.493 annex 1, tables A1-4.1 to A1-4.10).

use thiserror::Error;

use super::fields::{self, take};
use super::symbol::{self, eos, format};
use super::{Area, Call, Frequency, Kind, TimeOfFix};

/// On MF/HF this symbol and a position may stand in for the frequencies.
pub(super) const POSITION_FOLLOWS: u8 = 55;
pub(super) const ODD_NUMBER: u8 = 105;
pub(super) const EVEN_NUMBER: u8 = 106;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Error)]
pub enum CallError {
    #[error("the format specifier is missing or is not one of M.493")]
    Format,
    #[error("the sender's identity is missing or is not ten digits")]
    Sender,
}

impl Call {
    /// Reads from the first of the two format specifiers; anything after the ECC is ignored.
    ///
    /// Only the format and the sender must be readable. Another field that is
    /// [lost](symbol::LOST) or senseless is left out, so that it never costs an alert.
    pub fn from_symbols(symbols: &[u8]) -> Result<Self, CallError> {
        let [first, second, ref rest @ ..] = *symbols else { return Err(CallError::Format) };
        let format = format_of(first, second).ok_or(CallError::Format)?;
        // The ECC can have any value, an EOS's too, so it is found from the first EOS.
        let end = rest.iter().position(|symbol| eos::ALL.contains(symbol));
        let checked = end.and_then(|end| rest.get(..end + 2));
        let body = &mut &rest[..end.unwrap_or(rest.len())];

        let addressed = !matches!(format, format::DISTRESS | format::ALL_SHIPS);
        let address = take(body, if addressed { 5 } else { 0 });
        let category = if format == format::DISTRESS { None } else { Some(command(body)) };
        let sender = fields::identity(take(body, 5)).ok_or(CallError::Sender)?;
        let mut call = Self::new(sender, format, Kind::DistressAlert);
        call.eos = end.map(|end| rest[end]);
        call.ecc_ok =
            Some(checked.is_some_and(|rest| symbol::passes_ecc(&[&[format], rest].concat())));
        if format == format::AREA {
            call.area = fields::number::<5>(address).map(Area);
        } else {
            call.address = fields::identity(address);
        }
        match category {
            Some(category) => {
                call.category = category;
                call.read_messages(body);
            }
            None => {
                call.distress_mmsi = Some(sender);
                call.read_distress(body);
            }
        }
        call.kind = call.classify();
        Ok(call)
    }

    fn read_messages(&mut self, body: &mut &[u8]) {
        self.telecommand1 = command(body);
        let kind = self.classify();
        if kind.is_distress() {
            self.distress_mmsi = fields::casualty(take(body, 5));
            return self.read_distress(body);
        }
        self.telecommand2 = command(body);
        match kind {
            Kind::PositionReply => {
                self.position = fields::position(take(body, 5));
                take(body, 1);
                self.utc = TimeOfFix::read(take(body, 2));
            }
            Kind::AutomaticService => {
                let number = body.iter().position(|s| matches!(*s, ODD_NUMBER | EVEN_NUMBER));
                let (frequencies, number) = body.split_at(number.unwrap_or(body.len()));
                self.read_frequencies(frequencies);
                self.number = telephone_number(number);
            }
            _ => self.read_frequencies(body),
        }
    }

    fn read_distress(&mut self, body: &mut &[u8]) {
        self.nature = command(body);
        self.position = fields::position(take(body, 5));
        self.utc = TimeOfFix::read(take(body, 2));
        self.comms = command(body);
    }

    pub(super) fn read_frequencies(&mut self, mut symbols: &[u8]) {
        if let [POSITION_FOLLOWS, position @ ..] = symbols {
            self.position = fields::position(position);
        } else {
            self.frequencies = [Frequency::take(&mut symbols), Frequency::take(&mut symbols)];
        }
    }
}

/// The format, from its two copies. Formats 112 and 116 must be heard twice; the others once, if
/// nothing contradicts it.
fn format_of(first: u8, second: u8) -> Option<u8> {
    let is_format = |symbol| format::ALL.contains(&symbol);
    let once = match (is_format(first), is_format(second)) {
        (true, true) => return (first == second).then_some(first),
        (true, false) => first,
        (false, true) => second,
        (false, false) => return None,
    };
    (!matches!(once, format::DISTRESS | format::ALL_SHIPS)).then_some(once)
}

/// Takes one symbol off the front.
fn command(body: &mut &[u8]) -> Option<u8> {
    take(body, 1).first().copied().filter(|&symbol| symbol < 128)
}

/// Reads a telephone number. One with an odd count of digits is sent with a leading zero.
fn telephone_number(symbols: &[u8]) -> Option<String> {
    let (&parity, pairs) = symbols.split_first()?;
    let digits = fields::digits(pairs);
    let readable = !pairs.is_empty() && pairs.iter().all(|&pair| pair < 100);
    readable.then(|| digits[usize::from(parity == ODD_NUMBER)..].to_owned())
}
