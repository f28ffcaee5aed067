//! The whole task on simulated wires and paused time, with a stand-in for the hub.

use mobridge_model::command::Reply;
use mobridge_protocols::beidou::CardId;
use mobridge_sim::wire::Wire;
use tokio::task::JoinHandle;

use super::*;

const MINUTE: u64 = 60_000;

struct Bench {
    siren: Wire,
    lamp: Wire,
    button: Wire,
    alarm_state: watch::Sender<AlarmState>,
    health: Health,
    task: JoinHandle<()>,
}

async fn wait(ms: u64) {
    tokio::time::sleep(Duration::from_millis(ms)).await;
}

impl Bench {
    async fn start() -> Self {
        let bench = Self::with(Wire::pulled_up(), true);
        // Between two ticks, so that no test depends on the order of tasks.
        wait(1010).await;
        bench
    }

    fn with(button: Wire, sound_faults: bool) -> Self {
        let siren = Wire::default();
        let lamp = Wire::default();
        let health = Health::default();
        let panel = Panel {
            siren: Some(Box::new(siren.clone())),
            lamp: Some(Box::new(lamp.clone())),
            button: Some(Box::new(button.clone())),
        };
        let alarm_state = watch::Sender::<AlarmState>::default();
        let (control, mut commands) = ControlHandle::new();
        let hub = alarm_state.clone();
        tokio::spawn(async move {
            while let Some((
                Command::Acknowledge { incident: IncidentRef::Id(id), sounding },
                reply,
            )) = commands.recv().await
            {
                hub.send_modify(|alarm_state| {
                    alarm_state
                        .alarms
                        .retain(|other, latest| (other, Some(*latest)) != (&id, sounding));
                });
                reply.send(Ok(Reply::Pong)).unwrap();
            }
        });
        let siren_task =
            Siren::new(panel, sound_faults, &health).run(alarm_state.subscribe(), control);
        Self { siren, lamp, button, alarm_state, health, task: tokio::spawn(siren_task) }
    }

    /// Raises an alarm, or sounds it anew.
    fn raise(&self, id: &str) {
        self.alarm_state.send_modify(|alarm_state| {
            *alarm_state.alarms.entry(id.into()).or_default() += 1;
            alarm_state.open = true;
        });
    }

    fn alarms(&self) -> Vec<String> {
        self.alarm_state.borrow().alarms.keys().map(ToString::to_string).collect()
    }

    async fn close_for(&self, closed_ms: u64, open_ms: u64) {
        self.button.drive(false);
        wait(closed_ms).await;
        self.button.drive(true);
        wait(open_ms).await;
    }

    /// The length of each blast in the time to come.
    async fn blasts(&self, ms: u64) -> Vec<u64> {
        let mut levels = Vec::new();
        for _ in 0..ms / 20 {
            wait(20).await;
            levels.push(self.siren.level());
        }
        let runs = levels.chunk_by(|a, b| a == b).filter(|run| run[0]);
        runs.map(|run| 20 * run.len() as u64).collect()
    }

    fn fault(&self) -> String {
        self.health.parts()["siren"].fault_message().unwrap_or_default()
    }
}

#[tokio::test(start_paused = true)]
async fn an_alarm_is_three_long_blasts_until_a_press_and_then_a_steady_lamp() {
    let bench = Bench::start().await;
    assert_eq!((bench.siren.rises(), bench.lamp.rises()), (0, 0));
    bench.raise("a");
    assert_eq!(bench.blasts(10_400).await, [1200; 6]);
    wait(100).await;
    bench.button.drive(false);
    wait(100).await;
    assert!(!bench.siren.level(), "it stops under the finger");
    bench.close_for(100, 200).await;
    assert_eq!((bench.alarms(), bench.siren.rises()), (vec![], 7));
    let flashes = bench.lamp.rises();
    assert!(bench.blasts(MINUTE).await.is_empty());
    assert_eq!((bench.lamp.level(), bench.lamp.rises()), (true, flashes));
    bench.raise("b");
    assert_eq!(bench.blasts(5000).await, [1200; 3]);
}

