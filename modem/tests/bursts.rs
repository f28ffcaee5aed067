//! Weak beacons on a model of the air, through each demodulator and the combiner.

use std::time::Duration;

use fastrand::Rng;
use mobridge_modem::transmit::{ais_levels, pack};
use mobridge_modem::{AisAudio, AisBaseband, Combiner, Receiver};
use mobridge_protocols::ais::{PositionReport, SafetyText, VoyageData};
use mobridge_protocols::{Channel, Integrity, Message, Mmsi, Payload, Position, Reception};
use mobridge_sim::air::ais::radio::{self, SLOT};
use mobridge_sim::air::ais::senders::{Kind, Sent, Transmitter};
use mobridge_sim::air::ais::{Air, Path, Scene, Signal, trial};
use num_complex::Complex32;

const MOB: Mmsi = Mmsi(972_123_456);
const SHIP: Mmsi = Mmsi(412_345_678);
/// Levels of training and start flag.
const DATA: usize = 32;

fn few(kind: Kind, ebn0_db: f32) -> Scene {
    Scene { senders: 20, ships: 50, ..Scene::new(kind, ebn0_db) }
}

fn report(mmsi: Mmsi, status: u8) -> Message {
    let position = Position::new(31.25, 122.5);
    Message::Ais(PositionReport { status, position, ..PositionReport::default() }.encode(mmsi))
}

fn levels(message: &Message) -> Vec<bool> {
    ais_levels(&message.payload().expect("not a DSC call"))
}

fn spoilt(message: &Message, wrong: &[usize]) -> Vec<bool> {
    let mut levels = levels(message);
    wrong.iter().for_each(|at| levels[DATA + at] ^= true);
    levels
}

/// Each frame comes at its time in seconds, on a chip that has just been restarted.
fn combine(frames: impl IntoIterator<Item = (f64, Vec<bool>)>) -> Vec<Reception> {
    let (mut combiner, mut heard) = (Combiner::default(), Vec::new());
    let mut receiver = Receiver::new(Channel::Ais1);
    for (at, mut levels) in frames {
        levels.resize(256, false);
        receiver.push(&pack(&levels), &mut heard);
        receiver.gap(&mut heard);
        for trace in receiver.traces(Duration::from_secs_f64(1.0 + at)) {
            combiner.push(trace, &mut heard);
        }
    }
    heard
}

/// Eight copies, each with its own three wrong levels.
fn burst(message: &Message) -> impl Iterator<Item = (f64, Vec<bool>)> {
    (0..8).map(|n| (2.0 * n as f64, spoilt(message, &[18 + 3 * n, 70 + 5 * n, 130 + 6 * n])))
}

fn alone(message: &Message, ebn0_db: f32, transmitter: Transmitter) -> Vec<Complex32> {
    let rng = &mut Rng::with_seed(1371);
    let sent =
        Sent { message: message.clone(), is_ship: true, channel: 0, slot: 0, ebn0_db, transmitter };
    let mut air = radio::noise(8 * SLOT, rng);
    radio::transmit(&sent, &mut air[SLOT..], rng);
    air
}

fn from_iq(samples: &[Complex32], piece: usize) -> Vec<Message> {
    let (mut baseband, mut heard) = (AisBaseband::new(Channel::Ais1), Vec::new());
    samples.chunks(piece).for_each(|piece| baseband.push(piece, &mut heard));
    heard.into_iter().map(|reception| reception.message).collect()
}

const PERFECT: Transmitter = Transmitter {
    offset_hz: 0.0,
    drift_hz: 0.0,
    index: 0.5,
    late_training: false,
    inverted: false,
};

#[test]
fn each_path_hears_beacons_that_have_no_clean_frame() {
    for (path, ebn0_db) in [(Path::Chip, 7.0), (Path::Audio, 7.0), (Path::Iq, 0.5)] {
        let tally = trial(few(Kind::Active, ebn0_db), path, 1);
        assert!(tally.clean <= 4 && tally.named >= 17 && tally.placed >= 14, "{path:?}: {tally:?}");
        assert_eq!(tally.wrong, []);
    }
}

