//! What a frame says.

use mobridge_protocols::beidou::{CardId, Extension, Frame, RescueData, Subtype, time};
use mobridge_protocols::{Mmsi, Position};

use super::schedule::Entry;
use super::settings::Settings;
use crate::incident::{Fix, position_source};
use crate::time::{Mono, Now};

#[derive(Debug)]
pub(super) struct Composer {
    pub recipient: CardId,
    pub vessel: Mmsi,
    /// Own ship's latest position.
    pub own: Option<Fix>,
    maker: u16,
    extension: bool,
    leap_seconds: i8,
}

impl Composer {
    pub(super) fn new(config: &Settings, vessel: Mmsi) -> Self {
        let Settings { recipient, maker, extension, leap_seconds, .. } = *config;
        Self { recipient, vessel, own: None, maker, extension, leap_seconds }
    }

    pub(super) fn own_ship(&mut self, position: Position, at: Mono) {
        self.own = Some(Fix::own_vessel(position, at));
    }

    /// A frame with the casualty's newest position, while `incidents` are being relayed.
    pub(super) fn about(
        &self,
        entry: &Entry,
        subtype: Subtype,
        incidents: usize,
        card: Option<CardId>,
        now: Now,
    ) -> Frame {
        let casualty = &entry.casualty;
        let mut frame = self.plain(subtype, casualty.fix, casualty.first_heard, card, now);
        let extension = Extension {
            mmsi: casualty.mmsi,
            mpp: casualty.mpp,
            kind: casualty.kind,
            position_source: position_source(casualty.fix),
            heard_by_ais: casualty.heard_by.ais,
            heard_by_dsc: casualty.heard_by.dsc,
            own_crew: casualty.own_crew,
            lost: casualty.lost,
            clock_trusted: now.trusted,
            incidents: incidents.try_into().unwrap_or(u8::MAX),
            first_heard: now.date_of(casualty.first_heard),
            count: entry.count.saturating_add(1),
        };
        if self.extension {
            frame.data.extension = extension.to_bytes();
        }
        frame
    }

    pub(super) fn cancel(
        &self,
        last_ended: Option<&Entry>,
        card: Option<CardId>,
        now: Now,
    ) -> Frame {
        match last_ended {
            Some(entry) => self.about(entry, Subtype::Cancel, 0, card, now),
            None => self.plain(Subtype::Cancel, self.own, now.mono, card, now),
        }
    }

    pub(super) fn test(&self, card: Option<CardId>, now: Now) -> Frame {
        self.plain(Subtype::Test, self.own, now.mono, card, now)
    }

    fn plain(
        &self,
        subtype: Subtype,
        fix: Option<Fix>,
        heard: Mono,
        card: Option<CardId>,
        now: Now,
    ) -> Frame {
        let fixed = now.date_of(fix.map_or(heard, |fix| fix.at));
        Frame {
            recipient: self.recipient,
            second_of_week: time::second_of_week(fixed, self.leap_seconds),
            position: fix.map(|fix| fix.position),
            height: 0,
            subtype,
            data: RescueData {
                card,
                vessel: Some(self.vessel),
                maker: self.maker,
                sent: Some(now.utc),
                extension: [0; 20],
            },
        }
    }
}
