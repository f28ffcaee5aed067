//! The driver against the chip model, on the model's time.

use std::time::Duration;

use embedded_hal::delay::DelayNs;
use mobridge_protocols::Channel;
use mobridge_sim::chip::{Burst, Chip, Fault, Hardware, NOISE_FLOOR_DBM, Violation};

use super::*;

const SECOND: Duration = Duration::from_secs(1);
const SIGNAL: &[u8] = b"sixty-odd bytes that noise will never spell out all by itself";

struct Bench {
    chip: Chip,
    receiver: Receiver<Chip, Chip, Chip>,
    activity: Activity,
}

#[derive(Default)]
struct Outcome {
    starts: Vec<(Duration, Identity)>,
    errors: Vec<Error>,
    bytes: Vec<u8>,
    rssi: Vec<f32>,
}

impl Outcome {
    fn has(&self, signal: &[u8]) -> bool {
        let text =
            |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:08b}")).collect::<String>();
        text(&self.bytes).contains(&text(signal))
    }
}

fn board(chip: &Chip) -> Board<Chip, Chip, Chip> {
    let clock = chip.clone();
    let uptime = Box::new(move || clock.uptime());
    Board { spi: chip.clone(), sdn: Some(chip.clone()), delay: chip.clone(), uptime }
}

/// [`SIGNAL`] twice a second.
fn chip_hearing(channel: Channel, hardware: Hardware) -> Chip {
    Chip::new(hardware, (1..).map(move |n| Burst::recorded(channel, SECOND / 2 * n, SIGNAL)))
}

impl Bench {
    fn new(settings: Settings) -> Self {
        Self::on(chip_hearing(settings.channel, Hardware::default()), settings)
    }

    fn on(chip: Chip, settings: Settings) -> Self {
        let receiver = Receiver::new(board(&chip), settings, RefreshLock::default());
        Self { chip, receiver, activity: Activity::Quiet }
    }

    fn running() -> Self {
        let mut bench = Self::new(ais());
        assert!(bench.run(1).has(SIGNAL));
        bench
    }

    fn run(&mut self, seconds: u32) -> Outcome {
        let (mut outcome, end) = (Outcome::default(), self.chip.uptime() + SECOND * seconds);
        while self.chip.uptime() < end {
            match self.receiver.step(self.activity) {
                Ok(Event::Started(identity)) => outcome.starts.push((self.chip.uptime(), identity)),
                Ok(Event::Bits(chunk)) => {
                    outcome.bytes.extend(chunk.bytes);
                    outcome.rssi.push(chunk.rssi.0);
                }
                Err(error) => outcome.errors.push(error),
            }
        }
        outcome
    }
}

fn ais() -> Settings {
    Settings::new(Channel::Ais1)
}

fn overriding(address: u16, values: &[u8]) -> Settings {
    Settings { overrides: vec![Override::new(address, values.to_vec()).unwrap()], ..ais() }
}

fn patched(commands: usize) -> Settings {
    Settings { patch: Some(Patch::parse(&vec![0x04; 8 * commands]).unwrap()), ..ais() }
}

#[test]
fn every_channel_is_heard_on_either_reference_and_no_other_channel_is() {
    for (reference, reference_hz) in
        [(Reference::Mhz26, 26_000_000), (Reference::Mhz30, 30_000_000)]
    {
        for (channel, on_air) in
            Channel::ALL.map(|one| Channel::ALL.map(|other| (one, other))).concat()
        {
            let chip = chip_hearing(on_air, Hardware { reference_hz, ..Hardware::default() });
            let mut bench = Bench::on(chip, Settings { reference, ..Settings::new(channel) });
            let outcome = bench.run(1);
            assert_eq!(outcome.has(SIGNAL), channel == on_air, "{channel} {on_air} {reference:?}");
            assert_eq!((outcome.errors, bench.chip.violations()), (vec![], vec![]));
        }
    }
}

