//! One figure for `/metrics`.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MetricType {
    /// It only grows, until the daemon restarts.
    Counter,
    Gauge,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Metric {
    /// The name, without the prefixes of the program and the part.
    pub name: String,
    pub metric_type: MetricType,
    pub help: &'static str,
    /// `None` while it is unknown.
    pub value: Option<f64>,
}

impl Metric {
    pub fn counter(name: &str, value: u64, help: &'static str) -> Self {
        Self {
            name: name.into(),
            metric_type: MetricType::Counter,
            help,
            value: Some(value as f64),
        }
    }

    pub fn gauge(name: &str, value: Option<impl Into<f64>>, help: &'static str) -> Self {
        Self {
            name: name.into(),
            metric_type: MetricType::Gauge,
            help,
            value: value.map(Into::into),
        }
    }

    /// A gauge of a count that can fall.
    pub fn amount(name: &str, value: impl Into<Option<u64>>, help: &'static str) -> Self {
        Self::gauge(name, value.into().map(|count| count as f64), help)
    }
}
