//! A WAV file of a discriminator's audio on an AIS channel, or on one for each side.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use mobridge_model::input::Input;
use mobridge_modem::{AisAudio, Combiner};
use mobridge_protocols::{Channel, Message, Reception};

use super::Record;
use super::opened::Opened;
use super::reading::Reading;
use super::wav::{Layout, Wav};

const STEPS_A_SECOND: usize = 20;

/// Files follow one another, so a burst may begin in one and end in the next.
#[derive(Default)]
pub struct Player {
    combiner: Combiner,
    at: Duration,
}

struct Side {
    name: Arc<str>,
    /// `None` if we were not told.
    channel: Option<Channel>,
    decoder: AisAudio,
}

impl Player {
    /// `channels` is empty, has one for all sides, or has one for each.
    pub fn read(
        &mut self,
        mut file: Opened,
        channels: &[Channel],
        reading: &mut Reading,
    ) -> anyhow::Result<()> {
        let name = file.name.clone();
        let unreadable = || format!("cannot read {name}");
        let mut wav = Wav::open(&mut file).with_context(unreadable)?;
        let mut sides = sides(&wav.layout, channels).with_context(unreadable)?;
        let (rate, start, mut frames, mut more) = (wav.layout.rate, self.at, 0, true);
        while more {
            reading.pause()?;
            let step = wav.advance(rate as usize / STEPS_A_SECOND).with_context(unreadable)?;
            (frames, more) = (frames + step as u64, step > 0);
            self.at = start + Duration::from_secs(frames) / rate;
            // One radio may be on both sides.
            let mut given = Vec::<Message>::new();
            for (index, side) in sides.iter_mut().enumerate() {
                let samples = more.then(|| wav.channel(index).collect::<Vec<_>>());
                let mut found = self.hear(side, samples.as_deref());
                found.retain(|reception| !given.contains(&reception.message));
                for reception in found {
                    given.push(reception.message.clone());
                    let input =
                        Input::heard(Reception { channel: side.channel, ..reception }, &side.name);
                    reading.record(Record { input, at: Some(self.at), utc: None })?;
                }
            }
        }
        reading.summary.signal = self.at;
        file.cut_short |= wav.is_cut_short();
        reading.close(&file);
        Ok(())
    }

    /// There are no samples at the end of the file.
    fn hear(&mut self, side: &mut Side, samples: Option<&[f32]>) -> Vec<Reception> {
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

fn sides(layout: &Layout, channels: &[Channel]) -> anyhow::Result<Vec<Side>> {
    let (named, count) = (channels.len(), layout.channels);
    ensure!(named <= 1 || named == count, "--channel names {named} channels, and it has {count}");
    let side = |index: usize| {
        let channel = channels.get(index).or(channels.first()).copied();
        let decoder = AisAudio::new(channel.unwrap_or(Channel::Ais1), layout.rate)?;
        Ok(Side { name: format!("side{}", index + 1).into(), channel, decoder })
    };
    (0..count).map(side).collect()
}
