//! The outbox on a real folder, with the tests in the sender's place.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use mobridge_model::health::untyped::PartStatus;
use mobridge_protocols::Mmsi;
use mobridge_rules::engine::{Engine, Settings};
use mobridge_rules::saved::Saved;
use mobridge_rules::time::Mono;
use mobridge_rules::watch;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::disk::Db;
use super::disk::format::{self, Key};
use super::*;
use crate::config::store::Quota;

struct Rig {
    folder: TempDir,
    quota: u64,
    health: Health,
    outbox: Outbox,
    state: SavedState,
}

impl Rig {
    fn new() -> Self {
        Self::open(TempDir::new().unwrap(), 64_000_000)
    }

    fn open(folder: TempDir, quota: u64) -> Self {
        let health = Health::default();
        let config = StoreConfig { path: folder.path().into(), quota: Quota { bytes: quota } };
        let outbox = Outbox::start(&config, &health);
        // However busy the disk is.
        while *outbox.loading().borrow() == Loading::Pending {
            std::thread::sleep(Duration::from_millis(2));
        }
        let state = outbox.with_state(|state| state.values().clone());
        Self { folder, quota, health, outbox, state }
    }

    async fn restart(self) -> Self {
        self.restart_after(|_| {}).await
    }

    async fn restart_after(self, change_files: impl FnOnce(&Path)) -> Self {
        self.outbox.close().await;
        change_files(self.folder.path());
        Self::open(self.folder, self.quota)
    }

    fn status(&self) -> PartStatus {
        self.health.snapshot()["store"].clone()
    }

    fn count(&self, key: &str) -> u64 {
        self.status().details[key].as_u64().unwrap()
    }

    /// The next message to send. `None` once nothing is left, in memory or on the disk.
    async fn next(&self) -> Option<Lease> {
        let start = Instant::now();
        loop {
            let unread = Class::TRAFFIC.into_iter().any(|class| self.outbox.has_unread(class));
            let lease = self.outbox.take_alert().or_else(|| self.outbox.take_traffic(|_| true));
            if lease.is_some() || !unread {
                return lease;
            }
            assert!(start.elapsed().as_secs() < 60, "the disk is not being read");
            let _ = tokio::time::timeout(Duration::from_millis(20), self.outbox.changed()).await;
        }
    }

    async fn drain(&self) -> Vec<Publication> {
        let mut delivered = Vec::new();
        loop {
            while let Some(lease) = self.next().await {
                self.outbox.settle(&lease.ticket, SendOutcome::Accepted);
                delivered.push(lease.publication);
            }
            // A write that was under way may have moved messages out of memory.
            self.outbox.flush().await;
            let Some(lease) = self.next().await else { return delivered };
            self.outbox.settle(&lease.ticket, SendOutcome::Unknown);
        }
    }

    fn publish(&self, class: Class, topic: &str, n: u64) -> Publication {
        let message = message(class, topic, n);
        self.outbox.publish(message.clone());
        message
    }
}

/// A numbered message that compresses about as badly as a position report does.
fn message(class: Class, topic: &str, n: u64) -> Publication {
    let mut random = fastrand::Rng::with_seed(n);
    let noise: String = (0..100).map(|_| random.alphanumeric()).collect();
    Publication::new(class, topic, &json!({ "n": n, "noise": noise })).unwrap()
}

fn number(message: &Publication) -> u64 {
    serde_json::from_str::<Value>(&message.payload).unwrap()["n"].as_u64().unwrap()
}

fn numbers(messages: &[Publication]) -> Vec<u64> {
    messages.iter().map(number).collect()
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect();
    files.sort();
    files
}

