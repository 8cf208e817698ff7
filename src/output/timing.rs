//! `YUTIMING`: the wall-clock time of each part of a run.

use std::path::Path;

use crate::config::run::Timing;
use crate::formats::AtomicFile;
use crate::parallel::Ranks;

/// Collective. `hours` has, for each forecast hour, the seconds that this rank spent on each of the `parts`.
///
/// All ranks must give the same parts and number of hours.
pub fn write_timing(
    directory: &Path,
    timing: Timing,
    parts: &[&str],
    hours: &[Vec<f64>],
    ranks: &Ranks,
) -> Result<(), String> {
    let total: Vec<f64> = (0..parts.len()).map(|part| hours.iter().filter_map(|hour| hour.get(part)).sum()).collect();
    let hourly =
        hours.iter().zip(1..).filter(|_| timing.hourly).map(|(seconds, hour)| (format!("Hour {hour}"), seconds));
    let kind = if ranks.are_threads() && ranks.count() > 1 { ", which are strips of one process" } else { "" };
    let mut text = format!("Wall-clock seconds on {} rank(s){kind}\n", ranks.count());
    for (title, seconds) in hourly.chain([("Whole run".into(), &total)]) {
        let headings: Vec<String> = match timing.by_rank {
            true => (0..ranks.count()).map(|rank| format!("rank {rank}")).collect(),
            false => ["min", "avg", "max"].map(String::from).into(),
        };
        text += &line(&format!("\n{title:<30}"), headings);
        for (name, &seconds) in parts.iter().zip(seconds).chain([(&"Total", &seconds.iter().sum())]) {
            // An all-gather by a maximum: each rank fills its own element, and times are not negative.
            let mut all = vec![0.0; ranks.count()];
            all[ranks.rank()] = seconds;
            ranks.all_reduce_max(&mut all);
            let cells = if timing.by_rank { all } else { min_mean_max(&all).into() };
            text += &line(&format!("  {name:<28}"), cells.iter().map(|seconds| format!("{seconds:.2}")));
        }
    }
    let path = directory.join("YUTIMING");
    let written = if ranks.is_root() { AtomicFile::write_whole(&path, text.as_bytes()) } else { Ok(()) };
    ranks.agree(written.map_err(|error| format!("{} cannot be written: {error}", path.display())))
}

fn line(label: &str, cells: impl IntoIterator<Item = String>) -> String {
    cells.into_iter().fold(label.to_owned(), |line, cell| line + &format!("{cell:>12}")) + "\n"
}

fn min_mean_max(values: &[f64]) -> [f64; 3] {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    [values.iter().copied().fold(mean, f64::min), mean, values.iter().copied().fold(mean, f64::max)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hours_add_up_to_the_run() {
        let directory = tempfile::tempdir().unwrap();
        let words = |hourly, by_rank| {
            let (parts, hours) = (["Dynamics", "Output"], [vec![1.0, 0.25], vec![2.0, 0.5]]);
            write_timing(directory.path(), Timing { hourly, by_rank }, &parts, &hours, &Ranks::single()).unwrap();
            let text = std::fs::read_to_string(directory.path().join("YUTIMING")).unwrap();
            text.split_whitespace().skip(5).collect::<Vec<_>>().join(" ")
        };
        assert_eq!(words(false, true), "Whole run rank 0 Dynamics 3.00 Output 0.75 Total 3.75");
        assert!(words(true, false).contains("Hour 2 min avg max Dynamics 2.00 2.00 2.00"));
    }
}
