//! A channel's noise floor, occupancy and interference, from the signal strength and the raw bits.
//!
//! It is all that can be said of M.2135 annex 4 devices on channel 2006, which have no format.

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_drivers::si446x::Dbm;
use mobridge_model::health::details::{Air, AirProblem, MAX_NOISE_FLOOR_DBM};

const WINDOW: Duration = Duration::from_secs(60);
/// The floor is the level that one reading in this many falls below.
const FLOOR_QUANTILE_DIVISOR: usize = 10;
/// How far above the floor a reading counts as a signal, as in the carrier sense of class B AIS.
const SIGNAL_MARGIN_DB: f32 = 10.0;
/// A carrier that fills the window is judged against the floors of this many minutes before it.
const FLOOR_HISTORY_MINUTES: u64 = 60;
/// The share of the readings that impulses must hit to be worth looking for.
const MANY_IMPULSES_PERCENT: u8 = 2;
/// How far the floor must have risen to count as interference.
const RISEN_DB: f32 = 6.0;
/// How far the share of ones is from a half when a carrier is off the channel's centre.
const LOPSIDED: f32 = 0.2;
/// The bits over which the share of ones is averaged: some seconds.
const AVERAGED_BITS: f32 = 100_000.0;

#[derive(Debug, PartialEq)]
pub(super) struct ChannelStats {
    pub noise_floor: Dbm,
    pub occupancy_percent: f64,
    pub air: Air,
}

#[derive(Default)]
pub(super) struct Survey {
    readings: VecDeque<(Duration, Dbm)>,
    /// Each minute of uptime, and its lowest floor.
    floors: VecDeque<(u64, f32)>,
    /// How far the share of ones in the latest bits is above a half.
    excess_of_ones: f32,
}

impl Survey {
    pub(super) fn add(&mut self, at: Duration, reading: Dbm) {
        while self.readings.pop_front_if(|&mut (taken, _)| taken + WINDOW <= at).is_some() {}
        self.readings.push_back((at, reading));
    }

    pub(super) fn add_bits(&mut self, bytes: &[u8]) {
        for byte in bytes {
            let excess = byte.count_ones() as f32 / 8.0 - 0.5;
            self.excess_of_ones += (excess - self.excess_of_ones) * 8.0 / AVERAGED_BITS;
        }
    }

    pub(super) fn is_signal(&self, reading: Dbm) -> bool {
        reading.0 >= self.threshold()
    }

    /// The floor and occupancy over the last minute. There must have been a reading.
    pub(super) fn stats(&mut self) -> ChannelStats {
        let mut levels: Vec<f32> = self.readings.iter().map(|(_, reading)| reading.0).collect();
        let rank = levels.len() / FLOOR_QUANTILE_DIVISOR;
        let floor = *levels.select_nth_unstable_by(rank, f32::total_cmp).1;
        self.record_floor(floor);
        let threshold = self.threshold();
        let busy = levels.iter().filter(|&&level| level >= threshold).count();
        let occupancy_percent = (1e4 * busy as f64 / levels.len() as f64).round() / 100.0;
        ChannelStats { noise_floor: Dbm(floor), occupancy_percent, air: self.air(floor) }
    }

