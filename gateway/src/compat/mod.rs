//! The paths that a release made public, for programs written against it. Nothing in the daemon
//! uses them, and nothing new is added here.

pub mod control;
pub mod mqtt;
pub mod report;

pub mod health {
    pub use mobridge_model::health::Health;
    pub use mobridge_model::health::untyped::{Part, PartStatus, Parts};
}

pub mod incident {
    pub use mobridge_rules::incident::{
        Casualty, CloseReason, Ending, Fix, FixSource, HeardBy, IncidentId, Kind,
    };
}

pub mod relay {
    pub use mobridge_rules::progress::{Obstacle, Progress, Stage};
    pub use mobridge_rules::relay::{
        Action, Event, Incoming, Outcome, Path, Relay, Request, Saved, Status, Test, TestRefused,
        TestResult,
    };

    pub mod link {
        use mobridge_model::health::{Health, details};
        use tokio::sync::mpsc;

        use super::{Event, Request};
        use crate::config::beidou::BeidouConfig;
        use crate::sources::intake::Intake;

        pub async fn run(
            config: BeidouConfig,
            health: &Health,
            intake: Intake,
            requests: mpsc::Receiver<Request>,
            events: mpsc::Sender<Event>,
        ) {
            let part = health.register(details::Beidou::default());
            crate::daemon::beidou_link::run(config, part, intake, requests, events).await;
        }
    }
}

pub mod watch {
    pub use mobridge_rules::incident::PositionSource;
    pub use mobridge_rules::watch::{
        Action, BeaconId, Bearer, CrewBeacon, Drill, DrillStatus, Event, EventKind as News,
        Incident, Refusal, Relayed, Settings, State, TrackPoint, Watch, WatchState as Logbook,
    };
}

pub mod clock {
    pub use mobridge_model::clock::{Clock, earliest_plausible};
    pub use mobridge_rules::time::{Mono, Now};
}

pub mod outbox {
    pub use mobridge_uplink::outbox::{Class, Outbox, Publication, SavedState};
}

pub mod recording {
    pub use mobridge_protocols::text;
    pub use mobridge_recording::{Format, Item, Record, Source, Summary, Tuning};
}

pub mod commands {
    pub use crate::cli::main;
}

pub mod inputs {
    pub use mobridge_model::duplicates::Duplicates;

    pub use crate::sources::inputs::{resume, run};
    pub use crate::sources::nmea::bookmarks::{Bookmarks, Places};
}

pub mod intake {
    use mobridge_model::health::{details, untyped};
    pub use mobridge_model::input::{Heard, Input};
    pub use mobridge_rules::beacon::may_be_alert;

    pub use crate::sources::intake::Intake;

    impl Intake {
        pub fn new(part: untyped::Part) -> (Self, tokio::sync::mpsc::Receiver<Input>) {
            Self::plain(part.typed(details::Intake::default()))
        }
    }
}

pub mod radios {
    pub use crate::sources::radios::{Chips, run};

    pub mod tape {
        pub use mobridge_model::command::Excerpt;

        pub use crate::sources::raw_bits::{KEPT_SECONDS, RawBits as Tapes};
    }
}

pub mod update {
    pub use mobridge_model::update::BundleName;

    pub use crate::cli::update::{HealthCheckLimits as Patience, Source, Updater};
    pub use crate::daemon::update::monitor::{UpdateInbox as Postbox, show};

    impl Postbox {
        /// Returns at once: the file is written on another thread.
        pub fn post(
            &self,
            bundle: BundleName,
            reply: tokio::sync::oneshot::Sender<Result<(), String>>,
        ) {
            let inbox = self.clone();
            tokio::task::spawn_blocking(move || {
                reply.send(inbox.submit(&bundle).map_err(|refusal| refusal.to_string()))
            });
        }
    }
}
