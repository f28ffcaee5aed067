//! The shore's commands. Closing an incident can cancel a rescue, so only a command that is live,
//! in date and new is carried out.

use std::collections::VecDeque;
use std::time::Duration;

use jiff::Timestamp;
use mobridge_model::clock::Clock;
use mobridge_model::command::{Command, ControlHandle, IncidentRef};
use mobridge_model::published::{Dated, Marked};
use mobridge_model::update::BundleName;
use mobridge_rules::incident::{CloseReason, IncidentId};
use mobridge_rules::time::Now;
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc;

use super::topics;
use crate::outbox::{Class, Outbox, Publication};

const SAVED_AS: &str = "commands.1";
const MOST_REMEMBERED: usize = 128;
const LONGEST_ID: usize = 64;
const LONGEST_DETAIL: usize = 200;
const LONGEST_LIFE: Duration = Duration::from_secs(24 * 3600);

#[derive(Debug)]
pub struct Received {
    pub payload: Vec<u8>,
    pub retained: bool,
}

#[derive(Debug)]
pub struct Answer {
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

type Refusal = (Verdict, String);

#[derive(Serialize)]
struct Outcome {
    id: Option<String>,
    result: Verdict,
    detail: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Seen {
    id: String,
    /// `None` for a request for status, which is harmless to forget.
    expires: Option<Timestamp>,
    done: bool,
}

pub struct Desk {
    outbox: Outbox,
    clock: Clock,
    control: ControlHandle,
    simulated: bool,
    seen: VecDeque<Seen>,
}

impl Desk {
    pub fn new(outbox: Outbox, clock: Clock, control: ControlHandle, simulated: bool) -> Self {
        let saved = outbox.saved(SAVED_AS).and_then(|json| serde_json::from_slice(&json).ok());
        Self { outbox, clock, control, simulated, seen: saved.unwrap_or_default() }
    }

    pub async fn serve(
        mut self,
        mut commands: mpsc::Receiver<Received>,
        answers: mpsc::Sender<Answer>,
    ) {
        while let Some(received) = commands.recv().await {
            // An empty message is how the shore clears a retained command.
            if !received.payload.is_empty() {
                let _ = answers.send(self.answer(&received).await).await;
            }
        }
    }

    async fn answer(&mut self, received: &Received) -> Answer {
        let json: serde_json::Value = serde_json::from_slice(&received.payload).unwrap_or_default();
        let id = json["id"].as_str().filter(|id| (1..=LONGEST_ID).contains(&id.len()));
        let command = ShoreCommand::deserialize(&json);
        let asks_status = matches!(command, Ok(ShoreCommand::Status { .. }));
        let outcome = match (id, command) {
            _ if received.retained => {
                Err((Verdict::Retained, "ignored: send it without the retain flag".into()))
            }
            (None, _) => {
                let remedy = format!("send a JSON object with an id of 1 to {LONGEST_ID} bytes");
                Err((Verdict::Invalid, remedy))
            }
            (_, Err(error)) => Err((Verdict::Invalid, error.to_string())),
            (Some(id), Ok(command)) => self.carry_out(id, command).await,
        };
        let (result, detail) = match outcome {
            Ok(()) => (Verdict::Done, None),
            Err((verdict, why)) => (verdict, Some(why.chars().take(LONGEST_DETAIL).collect())),
        };
        let body = Dated::new(Outcome { id: id.map(Into::into), result, detail }, self.clock.now());
        let body = Marked { body, simulated: self.simulated };
        Answer {
            result: Publication::new(Class::Safety, topics::RESULT, &body),
            wants_status: asks_status && result == Verdict::Done,
        }
    }

    async fn carry_out(&mut self, id: &str, command: ShoreCommand) -> Result<(), Refusal> {
        if let Some(seen) = self.seen.iter().find(|seen| seen.id == id) {
            let first = if seen.done { "was done" } else { "failed" };
            return Err((Verdict::Repeated, format!("ignored: the first with this id {first}")));
        }
        let (order, expires) = match command {
            ShoreCommand::Acknowledge { incident, expires } => {
                (Some(Command::Acknowledge { incident: IncidentRef::Id(incident) }), Some(expires))
            }
            ShoreCommand::Close { incident, reason, expires } => (
                Some(Command::Close { incident: IncidentRef::Id(incident), reason }),
                Some(expires),
            ),
            ShoreCommand::Update { bundle, expires } => {
                (Some(Command::Update { bundle }), Some(expires))
            }
            ShoreCommand::Status { expires } => (None, expires),
        };
        let now = self.clock.now();
        if expires.is_some_and(|expires| expires <= now.utc) {
            return Err((Verdict::Expired, format!("ignored: it is {:.0} aboard", now.utc)));
        }
        let expires = expires.filter(|_| order.is_some());
        expires.map_or(Ok(()), |expires| check_life(expires, now))?;
        self.make_room(now)?;
        let outcome = match order {
            Some(order) => self.ask_the_watch(id, order).await,
            None => Ok(()),
        };
        self.seen.push_back(Seen { id: id.into(), expires, done: outcome.is_ok() });
        self.outbox.save(SAVED_AS, serde_json::to_vec(&self.seen).unwrap_or_default());
        outcome.map_err(|why| (Verdict::Failed, why))
    }