#[tokio::test]
async fn after_a_restart_alerts_go_first_then_safety_then_live_traffic_then_the_backlog() {
    let rig = Rig::new();
    let routine = rig.publish(Class::Routine, "ais/1", 4);
    let track = rig.publish(Class::Track, "position", 3);
    let safety = rig.publish(Class::Safety, "dsc/1", 1);
    let alert = rig.publish(Class::Alert, "incident/1", 0);
    let rig = rig.restart().await;
    let mut sent = Vec::new();
    for _ in 0..2 {
        let lease = rig.next().await.unwrap();
        rig.outbox.settle(&lease.ticket, SendOutcome::Accepted);
        sent.push(lease.publication);
    }
    let live = rig.publish(Class::Routine, "ais/2", 2);
    sent.extend(rig.drain().await);
    assert_eq!(sent, [alert, safety, live, track, routine]);
    assert_eq!(rig.restart().await.drain().await, []);
}

#[tokio::test]
async fn state_is_kept_changed_and_removed() {
    let rig = Rig::new();
    let set = |key: &str, value: Option<u8>| (key.to_owned(), value.map(|byte| vec![byte]));
    rig.outbox.record(Vec::new(), vec![set("a", Some(1)), set("b", Some(2))]);
    let rig = rig.restart().await;
    rig.outbox.record(Vec::new(), vec![set("a", None), set("b", Some(3))]);
    assert_eq!(rig.restart().await.state, SavedState::from([("b".into(), vec![3])]));
}

#[tokio::test]
async fn a_new_casualty_and_the_newest_event_overtake_a_long_history() {
    let rig = Rig::new();
    for n in 0..2000 {
        rig.publish(Class::Alert, "incident/old", n);
    }
    rig.publish(Class::Alert, "incident/new", 9999);
    let rig = rig.restart().await;
    let mut sent = Vec::new();
    let mut retained = None;
    while rig.outbox.has_alerts() {
        let Some(lease) = rig.outbox.take_alert() else {
            rig.outbox.flush().await;
            continue;
        };
        rig.outbox.settle(&lease.ticket, SendOutcome::Accepted);
        let n = number(&lease.publication);
        if lease.retain && n != 9999 {
            assert!(retained.replace(n) <= Some(n), "{n} is retained over a newer event");
        }
        sent.push(n);
    }
    assert!(sent[..4].contains(&9999) && sent[..4].contains(&1999), "{:?}", &sent[..4]);
    assert_eq!(retained, Some(1999));
    assert_eq!(sent.into_iter().collect::<BTreeSet<_>>().len(), 2001);
}

fn event(incident: &str, seq: u64, own_crew: bool) -> Publication {
    let body = json!({ "n": seq, "seq": seq, "own_crew": own_crew });
    Publication::new(Class::Alert, &format!("incident/{incident}"), &body).unwrap()
}

#[tokio::test]
async fn own_crew_go_first_and_in_order_behind_any_number_of_strangers() {
    for restarts in [false, true] {
        let mut rig = Rig::new();
        let strangers = (0..1500).map(|n| event(&n.to_string(), 1, false));
        rig.outbox.record(strangers.collect(), Vec::new());
        let mate: Vec<_> = (1..=3).map(|seq| event("mate", seq, true)).collect();
        rig.outbox.record(mate.clone(), Vec::new());
        assert!(rig.outbox.flush().await);
        if restarts {
            rig = rig.restart().await;
        }
        let sent = rig.drain().await;
        assert_eq!(sent[..3], mate);
        let strangers: BTreeSet<_> = sent[3..].iter().map(|it| &it.topic).collect();
        assert_eq!((strangers.len(), sent.len()), (1500, 1503));
    }
}

