//! `PollSemaphore` beside tokio-util's.

use std::sync::Arc;
use std::task::{Context, Poll};

use futures::StreamExt;

use crate::support::Log;

/// Polls `$handle` for `$permits` with the waker numbered `$id`.
macro_rules! poll {
    ($log:ident, $id:expr, $handle:ident, $permits:expr) => {
        $handle.poll_acquire_many(&mut Context::from_waker(&$log.waker($id)), $permits)
    };
}

#[test]
fn the_accessors_reach_the_shared_semaphore() {
    same_as_tokio!({
        fn is_a_plain_value<T: Send + Sync + Unpin + 'static>(_: &T) {}

        let semaphore = Arc::new(Semaphore::new(2));
        let handle = PollSemaphore::new(semaphore.clone());
        is_a_plain_value(&handle);
        handle.clone().add_permits(3);
        see!(
            handle,
            handle.available_permits(),
            handle.as_ref().available_permits()
        );
        see!(Arc::ptr_eq(&handle.clone_inner(), &semaphore));
        handle.close();
        see!(
            semaphore.is_closed(),
            Arc::ptr_eq(&handle.into_inner(), &semaphore)
        );
    });
}

#[test]
fn a_pending_request_keeps_its_place_and_wakes_the_latest_waker() {
    same_as_tokio!({
        let log = Log::default();
        let mut first = PollSemaphore::new(Arc::new(Semaphore::new(0)));
        // The later rounds reuse the handles' memory.
        for _ in 0..3 {
            see!(poll!(log, 1, first, 1));
            let mut second = first.clone();
            see!(poll!(log, 2, second, 1), poll!(log, 3, first, 1));
            first.add_permits(1);
            log.assert_woke([3]);
            see!(poll!(log, 2, second, 1));
            let permit = poll!(log, 3, first, 1);
            see!(permit);
            drop(permit);
            log.assert_woke([2]);
            see!(poll!(log, 2, second, 1).map(|permit| permit.unwrap().forget()));
        }
    });
}

#[test]
fn another_number_of_permits_replaces_the_pending_request() {
    same_as_tokio!({
        let log = Log::default();
        let mut handle = PollSemaphore::new(Arc::new(Semaphore::new(2)));
        see!(poll!(log, 1, handle, 3), handle.available_permits());
        see!(poll!(log, 1, handle, 1), handle.available_permits());
        see!(poll!(log, 1, handle, 0), poll!(log, 1, handle, 3));

        // The new request goes behind one that came in between, even if the old one was granted.
        let mut other = handle.clone();
        see!(poll!(log, 2, other, 3));
        handle.add_permits(1);
        see!(log.take(), poll!(log, 1, handle, 2), log.take());
        see!(
            poll!(log, 2, other, 3),
            log.take(),
            poll!(log, 1, handle, 2)
        );
    });
}

#[test]
fn dropping_or_unwrapping_a_handle_cancels_its_request() {
    same_as_tokio!({
        let log = Log::default();
        let mut granted = PollSemaphore::new(Arc::new(Semaphore::new(0)));
        let mut waiting = granted.clone();
        see!(poll!(log, 1, granted, 1), poll!(log, 2, waiting, 2));
        granted.add_permits(1);
        drop(granted);
        let semaphore = waiting.into_inner();
        see!(
            log.take(),
            semaphore.available_permits(),
            Arc::strong_count(&semaphore)
        );
    });
}

#[test]
fn the_stream_ends_for_good_when_the_semaphore_is_closed() {
    same_as_tokio!({
        let log = Log::default();
        let waker = log.waker(1);
        let mut cx = Context::from_waker(&waker);
        let mut stream = PollSemaphore::new(Arc::new(Semaphore::new(1)));
        let permit = stream.poll_next_unpin(&mut cx);
        see!(permit, stream.poll_next_unpin(&mut cx));
        stream.close();
        log.assert_woke([1]);
        drop(permit);
        for mut stream in [stream.clone(), stream] {
            for _ in 0..2 {
                assert!(matches!(stream.poll_next_unpin(&mut cx), Poll::Ready(None)));
            }
        }
    });
}
