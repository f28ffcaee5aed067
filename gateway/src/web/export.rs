//! The incident log as CSV and GPX.

use std::sync::Arc;

use axum::extract::State;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use mobridge_rules::incident::PositionSource;
use serde::Serialize;
use serde_json::{Value, json};

use super::App;
use crate::sinks::picture::{Entry, LoggedIncident};

/// The CSV's first line. The byte-order mark makes a spreadsheet read Chinese names correctly.
const CSV_HEADER: &str = "\u{FEFF}time,time_trusted,incident,event,state,kind,mmsi,identity,name,drill,lat,lon,position_source,relay,closed_reason,position_doubt,card,held,cancel_withheld\r\n";

pub(super) async fn csv(State(app): State<Arc<App>>) -> Response {
    let log = app.context.picture.lock().log.all().to_vec();
    download(&app, "csv", "text/csv; charset=utf-8", to_csv(&log))
}

pub(super) async fn gpx(State(app): State<Arc<App>>) -> Response {
    let log = app.context.picture.lock().log.all().to_vec();
    download(&app, "gpx", "application/gpx+xml", to_gpx(&log))
}

fn download(app: &App, extension: &str, kind: &str, body: String) -> Response {
    let name = format!("attachment; filename=\"incidents-{}.{extension}\"", app.context.vessel);
    ([(header::CONTENT_TYPE, kind), (header::CONTENT_DISPOSITION, &name)], body).into_response()
}

fn to_csv(log: &[LoggedIncident]) -> String {
    let mut csv = String::from(CSV_HEADER);
    for LoggedIncident { incident, entries, .. } in log {
        for entry in entries {
            let reason = incident.closed_reason.filter(|_| entry.state == incident.state);
            let row = json!([
                entry.time,
                entry.time_trusted,
                incident.id,
                entry.event,
                entry.state,
                incident.kind,
                incident.mmsi,
                incident.identity,
                incident.name,
                incident.drill,
                entry.lat,
                entry.lon,
                entry.position_source,
                entry.relay,
                reason,
                entry.position_doubt,
                incident.card,
                entry.held,
                entry.cancel_withheld,
            ]);
            csv += &row.as_array().into_iter().flatten().map(cell).collect::<Vec<_>>().join(",");
            csv += "\r\n";
        }
    }
    csv
}

fn cell(value: &Value) -> String {
    let Some(text) = value.as_str() else {
        return if value.is_null() { String::new() } else { value.to_string() };
    };
    // A spreadsheet would run these as a formula.
    let guard = if text.starts_with(['=', '+', '-', '@', '\t', '\r', '＝', '＋', '－', '＠']) {
        "'"
    } else {
        ""
    };
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}

fn to_gpx(log: &[LoggedIncident]) -> String {
    let mut waypoints = String::new();
    let mut tracks = String::new();
    for LoggedIncident { incident, entries, .. } in log {
        let name = escape_xml(&incident.title());
        let about = format!(
            "{}, position from {}{}",
            json_name(incident.state),
            json_name(incident.position_source),
            incident
                .position_doubt
                .map_or(String::new(), |doubt| format!(", {}", json_name(doubt)))
        );
        let details = format!("<name>{name}</name><desc>{about}</desc><sym>Man Overboard</sym>");
        waypoints.extend(entries.last().and_then(|last| point("wpt", last, &details)));
        let mut fixes: Vec<_> = entries
            .iter()
            .filter(|entry| entry.position_source == PositionSource::Beacon)
            .collect();
        fixes.dedup_by_key(|entry| (entry.lat, entry.lon));
        let points: String = fixes.into_iter().filter_map(track_point).collect();
        if !points.is_empty() {
            tracks += &format!("<trk><name>{name}</name><trkseg>\n{points}</trkseg></trk>\n");
        }
    }
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <gpx version=\"1.1\" creator=\"mobridge\" xmlns=\"http://www.topografix.com/GPX/1/1\">\n{waypoints}{tracks}</gpx>\n"
    )
}

fn track_point(entry: &Entry) -> Option<String> {
    let doubt = entry.position_doubt.map(|doubt| format!("<desc>{}</desc>", json_name(doubt)));
    point("trkpt", entry, &doubt.unwrap_or_default())
}

fn point(tag: &str, entry: &Entry, details: &str) -> Option<String> {
    Some(format!(
        "<{tag} lat=\"{}\" lon=\"{}\"><time>{}</time>{details}</{tag}>\n",
        entry.lat?, entry.lon?, entry.time
    ))
}

/// The name that a value has in JSON.
pub(super) fn json_name(value: impl Serialize) -> String {
    json!(value).as_str().unwrap_or_default().into()
}

fn escape_xml(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_numbers_stay_numbers() {
        let cells =
            [json!("=1+1"), json!("a,\"b\""), json!(-3.5), Value::Null].map(|value| cell(&value));
        assert_eq!(cells, ["\"'=1+1\"", "\"a,\"\"b\"\"\"", "-3.5", ""]);
        assert_eq!(escape_xml("<A&B>"), "&lt;A&amp;B&gt;");
    }
}
