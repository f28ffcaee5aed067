//! Errors that name the line, the key and the remedy.
//!
//! They never quote the line itself: it may hold a password, and errors go to the log.

use std::fmt;

use mobridge_model::settings::Problem;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// Everything found wrong with a file.
#[derive(Debug, PartialEq)]
pub struct Invalid(pub(super) Vec<LocatedProblem>);

#[derive(Debug, PartialEq)]
pub(super) struct LocatedProblem {
    line: usize,
    key: Option<String>,
    message: String,
}

/// `[section]`, or one `[[section]]` of several.
#[derive(Clone, Copy, Debug)]
pub(super) struct Section {
    pub section: &'static str,
    pub index: Option<usize>,
}

const LIST_SECTIONS: [&str; 4] = ["crew", "radio", "input", "output"];

impl Invalid {
    pub(super) fn unreadable(text: &str, error: &toml::de::Error) -> Self {
        let offset = error.span().map_or(0, |span| span.start);
        let line = line_at(text, offset);
        let located = match DeTable::parse(text) {
            Ok(root) => {
                let whole_file = error.message() == "missing field `vessel`";
                let key = key_at(root.get_ref(), offset).filter(|_| !whole_file);
                LocatedProblem {
                    line,
                    message: reword_serde_error(error.message(), key.as_deref()),
                    key,
                }
            }
            Err(_) => {
                let written = text.lines().nth(line - 1).unwrap_or_default();
                let key = written.split_once(['=', '＝']).map(|(key, _)| key.trim().to_owned());
                let key =
                    key.filter(|key| key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_'));
                LocatedProblem {
                    line,
                    key,
                    message: format!(
                        "{}; {}",
                        error.message(),
                        syntax_remedy(written, error.message())
                    ),
                }
            }
        };
        Self(vec![located])
    }

    pub(super) fn from_problems(text: &str, problems: Vec<(Section, Problem)>) -> Self {
        let root = DeTable::parse(text).map(Spanned::into_inner).unwrap_or_default();
        let located = |(place, problem): (Section, Problem)| {
            let section = root.get(place.section);
            let section = place.index.map_or(section, |index| section?.get_ref().get(index));
            let value = section.and_then(|section| section.get_ref().get(problem.key)).or(section);
            LocatedProblem {
                line: line_at(text, value.map_or(0, |value| value.span().start)),
                key: Some(format!("{}.{}", place.section, problem.key)),
                message: problem.message,
            }
        };
        Self(problems.into_iter().map(located).collect())
    }
}

fn line_at(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
}

/// The dotted name of the innermost key whose name or value is at `offset`.
fn key_at(table: &DeTable<'_>, offset: usize) -> Option<String> {
    table.iter().find_map(|(key, value)| {
        let items = match value.get_ref() {
            DeValue::Array(items) => items.iter().collect(),
            _ => vec![value],
        };
        let name = key.get_ref().escape_debug();
        let inner = items.iter().find_map(|item| key_at(item.get_ref().as_table()?, offset));
        let here = [key.span(), value.span()]
            .into_iter()
            .chain(items.iter().map(|item| item.span()))
            .any(|span| span.contains(&offset));
        inner.map(|inner| format!("{name}.{inner}")).or_else(|| here.then(|| name.to_string()))
    })
}

fn reword_serde_error(message: &str, key: Option<&str>) -> String {
    let section = key.filter(|key| !key.contains('.'));
    if message == "missing field `vessel`" {
        "the file needs a line `[vessel]`, and under it `mmsi = ` and own vessel's nine digits"
            .into()
    } else if let Some(missing) = message.strip_prefix("missing field ") {
        format!("{missing} is missing and has no default; add it to this section")
    } else if let Some((_, known)) =
        message.strip_prefix("unknown field ").and_then(|rest| rest.split_once(", expected "))
    {
        format!("unknown key; remove it, or write {known}")
    } else if let Some((_, known)) =
        message.strip_prefix("unknown variant ").and_then(|rest| rest.split_once(", expected "))
    {
        format!("unknown value; write {known}")
    } else if let Some(section) = section.filter(|_| message.starts_with("invalid ")) {
        let header = if LIST_SECTIONS.contains(&section) {
            format!("[[{section}]]")
        } else {
            format!("[{section}]")
        };
        format!("write this as a section, under the line {header}")
    } else if let Some((_, expected)) =
        message.strip_prefix("invalid ").and_then(|rest| rest.rsplit_once(", expected "))
    {
        let expected = match expected {
            "a string" | "path string" => "text in double quotes",
            "a boolean" => "true or false, without quotes",
            "a sequence" => "a list in square brackets",
            "u8" => "a whole number from 0 to 255, without quotes",
            "u16" | "u32" | "u64" | "usize" => "a whole number, not negative and without quotes",
            "i8" | "i16" | "i32" | "i64" => "a whole number, without quotes",
            "f32" | "f64" => "a number, without quotes",
            other => other,
        };
        format!("wrong kind of value; write {expected}")
    } else {
        message.into()
    }
}

fn syntax_remedy(line: &str, message: &str) -> &'static str {
    if line.contains([
        '“', '”', '‘', '’', '＝', '＂', '［', '］', '【', '】', '＃', '\u{3000}', '\u{A0}',
    ]) {
        "the line has curly quotes or full-width signs: retype them with the English keyboard"
    } else if message.contains("duplicate") {
        "keep one of the two"
    } else if message.contains("leading zero") {
        "put a number that starts with 0 in double quotes"
    } else if line.contains('\\') {
        "text with a backslash goes in single quotes"
    } else if !line.contains(['=', '[']) {
        "if the line is a remark, start it with #"
    } else {
        "write `key = value`, with text in double quotes"
    }
}

impl fmt::Display for LocatedProblem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.key {
            Some(key) => write!(f, "line {}, `{key}`: {}", self.line, self.message),
            None => write!(f, "line {}: {}", self.line, self.message),
        }
    }
}

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(LocatedProblem::to_string).collect::<Vec<_>>().join("\n"))
    }
}

impl std::error::Error for Invalid {}
