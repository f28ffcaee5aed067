//! The casualty's track.

use std::time::Duration;

use mobridge_protocols::{Metres, Position};
use serde::{Deserialize, Serialize};

use crate::time::Mono;

const MAX_POINTS: usize = 48;
/// The least time between points, so that the reports of one burst make one point.
const MIN_POINT_INTERVAL: Duration = Duration::from_secs(30);
/// No boat takes a beacon this far within `MIN_POINT_INTERVAL`.
const MIN_CONTRADICTION: Metres = Metres(500.0);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Track(Vec<(Mono, Position)>);

impl Track {
    pub(super) fn points(&self) -> &[(Mono, Position)] {
        &self.0
    }

    pub(super) fn push(&mut self, time: Mono, position: Position) {
        // A first fix may be wild, so one that contradicts it does not wait.
        let contradicts_first = matches!(self.0[..], [(at, first)]
            if at < time && first.range_to(position) > MIN_CONTRADICTION);
        let is_soon = self.0.last().is_some_and(|&(last, _)| time - last < MIN_POINT_INTERVAL);
        if is_soon && !contradicts_first {
            return;
        }
        self.0.push((time, position));
        if self.0.len() > MAX_POINTS {
            // Keeps both ends, and the recent part densest.
            let loss = |index: usize| {
                let (before, after) = (self.0[index - 1].0, self.0[index + 1].0);
                (after - before).as_secs_f64() / (time - before).as_secs_f64()
            };
            let cheapest = (1..MAX_POINTS).min_by(|&a, &b| loss(a).total_cmp(&loss(b)));
            self.0.remove(cheapest.unwrap_or(1));
        }
    }

    /// Drops the points from `time` on.
    pub(super) fn cut(&mut self, time: Mono) {
        self.0.retain(|&(at, _)| at < time);
    }

    pub(super) fn times(&mut self) -> impl Iterator<Item = &mut Mono> {
        self.0.iter_mut().map(|(time, _)| time)
    }
}
