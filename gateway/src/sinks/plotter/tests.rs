//! What reaches a plotter's queue, on paused time.

use std::time::Duration;

use mobridge_model::input::Heard;
use mobridge_protocols::dsc::{Call, Fix, TimeOfFix};
use mobridge_protocols::nmea::sentence;
use mobridge_protocols::{Channel, Integrity, Message, Mmsi, Payload, Position, Reception};
use mobridge_rules::incident::CloseReason;
use mobridge_rules::time::Now;
use mobridge_rules::watch::{Action, Watch};
use tokio::io::{AsyncBufReadExt, BufReader};

use super::queue::Queue;
use super::*;

const BEACON: u32 = 972_123_456;
const SHIP: u32 = 412_000_001;

struct Bench {
    config: Config,
    plotters: Plotters,
    queue: Arc<Queue>,
    now: Now,
}

impl Bench {
    fn new(keys: &str) -> Self {
        let config = Config::parse(&format!(
            "[vessel]\nmmsi = 412345678\n[[crew]]\nname = 'A,*'\nmmsi = {BEACON}\n\
             [[input]]\nurl = '-'\nname = 'mux'\n[[output]]\nurl = 'tcp://127.0.0.1:1'\n{keys}"
        ));
        let config = config.unwrap();
        let (plotters, _) = Plotters::new(&config, &Health::default());
        let now = Now::starting_at("2026-03-04T05:06:07Z".parse().unwrap());
        Self { queue: plotters.outlets[0].add_listener(), config, plotters, now }
    }

    fn hear(&mut self, receiver: &str, reception: Reception) {
        let heard = Heard { reception, receiver: receiver.into(), rssi_dbm: None };
        self.plotters.traffic(&Traffic { heard: &heard, is_first: true, drill: false }, self.now);
    }

    fn forward_events(&mut self, watch: &mut Watch) {
        for action in watch.take_actions() {
            if let Action::Tell(event) = action {
                self.plotters.incident(&event);
            }
        }
    }

    /// The queued sentences, without their checksums.
    async fn lines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        while let Ok(sentences) = tokio::time::timeout(Duration::ZERO, self.queue.next()).await {
            for line in sentences.split_inclusive(|&byte| byte == b'\n') {
                assert!(line.len() <= 82 && sentence::split(line).is_ok());
                lines.push(String::from_utf8(line[..line.len() - 5].into()).unwrap());
            }
        }
        lines
    }
}

fn ais(kind: u8, mmsi: u32, status: u8) -> Reception {
    let mut payload = Payload::default();
    payload.push(6, kind).push(2, 0u8).push(30, mmsi).push(4, status).push(126, 0u8);
    Reception::clean(Message::from_payload(payload).unwrap(), Some(Channel::Ais1))
}

fn alert(lat: Option<f64>) -> Reception {
    let utc = TimeOfFix { hour: 5, minute: 6 };
    let fix = lat.map(|lat| Fix { position: Position { lat, lon: -2.25 }, utc });
    Reception::clean(Message::Dsc(Call::mob_alert(Mmsi(BEACON), fix)), Some(Channel::Dsc))
}

fn repaired(reception: Reception) -> Reception {
    Reception { integrity: Integrity::Repaired, ..reception }
}