#[test]
fn waves_and_poor_transmitters_cost_little() {
    for (path, ebn0_db) in [(Path::Chip, 8.0), (Path::Iq, 2.0)] {
        let tally = trial(Scene { rough: true, ..few(Kind::Active, ebn0_db) }, path, 2);
        assert!(tally.named >= 13, "{path:?}: {tally:?}");
        assert_eq!(tally.wrong, []);
    }
}

#[test]
fn a_test_stays_a_test_and_a_ship_a_ship() {
    for (kind, heard) in [(Kind::Test, 10..=20), (Kind::Lookalike, 0..=20)] {
        for (path, ebn0_db) in [(Path::Chip, 7.0), (Path::Iq, 0.0)] {
            let tally = trial(few(kind, ebn0_db), path, 3);
            assert!(heard.contains(&tally.named), "{kind:?}, {path:?}: {tally:?}");
            assert_eq!(tally.wrong, []);
        }
    }
}

#[test]
fn a_markers_four_copies_are_combined() {
    for (path, ebn0_db) in [(Path::Chip, 8.0), (Path::Iq, 1.5)] {
        let tally = trial(few(Kind::Marker, ebn0_db), path, 4);
        assert!(tally.placed >= 10 && tally.clean <= 8, "{path:?}: {tally:?}");
        assert_eq!(tally.wrong, []);
    }
}

#[test]
fn later_bursts_build_on_one_that_was_not_enough() {
    let heard = |minutes| trial(Scene { minutes, ..few(Kind::Active, 4.0) }, Path::Chip, 5);
    let (one, three) = (heard(1), heard(3));
    assert!(three.named >= one.named + 5, "{one:?}, then {three:?}");
    assert_eq!(three.wrong, []);
}

#[test]
fn a_burst_is_given_once_and_whole() {
    let alert = report(MOB, PositionReport::ACTIVE);
    let heard = combine(burst(&alert));
    let placed: Vec<_> = heard.iter().filter(|one| one.message.position().is_some()).collect();
    assert_eq!(placed.len(), 1);
    assert_eq!((&placed[0].message, placed[0].integrity), (&alert, Integrity::Confirmed));
}

#[test]
fn a_lost_or_gained_level_in_every_copy_does_not_matter() {
    let alert = report(MOB, PositionReport::ACTIVE);
    let slipped = burst(&alert).zip(0..).map(|((at, mut levels), n)| {
        let place = DATA + 20 + 17 * n;
        if n % 2 == 0 {
            levels.insert(place, levels[place]);
        } else {
            levels.remove(place);
        }
        (at, levels)
    });
    assert_eq!(combine(slipped).pop().map(|heard| heard.message), Some(alert));
}

#[test]
fn identity_and_status_alone_come_without_a_position() {
    let (alert, mut rng) = (report(MOB, PositionReport::ACTIVE), Rng::with_seed(6));
    let drowned = burst(&alert).map(|(at, mut levels)| {
        levels[DATA + 70..].fill_with(|| rng.bool());
        (at, levels)
    });
    let bare = PositionReport { status: PositionReport::ACTIVE, ..PositionReport::default() };
    let heard: Vec<_> = combine(drowned).into_iter().map(|heard| heard.message).collect();
    assert_eq!(heard, [Message::Ais(bare.encode(MOB))]);
}

#[test]
fn one_transmission_on_many_receivers_counts_once() {
    let copy = spoilt(&report(MOB, PositionReport::ACTIVE), &[25, 80, 140]);
    assert_eq!(combine(vec![(0.0, copy); 8]), []);
}

#[test]
fn copies_off_the_grid_are_not_a_burst() {
    let alert = report(MOB, PositionReport::ACTIVE);
    assert_eq!(combine(burst(&alert).map(|(at, levels)| (at * 1.07, levels))), []);
}

