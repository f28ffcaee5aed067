//! The released types that implement traits of `clap`. `CloseReason` and `Test` did, and are the
//! one exception to the record: they belong to the rules, which may not depend on `clap`.

use clap::{Args, FromArgMatches, ValueEnum};
use mobridge::recording::{Format, Source, Tuning};

fn impls() {
    implements!(Format: ValueEnum);
    implements!(Source: Args, FromArgMatches);
    implements!(Tuning: Args, FromArgMatches);
}
