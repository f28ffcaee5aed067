//! `mobridge decode` in a pipeline and on a terminal.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use mobridge_protocols::nmea::sentence;
use mobridge_tests::{PATIENCE, data, full, parse_lines};

use crate::{MOB, decode, pseudo_terminal};

fn piped(mut command: Command) -> Child {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command.spawn().expect("starting mobridge")
}

fn text(bytes: &[u8]) -> &str {
    str::from_utf8(bytes).expect("UTF-8")
}

fn peak_kilobytes(child: &Child) -> u64 {
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).expect("its status");
    let peak = status.split_whitespace().skip_while(|&word| word != "VmHWM:").nth(1);
    peak.and_then(|peak| peak.parse().ok()).expect("VmHWM")
}

#[test]
#[ignore = "needs ../shared"]
fn every_repeat_is_printed_and_the_summary_goes_to_standard_error() {
    let output = decode(&[], data("ais/guernsey.nmea")).output().unwrap();
    let messages = parse_lines(text(&output.stdout));
    // The log has 18,124 AIS sentences, and 722 of them are halves.
    assert_eq!(messages.len(), 18_124 - 722 / 2);
    assert_eq!(messages.iter().filter(|message| message["mmsi"] == 970_000_099).count(), 8);
    let summary = text(&output.stderr);
    assert!(summary.starts_with("17763 messages (17763 AIS)"), "{summary}");
    assert!(summary.contains("wrong checksum (first at line 3080 of"), "{summary}");
    assert!(output.status.success() && !summary.contains('\r'));
}

#[test]
#[ignore = "needs ../shared"]
fn a_closed_pipe_ends_it_quietly_and_a_full_disk_does_not() {
    let mut child = piped(decode(&[], data("ais/guernsey.nmea")));
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), text(&output.stderr)), (Some(0), ""));

    let full_disk = File::create("/dev/full").unwrap();
    let output = decode(&[], data("ais/guernsey.nmea")).stdout(full_disk).output().unwrap();
    assert!(!output.status.success() && text(&output.stderr).contains("No space left"));
}

#[test]
#[ignore = "needs ../shared"]
fn a_wrong_name_is_found_before_any_output() {
    let output = decode(&[], data("ais/guernsey.nmea")).arg("missing.log").output().unwrap();
    assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0));
    assert!(text(&output.stderr).contains("cannot read missing.log"));
}

#[test]
fn a_live_pipe_gives_each_message_without_waiting_for_the_next() {
    let mut child = piped(decode(&[], "-"));
    let (sender, lines) = mpsc::channel();
    let output = BufReader::new(child.stdout.take().unwrap());
    std::thread::spawn(move || output.lines().try_for_each(|line| sender.send(line.unwrap())));
    let call = sentence::build("$CDDSC,12,9721234560,12,10,26,0301512245,0830,,,S,E");
    for (sent, mmsi) in
        [(MOB, "972120345"), (&call, "972123456"), (MOB.trim_ascii_end(), "972120345")]
    {
        child.stdin.as_ref().unwrap().write_all(sent).unwrap();
        assert!(lines.recv_timeout(PATIENCE).unwrap().contains(mmsi));
    }
    assert!(child.wait().unwrap().success());
    assert_eq!(lines.iter().count(), 0);
}

#[test]
fn a_gigabyte_with_no_newline_costs_constant_memory() {
    let megabytes = if full() { 1024 } else { 64 };
    let child = piped(decode(&[], "-"));
    let write = |bytes: &[u8]| child.stdin.as_ref().unwrap().write_all(bytes).unwrap();
    let megabyte = vec![b'A'; 1 << 20];
    write(&megabyte);
    let before = peak_kilobytes(&child);
    (1..megabytes).for_each(|_| write(&megabyte));
    let after = peak_kilobytes(&child);
    assert!(after < before + 1024, "from {before} to {after} kB");
    write(MOB);
    let output = child.wait_with_output().unwrap();
    assert_eq!(parse_lines(text(&output.stdout))[0]["mmsi"], 972_120_345);
    assert!(text(&output.stderr).contains("skipped 1: line too long"));
}

#[test]
fn a_terminal_shows_progress_and_erases_it_before_the_summary() {
    let (mut screen, name) = pseudo_terminal();
    let terminal = File::options().write(true).open(name).unwrap();
    let mut command = decode(&[], "-");
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(terminal).spawn().unwrap();
    drop(command);
    child.stdin.as_ref().unwrap().write_all(MOB).unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    // Progress begins after half a second of reading.
    std::thread::sleep(Duration::from_millis(600));
    child.stdin.as_ref().unwrap().write_all(MOB).unwrap();
    assert!(child.wait().unwrap().success());
    let mut shown = Vec::new();
    // A terminal's end is an error, not an empty read.
    let _ = screen.read_to_end(&mut shown);
    let (progress, summary) = text(&shown).rsplit_once("\r\x1b[K").unwrap();
    assert!(progress.contains("MB read, messages: "), "{progress:?}");
    assert_eq!(summary.trim_end(), "2 messages (2 AIS) in 2 lines");
}
