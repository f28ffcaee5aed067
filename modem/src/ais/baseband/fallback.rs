//! A discriminator for the strong frames that the coherent demodulator does not fit.
//!
//! It follows behind that one, over samples from which the clean frames have been cut out, and
//! wakes only where the envelope is steadier than noise's. It gives clean frames and nothing else.

use std::array::from_fn;
use std::f32::consts::{PI, TAU};
use std::ops::Range;
use std::time::Duration;

use mobridge_protocols::{Channel, Message, Reception};
use num_complex::Complex32;

use crate::ais::AisAudio;
use crate::ais::stream::{LEAD, RATE, SAMPLES_A_SYMBOL};
use crate::ais::trace::{Content, Trace, Traces};
use crate::lanes::Lanes;

const BLOCK: usize = 16 * SAMPLES_A_SYMBOL;
/// The blocks over which the envelope is judged. The shortest frame has six.
const WINDOW: usize = 4;
/// The square of the mean amplitude over the mean power: 0.79 for noise and 1 for clean FM.
const STEADY: f32 = 0.87;
/// Samples either side of a block from which its frequency is taken.
const AROUND: usize = 2 * BLOCK;
/// How many samples the discriminator lags the judging of the envelope, so that it has the start of
/// a burst.
const BEHIND: usize = (WINDOW + 2) * BLOCK;
/// For how many blocks the discriminator keeps running, which takes it past a burst's end.
const AWAKE: usize = WINDOW + 6;
/// The samples that are kept before the next block to be judged.
const KEPT: usize = BEHIND + AROUND;
/// The channel filter, either side of the signal's own frequency.
const CUTOFF_HZ: f32 = 6500.0;
const REACH: usize = 12;

/// The discriminator that backs up the coherent demodulator. Its times are that stream's count of
/// samples.
#[derive(Debug)]
pub(super) struct Fallback {
    channel: Channel,
    /// The samples from [`KEPT`] before `judged` onwards.
    samples: Vec<Complex32>,
    judged: u64,
    /// The sums of amplitude and of power in the latest blocks.
    envelope: [(f32, f32); WINDOW],
    /// Blocks still to be discriminated.
    awake: usize,
    /// The reader of the present burst, and what to add to its times.
    burst: Option<(AisAudio, i64)>,
    /// Damaged frames, held back so that one that is then read clean is not repaired as well.
    held: Vec<(u64, Content)>,
    traces: Traces,
}

impl Fallback {
    pub(super) fn new(channel: Channel, now: u64) -> Self {
        Self {
            channel,
            samples: vec![Complex32::ZERO; KEPT],
            judged: now,
            envelope: Default::default(),
            awake: 0,
            burst: None,
            held: Vec::new(),
            traces: Traces::new(channel, RATE),
        }
    }

    /// Takes samples, and what the coherent demodulator found when it was given them.
    pub(super) fn take(
        &mut self,
        samples: &[Complex32],
        found: impl Iterator<Item = (u64, Content)>,
    ) {
        self.samples.extend_from_slice(samples);
        for (start, content) in found {
            let Content::Clean(message) = &content else {
                self.held.push((start, content));
                continue;
            };
            let frame = extent(start, message);
            self.held.retain(|(damaged, _)| !frame.contains(damaged));
            let index = |at: u64| (at + KEPT as u64).saturating_sub(self.judged) as usize;
            let (from, to) = (index(frame.start), index(frame.end));
            self.samples.iter_mut().take(to).skip(from).for_each(|x| *x = Complex32::ZERO);
            self.traces.keep(start, content);
        }
    }

    /// Reads on as far as `settled`, before which the coherent demodulator will find no more.
    pub(super) fn follow(&mut self, settled: u64, heard: &mut Vec<Reception>) {
        let mut spent = 0;
        while self.judged + BLOCK as u64 <= settled {
            self.judge(spent + KEPT);
            if self.awake > 0 {
                self.awake -= 1;
                self.read(spent, heard);
            }
            (spent, self.judged) = (spent + BLOCK, self.judged + BLOCK as u64);
        }
        self.samples.drain(..spent);
        let passed = match &self.burst {
            Some((audio, offset)) => audio.stream.settled().saturating_add_signed(*offset),
            None => self.judged.saturating_sub(BEHIND as u64),
        };
        self.release(passed);
    }

