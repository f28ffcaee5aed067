//! Carries an outlet's sentences over TCP, UDP or a serial line, and opens it again if it breaks.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use mobridge_model::health::{Cause, Remedy};
use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream, UdpSocket};
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{sleep, timeout};
use tokio_serial::SerialPortBuilderExt;

use super::outlet::Outlet;
use super::queue::Queue;
use crate::config::output::Destination;

const REOPEN_DELAY: Duration = Duration::from_secs(1);
const MARK_REPEAT_INTERVAL: Duration = Duration::from_secs(30);
/// A listener that takes nothing for this long is cut off.
const WRITE_TIMEOUT: Duration = Duration::from_secs(30);
/// The most TCP clients. The oldest is dropped for a new one, as it is the likeliest to be dead.
const MAX_CLIENTS: usize = 32;
/// The socket's send buffer. It is small, since an alert cannot overtake what the kernel holds.
const SEND_BUFFER_BYTES: usize = 8192;
const KEEPALIVE: TcpKeepalive = TcpKeepalive::new().with_time(Duration::from_secs(30));
/// A start bit, eight of data and a stop bit.
const BITS_PER_BYTE: u32 = 10;

pub(super) async fn serve(outlet: Arc<Outlet>) {
    let repeat = async {
        loop {
            sleep(MARK_REPEAT_INTERVAL).await;
            outlet.repeat_marks();
        }
    };
    tokio::join!(keep_open(&outlet), repeat);
}

async fn keep_open(outlet: &Arc<Outlet>) {
    let url = &outlet.config.url;
    // The queue outlasts the link, so an alert waits for a plug that is put back.
    let own_queue = std::sync::LazyLock::new(|| outlet.add_listener());
    loop {
        let Err(error) = match url {
            Destination::Tcp(address) => accept_clients(*address, outlet).await,
            Destination::Udp(address) => send_datagrams(address, &own_queue, outlet).await,
            Destination::Serial(path) => write_port(path, &own_queue, outlet).await,
        };
        outlet.part.fail(Cause::OutputCannotOpen {
            url: url.to_string(),
            error: error.to_string(),
            remedy: remedy(url, &error),
        });
        sleep(REOPEN_DELAY).await;
    }
}

fn remedy(url: &Destination, error: &io::Error) -> Remedy {
    match (url, error.kind()) {
        (Destination::Serial(_), ErrorKind::PermissionDenied) => Remedy::JoinDialout,
        (Destination::Serial(_), _) => Remedy::CheckPlug,
        (Destination::Tcp(_), ErrorKind::AddrInUse) => Remedy::FreePort,
        (Destination::Tcp(_), _) => Remedy::UseOwnAddress,
        (Destination::Udp(_), _) => Remedy::CheckNetwork,
    }
}

async fn accept_clients(address: SocketAddr, outlet: &Arc<Outlet>) -> io::Result<Infallible> {
    let listener = TcpListener::bind(address).await?;
    let mut clients = JoinSet::new();
    let mut oldest_first = VecDeque::<AbortHandle>::new();
    outlet.part.ok();
    loop {
        oldest_first.retain(|client| !client.is_finished());
        outlet.part.update(|output| output.clients = Some(oldest_first.len() as u64));
        tokio::select! {
            accepted = listener.accept() => {
                // A connection that failed on its way in must not cost the others theirs.
                let Ok((stream, _)) = accepted else {
                    sleep(REOPEN_DELAY).await;
                    continue;
                };
                if oldest_first.len() >= MAX_CLIENTS
                    && let Some(oldest) = oldest_first.pop_front()
                {
                    oldest.abort();
                }
                let client = serve_client(stream, outlet.add_listener(), outlet.clone());
                oldest_first.push_back(clients.spawn(client));
            }
            Some(_) = clients.join_next() => {}
        }
    }
}

async fn serve_client(
    mut stream: TcpStream,
    queue: Arc<Queue>,
    outlet: Arc<Outlet>,
) -> io::Result<()> {
    stream.set_nodelay(true)?;
    SockRef::from(&stream).set_send_buffer_size(SEND_BUFFER_BYTES)?;
    SockRef::from(&stream).set_tcp_keepalive(&KEEPALIVE)?;
    let (mut from_client, to_client) = stream.split();
    // What a plotter says is thrown away. One that has closed its side may still be listening.
    let mut discarded = tokio::io::sink();
    let discard = tokio::io::copy(&mut from_client, &mut discarded);
    tokio::try_join!(discard, write_stream(to_client, &queue, Duration::ZERO, &outlet)).map(drop)
}

async fn write_port(path: &Path, queue: &Queue, outlet: &Outlet) -> io::Result<Infallible> {
    // Not exclusive, because an input may be reading the same port.
    let port = tokio_serial::new(path.to_string_lossy(), outlet.baud).exclusive(false);
    let port = port.open_native_async()?;
    outlet.part.ok();
    write_stream(port, queue, Duration::from_secs(1) * BITS_PER_BYTE / outlet.baud, outlet).await
}

/// Writes the queue to a stream. It goes no faster than the line, or the kernel would hold seconds
/// of traffic before an alert.
pub(super) async fn write_stream(
    mut stream: impl AsyncWrite + Unpin,
    queue: &Queue,
    byte_time: Duration,
    outlet: &Outlet,
) -> io::Result<Infallible> {
    loop {
        let sentences = queue.next().await;
        timeout(WRITE_TIMEOUT, stream.write_all(&sentences)).await??;
        outlet.part.update(|output| output.sent += 1);
        if !byte_time.is_zero() {
            sleep(byte_time * sentences.len() as u32).await;
        }
    }
}

async fn send_datagrams(address: &str, queue: &Queue, outlet: &Outlet) -> io::Result<Infallible> {
    // Plotters listen on IPv4, whatever else their name stands for.
    let plotter = tokio::net::lookup_host(address).await?.min_by_key(SocketAddr::is_ipv6);
    let plotter = plotter.ok_or(ErrorKind::NotFound)?;
    let socket = match plotter {
        SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0)).await?,
        SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0)).await?,
    };
    socket.set_broadcast(true)?;
    outlet.part.ok();
    loop {
        for line in queue.next().await.split_inclusive(|&byte| byte == b'\n') {
            socket.send_to(line, plotter).await?;
        }
        outlet.part.update(|output| output.sent += 1);
    }
}
