//! The channel that takes commands to the daemon's loop.

use std::time::Duration;

use tokio::sync::{mpsc, oneshot};

use super::error::CommandError;
use super::reply::Reply;
use super::request::Command;

/// How long `send` waits. The alarm path answers in microseconds, so one that takes this long is
/// stuck.
const REPLY_TIMEOUT: Duration = Duration::from_secs(5);
const QUEUE_LENGTH: usize = 16;

pub type CommandResult = Result<Reply, CommandError>;

/// The daemon's end: each command, and where its result goes.
pub type CommandQueue = mpsc::Receiver<(Command, oneshot::Sender<CommandResult>)>;

/// The senders' end. Clones share it.
#[derive(Clone, Debug)]
pub struct ControlHandle(mpsc::Sender<(Command, oneshot::Sender<CommandResult>)>);

impl ControlHandle {
    pub fn new() -> (Self, CommandQueue) {
        let (sender, queue) = mpsc::channel(QUEUE_LENGTH);
        (Self(sender), queue)
    }

    /// Sends a command for a caller who is waiting. After a timeout it may still be carried out.
    pub async fn send(&self, command: Command) -> CommandResult {
        match tokio::time::timeout(REPLY_TIMEOUT, self.send_without_timeout(command)).await {
            Ok(Err(CommandError::Stopping)) | Err(_) => Err(CommandError::Timeout),
            Ok(result) => result,
        }
    }

    /// Sends a command and waits however long it takes, for a caller that must record the true
    /// result.
    pub async fn send_without_timeout(&self, command: Command) -> CommandResult {
        let (reply, result) = oneshot::channel();
        self.0.send((command, reply)).await.map_err(|_| CommandError::Stopping)?;
        result.await.unwrap_or(Err(CommandError::Stopping))
    }
}
