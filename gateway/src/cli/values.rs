//! The command line's names for the rules' types, which know nothing of clap.

use mobridge_rules::{incident, relay};

#[derive(Clone, Copy, clap::ValueEnum)]
#[value(rename_all = "snake_case")]
pub enum CloseReason {
    /// The casualty is out of the water.
    Recovered,
    /// Nobody was in danger.
    FalseAlarm,
    /// Someone else has it in hand; the rescue ashore is not cancelled.
    StopRelaying,
}

impl From<CloseReason> for incident::CloseReason {
    fn from(reason: CloseReason) -> Self {
        match reason {
            CloseReason::Recovered => Self::Recovered,
            CloseReason::FalseAlarm => Self::FalseAlarm,
            CloseReason::StopRelaying => Self::StopRelaying,
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum BeidouTest {
    /// A message to the card's own ID, which proves the link both ways and troubles nobody.
    Loopback,
    /// A frame of the test subtype to the recipient, which proves the shore's decoding.
    Frame,
}

impl From<BeidouTest> for relay::Test {
    fn from(test: BeidouTest) -> Self {
        match test {
            BeidouTest::Loopback => Self::Loopback,
            BeidouTest::Frame => Self::Frame,
        }
    }
}