    /// Reads the rest as if silence followed. The next sample will be number `now`.
    pub(super) fn finish(&mut self, now: u64, heard: &mut Vec<Reception>) {
        let silence = (WINDOW + AWAKE + 1) * BLOCK;
        self.samples.resize(self.samples.len() + silence, Complex32::ZERO);
        self.follow(now + silence as u64, heard);
        self.release(u64::MAX);
        (self.samples, self.judged) = (vec![Complex32::ZERO; KEPT], now);
    }

    /// Takes the traces. `now` is the caller's time at sample `latest`.
    pub(super) fn traces(&mut self, latest: u64, now: Duration) -> Vec<Trace> {
        self.traces.collect(latest, now)
    }

    fn judge(&mut self, block: usize) {
        let mut powers = Lanes::<BLOCK>::ZERO;
        powers.0.iter_mut().zip(&self.samples[block..]).for_each(|(to, x)| *to = x.norm_sqr());
        self.envelope.rotate_left(1);
        self.envelope[WINDOW - 1] = (powers.sqrt().sum(), powers.sum());
        let (amplitude, power) =
            self.envelope.iter().fold((0.0, 0.0), |sums, one| (sums.0 + one.0, sums.1 + one.1));
        if amplitude * amplitude > STEADY * (WINDOW * BLOCK) as f32 * power {
            self.awake = AWAKE;
        }
    }

    /// Reads the block that is [`AROUND`] samples after `from`.
    fn read(&mut self, from: usize, heard: &mut Vec<Reception>) {
        let (audio, offset) = self.burst.get_or_insert_with(|| {
            let audio = AisAudio::at(self.channel, RATE);
            let offset = self.judged as i64 - BEHIND as i64 - audio.stream.end() as i64;
            (audio, offset)
        });
        audio.push(&discriminate(&self.samples[from..][..BLOCK + 2 * AROUND]), heard);
        if self.awake == 0 {
            audio.finish(heard);
        }
        for (start, content) in audio.stream.found() {
            if let Content::Clean(message) = &content {
                let start = start.saturating_add_signed(*offset);
                let frame = extent(start, message);
                self.held.retain(|(damaged, _)| !frame.contains(damaged));
                self.traces.keep(start, content);
            }
        }
        if self.awake == 0 {
            self.burst = None;
        }
    }

    fn release(&mut self, passed: u64) {
        for (start, content) in self.held.extract_if(.., |(start, _)| *start < passed) {
            self.traces.keep(start, content);
        }
    }
}

/// The samples of a frame from its training to its CRC, or a few less if bits were stuffed.
fn extent(start: u64, message: &Message) -> Range<u64> {
    let bytes = message.payload().map_or(0, |payload| payload.as_bytes().len()) + 2;
    start.saturating_sub(LEAD as u64)..start + (8 * bytes * SAMPLES_A_SYMBOL) as u64
}

/// The turns of phase in the middle block, through a filter centred on the signal.
fn discriminate(samples: &[Complex32]) -> [f32; BLOCK] {
    let turn = samples.windows(2).map(|two| two[1] * two[0].conj()).sum::<Complex32>().arg();
    let mut narrow = [Complex32::ZERO; BLOCK + 1];
    for tap in 0..=2 * REACH {
        let away = tap as f32 - REACH as f32;
        let angle = TAU * CUTOFF_HZ / RATE as f32 * away;
        let window = (PI / 2.0 * away / (REACH + 1) as f32).cos().powi(2);
        let sinc = if tap == REACH { 1.0 } else { angle.sin() / angle };
        let weight = Complex32::from_polar(window * sinc, -turn * away);
        let delayed = &samples[AROUND - 1 - REACH + tap..];
        narrow.iter_mut().zip(delayed).for_each(|(sum, sample)| *sum += sample * weight);
    }
    from_fn(|at| (narrow[at + 1] * narrow[at].conj()).arg())
}
