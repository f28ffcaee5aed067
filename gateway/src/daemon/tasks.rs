//! The daemon's tasks. None may end: a daemon that only looks alive is the worst failure.

use std::collections::HashMap;

use anyhow::anyhow;
use tokio::task::{Id, JoinSet};

#[derive(Default)]
pub(super) struct Tasks {
    running: JoinSet<anyhow::Result<()>>,
    names: HashMap<Id, &'static str>,
}

impl Tasks {
    pub(super) fn spawn(
        &mut self,
        name: &'static str,
        task: impl Future<Output = ()> + Send + 'static,
    ) {
        self.spawn_fallible(name, async {
            task.await;
            Ok(())
        });
    }

    pub(super) fn spawn_fallible(
        &mut self,
        name: &'static str,
        task: impl Future<Output = anyhow::Result<()>> + Send + 'static,
    ) {
        let id = self.running.spawn(task).id();
        self.names.insert(id, name);
    }

    /// Waits until a task ends or panics, and returns an error that names it.
    pub(super) async fn first_failure(&mut self) -> anyhow::Error {
        let (id, cause) = match self.running.join_next_with_id().await {
            Some(Ok((id, outcome))) => (id, outcome.err().unwrap_or_else(|| anyhow!("it ended"))),
            Some(Err(panic)) => (panic.id(), panic.into()),
            None => return std::future::pending().await,
        };
        cause.context(format!(
            "{} stopped working, so the daemon exits to be restarted",
            self.names[&id]
        ))
    }

    pub(super) async fn stop(mut self) {
        self.running.shutdown().await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_task_that_panics_or_ends_is_named() {
        let mut tasks = Tasks::default();
        tasks.spawn("the radios", std::future::pending());
        tasks.spawn("MQTT", async { panic!("a bug") });
        assert!(tasks.first_failure().await.to_string().starts_with("MQTT stopped working"));
        tasks.spawn("the inputs", async {});
        assert!(tasks.first_failure().await.to_string().starts_with("the inputs stopped working"));
    }
}
