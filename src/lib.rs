//! Locks that tasks and threads share.
