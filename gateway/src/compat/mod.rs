//! The paths that a release made public, for programs written against it. Nothing in the daemon
//! uses them, and nothing new is added here.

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
        pub use crate::daemon::beidou_link::run;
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

pub mod health {
    pub use mobridge_model::health::{Health, Part, PartStatus, Parts};
}

pub mod mqtt {
    pub use mobridge_uplink::mqtt::{Order, Request, knock, run};
}

pub mod outbox {
    pub use mobridge_uplink::outbox::{Class, Outbox, Publication, SavedState};
}

pub mod report {
    pub use mobridge_uplink::report::{Reporter, Status, status};
}

pub mod recording {
    pub use mobridge_protocols::text;
    pub use mobridge_recording::{Format, Item, Record, Source, Summary, Tuning};
}

pub mod commands {
    pub use crate::cli::main;
}

pub mod control {
    pub use mobridge_model::command::{Answer, Declined, Helm, Listed, Order, Orders, Outcome};

    pub mod socket {
        pub use crate::daemon::socket::Address;
    }
}

pub mod inputs {
    pub use mobridge_model::duplicates::Duplicates;

    pub use crate::sources::inputs::{resume, run};
    pub use crate::sources::nmea::bookmarks::{Bookmarks, Places};
}

pub mod intake {
    pub use mobridge_model::input::{Heard, Input};
    pub use mobridge_rules::beacon::may_be_alert;

    pub use crate::sources::intake::Intake;
}

pub mod radios {
    pub use crate::sources::radios::{Chips, run};

    pub mod tape {
        pub use mobridge_model::command::Excerpt;

        pub use crate::sources::raw_bits::{KEPT_SECONDS, Tapes};
    }
}

pub mod update {
    pub use mobridge_model::update::BundleName;

    pub use crate::cli::update::{Patience, Source, Updater};
    pub use crate::daemon::update::monitor::{Postbox, show};
}
