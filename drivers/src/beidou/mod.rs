//! A BeiDou short-message module on a UART.
//!
//! The [`Driver`] keeps the port open, watches the card and carries out one request at a time.
//! When to transmit, and by which path, is for its caller to decide.

mod pacing;
mod session;

use std::io;
use std::time::Duration;

use mobridge_protocols::beidou::{CardService, Dialect, Request, Transmitter};
pub use mobridge_protocols::beidou::{Event, Outcome, Status};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};
use tokio_serial::SerialStream;

use self::session::Session;

const REOPEN: Duration = Duration::from_secs(1);

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub port: String,
    pub baud: u32,
    /// The module's dialect, or `None` to detect it.
    pub dialect: Option<Dialect>,
    pub transmitter: Transmitter,
    /// The pause between handing over the position and the rescue request. Other sentences are as
    /// far apart, up to 200 ms.
    pub position_delay: Duration,
}

pub struct Driver {
    settings: Settings,
    requests: mpsc::Receiver<Request>,
    session: Option<Session<SerialStream>>,
    reopen_at: Instant,
    /// Whether the port failed with a request in flight, whose outcome is still to be reported.
    owes_outcome: bool,
}

impl Driver {
    pub fn new(settings: Settings, requests: mpsc::Receiver<Request>) -> Self {
        Self { settings, requests, session: None, reopen_at: Instant::now(), owes_outcome: false }
    }

    /// Runs until the next event. `None` means that the requests' sender has gone.
    ///
    /// Dropping this future can cut a request short, so do that only to stop.
    pub async fn next(&mut self) -> Option<Event> {
        if std::mem::take(&mut self.owes_outcome) {
            return Some(Event::Outcome(Outcome::Unanswered));
        }
        loop {
            let error = match &mut self.session {
                Some(session) => match session.next(&mut self.requests).await {
                    Ok(event) => return event,
                    Err(error) => error,
                },
                None => {
                    tokio::select! {
                        biased;
                        request = self.requests.recv() => {
                            return request.map(|_| Event::Outcome(Outcome::NotWritten));
                        }
                        () = sleep_until(self.reopen_at) => {}
                    }
                    match self.open() {
                        Ok(()) => continue,
                        Err(error) => error,
                    }
                }
            };
            self.owes_outcome = self.session.take().is_some_and(|session| session.in_flight());
            self.reopen_at = Instant::now() + REOPEN;
            return Some(Event::Module(Status::Unplugged(error.to_string())));
        }
    }

    /// The service flags of the card that was last reported, if it has any.
    pub fn card_service(&self) -> Option<CardService> {
        self.session.as_ref()?.card_service()
    }

    fn open(&mut self) -> io::Result<()> {
        // An exclusive claim can outlive a killed process, and would lock its successor out.
        let port = tokio_serial::new(&self.settings.port, self.settings.baud).exclusive(false);
        self.session = Some(Session::new(SerialStream::open(&port)?, self.settings.clone()));
        Ok(())
    }
}

#[cfg(test)]
mod tests;
