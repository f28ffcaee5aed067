//! A configuration file. It is refused with a cause, or gives settings that the daemon can use.

#![no_main]

use std::hint::black_box;

use mobridge::config::Config;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Config::parse(text) {
        Ok(config) => {
            black_box((config.warnings(), config.watch_settings()));
            if let Some(beidou) = &config.beidou {
                assert!(beidou.dialect.is_none_or(|dialect| dialect.can_address(beidou.recipient)));
                black_box(beidou.driver_settings());
            }
            if let Some(mqtt) = &config.mqtt {
                let prefix = mqtt.topic_prefix.for_vessel(mobridge_protocols::Mmsi(412_345_678));
                assert!(!prefix.contains(|c: char| c.is_control() || "+#".contains(c)));
            }
        }
        Err(invalid) => assert!(!invalid.to_string().trim().is_empty()),
    }
});
