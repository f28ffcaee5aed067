//! What the store holds. Lines of a key, a tab and JSON are saved state, which the rules restore, both
//! at the start and late. The same bytes are also read as a chunk, and as one entry.

#![no_main]

use std::time::Duration;

use mobridge_protocols::Mmsi;
use mobridge_protocols::beidou::{CardId, Outcome, Status};
use mobridge_rules::engine::{Engine, Settings};
use mobridge_rules::incident::CloseReason;
use mobridge_rules::relay::{self, Event};
use mobridge_rules::saved::Saved;
use mobridge_rules::time::Now;
use mobridge_rules::watch;
use mobridge_uplink::outbox::{SavedState, StateStore, fuzz};

fn settings() -> Settings {
    let relay = CardId::new(15_005_518).map(relay::Settings::new);
    Settings::new(watch::Settings::new(Mmsi(412_345_678)), relay)
}

/// Runs for a week and closes everything. All that it saves must be readable.
fn run(mut engine: Engine, mut now: Now) {
    engine.module_event(Event::Module(Status::Silent), now);
    for seconds in [0, 130, 4000, 8 * 24 * 3600] {
        now = now + Duration::from_secs(seconds);
        let changes = engine.turn(now).changes.into_iter();
        let saved = changes.filter_map(|(key, value)| Some((key, value?))).collect();
        assert_eq!(Saved::read(&saved).unreadable, [""; 0]);
        engine.module_event(Event::Outcome(Outcome::Transmitted { wait: Duration::ZERO }), now);
        std::hint::black_box(engine.deadline());
        for event in engine.watch.snapshot(now) {
            std::hint::black_box(event.to_string());
            if seconds == 4000 {
                let _ = engine.close(&event.id, CloseReason::Recovered, false, now);
            }
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (key, value) = bytes.split_at(bytes.len().min(9));
    fuzz::check_entry(key, value);
    let Ok(text) = str::from_utf8(bytes) else { return };
    fuzz::check_chunk(text);

    let entries = text.lines().filter_map(|line| line.split_once('\t'));
    let state: SavedState = entries.map(|(key, json)| (key.into(), json.into())).collect();
    let mut store = StateStore::from(state);
    std::hint::black_box(store.loss());
    let (Some(saved), Some(again)) = (store.load_rules(), store.load_rules()) else { return };
    let start = Now::starting_at("2027-03-04T05:00:00Z".parse().expect("a date"));
    let resumed = Now { mono: saved.clock.map_or(start.mono, |clock| clock.mono), ..start };
    run(Engine::with_settings(settings(), saved, 0, resumed), resumed);
    let mut late = Engine::awaiting_saved(settings(), 0, start);
    late.merge_saved(settings(), again, start);
    run(late, start);
});
