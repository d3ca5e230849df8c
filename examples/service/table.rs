//! The shared data. Each answer has two figures that differ if it was read during a write.

use std::collections::HashMap;

#[derive(Default)]
pub struct Table {
    entries: HashMap<u16, Entry>,
    /// The number of reloads. Every entry carries the same number.
    generation: u64,
    /// The sum of the entries' hits.
    hits: u64,
}

struct Entry {
    value: String,
    hits: u64,
    generation: u64,
}

fn value_of(key: u16) -> String {
    format!("{key:#06x}")
}

/// Gets the value of a missing entry. It yields, as a query to a database would.
pub async fn fetch(key: u16) -> String {
    tokio::task::yield_now().await;
    value_of(key)
}

impl Table {
    pub fn get(&self, key: u16) -> Option<String> {
        self.entries
            .get(&key)
            .map(|entry| entry.line(self.generation))
    }

    /// Adds an entry without hits. The caller has seen that there is none.
    pub fn insert(&mut self, key: u16, value: String) -> String {
        let entry = Entry {
            value,
            hits: 0,
            generation: self.generation,
        };
        let line = entry.line(self.generation);
        self.entries.insert(key, entry);
        line
    }

    pub fn hit(&mut self, key: u16) -> String {
        let generation = self.generation;
        let missing = || Entry {
            value: value_of(key),
            hits: 0,
            generation,
        };
        let entry = self.entries.entry(key).or_insert_with(missing);
        entry.hits += 1;
        self.hits += 1;
        entry.line(generation)
    }

    pub fn total(&self) -> String {
        let sum: u64 = self.entries.values().map(|entry| entry.hits).sum();
        format!("hits={} sum={sum} table={}\n", self.hits, self.generation)
    }

    /// Evicts the entries without hits, and loads the others afresh.
    pub fn reload(&mut self) {
        self.generation += 1;
        self.entries.retain(|_, entry| entry.hits > 0);
        for (&key, entry) in &mut self.entries {
            entry.value = value_of(key);
            entry.generation = self.generation;
        }
    }
}

impl Entry {
    fn line(&self, table: u64) -> String {
        let Self {
            value,
            hits,
            generation,
        } = self;
        format!("value={value} hits={hits} entry={generation} table={table}\n")
    }
}