#[tokio::test]
async fn an_incident_is_delivered_only_once_the_broker_has_acknowledged_it() {
    let id: IncidentId = serde_json::from_value(json!("972100001-1")).unwrap();
    let key = saved::incident_key(&id);
    let rig = Rig::new();
    assert_eq!(rig.outbox.delivery(&id), Delivery::default());
    let events = (1..=2).map(|seq| event(&id.to_string(), seq, true)).collect();
    rig.outbox.record(events, vec![(key.clone(), Some(vec![1]))]);
    for (outcome, acknowledged, waiting) in
        [(SendOutcome::Unknown, None, 2), (SendOutcome::Accepted, Some(1), 1)]
    {
        rig.outbox.settle(&rig.outbox.take_alert().unwrap().ticket, outcome);
        assert_eq!(rig.outbox.delivery(&id), Delivery { acknowledged, waiting });
    }
    let rig = rig.restart().await;
    assert_eq!(rig.outbox.delivery(&id), Delivery { acknowledged: Some(1), waiting: 1 });
    rig.drain().await;
    let rig = rig.restart().await;
    assert!(rig.outbox.delivery(&id).includes(2) && !rig.outbox.delivery(&id).includes(3));
    rig.outbox.record(Vec::new(), vec![(key, None)]);
    assert_eq!(rig.restart().await.outbox.delivery(&id), Delivery::default());
}

#[tokio::test]
async fn a_refused_topic_stays_stored_and_holds_up_no_other() {
    let rig = Rig::new();
    for n in 0..100 {
        let class = if n < 2 { Class::Alert } else { Class::Routine };
        rig.publish(class, ["denied", "allowed"][n as usize % 2], n);
    }
    let rig = rig.restart().await;
    let mut accepted = 0;
    let mut refused = 0;
    while let Some(lease) = rig.next().await {
        let denied = &*lease.publication.topic == "denied";
        if denied {
            refused += 1;
        } else {
            accepted += 1;
        }
        let outcome = if denied { SendOutcome::Refused } else { SendOutcome::Accepted };
        rig.outbox.settle(&lease.ticket, outcome);
    }
    assert_eq!((accepted, refused), (50, 2));
    let left = rig.restart().await.drain().await;
    assert_eq!(numbers(&left), (0..100).step_by(2).collect::<Vec<_>>());
}

#[tokio::test]
async fn whatever_the_link_does_each_message_is_accepted_once() {
    for seed in 0..4 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut rig = Rig::new();
        let mut in_flight = Vec::<Lease>::new();
        let mut published = 0;
        let mut accepted = Vec::new();
        for _ in 0..4000 {
            match random.u32(..1000) {
                0 => {
                    for lease in in_flight.drain(..) {
                        rig.outbox.settle(&lease.ticket, SendOutcome::Unknown);
                    }
                    rig = rig.restart().await;
                }
                1..6 => assert!(rig.outbox.flush().await),
                6..20 => rig.outbox.retry_refused_traffic(),
                20..400 => {
                    let class = Class::TRAFFIC[random.usize(..3)];
                    rig.publish(class, &format!("ais/{}", random.u8(..20)), published);
                    published += 1;
                }
                400..700 => {
                    if let Some(lease) = rig.outbox.take_traffic(|_| true) {
                        in_flight.push(lease);
                    }
                }
                _ if in_flight.is_empty() => {}
                roll => {
                    let lease = in_flight.remove(random.usize(..in_flight.len()));
                    let outcome = match roll {
                        ..730 => SendOutcome::Refused,
                        730..780 => SendOutcome::Unknown,
                        _ => SendOutcome::Accepted,
                    };
                    rig.outbox.settle(&lease.ticket, outcome);
                    if outcome == SendOutcome::Accepted {
                        accepted.push(lease.publication);
                    }
                }
            }
        }
        for lease in &in_flight {
            rig.outbox.settle(&lease.ticket, SendOutcome::Unknown);
        }
        rig.outbox.retry_refused_traffic();
        accepted.extend(rig.drain().await);
        let mut accepted = numbers(&accepted);
        accepted.sort();
        assert_eq!(accepted, (0..published).collect::<Vec<_>>(), "seed {seed}");
        assert_eq!(rig.count("queued"), 0);
    }
}

