//! The released types that implement traits of `clap`.

use clap::{Args, FromArgMatches, ValueEnum};
use mobridge::incident::CloseReason;
use mobridge::recording::{Format, Source, Tuning};
use mobridge::relay::Test;

fn impls() {
    implements!(CloseReason: ValueEnum);
    implements!(Format: ValueEnum);
    implements!(Source: Args, FromArgMatches);
    implements!(Tuning: Args, FromArgMatches);
    implements!(Test: ValueEnum);
}
