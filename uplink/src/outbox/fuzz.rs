//! The checks of the fuzz target `stored`, on the formats that are private to the store.

use super::alerts::AlertQueue;
use super::disk::format::{COUNTS_KEY, Counts, Key, Value};
use super::{Class, SendOutcome, Ticket};

/// Reads bytes as a key and its value: as they are, and with a right checksum.
pub fn check_entry(key: &[u8], bytes: &[u8]) {
    if let Some(parsed) = Key::parse(key) {
        assert_eq!(parsed.bytes(), key);
    }
    if let Some(value) = Value::decode(key, bytes) {
        assert_eq!(value.encode(key), bytes);
    }
    let value = Value::of_bytes(bytes.to_vec());
    assert_eq!(Value::decode(key, &value.encode(key)).as_ref(), Some(&value));
    if let Some(mut counts) = Counts::decode(&value.encode(COUNTS_KEY)) {
        assert_eq!(Counts::decode(&counts.encode()), Some(counts));
        counts.add(key, &Value { messages: u16::MAX, ..value.clone() });
        counts.remove(key, &value);
        std::hint::black_box(counts.messages());
    }
    std::hint::black_box(value.to_messages(Class::Alert));
}

/// Reads text as a chunk's lines. They must survive storing, and each must leave the alerts' queue.
pub fn check_chunk(text: &str) {
    let lines = text.lines().filter_map(|line| line.split_once('\t'));
    let messages: Vec<_> = lines
        .filter(|(_, payload)| !payload.ends_with('\r'))
        .map(|(topic, payload)| super::Publication::stored(Class::Alert, topic, payload))
        .collect();
    assert_eq!(Value::of_messages(&messages).to_messages(Class::Alert).as_ref(), Some(&messages));
    let mut queue = AlertQueue::default();
    for message in messages {
        queue.push(message);
    }
    while let Some(lease) = queue.take() {
        if let Ticket::Alert(ticket) = lease.ticket {
            queue.settle(&ticket, SendOutcome::Accepted);
        }
    }
    assert!(queue.is_empty());
}
