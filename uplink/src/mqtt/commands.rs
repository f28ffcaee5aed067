//! The shore's commands. Closing an incident can cancel a rescue, so only a command that is live,
//! in date and new is carried out.

use std::collections::VecDeque;
use std::time::Duration;

use jiff::Timestamp;
use mobridge_model::clock::Clock;
use mobridge_model::command::{Command, ControlHandle};
use mobridge_model::published::{Dated, Marked};
use mobridge_model::update::BundleName;
use mobridge_rules::incident::{CloseReason, IncidentId};
use mobridge_rules::time::Now;
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc;

use super::topics;
use crate::outbox::{Class, Outbox, Publication, Slot};

const STATE_KEY: &str = "commands.1";
const MAX_SEEN_COMMANDS: usize = 128;
const MAX_ID_BYTES: usize = 64;
const MAX_DETAIL_CHARS: usize = 200;
const MAX_LIFETIME: Duration = Duration::from_secs(24 * 3600);

#[derive(Debug)]
pub(super) struct ReceivedCommand {
    pub payload: Vec<u8>,
    pub retained: bool,
}

#[derive(Debug)]
pub(super) struct Answer {
    pub result: Option<Publication>,
    pub wants_status: bool,
}

#[derive(Deserialize)]
#[serde(tag = "command", rename_all = "snake_case")]
enum ShoreCommand {
    Acknowledge { incident: IncidentId, expires: Timestamp },
    Close { incident: IncidentId, reason: CloseReason, expires: Timestamp },
    Update { bundle: BundleName, expires: Timestamp },
    Status { expires: Option<Timestamp> },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Verdict {
    Done,
    Failed,
    Invalid,
    Retained,
    Expired,
    Repeated,
}

type Rejection = (Verdict, String);

/// The JSON that answers a command.
#[derive(Serialize)]
struct ResultBody {
    id: Option<String>,
    result: Verdict,
    detail: Option<String>,
}

/// A command that was handled, saved so that a repeat is ignored.
#[derive(Serialize, Deserialize)]
struct Seen {
    id: String,
    /// `None` for a request for status, which is harmless to forget.
    expires: Option<Timestamp>,
    done: bool,
}

pub(super) struct CommandHandler {
    outbox: Outbox,
    clock: Clock,
    control: ControlHandle,
    simulated: bool,
    seen: VecDeque<Seen>,
    /// Whether `seen` includes what was saved before this run.
    has_saved: bool,
}

impl CommandHandler {
    pub(super) fn new(
        outbox: Outbox,
        clock: Clock,
        control: ControlHandle,
        simulated: bool,
    ) -> Self {
        Self { outbox, clock, control, simulated, seen: VecDeque::new(), has_saved: false }
    }

    /// Adds the commands from before this run, once they have been read.
    fn merge_saved(&mut self) {
        if self.has_saved {
            return;
        }
        let saved = self.outbox.saved::<VecDeque<Seen>>(STATE_KEY);
        self.has_saved = !matches!(saved, Slot::NotLoaded);
        let since_start = std::mem::replace(&mut self.seen, saved.value().unwrap_or_default());
        let is_changed = !since_start.is_empty();
        self.seen.extend(since_start);
        if is_changed {
            self.save();
        }
    }

    fn save(&self) {
        if self.has_saved {
            self.outbox.save(STATE_KEY, serde_json::to_vec(&self.seen).unwrap_or_default());
        }
    }

    pub(super) async fn serve(
        mut self,
        mut commands: mpsc::Receiver<ReceivedCommand>,
        answers: mpsc::Sender<Answer>,
    ) {
        let mut loading = self.outbox.loading();
        loop {
            let received = tokio::select! {
                received = commands.recv() => received,
                Ok(()) = loading.changed() => {
                    self.merge_saved();
                    continue;
                }
            };
            let Some(received) = received else { return };
            // An empty message is how the shore clears a retained command.
            if !received.payload.is_empty() {
                let _ = answers.send(self.answer(&received).await).await;
            }
        }
    }

