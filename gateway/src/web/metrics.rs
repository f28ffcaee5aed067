//! `/metrics`: `status` and the count of incidents, in Prometheus's text format.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use mobridge_model::health::{Metric, MetricType};
use mobridge_model::published::Status;
use mobridge_rules::watch;
use serde_json::json;

use super::export::json_name;
use super::{ApiError, App};

/// The text of each metric by its name, since the lines of one name must stand together.
#[derive(Default)]
struct Metrics(BTreeMap<String, String>);

pub(super) async fn get(State(app): State<Arc<App>>) -> Result<impl IntoResponse, ApiError> {
    use watch::State::{Active, Cancelled, Caution, Closed, Test};
    let incidents = app.incidents().await?;
    let mut metrics = Metrics::of_status(&app.status().await?);
    for state in [Active, Cancelled, Caution, Test, Closed] {
        let count = incidents.iter().filter(|listed| listed.incident.state == state).count();
        let metric = Metric::amount("incidents", count as u64, "Incidents in each state.");
        metrics.add("", &[("state", &json_name(state))], metric);
    }
    let sounds = incidents.iter().any(|listed| listed.incident.sounds_siren());
    metrics.add("", &[], Metric::gauge("siren", Some(sounds), "1 while an alarm is unanswered."));
    let targets = app.context.picture.lock().targets.len() as u64;
    metrics.add("", &[], Metric::amount("targets", targets, "Ships, gear and aids in range."));
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], metrics.text()))
}

impl Metrics {
    fn of_status(status: &Status) -> Self {
        let mut metrics = Self::default();
        let info = Metric::amount("info", 1, "The program's version.");
        metrics.add("", &[("version", &status.version)], info);
        let uptime = Metric::amount("uptime_seconds", status.uptime_s, "Time since the start.");
        metrics.add("", &[], uptime);
        let trusted = Some(status.date.time_trusted);
        metrics.add("", &[], Metric::gauge("time_trusted", trusted, "1 if the date is known."));
        for (name, part) in status.parts.iter() {
            let label = ("part", &**name);
            metrics.add("", &[label], Metric::gauge("part_ok", Some(part.ok), "1 if it works."));
            if let Some(fault) = &part.fault {
                let code = json_name(&json!(fault.cause)["fault_code"]);
                let labels = [label, ("code", &code), ("impact", &json_name(fault.impact))];
                metrics.add("", &labels, Metric::amount("part_fault", 1, "The part's fault."));
            }
            let prefix = format!("{}_", name.split('.').next().unwrap_or_default());
            for metric in part.metrics() {
                metrics.add(&prefix, &[label], metric);
            }
        }
        metrics
    }

    /// A metric whose value is unknown is left out.
    fn add(&mut self, prefix: &str, labels: &[(&str, &str)], metric: Metric) {
        let Some(value) = metric.value else { return };
        let name = format!("mobridge_{prefix}{}", metric.name);
        let name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let metric_type = match metric.metric_type {
            MetricType::Counter => "counter",
            MetricType::Gauge => "gauge",
        };
        let header = || format!("# HELP {name} {}\n# TYPE {name} {metric_type}\n", metric.help);
        let text = self.0.entry(name.clone()).or_insert_with(header);
        *text += &format!("{name}{} {value}\n", label_set(labels));
    }

    fn text(self) -> String {
        self.0.into_values().collect()
    }
}

fn label_set(labels: &[(&str, &str)]) -> String {
    let escaped = |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
    let pairs: Vec<_> =
        labels.iter().map(|(key, value)| format!("{key}=\"{}\"", escaped(value))).collect();
    if pairs.is_empty() { String::new() } else { format!("{{{}}}", pairs.join(",")) }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use mobridge_model::clock::Clock;
    use mobridge_model::health::{Cause, Health, details};

    use super::*;

    #[test]
    fn figures_are_grouped_under_their_type_and_a_label_stays_text() {
        let health = Health::default();
        for label in ["a\"} 9", "b"] {
            health.register_as(label, details::Nmea { bytes: 12, ..Default::default() }).ok();
        }
        health.register(details::Mqtt::default()).fail(Cause::BrokerOversizeCommand);
        let status = Status::new(health.parts(), Clock::real().now(), Duration::ZERO);
        let text = Metrics::of_status(&status).text();
        for lines in [
            "# HELP mobridge_input_bytes Bytes read.\n\
             # TYPE mobridge_input_bytes counter\n\
             mobridge_input_bytes{part=\"input.a\\\"} 9\"} 12\n\
             mobridge_input_bytes{part=\"input.b\"} 12\n",
            "# TYPE mobridge_part_ok gauge\n\
             mobridge_part_ok{part=\"input.a\\\"} 9\"} 1\n\
             mobridge_part_ok{part=\"input.b\"} 1\n\
             mobridge_part_ok{part=\"mqtt\"} 0\n",
            "mobridge_part_fault{part=\"mqtt\",code=\"broker_oversize_command\",impact=\"shore\"} 1",
        ] {
            assert!(text.contains(lines), "{text}");
        }
    }
}
