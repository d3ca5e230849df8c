//! Tables, as Markdown and as CSV.

use std::fs::{self, File};
use std::io::{self, Write};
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
    /// The output directory, and the copy of standard output in it.
    files: Option<(PathBuf, File)>,
}

impl Report {
    pub fn new(directory: Option<PathBuf>) -> io::Result<Self> {
        let open = |directory: PathBuf| {
            fs::create_dir_all(&directory)?;
            File::create(directory.join("results.md")).map(|markdown| (directory, markdown))
        };
        Ok(Self {
            files: directory.map(open).transpose()?,
        })
    }

    /// Prints Markdown, and adds it to `results.md`.
    pub fn print(&self, text: &str) {
        println!("{text}");
        if let Some((_, markdown)) = &self.files {
            writeln!(&*markdown, "{text}").expect("results.md can be written");
        }
    }

    /// Prints a table under its title and note, and saves it as `<name>.csv`.
    pub fn table(&self, name: &str, title: &str, note: &str, table: &Table) {
        if !table.rows.is_empty() {
            self.print(&format!("## {title}\n\n{note}\n\n{}", table.markdown()));
            self.save(&format!("{name}.csv"), || table.csv());
        }
    }

    /// Writes a file, if there is a directory to write to.
    pub fn save(&self, file: &str, contents: impl FnOnce() -> String) {
        if let Some((directory, _)) = &self.files {
            let path = directory.join(file);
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
