//! `mobridge::clock` as released.

use std::fmt::Debug;
use std::hash::Hash;
use std::ops::{Add, Sub};
use std::time::Duration;

use jiff::Timestamp;
use mobridge::clock::{self, Clock, Mono, Now};
use serde::Serialize;
use serde::de::DeserializeOwned;

fn items() {
    let _: fn() -> Timestamp = clock::earliest_plausible;
}

fn clock() {
    implements!(Clock: Clone, Debug, Send, Sync);
    let _: fn() -> Clock = Clock::real;
    let _: fn(f64) -> Clock = Clock::accelerated;
    let _: fn(&Clock) -> f64 = Clock::speed;
    let _: fn(&Clock) -> Now = Clock::now;
    let _: fn(&Clock, Timestamp) -> bool = Clock::set_from_gnss;
    let _: fn(&Clock, Now) = Clock::resume;
    fn sleep_until(it: &Clock, deadline: Mono) -> impl Future<Output = ()> + Send {
        Clock::sleep_until(it, deadline)
    }
}

fn mono() {
    implements! { Mono:
        Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize,
        DeserializeOwned, Add<Duration, Output = Mono>, Sub<Output = Duration>,
        Sub<Duration, Output = Mono>, Send, Sync,
    }
    const _: Mono = Mono::ZERO;
}

fn now() {
    fields! { Now: mono: Mono, utc: Timestamp, trusted: bool }
    implements! { Now:
        Clone, Copy, Debug, PartialEq, Serialize, DeserializeOwned, Add<Duration, Output = Now>,
        Send, Sync,
    }
    let _: fn(Timestamp) -> Now = Now::starting_at;
    let _: fn(Now, Mono) -> Timestamp = Now::date_of;
    let _: fn(Now, Now) -> Mono = Now::resumed_from;
}
