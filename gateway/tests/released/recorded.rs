//! Compares what the program gives with the files in `recorded/`.
//!
//! A test whose file is missing writes it, and fails. No test changes a file that is there.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::boat::{PATIENCE, POLL};

/// How long the daemon runs before a missing list is written, so that it holds no passing state.
const SETTLE: Duration = Duration::from_secs(12);

pub fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(name)
}

/// The text of a recorded file. If there is none, `first` gives it.
pub fn read(name: &str, first: impl FnOnce() -> String) -> String {
    let file = path("recorded").join(name);
    if !file.exists() {
        fs::write(&file, first()).unwrap();
        panic!("recorded/{name} was missing and has been written: read it before you commit it");
    }
    fs::read_to_string(file).unwrap()
}

/// Names, fields and their types, one a line.
#[derive(Default)]
pub struct List(BTreeSet<String>);

impl List {
    pub fn add(&mut self, line: impl Display) {
        self.0.insert(line.to_string());
    }

    /// Adds the path and type of everything in `value`.
    pub fn add_fields(&mut self, path: &str, value: &Value) {
        let kind = match value {
            Value::Null => "null",
            Value::Bool(_) => "boolean",
            Value::Number(number) if number.is_f64() => "float",
            Value::Number(_) => "integer",
            Value::String(_) => "string",
            Value::Array(items) => {
                for item in items {
                    self.add_fields(&format!("{path}[]"), item);
                }
                "array"
            }
            Value::Object(fields) => {
                for (key, field) in fields {
                    self.add_fields(&format!("{path}/{key}"), field);
                }
                "object"
            }
        };
        self.add(format_args!("{path}  {kind}"));
    }

    /// Adds each metric with each of its labels, and passes over comments.
    pub fn add_metrics(&mut self, text: &str) {
        for line in text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
            let (series, value) = line.rsplit_once(' ').unwrap();
            assert!(value.parse::<f64>().is_ok(), "{line}");
            let (name, labels) = series.split_once('{').unwrap_or((series, ""));
            for label in labels.trim_end_matches('}').split(',') {
                let label = label.replace(env!("CARGO_PKG_VERSION"), "<version>");
                self.add(format!("metric {name} {label}").trim_end());
            }
        }
    }

    /// Adds the lines of `other` that have one of these words.
    pub fn add_those_of(&mut self, other: Self, words: &[&str]) {
        for line in other.0 {
            if words.iter().any(|word| line.contains(word)) {
                self.add(line);
            }
        }
    }

    fn text(&self) -> String {
        self.0.iter().map(|line| format!("{line}\n")).collect()
    }

    fn lacks<'a>(&self, recorded: &'a str) -> Vec<&'a str> {
        recorded.lines().filter(|line| !self.0.contains(*line)).collect()
    }

    /// Fails unless it has every recorded line.
    pub fn check(&self, name: &str) {
        let recorded = read(name, || self.text());
        assert!(!recorded.is_empty(), "recorded/{name} is empty");
        let lacking = self.lacks(&recorded);
        assert!(lacking.is_empty(), "gone or changed, of recorded/{name}:\n{}", lacking.join("\n"));
    }

    /// Calls `look` until it has given every recorded line, since a daemon's parts start in any
    /// order.
    pub fn check_in_time(name: &str, mut look: impl FnMut(&mut Self)) {
        let recorded = read(name, || {
            let started = Instant::now();
            while started.elapsed() < SETTLE {
                look(&mut Self::default());
                sleep(POLL);
            }
            let mut settled = Self::default();
            look(&mut settled);
            settled.text()
        });
        let started = Instant::now();
        let mut seen = Self::default();
        look(&mut seen);
        while !seen.lacks(&recorded).is_empty() && started.elapsed() < PATIENCE {
            sleep(POLL * 4);
            look(&mut seen);
        }
        seen.check(name);
    }
}

/// Fails unless `actual` has all that `recorded` has, with the same values. Objects may have more.
pub fn assert_holds(actual: &Value, recorded: &Value, path: &str) {
    match (actual, recorded) {
        (Value::Object(actual), Value::Object(recorded)) => {
            for (key, value) in recorded {
                assert!(actual.contains_key(key), "{path}/{key} is gone");
                assert_holds(&actual[key], value, &format!("{path}/{key}"));
            }
        }
        (Value::Array(actual), Value::Array(recorded)) if actual.len() == recorded.len() => {
            for (index, value) in recorded.iter().enumerate() {
                assert_holds(&actual[index], value, &format!("{path}/{index}"));
            }
        }
        _ => assert_eq!(actual, recorded, "{path}"),
    }
}

/// Questions and answers, which must stay the same. A line of JSON may gain fields.
#[derive(Default)]
pub struct Transcript(String);

impl Transcript {
    /// Adds a line. What differs from run to run is named in angle brackets.
    pub fn add(&mut self, line: impl Display) {
        let line = line.to_string();
        let is_in_word = |c: char| c.is_ascii_alphanumeric() || "-:.".contains(c);
        let mut masked = line.clone();
        for word in line.split(|c| !is_in_word(c)) {
            let word = word.trim_matches([':', '.']);
            if let Some(name) = placeholder(word) {
                masked = masked.replacen(word, &name, 1);
            }
        }
        self.0 += &masked;
        self.0.push('\n');
    }

    /// Names `text` wherever it has stood so far.
    pub fn mask(&mut self, text: &str, name: &str) {
        self.0 = self.0.replace(text, name);
    }

    pub fn check(&self, name: &str) {
        let recorded = read(name, || self.0.clone());
        for (index, (actual, recorded)) in self.0.lines().zip(recorded.lines()).enumerate() {
            let place = format!("recorded/{name}, line {}", index + 1);
            match json_line(actual).zip(json_line(recorded)) {
                Some((actual, recorded)) => assert_holds(&actual, &recorded, &place),
                None => assert_eq!(actual, recorded, "{place}"),
            }
        }
        assert_eq!(self.0.lines().count(), recorded.lines().count(), "recorded/{name}");
    }
}

/// The JSON of a request or an answer.
fn json_line(line: &str) -> Option<Value> {
    serde_json::from_str(line.strip_prefix(['<', '>'])?).ok()
}

fn placeholder(word: &str) -> Option<String> {
    let is_hex = |text: &str, length: usize| {
        text.len() == length && text.bytes().all(|byte| byte.is_ascii_hexdigit())
    };
    match word.split('-').collect::<Vec<_>>()[..] {
        [date, time, mmsi, salt] if is_hex(date, 8) && is_hex(time, 6) && is_hex(salt, 4) => {
            Some(format!("<id of {mmsi}>"))
        }
        ["token", digits] if is_hex(digits, 64) => Some("<token>".into()),
        [run, count] if is_hex(run, 16) && count.parse::<u64>().is_ok() => Some("<msg_id>".into()),
        _ if word.ends_with('Z') && word.parse::<jiff::Timestamp>().is_ok() => {
            Some("<time>".into())
        }
        _ => None,
    }
}
