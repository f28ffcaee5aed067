//! Each device against the figures of its standard.

use mobridge_protocols::dsc::{Call, Kind, Precision};
use mobridge_protocols::{Payload, ais};

use super::*;

/// Everything that `mmsi` sends in the first `minutes`, with its time in seconds.
fn sent(scenario: Scenario, mmsi: u32, minutes: u64) -> Vec<(f64, Channel, Message)> {
    let message = |sent: Transmission| match sent.message {
        Some(message) if message.mmsi() == Mmsi(mmsi) => {
            Some((sent.start.as_secs_f64(), sent.channel, message))
        }
        _ => None,
    };
    first(scenario, minutes).filter_map(message).collect()
}

fn first(scenario: Scenario, minutes: u64) -> impl Iterator<Item = Transmission> {
    sea(scenario).transmissions().take_while(move |sent| sent.start.as_secs() < 60 * minutes)
}

fn sea(scenario: Scenario) -> Sea {
    Sea::new(scenario, "2027-03-04T05:06:07Z".parse().unwrap())
}

fn frames(scenario: Scenario, mmsi: u32, minutes: u64) -> Vec<(f64, Channel, ais::Message)> {
    let frame = |(at, on, message)| {
        if let Message::Ais(frame) = message { Some((at, on, frame)) } else { None }
    };
    sent(scenario, mmsi, minutes).into_iter().filter_map(frame).collect()
}

fn calls(scenario: Scenario, mmsi: u32, minutes: u64) -> Vec<(f64, Call)> {
    let call =
        |(at, _, message)| if let Message::Dsc(call) = message { Some((at, call)) } else { None };
    sent(scenario, mmsi, minutes).into_iter().filter_map(call).collect()
}

#[track_caller]
fn assert_gaps(times: impl IntoIterator<Item = f64>, expected: &[f64], tolerance: f64) {
    let times: Vec<f64> = times.into_iter().collect();
    let gaps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let near = |(gap, expected): (&f64, &f64)| (gap - expected).abs() <= tolerance + 1e-6;
    assert!(gaps.len() == expected.len() && gaps.iter().zip(expected).all(near), "{gaps:?}");
}

#[test]
fn an_active_beacon_sends_eight_a_minute_and_its_text_every_fourth() {
    for (scenario, mmsi, text) in [
        (Scenario::AisMob, 972_000_001, "MOB ACTIVE"),
        (Scenario::Sart, 970_000_003, "SART ACTIVE"),
        (Scenario::EpirbAis, 974_000_004, "EPIRB ACTIVE"),
    ] {
        let frames = frames(scenario, mmsi, 11);
        let bursts: Vec<_> = frames.chunks(8).take(10).collect();
        assert_gaps(bursts[..8].iter().map(|burst| burst[0].0), &[60.0; 7], 0.0);
        assert_gaps(bursts[7..9].iter().map(|burst| burst[0].0), &[60.0], 6.0);
        for (number, burst) in bursts.iter().enumerate() {
            assert_gaps(burst.iter().map(|frame| frame.0), &[2.0; 7], 0.0);
            for (place, (_, channel, frame)) in burst.iter().enumerate() {
                assert_eq!(*channel, [Channel::Ais1, Channel::Ais2][place % 2]);
                if number % 4 == 0 && matches!(place, 4 | 5) {
                    assert_eq!(frame.safety_text(), Some(text));
                } else {
                    let report = frame.position_report().unwrap();
                    assert_eq!((report.status, report.radio as usize >> 14), (14, 7 - number % 8));
                }
            }
        }
        let announced = bursts[7][0].2.position_report().unwrap().radio;
        assert_gaps([bursts[7][0].0, bursts[8][0].0], &[f64::from(announced) / 37.5], 0.0);
    }
}

#[test]
fn a_beacon_with_no_fix_says_so_and_later_drifts_with_the_tide() {
    let frames = frames(Scenario::AisMob, 972_000_001, 12);
    let report = |burst: usize| *frames[8 * burst].2.position_report().unwrap();
    assert_eq!((report(0).position, report(0).second, report(0).speed), (None, 63, None));
    // 0.8 knots for five minutes.
    let drift = report(1).position.unwrap().range_to(report(6).position.unwrap());
    assert!((drift.0 - 123.5).abs() < 1.0, "{drift:?}");
}

