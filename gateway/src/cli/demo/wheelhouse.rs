//! The simulated siren, lamp and button. The Enter key is the button.

use std::io;
use std::time::Duration;

use mobridge_drivers::panel::Panel;
use mobridge_model::health::Parts;
use mobridge_model::health::details::{Siren, SirenPattern};
use mobridge_sim::wire::Wire;

const PRESS_DURATION: Duration = Duration::from_millis(500);

pub(super) struct Wheelhouse {
    siren: Wire,
    lamp: Wire,
    button: Wire,
    pattern: SirenPattern,
    /// The count of blasts when the pattern began.
    blasts: u64,
}

/// Whether this is the terminal's foreground job. Any other would be stopped for reading it.
pub(super) fn has_keyboard() -> bool {
    rustix::termios::tcgetpgrp(io::stdin()).is_ok_and(|job| job == rustix::process::getpgrp())
}

impl Wheelhouse {
    pub(super) fn new() -> Self {
        let button = Wire::pulled_up();
        if has_keyboard() {
            let wire = button.clone();
            std::thread::spawn(move || {
                for _ in io::stdin().lines().map_while(Result::ok) {
                    for level in [false, true] {
                        wire.drive(level);
                        std::thread::sleep(PRESS_DURATION);
                    }
                }
            });
        }
        Self {
            siren: Wire::default(),
            lamp: Wire::default(),
            button,
            pattern: SirenPattern::Quiet,
            blasts: 0,
        }
    }

    pub(super) fn panel(&self) -> Panel {
        Panel {
            siren: Some(Box::new(self.siren.clone())),
            lamp: Some(Box::new(self.lamp.clone())),
            button: Some(Box::new(self.button.clone())),
        }
    }

    /// A line for the story, when the pattern changes.
    pub(super) fn describe_change(&mut self, parts: &Parts) -> Option<String> {
        let pattern = parts.details_of::<Siren>()?.pattern?;
        if pattern == self.pattern {
            if pattern != SirenPattern::Alarm {
                self.blasts = self.siren.rises();
            }
            return None;
        }
        let before = self.pattern;
        self.pattern = pattern;
        let blasts = self.siren.rises() - self.blasts;
        let lamp = if self.lamp.level() { "on" } else { "off" };
        Some(match pattern {
            SirenPattern::Alarm => "three long blasts, again and again; the lamp flashes".into(),
            SirenPattern::Test => "two chirps".into(),
            SirenPattern::DrillEnding => "five short blasts: the drill is about to end".into(),
            SirenPattern::Fault => "a beep a minute, for a fault".into(),
            _ if before == SirenPattern::Alarm => {
                format!("silent after blast {blasts}; the lamp is {lamp}")
            }
            _ => return None,
        })
    }
}
