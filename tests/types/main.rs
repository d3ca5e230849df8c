//! Unsound uses of guards and closures do not compile.
//!
//! Each file in `cases` is a program, which must have errors on exactly the lines that it marks:
//! `//~ E0277` for an error with that code, and `//~ lifetime` for a lifetime that is too short,
//! which mostly has none. `//~ strict lifetime` is an error only with `--cfg herdless_strict_map`.
//! A program without errors must also run.

#![cfg(not(miri))]

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// A case's name, a line, and the kind of error there.
type Error = (String, u64, String);

#[test]
fn unsound_uses_of_guards_and_closures_do_not_compile() {
    check(false);
}

#[test]
fn strict_map_also_rejects_a_map_to_a_local() {
    check(true);
}

fn check(strict: bool) {
    let cases = fs::read_dir(Path::new(ROOT).join("tests/types/cases")).unwrap();
    let cases = Vec::from_iter(cases.map(|entry| entry.unwrap().path()));
    let expected = BTreeSet::from_iter(cases.iter().flat_map(|case| marked(case, strict)));
    assert!(!expected.is_empty(), "no case marks an error");

    let (messages, log) = build(&cases, strict);
    let found = BTreeSet::from_iter(messages.iter().filter_map(error));
    let missing = Vec::from_iter(expected.difference(&found));
    let unexpected = Vec::from_iter(found.difference(&expected));
    assert!(
        found == expected,
        "missing: {missing:#?}\nunexpected: {unexpected:#?}\n{log}"
    );

    let programs = messages.iter().filter_map(|m| m["executable"].as_str());
    let ran = programs.filter(|program| Command::new(program).status().unwrap().success());
    let rejected = BTreeSet::from_iter(expected.iter().map(|(case, ..)| case));
    assert_eq!(ran.count(), cases.len() - rejected.len(), "{log}");
}

fn name(case: &Path) -> String {
    case.file_stem().unwrap().to_str().unwrap().into()
}

/// The errors that `case` marks.
fn marked(case: &Path, strict: bool) -> Vec<Error> {
    let text = fs::read_to_string(case).unwrap();
    let marks = (1..).zip(text.lines()).filter_map(|(number, line)| {
        let (_, mark) = line.split_once("//~ ")?;
        let kind = match mark.strip_prefix("strict ") {
            Some(kind) => strict.then_some(kind)?,
            None => mark,
        };
        Some((name(case), number, kind.into()))
    });
    marks.collect()
}

/// The error that one of cargo's messages reports, if any.
fn error(message: &Value) -> Option<Error> {
    let case = message["target"]["name"].as_str()?;
    let error = Some(&message["message"]).filter(|message| message["level"] == "error")?;
    let spans = error["spans"].as_array()?;
    let place = spans.iter().find(|span| span["is_primary"] == true)?;
    let text = error["message"].as_str()?;
    let kind = match error["code"]["code"].as_str() {
        // Compilers differ in which of these errors they give this code.
        Some("E0521") => "lifetime",
        Some(code) => code,
        None if text.contains("lifetime") => "lifetime",
        None => text,
    };
    Some((case.into(), place["line_start"].as_u64()?, kind.into()))
}

/// Builds the cases in a package without this crate's dev-dependencies. Returns cargo's messages
/// and its log.
fn build(cases: &[PathBuf], strict: bool) -> (Vec<Value>, String) {
    let dir = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("types-strict-{strict}"));
    let mut manifest = format!(
        r#"
        package = {{ name = "cases", edition = "2024" }}
        dependencies.herdless = {{ path = {ROOT:?}, default-features = false }}
        profile.dev.debug = false
        [workspace]
        "#
    );
    for case in cases {
        manifest += &format!("[[bin]]\nname = {:?}\npath = {case:?}\n", name(case));
    }
    fs::create_dir_all(&dir).unwrap();
    fs::write(dir.join("Cargo.toml"), manifest).unwrap();
    fs::copy(Path::new(ROOT).join("Cargo.lock"), dir.join("Cargo.lock")).unwrap();
    let flags = if strict {
        "--cfg=herdless_strict_map"
    } else {
        ""
    };
    let output = Command::new(env!("CARGO"))
        .args(["build", "--offline", "--keep-going"])
        .args(["--target-dir=target", "--message-format=json"])
        .env("CARGO_ENCODED_RUSTFLAGS", flags)
        .env_remove("CARGO_BUILD_TARGET")
        .current_dir(&dir)
        .output()
        .unwrap();
    let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter();
    let log = String::from_utf8_lossy(&output.stderr).into();
    (messages.map(Result::unwrap).collect(), log)
}
