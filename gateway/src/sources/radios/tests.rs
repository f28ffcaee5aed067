//! The listener on the real driver and the chip model, on the model's time.

use mobridge_model::input::{Heard, Input};
use mobridge_modem::transmit::{ais_levels, dsc_samples};
use mobridge_protocols::{Channel, Mmsi, ais, dsc};
use mobridge_sim::chip::{Burst, Chip, Fault, Hardware};
use serde_json::{Value, json};
use tokio::sync::mpsc;

use super::*;

const SECOND: Duration = Duration::from_secs(1);

fn board(chip: &Chip) -> Board<Chip, Chip, Chip> {
    let clock = chip.clone();
    let uptime = Box::new(move || clock.uptime());
    Board { spi: chip.clone(), sdn: Some(chip.clone()), delay: chip.clone(), uptime }
}

fn radio(more: &str) -> RadioConfig {
    toml::from_str(&format!("channel = 'ais1'\n{more}")).unwrap()
}

fn status(health: &Health) -> Value {
    let parts = health.parts();
    json!(parts.iter().find(|(name, _)| name.starts_with("radio.")).unwrap().1)
}

fn beacon() -> Mmsi {
    Mmsi(972_000_001)
}

/// A safety text every second, each at another point between two looks at the FIFO.
fn texts() -> impl Iterator<Item = Burst> + Send {
    let levels =
        ais_levels(&ais::SafetyText { text: "MOB ACTIVE".into() }.encode(beacon()).payload());
    (1..).map(move |n| Burst {
        channel: Channel::Ais1,
        start: Duration::from_millis(1001) * n,
        levels: levels.clone(),
        dbm: -85.0,
    })
}

struct Bench {
    chip: Chip,
    receiver: Receiver<Chip, Chip, Chip>,
    listener: Listener,
    health: Health,
    queue: mpsc::Receiver<Input>,
}

impl Bench {
    fn new(settings: Settings, air: impl Iterator<Item = Burst> + Send + 'static) -> Self {
        let chip = Chip::new(Hardware::default(), air);
        let health = Health::default();
        let (intake, queue) = Intake::plain(health.register(Default::default()));
        let combining = CombinerHandle::start(intake.clone());
        let part = health.register_as("test", details::Radio::default());
        let listener = Listener::new(settings.channel, 3.0, intake, combining, part);
        let receiver = Receiver::new(board(&chip), settings, RefreshLock::default());
        Self { chip, receiver, listener, health, queue }
    }

    fn run(&mut self, seconds: f64) -> Vec<Heard> {
        let end = self.chip.uptime() + SECOND.mul_f64(seconds);
        while self.chip.uptime() < end {
            self.listener.step(&mut self.receiver).unwrap();
        }
        let heard = |input| if let Input::Heard(heard) = input { Some(heard) } else { None };
        std::iter::from_fn(|| self.queue.try_recv().ok()).filter_map(heard).collect()
    }

    fn status(&self) -> Value {
        status(&self.health)
    }
}

#[test]
fn each_frame_comes_with_its_strength_at_the_antenna() {
    let mut bench = Bench::new(Settings::new(Channel::Ais1), texts());
    let strengths: Vec<_> = bench.run(10.5).iter().map(|heard| heard.rssi_dbm).collect();
    assert_eq!(strengths, [Some(-88.0); 10]);
    let status = bench.status();
    assert_eq!(
        json!([status["ok"], status["chip"], status["messages"]]),
        json!([true, "Si4463", 10])
    );
}

#[test]
fn a_frame_that_ends_just_before_a_look_at_the_fifo_keeps_its_strength() {
    let spacing = Duration::from_micros(100_037);
    let air = texts().zip(10..610).map(move |(text, n)| Burst { start: spacing * n, ..text });
    let heard = Bench::new(Settings::new(Channel::Ais1), air).run(62.0);
    let right = heard.iter().filter(|heard| heard.rssi_dbm == Some(-88.0)).count();
    assert_eq!((heard.len(), right), (600, 600));
}

#[test]
fn damaged_copies_on_two_chips_are_combined() {
    let position = mobridge_protocols::Position::new(31.25, 122.5);
    let report =
        ais::PositionReport { status: 14, position, ..Default::default() }.encode(beacon());
    let copies =
        [Channel::Ais1, Channel::Ais2].into_iter().cycle().zip(0..8).map(|(channel, n)| {
            let mut levels = ais_levels(&report.payload());
            for at in [50, 100, 170] {
                levels[at + 3 * n as usize] ^= true;
            }
            Burst { channel, start: SECOND * (1 + 2 * n), levels, dbm: -110.0 }
        });
    let copies: Vec<_> = copies.collect();
    let health = Health::default();
    let (intake, mut queue) = Intake::plain(health.register(Default::default()));
    let combining = CombinerHandle::start(intake.clone());
    let mut radios = [Channel::Ais1, Channel::Ais2].map(|channel| {
        let chip = Chip::new(Hardware::default(), copies.clone().into_iter());
        let receiver = Receiver::new(board(&chip), Settings::new(channel), RefreshLock::default());
        let part = health.register_as(channel, details::Radio::default());
        (chip, receiver, Listener::new(channel, 0.0, intake.clone(), combining.clone(), part))
    });
    for second in 1..=17 {
        for (chip, receiver, listener) in &mut radios {
            while chip.uptime() < SECOND * second {
                listener.step(receiver).unwrap();
            }
        }
    }
    // The combiner ends with its last reader, and the queue with the combiner.
    drop((radios, combining, intake));
    let last = std::iter::from_fn(|| queue.blocking_recv()).last();
    let Some(Input::Heard(Heard { reception, .. })) = last else { panic!("nothing was heard") };
    assert_eq!(reception.message, mobridge_protocols::Message::Ais(report));
    assert_eq!(reception.integrity, mobridge_protocols::Integrity::Confirmed);
}

