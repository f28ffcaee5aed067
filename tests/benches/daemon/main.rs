//! The real daemon on four chip models at real speed: its alerts' latency, and its processor time.
//!
//!     cargo bench --features system --bench daemon [latency|cost]

mod cost;
mod latency;
mod load;
mod rig;

fn main() {
    let chosen = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    for (name, print) in [("latency", latency::print as fn()), ("cost", cost::print)] {
        if chosen.as_ref().is_none_or(|chosen| chosen == name) {
            print();
        }
    }
}
