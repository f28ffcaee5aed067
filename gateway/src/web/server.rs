//! Accepts connections, and limits how many there are and how slow one may be.

use std::collections::VecDeque;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use mobridge_model::health::{Cause, Part, details};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::AbortHandle;

use crate::own_thread;

/// The connection limit: well under that on open files, which the serial ports and the store share.
const MAX_CONNECTIONS: usize = 96;
const HEADER_TIMEOUT: Duration = Duration::from_secs(20);
const MAX_HEADER_BYTES: usize = 16 * 1024;
const RETRY_INTERVAL: Duration = Duration::from_secs(2);
const NICENESS: i32 = 5;

/// Runs the server on a thread of its own. Dropping the future stops it, and the future ends only
/// if the thread dies.
pub(super) async fn on_own_thread(
    address: SocketAddr,
    routes: Router,
    part: Part<details::Web>,
) -> anyhow::Result<()> {
    let serve = async move {
        // On Linux this lowers the priority of the calling thread alone.
        let _ = rustix::process::setpriority_process(None, NICENESS);
        listen(address, routes, part).await;
    };
    own_thread::run("web", serve).await
}

async fn listen(address: SocketAddr, routes: Router, part: Part<details::Web>) {
    loop {
        if let Err(error) = accept(address, &routes, &part).await {
            part.fail(Cause::WebCannotListen {
                address: address.to_string(),
                error: error.to_string(),
            });
        }
        tokio::time::sleep(RETRY_INTERVAL).await;
    }
}

async fn accept(address: SocketAddr, routes: &Router, part: &Part<details::Web>) -> io::Result<()> {
    let listener = TcpListener::bind(address).await?;
    let bound = listener.local_addr()?;
    part.update(|web| web.listen = Some(bound));
    part.ok();
    let mut open: VecDeque<(IpAddr, AbortHandle)> = VecDeque::new();
    loop {
        let (stream, peer) = match listener.accept().await {
            Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => continue,
            accepted => accepted?,
        };
        open.retain(|(_, connection)| !connection.is_finished());
        if open.len() >= MAX_CONNECTIONS {
            evict_connection(&mut open);
        }
        open.push_back((
            peer.ip(),
            tokio::spawn(serve_connection(stream, routes.clone())).abort_handle(),
        ));
        // Lets a dropped connection close, and the new one be answered, before the next.
        tokio::task::yield_now().await;
    }
}

/// Makes room for a new connection: the device with the most loses its oldest.
fn evict_connection(open: &mut VecDeque<(IpAddr, AbortHandle)>) {
    let held_by = |device: IpAddr| open.iter().filter(|(peer, _)| *peer == device).count();
    let oldest = (0..open.len()).rev().max_by_key(|&index| held_by(open[index].0));
    if let Some((_, connection)) = oldest.and_then(|index| open.remove(index)) {
        connection.abort();
    }
}

async fn serve_connection(stream: TcpStream, routes: Router) {
    let _ = stream.set_nodelay(true);
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(HEADER_TIMEOUT)
        .max_buf_size(MAX_HEADER_BYTES);
    // A client that breaks off is no fault of ours.
    let _ = http.serve_connection(TokioIo::new(stream), TowerToHyperService::new(routes)).await;
}
