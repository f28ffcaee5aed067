//! How weak a beacon can be, whether anything is ever invented, and what listening costs.
//!
//!     cargo bench -p mobridge-modem --bench weak_beacons [-- [PART...] [TRIALS [SEED]]]
//!
//! The parts are `curve`, which redraws docs/images/weak-beacons.svg, `safety`, `ground` and `cost`.

mod plot;

use std::ops::RangeInclusive;
use std::time::Instant;

use mobridge_sim::air::ais::ground::{Conditions, Ground};
use mobridge_sim::air::ais::senders::Kind;
use mobridge_sim::air::ais::{Air, Path, Scene, Tally, tally, trial};
use plot::{Curve, Panel};

const PATHS: [(Path, RangeInclusive<i32>); 2] = [(Path::Iq, -5..=6), (Path::Chip, 2..=13)];

fn main() -> std::io::Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|one| one != "--bench").collect();
    let mut numbers = arguments.iter().filter_map(|argument| argument.parse::<u64>().ok());
    let [trials, seed] = [2, 1].map(|default| numbers.next().unwrap_or(default));
    let all = arguments.iter().all(|argument| argument.parse::<u64>().is_ok());
    let wanted = |part: &str| all || arguments.iter().any(|argument| argument == part);
    let mut seeds = seed << 32..;
    if wanted("curve") {
        let panels = [false, true].map(|rough| curves(rough, trials, &mut seeds));
        let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/images/weak-beacons.svg");
        std::fs::write(file, plot::svg(&panels))?;
    }
    if wanted("safety") {
        safety(trials, &mut seeds);
    }
    if wanted("ground") {
        ground(trials, &mut seeds);
    }
    if wanted("cost") {
        cost(seed);
    }
    Ok(())
}

fn sum(scene: Scene, path: Path, seeds: impl Iterator<Item = u64>) -> Tally {
    seeds.map(|seed| trial(scene, path, seed)).fold(Tally::default(), |all, one| Tally {
        clean: all.clean + one.clean,
        named: all.named + one.named,
        placed: all.placed + one.placed,
        ships: all.ships + one.ships,
        wrong_clean: all.wrong_clean + one.wrong_clean,
        wrong: [all.wrong, one.wrong].concat(),
    })
}

fn curves(rough: bool, trials: u64, seeds: &mut impl Iterator<Item = u64>) -> Panel {
    let title = if rough { "Waves and poor transmitters" } else { "White noise" };
    println!("\n{title}: per cent of {} beacons, one burst each\n", 50 * trials);
    println!(
        "| Path | Eb/N0, dB | Clean | Raised | With position | Ships | Wrong, clean | Wrong, ours |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    let curves = PATHS.map(|(path, levels)| {
        let point = |level: i32| {
            let scene = Scene { rough, ..Scene::new(Kind::Active, level as f32) };
            let tally = sum(scene, path, seeds.take(trials as usize));
            let share = |count: usize, of: usize| 100.0 * count as f64 / (of as u64 * trials) as f64;
            let [clean, named, placed] = [tally.clean, tally.named, tally.placed].map(|count| share(count, scene.senders));
            let (ships, wrong) = (share(tally.ships, scene.ships), tally.wrong.len());
            println!("| {path:?} | {level} | {clean:.0} | {named:.0} | {placed:.0} | {ships:.1} | {} | {wrong} |", tally.wrong_clean);
            tally.wrong.iter().for_each(|wrong| eprintln!("{wrong:?}"));
            (level, [named, placed, clean])
        };
        Curve { name: if path == Path::Iq { "SDR" } else { "Chips" }, points: levels.map(point).collect() }
    });
    Panel { title, curves }
}

/// Crowds of senders at the levels where they can only just be heard, for mistakes are made there.
fn safety(trials: u64, seeds: &mut impl Iterator<Item = u64>) {
    println!("\n| Senders | Path | Bursts | Heard | Wrong, clean | Wrong, ours |");
    println!("|---|---|---|---|---|---|");
    for kind in [Kind::Active, Kind::Test, Kind::Lookalike, Kind::Marker] {
        for (path, levels) in [(Path::Iq, [-3.0, -1.0, 1.0]), (Path::Chip, [4.0, 6.0, 8.0])] {
            let (mut bursts, mut heard, mut wrong_clean, mut wrong) = (0, 0, 0, 0);
            for (level, rough) in
                levels.into_iter().flat_map(|level| [(level, false), (level, true)])
            {
                let scene = Scene { rough, senders: 150, ships: 0, ..Scene::new(kind, level) };
                let tally = sum(scene, path, seeds.take(trials as usize));
                tally.wrong.iter().for_each(|wrong| eprintln!("{wrong:?}"));
                (bursts, heard) = (bursts + scene.senders as u64 * trials, heard + tally.named);
                (wrong_clean, wrong) = (wrong_clean + tally.wrong_clean, wrong + tally.wrong.len());
            }
            println!("| {kind:?} | {path:?} | {bursts} | {heard} | {wrong_clean} | {wrong} |");
        }
    }
}

/// Fishing grounds with no casualty on them, for `trials` minutes each.
fn ground(trials: u64, seeds: &mut impl Iterator<Item = u64>) {
    println!("\n| Air | Beacons | Bursts heard | Ship reports | Wrong, clean | Wrong, ours |");
    println!("|---|---|---|---|---|---|");
    for (name, conditions) in Conditions::ALL {
        for (senders, beacons) in [("none", 0), ("tests", 100)] {
            let (mut bursts, mut ships, mut wrong_clean, mut wrong) = (0, 0, 0, 0);
            for seed in seeds.take(trials as usize) {
                let ground =
                    Ground::new(Conditions { kind: Kind::Test, beacons, ..conditions }, seed);
                let tally = tally(&ground.sent, &ground.hear().0);
                tally.wrong.iter().for_each(|wrong| eprintln!("{wrong:?}"));
                (bursts, ships) = (bursts + tally.named, ships + tally.ships);
                (wrong_clean, wrong) = (wrong_clean + tally.wrong_clean, wrong + tally.wrong.len());
            }
            println!("| {name} | {senders} | {bursts} | {ships} | {wrong_clean} | {wrong} |");
        }
    }
}

fn cost(seed: u64) {
    println!("\nProcessor seconds for a minute of both channels\n");
    println!("| Air | Chips | Audio | IQ |\n|---|---|---|---|");
    for (name, senders, ships) in [
        ("Noise", 0, 0),
        ("300 ship reports", 0, 300),
        ("Every slot full", 0, 4500),
        ("300 ship reports and 50 weak beacons", 50, 300),
    ] {
        let seconds =
            [(Path::Chip, 7.0), (Path::Audio, 7.0), (Path::Iq, 2.0)].map(|(path, level)| {
                let air =
                    Air::new(Scene { senders, ships, ..Scene::new(Kind::Active, level) }, seed);
                let signal = air.signal(path);
                format!("{:.2}", processor_seconds(|| drop(signal.hear())))
            });
        println!("| {name} | {} |", seconds.join(" | "));
    }
}

/// This thread's own time where Linux gives it, so that a busy machine matters less.
fn processor_seconds(work: impl FnOnce()) -> f64 {
    let spent = || {
        let counts = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
        counts.split(' ').next()?.parse::<f64>().ok()
    };
    let (start, before) = (Instant::now(), spent());
    work();
    spent()
        .zip(before)
        .map_or(start.elapsed().as_secs_f64(), |(after, before)| (after - before) / 1e9)
}
