//! Frames on top of each other, sparks and carriers, through an SDR's receiver.
#![allow(clippy::unwrap_used)]

use fastrand::Rng;
use mobridge_modem::SampleFormat::F32;
use mobridge_modem::{AirReport, Band, IqReceiver, IqSearch};
use mobridge_protocols::dsc::Call;
use mobridge_protocols::{Channel, Integrity, Message, Mmsi, Reception};
use mobridge_sim::air::ais::ground::{Conditions, Ground, RATE, ship};
use mobridge_sim::air::ais::senders::{Kind, Sent};
use mobridge_sim::air::ais::{Tally, tally};
use mobridge_sim::air::iq::{AUDIO_RATE, Air};

const SLOT: usize = 2560;
const BEACONS: usize = 10;

fn short(conditions: Conditions) -> Conditions {
    Conditions { beacons: BEACONS, seconds: 18, ..conditions }
}

fn trial(conditions: Conditions) -> (Tally, usize, AirReport) {
    let ground = Ground::new(short(conditions), 20);
    let (heard, report) = ground.hear();
    let tally = tally(&ground.sent, &heard);
    assert!(tally.wrong.is_empty() && tally.wrong_clean == 0, "{tally:?}");
    (tally, ground.sent.iter().filter(|sent| sent.is_ship).count(), report)
}

/// Forty times over, frames on AIS 1 at these levels and so many symbols late.
fn piles(frames: &[(f32, usize)]) -> Ground {
    let rng = &mut Rng::with_seed(40);
    let empty = Conditions { beacons: 0, ships: 0.0, seconds: 15, ..Conditions::CALM };
    let mut ground = Ground::new(empty, 1);
    ground.samples.truncate(130 * SLOT);
    for pile in 1..=40 {
        for &(ebn0_db, late) in frames {
            ground.send(ship(0, ebn0_db, rng), 3 * pile * SLOT + 10 * late, rng);
        }
    }
    ground
}

fn times_heard(sent: &Sent, heard: &[Reception]) -> usize {
    heard.iter().filter(|it| it.message == sent.message).count()
}

#[test]
fn frames_beneath_others_are_read_and_each_comes_once() {
    let cases: [&[(f32, usize)]; 4] = [
        &[(35.0, 0), (15.0, 1)],
        &[(35.0, 0), (15.0, 120)],
        &[(15.0, 0), (35.0, 120)],
        &[(42.0, 60), (29.0, 0), (16.0, 130)],
    ];
    for frames in cases {
        let ground = piles(frames);
        let (heard, _) = ground.hear();
        let once = ground.sent.iter().filter(|sent| times_heard(sent, &heard) == 1).count();
        assert_eq!(heard.len(), once, "{frames:?}");
        // All of the strongest, and three in four of the rest.
        assert!(once >= 40 + 30 * (frames.len() - 1), "{frames:?}: {once}");
    }
}

#[test]
fn what_is_left_of_a_frame_is_never_another() {
    for ebn0_db in [20.0, 45.0, 70.0] {
        assert_eq!(piles(&[(ebn0_db, 0)]).hear().0.len(), 40, "{ebn0_db}");
    }
    for kind in [Kind::Test, Kind::Lookalike] {
        let (tally, ..) = trial(Conditions { kind, beacon_db: 55.0, ..Conditions::CALM });
        assert_eq!(tally.clean, BEACONS);
    }
}

#[test]
fn beacons_are_heard_beneath_a_fleet() {
    let (tally, ships, report) = trial(Conditions::CROWDED);
    assert!(tally.named >= 9 && 100 * tally.ships >= 74 * ships, "{tally:?} of {ships}");
    assert!(report.impulses_per_s < 1.0, "{report:?}");
    for air in &report.channels {
        assert!(air.in_use > 0.8 && air.loss_db < 2.0 && air.carrier.is_none(), "{air:?}");
    }
}

#[test]
fn tests_stay_tests_in_overloaded_air() {
    let (tally, ..) = trial(Conditions { kind: Kind::Test, ..Conditions::OVERLOADED });
    assert!(tally.named >= 5, "{tally:?}");
}

#[test]
fn sparks_and_a_drifting_carrier_are_removed_and_reported() {
    let (tally, ships, report) = trial(Conditions { sparks_per_s: 400, ..Conditions::WHISTLE });
    assert!(tally.named >= 9 && tally.ships + 3 >= ships, "{tally:?} of {ships}");
    assert!((250.0..420.0).contains(&report.impulses_per_s), "{report:?}");
    for air in &report.channels {
        // The noise in a channel is about 3.5 dB more than in a bit's bandwidth.
        assert!((9.0..14.0).contains(&air.carrier.unwrap().db), "{air:?}");
        assert!(air.loss_db < 2.0 && air.untreated_loss_db > 10.0, "{air:?}");
    }
}

