//! Opens each kind of input, and reads its bytes.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use socket2::{Domain, SockRef, Socket, TcpKeepalive, Type};
use tokio::io::AsyncReadExt;
use tokio::net::{TcpStream, UdpSocket};
use tokio::sync::mpsc;
use tokio_serial::{SerialPortBuilderExt, SerialStream};

use super::follow::{Follower, Start};
use crate::config::input::{Endpoint, InputConfig};

/// The size of the read buffer, which holds the largest datagram.
pub(super) const BUFFER_BYTES: usize = 65_536;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// TCP keepalive timing. We never write, so only probes show that a receiver has lost power and
/// forgotten us.
const KEEPALIVE: TcpKeepalive = TcpKeepalive::new()
    .with_time(Duration::from_secs(10))
    .with_interval(Duration::from_secs(5))
    .with_retries(3);
/// Room for a burst of datagrams. The kernel grants at most `net.core.rmem_max`.
const UDP_RECEIVE_BUFFER_BYTES: usize = 4 << 20;

pub(super) enum Link {
    Serial(SerialStream),
    Tcp(TcpStream),
    Udp(UdpSocket),
    File(Follower),
    Stdin(mpsc::Receiver<Vec<u8>>),
}

/// What one read put at the front of the buffer.
pub(super) struct Chunk {
    pub length: usize,
    /// The sender's address, if it was a datagram.
    pub sender: Option<IpAddr>,
}

impl Link {
    /// Opens the input. `start` applies only to a file.
    pub(super) async fn open(input: &InputConfig, start: Start) -> io::Result<Self> {
        Ok(match &input.url {
            // Not exclusive, because an output may be writing to the same port.
            Endpoint::Serial(path) => Self::Serial(
                tokio_serial::new(path.to_string_lossy(), input.baud())
                    .exclusive(false)
                    .open_native_async()?,
            ),
            Endpoint::Tcp(address) => Self::Tcp(connect(address).await?),
            Endpoint::Udp(address) => Self::Udp(bind(*address)?),
            Endpoint::File(path) => Self::File(Follower::open(path, start).await?),
            Endpoint::Stdin => Self::Stdin(read_stdin()?),
            // It carries samples, not sentences.
            Endpoint::RtlTcp(_) => return Err(ErrorKind::Unsupported.into()),
        })
    }

    /// Waits for more bytes, and gives `None` at the end. Nothing is lost if the future is dropped.
    pub(super) async fn read(
        &mut self,
        buffer: &mut [u8; BUFFER_BYTES],
    ) -> io::Result<Option<Chunk>> {
        let length = match self {
            Self::Serial(port) => port.read(buffer).await?,
            Self::Tcp(stream) => stream.read(buffer).await?,
            Self::File(follower) => follower.read(buffer).await?,
            Self::Udp(socket) => {
                let (length, sender) = socket.recv_from(buffer).await?;
                return Ok(Some(Chunk { length, sender: Some(sender.ip()) }));
            }
            Self::Stdin(chunks) => {
                let chunk = chunks.recv().await.unwrap_or_default();
                io::Read::read(&mut chunk.as_slice(), buffer)?
            }
        };
        Ok((length > 0).then_some(Chunk { length, sender: None }))
    }
}

async fn connect(address: &str) -> io::Result<TcpStream> {
    let stream = tokio::time::timeout(CONNECT_TIMEOUT, TcpStream::connect(address)).await??;
    // Linux lets a socket that keeps trying a closed local port connect to itself, which would
    // look healthy and keep the receiver from its port.
    if stream.local_addr()? == stream.peer_addr()? {
        return Err(ErrorKind::ConnectionRefused.into());
    }
    SockRef::from(&stream).set_tcp_keepalive(&KEEPALIVE)?;
    Ok(stream)
}

fn bind(address: SocketAddr) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    socket.set_nonblocking(true)?;
    socket.set_recv_buffer_size(UDP_RECEIVE_BUFFER_BYTES)?;
    // Every listener gets a group's datagrams. On any other address one would take them all.
    socket.set_reuse_address(address.ip().is_multicast())?;
    socket.bind(&address.into())?;
    match address.ip() {
        IpAddr::V4(group) if group.is_multicast() => {
            socket.join_multicast_v4(&group, &Ipv4Addr::UNSPECIFIED)?;
        }
        IpAddr::V6(group) if group.is_multicast() => socket.join_multicast_v6(&group, 0)?,
        _ => {}
    }
    UdpSocket::from_std(socket.into())
}

/// Reads standard input on a thread of its own, since the runtime would wait for a read in its pool
/// before it exits.
fn read_stdin() -> io::Result<mpsc::Receiver<Vec<u8>>> {
    let (sender, chunks) = mpsc::channel(1);
    std::thread::Builder::new().name("stdin".into()).spawn(move || {
        let mut buffer = vec![0; BUFFER_BYTES];
        loop {
            match io::Read::read(&mut io::stdin(), &mut buffer) {
                Ok(length @ 1..) if sender.blocking_send(buffer[..length].to_vec()).is_ok() => {}
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                _ => return,
            }
        }
    })?;
    Ok(chunks)
}
