//! The vessel's Internet link: a TCP relay on loopback that can be cut.

use std::io;
use std::net::Ipv4Addr;

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

pub(super) struct Link {
    pub port: u16,
    up: watch::Sender<bool>,
}

impl Link {
    /// Starts a relay to `far_end`, which is a host and a port.
    pub(super) async fn to(far_end: String) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let port = listener.local_addr()?.port();
        let (up, state) = watch::channel(true);
        tokio::spawn(async move {
            while let Ok((near, _)) = listener.accept().await {
                let mut state = state.clone();
                let far_end = far_end.clone();
                tokio::spawn(async move {
                    tokio::select! {
                        biased;
                        _ = state.wait_for(|&up| !up) => {}
                        _ = forward(near, far_end) => {}
                    }
                });
            }
        });
        Ok(Self { port, up })
    }

    pub(super) fn cut(&self) {
        self.up.send_replace(false);
    }

    pub(super) fn restore(&self) {
        self.up.send_replace(true);
    }
}

async fn forward(mut near: TcpStream, far_end: String) -> io::Result<()> {
    let mut far = TcpStream::connect(far_end).await?;
    near.set_nodelay(true)?;
    far.set_nodelay(true)?;
    tokio::io::copy_bidirectional(&mut near, &mut far).await?;
    Ok(())
}
