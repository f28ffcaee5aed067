//! Commands from the shore, one on each line, in which `@` stands for a time ten minutes ahead.
//! Each gets a short result, and only one that is `done` has reached the daemon.

#![no_main]

use std::collections::HashSet;
use std::sync::LazyLock;
use std::time::Duration;

use mobridge_model::command::{ControlHandle, Reply};
use mobridge_model::health::Health;
use mobridge_uplink::config::store::StoreConfig;
use mobridge_uplink::mqtt::answer_commands;
use mobridge_uplink::outbox::Outbox;
use serde_json::Value;
use tokio::runtime::{Builder, Runtime};

const MAX_RESULT_BYTES: usize = 2048;

static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| Builder::new_current_thread().build().expect("a runtime"));
/// Its path is a file, so it never opens, and no input's ids are saved for the next.
static OUTBOX: LazyLock<Outbox> = LazyLock::new(|| {
    let file = std::env::current_exe().expect("the target's own path");
    Outbox::open(&StoreConfig::at(&file), &Health::default()).0
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let soon = (jiff::Timestamp::now() + Duration::from_secs(600)).to_string();
    let input = input.split(|byte| *byte == b'@').collect::<Vec<_>>().join(soon.as_bytes());
    let lines = || input.split(|byte| *byte == b'\n');
    let (control, mut commands) = ControlHandle::new();
    let daemon = RUNTIME.spawn(async move {
        let mut count = 0;
        while let Some((_, reply)) = commands.recv().await {
            count += 1;
            let _ = reply.send(Ok(Reply::Pong));
        }
        count
    });
    let results = RUNTIME.block_on(answer_commands(lines(), OUTBOX.clone(), control));

    let mut carried_out = HashSet::new();
    for (line, result) in lines().zip(results) {
        let result = result.expect("a result");
        assert!(result.payload.len() <= MAX_RESULT_BYTES && !result.payload.contains('\n'));
        let result: Value = serde_json::from_str(&result.payload).expect("JSON");
        if result["result"] == "done" {
            let command: Value = serde_json::from_slice(line).expect("JSON");
            assert_eq!(command["id"], result["id"]);
            if command["command"] != "status" {
                assert!(command["expires"].is_string());
                assert!(carried_out.insert(result["id"].to_string()), "carried out twice");
            }
        }
    }
    assert_eq!(RUNTIME.block_on(daemon).expect("the daemon"), carried_out.len());
});
