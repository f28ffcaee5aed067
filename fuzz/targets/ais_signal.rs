//! AIS as IQ or as audio: any samples, then a frame with the input's fades and swerves, then a
//! good frame, which must be heard.

#![no_main]

use std::f32::consts::TAU;
use std::time::Duration;

use mobridge_fuzz::check_receptions;
use mobridge_modem::{AisAudio, Band, Combiner, IqReceiver, SampleFormat, transmit};
use mobridge_protocols::{Channel, Message, Payload, Reception};

const RATE: u32 = 48_000;
const SAMPLES_A_LEVEL: usize = 5;
/// Off the channel, as a dongle is tuned.
const OFFSET_HZ: u32 = 12_000;

/// A sample's amplitude, and its deviation in hertz.
type Signal = Vec<(f32, f32)>;

fn report(mmsi: u32) -> Payload {
    let mut report = Payload::default();
    report.push(6, 1u8).push(2, 0u8).push(30, mmsi).push(4, 14u8).push(126, 0u8);
    report
}

/// With two slots of silence before it.
fn frame(payload: &Payload) -> Signal {
    let levels = transmit::ais_levels(payload).into_iter().chain([false; 4]);
    let square = levels.flat_map(|high| [if high { 2400.0 } else { -2400.0 }; SAMPLES_A_LEVEL]);
    let square: Vec<f32> = square.collect();
    let smooth = square.windows(4).map(|some| (0.5, some.iter().sum::<f32>() / 4.0));
    std::iter::repeat_n((0.0, 0.0), 512 * SAMPLES_A_LEVEL).chain(smooth).collect()
}

/// A change is a level counted from the end, a length, a gain of any size, and a swerve.
fn spoil(signal: &mut Signal, changes: &[u8]) {
    for &[level, levels, gain, swerve] in changes.as_chunks().0 {
        let [skip, take] = [level, levels].map(|count| usize::from(count) * SAMPLES_A_LEVEL);
        for (amplitude, hz) in signal.iter_mut().rev().skip(skip).take(take) {
            *amplitude *= f32::from_bits(u32::from(gain) << 23);
            *hz += 40.0 * f32::from(swerve.cast_signed());
        }
    }
}

fn as_iq(before: &[u8], signal: &Signal) -> Vec<Reception> {
    let band = Band::new(RATE, Channel::Ais1.centre_hz() - OFFSET_HZ).unwrap();
    let (mut receiver, mut heard) = (IqReceiver::new(band, SampleFormat::F32), Vec::new());
    receiver.push(before.as_chunks::<8>().0.as_flattened(), &mut heard);
    let mut phase = 0.0;
    for (amplitude, hz) in signal {
        phase = (phase + TAU * (OFFSET_HZ as f32 + hz) / RATE as f32) % TAU;
        let parts = [phase.cos(), phase.sin()].map(|part| (amplitude * part).to_le_bytes());
        receiver.push(parts.as_flattened(), &mut heard);
    }
    receiver.finish(&mut heard);
    heard
}

fn as_audio(before: &[u8], signal: &Signal) -> Vec<Reception> {
    let (mut receiver, mut heard) = (AisAudio::new(Channel::Ais1, RATE).unwrap(), Vec::new());
    let before = before.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes));
    let audio: Vec<f32> = before.chain(signal.iter().map(|(gain, hz)| gain * hz)).collect();
    receiver.push(&audio, &mut heard);
    receiver.finish(&mut heard);
    let mut combiner = Combiner::default();
    for trace in receiver.traces(Duration::from_secs(1)) {
        combiner.push(trace, &mut heard);
    }
    heard
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [options, rest @ ..] = input else { return };
    let (changes, before) = rest.split_at(rest.len().min(4 * usize::from(options >> 3)));
    let (mut signal, good) = (frame(&report(972_123_456)), report(972_654_321));
    spoil(&mut signal, changes);
    signal.extend(frame(&good));
    let heard = if options & 1 == 1 { as_iq(before, &signal) } else { as_audio(before, &signal) };
    check_receptions(&heard);
    let good = Message::from_payload(good).unwrap();
    assert!(heard.iter().any(|reception| reception.message == good));
});
