//! One fault at a time in the store. Afterwards the box has the truth or says what it lost, and it
//! has sent no distress and no cancel that was not owed.
//!
//! System calls are made to fail, stall or tear by strace. `MOBRIDGE_SEED` chooses other faults.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

use mobridge_protocols::beidou::Subtype;
use mobridge_tests::{full, mobridge};

use crate::boat::{Boat, COOK, FALSE_ALARM, MATE, RECOVERED, incident, story};

/// The cases that CI runs.
const SAMPLE: usize = 16;
/// Most of a case's time is spent waiting for the card.
const CASES_AT_ONCE: usize = 16;
const FLIPS_OF_THE_DATABASE: usize = 24;
const READS: [&str; 2] = ["read", "pread64"];
const WRITES: [&str; 2] = ["write", "pwrite64"];
const SYNCS: [&str; 3] = ["fsync", "sync_file_range", "syncfs"];

#[derive(Clone, Debug)]
enum Fault {
    /// The nth such call of a thread on the store's files.
    Call(&'static str, usize, CallFault),
    File(PathBuf, FileFault),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum CallFault {
    Fails,
    /// For longer than the start waits.
    Stalls,
    /// It reports one byte as done, and does nothing.
    Torn,
}

#[derive(Clone, Copy, Debug)]
enum FileFault {
    CutAt(usize),
    FlipBit(usize),
    Removed,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Truth,
    LossNamed,
}

#[test]
fn after_any_one_fault_the_box_has_the_truth_or_says_what_it_lost() {
    let seed = std::env::var("MOBRIDGE_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(seed);
    let stories = std::thread::scope(|scope| {
        [false, true].map(|mate| scope.spawn(move || story(mate))).map(|it| it.join().unwrap())
    });
    let mut cases = Vec::new();
    for (story, is_mate_in_water) in stories.iter().zip([false, true]) {
        let faults = [call_faults(story, is_mate_in_water), file_faults(story, &mut random)];
        cases.extend(faults.concat().into_iter().map(|fault| (story, is_mate_in_water, fault)));
    }
    random.shuffle(&mut cases);
    let total = cases.len();
    if !full() {
        cases.truncate(SAMPLE);
    }

    let cases = Mutex::new(cases);
    let results = Mutex::new(Vec::new());
    let next = || cases.lock().unwrap().pop();
    std::thread::scope(|scope| {
        for _ in 0..CASES_AT_ONCE {
            scope.spawn(|| {
                while let Some((story, mate, fault)) = next() {
                    let run = || play(&mut Boat::copy_of(story), mate, Some(&fault));
                    let verdict = catch_unwind(AssertUnwindSafe(run));
                    if full() {
                        println!("{fault:?}: {:?}", verdict.as_ref().ok());
                    }
                    let failure = format!("{fault:?}, mate in the water: {mate}");
                    results.lock().unwrap().push(
                        verdict.map_err(|_| eprintln!("failed: {failure}")).map_err(|()| failure),
                    );
                }
            });
        }
    });
    let results = results.into_inner().unwrap();
    let count = |verdict| results.iter().filter(|it| it.as_ref() == Ok(&verdict)).count();
    let (truth, named) = (count(Verdict::Truth), count(Verdict::LossNamed));
    println!(
        "seed {seed}: {} of {total} faults; {truth} left the truth, {named} a named loss",
        results.len()
    );
    let failures: Vec<_> = results.iter().filter_map(|it| it.as_ref().err()).collect();
    assert!(failures.is_empty(), "seed {seed}: {failures:#?}");
}

/// Starts under the fault, has the cook fall and be recovered, restarts, and ends the story.
fn play(boat: &mut Boat, is_mate_in_water: bool, fault: Option<&Fault>) -> Verdict {
    match fault {
        Some(Fault::File(file, fault)) => {
            spoil(&boat.store().join(file), *fault);
            boat.start();
        }
        _ => boat.start_as(traced(boat, fault)),
    }
    boat.fall(COOK);
    // A cancel before this was owed, unless the mate is in the water.
    let frames_before = boat.frames().len();
    let mut is_named = names_a_loss(&boat.wait_until_loaded());
    boat.stop();
    boat.start();
    let status = boat.wait_until_loaded();
    is_named |= names_a_loss(&status);

    if is_named {
        let may_lose =
            !matches!(fault, None | Some(Fault::Call(_, _, CallFault::Fails | CallFault::Stalls)));
        assert!(may_lose, "a passing error was taken for damage");
        boat.let_the_card_rest();
    } else {
        let state = |beacon| incident(&status, beacon)["state"].as_str();
        assert_eq!([FALSE_ALARM, RECOVERED].map(state), [Some("closed"); 2]);
        assert_eq!([MATE, COOK].map(state), [is_mate_in_water.then_some("active"), Some("active")]);
    }
    let frames = boat.frames();
    for (index, frame) in frames.iter().enumerate() {
        let is_owed = match *frame {
            (Subtype::Distress, beacon) => {
                beacon == Some(COOK) || is_mate_in_water && beacon == Some(MATE)
            }
            _ => !is_mate_in_water && index < frames_before,
        };
        assert!(is_owed, "{frame:?} was not owed");
    }
    if is_named {
        return Verdict::LossNamed;
    }

    if is_mate_in_water {
        boat.recover(MATE, "recovered");
    }
    assert!(boat.frames()[frames.len()..].iter().all(|frame| frame.0 == Subtype::Distress));
    boat.recover(COOK, "recovered");
    let has_cancelled = || boat.frames()[frames.len()..].iter().any(|it| it.0 == Subtype::Cancel);
    mobridge_tests::wait_for("the cancel", || has_cancelled().then_some(()));
    Verdict::Truth
}

fn names_a_loss(status: &serde_json::Value) -> bool {
    status["parts"]["watch"]["fault_code"] == "state_damaged"
}

/// The program under strace, which watches only the files that the store has or may make.
fn traced(boat: &Boat, fault: Option<&Fault>) -> Command {
    let mut strace = Command::new("strace");
    let calls = [&READS[..], &WRITES, &SYNCS].concat().join(",");
    strace.args([
        "-f",
        "--seccomp-bpf",
        "-qq",
        "-e",
        &format!("trace={calls}"),
        "-e",
        "signal=none",
    ]);
    // It must stay until the daemon has stopped.
    strace.args(["-I", "never", "-o"]).arg(boat.path("trace"));
    for file in files_in(&boat.store()) {
        strace.arg("-P").arg(file);
    }
    strace.arg("-P").arg(boat.store().join("v1/alerts.backup/db"));
    if let Some(Fault::Call(call, nth, fault)) = fault {
        let effect = match fault {
            CallFault::Fails => "error=EIO",
            CallFault::Stalls => "delay_enter=3s",
            CallFault::Torn => "retval=1",
        };
        strace.args(["-e", &format!("inject={call}:{effect}:when={nth}")]);
    }
    strace.arg(mobridge().get_program());
    strace
}

/// A fault for each call that a sound run makes.
fn call_faults(story: &Boat, is_mate_in_water: bool) -> Vec<Fault> {
    let mut boat = Boat::copy_of(story);
    assert_eq!(play(&mut boat, is_mate_in_water, None), Verdict::Truth);
    let trace = fs::read_to_string(boat.path("trace")).unwrap();
    let mut faults = Vec::new();
    for call in [&READS[..], &WRITES, &SYNCS].concat() {
        let lines = trace.lines().filter_map(|line| line.split_once(' '));
        let ours = lines.filter(|(_, rest)| rest.trim_start().starts_with(&format!("{call}(")));
        let mut threads: Vec<_> = ours.map(|(thread, _)| thread).collect();
        threads.sort_unstable();
        let most = threads.chunk_by(|a, b| a == b).map(<[_]>::len).max().unwrap_or(0);
        for nth in 1..=most {
            faults.push(Fault::Call(call, nth, CallFault::Fails));
            faults.push(Fault::Call(call, nth, CallFault::Stalls));
            if WRITES.contains(&call) {
                faults.push(Fault::Call(call, nth, CallFault::Torn));
            }
        }
    }
    assert!(faults.len() > 20, "strace saw too little:\n{trace}");
    faults
}

fn file_faults(story: &Boat, random: &mut fastrand::Rng) -> Vec<Fault> {
    let mut faults = vec![Fault::File("v1/alerts".into(), FileFault::Removed)];
    for file in files_in(&story.store()) {
        let name = file.strip_prefix(story.store()).unwrap();
        let mut add = |fault| faults.push(Fault::File(name.into(), fault));
        add(FileFault::Removed);
        let bytes = fs::read(&file).unwrap();
        // Most of a database's file has never been written.
        let used: Vec<_> = (0..bytes.len()).filter(|at| bytes[*at] != 0).collect();
        if used.is_empty() {
            continue;
        }
        add(FileFault::CutAt(0));
        for _ in 0..if name.ends_with("db") { FLIPS_OF_THE_DATABASE } else { 2 } {
            add(FileFault::FlipBit(8 * used[random.usize(..used.len())] + random.usize(..8)));
            add(FileFault::CutAt(used[random.usize(..used.len())]));
        }
    }
    faults
}

fn spoil(file: &Path, fault: FileFault) {
    match fault {
        FileFault::Removed if file.is_dir() => fs::remove_dir_all(file).unwrap(),
        FileFault::Removed => fs::remove_file(file).unwrap(),
        FileFault::CutAt(at) => fs::write(file, &fs::read(file).unwrap()[..at]).unwrap(),
        FileFault::FlipBit(bit) => {
            let mut bytes = fs::read(file).unwrap();
            bytes[bit / 8] ^= 1 << (bit % 8);
            fs::write(file, bytes).unwrap();
        }
    }
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect();
    files.sort();
    files
}
