//! The BDS-MOB of CCS 2.4, set to send to the mother ship's card.

use std::time::Duration;

use jiff::Timestamp;
use mobridge_protocols::beidou::{CardId, Frame, Path, RescueData, Subtype, time};
use mobridge_protocols::{Mmsi, Position};

use super::station::{MINUTE, SECOND};
use super::track::Track;
use crate::module::Downlink;

/// The longest that it may take to find the satellite (2.4.5.1).
const ACQUISITION: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug)]
pub struct BdsMob {
    pub card: CardId,
    /// The least time between two of its card's transmissions.
    pub card_interval: Duration,
    pub recipient: CardId,
    /// The mother ship, if it has been programmed.
    pub vessel: Option<Mmsi>,
    pub path: Path,
}

impl BdsMob {
    /// One frame, sent at `sent` with a fix of that time.
    pub fn frame(self, subtype: Subtype, position: Option<Position>, sent: Timestamp) -> Downlink {
        let data = RescueData {
            card: Some(self.card),
            vessel: self.vessel,
            maker: 0,
            sent: Some(sent),
            extension: [0; 20],
        };
        let second_of_week = time::second_of_week(sent, time::BDT_MINUS_UTC);
        let frame =
            Frame { recipient: self.recipient, second_of_week, position, height: 0, subtype, data };
        Downlink { sender: self.card, path: self.path, frame }
    }

    /// When it sends, counted from switching on: each minute for an hour, or as often as its card
    /// allows, and then every 10 minutes (2.4.4.1).
    pub fn schedule(self) -> impl Iterator<Item = Duration> + Send {
        std::iter::successors(Some(ACQUISITION), move |&last| {
            let interval = if last - ACQUISITION < MINUTE * 60 { MINUTE } else { MINUTE * 10 };
            Some(last + interval.max(self.card_interval))
        })
    }

    /// Its frames after a fall at `fall`. The first is sent before it has a fix.
    pub(super) fn overboard(
        self,
        fall: Duration,
        date: Timestamp,
    ) -> impl Iterator<Item = (Duration, Downlink)> + Send {
        self.schedule().map(move |since| {
            let at = fall + since;
            let position = (since >= SECOND * 40).then(|| Track::overboard(fall).position(at));
            (at, self.frame(Subtype::Distress, position, date + at))
        })
    }
}
