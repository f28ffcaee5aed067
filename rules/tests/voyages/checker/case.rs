//! What the checker remembers of one party: what reached the box, and what the crew said.

use mobridge_rules::incident::{CloseReason, IncidentId};

use crate::world::World;
use crate::world::beacon::{Fix, Says, Transmission};
use crate::world::sea::{HOUR, MINUTE, Second};

/// A fix this close to own ship, in metres, looks like one from the deck.
const ON_DECK: f64 = 60.0;
/// A fix this far from anywhere that own ship has just been cannot be from the deck.
pub const CLEAR_OF_THE_SHIP: f64 = 350.0;
/// No working beacon in range is unheard for this long, so what follows is a new emergency.
const LONG_SILENCE: Second = 16 * MINUTE;

/// What a fix shows beyond doubt, next to own ship's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shows {
    OnDeck,
    ClearOfTheShip,
    Nothing,
}

/// A transmission that reached the box.
#[derive(Clone, Copy, Debug)]
pub struct Heard {
    pub at: Second,
    pub running: Second,
    pub says: Says,
    pub is_dsc: bool,
    pub has_fix: bool,
    /// Its fix, unless that is a copy.
    pub new_fix: Option<Fix>,
    pub shows: Shows,
    /// The true time since its last distress signal was heard.
    pub gap: Second,
    /// The box had the right date.
    pub is_dated: bool,
    /// It is the beacon's first, or follows its OFF, cancel or test, or a long silence.
    pub is_fresh: bool,
    /// It follows hours in which the box was off.
    pub follows_outage: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Closing {
    pub reason: CloseReason,
    /// When the beacon had been switched on, if it was on.
    pub activation: Option<Second>,
    pub is_overridden: bool,
}

/// What is owed to someone in the water.
#[derive(Clone, Copy, Debug, Default)]
pub struct Duty {
    pub since: Second,
    /// The fixes in a row that have shown the beacon clear of the ship.
    pub fixes_clear: u32,
    pub owes_siren: bool,
    pub has_sounded: bool,
    pub owes_request: bool,
    pub has_request: bool,
    /// The seconds that the card has been idle with the request owed.
    pub delay: Second,
    /// It was heard first after hours with the box off, which only the date can show.
    pub awaits_date: bool,
    /// The allowances that have been counted, for the siren and for the request.
    pub is_excused: bool,
    pub has_waited: bool,
}

/// Why distress may go for someone who is not in the water, and from when.
#[derive(Clone, Copy, Debug)]
pub struct Excuse {
    pub why: &'static str,
    pub from: Second,
    /// A sound fix from the deck before then takes it away.
    pub is_refutable: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Drill {
    pub ends: Second,
    /// When the beacon had been switched on, if it was heard during the drill.
    pub activation: Option<Second>,
    /// When the beacon was first heard after that.
    pub heard_after: Option<Second>,
}

#[derive(Default)]
pub struct Case {
    pub last: Option<Heard>,
    /// The last distress signal from the beacon itself.
    pub last_distress: Option<Heard>,
    pub first_heard: Option<Second>,
    /// Every transmission that brought a new fix.
    pub fixes: Vec<Heard>,
    /// The first and the last of the latest fixes in a row that showed it on deck.
    pub on_deck: Option<(Second, Second)>,
    /// Since it was last heard afresh: when that was, and whether a fix has put it off the ship.
    pub fresh_at: Second,
    pub has_been_off_ship: bool,
    pub closing: Option<Closing>,
    pub drill: Option<Drill>,
    pub was_drilled: bool,
    pub fell: Option<Second>,
    pub duty: Option<Duty>,
    pub excuse: Option<Excuse>,
    /// The box has been off for over a day, and has not heard it since.
    pub is_stale: bool,
    /// Its requests on the air, and whether one has gone since the last cancel.
    pub requests: u32,
    pub is_reported: bool,
    /// The incident on the screen, and whether that request was for it.
    pub incident: Option<IncidentId>,
    pub is_incident_reported: bool,
    /// The seconds that the card has been idle since its last request.
    pub repeat_delay: Second,
    pub last_request: Second,
    /// They are in the water, and the screen says that their requests are running.
    pub is_repeating: bool,
    /// Others' frames in a row that went while one was owed to them.
    pub overtaken: usize,
    pub sounds: bool,
    pub siren_began: Second,
    /// When a relay of it was last heard.
    pub relayed_at: Option<Second>,
    /// The screen says that it has outlasted its drill.
    pub shows_overrun: bool,
    /// For the activation that began at `activation`.
    pub activation: Option<Second>,
    pub sirens: u32,
    pub needed_sirens: u32,
    pub is_ordinary: bool,
}

impl Heard {
    pub fn new(
        sent: &Transmission,
        case: &Case,
        running: Second,
        is_dated: bool,
        world: &World,
    ) -> Self {
        let is_copy =
            |fix: &Fix| case.fixes.iter().rev().take(3).any(|it| it.new_fix == Some(*fix));
        let new_fix = sent.fix.filter(|fix| !is_copy(fix));
        let last = case.last_distress;
        let gap = last.map_or(Second::MAX, |last| world.now - last.at);
        let is_fresh = match sent.says {
            // The siren has sounded for a relay of this very alert.
            Says::Distress if case.relayed_at == Some(case.siren_began) => false,
            Says::Distress => {
                case.has_signed_off()
                    || last.is_none() && case.first_heard.is_none()
                    || last.is_some_and(|last| gap >= LONG_SILENCE && running - last.running == gap)
            }
            _ => case.first_heard.is_none(),
        };
        let is_comparable = world.gnss.has_been_sound_since(world.now - 2 * MINUTE - 10)
            && sent.says != Says::Relayed;
        let shows = match new_fix.filter(|_| is_comparable) {
            Some(fix) if world.ship.closest(fix.at, fix.taken, fix.taken) <= ON_DECK => {
                Shows::OnDeck
            }
            Some(fix)
                if world.ship.closest(fix.at, world.now - 90, world.now) >= CLEAR_OF_THE_SHIP =>
            {
                Shows::ClearOfTheShip
            }
            _ => Shows::Nothing,
        };
        Self {
            at: world.now,
            running,
            says: sent.says,
            is_dsc: sent.is_dsc(),
            has_fix: sent.fix.is_some(),
            new_fix,
            shows,
            gap,
            is_dated,
            is_fresh,
            follows_outage: last.is_some() && gap >= 2 * HOUR && sent.says == Says::Distress,
        }
    }
}

impl Case {
    pub fn remember(&mut self, heard: Heard) {
        if heard.is_fresh || heard.follows_outage {
            (self.fresh_at, self.has_been_off_ship, self.on_deck) = (heard.running, false, None);
        }
        self.relayed_at = (heard.says == Says::Relayed).then_some(heard.at);
        if heard.new_fix.is_some() {
            self.fixes.push(heard);
        }
        if heard.says == Says::Distress {
            self.last_distress = Some(heard);
        }
        if heard.says != Says::Relayed || self.first_heard.is_none() {
            self.last = Some(heard);
        }
        if matches!(heard.says, Says::Distress | Says::Relayed) {
            self.first_heard.get_or_insert(heard.at);
            self.is_stale = false;
        }
    }

    /// Whether its last word was OFF, a cancel or a test.
    pub fn has_signed_off(&self) -> bool {
        self.last.is_some_and(|last| matches!(last.says, Says::Off | Says::Cancel | Says::Test))
    }

    pub fn is_overridden(&self) -> bool {
        self.closing.is_some_and(|closing| closing.is_overridden)
    }

    pub fn awaits_request(&self) -> bool {
        self.duty.is_some_and(|duty| duty.owes_request && !duty.has_request)
    }
}
