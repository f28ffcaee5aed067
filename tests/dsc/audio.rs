//! Real channel 70 traffic.

use std::collections::BTreeSet;

use mobridge_tests::data;
use serde_json::json;

use crate::labels::{self, cases, fits, list};
use crate::{casualties, decode, replay};

#[test]
#[ignore = "needs ../shared"]
fn the_recorded_calls_are_found_and_no_other() {
    let (mut distinct, mut found, mut clean) = (0, 0, 0);
    for clip in cases("dsc/audio.jsonl") {
        let heard = decode("dsc-audio", data("dsc").join(clip["file"].as_str().unwrap()));
        let calls = list(&clip["calls"]);
        let mut seen = BTreeSet::new();
        for call in calls.iter().filter(|call| seen.insert(call["symbols"].to_string())) {
            let copies: Vec<_> = heard.iter().filter(|line| fits(line, &call["expect"])).collect();
            distinct += 1;
            found += usize::from(!copies.is_empty());
            clean += usize::from(copies.iter().any(|line| line.get("repaired").is_none()));
        }
        for line in &heard {
            let is_labelled = calls.iter().any(|call| fits(line, &call["expect"]));
            assert!(is_labelled, "{}: {line}", clip["file"]);
        }
    }
    println!("{found} of {distinct} calls, {clean} of them clean");
    assert_eq!(distinct, 78);
    assert!(found >= 74 && clean >= 69, "{found} found, {clean} clean");
}

#[test]
#[ignore = "needs ../shared"]
fn a_clip_raises_only_the_alarms_that_it_holds_and_none_goes_unshown() {
    let mut raised = 0;
    for clip in cases("dsc/audio.jsonl") {
        let events = replay("dsc-audio", data("dsc").join(clip["file"].as_str().unwrap()));
        let held = labels::casualties(list(&clip["calls"]).iter().map(|call| &call["expect"]));
        assert!(casualties(&events).is_subset(&held), "{}: {events:?}", clip["file"]);
        // A call that needed repair is a caution.
        let shown = events.iter().map(|event| event["mmsi"].as_u64()).collect();
        assert!(held.is_subset(&shown), "{}: {events:?}", clip["file"]);
        raised += casualties(&events).len();
    }
    assert!(raised >= 8, "{raised}");
}

#[test]
#[ignore = "needs ../shared"]
fn a_ships_five_alerts_are_five_lines_and_one_incident() {
    let clip = data("dsc/audio/20260715_162126.wav");
    let heard = decode("dsc-audio", &clip);
    let alert = json!({"class": "DSC", "kind": "distress_alert", "mmsi": 235_031_926, "lat": null});
    assert!(heard.len() == 5 && heard.iter().all(|line| fits(line, &alert)), "{heard:?}");

    let events = replay("dsc-audio", &clip);
    assert_eq!(casualties(&events), [Some(235_031_926)].into());
    assert!(events.iter().all(|event| event["id"] == events[0]["id"]), "{events:?}");
}
