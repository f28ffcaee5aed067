//! Reads AIS or DSC from recordings of a receiver chip's FIFO.

use std::sync::Arc;
use std::time::Duration;

use mobridge_model::input::Input;
use mobridge_modem::{Combiner, Receiver};
use mobridge_protocols::{Channel, Reception};

use crate::format::Format;
use crate::input_file::InputFile;
use crate::record::Record;
use crate::sink::Sink;

/// How often, per second of signal, each of several simultaneous files is read in turn.
const STEPS_PER_SECOND: u32 = 20;

/// Reads files that were recorded simultaneously. `channels` is empty, or has one for each file.
pub(crate) fn read_ais(
    files: Vec<InputFile>,
    channels: &[Channel],
    sink: &mut Sink,
) -> anyhow::Result<()> {
    let track = |(index, file)| Track::new(file, index, channels.get(index).copied());
    let tracks = files.into_iter().enumerate().map(track).collect();
    read_tracks(tracks, Format::AisBits, &mut Duration::default(), sink)
}

/// Reads one file that begins at time `at`, and moves `at` to its end. There is only one DSC
/// channel, so files are consecutive.
pub(crate) fn read_dsc(file: InputFile, at: &mut Duration, sink: &mut Sink) -> anyhow::Result<()> {
    read_tracks(vec![Track::new(file, 0, Some(Channel::Dsc))], Format::DscBits, at, sink)
}

fn read_tracks(
    mut tracks: Vec<Track>,
    format: Format,
    at: &mut Duration,
    sink: &mut Sink,
) -> anyhow::Result<()> {
    let start = *at;
    let mut found = Vec::new();
    let mut combiner = Combiner::default();
    while tracks.iter().any(|track| !track.ended) {
        sink.before_read()?;
        combiner.allow_skew(max_skew(*at - start));
        for track in tracks.iter_mut().filter(|track| !track.ended) {
            track.step(&mut found)?;
            for trace in track.receiver.traces(track.elapsed()) {
                combiner.push(trace, &mut found);
            }
            *at = (start + track.elapsed()).max(*at);
            track.found_any |= !found.is_empty();
            for reception in found.drain(..) {
                let reception = Reception { channel: track.channel, ..reception };
                let input = Input::heard(reception, &track.name);
                sink.record(Record { input, at: Some(*at), utc: None })?;
            }
        }
    }
    sink.summary.signal_duration = *at;
    for Track { file, found_any, .. } in &tracks {
        sink.finish_file(file);
        if !found_any {
            format.check_nothing_found(&file.name, &file.head)?;
        }
    }
    Ok(())
}

/// How far apart two files' clocks may be after `elapsed`.
///
/// A file's only clock is its count of bits. A chip's bit clock runs free between frames, so two
/// files drift apart, by some 7 ms in the first minute.
fn max_skew(elapsed: Duration) -> Duration {
    Duration::from_millis(5)
        + Duration::from_millis(20).mul_f64((elapsed.as_secs_f64() / 60.0).sqrt())
}

/// One file with its decoder.
struct Track {
    file: InputFile,
    name: Arc<str>,
    /// The radio channel. `None` for AIS if the user did not name it.
    channel: Option<Channel>,
    receiver: Receiver,
    bits_per_second: u32,
    buffer: Vec<u8>,
    bytes_read: u64,
    ended: bool,
    found_any: bool,
}

impl Track {
    fn new(file: InputFile, index: usize, channel: Option<Channel>) -> Self {
        let tuned = channel.unwrap_or(Channel::Ais1);
        Self {
            file,
            name: format!("file{}", index + 1).into(),
            channel,
            receiver: Receiver::new(tuned),
            bits_per_second: tuned.stream_rate(),
            buffer: vec![0; (tuned.stream_rate() / 8 / STEPS_PER_SECOND) as usize],
            bytes_read: 0,
            ended: false,
            found_any: false,
        }
    }

    fn step(&mut self, found: &mut Vec<Reception>) -> anyhow::Result<()> {
        let mut length = 0;
        while length < self.buffer.len() && !self.ended {
            let more = self.file.read_some(&mut self.buffer[length..])?;
            length += more;
            self.ended = more == 0;
        }
        self.bytes_read += length as u64;
        self.receiver.push(&self.buffer[..length], found);
        if self.ended {
            self.receiver.finish(found);
        }
        Ok(())
    }

    fn elapsed(&self) -> Duration {
        Duration::from_secs(self.bytes_read * 8) / self.bits_per_second
    }
}
