//! From an assignment to the values of its key, with unknown and retired keys.

use super::key::{Key, Kind, Status, Value};
use super::problem::Severity;
use super::table::GROUPS;
use super::values::{COMMAND_LINE, Entry, Given, Slot, Values};
use crate::namelist::{Assignment, Literal, Subscript, slips};

/// A name this many edits or fewer from a known one is taken for a typing error.
const TYPING_ERROR_EDITS: usize = 2;
pub const PLACEHOLDER: &str = "is a placeholder that no script has filled";

/// Stores the assignments of one occurrence of a group. `unknown` is the severity of an unknown key.
pub fn assign(values: &mut Values, group: usize, instance: usize, assignments: &[Assignment], unknown: Severity) {
    let table = &GROUPS[group];
    let mut unknown_keys = Vec::new();
    for assignment in assignments {
        match table.position(&assignment.key).filter(|&key| !matches!(table.keys[key].status, Status::Fork)) {
            Some(key) => store(values, Slot { group, instance, key }, assignment),
            None => unknown_keys.push(assignment),
        }
    }
    for Assignment { key: name, at, .. } in unknown_keys {
        let from_command_line = &*at.file == COMMAND_LINE;
        let may_be_meant = |&(key, row): &(usize, &Key)| {
            let is_set = values.entry(Slot { group, instance, key }).first().is_some();
            !matches!(row.status, Status::Fork) && (from_command_line || !is_set)
        };
        let meant = closest(name, table.keys.iter().enumerate().filter(may_be_meant).map(|(_, row)| row.name));
        let home = values.program.groups().find(|other| other.position(name).is_some());
        let (severity, advice) = match (home, meant) {
            (Some(home), _) if home.name == table.name => (unknown, "it belongs to a fork and has no effect".into()),
            (_, Some(meant)) => (Severity::Mistake, format!("did you mean {meant}?")),
            (Some(home), _) => (unknown, format!("it belongs in {} and has no effect here", home.name)),
            (None, None) => (unknown, "it has no effect".into()),
        };
        values.report(severity, at.clone(), format!("{name} is not a key of {}; {advice}", table.name));
    }
}

/// The candidate of which `name` is most likely a typing error.
pub fn closest<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let near = candidates.filter(|candidate| candidate.len().abs_diff(name.len()) <= TYPING_ERROR_EDITS);
    let (edits, best) =
        near.map(|candidate| (edit_distance(name, candidate), candidate)).min_by_key(|&(edits, _)| edits)?;
    (edits <= TYPING_ERROR_EDITS).then_some(best)
}

/// The fewest letters to insert, delete or change to turn one name into the other (Levenshtein).
fn edit_distance(a: &str, b: &str) -> usize {
    let mut row: Vec<usize> = (0..=b.len()).collect();
    for (i, x) in a.bytes().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], i + 1);
        for (j, y) in b.bytes().enumerate() {
            let best = (diagonal + usize::from(x != y)).min(row[j] + 1).min(row[j + 1] + 1);
            diagonal = std::mem::replace(&mut row[j + 1], best);
        }
    }
    row[b.len()]
}

fn store(values: &mut Values, slot: Slot, assignment: &Assignment) {
    let entry = values.entry_mut(slot);
    let is_whole = assignment.subscripts.is_empty() && assignment.component.is_none();
    // In a file a second list overlays the first, as in Fortran. On the command line it stands alone.
    if is_whole && &*assignment.at.file == COMMAND_LINE {
        *entry = Entry::default();
    }
    for (place, literal) in assignment.values() {
        match read(slot.row(), assignment, place, literal) {
            Ok((index, value)) => {
                entry.given.resize(entry.given.len().max(index + 1), None);
                entry.given[index] = Some(Given { value, at: literal.at.clone() });
                entry.old_name = None;
            }
            Err(message) => {
                entry.unreadable = Some((literal.at.clone(), message));
                return;
            }
        }
    }
    if let Status::Renamed(successors) = &slot.row().status {
        for &successor in successors {
            forward(values, slot, successor.into());
        }
    }
}

