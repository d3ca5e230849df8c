//! The service on tokio's locks, for comparison.

use std::ops::{Deref, DerefMut};

use tokio::sync::{Mutex, RwLock, Semaphore};

use crate::Args;
use crate::app::Locks;
use crate::sessions::Sessions;
use crate::table::{self, Table};

pub struct OnTokio {
    table: RwLock<Table>,
    limit: Semaphore,
    sessions: Mutex<Sessions>,
}

impl Locks for OnTokio {
    fn new(args: &Args) -> Self {
        Self {
            table: RwLock::default(),
            limit: Semaphore::new(args.concurrency.into()),
            sessions: Mutex::default(),
        }
    }

    async fn permit(&self) -> impl Send {
        self.limit.acquire().await.expect("nobody closes it")
    }

    async fn read(&self) -> impl Deref<Target = Table> {
        self.table.read().await
    }

    async fn write(&self) -> impl DerefMut<Target = Table> {
        self.table.write().await
    }

    /// tokio has no upgradable read. This fetches with no lock held, so that readers carry on here
    /// too, and then checks again; two requests may fetch the same key.
    async fn fill(&self, key: u16) -> String {
        let value = table::fetch(key).await;
        let mut table = self.table.write().await;
        table.get(key).unwrap_or_else(|| table.insert(key, value))
    }

    fn reload(&self) {
        self.table.blocking_write().reload();
    }

    async fn sessions(&self) -> impl DerefMut<Target = Sessions> + Send {
        self.sessions.lock().await
    }

    fn describe(&self) -> String {
        let free = self.limit.available_permits();
        format!("table: tokio's lock has no snapshot\nlimit: {free} permits free\n")
    }
}
