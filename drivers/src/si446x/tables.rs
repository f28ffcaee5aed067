//! The chip's properties for each channel. Names are those of the vendor's API reference.
//!
//! The AIS modem values are the vendor calculator's, as proven on other boards. The endless
//! stream and the DSC values are derived from documented fields and have not run on silicon.

use std::collections::BTreeMap;

use mobridge_protocols::Channel;

use super::{Oscillator, Override, Reference, Settings};

/// A first address, and the values from there on.
type Table = &'static [(u16, &'static [u8])];

pub(super) const PKT_LEN: u16 = 0x1208;
pub(super) const RSSI_COMP: u16 = 0x204E;
const XO_TUNE: u16 = 0x0000;
const FREQ_CONTROL: u16 = 0x4000;
const CHANNEL_FILTERS: [u16; 2] = [0x2100, 0x2112];
/// The most values that one SET_PROPERTY takes.
const BLOCK_BYTES: usize = 12;

/// The FIFO fills only after a sync word, so: no preamble, a sync word that noise matches at
/// once, and a packet that never ends.
const STREAM: Table = &[
    (0x0003, &[0x70]),                               // GLOBAL_CONFIG: one 129-byte FIFO
    (0x0100, &[0x00, 0x01, 0x00, 0x20]),             // INT_CTL: polled, so nIRQ stays quiet
    (0x0200, &[0x09, 0x08, 0x05, 0x04]), // FRR: state, chip pending, modem status, PH pending
    (0x1001, &[0x80]),                   // PREAMBLE_CONFIG_STD_1: threshold 0, no sync timeout
    (0x1004, &[0x21]),                   // PREAMBLE_CONFIG
    (0x1100, &[0x40, 0xCC]),             // SYNC: one byte, of which four bits may be wrong
    (0x1200, &[0x00]),                   // PKT_CRC_CONFIG: none
    (0x1206, &[0x00]),                   // PKT_CONFIG1: handler on, earliest bit in bit 7
    (PKT_LEN, &[0x40]),                  // INFINITE_LEN
    (0x120C, &[0x10]),                   // PKT_RX_THRESHOLD
    (0x120D, &[0x1F, 0xFF, 0x00, 0x00, 0x00, 0x00]), // one plain field of 8191 bytes
];

/// AIS at 30 MHz, from which the other three differ.
///
/// The stock values freeze the slicer and the AFC at sync, which here would be on noise and for
/// good. BCR_MISC0, AFC_GEAR, AFC_MISC, RSSI_CONTROL2 and RAW_SEARCH2 therefore depart from them.
const MODEM: Table = &[
    (0x2000, &[0x03, 0x00, 0x07, 0x05, 0xDC, 0x00]), // MOD_TYPE to DATA_RATE
    (0x2006, &[0x05, 0xC9, 0xC3, 0x80, 0x00, 0x01, 0xF7]), // TX_NCO_MODE, FREQ_DEV
    (0x2019, &[0x80, 0x08, 0x02, 0x80, 0x00]),       // MDM_CTRL, IF_CONTROL, IF_FREQ
    (0x201E, &[0x70, 0x20, 0x00, 0xE8]),             // DECIMATION_CFG, IFPKD_THRESHOLDS
    (0x2022, &[0x00, 0x62, 0x05, 0x3E, 0x2D, 0x02, 0x9D]), // BCR_OSR, NCO_OFFSET, GAIN
    (0x2029, &[0x00, 0xC2, 0x08]),                   // BCR_GEAR, MISC1, MISC0
    (0x202C, &[0x52, 0x23, 0x81, 0x01, 0x02, 0x13, 0x00]), // AFC_GEAR to AFC_MISC
    (0x2035, &[0xE0]),                               // AGC_CONTROL
    (0x2038, &[0x11, 0x15, 0x15]),                   // AGC timing
    (0x203B, &[0x80, 0x1A, 0x20, 0x00, 0x00]),       // FSK4
    (0x2040, &[0x28, 0x0C, 0x84, 0x23]),             // OOK: min-max slicer
    (0x2045, &[0x8F, 0x00, 0x6A, 0x01, 0x00]),       // RAW_CONTROL, RAW_EYE, ANT_DIV
    (0x204A, &[0xFF, 0x06, 0x00, 0x00, 0x40]),       // RSSI
    (0x2050, &[0x12, 0x0D]),                         // RAW_SEARCH2, CLKGEN_BAND
    (0x2054, &[0x03, 0x07]),                         // SPIKE_DET, ONE_SHOT_AFC
    (0x2057, &[0x00]),                               // RSSI_MUTE
    (0x205B, &[0x40, 0x04, 0x04, 0x78, 0x20]),       // DSA: off, for it can lock the receiver up
    (0x2300, &[0x2C, 0x0E, 0x0B, 0x04, 0x0C, 0x73, 0x03]), // SYNTH
    (0x4006, &[0x20, 0xFA]),                         // W_SIZE, VCOCNT_RX_ADJ
];

