//! The built program on faint beacons, real recordings, and air with no beacon in it.
#![allow(clippy::unwrap_used)]

mod graded;
mod no_beacon;
mod off_air;
mod recordings;

use std::path::Path;

use mobridge_tests::{json_lines, mobridge};
use serde_json::Value;

/// `command` is `decode` or `replay`, and `format` the format with any options that it needs.
fn run(command: &str, format: &str, files: &[impl AsRef<Path>]) -> Vec<Value> {
    let files = files.iter().map(AsRef::as_ref);
    json_lines(mobridge().args([command, "--format"]).args(format.split(' ')).args(files))
}