#[tokio::test(start_paused = true)]
async fn no_repaired_frame_that_a_plotter_would_alarm_on_is_passed() {
    let mut bench = Bench::new("mob = true\nwaypoint = true");
    let mut watch = Watch::new(bench.config.watch_settings(), 0, bench.now);
    let early = Reception { provisional: true, ..alert(None) };
    let others = [ais(1, BEACON, 0), ais(1, SHIP, 14), ais(14, SHIP, 0)];
    for guess in [ais(1, BEACON, 14), early, alert(Some(30.0))].into_iter().chain(others) {
        watch.hear(&repaired(guess.clone()), bench.now);
        bench.hear("radio", repaired(guess));
    }
    bench.forward_events(&mut watch);
    assert_eq!(bench.lines().await, [""; 0]);
    bench.hear("radio", ais(1, BEACON, 14));
    bench.hear("radio", repaired(ais(1, SHIP, 0)));
    assert_eq!(bench.lines().await.len(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_call_goes_once_with_its_expansion_or_without_one_that_was_damaged() {
    let mut bench = Bench::new("");
    bench.hear("radio", Reception { provisional: true, ..alert(None) });
    bench.hear("radio", alert(Some(30.501)));
    let whole = [
        "$CDDSC,12,9721234560,12,10,26,1303000215,0506,,,S,E",
        "$CDDSE,1,1,A,9721234560,00,06000000",
    ];
    assert_eq!(bench.lines().await, whole);
    bench.hear("radio", Reception { provisional: true, ..alert(None) });
    bench.hear("radio", repaired(alert(Some(31.0))));
    assert_eq!(bench.lines().await, ["$CDDSC,12,9721234560,12,10,26,9999999999,8888,,,S,"]);
}

#[tokio::test(start_paused = true)]
async fn group_b_goes_only_where_it_is_asked_for_but_a_beacon_on_its_channel_always() {
    for (keys, count) in [("", 1), ("amrd = true", 4)] {
        let mut bench = Bench::new(keys);
        let on_2006 = |reception| Reception { channel: Some(Channel::Amrd), ..reception };
        bench.hear("radio", ais(60, 979_000_001, 0));
        bench.hear("radio", ais(1, 979_000_001, 0));
        bench.hear("radio", on_2006(ais(1, SHIP, 0)));
        bench.hear("radio", on_2006(ais(1, BEACON, 14)));
        assert_eq!(bench.lines().await.len(), count);
    }
}

#[tokio::test(start_paused = true)]
async fn an_echo_is_not_sent_again_but_the_next_minute_s_burst_is() {
    let mut bench = Bench::new("");
    for (seconds, count) in [(0, 1), (1, 0), (40, 0), (19, 1)] {
        bench.now = bench.now + Duration::from_secs(seconds);
        bench.hear("input.mux", ais(1, BEACON, 14));
        assert_eq!(bench.lines().await.len(), count);
    }
}

#[tokio::test(start_paused = true)]
async fn an_excepted_input_is_left_out_and_does_not_hide_our_own_copy() {
    let mut bench = Bench::new("except = ['mux']");
    bench.hear("input.mux", ais(1, SHIP, 0));
    bench.hear("input.mux@127.0.0.2", ais(1, SHIP, 1));
    assert_eq!(bench.lines().await, [""; 0]);
    bench.hear("radio.ais1", ais(1, SHIP, 0));
    assert_eq!(bench.lines().await.len(), 1);
}

#[tokio::test(start_paused = true)]
async fn marks_follow_the_incident_from_no_position_to_its_closing() {
    let mut bench = Bench::new("mob = true\nwaypoint = true");
    let mut watch = Watch::new(bench.config.watch_settings(), 0, bench.now);
    watch.hear(&alert(None), bench.now);
    bench.forward_events(&mut watch);
    assert_eq!(bench.lines().await, ["$IIMOB,1E240,A,050607,6,,,,,,,,,412345678,"]);

    watch.hear(&alert(Some(-9.5)), bench.now);
    bench.forward_events(&mut watch);
    let marks = bench.lines().await;
    assert!(marks[0].starts_with("$IIMOB,1E240,A,050607,1,040326,0506"), "{marks:?}");
    assert!(marks[0].ends_with(",0930.000,S,00215.000,W,,,412345678,"), "{marks:?}");
    assert_eq!(marks[1..], ["$IIWPL,0930.000,S,00215.000,W,MOB972123456"]);

    bench.queue = bench.plotters.outlets[0].add_listener();
    assert_eq!(bench.lines().await, marks, "for a plotter that connects late");
    watch.close(&watch.snapshot(bench.now)[0].id, CloseReason::Recovered, bench.now).unwrap();
    bench.forward_events(&mut watch);
    bench.plotters.outlets[0].repeat_marks();
    assert_eq!(bench.lines().await, [marks[0].replace(",A,", ",V,")]);
}

#[tokio::test(start_paused = true)]
async fn a_waypoints_name_says_what_is_wrong_with_its_position() {
    use mobridge_rules::incident::PositionSource::{Beacon, OwnVessel};
    use mobridge_rules::watch::PositionDoubt::{AgeUnknown, Coarse, Outlier};
    let mut bench = Bench::new("waypoint = true");
    let mut watch = Watch::new(bench.config.watch_settings(), 0, bench.now);
    watch.hear(&alert(Some(-9.5)), bench.now);
    let event = watch.snapshot(bench.now).remove(0);
    let card = mobridge_protocols::beidou::CardId::new(4_200_001);
    for (position_source, position_doubt, ending) in [
        (OwnVessel, None, "-OWNSHIP"),
        (Beacon, Some(AgeUnknown), "-OLD"),
        (Beacon, Some(Coarse), "-ROUGH"),
        (Beacon, Some(Outlier), "-DOUBT"),
        (Beacon, None, ""),
    ] {
        let event = Event { position_source, position_doubt, mmsi: None, card, ..event.clone() };
        bench.plotters.incident(&event);
        let wanted = format!("$IIWPL,0930.000,S,00215.000,W,MOBBD4200001{ending}");
        assert_eq!(bench.lines().await, [wanted]);
    }
}

#[tokio::test(start_paused = true)]
async fn on_a_slow_line_an_alert_waits_for_one_message_and_stale_traffic_is_dropped() {
    let mut bench = Bench::new("");
    let (port, plotter) = tokio::io::duplex(4096);
    let outlet = bench.plotters.outlets[0].clone();
    let queue = bench.queue.clone();
    let byte_time = Duration::from_secs(1) / 480;
    tokio::spawn(async move { links::write_stream(port, &queue, byte_time, &outlet).await });
    for ship in 0..1000 {
        bench.hear("radio", ais(1, SHIP + ship, 0));
    }
    tokio::time::sleep(Duration::from_millis(1000)).await;
    bench.hear("radio", alert(None));

    let mut lines = BufReader::new(plotter).lines();
    let mut read = Vec::new();
    while let Ok(line) = tokio::time::timeout(Duration::from_secs(60), lines.next_line()).await {
        read.push(line.unwrap().unwrap());
    }
    // 49 bytes take 102 ms, so the tenth was on the line.
    assert_eq!(read.iter().position(|line| line.starts_with("$CDDSC")), Some(10));
    assert!((45..=51).contains(&read.len()), "{}", read.len());
}
