//! Whole configuration files, and the errors that they give.

use mobridge_protocols::Mmsi;

use super::*;

const VESSEL: &str = "[vessel]\nmmsi = 412345678\n";

fn error(more: &str) -> String {
    Config::parse(&format!("{VESSEL}{more}")).unwrap_err().to_string()
}

#[test]
fn only_the_vessel_is_required() {
    let config = Config::parse(VESSEL).unwrap();
    assert_eq!((config.vessel.mmsi, config.warnings().len()), (Mmsi(412_345_678), 3));
    assert!(Config::parse("").unwrap_err().to_string().contains("`[vessel]`"));
}

#[test]
fn the_example_is_valid_as_it_stands_and_with_every_default_written_out() {
    let example = include_str!("../../../config/mobridge.toml");
    assert_eq!(Config::parse(example).unwrap().radio.len(), 4);
    // A setting is commented out with no space after the sign, and prose has one.
    let uncommented = example.lines().map(|line| match line.strip_prefix('#') {
        Some(setting) if !setting.is_empty() && !setting.starts_with(' ') => setting,
        _ => line,
    });
    let config = Config::parse(&uncommented.collect::<Vec<_>>().join("\n")).unwrap();
    assert!(config.warnings().is_empty());
}

#[test]
fn an_error_names_the_line_the_key_and_the_remedy() {
    for (more, expected) in [
        ("[web]\nlisen = 1", "line 4, `web.lisen`: unknown key; remove it, or write "),
        ("[wab]", "line 3, `wab`: unknown key"),
        (
            "[web]\nlisten = 8080",
            "line 4, `web.listen`: wrong kind of value; write text in double quotes",
        ),
        ("[web]\nlisten = 'here'", "line 4, `web.listen`: write an address and a port"),
        (
            "[beidou]\nport = '/dev/ttyAMA3'",
            "line 3, `beidou`: `recipient` is missing and has no default",
        ),
        (
            "[input]\nurl = '-'",
            "line 3, `input`: write this as a section, under the line [[input]]",
        ),
        ("[[web]]", "line 3, `web`: write this as a section, under the line [web]"),
        (
            "[[radio]]\nchannel = 'ais3'\nspi = '/dev/spidev0.0'",
            "line 4, `radio.channel`: unknown value; write one of `ais1`",
        ),
        ("[[input]]\nurl = '-'\n[[input]]\nurl = '-'", "line 6, `input.url`: "),
        ("groups = [412345678]", "line 3, `vessel.groups`: a group's MMSI starts with one 0"),
        (
            "[[crew]]\nname = 'A'\nmmsi = 412000001",
            "line 5, `crew.mmsi`: a beacon's identity is 9 digits",
        ),
    ] {
        assert!(error(more).starts_with(expected), "{}", error(more));
    }
}

#[test]
fn a_slip_of_the_keyboard_gets_its_own_remedy() {
    assert!(error("[[crew]]\nname = “大副”").contains("retype them with the English keyboard"));
    assert!(error("groups = [041212345]").contains("starts with 0 in double quotes"));
    assert!(error("mmsi = 412345679").contains("keep one of the two"));
    assert!(error("Settings for our boat").contains("start it with #"));
}

#[test]
fn an_error_never_repeats_a_secret() {
    for line in [
        "password = 'hunter2'",
        "password = hunter2",
        "retain = 'hunter2'",
        "url = 'mqtt://a:hunter2@b'",
    ] {
        let error = error(&format!("[mqtt]\n{line}"));
        assert!(error.starts_with("line 4") && !error.contains("hunter2"), "{error}");
    }
}

#[test]
fn an_mmsi_may_be_quoted_spaced_or_full_width() {
    for written in
        ["412345678", "'412345678'", "' 412 345 678 '", "'４１２３４５６７８'", "412_345_678"]
    {
        let config = Config::parse(&format!("[vessel]\nmmsi = {written}")).unwrap();
        assert_eq!(config.vessel.mmsi, Mmsi(412_345_678));
    }
    for written in
        ["41234567", "4123456789", "-412345678", "'+41234567'", "972000001", "'004120001'", "4.1e8"]
    {
        let error = Config::parse(&format!("[vessel]\nmmsi = {written}")).unwrap_err().to_string();
        assert!(error.starts_with("line 2, `vessel.mmsi`"), "{error}");
    }
}

#[test]
fn two_of_the_crew_share_nine_digits_only_with_different_mpps() {
    let first = "[[crew]]\nname = 'Mate'\nmmsi = '97212A013456'\n[[crew]]\nname = 'Cook'\nmmsi = 972123456\n";
    assert!(error(first).contains("already the beacon of Mate"));
    let crew = Config::parse(&format!("{VESSEL}{first}mpp = 'b02'")).unwrap().watch_settings().crew;
    let identities: Vec<_> = crew.iter().map(|member| member.beacon.to_string()).collect();
    assert_eq!(identities, ["97212A013456", "97212B023456"]);
}

#[test]
fn a_file_from_notepad_reads_the_same_in_every_encoding() {
    let text =
        format!("{VESSEL}[[crew]]\nname = \"大副\"\nmmsi = 972123456\n").replace('\n', "\r\n");
    let marked = format!("\u{FEFF}{text}");
    let utf16: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [marked.as_bytes(), &utf16, &encoding_rs::GBK.encode(&text).0] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        assert_eq!(Config::load(file.path()).unwrap().watch_settings().crew[0].name, "大副");
    }
}

#[test]
fn the_limits_of_range_and_age_have_defaults_and_zero_turns_each_off() {
    let limits = |more: &str| {
        let options = Config::parse(&format!("{VESSEL}[alarms]\n{more}")).unwrap().watch_options();
        (options.max_range.map(|range| range.0), options.max_age.map(|age| age.as_secs()))
    };
    assert_eq!(limits(""), (Some(185_200.0), Some(900)));
    assert_eq!(limits("max_range_nm = 0\nmax_age_minutes = 2"), (None, Some(120)));
    assert_eq!(limits("max_range_nm = 10\nmax_age_minutes = 0"), (Some(18_520.0), None));
    let negative = error("[alarms]\nmax_range_nm = -1");
    assert!(
        negative.starts_with("line 4, `alarms.max_range_nm`: -1 is out of range"),
        "{negative}"
    );
}

#[test]
fn a_member_of_the_crew_has_an_mmsi_a_card_or_both() {
    let crew = "[[crew]]\nname = 'Mate'\ncard = '0123456'\n\
                [[crew]]\nname = 'Cook'\nmmsi = 972123456\ncard = 7654321\n";
    let config = Config::parse(&format!("{VESSEL}{crew}")).unwrap();
    let cards = config.watch_options().crew_cards;
    let cards: Vec<_> = cards.iter().map(|it| (it.name.as_str(), it.card.get())).collect();
    assert_eq!(cards, [("Mate", 123_456), ("Cook", 7_654_321)]);
    assert_eq!(config.watch_settings().crew.len(), 1);
    assert!(config.warnings().iter().any(|warning| warning.contains("`card`")));

    for (keys, expected) in [
        ("", "line 10, `crew.mmsi`: Boy has no beacon; add `mmsi`"),
        ("card = 123456", "line 12, `crew.card`: this is already the card of Mate"),
        ("card = 972123457", "line 12, `crew.card`: a BeiDou card's ID is 1 to 16777215"),
        ("card = 5\nmpp = 'A01'", "line 13, `crew.mpp`: an MPP belongs to an `mmsi`"),
    ] {
        let error = error(&format!("{crew}[[crew]]\nname = 'Boy'\n{keys}"));
        assert!(error.starts_with(expected), "{error}");
    }
}