    pub(super) async fn answer(&mut self, received: &ReceivedCommand) -> Answer {
        let json: serde_json::Value = serde_json::from_slice(&received.payload).unwrap_or_default();
        let id = json["id"].as_str().filter(|id| (1..=MAX_ID_BYTES).contains(&id.len()));
        let command = ShoreCommand::deserialize(&json);
        let asks_status = matches!(command, Ok(ShoreCommand::Status { .. }));
        let outcome = match (id, command) {
            _ if received.retained => {
                Err((Verdict::Retained, "ignored: send it without the retain flag".into()))
            }
            (None, _) => {
                let remedy = format!("send a JSON object with an id of 1 to {MAX_ID_BYTES} bytes");
                Err((Verdict::Invalid, remedy))
            }
            (_, Err(error)) => Err((Verdict::Invalid, error.to_string())),
            _ if json["cancel_anyway"] == true => {
                Err((Verdict::Invalid, "only a person aboard can cancel anyway".into()))
            }
            (Some(id), Ok(command)) => self.carry_out(id, command).await,
        };
        let (result, detail) = match outcome {
            Ok(()) => (Verdict::Done, None),
            Err((verdict, why)) => (verdict, Some(why.chars().take(MAX_DETAIL_CHARS).collect())),
        };
        let body =
            Dated::new(ResultBody { id: id.map(Into::into), result, detail }, self.clock.now());
        let body = Marked { body, simulated: self.simulated };
        Answer {
            result: Publication::new(Class::Safety, topics::RESULT, &body),
            wants_status: asks_status && result == Verdict::Done,
        }
    }

    async fn carry_out(&mut self, id: &str, command: ShoreCommand) -> Result<(), Rejection> {
        self.merge_saved();
        if let Some(seen) = self.seen.iter().find(|seen| seen.id == id) {
            let first = if seen.done { "was done" } else { "failed" };
            return Err((Verdict::Repeated, format!("ignored: the first with this id {first}")));
        }
        let (request, expires) = match command {
            ShoreCommand::Acknowledge { incident, expires } => {
                (Some(Command::AcknowledgeFromShore { incident }), Some(expires))
            }
            ShoreCommand::Close { incident, reason, expires } => {
                (Some(Command::CloseFromShore { incident, reason }), Some(expires))
            }
            ShoreCommand::Update { bundle, expires } => {
                (Some(Command::Update { bundle }), Some(expires))
            }
            ShoreCommand::Status { expires } => (None, expires),
        };
        let now = self.clock.now();
        if expires.is_some_and(|expires| expires <= now.utc) {
            return Err((Verdict::Expired, format!("ignored: it is {:.0} aboard", now.utc)));
        }
        let expires = expires.filter(|_| request.is_some());
        if let Some(expires) = expires {
            check_expiry(expires, now)?;
        }
        self.make_room(now)?;
        let outcome = match request {
            Some(request) => self.send_to_daemon(id, request).await,
            None => Ok(()),
        };
        // It may have failed only because its incident is not loaded yet.
        if outcome.is_ok() || self.has_saved {
            self.seen.push_back(Seen { id: id.into(), expires, done: outcome.is_ok() });
            self.save();
        }
        outcome.map_err(|why| (Verdict::Failed, why))
    }

    /// Forgets one command if the list is full. Each is remembered for as long as a copy of it
    /// could be carried out.
    fn make_room(&mut self, now: Now) -> Result<(), Rejection> {
        if self.seen.len() >= MAX_SEEN_COMMANDS {
            let expired =
                self.seen.iter().position(|seen| seen.expires.is_none_or(|at| at <= now.utc));
            let full = || (Verdict::Failed, "too many unexpired commands: try later".into());
            self.seen.remove(expired.ok_or_else(full)?);
        }
        Ok(())
    }

