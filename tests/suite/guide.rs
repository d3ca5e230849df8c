//! The pages in `docs/` read well both in rustdoc and on a code host. `src/guide.rs` has the rules.

use std::fs;
use std::path::Path;

#[test]
#[cfg_attr(miri, ignore = "reads files")]
fn pages_hide_no_lines_and_their_links_work_in_both_places() {
    let guide = include_str!("../../src/guide.rs").to_lowercase();
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
    let is_relative = |target: &str| !target.starts_with('#') && !target.starts_with("https://");
    let mut faults = Vec::new();
    let files = fs::read_dir(&docs).unwrap();
    let names = files.map(|file| file.unwrap().file_name().into_string().unwrap());
    let pages = Vec::from_iter(names.filter(|name| name.ends_with(".md")));
    assert!(!pages.is_empty());

    for page in pages {
        if !guide.contains(&format!("page!(\"{page}\")")) {
            faults.push(format!("{page}: src/guide.rs lacks the page"));
        }
        let text = fs::read_to_string(docs.join(&page)).unwrap();
        let mut language = None;
        for (number, line) in (1..).zip(text.lines().map(str::trim)) {
            let mut fault = |what| faults.push(format!("{page}:{number}: {what}"));
            let definition = line
                .strip_prefix('[')
                .and_then(|rest| rest.split_once("]: "));
            if let Some(name) = line.strip_prefix("```") {
                language = language.xor(Some(name));
            } else if let Some(language) = language {
                if language.starts_with("rust") && (line == "#" || line.starts_with("# ")) {
                    fault("a code host shows this hidden line");
                }
            } else if let Some((label, target)) = definition.filter(|link| is_relative(link.1)) {
                if !guide.contains(&format!("\"[{}]: ", label.to_lowercase())) {
                    fault("src/guide.rs must define this label too");
                }
                if !docs.join(target.split('#').next().unwrap()).exists() {
                    fault("there is no such file");
                }
            } else if !line.starts_with("![") && line.split("](").skip(1).any(is_relative) {
                fault("rustdoc cannot follow this link: write it as a reference");
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
