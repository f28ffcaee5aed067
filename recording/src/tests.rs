//! Tests that files saved in many ways read the same as clean ones.

use std::io::Write;
use std::time::Duration;

use flate2::write::GzEncoder;
use mobridge_model::input::Input;
use mobridge_modem::transmit;
use mobridge_protocols::dsc::{Call, Kind};
use mobridge_protocols::{Message, Mmsi, Payload};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tempfile::TempDir;

use super::*;

const LOG: &str = "\
$GPGLL,2954.000,N,12254.000,E*61
!AIVDM,1,1,,A,1>O5Q6NP008jUo0A6v800?wAP000,0*22
$CDDSC,12,9721234560,12,10,26,0301512245,0830,,,S,E*6B
$CDDSE,1,1,A,9721234560,00,12345678*17
";

/// A request from 412345678 at 31°16'55"N 121°10'21"E.
const FRAME: &str = "E4F74E43C43428FE2225E0C000000012D6871893E54E000007EA03040D0607\
                     0000000000000000000000000000000000000000";

/// Reads files with these contents. Returns the records, and the summary or error without the
/// folder.
fn read_as(format: Format, contents: &[&[u8]]) -> (Vec<Record>, String) {
    let folder = TempDir::new().unwrap();
    let write = |(index, bytes)| {
        let path = folder.path().join(format!("file{index}"));
        std::fs::write(&path, bytes).unwrap();
        path
    };
    let source = Source {
        format,
        channel: Vec::new(),
        tuning: Tuning::default(),
        files: (1..).zip(contents).map(write).collect(),
    };
    let mut records = Vec::new();
    let result = source.read_items(|item| {
        if let Item::Record(record) = item {
            records.push(record);
        }
        Ok(())
    });
    let output = result.map_or_else(|error| format!("error: {error:#}"), |all| all.to_string());
    (records, output.replace(&format!("{}/", folder.path().display()), ""))
}

fn inputs(bytes: &[u8]) -> Vec<Input> {
    read_as(Format::Nmea, &[bytes]).0.into_iter().map(|record| record.input).collect()
}

fn senders(records: &[Record]) -> Vec<u32> {
    let sender = |record: &Record| match &record.input {
        Input::Heard(heard) if !heard.reception.provisional => {
            Some(heard.reception.message.mmsi().0)
        }
        _ => None,
    };
    records.iter().filter_map(sender).collect()
}

