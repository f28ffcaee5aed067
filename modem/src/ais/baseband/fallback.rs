//! A discriminator for the strong frames that the coherent demodulator does not fit.
//!
//! It follows behind that one, over samples from which the clean frames have been cut out, and
//! wakes only where the envelope is steadier than noise's. It gives clean frames and nothing else.

use std::array::from_fn;
use std::f32::consts::{PI, TAU};
use std::ops::Range;
use std::sync::LazyLock;

use mobridge_protocols::{Channel, Reception};
use num_complex::Complex32;

use super::search::Clue;
use crate::ais::audio::AudioReader;
use crate::ais::stream::{Found, LEAD, PIECE, RATE, SAMPLES_A_SYMBOL};
use crate::ais::trace::Content;
use crate::lanes::{Lanes, angle, with_widest_vectors};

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
/// The share of the burst's frequency estimate that is kept from one block to the next.
const TURN_MEMORY: f32 = 0.85;

static LOW_PASS: LazyLock<[f32; 2 * REACH + 1]> = LazyLock::new(|| {
    from_fn(|tap| {
        let away = tap as f32 - REACH as f32;
        let angle = TAU * CUTOFF_HZ / RATE as f32 * away;
        let window = (PI / 2.0 * away / (REACH + 1) as f32).cos().powi(2);
        window * if tap == REACH { 1.0 } else { angle.sin() / angle }
    })
});

/// The discriminator that backs up the coherent demodulator. Its times are that stream's count of
/// samples.
#[derive(Debug)]
pub(super) struct Fallback {
    channel: Channel,
    /// `spent` samples, and then those from [`KEPT`] before `judged` onwards.
    samples: Vec<Complex32>,
    spent: usize,
    judged: u64,
    /// The sums of amplitude and of power in the latest blocks.
    envelope: [(f32, f32); WINDOW],
    /// Blocks still to be discriminated.
    awake: usize,
    /// The reader of the present burst, and what to add to its times.
    burst: Option<(AudioReader, i64)>,
    /// The recent turn of phase from one sample to the next, which gives the burst's frequency.
    turn: Complex32,
}

impl Fallback {
    pub(super) fn new(channel: Channel, now: u64) -> Self {
        Self {
            channel,
            samples: vec![Complex32::ZERO; KEPT],
            spent: 0,
            judged: now,
            envelope: Default::default(),
            awake: 0,
            burst: None,
            turn: Complex32::ZERO,
        }
    }

    /// Takes samples, and what the coherent demodulator found when it was given them.
    pub(super) fn take(&mut self, samples: &[Complex32], found: &[Found<Clue>]) {
        self.samples.extend_from_slice(samples);
        for Found { start, content, .. } in found {
            let Content::Clean(message) = content else { continue };
            let bytes = message.payload().map_or(0, |payload| payload.as_bytes().len());
            let frame = extent(*start, bytes);
            let index = |at: u64| (at + KEPT as u64).saturating_sub(self.judged) as usize;
            let (from, to) = (index(frame.start), index(frame.end));
            self.samples[self.spent..]
                .iter_mut()
                .take(to)
                .skip(from)
                .for_each(|x| *x = Complex32::ZERO);
        }
    }

    /// Reads on as far as `settled`, before which the coherent demodulator will find no more.
    pub(super) fn follow(
        &mut self,
        settled: u64,
        found: &mut Vec<Found<Clue>>,
        heard: &mut Vec<Reception>,
    ) {
        let mut spent = self.spent;
        while self.judged + BLOCK as u64 <= settled {
            self.judge(spent + KEPT);
            if self.awake > 0 {
                self.awake -= 1;
                self.read(spent, found, heard);
            }
            (spent, self.judged) = (spent + BLOCK, self.judged + BLOCK as u64);
        }
        if spent >= 2 * PIECE {
            self.samples.drain(..std::mem::take(&mut spent));
        }
        self.spent = spent;
    }

    /// The sample before which no more frames will be found to start.
    pub(super) fn settled(&self) -> u64 {
        match &self.burst {
            Some((audio, offset)) => audio.stream.settled().saturating_add_signed(*offset),
            None => self.judged.saturating_sub(BEHIND as u64),
        }
    }

    /// Reads the rest as if silence followed. The next sample will be number `now`.
    pub(super) fn finish(
        &mut self,
        now: u64,
        found: &mut Vec<Found<Clue>>,
        heard: &mut Vec<Reception>,
    ) {
        let silence = (WINDOW + AWAKE + 1) * BLOCK;
        self.samples.resize(self.samples.len() + silence, Complex32::ZERO);
        self.follow(now + silence as u64, found, heard);
        (self.samples, self.spent, self.judged) = (vec![Complex32::ZERO; KEPT], 0, now);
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
    fn read(&mut self, from: usize, found: &mut Vec<Found<Clue>>, heard: &mut Vec<Reception>) {
        let (audio, offset) = self.burst.get_or_insert_with(|| {
            let audio = AudioReader::new(self.channel, RATE);
            let offset = self.judged as i64 - BEHIND as i64 - audio.stream.end() as i64;
            (audio, offset + AudioReader::DELAY)
        });
        let samples = &self.samples[from..][..BLOCK + 2 * AROUND];
        let turn: Complex32 = samples.windows(2).map(|two| two[1] * two[0].conj()).sum();
        self.turn = self.turn * TURN_MEMORY + turn;
        audio.push(&discriminate(samples, turn.arg()), heard);
        if self.awake == 0 {
            audio.finish(heard);
        }
        for Found { start, score, clue: levels, content } in audio.stream.found() {
            if let Content::Clean(_) = content {
                let start = start.saturating_add_signed(*offset);
                let clue = Clue { hz: self.turn.arg() * RATE as f32 / TAU, levels };
                found.push(Found { start, score, clue, content });
            }
        }
        if self.awake == 0 {
            self.burst = None;
        }
    }
}

/// The samples of a frame from its training to its CRC, or a few less if bits were stuffed.
fn extent(start: u64, bytes: usize) -> Range<u64> {
    start.saturating_sub(LEAD as u64)..start + (8 * (bytes + 2) * SAMPLES_A_SYMBOL) as u64
}

/// The turns of phase in the middle block, through a filter centred on `turn` radians a sample.
fn discriminate(samples: &[Complex32], turn: f32) -> [f32; BLOCK] {
    with_widest_vectors(
        #[inline(always)]
        || {
            let mut narrow = [Complex32::ZERO; BLOCK + 1];
            let step = Complex32::cis(-turn);
            let mut shift = Complex32::cis(turn * REACH as f32);
            for (tap, gain) in LOW_PASS.iter().enumerate() {
                let weight = shift * gain;
                shift *= step;
                let delayed = &samples[AROUND - 1 - REACH + tap..];
                narrow.iter_mut().zip(delayed).for_each(|(sum, sample)| *sum += sample * weight);
            }
            from_fn(|at| angle(narrow[at + 1] * narrow[at].conj()))
        },
    )
}
