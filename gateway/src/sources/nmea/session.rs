//! One input's life: open it, read until it breaks or falls silent, and open it again.

use std::io::{self, ErrorKind};
use std::time::Duration;

use mobridge_model::health::{Cause, Health, Part, Remedy, details};
use mobridge_protocols::text;
use tokio::time::{Instant, sleep, timeout_at};

use super::bookmarks::Bookmarks;
use super::follow::Start;
use super::link::{BUFFER_BYTES, Link};
use super::talkers::Talkers;
use crate::config::input::{Endpoint, InputConfig};
use crate::sources::intake::{Intake, is_possible_alert};
use crate::sources::reopen::REOPEN_BACKOFF;

/// After this many bytes with no sentence, the input is garbled and not merely noisy.
const GARBLED_BYTES: usize = 2048;
/// How often routine traffic saves a file's bookmark. It is long, to spare the flash; after a power
/// cut, this much traffic is read again.
const BOOKMARK_SAVE_INTERVAL: Duration = Duration::from_secs(60);

pub(crate) struct Session {
    input: InputConfig,
    intake: Intake,
    part: Part<details::Nmea>,
    talkers: Talkers,
    started: Instant,
    /// When the last sentence came, or the silence timer last ran out.
    quiet_since: Instant,
    bytes_since_sentence: usize,
    /// Whether the input has been silent or garbled, so that only a sentence clears its fault.
    needs_sentence: bool,
    bookmarks: Bookmarks,
    bookmark_saved: Instant,
}

/// Why reading from a link stopped.
enum ReadEnd {
    Ended,
    Failed(io::Error),
    Silent,
}

impl Session {
    pub(crate) fn new(
        input: InputConfig,
        intake: Intake,
        health: &Health,
        bookmarks: Bookmarks,
    ) -> Self {
        let details = details::Nmea { url: input.url.to_string(), ..Default::default() };
        let part = health.register_as(input.name(), details);
        let talkers = Talkers::new(part.name().clone(), input.channel);
        talkers.decoded.counters.report(&part);
        let started = Instant::now();
        Self {
            input,
            intake,
            part,
            talkers,
            started,
            quiet_since: started,
            bytes_since_sentence: 0,
            needs_sentence: false,
            bookmarks,
            bookmark_saved: started,
        }
    }

    /// Returns only when standard input ends.
    pub(crate) async fn run(mut self) {
        let url = self.input.url.clone();
        let mut backoff = REOPEN_BACKOFF;
        let mut start = self.input.from_end.then_some(Start::End);
        loop {
            let sentences = self.talkers.decoded.counters.sentences;
            let from = match start.take() {
                Some(start) => start,
                None => self.bookmarked_start().await,
            };
            match Link::open(&self.input, from).await {
                Ok(link) => match (self.read(link).await, &url) {
                    (ReadEnd::Silent, _) => continue,
                    (ReadEnd::Ended, Endpoint::Stdin) => {
                        self.part.fail(Cause::InputEnded);
                        return;
                    }
                    // The log has been rotated.
                    (ReadEnd::Ended, Endpoint::File(_)) => start = Some(Start::Beginning),
                    (ReadEnd::Ended, _) => {
                        self.part.fail(Cause::InputClosed { url: url.to_string() })
                    }
                    (ReadEnd::Failed(error), _) => {
                        self.part.fail(Cause::InputCannotRead {
                            url: url.to_string(),
                            error: error.to_string(),
                        });
                    }
                },
                Err(error) => {
                    self.part.update(|input| input.silent = None);
                    self.part.fail(Cause::InputCannotOpen {
                        url: url.to_string(),
                        error: error.to_string(),
                        remedy: remedy(&url, &error),
                    });
                }
            }
            if self.talkers.decoded.counters.sentences > sentences {
                backoff.reset();
            }
            sleep(backoff.next_delay()).await;
        }
    }

    async fn bookmarked_start(&self) -> Start {
        let Endpoint::File(_) = self.input.url else { return Start::Beginning };
        self.bookmarks.get(&self.input.url.to_string()).await.map_or(Start::Beginning, Start::At)
    }