    fn air(&self, floor: f32) -> Air {
        let is_loud = |(_, reading): &(Duration, Dbm)| reading.0 >= floor + SIGNAL_MARGIN_DB;
        let loud: Vec<bool> = self.readings.iter().map(is_loud).collect();
        // A frame lasts for two readings or more.
        let impulses = loud.array_windows().filter(|&&three| three == [false, true, false]).count();
        let signals = loud.iter().filter(|&&loud| loud).count();
        let percent = |count: usize| (100.0 * count as f32 / loud.len() as f32).round() as u8;
        let (in_use_percent, impulse_percent) = (percent(signals - impulses), percent(impulses));

        let rise_db = floor - self.lowest_floor().min(MAX_NOISE_FLOOR_DBM);
        let has_risen = rise_db >= RISEN_DB || floor > MAX_NOISE_FLOOR_DBM;
        let is_lopsided = self.excess_of_ones.abs() > LOPSIDED;
        let problems = [
            (in_use_percent >= Air::CROWDED_PERCENT, AirProblem::Crowded),
            (impulse_percent >= MANY_IMPULSES_PERCENT, AirProblem::Impulses),
            (is_lopsided, AirProblem::Carrier),
            (has_risen && !is_lopsided, AirProblem::Noise),
        ];
        // A chip loses whatever lies beneath a stronger signal.
        let clear_share = 1.0 - signals as f32 / loud.len() as f32;
        Air {
            problems: problems.into_iter().filter(|(found, _)| *found).map(|(_, it)| it).collect(),
            in_use_percent,
            range_lost_percent: Air::range_lost_percent(rise_db - 10.0 * clear_share.log10()),
            impulse_percent: Some(impulse_percent),
            ..Air::default()
        }
    }

    fn record_floor(&mut self, floor: f32) {
        let now = self.readings.back().map_or(0, |(at, _)| at.as_secs() / 60);
        self.floors.retain(|&(minute, _)| minute + FLOOR_HISTORY_MINUTES > now);
        match self.floors.back_mut() {
            Some((minute, lowest)) if *minute == now => *lowest = lowest.min(floor),
            _ => self.floors.push_back((now, floor)),
        }
    }

    fn threshold(&self) -> f32 {
        self.lowest_floor() + SIGNAL_MARGIN_DB
    }

    fn lowest_floor(&self) -> f32 {
        self.floors.iter().map(|&(_, floor)| floor).fold(f32::INFINITY, f32::min)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ten readings a second, of which the first `busy` are signal.
    fn hear(survey: &mut Survey, seconds: std::ops::Range<u64>, busy: u64) -> (f32, f64) {
        for tenth in seconds.start * 10..seconds.end * 10 {
            let level = if tenth % 10 < busy { -90.0 } else { -120.0 };
            survey.add(Duration::from_millis(100 * tenth), Dbm(level));
            if tenth % 100 == 0 {
                survey.stats();
            }
        }
        let stats = survey.stats();
        (stats.noise_floor.0, stats.occupancy_percent)
    }

    #[test]
    fn a_busy_channel_keeps_its_floor_and_the_figures_forget_after_a_minute() {
        let mut survey = Survey::default();
        assert_eq!(hear(&mut survey, 0..60, 8), (-120.0, 80.0));
        assert_eq!(hear(&mut survey, 60..90, 0), (-120.0, 40.0));
        assert_eq!(hear(&mut survey, 90..120, 0), (-120.0, 0.0));
        assert_eq!(survey.readings.len(), 600);
    }

    #[test]
    fn frames_impulses_and_a_carrier_are_told_apart_and_cost_range() {
        let air = |busy: u64| {
            let mut survey = Survey::default();
            hear(&mut survey, 0..60, busy);
            let air = survey.stats().air;
            (air.problems, air.in_use_percent, air.range_lost_percent)
        };
        assert_eq!(air(0), (vec![], 0, 0));
        assert_eq!(air(1), (vec![AirProblem::Impulses], 0, 3));
        assert_eq!(air(8), (vec![AirProblem::Crowded], 80, 33));

        let mut survey = Survey::default();
        hear(&mut survey, 0..60, 0);
        hear(&mut survey, 60..130, 10);
        let air = survey.stats().air;
        assert_eq!((air.problems, air.range_lost_percent), (vec![AirProblem::Noise], 82));
        survey.add_bits(&[0b1101_1111; 24_000]);
        assert_eq!(survey.stats().air.problems, [AirProblem::Carrier]);
    }

    #[test]
    fn an_endless_carrier_is_occupancy_for_an_hour_and_then_only_noise() {
        let mut survey = Survey::default();
        hear(&mut survey, 0..60, 0);
        assert_eq!(hear(&mut survey, 60..3600, 10), (-90.0, 100.0));
        assert_eq!(hear(&mut survey, 3600..3780, 10), (-90.0, 0.0));
    }
}
