//! A channel's noise floor and occupancy, from the signal strength alone.
//!
//! It is all that can be said of M.2135 annex 4 devices on channel 2006, which have no format.

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_drivers::si446x::Dbm;

const WINDOW: Duration = Duration::from_secs(60);
/// The floor is the level that one reading in this many falls below.
const FLOOR_QUANTILE_DIVISOR: usize = 10;
/// How far above the floor a reading counts as a signal, as in the carrier sense of class B AIS.
const SIGNAL_MARGIN_DB: f32 = 10.0;
/// A carrier that fills the window is judged against the floors of this many minutes before it.
const FLOOR_HISTORY_MINUTES: u64 = 60;

#[derive(Debug, PartialEq)]
pub(super) struct ChannelStats {
    pub noise_floor: Dbm,
    pub occupancy_percent: f64,
}

#[derive(Default)]
pub(super) struct Survey {
    readings: VecDeque<(Duration, Dbm)>,
    /// Each minute of uptime, and its lowest floor.
    floors: VecDeque<(u64, f32)>,
}

impl Survey {
    pub(super) fn add(&mut self, at: Duration, reading: Dbm) {
        while self.readings.pop_front_if(|&mut (taken, _)| taken + WINDOW <= at).is_some() {}
        self.readings.push_back((at, reading));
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
        ChannelStats { noise_floor: Dbm(floor), occupancy_percent }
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
        self.floors.iter().map(|&(_, floor)| floor).fold(f32::INFINITY, f32::min) + SIGNAL_MARGIN_DB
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
    fn an_endless_carrier_is_occupancy_for_an_hour_and_then_only_noise() {
        let mut survey = Survey::default();
        hear(&mut survey, 0..60, 0);
        assert_eq!(hear(&mut survey, 60..3600, 10), (-90.0, 100.0));
        assert_eq!(hear(&mut survey, 3600..3780, 10), (-90.0, 0.0));
    }
}