#[tokio::test(start_paused = true)]
async fn a_press_that_bounces_at_both_ends_counts() {
    let bench = Bench::start().await;
    bench.raise("a");
    wait(2000).await;
    for (closed, open) in [(20, 20), (200, 20), (20, 200)] {
        bench.close_for(closed, open).await;
    }
    assert!(bench.alarms().is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_press_meant_for_one_casualty_does_not_answer_the_next() {
    for lead_ms in [0, 900] {
        let bench = Bench::start().await;
        bench.raise("a");
        wait(3000).await;
        bench.raise("b");
        wait(lead_ms).await;
        bench.close_for(2000, 200).await;
        assert_eq!(bench.alarms(), ["b"]);
        assert!(!bench.blasts(2000).await.is_empty());
    }
}

#[tokio::test(start_paused = true)]
async fn a_button_stuck_from_the_start_is_a_fault_and_answers_nothing_even_when_freed() {
    let bench = Bench::with(Wire::default(), true);
    wait(10_010).await;
    assert!(bench.fault().contains("stuck"));
    bench.raise("a");
    assert_eq!(bench.blasts(5000).await, [1200; 3]);
    bench.close_for(0, 1000).await;
    assert_eq!((bench.alarms(), bench.fault()), (vec!["a".into()], String::new()));
    bench.close_for(200, 200).await;
    assert!(bench.alarms().is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_contact_that_shorts_during_an_alarm_hushes_it_for_five_seconds_only() {
    let bench = Bench::start().await;
    bench.raise("a");
    wait(5200).await;
    bench.button.drive(false);
    wait(5200).await;
    assert_eq!(bench.blasts(5000).await, [1200; 3]);
    bench.close_for(0, 1000).await;
    assert_eq!(bench.alarms(), ["a"]);
}

#[tokio::test(start_paused = true)]
async fn a_chattering_contact_answers_nothing() {
    for (longest_ms, seed) in [(50, 1), (150, 2), (400, 3), (1500, 4)] {
        let bench = Bench::start().await;
        let mut random = fastrand::Rng::with_seed(seed);
        for closure in 0..400 {
            if closure == 100 {
                bench.raise("a");
            }
            bench.close_for(random.u64(1..longest_ms), random.u64(1..longest_ms)).await;
        }
        assert_eq!(bench.alarms(), ["a"], "closures of up to {longest_ms} ms");
        assert!(bench.fault().contains("not obeyed"), "closures of up to {longest_ms} ms");
    }
}

#[tokio::test(start_paused = true)]
async fn a_line_that_fails_is_named_and_costs_the_others_nothing() {
    let bench = Bench::start().await;
    bench.raise("a");
    bench.lamp.refuse(true);
    assert_eq!(bench.blasts(5000).await, [1200; 3]);
    assert!(bench.fault().contains("lamp_line"));
    bench.lamp.refuse(false);
    // Failing in mid-press is no release.
    bench.button.drive(false);
    wait(300).await;
    bench.button.refuse(true);
    wait(300).await;
    assert!(bench.fault().contains("button_line"));
    assert_eq!(bench.alarms(), ["a"]);
}

#[tokio::test(start_paused = true)]
async fn a_test_is_two_chirps_and_a_crowd_of_them_is_no_alarm() {
    let bench = Bench::start().await;
    let mut blasts = Vec::new();
    for _ in 0..9 {
        bench.alarm_state.send_modify(|alarm_state| alarm_state.tests += 1);
        blasts.extend(bench.blasts(1000).await);
    }
    assert_eq!(blasts, [100, 100]);
}

#[tokio::test(start_paused = true)]
async fn a_long_press_with_nothing_to_silence_tries_the_outputs() {
    let bench = Bench::start().await;
    bench.close_for(300, 1000).await;
    assert_eq!(bench.siren.rises(), 0);
    bench.close_for(2500, 1000).await;
    assert_eq!((bench.siren.rises(), bench.lamp.rises()), (2, 2));
}

#[tokio::test(start_paused = true)]
async fn a_drill_s_warning_repeats_until_it_is_answered_and_the_next_one_sounds_again() {
    let bench = Bench::start().await;
    for _ in 0..2 {
        bench.alarm_state.send_modify(|alarm_state| alarm_state.drill_ending = true);
        assert_eq!(bench.blasts(45_000).await, [200; 10]);
        bench.close_for(200, 200).await;
        assert!(bench.blasts(MINUTE).await.is_empty());
        bench.alarm_state.send_modify(|alarm_state| alarm_state.drill_ending = false);
        wait(100).await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_loss_of_the_shore_link_is_neither_heard_nor_shown() {
    let bench = Bench::start().await;
    bench.health.register(details::Mqtt::default()).fail(Cause::BrokerRefusesSubscription);
    wait(10 * MINUTE).await;
    assert_eq!((bench.siren.rises(), bench.lamp.rises()), (0, 0));
}

#[tokio::test(start_paused = true)]
async fn an_empty_sea_or_a_shadowed_antenna_is_left_to_the_lamp() {
    let bench = Bench::start().await;
    let input = details::Nmea { silent: Some(true), ..Default::default() };
    bench
        .health
        .register_as("ais", input)
        .fail(Cause::InputSilent { url: "-".into(), seconds: 300 });
    let beidou = details::Beidou { card: CardId::new(1), ..Default::default() };
    bench.health.register(beidou).fail(Cause::BeidouNoSignal);
    wait(3 * MINUTE).await;
    assert_eq!(bench.siren.rises(), 0);
    assert!(bench.lamp.rises() > 10);
}

#[tokio::test(start_paused = true)]
async fn a_dead_receiver_beeps_five_times_and_not_again_while_it_comes_and_goes() {
    let bench = Bench::start().await;
    let radio = bench.health.register_as("dsc", details::Radio::default());
    radio.fail(Cause::ChipBitsConstant);
    assert!(bench.blasts(2 * MINUTE - 2000).await.is_empty());
    assert_eq!(bench.blasts(8 * MINUTE).await, [500; 5]);
    for (well_minutes, beeps) in [(5, 5), (61, 6)] {
        radio.ok();
        wait(well_minutes * MINUTE).await;
        radio.fail(Cause::ChipBitsConstant);
        wait(2 * MINUTE + 5000).await;
        assert_eq!(bench.siren.rises(), beeps);
    }
    bench.close_for(200, 5 * MINUTE).await;
    assert_eq!(bench.siren.rises(), 6, "a press silences it");
}

#[tokio::test(start_paused = true)]
async fn faults_can_be_left_to_the_lamp_altogether() {
    let bench = Bench::with(Wire::pulled_up(), false);
    bench.health.register_as("dsc", details::Radio::default()).fail(Cause::ChipBitsConstant);
    wait(3 * MINUTE).await;
    assert_eq!((bench.siren.rises(), bench.lamp.rises() > 10), (0, true));
}

#[tokio::test(start_paused = true)]
async fn the_outputs_go_quiet_when_the_task_is_stopped() {
    let bench = Bench::start().await;
    bench.raise("a");
    wait(100).await;
    assert!(bench.siren.level() && bench.lamp.level());
    bench.task.abort();
    assert!(bench.task.await.is_err());
    assert!(!bench.siren.level() && !bench.lamp.level());
}

#[tokio::test(start_paused = true)]
async fn a_press_does_not_cover_the_same_incident_sounding_anew() {
    let bench = Bench::start().await;
    bench.raise("a");
    wait(2000).await;
    bench.button.drive(false);
    assert_eq!(bench.blasts(200).await.len(), 1);
    assert!(bench.blasts(1000).await.is_empty(), "it stops under the finger");
    bench.raise("a");
    assert!(!bench.blasts(1000).await.is_empty(), "and starts again under it");
    bench.close_for(100, 1000).await;
    assert_eq!(bench.alarms(), ["a"]);
    bench.close_for(200, 200).await;
    assert!(bench.alarms().is_empty());
}
