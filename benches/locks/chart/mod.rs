//! The manual's charts. Each has a white background of its own, so a dark page can show it too.

pub mod service;
pub mod stall;
