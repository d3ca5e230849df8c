//! The service on herdless's locks.

#[path = "app.rs"]
pub mod app;

use herdless::{Options, Policy, RwLock, RwLockUpgradableReadGuard, Semaphore};

use crate::table::{self, Table};

fn new_lock(policy: Policy) -> RwLock<Table> {
    RwLock::with_options(
        Table::default(),
        Options::new().policy(policy).name("table"),
    )
}

/// Readers carry on during the fetch, and no writer gets in between the check and the insert.
async fn fill(lock: &RwLock<Table>, key: u16) -> String {
    let table = lock.upgradable_read().await;
    if let Some(line) = table.get(key) {
        return line;
    }
    let value = table::fetch(key).await;
    RwLockUpgradableReadGuard::upgrade(table)
        .await
        .insert(key, value)
}

fn reload(lock: &RwLock<Table>) {
    lock.write_blocking().reload();
}

fn describe(lock: &RwLock<Table>, limit: &Semaphore) -> String {
    format!("table: {}\nlimit: {}\n", lock.snapshot(), limit.snapshot())
}
