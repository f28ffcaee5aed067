//! Tests of link tests and position reports.

use mobridge_protocols::beidou::Dialect;

use super::*;

impl Boat {
    fn test(&mut self, test: Test) -> Result<(), TestRefused> {
        self.relay.test(test, self.now)?;
        self.wait(0);
        Ok(())
    }

    fn results(&self) -> Vec<String> {
        let result = |action: &Action| match action {
            Action::TestResult(result) => Some(result.to_string()),
            _ => None,
        };
        self.other_actions.iter().filter_map(result).collect()
    }

    /// With a fix every minute.
    fn sail(&mut self, minutes: u64) {
        for _ in 0..minutes {
            self.wait(60);
            self.relay.own_ship(PLACE, self.now);
            self.wait(0);
        }
    }
}

fn reporting() -> Boat {
    let mut boat =
        Boat::with(Settings { position_report_minutes: Some(30), ..config() }, card_of(60));
    boat.relay.uplink(false, boat.now);
    boat
}

#[test]
fn by_default_nothing_goes_without_an_incident() {
    let mut boat = Boat::new();
    boat.relay.uplink(false, boat.now);
    boat.sail(24 * 60);
    assert_eq!(boat.requests, []);
}

#[test]
fn the_test_subtype_goes_on_demand_and_as_a_short_message() {
    let mut boat = Boat::new();
    boat.test(Test::Frame).unwrap();
    boat.wait(HOUR);
    assert_eq!((boat.shore_log(), boat.paths()), ("test".into(), vec![Path::ShortMessage]));
    assert_eq!(boat.results(), ["passed: transmitted; ask the recipient whether it arrived"]);
}

#[test]
fn no_test_goes_during_an_incident_or_before_its_cancel() {
    let mut boat = Boat::new();
    boat.raise(1);
    assert_eq!(boat.test(Test::Frame), Err(TestRefused::Incident));
    boat.end(1, Ending::Over);
    assert_eq!(boat.test(Test::Loopback), Err(TestRefused::Incident));
    boat.wait(61);
    boat.test(Test::Frame).unwrap();
    boat.wait(61);
    assert_eq!(boat.shore_log(), "1 X test");
}

#[test]
fn a_waiting_test_gives_way_to_a_casualty_who_waits_out_the_last_one() {
    let mut boat = Boat::new();
    boat.test(Test::Frame).unwrap();
    boat.test(Test::Frame).unwrap();
    assert_eq!(boat.test(Test::Frame), Err(TestRefused::Running));
    boat.raise(1);
    boat.wait(130);
    assert_eq!((boat.shore_log(), boat.module.too_soon), ("test 1 1".into(), 0));
    assert_eq!(boat.results()[1], "failed: it gave way to an incident");
}

#[test]
fn a_loopback_goes_to_the_cards_own_id_and_passes_when_it_comes_back() {
    for dialect in [Dialect::Beidou3, Dialect::Beidou2] {
        let mut module = card_of(60);
        module.dialect = dialect;
        let mut boat = Boat::with(config(), module);
        boat.test(Test::Loopback).unwrap();
        assert_eq!((boat.module.shore[0].recipient, boat.frames()), (1_234_567, vec![]));
        assert_eq!(boat.results(), ["passed: the message came back by satellite"]);
        assert_eq!(boat.other_actions.len(), 1, "the echo is no message for the inbox");
    }
}

#[test]
fn every_test_ends_and_a_failure_names_its_cause() {
    type Fault = fn(&mut Boat);
    let faults: [(Fault, &str); 3] = [
        (|boat| boat.module.mute = true, "nothing came back"),
        (|boat| boat.module.sky = false, "no lock"),
        (Boat::unplug, "not free"),
    ];
    for (fault, cause) in faults {
        let mut boat = Boat::new();
        boat.test(Test::Frame).unwrap();
        boat.test(Test::Loopback).unwrap();
        fault(&mut boat);
        boat.wait(120);
        let results = boat.results();
        assert!(results[1].starts_with("failed") && results[1].contains(cause), "{results:?}");
    }
}

#[test]
fn position_reports_go_only_while_mqtt_is_down_and_the_fix_is_fresh() {
    let mut boat = reporting();
    boat.sail(70);
    boat.wait(5 * HOUR);
    boat.relay.uplink(true, boat.now);
    boat.sail(120);
    assert_eq!((boat.times(), boat.frames()), (vec![1800, 3600], vec![]));
    let text = "POS 412345678 31.28194 121.17250 2026-03-04T05:36:07Z";
    let hex: String = text.bytes().map(|byte| format!("{byte:02X}")).collect();
    assert_eq!(boat.module.shore[0].data, format!("A4{hex}"));
}

#[test]
fn no_position_report_goes_during_an_incident() {
    let mut boat = reporting();
    boat.raise(1);
    boat.sail(5 * 60);
    assert_eq!(boat.frames().len(), boat.module.shore.len());
}