    async fn read(&mut self, mut link: Link) -> ReadEnd {
        self.talkers.decoded.counters.connections += 1;
        self.talkers.decoded.counters.report(&self.part);
        self.quiet_since = Instant::now();
        if !self.needs_sentence {
            self.part.ok();
        }
        let mut buffer = Box::new([0; BUFFER_BYTES]);
        let end = loop {
            let sentences = self.talkers.decoded.counters.sentences;
            let read = match self.deadline() {
                Some(deadline) => timeout_at(deadline, link.read(&mut buffer)).await.ok(),
                None => Some(link.read(&mut buffer).await),
            };
            match read {
                Some(Ok(Some(chunk))) => {
                    self.talkers.decoded.counters.bytes += chunk.length as u64;
                    self.bytes_since_sentence =
                        self.bytes_since_sentence.saturating_add(chunk.length);
                    let bytes = text::narrow(&mut buffer[..chunk.length]);
                    self.talkers.push(chunk.sender, bytes, self.started.elapsed());
                }
                Some(Ok(None)) => break ReadEnd::Ended,
                Some(Err(error)) => break ReadEnd::Failed(error),
                None => {}
            }
            self.talkers.expire(self.started.elapsed());
            self.deliver(&link).await;
            if self.talkers.decoded.counters.sentences > sentences {
                self.note_sentence();
            } else if self.note_no_sentence() && self.reopening_may_help() {
                break ReadEnd::Silent;
            }
        };
        self.talkers.finish();
        self.deliver(&link).await;
        end
    }

    fn deadline(&self) -> Option<Instant> {
        let silence = self.input.silence().map(|silence| self.quiet_since + silence);
        let decoding = self.talkers.deadline().map(|due| self.started + due);
        [silence, decoding].into_iter().flatten().min()
    }

    async fn deliver(&mut self, link: &Link) {
        let had_alert = self.talkers.decoded.inputs.iter().any(is_possible_alert);
        let can_wait = !matches!(self.input.url, Endpoint::Serial(_) | Endpoint::Udp(_));
        for input in self.talkers.decoded.inputs.drain(..) {
            if can_wait {
                self.intake.send_sourced(input).await;
            } else {
                self.intake.offer_sourced(input).await;
            }
        }
        if let Link::File(file) = link
            && let Some(bookmark) = file.bookmark(self.talkers.unfinished() as u64)
        {
            let save = had_alert || self.bookmark_saved.elapsed() >= BOOKMARK_SAVE_INTERVAL;
            self.bookmarks.set(self.input.url.to_string(), bookmark, save);
            if save {
                self.bookmark_saved = Instant::now();
            }
        }
        self.talkers.decoded.counters.report(&self.part);
    }

    fn note_sentence(&mut self) {
        self.quiet_since = Instant::now();
        self.bytes_since_sentence = 0;
        if self.needs_sentence {
            self.needs_sentence = false;
            self.part.update(|input| input.silent = None);
            self.part.ok();
        }
    }

    /// Reports a silent or garbled input, and returns whether the silence timer has run out.
    fn note_no_sentence(&mut self) -> bool {
        let url = self.input.url.to_string();
        let silence = self.input.silence().filter(|&limit| self.quiet_since.elapsed() >= limit);
        let is_garbled = self.bytes_since_sentence >= GARBLED_BYTES
            || (silence.is_some() && self.bytes_since_sentence > 0);
        let cause = match (silence, &self.input.url) {
            (_, Endpoint::Serial(_)) if is_garbled => {
                Cause::InputWrongBaud { url, baud: self.input.baud() }
            }
            _ if is_garbled => Cause::InputNotNmea { url },
            (Some(silence), _) => Cause::InputSilent { url, seconds: silence.as_secs() },
            (None, _) => return false,
        };
        self.needs_sentence = true;
        self.part.update(|input| input.silent = (self.bytes_since_sentence == 0).then_some(true));
        self.part.fail(cause);
        if silence.is_some() {
            self.quiet_since = Instant::now();
            self.bytes_since_sentence = 0;
        }
        silence.is_some()
    }

    /// Whether to reopen the input when it is silent. A file would be read twice, and a bound port
    /// does not go stale, though a group can.
    fn reopening_may_help(&self) -> bool {
        match self.input.url {
            Endpoint::Serial(_) | Endpoint::Tcp(_) | Endpoint::RtlTcp(_) => true,
            Endpoint::Udp(address) => address.ip().is_multicast(),
            Endpoint::File(_) | Endpoint::Stdin => false,
        }
    }
}

fn remedy(url: &Endpoint, error: &io::Error) -> Remedy {
    match (url, error.kind()) {
        (Endpoint::Serial(_), ErrorKind::PermissionDenied) => Remedy::JoinDialout,
        (Endpoint::Serial(_), _) => Remedy::CheckPlug,
        (Endpoint::Tcp(_) | Endpoint::RtlTcp(_), _) => Remedy::CheckReceiver,
        (Endpoint::Udp(_), ErrorKind::AddrInUse) => Remedy::FreePort,
        (Endpoint::Udp(_), _) => Remedy::UseOwnAddress,
        (Endpoint::File(_), ErrorKind::IsADirectory) => Remedy::NameFile,
        (Endpoint::File(_) | Endpoint::Stdin, _) => Remedy::Wait,
    }
}
