//! A WAV file of channel 70's audio.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use mobridge_model::duplicates::Duplicates;
use mobridge_model::input::{Heard, Input};
use mobridge_modem::DscAudio;
use mobridge_rules::time::Mono;

use super::Record;
use super::opened::Opened;
use super::reading::Reading;
use super::wav::{Layout, Wav};

const STEPS_A_SECOND: usize = 20;

/// Each file begins `at` the end of the last. The radio may be on either side of a stereo
/// recording, or on both in either phase, so each side is decoded and a call on both given once.
pub fn read(mut file: Opened, at: &mut Duration, reading: &mut Reading) -> anyhow::Result<()> {
    let name = file.name.clone();
    let unreadable = || format!("cannot read {name}");
    let mut wav = Wav::open(&mut file).with_context(unreadable)?;
    let Layout { rate, channels, .. } = wav.layout;
    let side = |index| Ok((Arc::from(format!("side{index}")), DscAudio::new(rate)?));
    let sides: anyhow::Result<Vec<_>> = (1..=channels).map(side).collect();
    let mut sides = sides.with_context(unreadable)?;

    let (start, mut frames, mut more) = (*at, 0, true);
    let (mut found, mut duplicates) = (Vec::new(), Duplicates::default());
    while more {
        reading.pause()?;
        let step = wav.advance(rate as usize / STEPS_A_SECOND).with_context(unreadable)?;
        (frames, more) = (frames + step as u64, step > 0);
        *at = start + Duration::from_secs(frames) / rate;
        for (index, (receiver, decoder)) in sides.iter_mut().enumerate() {
            if more {
                decoder.push(&wav.channel(index).collect::<Vec<_>>(), &mut found);
            } else {
                decoder.finish(&mut found);
            }
            for reception in found.drain(..) {
                let heard = Heard { reception, receiver: Arc::clone(receiver), rssi_dbm: None };
                if duplicates.is_first(&heard, Mono::ZERO + *at) {
                    let input = Input::Heard(heard);
                    reading.record(Record { input, at: Some(*at), utc: None })?;
                }
            }
        }
    }
    reading.summary.signal = *at;
    file.cut_short |= wav.is_cut_short();
    reading.close(&file);
    Ok(())
}
