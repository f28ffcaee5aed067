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

const REOPEN: Duration = Duration::from_secs(1);
const REPEAT_MARKS: Duration = Duration::from_secs(30);
/// A listener that takes nothing for this long is cut off.
const STALLED: Duration = Duration::from_secs(30);
/// The one that came first makes way, as it is the likeliest to be dead.
const MOST_CLIENTS: usize = 32;
/// What the kernel holds, an alert cannot overtake.
const SEND_BUFFER: usize = 8192;
const KEEPALIVE: TcpKeepalive = TcpKeepalive::new().with_time(Duration::from_secs(30));
/// A start bit, eight of data and a stop bit.
const BITS_A_BYTE: u32 = 10;

pub async fn serve(outlet: Arc<Outlet>) {
    let repeat = async {
        loop {
            sleep(REPEAT_MARKS).await;
            outlet.repeat_marks();
        }
    };
    tokio::join!(keep_open(&outlet), repeat);
}

async fn keep_open(outlet: &Arc<Outlet>) {
    let url = &outlet.config.url;
    // It outlasts the link, so an alert waits for a plug that is put back.
    let own_queue = std::sync::LazyLock::new(|| outlet.listen());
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
        sleep(REOPEN).await;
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
    let (mut clients, mut oldest_first) = (JoinSet::new(), VecDeque::<AbortHandle>::new());
    outlet.part.ok();
    loop {
        oldest_first.retain(|client| !client.is_finished());
        outlet.part.update(|output| output.clients = Some(oldest_first.len() as u64));
        tokio::select! {
            accepted = listener.accept() => {
                // A connection that failed on its way in must not cost the others theirs.
                let Ok((stream, _)) = accepted else {
                    sleep(REOPEN).await;
                    continue;
                };
                if oldest_first.len() >= MOST_CLIENTS {
                    oldest_first.pop_front().inspect(|oldest| oldest.abort());
                }
                oldest_first.push_back(clients.spawn(attend(stream, outlet.listen(), outlet.clone())));
            }
            Some(_) = clients.join_next() => {}
        }
    }
}

async fn attend(mut stream: TcpStream, queue: Arc<Queue>, outlet: Arc<Outlet>) -> io::Result<()> {
    stream.set_nodelay(true)?;
    SockRef::from(&stream).set_send_buffer_size(SEND_BUFFER)?;
    SockRef::from(&stream).set_tcp_keepalive(&KEEPALIVE)?;
    let (mut from_client, to_client) = stream.split();
    // What a plotter says is thrown away. One that has closed its side may still be listening.
    let mut bin = tokio::io::sink();
    let discard = tokio::io::copy(&mut from_client, &mut bin);
    tokio::try_join!(discard, write_stream(to_client, &queue, Duration::ZERO, &outlet)).map(drop)
}

async fn write_port(path: &Path, queue: &Queue, outlet: &Outlet) -> io::Result<Infallible> {
    // Not exclusive, because an input may be reading the same port.
    let port = tokio_serial::new(path.to_string_lossy(), outlet.baud).exclusive(false);
    let port = port.open_native_async()?;
    outlet.part.ok();
    write_stream(port, queue, Duration::from_secs(1) * BITS_A_BYTE / outlet.baud, outlet).await
}

/// It goes no faster than the line, or the kernel would hold seconds of traffic before an alert.
pub(super) async fn write_stream(
    mut stream: impl AsyncWrite + Unpin,
    queue: &Queue,
    byte_time: Duration,
    outlet: &Outlet,
) -> io::Result<Infallible> {
    loop {
        let sentences = queue.next().await;
        timeout(STALLED, stream.write_all(&sentences)).await??;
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
