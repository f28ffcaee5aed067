//! A damaged frame that waits for the rest of its burst, and the grid on which that lies.

use std::cell::OnceCell;
use std::collections::VecDeque;

use super::grid::{PLACES, STEP};
use super::lattice;
use super::line::{Grade, Line};
use super::reading::Reading;
use super::template::Template;
use crate::ais::trace::Symbols;

/// The most copies kept: enough for 15 s of two full channels in which no frame is clean.
const MOST_COPIES: usize = 2048;
/// The most copies that one search takes, however many lie on the grid.
const MOST_MEMBERS: usize = 20;

#[derive(Debug)]
pub(super) struct Copy {
    pub at: f64,
    pub symbols: Symbols,
    /// The greatest relative error of the clock that gave `at`. A chip's is large, because its bit
    /// clock runs free in noise.
    drift: f64,
    /// The copy read as a beacon's message, cached when a burst first needs it.
    pub as_beacon: OnceCell<Option<Reading>>,
}

impl Copy {
    pub(super) fn new(at: f64, symbols: Symbols) -> Self {
        let drift = if matches!(symbols, Symbols::Hard(_)) { 2e-3 } else { 2e-4 };
        Self { at, symbols, drift, as_beacon: OnceCell::new() }
    }

    /// The line at one fixed grade, which is enough to tell what kind of frame it is.
    pub(super) fn rough_line(&self) -> Line {
        Line::new(&self.symbols, Grade::WEAK[1])
    }

    /// The line, with its evidence for the template. A chip does not say how weak a frame was,
    /// so its levels get the grade that explains them best.
    pub(super) fn graded_line(&self, template: &Template) -> (Line, f32) {
        let graded = |grade| {
            let line = Line::new(&self.symbols, grade);
            let evidence = lattice::evidence(&line, template);
            (line, evidence)
        };
        let mut best = graded(Grade::WEAK[0]);
        if matches!(self.symbols, Symbols::Hard(_)) {
            for grade in &Grade::WEAK[1..] {
                match graded(*grade) {
                    better if better.1 > best.1 => best = better,
                    _ => break,
                }
            }
        }
        best
    }
}

#[derive(Debug, Default)]
pub(super) struct Copies {
    /// In the order of arrival.
    recent: VecDeque<Copy>,
    /// Seconds by which the clocks of two channels may differ.
    pub skew: f64,
}

impl Copies {
    pub(super) fn add(&mut self, copy: Copy) {
        let stale = |old: &Copy| (copy.at - old.at).abs() > PLACES as f64 * STEP;
        while self.recent.len() >= MOST_COPIES || self.recent.front().is_some_and(stale) {
            self.recent.pop_front();
        }
        self.recent.push_back(copy);
    }

    /// The latest copy, then those that may be of its burst, the best timed first. Each comes
    /// with the number of places by which it is earlier.
    pub(super) fn burst<'a>(&'a self, places: usize) -> Vec<(usize, &'a Copy)> {
        /// The timing error, in seconds, of a transmitter and this receiver together.
        const JITTER: f64 = 0.003;
        let Some(latest) = self.recent.back() else { return Vec::new() };
        let on_grid = |copy: &'a Copy| {
            let Copy { at, drift, .. } = copy;
            let place = ((latest.at - at) / STEP).round();
            let error = (latest.at - at - place * STEP).abs();
            let astray =
                error / (JITTER + self.skew + drift.max(latest.drift) * place.abs() * STEP);
            ((1.0..places as f64).contains(&place) && astray <= 1.0).then_some((
                astray,
                place as usize,
                copy,
            ))
        };
        let mut others: Vec<_> = self.recent.iter().filter_map(on_grid).collect();
        others.sort_by(|a, b| a.0.total_cmp(&b.0));
        let others = others.into_iter().map(|(_, place, copy)| (place, copy));
        [(0, latest)].into_iter().chain(others).take(MOST_MEMBERS).collect()
    }
}
