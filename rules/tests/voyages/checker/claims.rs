//! Question 4: was each position that was shown or sent near the truth, or marked as what it is? Was
//! each statement about the shore true?

use mobridge_protocols::beidou::{Extension, Frame, PositionSource, time};
use mobridge_protocols::{Metres, Position};
use mobridge_rules::progress::{ShoreEffect, Stage};
use mobridge_rules::watch::{Event, PositionDoubt, State};

use super::case::{Heard, Shows};
use super::state::Checker;
use crate::log::{Failure, Log, Verdict, require};
use crate::world::World;
use crate::world::beacon::{Device, Says};
use crate::world::party::Role;
use crate::world::sea::{MINUTE, Point, Second, date};

/// For GNSS noise and a frame's whole seconds of arc, in metres.
const TOLERANCE: f64 = 60.0;
/// DSC gives only the minute of a fix.
const TIME_TOLERANCE: Second = MINUTE + 5;

/// A position as it is shown or sent.
struct Claim {
    at: Point,
    source: PositionSource,
    /// The true time at which it is said to have been taken.
    taken: Option<Second>,
}

impl Checker {
    pub(super) fn check_event(
        &self,
        index: usize,
        event: &Event,
        world: &World,
        log: &mut Log,
    ) -> Verdict {
        self.check_stage(index, event)?;
        let Some(position) = event.position().filter(|_| event.state == State::Active) else {
            return Ok(());
        };
        let age = event.fix_time.map(|fixed| event.time.as_second() - fixed.as_second());
        let claim = Claim {
            at: Point::of(position),
            source: event.position_source,
            taken: age.map(|age| world.now - age),
        };
        let heard = self.check_position(index, &claim, world, log)?;
        if heard.is_some_and(|heard| heard.says == Says::Relayed) {
            let is_marked = event.position_doubt == Some(PositionDoubt::Coarse);
            require(is_marked, "4: a coarse position is not marked", format_args!(""))?;
        }
        let is_unmarked =
            event.position_doubt.is_none() && self.is_plain_outlier(index, heard, world);
        require(
            !is_unmarked,
            "4: a wild fix is not marked",
            format_args!("{}", world.parties[index]),
        )?;
        check_bearing(event, position, world, log)?;
        self.check_search_circle(index, event, world, log)
    }

    pub(super) fn check_frame(
        &self,
        index: usize,
        frame: &Frame,
        named: &Extension,
        world: &World,
        log: &mut Log,
    ) -> Verdict {
        let sent = frame.data.sent.unwrap();
        let is_right = sent == date(world.now) || !self.knows_date(world);
        require(is_right, "4: a frame has the wrong date", format_args!("{sent}"))?;
        let Some(position) = frame.position else { return Ok(()) };
        let fixed = time::date_of_second(frame.second_of_week, sent, time::BDT_MINUS_UTC).unwrap();
        // A frame gives only the second of the week.
        let is_recent = self.cases[index].first_heard.is_some_and(|at| world.now - at < 6 * 86_400);
        let taken = is_recent.then(|| world.now - (sent.as_second() - fixed.as_second()));
        let claim = Claim { at: Point::of(position), source: named.position_source, taken };
        let heard = self.check_position(index, &claim, world, log)?;
        let holds = !self.is_plain_outlier(index, heard, world);
        require(holds, "4: a wild fix is sent ashore", format_args!("{}", world.parties[index]))
    }

    /// Whether it is the latest fix, and far off a track of sound ones from the water.
    fn is_plain_outlier(&self, index: usize, heard: Option<Heard>, world: &World) -> bool {
        let (party, case) = (&world.parties[index], &self.cases[index]);
        let (Some(heard), Some((last, before))) = (heard, case.fixes.split_last()) else {
            return false;
        };
        let is_sound = |it: &Heard| {
            let fix = it.new_fix.unwrap();
            it.shows == Shows::ClearOfTheShip
                && !fix.is_wild
                && party.fell.is_some_and(|fell| fell < fix.taken)
                && last.at - it.at < 6 * MINUTE
                && it.at > self.started.max(case.siren_began)
        };
        let fix = last.new_fix.unwrap();
        party.is_in_the_water()
            && heard.new_fix == Some(fix)
            && (fix.is_wild && last.shows == Shows::ClearOfTheShip)
            && before.iter().rev().take_while(|it| is_sound(it)).filter(|it| !it.is_dsc).count()
                >= 4
            && before.iter().rev().take(30).all(|it| !it.new_fix.unwrap().is_wild)
            && before.last().is_some_and(|it| it.new_fix.unwrap().at.distance(fix.at) > 900.0)
    }

    /// What the box says that a closing does ashore.
    pub(super) fn check_effect(&self, index: usize, effect: Option<ShoreEffect>) -> Verdict {
        let says_none =
            matches!(effect, Some(ShoreEffect::NeverRelayed | ShoreEffect::NoRequestStands));
        let holds = !(says_none && self.cases[index].is_incident_reported);
        require(holds, "4: the crew are told that no request stands", format_args!("{effect:?}"))
    }

    fn check_stage(&self, index: usize, event: &Event) -> Verdict {
        let Some(relay) = &event.relay else { return Ok(()) };
        let case = &self.cases[index];
        let is_true = match relay.state {
            Stage::Transmitted => case.requests > 0,
            Stage::Confirmed => case.requests > 0 && self.receipts > 0,
            Stage::Withdrawn | Stage::Cancelled => !case.is_incident_reported,
            _ => true,
        };
        let holds = is_true && relay.frames <= case.requests;
        require(holds, "4: an untrue word about the shore", format_args!("{relay:?}"))
    }

