//! `/metrics`: `status` and the count of incidents, in Prometheus's text format.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use mobridge_rules::watch;
use serde_json::{Value, json};

use super::{ApiError, App};

/// The lines of one name must stand together.
#[derive(Default)]
struct Metrics(BTreeMap<String, String>);

pub(super) async fn get(State(app): State<Arc<App>>) -> Result<impl IntoResponse, ApiError> {
    let (incidents, status) = (app.incidents().await?, app.status().await?);
    let mut metrics = Metrics::of_status(&status);
    for state in [
        watch::State::Active,
        watch::State::Cancelled,
        watch::State::Caution,
        watch::State::Test,
        watch::State::Closed,
    ] {
        let count = incidents.iter().filter(|listed| listed.incident.state == state).count();
        metrics.add("incidents", &format!("{{state={}}}", json!(state)), &count.into());
    }
    metrics.add("siren", "", &incidents.iter().any(|listed| listed.incident.sounds_siren()).into());
    metrics.add("targets", "", &app.site.picture.lock().targets.len().into());
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], metrics.text()))
}

impl Metrics {
    fn of_status(status: &Value) -> Self {
        let mut metrics = Self::default();
        metrics.add("info", &format!("{{version={}}}", status["version"]), &1.into());
        metrics.add("uptime_seconds", "", &status["uptime_s"]);
        metrics.add("time_trusted", "", &status["time_trusted"]);
        for (part, details) in status["parts"].as_object().into_iter().flatten() {
            let labels = format!(
                "{{part=\"{}\"}}",
                part.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n")
            );
            let kind = part.split('.').next().unwrap_or_default();
            for (key, value) in details.as_object().into_iter().flatten() {
                let family = if key == "ok" { "part" } else { kind };
                metrics.add(&format!("{family}_{key}"), &labels, value);
            }
        }
        metrics
    }

    /// Anything but a number or a flag is left out.
    fn add(&mut self, name: &str, labels: &str, value: &Value) {
        let Some(number) = value.as_f64().or(value.as_bool().map(f64::from)) else { return };
        let name = format!("mobridge_{}", name.replace(|c: char| !c.is_ascii_alphanumeric(), "_"));
        *self.0.entry(name.clone()).or_default() += &format!("{name}{labels} {number}\n");
    }

    fn text(self) -> String {
        self.0.into_values().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_grouped_by_name_and_a_label_stays_text() {
        let parts = json!({
            "input.a\"} 9": { "ok": true, "bytes": 12, "url": "x" },
            "mqtt": { "ok": false, "fault": "down" },
        });
        assert_eq!(
            Metrics::of_status(&json!({ "version": "1.0", "parts": parts })).text(),
            "mobridge_info{version=\"1.0\"} 1\n\
             mobridge_input_bytes{part=\"input.a\\\"} 9\"} 12\n\
             mobridge_part_ok{part=\"input.a\\\"} 9\"} 1\n\
             mobridge_part_ok{part=\"mqtt\"} 0\n"
        );
    }
}