    /// An order is remembered for as long as a copy of it could be obeyed.
    fn make_room(&mut self, now: Now) -> Result<(), Refusal> {
        if self.seen.len() >= MOST_REMEMBERED {
            let spent =
                self.seen.iter().position(|seen| seen.expires.is_none_or(|at| at <= now.utc));
            let full = || (Verdict::Failed, "too many unexpired commands: try later".into());
            self.seen.remove(spent.ok_or_else(full)?);
        }
        Ok(())
    }

    async fn ask_the_watch(&self, id: &str, order: Command) -> Result<(), String> {
        tracing::info!("mqtt: command {id:?} from the shore: {order:?}");
        self.control.send_without_timeout(order).await.map(drop).map_err(|error| error.to_string())
    }
}

fn check_life(expires: Timestamp, now: Now) -> Result<(), Refusal> {
    if !now.trusted {
        Err((Verdict::Failed, "the date aboard is unknown, so expires cannot be checked".into()))
    } else if expires > (now + LONGEST_LIFE).utc {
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
            let mut orders = Vec::new();
            while let Some((order, reply)) = watch.recv().await {
                let unknown =
                    order == Command::Acknowledge { incident: IncidentRef::Id("unknown".into()) };
                reply
                    .send(if unknown { Err(CommandError::Timeout) } else { Ok(Reply::Pong) })
                    .unwrap();
                orders.push(order);
            }
            orders
        });
        let mut desk = Desk::new(outbox.clone(), Clock::real(), requests, false);
        let mut results = Vec::new();
        for (command, retained) in commands {
            let received = Received { payload: command.to_string().into(), retained: *retained };
            let result = desk.answer(&received).await.result.unwrap();
            results.push(serde_json::from_str::<Value>(&result.payload).unwrap()["result"].take());
        }
        drop(desk);
        outbox.close().await;
        (results, watch.await.unwrap())
    }

    fn close(id: &str, seconds: i64) -> Value {
        let expires = Clock::real().now().utc + jiff::SignedDuration::from_secs(seconds);
        json!({"id": id, "command": "close", "incident": "1", "reason": "recovered", "expires": expires})
    }

    #[tokio::test]
    async fn only_a_live_command_in_date_is_obeyed_and_only_once() {
        let folder = tempfile::tempdir().unwrap();
        let store = StoreConfig::at(folder.path());
        let unknown = json!({"id": "u", "command": "acknowledge", "incident": "unknown",
                             "expires": close("", 600)["expires"]});
        let cases = [
            (close("a", 600), true, "retained"),
            (close("b", -1), false, "expired"),
            (close("c", 90_000), false, "invalid"),
            (close("", 600), false, "invalid"),
            (json!({"id": "d", "command": "acknowledge", "incident": "1"}), false, "invalid"),
            (json!({"id": "e", "command": "reboot"}), false, "invalid"),
            (json!([1]), false, "invalid"),
            (json!({"id": "f", "command": "status"}), false, "done"),
            (unknown, false, "failed"),
            (close("g", 600), false, "done"),
            (close("g", 600), false, "repeated"),
        ];
        let (results, orders) = run(&store, &cases.clone().map(|case| (case.0, case.1))).await;
        assert_eq!(results, cases.map(|case| case.2));
        assert_eq!(
            orders[1..],
            [Command::Close {
                incident: IncidentRef::Id("1".into()),
                reason: CloseReason::Recovered
            }]
        );

        let status = |n: usize| (json!({"id": n.to_string(), "command": "status"}), false);
        let flood = (0..2 * MOST_REMEMBERED).map(status).chain([(close("g", 600), false)]);
        let (results, orders) = run(&store, &flood.collect::<Vec<_>>()).await;
        assert_eq!((results.last(), orders), (Some(&json!("repeated")), Vec::new()));
    }

    #[test]
    fn no_order_is_obeyed_while_the_date_is_unknown() {
        let now = Now { trusted: false, ..Clock::real().now() };
        let refusal = check_life((now + Duration::from_secs(60)).utc, now).unwrap_err();
        assert_eq!(refusal.0, Verdict::Failed);
    }
}
