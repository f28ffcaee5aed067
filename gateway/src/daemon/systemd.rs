//! Tells systemd that the daemon is ready, and feeds its watchdog.

use std::time::Duration;

use mobridge_model::command::{Command, ControlHandle};
use sd_notify::NotifyState;

/// How often the watchdog is fed within its timeout, so that one late answer does no harm.
const FEEDS_PER_TIMEOUT: u32 = 4;

/// Notifies systemd for as long as the daemon runs. Outside systemd it does nothing.
pub(super) async fn keep_notified(control: ControlHandle) {
    // A socket that systemd is slow to read must not hold up a worker that the alarm path needs.
    let notify = |state: NotifyState<'static>| async {
        if let Ok(Err(error)) = tokio::task::spawn_blocking(|| sd_notify::notify(&[state])).await {
            tracing::warn!("cannot notify systemd: {error}");
        }
    };
    notify_while_responsive(&control, sd_notify::watchdog_enabled(), notify).await;
}

/// Sends each notification only after the alarm path has answered a ping, and not on a mere timer.
async fn notify_while_responsive<Sent: Future>(
    control: &ControlHandle,
    timeout: Option<Duration>,
    notify: impl Fn(NotifyState<'static>) -> Sent,
) {
    while control.send(Command::Ping).await.is_err() {
        tokio::task::yield_now().await;
    }
    notify(NotifyState::Ready).await;
    let Some(timeout) = timeout else { return std::future::pending().await };
    loop {
        match control.send(Command::Ping).await {
            Ok(_) => {
                notify(NotifyState::Watchdog).await;
            }
            Err(error) => tracing::error!("{error}, so the watchdog is not fed"),
        }
        tokio::time::sleep(timeout / FEEDS_PER_TIMEOUT).await;
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use mobridge_model::command::Reply;
    use tokio::time::{Instant, sleep, timeout};

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn systemd_hears_nothing_before_the_alarm_path_turns_or_after_it_sticks() {
        let (control, mut commands) = ControlHandle::new();
        let start = Instant::now();
        let heard = RefCell::new(vec![]);
        let notify = |state: NotifyState| {
            heard.borrow_mut().push(format!("{} {state}", start.elapsed().as_secs()));
            async {}
        };
        let alarm_path = async {
            sleep(Duration::from_secs(7)).await;
            let answering = async {
                while let Some((_, reply)) = commands.recv().await {
                    let _ = reply.send(Ok(Reply::Pong));
                }
            };
            let _ = timeout(Duration::from_secs(11), answering).await;
            sleep(Duration::from_secs(600)).await;
        };
        tokio::select! {
            () = notify_while_responsive(&control, Some(Duration::from_secs(20)), notify) => {}
            () = alarm_path => {}
        }
        assert_eq!(
            *heard.borrow(),
            ["7 READY=1", "7 WATCHDOG=1", "12 WATCHDOG=1", "17 WATCHDOG=1"]
        );
    }
}
