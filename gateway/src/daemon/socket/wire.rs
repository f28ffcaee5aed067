//! The JSON lines on the control socket.
//!
//! A request is a [`Command`]. With `"typed": true` beside it, the response is `{"reply": …}` or
//! `{"error": …}`. Without, it is `{"Ok": …}` or `{"Err": …}` with English text, as the first
//! release wrote and reads it. A package can be upgraded under a running daemon, and `ack` must
//! work then too, so each side speaks both.

use mobridge_model::command::{Command, CommandError, CommandResult, Reply, RestartBlocker};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::wording;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Typed,
    Text,
}

#[derive(Serialize, Deserialize)]
enum Response {
    #[serde(rename = "reply")]
    Reply(Reply),
    #[serde(rename = "error")]
    Error(CommandError),
    Ok(Value),
    Err(String),
}

pub(crate) fn request(command: &Command) -> serde_json::Result<String> {
    let mut request = serde_json::to_value(command)?;
    request["typed"] = true.into();
    Ok(request.to_string())
}

pub(crate) fn read_request(line: &[u8]) -> serde_json::Result<(Format, Command)> {
    let command = serde_json::from_slice(line)?;
    let is_typed = serde_json::from_slice::<Value>(line)?["typed"] == true;
    Ok((if is_typed { Format::Typed } else { Format::Text }, command))
}

pub(crate) fn response(format: Format, result: &CommandResult) -> serde_json::Result<String> {
    serde_json::to_string(&match (format, result.clone()) {
        (Format::Typed, Ok(reply)) => Response::Reply(reply),
        (Format::Typed, Err(error)) => Response::Error(error),
        (Format::Text, Ok(Reply::Status(status))) => Response::Ok(json!(status)),
        (Format::Text, Ok(Reply::Incidents(incidents))) => Response::Ok(json!(incidents)),
        (Format::Text, Ok(Reply::Bits(excerpt))) => Response::Ok(json!(excerpt)),
        (Format::Text, Ok(reply)) => Response::Ok(wording::reply(&reply).into()),
        (Format::Text, Err(error)) => Response::Err(error.to_string()),
    })
}

pub(crate) fn read_response(command: &Command, line: &str) -> serde_json::Result<CommandResult> {
    Ok(match serde_json::from_str(line)? {
        Response::Reply(reply) => Ok(reply),
        Response::Error(error) => Err(error),
        Response::Ok(value) => Ok(read_untyped(command, value)?),
        Response::Err(text) => Err(CommandError::Text(text)),
    })
}

/// The reply that a response of the text format stands for.
pub(crate) fn read_untyped(command: &Command, value: Value) -> serde_json::Result<Reply> {
    Ok(match command {
        Command::Status => Reply::Status(serde_json::from_value(value)?),
        Command::Incidents => Reply::Incidents(serde_json::from_value(value)?),
        Command::Bits { .. } => Reply::Bits(serde_json::from_value(value)?),
        Command::WhyNotRestart if value == "" => Reply::RestartBlocker(None),
        Command::WhyNotRestart => {
            let known = [RestartBlocker::PendingCancel, RestartBlocker::Drill];
            let blocker =
                known.into_iter().find(|&blocker| value == wording::restart_blocker(blocker));
            Reply::RestartBlocker(blocker.or(Some(RestartBlocker::OpenIncident)))
        }
        _ => Reply::Text(serde_json::from_value(value)?),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_blocks_a_restart_is_read_alike_in_both_formats() {
        use RestartBlocker::{Drill, OpenIncident, PendingCancel};
        for format in [Format::Typed, Format::Text] {
            for blocker in [None, Some(OpenIncident), Some(PendingCancel), Some(Drill)] {
                let line = response(format, &Ok(Reply::RestartBlocker(blocker))).unwrap();
                let read = read_response(&Command::WhyNotRestart, &line).unwrap();
                assert!(
                    matches!(read, Ok(Reply::RestartBlocker(read)) if read == blocker),
                    "{line}"
                );
            }
        }
    }

    #[test]
    fn a_refusal_of_the_rules_has_its_own_code_and_is_read_back() {
        use mobridge_rules::watch::Refusal::{DrillLength, NoSuchIncident};
        for (refusal, code) in
            [(NoSuchIncident("x".into()), "no_such_incident"), (DrillLength, "drill_length")]
        {
            let line = response(Format::Typed, &Err(refusal.clone().into())).unwrap();
            assert_eq!(serde_json::from_str::<Value>(&line).unwrap()["error"]["code"], code);
            let read = read_response(&Command::EndDrill, &line).unwrap();
            assert_eq!(read.unwrap_err(), CommandError::Rules(refusal));
        }
    }

    #[test]
    fn only_a_request_that_asks_for_it_gets_the_typed_format() {
        let typed = request(&Command::EndDrill).unwrap();
        assert_eq!(read_request(typed.as_bytes()).unwrap(), (Format::Typed, Command::EndDrill));
        let plain = br#"{"order":"end_drill"}"#;
        assert_eq!(read_request(plain).unwrap(), (Format::Text, Command::EndDrill));
    }
}
