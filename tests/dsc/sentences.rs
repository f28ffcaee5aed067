//! What real radios print.

use crate::labels::{self, cases, fits, list};
use crate::{casualties, decode, file, replay};

#[test]
#[ignore = "needs ../shared"]
fn each_case_gives_one_call_as_labelled_and_its_alarm() {
    let cases = cases("dsc/nmea.jsonl");
    assert!(cases.len() >= 12);
    for case in cases {
        let lines: Vec<_> = list(&case["input"]).iter().flat_map(|line| line.as_str()).collect();
        let log = file(lines.join("\r\n"));
        let heard = decode("nmea", &log);
        assert!(heard.len() == 1 && fits(&heard[0], &case["expect"]), "{case}: {heard:?}");

        let raised = casualties(&replay("nmea", &log));
        assert_eq!(raised, labels::casualties([&case["expect"]]), "{case}");
        if let Some(alarm) = case.get("alarm") {
            assert_eq!(*alarm == "active", !raised.is_empty(), "{case}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_alarm_comes_before_the_expansion_which_then_refines_its_position() {
    let case = &cases("dsc/nmea.jsonl")[0];
    let lines: Vec<_> = list(&case["input"]).iter().flat_map(|line| line.as_str()).collect();
    let events = replay("nmea", file(lines.join("\r\n")));
    let whole_minutes = serde_json::json!({"event": "raised", "lat": 42.516_667, "lon": -83.2});
    assert!(fits(&events[0], &whole_minutes), "{events:?}");
    let refined = serde_json::json!({"lat": case["expect"]["lat"], "lon": case["expect"]["lon"]});
    assert!(fits(events.last().unwrap(), &refined), "{events:?}");
}