/// Rewrites each line of `text` by `form`, in which `{}` stands for the line.
fn format_lines(text: &str, form: &str) -> String {
    text.lines().map(|line| form.replace("{}", line)).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// `text` in the encodings, line ends and wrappings that editors and loggers produce.
fn saved_variants(text: &str) -> Vec<Vec<u8>> {
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let titled = format!("浙岱渔 接收记录!\r\n{}", format_lines(text, "[15:04:05.123]收← {}\r\n"));
    vec![
        format!("\u{FEFF}{text}\u{1A}").into(),
        format_lines(text, "{}\r").into(),
        format_lines(text, "{}\r\r\n").into(),
        format_lines(text, "\u{FEFF}  {} \n\n").into(),
        format_lines(text, "2024-01-02T15:04:05Z {}\n").into(),
        format_lines(text, "1704207845,\"{}\"\n").into(),
        text.trim_end().into(),
        utf16(&format!("\u{FEFF}{titled}"), u16::to_le_bytes),
        utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        encoding_rs::GBK.encode(&titled).0.into(),
        [&[0; 500], text.as_bytes()].concat(),
        gzip(text.as_bytes()),
    ]
}

fn beacon_bits(mmsi: u32, after_bits: usize) -> Vec<u8> {
    let mut payload = Payload::default();
    payload.push(6, 1u8).push(2, 0u8).push(30, mmsi).push(4, 14u8).push(126, 0u8);
    let levels = transmit::ais_levels(&payload);
    transmit::pack(&[vec![false; after_bits], levels, vec![false; 100]].concat())
}

fn alert() -> Call {
    let Input::Heard(heard) = inputs(LOG.as_bytes()).remove(3) else { panic!() };
    let Message::Dsc(call) = heard.reception.message else { panic!() };
    assert_eq!((call.mmsi, call.kind), (Mmsi(972_123_456), Kind::DistressAlert));
    call
}

#[test]
fn a_log_gives_the_same_however_it_was_saved() {
    let clean = inputs(LOG.as_bytes());
    assert_eq!(clean.len(), 4);
    for bytes in saved_variants(LOG).into_iter().chain([LOG.replace('\n', "").into()]) {
        assert_eq!(inputs(&bytes), clean, "{}", bytes.escape_ascii());
    }
}

#[test]
fn rescue_frames_are_read_however_they_were_saved_and_only_whole() {
    let bytes: Vec<_> = (0..FRAME.len()).step_by(2).map(|at| &FRAME[at..at + 2]).collect();
    let clean = rescue_line::parse(FRAME.as_bytes()).unwrap();
    assert_eq!(clean.mmsi, Some(Mmsi(412_345_678)));
    for form in
        [FRAME.into(), format!("0x{}", FRAME.to_lowercase()), bytes.join(" "), bytes.join("-")]
    {
        assert_eq!(rescue_line::parse(format!("05:06:07 {form}").as_bytes()).as_ref(), Ok(&clean));
        for saved in saved_variants(&format!("{form}\n{form}\n")) {
            let output = read_as(Format::Rescue, &[&saved]).1;
            assert!(
                output.starts_with("2 messages (2 rescue)"),
                "{}: {output}",
                saved.escape_ascii()
            );
        }
        for damaged in [format!("{form}00"), format!("05:06:07 {}", &form[..form.len() - 2])] {
            assert!(rescue_line::parse(damaged.as_bytes()).is_err(), "{damaged}");
        }
    }
}

#[test]
fn the_summary_counts_by_reason_and_says_where_to_look() {
    let log = format!("Title\r\n\r\n{LOG}{}", "$GPRMC,1*00\n".repeat(2));
    assert_eq!(
        read_as(Format::Nmea, &[LOG.as_bytes(), log.as_bytes(), b""]).1,
        "4 messages (2 AIS, 2 DSC) and 2 own-ship fixes in 12 lines\n\
         skipped 1: not an NMEA sentence (first at line 1 of file2)\n\
         skipped 2: wrong checksum (first at line 7 of file2)\n\
         file3 is empty"
    );
}

#[test]
fn a_gzipped_log_cut_short_is_read_as_far_as_it_goes() {
    let packed = gzip(LOG.as_bytes());
    let (records, output) = read_as(Format::Nmea, &[&packed[..packed.len() - 70]]);
    assert_eq!(senders(&records), [972_120_345]);
    assert!(output.ends_with("file1 is cut short, and was read as far as it goes"), "{output}");
}

#[test]
fn a_loggers_stamps_give_each_record_its_time_across_files() {
    let beacon = LOG.lines().nth(1).unwrap();
    let log = |time| format!("2024-01-02 {time} {beacon}\n").into_bytes();
    let (records, _) = read_as(Format::Nmea, &[&log("15:04:05"), &log("15:16:05")]);
    assert_eq!(records[1].at, Some(Duration::from_secs(720)));
    assert_eq!(records[1].utc, "2024-01-02T15:16:05Z".parse().ok());
}

#[test]
fn simultaneous_channels_come_in_the_order_of_time() {
    let one = [beacon_bits(970_000_001, 100), beacon_bits(970_000_003, 19_200)].concat();
    let (records, _) = read_as(Format::AisBits, &[&one, &beacon_bits(970_000_002, 9600)]);
    assert_eq!(senders(&records), [970_000_001, 970_000_002, 970_000_003]);
    let seconds: Vec<_> = records.iter().map(|record| record.at.unwrap().as_secs()).collect();
    assert_eq!(seconds, [0, 1, 2]);
}

#[test]
fn a_call_on_either_side_of_a_stereo_recording_or_on_both_is_given_once() {
    let audio = transmit::dsc_audio(&alert().to_bits(), 8000);
    for gains in [[1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [1.0, -1.0]] {
        let samples = audio.iter().flat_map(|sample| gains.map(|gain: f32| sample * gain));
        let samples: Vec<u8> = samples.flat_map(f32::to_le_bytes).collect();
        let (records, _) = read_as(Format::DscAudio, &[&wav::tests::file(3, 2, 32, &samples)]);
        assert_eq!(senders(&records), [972_123_456], "{gains:?}");
    }
}

#[test]
fn a_file_in_another_format_is_refused_with_the_right_one() {
    let files = [
        (Format::Nmea, LOG.into()),
        (Format::Rescue, FRAME.into()),
        (Format::AisBits, beacon_bits(970_000_001, 100)),
        (Format::DscBits, transmit::pack(&transmit::dsc_samples(&alert()))),
        (Format::DscAudio, wav::tests::file(1, 1, 16, &[0; 100])),
    ];
    for (right, bytes) in &files {
        for (named, _) in &files {
            let output = read_as(*named, &[bytes]).1;
            assert_eq!(
                output.ends_with(&format!("try --format {right}")),
                named != right,
                "{output}"
            );
        }
    }
    assert!(read_as(Format::DscAudio, &[b"fLaC"]).1.contains("convert it to WAV"));
    assert!(read_as(Format::Nmea, &[b"hello"]).1.ends_with("is --format right?"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), cases: 64, ..Default::default()
    })]

    #[test]
    fn a_log_is_read_behind_any_rubbish(rubbish in prop::collection::vec(any::<u8>(), 0..20_000)) {
        let log = [b" ", &rubbish[..], b"\n", LOG.as_bytes()].concat();
        prop_assert_eq!(inputs(&log), inputs(LOG.as_bytes()));
    }
}
