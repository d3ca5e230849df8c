//! Choosing a policy: a task reads a lock again while a writer waits for its first guard.
//!
//! Under tokio's order, which is the default, the second read waits for the writer, and the writer
//! for the first read: a deadlock. `ReaderPreferring` lets the second read in, at the price that a
//! stream of readers can starve a writer. The `timeline` example draws every policy's order.

use std::pin::pin;
use std::time::Duration;

use herdless::{Policy, RwLock};
use tokio::time::timeout;

async fn can_read_twice(policy: Policy) -> bool {
    let lock = RwLock::with_policy("settings", policy);
    let _first = lock.read().await;

    // A request joins the queue when it is first polled.
    let mut writer = pin!(lock.write());
    assert!(futures::poll!(&mut writer).is_pending());

    let second = timeout(Duration::from_millis(10), lock.read()).await;
    second.is_ok()
}

#[tokio::main]
async fn main() {
    for policy in [Policy::Fair, Policy::ReaderPreferring] {
        let entered = can_read_twice(policy).await;
        let outcome = if entered { "enters" } else { "times out" };
        println!("{policy}: the second read {outcome}");
        assert_eq!(entered, policy == Policy::ReaderPreferring);
    }
}