const AIS_26: Table = &[
    (0x2006, &[0x05, 0x8C, 0xBA, 0x80, 0x00, 0x02, 0x45]),
    (0x2022, &[0x00, 0x55, 0x06, 0x0C, 0xAB, 0x03, 0x03]),
    (0x2030, &[0x02, 0x90]),
    (0x2039, &[0x13, 0x13]),
    (0x2046, &[0x00, 0x7B]),
    (0x2054, &[0x04]),
    (0x205D, &[0x05]),
];

/// The slicer as a one-bit sampler of the FM audio. Its clock runs free, or the tones would pull
/// it, and its threshold follows a window longer than one cycle of 1300 Hz.
const DSC: Table = &[
    (0x2000, &[0x02, 0x00, 0x07, 0x02, 0x32, 0x80]),
    (0x2027, &[0x00, 0x00]),
    (0x203B, &[0x80, 0x02, 0x17, 0x1C, 0x00]),
    (0x2045, &[0xCF]),
    (0x2050, &[0x3F]),
    (0x2054, &[0x05]),
];

const DSC_30: Table = &[
    (0x2006, &[0x01, 0xC9, 0xC3, 0x80, 0x00, 0x02, 0x21]),
    (0x2022, &[0x00, 0x41, 0x07, 0xDD, 0x44]),
    (0x202E, &[0x81, 0x00, 0x01, 0x5C]),
    (0x2039, &[0x0E, 0x0E]),
    (0x2046, &[0x00, 0xB1]),
    (0x205D, &[0x05]),
];

const DSC_26: Table = &[
    (0x2006, &[0x01, 0x8C, 0xBA, 0x80, 0x00, 0x02, 0x75]),
    (0x201E, &[0x30, 0x10]),
    (0x2022, &[0x00, 0x4B, 0x06, 0xCE, 0x40]),
    (0x202E, &[0x81, 0x54, 0x01, 0x3B]),
    (0x2039, &[0x10, 0x10]),
    (0x2046, &[0x00, 0x99]),
];

/// What IRCAL needs at 30 MHz, where it differs from [`MODEM`]. It tunes to 150.9375 MHz.
const CALIBRATION: Table = &[
    (0x2003, &[0x02, 0x71, 0x00]),
    (0x200A, &[0x00, 0x00, 0xD2]),
    (0x2019, &[0x00]),
    (0x201E, &[0xB0, 0x10, 0x0C, 0xE8, 0x00, 0x4E, 0x06, 0x8D, 0xB9, 0x00, 0x00]),
    (0x2029, &[0x02, 0xC0, 0x08, 0x00, 0x12, 0x00, 0x69, 0x01, 0x5C, 0xA0]),
    (0x2039, &[0x11, 0x11]),
    (0x2042, &[0xA4]),
    (0x2045, &[0x03, 0x00, 0x85]),
    (0x204C, &[0x09, 0x10]),
    (0x2050, &[0x94]),
    (FREQ_CONTROL, &[0x3B, 0x0B, 0x00, 0x00, 0x14, 0x7B]),
];

// The vendor's channel filters, numbered from the widest.
const FILTER_1: &[u8] = b"\xFF\xBA\x0F\x51\xCF\xA9\xC9\xFC\x1B\x1E\x0F\x01\xFC\xFD\x15\xFF\x00\x0F";
const FILTER_3: &[u8] = b"\xCC\xA1\x30\xA0\x21\xD1\xB9\xC9\xEA\x05\x12\x11\x0A\x04\x15\xFC\x03\x00";
const FILTER_5: &[u8] = b"\x7E\x64\x1B\xBA\x58\x0B\xDD\xCE\xD6\xE6\xF6\x00\x03\x03\x15\xF0\x3F\x00";
const FILTER_7: &[u8] = b"\x39\x2B\x00\xC3\x7F\x3F\x0C\xEC\xDC\xDC\xE3\xED\xF6\xFD\x15\xC0\xFF\x0F";
const FILTER_8: &[u8] = b"\x23\x17\xF4\xC2\x88\x50\x21\xFF\xEC\xE6\xE8\xEE\xF6\xFB\x05\xC0\xFF\x0F";

