//! Holds the crate to its structure.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

fn src() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// The lines that are not comments, up to any tests.
fn code(path: &Path) -> String {
    let text = fs::read_to_string(path).unwrap();
    let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
    Vec::from_iter(lines.filter(|line| !line.trim_start().starts_with("//"))).join("\n")
}

/// The modules that follow each `prefix::`, also within braces.
fn named<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let word =
        |text: &'a str| text.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next();
    let modules = |rest: &'a str| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').collect(),
        None => vec![rest],
    };
    code.split(prefix).skip(1).flat_map(modules).filter_map(word).collect()
}

#[test]
fn a_module_imports_only_those_in_layers_below_it() {
    let lib = code(&src().join("lib.rs"));
    let layers = lib.split("\n\n").map(|group| {
        Vec::from_iter(
            group.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')),
        )
    });
    let (mut below, mut imports) = (Vec::new(), 0);
    for layer in layers {
        for module in &layer {
            for file in sources(&src().join(module)) {
                for import in named(&code(&file), "crate::") {
                    assert!(
                        import == *module || below.contains(&import),
                        "{file:?} imports {import}"
                    );
                    imports += 1;
                }
            }
        }
        below.extend(layer);
    }
    assert!(imports > 100 && ["set", "raw", "parity", "disk"].iter().all(|it| below.contains(it)));
}

#[test]
fn no_files_of_one_folder_import_each_other_in_a_circle() {
    let stem = |path: &Path| path.file_stem().unwrap().to_str().unwrap().to_owned();
    let mut left = Vec::from_iter(sources(&src()).into_iter().map(|file| {
        let imports = Vec::from_iter(named(&code(&file), "super::").into_iter().map(String::from));
        (file, imports)
    }));
    while !left.is_empty() {
        let is_leaf = |(file, imports): &(PathBuf, Vec<String>)| {
            left.iter().all(|(other, _)| {
                other.parent() != file.parent() || !imports.contains(&stem(other))
            })
        };
        let leaf =
            left.iter().position(is_leaf).unwrap_or_else(|| panic!("a circle among {left:?}"));
        left.remove(leaf);
    }
}

#[test]
fn the_library_names_no_flag() {
    for file in sources(&src()) {
        let code = code(&file);
        let is_flag = |rest: &&str| rest.starts_with(|c: char| c.is_ascii_lowercase());
        assert_eq!(code.split("--").skip(1).find(is_flag), None, "{file:?}");
    }
}