#[tokio::test]
async fn over_the_quota_positions_are_thinned_then_the_oldest_routine_goes() {
    const QUOTA: u64 = 4_000_000;
    const ROUNDS: u64 = 60;
    const TARGETS: u64 = 1000;
    let rig = Rig::open(TempDir::new().unwrap(), QUOTA);
    let alert = rig.publish(Class::Alert, "incident/1", 0);
    let safety = rig.publish(Class::Safety, "dsc/1", 0);
    let track = rig.publish(Class::Track, "position", 0);
    for round in 0..ROUNDS {
        let heard = Mono::ZERO + Duration::from_secs(round * 600);
        for target in 0..TARGETS {
            let report =
                message(Class::Routine, &format!("ais/{target}"), round * TARGETS + target);
            rig.outbox.publish(if target % 2 == 0 { report.thinnable(heard) } else { report });
        }
        assert!(rig.outbox.flush().await);
        assert!(disk::size_of_folder(&rig.folder.path().join("v1/traffic")) <= QUOTA);
    }
    let thinned = rig.count("thinned");
    let dropped = rig.count("dropped");
    assert!(thinned > 0 && dropped > 0, "{:?}", rig.status());
    let delivered = rig.restart().await.drain().await;
    assert_eq!(delivered[..3], [alert, safety, track]);
    let routine = numbers(&delivered[3..]);
    assert_eq!(routine.len() as u64 + thinned + dropped, ROUNDS * TARGETS);
    let unthinned: Vec<_> = routine.into_iter().filter(|n| n % 2 == 1).collect();
    assert_eq!(unthinned, (unthinned[0]..ROUNDS * TARGETS).step_by(2).collect::<Vec<_>>());
}

#[tokio::test]
async fn damage_never_gives_wrong_bytes_and_never_loses_in_silence() {
    let mut noticed = 0;
    for seed in 0..24 {
        let mut random = fastrand::Rng::with_seed(seed);
        let rig = Rig::new();
        let mut stored = Vec::new();
        for n in 0..6 {
            stored.push(rig.publish(Class::Alert, &format!("incident/{n}"), n));
            stored.extend((0..40).map(|m| rig.publish(Class::Routine, "ais/1", 100 * n + m)));
            rig.outbox.flush().await;
        }
        let damage = |root: &Path| {
            let files = files_in(&root.join(["v1/alerts", "v1/traffic"][seed as usize % 2]));
            let name = ["db", "db", "db", "conf"][seed as usize / 6];
            let file = files.iter().find(|file| file.ends_with(name)).unwrap();
            let mut bytes = fs::read(file).unwrap();
            let at = random.usize(..bytes.iter().rposition(|byte| *byte != 0).unwrap());
            match seed % 3 {
                0 => bytes[at] ^= 1 << random.u8(..8),
                1 => {
                    let end = bytes.len().min(at + 4096);
                    bytes[at..end].fill(0);
                }
                _ => bytes.truncate(at),
            }
            fs::write(file, bytes).unwrap();
        };
        let rig = rig.restart_after(damage).await;
        let delivered = rig.drain().await;
        assert!(delivered.iter().all(|message| stored.contains(message)), "seed {seed}");
        assert_eq!(delivered.len() as u64 + rig.count("lost"), stored.len() as u64, "seed {seed}");
        if delivered.len() < stored.len() {
            assert!(rig.status().fault.unwrap().contains("damaged"), "seed {seed}");
            noticed += 1;
        }
        let later = rig.publish(Class::Alert, "incident/later", 0);
        assert_eq!(rig.restart().await.drain().await, [later], "seed {seed}");
    }
    assert!(noticed > 0, "none of the damage hit anything");
}

#[tokio::test]
async fn an_unusable_folder_is_a_fault_and_memory_is_written_once_it_is_repaired() {
    let folder = TempDir::new().unwrap();
    let obstacle = folder.path().join("v1");
    fs::write(&obstacle, "not a folder").unwrap();
    let rig = Rig::open(folder, 64_000_000);
    let alert = rig.publish(Class::Alert, "incident/1", 0);
    let routine = rig.publish(Class::Routine, "ais/1", 1);
    assert!(!rig.outbox.flush().await);
    assert!(rig.status().fault.unwrap().contains("waits in memory"));
    let lease = rig.outbox.take_alert().unwrap();
    rig.outbox.settle(&lease.ticket, SendOutcome::Unknown);

    fs::remove_file(obstacle).unwrap();
    assert!(rig.outbox.flush().await);
    assert!(rig.status().ok);
    assert_eq!(rig.restart().await.drain().await, [alert, routine]);
}

