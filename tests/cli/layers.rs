//! The modules of `src` form layers: none uses one that uses it, directly or through others.

use std::collections::{BTreeMap, BTreeSet};

use super::*;

/// The top-level modules that the code under `path` names, its tests aside.
fn used_modules(path: &Path) -> BTreeSet<String> {
    if path.file_stem().is_some_and(|name| name == "tests") {
        return BTreeSet::new();
    }
    if path.is_dir() {
        return fs::read_dir(path).unwrap().flat_map(|entry| used_modules(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    let paths = code.filter(|line| !line.trim().starts_with("//")).flat_map(|line| line.split("crate::").skip(1));
    paths.map(|rest| rest.chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect()).collect()
}

#[test]
fn no_modules_form_a_cycle() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let paths = fs::read_dir(source).unwrap().map(|entry| entry.unwrap().path());
    let mut left: BTreeMap<_, _> =
        paths.map(|path| (path.file_stem().unwrap().to_str().unwrap().to_owned(), used_modules(&path))).collect();
    assert!(left["model"].contains("dynamics"));
    while !left.is_empty() {
        let is_lowest = |name: &&String| left[*name].iter().all(|used| used == *name || !left.contains_key(used));
        let lowest = left.keys().find(is_lowest).unwrap_or_else(|| panic!("there is a cycle among {left:#?}")).clone();
        left.remove(&lowest);
    }
}
