//! Markdown tables, in two forms: with row names and targets for the terminal, and without them
//! for the manual.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;

/// One field of a table.
pub struct Field {
    terminal: String,
    manual: String,
}

impl<T: ToString> From<T> for Field {
    fn from(text: T) -> Self {
        let manual = text.to_string();
        let terminal = manual.replace('`', "");
        Self { terminal, manual }
    }
}

impl Field {
    /// Replaces the text in the terminal.
    pub fn named(mut self, name: &str) -> Self {
        self.terminal = name.replace('`', "");
        self
    }

    /// Adds a target in the terminal, and says if the value misses it.
    pub fn aiming(mut self, value: Option<f64>, target: Option<Target>) -> Self {
        let (sign, limit, met) = match value.zip(target) {
            Some((value, Target::AtLeast(limit))) => ('≥', limit, value >= limit),
            Some((value, Target::AtMost(limit))) => ('≤', limit, value <= limit),
            None => return self,
        };
        self.terminal += &format!(" ({sign} {limit}){}", if met { "" } else { " MISS" });
        self
    }
}

pub enum Target {
    AtLeast(f64),
    AtMost(f64),
}

/// About three significant digits, or nothing if the value was not measured.
pub fn number(value: Option<f64>) -> String {
    match value {
        None => String::new(),
        Some(value @ 100.0..) => format!("{value:.0}"),
        Some(value @ 10.0..) => format!("{value:.1}"),
        Some(value @ 1.0..) => format!("{value:.2}"),
        Some(value) => format!("{value:.3}"),
    }
}

/// A ratio, and the least that we aim for.
pub fn times(ratio: Option<f64>, target: Option<f64>) -> Field {
    let text = ratio.map_or(String::new(), |ratio| format!("{ratio:.2}×"));
    Field::from(text).aiming(ratio, target.map(Target::AtLeast))
}

/// A ratio of costs, and the most that we aim for.
pub fn times_at_most(ratio: Option<f64>, target: Option<f64>) -> Field {
    times(ratio, None).aiming(ratio, target.map(Target::AtMost))
}

pub fn divide(a: Option<f64>, b: Option<f64>) -> Option<f64> {
    Some(a? / b?)
}

/// The first line is the header.
pub struct Table(Vec<Vec<Field>>);

impl Table {
    pub fn new(header: impl IntoIterator<Item: Into<Field>>) -> Self {
        Self(vec![header.into_iter().map(Into::into).collect()])
    }

    pub fn push(&mut self, first: impl Into<Field>, rest: impl IntoIterator<Item: Into<Field>>) {
        let mut line = vec![first.into()];
        line.extend(rest.into_iter().map(Into::into));
        self.0.push(line);
    }

    fn markdown(&self, show: impl Fn(usize, &Field) -> String) -> String {
        // A column is left out if nothing in it was measured.
        let is_filled = |&i: &usize| self.0[1..].iter().any(|line| !line[i].manual.is_empty());
        let columns = Vec::from_iter((0..self.0[0].len()).filter(is_filled));
        let line = |fields: &Vec<Field>| {
            let texts = columns.iter().map(|&i| show(i, &fields[i]));
            format!("| {} |\n", Vec::from_iter(texts).join(" | "))
        };
        let mut lines = Vec::from_iter(self.0.iter().map(line));
        lines.insert(1, "|---".repeat(columns.len()) + "|\n");
        lines.concat()
    }

    fn for_terminal(&self) -> String {
        self.markdown(|column, field| {
            let widths = (self.0.iter()).map(|line| line[column].terminal.chars().count());
            format!("{:1$}", field.terminal, widths.max().unwrap_or(0))
        })
    }
}

pub struct Report {
    /// The directory for the manual's files, and the file of tables in it.
    out: Option<(PathBuf, File)>,
}

impl Report {
    pub fn new(directory: Option<PathBuf>) -> io::Result<Self> {
        let open = |directory: PathBuf| {
            fs::create_dir_all(&directory)?;
            File::create(directory.join("tables.md")).map(|tables| (directory, tables))
        };
        let out = directory.map(open).transpose()?;
        Ok(Self { out })
    }

    pub fn text(&self, text: &str) {
        self.write(&format!("{text}\n"), &format!("{text}\n"));
    }

    /// Prints nothing for a table that has only its header.
    pub fn table(&self, title: &str, note: &str, table: &Table) {
        if table.0.len() > 1 {
            self.text(&format!("## {title}\n\n{note}"));
            let manual = table.markdown(|_, field| field.manual.clone());
            self.write(&table.for_terminal(), &manual);
        }
    }

    pub fn save(&self, name: &str, contents: &str) {
        if let Some((directory, _)) = &self.out {
            fs::write(directory.join(name), contents).expect("the --out directory is writable");
        }
    }

    fn write(&self, terminal: &str, manual: &str) {
        println!("{terminal}");
        if let Some((_, tables)) = &self.out {
            writeln!(&*tables, "{manual}").expect("tables.md is writable");
        }
    }
}
