//! The link against brokers that misbehave, on virtual time and under both versions of MQTT.

mod broker;

use std::collections::BTreeSet;
use std::ops::Range;

use mobridge_model::health::PartStatus;
use serde_json::json;
use tempfile::NamedTempFile;
use tokio::task::JoinHandle;
use tokio::time::sleep;

use self::broker::{Broker, Received, Verdict};
use super::*;
use crate::config::store::StoreConfig;
use crate::outbox::Class;

const VERSIONS: [&str; 2] = ["5", "3.1.1"];
const SECOND: Duration = Duration::from_secs(1);
const SATELLITE: Duration = Duration::from_millis(600);
/// Virtual time moves in steps of this, so that it cannot leap over what the sockets carry.
const STEP: Duration = Duration::from_millis(10);
/// The sizes of a real position report and a real incident event.
const REPORT_BYTES: usize = 400;
const ALERT_BYTES: usize = 900;

struct Vessel {
    outbox: Outbox,
    health: Health,
    link: JoinHandle<()>,
    _not_a_folder: NamedTempFile,
}

impl Vessel {
    /// Its store cannot be opened, so its outbox works from memory and waits for no real disk.
    fn start(broker: &Broker, version: &str, settings: &str) -> Self {
        let url = format!("mqtt://127.0.0.1:{}", broker.port);
        let config = format!("url = {url:?}\nversion = {version:?}\n{settings}");
        let file = NamedTempFile::new().unwrap();
        let (outbox, _) = Outbox::open(&StoreConfig::at(file.path()), &Health::default());
        let health = Health::default();
        let link = run(
            toml::from_str(&config).unwrap(),
            Mmsi(412_345_678),
            outbox.clone(),
            Clock::real(),
            &health,
            ControlHandle::new().0,
        );
        Self { outbox, health, link: tokio::spawn(link), _not_a_folder: file }
    }

    fn publish(&self, class: Class, topic: &str, number: u32, bytes: usize) {
        let body = json!({ "n": number, "text": "x".repeat(bytes - 60) });
        self.outbox.publish(Publication::new(class, topic, &body).unwrap());
    }

    fn hear(&self, ships: Range<u32>) {
        for ship in ships {
            self.publish(Class::Routine, &format!("ais/{ship}"), ship, REPORT_BYTES);
        }
    }

    fn alert(&self, incident: u32) {
        self.publish(Class::Alert, &format!("incident/{incident}"), incident, ALERT_BYTES);
    }

    fn part(&self) -> PartStatus {
        self.health.parts().status_of::<details::Mqtt>().unwrap().clone()
    }

    fn fault(&self) -> String {
        self.part().fault_message().unwrap_or_default()
    }
}

impl Drop for Vessel {
    fn drop(&mut self) {
        self.link.abort();
    }
}

impl Broker {
    /// The numbers of the messages accepted under a topic's first level.
    fn numbers(&self, kind: &str) -> BTreeSet<u64> {
        let state = self.state();
        let wanted = state.accepted.iter().filter(|it| it.topic.starts_with(kind));
        wanted.filter_map(|it| it.json["n"].as_u64()).collect()
    }

    fn has(&self, topic: &str) -> bool {
        self.state().accepted.iter().any(|it| it.topic == topic)
    }

    fn count(&self) -> usize {
        self.state().accepted.len()
    }
}

/// Lets time pass until `done`. Returns whether that was within `limit`.
async fn passes(limit: Duration, mut done: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !done() {
        if start.elapsed() > limit {
            return false;
        }
        sleep(STEP).await;
    }
    true
}

async fn wait(time: Duration) {
    passes(time, || false).await;
}

fn only(
    verdict: Verdict,
    wanted: impl Fn(&Received) -> bool + Send,
) -> impl FnMut(&Received) -> Verdict + Send {
    move |received| if wanted(received) { verdict } else { Verdict::Accept }
}

