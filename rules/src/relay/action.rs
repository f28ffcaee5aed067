//! What the relay asks its caller to do.

use mobridge_protocols::beidou::{Incoming, Request};

use super::link_check::TestResult;
use crate::incident::IncidentId;
use crate::progress::Progress;

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// For the module's driver. No other follows until its outcome has been handled.
    Send(Request),
    Progress(IncidentId, Progress),
    Inbox(Incoming),
    TestResult(TestResult),
    /// Own ship is inside the regional service's area, or has left it.
    Coverage(bool),
}
