//! Tests of the installer's checks, on simulated chips and temporary files.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use mobridge_drivers::si446x::Board;
use mobridge_modem::transmit::ais_levels;
use mobridge_protocols::{Channel, Mmsi, ais};
use mobridge_sim::chip::{Burst, Chip, Fault, Hardware};
use serde_json::json;

use super::account::Account;
use super::*;

fn check_chip(chip: &Chip, keys: &str) -> Vec<Finding> {
    let clock = chip.clone();
    let uptime = Box::new(move || clock.uptime());
    let board = Board { spi: chip.clone(), sdn: Some(chip.clone()), delay: chip.clone(), uptime };
    chip::check(&toml::from_str(&format!("spi = 'sim'\n{keys}")).unwrap(), Ok(board))
}

#[track_caller]
fn assert_found(findings: &[Finding], verdict: Verdict, words: &str) {
    let fits = |finding: &Finding| finding.verdict == verdict && finding.text.contains(words);
    assert!(findings.iter().any(fits), "no {verdict:?} with {words:?} in {findings:#?}");
}

fn on_ais1(levels: Vec<bool>) -> Chip {
    let burst =
        Burst { channel: Channel::Ais1, start: Duration::from_millis(300), levels, dbm: -80.0 };
    Chip::new(Hardware::default(), std::iter::once(burst))
}

#[test]
fn a_good_chip_passes_every_check_on_each_channel_and_breaks_no_rule() {
    for channel in Channel::ALL {
        let chip = Chip::new(Hardware::default(), std::iter::empty());
        let findings = check_chip(&chip, &format!("channel = '{channel}'"));
        assert!(findings.iter().all(|finding| finding.verdict == Verdict::Ok), "{findings:#?}");
        for words in ["Si4463", "mixed bits", "noise floor -12", "more than 64", "forced overflow"]
        {
            assert_found(&findings, Verdict::Ok, words);
        }
        assert_eq!((chip.violations(), chip.is_transmitting()), (vec![], false));
    }
}

#[test]
fn each_fault_of_a_board_is_reported_with_its_remedy() {
    let with = |hardware| Chip::new(hardware, std::iter::empty());
    let good = Hardware::default();
    let missing = with(Hardware::default());
    missing.inject(Fault::Missing(0xFF));
    for (chip, remedy) in [
        (missing, "SPI wiring"),
        (with(Hardware { rom: 3, ..good }), "revision C2A"),
        (with(Hardware { tcxo: true, ..good }), "`oscillator`"),
        (with(Hardware { reference_hz: 26_000_000, ..good }), "`reference_mhz`"),
        (on_ais1(vec![true; 10 * 9600]), "look for a carrier"),
    ] {
        assert_found(&check_chip(&chip, "channel = 'ais1'"), Verdict::Failed, remedy);
    }
}

#[test]
fn a_beacon_that_is_heard_during_the_checks_is_not_passed_over() {
    let text = ais::SafetyText { text: "MOB ACTIVE".into() }.encode(Mmsi(972_000_001));
    let findings = check_chip(&on_ais1(ais_levels(&text.payload())), "channel = 'ais1'");
    assert_found(&findings, Verdict::Warning, "an alert, from 972000001");
}

#[test]
fn permissions_are_those_of_the_service_s_user_and_its_groups() {
    let group = "spi:x:990:\ndialout:x:20:pi\nplugdev:x:46:pi,mobridge\nadm:x:4:pi\n";
    let account = Account::service("root:x:0:0::/:\nmobridge:x:4000800:4000801::/:", group);
    assert_eq!(
        account,
        Some(Account::Service { uid: 4_000_800, gids: vec![990, 20, 46, 4_000_801] })
    );

    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("mobridge.toml");
    let port = folder.path().join("port");
    let text = format!(
        "[vessel]\nmmsi = 412345678\n[store]\npath = {:?}\n[[input]]\nurl = 'serial://{}'\n\
         [[radio]]\nchannel = 'dsc'\nspi = {:?}",
        folder.path().join("store"),
        port.display(),
        folder.path().join("spidev"),
    );
    for (path, mode) in [(&file, 0o600), (&port, 0o644)] {
        fs::write(path, &text).unwrap();
        fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
    }
    let mut findings = Findings::default();
    let stranger = Account::Service { uid: 4_000_800, gids: vec![] };
    host::check(&file, &Config::parse(&text).unwrap(), &stranger, &mut findings);
    for remedy in ["group dialout", "config.txt", "chmod 640", "set [store] path"] {
        assert_found(&findings.all, Verdict::Failed, remedy);
    }
    assert!(!folder.path().join("store").exists());
}

#[test]
fn a_clock_that_is_unset_fails_unless_gnss_knows_the_date() {
    let boot = jiff::Timestamp::UNIX_EPOCH;
    let today = mobridge_model::clock::earliest_plausible();
    for (system, gnss, verdict) in [
        (boot, None, Verdict::Failed),
        (boot, Some(today), Verdict::Warning),
        (today, Some(today), Verdict::Ok),
        (today, None, Verdict::Ok),
    ] {
        let mut findings = Findings::default();
        host::clock(system, gnss, &mut findings);
        assert_eq!(findings.all[0].verdict, verdict);
    }
}

#[test]
fn parts_that_work_but_badly_are_warned_of() {
    let beams = json!([{ "number": 3, "strength": 36 }]);
    let parts = json!({
        "beidou": { "ok": true, "card": 7, "interval": 300, "rescue_service": false, "beams": beams },
        "radio.dsc": { "ok": true, "noise_floor_dbm": -101.0, "overflows": 3 },
        "input.sdr": { "ok": true, "channels": ["ais1", "ais2"], "messages": 4 },
        "input.vhf": { "ok": true, "bytes": 0 },
    });
    let mut findings = Findings::default();
    parts::check(&serde_json::from_value(parts).unwrap(), &mut findings);
    assert_found(&findings.all, Verdict::Ok, "4 messages");
    for words in ["lacks the rescue", "every 300 s", "only 36", "-101 dBm", "3 overflows", "silent"]
    {
        assert_found(&findings.all, Verdict::Warning, words);
    }
}
