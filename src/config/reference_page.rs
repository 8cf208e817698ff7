//! `docs/reference/namelist-keys.md` and `docs/reference/compatibility.md`, made from the key table.

use super::key::{Condition, Key, KeyName, Kind, Status, Value};
use super::table::{GROUPS, GroupTable};

const HEADER: &str = "# Namelist keys

Every key that foehn knows. [Namelists](../guide/namelists.md) explains the syntax and what each status leads to.
This page is made from `src/config/keys/` by `FOEHN_UPDATE_DOCS=1 cargo test --release reference_page`.
";

fn page() -> String {
    GROUPS.iter().fold(HEADER.to_owned(), |page, group| page + &section(group))
}

fn section(group: &GroupTable) -> String {
    let switches: Vec<_> = group.switches.iter().map(|switch| condition(switch, group)).collect();
    let switch = (!switches.is_empty()).then(|| format!(", read with {}", switches.join(" or ")));
    let mut text = format!("\n## {}\n\nIn `{}`{}.\n", group.name, group.file, switch.unwrap_or_default());
    let mut heading = None;
    for key in &group.keys {
        let needs: Vec<_> = key.needs.iter().map(|need| condition(need, group)).collect();
        if heading.as_ref() != Some(&needs) {
            if !needs.is_empty() {
                text += &format!("\nWith {}:\n", needs.join(" and "));
            } else if heading.is_some() {
                text += "\nWith any switches:\n";
            }
            text += "\n| Key | Type | Default | Values | Status | Meaning |\n|---|---|---|---|---|---|\n";
            heading = Some(needs);
        }
        text += &row(key, group);
    }
    text
}

fn row(key: &Key, group: &GroupTable) -> String {
    let kind = match key.kind() {
        _ if key.components.len() > 1 => "derived",
        Kind::Logical => "logical",
        Kind::Integer => "integer",
        Kind::Real => "real",
        Kind::Text => "string",
    };
    let length = key.length.map(|length| format!("({length})")).unwrap_or_default();
    let default: Vec<_> = key.short_default().iter().map(Value::to_string).map(|value| format!("`{value}`")).collect();
    let status = match &key.status {
        Status::Built => "built".to_owned(),
        Status::Only { built, .. } => format!("built for {built}"),
        Status::OnlyDefault => "built for the default".into(),
        Status::Planned => "its scheme is not built".into(),
        Status::Ignored => "no effect".into(),
        Status::Fork => "of a fork; no effect".into(),
        Status::Renamed(keys) => {
            format!("now {}", keys.iter().map(|key| name(key, group)).collect::<Vec<_>>().join(", "))
        }
    };
    format!(
        "| `{}` | {kind}{length} | {} | {} | {status} | {} |\n",
        key.name,
        default.join(", "),
        key.allowed,
        key.meaning
    )
}

fn name(key: &KeyName, seen_from: &GroupTable) -> String {
    if key.group == seen_from.id { format!("`{}`", key.key) } else { format!("`{}.{}`", key.group, key.key) }
}

fn condition(condition: &Condition, seen_from: &GroupTable) -> String {
    format!("{} = {}", name(&condition.switch, seen_from), condition.values)
}

/// The keys of each of the model's groups, by what becomes of them.
fn compatibility() -> String {
    let is_the_models = |group: &&GroupTable| group.file.starts_with("INPUT_") && group.name != "FOEHN";
    let section = |group: &GroupTable| {
        let mut by_status = std::collections::BTreeMap::<_, Vec<_>>::new();
        for key in &group.keys {
            let (order, title, remark) = match &key.status {
                Status::Built => (0, "Built", String::new()),
                Status::Only { built, .. } => (1, "Built for some values", format!(" ({built})")),
                Status::OnlyDefault => (2, "Refused unless it has its default", String::new()),
                Status::Planned => (3, "Of a scheme that is not built", String::new()),
                Status::Renamed(_) => (4, "Passed to its successor", String::new()),
                Status::Ignored => (5, "Accepted, with no effect", String::new()),
                Status::Fork => (6, "Of a fork, with no effect", String::new()),
            };
            by_status.entry((order, title)).or_default().push(format!("`{}`{remark}", key.name));
        }
        let rows = by_status.into_iter().map(|((_, title), keys)| format!("| {title} | {} |\n", keys.join(", ")));
        format!("\n### {}\n\n| Status | Keys |\n|---|---|\n{}", group.name, rows.collect::<String>())
    };
    GROUPS
        .iter()
        .filter(is_the_models)
        .fold(include_str!("compatibility.md").into(), |page: String, group| page + &section(group))
}

#[test]
fn the_reference_pages_are_current() {
    for (name, page) in [("namelist-keys.md", page()), ("compatibility.md", compatibility())] {
        let path = format!("{}/docs/reference/{name}", env!("CARGO_MANIFEST_DIR"));
        if std::env::var_os("FOEHN_UPDATE_DOCS").is_some() {
            std::fs::write(&path, &page).unwrap();
        }
        let is_current = std::fs::read_to_string(&path).is_ok_and(|text| text == page);
        assert!(is_current, "{path} is stale; run FOEHN_UPDATE_DOCS=1 cargo test --release reference_page");
    }
}
