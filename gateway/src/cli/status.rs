//! `mobridge status`: the running daemon's incidents, and the health of every part.

use mobridge_model::command::Order;
use mobridge_rules::watch::{Event, State};
use serde::Deserialize;
use serde_json::Value;

use super::ConfigFile;
use super::output::say;

#[derive(clap::Args)]
pub struct Args {
    /// Print `status` as it is published, with `incidents` added
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    file: ConfigFile,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let daemon = args.file.daemon()?;
    let (mut status, incidents) = (daemon.order(&Order::Status)?, daemon.order(&Order::Incidents)?);
    if args.json {
        status["incidents"] = incidents;
        return say(status);
    }
    let mut lines = Vec::new();
    let incidents = Vec::<Event>::deserialize(incidents)?;
    if incidents.is_empty() {
        lines.push("No incident.".into());
    }
    lines.extend(incidents.iter().flat_map(describe));
    if let Some(drill) = status.pointer("/parts/watch/drill").filter(|drill| drill.is_object()) {
        lines.push(format!(
            "DRILL until {} with {}",
            plain(&drill["ends"]),
            plain(&drill["beacons"])
        ));
    }
    let minutes = status["uptime_s"].as_u64().unwrap_or_default() / 60;
    let trust =
        if status["time_trusted"] == true { "" } else { " (a guess: no GNSS or network time yet)" };
    let (version, time) = (plain(&status["version"]), plain(&status["time"]));
    lines.push(format!(
        "\nmobridge {version}, up {} h {} min, at {time}{trust}",
        minutes / 60,
        minutes % 60
    ));
    let parts = status["parts"].as_object().into_iter().flatten();
    let width = parts.clone().map(|(name, _)| name.len()).max().unwrap_or_default();
    lines.extend(
        parts.map(|(name, part)| {
            format!("  {name:width$}  {}", condition(part)).trim_end().to_owned()
        }),
    );
    say(lines.join("\n"))
}

fn describe(incident: &Event) -> Vec<String> {
    let state = match incident.state {
        State::Active if incident.acknowledged => "ACTIVE, acknowledged",
        State::Active => "ACTIVE, SIREN SOUNDING",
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
    let relay = incident.relay.as_ref().map_or("not relayed".into(), ToString::to_string);
    [
        Some(format!("{}: {state}", incident.title())),
        Some(format!("  {}", incident.place())),
        estimate,
        Some(format!(
            "  first heard {} min ago, last {} min ago{lost}{off}",
            ago(incident.first_heard),
            ago(incident.last_heard)
        )),
        Some(format!("  BeiDou: {relay}")),
        Some(format!("  id {}", incident.id)),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn condition(part: &Value) -> String {
    if let Some(fault) = part["fault"].as_str() {
        return format!("FAULT     {fault}");
    }
    let details = part.as_object().into_iter().flatten();
    let shown = details.filter(|(key, value)| {
        *key != "ok" && (value.is_number() || value.is_string() || value.is_boolean())
    });
    let details: Vec<_> = shown.map(|(key, value)| format!("{key} {}", plain(value))).collect();
    format!("{:10}{}", if part["ok"] == true { "ok" } else { "waiting" }, details.join(", "))
}

fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}
