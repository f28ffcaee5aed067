//! What can go wrong with a part, what that costs, and its English wording.

use mobridge_protocols::beidou::CardId;
use serde::{Deserialize, Serialize};

/// What a fault costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Impact {
    /// An alert could go unheard, unsounded or unrelayed until somebody acts.
    Alerts,
    /// The shore hears less, or later.
    Shore,
    /// Nothing much.
    Minor,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub cause: Cause,
    pub impact: Impact,
}

/// A fault's code and particulars. It displays as the cause and, where there is one, the remedy.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[serde(tag = "fault_code", content = "fault_particulars", rename_all = "snake_case")]
pub enum Cause {
    #[error("{error}")]
    ChipFailed { reason: ChipFailure, error: String },
    #[error("every bit is the same: look for a carrier, or check `properties`")]
    ChipBitsConstant,
    #[error("its reader crashed and starts again: report the log")]
    ChipReaderCrashed,
    #[error("cannot start its thread: {error}")]
    ChipReaderNotStarted { error: String },

    #[error("cannot open {url}: {error}; {remedy}")]
    InputCannotOpen { url: String, error: String, remedy: Remedy },
    #[error("cannot read {url}: {error}; reopening")]
    InputCannotRead { url: String, error: String },
    #[error("{url} has closed; reopening")]
    InputClosed { url: String },
    #[error("it has ended")]
    InputEnded,
    #[error("{url} gives data but no NMEA sentence; set the sender to NMEA 0183")]
    InputNotNmea { url: String },
    #[error(
        "{url} gives data but no NMEA sentence; is `baud = {baud}` right, and are the wires swapped?"
    )]
    InputWrongBaud { url: String, baud: u32 },
    #[error("nothing from {url} for {seconds} s; check the receiver, or raise `silence_s`")]
    InputSilent { url: String, seconds: u64 },

    #[error("{error}")]
    SdrBadSettings { error: String },
    #[error("{url}: cannot connect: {error}; is rtl_tcp running, and at this address?")]
    SdrCannotConnect { url: String, error: String },
    #[error("{url}: no greeting; rtl_tcp serves one program at a time")]
    SdrBusy { url: String },
    #[error("{url}: it is not an rtl_tcp server; for NMEA, write tcp://")]
    SdrNotRtlTcp { url: String },
    #[error("{url}: no samples for {seconds} s; replug the dongle, and restart rtl_tcp")]
    SdrStalled { url: String, seconds: u64 },
    #[error("{url}: it has closed; is the dongle plugged in?")]
    SdrClosed { url: String },
    #[error("{url}: {error}")]
    SdrCannotRead { url: String, error: String },
    #[error("{url}: every sample is the same; replug the dongle, or raise `gain_db`")]
    SdrSamplesConstant { url: String },
    #[error("{url}: it is overloaded; lower `gain_db`, or move the aerial from the others")]
    SdrOverloaded { url: String },
    #[error("{url}: samples come too slowly; lower `rate`, or use a cable in place of Wi-Fi")]
    SdrTooSlow { url: String },
    #[error("{url}: it is off tune; set `ppm = {ppm}`")]
    SdrOffTune { url: String, ppm: i32 },

    #[error("own position is unknown: check the GNSS receiver, its antenna and its [[input]]")]
    GnssNoFix,

    #[error("cannot use {port}: {error}")]
    BeidouCannotOpen { port: String, error: String },
    #[error("no module answers on {port} at {baud} baud: check its power and `baud`")]
    BeidouNoAnswer { port: String, baud: u32 },
    #[error("the module has no card")]
    BeidouNoCard,
    #[error("card {card} lacks the regional service, which carries every alert: ask its issuer")]
    BeidouNoService { card: CardId },
    #[error(
        "{} {recipient} is above {limit}, the highest ID that BeiDou-2 can address, so nothing goes \
         to it: ask for the recipient's BeiDou-2 ID, or fit a BeiDou-3 module",
        .key.name()
    )]
    BeidouRecipientTooHigh { key: RecipientKey, recipient: CardId, limit: u32 },
    #[error("no satellite signal: check the antenna's cable and its view of the sky")]
    BeidouNoSignal,
    #[error("the last request was refused: {reason}")]
    BeidouRefused { reason: mobridge_protocols::beidou::Refusal },

    #[error("{url}: {error}")]
    BrokerNotConnected { url: String, reason: BrokerFailure, error: String },
    #[error("the broker refuses {topic}: {error}. Nothing stored is dropped")]
    BrokerRefusesTopic { topic: String, error: String },
    #[error(
        "the broker has acknowledged nothing for {seconds} s: check the link, and the broker's limits"
    )]
    BrokerNotAcknowledging { seconds: u64 },
    #[error(
        "the broker keeps closing the connection, as it does when another client has the client id \
         {client_id}: give each box its own MMSI or client_id"
    )]
    BrokerClientIdInUse { client_id: String },
    #[error("commands are paused: the broker refuses the subscription; check its ACL")]
    BrokerRefusesSubscription,
    #[error("commands are paused: an oversize command broke the connection")]
    BrokerOversizeCommand,

    #[error("the disk of {path} is full: free some space. {IN_MEMORY}")]
    StoreFull { path: String },
    #[error("{path} is on a read-only file system: check it and mount it for writing. {IN_MEMORY}")]
    StoreReadOnly { path: String },
    #[error("permission denied in {path}: give it to this user, or set [store] path. {IN_MEMORY}")]
    StorePermissionDenied { path: String },
    #[error("{path} is locked by another program: stop that, or set [store] path. {IN_MEMORY}")]
    StoreLocked { path: String },
    #[error("the disk of {path} does not answer: check it. {IN_MEMORY}")]
    StoreNoAnswer { path: String },
    #[error("cannot use {path}: {error}. {IN_MEMORY}")]
    StoreUnusable { path: String, error: String },
    #[error(
        "damaged files ({error}) were set aside as {path}: {saved} messages were saved and at \
         least {lost} lost{}; check the storage",
        .lost_state.as_ref().map(|keys| format!("; saved state was lost{}", naming(keys))).unwrap_or_default()
    )]
    StoreDamaged {
        error: String,
        path: String,
        saved: u64,
        lost: u64,
        /// `None` if the saved state is whole.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        lost_state: Option<Vec<String>>,
    },
    #[error(
        "the saved state has not been read yet, so earlier incidents are not shown and no cancel \
         goes. New alarms work; see the store's fault"
    )]
    StateNotLoaded,
    #[error(
        "saved state was lost to damage{}. An incident may be missing or out of date: count the \
         crew. A cancel goes only with `close --cancel-anyway`", naming(.keys)
    )]
    StateDamaged { writes: u64, keys: Vec<String> },
    #[error("saved state that this version cannot read is kept, and not acted on: {}", .keys.join(", "))]
    StateUnreadable { keys: Vec<String> },

    #[error("the {line} does not work: {error}; check `{line}_line`, `gpio_chip` and its group")]
    PanelLineFailed { line: PanelLine, error: String },
    #[error("{error}; check [siren], and who else has the line")]
    PanelUnavailable { error: String },
    #[error("the button is stuck, and is not obeyed: free it, or look for a short in its cable")]
    ButtonStuck,
    #[error("the button keeps closing, and is not obeyed: look for water or a loose wire")]
    ButtonChattering,
    #[error("the button reads as pressed: it must close to ground only then")]
    ButtonReadsPressed,

    #[error("cannot use {url}: {error}; {remedy}")]
    OutputCannotOpen { url: String, error: String, remedy: Remedy },
    #[error("cannot listen on {address}: {error}; check [web] listen")]
    WebCannotListen { address: String, error: String },
    #[error("`mobridge status` and `ack` cannot reach the daemon: {error}")]
    ControlCannotListen { error: String },
    #[error("{}", .errors.join("; "))]
    ImageStartFailed { errors: Vec<String> },

    /// A fault without a code that this version knows.
    #[error("{message}")]
    Other { message: String },
}

