//! Chooses the domain decomposition for the MPI ranks and the threads of a launch.

use super::setup::memory_estimate;
use crate::config::Config;
use crate::error::RunError;
use crate::parallel::{Decomposition, Ranks, Subdomain};

/// On a narrower strip, the halo exchange costs more than the strip saves in synchronisation.
const MIN_STRIP_ROWS: usize = 16;

/// Does `work` with the `threads` of each of the `ranks`, and returns this process's result.
///
/// A single process cuts the domain into strips from south to north. Each is a rank with as few threads as possible.
/// Strips synchronise far less often than threads that share each loop, and a row stays in the cache of one core.
pub fn in_strips<T: Send>(
    config: &Config,
    ranks: &Ranks,
    threads: usize,
    work: impl Fn(&Ranks) -> Result<T, RunError> + Sync,
) -> Result<T, RunError> {
    match strips(config, ranks, threads) {
        1 => work(ranks),
        strips => Ranks::as_team(strips, threads / strips, work).map_err(RunError::Refused)?,
    }
}

fn strips(config: &Config, ranks: &Ranks, threads: usize) -> usize {
    let lines = config.run.boundary_lines;
    let max_strips = config.grid.nj.saturating_sub(2 * lines) / MIN_STRIP_ROWS.max(lines);
    (2..=max_strips.min(threads)).rfind(|&strips| ranks.count() == 1 && threads.is_multiple_of(strips)).unwrap_or(1)
}

/// The estimated memory (bytes) of a process with `part` and `threads` threads. Each strip has its own halo.
pub fn memory_of_process(config: &Config, part: &Subdomain, ranks: &Ranks, threads: usize) -> f64 {
    let halos = 2 * part.y.halo * (strips(config, ranks, threads) - 1);
    memory_estimate(config, part) * (1.0 + halos as f64 / part.y.len as f64)
}

pub fn decompose_domain(config: &Config, ranks: &Ranks) -> Result<Subdomain, RunError> {
    let (run, [ni, nj]) = (&config.run, [config.grid.ni, config.grid.nj]);
    let whole = Decomposition::single([ni, nj], run.boundary_lines, run.periodic);
    let requested = if ranks.are_threads() { [1, ranks.count()] } else { run.requested_ranks };
    let shared = whole.shared(ranks.count(), requested).ok_or_else(|| {
        RunError::Refused(format!(
            "{ni} x {nj} points cannot be shared among {} ranks with {} or more lines each; start fewer ranks",
            ranks.count(),
            run.boundary_lines
        ))
    })?;
    let processes = if ranks.are_threads() { [1, 1] } else { shared.parts };
    if processes != run.requested_ranks {
        let ([requested_x, requested_y], [x, y]) = (run.requested_ranks, processes);
        log::info!("nprocx x nprocy = {requested_x} x {requested_y} does not fit this launch; using {x} x {y}");
    }
    Ok(shared.subdomain(ranks.rank()))
}
