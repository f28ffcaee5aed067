//! An SDR's stream to the messages of every channel in its band.
//!
//! ```text
//! bytes ─► samples ─► blanker ─► for each channel: tuner ─► carriers ─┬─► GMSK ─► ghosts
//!                                                                     │    └─► search
//!                                                                     └─► discriminator ─► DSC
//! ```

mod air;
mod band;
mod blanker;
mod carriers;
mod decimator;
mod discriminator;
mod ghosts;
mod meter;
mod mixer;
mod resampler;
mod samples;
mod search;
mod spike;
mod tuner;

use std::time::Duration;

pub use air::{AirReport, Carrier, ChannelAir};
pub use band::{Band, BandError};
use blanker::Blanker;
use carriers::CarrierRemover;
use discriminator::Discriminator;
use ghosts::Ghosts;
use meter::Meter;
use mobridge_protocols::{Channel, Reception};
use num_complex::Complex32;
use resampler::Edges;
pub use samples::SampleFormat;
use samples::Samples;
pub use search::{IqSearch, SearchJob};
use spike::DcBlocker;
use tuner::Tuner;

use crate::ais::{AisBaseband, FirstPass};
use crate::dsc::DscAudio;
use crate::occupancy::Occupancy;

/// The largest tuning error that costs no range. The demodulator searches 7 ppm either way, and a
/// beacon may use 3 of them.
pub const TOLERATED_PPM: f32 = 4.0;
/// The channel filter for AIS. The next channel's signal begins 17 kHz away.
const AIS_EDGES: Edges = Edges { pass_hz: 7_500, stop_hz: 17_000 };
/// The channel filter for DSC. It is narrow, because all the noise that passes reaches the
/// discriminator.
const DSC_EDGES: Edges = Edges { pass_hz: 3_000, stop_hz: 8_000 };
/// The most samples in a block, so that it and its copies fit a processor's first-level cache.
const LONGEST_BLOCK: usize = 1024;
/// The demodulators are fed at least this much at once: 10 ms.
const STEP: usize = tuner::RATE as usize / 100;
/// The fewest bursts from which the tuning error is estimated. Fewer say more about the
/// transmitters than about the receiver.
const BURSTS_FOR_TUNING: usize = 9;

const _: () = assert!(tuner::RATE == AisBaseband::RATE);

/// Reads interleaved I and Q.
#[derive(Debug)]
pub struct IqReceiver {
    band: Band,
    format: SampleFormat,
    block_length: usize,
    /// The bytes of a block that has not all come.
    unfinished: Vec<u8>,
    block: Samples,
    samples: u64,
    dc: DcBlocker,
    blanker: Blanker,
    channels: Vec<Listener>,
    ghosts: Ghosts,
    /// `None` if the caller runs the search.
    search: Option<IqSearch>,
    job: SearchJob,
}

#[derive(Debug)]
struct Listener {
    channel: Channel,
    tuner: Tuner,
    baseband: Vec<Complex32>,
    carriers: CarrierRemover,
    meter: Meter,
    occupancy: Occupancy,
    demodulator: Demodulator,
}

#[derive(Debug)]
enum Demodulator {
    Gmsk(Box<FirstPass>),
    Fm(Discriminator, Box<DscAudio>),
}

impl IqReceiver {
    pub fn new(band: Band, format: SampleFormat) -> Self {
        Self { search: Some(IqSearch::default()), ..Self::without_search(band, format) }
    }

    /// A receiver that gives only the frames that need no search. The caller must keep taking its
    /// [jobs](Self::take_job), for an [`IqSearch`] to find the rest.
    pub fn without_search(band: Band, format: SampleFormat) -> Self {
        let cell = Blanker::cell(band.rate());
        let block_length = (band.rate() as usize / 100).next_multiple_of(cell).min(LONGEST_BLOCK);
        Self {
            band,
            format,
            block_length,
            unfinished: Vec::new(),
            block: Samples::default(),
            samples: 0,
            dc: DcBlocker::new(band.rate()),
            channels: band.channels().map(|at| Listener::new(band, at, block_length)).collect(),
            blanker: Blanker::new(band.rate()),
            ghosts: Ghosts::default(),
            search: None,
            job: SearchJob::default(),
        }
    }

