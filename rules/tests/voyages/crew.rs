//! The people on the bridge. They hear the siren, read the screen, and know who is aboard.

use fastrand::Rng;
use mobridge_rules::incident::CloseReason;
use mobridge_rules::watch::{Event, State};

use crate::world::World;
use crate::world::party::{Party, Role};
use crate::world::sea::{MINUTE, Second};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Habit {
    FollowsTheCard,
    Sleeps,
    /// They close an alarm without finding the beacon.
    Hasty,
    ForgetsToClose,
    /// Now and then they close the wrong alarm, and may ignore the warning.
    Muddled,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Acknowledge,
    Close { reason: CloseReason, cancel_anyway: bool },
    DeclareReal,
    StartDrill(Second),
    EndDrill,
}

pub struct Crew {
    pub habit: Habit,
    /// When they will answer the siren that is sounding.
    answer_at: Option<Second>,
    next_look: Second,
}

impl Crew {
    pub fn new(random: &mut Rng) -> Self {
        use Habit::*;
        let habits = [
            FollowsTheCard,
            FollowsTheCard,
            Sleeps,
            Hasty,
            Hasty,
            ForgetsToClose,
            Muddled,
            Muddled,
        ];
        Self { habit: random.choice(habits).unwrap(), answer_at: None, next_look: 0 }
    }

    /// What they do in this second, and to whose alarm. `screen` has each party's incident.
    pub fn act(&mut self, world: &mut World, screen: &[Option<Event>]) -> Vec<(usize, Order)> {
        let World { random, parties, now, .. } = world;
        let shown = || screen.iter().enumerate().filter_map(|(at, it)| Some((at, it.as_ref()?)));
        let mut orders = Vec::new();
        if shown().any(|(_, event)| event.sounds_siren()) {
            let slowest = if self.habit == Habit::Sleeps { 15 * MINUTE } else { 40 };
            if *self.answer_at.get_or_insert_with(|| *now + random.i64(3..slowest)) <= *now {
                for (index, _) in shown().filter(|(_, event)| event.sounds_siren()) {
                    parties[index].is_sought = true;
                    orders.push((index, Order::Acknowledge));
                }
            }
            return orders;
        }
        self.answer_at = None;
        if *now >= self.next_look {
            self.next_look = *now + random.i64(10..90);
            for (index, event) in shown() {
                orders.extend(self.decide(&parties[index], event, random).map(|it| (index, it)));
            }
        }
        orders
    }

    fn decide(&self, party: &Party, event: &Event, random: &mut Rng) -> Option<Order> {
        let close = |reason| Some(Order::Close { reason, cancel_anyway: false });
        let any_reason = random.choice([CloseReason::Recovered, CloseReason::FalseAlarm]).unwrap();
        if !event.is_open_alert() {
            let overrides = self.habit == Habit::Muddled && random.u8(..6) == 0;
            return (event.cancel_withheld.is_some() && overrides)
                .then_some(Order::Close { reason: any_reason, cancel_anyway: true });
        }
        if self.habit == Habit::Muddled && random.u8(..8) == 0 {
            return close(any_reason);
        }
        let is_off = party.beacon.activation.is_none();
        if party.is_in_the_water() && party.role == Role::Crew {
            let is_unsent = event.state == State::Active && (event.drill || event.held.is_some());
            return (is_unsent && party.is_sought && random.u8(..3) == 0)
                .then_some(Order::DeclareReal);
        }
        match (party.role, self.habit) {
            (_, Habit::ForgetsToClose) => None,
            (Role::Crew, _) if party.is_adrift() => None,
            (Role::Crew, habit) if is_off || habit == Habit::Hasty => {
                close(if party.fell.is_some() { any_reason } else { CloseReason::FalseAlarm })
            }
            (Role::Crew, _) => None,
            // They count heads, and nobody is missing.
            (_, Habit::Hasty) if random.u8(..4) == 0 => close(CloseReason::FalseAlarm),
            _ if is_off && !party.is_in_the_water() => close(CloseReason::Recovered),
            _ if random.u8(..20) == 0 => close(CloseReason::StopRelaying),
            _ => None,
        }
    }
}
