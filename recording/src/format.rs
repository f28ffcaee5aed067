//! The formats of logs and recordings.

use std::fmt;

use mobridge_modem::SampleFormat;

/// What a file holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
pub enum Format {
    /// NMEA 0183 text
    #[default]
    Nmea,
    /// A chip's FIFO at 9600 bit/s; several files are simultaneous channels
    AisBits,
    /// A WAV file of a discriminator's audio on an AIS channel
    AisAudio,
    /// A chip's FIFO on channel 70, at 14,400 samples a second
    DscBits,
    /// A WAV file of channel 70's audio
    DscAudio,
    /// IQ as an RTL-SDR gives it, in unsigned bytes; needs --rate and --centre
    Cu8,
    /// IQ in 16-bit integers, or in a WAV file of any sample type
    Cs16,
    /// IQ in 32-bit floats
    Cf32,
    /// BeiDou rescue frames, one a line
    Rescue,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Nmea => "nmea",
            Self::AisBits => "ais-bits",
            Self::AisAudio => "ais-audio",
            Self::DscBits => "dsc-bits",
            Self::DscAudio => "dsc-audio",
            Self::Cu8 => "cu8",
            Self::Cs16 => "cs16",
            Self::Cf32 => "cf32",
            Self::Rescue => "rescue",
        })
    }
}

impl Format {
    /// The type of the samples, or `None` if the format is not IQ.
    pub(crate) fn sample_format(self) -> Option<SampleFormat> {
        match self {
            Self::Cu8 => Some(SampleFormat::U8),
            Self::Cs16 => Some(SampleFormat::S16),
            Self::Cf32 => Some(SampleFormat::F32),
            _ => None,
        }
    }
}