#[tokio::test(start_paused = true)]
async fn the_link_is_never_ok_while_the_broker_acknowledges_nothing() {
    for version in VERSIONS {
        let broker = Broker::start().await;
        broker.judge(|_| Verdict::Ignore);
        let vessel = Vessel::start(&broker, version, "");
        vessel.alert(1);
        assert!(!passes(SECOND * 15, || vessel.part().ok).await);
        assert!(vessel.fault().contains("acknowledged nothing"), "{}", vessel.fault());
        assert!(!passes(SECOND * 60, || vessel.part().ok).await);

        broker.judge(|_| Verdict::Accept);
        assert!(passes(SECOND * 60, || vessel.part().ok && broker.has("incident/1")).await);
    }
}

#[tokio::test(start_paused = true)]
async fn connecting_costs_one_status_which_says_that_the_link_works() {
    let broker = Broker::start().await;
    let vessel = Vessel::start(&broker, "5", "");
    wait(SECOND * 20).await;
    assert!(vessel.part().ok);
    let accepted = broker.state().accepted.clone();
    assert!(matches!(&accepted[..], [status] if status.json["ok"] == true), "{accepted:?}");
}

#[tokio::test(start_paused = true)]
async fn one_missing_acknowledgement_holds_up_nothing_and_its_message_is_sent_again() {
    for version in VERSIONS {
        let broker = Broker::start().await;
        let mut withheld = false;
        broker.judge(move |it| {
            match it.topic == "ais/5" && !std::mem::replace(&mut withheld, true) {
                true => Verdict::Ignore,
                false => Verdict::Accept,
            }
        });
        let vessel = Vessel::start(&broker, version, "");
        vessel.hear(0..300);
        assert!(passes(SECOND * 2, || broker.count() >= 300).await);
        vessel.alert(1);
        assert!(passes(SECOND / 10, || broker.has("incident/1")).await);
        assert!(passes(SECOND * 10, || broker.has("ais/5") && vessel.part().ok).await);
        assert_eq!(broker.state().connections.len(), 1);
    }
}

/// Every way in which a broker does not take a message. 0x95 is Mosquitto's `message_size_limit`.
const REFUSALS: [Verdict; 4] =
    [Verdict::Ignore, Verdict::HangUp, Verdict::Refuse(0x87), Verdict::Refuse(0x95)];