fn naming(keys: &[String]) -> String {
    if keys.is_empty() { String::new() } else { format!(" ({})", keys.join(", ")) }
}

const IN_MEMORY: &str = "Alarms go on, and what cannot be stored waits in memory";

/// How a Si446x failed. The driver's error gives the details.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ChipFailure {
    /// The SPI device or the GPIO line cannot be used.
    Host,
    Missing,
    NoPowerUp,
    Unsupported,
    /// It did not take a command or a setting.
    Command,
    Overflow,
    /// It stopped receiving.
    Stopped,
}

/// A key of `[beidou]` that names a recipient.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RecipientKey {
    Recipient,
    PositionReportRecipient,
}

impl RecipientKey {
    pub fn name(self) -> &'static str {
        match self {
            Self::Recipient => "recipient",
            Self::PositionReportRecipient => "position_report_recipient",
        }
    }
}

/// Why there is no connection to the broker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BrokerFailure {
    /// Nothing answers, or it has stopped answering.
    Unreachable,
    Closed,
    /// A password or certificate file cannot be used.
    Credentials,
    Tls,
    /// The broker refuses the login, the client or a topic.
    Refused,
    /// The broker does not speak MQTT as we need it.
    Protocol,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
pub enum PanelLine {
    #[error("siren")]
    Siren,
    #[error("lamp")]
    Lamp,
    #[error("button")]
    Button,
}

/// What to try when an input or output cannot be opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
pub enum Remedy {
    #[error("add the user to the dialout group")]
    JoinDialout,
    #[error("is it plugged in, and used by no other program?")]
    CheckPlug,
    #[error("is the receiver on, and at this address?")]
    CheckReceiver,
    #[error("another program has the port")]
    FreePort,
    #[error("the address must be this box's own, or 0.0.0.0")]
    UseOwnAddress,
    #[error("is the network up, and the address on it?")]
    CheckNetwork,
    #[error("name a file in it")]
    NameFile,
    #[error("trying again")]
    Wait,
}
