//! `Serialize` for snapshots and reports. Times are in seconds, and places are `file:line:column`.

use std::fmt::Display;

use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::snapshot::Snapshot;

/// Serializes each type as a struct with the given fields. serde's derive would show the private
/// ones instead, and bring a macro crate with it.
macro_rules! serialize_fields {
    ($($Type:ident($it:ident) { $($(#[$cfg:meta])? $field:ident: $value:expr,)+ })+) => {$(
        impl Serialize for $Type {
            fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                let ($it, fields) = (self, [$($(#[$cfg])? stringify!($field)),+]);
                let mut out = to.serialize_struct(stringify!($Type), fields.len())?;
                $($(#[$cfg])? out.serialize_field(stringify!($field), &$value)?;)+
                out.end()
            }
        }
    )+};
}

struct Text<T>(T);

impl<T: Display> Serialize for Text<T> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(&self.0)
    }
}

serialize_fields! {
    Snapshot(it) {
        kind: it.kind.name(),
        policy: Text(it.policy()),
        holders: it.holders(),
        is_exclusive: it.is_exclusive(),
        waiting_readers: it.waiting_readers(),
        waiting_writers: it.waiting_writers(),
        #[cfg(feature = "diagnostics")]
        totals: it.totals(),
        #[cfg(feature = "diagnostics")]
        records: it.records(),
    }
}

#[cfg(feature = "diagnostics")]
mod reports {
    use std::time::Duration;

    use serde::ser::{Serialize, SerializeStruct, SerializeStructVariant, Serializer};

    use super::Text;
    use crate::diagnostics::{
        Access, Actor, ClassTotals, Contention, Deadlock, Hazard, Histogram, Label, Record, Report,
        Totals,
    };

    serialize_fields! {
        Label(it) {
            id: it.id(),
            kind: it.origin.kind.name(),
            name: it.name(),
            location: Text(it.location()),
        }
        Actor(it) {
            task: it.task_number(),
            thread: it.thread().map(|id| format!("{id:?}")).as_deref(),
            name: it.name(),
        }
        Record(it) {
            lock: it.lock(),
            lock_label: it.lock_label(),
            status: Text(format_args!("{:?}", it.status())),
            access: access(it.access()),
            permits: it.permits(),
            location: Text(it.location()),
            actor: it.actor(),
            span: it.span_name(),
            age_seconds: it.age().as_secs_f64(),
        }
        Totals(it) {
            lock: it.lock(),
            lock_label: it.lock_label(),
            acquisitions: it.acquisitions(),
            contended: it.contended(),
            total_wait_seconds: it.total_wait().as_secs_f64(),
            longest_wait_seconds: it.longest_wait().as_secs_f64(),
            total_hold_seconds: it.total_hold().as_secs_f64(),
            longest_hold_seconds: it.longest_hold().as_secs_f64(),
        }
        ClassTotals(it) {
            class: it.class(),
            kind: it.kind(),
            is_exclusive: it.is_exclusive(),
            acquisitions: it.acquisitions(),
            contended: it.contended(),
            waiters: it.waiters(),
            waits: it.waits(),
            holds: it.holds(),
        }
        Histogram(it) {
            count: it.count(),
            sum_seconds: it.sum().as_secs_f64(),
            buckets: Vec::from_iter(it.buckets().map(bucket)).as_slice(),
        }
        Contention(it) {
            lock_name: it.lock_name(),
            lock_location: Text(it.lock_location()),
            location: Text(it.location()),
            wait_caused_seconds: it.wait_caused().as_secs_f64(),
            holds: it.holds(),
        }
        Deadlock(it) {
            records: it.records(),
        }
        Hazard(it) {
            kind: Text(format_args!("{:?}", it.kind())),
            records: it.records(),
        }
    }

    /// The number of permits has a field of its own.
    fn access(access: Access) -> Text<String> {
        Text(match access {
            Access::Permits(_) => "Permits".into(),
            other => format!("{other:?}"),
        })
    }

    /// The last bucket has no bound.
    fn bucket((bound, count): (Duration, u64)) -> (Option<f64>, u64) {
        (
            (bound != Duration::MAX).then_some(bound.as_secs_f64()),
            count,
        )
    }

    impl Serialize for Report {
        fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
            match self {
                Self::Overdue { record, holder } => {
                    let mut out = to.serialize_struct_variant("Report", 0, "Overdue", 2)?;
                    out.serialize_field("record", record)?;
                    out.serialize_field("holder", holder)?;
                    out.end()
                }
                Self::Deadlock(it) => to.serialize_newtype_variant("Report", 1, "Deadlock", it),
            }
        }
    }
}
