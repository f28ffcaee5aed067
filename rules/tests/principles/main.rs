//! The five principles of docs/reference/alarms.md, through the engine, on virtual time.

#![cfg(test)]

mod a_persons_word;
mod beidou_beacons;
mod boat;
mod ending_a_rescue;
mod no_single_reading;
mod own_people_first;
mod restarts;
mod rollback;
mod say_what_is_known;
mod signals;
mod where_to_search;