#[test]
fn the_fifo_is_read_on_each_tick_of_the_clock_however_long_the_host_works_between() {
    let mut bench = Bench::running();
    let mut ticks = Vec::new();
    for work_ms in [0, 1, 7, 3, 8, 0] {
        bench.receiver.pause_reading(Duration::from_millis(work_ms));
        let Ok(Event::Bits(chunk)) = bench.receiver.step(Activity::Quiet) else { panic!() };
        ticks.push(chunk.at.as_millis());
    }
    let first = ticks[0] / 10 * 10;
    assert_eq!(ticks, [0, 10, 20, 30, 40, 50].map(|later| first + later));
}

#[test]
fn the_stream_runs_unbroken_past_the_end_of_its_8191_byte_field() {
    let long: Vec<u8> = (0..5000_u16).flat_map(u16::to_be_bytes).collect();
    let air = std::iter::once(Burst::recorded(Channel::Ais1, SECOND / 10, &long));
    assert!(Bench::on(Chip::new(Hardware::default(), air), ais()).run(9).has(&long));
}

#[test]
fn rssi_follows_the_air_whatever_the_compensation() {
    for settings in [ais(), overriding(0x204E, &[0x48])] {
        let mut rssi = Bench::new(settings).run(1).rssi;
        rssi.sort_by(f32::total_cmp);
        assert!((rssi[rssi.len() / 2] - NOISE_FLOOR_DBM).abs() <= 1.0);
        assert_eq!(rssi.last(), Some(&-80.0));
    }
}

#[test]
fn wrong_settings_give_noise_and_no_signal() {
    let wrong = [
        Settings { reference: Reference::Mhz26, ..ais() },
        overriding(0x2050, &[0x94]),
        overriding(0x2032, &[0x80]),
        overriding(0x2024, &[0x06]),
        overriding(0x2027, &[0, 0]),
        overriding(0x2112, &[0x39]),
        overriding(0x1206, &[0x01]),
    ];
    for settings in wrong {
        let outcome = Bench::new(settings.clone()).run(1);
        assert!(outcome.bytes.len() > 1000 && !outcome.has(SIGNAL), "{settings:?}");
    }
}

#[test]
fn with_the_endless_packet_overridden_reception_rearms_itself() {
    let mut bench = Bench::new(overriding(0x1208, &[0]));
    assert_eq!(bench.run(8).errors, []);
    assert!(bench.run(1).has(SIGNAL));
}

#[test]
fn a_property_that_the_chip_lacks_is_named_as_refused() {
    let errors = Bench::new(overriding(0x2370, &[0])).run(1).errors;
    assert_eq!(errors[0], Error::Refused { opcode: 0x11, code: 0x40 });
}

#[test]
fn each_fault_is_named_and_cured_by_the_least_that_will_do() {
    let changed = Error::ReadBack { address: 0x4000, written: 0x3F, read: 0xC0 };
    let cases = [
        (Fault::Overflow, vec![Error::Overflow], 0),
        (Fault::Stall, vec![Error::Stalled], 0),
        (Fault::LockUp, vec![Error::Stalled, Error::Stalled], 1),
        (Fault::Hang, vec![Error::Timeout(0x15)], 1),
        (Fault::Brownout, vec![Error::NotReceiving(0), Error::NotReceiving(0)], 1),
        (Fault::Corrupt(0x4000), vec![changed], 1),
    ];
    for (fault, errors, resets) in cases {
        let mut bench = Bench::running();
        bench.chip.inject(fault);
        let outcome = bench.run(8);
        assert_eq!((outcome.errors, outcome.starts.len()), (errors, resets), "{fault:?}");
        assert!(bench.run(1).has(SIGNAL), "{fault:?}");
        assert!(!bench.chip.violations().contains(&Violation::FifoResetWhileReceiving));
    }
}

