//! A bounded pool: a semaphore counts the idle connections, and callers wait for one in order.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use herdless::{Semaphore, SemaphorePermit};
use tokio::task::JoinSet;

struct Pool {
    /// The standard mutex will do, since nobody holds it across an await.
    idle: Mutex<Vec<&'static str>>,
    available: Semaphore,
}

/// A connection on loan. Dropping it returns the connection, and then the permit.
struct Loan<'a> {
    connection: &'static str,
    pool: &'a Pool,
    _permit: SemaphorePermit<'a>,
}

impl Pool {
    /// Cancel safe: a caller that gives up leaves the queue, and takes nothing with it.
    async fn get(&self) -> Loan<'_> {
        let permit = self.available.acquire().await.expect("nobody closes it");
        let connection = self.idle.lock().unwrap().pop();
        Loan {
            connection: connection.expect("each permit stands for an idle connection"),
            pool: self,
            _permit: permit,
        }
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        self.pool.idle.lock().unwrap().push(self.connection);
    }
}

#[tokio::main]
async fn main() {
    let idle = Mutex::new(vec!["connection A", "connection B"]);
    let available = Semaphore::new(2);
    let pool = Arc::new(Pool { idle, available });
    let mut requests = JoinSet::new();
    for request in 0..6 {
        let pool = pool.clone();
        requests.spawn(async move {
            let loan = pool.get().await;
            println!("request {request} uses {}", loan.connection);
            tokio::time::sleep(Duration::from_millis(10)).await;
        });
    }
    requests.join_all().await;
    assert_eq!(pool.idle.lock().unwrap().len(), 2);
}
