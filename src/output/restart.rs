//! Gathers the state and writes it as a restart file.

use std::path::PathBuf;

use super::make_directory;
use crate::config::{Config, file_names};
use crate::field::{Field, wide};
use crate::formats::{RestartHeader, RestartWriter, Shape, vertical_list};
use crate::grid::Grid;
use crate::parallel::Ranks;
use crate::state::{Entries, Entry, Member};

/// Checks before the first step that the requested restart files can be written. Collective.
pub fn prepare_restarts(config: &Config, ranks: &Ranks) -> Result<(), String> {
    let is_needed = ranks.is_root() && config.restarts.is_ever_due(&config.run);
    ranks.agree(if is_needed { make_directory(&config.restarts.target) } else { Ok(()) })
}

/// Writes the `entries` after `step` steps, and returns the file's path. Collective.
pub fn write_restart(
    config: &Config,
    step: u64,
    grid: &Grid,
    entries: Entries,
    ranks: &Ranks,
) -> Result<PathBuf, String> {
    let path = config.restarts.target.join(file_names::restart(&config.run, &config.restarts, step));
    let (mut hhl, mut all) = (grid.hhl.clone(), entries);
    hhl.list("hhl".into(), &mut all);
    let shapes: Vec<_> = all.iter().map(|(name, entry)| (name.as_str(), shape(entry))).collect();
    let create = || {
        make_directory(&config.restarts.target)?;
        RestartWriter::create(&path, &header(config, step, grid), [grid.spec.nj, grid.spec.ni], &shapes)
    };
    // After a failure the root goes on gathering, because the other ranks go on sending.
    let mut writer = ranks.is_root().then(create).transpose();
    let mut put = |name: &str, k, values: &[f64]| {
        if let Ok(Some(open)) = &mut writer
            && let Err(error) = open.put(name, k, values)
        {
            writer = Err(error);
        }
    };
    for (name, entry) in &all {
        match entry {
            Entry::Single(field) => gather(field, grid, ranks, |k, level| put(name, Some(k), level)),
            Entry::Double(field) => gather(field, grid, ranks, |k, level| put(name, Some(k), level)),
            Entry::Number(number) => put(name, None, &[**number]),
            Entry::List(list) => put(name, None, list),
            Entry::Flag(flag) => put(name, None, &[f64::from(**flag)]),
        }
    }
    let written = writer.and_then(|writer| writer.map_or(Ok(()), RestartWriter::commit));
    ranks.agree(written.map_err(|error| format!("{} cannot be written: {error}", path.display()))).map(|()| path)
}

fn shape(entry: &Entry) -> Shape {
    match entry {
        Entry::Single(field) => Shape::Single(field.levels()),
        Entry::Double(field) => Shape::Double(field.levels()),
        Entry::List(list) => Shape::List(list.len()),
        Entry::Number(_) | Entry::Flag(_) => Shape::Number,
    }
}

fn gather<T: Copy + Default + Into<f64>>(
    field: &Field<T>,
    grid: &Grid,
    ranks: &Ranks,
    mut put: impl FnMut(usize, &[f64]),
) {
    for k in 0..field.levels() {
        let owned = grid.part.y.owned().flat_map(|j| &field.row(j, k)[grid.part.x.owned()]);
        if let Some(level) = ranks.gather_owned(&grid.part, owned.map(|&value| wide(value)).collect()) {
            put(k, level.as_slice().expect("it is gathered row by row"));
        }
    }
}

fn header(config: &Config, step: u64, grid: &Grid) -> RestartHeader {
    let given = grid.given_heights.iter().flat_map(|given| {
        [given.kind.map_or(-1.0, f64::from)].into_iter().chain(given.uuid.into_iter().flatten().map(f64::from))
    });
    RestartHeader {
        start: config.run.start.digits(),
        seconds: step as f64 * config.run.dt,
        domain: config.domain_keys(),
        vertical: vertical_list::encode(&grid.vertical, &grid.reference, true),
        given_heights: given.collect(),
    }
}
