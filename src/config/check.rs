//! Checks every value against the key table, and substitutes the nearest built choice for one that is not built.
//!
//! That is done with or without `--substitute`, so that a refusal lists exactly what the flag would change.

use super::assign::PLACEHOLDER;
use super::key::{Status, Value};
use super::problem::Severity;
use super::table::GROUPS;
use super::values::{Entry, Given, Slot, Values};

/// `unbuilt` is the severity of an option that is not built.
pub fn check(values: &mut Values, unbuilt: Severity) {
    infer_fast_waves_solver(values);
    super::version_4::keep_old_defaults(values);
    for (group, table) in GROUPS.iter().enumerate() {
        for instance in 0..values.groups[group].len() {
            for key in 0..table.keys.len() {
                check_key(values, Slot { group, instance, key }, unbuilt);
            }
        }
    }
    check_horizontal_turbulence(values, unbuilt);
}

fn check_key(values: &mut Values, slot: Slot, unbuilt: Severity) {
    let row = slot.row();
    let matters = values.is_active(slot) && !matches!(row.status, Status::Ignored);
    let mistake = if matters { Severity::Mistake } else { Severity::Warning };
    let aside = if matters { "" } else { " (the key has no effect in this run)" };

    if let Some((at, message)) = values.entry_mut(slot).unreadable.take() {
        // Whatever was meant, nothing but the default can be run.
        let is_unbuilt = matches!(row.status, Status::OnlyDefault | Status::Planned);
        if matters && (is_unbuilt || message.ends_with(PLACEHOLDER)) {
            let remark = if is_unbuilt { ", and the option is not built yet" } else { "" };
            values.report(unbuilt, at, format!("{message}{remark}; {}", advice(unbuilt, "the default")));
            *values.entry_mut(slot) = Entry { replaced: Some("an unreadable value".into()), ..Entry::default() };
        } else {
            values.report(mistake, at, format!("{message}{aside}"));
            *values.entry_mut(slot) = Entry { faulty: true, ..Entry::default() };
        }
    }

    let entry = values.entry(slot);
    if let Some(Given { value, at }) = entry.given.iter().flatten().find(|given| !row.allowed.contains(&given.value)) {
        let origin = entry.old_name.map(|name| format!(" (from {name})")).unwrap_or_default();
        let fault = if value.number().is_some() { "is out of range" } else { "is not a choice" };
        let message = format!("{} = {value}{origin} {fault}; use {}{aside}", row.name, row.allowed);
        values.report(mistake, at.clone(), message);
        *values.entry_mut(slot) = Entry { faulty: true, ..Entry::default() };
    }

    let length = values.entry(slot).given.len().max(row.default.len());
    let mut elements = (0..length).filter_map(|index| Some((index, values.element(slot, index)?)));
    if let Some((_, value)) = elements.find(|&(index, value)| matters && !row.is_built(index, value)) {
        substitute(values, slot, row.nearest(value), "is not built yet", unbuilt);
    }
}

/// Reports a key's value as not built and replaces it by `nearest`, or else by the default.
pub fn substitute(values: &mut Values, slot: Slot, nearest: Option<Value>, complaint: &str, unbuilt: Severity) {
    let (requested, at, faulty) = (values.describe(slot), values.location(slot), values.entry(slot).faulty);
    let choice: Vec<_> = nearest.as_ref().map_or(slot.row().short_default(), std::slice::from_ref).to_vec();
    let choice = match choice.as_slice() {
        [] => "to leave it out".to_owned(),
        list => list.iter().map(Value::to_string).collect::<Vec<_>>().join(", "),
    };
    if !faulty {
        values.report(unbuilt, at.clone(), format!("{requested} {complaint}; {}", advice(unbuilt, &choice)));
    }
    let given = nearest.into_iter().map(|value| Some(Given { value, at: at.clone() })).collect();
    *values.entry_mut(slot) = Entry { given, replaced: Some(requested), faulty, ..Entry::default() };
}

fn advice(unbuilt: Severity, choice: &str) -> String {
    match unbuilt {
        Severity::Substituted => format!("the run takes the nearest choice, {choice}"),
        _ => format!("the nearest choice is {choice}"),
    }
}

/// Namelists from before the second solver name only a lower boundary condition, and each solver has its own.
fn infer_fast_waves_solver(values: &mut Values) {
    let (solver, boundary) = (Slot::of("DYNCTL", "itype_fast_waves"), Slot::of("DYNCTL", "itype_bbc_w"));
    let (implied, at) = match (values.entry(solver).first(), values.entry(boundary).first()) {
        (None, Some(Given { value: Value::Integer(0..100), at })) => (solver, at.clone()),
        (Some(Given { value: Value::Integer(1), at }), None) => (boundary, at.clone()),
        _ => return,
    };
    values.entry_mut(implied).given = vec![Some(Given { value: Value::Integer(1), at })];
}

fn check_horizontal_turbulence(values: &mut Values, unbuilt: Severity) {
    let (physics, ideal) = (values.group("PHYCTL"), values.group("ARTIFCTL"));
    let slot = physics.slot("l3dturb_metr");
    let is_constant = values.is_active(slot) && physics.get::<i32>("itype_turb") == 100;
    if is_constant && physics.get("l3dturb_metr") && ideal.list::<bool>("lhill").contains(&true) {
        substitute(
            values,
            slot,
            Some(Value::Logical(false)),
            "is not built yet for constant diffusivities over hills",
            unbuilt,
        );
    }
}
