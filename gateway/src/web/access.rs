//! Who may change things: the PIN, and the token that a device gets for it.
//!
//! Guesses at the PIN are rationed. A token is too long to guess and is never held up, so nobody
//! can lock the crew out by guessing.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use mobridge_model::command::CommandError;
use mobridge_rules::saved;
use mobridge_rules::saved::Change;
use mobridge_uplink::outbox::StateStore;
use ring::rand::{SecureRandom, SystemRandom};
use ring::{digest, hmac};

const SECRET_STORE_KEY: &str = "web_secret";
const TOKEN_PREFIX: &str = "token-";
const MAX_GUESS_BURST: u32 = 10;
const GUESS_INTERVAL: Duration = Duration::from_secs(60);

/// The PIN and the token. Clones share them.
#[derive(Clone)]
pub(crate) struct Keys(Arc<Mutex<KeyState>>);

struct KeyState {
    secret: [u8; 32],
    origin: SecretOrigin,
    configured_pin: Option<String>,
    /// When every wrong guess so far will have been forgiven.
    penalty_ends: Instant,
}

#[derive(Clone, Copy, PartialEq)]
enum SecretOrigin {
    /// Made at the start, while the saved state is unread.
    Provisional,
    /// Asked for by a person, while the saved state is unread.
    Renewed,
    Saved,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Denied {
    Wrong,
    TooManyGuesses { wait: Duration },
}

impl Keys {
    /// Makes a secret that serves until the saved one is loaded. With no PIN configured, the PIN is
    /// derived from the secret.
    pub(crate) fn new(configured_pin: Option<String>) -> Result<Self, CommandError> {
        Ok(Self(Arc::new(Mutex::new(KeyState {
            secret: random_secret()?,
            origin: SecretOrigin::Provisional,
            configured_pin,
            penalty_ends: Instant::now(),
        }))))
    }

    /// Takes up the saved secret. If there is none, or a person has renewed it meanwhile, it returns
    /// the change that saves the present one.
    pub(crate) fn load(&self, store: &mut StateStore) -> Option<Change> {
        let mut state = self.state();
        let saved = store.load(SECRET_STORE_KEY).value();
        let origin = std::mem::replace(&mut state.origin, SecretOrigin::Saved);
        match saved.filter(|_| origin != SecretOrigin::Renewed) {
            Some(secret) => {
                state.secret = secret;
                None
            }
            None => Some(state.change()),
        }
    }

    /// Makes a new secret, which voids every token, and a PIN that the box made up. Returns the
    /// change that saves it, unless that must wait for [`Self::load`].
    pub(crate) fn renew(&self) -> Result<Option<Change>, CommandError> {
        let mut state = self.state();
        state.secret = random_secret()?;
        if state.origin == SecretOrigin::Saved {
            return Ok(Some(state.change()));
        }
        state.origin = SecretOrigin::Renewed;
        Ok(None)
    }

    pub(crate) fn pin(&self) -> String {
        self.state().pin()
    }

    pub(crate) fn token(&self) -> String {
        self.state().token()
    }

    pub(crate) fn is_token(&self, key: &str) -> bool {
        constant_time_eq(key, &self.token())
    }

    /// Checks `key`, which is a token or the PIN.
    pub(crate) fn check(&self, key: &str, now: Instant) -> Result<(), Denied> {
        if key.starts_with(TOKEN_PREFIX) {
            return self.is_token(key).then_some(()).ok_or(Denied::Wrong);
        }
        let mut state = self.state();
        let penalty = state.penalty_ends.saturating_duration_since(now);
        let wait = penalty.saturating_sub(GUESS_INTERVAL * (MAX_GUESS_BURST - 1));
        if !wait.is_zero() {
            return Err(Denied::TooManyGuesses { wait });
        }
        if constant_time_eq(key, &state.pin()) {
            return Ok(());
        }
        state.penalty_ends = now + penalty + GUESS_INTERVAL;
        Err(Denied::Wrong)
    }

