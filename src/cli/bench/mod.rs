//! `foehn bench`: runs without output, timed part by part.

mod memory;
mod report;

use report::{BenchmarkResult, TimedPart};

use super::arguments::{BenchArguments, Benchmark};
use super::console::{MEBIBYTE, Progress, print};
use crate::config::Config;
use crate::error::RunError;
use crate::ideal::cases::{Case, DEMO, SUPERCELL};
use crate::machine::peak_memory;
use crate::model::{Model, in_strips};
use crate::parallel::{Ranks, set_thread_count};

/// A quarter of an hour in the steps of 25 s that go with a grid of 2.8 km.
const RADIATION: &str = "PHYCTL.nincrad=36";
const FORECAST: &[&str] = &[
    "LMGRID.ie_tot=206, je_tot=206, ke_tot=50, dlon=0.025, dlat=0.025, startlon_tot=-3.2, startlat_tot=-2.2",
    "RUNCTL.dt=25, nstop=144",
    "DYNCTL.rlwidth=40000",
    RADIATION,
];

pub fn bench(arguments: &BenchArguments, ranks: &Ranks) -> Result<(), RunError> {
    set_thread_count(arguments.threads.into());
    let mut objects = Vec::new();
    for &benchmark in &arguments.cases {
        let mut report = time(benchmark, arguments, ranks)?;
        report.triad_bandwidth = memory::triad_bandwidth(ranks);
        match arguments.json {
            true => objects.push(report.json()),
            false if ranks.is_root() => print(&report.table()),
            false => {}
        }
    }
    if arguments.json && ranks.is_root() {
        print(&format!("[\n{}\n]", objects.join(",\n")));
    }
    Ok(())
}

struct Definition {
    name: &'static str,
    title: &'static str,
    case: Case,
    /// The changes to the namelists of the `case`.
    changes: &'static [&'static str],
}

fn definition(benchmark: Benchmark) -> Definition {
    match benchmark {
        Benchmark::Supercell => Definition { name: "supercell", title: "Supercell", case: SUPERCELL, changes: &[] },
        Benchmark::Graupel => Definition {
            name: "graupel",
            title: "Supercell with graupel",
            case: SUPERCELL,
            changes: &["PHYCTL.itype_gscp=4"],
        },
        Benchmark::Alps => {
            Definition { name: "alps", title: "Alps with all of the physics", case: DEMO, changes: &[RADIATION] }
        }
        Benchmark::Forecast => Definition {
            name: "forecast",
            title: "Forecast at 2.8 km with all of the physics",
            case: DEMO,
            changes: FORECAST,
        },
    }
}

fn time(benchmark: Benchmark, arguments: &BenchArguments, ranks: &Ranks) -> Result<BenchmarkResult, RunError> {
    let Definition { case, changes, .. } = definition(benchmark);
    let sets: Vec<_> = changes.iter().copied().chain(arguments.sets.iter().map(String::as_str)).collect();
    let config = case.config(&sets).map_err(|problems| RunError::Refused(problems.to_string()))?;
    if config.run.steps == 0 {
        return Err(RunError::Refused("a benchmark needs at least one time step".into()));
    }
    let (processes, threads) = (ranks.count(), arguments.threads);
    let report = in_strips(&config, ranks, threads.into(), |ranks| step_through(benchmark, &config, ranks))?;
    Ok(BenchmarkResult { ranks: processes, threads, ..report })
}

fn step_through(benchmark: Benchmark, config: &Config, ranks: &Ranks) -> Result<BenchmarkResult, RunError> {
    let (Definition { name, title, .. }, steps, lines) =
        (definition(benchmark), config.run.steps, 2 * config.run.boundary_lines);
    let mut model = match benchmark {
        Benchmark::Alps | Benchmark::Forecast => Model::over_the_alps(config, ranks)?,
        _ => Model::new(config, ranks, &Default::default())?,
    };
    let (progress, sent_in_set_up) = (Progress::new(ranks, steps, config.run.dt), model.halo.traffic());
    for step in 1..=steps {
        model.step()?;
        progress.show(step);
    }
    let sent = model.halo.traffic();
    let mut halo = [sent.messages - sent_in_set_up.messages, sent.bytes - sent_in_set_up.bytes]
        .map(|count| count as f64 / steps as f64);
    ranks.all_reduce_max(&mut halo);
    let [halo_messages, halo_bytes] = halo;
    let part = |(name, seconds)| TimedPart { name, seconds, bytes: memory::bytes_moved(name, config, &model) };
    Ok(BenchmarkResult {
        name,
        title,
        cells: [config.grid.ni - lines, config.grid.nj - lines, config.grid.nk],
        steps,
        ranks: ranks.count(),
        threads: 1,
        parts: model.stopwatch.totals().into_iter().map(part).collect(),
        triad_bandwidth: 0.0,
        halo_messages,
        halo_bytes,
        peak_mebibytes: peak_memory().map(|bytes| bytes / MEBIBYTE),
    })
}
