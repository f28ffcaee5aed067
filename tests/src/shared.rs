//! The recordings in ../shared, which a clone does not have.

use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

use crate::project;

/// A file or folder of the recordings.
///
/// Call it on the test's own thread, and mark the test `#[ignore = "needs ../shared"]`. A test
/// without the mark fails here even if the folder is there, so that none breaks a plain clone.
#[track_caller]
pub fn data(path: &str) -> PathBuf {
    let thread = std::thread::current();
    let name = thread.name().expect("call data() on the test's own thread");
    // Each test has a thread of its name. Only a benchmark runs on the main one.
    assert!(
        name == "main" || IGNORED.iter().any(|test| test == name),
        "{name} reads ../shared: mark it #[ignore = \"needs ../shared\"]"
    );
    let file = project("").join("../shared/data").join(path);
    assert!(file.exists(), "{} is missing", file.display());
    file
}

/// The names of this suite's tests that have `#[ignore]`.
static IGNORED: LazyLock<Vec<String>> = LazyLock::new(|| {
    let suite = std::env::current_exe().expect("the test's own path");
    let list = Command::new(suite).args(["--list", "--ignored"]).output().expect("a list of tests");
    let list = String::from_utf8_lossy(&list.stdout);
    list.lines().filter_map(|line| line.strip_suffix(": test")).map(String::from).collect()
});

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "reads ../shared: mark it")]
    fn a_test_without_the_mark_is_refused() {
        data("ais");
    }

    #[test]
    #[should_panic(expected = "use data()")]
    fn a_path_in_the_project_cannot_lead_there() {
        project("../shared/data");
    }
}
