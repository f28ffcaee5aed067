//! An SDR's stream through the modem's public interface.
#![allow(clippy::unwrap_used)]

use mobridge_modem::SampleFormat::{self, F32, S16, U8};
use mobridge_modem::{Band, IqReceiver};
use mobridge_protocols::dsc::Call;
use mobridge_protocols::{Channel, Message, Mmsi, Payload, Reception};
use mobridge_sim::air::iq::{AUDIO_RATE, Air};

fn report() -> Payload {
    Payload::from_armoured(b"1>O5Q6NP008jUo0A6v800?wAP000", 0).unwrap()
}

fn report_on(channel: Channel) -> Reception {
    Reception::clean(Message::from_payload(report()).unwrap(), Some(channel))
}

fn listen(band: Band, format: SampleFormat, bytes: &[u8], piece: usize) -> Vec<Reception> {
    let (mut receiver, mut heard) = (IqReceiver::new(band, format), Vec::new());
    bytes.chunks(piece).for_each(|bytes| receiver.push(bytes, &mut heard));
    receiver.finish(&mut heard);
    heard.retain(|reception| !reception.provisional);
    heard
}

#[test]
fn every_channel_in_the_band_is_heard_at_every_usual_rate_however_the_stream_is_cut() {
    let bands = [
        (48_000, 161_975_000, 1),
        (96_000, 162_000_000, 2),
        (250_000, 162_025_000, 2),
        (288_000, 162_000_000, 2),
        (1_024_000, 160_800_000, 1),
        (1_536_000, 161_500_000, 3),
        (2_048_000, 161_500_000, 3),
        (2_400_000, 161_462_500, 3),
        (3_200_000, 162_000_000, 3),
    ];
    let ways = [(U8, 1001), (S16, usize::MAX), (F32, 7)].into_iter().cycle();
    for ((rate, centre_hz, channels), (format, piece)) in bands.into_iter().zip(ways) {
        let band = Band::new(rate, centre_hz).unwrap();
        // The last burst ends with the recording.
        let mut air = Air::new(band, 0.02 + 0.03 * f64::from(channels) - 0.004);
        for (slot, channel) in (0..).zip(band.channels()) {
            air.ais(channel, 0.02 + 0.03 * f64::from(slot), &report(), 0.1);
        }
        let sent: Vec<_> = band.channels().map(report_on).collect();
        assert_eq!(sent.len(), channels as usize, "{band:?}");
        assert_eq!(listen(band, format, &air.bytes(format), piece), sent, "{band:?}");
    }
}

#[test]
fn one_wide_stream_gives_all_four_channels_at_once() {
    let band = Band::new(6_000_000, 159_300_000).unwrap();
    let (mut air, call) = (Air::new(band, 0.47), Call::mob_alert(Mmsi(972_123_456), None));
    air.dsc(0.01, &call, 0.1);
    for (slot, channel) in (1..).zip(&Channel::ALL[..3]) {
        air.ais(*channel, 0.01 * f64::from(slot), &report(), 0.1);
    }
    let mut sent: Vec<_> = Channel::ALL[..3].iter().copied().map(report_on).collect();
    sent.push(Reception::clean(Message::Dsc(call), Some(Channel::Dsc)));
    assert_eq!(listen(band, U8, &air.bytes(U8), 65_536), sent);
}

#[test]
fn dsc_is_read_two_and_a_half_kilohertz_off_tune() {
    for error_hz in [-2_500.0, 2_500.0] {
        let band = Band::new(48_000, 156_520_000).unwrap();
        let (mut air, call) = (Air::new(band, 0.6), Call::mob_alert(Mmsi(972_123_456), None));
        air.error_hz = error_hz;
        air.dsc(0.1, &call, 0.1);
        let heard = listen(band, U8, &air.bytes(U8), 4096);
        assert_eq!(heard, [Reception::clean(Message::Dsc(call), Some(Channel::Dsc))]);
    }
}

#[test]
fn a_spike_in_the_channel_that_is_stronger_than_the_signal_is_removed() {
    let band = Band::new(240_000, Channel::Ais1.centre_hz()).unwrap();
    let mut air = Air::new(band, 0.2);
    air.ais(Channel::Ais1, 0.1, &report(), 0.03);
    assert_eq!(listen(band, U8, &air.bytes(U8), 4096), [report_on(Channel::Ais1)]);
}

#[test]
fn a_strong_burst_leaves_no_spike_to_hide_the_next() {
    let band = Band::new(240_000, Channel::Ais1.centre_hz()).unwrap();
    for amplitude in [30.0, 1e9] {
        let mut air = Air::new(band, 0.3);
        air.fm(Channel::Ais1.centre_hz(), 0.1, &[10.0; 2500], amplitude);
        air.ais(Channel::Ais1, 0.2, &report(), 0.03);
        assert_eq!(listen(band, F32, &air.bytes(F32), 4096), [report_on(Channel::Ais1)]);
    }
}