#[tokio::test(start_paused = true)]
async fn with_no_disk_a_flood_is_slowed_a_little_and_the_oldest_routine_gives_way() {
    const FLOOD: u64 = 48_000;
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("v1"), "not a folder").unwrap();
    let rig = Rig::open(folder, 64_000_000);
    let safety = rig.publish(Class::Safety, "dsc/1", 0);
    let start = tokio::time::Instant::now();
    for n in 0..FLOOD {
        rig.publish(Class::Routine, "ais/1", n);
        rig.outbox.keep_pace().await;
    }
    let rate = FLOOD as f64 / start.elapsed().as_secs_f64();
    assert!((8000.0..20_000.0).contains(&rate), "{rate}");
    let next = || rig.outbox.take_traffic(|_| true).unwrap().publication;
    assert_eq!(next(), safety);
    assert!(rig.count("dropped") > 0);
    assert_eq!(number(&next()), rig.count("dropped"));
}

#[tokio::test]
async fn a_second_daemon_is_told_of_the_lock_and_sends_nothing_of_the_firsts() {
    let rig = Rig::new();
    rig.publish(Class::Alert, "incident/1", 0);
    rig.outbox.flush().await;
    let health = Health::default();
    let (second, _) = Outbox::open(&StoreConfig::at(rig.folder.path().join("v1/../")), &health);
    second.flush().await;
    assert!(health.snapshot()["store"].fault.as_ref().unwrap().contains("locked"));
    assert_eq!(*second.loading().borrow(), Loading::HeldByAnotherDaemon);
    assert!(!second.has_alerts());
    second.close().await;
}

fn set(key: &str, value: u32) -> saved::Change {
    (key.into(), Some(saved::encode(value)))
}

impl Rig {
    fn load(&self, key: &str) -> Slot<u32> {
        self.outbox.with_state(|state| state.load(key))
    }

    async fn heed_loss_and_restart(self) -> Self {
        let (_, heeded) = self.outbox.with_state(|state| state.loss()).unwrap();
        self.outbox.record(Vec::new(), vec![heeded]);
        self.restart().await
    }

    fn loss(&self) -> Option<StateLoss> {
        self.outbox.with_state(|state| state.loss()).map(|(loss, _)| loss)
    }
}

#[tokio::test]
async fn state_that_is_read_late_is_neither_taken_for_absent_nor_overwritten() {
    let rig = Rig::new();
    rig.outbox.record(Vec::new(), vec![set("changed", 1), set("removed", 2)]);
    let backup_script = fs::File::open(rig.folder.path().join("v1")).unwrap();
    let rig = rig.restart_after(|_| backup_script.lock().unwrap()).await;
    assert_eq!((rig.load("changed"), rig.load("other")), (Slot::NotLoaded, Slot::NotLoaded));
    assert!(rig.outbox.with_state(StateStore::load_rules).is_none());
    rig.outbox.record(Vec::new(), vec![set("changed", 9), ("removed".into(), None), set("new", 3)]);

    drop(backup_script);
    assert!(rig.outbox.flush().await);
    assert_eq!(*rig.outbox.loading().borrow(), Loading::Done);
    let rig = rig.restart().await;
    let slots = ["changed", "removed", "new", "other"].map(|key| rig.load(key));
    assert_eq!(slots, [Slot::Loaded(1), Slot::Loaded(2), Slot::Loaded(3), Slot::Absent]);
}