/// Consecutive properties that one command can write or read.
pub(super) struct Block {
    pub address: u16,
    pub values: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Properties(BTreeMap<u16, u8>);

impl Properties {
    pub(super) fn for_reception(settings: &Settings) -> Self {
        let (differences, filter): (&[Table], _) = match (settings.channel, settings.reference) {
            (Channel::Dsc, Reference::Mhz30) => (&[DSC, DSC_30], FILTER_7),
            (Channel::Dsc, Reference::Mhz26) => (&[DSC, DSC_26], FILTER_8),
            (_, Reference::Mhz30) => (&[], FILTER_3),
            (_, Reference::Mhz26) => (&[AIS_26], FILTER_1),
        };
        let mut properties = Self::of(&[&[STREAM, MODEM], differences].concat(), filter);
        properties.set(FREQ_CONTROL, &tuning(settings.channel, settings.reference));
        // A TCXO wants no load capacitance; a crystal starts from the middle of the range.
        properties.set(XO_TUNE, &[if settings.oscillator == Oscillator::Tcxo { 0 } else { 0x40 }]);
        properties.0.extend(settings.overrides.iter().flat_map(Override::properties));
        properties
    }

    pub(super) fn for_image_calibration() -> Self {
        Self::of(&[MODEM, CALIBRATION], FILTER_5)
    }

    pub(super) fn get(&self, address: u16) -> u8 {
        self.0.get(&address).copied().unwrap_or_default()
    }

    /// Splits the properties into blocks. None spans a gap, since some gaps hold undefined
    /// properties.
    pub(super) fn blocks(&self) -> Vec<Block> {
        let mut blocks: Vec<Block> = Vec::new();
        for (&address, &value) in &self.0 {
            match blocks.last_mut() {
                Some(Block { address: first, values })
                    if values.len() < BLOCK_BYTES
                        && usize::from(address - *first) == values.len() =>
                {
                    values.push(value);
                }
                _ => blocks.push(Block { address, values: vec![value] }),
            }
        }
        blocks
    }

    fn of(tables: &[Table], filter: &[u8]) -> Self {
        let mut properties = Self::default();
        for &(address, values) in tables.iter().copied().flatten() {
            properties.set(address, values);
        }
        for bank in CHANNEL_FILTERS {
            properties.set(bank, filter);
        }
        properties
    }

    fn set(&mut self, address: u16, values: &[u8]) {
        self.0.extend((address..).zip(values.iter().copied()));
    }
}

/// f = (INTE + FRAC / 2^19) × reference / 12, where FRAC / 2^19 lies from 1 to 2.
fn tuning(channel: Channel, reference: Reference) -> [u8; 4] {
    let divider = ((u64::from(channel.centre_hz()) * 12) << 19) / u64::from(reference.hz());
    let integer = (divider >> 19) - 1;
    let [.., high, middle, low] = (divider - (integer << 19)).to_be_bytes();
    [integer as u8, high, middle, low]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_formula_tunes_as_the_vendors_calculator_does() {
        let words = |reference| Channel::ALL.map(|at| u32::from_be_bytes(tuning(at, reference)));
        assert_eq!(words(Reference::Mhz30), [0x3F0E_51EB, 0x3F0E_7AE1, 0x3F0A_E147, 0x3D0C_E147]);
        assert_eq!(words(Reference::Mhz26), [0x490E_0FC0, 0x490E_3F03, 0x490A_17A1, 0x4709_F03F]);
    }

    #[test]
    fn reception_overwrites_everything_that_calibration_sets() {
        let reception = Properties::for_reception(&Settings::new(Channel::Ais1));
        let calibration = Properties::for_image_calibration();
        let left: Vec<_> =
            calibration.0.keys().filter(|at| !reception.0.contains_key(at)).collect();
        // The channel step, which counts for nothing on channel 0.
        assert_eq!(left, [&0x4004, &0x4005]);
    }
}
