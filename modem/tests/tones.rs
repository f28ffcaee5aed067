//! Channel 70 through the modem's public interface.

use std::f32::consts::TAU;
use std::ops::Range;

use mobridge_modem::{DscAudio, Receiver, transmit};
use mobridge_protocols::dsc::{Call, Fix, Precision, TimeOfFix, frame, symbol};
use mobridge_protocols::{Channel, Integrity, Message, Mmsi, Position, Reception};
use mobridge_sim::air::dsc::{Path, Tally};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const DEVICE: Mmsi = Mmsi(972_123_456);
const SHIP: Mmsi = Mmsi(412_345_678);
const FIX: Fix =
    Fix { position: Position { lat: 30.26, lon: 122.755 }, utc: TimeOfFix { hour: 8, minute: 30 } };
const RATE: u32 = 12_000;
const SAMPLES_PER_SLOT: usize = 100;
/// The dot pattern is as long as two slots.
const DOT_SLOTS: usize = 2;

fn alert() -> Call {
    Call::mob_alert(DEVICE, Some(FIX))
}

fn unexpanded() -> Call {
    let position = Some(Position { lat: 30.25, lon: 122.75 });
    Call { position, precision: Precision::Minute, ..alert() }
}

fn audio(call: &Call) -> Vec<f32> {
    transmit::dsc_audio(&call.to_bits(), RATE)
}

fn samples_of(slots: Range<usize>) -> Range<usize> {
    (DOT_SLOTS + slots.start) * SAMPLES_PER_SLOT..(DOT_SLOTS + slots.end) * SAMPLES_PER_SLOT
}

/// A discriminator with no carrier is louder than any call.
fn wipe(audio: &mut [f32], slots: Range<usize>) {
    let mut rng = fastrand::Rng::with_seed(slots.start as u64);
    audio[samples_of(slots)].fill_with(|| 4.0 * rng.f32() - 2.0);
}

fn with_characters(call: &Call, changes: &[(usize, u8)]) -> Vec<f32> {
    let mut bits = call.to_bits();
    for &(slot, value) in changes {
        bits[(DOT_SLOTS + slot) * 10..][..10].copy_from_slice(&symbol::bits(value));
    }
    transmit::dsc_audio(&bits, RATE)
}

fn finals_at(rate: u32, audio: &[f32]) -> Vec<(Call, Integrity)> {
    let (mut decoder, mut heard) = (DscAudio::new(rate).expect("a usual rate"), Vec::new());
    decoder.push(audio, &mut heard);
    decoder.finish(&mut heard);
    heard.iter().filter(|heard| !heard.provisional).map(parts).collect()
}

fn finals(audio: &[f32]) -> Vec<(Call, Integrity)> {
    finals_at(RATE, audio)
}

fn parts(reception: &Reception) -> (Call, Integrity) {
    let Message::Dsc(call) = &reception.message else { panic!("{reception:?}") };
    (call.clone(), reception.integrity)
}

fn clean(call: Call) -> (Call, Integrity) {
    (call, Integrity::Clean)
}

#[test]
fn a_call_is_read_at_every_usual_rate_level_and_polarity() {
    for rate in [6000, 8000, 11_025, 14_400, 22_050, 44_100, 48_000, 192_000] {
        for (gain, offset) in [(1.0, 0.0), (-1e-4, 0.0), (3e4, 0.0), (0.1, 0.5)] {
            let audio = transmit::dsc_audio(&alert().to_bits(), rate);
            let audio: Vec<f32> = audio.iter().map(|sample| sample * gain + offset).collect();
            assert_eq!(finals_at(rate, &audio), [clean(alert())], "{rate} {gain}");
        }
    }
}

#[test]
fn a_rate_that_cannot_hold_the_tones_is_refused_by_name() {
    let error = DscAudio::new(4000).unwrap_err().to_string();
    assert_eq!(error, "DSC needs audio of 6000 to 768000 samples a second, and this has 4000");
}

