//! A cache that computes each missing entry once, with an upgradable read.
//!
//! With a plain read and then a write, every task that misses would compute the entry. With a write
//! guard held while it is computed, the readers of other entries would have to wait.

use std::collections::HashMap;
use std::time::Duration;

use futures::future::join_all;
use herdless::{RwLock, RwLockUpgradableReadGuard};

type Cache = RwLock<HashMap<u64, u64>>;

async fn slow_square(key: u64) -> u64 {
    println!("computing the square of {key}");
    tokio::time::sleep(Duration::from_millis(10)).await;
    key * key
}

async fn square(cache: &Cache, key: u64) -> u64 {
    if let Some(&value) = cache.read().await.get(&key) {
        return value;
    }
    // One task at a time holds an upgradable guard, beside any number of readers.
    let entries = cache.upgradable_read().await;
    if let Some(&value) = entries.get(&key) {
        return value;
    }
    let value = slow_square(key).await;
    // No writer can get in during the upgrade, so the entry is still missing.
    let mut entries = RwLockUpgradableReadGuard::upgrade(entries).await;
    assert_eq!(entries.insert(key, value), None);
    value
}

#[tokio::main]
async fn main() {
    let cache = Cache::default();
    let keys = [3, 4, 3, 3, 4, 3];
    let squares = join_all(keys.map(|key| square(&cache, key))).await;
    println!("the squares of {keys:?} are {squares:?}");
    assert_eq!(squares, [9, 16, 9, 9, 16, 9]);
}
