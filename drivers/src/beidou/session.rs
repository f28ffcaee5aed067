//! The conversation on one open port.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use mobridge_protocols::beidou::{CardService, Dialect, Feedback, Path, Refusal, Reply, Request};
use mobridge_protocols::nmea::LineSplitter;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until, timeout};

use super::pacing::Pacer;
use super::{Event, Outcome, Settings, Status};

/// The longest line accepted, in bytes: twice that of the longest message.
const MAX_LINE: usize = 8192;
const WRITE_LIMIT: Duration = Duration::from_secs(2);
/// How long to wait for `$BDFKI`. Other drivers wait from 2 to 15 s.
const FEEDBACK_LIMIT: Duration = Duration::from_secs(10);
/// The intervals between card queries: slow while there is a card, and fast while there is none or
/// no answer.
const QUERY_SLOW: Duration = Duration::from_secs(15);
const QUERY_FAST: Duration = Duration::from_secs(1);
/// Unanswered queries that make a module silent. It needs up to 3 s after power-on.
const QUERIES_TO_SILENCE: u8 = 3;
/// How long a report of the beams stays valid. They are reported every second.
const BEAMS_STALE: Duration = Duration::from_secs(10);
/// The time within which a repeated message is a duplicate. Some modules print a message twice.
const ECHO: Duration = Duration::from_secs(5);

pub(super) struct Session<Port> {
    port: Port,
    settings: Settings,
    lines: LineSplitter,
    pacer: Pacer,
    events: VecDeque<Event>,
    status: Option<(Status, Option<CardService>)>,
    /// The dialect of the last answer about the card.
    dialect: Option<Dialect>,
    /// The request that awaits feedback. Feedback has no sequence number, so there is never more
    /// than one.
    awaited: Option<(Path, Instant)>,
    query_at: Instant,
    unanswered_queries: u8,
    beams_at: Option<Instant>,
    last_message: Option<(Vec<u8>, Instant)>,
}

impl<Port: AsyncRead + AsyncWrite + Unpin> Session<Port> {
    pub(super) fn new(port: Port, settings: Settings) -> Self {
        Self {
            port,
            pacer: Pacer::new(settings.position_delay, settings.baud, Instant::now()),
            settings,
            lines: LineSplitter::new(MAX_LINE),
            events: VecDeque::new(),
            status: None,
            dialect: None,
            awaited: None,
            query_at: Instant::now(),
            unanswered_queries: 0,
            beams_at: None,
            last_message: None,
        }
    }

    pub(super) fn in_flight(&self) -> bool {
        self.awaited.is_some()
    }

    pub(super) fn card_service(&self) -> Option<CardService> {
        self.status.as_ref()?.1
    }

    /// Runs until the next event. An error ends the session.
    pub(super) async fn next(
        &mut self,
        requests: &mut mpsc::Receiver<Request>,
    ) -> io::Result<Option<Event>> {
        let mut buffer = [0; 1024];
        loop {
            if let Some(event) = self.events.pop_front() {
                return Ok(Some(event));
            }
            let write_at = self.pacer.due(self.in_flight());
            let deadline = self.awaited.map_or(self.query_at, |(_, limit)| limit);
            let now = Instant::now();
            // A timer that has run out still takes a tick of the clock.
            if write_at.is_some_and(|at| at <= now && (self.in_flight() || requests.is_empty())) {
                self.write_next().await?;
                continue;
            }
            tokio::select! {
                // In this order, so that a babbling port starves neither requests nor timers.
                biased;
                request = requests.recv(), if !self.in_flight() => match request {
                    Some(request) => self.begin(&request),
                    None => return Ok(None),
                },
                () = sleep_until(write_at.unwrap_or(now)), if write_at.is_some() => {}
                () = sleep_until(deadline), if !self.pacer.has_request() => match self.awaited.take() {
                    Some(_) => self.events.push_back(Event::Outcome(Outcome::Unanswered)),
                    None => self.query_card(),
                },
                length = self.port.read(&mut buffer) => match length? {
                    0 => return Err(io::Error::other("the device has gone")),
                    length => self.receive(&buffer[..length]),
                },
            }
        }
    }

    fn begin(&mut self, request: &Request) {
        if !request.is_addressable() {
            let refused = Outcome::Refused { reason: Refusal::NotPermitted, wait: Duration::ZERO };
            self.events.push_back(Event::Outcome(refused));
            return;
        }
        let now = Instant::now();
        self.awaited = Some((request.path_taken(), now + FEEDBACK_LIMIT));
        let sentences = request.sentences(&self.settings.transmitter);
        self.pacer.push_request(sentences, request.is_distress(), now);
    }

