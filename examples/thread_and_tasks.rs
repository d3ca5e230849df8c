//! A plain thread and async tasks share one lock, and wait in one queue.
//!
//! Whatever a task awaits, a thread can wait for: with a `_blocking` method, or by calling `wait` or
//! `wait_timeout` on the same future.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use herdless::Mutex;

type Log = Mutex<Vec<String>>;

async fn write_lines(log: Arc<Log>, task: usize) {
    for line in 0..3 {
        log.lock().await.push(format!("task {task}, line {line}"));
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
}

/// Stands for code that blocks, such as a writer of files. It needs no runtime.
fn print_lines(log: &Log, mut lines_left: usize) {
    while lines_left > 0 {
        thread::sleep(Duration::from_millis(5));
        let Some(mut lines) = log.lock().wait_timeout(Duration::from_secs(1)) else {
            println!("the log is busy");
            continue;
        };
        lines_left -= lines.len();
        println!("{:?}", std::mem::take(&mut *lines));
    }
}

fn main() -> std::io::Result<()> {
    let log = Arc::new(Log::default());
    let runtime = tokio::runtime::Runtime::new()?;
    for task in 0..2 {
        runtime.spawn(write_lines(log.clone(), task));
    }
    print_lines(&log, 6);
    assert!(log.lock_blocking().is_empty());
    Ok(())
}