#[test]
fn a_test_is_one_burst_with_status_15() {
    let said = |(.., frame): &(f64, Channel, ais::Message)| match frame.position_report() {
        Some(report) => report.status.to_string(),
        None => frame.safety_text().unwrap().to_owned(),
    };
    let said: Vec<_> = frames(Scenario::AisMobTest, 972_000_001, 30).iter().map(said).collect();
    assert_eq!(said, ["MOB TEST", "15", "15", "15", "15", "15", "15", "MOB TEST"]);
}

#[test]
fn open_loop_repeats_every_5_minutes_for_30_and_then_every_10() {
    let calls = calls(Scenario::OpenLoop, 972_000_001, 65);
    assert!(
        calls.iter().all(|(_, call)| (call.kind, call.nature) == (Kind::DistressAlert, Some(110)))
    );
    assert_eq!((calls[0].1.position, calls[0].1.utc), (None, None));
    assert_eq!(
        (calls[1].1.precision, calls[1].1.utc.unwrap().to_string()),
        (Precision::Expanded, "0506".into())
    );
    assert_gaps(
        calls[1..].iter().map(|call| call.0),
        &[&[300.0; 6][..], &[600.0; 3]].concat(),
        6.0,
    );
    assert!(frames(Scenario::OpenLoop, 972_000_001, 1)[0].0 > calls[1].0);
}

#[test]
fn closed_loop_opens_after_12_minutes() {
    let calls = calls(Scenario::ClosedLoop, 972_000_001, 65);
    let (closed, open) = calls.split_at(4);
    assert!(
        closed
            .iter()
            .all(|(_, call)| (call.kind, call.address) == (Kind::DistressRelay, Some(OWN_VESSEL)))
    );
    assert!(open.iter().all(|(_, call)| call.kind == Kind::DistressAlert));
    assert_gaps(closed[1..].iter().map(|call| call.0), &[300.0; 2], 6.0);
    assert_gaps([closed[1].0, open[0].0], &[720.0], 0.0);
    assert_gaps(open.iter().map(|call| call.0), &[&[300.0; 6][..], &[600.0; 2]].concat(), 6.0);
}

#[test]
fn an_acknowledgement_stops_dsc_alone_and_switching_off_cancels() {
    assert_eq!(calls(Scenario::Acknowledged, 972_000_001, 30).len(), 2);
    assert!(frames(Scenario::Acknowledged, 972_000_001, 30).len() > 230);
    let (_, answer) = &calls(Scenario::Acknowledged, 4_129_999, 30)[0];
    let answer = Call::from_symbols(&answer.to_symbols()).unwrap();
    assert_eq!((answer.kind, answer.distress_mmsi), (Kind::DistressAck, Some(CREW[0])));

    let last = sent(Scenario::SelfCancel, 972_000_001, 30).pop().unwrap().2;
    assert!(matches!(last, Message::Dsc(call) if call.kind == Kind::DistressCancel));
}

#[test]
fn a_dsc_epirb_sends_five_at_a_time_at_growing_intervals() {
    let calls = calls(Scenario::DscEpirb, 412_000_205, 240);
    // Nature, ten nines, four eights, and no further communication.
    assert_eq!(calls[0].1.to_symbols()[7..16], [112, 99, 99, 99, 99, 99, 88, 88, 126]);
    let bursts: Vec<_> = calls.chunks_exact(5).collect();
    assert!(bursts.len() > 30);
    for (n, pair) in (0..).zip(bursts.windows(2)) {
        assert_gaps(pair[0].iter().map(|call| call.0), &[0.45; 4], 0.0);
        let interval = 240.0 + 10.0 * f64::from(n);
        assert_gaps([pair[0][0].0, pair[1][0].0], &[interval], interval * 0.05);
    }
}

#[test]
fn a_marker_sends_bursts_of_four_identical_messages_in_one_slot_each() {
    let of_type = |wanted: u32| -> Vec<(f64, Payload)> {
        let payload = |(at, channel, message)| match message {
            Message::Amrd(message) if channel == Channel::Amrd => (at, message.payload()),
            other => panic!("{other:?} on {channel}"),
        };
        let all = sent(Scenario::Amrd, 979_000_303, 13).into_iter().map(payload);
        all.filter(|(_, payload)| payload.uint(0, 6) == wanted).collect()
    };
    for (messages, periods) in [(of_type(60), &[60.0; 12][..]), (of_type(61), &[360.0; 2])] {
        assert_gaps(messages.chunks(4).map(|burst| burst[0].0), periods, 0.0);
        for burst in messages.chunks(4) {
            assert_gaps(burst.iter().map(|copy| copy.0), &[2.0; 3], 0.0);
            assert!(burst.iter().all(|copy| copy.1 == burst[0].1 && copy.1.bits() == 168));
        }
    }
}

