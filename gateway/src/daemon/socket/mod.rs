//! The control socket: one JSON line each way over an abstract Unix socket.
//!
//! It needs no file, so the crew can close an incident with the disk full or read-only. In place
//! of file permissions, only root and the daemon's own user are served.

pub(crate) mod wire;

use std::io::{self, BufRead, BufReader, Write};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{self, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use mobridge_model::command::{Command, CommandError, CommandResult, ControlHandle, Reply};
use mobridge_model::health::{Cause, Part, details};
use mobridge_model::published::Status;
use mobridge_protocols::Mmsi;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt};
use tokio::net::{UnixListener, UnixStream};

use crate::config::{Config, lenient};

const MAX_REQUEST_BYTES: u64 = 16 * 1024;
const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

/// Where the daemon of one configuration listens.
#[derive(Clone, Debug)]
pub struct Address(String);

impl Address {
    pub fn of(config: &Config) -> Self {
        Self::of_vessel(config.vessel.mmsi, &config.store.path)
    }

    fn of_vessel(vessel: Mmsi, store: &Path) -> Self {
        Self(format!("mobridge/{vessel}/{:08x}", digest(store)))
    }

    /// Where the daemon that was started from this file listens too. The file need not exist.
    pub(crate) fn of_file(file: &Path) -> Option<Self> {
        let file = std::path::absolute(file).ok()?;
        let file = file.parent()?.canonicalize().ok()?.join(file.file_name()?);
        Some(Self(format!("mobridge/file/{:08x}", digest(&file))))
    }

    /// The daemon that runs on this file, whatever has been done to the file since it started.
    pub(crate) fn find(file: &Path) -> anyhow::Result<Self> {
        let configured = Config::load(file).map(|config| Self::of(&config));
        let guessed = || {
            let (vessel, store) = lenient::vessel_and_store(file)?;
            Some(Self::of_vessel(vessel, &store))
        };
        let running = (configured.as_ref().ok().cloned().filter(Self::is_served))
            .or_else(|| Self::of_file(file).filter(Self::is_served))
            .or_else(|| guessed().filter(Self::is_served));
        match (running, configured) {
            (Some(running), Err(error)) => {
                // There is nowhere to report a failure to warn.
                let _ = writeln!(
                    io::stderr(),
                    "mobridge: warning: {error:#}\nThe daemon runs on, but would not start again."
                );
                Ok(running)
            }
            (Some(running), Ok(_)) => Ok(running),
            (None, configured) => configured,
        }
    }

    /// Holds a name for the store while the result lives, and fails if another daemon has it. This
    /// needs no disk; the store's own lock also sees through links and mounts.
    pub(crate) fn claim_store(store: &Path) -> anyhow::Result<Option<UnixListener>> {
        let store: PathBuf = std::path::absolute(store)?.components().collect();
        let name = Self(format!("mobridge/store/{:08x}", digest(&store)));
        match name.bind() {
            Ok(listener) => Ok(Some(listener)),
            Err(_) => name.refuse_a_second_daemon().map(|()| None),
        }
    }

    fn connect(&self) -> io::Result<net::UnixStream> {
        net::UnixStream::connect_addr(&SocketAddr::from_abstract_name(&self.0)?)
    }

    fn bind(&self) -> io::Result<UnixListener> {
        let listener = net::UnixListener::bind_addr(&SocketAddr::from_abstract_name(&self.0)?)?;
        listener.set_nonblocking(true)?;
        UnixListener::from_std(listener)
    }

    /// Whether a daemon listens, even one that will not serve this user.
    pub fn is_served(&self) -> bool {
        self.connect().is_ok()
    }

    /// Fails if a daemon already listens. Two on one store and card would send everything twice.
    pub fn refuse_a_second_daemon(&self) -> anyhow::Result<()> {
        let Ok(stream) = self.connect() else { return Ok(()) };
        stream.set_nonblocking(true)?;
        // Any user can take an abstract name, and a stranger's must not keep the alarm off.
        if is_trusted(&UnixStream::from_std(stream)?) {
            bail!("mobridge is already running with this vessel and store; stop it first");
        }
        Ok(())
    }

    /// Answers commands until it is dropped.
    pub(crate) async fn listen(self, control: ControlHandle, part: Option<Part<details::Control>>) {
        loop {
            match self.bind() {
                Ok(listener) => {
                    if let Some(part) = &part {
                        part.ok();
                    }
                    while let Ok((stream, _)) = listener.accept().await {
                        tokio::spawn(tokio::time::timeout(
                            REQUEST_TIMEOUT,
                            serve_connection(stream, control.clone()),
                        ));
                    }
                }
                Err(error) => {
                    if let Some(part) = &part {
                        part.fail(Cause::ControlCannotListen { error: error.to_string() });
                    }
                }
            }
            tokio::time::sleep(RETRY_INTERVAL).await;
        }
    }

    /// Sends the running daemon a command, and waits for its reply.
    pub(crate) fn send(&self, command: Command) -> anyhow::Result<Reply> {
        let line = self.exchange(&wire::request(&command)?)?;
        Ok(wire::read_response(&command, &line).context("the daemon hung up")??)
    }

    pub(crate) fn status(&self) -> anyhow::Result<Status> {
        Ok(self.send(Command::Status)?.into_status()?)
    }

    /// Writes one line, and reads one.
    pub(crate) fn exchange(&self, request: &str) -> anyhow::Result<String> {
        let mut stream = self.connect().map_err(|_| {
            anyhow!("no daemon is running with this configuration; start it with `mobridge run`")
        })?;
        stream.set_read_timeout(Some(REQUEST_TIMEOUT))?;
        // A daemon that refuses this user hangs up early, and its reason is still there to read.
        let _ = writeln!(stream, "{request}");
        let mut line = String::new();
        BufReader::new(stream).read_line(&mut line).context("the daemon does not answer")?;
        Ok(line)
    }
}

fn digest(path: &Path) -> u32 {
    crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(path.as_os_str().as_encoded_bytes())
}

fn is_trusted(stream: &UnixStream) -> bool {
    let own = rustix::process::geteuid().as_raw();
    stream.peer_cred().is_ok_and(|peer| peer.uid() == 0 || peer.uid() == own)
}

async fn serve_connection(mut stream: UnixStream, control: ControlHandle) -> io::Result<()> {
    let (format, result): (_, CommandResult) = if is_trusted(&stream) {
        let mut line = Vec::new();
        tokio::io::BufReader::new((&mut stream).take(MAX_REQUEST_BYTES))
            .read_until(b'\n', &mut line)
            .await?;
        match wire::read_request(&line) {
            Ok((format, command)) => (format, control.send(command).await),
            Err(error) => {
                (wire::Format::Text, Err(CommandError::UnknownCommand(error.to_string())))
            }
        }
    } else {
        (wire::Format::Text, Err(CommandError::NotPermitted))
    };
    let line = wire::response(format, &result)? + "\n";
    stream.write_all(line.as_bytes()).await
}
