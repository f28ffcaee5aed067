//! The tests of the BeiDou link that can be asked for, and their results.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Test {
    /// A message to the card's own ID, which proves the link both ways and troubles nobody.
    Loopback,
    /// A frame of the test subtype to the recipient, which proves the shore's decoding.
    Frame,
}

impl Test {
    /// To be shown before a test.
    pub const WARNING: &str = "A test uses the card: for one interval after it (often 60 s), \
                               a real alert would have to wait.";
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
pub enum TestRefused {
    #[error("an incident or its cancel is being relayed, and a test would delay it")]
    Incident,
    #[error("the module has not shown a card: see the part `beidou` in `status`")]
    NoCard,
    #[error("another test is running")]
    Running,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TestResult {
    pub test: Test,
    pub passed: bool,
    pub detail: String,
}

impl fmt::Display for TestResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", if self.passed { "passed" } else { "failed" }, self.detail)
    }
}