#[tokio::test]
async fn an_unreadable_value_keeps_its_key_and_this_version_saves_beside_it() {
    let later = br#"{"version":9,"state":"unknown"}"#.to_vec();
    let rig = Rig::new();
    let keys = ["gear", "relay", "clock"];
    rig.outbox.record(Vec::new(), keys.map(|key| (key.into(), Some(later.clone()))).into());
    let rig = rig.restart().await;
    assert_eq!(rig.load("gear"), Slot::Unreadable);
    assert_eq!(rig.outbox.with_state(StateStore::load_rules).unwrap().unreadable.len(), 2);
    let now = mobridge_rules::time::Now::starting_at(jiff::Timestamp::UNIX_EPOCH);
    rig.outbox.record(Vec::new(), vec![set("gear", 1), ("relay".into(), None), saved::clock(now)]);

    let rig = rig.restart().await;
    assert!(keys.iter().all(|key| rig.state[*key] == later));
    assert_eq!(rig.load("gear"), Slot::Loaded(1));
    assert_eq!(rig.outbox.with_state(StateStore::load_rules).unwrap().clock, Some(now));
    assert_eq!(rig.outbox.with_state(|state| state.unreadable()), ["clock", "gear", "relay"]);
}

/// A store whose incident has been written twice.
async fn with_two_writes() -> Rig {
    let rig = Rig::new();
    for value in [1, 2] {
        rig.outbox.record(Vec::new(), vec![set("incident/mate", value), set("pin", 7)]);
        assert!(rig.outbox.flush().await);
    }
    rig
}

