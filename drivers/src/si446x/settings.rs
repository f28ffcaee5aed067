//! What differs from one board or channel to the next.

use std::time::Duration;

use mobridge_protocols::Channel;

use super::Patch;

#[derive(Clone, Debug)]
pub struct Settings {
    pub channel: Channel,
    pub reference: Reference,
    pub oscillator: Oscillator,
    pub patch: Option<Patch>,
    pub image_calibration: ImageCalibration,
    /// Applied in order, over the built-in tables.
    pub overrides: Vec<Override>,
    /// How often a working chip is set up afresh. On some boards reception decays within hours.
    pub refresh: Option<Duration>,
}

impl Settings {
    /// The settings for the usual board, which has a 30 MHz crystal.
    pub fn new(channel: Channel) -> Self {
        Self {
            channel,
            reference: Reference::Mhz30,
            oscillator: Oscillator::Crystal,
            patch: None,
            image_calibration: ImageCalibration::Skip,
            overrides: Vec::new(),
            refresh: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reference {
    Mhz26,
    Mhz30,
}

impl Reference {
    pub(super) fn hz(self) -> u32 {
        match self {
            Self::Mhz26 => 26_000_000,
            Self::Mhz30 => 30_000_000,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Oscillator {
    Crystal,
    Tcxo,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImageCalibration {
    Skip,
    /// About 15 dB more image rejection, for half a second at each start. Only at 30 MHz.
    Run,
}

/// Values for consecutive properties, none of which can make the chip transmit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Override {
    address: u16,
    values: Vec<u8>,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum OverrideError {
    #[error("property {0:04X} has no value: give at least one byte")]
    Empty(u16),
    #[error("there is no property {0:04X}: check the address and the number of bytes")]
    Unknown(u16),
    #[error("property {0:04X} can drive the transmitter, and this box only receives: remove it")]
    Transmitter(u16),
    #[error("property {0:04X} is how the driver watches the chip: remove it")]
    Reserved(u16),
}

impl Override {
    /// `address` is the group and the index, such as `0x2050`.
    pub fn new(address: u16, values: Vec<u8>) -> Result<Self, OverrideError> {
        if values.is_empty() {
            return Err(OverrideError::Empty(address));
        }
        let checked = Self { address, values };
        checked.properties().try_for_each(|(address, _)| match address {
            // The wake-up timer's low-duty-cycle mode transmits with no command from the host.
            0x0004 | 0x2200..=0x22FF => Err(OverrideError::Transmitter(address)),
            0x0200..=0x0203 => Err(OverrideError::Reserved(address)),
            _ if is_property(address) => Ok(()),
            _ => Err(OverrideError::Unknown(address)),
        })?;
        Ok(checked)
    }

    pub(super) fn properties(&self) -> impl Iterator<Item = (u16, u8)> {
        (self.address..=u16::MAX).zip(self.values.iter().copied())
    }
}

/// Whether a property can have this address. No group reaches index 80, so values can never run on
/// into the next group.
fn is_property(address: u16) -> bool {
    const GROUPS: [u8; 11] = [0x00, 0x01, 0x10, 0x11, 0x12, 0x20, 0x21, 0x23, 0x30, 0x40, 0x50];
    let [group, index] = address.to_be_bytes();
    GROUPS.contains(&group) && index < 0x80
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_override_cannot_reach_the_transmitter_even_by_running_on() {
        let refusal = |address, count| Override::new(address, vec![0x80; count]).unwrap_err();
        assert_eq!(refusal(0x2201, 1), OverrideError::Transmitter(0x2201));
        assert_eq!(refusal(0x0003, 2), OverrideError::Transmitter(0x0004));
        assert_eq!(refusal(0x2100, 300), OverrideError::Unknown(0x2180));
        assert_eq!(refusal(0xFFFF, 2), OverrideError::Unknown(0xFFFF));
        assert_eq!(refusal(0x0201, 1), OverrideError::Reserved(0x0201));
        assert_eq!(refusal(0x2050, 0), OverrideError::Empty(0x2050));
    }
}