#[test]
fn a_chip_found_transmitting_is_stopped_at_the_next_look() {
    let mut bench = Bench::running();
    bench.chip.inject(Fault::Transmit);
    assert_eq!(bench.receiver.step(Activity::Quiet).unwrap_err(), Error::Transmitting);
    assert!(!bench.chip.is_transmitting());
}

#[test]
fn a_missing_chip_is_tried_once_a_second_until_it_is_back() {
    for level in [0x00, 0xFF] {
        let mut bench = Bench::running();
        bench.chip.inject(Fault::Missing(level));
        bench.run(1);
        assert_eq!(bench.run(5).errors, vec![Error::Missing; 5]);
        bench.chip.refit();
        assert!(bench.run(2).has(SIGNAL));
    }
}

#[test]
fn the_wrong_oscillator_or_an_old_revision_is_named() {
    let outcome =
        |hardware, settings| Bench::on(chip_hearing(Channel::Ais1, hardware), settings).run(1);
    let tcxo = Hardware { tcxo: true, ..Hardware::default() };
    assert_eq!(outcome(tcxo, ais()).errors[0], Error::NoPowerUp);
    assert!(outcome(tcxo, Settings { oscillator: Oscillator::Tcxo, ..ais() }).has(SIGNAL));
    let b1b = Hardware { rom: 3, ..Hardware::default() };
    assert_eq!(outcome(b1b, ais()).errors[0], Error::Unsupported { part: 0x4463, rom: 3 });
}

#[test]
fn a_patch_is_loaded_where_it_fits_and_never_costs_the_channel() {
    for (part, commands, patch) in
        [(0x4463, 64, Some(0xCA90)), (0x4463, 63, None), (0x4467, 64, None)]
    {
        let chip = chip_hearing(Channel::Ais1, Hardware { part, ..Hardware::default() });
        let outcome = Bench::on(chip, patched(commands)).run(1);
        assert_eq!(outcome.starts[0].1, Identity { part, patch });
        assert!(outcome.has(SIGNAL));
    }
}

#[test]
fn reception_follows_image_calibration() {
    let mut bench = Bench::new(Settings { image_calibration: ImageCalibration::Run, ..ais() });
    let outcome = bench.run(1);
    assert!(outcome.starts[0].0 > SECOND / 4 && outcome.has(SIGNAL));
    assert_eq!(bench.chip.violations(), []);
}

#[test]
fn a_chip_with_no_shutdown_line_is_taken_over_while_it_runs() {
    let mut bench = Bench::running();
    bench.chip.delay_ms(500);
    bench.chip.inject(Fault::Corrupt(0x4000));
    let board = Board { sdn: None, ..board(&bench.chip) };
    bench.receiver = Receiver::new(board, ais(), RefreshLock::default());
    let outcome = bench.run(1);
    assert!(outcome.errors.is_empty() && outcome.has(SIGNAL));
}

#[test]
fn refreshes_are_staggered_across_the_period() {
    let refreshes = Channel::ALL.map(|channel| {
        let settings = Settings { refresh: Some(SECOND * 4), ..Settings::new(channel) };
        let starts = Bench::new(settings).run(12).starts;
        starts.iter().map(|(at, _)| at.as_secs()).collect::<Vec<_>>()[1..3].to_vec()
    });
    assert_eq!(refreshes, [[4, 8], [5, 9], [6, 10], [7, 11]]);
}

#[test]
fn a_refresh_waits_for_a_call_and_a_minute_for_a_carrier() {
    let mut bench = Bench::new(Settings { refresh: Some(SECOND * 100), ..ais() });
    bench.run(1);
    bench.chip.delay_ms(99_000);
    bench.activity = Activity::Signal;
    assert_eq!(bench.run(2).starts, []);
    bench.chip.delay_ms(60_000);
    bench.activity = Activity::Call;
    assert_eq!(bench.run(2).starts, []);
    bench.activity = Activity::Signal;
    assert_eq!(bench.run(2).starts.len(), 1);
}
