//! The formats, and how to tell that a file is in another than the one named.

use std::fmt;
use std::time::Duration;

use anyhow::bail;
use mobridge_modem::{Receiver, SampleFormat};
use mobridge_protocols::nmea::{Decoder, Event};
use mobridge_protocols::{Channel, text};

use super::{rescue, wav};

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

const TO_WAV: &str =
    "convert it to WAV, with sox or ffmpeg, and use --format dsc-audio or ais-audio";
const UNPACK: &str = "unpack it first";

/// How a file that we cannot read begins, what it is, and the remedy.
const FOREIGN: [(&[u8], &str, &str); 9] = [
    (b"fLaC", "FLAC audio", TO_WAV),
    (b"OggS", "Ogg audio", TO_WAV),
    (b"ID3\x03", "MP3 audio", TO_WAV),
    (b"ID3\x04", "MP3 audio", TO_WAV),
    (b"RIFX", "big-endian audio", TO_WAV),
    (b"PK\x03\x04", "a ZIP archive or an office document", "unpack it, or save it as plain text"),
    (b"\xFD7zXZ", "compressed with xz", UNPACK),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd", UNPACK),
    (b"7z\xBC\xAF", "a 7-Zip archive", UNPACK),
];

impl Format {
    /// `None` unless it is IQ.
    pub(super) fn samples(self) -> Option<SampleFormat> {
        match self {
            Self::Cu8 => Some(SampleFormat::U8),
            Self::Cs16 => Some(SampleFormat::S16),
            Self::Cf32 => Some(SampleFormat::F32),
            _ => None,
        }
    }

    /// Before reading: refuses a file whose first bytes show it to be something else.
    pub(super) fn check_start(self, name: &str, head: &[u8]) -> anyhow::Result<()> {
        if let Some((_, what, remedy)) = FOREIGN.iter().find(|(start, ..)| head.starts_with(start))
        {
            bail!("{name} is {what}: {remedy}");
        }
        match self {
            Self::Cu8 | Self::Cs16 | Self::Cf32 => {
                self.refuse(name, likeliest(&[Self::Rescue, Self::Nmea], head))
            }
            Self::AisAudio | Self::DscAudio if wav::is_wav(head) => Ok(()),
            _ if wav::is_wav(head) => self.refuse(name, Some(Self::DscAudio)),
            Self::Nmea | Self::Rescue => Ok(()),
            Self::AisBits | Self::DscBits => {
                self.refuse(name, likeliest(&[Self::Rescue, Self::Nmea], head))
            }
            Self::AisAudio | Self::DscAudio => {
                self.check_fruitless(name, head)?;
                bail!("{name} is not a WAV file")
            }
        }
    }

    /// After reading a file that gave nothing: refuses it if another format gives something.
    pub(super) fn check_fruitless(self, name: &str, head: &[u8]) -> anyhow::Result<()> {
        self.refuse(
            name,
            likeliest(&[Self::Rescue, Self::Nmea, Self::AisBits, Self::DscBits], head),
        )
    }

    fn refuse(self, name: &str, likely: Option<Self>) -> anyhow::Result<()> {
        let Some(likely) = likely.filter(|&likely| likely != self) else { return Ok(()) };
        let what = match likely {
            Self::Nmea => "NMEA text",
            Self::AisBits => "a chip's AIS bits",
            Self::DscBits => "a chip's DSC samples",
            Self::Cu8 | Self::Cs16 | Self::Cf32 => "IQ",
            Self::AisAudio | Self::DscAudio => "a WAV file",
            Self::Rescue => "BeiDou rescue frames",
        };
        let or =
            if likely == Self::DscAudio { "for AIS try --format ais-audio; for DSC " } else { "" };
        bail!("{name} looks like {what}, not {self}: {or}try --format {likely}")
    }

    /// Whether the start of a file gives anything in this format.
    fn fits(self, head: &[u8]) -> bool {
        let any_line = |fits: &dyn Fn(&[u8]) -> bool| {
            text::narrow(&mut head.to_vec()).split(|byte| b"\r\n".contains(byte)).any(fits)
        };
        let any_frame = |channel| {
            let (mut receiver, mut found) = (Receiver::new(channel), Vec::new());
            receiver.push(head, &mut found);
            receiver.finish(&mut found);
            !found.is_empty()
        };
        match self {
            Self::Nmea => any_line(&is_nmea),
            Self::Rescue => any_line(&|line| rescue::frame(line).is_ok()),
            Self::Cu8 | Self::Cs16 | Self::Cf32 => false,
            Self::AisBits => any_frame(Channel::Ais1),
            Self::DscBits => any_frame(Channel::Dsc),
            Self::AisAudio | Self::DscAudio => wav::is_wav(head),
        }
    }
}

fn likeliest(formats: &[Format], head: &[u8]) -> Option<Format> {
    formats.iter().copied().find(|format| format.fits(head))
}

fn is_nmea(line: &[u8]) -> bool {
    let mut found = false;
    Decoder::default().line(line, Duration::ZERO, &mut |event| {
        found |= matches!(event, Event::Heard(_) | Event::Own(_));
    });
    found
}