    async fn send_to_daemon(&self, id: &str, command: Command) -> Result<(), String> {
        tracing::info!("mqtt: command {id:?} from the shore: {command:?}");
        self.control
            .send_without_timeout(command)
            .await
            .map(drop)
            .map_err(|error| error.to_string())
    }
}

fn check_expiry(expires: Timestamp, now: Now) -> Result<(), Rejection> {
    if !now.trusted {
        Err((Verdict::Failed, "the date aboard is unknown, so expires cannot be checked".into()))
    } else if expires > (now + MAX_LIFETIME).utc {
        Err((Verdict::Invalid, "expires must be within 24 hours".into()))
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use mobridge_model::command::{CommandError, Reply};
    use mobridge_model::health::Health;
    use serde_json::{Value, json};

    use super::*;
    use crate::config::store::StoreConfig;

    /// The results of `commands` in one run of the daemon, and the orders that reached the watch.
    async fn run(store: &StoreConfig, commands: &[(Value, bool)]) -> (Vec<Value>, Vec<Command>) {
        let (outbox, _) = Outbox::open(store, &Health::default());
        let (requests, mut watch) = ControlHandle::new();
        let watch = tokio::spawn(async move {
            let mut forwarded = Vec::new();
            while let Some((command, reply)) = watch.recv().await {
                let unknown =
                    command == Command::AcknowledgeFromShore { incident: "unknown".into() };
                reply
                    .send(if unknown { Err(CommandError::Timeout) } else { Ok(Reply::Pong) })
                    .unwrap();
                forwarded.push(command);
            }
            forwarded
        });
        let mut handler = CommandHandler::new(outbox.clone(), Clock::real(), requests, false);
        let mut results = Vec::new();
        for (command, retained) in commands {
            let received =
                ReceivedCommand { payload: command.to_string().into(), retained: *retained };
            let result = handler.answer(&received).await.result.unwrap();
            results.push(serde_json::from_str::<Value>(&result.payload).unwrap()["result"].take());
        }
        drop(handler);
        outbox.close().await;
        (results, watch.await.unwrap())
    }

    fn close(id: &str, seconds: i64) -> Value {
        let expires = Clock::real().now().utc + jiff::SignedDuration::from_secs(seconds);
        json!({"id": id, "command": "close", "incident": "1", "reason": "recovered", "expires": expires})
    }

    #[tokio::test]
    async fn only_a_live_command_in_date_is_carried_out_and_only_once() {
        let folder = tempfile::tempdir().unwrap();
        let store = StoreConfig::at(folder.path());
        let unknown = json!({"id": "u", "command": "acknowledge", "incident": "unknown",
                             "expires": close("", 600)["expires"]});
        let mut anyway = close("h", 600);
        anyway["cancel_anyway"] = true.into();
        let cases = [
            (close("a", 600), true, "retained"),
            (close("b", -1), false, "expired"),
            (close("c", 90_000), false, "invalid"),
            (close("", 600), false, "invalid"),
            (json!({"id": "d", "command": "acknowledge", "incident": "1"}), false, "invalid"),
            (json!({"id": "e", "command": "reboot"}), false, "invalid"),
            (anyway, false, "invalid"),
            (json!([1]), false, "invalid"),
            (json!({"id": "f", "command": "status"}), false, "done"),
            (unknown, false, "failed"),
            (close("g", 600), false, "done"),
            (close("g", 600), false, "repeated"),
        ];
        let (results, forwarded) = run(&store, &cases.clone().map(|case| (case.0, case.1))).await;
        assert_eq!(results, cases.map(|case| case.2));
        assert_eq!(
            forwarded[1..],
            [Command::CloseFromShore { incident: "1".into(), reason: CloseReason::Recovered }]
        );

        let status = |n: usize| (json!({"id": n.to_string(), "command": "status"}), false);
        let flood = (0..2 * MAX_SEEN_COMMANDS).map(status).chain([(close("g", 600), false)]);
        let (results, forwarded) = run(&store, &flood.collect::<Vec<_>>()).await;
        assert_eq!((results.last(), forwarded), (Some(&json!("repeated")), Vec::new()));
    }

    #[test]
    fn no_command_is_carried_out_while_the_date_is_unknown() {
        let now = Now { trusted: false, ..Clock::real().now() };
        let rejection = check_expiry((now + Duration::from_secs(60)).utc, now).unwrap_err();
        assert_eq!(rejection.0, Verdict::Failed);
    }
}