#[test]
fn a_sample_clock_that_is_2000_ppm_off_is_followed() {
    let call = Call::mob_closed_loop(DEVICE, SHIP, Some(FIX));
    for rate in [RATE - 24, RATE + 24] {
        assert_eq!(finals_at(rate, &audio(&call)), [clean(call.clone())]);
    }
}

#[test]
fn either_tone_may_be_ten_decibels_the_weaker() {
    for weak in [false, true] {
        let (bits, mut audio) = (alert().to_bits(), audio(&alert()));
        for (samples, _) in audio.chunks_mut(10).zip(bits).filter(|(_, bit)| *bit == weak) {
            samples.iter_mut().for_each(|sample| *sample *= 0.316);
        }
        assert_eq!(finals(&audio), [clean(alert())]);
    }
}

#[test]
fn an_alert_is_given_within_two_bits_of_its_end_and_again_with_its_expansion() {
    let stream = transmit::pack(&transmit::dsc_samples(&alert()));
    let (call, expansion) = stream.split_at((540 + 2) * 12 / 8);
    let (mut receiver, mut heard) = (Receiver::new(Channel::Dsc), Vec::new());
    receiver.push(call, &mut heard);
    assert_eq!(heard.iter().map(parts).collect::<Vec<_>>(), [clean(unexpanded())]);
    assert!(heard[0].provisional && receiver.is_busy());

    receiver.push(&[expansion, &[0; 3]].concat(), &mut heard);
    assert_eq!(heard[1..], [Reception::clean(Message::Dsc(alert()), Some(Channel::Dsc))]);
    assert!(!receiver.is_busy());
}

#[test]
fn five_alerts_without_a_gap_are_five_and_the_last_has_the_expansion() {
    let bits = [unexpanded().to_bits().repeat(4), alert().to_bits()].concat();
    let mut expected = vec![clean(unexpanded()); 4];
    expected.push(clean(alert()));
    assert_eq!(finals(&transmit::dsc_audio(&bits, RATE)), expected);
}

#[test]
fn the_longest_call_and_the_longest_expansion_are_read() {
    let mut dial = vec![123, 0, 41, 21, 0, 0, 100, 41, 23, 45, 67, 80, 101, 126, 90, 0, 26, 106];
    dial.extend([0, 86, 58, 2, 34, 56, 78, 90, 117]);
    dial.push(symbol::ecc(&dial));
    dial.insert(0, 123);
    let heard = finals(&transmit::dsc_audio(&frame::bits(&dial, &[]), RATE));
    assert_eq!(heard[0].0.number.as_deref(), Some("0086580234567890"));

    let mut call = alert();
    let mut items = vec![101, 2, 14, 0, 102, 1, 23, 103, 9, 0, 106, 0, 12, 104];
    items.extend((11..21).chain([105]).chain([10; 12]).chain([127]));
    items.push(symbol::ecc(&items));
    assert!(call.expand(&items));
    assert_eq!(finals(&audio(&call)), [clean(call)]);
}

#[test]
fn a_crash_of_noise_anywhere_that_spares_one_copy_costs_nothing() {
    for first in 0..66 {
        let mut audio = audio(&alert());
        wipe(&mut audio, first..first + 4);
        assert_eq!(finals(&audio), [clean(alert())], "from slot {first}");
    }
}

#[test]
fn three_phasing_characters_are_enough() {
    for kept in [[0, 1, 2], [10, 13, 15], [1, 7, 15], [4, 8, 9]] {
        let mut audio = audio(&alert());
        for (slot, _) in frame::phasing().filter(|(slot, _)| !kept.contains(slot)) {
            wipe(&mut audio, slot..slot + 1);
        }
        assert_eq!(finals(&audio), [clean(alert())], "{kept:?}");
    }
}

#[test]
fn a_recording_may_begin_late_in_the_phasing() {
    assert_eq!(finals(&audio(&alert())[samples_of(9..9).start..]), [clean(alert())]);
}

#[test]
fn the_ecc_chooses_between_valid_copies_that_differ() {
    assert_eq!(finals(&with_characters(&alert(), &[(20, 54)])), [clean(alert())]);
}