#[test]
fn calm_air_is_reported_as_calm() {
    let (tally, ships, report) = trial(Conditions::CALM);
    assert_eq!((tally.named, tally.ships), (BEACONS, ships));
    assert!(report.impulses_per_s < 1.0, "{report:?}");
    for air in &report.channels {
        assert!((0.03..0.2).contains(&air.in_use) && air.carrier.is_none(), "{air:?}");
        assert!(air.loss_db < 0.5 && air.untreated_loss_db < 0.1, "{air:?}");
    }
}

/// What is heard on a channel of three signals, each a second after the last, beside a carrier
/// that is four times as strong and has this deviation at each moment.
fn beside_a_carrier(channel: Channel, seconds: f64, hz: impl Fn(f64) -> f64) -> usize {
    let band = Band::new(48_000, channel.centre_hz() - 10_000).unwrap();
    let mut air = Air::new(band, 6.0);
    let time = |sample: u32| f64::from(sample) / f64::from(AUDIO_RATE);
    let deviation: Vec<f64> = (0..).map(time).take_while(|&at| at < seconds).map(hz).collect();
    air.fm(channel.centre_hz(), 0.0, &deviation, 0.4);
    for second in 3..6 {
        let mmsi = Mmsi(972_123_450 + second);
        if channel == Channel::Dsc {
            air.dsc(second.into(), &Call::mob_alert(mmsi, None), 0.1);
        } else {
            let message = ship(0, 0.0, &mut Rng::with_seed(second.into())).message;
            air.ais(channel, second.into(), &message.payload().unwrap(), 0.1);
        }
    }
    let (mut receiver, mut heard) = (IqReceiver::new(band, F32), Vec::new());
    receiver.push(&air.bytes(F32), &mut heard);
    receiver.finish(&mut heard);
    heard.iter().filter(|it| !it.provisional && it.integrity == Integrity::Clean).count()
}

#[test]
fn carriers_that_hold_sweep_wobble_or_stop_hide_neither_ais_nor_dsc() {
    for channel in [Channel::Ais1, Channel::Dsc] {
        assert_eq!(beside_a_carrier(channel, 6.0, |_| 900.0), 3, "{channel:?}");
        assert_eq!(beside_a_carrier(channel, 6.0, |at| 300.0 * at - 2000.0), 3, "{channel:?}");
        assert_eq!(beside_a_carrier(channel, 6.0, |at| 40.0 * (12.0 * at).sin()), 3, "{channel:?}");
        assert_eq!(beside_a_carrier(channel, 2.98, |_| -1500.0), 3, "{channel:?}");
    }
}

#[test]
fn a_call_that_is_repeated_without_a_pause_is_not_taken_for_a_carrier() {
    let band = Band::new(48_000, 156_515_000).unwrap();
    let (mut air, call) = (Air::new(band, 4.0), Call::mob_alert(Mmsi(972_123_456), None));
    let seconds = call.to_bits().len() as f64 / 1200.0;
    (0..5).for_each(|repeat| air.dsc(0.1 + seconds * f64::from(repeat), &call, 0.1));
    let (mut receiver, mut heard) = (IqReceiver::new(band, F32), Vec::new());
    for piece in air.bytes(F32).chunks(48_000) {
        receiver.push(piece, &mut heard);
        assert_eq!(receiver.take_air_report().channels[0].carrier, None);
    }
    heard.retain(|it| !it.provisional);
    assert_eq!(heard, vec![Reception::clean(Message::Dsc(call), Some(Channel::Dsc)); 5]);
}

#[test]
fn clean_frames_need_no_search_and_a_search_that_misses_jobs_repeats_none() {
    let ground = piles(&[(35.0, 0), (15.0, 40)]);
    let mut receiver = IqReceiver::without_search(Ground::band(), F32);
    let (mut search, mut at_once, mut later) = (IqSearch::default(), Vec::new(), Vec::new());
    for (number, piece) in ground.bytes().chunks(8 * RATE / 100).enumerate() {
        receiver.push(piece, &mut at_once);
        let job = receiver.take_job();
        search.shed((200..260).contains(&number));
        if number % 70 != 69 {
            search.push(job, &mut later);
        }
    }
    let (strong, weak): (Vec<_>, Vec<_>) = ground.sent.iter().partition(|it| it.ebn0_db > 20.0);
    assert!(strong.iter().all(|it| times_heard(it, &at_once) == 1 && times_heard(it, &later) == 0));
    let uncovered = weak.iter().filter(|it| times_heard(it, &later) == 1).count();
    assert!(uncovered == later.len() && (15..35).contains(&uncovered), "{uncovered}");
}
