//! `mobridge::daemon` as released.

use std::collections::BTreeMap;
use std::fmt::Debug;

use mobridge::clock::{Clock, Mono, Now};
use mobridge::config::Config;
use mobridge::daemon::{Bridge, Change, Daemon, Notice, Saved, Turn};
use mobridge::health::Health;
use mobridge::intake::{Heard, Intake};
use mobridge::relay::{Action, Relay};
use mobridge::watch::{Event, Watch};
use mobridge_drivers::panel::Panel;
use mobridge_protocols::Reception;
use mobridge_protocols::nmea::OwnShip;
use tokio::sync::mpsc;

fn items() {
    same!(Change, (String, Option<Vec<u8>>));
}

fn bridge() {
    some_fields! { Bridge: watch: Watch, relay: Option<Relay> }
    implements!(Bridge: Send, Sync);
    let _: fn(&Config, Saved, u16, Now) -> Bridge = Bridge::new;
    let _: fn(&mut Bridge, &Reception, Now) = Bridge::hear;
    let _: fn(&mut Bridge, &OwnShip, Now) = Bridge::own_ship;
    let _: fn(&Bridge) -> Mono = Bridge::deadline;
    let _: fn(&mut Bridge, Now) -> Turn = Bridge::turn;
    let _: fn(&mut Bridge, Now) -> Turn = Bridge::finish;
}

fn daemon() {
    fields! { Daemon:
        config: Config,
        clock: Clock,
        simulated: bool,
        health: Health,
        observer: Option<mpsc::Sender<Notice>>,
        panel: Option<Panel>,
    }
    implements!(Daemon: Send);
    let _: fn(Config) -> Daemon = Daemon::new;
    fn run<Radios: Future<Output = ()> + Send + 'static>(
        it: Daemon,
        radios: impl FnOnce(Intake, &Health) -> Radios,
        stop: impl Future<Output = ()>,
    ) -> impl Future<Output = anyhow::Result<()>> {
        Daemon::run(it, radios, stop)
    }
}

fn notice() {
    variants! { Notice: Heard(Heard), Own(OwnShip), Incident(Box<Event>) }
    implements!(Notice: Clone, Debug, Send, Sync);
}

fn saved() {
    some_fields! { Saved: clock: Option<Now>, unreadable: Vec<String> }
    implements!(Saved: Debug, Default, Send, Sync);
    let _: fn(&BTreeMap<String, Vec<u8>>) -> Saved = Saved::read;
}

fn turn() {
    fields! { Turn: relay: Vec<Action>, events: Vec<Event>, changes: Vec<Change> }
    implements!(Turn: Debug, Default, Send, Sync);
}

/// `run` can be spawned if its arguments can be sent.
fn daemon_is_spawned<Radios: Future<Output = ()> + Send + 'static>(
    it: Daemon,
    radios: impl FnOnce(Intake, &Health) -> Radios + Send + 'static,
    stop: impl Future<Output = ()> + Send + 'static,
) -> impl Future + Send + 'static {
    it.run(radios, stop)
}
