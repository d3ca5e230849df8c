//! An HTTP service whose handlers share a table with a plain thread that reloads it.
//!
//! ```sh
//! cargo run --release --example service -- --policy phase-fair
//! curl 127.0.0.1:3000/entries/7            # read; a missing entry is filled
//! curl -X POST 127.0.0.1:3000/entries/7    # write: add a hit
//! curl 127.0.0.1:3000/total                # read the whole table
//! curl 127.0.0.1:3000/sessions/7           # lock a mutex briefly, then work
//! curl -X POST 127.0.0.1:3000/sessions     # hold that mutex for 20 ms
//! curl 127.0.0.1:3000/debug/lock           # who holds and who waits
//! ```
//!
//! The handlers are in `app.rs` and `sessions.rs`. `on_herdless.rs` and `on_tokio.rs` put them on
//! each crate's locks, and `scripts/service-stall.sh` compares the two under load.

mod app;
mod on_herdless;
mod on_tokio;
mod sessions;
mod table;
#[cfg(test)]
mod tests;

use std::io;
use std::net::Ipv4Addr;
use std::process::ExitCode;

use axum::Router;
use clap::{Parser, ValueEnum, value_parser};
use herdless::Policy;
use tokio::net::TcpListener;

use app::App;
use on_herdless::OnHerdless;
use on_tokio::OnTokio;

/// Serves a shared table on 127.0.0.1.
///
/// Routes: GET and POST /entries/KEY (0 to 65535), GET /total, GET /sessions/ID (0 to 65535), GET
/// and POST /sessions, GET /debug/lock.
#[derive(Parser)]
#[command(name = "service")]
struct Args {
    /// The port; 0 takes a free one
    #[arg(long, default_value_t = 3000)]
    port: u16,
    /// Whose locks to use
    #[arg(long, value_enum, default_value_t = Library::Herdless)]
    locks: Library,
    /// The policy of the table's lock: fair, writer-preferring, reader-preferring, phase-fair or
    /// barging. tokio's is always fair
    #[arg(long, default_value_t)]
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
    /// How long POST /sessions holds the sessions' lock
    #[arg(long, default_value_t = 20)]
    save_ms: u32,
    /// Rounds of hashing that GET /sessions/ID does after it has released that lock
    #[arg(long, default_value_t = 20_000)]
    token_rounds: u32,
}

#[derive(Clone, Copy, ValueEnum)]
enum Library {
    Herdless,
    Tokio,
}

fn routes(args: &Args) -> io::Result<Router> {
    match (args.locks, args.policy) {
        (Library::Herdless, _) => Ok(App::<OnHerdless>::start(args).routes()),
        (Library::Tokio, Policy::Fair) => Ok(App::<OnTokio>::start(args).routes()),
        (Library::Tokio, policy) => Err(io::Error::other(format!(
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