#[test]
fn a_chips_frame_is_repaired_only_for_a_ship_that_is_known() {
    let ship = report(SHIP, 0);
    let lone = levels(&ship)[DATA..]
        .windows(3)
        .skip(60)
        .position(|three| three[0] != three[1] && three[1] != three[2]);
    let damaged = (10.0, spoilt(&ship, &[lone.unwrap() + 61]));
    assert_eq!(combine([damaged.clone()]), []);
    let heard = combine([(0.0, levels(&ship)), damaged]);
    assert_eq!(
        (heard.len(), &heard[1].message, heard[1].integrity),
        (2, &ship, Integrity::Repaired)
    );
}

/// Days of noise hold such a frame: a poor start, a few bytes, and a right CRC by chance.
#[test]
fn what_a_chips_noise_can_spell_is_not_repaired() {
    let spelt = Payload::from_armoured(b"t:`TcCp", 2).unwrap();
    let mut levels = levels(&Message::from_payload(spelt).unwrap());
    [11, 14, 17].iter().for_each(|back| levels[DATA - back] ^= true);
    assert_eq!(combine([(0.0, levels)]), []);
}

#[test]
fn no_lone_repair_gives_an_alert() {
    let text = Message::Ais(SafetyText { text: "MOB ACTIVE".into() }.encode(SHIP));
    for message in [report(MOB, PositionReport::ACTIVE), report(SHIP, PositionReport::ACTIVE), text]
    {
        for wrong in (0..110).step_by(3) {
            let heard = combine([(0.0, levels(&message)), (21.0, spoilt(&message, &[wrong]))]);
            assert!(heard.iter().all(|heard| heard.integrity != Integrity::Repaired));
        }
    }
}

#[test]
fn iq_is_read_across_the_frequencies_and_indices_that_transmitters_have() {
    let message = report(SHIP, 0);
    let mut missed = Vec::new();
    for offset_hz in [-1700.0, -1400.0, -640.0, 0.0, 1010.0, 1400.0, 1700.0] {
        for (index, late_training) in
            [(0.42, true), (0.47, false), (0.5, true), (0.55, false), (0.6, true)]
        {
            let transmitter = Transmitter {
                offset_hz,
                index,
                late_training,
                drift_hz: 150.0,
                inverted: offset_hz > 0.0,
            };
            let heard = from_iq(&alone(&message, 18.0, transmitter), 1000);
            missed.extend((heard != std::slice::from_ref(&message)).then_some((offset_hz, index)));
        }
    }
    assert_eq!(missed, []);
}

/// A different ship in each slot: what they sent, and what IQ and the combiner give, in that order.
fn fleet(ebn0_db: f32, transmitters: &[Transmitter]) -> (Vec<Message>, Vec<Reception>) {
    let (rng, mut messages) = (&mut Rng::with_seed(8), Vec::new());
    let mut channels = [(); 2].map(|()| radio::noise((transmitters.len() + 4) * SLOT, rng));
    for (slot, &transmitter) in (1..).zip(transmitters) {
        let message = report(Mmsi(SHIP.0 + 1009 * slot as u32), 0);
        let sent = Sent { message, is_ship: true, channel: 0, slot, ebn0_db, transmitter };
        radio::transmit(&sent, &mut channels[0][slot * SLOT..], rng);
        messages.push(sent.message);
    }
    let mut heard = Signal::Iq(&channels).hear();
    heard.sort_by_key(|heard| heard.message.mmsi().0);
    (messages, heard)
}

#[test]
fn iq_gives_bad_transmitters_frames_clean_between_those_of_good_ones() {
    let mut transmitters = Vec::new();
    for offset_hz in [-5000.0, -2100.0, 0.0, 900.0, 3000.0, 5000.0] {
        for index in [0.25, 0.3, 0.33, 0.36, 0.39, 0.64, 0.67, 0.7, 0.8, 1.0] {
            let bad = Transmitter { offset_hz, index, ..PERFECT };
            transmitters.extend([bad, PERFECT, Transmitter { late_training: true, ..bad }]);
        }
    }
    let (sent, heard) = fleet(25.0, &transmitters);
    let clean = |message| Reception::clean(message, Some(Channel::Ais1));
    assert_eq!(heard, sent.into_iter().map(clean).collect::<Vec<_>>());
}

