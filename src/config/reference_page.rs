//! `docs/namelist-keys.md`, made from the key table.

use super::key::{Condition, Key, KeyName, Kind, Status, Value};
use super::table::{GROUPS, GroupTable};

const HEADER: &str = "# Namelist keys

Every key that foehn knows. [Namelists](namelists.md) explains the syntax and what each status leads to.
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

#[test]
fn the_reference_page_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/namelist-keys.md");
    if std::env::var_os("FOEHN_UPDATE_DOCS").is_some() {
        std::fs::write(path, page()).unwrap();
    }
    let is_current = std::fs::read_to_string(path).is_ok_and(|text| text == page());
    assert!(is_current, "{path} is stale; run FOEHN_UPDATE_DOCS=1 cargo test --release reference_page");
}
