//! Real recordings, saved again by other programs.

use std::fs;
use std::path::Path;
use std::process::Command;

use mobridge_tests::{data, json_lines, mobridge};
use serde_json::Value;
use tempfile::TempDir;

use crate::{MOB, decode};

/// Runs `reader` on what `script` writes to `$OUT` from `$IN`.
fn resaved(script: &str, original: &Path, reader: impl Fn(&Path) -> Command) -> Vec<Value> {
    let folder = TempDir::new().expect("a temporary folder");
    let file = folder.path().join("记录 1.wav");
    let mut shell = Command::new("bash");
    shell.args(["-eo", "pipefail", "-c", script]).env("IN", original).env("OUT", &file);
    assert!(shell.status().expect("running bash").success(), "{script}");
    assert_ne!(fs::read(&file).ok(), fs::read(original).ok(), "{script} changed nothing");
    json_lines(&mut reader(&file))
}

#[test]
#[ignore = "needs ../shared"]
fn a_real_log_gives_the_same_however_it_is_saved() {
    let log = data("ais/gofree-merrimac.nmea");
    let clean = json_lines(&mut decode(&["--own-ship"], &log));
    assert_eq!(clean.iter().filter(|line| line["class"] == "AIS").count(), 1459);
    for filter in [
        "iconv -f UTF-8 -t UTF-16",
        "iconv -f UTF-8 -t UTF-16BE",
        "iconv -f UTF-8 -t UTF-32",
        "sed '1i 浙岱渔 AIS 记录' | sed 's/^/[12:00:00]收←/' | iconv -f UTF-8 -t GBK",
        r"sed '1s/^/\xEF\xBB\xBF/'",
        r"tr -d '\n'",
        r"tr -d '\r\n'",
        "sed 's/^/2024-01-02 15:04:05.678 /'",
        "gzip",
    ] {
        let script = format!(r#"cat "$IN" | {filter} > "$OUT""#);
        assert!(resaved(&script, &log, |file| decode(&["--own-ship"], file)) == clean, "{filter}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_real_call_gives_the_same_at_any_rate_and_sample_type() {
    let (clip, options) = (data("dsc/audio/20260715_162126.wav"), ["--format", "dsc-audio"]);
    let clean = json_lines(&mut decode(&options, &clip));
    assert_eq!(clean.iter().filter(|call| call["mmsi"] == 235_031_926).count(), 5);
    for (form, effect) in [
        ("-r 11025 -b 8", ""),
        ("-r 22050 -c 2", ""),
        ("-r 44100 -b 24", "remix 0 1"),
        ("-r 48000 -b 32", "remix 1 1v-1"),
        ("-r 96000 -e float -b 32", "vol 0.001"),
        ("-r 192000 -e float -b 64", ""),
        ("-e a-law", ""),
        ("-e u-law", ""),
    ] {
        let script = format!(r#"sox -R -V1 "$IN" {form} "$OUT" {effect}"#);
        assert_eq!(
            resaved(&script, &clip, |file| decode(&options, file)),
            clean,
            "{form} {effect}"
        );
    }
    let piped = r#"sox -V1 --ignore-length "$IN" -t wav - | cat > "$OUT""#;
    assert_eq!(resaved(piped, &clip, |file| decode(&options, file)), clean);
}

#[test]
fn a_crew_list_typed_in_notepad_names_the_casualty() {
    let folder = TempDir::new().unwrap();
    let (typed, log) = (folder.path().join("typed"), folder.path().join("log"));
    let text = "浙岱渔 设置\n[vessel]\nmmsi = \"412345678\"\n[[crew]]\nname = \"郑伟\"\nmmsi = \"972120345\"\n";
    fs::write(&typed, text).unwrap();
    fs::write(&log, MOB).unwrap();
    let replay = |config: &Path| {
        let mut command = mobridge();
        command.args(["replay", "--config"]).arg(config).arg(&log);
        command
    };
    for filter in [
        r"sed 's/$/\r/' | iconv -f UTF-8 -t GBK",
        "sed 1d | iconv -f UTF-8 -t GBK",
        r"sed 's/$/\r/' | iconv -f UTF-8 -t UTF-16",
        r"sed '1s/^/\xEF\xBB\xBF/' | tr '\n' '\r'",
    ] {
        let events = resaved(&format!(r#"cat "$IN" | {filter} > "$OUT""#), &typed, replay);
        assert_eq!(events[0]["name"], "郑伟", "{filter}");
    }
}