#[test]
fn speech_on_the_next_channel_may_be_60_db_the_stronger() {
    let band = Band::new(960_000, 161_900_000).unwrap();
    let mut air = Air::new(band, 0.1);
    let tone = |n| 3000.0 * (6283.0 * f64::from(n) / f64::from(AUDIO_RATE)).sin();
    air.fm(161_950_000, 0.0, &(0..AUDIO_RATE).map(tone).collect::<Vec<_>>(), 30.0);
    air.ais(Channel::Ais1, 0.05, &report(), 0.03);
    assert_eq!(listen(band, F32, &air.bytes(F32), 4096), [report_on(Channel::Ais1)]);
}

/// As heard by a receiver whose Q is 2% too large, which mirrors its band 40 dB down.
fn listen_askew(band: Band, air: &Air) -> Vec<Reception> {
    let bytes = air.bytes(F32);
    let parts = bytes.as_chunks().0.iter().zip([1.0, 1.02].into_iter().cycle());
    let skew = |(part, gain): (&[u8; 4], f32)| (gain * f32::from_le_bytes(*part)).to_le_bytes();
    listen(band, F32, &parts.flat_map(skew).collect::<Vec<_>>(), 4096)
}

#[test]
fn a_strong_frame_is_not_heard_again_in_its_mirror_image() {
    let band = Band::new(96_000, 162_000_000).unwrap();
    let ship = Payload::from_armoured(b"15MwlV0P00GRUEdCD@0p4OvT0<11", 0).unwrap();
    // From an image that is lost in the noise, through one that needs repair, to a clean one.
    for amplitude in (-8..16).map(|step| 1.2_f64.powi(step)) {
        for (channel, payload) in [(Channel::Ais1, report()), (Channel::Ais2, ship.clone())] {
            let mut air = Air::new(band, 0.3);
            air.ais(channel, 0.1, &payload, amplitude);
            let sent = Reception::clean(Message::from_payload(payload).unwrap(), Some(channel));
            assert_eq!(listen_askew(band, &air), [sent], "{amplitude}");
        }
    }
}

#[test]
fn a_faint_beacon_is_heard_beside_a_strong_ship_on_the_other_channel() {
    let band = Band::new(96_000, 162_000_000).unwrap();
    let ship = Payload::from_armoured(b"15MwlV0P00GRUEdCD@0p4OvT0<11", 0).unwrap();
    let mut air = Air::new(band, 0.3);
    air.ais(Channel::Ais1, 0.1, &ship, 1.0);
    air.ais(Channel::Ais2, 0.1, &report(), 0.05);
    let ship = Reception::clean(Message::from_payload(ship).unwrap(), Some(Channel::Ais1));
    assert_eq!(listen_askew(band, &air), [ship, report_on(Channel::Ais2)]);
}

#[test]
fn a_crystal_that_is_off_is_measured_and_then_corrected() {
    for ppm in [-35.0, 20.0] {
        let band = Band::new(96_000, 162_000_000).unwrap();
        let mut air = Air::new(band, 1.3);
        air.error_hz = -162.0 * ppm;
        (1..=12).for_each(|slot| air.ais(Channel::Ais2, 0.1 * f64::from(slot), &report(), 0.2));
        let mut receiver = IqReceiver::new(band, S16);
        receiver.push(&air.bytes(S16), &mut Vec::new());
        let measured = f64::from(receiver.error_ppm().unwrap());
        assert!((measured - ppm).abs() < 4.0, "{ppm}: {measured}");
        assert_eq!(listen(band.corrected(measured).unwrap(), S16, &air.bytes(S16), 512).len(), 12);
    }
}

#[test]
fn samples_that_are_no_numbers_do_not_deafen_the_receiver() {
    let junk = [f32::NAN, f32::INFINITY, f32::MAX, f32::MIN, 1e-42, 0.0].repeat(1000);
    let junk: Vec<u8> = junk.into_iter().flat_map(f32::to_le_bytes).collect();
    for channel in [Channel::Ais1, Channel::Dsc] {
        let band = Band::new(48_000, channel.centre_hz()).unwrap();
        let mut air = Air::new(band, 1.0);
        match channel {
            Channel::Dsc => air.dsc(0.4, &Call::mob_alert(Mmsi(972_123_456), None), 0.3),
            _ => air.ais(channel, 0.4, &report(), 0.3),
        }
        assert_eq!(listen(band, F32, &[&junk[..], &air.bytes(F32)].concat(), 999).len(), 1);
    }
}

#[test]
fn a_band_with_no_channel_in_it_says_where_they_are() {
    let error = Band::new(48_000, 162_000_000).unwrap_err().to_string();
    assert!(error.contains("hold none of the channels: AIS is at 161975000"), "{error}");
    assert!(Band::new(0, 162_000_000).unwrap_err().to_string().contains("24000 to 20000000"));
}
