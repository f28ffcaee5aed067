//! Runs a task on a thread of its own, where it and the daemon's other tasks cannot delay each
//! other.

use std::thread::{self, JoinHandle};

use anyhow::bail;
use tokio::sync::oneshot;

/// Runs `task` on a new thread called `name`. It ends only if the task does. Dropping it stops the
/// task, and waits until that is dropped too.
pub(crate) async fn run(
    name: &str,
    task: impl Future<Output = ()> + Send + 'static,
) -> anyhow::Result<()> {
    let (mut thread_end, caller_end) = oneshot::channel::<()>();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let thread = thread::Builder::new().name(name.into()).spawn(move || {
        runtime.block_on(async {
            tokio::select! {
                () = task => {}
                () = thread_end.closed() => {}
            }
        });
    })?;
    let mut guard = StopOnDrop { caller_end, thread: Some(thread) };
    let _ = (&mut guard.caller_end).await;
    bail!("its thread ended")
}

/// Stops the task and joins its thread when dropped.
struct StopOnDrop {
    /// Closing it stops the task, and it resolves when the thread ends.
    caller_end: oneshot::Receiver<()>,
    thread: Option<JoinHandle<()>>,
}

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.caller_end.close();
        if let Some(thread) = self.thread.take() {
            // A panic has been logged, and `run` has reported it.
            let _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[tokio::test]
    async fn a_stopped_task_has_let_go_of_all_that_it_held() {
        let held = Arc::new(());
        let (started, has_started) = oneshot::channel();
        let holder = held.clone();
        let task = async move {
            let _holder = holder;
            started.send(thread::current().name().map(String::from)).unwrap();
            std::future::pending().await
        };
        tokio::select! {
            outcome = run("trial", task) => panic!("{outcome:?}"),
            name = has_started => assert_eq!(name.unwrap().unwrap(), "trial"),
        }
        assert_eq!(Arc::strong_count(&held), 1);
    }

    #[tokio::test]
    async fn a_task_that_panics_is_an_error() {
        let error = run("trial", async { panic!("a bug") }).await.unwrap_err();
        assert_eq!(error.to_string(), "its thread ended");
    }
}
