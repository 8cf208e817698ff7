//! `foehn post --list`: an inventory of the grids, times, fields and levels in some snapshots.

use super::lead_text;
use super::series::{Snapshot, is_same_grid};

/// A list, with its middle left out if it is long.
fn abridged(items: &[String]) -> String {
    match items {
        [first, second, _, _, _, _, _, .., last] => format!("{first}, {second} ... {last} ({})", items.len()),
        _ => items.join(", "),
    }
}

struct ListedField {
    name: String,
    /// With its unit.
    meaning: String,
    levels: Vec<String>,
}

pub fn listing(snapshots: &[Snapshot]) -> String {
    let (mut lines, mut grids) = (Vec::new(), Vec::new());
    for snapshot in snapshots {
        if !grids.iter().any(|&grid| is_same_grid(grid, snapshot.area)) {
            grids.push(snapshot.area);
        }
    }
    for area in grids.iter().flatten() {
        let rounded = |angle: f64| (angle * 1e5).round() / 1e5 + 0.0;
        let pole = area
            .pole
            .map_or("geographical".into(), |pole| format!("pole at {} N, {} E", rounded(pole.lat), rounded(pole.lon)));
        let ([ni, nj], [dlon, dlat]) = (area.size, [0, 1].map(|axis| rounded(area.spacing(axis))));
        let [lon, lat] = area.first.map(rounded);
        lines.push(format!(
            "Grid: {ni} x {nj} points of {dlon} x {dlat} degrees from longitude {lon}, latitude {lat}; {pole}"
        ));
    }
    let mut times: Vec<_> =
        snapshots.iter().map(|snapshot| format!("{} ({})", snapshot.valid, lead_text(snapshot.lead()))).collect();
    times.dedup();
    lines.push(format!("Times: {}", abridged(&times)));

    let mut fields: Vec<ListedField> = Vec::new();
    for record in snapshots.iter().flat_map(|snapshot| &snapshot.records) {
        let (name, level) = (record.name(), record.level_name());
        let index = fields.iter().rposition(|field| field.name == name).unwrap_or_else(|| {
            fields.push(ListedField {
                name,
                meaning: format!("{:<9} {}", record.unit(), record.meaning()),
                levels: Vec::new(),
            });
            fields.len() - 1
        });
        if !level.is_empty() && !fields[index].levels.contains(&level) {
            fields[index].levels.push(level);
        }
    }
    for ListedField { name, meaning, levels } in fields {
        let levels = if levels.is_empty() { String::new() } else { format!("; levels {}", abridged(&levels)) };
        lines.push(format!("{name:<14} {meaning}{levels}").trim_end().into());
    }
    lines.join("\n")
}
