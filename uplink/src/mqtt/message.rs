//! A message between the outbox and the broker's answer.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::{batch, topics};
use crate::outbox::{Lease, Publication, Ticket};

/// The kinds of message, most important first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum MessageKind {
    Alert,
    Status,
    Result,
    Traffic,
    Batch,
}

#[derive(Debug)]
pub(super) struct Message {
    pub kind: MessageKind,
    /// Below the vessel's prefix.
    pub topic: Arc<str>,
    pub payload: Vec<u8>,
    pub retain: bool,
    pub tickets: Vec<Ticket>,
    /// A command's result, which is not in the outbox.
    pub result: Option<Publication>,
}

impl Message {
    fn new(kind: MessageKind, topic: Arc<str>, payload: Vec<u8>) -> Self {
        Self { kind, topic, payload, retain: false, tickets: Vec::new(), result: None }
    }

    fn of(kind: MessageKind, publication: &Publication) -> Self {
        Self::new(kind, publication.topic.clone(), publication.payload.as_bytes().into())
    }

    pub(super) fn status(status: &Publication) -> Self {
        Self { retain: true, ..Self::of(MessageKind::Status, status) }
    }

    pub(super) fn result(result: Publication) -> Self {
        let message = Self::of(MessageKind::Result, &result);
        Self { result: Some(result), ..message }
    }

    pub(super) fn stored(kind: MessageKind, Lease { publication, retain, ticket }: Lease) -> Self {
        Self { retain, tickets: vec![ticket], ..Self::of(kind, &publication) }
    }

    pub(super) fn batch(leases: Vec<Lease>) -> Self {
        let message = Self::new(MessageKind::Batch, topics::BATCH.into(), batch::pack(&leases));
        Self { tickets: leases.into_iter().map(|lease| lease.ticket).collect(), ..message }
    }

    /// What is the same at each attempt to send it. `status` and batches are made anew each time.
    pub(super) fn identity(&self) -> MessageId {
        let mut hasher = DefaultHasher::new();
        self.topic.hash(&mut hasher);
        if !matches!(self.kind, MessageKind::Status | MessageKind::Batch) {
            self.payload.hash(&mut hasher);
        }
        MessageId(hasher.finish())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct MessageId(u64);
