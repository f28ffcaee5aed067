//! Messages written out row by row from a standard's table, without our encoder.

use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

use crate::{Message, Payload};

/// Fields as a string of ones and zeros. Each row is a width in bits and a value.
pub(crate) fn rows(rows: &[(usize, i64)]) -> String {
    let row = |&(width, value): &(usize, i64)| {
        let all = format!("{:0128b}", i128::from(value));
        all[128 - width..].to_owned()
    };
    rows.iter().map(row).collect()
}

/// The low six bits of each ASCII code.
pub(crate) fn six_bit(text: &str) -> String {
    text.bytes().map(|character| format!("{:06b}", character % 64)).collect()
}

/// A payload from ones and zeros. Spaces are ignored.
pub(crate) fn payload(binary: &str) -> Payload {
    const ARMOUR: &[u8] = b"0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVW`abcdefghijklmnopqrstuvw";
    let binary = binary.replace(' ', "");
    let fill = binary.len().next_multiple_of(6) - binary.len();
    let padded = binary + &"0".repeat(fill);
    let character = |at| ARMOUR[usize::from_str_radix(&padded[at..at + 6], 2).unwrap()];
    let characters: Vec<u8> = (0..padded.len()).step_by(6).map(character).collect();
    Payload::from_armoured(&characters, fill as u8).unwrap()
}

pub(crate) fn message(binary: &str) -> Message {
    Message::from_payload(payload(binary)).unwrap()
}

pub(crate) fn json(binary: &str) -> Value {
    serde_json::to_value(message(binary)).unwrap()
}

/// Asserts that `actual` has every key of `expected`, with the same value.
#[track_caller]
pub(crate) fn assert_has(actual: &Value, expected: Value) {
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(actual.get(key), Some(value), "{key} of {actual}");
    }
}

pub(crate) fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
