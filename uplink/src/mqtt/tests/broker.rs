//! A scripted broker on loopback, behind a link with a rate and a delay. It reads MQTT with code of
//! its own.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use serde_json::Value;
use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::tcp::OwnedReadHalf;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, mpsc};
use tokio::time::{Instant, sleep_until};

const CONNECT: u8 = 1;
const PUBLISH: u8 = 3;
const SUBSCRIBE: u8 = 8;
const PING: u8 = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Accept,
    Ignore,
    /// A PUBACK with this reason code.
    Refuse(u8),
    /// Closes the connection, and the answers that are still on their way are lost.
    HangUp,
}

#[derive(Clone, Debug)]
pub(super) struct Received {
    pub at: Instant,
    pub client_id: String,
    /// Below the vessel's prefix.
    pub topic: String,
    pub retain: bool,
    pub bytes: usize,
    pub json: Value,
}

pub(super) struct State {
    pub judge: Box<dyn FnMut(&Received) -> Verdict + Send>,
    pub bits_per_s: u32,
    pub round_trip: Duration,
    pub receive_maximum: u16,
    /// Treats every client as having the same id, as Mosquitto's `use_username_as_clientid` does.
    pub one_session: bool,
    pub refuses_subscriptions: bool,
    pub accepted: Vec<Received>,
    /// The client id of each connection so far.
    pub connections: Vec<String>,
    /// The most messages that one connection has had unanswered.
    pub most_unanswered: usize,
    sessions: HashMap<String, Arc<Notify>>,
}

#[derive(Clone)]
pub(super) struct Broker {
    pub port: u16,
    state: Arc<Mutex<State>>,
}

/// What one connection has said so far.
#[derive(Default)]
struct Peer {
    is_v5: bool,
    client_id: String,
    closing: Arc<Notify>,
    /// When each publish's answer reaches the client, if it ever does.
    answers: Vec<Option<Instant>>,
}

impl Broker {
    pub(super) async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let state = State {
            judge: Box::new(|_| Verdict::Accept),
            bits_per_s: 10_000_000,
            round_trip: Duration::ZERO,
            receive_maximum: 20,
            one_session: false,
            refuses_subscriptions: false,
            accepted: Vec::new(),
            connections: Vec::new(),
            most_unanswered: 0,
            sessions: HashMap::new(),
        };
        let port = listener.local_addr().unwrap().port();
        let broker = Self { port, state: Arc::new(Mutex::new(state)) };
        let serving = broker.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(serving.clone().serve(stream));
            }
        });
        broker
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub(super) fn judge(&self, judge: impl FnMut(&Received) -> Verdict + Send + 'static) {
        self.state().judge = Box::new(judge);
    }

    pub(super) fn close_connections(&self) {
        for (_, session) in self.state().sessions.drain() {
            session.notify_one();
        }
    }

    async fn serve(self, stream: TcpStream) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let (reader, mut writer) = stream.into_split();
        let mut reader = BufReader::new(reader);
        let (departing, mut arriving) = mpsc::unbounded_channel();
        let (answering, mut answers) = mpsc::unbounded_channel::<(Instant, Vec<u8>)>();
        let mut peer = Peer::default();
        let closing = peer.closing.clone();
        let read = async {
            loop {
                let (header, body) = read_packet(&mut reader).await?;
                let _ = departing.send((Instant::now(), header, body));
            }
        };
        let handle = async {
            let mut link_free = Instant::now();
            while let Some((sent, header, body)) = arriving.recv().await {
                let (bits_per_s, delay) = {
                    let state = self.state();
                    (state.bits_per_s, state.round_trip / 2)
                };
                let sending = Duration::from_secs(8 * body.len() as u64) / bits_per_s;
                link_free = link_free.max(sent) + sending;
                sleep_until(link_free + delay).await;
                let back = Instant::now() + delay;
                let answer = self.answer(&mut peer, header, &body, (sent, back))?;
                let _ = answering.send((back, answer));
            }
            Ok(())
        };
        let write = async {
            while let Some((at, answer)) = answers.recv().await {
                sleep_until(at).await;
                writer.write_all(&answer).await?;
            }
            Ok(())
        };
        tokio::select! {
            ended = read => ended,
            ended = handle => ended,
            ended = write => ended,
            () = closing.notified() => Ok(()),
        }
    }

    fn answer(
        &self,
        peer: &mut Peer,
        header: u8,
        body: &[u8],
        (sent, back): (Instant, Instant),
    ) -> io::Result<Vec<u8>> {
        let mut state = self.state();
        Ok(match header >> 4 {
            CONNECT => {
                peer.is_v5 = body[6] == 5;
                let id = text(&body[if peer.is_v5 { 11 + usize::from(body[10]) } else { 10 }..]);
                peer.client_id = id.clone();
                state.connections.push(id.clone());
                let key = if state.one_session { String::new() } else { id };
                if let Some(other) = state.sessions.insert(key, peer.closing.clone()) {
                    other.notify_one();
                }
                let [high, low] = state.receive_maximum.to_be_bytes();
                if peer.is_v5 {
                    vec![0x20, 6, 0, 0, 3, 0x21, high, low]
                } else {
                    vec![0x20, 2, 0, 0]
                }
            }
            PUBLISH => {
                let topic = text(body);
                let (id, rest) = body[2 + topic.len()..].split_at(2);
                let payload = &rest[usize::from(peer.is_v5)..];
                let received = Received {
                    at: Instant::now(),
                    client_id: peer.client_id.clone(),
                    topic: topic.splitn(3, '/').nth(2).unwrap().into(),
                    retain: header & 1 == 1,
                    bytes: payload.len(),
                    json: serde_json::from_slice(payload).unwrap_or_default(),
                };
                let verdict = (state.judge)(&received);
                peer.answers.retain(|at| at.is_none_or(|at| at > sent));
                peer.answers.push((verdict != Verdict::Ignore).then_some(back));
                state.most_unanswered = state.most_unanswered.max(peer.answers.len());
                match verdict {
                    Verdict::Accept => {
                        state.accepted.push(received);
                        vec![0x40, 2, id[0], id[1]]
                    }
                    Verdict::Ignore => Vec::new(),
                    Verdict::Refuse(code) if peer.is_v5 => vec![0x40, 3, id[0], id[1], code],
                    Verdict::Refuse(_) | Verdict::HangUp => return Err(io::Error::other("closed")),
                }
            }
            SUBSCRIBE => {
                let code = if state.refuses_subscriptions { 0x80 } else { 1 };
                let rest: &[u8] = if peer.is_v5 { &[0, code] } else { &[code] };
                [&[0x90, 2 + rest.len() as u8, body[0], body[1]], rest].concat()
            }
            PING => vec![0xD0, 0],
            _ => Vec::new(),
        })
    }
}

async fn read_packet(reader: &mut BufReader<OwnedReadHalf>) -> io::Result<(u8, Vec<u8>)> {
    let header = reader.read_u8().await?;
    let mut length = 0;
    for shift in [0, 7, 14, 21] {
        let byte = reader.read_u8().await?;
        length |= usize::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            break;
        }
    }
    let mut body = vec![0; length];
    reader.read_exact(&mut body).await?;
    Ok((header, body))
}

/// The string with which `bytes` begin.
fn text(bytes: &[u8]) -> String {
    let length = usize::from(u16::from_be_bytes([bytes[0], bytes[1]]));
    String::from_utf8(bytes[2..2 + length].to_vec()).unwrap()
}