#[tokio::test(start_paused = true)]
async fn a_message_that_is_never_taken_is_named_and_kept_and_holds_up_no_other() {
    for (version, verdict) in VERSIONS.into_iter().flat_map(|it| REFUSALS.map(|how| (it, how))) {
        for bad in ["status", "incident/1", "ais/7"] {
            let case = format!("{version} {verdict:?} {bad}");
            let broker = Broker::start().await;
            broker.state().round_trip = SECOND / 20;
            broker.judge(only(verdict, move |it| it.topic == bad));
            let vessel = Vessel::start(&broker, version, "");
            let bytes = |topic| if topic == bad { 2000 } else { REPORT_BYTES };
            vessel.publish(Class::Alert, "incident/1", 1, bytes("incident/1"));
            vessel.alert(2);
            for ship in 0..60 {
                let topic = format!("ais/{ship}");
                let bytes = if topic == bad { bytes("ais/7") } else { REPORT_BYTES };
                vessel.publish(Class::Routine, &topic, ship, bytes);
            }
            let ships = if bad == "ais/7" { 59 } else { 60 };
            let has_the_rest = || broker.has("incident/2") && broker.numbers("ais").len() == ships;
            assert!(passes(SECOND * 25, has_the_rest).await, "{case}: {}", vessel.fault());
            let name = format!("refuses mobridge/412345678/{bad}");
            assert!(passes(SECOND * 10, || vessel.fault().contains(&name)).await, "{case}");

            vessel.alert(3);
            assert!(passes(SECOND * 6, || broker.has("incident/3")).await, "{case}");
            broker.judge(|_| Verdict::Accept);
            assert!(passes(SECOND * 60, || broker.has(bad) && vessel.part().ok).await, "{case}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_oversize_message_holds_up_none_of_its_own_topic() {
    for verdict in [Verdict::Ignore, Verdict::HangUp, Verdict::Refuse(0x95)] {
        let broker = Broker::start().await;
        broker.judge(only(verdict, |it| it.bytes > 1500));
        let vessel = Vessel::start(&broker, "5", "");
        for (class, topic) in [(Class::Alert, "incident/1"), (Class::Track, "position")] {
            vessel.publish(class, topic, 0, 2000);
            for number in 1..=3 {
                vessel.publish(class, topic, number, REPORT_BYTES);
                assert!(
                    passes(SECOND * 20, || broker.numbers(topic).contains(&number.into())).await
                );
            }
        }
        broker.judge(|_| Verdict::Accept);
        let has_all = || broker.numbers("incident").len() + broker.numbers("position").len() == 8;
        assert!(passes(SECOND * 120, has_all).await);
        let state = broker.state();
        let retained = state.accepted.iter().rfind(|it| it.topic == "incident/1" && it.retain);
        assert_eq!(retained.unwrap().json["n"], 3);
    }
}

#[tokio::test(start_paused = true)]
async fn what_a_refused_batch_carries_goes_singly() {
    let broker = Broker::start().await;
    broker.judge(only(Verdict::Refuse(0x95), |it| it.topic == "batch"));
    let vessel = Vessel::start(&broker, "5", "batch_interval_s = 1");
    vessel.hear(0..100);
    assert!(passes(SECOND * 20, || broker.numbers("ais").len() == 100).await);
}

#[tokio::test(start_paused = true)]
async fn a_broker_that_takes_one_message_at_a_time_is_not_blocked_by_one_that_it_ignores() {
    let broker = Broker::start().await;
    broker.state().receive_maximum = 1;
    broker.judge(only(Verdict::Ignore, |it| it.topic == "status"));
    let vessel = Vessel::start(&broker, "5", "ack_timeout_s = 5");
    vessel.hear(0..20);
    assert!(passes(SECOND * 30, || broker.numbers("ais").len() == 20).await);
    assert_eq!(broker.state().most_unanswered, 1);
}

#[tokio::test(start_paused = true)]
async fn twins_back_off_and_are_named_and_still_deliver_their_alerts() {
    for version in VERSIONS {
        let broker = Broker::start().await;
        let twins = [(); 2].map(|()| Vessel::start(&broker, version, ""));
        for second in 0..90 {
            for twin in &twins {
                twin.hear(second..second + 1);
            }
            wait(SECOND).await;
        }
        assert!(broker.state().connections.len() < 30, "{}", broker.state().connections.len());
        for (number, twin) in (0..).zip(&twins) {
            assert!(twin.fault().contains("client id mobridge-412345678"), "{}", twin.fault());
            twin.alert(number);
        }
        assert!(passes(SECOND * 12, || broker.numbers("incident").len() == 2).await);

        let [survivor, _] = &twins;
        twins[1].link.abort();
        assert!(passes(SECOND * 90, || survivor.part().ok).await);
    }
}

#[tokio::test(start_paused = true)]
async fn a_refused_subscription_keeps_its_name_on_the_next_connection() {
    let broker = Broker::start().await;
    broker.state().refuses_subscriptions = true;
    let vessel = Vessel::start(&broker, "5", "commands = true");
    wait(SECOND).await;
    broker.close_connections();
    wait(SECOND * 5).await;
    assert_eq!(broker.state().connections.len(), 2);
    assert_eq!(vessel.part().fault.unwrap().cause, Cause::BrokerRefusesSubscription);
}

#[tokio::test(start_paused = true)]
async fn a_backlog_drains_at_100_a_second_by_satellite_within_the_receive_maximum_and_in_order() {
    for (version, most_unanswered) in [("5", 20), ("3.1.1", 100)] {
        let broker = Broker::start().await;
        broker.state().round_trip = SATELLITE;
        let vessel = Vessel::start(&broker, version, "");
        for number in 0..2000 {
            let topic = format!("ais/{}", number % 150);
            vessel.publish(Class::Routine, &topic, number, REPORT_BYTES);
        }
        assert!(passes(SECOND * 20, || broker.count() > 2000).await, "{}", broker.count());
        let state = broker.state();
        assert!(state.most_unanswered <= most_unanswered, "{}", state.most_unanswered);
        let mut reports: Vec<_> = state.accepted.iter().filter(|it| it.topic != "status").collect();
        assert_eq!(reports.len(), 2000);
        reports.sort_by_key(|it| &it.topic);
        assert!(reports.is_sorted_by_key(|it| (&it.topic, it.json["n"].as_u64())));
    }
}

#[tokio::test(start_paused = true)]
async fn one_connection_is_all_for_a_set_client_id_a_near_broker_or_a_slow_link() {
    for (settings, round_trip, bits_per_s) in [
        ("client_id = 'boat'", SATELLITE, 10_000_000),
        ("max_connections = 1", SATELLITE, 10_000_000),
        ("", SECOND / 20, 10_000_000),
        ("", SATELLITE, 9600),
    ] {
        let broker = Broker::start().await;
        broker.state().round_trip = round_trip;
        broker.state().bits_per_s = bits_per_s;
        let vessel = Vessel::start(&broker, "5", settings);
        vessel.hear(0..500);
        wait(SECOND * 15).await;
        assert!(broker.count() > 20);
        assert_eq!(broker.state().connections.len(), 1, "{settings} {round_trip:?} {bits_per_s}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_broker_that_allows_one_connection_is_not_asked_for_more_again() {
    let broker = Broker::start().await;
    broker.state().round_trip = SATELLITE;
    broker.state().one_session = true;
    let vessel = Vessel::start(&broker, "5", "");
    vessel.hear(0..1000);
    assert!(passes(SECOND * 60, || broker.numbers("ais").len() == 1000).await);
    assert!(broker.state().connections.len() <= 6 && vessel.part().ok);
}

#[tokio::test(start_paused = true)]
async fn trouble_on_an_extra_connection_is_blamed_on_no_topic_and_ends_the_extras() {
    for verdict in REFUSALS {
        let broker = Broker::start().await;
        broker.state().round_trip = SATELLITE;
        broker.judge(only(verdict, |it| it.client_id != "mobridge-412345678"));
        let vessel = Vessel::start(&broker, "5", "");
        for number in 0..900 {
            let topic = format!("ais/{}", number % 150);
            vessel.publish(Class::Routine, &topic, number, REPORT_BYTES);
        }
        // One connection alone takes 32 s.
        let is_done = || {
            assert_eq!(vessel.fault(), "", "{verdict:?}");
            broker.count() > 900
        };
        assert!(passes(SECOND * 42, is_done).await, "{verdict:?}: {}", broker.count());
        let state = broker.state();
        assert!((2..=5).contains(&state.connections.len()), "{:?}", state.connections);
        let mut reports: Vec<_> = state.accepted.iter().filter(|it| it.topic != "status").collect();
        reports.sort_by_key(|it| &it.topic);
        assert!(reports.is_sorted_by_key(|it| (&it.topic, it.json["n"].as_u64())), "{verdict:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn an_alert_waits_for_no_full_window_on_a_link_that_is_slow_or_has_just_turned_slow() {
    for version in VERSIONS {
        for (first_bits_per_s, limit) in [(9600, SECOND * 4), (10_000_000, SECOND * 9)] {
            let broker = Broker::start().await;
            broker.state().round_trip = SATELLITE;
            broker.state().bits_per_s = first_bits_per_s;
            let vessel = Vessel::start(&broker, version, "");
            vessel.hear(0..3000);
            wait(SECOND * 10).await;
            broker.state().bits_per_s = 9600;
            wait(SECOND).await;
            let raised = Instant::now();
            vessel.alert(1);
            assert!(passes(limit, || broker.has("incident/1")).await, "{first_bits_per_s}");
            let state = broker.state();
            assert!(state.accepted.iter().filter(|it| it.at > raised).count() < 100);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn own_crew_wait_for_no_flood_of_strangers_on_a_slow_link() {
    for version in VERSIONS {
        let broker = Broker::start().await;
        broker.state().round_trip = SATELLITE;
        broker.state().bits_per_s = 9600;
        let vessel = Vessel::start(&broker, version, "");
        for stranger in 0..200 {
            vessel.alert(stranger);
        }
        wait(SECOND * 10).await;
        let mate = json!({ "own_crew": true, "text": "x".repeat(ALERT_BYTES) });
        vessel.outbox.publish(Publication::new(Class::Alert, "incident/mate", &mate).unwrap());
        assert!(passes(SECOND * 4, || broker.has("incident/mate")).await);
    }
}
