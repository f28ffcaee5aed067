//! The manual's examples do what it says.

use std::fs;

use mobridge::config::Config;
use mobridge::health::Health;
use mobridge::intake::Intake;
use mobridge_drivers::si446x::Board;
use mobridge_sim::chip::{Chip, Hardware, Pace};
use mobridge_sim::sea::{Scenario, Sea};
use mobridge_tests::{project, wait_for};

#[test]
fn a_chip_still_hears_ships_with_each_example_of_properties() {
    let manual = fs::read_to_string(project("docs/reference/radios.md")).unwrap();
    let examples: Vec<_> = manual.split('`').filter(|code| code.starts_with("{ ")).collect();
    assert_eq!(examples.len(), 3);
    for example in examples {
        let text = format!(
            "[vessel]\nmmsi = 412345678\n[[radio]]\nchannel = 'ais1'\nspi = 'model'\nproperties = {example}"
        );
        let config = Config::parse(&text).unwrap_or_else(|_| panic!("{example} is refused"));
        let air = Sea::new(Scenario::Traffic, jiff::Timestamp::UNIX_EPOCH).air();
        let chip = Chip::new(Hardware::default(), air).paced(Pace::starting_now(10.0));
        let open = move || {
            let clock = chip.clone();
            let uptime = Box::new(move || clock.uptime());
            Ok(Board { spi: chip.clone(), sdn: Some(chip.clone()), delay: chip.clone(), uptime })
        };
        let health = Health::default();
        let (intake, mut heard) = Intake::new(health.part("intake"));
        mobridge::radios::Chips::new(&intake, &health).start(&config.radio[0], open);
        wait_for(example, || heard.try_recv().ok());
    }
}

#[test]
fn every_scenario_is_in_the_manual() {
    let manual = fs::read_to_string(project("docs/guide/demo.md")).unwrap();
    for (_, name, _) in Scenario::ALL {
        assert!(manual.contains(&format!("| `{name}` |")), "{name}");
    }
}
