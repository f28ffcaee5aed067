//! Real calls as symbols, from VHF and MF/HF.

use mobridge_protocols::dsc::{Call, symbol};
use serde_json::Value;

use crate::labels::{cases, fits, list};
use crate::{chip_file, decode};

fn symbols(value: &Value) -> Vec<u8> {
    list(value).iter().map(|symbol| symbol.as_u64().map_or(symbol::LOST, |s| s as u8)).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn every_sequence_is_read_as_labelled() {
    let cases = [cases("dsc/symbols_vhf.jsonl"), cases("dsc/symbols_hf.jsonl")].concat();
    assert_eq!(cases.len(), 74 + 17);
    for case in cases {
        let mut call = Call::from_symbols(&symbols(&case["symbols"])).unwrap();
        if let Some(expansion) = case.get("expansion") {
            assert!(call.expand(&symbols(expansion)), "{case}");
        }
        let json = serde_json::to_value(call).unwrap();
        assert!(fits(&json, &case["expect"]), "{case}: {json}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_character_stream_is_read_with_the_damage_that_it_had_on_the_air() {
    let cases = cases("dsc/symbols_vhf.jsonl");
    let dots: Vec<bool> = (0..200).map(|bit| bit % 2 == 0).collect();
    // Only the fact of the damage was recorded, so a bad character is sent as dots.
    let character = |value| match value {
        symbol::LOST => dots[..10].to_vec(),
        _ => symbol::bits(value).to_vec(),
    };
    let burst = |case: &Value| {
        let characters = symbols(&case["air"]).into_iter().flat_map(character);
        characters.chain(dots.iter().copied()).collect::<Vec<_>>()
    };
    let heard = decode("dsc-bits", chip_file(&cases.iter().flat_map(burst).collect::<Vec<_>>()));
    for case in &cases {
        assert!(heard.iter().any(|line| fits(line, &case["expect"])), "{case}");
    }
    assert_eq!(heard.len(), cases.len());
}
