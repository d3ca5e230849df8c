//! An HTTP service whose handlers share a table with a plain thread that reloads it.
//!
//! ```sh
//! cargo run --release --example service -- --policy phase-fair
//! curl 127.0.0.1:3000/entries/7            # read; a missing entry is filled
//! curl -X POST 127.0.0.1:3000/entries/7    # write: add a hit
//! curl 127.0.0.1:3000/total                # read the whole table
//! curl 127.0.0.1:3000/debug/lock           # who holds and who waits
//! ```
//!
//! The handlers are in `service/app.rs`. That file is compiled twice, on herdless's locks and on
//! tokio's; `service/on_herdless.rs` and `service/on_tokio.rs` hold all that differs.

#![allow(clippy::duplicate_mod, reason = "one service on two kinds of lock")]

mod common;
#[path = "service/on_herdless.rs"]
mod on_herdless;
#[path = "service/on_tokio.rs"]
mod on_tokio;
#[path = "service/table.rs"]
mod table;
#[cfg(test)]
#[path = "service/tests/mod.rs"]
mod tests;

use std::io;
use std::net::Ipv4Addr;
use std::process::ExitCode;

use axum::Router;
use clap::{Parser, ValueEnum, value_parser};
use herdless::Policy;
use tokio::net::TcpListener;

/// Serves a shared table on 127.0.0.1.
///
/// Routes: GET and POST /entries/KEY (0 to 65535), GET /total, GET /debug/lock.
#[derive(Parser)]
#[command(name = "service")]
struct Args {
    /// The port; 0 takes a free one
    #[arg(long, default_value_t = 3000)]
    port: u16,
    /// Whose RwLock and Semaphore to use
    #[arg(long, value_enum, default_value_t = Locks::Herdless)]
    locks: Locks,
    /// The policy of the table's lock; tokio's is always fair
    #[arg(long, default_value_t, value_parser = common::policy_parser())]
    policy: Policy,
    /// Requests that may use the table at once
    #[arg(long, default_value_t = 256, value_parser = value_parser!(u16).range(1..))]
    concurrency: u16,
    /// How long a request may wait before it gets 503
    #[arg(long, default_value_t = 250, value_parser = value_parser!(u32).range(1..))]
    deadline_ms: u32,
    /// The pause between reloads of the table
    #[arg(long, default_value_t = 500, value_parser = value_parser!(u32).range(1..))]
    reload_ms: u32,
}

#[derive(Clone, Copy, ValueEnum)]
enum Locks {
    Herdless,
    Tokio,
}

fn routes(args: &Args) -> io::Result<Router> {
    match (args.locks, args.policy) {
        (Locks::Herdless, _) => Ok(on_herdless::app::App::start(args).routes()),
        (Locks::Tokio, Policy::Fair) => Ok(on_tokio::app::App::start(args).routes()),
        (Locks::Tokio, policy) => Err(io::Error::other(format!(
            "tokio's lock is always fair: --policy {policy} needs --locks herdless"
        ))),
    }
}

async fn bind(port: u16) -> io::Result<TcpListener> {
    TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .await
        .map_err(|error| {
            io::Error::other(format!(
                "cannot listen on port {port}: {error}; try another --port"
            ))
        })
}

async fn serve(args: &Args) -> io::Result<()> {
    let routes = routes(args)?;
    let listener = bind(args.port).await?;
    println!("listening on http://{}", listener.local_addr()?);
    axum::serve(listener, routes).await
}

#[tokio::main]
async fn main() -> ExitCode {
    if let Err(error) = serve(&Args::parse()).await {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
