//! Turns the parts of `status` into findings. A part's fault already carries its remedy.

use mobridge_model::health::details::{Beidou, MAX_NOISE_FLOOR_DBM, Nmea, Radio, Store};
use mobridge_model::health::{Details, Parts};
use mobridge_protocols::beidou::Dialect;
use serde_json::json;

use super::Findings;

/// The weakest good beam, in dB-Hz. No threshold is published; other drivers wait for 40 or 45.
const MIN_BEAM_DB_HZ: u8 = 40;
/// The weakest good beam on BeiDou-2, which gives a level from 1 to 4.
const MIN_BEAM_LEVEL: u8 = 2;
/// The guideline's interval in a casualty's first hour.
const RESCUE_INTERVAL_S: u64 = 60;

pub(super) fn check(parts: &Parts, findings: &mut Findings) {
    for (name, part) in parts.iter() {
        findings.on(name);
        if let Details::Beidou(beidou) = &part.details {
            card(beidou, findings);
        }
        match &part.fault {
            Some(fault) => findings.fail(&fault.cause),
            None if part.ok => working(&part.details, findings),
            None => findings.fail(not_started(&part.details)),
        }
        match part.details.air() {
            Some(air) if air.has_interference() => findings.warn(format_args!(
                "{air}: switch off LED lamps, chargers and inverters in turn, or move the antenna"
            )),
            Some(air) => findings.ok(air),
            None => {}
        }
        let warning = match &part.details {
            Details::Radio(radio) => &radio.warning,
            Details::Gnss(gnss) => &gnss.warning,
            Details::Beidou(beidou) => &beidou.warning,
            _ => &None,
        };
        if let Some(warning) = warning {
            findings.warn(warning);
        }
    }
}

fn not_started(details: &Details) -> &'static str {
    match details {
        Details::Gnss(_) => {
            "no position yet: check the receiver, its antenna and its [[input]], or wait a minute"
        }
        Details::Beidou(_) => "no answer from the module yet: check its power, wires and `baud`",
        Details::Mqtt(_) => "no answer from the broker yet: check the link ashore, and `url`",
        _ => "it has not started yet: try again in a minute",
    }
}

fn working(details: &Details, findings: &mut Findings) {
    match details {
        Details::Radio(details) => radio(details, findings),
        Details::Nmea(details) => nmea(details, findings),
        Details::Sdr(sdr) => findings.ok(format_args!(
            "{} covers {}; {} messages",
            sdr.url,
            json!(sdr.channels),
            sdr.messages
        )),
        Details::Output(output) => {
            findings.ok(format_args!("{}: {} messages sent", output.url, output.sent))
        }
        Details::Gnss(gnss) => {
            if let Some(position) = gnss.position {
                findings.ok(position);
            }
        }
        Details::Beidou(details) => beams(details, findings),
        Details::Mqtt(mqtt) => findings.ok(format_args!("{} accepts us", mqtt.broker)),
        Details::Siren(_) => {
            findings.ok("its lines work; to hear it, hold the button for 3 s, or test a beacon")
        }
        Details::Store(details) => store(details, findings),
        Details::Intake(intake) if intake.dropped > 0 => findings.warn(format_args!(
            "{} routine messages were dropped: look for an input that floods the box",
            intake.dropped
        )),
        _ => {}
    }
}

fn radio(radio: &Radio, findings: &mut Findings) {
    let Radio { messages, overflows, interruptions, .. } = *radio;
    let chip = radio.chip.as_deref().unwrap_or_default();
    findings.ok(format_args!("{chip} is receiving; {messages} messages"));
    if let Some(floor) = radio.noise_floor_dbm {
        noise(floor.into(), findings);
    }
    if overflows > 0 || interruptions > 0 {
        findings.warn(format_args!(
            "{overflows} overflows and {interruptions} interruptions since the start: if they \
             grow, look for a busy host or a weak supply"
        ));
    }
}

fn nmea(input: &Nmea, findings: &mut Findings) {
    let Nmea { url, sentences, messages, fixes, .. } = input;
    if input.sentences > 0 {
        findings
            .ok(format_args!("{url}: {sentences} sentences, {messages} messages, {fixes} fixes"));
    } else if input.bytes > 0 {
        findings.fail(format_args!(
            "{url} gives data but no sentence: check `baud`, and that it sends NMEA 0183"
        ));
    } else {
        findings.warn(format_args!("{url} is open, and silent. A DSC radio is until it is called; otherwise check the wires"));
    }
}

fn store(store: &Store, findings: &mut Findings) {
    if store.lost > 0 {
        let damage = store.last_damage.as_deref().unwrap_or_default();
        findings.warn(format_args!("{damage}; if it happens again, replace the storage"));
    } else {
        findings.ok(format_args!(
            "{} alerts and {} other messages are waiting",
            store.alerts, store.queued
        ));
    }
}

pub(super) fn noise(floor_dbm: f64, findings: &mut Findings) {
    if floor_dbm > f64::from(MAX_NOISE_FLOOR_DBM) {
        findings.warn(format_args!(
            "noise floor {floor_dbm:.0} dBm, which costs range: switch off LED lamps and chargers \
             in turn, move the antenna, or set `gain_db` for an amplifier"
        ));
    } else {
        findings.ok(format_args!("noise floor {floor_dbm:.0} dBm"));
    }
}

fn card(beidou: &Beidou, findings: &mut Findings) {
    let Some((card, interval)) = beidou.card.map(|card| card.get()).zip(beidou.interval) else {
        return;
    };
    if beidou.regional_service == Some(false) || beidou.warning.is_some() {
        // The fault or the warning says what is wrong with it.
        return;
    }
    if beidou.rescue_service == Some(true) {
        findings.ok(format_args!(
            "card {card} has the rescue service, and may send every {interval} s"
        ));
    } else {
        findings.warn(format_args!(
            "card {card} lacks the rescue service, so alerts go as short messages: ask its issuer \
             for the service, and make sure that `recipient` reads them"
        ));
    }
    if interval > RESCUE_INTERVAL_S {
        findings.warn(format_args!(
            "the card may send only every {interval} s, and a rescue wants {RESCUE_INTERVAL_S}: ask for a faster one"
        ));
    }
    if beidou.in_service_area == Some(false) {
        findings
            .warn("own ship is outside the regional service's area: carry another way to alert");
    }
}

fn beams(beidou: &Beidou, findings: &mut Findings) {
    let beams = &beidou.beams;
    let weak =
        if beidou.dialect == Some(Dialect::Beidou2) { MIN_BEAM_LEVEL } else { MIN_BEAM_DB_HZ };
    let remedy = "check the antenna's cable, and its view of the sky towards the equator";
    match beams.iter().map(|beam| beam.strength).max() {
        None => findings.fail(format_args!("no satellite signal: {remedy}")),
        Some(best) if best < weak => {
            findings.warn(format_args!("the best beam is only {best}: {remedy}"));
        }
        Some(best) => findings.ok(format_args!(
            "{} beams, the best {best}; only `mobridge beidou-test` shows that it can transmit",
            beams.len()
        )),
    }
}