    /// Appends what these bytes complete. How the stream is cut into pieces makes no difference.
    pub fn push(&mut self, mut bytes: &[u8], heard: &mut Vec<Reception>) {
        let block_bytes = self.block_length * self.format.bytes();
        while !bytes.is_empty() {
            let piece;
            (piece, bytes) = bytes.split_at(bytes.len().min(block_bytes - self.unfinished.len()));
            self.unfinished.extend_from_slice(piece);
            if self.unfinished.len() == block_bytes {
                self.read_block();
                self.listen(heard);
            }
        }
    }

    /// The stream has ended: gives what can be made of its last moments. Nothing may follow.
    pub fn finish(&mut self, heard: &mut Vec<Reception>) {
        self.read_block();
        // Silence brings out what the filters still hold.
        for _ in 0..=(self.band.rate() as usize / 100).div_ceil(self.block_length) {
            self.block.resize(self.block_length);
            self.listen(heard);
            self.block.resize(0);
        }
        let (now, mut fresh) = (self.elapsed(), Vec::new());
        for listener in &mut self.channels {
            listener.demodulate(now, &mut self.job, &mut fresh);
            match &mut listener.demodulator {
                Demodulator::Gmsk(gmsk) => {
                    self.job.handovers.push((listener.channel, now, gmsk.finish(&mut fresh)));
                }
                Demodulator::Fm(_, dsc) => dsc.finish(&mut fresh),
            }
        }
        self.pass_on(fresh, now, heard);
    }

    /// Takes what has been left for the search since the last call.
    pub fn take_job(&mut self) -> SearchJob {
        std::mem::take(&mut self.job)
    }

    /// The state of the air, with the impulses since the last call. The losses leave out the
    /// traffic's if the search is the caller's: [`IqSearch::add_losses`] adds that.
    pub fn take_air_report(&mut self) -> AirReport {
        let tally = self.blanker.take_tally();
        let samples = tally.samples.max(1) as f32;
        let (blanked, impulse_power) = (tally.blanked / samples, tally.energy / samples);
        let mut report = AirReport {
            impulses_per_s: tally.impulses as f32 * self.band.rate() as f32 / samples,
            channels: self.channels.iter().map(|it| it.air(blanked, impulse_power)).collect(),
        };
        if let Some(search) = &self.search {
            search.add_losses(&mut report);
        }
        report
    }

    /// The signal read so far.
    pub fn elapsed(&self) -> Duration {
        Duration::from_secs(self.samples) / self.band.rate()
    }

    /// Each channel's noise, below full scale. It is `None` where there is none at all.
    pub fn noise_dbfs(&self) -> impl Iterator<Item = (Channel, Option<f32>)> {
        self.channels.iter().map(|listener| (listener.channel, listener.meter.noise_dbfs()))
    }

    /// How fast the receiver's crystal is, in parts per million, by the latest AIS bursts.
    pub fn error_ppm(&self) -> Option<f32> {
        let is_ais = |it: &&Listener| matches!(it.channel, Channel::Ais1 | Channel::Ais2);
        let meters = self.channels.iter().filter(is_ais).map(|listener| &listener.meter);
        let mut offsets_hz: Vec<f32> = meters.flat_map(Meter::offsets_hz).collect();
        offsets_hz.sort_by(f32::total_cmp);
        let median_hz = offsets_hz.get(offsets_hz.len() / 2)?;
        let megahertz = self.band.centre_hz() as f32 / 1e6;
        (offsets_hz.len() >= BURSTS_FOR_TUNING).then(|| -median_hz / megahertz)
    }