#[test]
fn a_symbol_lost_in_both_copies_is_solved_and_marked() {
    for dx in (16..44).step_by(2) {
        let mut audio = audio(&alert());
        wipe(&mut audio, dx..dx + 6);
        assert_eq!(finals(&audio), [(alert(), Integrity::Repaired)], "slot {dx}");
    }
}

#[test]
fn an_addressed_call_needs_only_one_of_its_format_specifiers() {
    let call = Call::mob_closed_loop(DEVICE, SHIP, None);
    for dx in [12, 14] {
        let mut audio = audio(&call);
        wipe(&mut audio, dx..dx + 6);
        assert_eq!(finals(&audio), [clean(call.clone())], "slot {dx}");
    }
}

#[test]
fn an_alert_with_one_format_specifier_is_given_but_not_as_clean() {
    let mut audio = audio(&alert());
    wipe(&mut audio, 12..18);
    assert_eq!(finals(&audio), [(alert(), Integrity::Repaired)]);
}

#[test]
fn an_alert_with_a_wrong_ecc_is_never_clean_and_gives_no_position() {
    let heard = finals(&with_characters(&alert(), &[(30, 7), (35, 7)]));
    let [(call, Integrity::Repaired)] = &heard[..] else { panic!("{heard:?}") };
    assert_eq!((call.mmsi, call.position, call.ecc_ok), (DEVICE, None, Some(false)));
}

#[test]
fn an_alert_that_fades_still_names_the_casualty_and_does_not_swallow_the_next_call() {
    let test = Call::test(SHIP, SHIP);
    let mut audio = audio(&alert());
    audio.truncate(samples_of(0..34).end);
    audio.extend(self::audio(&test));
    let faded =
        Call { comms: None, eos: None, ecc_ok: Some(false), ..Call::mob_alert(DEVICE, None) };
    assert_eq!(finals(&audio), [(faded, Integrity::Repaired), clean(test)]);
}

#[test]
fn dots_in_place_of_the_last_characters_are_not_taken_for_the_eos_that_they_resemble() {
    let mut bits = unexpanded().to_bits();
    bits.truncate(bits.len() - 40);
    bits.extend([true, false].repeat(40));
    assert_eq!(finals(&transmit::dsc_audio(&bits, RATE)), [clean(unexpanded())]);
}

#[test]
fn a_lost_expansion_costs_only_precision() {
    let mut audio = audio(&alert());
    wipe(&mut audio, 54..66);
    assert_eq!(finals(&audio), [clean(unexpanded())]);
}

#[test]
fn an_expansion_whose_first_symbols_happen_to_cancel_out_is_read_to_its_end() {
    let mut call = Call::mob_closed_loop(DEVICE, SHIP, Some(FIX));
    assert_eq!(symbol::ecc(&[100, 15, 55, 2, 94]), 0);
    assert!(call.expand(&[100, 15, 55, 2, 94, 117, 117]));
    assert_eq!(finals(&audio(&call)), [clean(call)]);
}

#[test]
fn a_gap_ends_the_wait_for_an_expansion() {
    let stream = transmit::pack(&transmit::dsc_samples(&alert()));
    let (before, after) = stream.split_at(600 * 12 / 8);
    let (mut receiver, mut heard) = (Receiver::new(Channel::Dsc), Vec::new());
    receiver.push(before, &mut heard);
    receiver.gap(&mut heard);
    receiver.push(after, &mut heard);
    receiver.finish(&mut heard);
    assert_eq!(heard.iter().map(parts).collect::<Vec<_>>(), vec![clean(unexpanded()); 2]);
}

#[test]
fn samples_that_are_no_numbers_do_not_deafen_the_decoder() {
    let junk = [f32::NAN, f32::INFINITY, f32::MAX, f32::MIN, 1e-42, 0.0].repeat(100);
    assert_eq!(finals(&[junk, vec![0.0; 2000], audio(&alert())].concat()), [clean(alert())]);
}

