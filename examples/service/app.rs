//! The routes, the table's handlers and the reloading thread.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

use axum::Router;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::get;

use crate::Args;
use crate::sessions::{self, Sessions};
use crate::table::Table;

type Answer = Result<String, (StatusCode, &'static str)>;

/// A table behind an `RwLock`, a `Semaphore` that limits the requests to it, and sessions behind a
/// `Mutex`.
pub trait Locks: Send + Sync + 'static {
    fn new(args: &Args) -> Self;
    fn permit(&self) -> impl Future<Output = impl Send> + Send;
    fn read(&self) -> impl Future<Output = impl Deref<Target = Table>> + Send;
    fn write(&self) -> impl Future<Output = impl DerefMut<Target = Table>> + Send;
    /// Fetches and inserts an entry that a reader found missing.
    fn fill(&self, key: u16) -> impl Future<Output = String> + Send;
    /// Reloads the table, from a thread outside the runtime.
    fn reload(&self);
    fn sessions(&self) -> impl Future<Output = impl DerefMut<Target = Sessions> + Send> + Send;
    fn describe(&self) -> String;
}

pub struct App<L> {
    pub locks: L,
    deadline: Duration,
    pub save_time: Duration,
    pub token_rounds: u32,
}

impl<L: Locks> App<L> {
    /// Makes the shared state, and starts a thread that reloads it for as long as it lives.
    pub fn start(args: &Args) -> Arc<Self> {
        let app = Arc::new(Self {
            locks: L::new(args),
            deadline: Duration::from_millis(args.deadline_ms.into()),
            save_time: Duration::from_millis(args.save_ms.into()),
            token_rounds: args.token_rounds,
        });
        let (weak, pause) = (
            Arc::downgrade(&app),
            Duration::from_millis(args.reload_ms.into()),
        );
        thread::spawn(move || keep_reloading(&weak, pause));
        app
    }

    pub fn routes(self: Arc<Self>) -> Router {
        Router::new()
            .route("/entries/{key}", get(look_up).post(hit))
            .route("/total", get(total))
            .route("/sessions/{id}", get(sessions::visit))
            .route("/sessions", get(sessions::count).post(sessions::save))
            .route("/debug/lock", get(debug))
            .with_state(self)
    }

    /// Runs `work` under the concurrency limit and the deadline.
    ///
    /// The deadline, or a client that hangs up, drops the future wherever it waits, which gives up
    /// its place in the queue. No handler awaits in the middle of a change, so 503 means that
    /// nothing changed.
    async fn admit(&self, work: impl Future<Output = String>) -> Answer {
        let limited = async {
            let _permit = self.locks.permit().await;
            work.await
        };
        tokio::time::timeout(self.deadline, limited)
            .await
            .map_err(|_| (StatusCode::SERVICE_UNAVAILABLE, "the table is busy\n"))
    }
}

fn keep_reloading(app: &Weak<App<impl Locks>>, pause: Duration) {
    loop {
        thread::sleep(pause);
        let Some(app) = app.upgrade() else { return };
        app.locks.reload();
    }
}

async fn look_up(State(app): State<Arc<App<impl Locks>>>, Path(key): Path<u16>) -> Answer {
    app.admit(async {
        // The read guard is gone before `fill`, whose write would wait for it for ever.
        let found = app.locks.read().await.get(key);
        match found {
            Some(line) => line,
            None => app.locks.fill(key).await,
        }
    })
    .await
}

async fn hit(State(app): State<Arc<App<impl Locks>>>, Path(key): Path<u16>) -> Answer {
    app.admit(async { app.locks.write().await.hit(key) }).await
}

async fn total(State(app): State<Arc<App<impl Locks>>>) -> Answer {
    app.admit(async { app.locks.read().await.total() }).await
}

/// Takes no permit and no lock, so it answers when nothing else does.
async fn debug(State(app): State<Arc<App<impl Locks>>>) -> String {
    app.locks.describe()
}
