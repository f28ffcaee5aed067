//! `mobridge::recording` as released.

use std::error::Error;
use std::fmt::{Debug, Display};
use std::io;
use std::path::PathBuf;
use std::time::Duration;

use jiff::Timestamp;
use mobridge::intake::Input;
use mobridge::recording::{Format, Item, Record, Source, Summary, Tuning, text};
use mobridge_protocols::Channel;
use mobridge_protocols::beidou::shore::Received;

fn format() {
    variants! { Format: Nmea, AisBits, AisAudio, DscBits, DscAudio, Cu8, Cs16, Cf32, Rescue }
    implements!(Format: Clone, Copy, Debug, Default, PartialEq, Eq, Display, Send, Sync);
}

fn item() {
    variants! { Item: Record(Record), Rescue(Received), Pause }
    implements!(Item: Debug, Send, Sync);
}

fn record() {
    fields! { Record: input: Input, at: Option<Duration>, utc: Option<Timestamp> }
    implements!(Record: Clone, Debug, PartialEq, Send, Sync);
}

fn source() {
    fields! { Source: format: Format, channel: Vec<Channel>, tuning: Tuning, files: Vec<PathBuf> }
    implements!(Source: Clone, Debug, Send, Sync);
    fn read(it: &Source, each: impl FnMut(Record) -> io::Result<()>) -> anyhow::Result<Summary> {
        Source::read(it, each)
    }
    fn read_items(
        it: &Source,
        each: impl FnMut(Item) -> io::Result<()>,
    ) -> anyhow::Result<Summary> {
        Source::read_items(it, each)
    }
}

fn summary() {
    implements!(Summary: Debug, Default, Display, Send, Sync);
    let _: fn(&Summary) -> u64 = Summary::messages;
}

fn tuning() {
    fields! { Tuning: rate: Option<u32>, centre: Option<u32>, ppm: Option<f64> }
    implements!(Tuning: Clone, Debug, Default, PartialEq, Send, Sync);
}

fn text_items() {
    let _: fn(&[u8]) -> Result<String, text::Error> = text::decode;
    let _: fn(&mut [u8]) -> &[u8] = text::narrow;
    let _: fn(&str) -> String = text::without_title;
}

fn text_error() {
    some_fields! { text::Error: line: usize }
    implements!(text::Error: Debug, PartialEq, Eq, Display, Error, Send, Sync);
}
