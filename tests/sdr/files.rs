//! Recordings. Real audio is put back on a carrier, since no real IQ recording was found.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::{Command, Stdio};

use mobridge_modem::Band;
use mobridge_modem::SampleFormat::{F32, S16, U8};
use mobridge_protocols::{Channel, Payload};
use mobridge_sim::air::iq::{AUDIO_RATE, Air};
use mobridge_tests::{data, full, json_lines, mobridge, parse_lines};
use serde_json::Value;

use crate::{AIS_BEACON, DSC_BEACON, alerts, command, file};

fn band(rate: u32, centre_hz: u32) -> Band {
    Band::new(rate, centre_hz).unwrap()
}

fn channels(heard: &[Value]) -> Vec<&str> {
    heard.iter().map(|line| line["rx_channel"].as_str().unwrap()).collect()
}

fn sox(before: &str, input: &Path, after: &str) -> Vec<u8> {
    let mut sox = Command::new("sox");
    sox.args(before.split_whitespace()).arg(input).args(after.split_whitespace());
    let output = sox.output().unwrap();
    assert!(output.status.success(), "{sox:?}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

/// The start of a recording as a deviation, scaled so that a tenth of it exceeds `hz`.
fn deviation(wav: &Path, seconds: u32, hz: f64) -> Vec<f64> {
    let bytes = sox("", wav, &format!("-t f64 -c 1 -r {AUDIO_RATE} - gain -6 trim 0 {seconds}"));
    let audio: Vec<f64> = bytes.as_chunks().0.iter().map(|&it| f64::from_le_bytes(it)).collect();
    let mut sizes: Vec<f64> = audio.iter().map(|sample| sample.abs()).collect();
    let loud = *sizes.select_nth_unstable_by(audio.len() * 9 / 10, f64::total_cmp).1;
    audio.iter().map(|sample| sample * hz / loud).collect()
}

fn complaint(command: &mut Command) -> String {
    String::from_utf8(command.output().unwrap().stderr).unwrap()
}

#[test]
fn each_format_gives_every_channel_in_its_band_and_raises_the_alarm() {
    for (name, format, band, expected, casualty) in [
        ("cu8", U8, band(2_400_000, 161_500_000), &["ais1", "ais2", "amrd"][..], AIS_BEACON),
        ("cs16", S16, band(250_000, 156_500_000), &["dsc"], DSC_BEACON),
        ("cf32", F32, band(96_000, 162_000_000), &["ais1", "ais2"], AIS_BEACON),
        ("cs16", S16, band(48_000, 162_025_000), &["ais2"], AIS_BEACON),
    ] {
        let recording = file(alerts(band).bytes(format));
        assert_eq!(channels(&json_lines(&mut command("decode", name, band, &recording))), expected);
        let event = &json_lines(&mut command("replay", name, band, &recording))[0];
        assert_eq!((&event["state"], &event["mmsi"]), (&"active".into(), &casualty.into()));
    }
}

#[test]
fn what_sox_resamples_and_converts_is_read_alike() {
    let original = file(alerts(band(96_000, 162_000_000)).bytes(F32));
    let more = [225_001, 240_000, 960_000, 1_200_000, 1_536_000, 1_920_000, 2_560_000, 3_200_000];
    let rates =
        [288_000, 1_024_000, 2_048_000].into_iter().chain(more.into_iter().filter(|_| full()));
    let types = [("cu8", "u8"), ("cs16", "s16"), ("cs16", "wav -b 16"), ("cf32", "f32")];
    for (rate, (format, sox_type)) in rates.flat_map(|rate| types.map(|it| (rate, it))) {
        let to = format!("-t {sox_type} -r {rate} -");
        let converted = file(sox("-t f32 -c 2 -r 96000", original.path(), &to));
        let heard = json_lines(&mut command("decode", format, band(rate, 162_000_000), &converted));
        assert_eq!(channels(&heard), ["ais1", "ais2"], "{to}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn real_dsc_calls_on_a_carrier_are_read_as_from_their_audio() {
    let clips = parse_lines(&std::fs::read_to_string(data("dsc/audio.jsonl")).unwrap());
    let (band, mut in_audio, mut in_both) = (band(48_000, 156_520_000), 0, 0);
    for clip in clips.iter().step_by(if full() { 1 } else { 12 }) {
        let wav = data("dsc").join(clip["file"].as_str().unwrap());
        let deviation = deviation(&wav, 60, 3500.0);
        let mut air = Air::new(band, deviation.len() as f64 / f64::from(AUDIO_RATE));
        air.fm(Channel::Dsc.centre_hz(), 0.0, &deviation, 0.3);
        let calls = |command: &mut Command| -> BTreeSet<String> {
            let call = |line: &Value| format!("{} {} {}", line["mmsi"], line["kind"], line["eos"]);
            json_lines(command).iter().filter(|line| line["ecc_ok"] == true).map(call).collect()
        };
        let recording = file(air.bytes(U8));
        let from_iq = calls(&mut command("decode", "cu8", band, &recording));
        let from_audio = calls(mobridge().args(["decode", "--format", "dsc-audio"]).arg(wav));
        in_audio += from_audio.len();
        in_both += from_audio.intersection(&from_iq).count();
    }
    println!("{in_both} of {in_audio} calls");
    assert!(in_audio >= 4 && in_both * 100 >= in_audio * 95, "{in_both} of {in_audio}");
}

#[test]
#[ignore = "needs ../shared"]
fn real_ais_on_a_carrier_gives_frames_that_were_sent() {
    let known = std::fs::read_to_string(data("ais/long-beach-48k.expected.jsonl")).unwrap();
    let (seconds, band) = (if full() { 28 } else { 6 }, band(96_000, 162_000_000));
    let known = parse_lines(&known);
    let sent = known.iter().filter(|frame| frame["t"].as_f64().unwrap() < seconds.into()).count();
    let mut air = Air::new(band, seconds.into());
    // The audio's scale is unknown. Half of this one reads as well.
    let deviation = deviation(&data("ais/long-beach-48k.wav"), seconds, 7000.0);
    air.fm(Channel::Ais2.centre_hz(), 0.0, &deviation, 0.3);
    let recording = file(air.bytes(U8));
    let heard = json_lines(&mut command("decode", "cu8", band, &recording));
    let is_known = |line: &&Value| known.iter().any(|frame| frame["mmsi"] == line["mmsi"]);
    let right = heard.iter().filter(is_known).count();
    println!("{right} of {sent} frames");
    // The whole recording has three frames that the list lacks.
    assert!(right >= sent && heard.len() <= sent + 3, "{right} of {sent}: {heard:?}");
}

#[test]
fn a_pipe_is_read_and_a_stray_byte_at_its_end_costs_nothing() {
    let band = band(96_000, 162_000_000);
    let recording = file([alerts(band).bytes(S16), vec![7]].concat());
    let mut cat = Command::new("cat").arg(recording.path()).stdout(Stdio::piped()).spawn().unwrap();
    let heard = json_lines(command("decode", "cs16", band, "-").stdin(cat.stdout.take().unwrap()));
    assert!(cat.wait().unwrap().success());
    assert_eq!(channels(&heard), ["ais1", "ais2"]);
}

#[test]
#[ignore = "needs ../shared"]
fn a_wrong_or_missing_option_is_named() {
    let band = band(96_000, 162_000_000);
    let recording = file(alerts(band).bytes(U8));
    for (options, remedy) in [
        ("--format cu8", "give --rate HZ and --centre HZ"),
        ("--format cu8 --rate 96k --centre 160M", "hold none of the channels"),
        ("--format cu8 --rate 96k --centre 162.0", "in hertz"),
        ("--rate 96k --centre 162M", "add --format cu8"),
        ("--format cs16 --rate 96k --centre 162M", "is it cu8?"),
        ("--format cu8 --rate 250k --centre 162M", "are --rate and --centre right?"),
    ] {
        let said =
            complaint(mobridge().arg("decode").args(options.split(' ')).arg(recording.path()));
        assert!(said.contains(remedy), "{options}: {said}");
    }
    let said = complaint(&mut command("decode", "cu8", band, data("ais/denmark-shore.nmea")));
    assert!(said.contains("try --format nmea"), "{said}");
}

#[test]
fn a_recording_that_is_off_tune_says_how_to_read_it() {
    let band = band(96_000, 162_000_000);
    let mut air = Air::new(band, 1.3);
    air.error_hz = 4_900.0;
    let report = Payload::from_armoured(b"15MwlV0P00GRUEdCD@0p4OvT0<11", 0).unwrap();
    (1..=12).for_each(|slot| air.ais(Channel::Ais1, 0.1 * f64::from(slot), &report, 0.2));
    let recording = file(air.bytes(U8));
    let said = complaint(&mut command("decode", "cu8", band, &recording));
    let ppm = said.split_once("try --ppm ").expect(&said).1.trim();
    let heard = json_lines(command("decode", "cu8", band, &recording).args(["--ppm", ppm]));
    assert_eq!(heard.len(), 12, "{said}");
}

#[test]
fn noise_raises_nothing() {
    let mut noise = vec![0; 2 * 96_000 * if full() { 1800 } else { 10 }];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    let noise = file(noise);
    for centre_hz in [162_000_000, 156_500_000] {
        let events = json_lines(&mut command("replay", "cu8", band(96_000, centre_hz), &noise));
        assert_eq!(events, [] as [Value; 0]);
    }
}
