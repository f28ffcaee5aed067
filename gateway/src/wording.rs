//! The English for a command's reply, as the command line and the page's API give it.

use mobridge_model::command::{Reply, RestartBlocker, ShoreEffect};

/// Empty for a reply that is data, or has nothing to say.
pub(crate) fn reply(reply: &Reply) -> String {
    match reply {
        Reply::Acknowledged(incidents) if incidents.is_empty() => "No alarm is sounding.".into(),
        Reply::Acknowledged(incidents) => {
            let lines =
                incidents.iter().map(|incident| format!("Acknowledged: {}.", incident.title()));
            lines.collect::<Vec<_>>().join("\n")
        }
        Reply::Closed { incident, ashore } => {
            format!("Closed: {}.{}", incident.title(), shore_effect(*ashore))
        }
        Reply::Reopened(incident) => format!("Reopened: {}.", incident.title()),
        Reply::DrillStarted { beacons, minutes } => format!(
            "Drill for {minutes} minutes with {}. Any other beacon is a real alert.\n\
             Other ships and the coast hear these beacons as real: tell them first.",
            beacons.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
        ),
        Reply::DrillEnded => "The drill is over. Switch its beacons off: one that goes on sending \
                              becomes a real alert."
            .into(),
        Reply::TestQueued => "The test is waiting for the card.".into(),
        Reply::RestartBlocker(Some(blocker)) => restart_blocker(*blocker).into(),
        Reply::Pin(text) | Reply::Text(text) => text.clone(),
        Reply::Pong
        | Reply::RestartBlocker(None)
        | Reply::UpdateOrdered
        | Reply::Status(_)
        | Reply::Incidents(_)
        | Reply::Bits(_) => String::new(),
    }
}

pub(crate) fn restart_blocker(blocker: RestartBlocker) -> &'static str {
    match blocker {
        RestartBlocker::OpenIncident => "an incident is open",
        RestartBlocker::PendingCancel => "a cancel has yet to go by BeiDou",
        RestartBlocker::Drill => "a drill is on",
    }
}

fn shore_effect(effect: ShoreEffect) -> &'static str {
    match effect {
        ShoreEffect::NeverRelayed => "",
        ShoreEffect::NoRequestStands => {
            " The shore holds NO request for it; `mobridge reopen` sends one."
        }
        ShoreEffect::RequestStands => {
            " It is no longer relayed, and the rescue ashore is not cancelled."
        }
        ShoreEffect::CancelDue => " A cancel goes by BeiDou; `mobridge status` shows when it has.",
        ShoreEffect::NoCancel => " This sends no cancel by BeiDou; `mobridge status` shows why.",
    }
}
