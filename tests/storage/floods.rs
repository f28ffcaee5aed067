//! A burst of invented identities.

use mobridge_protocols::beidou::Subtype;
use mobridge_tests::ships;

use crate::boat::{Boat, MATE, incident};

/// It judges by order, not by time: the benchmark `flood` has the figures.
#[test]
fn own_crew_are_heard_before_a_burst_of_strangers_has_been_worked_off() {
    const STRANGERS: u32 = 10_000;
    let mut boat = Boat::new();
    let crew = format!("[[crew]]\nname = \"Mate\"\nmmsi = {}", ships::beacon_mmsi(MATE));
    boat.configure(boat.module.path(), &crew);
    boat.start();
    let burst = (100..100 + STRANGERS).chain([MATE]).flat_map(ships::man_overboard);
    boat.hear(&burst.collect::<Vec<_>>());
    boat.wait_for_frame(Subtype::Distress, Some(MATE));
    // An id ends in a count of the events before it.
    let status = boat.status();
    let count = |id: &serde_json::Value| {
        u16::from_str_radix(id.as_str().unwrap().rsplit('-').next().unwrap(), 16).unwrap()
    };
    let log = boat.log();
    let first = log.split("id=").nth(1).unwrap().split_whitespace().next().unwrap().into();
    let before_him = count(&incident(&status, MATE)["id"]).wrapping_sub(count(&first));
    assert!(u32::from(before_him) < STRANGERS, "{before_him} events came before his");
}
