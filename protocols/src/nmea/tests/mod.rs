//! The decoder as a whole, on the quirks of real equipment.

mod ais;
mod context;
mod dsc;
mod navigation;
mod properties;
mod splitter;

use std::time::Duration;

use super::*;
use crate::{Payload, Reception};

/// An active MOB beacon, 972120345, at 29.9°N 122.9°E.
const MOB: &str = "1>O5Q6NP008jUo0A6v800?wAP000";

/// `text` with its checksum, and no line end.
fn summed(text: &str) -> String {
    String::from_utf8(sentence::build(text)).unwrap().trim_end().into()
}

fn mob() -> String {
    summed(&format!("!AIVDM,1,1,,A,{MOB},0"))
}

fn feed(decoder: &mut Decoder, line: &str, ms: u64) -> Vec<Event> {
    let mut events = Vec::new();
    decoder.line(line.as_bytes(), Duration::from_millis(ms), &mut |event| events.push(event));
    events
}

fn decode(lines: &[impl AsRef<str>]) -> Vec<Event> {
    let mut decoder = Decoder::default();
    let mut events: Vec<_> =
        lines.iter().flat_map(|line| feed(&mut decoder, line.as_ref(), 0)).collect();
    decoder.finish(&mut |event| events.push(event));
    events
}

fn heard(events: &[Event]) -> Vec<&Reception> {
    let receptions = events.iter().filter_map(|event| match event {
        Event::Heard(reception) => Some(reception),
        _ => None,
    });
    receptions.collect()
}

fn payloads(events: &[Event]) -> Vec<Payload> {
    heard(events).iter().filter_map(|reception| reception.message.payload()).collect()
}

fn skips(events: &[Event]) -> Vec<Skip> {
    let skips = events.iter().filter_map(|event| match event {
        Event::Skipped(skip) => Some(*skip),
        _ => None,
    });
    skips.collect()
}
