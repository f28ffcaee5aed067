//! The English for a command's reply and for what to do next, as the command line and the page's API give it.

use mobridge_model::command::{Reply, RestartBlocker};
use mobridge_rules::incident::CloseReason;
use mobridge_rules::progress::{ShoreEffect, Withheld};
use mobridge_rules::watch::{Event, HoldReason};

/// Empty for a reply that is data, or has nothing to say.
pub(crate) fn reply(reply: &Reply) -> String {
    match reply {
        Reply::Acknowledged(incidents) if incidents.is_empty() => "No alarm is sounding.".into(),
        Reply::Acknowledged(incidents) => {
            let lines =
                incidents.iter().map(|incident| format!("Acknowledged: {}.", incident.title()));
            lines.collect::<Vec<_>>().join("\n")
        }
        Reply::Closed { incident, reason, ashore } => {
            format!("Closed: {}.{}", incident.title(), shore_effect(incident, *reason, *ashore))
        }
        Reply::Relayed { incident, by_beidou } => relayed(incident, *by_beidou),
        Reply::Reopened(incident) => format!("Reopened: {}.", incident.title()),
        Reply::DrillStarted { beacons, minutes } => format!(
            "Drill for {minutes} minutes with {}. Any other beacon is a real alert.\n\
             Other ships and the coast hear these beacons as real: tell them first.",
            beacons.join(", ")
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

/// What ends a hold, other than a person sending the alert or closing it.
pub(crate) fn hold_outlook(incident: &Event, reason: HoldReason) -> String {
    let when = match reason {
        HoldReason::Far => Some("the beacon comes within range"),
        HoldReason::Old => Some("a fresh message comes"),
        HoldReason::OneFixAway => Some("the next fix is away too"),
        HoldReason::Returned => Some("a fix is away from own ship"),
        HoldReason::DateUnsettled => Some("the date shows it to be an alarm"),
        HoldReason::LongDowntime | HoldReason::StoreDamaged => Some("the beacon is heard again"),
        HoldReason::UnknownType => Some("a distress frame comes"),
        HoldReason::PossibleTwin => None,
    };
    let own_crew = incident.own_crew.then_some("the beacon is still heard after 2 minutes");
    let conditions: Vec<_> = when.into_iter().chain(own_crew).collect();
    if conditions.is_empty() {
        return "It does not go by itself.".into();
    }
    format!("It goes by itself if {}.", conditions.join(", or if "))
}

/// What lets a withheld cancel go.
pub(crate) fn cancel_remedy(incident: &Event, why: Withheld) -> String {
    let close = format!("mobridge close {} --reason", incident.id);
    let anyway =
        format!("If you KNOW that nobody is in the water: `{close} false_alarm --cancel-anyway`.");
    match why {
        Withheld::BeaconSending => {
            format!("The cancel goes once the beacon is aboard, says OFF or cancels.\n{anyway}")
        }
        Withheld::BeaconSilent | Withheld::LeftToOthers => {
            format!("Once the person is safe: `{close} recovered`.\n{anyway}")
        }
        Withheld::OtherIncident => "The cancel goes once the other incidents are over.".into(),
        Withheld::StoreDoubt => anyway,
    }
}

fn relayed(incident: &Event, by_beidou: bool) -> String {
    let title = Event { drill: false, ..incident.clone() }.title();
    let what = if incident.drill { "REAL, no longer a drill" } else { "Relayed" };
    let how = if by_beidou {
        "A rescue request goes by BeiDou; `mobridge status` shows when it has."
    } else {
        "This box has no BeiDou module, so NOTHING goes by satellite: call on channel 16."
    };
    format!("{what}: {title}. {how}")
}

fn shore_effect(incident: &Event, reason: CloseReason, effect: ShoreEffect) -> String {
    let text = match effect {
        ShoreEffect::NeverRelayed => "",
        ShoreEffect::NoRequestStands if reason == CloseReason::StopRelaying => {
            " The shore holds NO request for it; `mobridge reopen` sends one."
        }
        ShoreEffect::RequestStands => {
            " It is no longer relayed, and the rescue ashore is not cancelled."
        }
        ShoreEffect::CancelDue => " A cancel goes by BeiDou; `mobridge status` shows when it has.",
        ShoreEffect::NoRequestStands | ShoreEffect::CancelWithheld(Withheld::OtherIncident) => {
            " This sends no cancel by BeiDou; `mobridge status` shows why."
        }
        ShoreEffect::CancelWithheld(why) => {
            let remedy = cancel_remedy(incident, why);
            return format!(" This sends no cancel by BeiDou: {why}.\n{remedy}");
        }
    };
    text.into()
}
