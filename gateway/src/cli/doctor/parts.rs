//! Judges the parts of `status`. A part's fault already carries its remedy.

use mobridge_protocols::Position;
use serde::Deserialize;
use serde_json::Value;

use super::Findings;

/// Our own line, 14 dB above what a bare chip has been reported to read.
const NOISY_DBM: f64 = -112.0;
/// No threshold is published. Other drivers wait for 40 or 45 dB-Hz.
const WEAK_BEAM: u64 = 40;
/// BeiDou-2 gives a level from 1 to 4.
const WEAK_LEVEL: u64 = 2;
/// The guideline's interval in a casualty's first hour.
const RESCUE_INTERVAL_S: u64 = 60;

pub fn judge(parts: &Value, findings: &mut Findings) {
    for (name, part) in parts.as_object().into_iter().flatten() {
        findings.on(name);
        let kind = name.split('.').next().unwrap_or_default();
        if kind == "beidou" {
            card(part, findings);
        }
        match (part["fault"].as_str(), part["ok"] == true) {
            (Some(fault), _) => findings.fail(fault),
            (None, true) => working(kind, part, findings),
            (None, false) => findings.fail(match kind {
                "gnss" => "no position yet: check the receiver, its antenna and its [[input]], or wait a minute",
                "beidou" => "no answer from the module yet: check its power, wires and `baud`",
                "mqtt" => "no answer from the broker yet: check the link ashore, and `url`",
                _ => "it has not started yet: try again in a minute",
            }),
        }
        if let Some(warning) = part["warning"].as_str() {
            findings.warn(warning);
        }
    }
}

fn working(kind: &str, part: &Value, findings: &mut Findings) {
    let text = |key: &str| part[key].as_str().unwrap_or_default();
    let count = |key: &str| part[key].as_u64().unwrap_or_default();
    match kind {
        "radio" => {
            findings.ok(format_args!(
                "{} is receiving; {} messages",
                text("chip"),
                count("messages")
            ));
            part["noise_floor_dbm"].as_f64().into_iter().for_each(|floor| noise(floor, findings));
            if let [0, 0] = [count("overflows"), count("interruptions")] {
                return;
            }
            findings.warn(format_args!(
                "{} overflows and {} interruptions since the start: if they grow, look for a busy \
                 host or a weak supply",
                count("overflows"),
                count("interruptions")
            ));
        }
        "input" if part["channels"].is_array() => {
            let (url, channels) = (text("url"), &part["channels"]);
            findings.ok(format_args!("{url} covers {channels}; {} messages", count("messages")));
        }
        "input" if count("sentences") > 0 => findings.ok(format_args!(
            "{}: {} sentences, {} messages, {} fixes",
            text("url"),
            count("sentences"),
            count("messages"),
            count("fixes")
        )),
        "input" if count("bytes") > 0 => findings.fail(format_args!(
            "{} gives data but no sentence: check `baud`, and that it sends NMEA 0183",
            text("url")
        )),
        "input" => findings.warn(format_args!(
            "{} is open, and silent. A DSC radio is until it is called; otherwise check the wires",
            text("url")
        )),
        "output" => findings.ok(format_args!("{}: {} messages sent", text("url"), count("sent"))),
        "gnss" => {
            Position::deserialize(&part["position"]).into_iter().for_each(|at| findings.ok(at))
        }
        "beidou" => beams(part, findings),
        "mqtt" => findings.ok(format_args!("{} accepts us", text("broker"))),
        "siren" => {
            findings.ok("its lines work; to hear it, hold the button for 3 s, or test a beacon")
        }
        "store" if count("lost") > 0 => findings.warn(format_args!(
            "{}; if it happens again, replace the storage",
            text("last_damage")
        )),
        "store" => findings.ok(format_args!(
            "{} alerts and {} other messages are waiting",
            count("alerts"),
            count("queued")
        )),
        "intake" if count("dropped") > 0 => findings.warn(format_args!(
            "{} routine messages were dropped: look for an input that floods the box",
            count("dropped")
        )),
        _ => {}
    }
}

pub fn noise(floor_dbm: f64, findings: &mut Findings) {
    if floor_dbm > NOISY_DBM {
        findings.warn(format_args!(
            "noise floor {floor_dbm:.0} dBm, which costs range: switch off LED lamps and chargers \
             in turn, move the antenna, or set `gain_db` for an amplifier"
        ));
    } else {
        findings.ok(format_args!("noise floor {floor_dbm:.0} dBm"));
    }
}

fn card(part: &Value, findings: &mut Findings) {
    let Some((card, interval)) = part["card"].as_u64().zip(part["interval"].as_u64()) else {
        return;
    };
    if part["rescue_service"] == true {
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
    if part["in_service_area"] == false {
        findings
            .warn("own ship is outside the regional service's area: carry another way to alert");
    }
}

fn beams(part: &Value, findings: &mut Findings) {
    let beams = part["beams"].as_array().map_or(&[][..], Vec::as_slice);
    let weak = if part["dialect"] == "beidou2" { WEAK_LEVEL } else { WEAK_BEAM };
    let remedy = "check the antenna's cable, and its view of the sky towards the equator";
    match beams.iter().filter_map(|beam| beam["strength"].as_u64()).max() {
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