#[test]
fn a_signal_with_no_format_on_channel_2006_shows_as_occupancy() {
    let levels = vec![true; 9600 / 4];
    let burst = move |n| Burst {
        channel: Channel::Amrd,
        start: SECOND * n,
        levels: levels.clone(),
        dbm: -100.0,
    };
    let mut bench = Bench::new(Settings::new(Channel::Amrd), (0..).map(burst));
    assert_eq!(bench.run(20.0), []);
    let figure = |key: &str| bench.status()[key].as_f64().unwrap();
    assert!((figure("occupancy_percent") - 25.0).abs() < 1.5, "{}", bench.status());
    assert!((figure("noise_floor_dbm") + 127.0).abs() <= 1.0, "{}", bench.status());
}

#[test]
fn a_missing_chip_is_a_fault_with_no_stale_figures_until_it_is_back() {
    let mut bench = Bench::new(Settings::new(Channel::Ais1), texts());
    bench.run(2.5);
    bench.chip.inject(Fault::Missing(0xFF));
    assert_eq!(bench.run(5.0), []);
    let status = bench.status();
    assert!(status["fault"].as_str().unwrap().contains("no chip answers"));
    assert_eq!(json!([status["noise_floor_dbm"], status["interruptions"]]), json!([null, 1]));
    bench.chip.refit();
    assert!(bench.run(5.0).len() >= 3);
    assert_eq!(bench.status()["ok"], true);
}

#[test]
fn one_overflow_is_counted_and_a_second_is_a_fault() {
    let mut bench = Bench::new(Settings::new(Channel::Ais1), texts());
    bench.run(1.0);
    for (overflows, ok) in [(1, true), (2, false)] {
        bench.chip.inject(Fault::Overflow);
        bench.run(1.0);
        assert_eq!(
            json!([bench.status()["overflows"], bench.status()["ok"]]),
            json!([overflows, ok])
        );
    }
}

#[test]
fn a_stream_stuck_at_one_level_is_a_fault() {
    let carrier = Burst::recorded(Channel::Ais1, SECOND, &[0xFF; 1200 * 12]);
    let mut bench = Bench::new(Settings::new(Channel::Ais1), std::iter::once(carrier));
    bench.run(12.0);
    assert!(bench.status()["fault"].as_str().unwrap().contains("every bit is the same"));
    bench.run(4.0);
    assert_eq!(bench.status()["ok"], true);
}

#[test]
fn a_refresh_that_falls_due_during_a_call_waits_for_it() {
    let levels = dsc_samples(&dsc::Call::mob_alert(beacon(), None));
    // Channel 70 has its turn three quarters into the second period: at 3.5 s.
    let call = Burst { channel: Channel::Dsc, start: SECOND.mul_f64(3.3), levels, dbm: -90.0 };
    let settings = Settings { refresh: Some(SECOND * 2), ..Settings::new(Channel::Dsc) };
    let mut bench = Bench::new(settings, std::iter::once(call));
    let last = bench.run(5.0).pop().unwrap();
    assert_eq!((last.reception.message.mmsi(), last.rssi_dbm), (beacon(), Some(-93.0)));
    assert_eq!(bench.status()["starts"], 2);
}

#[test]
fn a_device_that_will_not_open_and_a_crash_are_both_outlived() {
    let health = Health::default();
    let (intake, mut queue) = Intake::plain(health.register(Default::default()));
    let chip = Chip::new(Hardware::default(), texts());
    let mut attempts = 0;
    let open = move || {
        attempts += 1;
        match attempts {
            1 => Err(Error::Host("not there yet".into())),
            2 => panic!("a crash, on purpose"),
            _ => Ok(board(&chip)),
        }
    };
    let folder = tempfile::tempdir().unwrap();
    let patch = folder.path().join("absent.h");
    Chips::new(&intake, &health).start(&radio(&format!("spi = 'model'\npatch = {patch:?}")), open);
    assert!(matches!(queue.blocking_recv(), Some(Input::Heard(_))));
    let status = status(&health);
    assert!(status["ok"] == true && status["warning"].as_str().unwrap().contains("absent.h"));
}

#[tokio::test]
async fn a_missing_device_is_named_with_its_remedy() {
    let health = Health::default();
    let folder = tempfile::tempdir().unwrap();
    let (intake, _queue) = Intake::plain(health.register(Default::default()));
    let spi = folder.path().join("spidev9.9");
    let _running = run(vec![radio(&format!("spi = {spi:?}"))], intake, &health);
    health.changes().wait_for(|parts| parts["radio.ais1"].fault.is_some()).await.unwrap();
    let fault = status(&health)["fault"].to_string();
    assert!(fault.contains("spidev9.9") && fault.contains("config.txt"), "{fault}");
}
