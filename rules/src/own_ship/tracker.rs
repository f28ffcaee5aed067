//! The one owner of own ship's position.

use std::time::Duration;

use mobridge_protocols::nmea::OwnShip;
use mobridge_protocols::{Metres, Motion, Position};

use super::history::{History, Proximity, is_reachable};
use super::latest::OwnShipState;
use super::reading::{Reading, SourceId};
use super::source::Source;
use crate::incident::Fix;
use crate::time::Mono;

const MAX_SOURCES: usize = 16;
/// How far in time an own position may be from first hearing, and still stand in for a beacon's.
pub(crate) const STAND_IN_WINDOW: Duration = Duration::from_secs(5 * 60);
/// The fixes in a row that a jump needs.
const JUMP_FIXES: u32 = 3;
const METRES_A_SECOND_IN_A_KNOT: f64 = Metres::NAUTICAL_MILE.0 / 3600.0;

#[derive(Debug, Default)]
pub struct OwnShipTracker {
    sources: Vec<Source>,
    /// The source of the last fix in `history`.
    in_use: Option<SourceId>,
    history: History,
    latest: OwnShipState,
}

impl OwnShipTracker {
    /// Takes a reading, and returns the part of it that is believed, without its date.
    pub(crate) fn take(&mut self, reading: &Reading, now: Mono) -> Option<OwnShip> {
        let mut believed = OwnShip { utc: None, ..reading.own };
        if reading.no_fix {
            if let Some(source) = self.sources.iter_mut().find(|it| it.id == reading.source) {
                source.lose_fix();
            }
            return None;
        }
        if let Some(position) = reading.own.position {
            let index = self.index_of(reading.source, now);
            match self.sources[index].take(position, reading.time, now) {
                Some(interval) if self.accept(index, position, interval, now) => {}
                // Another sentence of the same fix may add the speed and the course.
                None if self.in_use == Some(reading.source) && self.position(now).is_some() => {
                    believed.position = None
                }
                _ => return None,
            }
        }
        self.latest.update(&believed, now);
        Some(believed).filter(|believed| *believed != OwnShip::default())
    }

    /// Where own ship is; `None` once its source has said "no fix", frozen or fallen silent.
    pub fn position(&self, now: Mono) -> Option<Position> {
        let last = self.history.last()?;
        self.source_in_use()?.still_holds(last.at, now).then_some(last.position)
    }

    pub fn motion(&self, now: Mono) -> Motion {
        let motion = self.latest.motion(now);
        // A compass goes on without GNSS.
        if self.position(now).is_some() {
            motion
        } else {
            Motion { heading: motion.heading, ..Motion::default() }
        }
    }

    /// The last fix, however old.
    pub(crate) fn last_fix(&self) -> Option<Fix> {
        self.history.last()
    }

    /// The position that stands in for a beacon first heard at `heard`: `so_far`, unless there is
    /// a nearer or a sounder one.
    pub(crate) fn stand_in(&self, heard: Mono, so_far: Option<Fix>) -> Option<Fix> {
        let best =
            self.history.nearest(heard).filter(|fix| fix.at.distance(heard) <= STAND_IN_WINDOW);
        match so_far.zip(best) {
            Some((old, new))
                if old.at.distance(heard) <= new.at.distance(heard)
                    && is_reachable(old.position, new.position, old.at.distance(new.at)) =>
            {
                so_far
            }
            _ => best.or(so_far),
        }
    }

    /// Whether a beacon's fix was aboard or away; `None` if that is unknown.
    pub(crate) fn judge(
        &self,
        position: Position,
        taken: Option<Mono>,
        heard: Mono,
    ) -> Option<Proximity> {
        let speed = self.latest.motion(heard).speed.map(|knots| knots * METRES_A_SECOND_IN_A_KNOT);
        self.history.judge(position, taken, heard, speed)
    }

    /// Adds a source's new fix to the history, if it is to be believed.
    fn accept(&mut self, index: usize, position: Position, interval: Duration, now: Mono) -> bool {
        let source = &self.sources[index];
        let is_in_use = self.in_use == Some(source.id);
        // A source is kept until it fails, but one that is not yet steady can be overruled.
        let overrules = source.is_steady() && !self.history.is_steady(JUMP_FIXES);
        if !is_in_use && self.position(now).is_some() && !overrules {
            return false;
        }

        let fix = Fix::own_vessel(position, now);
        let jumped_from = self.history.last().filter(|last| {
            let time = if is_in_use { interval.max(now - last.at) } else { now - last.at };
            !is_reachable(last.position, position, time)
        });
        match jumped_from {
            None => self.history.push(fix),
            Some(last) if source.is_steady() && !self.is_borne_out(last, now) => {
                self.history.jump(fix, JUMP_FIXES)
            }
            Some(_) => return false,
        }
        self.in_use = Some(source.id);
        true
    }

    /// Whether a steady source still has own ship near `last`.
    fn is_borne_out(&self, last: Fix, now: Mono) -> bool {
        let steady = self.sources.iter().filter(|source| source.is_steady());
        steady
            .filter_map(|source| source.position(now))
            .any(|position| is_reachable(last.position, position, now - last.at))
    }

    fn source_in_use(&self) -> Option<&Source> {
        self.sources.iter().find(|source| Some(source.id) == self.in_use)
    }

    /// The index of a source, which is added if it is new.
    fn index_of(&mut self, id: SourceId, now: Mono) -> usize {
        if let Some(index) = self.sources.iter().position(|source| source.id == id) {
            return index;
        }
        if self.sources.len() == MAX_SOURCES {
            let others =
                (0..MAX_SOURCES).filter(|&index| Some(self.sources[index].id) != self.in_use);
            self.sources
                .remove(others.min_by_key(|&index| self.sources[index].last_heard).unwrap_or(0));
        }
        self.sources.push(Source::new(id, now));
        self.sources.len() - 1
    }
}
