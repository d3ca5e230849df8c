//! Tables, as Markdown on standard output and as CSV files.

use std::fs;
use std::path::PathBuf;

pub struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(header: impl IntoIterator<Item = impl ToString>) -> Self {
        Self {
            header: header.into_iter().map(|name| name.to_string()).collect(),
            rows: Vec::new(),
        }
    }

    /// Adds columns on the right.
    pub fn and(mut self, header: impl IntoIterator<Item = impl ToString>) -> Self {
        self.header.extend(Self::new(header).header);
        self
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = String>) {
        let row = Vec::from_iter(row);
        assert_eq!(row.len(), self.header.len(), "a row has one field a column");
        self.rows.push(row);
    }

    fn lines(&self) -> impl Iterator<Item = &Vec<String>> {
        [&self.header].into_iter().chain(&self.rows)
    }

    fn markdown(&self) -> String {
        let width = |column: usize| self.lines().map(|line| line[column].chars().count()).max();
        let widths: Vec<usize> = (0..self.header.len()).filter_map(width).collect();
        let rule: Vec<String> = widths.iter().map(|&width| "-".repeat(width)).collect();
        let render = |line: &Vec<String>| {
            let fields = line
                .iter()
                .zip(&widths)
                .map(|(field, &width)| format!("{field:width$}"));
            format!("| {} |\n", Vec::from_iter(fields).join(" | "))
        };
        [&self.header, &rule]
            .into_iter()
            .chain(&self.rows)
            .map(render)
            .collect()
    }

    pub fn csv(&self) -> String {
        let quote = |field: &String| match field.as_str() {
            ABSENT => String::new(),
            field if field.contains([',', '"']) => format!("\"{}\"", field.replace('"', "\"\"")),
            field => field.to_owned(),
        };
        self.lines()
            .map(|line| Vec::from_iter(line.iter().map(quote)).join(",") + "\n")
            .collect()
    }
}

/// Where results go.
pub struct Report {
    pub directory: Option<PathBuf>,
}

impl Report {
    /// Prints a table under its title and note, and saves it as `<name>.csv`.
    pub fn table(&self, name: &str, title: &str, note: &str, table: &Table) {
        if !table.rows.is_empty() {
            println!("## {title}\n\n{note}\n\n{}", table.markdown());
            self.save(&format!("{name}.csv"), || table.csv());
        }
    }

    /// Writes a file, if there is a directory to write to.
    pub fn save(&self, file: &str, contents: impl FnOnce() -> String) {
        if let Some(path) = self
            .directory
            .as_ref()
            .map(|directory| directory.join(file))
        {
            fs::write(&path, contents())
                .unwrap_or_else(|error| panic!("cannot write {}: {error}", path.display()));
        }
    }
}

/// Stands for a figure that was not measured.
pub const ABSENT: &str = "-";

/// Three significant digits, or all the digits before the point.
pub fn number(value: Option<f64>) -> String {
    match value {
        None => ABSENT.into(),
        Some(0.0) => "0".into(),
        Some(value) => {
            let decimals = (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize;
            format!("{value:.decimals$}")
        }
    }
}

pub fn ratio(over: Option<f64>, under: Option<f64>) -> Option<f64> {
    Some(over? / under?)
}

pub fn verdict(met: Option<bool>) -> String {
    met.map_or(ABSENT, |met| if met { "met" } else { "MISSED" })
        .into()
}
