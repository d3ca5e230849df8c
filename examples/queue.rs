//! A bounded queue from a mutex and two condition variables. A thread fills it and a task drains it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::thread;

use herdless::{Condvar, Mutex};

const CAPACITY: usize = 2;

#[derive(Default)]
struct Queue {
    items: Mutex<VecDeque<u32>>,
    not_empty: Condvar,
    not_full: Condvar,
}

impl Queue {
    fn push_blocking(&self, item: u32) {
        let mut items = self.items.lock_blocking();
        // A wait releases the mutex and takes it again, so the condition must be checked anew.
        while items.len() == CAPACITY {
            items = self.not_full.wait_blocking(items);
        }
        items.push_back(item);
        self.not_empty.notify_one();
    }

    async fn pop(&self) -> u32 {
        let mut items = self.items.lock().await;
        loop {
            if let Some(item) = items.pop_front() {
                self.not_full.notify_one();
                return item;
            }
            items = self.not_empty.wait(items).await;
        }
    }
}

#[tokio::main]
async fn main() {
    let queue = Arc::new(Queue::default());
    let producer = queue.clone();
    thread::spawn(move || (0..6).for_each(|item| producer.push_blocking(item)));
    for expected in 0..6 {
        let item = queue.pop().await;
        println!("got {item}");
        assert_eq!(item, expected);
    }
}
