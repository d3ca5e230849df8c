//! Routes on which the lock matters. A visit holds it briefly and works after the release, and a
//! save holds it for milliseconds, so that visits queue up behind it.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use axum::extract::{Path, State};

use crate::app::{App, Locks};

/// Each session's visits.
pub type Sessions = HashMap<u16, u64>;

/// A hash that is slow on purpose, as a signature is. It is not a secure one.
pub fn token(id: u16, visits: u64, rounds: u32) -> u64 {
    (0..rounds).fold(0, |previous, _| {
        let mut hasher = DefaultHasher::new();
        (previous, id, visits).hash(&mut hasher);
        hasher.finish()
    })
}

pub async fn visit(State(app): State<Arc<App<impl Locks>>>, Path(id): Path<u16>) -> String {
    let visits = {
        let mut sessions = app.locks.sessions().await;
        let visits = sessions.entry(id).or_default();
        *visits += 1;
        *visits
    };
    let token = token(id, visits, app.token_rounds);
    format!("visits={visits} token={token}\n")
}

pub async fn count(State(app): State<Arc<App<impl Locks>>>) -> String {
    summary(&*app.locks.sessions().await)
}

/// Keeps the lock while it waits, as it would for a disk.
pub async fn save(State(app): State<Arc<App<impl Locks>>>) -> String {
    let sessions = app.locks.sessions().await;
    tokio::time::sleep(app.save_time).await;
    summary(&sessions)
}

fn summary(sessions: &Sessions) -> String {
    let visits: u64 = sessions.values().sum();
    format!("sessions={} visits={visits}\n", sessions.len())
}
