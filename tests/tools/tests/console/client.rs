//! The real server of `console-subscriber`, and what its real client has heard from it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{io, thread};

use console_api::field::{Name, Value};
use console_api::instrument::instrument_client::InstrumentClient;
use console_api::instrument::{InstrumentRequest, Update};
use console_api::{async_ops, resources};
use console_subscriber::Server;
use futures::StreamExt;
use hyper_util::rt::TokioIo;
use tonic::transport::Endpoint;
use tracing::subscriber::NoSubscriber;

/// Everything is by the id of its span.
#[derive(Debug, Default)]
pub struct Heard {
    task_names: HashMap<u64, String>,
    resources: HashMap<u64, resources::Resource>,
    resource_stats: HashMap<u64, resources::Stats>,
    ops: HashMap<u64, async_ops::AsyncOp>,
    op_stats: HashMap<u64, async_ops::Stats>,
}

/// One row of the console's list of resources.
#[derive(Debug, Default, PartialEq)]
pub struct Row {
    pub concrete_type: String,
    pub is_dropped: bool,
    pub attributes: HashMap<String, String>,
    /// The method and the task's name of each wait that is going on, sorted.
    pub waits: Vec<(String, String)>,
    pub waits_ever: usize,
}

fn name_and_text(field: &console_api::Field) -> Option<(String, String)> {
    let text = match field.value.as_ref()? {
        Value::StrVal(text) | Value::DebugVal(text) => text.clone(),
        other => other.to_string(),
    };
    match field.name.as_ref()? {
        Name::StrName(name) => Some((name.clone(), text)),
        Name::NameIdx(_) => None,
    }
}

impl Heard {
    fn add(&mut self, update: Update) {
        for task in update.task_update.unwrap().new_tasks {
            let mut fields = task.fields.iter().filter_map(name_and_text);
            let name = fields.find(|(name, _)| name == "task.name").unwrap().1;
            self.task_names.insert(task.id.unwrap().id, name);
        }
        let (resources, ops) = (
            update.resource_update.unwrap(),
            update.async_op_update.unwrap(),
        );
        let new = resources.new_resources.into_iter();
        self.resources.extend(new.map(|it| (it.id.unwrap().id, it)));
        self.resource_stats.extend(resources.stats_update);
        let new = ops.new_async_ops.into_iter();
        self.ops.extend(new.map(|it| (it.id.unwrap().id, it)));
        self.op_stats.extend(ops.stats_update);
    }

    /// The resource that was made on this line of `file`.
    pub fn row(&self, file: &str, line: u32) -> Option<Row> {
        let (id, resource) = self.resources.iter().find(|(_, it)| {
            (it.location.as_ref()).is_some_and(|at| at.file() == file && at.line() == line)
        })?;
        let stats = self.resource_stats.get(id)?;
        let ops = || (self.ops.iter()).filter(|(_, op)| op.resource_id.unwrap().id == *id);
        let mut waits = Vec::from_iter(ops().filter_map(|(id, op)| {
            let stats = self.op_stats.get(id).filter(|it| it.dropped_at.is_none())?;
            Some((
                op.source.clone(),
                self.task_names.get(&stats.task_id?.id)?.clone(),
            ))
        }));
        waits.sort();
        Some(Row {
            concrete_type: resource.concrete_type.clone(),
            is_dropped: stats.dropped_at.is_some(),
            attributes: (stats.attributes.iter())
                .filter_map(|it| name_and_text(it.field.as_ref()?))
                .collect(),
            waits,
            waits_ever: ops().count(),
        })
    }
}

/// Runs the server and a client on a thread of their own, joined by a pipe in memory.
pub fn listen(server: Server) -> Arc<Mutex<Heard>> {
    let heard = Arc::<Mutex<Heard>>::default();
    let shared = heard.clone();
    let run = async move {
        let (parts, (near, far)) = (server.into_parts(), tokio::io::duplex(1 << 16));
        tokio::spawn(parts.aggregator.run());
        let incoming = futures::stream::iter([io::Result::Ok(far)]);
        let service = tonic::transport::Server::builder().add_service(parts.instrument_server);
        tokio::spawn(service.serve_with_incoming(incoming.chain(futures::stream::pending())));

        let mut near = Some(TokioIo::new(near));
        let pipe = tower::service_fn(move |_| {
            std::future::ready(near.take().ok_or(io::Error::other("connected twice")))
        });
        let endpoint = Endpoint::from_static("http://in-memory").timeout(Duration::from_secs(60));
        let mut client =
            InstrumentClient::new(endpoint.connect_with_connector(pipe).await.unwrap());
        let mut updates = client.watch_updates(InstrumentRequest {}).await.unwrap();
        while let Some(update) = updates.get_mut().message().await.unwrap() {
            shared.lock().unwrap().add(update);
        }
    };
    thread::spawn(|| {
        let _untraced = tracing::subscriber::set_default(NoSubscriber::new());
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        runtime.enable_time().build().unwrap().block_on(run);
    });
    heard
}
