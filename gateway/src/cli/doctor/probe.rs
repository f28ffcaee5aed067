//! Runs the inputs, the BeiDou link and a connection to the broker for a while, with no daemon.

use std::time::Duration;

use jiff::Timestamp;
use mobridge_drivers::panel;
use mobridge_model::clock::{Clock, earliest_plausible};
use mobridge_model::health::{Cause, Details, Health, Part, Parts, details};
use mobridge_model::input::Sourced;
use mobridge_rules::engine::Engine;
use mobridge_rules::relay;
use mobridge_rules::saved::Saved;
use mobridge_rules::time::{Mono, Now};
use mobridge_rules::watch::Watch;
use mobridge_uplink::mqtt;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until};

use super::Findings;
use crate::config::Config;
use crate::config::input::Endpoint;
use crate::config::siren::SirenConfig;
use crate::daemon::beidou_link;
use crate::daemon::own_ship::Gnss;
use crate::sources::inputs;
use crate::sources::intake::Intake;

const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// How long a pull-up needs to charge a long cable.
const LINE_SETTLE_TIME: Duration = Duration::from_millis(20);

pub(super) struct ProbeResult {
    pub parts: Parts,
    pub gnss_date: Option<Timestamp>,
    pub findings: Findings,
}

pub(super) async fn run(config: &Config, timeout: Duration) -> ProbeResult {
    let health = Health::default();
    let clock = Clock::real();
    let mut findings = Findings::default();
    let (intake, mut heard) = Intake::open(&health);
    // No request is ever sent, so the module is only asked about its card.
    let (_no_requests, requests) = mpsc::channel(1);
    let (events, mut module) = mpsc::channel(1);
    let _tasks = start(config, &health, &clock, intake, requests, events);

    let mut gnss = Gnss::new(&health, Mono::ZERO);
    let mut engine = Engine::with_settings(config.into(), Saved::default(), 0, clock.now());
    let start = Instant::now();
    // What the receiver says, to compare with the system clock. One date is enough for that.
    let mut gnss_date: Option<Now> = None;
    let mut next_poll = start + POLL_INTERVAL;
    loop {
        tokio::select! {
            biased;
            () = sleep_until(next_poll) => {
                next_poll += POLL_INTERVAL;
                if start.elapsed() >= timeout || gnss_date.is_some() && all_have_answered(&health) {
                    break;
                }
            }
            Some(event) = module.recv() => {
                if let relay::Event::Message(message) = &event {
                    let message = serde_json::to_string(message).unwrap_or_default();
                    findings.on("beidou").warn(format_args!("a message came, and is not kept: {message}"));
                }
                engine.module_event(event, clock.now());
            }
            Some(input) = heard.recv() => {
                let now = clock.now();
                if let Sourced::Own(reading) = &input && let Some(utc) = reading.own.utc {
                    gnss.check_date(utc);
                    if utc >= earliest_plausible() {
                        gnss_date = Some(Now { utc, ..now });
                    }
                }
                take_input(input, &mut engine, &mut gnss, &clock);
            }
        }
        // Nothing is sent or saved.
        engine.turn(clock.now());
    }
    report_alerts(&engine.watch, &clock, &mut findings);
    if let Some(siren) = &config.siren {
        check_panel(siren, &health.register(details::Siren::default()));
    }
    let parts = health.parts();
    let gnss_date = gnss_date.map(|said| said.date_of(clock.now().mono));
    ProbeResult { parts, gnss_date, findings }
}

fn take_input(input: Sourced, engine: &mut Engine, gnss: &mut Gnss, clock: &Clock) {
    let now = clock.now();
    let own = match input {
        Sourced::Heard(heard, route) => {
            engine.hear_from(&heard.reception, route.provenance(&heard, now), now)
        }
        Sourced::Own(reading) => {
            let believed = engine.read_own_ship(&reading, now);
            if let Some(utc) = believed.date {
                clock.set_from_gnss(utc);
            }
            believed.own
        }
    };
    if let Some(own) = own {
        gnss.update(&own, now.mono);
    }
    gnss.show(engine.watch.own_ship().position(now.mono), now.mono);
}

fn start(
    config: &Config,
    health: &Health,
    clock: &Clock,
    intake: Intake,
    requests: mpsc::Receiver<relay::Request>,
    events: mpsc::Sender<relay::Event>,
) -> JoinSet<()> {
    let mut tasks = JoinSet::new();
    let wired = config.input.iter().filter(|input| input.url != Endpoint::Stdin).cloned();
    let inputs = inputs::run(wired.collect(), intake.clone(), health);
    tasks.spawn(async {
        let _ = inputs.await;
    });
    if let Some(beidou) = config.beidou.clone() {
        let part = health.register(details::Beidou::default());
        tasks.spawn(beidou_link::run(beidou, part, intake, requests, events));
    }
    if let Some(broker) = config.mqtt.clone() {
        let part =
            health.register(details::Mqtt { broker: broker.url.to_string(), ..Default::default() });
        let vessel = config.vessel.mmsi;
        let clock = clock.clone();
        tasks.spawn(async move {
            match mqtt::probe(&broker, vessel, &clock).await {
                Ok(()) => part.ok(),
                Err(cause) => part.fail(cause),
            }
        });
    }
    tasks
}

fn all_have_answered(health: &Health) -> bool {
    health.parts().values().all(|part| {
        let has_data = match &part.details {
            Details::Beidou(beidou) => !beidou.beams.is_empty(),
            // An SDR judges its samples as it first reports on the air.
            Details::Sdr(sdr) => sdr.air.is_some(),
            Details::Nmea(input) => input.sentences > 0,
            _ => true,
        };
        part.fault.is_some() || part.ok && has_data
    })
}

/// Reports each alert that was heard. The daemon is stopped, so nothing else will.
fn report_alerts(watch: &Watch, clock: &Clock, findings: &mut Findings) {
    for alert in watch.snapshot(clock.now()).iter().filter(|incident| incident.sounds_siren()) {
        findings.on("ALERT").fail(format_args!(
            "{} {} was heard, and is NOT being relayed: start the daemon now",
            alert.title(),
            alert.place()
        ));
    }
}

/// Checks the panel's GPIO lines, and leaves the siren and the lamp off.
fn check_panel(config: &SirenConfig, part: &Part<details::Siren>) {
    match is_button_pressed(config) {
        Ok(false) => part.ok(),
        Ok(true) => part.fail(Cause::ButtonReadsPressed),
        Err(error) => part.fail(Cause::PanelUnavailable { error: error.to_string() }),
    }
}

/// Switches the siren and the lamp off, and reads the button.
fn is_button_pressed(config: &SirenConfig) -> Result<bool, panel::Error> {
    let mut panel = config.panel();
    for output in [&mut panel.siren, &mut panel.lamp].into_iter().flatten() {
        output.set(false)?;
    }
    let Some(button) = &mut panel.button else { return Ok(false) };
    button.is_pressed()?;
    std::thread::sleep(LINE_SETTLE_TIME);
    button.is_pressed()
}
