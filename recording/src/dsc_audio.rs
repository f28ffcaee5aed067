//! Reads DSC from a WAV file of channel 70's audio.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use mobridge_model::duplicates::Duplicates;
use mobridge_model::input::{Heard, Input};
use mobridge_modem::DscAudio;
use mobridge_rules::time::Mono;

use crate::input_file::InputFile;
use crate::record::Record;
use crate::sink::Sink;
use crate::wav::{Layout, Wav};

const STEPS_PER_SECOND: usize = 20;

/// Reads one file that begins at time `at`, and moves `at` to its end.
///
/// The radio may be on either side of a stereo recording, or on both in either phase. So each side
/// is decoded, and a call that is on both is emitted once.
pub(crate) fn read(mut file: InputFile, at: &mut Duration, sink: &mut Sink) -> anyhow::Result<()> {
    let name = file.name.clone();
    let cannot_read = || format!("cannot read {name}");
    let mut wav = Wav::open(&mut file).with_context(cannot_read)?;
    let Layout { rate, channels, .. } = wav.layout;
    let side = |index| Ok((Arc::from(format!("side{index}")), DscAudio::new(rate)?));
    let sides: anyhow::Result<Vec<_>> = (1..=channels).map(side).collect();
    let mut sides = sides.with_context(cannot_read)?;

    let start = *at;
    let mut frames = 0;
    let mut more = true;
    let mut found = Vec::new();
    let mut duplicates = Duplicates::default();
    while more {
        sink.before_read()?;
        let step = wav.read_frames(rate as usize / STEPS_PER_SECOND).with_context(cannot_read)?;
        frames += step as u64;
        more = step > 0;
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
                    sink.record(Record { input, at: Some(*at), utc: None })?;
                }
            }
        }
    }
    sink.summary.signal_duration = *at;
    file.cut_short |= wav.is_cut_short();
    sink.finish_file(&file);
    Ok(())
}
