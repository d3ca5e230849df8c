//! The service on herdless's locks.

use std::ops::{Deref, DerefMut};

use herdless::{Mutex, Options, RwLock, RwLockUpgradableReadGuard, Semaphore};

use crate::Args;
use crate::app::Locks;
use crate::sessions::Sessions;
use crate::table::{self, Table};

pub struct OnHerdless {
    pub table: RwLock<Table>,
    pub limit: Semaphore,
    pub sessions: Mutex<Sessions>,
}

impl Locks for OnHerdless {
    fn new(args: &Args) -> Self {
        let options = Options::new().policy(args.policy).name("table");
        Self {
            table: RwLock::with_options(Table::default(), options),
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

    /// Readers carry on during the fetch, and no writer gets in between the check and the insert.
    async fn fill(&self, key: u16) -> String {
        let table = self.table.upgradable_read().await;
        if let Some(line) = table.get(key) {
            return line;
        }
        let value = table::fetch(key).await;
        let mut table = RwLockUpgradableReadGuard::upgrade(table).await;
        table.insert(key, value)
    }

    fn reload(&self) {
        self.table.write_blocking().reload();
    }

    async fn sessions(&self) -> impl DerefMut<Target = Sessions> + Send {
        self.sessions.lock().await
    }

    fn describe(&self) -> String {
        let (table, limit) = (self.table.snapshot(), self.limit.snapshot());
        let sessions = self.sessions.snapshot();
        format!("table: {table}\nlimit: {limit}\nsessions: {sessions}\n")
    }
}