    fn state(&self) -> MutexGuard<'_, KeyState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl KeyState {
    fn change(&self) -> Change {
        (SECRET_STORE_KEY.into(), Some(saved::encode(self.secret)))
    }

    fn pin(&self) -> String {
        self.configured_pin.clone().unwrap_or_else(|| {
            let number = self
                .sign("pin")
                .as_ref()
                .iter()
                .fold(0, |number, &byte| (number * 256 + u64::from(byte)) % 100_000_000);
            format!("{number:08}")
        })
    }

    /// The token. It depends on the PIN, so changing the PIN voids it.
    fn token(&self) -> String {
        let signature = self.sign(&format!("token for {}", self.pin()));
        signature
            .as_ref()
            .iter()
            .fold(TOKEN_PREFIX.into(), |token, byte| format!("{token}{byte:02x}"))
    }

    fn sign(&self, text: &str) -> hmac::Tag {
        hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &self.secret), text.as_bytes())
    }
}

fn random_secret() -> Result<[u8; 32], CommandError> {
    let mut secret = [0; 32];
    SystemRandom::new().fill(&mut secret).map_err(|_| CommandError::NoRandomNumbers)?;
    Ok(secret)
}

/// Compares two texts by their digests, so the time taken says nothing of the secret.
fn constant_time_eq(given: &str, secret: &str) -> bool {
    let digest = |text: &str| digest::digest(&digest::SHA256, text.as_bytes());
    digest(given).as_ref() == digest(secret).as_ref()
}

#[cfg(test)]
mod tests {
    use mobridge_uplink::outbox::SavedState;

    use super::*;

    fn start(pin: Option<&str>, disk: &SavedState) -> (Keys, Option<Change>) {
        let keys = Keys::new(pin.map(String::from)).unwrap();
        let change = keys.load(&mut disk.clone().into());
        (keys, change)
    }

    fn first_start(pin: Option<&str>) -> (Keys, SavedState) {
        let (keys, change) = start(pin, &SavedState::new());
        (keys, change.into_iter().map(|(key, value)| (key, value.unwrap())).collect())
    }

    #[test]
    fn each_box_has_its_own_pin_which_survives_a_restart() {
        let (keys, disk) = first_start(None);
        let (again, change) = start(None, &disk);
        assert_eq!((again.pin(), again.token(), change), (keys.pin(), keys.token(), None));
        assert_eq!(keys.pin().len(), 8);
        assert_ne!(first_start(None).0.pin(), keys.pin());
    }

    #[test]
    fn a_new_pin_or_secret_voids_the_tokens() {
        let (keys, disk) = first_start(Some("135790"));
        let token = keys.token();
        assert!(!start(Some("246801"), &disk).0.is_token(&token));
        keys.renew().unwrap();
        assert_eq!(keys.check(&token, Instant::now()), Err(Denied::Wrong));
    }

    #[test]
    fn a_pin_renewed_before_the_saved_one_is_read_stands() {
        let (old, disk) = first_start(None);
        let keys = Keys::new(None).unwrap();
        assert_eq!(keys.renew().unwrap(), None);
        let renewed = keys.pin();
        assert!(keys.load(&mut disk.into()).is_some());
        assert!(keys.pin() == renewed && !keys.is_token(&old.token()));
    }

    #[test]
    fn guesses_are_rationed_and_never_hold_up_a_token() {
        let keys = first_start(Some("135790")).0;
        let now = Instant::now();
        for _ in 0..MAX_GUESS_BURST {
            assert_eq!(keys.check("000000", now), Err(Denied::Wrong));
        }
        assert_eq!(keys.check("135790", now), Err(Denied::TooManyGuesses { wait: GUESS_INTERVAL }));
        assert_eq!(keys.check(&keys.token(), now), Ok(()));
        assert_eq!(keys.check("135790", now + GUESS_INTERVAL), Ok(()));
    }
}
