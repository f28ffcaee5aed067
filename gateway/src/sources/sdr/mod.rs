//! An `rtl-tcp://` input. It has a thread of its own, since its filters would starve other tasks,
//! and another for the search.

mod air;
mod rtl_tcp;
mod search;
mod stream_check;

use std::time::Instant;

use anyhow::Context;
use mobridge_model::health::{Cause, Health, Part, details};
use mobridge_model::input::Input;
use mobridge_modem::{AirReport, IqReceiver, SampleFormat};
use mobridge_protocols::Reception;
use rtl_tcp::Connection;
use search::{Results, SearchHandle};
use stream_check::StreamCheck;
use tokio::sync::oneshot;

use super::reopen::{MAX_REOPEN_DELAY, REOPEN_BACKOFF};
use crate::config::input::InputConfig;
use crate::config::sdr::Dongle;
use crate::sources::intake::Intake;

/// The bytes read at a time: 14 ms at the widest rate.
const BUFFER_BYTES: usize = 65_536;

pub(super) struct Sdr {
    url: String,
    address: String,
    dongle: Dongle,
    intake: Intake,
    part: Part<details::Sdr>,
}

impl Sdr {
    /// Registers the input's part. `None` if its keys disagree, which is then the part's fault.
    pub(super) fn new(
        input: &InputConfig,
        address: &str,
        intake: Intake,
        health: &Health,
    ) -> Option<Self> {
        let url = input.url.to_string();
        let part = health
            .register_as(input.name(), details::Sdr { url: url.clone(), ..Default::default() });
        let dongle = match input.dongle() {
            Ok(dongle) => dongle,
            Err(problem) => {
                part.fail(Cause::SdrBadSettings { error: problem.message });
                return None;
            }
        };
        part.update(|sdr| {
            sdr.rate = Some(dongle.band.rate());
            sdr.centre_hz = Some(dongle.band.centre_hz());
            sdr.channels = dongle.band.channels().collect();
        });
        Some(Self { url, address: address.into(), dongle, intake, part })
    }

    /// Returns when the daemon stops, or with an error if the thread dies.
    pub(super) async fn run(self) -> anyhow::Result<()> {
        let (stopped, outcome) = oneshot::channel();
        std::thread::Builder::new().name("sdr".into()).spawn(move || {
            self.listen_and_reconnect();
            let _ = stopped.send(());
        })?;
        outcome.await.context("an SDR's thread died")
    }

    fn listen_and_reconnect(&self) {
        let mut backoff = REOPEN_BACKOFF;
        while !self.intake.is_closed() {
            let start = Instant::now();
            let outcome = Connection::open(&self.address, &self.dongle).and_then(|connection| {
                let outcome = self.listen_and_search(connection);
                if start.elapsed() > MAX_REOPEN_DELAY {
                    backoff.reset();
                }
                outcome
            });
            if let Err(error) = outcome {
                self.part.update(|sdr| sdr.air = None);
                self.part.fail(error.into_cause(self.url.clone()));
                std::thread::sleep(backoff.next_delay());
            }
        }
    }

    fn listen_and_search(&self, connection: Connection) -> Result<(), rtl_tcp::Error> {
        std::thread::scope(|scope| {
            let search = SearchHandle::start(scope, self).expect("a thread for an SDR's search");
            let mut receiver = IqReceiver::without_search(self.dongle.band, SampleFormat::U8);
            let outcome = self.listen(connection, &mut receiver, &search);
            let mut heard = Vec::new();
            receiver.finish(&mut heard);
            self.deliver(&mut heard);
            search.offer(receiver.take_job(), false);
            outcome
        })
    }

    fn listen(
        &self,
        mut connection: Connection,
        receiver: &mut IqReceiver,
        search: &SearchHandle,
    ) -> Result<(), rtl_tcp::Error> {
        self.part.update(|sdr| sdr.connections += 1);
        self.part.update(|sdr| sdr.tuner = Some(connection.tuner.into()));
        let mut buffer = vec![0; BUFFER_BYTES];
        let mut heard = Vec::new();
        let mut bytes = connection.read(&mut buffer)?;
        self.part.ok();
        let mut stream_check = StreamCheck::default();
        let mut since = Instant::now();
        while !self.intake.is_closed() {
            receiver.push(bytes, &mut heard);
            self.deliver(&mut heard);
            stream_check.count(bytes);
            search.offer(receiver.take_job(), stream_check.is_live(&self.dongle, since.elapsed()));
            let error_ppm = receiver.error_ppm();
            if let Some(verdict) =
                stream_check.verdict(&self.url, &self.dongle, since.elapsed(), error_ppm)
            {
                self.report(verdict, receiver);
                search.report(receiver.take_air_report());
                stream_check = StreamCheck::default();
                since = Instant::now();
            }
            bytes = connection.read(&mut buffer)?;
        }
        Ok(())
    }

    fn report(&self, verdict: stream_check::Verdict, receiver: &IqReceiver) {
        let tenths = |value: f64| (value * 10.0).round() / 10.0;
        let rounded = |value: Option<f32>| value.map(f64::from).map(tenths);
        let noise = receiver.noise_dbfs().map(|(channel, noise)| (channel, rounded(noise)));
        self.part.update(|sdr| {
            sdr.noise_dbfs = Some(noise.collect());
            sdr.error_ppm = rounded(receiver.error_ppm());
            sdr.clipped_percent = Some(tenths(100.0 * verdict.clipped_share));
        });
        match verdict.fault {
            Some(cause) => self.part.fail(cause),
            None => self.part.ok(),
        }
    }
}

impl Results for Sdr {
    fn deliver(&self, heard: &mut Vec<Reception>) {
        for reception in heard.drain(..) {
            self.part.update(|sdr| sdr.messages += u64::from(!reception.provisional));
            self.intake.offer_blocking(Input::heard(reception, self.part.name()));
        }
    }

    fn report_air(&self, report: &AirReport) {
        self.part.update(|sdr| sdr.air = Some(air::summary(report)));
    }

    fn count_unexamined(&self) {
        self.part.update(|sdr| sdr.unexamined += 1);
    }
}