    /// Returns the transmission that the position came from, if it is the beacon's.
    fn check_position(
        &self,
        index: usize,
        claim: &Claim,
        world: &World,
        log: &mut Log,
    ) -> Result<Option<Heard>, Failure> {
        log.count("checked: positions");
        let (party, case) = (&world.parties[index], &self.cases[index]);
        let taken = claim.taken.filter(|_| self.knows_ages(world));
        if claim.source == PositionSource::OwnVessel {
            let is_near = party.role == Role::Crew
                || !party.beacon.device.is_radio() && party.beacon.device != Device::BdsMob;
            require(
                is_near,
                "4: own position stands in for a distant casualty",
                format_args!("{party}"),
            )?;
            let (from, to) = taken.map_or((0, world.now), |taken| (taken - 5, taken + 5));
            let error = world.ship.closest(claim.at, from, to);
            if error > TOLERANCE {
                let is_misled = world.gnss.has_misled_since(from - MINUTE);
                require(
                    is_misled,
                    "4: own ship was not there",
                    format_args!("{party}: {error:.0} m"),
                )?;
                log.count("allowed: a wrong position, with own GNSS steadily wrong");
            }
            return Ok(None);
        }

        let is_source = |heard: &&Heard| {
            let fix = heard.new_fix.unwrap();
            let is_then = taken.is_none_or(|taken| (taken - fix.taken).abs() <= TIME_TOLERANCE);
            fix.at.distance(claim.at) <= TOLERANCE
                && (is_then || !heard.is_dated || party.role == Role::Old)
        };
        let source =
            case.fixes.iter().filter(is_source).min_by_key(|heard| heard.says == Says::Relayed);
        let detail = format_args!("{party} at {:?}", claim.taken);
        require(source.is_some(), "4: the beacon was not there then", detail)?;
        if source.unwrap().new_fix.unwrap().is_wild {
            log.count("allowed: a wild fix is shown or sent, marked or with no track to refute it");
        }
        // The ship steams on, and the person stays where its first alert was sent.
        if party.role == Role::Crew && party.beacon.device == Device::RadioMob {
            let has_gap = case.fixes[1..].iter().any(|heard| heard.gap > 10 * MINUTE);
            let holds = is_source(&&case.fixes[0])
                || has_gap
                || self.was_misdated
                || case.closing.is_some();
            require(holds, "4: a person moves with the ship", detail)?;
        }
        Ok(source.copied())
    }

    fn check_search_circle(
        &self,
        index: usize,
        event: &Event,
        world: &World,
        log: &mut Log,
    ) -> Verdict {
        let (party, case) = (&world.parties[index], &self.cases[index]);
        let (Some(circle), Some(fell)) = (event.estimate, party.fell) else { return Ok(()) };
        if !party.is_in_the_water() || party.beacon.device.is_radio() || !self.knows_ages(world) {
            return Ok(());
        }
        let since_fall = case.fixes.iter().filter(|heard| heard.says == Says::Distress);
        let since_fall: Vec<_> = since_fall.filter(|it| it.new_fix.unwrap().taken > fell).collect();
        let wild = since_fall.iter().filter(|heard| heard.new_fix.unwrap().is_wild).count();
        // Without own position, nothing tells the ship's way from the drift.
        let is_mixed = case.fixes.len() > since_fall.len()
            && !since_fall.iter().any(|heard| heard.shows == Shows::ClearOfTheShip);
        // Nor does anything part two falls, if no fix between them was seen to be on deck.
        let before = case.fixes.iter().rfind(|heard| heard.at <= fell);
        let joins_two_falls = before
            .is_some_and(|it| it.shows != Shows::OnDeck && fell - it.at < 5 * MINUTE)
            && since_fall.iter().all(|heard| heard.shows != Shows::OnDeck);
        let clear = since_fall.iter().filter(|heard| heard.shows == Shows::ClearOfTheShip).count();
        if clear < 5 * wild
            || joins_two_falls
            || is_mixed
            || wild > 1
            || since_fall.is_empty()
            || since_fall.iter().any(|it| !it.is_dated)
        {
            log.count(
                "allowed: a search circle is not judged, with too few sound fixes from the water",
            );
            return Ok(());
        }
        log.count("checked: search circles");
        let centre = Point::of(Position { lat: circle.lat, lon: circle.lon });
        let outside = centre.distance(party.at) - circle.radius_m;
        let detail = format_args!("{party}: by {outside:.0} m, of {:.0}", circle.radius_m);
        require(outside <= TOLERANCE, "4: outside the search circle", detail)
    }
}

/// A range and bearing must be from somewhere that own ship has just been.
fn check_bearing(event: &Event, casualty: Position, world: &World, log: &mut Log) -> Verdict {
    let (Some(range), Some(bearing)) = (event.range_m, event.bearing) else { return Ok(()) };
    require(!world.gnss.says_no_fix, "4: a bearing with no fix", format_args!(""))?;
    if range > 50_000.0 && world.ship.at.distance(Point::of(casualty)) > 50_000.0 {
        return Ok(());
    }
    let from = Point::of(casualty.moved(bearing + 180.0, Metres(range)));
    let error = world.ship.closest(from, world.now - MINUTE, world.now);
    // The bearing is in whole degrees.
    if error > TOLERANCE + range * 0.02 {
        let is_misled =
            world.gnss.misled_at.is_some() && !world.gnss.has_been_sound_since(world.now - MINUTE);
        require(is_misled, "4: a wrong range or bearing", format_args!("{error:.0} m"))?;
        log.count("allowed: a wrong position, with own GNSS steadily wrong");
    }
    Ok(())
}
