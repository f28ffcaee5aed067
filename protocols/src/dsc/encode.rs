//! A call to symbols and bits, for the simulator.

use super::decode::{EVEN_NUMBER, ODD_NUMBER, POSITION_FOLLOWS};
use super::fields::{self, identity_symbols, position_symbols};
use super::symbol::{self, NONE, category, eos, format};
use super::{Call, Frequency, Kind, TimeOfFix, frame};

impl Call {
    /// The call's symbols, from the first format specifier to the ECC.
    pub fn to_symbols(&self) -> Vec<u8> {
        let mut symbols = vec![self.format];
        match self.format {
            format::DISTRESS | format::ALL_SHIPS => {}
            format::AREA => symbols.extend(self.area.map_or([NONE; 5], |a| fields::pairs(a.0))),
            _ => symbols.extend(identity_symbols(self.address)),
        }
        if self.format == format::DISTRESS {
            symbols.extend(identity_symbols(Some(self.mmsi)));
            self.write_distress(&mut symbols);
        } else {
            let implied = if self.kind.is_distress() { category::DISTRESS } else { NONE };
            symbols.push(self.category.unwrap_or(implied));
            symbols.extend(identity_symbols(Some(self.mmsi)));
            self.write_messages(&mut symbols);
        }
        self.write_end(&mut symbols);
        symbols.insert(0, self.format);
        symbols
    }

    /// The whole transmission with its expansion, at 1200 bit/s. `true` is 1300 Hz.
    pub fn to_bits(&self) -> Vec<bool> {
        frame::bits(&self.to_symbols(), &self.expansion_symbols())
    }

    pub(super) fn write_end(&self, symbols: &mut Vec<u8>) {
        symbols.push(self.eos.unwrap_or(eos::OTHER));
        symbols.push(symbol::ecc(symbols));
    }

    fn write_messages(&self, symbols: &mut Vec<u8>) {
        symbols.push(self.telecommand1.unwrap_or(NONE));
        if self.kind.is_distress() {
            symbols.extend(identity_symbols(self.distress_mmsi));
            return self.write_distress(symbols);
        }
        symbols.push(self.telecommand2.unwrap_or(NONE));
        match self.kind {
            Kind::PositionReply => {
                symbols.extend(self.position.map_or([NONE; 5], |p| position_symbols(Some(p))));
                symbols.push(NONE);
                symbols.extend(TimeOfFix::symbols(self.utc));
            }
            Kind::AutomaticService => {
                symbols.extend(Frequency::symbols(self.frequencies[0]));
                symbols.extend(self.number.as_deref().map(number_symbols).unwrap_or_default());
            }
            _ if self.position.is_some() => {
                symbols.push(POSITION_FOLLOWS);
                symbols.extend(position_symbols(self.position));
            }
            _ => symbols.extend(self.frequencies.into_iter().flat_map(Frequency::symbols)),
        }
    }

    fn write_distress(&self, symbols: &mut Vec<u8>) {
        symbols.push(self.nature.unwrap_or(NONE));
        symbols.extend(position_symbols(self.position));
        symbols.extend(TimeOfFix::symbols(self.utc));
        symbols.push(self.comms.unwrap_or(NONE));
    }
}

fn number_symbols(number: &str) -> Vec<u8> {
    let digits: Vec<u8> = number.bytes().filter(u8::is_ascii_digit).map(|d| d - b'0').collect();
    let parity = if digits.len() % 2 == 1 { ODD_NUMBER } else { EVEN_NUMBER };
    let pairs = digits.rchunks(2).rev().map(|pair| pair.iter().fold(0, |sum, d| sum * 10 + d));
    [parity].into_iter().chain(pairs).collect()
}