#[test]
fn noise_dots_and_a_steady_tone_are_no_call() {
    let mut rng = fastrand::Rng::with_seed(70);
    let random: Vec<bool> = (0..60 * 1200).map(|_| rng.bool()).collect();
    for bits in [random, [true, false].repeat(2000), vec![true; 4000]] {
        assert_eq!(finals(&transmit::dsc_audio(&bits, RATE)), []);
    }
    assert_eq!(finals(&(0..60 * RATE).map(|_| rng.f32() - 0.5).collect::<Vec<_>>()), []);
}

#[test]
fn a_strong_alert_is_always_clean() {
    for path in [Path::Chip, Path::Audio] {
        let tally = Tally::of(path, 20.0, 50, 1, 1);
        assert_eq!((tally.clean, tally.repaired), (50, 0), "{path:?}: {tally:?}");
    }
}

#[test]
fn weak_alerts_raise_the_alarm_and_none_is_misread() {
    for (path, level, least) in [
        (Path::Chip, 12.0, 10),
        (Path::Chip, 14.0, 45),
        (Path::Audio, 15.0, 40),
        (Path::Sdr, 12.0, 40),
        (Path::ChipInWaves, 25.0, 30),
    ] {
        let tally = Tally::of(path, level, 50, 1, 2);
        assert!(tally.clean + tally.confirmed >= least, "{path:?} at {level}: {tally:?}");
        assert_eq!((tally.wrong_believed, tally.wrong_repaired), (0, 0), "{path:?} at {level}");
    }
}

#[test]
fn a_repeat_makes_up_what_each_transmission_lacks() {
    let damaged = |call: &Call, dx: usize| {
        let mut audio = audio(call);
        wipe(&mut audio, dx..dx + 6);
        audio
    };
    let heard = finals(&[damaged(&alert(), 36), damaged(&alert(), 20)].concat());
    assert_eq!(heard, [(alert(), Integrity::Repaired), (alert(), Integrity::Confirmed)]);

    let stranger = Call::mob_alert(Mmsi(972_987_001), Some(FIX));
    let heard = finals(&[damaged(&alert(), 36), damaged(&stranger, 20)].concat());
    assert_eq!(heard[1], (stranger, Integrity::Repaired));
}

#[test]
fn a_wave_over_the_position_leaves_an_alarm_without_one() {
    let mut audio = audio(&alert());
    wipe(&mut audio, 32..42);
    let heard = finals(&audio);
    let [(call, Integrity::Confirmed)] = &heard[..] else { panic!("{heard:?}") };
    assert_eq!((call.mmsi, call.nature, call.position), (DEVICE, Some(110), None));
}

#[test]
fn a_wave_over_the_identity_raises_no_alarm() {
    let mut audio = audio(&alert());
    wipe(&mut audio, 18..28);
    assert_eq!(finals(&audio), []);
}

#[test]
fn a_transmitter_whose_phase_jumps_between_bits_is_read() {
    let mut rng = fastrand::Rng::with_seed(1);
    let tone = |bit: bool| {
        let (hz, phase) = (if bit { 1300.0 } else { 2100.0 }, rng.f32());
        (0..10).map(move |n| (TAU * (phase + hz * n as f32 / RATE as f32)).sin())
    };
    let audio: Vec<f32> = alert().to_bits().into_iter().flat_map(tone).collect();
    assert_eq!(finals(&audio).first().map(|(call, _)| call), Some(&alert()));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(70), cases: 48, failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn neither_noise_before_a_call_nor_the_size_of_reads_matters(
        noise in prop::collection::vec(any::<u8>(), 0..400), delay in 0..12usize, size in 1..70usize,
    ) {
        let samples = [vec![false; delay], transmit::dsc_samples(&alert())].concat();
        let (mut receiver, mut heard) = (Receiver::new(Channel::Dsc), Vec::new());
        for bytes in [noise, transmit::pack(&samples)].concat().chunks(size) {
            receiver.push(bytes, &mut heard);
        }
        receiver.finish(&mut heard);
        let heard: Vec<_> = heard.iter().map(|heard| (parts(heard), heard.provisional)).collect();
        prop_assert_eq!(heard, [(clean(unexpanded()), true), (clean(alert()), false)]);
    }
}
