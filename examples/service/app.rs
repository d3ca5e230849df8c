//! The handlers and the reloading thread, on whichever locks the parent module imports.

use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

use axum::Router;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::routing::get;

use super::{RwLock, Semaphore};
use crate::Args;
use crate::table::Table;

type Answer = Result<String, (StatusCode, &'static str)>;

pub struct App {
    pub table: RwLock<Table>,
    pub limit: Semaphore,
    deadline: Duration,
}

impl App {
    /// Makes the shared state, and starts a thread that reloads it for as long as it lives.
    pub fn start(args: &Args) -> Arc<Self> {
        let app = Arc::new(Self {
            table: super::new_lock(args.policy),
            limit: Semaphore::new(args.concurrency.into()),
            deadline: Duration::from_millis(args.deadline_ms.into()),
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
            let _permit = self
                .limit
                .acquire()
                .await
                .expect("nobody closes the semaphore");
            work.await
        };
        tokio::time::timeout(self.deadline, limited)
            .await
            .map_err(|_| (StatusCode::SERVICE_UNAVAILABLE, "the table is busy\n"))
    }
}

fn keep_reloading(app: &Weak<App>, pause: Duration) {
    loop {
        thread::sleep(pause);
        let Some(app) = app.upgrade() else { return };
        super::reload(&app.table);
    }
}

async fn look_up(State(app): State<Arc<App>>, Path(key): Path<u16>) -> Answer {
    app.admit(async {
        // The read guard is gone before `fill`, whose write would wait for it for ever.
        let found = app.table.read().await.get(key);
        match found {
            Some(line) => line,
            None => super::fill(&app.table, key).await,
        }
    })
    .await
}

async fn hit(State(app): State<Arc<App>>, Path(key): Path<u16>) -> Answer {
    app.admit(async { app.table.write().await.hit(key) }).await
}

async fn total(State(app): State<Arc<App>>) -> Answer {
    app.admit(async { app.table.read().await.total() }).await
}

/// Takes no permit and no lock, so it answers when nothing else does.
async fn debug(State(app): State<Arc<App>>) -> String {
    super::describe(&app.table, &app.limit)
}