#[tokio::test]
async fn a_lost_write_is_named_and_stays_known_until_it_has_been_acted_on() {
    let flip_last_write = |root: &Path| {
        let mut bytes = fs::read(root.join("v1/alerts/db")).unwrap();
        let at = bytes.windows(9).rposition(|it| it == br#""state":2"#).unwrap();
        bytes[at] ^= 1;
        fs::write(root.join("v1/alerts/db"), bytes).unwrap();
    };
    let rig = with_two_writes().await.restart_after(flip_last_write).await;
    let loss = StateLoss { writes: 1, count: 1, keys: vec!["incident/mate".into()] };
    assert_eq!((rig.loss(), rig.load("incident/mate")), (Some(loss.clone()), Slot::Loaded(1)));
    assert!(rig.status().fault.unwrap().contains("saved state was lost (incident/mate)"));
    assert_eq!(rig.count("lost_state"), 1);

    let rig = rig.restart().await;
    let (again, acted_on) = rig.outbox.with_state(|state| state.loss()).unwrap();
    assert_eq!(again, loss);
    rig.outbox.record(Vec::new(), vec![acted_on]);
    assert_eq!(rig.restart().await.loss(), None);
}

#[tokio::test]
async fn a_removed_or_emptied_database_is_damage() {
    let removals: [fn(&Path); 3] = [
        |root| fs::remove_dir_all(root.join("v1/alerts")).unwrap(),
        |root| fs::remove_file(root.join("v1/alerts/db")).unwrap(),
        |root| {
            for file in files_in(&root.join("v1/alerts")) {
                fs::remove_file(file).unwrap();
            }
        },
    ];
    for remove in removals {
        let rig = with_two_writes().await.restart_after(remove).await;
        let loss = rig.loss().unwrap_or_else(|| panic!("{:?}", rig.status()));
        assert_eq!(loss.keys, ["incident/mate", "pin"]);
        assert!(rig.status().fault.unwrap().contains("damaged"));
    }
}

#[tokio::test]
async fn a_removed_layout_is_damage_once() {
    let remove = |root: &Path| fs::remove_dir_all(root.join("v1")).unwrap();
    let rig = with_two_writes().await.restart_after(remove).await;
    assert!(rig.status().fault.unwrap().contains("removed"));
    assert_eq!(rig.heed_loss_and_restart().await.loss(), None);
}

#[tokio::test]
async fn a_database_that_is_behind_the_manifest_is_damage_once() {
    for has_mark in [true, false] {
        let rig = with_two_writes().await;
        let mut old = Vec::new();
        let keep = |root: &Path| {
            let files = files_in(&root.join("v1/alerts"));
            old.extend(files.into_iter().map(|file| (fs::read(&file).unwrap(), file)));
        };
        let rig = rig.restart_after(keep).await;
        for value in [3, 4] {
            rig.outbox.record(Vec::new(), vec![set("incident/mate", value)]);
            assert!(rig.outbox.flush().await);
        }
        let put_back = |root: &Path| {
            fs::remove_dir_all(root.join("v1/alerts")).unwrap();
            fs::create_dir(root.join("v1/alerts")).unwrap();
            for (bytes, file) in old.iter().filter(|it| has_mark || !it.1.ends_with("mark")) {
                fs::write(file, bytes).unwrap();
            }
        };
        let rig = rig.restart_after(put_back).await;
        let loss = StateLoss { writes: 2, count: 1, keys: vec!["incident/mate".into()] };
        assert_eq!(rig.loss(), Some(loss));
        assert_eq!(rig.heed_loss_and_restart().await.loss(), None);
    }
}

#[tokio::test]
async fn a_manifest_that_an_older_version_has_left_behind_is_no_damage() {
    let write = |root: &Path| {
        let mut db = Db::open(&root.join("v1/alerts")).unwrap();
        for _ in 0..3 {
            db.commit(&[(Key::State("incident/mate").bytes(), None)]).unwrap();
        }
    };
    let rig = with_two_writes().await.restart_after(write).await;
    assert_eq!((rig.loss(), rig.load("incident/mate")), (None, Slot::Absent));
}

#[tokio::test]
async fn an_incident_that_a_run_never_merged_is_a_loss_at_the_next_start_that_reads() {
    for (key, merges, is_lost) in
        [("incident/cook", false, true), ("incident/cook", true, false), ("relay", false, false)]
    {
        let rig = with_two_writes().await;
        let backup_script = fs::File::open(rig.folder.path().join("v1")).unwrap();
        let mut rig = rig.restart_after(|_| backup_script.lock().unwrap()).await;
        rig.outbox.withhold(&[set(key, 1)]);
        assert!(!rig.outbox.flush().await);
        if !merges {
            rig = rig.restart().await;
        }
        drop(backup_script);
        assert!(rig.outbox.flush().await);
        if merges {
            rig.outbox.record(Vec::new(), vec![set(key, 1)]);
            rig.outbox.end_withholding();
        }
        let rig = rig.restart().await;
        assert_eq!(rig.loss().map(|loss| loss.keys), is_lost.then(|| vec![key.into()]));
        if is_lost {
            assert_eq!(rig.heed_loss_and_restart().await.loss(), None);
        }
    }
}

#[tokio::test]
async fn an_incident_whose_write_failed_is_a_loss_unless_a_later_write_succeeds() {
    for recovers in [false, true] {
        let rig = with_two_writes().await;
        // A folder in place of this file keeps the database from being opened again.
        let obstacle = rig.folder.path().join("v1/alerts.opening");
        fs::create_dir(&obstacle).unwrap();
        fs::remove_file(rig.folder.path().join("v1/alerts/mark")).unwrap();
        rig.outbox.record(Vec::new(), vec![set("pin", 8)]);
        assert!(!rig.outbox.flush().await);
        rig.outbox.record(Vec::new(), vec![set("incident/mate", 3)]);
        assert!(!rig.outbox.flush().await);
        if recovers {
            fs::remove_dir(&obstacle).unwrap();
        }
        let rig = rig.restart_after(|_| drop(fs::remove_dir(&obstacle))).await;
        let lost = rig.loss().map(|loss| loss.keys);
        assert_eq!(lost, (!recovers).then(|| vec!["incident/mate".into()]));
        assert_eq!(rig.load("incident/mate"), Slot::Loaded(if recovers { 3 } else { 2 }));
    }
}

#[tokio::test]
async fn damage_that_costs_no_state_casts_no_doubt() {
    for file in ["v1/alerts/conf", "v1/alerts/mark", "v1/manifest"] {
        let spoil = |root: &Path| fs::write(root.join(file), "segment_size: spoiled").unwrap();
        let rig = with_two_writes().await.restart_after(spoil).await;
        assert_eq!((rig.loss(), rig.load("incident/mate")), (None, Slot::Loaded(2)), "{file}");
    }
}

#[tokio::test]
async fn a_writer_that_panics_is_noticed() {
    struct Faulty;
    impl worker::Writer for Faulty {
        const NAME: &'static str = "faulty";

        fn work(&mut self, _: bool) -> std::io::Result<worker::Idle> {
            panic!("a bug")
        }

        fn close(&mut self) {}
    }
    let rig = Rig::new();
    let traffic_worker = Worker::spawn(Faulty, rig.outbox.shared.clone());
    let outbox = Outbox { traffic_worker, ..rig.outbox.clone() };
    assert_eq!(outbox.clone().supervise().await, "faulty");
    assert!(!outbox.flush().await);
}

#[tokio::test]
async fn what_a_later_version_wrote_is_left_as_it_is() {
    let later = format::Value { version: 2, messages: 1, body: b"unknown".to_vec() };
    let keys =
        [Key::Chunk(Class::Alert, 0).bytes(), Key::Chunk(Class::Routine, 0).bytes(), vec![b'z']];
    let dbs = ["v1/alerts", "v1/traffic/000000000000"];
    let write = |root: &Path| {
        let edits: Vec<_> = keys.iter().map(|key| (key.clone(), Some(later.clone()))).collect();
        for db in dbs {
            Db::open(&root.join(db)).unwrap().commit(&edits).unwrap();
        }
    };
    let folder = TempDir::new().unwrap();
    write(folder.path());
    let rig = Rig::open(folder, 64_000_000);
    let ours =
        [rig.publish(Class::Alert, "incident/1", 0), rig.publish(Class::Routine, "ais/1", 1)];
    let rig = rig.restart().await;
    assert_eq!(rig.drain().await, ours);
    assert_eq!((rig.status().ok, rig.count("kept_for_later_version")), (true, 3));
    rig.outbox.close().await;
    for db in dbs {
        let dir = &rig.outbox.shared.dir;
        let (db, _) = disk::open(dir, &rig.folder.path().join(db)).unwrap();
        assert!(keys.iter().all(|key| db.get(key).unwrap() == Some(later.clone())));
    }
}

/// Never regenerate the fixture: add one for the next format beside it.
#[tokio::test]
async fn the_store_of_format_1_opens() {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("../gateway/fixtures/store-1");
    let folder = TempDir::new().unwrap();
    for file in files_in(&fixture) {
        let copy = folder.path().join(file.strip_prefix(&fixture).unwrap());
        fs::create_dir_all(copy.parent().unwrap()).unwrap();
        fs::copy(file, copy).unwrap();
    }
    let rig = Rig::open(folder, 64_000_000);
    let saved = Saved::read(&rig.state);
    assert!(saved.unreadable.is_empty(), "{:?}", saved.unreadable);
    let now = saved.clock.unwrap();
    let settings = Settings::new(watch::Settings::new(Mmsi(412_345_678)), None);
    let incidents = Engine::with_settings(settings, saved, 0, now).watch.snapshot(now);
    let sounding = incidents.iter().filter(|incident| incident.sounds_siren());
    assert_eq!(sounding.map(|it| it.mmsi.unwrap().0).collect::<Vec<_>>(), [972_100_001]);
    let line = |it: &Publication| format!("{:?} {} {}\n", it.class, it.topic, it.payload);
    let delivered: String = rig.drain().await.iter().map(line).collect();
    assert_eq!(delivered, include_str!("../../../gateway/fixtures/store-1.txt"));
    assert!(rig.status().ok);
}
