//! The one queue from every receiver to the watch.
//!
//! One queue keeps the order between own position and an alert. Routine traffic may fill only
//! part of it, so there is always room for an alert.

use std::time::Duration;

use mobridge_model::health::{Health, Part, details};
use mobridge_model::input::Input;
use mobridge_rules::beacon::may_be_alert;
use tokio::sync::mpsc;

use crate::sources::raw_bits::Tapes;

/// Two seconds at 2,000 messages a second.
const ROUTINE_ROOM: usize = 4096;
const ALERT_ROOM: usize = 1024;

#[derive(Clone, Debug)]
pub struct Intake {
    queue: mpsc::Sender<Input>,
    part: Part<details::Intake>,
    /// The chips leave their raw bits here.
    pub tapes: Tapes,
}

impl Intake {
    /// Registers the part `intake`, and gives both ends of the queue.
    pub fn open(health: &Health) -> (Self, mpsc::Receiver<Input>) {
        Self::with_part(health.register(details::Intake::default()))
    }

    pub(crate) fn with_part(part: Part<details::Intake>) -> (Self, mpsc::Receiver<Input>) {
        part.ok();
        let (queue, receiver) = mpsc::channel(ROUTINE_ROOM + ALERT_ROOM);
        (Self { queue, part, tapes: Tapes::default() }, receiver)
    }

    /// For a source that can wait, such as TCP or a file: nothing is dropped.
    pub async fn send(&self, input: Input) {
        while !self.admits(&input) && !self.queue.is_closed() {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        // It fails only when the daemon is stopping.
        let _ = self.queue.send(input).await;
    }

    /// For a source that cannot wait, such as UDP: routine overflow is dropped and counted.
    pub async fn offer(&self, input: Input) {
        if self.keeps(&input) {
            let _ = self.queue.send(input).await;
        }
    }

    /// [`Self::offer`] for a thread outside the runtime.
    pub fn offer_blocking(&self, input: Input) {
        if self.keeps(&input) {
            let _ = self.queue.blocking_send(input);
        }
    }

    /// True once the daemon is stopping.
    pub fn is_closed(&self) -> bool {
        self.queue.is_closed()
    }

    fn admits(&self, input: &Input) -> bool {
        self.queue.capacity() > ALERT_ROOM
            || matches!(input, Input::Heard(heard) if may_be_alert(&heard.reception.message))
    }

    fn keeps(&self, input: &Input) -> bool {
        let admitted = self.admits(input);
        if !admitted {
            self.part.update(|intake| intake.dropped += 1);
        }
        admitted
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
        for input in std::iter::repeat_n(routine(), ROUTINE_ROOM + 10).chain(alerts.clone()) {
            intake.offer(input).await;
        }
        let queued: Vec<_> = std::iter::from_fn(|| queue.try_recv().ok()).collect();
        assert_eq!(queued[ROUTINE_ROOM..], alerts);
        assert_eq!(health.snapshot()["intake"].details["dropped"], 10);
    }

    #[tokio::test(start_paused = true)]
    async fn alerts_beyond_their_room_and_sources_that_can_wait_lose_nothing() {
        const EACH: usize = ROUTINE_ROOM + ALERT_ROOM + 10;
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
