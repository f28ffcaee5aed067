//! The broker's side of MQTT 5, for one vessel.
//!
//! A real broker would hide what the tests need: the vessel's own flags, will and subscription.

use std::io::{self, BufReader, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::Value;
use socket2::{Domain, Socket, Type};

use crate::boat::wait_for;

pub const PREFIX: &str = "mobridge/412345678/";
const NOT_AUTHORIZED: u8 = 0x87;

#[derive(Clone, Debug)]
pub struct Message {
    pub topic: String,
    pub payload: Vec<u8>,
    pub qos: u8,
    pub retain: bool,
}

impl Message {
    pub fn text(&self) -> &str {
        str::from_utf8(&self.payload).unwrap()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.payload).unwrap()
    }
}

#[derive(Default)]
pub struct Seen {
    pub client_id: String,
    pub will: Option<Message>,
    pub subscription: Option<String>,
    pub messages: Vec<Message>,
    /// Messages on this topic are refused.
    pub forbidden: Option<String>,
    vessel: Option<TcpStream>,
}

pub struct Broker {
    socket: Socket,
    seen: Arc<Mutex<Seen>>,
}

impl Broker {
    /// One that holds its port, and refuses connections.
    pub fn down() -> Self {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        socket.bind(&SocketAddr::from((Ipv4Addr::LOCALHOST, 0)).into()).unwrap();
        Self { socket, seen: Arc::default() }
    }

    pub fn up() -> Self {
        let broker = Self::down();
        broker.socket.listen(8).unwrap();
        let listener = TcpListener::from(broker.socket.try_clone().unwrap());
        let seen = broker.seen.clone();
        std::thread::spawn(move || {
            while let Ok((stream, _)) = listener.accept() {
                let seen = seen.clone();
                std::thread::spawn(move || attend(&stream, &seen));
            }
        });
        broker
    }

    pub fn address(&self) -> SocketAddr {
        self.socket.local_addr().unwrap().as_socket().unwrap()
    }

    /// Its section of the configuration, to which keys can be added.
    pub fn section(&self) -> String {
        format!("[mqtt]\nurl = 'mqtt://{}'\ncommands = true\n", self.address())
    }

    pub fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap()
    }

    pub fn messages(&self) -> Vec<Message> {
        self.seen().messages.clone()
    }

    /// Passes a command to the vessel, once it has subscribed.
    pub fn send(&self, payload: &str, retain: bool) {
        let topic = wait_for("the subscription", || self.seen().subscription.clone());
        let length = u16::try_from(topic.len()).unwrap().to_be_bytes();
        let body = [&length, topic.as_bytes(), &[0], payload.as_bytes()].concat();
        let publish = packet(0x30 | u8::from(retain), &body);
        self.seen().vessel.as_ref().unwrap().write_all(&publish).unwrap();
    }

    /// Sends a command, and returns its result.
    pub fn command(&self, payload: &str, retain: bool) -> Message {
        let before = self.seen().messages.len();
        self.send(payload, retain);
        let topic = format!("{PREFIX}command/result");
        wait_for("the command's result", || {
            self.seen().messages[before..].iter().find(|it| it.topic == topic).cloned()
        })
    }
}

fn attend(mut stream: &TcpStream, seen: &Mutex<Seen>) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut reader = BufReader::new(stream);
    loop {
        let header = take(&mut reader, 1)?[0];
        let body = take_block(&mut reader)?;
        let body = &mut body.as_slice();
        let mut seen = seen.lock().unwrap();
        let reply = match header >> 4 {
            1 => {
                seen.vessel = Some(stream.try_clone()?);
                connect(body, &mut seen)?
            }
            3 => publish(header, body, &mut seen)?,
            8 => subscribe(body, &mut seen)?,
            12 => packet(0xD0, &[]),
            _ => return stream.shutdown(std::net::Shutdown::Both),
        };
        stream.write_all(&reply)?;
    }
}

fn connect(body: &mut &[u8], seen: &mut Seen) -> io::Result<Vec<u8>> {
    // The protocol's name and version, the flags, and the keep-alive.
    let flags = take(body, 10)?[7];
    let _properties = take_block(body)?;
    seen.client_id = take_text(body)?;
    if flags & 0x04 != 0 {
        let _properties = take_block(body)?;
        let topic = take_text(body)?;
        let payload = take_text(body)?.into();
        seen.will =
            Some(Message { topic, payload, qos: flags >> 3 & 3, retain: flags & 0x20 != 0 });
    }
    Ok(packet(0x20, &[0, 0, 0]))
}

fn publish(header: u8, body: &mut &[u8], seen: &mut Seen) -> io::Result<Vec<u8>> {
    let qos = header >> 1 & 3;
    assert_eq!(qos, 1, "every topic is at QoS 1");
    let topic = take_text(body)?;
    let id = take(body, 2)?;
    let _properties = take_block(body)?;
    if seen.forbidden.as_ref() == Some(&topic) {
        return Ok(packet(0x40, &[id[0], id[1], NOT_AUTHORIZED, 0]));
    }
    seen.messages.push(Message { topic, payload: body.to_vec(), qos, retain: header & 1 != 0 });
    Ok(packet(0x40, &id))
}

fn subscribe(body: &mut &[u8], seen: &mut Seen) -> io::Result<Vec<u8>> {
    let id = take(body, 2)?;
    let _properties = take_block(body)?;
    seen.subscription = Some(take_text(body)?);
    Ok(packet(0x90, &[id[0], id[1], 0, 1]))
}

fn packet(header: u8, body: &[u8]) -> Vec<u8> {
    let mut bytes = vec![header];
    let mut length = body.len();
    while length > 0x7F {
        bytes.push(length as u8 | 0x80);
        length >>= 7;
    }
    bytes.push(length as u8);
    bytes.extend(body);
    bytes
}

fn take(from: &mut impl Read, length: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length];
    from.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// Bytes whose count stands before them, seven bits to a byte.
fn take_block(from: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut length = 0;
    for shift in [0, 7, 14, 21] {
        let byte = take(from, 1)?[0];
        length |= usize::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            break;
        }
    }
    take(from, length)
}

fn take_text(from: &mut impl Read) -> io::Result<String> {
    let length = take(from, 2)?;
    let length = u16::from_be_bytes([length[0], length[1]]);
    Ok(String::from_utf8(take(from, length.into())?).unwrap())
}
