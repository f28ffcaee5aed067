//! The commands that have nothing to do with an alarm. None of them waits.

use mobridge_model::command::{CommandError, CommandResult, Reply};
use mobridge_model::update::BundleName;
use mobridge_protocols::Channel;
use mobridge_uplink::outbox::Outbox;
use tokio::sync::oneshot;

use super::update::monitor::UpdateInbox;
use crate::sources::raw_bits::RawBits;
use crate::web::Keys;

pub(super) struct Services {
    /// The page's PIN and token. `None` without a web server.
    pub keys: Option<Keys>,
    pub tapes: RawBits,
    pub updates: UpdateInbox,
    pub outbox: Outbox,
}

impl Services {
    pub(super) fn pin(&self, renew: bool) -> CommandResult {
        let keys = self.keys.as_ref().ok_or(CommandError::NoWeb)?;
        if renew {
            self.outbox.record(Vec::new(), keys.renew()?.into_iter().collect());
        }
        Ok(Reply::Pin(keys.pin()))
    }

    pub(super) fn bits(&self, channel: Channel, from: u64) -> Reply {
        Reply::Bits(self.tapes.read(channel, from))
    }

    /// Orders an update. The file is written, and the reply sent, on another thread.
    pub(super) fn update(&self, bundle: BundleName, reply: oneshot::Sender<CommandResult>) {
        let updates = self.updates.clone();
        tokio::task::spawn_blocking(move || {
            let result = updates.submit(&bundle).map(|()| Reply::UpdateOrdered);
            let _ = reply.send(result.map_err(CommandError::from));
        });
    }
}
