//! Tells systemd that the daemon is ready, and feeds its watchdog.

use std::time::Duration;

use mobridge_model::command::{Command, ControlHandle};
use sd_notify::NotifyState;

/// So that one late answer is forgiven.
const FEEDS_PER_TIMEOUT: u32 = 4;

/// Never ends. Outside systemd it does nothing.
pub async fn report(control: ControlHandle) {
    // A socket that systemd is slow to read must not hold up a worker that the alarm path needs.
    let notify = |state: NotifyState<'static>| async {
        if let Ok(Err(error)) = tokio::task::spawn_blocking(|| sd_notify::notify(&[state])).await {
            tracing::warn!("cannot notify systemd: {error}");
        }
    };
    while_turning(&control, sd_notify::watchdog_enabled(), notify).await;
}

/// Each word to systemd follows an answer from the alarm path, and not a mere timer.
async fn while_turning<Sent: Future>(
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
            Ok(_) => drop(notify(NotifyState::Watchdog).await),
            Err(stuck) => tracing::error!("{stuck}, so the watchdog is not fed"),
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
        let ((control, mut orders), start, heard) =
            (ControlHandle::new(), Instant::now(), RefCell::new(vec![]));
        let notify = |state: NotifyState| {
            heard.borrow_mut().push(format!("{} {state}", start.elapsed().as_secs()));
            async {}
        };
        let alarm_path = async {
            sleep(Duration::from_secs(7)).await;
            let turning = async {
                while let Some((_, reply)) = orders.recv().await {
                    let _ = reply.send(Ok(Reply::Pong));
                }
            };
            let _ = timeout(Duration::from_secs(11), turning).await;
            sleep(Duration::from_secs(600)).await;
        };
        tokio::select! {
            () = while_turning(&control, Some(Duration::from_secs(20)), notify) => {}
            () = alarm_path => {}
        }
        assert_eq!(
            *heard.borrow(),
            ["7 READY=1", "7 WATCHDOG=1", "12 WATCHDOG=1", "17 WATCHDOG=1"]
        );
    }
}