    async fn write_next(&mut self) -> io::Result<()> {
        let now = Instant::now();
        let Some(line) = self.pacer.pop(now) else { return Ok(()) };
        if let Some((_, limit)) = &mut self.awaited {
            *limit = now + FEEDBACK_LIMIT;
            tracing::debug!("to the module: {}", line.trim_ascii().escape_ascii());
        }
        let written = timeout(WRITE_LIMIT, self.port.write_all(&line)).await;
        written.map_err(|_| io::Error::other("the port takes no more bytes"))?
    }

    fn query_card(&mut self) {
        if self.unanswered_queries >= QUERIES_TO_SILENCE {
            self.dialect = None;
            self.report(Status::Silent, None);
        }
        if self.beams_at.take_if(|at| at.elapsed() > BEAMS_STALE).is_some() {
            self.events.push_back(Event::Beams(Vec::new()));
        }
        self.unanswered_queries = self.unanswered_queries.saturating_add(1);
        self.query_at = Instant::now() + QUERY_FAST;
        // A module that speaks both is asked as BeiDou-3 every time, until it answers as one.
        let query = match (self.settings.dialect, self.dialect) {
            (Some(dialect), _) | (_, Some(dialect @ Dialect::Beidou3)) => dialect.card_query(),
            _ => [Dialect::Beidou3.card_query(), Dialect::Beidou2.card_query()].concat(),
        };
        self.pacer.push_routine(&query);
    }

    fn receive(&mut self, mut bytes: &[u8]) {
        while let Some(line) = self.lines.next_line(&mut bytes) {
            let Ok(line) = line.map(<[u8]>::to_vec) else { continue };
            tracing::trace!("from the module: {}", line.escape_ascii());
            match Reply::parse(&line) {
                Some(Reply::Card(card)) => {
                    self.card_read(card.dialect, Status::Ready(card), CardService::parse(&line));
                }
                Some(Reply::NoCard(dialect)) => self.card_read(dialect, Status::NoCard, None),
                Some(Reply::Feedback(feedback)) => self.answered(feedback),
                Some(Reply::Beams(beams)) => {
                    self.beams_at = Some(Instant::now());
                    self.events.push_back(Event::Beams(beams));
                }
                Some(Reply::Receipt(receipt)) => self.events.push_back(Event::Receipt(receipt)),
                Some(Reply::Message(message)) => {
                    let last = self.last_message.replace((line.clone(), Instant::now()));
                    if !last.is_some_and(|(last, at)| last == line && at.elapsed() < ECHO) {
                        self.events.push_back(Event::Message(message));
                    }
                }
                None => self.events.push_back(Event::Other(line)),
            }
        }
    }

    fn card_read(&mut self, dialect: Dialect, status: Status, service: Option<CardService>) {
        let is_second_answer =
            dialect == Dialect::Beidou2 && self.dialect == Some(Dialect::Beidou3);
        if is_second_answer || self.settings.dialect.is_some_and(|set| set != dialect) {
            return;
        }
        // Without beam reports, the module has restarted and forgotten its setup. Only an answer
        // that was asked for counts, in case a module answers the setup with its card.
        let forgot = self.beams_at.is_none() && self.unanswered_queries > 0;
        if self.dialect.replace(dialect) != Some(dialect) || forgot {
            self.pacer.clear_routine();
            self.pacer.push_routine(&dialect.setup());
        }
        self.unanswered_queries = 0;
        let pause = if status == Status::NoCard { QUERY_FAST } else { QUERY_SLOW };
        self.query_at = Instant::now() + pause;
        self.report(status, service);
    }

    fn answered(&mut self, Feedback { path, refusal, wait }: Feedback) {
        // Until its last sentence is written, any feedback is a late one for an earlier request.
        if self.pacer.has_request() || self.awaited.take_if(|(it, _)| *it == path).is_none() {
            return;
        }
        if refusal == Some(Refusal::NoCard) {
            self.query_at = Instant::now();
        }
        self.events.push_back(Event::Outcome(match refusal {
            None => Outcome::Transmitted { wait },
            Some(reason) => Outcome::Refused { reason, wait },
        }));
    }

    fn report(&mut self, status: Status, service: Option<CardService>) {
        let report = Some((status.clone(), service));
        if self.status != report {
            self.events.push_back(Event::Module(status));
            self.status = report;
        }
    }
}
