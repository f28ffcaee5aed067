//! The card: when it is free, and whether the box respects its interval.

use mobridge_protocols::beidou::Path;
use mobridge_sim::module::Module;

use crate::gateway::Exchange;
use crate::log::{Log, Verdict, require};
use crate::world::sea::Second;

/// For the module's delay in answering, and its rounding to seconds.
const MARGIN: Second = 3;
/// How long a box may wait for an answer, or after a refusal, before it asks again.
const PATIENCE: Second = 11;

/// `free_at` counts only the seconds that the box is on.
pub struct Card {
    interval: Second,
    /// From then on, nothing about the card excuses a delay.
    free_at: Second,
    /// The true time at which its interval ends.
    rested_at: Second,
    last_written: Option<Second>,
    /// The box cannot know when the card was last used: it has had no answer, or has been off.
    is_unsure: bool,
    /// The rescue path refused its last request, so a short message may stand in for it.
    pub rescue_is_barred: bool,
    pub has_gone_unanswered: bool,
}

impl Card {
    pub fn new(module: &Module) -> Self {
        let interval = module.card.unwrap().interval.as_secs().try_into().unwrap();
        Self {
            interval,
            free_at: 0,
            rested_at: 0,
            last_written: None,
            is_unsure: false,
            rescue_is_barred: false,
            has_gone_unanswered: false,
        }
    }

    pub fn note(&mut self, exchange: &Exchange, now: Second, log: &mut Log) -> Verdict {
        require(!exchange.overlaps, "card: two requests at once", format_args!(""))?;
        if exchange.is_too_soon {
            require(self.is_unsure, "card: a request within the interval", format_args!(""))?;
            log.count("allowed: a request too soon, after no answer or a restart");
        }
        if exchange.path == Path::Rescue {
            self.rescue_is_barred = exchange.is_answered && exchange.uplink.is_none();
        }
        if let Some(uplink) = &exchange.uplink {
            self.rested_at =
                Second::try_from(uplink.at.as_secs()).unwrap() + self.interval + MARGIN;
        }
        self.last_written = Some(now);
        let wait = match (exchange.is_answered, &exchange.uplink) {
            (true, Some(_)) => {
                self.is_unsure = false;
                self.interval + MARGIN
            }
            (true, None) => {
                log.count("air: refusals");
                log.tell(format_args!("    air: refused"));
                PATIENCE
            }
            (false, _) => {
                log.count("air: requests unanswered");
                log.tell(format_args!("    air: no answer"));
                (self.is_unsure, self.has_gone_unanswered) = (true, true);
                self.interval.max(PATIENCE) + MARGIN
            }
        };
        self.free_at = self.free_at.max(now + wait);
        Ok(())
    }

    /// With no good clock, the box must take it that no time has passed since it last saved.
    pub fn box_starts(&mut self, now: Second, downtime: Second, knows_downtime: bool) {
        self.is_unsure = true;
        // The answer to the last request may have been lost with the power.
        if self.last_written.is_some_and(|written| now - written <= 2) {
            self.free_at = self.free_at.max(now + self.interval + MARGIN);
        }
        if knows_downtime {
            self.free_at -= downtime;
        } else if self.free_at > 0 {
            self.free_at = now + self.interval + PATIENCE + MARGIN;
        }
    }

    /// Whether a request could have gone in this second.
    pub fn is_idle(&mut self, now: Second, true_time: Second, module_works: bool) -> bool {
        if !module_works {
            self.free_at = self.free_at.max(now + 2);
        }
        now >= self.free_at && true_time >= self.rested_at
    }
}
