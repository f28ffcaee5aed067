//! `mobridge status`: the running daemon's incidents, and the health of every part.

use mobridge_model::command::{Command, Listed};
use mobridge_model::health::{PartStatus, details};
use mobridge_model::published::BeidouText;
use mobridge_rules::progress::{Stage, Withheld};
use mobridge_rules::watch::State;
use serde_json::{Value, json};

use super::ConfigFile;
use super::output::say;
use crate::wording;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Print `status` as it is published, with `incidents` added
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    file: ConfigFile,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let daemon = args.file.daemon()?;
    let status = daemon.status()?;
    let incidents = daemon.send(Command::Incidents)?.into_incidents()?;
    if args.json {
        let mut json = json!(status);
        json["incidents"] = json!(incidents);
        return say(json);
    }
    let mut lines = Vec::new();
    if incidents.is_empty() {
        lines.push("No incident.".into());
    }
    lines.extend(incidents.iter().flat_map(describe));
    lines.extend(status.texts.iter().map(describe_text));
    let watch = status.parts.details_of::<details::Watch>();
    if let Some(drill) = watch.and_then(|watch| watch.drill.as_ref()) {
        lines.push(format!("DRILL until {} with {}", drill.ends, drill.beacons.join(", ")));
    }
    let minutes = status.uptime_s / 60;
    let trust =
        if status.date.time_trusted { "" } else { " (a guess: no GNSS or network time yet)" };
    lines.push(format!(
        "\nmobridge {}, up {} h {} min, at {}{trust}",
        status.version,
        minutes / 60,
        minutes % 60,
        status.date.time
    ));
    let width = status.parts.keys().map(|name| name.len()).max().unwrap_or_default();
    for (name, part) in status.parts.iter() {
        lines.push(format!("  {name:width$}  {}", condition(part)).trim_end().to_owned());
        if let Some(air) = part.details.air().filter(|air| !air.problems.is_empty()) {
            lines.push(format!("  {:width$}  {:10}{air}", "", "air"));
        }
    }
    say(lines.join("\n"))
}

fn describe(Listed { incident, delivered, .. }: &Listed) -> Vec<String> {
    let state = match incident.state {
        State::Active if incident.acknowledged => "ACTIVE, acknowledged",
        State::Active => "ACTIVE, SIREN SOUNDING",
        State::Cancelled if incident.sounds_siren() => "cancelled by the beacon, SIREN SOUNDING",
        State::Cancelled => "cancelled by the beacon, not closed",
        State::Caution => "caution, no alarm",
        State::Test => "test",
        State::Closed if incident.still_sending => "closed, still sending",
        State::Closed => "closed",
    };
    let ago = |time| incident.time.duration_since(time).as_mins();
    let lost = if incident.lost { ", SIGNAL LOST" } else { "" };
    let off = if incident.off { ", says OFF" } else { "" };
    let estimate = incident.estimate.map(|estimate| {
        let centre = mobridge_protocols::Position { lat: estimate.lat, lon: estimate.lon };
        format!("  estimate, not a fix: within {} m of {centre}", estimate.radius_m)
    });
    let relay = match &incident.relay {
        // The first release's daemon gives no reason, and has only this one.
        Some(relay)
            if relay.state == Stage::CancelWithheld && incident.cancel_withheld.is_none() =>
        {
            format!("{relay}: {}", Withheld::OtherIncident)
        }
        Some(relay) => relay.to_string(),
        None => "not relayed".into(),
    };
    let aboard = incident.aboard.map(|aboard| {
        let place = if aboard { "aboard, or within 200 m" } else { "AWAY from own ship" };
        format!("  its last fix was {place}")
    });
    let self_cancel = incident.cancel_pending && incident.own_crew;
    let held = incident.held.map(|reason| {
        let outlook = wording::hold_outlook(incident, reason);
        format!(
            "  HELD: {reason}.\n    {outlook}\n    To send it now: `mobridge relay {}`.",
            incident.id
        )
    });
    let withheld = incident.cancel_withheld.map(|why| {
        let remedy = wording::cancel_remedy(incident, why).replace('\n', "\n    ");
        format!("  CANCEL WITHHELD: {why}.\n    {remedy}")
    });
    let mqtt = delivered.map(|delivered| if delivered { "delivered" } else { "not delivered yet" });
    [
        Some(format!("{}: {state}", incident.title())),
        Some(format!("  {}", incident.place())),
        aboard,
        estimate,
        Some(format!(
            "  first heard {} min ago, last {} min ago{lost}{off}",
            ago(incident.first_heard),
            ago(incident.last_heard)
        )),
        self_cancel
            .then(|| "  the beacon has sent a cancel; the alert stands, so count the crew".into()),
        Some(format!("  BeiDou: {relay}")),
        held,
        withheld,
        mqtt.map(|mqtt| format!("  MQTT: {mqtt}")),
        incident.acknowledged_ashore.then(|| "  acknowledged by the fleet office".into()),
        Some(format!("  id {}", incident.id)),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// The text is quoted and escaped, so that it cannot pass for a line of ours or steer the terminal.
fn describe_text(text: &BeidouText) -> String {
    let sender = if text.from_shore { "the shore, card" } else { "card" };
    let stored = if text.stored { " (it may be old)" } else { "" };
    format!("Text from {sender} {} at {:.0}{stored}: {:?}", text.sender, text.date.time, text.text)
}

/// Describes a part: its fault, or else every detail that is one number, word or flag.
fn condition(part: &PartStatus) -> String {
    if let Some(fault) = &part.fault {
        return format!("FAULT     {}", fault.cause);
    }
    let mut fields = part.fields();
    // The part's name says these already.
    fields.remove("kind");
    fields.remove("channel");
    let shown = fields.iter().filter_map(|(key, value)| match value {
        Value::String(text) => Some(format!("{key} {text}")),
        Value::Number(_) | Value::Bool(_) => Some(format!("{key} {value}")),
        _ => None,
    });
    format!("{:10}{}", if part.ok { "ok" } else { "waiting" }, shown.collect::<Vec<_>>().join(", "))
}
