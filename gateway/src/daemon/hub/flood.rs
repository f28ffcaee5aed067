//! Own people first in a flood of identities.
//!
//! Each identity costs the rules a search of all incidents. So in a flood, strangers' alerts wait
//! in a backlog while everything else goes ahead, and are then taken many to a turn.

use mobridge_model::input::Sourced;

use super::{Feeds, Hub};

/// Beyond this the hub takes no input until it has made room, and the intake's own limits apply.
const MAX_BACKLOG: usize = 65_536;
/// How many of the backlog share a turn. Own crew waits for one such batch at most.
const BATCH: usize = 32;

impl Hub {
    /// Takes an input and, in a flood, the strangers' alerts that directly follow it.
    pub(super) fn take_input(&mut self, mut input: Sourced, feeds: &mut Feeds) {
        let now = self.clock.now();
        loop {
            let watch = &self.engine.watch;
            let can_wait = (watch.is_flooded() || !self.backlog.is_empty())
                && matches!(&input, Sourced::Heard(heard, _)
                    if watch.is_strangers_alert(&heard.reception, now));
            if !can_wait {
                self.handle_input(input);
                return;
            }
            self.backlog.push_back(input);
            if self.backlog.len() >= MAX_BACKLOG {
                self.work_off_backlog();
                return;
            }
            match feeds.heard.try_recv() {
                Ok(next) => input = next,
                Err(_) => return,
            }
        }
    }

    pub(super) fn work_off_backlog(&mut self) {
        for _ in 0..BATCH {
            let Some(input) = self.backlog.pop_front() else {
                self.backlog.shrink_to(BATCH);
                return;
            };
            self.handle_input(input);
        }
    }
}