#[test]
fn a_mobile_aid_sends_messages_21_and_28() {
    let frames = frames(Scenario::MobileAton, 994_128_001, 6);
    assert_eq!(
        frames.iter().map(|frame| frame.2.message_type()).collect::<Vec<_>>(),
        [21, 28, 21, 28]
    );
}

#[test]
fn every_scenario_is_in_order_and_begins_with_nothing_garbled_or_faint() {
    for (scenario, name, summary) in Scenario::ALL {
        assert_eq!((Scenario::named(name), scenario.summary()), (Some(scenario), summary));
        assert!(first(scenario, 30).is_sorted_by_key(|sent| sent.start), "{name}");
        let mut free_at = [0.0; 4];
        for burst in first(scenario, 3).map(Burst::from) {
            let (start, free_at) =
                (burst.start.as_secs_f64(), &mut free_at[burst.channel as usize]);
            assert!(
                start > *free_at - 1e-6 && burst.dbm > -105.0,
                "{name} at {start}: {}",
                burst.dbm
            );
            *free_at = start + burst.levels.len() as f64 / f64::from(burst.channel.stream_rate());
        }
    }
}

#[test]
fn a_recording_takes_over_its_channel_and_no_other() {
    let mut sea = sea(Scenario::Traffic);
    sea.play(Channel::Ais1, &[0x80]);
    let (recorded, others): (Vec<_>, Vec<_>) =
        sea.air().take(50).partition(|burst| burst.channel == Channel::Ais1);
    assert_eq!((recorded.len(), others.len()), (1, 49));
    assert_eq!(recorded[0].levels, [true, false, false, false, false, false, false, false]);
    Channel::ALL[1..].iter().for_each(|&channel| sea.play(channel, &[0]));
    assert_eq!(sea.air().count(), 4);
}

#[test]
fn own_ship_reports_by_rmc() {
    let sentence = String::from_utf8(sea(Scenario::Traffic).gnss(Duration::ZERO)).unwrap();
    assert!(
        sentence.starts_with("$GNRMC,050607.00,A,2954.0000,N,12254.0000,E,4.0,70.0,040327,,,A*"),
        "{sentence}"
    );
}

#[test]
fn a_bds_mob_sends_each_minute_for_an_hour_and_then_every_10() {
    let frames: Vec<_> = sea(Scenario::BdsMob).downlinks().take(63).collect();
    let gaps = [&[60.0; 60][..], &[600.0; 2]].concat();
    assert_gaps(frames.iter().map(|(at, _)| at.as_secs_f64()), &gaps, 0.0);
    assert_eq!([0, 1].map(|index| frames[index].1.frame.position.is_some()), [false, true]);
    assert_eq!(sea(Scenario::Overboard).downlinks().count(), 0);
}

#[test]
fn the_module_prints_a_bds_mobs_frame_on_either_path() {
    use mobridge_protocols::beidou::{Path, Subtype, shore};

    use crate::module::{Card, Module};

    let (_, sent) = sea(Scenario::BdsMob).downlinks().nth(1).unwrap();
    for path in [Path::Rescue, Path::ShortMessage] {
        let mut module = Module::new(Card::default());
        module.frame_from(Downlink { path, ..sent });
        let read = shore::decode_line(module.take_output(Duration::ZERO).trim_ascii()).unwrap();
        assert_eq!((read.path, read.subtype), (Some(path), Some(Subtype::Distress)));
        assert_eq!((read.sender, read.mmsi), (Some(sent.sender), Some(OWN_VESSEL)));
        let position = Position::new(read.lat.unwrap(), read.lon.unwrap()).unwrap();
        assert!(position.range_to(sent.frame.position.unwrap()).0 < 3.0);

        module.sky = false;
        module.frame_from(Downlink { path, ..sent });
        assert_eq!(module.take_output(Duration::ZERO), []);
    }
}
