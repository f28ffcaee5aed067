//! The JSON of `decode` and `replay`. Their inputs are fixed, so the values are compared too.

use serde_json::Value;

use crate::boat::{mobridge, printed};
use crate::recorded::{self, assert_holds};

fn check(words: &str, name: &str) {
    let actual = printed(mobridge().current_dir(recorded::path("inputs")).args(words.split(' ')));
    let recorded = recorded::read(name, || actual.clone());
    let parse = |line| serde_json::from_str::<Value>(line).unwrap();
    for (index, (actual, recorded)) in actual.lines().zip(recorded.lines()).enumerate() {
        assert_holds(&parse(actual), &parse(recorded), &format!("{name}, line {}: ", index + 1));
    }
    assert_eq!(actual.lines().count(), recorded.lines().count(), "{name}");
}

#[test]
fn decode_gives_every_field_of_every_message() {
    check("decode messages.nmea", "decode.jsonl");
}

#[test]
fn decode_gives_own_ship_and_times() {
    check("decode --own-ship --times own-ship.nmea", "decode-own-ship.jsonl");
}

#[test]
fn decode_gives_rescue_frames() {
    check("decode --format rescue rescue.txt", "decode-rescue.jsonl");
}

#[test]
fn replay_gives_every_field_of_an_event() {
    check("replay --config replay.toml --linger 700 incidents.nmea", "replay.jsonl");
}
