//! Recognises a file that is not in the format named, and says what to do about it.

use std::time::Duration;

use anyhow::bail;
use mobridge_modem::Receiver;
use mobridge_protocols::nmea::{Decoder, Event};
use mobridge_protocols::{Channel, text};

use crate::format::Format;
use crate::{rescue_line, wav};

const ADVICE_CONVERT: &str =
    "convert it to WAV, with sox or ffmpeg, and use --format dsc-audio or ais-audio";
const ADVICE_UNPACK: &str = "unpack it first";

/// Kinds of file that cannot be read: the first bytes, a description and the remedy.
const UNSUPPORTED: [(&[u8], &str, &str); 9] = [
    (b"fLaC", "FLAC audio", ADVICE_CONVERT),
    (b"OggS", "Ogg audio", ADVICE_CONVERT),
    (b"ID3\x03", "MP3 audio", ADVICE_CONVERT),
    (b"ID3\x04", "MP3 audio", ADVICE_CONVERT),
    (b"RIFX", "big-endian audio", ADVICE_CONVERT),
    (b"PK\x03\x04", "a ZIP archive or an office document", "unpack it, or save it as plain text"),
    (b"\xFD7zXZ", "compressed with xz", ADVICE_UNPACK),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd", ADVICE_UNPACK),
    (b"7z\xBC\xAF", "a 7-Zip archive", ADVICE_UNPACK),
];

impl Format {
    /// Rejects a file, before it is read, if its first bytes show it to be something else.
    pub(crate) fn check_start(self, name: &str, head: &[u8]) -> anyhow::Result<()> {
        if let Some((_, what, remedy)) =
            UNSUPPORTED.iter().find(|(start, ..)| head.starts_with(start))
        {
            bail!("{name} is {what}: {remedy}");
        }
        match self {
            Self::Cu8 | Self::Cs16 | Self::Cf32 => {
                self.reject_mismatch(name, first_match(&[Self::Rescue, Self::Nmea], head))
            }
            Self::AisAudio | Self::DscAudio if wav::is_wav(head) => Ok(()),
            _ if wav::is_wav(head) => self.reject_mismatch(name, Some(Self::DscAudio)),
            Self::Nmea | Self::Rescue => Ok(()),
            Self::AisBits | Self::DscBits => {
                self.reject_mismatch(name, first_match(&[Self::Rescue, Self::Nmea], head))
            }
            Self::AisAudio | Self::DscAudio => {
                self.check_nothing_found(name, head)?;
                bail!("{name} is not a WAV file")
            }
        }
    }

    /// Rejects a file in which nothing was found, if its start decodes in another format.
    pub(crate) fn check_nothing_found(self, name: &str, head: &[u8]) -> anyhow::Result<()> {
        self.reject_mismatch(
            name,
            first_match(&[Self::Rescue, Self::Nmea, Self::AisBits, Self::DscBits], head),
        )
    }

    /// Fails with advice if the `likely` format is not this one.
    fn reject_mismatch(self, name: &str, likely: Option<Self>) -> anyhow::Result<()> {
        let Some(likely) = likely.filter(|&likely| likely != self) else { return Ok(()) };
        let what = match likely {
            Self::Nmea => "NMEA text",
            Self::AisBits => "a chip's AIS bits",
            Self::DscBits => "a chip's DSC samples",
            Self::Cu8 | Self::Cs16 | Self::Cf32 => "IQ",
            Self::AisAudio | Self::DscAudio => "a WAV file",
            Self::Rescue => "BeiDou rescue frames",
        };
        let alternative =
            if likely == Self::DscAudio { "for AIS try --format ais-audio; for DSC " } else { "" };
        bail!("{name} looks like {what}, not {self}: {alternative}try --format {likely}")
    }

    /// Whether the start of a file decodes to anything in this format.
    fn decodes(self, head: &[u8]) -> bool {
        let any_line = |fits: &dyn Fn(&[u8]) -> bool| {
            text::narrow(&mut head.to_vec()).split(|byte| b"\r\n".contains(byte)).any(fits)
        };
        let any_frame = |channel| {
            let mut receiver = Receiver::new(channel);
            let mut found = Vec::new();
            receiver.push(head, &mut found);
            receiver.finish(&mut found);
            !found.is_empty()
        };
        match self {
            Self::Nmea => any_line(&is_nmea),
            Self::Rescue => any_line(&|line| rescue_line::parse(line).is_ok()),
            Self::Cu8 | Self::Cs16 | Self::Cf32 => false,
            Self::AisBits => any_frame(Channel::Ais1),
            Self::DscBits => any_frame(Channel::Dsc),
            Self::AisAudio | Self::DscAudio => wav::is_wav(head),
        }
    }
}

fn first_match(formats: &[Format], head: &[u8]) -> Option<Format> {
    formats.iter().copied().find(|format| format.decodes(head))
}

fn is_nmea(line: &[u8]) -> bool {
    let mut found = false;
    Decoder::default().line(line, Duration::ZERO, &mut |event| {
        found |= matches!(event, Event::Heard(_) | Event::Own(_));
    });
    found
}