#[test]
fn a_frame_that_can_be_both_read_and_repaired_comes_once() {
    let poor = |n: i16| Transmitter { index: 0.39, offset_hz: (7 * n).into(), ..PERFECT };
    let (sent, heard) = fleet(14.0, &(-300..300).map(poor).collect::<Vec<_>>());
    assert!(heard.len() >= 400 && heard.iter().all(|heard| sent.contains(&heard.message)));
    assert_eq!(heard.windows(2).find(|two| two[0].message == two[1].message), None);
}

#[test]
fn a_bad_transmitters_frame_is_read_though_a_gap_follows_at_once() {
    let message = report(MOB, PositionReport::ACTIVE);
    for (index, offset_hz) in [(0.3, 0.0), (0.7, 0.0), (0.5, 4000.0)] {
        let samples = alone(&message, 25.0, Transmitter { index, offset_hz, ..PERFECT });
        let (mut baseband, mut heard) = (AisBaseband::new(Channel::Ais1), Vec::new());
        for gaps in 1..=3 {
            baseband.push(&samples[SLOT..2 * SLOT - 60], &mut heard);
            baseband.finish(&mut heard);
            assert_eq!(heard, vec![Reception::clean(message.clone(), Some(Channel::Ais1)); gaps]);
        }
    }
}

#[test]
fn iq_gives_frames_of_every_length_in_pieces_of_any_size_and_at_any_scale() {
    let text = SafetyText { text: "SECURITE ".repeat(17) }.encode(SHIP);
    for message in
        [report(SHIP, 0), Message::Ais(VoyageData::default().encode(SHIP)), Message::Ais(text)]
    {
        let padded = Payload::from_bytes(message.payload().unwrap().as_bytes());
        let expected = [Message::from_payload(padded).unwrap()];
        for (ebn0_db, index) in [(15.0, 0.5), (20.0, 0.7)] {
            let air = alone(&message, ebn0_db, Transmitter { index, ..PERFECT });
            for (piece, scale) in [(1, 1.0), (77, 1e-6), (1 << 20, 3e4)] {
                let samples: Vec<_> = air.iter().map(|x| x * scale).collect();
                assert_eq!(from_iq(&samples, piece), expected, "{index}, {piece}");
            }
        }
    }
}

#[test]
fn a_clean_frame_comes_within_its_own_slot() {
    let message = report(MOB, PositionReport::ACTIVE);
    assert_eq!(from_iq(&alone(&message, 15.0, PERFECT)[..2 * SLOT], 64), [message]);
}

#[test]
fn samples_that_are_no_numbers_spoil_nothing_after_them() {
    let message = report(SHIP, 0);
    let wild =
        [f32::NAN, f32::INFINITY, f32::MAX, 9e11, 0.0, 1e-40].map(|x| [Complex32::new(x, -x); 400]);
    let samples = [wild.concat(), alone(&message, 20.0, PERFECT)].concat();
    assert_eq!(from_iq(&samples, 500), std::slice::from_ref(&message));

    let wild = wild.concat().iter().map(|x| x.re).collect();
    let audio = [wild, radio::discriminator(&alone(&message, 20.0, PERFECT))].concat();
    let heard = Signal::Audio([audio.clone(), vec![0.0; audio.len()]]).hear();
    assert_eq!(heard, [Reception::clean(message, Some(Channel::Ais1))]);
}

#[test]
fn audio_at_too_low_a_rate_is_refused() {
    let error = AisAudio::new(Channel::Ais1, 8000).unwrap_err();
    assert_eq!(
        error.to_string(),
        "AIS needs audio of 11,025 to 768,000 samples a second, not 8000"
    );
}

#[test]
fn noise_gives_nothing() {
    let air = Air::new(Scene { senders: 0, ships: 0, ..few(Kind::Active, 0.0) }, 7);
    for path in [Path::Chip, Path::Audio, Path::Iq] {
        assert_eq!(air.signal(path).hear(), [], "{path:?}");
    }
}
