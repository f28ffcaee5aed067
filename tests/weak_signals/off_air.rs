//! Two real transmitters, recorded off Ouessant, as the stronger frame in a collision.

use std::collections::BTreeSet;
use std::fs;

use mobridge_modem::{Band, IqReceiver, SampleFormat};
use mobridge_protocols::{Channel, Payload};
use mobridge_sim::air::iq::Air;
use mobridge_tests::data;

const RATE: u32 = 31_250;
const BEACON: u32 = 972_120_345;

fn floats(bytes: &[u8]) -> Vec<f32> {
    bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect()
}

/// Who is heard when each of a beacon's eight copies is `db` below the recorded frame.
fn heard_beneath(frame: &[f32], db: f64) -> BTreeSet<u32> {
    /// The frame's amplitude, far above the model's own noise.
    const AMPLITUDE: f32 = 10.0;
    /// Milliseconds by which the frame is later than each copy.
    const LATE_MS: [f64; 8] = [-2.0, 5.0, -6.0, 0.0, -4.0, 3.0, -1.0, -3.0];
    let copy_s = |copy: usize| 0.2 + 2.0 * copy as f64;
    let band = Band::new(RATE, Channel::Ais1.centre_hz()).unwrap();
    let mut air = Air::new(band, 14.6);
    air.error_hz = 300.0;
    let report = Payload::from_armoured(b"1>O5Q6NP008jUo0A6v800?wAP000", 0).unwrap();
    let amplitude = f64::from(AMPLITUDE) / 10_f64.powf(db / 20.0);
    for copy in 0..LATE_MS.len() {
        air.ais(Channel::Ais1, copy_s(copy), &report, amplitude);
    }

    let middle = &frame[400..1400];
    let size = (2.0 * middle.iter().map(|x| x * x).sum::<f32>() / middle.len() as f32).sqrt();
    let mut parts = floats(&air.bytes(SampleFormat::F32));
    for (copy, late_ms) in LATE_MS.into_iter().enumerate() {
        let first = 2 * ((copy_s(copy) + late_ms / 1000.0) * f64::from(RATE)) as usize;
        for (part, recorded) in parts[first..].iter_mut().zip(frame) {
            *part += recorded * AMPLITUDE / size;
        }
    }
    let bytes: Vec<u8> = parts.into_iter().flat_map(f32::to_le_bytes).collect();
    let (mut receiver, mut heard) = (IqReceiver::new(band, SampleFormat::F32), Vec::new());
    receiver.push(&bytes, &mut heard);
    receiver.finish(&mut heard);
    heard.iter().map(|reception| reception.message.mmsi().0).collect()
}

/// The recordings' own noise is 15 and 23 dB below their frames, and sets the limit.
#[test]
#[ignore = "needs ../shared"]
fn a_beacon_is_heard_though_every_copy_lies_beneath_one() {
    for (name, ship, db) in [("ouessant-1", 305_323_000, 15.0), ("ouessant-2", 357_842_000, 23.0)] {
        let frame = floats(&fs::read(data(&format!("ais/{name}.cf32"))).unwrap());
        assert_eq!(heard_beneath(&frame, db), [ship, BEACON].into(), "{name}");
    }
}