    fn read_block(&mut self) {
        self.block.read(&self.unfinished, self.format);
        self.unfinished.clear();
        self.samples += self.block.len() as u64;
        self.dc.apply(&mut self.block);
    }

    fn listen(&mut self, heard: &mut Vec<Reception>) {
        self.blanker.apply(&mut self.block);
        let (now, mut fresh) = (self.elapsed(), Vec::new());
        for listener in &mut self.channels {
            let baseband = listener.tuner.tune(&self.block).iter();
            listener.baseband.extend(baseband.map(|(i, q)| Complex32::new(i, q)));
            if listener.baseband.len() >= STEP {
                listener.demodulate(now, &mut self.job, &mut fresh);
            }
        }
        self.pass_on(fresh, now, heard);
    }

    fn pass_on(&mut self, mut fresh: Vec<Reception>, now: Duration, heard: &mut Vec<Reception>) {
        let power = |channel| {
            let listener = self.channels.iter().find(|it| Some(it.channel) == channel);
            listener.map_or(0.0, |it| it.meter.recent_power())
        };
        self.ghosts.remove(&mut fresh, power, now);
        self.job.given.extend(fresh.iter().map(|reception| (now, reception.clone())));
        heard.append(&mut fresh);
        if let Some(search) = &mut self.search {
            search.push(std::mem::take(&mut self.job), heard);
        }
    }
}

impl Listener {
    fn new(band: Band, channel: Channel, block_length: usize) -> Self {
        let (edges, demodulator) = match channel {
            Channel::Dsc => {
                let dsc = Box::new(DscAudio::at(tuner::RATE));
                (DSC_EDGES, Demodulator::Fm(Discriminator::default(), dsc))
            }
            _ => (AIS_EDGES, Demodulator::Gmsk(Box::new(FirstPass::new(channel)))),
        };
        let tuner = Tuner::new(band.rate(), band.offset_hz(channel), edges, block_length);
        Self {
            channel,
            tuner,
            baseband: Vec::new(),
            carriers: CarrierRemover::default(),
            meter: Meter::default(),
            occupancy: Occupancy::default(),
            demodulator,
        }
    }

    fn demodulate(&mut self, now: Duration, job: &mut SearchJob, heard: &mut Vec<Reception>) {
        self.carriers.apply(&mut self.baseband);
        self.meter.push(&self.baseband);
        self.occupancy.push(&self.baseband);
        match &mut self.demodulator {
            Demodulator::Gmsk(gmsk) => {
                job.handovers.push((self.channel, now, gmsk.push(&self.baseband, heard)));
            }
            Demodulator::Fm(fm, dsc) => dsc.push(fm.demodulate(&self.baseband), heard),
        }
        self.baseband.clear();
    }

    /// `blanked` is the share of the samples that were, and `impulse_power` what they had over the
    /// noise's.
    fn air(&self, blanked: f32, impulse_power: f32) -> ChannelAir {
        let decibels = |ratio: f32| 10.0 * ratio.log10();
        let noise = self.occupancy.noise().max(f32::MIN_POSITIVE);
        let strongest = self.carriers.carriers().max_by(|a, b| a.1.total_cmp(&b.1));
        let carrier_power = self.carriers.carriers().map(|(_, power)| power / noise).sum::<f32>();
        // Nothing cancels what is said on channel 70.
        let is_dsc = matches!(self.demodulator, Demodulator::Fm(..));
        let usable = if is_dsc { self.occupancy.usable() } else { 1.0 };
        ChannelAir {
            channel: self.channel,
            in_use: self.occupancy.in_use(),
            carrier: strongest
                .map(|(offset_hz, power)| Carrier { offset_hz, db: decibels(power / noise) }),
            loss_db: -decibels(usable * (1.0 - blanked).max(1e-3)),
            untreated_loss_db: decibels(1.0 + impulse_power + carrier_power),
        }
    }
}
