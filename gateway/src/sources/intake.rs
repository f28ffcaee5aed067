//! The one queue from every receiver to the watch.
//!
//! One queue keeps the order between own position and an alert. Routine traffic may fill only
//! part of it, so there is always room for an alert.

use std::time::Duration;

use mobridge_model::health::{Health, Part, details};
use mobridge_model::input::{Input, Sourced};
use mobridge_rules::beacon::may_be_alert;
use tokio::sync::mpsc;

use crate::sources::raw_bits::RawBits;

/// The slots that routine traffic may fill: two seconds at 2,000 messages a second.
const ROUTINE_CAPACITY: usize = 4096;
/// The further slots that only a possible alert may take.
const ALERT_RESERVE: usize = 1024;

/// The sending end of the queue. Each receiver has a clone.
#[derive(Clone, Debug)]
pub struct Intake {
    queue: Queue,
    part: Part<details::Intake>,
    /// The recent raw bits, which the chips add to.
    pub tapes: RawBits,
}

#[derive(Clone, Debug)]
enum Queue {
    Sourced(mpsc::Sender<Sourced>),
    /// For a reader that wants the inputs alone.
    Plain(mpsc::Sender<Input>),
}

impl Intake {
    /// Registers the part `intake`, and gives both ends of the queue.
    pub fn open(health: &Health) -> (Self, mpsc::Receiver<Sourced>) {
        Self::with_queue(health.register(details::Intake::default()), Queue::Sourced)
    }

    pub(crate) fn plain(part: Part<details::Intake>) -> (Self, mpsc::Receiver<Input>) {
        Self::with_queue(part, Queue::Plain)
    }

    fn with_queue<T>(
        part: Part<details::Intake>,
        queue: fn(mpsc::Sender<T>) -> Queue,
    ) -> (Self, mpsc::Receiver<T>) {
        part.ok();
        let (sender, receiver) = mpsc::channel(ROUTINE_CAPACITY + ALERT_RESERVE);
        (Self { queue: queue(sender), part, tapes: RawBits::default() }, receiver)
    }

    /// [`Self::send_sourced`], for the box's own hardware.
    pub async fn send(&self, input: Input) {
        self.send_sourced(Sourced::local(input)).await;
    }

    /// [`Self::offer_sourced`], for the box's own hardware.
    pub async fn offer(&self, input: Input) {
        self.offer_sourced(Sourced::local(input)).await;
    }

    /// [`Self::offer`] for a thread outside the runtime.
    pub fn offer_blocking(&self, input: Input) {
        let input = Sourced::local(input);
        if self.admit_or_count_drop(&input) {
            self.queue.push_blocking(input);
        }
    }

    /// Queues an input and drops nothing. For a source that can wait, such as TCP or a file.
    pub async fn send_sourced(&self, input: Sourced) {
        while !self.has_room_for(&input) && !self.is_closed() {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        self.queue.push(input).await;
    }

    /// Queues an input, but drops and counts routine overflow. For a source that cannot wait, such
    /// as UDP.
    pub async fn offer_sourced(&self, input: Sourced) {
        if self.admit_or_count_drop(&input) {
            self.queue.push(input).await;
        }
    }

    /// True once the daemon is stopping.
    pub fn is_closed(&self) -> bool {
        match &self.queue {
            Queue::Sourced(queue) => queue.is_closed(),
            Queue::Plain(queue) => queue.is_closed(),
        }
    }

    fn has_room_for(&self, input: &Sourced) -> bool {
        self.queue.room() > ALERT_RESERVE || is_possible_alert(input)
    }

    fn admit_or_count_drop(&self, input: &Sourced) -> bool {
        let admitted = self.has_room_for(input);
        if !admitted {
            self.part.update(|intake| intake.dropped += 1);
        }
        admitted
    }
}

pub(super) fn is_possible_alert(input: &Sourced) -> bool {
    matches!(input, Sourced::Heard(heard, _) if may_be_alert(&heard.reception.message))
}

// A push fails only when the daemon is stopping.
impl Queue {
    fn room(&self) -> usize {
        match self {
            Self::Sourced(queue) => queue.capacity(),
            Self::Plain(queue) => queue.capacity(),
        }
    }

    async fn push(&self, input: Sourced) {
        match self {
            Self::Sourced(queue) => {
                let _ = queue.send(input).await;
            }
            Self::Plain(queue) => {
                if let Some(input) = input.into_input() {
                    let _ = queue.send(input).await;
                }
            }
        }
    }

    fn push_blocking(&self, input: Sourced) {
        match self {
            Self::Sourced(queue) => {
                let _ = queue.blocking_send(input);
            }
            Self::Plain(queue) => {
                if let Some(input) = input.into_input() {
                    let _ = queue.blocking_send(input);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use mobridge_protocols::ais::PositionReport;
    use mobridge_protocols::dsc::{Call, Kind};
    use mobridge_protocols::{Message, Mmsi, Payload, Reception};

    use super::*;

    fn heard(message: Message) -> Input {
        Input::heard(Reception::clean(message, None), &"it".into())
    }

    fn ais(kind: u8, mmsi: u32, status: u8) -> Input {
        let mut payload = Payload::default();
        payload.push(6, kind).push(2, 0u8).push(30, mmsi).push(4, status).push(126, 0u8);
        heard(Message::from_payload(payload).unwrap())
    }

    fn routine() -> Input {
        ais(1, 412_000_001, 7)
    }

    fn beacon() -> Input {
        ais(1, 972_123_456, PositionReport::ACTIVE)
    }

    #[tokio::test]
    async fn a_flood_drops_and_counts_routine_traffic_and_no_kind_of_alert() {
        let health = Health::default();
        let (intake, mut queue) = Intake::open(&health);
        let alerts = [
            beacon(),
            ais(1, 970_123_456, PositionReport::UNDEFINED),
            ais(1, 412_000_001, PositionReport::ACTIVE),
            ais(14, 412_000_001, 0),
            heard(Message::Dsc(Call::new(Mmsi(412_000_001), 112, Kind::DistressAlert))),
            heard(Message::Dsc(Call::new(Mmsi(412_000_001), 116, Kind::DistressCancel))),
        ];
        for input in std::iter::repeat_n(routine(), ROUTINE_CAPACITY + 10).chain(alerts.clone()) {
            intake.offer(input).await;
        }
        let queued: Vec<_> = std::iter::from_fn(|| queue.try_recv().ok()).collect();
        assert_eq!(queued[ROUTINE_CAPACITY..], alerts.map(Sourced::local));
        assert_eq!(health.snapshot()["intake"].details["dropped"], 10);
    }

    #[tokio::test(start_paused = true)]
    async fn alerts_beyond_their_room_and_sources_that_can_wait_lose_nothing() {
        const EACH: usize = ROUTINE_CAPACITY + ALERT_RESERVE + 10;
        let (intake, mut queue) = Intake::open(&Health::default());
        tokio::spawn(async move {
            for _ in 0..EACH {
                intake.offer(beacon()).await;
            }
            for _ in 0..EACH {
                intake.send(routine()).await;
            }
        });
        let mut count = 0;
        while queue.recv().await.is_some() {
            count += 1;
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
        assert_eq!(count, 2 * EACH);
    }
}
