//! When own ship's position is reported.

use std::time::Duration;

use mobridge_model::published::OwnPosition;
use mobridge_protocols::Motion;
use mobridge_protocols::nmea::OwnShip;
use mobridge_rules::own_ship::OwnShipState;
use mobridge_rules::time::Mono;

#[derive(Debug)]
pub(super) struct PositionSchedule {
    interval: Duration,
    due: Option<Mono>,
    state: OwnShipState,
}

impl PositionSchedule {
    /// Reports once in each `interval`. Zero means never.
    pub(super) fn every(interval: Duration) -> Self {
        Self { interval, due: None, state: OwnShipState::default() }
    }

    pub(super) fn update(&mut self, own: &OwnShip, now: Mono) -> Option<OwnPosition> {
        self.state.update(own, now);
        let position = own.position?;
        if self.interval.is_zero() || self.due.is_some_and(|due| now < due) {
            return None;
        }
        // Counted from when it was due, so that the rate does not drift with the receiver's.
        let on_time = self.due.filter(|due| now - *due < self.interval);
        self.due = Some(on_time.unwrap_or(now) + self.interval);
        let Motion { speed, course, heading } = self.state.motion(now);
        let degrees = |angle: f64| (angle * 1e7).round() / 1e7;
        let (lat, lon) = (degrees(position.lat), degrees(position.lon));
        Some(OwnPosition { lat, lon, speed, course, heading })
    }
}
