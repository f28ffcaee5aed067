//! Why a connection failed, in words that tell the installer what to do.

use std::io::{self, ErrorKind};
use std::time::Duration;

use mobridge_model::health::BrokerFailure::{
    self, Closed, Credentials, Protocol, Refused, Tls, Unreachable,
};
use mobridge_model::health::Cause;
use rumqttc::v5::mqttbytes::v5::{ConnectReturnCode as Code5, DisconnectReasonCode};
use rumqttc::{ConnectReturnCode as Code3, TlsError, mqttbytes, v5};
use rustls::{AlertDescription, CertificateError};

use crate::config::mqtt::MqttConfig;

const BAD_LOGIN: &str = "not authorized: the broker refuses the user name, password or client \
                         certificate; check username and password_file";
const BAD_CLIENT_ID: &str = "the broker refuses the client identifier: set client_id";
const NO_ANSWER: &str = "timed out with no answer from the broker: is the link down?";
const NO_PING: &str = "the broker has not answered a keep-alive: the link is half-open or down";
/// MQTT 5's reason code. Mosquitto puts it in a PUBACK, where it is not allowed and cannot be parsed.
const PACKET_TOO_LARGE: u8 = 0x95;
const CLOSED: &str = "the connection was closed by the broker or the network";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum FailureKind {
    /// Nothing came back, so the attempt cost next to nothing.
    Unreached,
    /// The other end closed the connection, perhaps over what we sent.
    HungUp,
    /// It closed the connection because another client has our id.
    TakenOver,
    /// It says that a packet of ours is beyond its limit.
    TooLarge,
    /// It has not answered a message in time.
    Unanswered,
    /// It sent a packet beyond our limit.
    Oversize,
    Other,
}

#[derive(Debug)]
pub(super) struct Failure {
    pub kind: FailureKind,
    reason: BrokerFailure,
    pub cause: String,
}

impl Failure {
    /// Nothing came back.
    fn unreached(cause: impl Into<String>) -> Self {
        Self { kind: FailureKind::Unreached, ..Self::new(Unreachable, cause) }
    }

    /// The other end closed the connection.
    fn hung_up(cause: impl Into<String>) -> Self {
        Self { kind: FailureKind::HungUp, ..Self::new(Closed, cause) }
    }

    pub(super) fn new(reason: BrokerFailure, cause: impl Into<String>) -> Self {
        Self { kind: FailureKind::Other, reason, cause: cause.into() }
    }

    /// A password or certificate file cannot be used.
    pub(super) fn credentials(cause: String) -> Self {
        Self { kind: FailureKind::Unreached, ..Self::new(Credentials, cause) }
    }

    pub(super) fn into_cause(self, config: &MqttConfig) -> Cause {
        Cause::BrokerNotConnected {
            url: config.url.to_string(),
            reason: self.reason,
            error: self.cause,
        }
    }

    pub(super) fn unanswered(timeout: Duration) -> Self {
        let cause = format!(
            "no acknowledgement from the broker for {} s: the link is half-open or down, or the \
             broker drops what we send",
            timeout.as_secs()
        );
        Self { kind: FailureKind::Unanswered, ..Self::new(Unreachable, cause) }
    }

    fn too_large() -> Self {
        let cause = "a packet is too large for the broker: raise its size limit";
        Self { kind: FailureKind::TooLarge, ..Self::new(Refused, cause) }
    }

    fn taken_over() -> Self {
        let cause = "another client has connected with our client_id: make it unique";
        Self { kind: FailureKind::TakenOver, ..Self::new(Refused, cause) }
    }

    fn oversize() -> Self {
        Self {
            kind: FailureKind::Oversize,
            ..Self::new(Protocol, "the broker sent an oversize packet")
        }
    }

    fn not_mqtt(error: impl std::fmt::Display) -> Self {
        Self::new(
            Protocol,
            format!(
                "the answer is not the MQTT expected ({error}): check the url's port and scheme, and version"
            ),
        )
    }
}

impl From<rumqttc::ConnectionError> for Failure {
    fn from(error: rumqttc::ConnectionError) -> Self {
        use rumqttc::{ConnectionError as Error, StateError as State};
        match error {
            Error::Io(error)
            | Error::MqttState(
                State::Io(error) | State::Deserialization(mqttbytes::Error::Io(error)),
            ) => error.into(),
            Error::Tls(error) => error.into(),
            Error::NetworkTimeout | Error::FlushTimeout => Self::unreached(NO_ANSWER),
            Error::MqttState(State::AwaitPingResp) => Self::new(Unreachable, NO_PING),
            Error::MqttState(State::ConnectionAborted) => Self::hung_up(CLOSED),
            Error::MqttState(State::Deserialization(
                mqttbytes::Error::PayloadSizeLimitExceeded(_),
            )) => Self::oversize(),
            Error::ConnectionRefused(code) => Self::new(
                Refused,
                match code {
                    Code3::BadUserNamePassword | Code3::NotAuthorized => BAD_LOGIN.into(),
                    Code3::BadClientId => BAD_CLIENT_ID.into(),
                    Code3::RefusedProtocolVersion => {
                        "the broker refuses MQTT 3.1.1: set version = \"5\"".into()
                    }
                    code => format!("the broker refuses the connection: {code:?}"),
                },
            ),
            Error::NotConnAck(_) => Self::not_mqtt("no CONNACK"),
            error => Self::not_mqtt(error),
        }
    }
}

