//! The service on tokio's locks, for comparison.

#[path = "app.rs"]
pub mod app;

use herdless::Policy;
use tokio::sync::{RwLock, Semaphore};

use crate::table::{self, Table};

fn new_lock(_always_fair: Policy) -> RwLock<Table> {
    RwLock::default()
}

/// tokio has no upgradable read. This fetches with no lock held, so that readers carry on here
/// too, and then checks again; two requests may fetch the same key.
async fn fill(lock: &RwLock<Table>, key: u16) -> String {
    let value = table::fetch(key).await;
    let mut table = lock.write().await;
    table.get(key).unwrap_or_else(|| table.insert(key, value))
}

fn reload(lock: &RwLock<Table>) {
    lock.blocking_write().reload();
}

fn describe(_lock: &RwLock<Table>, limit: &Semaphore) -> String {
    let free = limit.available_permits();
    format!("table: tokio's lock has no snapshot\nlimit: {free} permits free\n")
}
