//! An `rtl-tcp://` input. It has a thread of its own, since its filters would starve other tasks.

mod checkup;
mod rtl_tcp;

use std::collections::BTreeMap;
use std::time::Instant;

use anyhow::Context;
use checkup::Checkup;
use mobridge_model::health::{Health, Part};
use mobridge_model::input::Input;
use mobridge_modem::{IqReceiver, SampleFormat};
use mobridge_protocols::Reception;
use rtl_tcp::Connection;
use tokio::sync::oneshot;

use super::reopen::{MAX_REOPEN_DELAY, REOPEN};
use crate::config::input::InputConfig;
use crate::config::sdr::Dongle;
use crate::sources::intake::Intake;

/// The bytes read at a time: 14 ms at the widest rate.
const BUFFER: usize = 65_536;

pub struct Sdr {
    address: String,
    dongle: Dongle,
    intake: Intake,
    part: Part,
}

impl Sdr {
    /// `None` if its keys disagree, which is then the part's fault.
    pub fn new(
        input: &InputConfig,
        address: &str,
        intake: Intake,
        health: &Health,
    ) -> Option<Self> {
        let part = health.part(format!("input.{}", input.name()));
        part.detail("url", input.url.to_string());
        let dongle = input.dongle().inspect_err(|problem| part.fault(&problem.message)).ok()?;
        part.detail("rate", dongle.band.rate());
        part.detail("centre_hz", dongle.band.centre_hz());
        part.detail("channels", dongle.band.channels().collect::<Vec<_>>());
        part.count("connections", 0);
        part.count("messages", 0);
        Some(Self { address: address.into(), dongle, intake, part })
    }

    /// Returns when the daemon stops, or with an error if the thread dies.
    pub async fn run(self) -> anyhow::Result<()> {
        let (stopped, outcome) = oneshot::channel();
        std::thread::Builder::new().name("sdr".into()).spawn(move || {
            self.keep_listening();
            let _ = stopped.send(());
        })?;
        outcome.await.context("an SDR's thread died")
    }

    fn keep_listening(&self) {
        let mut backoff = REOPEN;
        while !self.intake.is_closed() {
            let start = Instant::now();
            let outcome = Connection::open(&self.address, &self.dongle).and_then(|connection| {
                let mut receiver = IqReceiver::new(self.dongle.band, SampleFormat::U8);
                let (outcome, mut heard) = (self.listen(connection, &mut receiver), Vec::new());
                receiver.finish(&mut heard);
                self.deliver(&mut heard);
                if start.elapsed() > MAX_REOPEN_DELAY {
                    backoff.reset();
                }
                outcome
            });
            if let Err(error) = outcome {
                self.part.fault(format_args!("rtl-tcp://{}: {error}", self.address));
                std::thread::sleep(backoff.next_delay());
            }
        }
    }

    fn listen(
        &self,
        mut connection: Connection,
        receiver: &mut IqReceiver,
    ) -> Result<(), rtl_tcp::Error> {
        self.part.count("connections", 1);
        self.part.detail("tuner", connection.tuner);
        let (mut buffer, mut heard) = (vec![0; BUFFER], Vec::new());
        let mut bytes = connection.read(&mut buffer)?;
        self.part.ok();
        let (mut checkup, mut since) = (Checkup::default(), Instant::now());
        while !self.intake.is_closed() {
            receiver.push(bytes, &mut heard);
            self.deliver(&mut heard);
            checkup.count(bytes);
            let error_ppm = receiver.error_ppm();
            if let Some(findings) = checkup.findings(&self.dongle, since.elapsed(), error_ppm) {
                self.report(findings, receiver);
                (checkup, since) = (Checkup::default(), Instant::now());
            }
            bytes = connection.read(&mut buffer)?;
        }
        Ok(())
    }

    fn deliver(&self, heard: &mut Vec<Reception>) {
        for reception in heard.drain(..) {
            self.part.count("messages", u64::from(!reception.provisional));
            self.intake.offer_blocking(Input::heard(reception, self.part.name()));
        }
    }

    fn report(&self, findings: checkup::Findings, receiver: &IqReceiver) {
        let tenths = |value: f64| (value * 10.0).round() / 10.0;
        let rounded = |value: Option<f32>| value.map(f64::from).map(tenths);
        let noise = receiver.noise_dbfs().map(|(channel, noise)| (channel, rounded(noise)));
        self.part.detail("noise_dbfs", noise.collect::<BTreeMap<_, _>>());
        self.part.detail("error_ppm", rounded(receiver.error_ppm()));
        self.part.detail("clipped_percent", tenths(100.0 * findings.clipped_share));
        match findings.fault {
            Some(fault) => self.part.fault(format_args!("rtl-tcp://{}: {fault}", self.address)),
            None => self.part.ok(),
        }
    }
}