impl From<v5::ConnectionError> for Failure {
    fn from(error: v5::ConnectionError) -> Self {
        use v5::mqttbytes::Error as Packet;
        use v5::{ConnectionError as Error, StateError as State};
        match error {
            Error::Io(error)
            | Error::MqttState(State::Io(error) | State::Deserialization(Packet::Io(error))) => {
                error.into()
            }
            Error::Tls(error) => error.into(),
            Error::Timeout(_) => Self::unreached(NO_ANSWER),
            Error::MqttState(State::AwaitPingResp) => Self::new(Unreachable, NO_PING),
            Error::MqttState(State::ConnectionAborted) => Self::hung_up(CLOSED),
            Error::MqttState(State::Deserialization(Packet::PayloadSizeLimitExceeded {
                ..
            })) => Self::oversize(),
            Error::MqttState(State::Deserialization(Packet::InvalidConnectReturnCode(
                PACKET_TOO_LARGE,
            ))) => Self::too_large(),
            Error::MqttState(State::ServerDisconnect { reason_code, .. }) => match reason_code {
                DisconnectReasonCode::SessionTakenOver => Self::taken_over(),
                DisconnectReasonCode::PacketTooLarge => Self::too_large(),
                code => Self::hung_up(format!("the broker disconnected us: {code:?}")),
            },
            Error::ConnectionRefused(code) => Self::new(
                Refused,
                match code {
                    Code5::BadUserNamePassword | Code5::NotAuthorized => BAD_LOGIN.into(),
                    Code5::BadClientId | Code5::ClientIdentifierNotValid => BAD_CLIENT_ID.into(),
                    Code5::RefusedProtocolVersion | Code5::UnsupportedProtocolVersion => {
                        "the broker refuses MQTT 5: set version = \"3.1.1\"".into()
                    }
                    Code5::RetainNotSupported => {
                        "the broker cannot retain: set retain = false".into()
                    }
                    code => format!("the broker refuses the connection: {code:?}"),
                },
            ),
            Error::NotConnAck(_) => Self::not_mqtt("no CONNACK"),
            error => Self::not_mqtt(error),
        }
    }
}

impl From<TlsError> for Failure {
    fn from(error: TlsError) -> Self {
        match error {
            TlsError::Io(error) => match Self::from(error) {
                Self { kind: FailureKind::HungUp, .. } => Self::new(
                    Tls,
                    "closed during the TLS handshake: is this the broker's TLS port?",
                ),
                failure => failure,
            },
            TlsError::TLS(error) => Self::new(Tls, explain_tls(&error)),
            error => Self::new(Tls, format!("TLS: {error}")),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        use ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
        if let Some(tls) = error.get_ref().and_then(|inner| inner.downcast_ref()) {
            return Self::new(Tls, explain_tls(tls));
        }
        match error.kind() {
            BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof => {
                Self::hung_up(CLOSED)
            }
            ErrorKind::ConnectionRefused => {
                Self::unreached("connection refused: is the broker running, and the url right?")
            }
            _ => Self::unreached(format!("cannot reach the broker: {error}")),
        }
    }
}

fn explain_tls(error: &rustls::Error) -> String {
    use CertificateError as Bad;
    match error {
        rustls::Error::InvalidCertificate(why) => {
            let remedy = match why {
                Bad::Expired
                | Bad::ExpiredContext { .. }
                | Bad::NotValidYet
                | Bad::NotValidYetContext { .. } => "renew it, or give the box the date by GNSS",
                Bad::NotValidForName | Bad::NotValidForNameContext { .. } => {
                    "use a name from the certificate in the url"
                }
                _ => "set ca_file to the authority that signed it",
            };
            format!("the broker's certificate is not trusted ({why}): {remedy}")
        }
        rustls::Error::AlertReceived(
            alert @ (AlertDescription::CertificateRequired
            | AlertDescription::BadCertificate
            | AlertDescription::UnknownCA
            | AlertDescription::CertificateExpired
            | AlertDescription::CertificateRevoked
            | AlertDescription::CertificateUnknown),
        ) => format!("the broker refuses our client certificate ({alert:?}): check cert_file"),
        error => format!("TLS failed ({error}): is this the broker's TLS port?"),
    }
}
