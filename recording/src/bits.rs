//! What a chip's FIFO held.

use std::sync::Arc;
use std::time::Duration;

use mobridge_model::input::Input;
use mobridge_modem::{Combiner, Receiver};
use mobridge_protocols::{Channel, Reception};

use super::opened::Opened;
use super::reading::Reading;
use super::{Format, Record};

/// Simultaneous files are read in turn, so many times for each second of signal.
const STEPS_A_SECOND: u32 = 20;

/// `channels` is empty, or has one for each file.
pub fn read_ais(
    files: Vec<Opened>,
    channels: &[Channel],
    reading: &mut Reading,
) -> anyhow::Result<()> {
    let track = |(index, file)| Track::new(file, index, channels.get(index).copied());
    let tracks = files.into_iter().enumerate().map(track).collect();
    play(tracks, Format::AisBits, &mut Duration::default(), reading)
}

/// There is one DSC channel, so each file begins `at` the end of the last.
pub fn read_dsc(file: Opened, at: &mut Duration, reading: &mut Reading) -> anyhow::Result<()> {
    play(vec![Track::new(file, 0, Some(Channel::Dsc))], Format::DscBits, at, reading)
}

fn play(
    mut tracks: Vec<Track>,
    format: Format,
    at: &mut Duration,
    reading: &mut Reading,
) -> anyhow::Result<()> {
    let (start, mut found) = (*at, Vec::new());
    let mut combiner = Combiner::default();
    while tracks.iter().any(|track| !track.ended) {
        reading.pause()?;
        combiner.allow_skew(skew(*at - start));
        for track in tracks.iter_mut().filter(|track| !track.ended) {
            track.step(&mut found)?;
            for trace in track.receiver.traces(track.elapsed()) {
                combiner.push(trace, &mut found);
            }
            *at = (start + track.elapsed()).max(*at);
            track.fruitful |= !found.is_empty();
            for reception in found.drain(..) {
                let reception = Reception { channel: track.channel, ..reception };
                let input = Input::heard(reception, &track.name);
                reading.record(Record { input, at: Some(*at), utc: None })?;
            }
        }
    }
    reading.summary.signal = *at;
    for Track { file, fruitful, .. } in &tracks {
        reading.close(file);
        if !fruitful {
            format.check_fruitless(&file.name, &file.head)?;
        }
    }
    Ok(())
}

/// A file's only clock is its count of bits. A chip's bit clock runs free between frames, so two
/// files wander apart, by some 7 ms in the first minute.
fn skew(elapsed: Duration) -> Duration {
    Duration::from_millis(5)
        + Duration::from_millis(20).mul_f64((elapsed.as_secs_f64() / 60.0).sqrt())
}

struct Track {
    file: Opened,
    name: Arc<str>,
    /// `None` for AIS on a channel that we were not told.
    channel: Option<Channel>,
    receiver: Receiver,
    bits_a_second: u32,
    buffer: Vec<u8>,
    bytes: u64,
    ended: bool,
    fruitful: bool,
}

impl Track {
    fn new(file: Opened, index: usize, channel: Option<Channel>) -> Self {
        let tuned = channel.unwrap_or(Channel::Ais1);
        Self {
            file,
            name: format!("file{}", index + 1).into(),
            channel,
            receiver: Receiver::new(tuned),
            bits_a_second: tuned.stream_rate(),
            buffer: vec![0; (tuned.stream_rate() / 8 / STEPS_A_SECOND) as usize],
            bytes: 0,
            ended: false,
            fruitful: false,
        }
    }

    fn step(&mut self, found: &mut Vec<Reception>) -> anyhow::Result<()> {
        let mut length = 0;
        while length < self.buffer.len() && !self.ended {
            let more = self.file.read_some(&mut self.buffer[length..])?;
            (length, self.ended) = (length + more, more == 0);
        }
        self.bytes += length as u64;
        self.receiver.push(&self.buffer[..length], found);
        if self.ended {
            self.receiver.finish(found);
        }
        Ok(())
    }

    fn elapsed(&self) -> Duration {
        Duration::from_secs(self.bytes * 8) / self.bits_a_second
    }
}
