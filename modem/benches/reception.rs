//! How weak a DSC alert can be, how often one is misread, and what listening to noise yields and
//! costs.
//!
//!     cargo bench -p mobridge-modem --bench reception [-- CALLS [MINUTES_OF_NOISE [SEED]]]

use std::time::Instant;

use mobridge_modem::Receiver;
use mobridge_protocols::Channel;
use mobridge_sim::air::dsc::{Path, Tally};

fn main() {
    let mut numbers = std::env::args().filter_map(|argument| argument.parse::<u64>().ok());
    let [calls, minutes, seed] = [2000, 600, 1].map(|default| numbers.next().unwrap_or(default));

    println!(
        "| Path | Sent | Eb/N0, dB | Clean | Confirmed | Caution | Wrong alarm | Wrong caution |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    for (path, times, levels) in [
        (Path::Chip, 1, &[11, 12, 13, 14, 15, 18][..]),
        (Path::Chip, 5, &[11]),
        (Path::Audio, 1, &[13, 14, 15]),
        (Path::Sdr, 1, &[10, 11, 12, 13]),
        (Path::ChipInWaves, 1, &[14, 25]),
    ] {
        for &level in levels {
            let Tally { clean, confirmed, repaired, wrong_believed, wrong_repaired } =
                Tally::of(path, level as f64, calls as usize, times, seed << 8 | level);
            println!(
                "| {path:?} | {times} | {level} | {clean} | {confirmed} | {repaired} \
                 | {wrong_believed} | {wrong_repaired} |"
            );
        }
    }
    println!("\nOf {calls} calls a row.\n");
    for channel in [Channel::Ais1, Channel::Dsc].into_iter().filter(|_| minutes > 0) {
        listen_to_noise(channel, minutes, seed);
    }
}

fn listen_to_noise(channel: Channel, minutes: u64, seed: u64) {
    let (mut rng, mut heard) = (fastrand::Rng::with_seed(seed), Vec::new());
    let mut receiver = Receiver::new(channel);
    let mut second = vec![0; channel.stream_rate() as usize / 8];
    let start = Instant::now();
    for _ in 0..minutes * 60 {
        rng.fill(&mut second);
        receiver.push(&second, &mut heard);
    }
    let load = 100.0 * start.elapsed().as_secs_f64() / (minutes * 60) as f64;
    println!(
        "{channel}: {} messages in {minutes} minutes of noise, {load:.3}% of a core",
        heard.len()
    );
}