/// The element that a value goes to, and the value. The components of a derived type lie one after the other.
fn read(row: &Key, assignment: &Assignment, place: usize, literal: &Literal) -> Result<(usize, Value), String> {
    let name = row.name;
    let subscript = match (assignment.subscripts.as_slice(), row.length) {
        ([], _) => Subscript::ALL,
        ([subscript], Some(_)) => *subscript,
        (_, Some(_)) => return Err(format!("{name} takes one index")),
        (_, None) => return Err(format!("{name} is not a list and takes no index")),
    };
    let width = row.components.len();
    let (n, component) = match &assignment.component {
        None => (place / width, place % width),
        Some(wanted) => match row.components.iter().position(|(component, _)| component == wanted) {
            Some(component) => (place, component),
            None => return Err(format!("{name} has no component {wanted}")),
        },
    };
    let element = subscript.element(n, row.length.unwrap_or(1)).ok_or_else(|| match row.length {
        Some(length) => format!("{name} has no place for {literal}; its elements are 1 to {length}"),
        None if row.kind() == Kind::Real && literal.real().is_some() => {
            format!("{name} takes one value, but {literal} follows it{}", slips::DECIMAL_POINT)
        }
        None => format!("{name} takes one value, but {literal} follows it"),
    })?;
    let (_, kind) = row.components[component];
    let value = kind.read(literal).ok_or_else(|| match literal.text.starts_with('{') {
        true => format!("{name} = {literal} {PLACEHOLDER}"),
        false => {
            format!(
                "{name} = {literal} is not {}{}",
                kind.description(),
                slips::typography(&literal.text).unwrap_or("")
            )
        }
    })?;
    Ok((element * width + component, value))
}

/// Hands the value of a retired key to its successor.
fn forward(values: &mut Values, old: Slot, mut new: Slot) {
    if new.group == old.group {
        new.instance = old.instance;
    }
    let overruled = values.entry(new).is_from_command_line() && !values.entry(old).is_from_command_line();
    if let Some(value) = successor_value(values, old).filter(|_| !overruled) {
        let at = values.location(old);
        let given = vec![Some(Given { value, at })];
        *values.entry_mut(new) = Entry { given, old_name: Some(old.row().name), ..Entry::default() };
    }
}

/// What a retired key means in the terms of its successor; `None` if it leaves the successor alone.
fn successor_value(values: &Values, old: Slot) -> Option<Value> {
    let value = values.element(old, 0)?;
    let is_true = *value == Value::Logical(true);
    let text = |text: &str| Some(Value::Text(text.to_owned()));
    match old.row().name {
        "crltau" => value.number().filter(|&steps| steps > 0.0).map(|steps| Value::Real(1.0 / steps)),
        "lva_impl_dyn" => text(if is_true { "impl2" } else { "expl" }),
        "lsl_adv_qx" | "yef_adv_qx" => {
            let given = |key| values.element(Slot::of("DYNCTL", key), 0);
            match (given("lsl_adv_qx"), given("yef_adv_qx")) {
                (Some(Value::Logical(true)), _) => text("SL3_MF"),
                (_, Some(Value::Text(scheme))) => text(&scheme.replace('_', "")),
                _ => text("BOTT2"),
            }
        }
        "lyear_360" => Some(Value::Integer(is_true.into())),
        "ltime_proc" => is_true.then_some(Value::Integer(2)),
        "ltime_mean" => is_true.then_some(Value::Integer(4)),
        "ltiedtke" => is_true.then_some(Value::Integer(0)),
        "lkainfri" => is_true.then_some(Value::Integer(1)),
        "lshallow" => is_true.then_some(Value::Integer(3)),
        _ => Some(value.clone()),
    }
}
