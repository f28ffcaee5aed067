//! Reads AIS from a WAV file of a discriminator's audio. Each audio channel is decoded separately.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use mobridge_model::input::Input;
use mobridge_modem::{AisAudio, Combiner};
use mobridge_protocols::{Channel, Message, Reception};

use crate::input_file::InputFile;
use crate::record::Record;
use crate::sink::Sink;
use crate::wav::{Layout, Wav};

const STEPS_PER_SECOND: usize = 20;

/// Reads files in sequence. It keeps one combiner, since a burst may begin in one and end in the
/// next.
#[derive(Default)]
pub(crate) struct Reader {
    combiner: Combiner,
    at: Duration,
}

/// One audio channel of the file, such as the left side of a stereo recording.
struct Side {
    name: Arc<str>,
    /// The radio channel, if the user named it.
    channel: Option<Channel>,
    decoder: AisAudio,
}

impl Reader {
    /// Reads one file. `channels` is empty, has one for all sides, or has one for each.
    pub(crate) fn read(
        &mut self,
        mut file: InputFile,
        channels: &[Channel],
        sink: &mut Sink,
    ) -> anyhow::Result<()> {
        let name = file.name.clone();
        let cannot_read = || format!("cannot read {name}");
        let mut wav = Wav::open(&mut file).with_context(cannot_read)?;
        let mut sides = make_sides(&wav.layout, channels).with_context(cannot_read)?;
        let rate = wav.layout.rate;
        let start = self.at;
        let mut frames = 0;
        let mut more = true;
        while more {
            sink.before_read()?;
            let step =
                wav.read_frames(rate as usize / STEPS_PER_SECOND).with_context(cannot_read)?;
            frames += step as u64;
            more = step > 0;
            self.at = start + Duration::from_secs(frames) / rate;
            // Drop duplicates, since one radio may be on both sides.
            let mut emitted = Vec::<Message>::new();
            for (index, side) in sides.iter_mut().enumerate() {
                let samples = more.then(|| wav.channel(index).collect::<Vec<_>>());
                let mut found = self.decode(side, samples.as_deref());
                found.retain(|reception| !emitted.contains(&reception.message));
                for reception in found {
                    emitted.push(reception.message.clone());
                    let input =
                        Input::heard(Reception { channel: side.channel, ..reception }, &side.name);
                    sink.record(Record { input, at: Some(self.at), utc: None })?;
                }
            }
        }
        sink.summary.signal_duration = self.at;
        file.cut_short |= wav.is_cut_short();
        sink.finish_file(&file);
        Ok(())
    }

    /// Decodes one side's next samples. `None` marks the end of the file.
    fn decode(&mut self, side: &mut Side, samples: Option<&[f32]>) -> Vec<Reception> {
        let mut found = Vec::new();
        match samples {
            Some(samples) => side.decoder.push(samples, &mut found),
            None => side.decoder.finish(&mut found),
        }
        for trace in side.decoder.traces(self.at) {
            self.combiner.push(trace, &mut found);
        }
        found
    }
}

fn make_sides(layout: &Layout, channels: &[Channel]) -> anyhow::Result<Vec<Side>> {
    let named = channels.len();
    let count = layout.channels;
    ensure!(named <= 1 || named == count, "--channel names {named} channels, and it has {count}");
    let side = |index: usize| {
        let channel = channels.get(index).or(channels.first()).copied();
        let decoder = AisAudio::new(channel.unwrap_or(Channel::Ais1), layout.rate)?;
        Ok(Side { name: format!("side{}", index + 1).into(), channel, decoder })
    };
    (0..count).map(side).collect()
}
