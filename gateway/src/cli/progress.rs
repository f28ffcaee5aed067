//! One line on a terminal that says how far a long reading has come.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use mobridge_recording::{Progress, ProgressCounts};

const FIRST_DRAW_DELAY: Duration = Duration::from_millis(500);
const REDRAW_INTERVAL: Duration = Duration::from_millis(200);
const ERASE_LINE: &str = "\r\x1b[K";

pub(super) struct ProgressLine {
    /// When the line is next drawn. `None` when standard error is no terminal.
    due: Option<Instant>,
    shown: bool,
    shares_screen: bool,
}

impl ProgressLine {
    pub(super) fn new() -> Self {
        let due = io::stderr().is_terminal().then(|| Instant::now() + FIRST_DRAW_DELAY);
        let shares_screen = io::stdout().is_terminal();
        Self { due, shown: false, shares_screen }
    }

    fn erase(&mut self) {
        if self.shown {
            self.shown = false;
            let _ = write!(io::stderr(), "{ERASE_LINE}");
        }
    }
}

impl Progress for ProgressLine {
    fn update(
        &mut self,
        ProgressCounts { bytes_read: done, total_bytes, messages }: ProgressCounts,
    ) {
        if self.due.is_none_or(|due| Instant::now() < due) {
            return;
        }

        let extent = match total_bytes.and_then(|total| (done * 100).checked_div(total)) {
            Some(percent) => format!("{}%", percent.min(100)),
            None => format!("{:.1} MB", done as f64 / 1e6),
        };
        let _ = write!(io::stderr(), "{ERASE_LINE}{extent} read, messages: {messages}");
        self.due = Some(Instant::now() + REDRAW_INTERVAL);
        self.shown = true;
    }

    fn before_item(&mut self) {
        if self.shares_screen {
            self.erase();
        }
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        self.erase();
    }
}
