//! The password and the TLS settings. They are read anew for each attempt, so that a corrected file
//! takes effect by itself. No error here quotes a file's content.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use mobridge_model::clock::Clock;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime};
use rustls::time_provider::TimeProvider;
use rustls::{ClientConfig, RootCertStore};

use crate::config::mqtt::MqttConfig;

const MAX_FILE_BYTES: u64 = 1 << 20;
/// The longest password: MQTT gives it a 16-bit length.
const MAX_PASSWORD_BYTES: usize = u16::MAX as usize;

/// The secrets for one connection. Not `Debug`, so that they cannot be logged.
#[derive(Clone)]
pub(super) struct Credentials {
    pub password: String,
    pub tls: Option<ClientConfig>,
}

impl Credentials {
    pub(super) async fn load(config: &MqttConfig, clock: &Clock) -> Result<Self, String> {
        let config = config.clone();
        let clock = clock.clone();
        let read = tokio::task::spawn_blocking(move || {
            let password = config.password_file.as_deref().map(password).transpose()?;
            let tls = config.url.tls.then(|| tls(&config, clock)).transpose()?;
            Ok(Self { password: password.unwrap_or_default(), tls })
        });
        read.await.unwrap_or_else(|_| Err("reading the credentials was interrupted".into()))
    }
}

fn read(key: &str, path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes));
    read.map(|_| bytes).map_err(|error| format!("cannot read {key} {}: {error}", path.display()))
}

fn password(path: &Path) -> Result<String, String> {
    let text = String::from_utf8(read("password_file", path)?).unwrap_or_default();
    let line = text.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']);
    if !(1..=MAX_PASSWORD_BYTES).contains(&line.len()) || line.contains('\n') {
        return Err(format!(
            "password_file {} must hold the password, on one line",
            path.display()
        ));
    }
    Ok(line.into())
}

fn certificates(key: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&read(key, path)?).collect();
    let found = found.ok().filter(|found| !found.is_empty());
    found.ok_or_else(|| format!("{key} {} holds no certificate in PEM form", path.display()))
}

fn tls(config: &MqttConfig, clock: Clock) -> Result<ClientConfig, String> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match &config.ca_file {
        Some(path) => certificates("ca_file", path)?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    if roots.is_empty() {
        return Err("no usable certificate authority: set ca_file to the broker's".into());
    }
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, which adds 2 kB a handshake"
    )]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder = ClientConfig::builder_with_details(provider, Arc::new(ClockTimeProvider(clock)))
        .with_safe_default_protocol_versions()
        .map_err(|error| format!("cannot set up TLS: {error}"))?
        .with_root_certificates(roots);
    let mut tls = match config.cert_file.as_ref().zip(config.key_file.as_ref()) {
        None => builder.with_no_client_auth(),
        Some((cert_file, key_file)) => {
            let key =
                PrivateKeyDer::from_pem_slice(&read("key_file", key_file)?).map_err(|_| {
                    format!("key_file {} holds no unencrypted key in PEM form", key_file.display())
                })?;
            builder
                .with_client_auth_cert(certificates("cert_file", cert_file)?, key)
                .map_err(|error| format!("cert_file and key_file are not a usable pair: {error}"))?
        }
    };
    if let Some(name) = &config.alpn {
        tls.alpn_protocols.push(name.0.clone().into_bytes());
    }
    Ok(tls)
}

/// Gives rustls the daemon's date, which follows GNSS, since a Pi boots without one of its own.
#[derive(Debug)]
struct ClockTimeProvider(Clock);

impl TimeProvider for ClockTimeProvider {
    fn current_time(&self) -> Option<UnixTime> {
        let seconds = self.0.now().utc.as_second().try_into().ok()?;
        Some(UnixTime::since_unix_epoch(Duration::from_secs(seconds)))
    }
}
