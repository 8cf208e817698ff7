//! The subcommands and their common arguments. The doc comments here are the text of `--help`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

use super::column::ColumnArguments;
use super::diff::DiffArguments;
use super::plot::PlotArguments;
use super::post::PostArguments;
use super::prep::PrepArguments;
use super::verify::VerifyArguments;
use crate::config::LoadOptions;
use crate::parallel::{Ranks, set_thread_count};

const MAX_THREADS: usize = 4096;

const EXAMPLES: &str = "Examples:
  foehn demo                                       a forecast over the Alps, with pictures
  foehn case supercell storm && foehn run storm    an idealised storm
  foehn plot storm                                 an overview of its output
  foehn check my-run                               what a run would refuse
  foehn run my-run --set RUNCTL.hstop=6            six hours of it
  mpirun -np 4 foehn                               in place of COSMO's binary
  foehn prep alps --from gfs/ --center 46.8,8.2 --dx 7 --size 150x120";

pub fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0).ok_or("it must be a number above 0")
}

/// A limited-area weather model that reads and writes the COSMO model's files.
///
/// Without a command it runs the INPUT_* files of the current directory, as COSMO's binary does; also under mpirun.
#[derive(Parser)]
#[command(name = "foehn", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the forecast that a directory's INPUT_* files describe
    Run(RunArguments),
    /// Say what a run would refuse, and give its memory and its margins of stability
    Check(CheckArguments),
    /// Write a ready run directory for an idealised case
    Case(CaseArguments),
    /// Make, run and plot a forecast of foehn over the Alps
    Demo(DemoArguments),
    /// Make the initial and boundary files from a driving model's: by INT2LM's INPUT, or for a place on the map
    Prep(Box<PrepArguments>),
    /// Run the physics alone in one column, or a surface alone under observed weather
    Column(Box<ColumnArguments>),
    /// Select, convert and interpolate finished files, or give series at stations as CSV
    Post(Box<PostArguments>),
    /// Draw maps, cross-sections and meteograms; with no options, an overview
    Plot(Box<PlotArguments>),
    /// Compare two files or runs field by field; the exit code is 1 if they differ
    Diff(Box<DiffArguments>),
    /// Score a forecast against analyses, gridded rain or station reports, beside persistence
    Verify(VerifyArguments),
    /// Time the benchmark cases, part by part
    Bench(BenchArguments),
    /// Print the script that completes foehn's arguments in a shell
    #[command(after_help = "Example:\n  source <(foehn completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Parser)]
pub struct RunArguments {
    #[command(flatten)]
    pub namelists: NamelistArguments,
    #[command(flatten)]
    pub threads: ThreadArguments,
    /// Go on from the latest file in ydir_restart_out, if there is one
    #[arg(long)]
    pub resume: bool,
}

#[derive(Args)]
pub struct CheckArguments {
    #[command(flatten)]
    pub namelists: NamelistArguments,
    /// Leave out the initial and boundary data
    #[arg(long)]
    pub namelists_only: bool,
}

#[derive(Args)]
pub struct NamelistArguments {
    /// The run directory; paths in the namelists are relative to it
    #[arg(value_name = "DIR", default_value = ".")]
    pub directory: PathBuf,
    /// Override a key, in namelist syntax: --set RUNCTL.dt=4
    #[arg(long = "set", value_name = "GROUP.key=value")]
    pub sets: Vec<String>,
    /// Take the nearest choice for an option that is not built, and record that in YUSPECIF
    #[arg(long)]
    pub substitute: bool,
    /// Refuse unknown keys, groups and output fields
    #[arg(long)]
    pub strict: bool,
}

impl NamelistArguments {
    pub fn options(&self) -> LoadOptions {
        LoadOptions { sets: self.sets.clone(), substitute: self.substitute, strict: self.strict }
    }
}

#[derive(Args)]
pub struct ThreadArguments {
    /// Threads on each rank [default: OMP_NUM_THREADS; else one under MPI, and all cores without]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS as i64))]
    threads: Option<u16>,
}

impl ThreadArguments {
    /// Starts the threads, and returns their number.
    pub fn start(&self, ranks: &Ranks) -> usize {
        let count = self.threads.map_or_else(|| default_threads(ranks), usize::from);
        set_thread_count(count);
        count
    }
}

pub fn default_threads(ranks: &Ranks) -> usize {
    let requested = std::env::var("OMP_NUM_THREADS").ok().and_then(|count| count.parse::<NonZeroUsize>().ok());
    let all_cores = || std::thread::available_parallelism().ok().filter(|_| ranks.count() == 1);
    requested.filter(|count| count.get() <= MAX_THREADS).or_else(all_cores).map_or(1, usize::from)
}

#[derive(Args)]
pub struct CaseArguments {
    /// The case
    #[arg(required_unless_present = "list", requires = "directory")]
    pub name: Option<String>,
    /// Where to write it
    #[arg(value_name = "DIR")]
    pub directory: Option<PathBuf>,
    /// Name the cases
    #[arg(long, conflicts_with = "name")]
    pub list: bool,
}

#[derive(Args)]
pub struct DemoArguments {
    /// Where to put the run and its pictures
    #[arg(value_name = "DIR", default_value = "foehn-demo")]
    pub directory: PathBuf,
    #[command(flatten)]
    pub threads: ThreadArguments,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Benchmark {
    /// The supercell with warm rain and no turbulence
    Supercell,
    /// The same with snow, cloud ice and graupel
    Graupel,
    /// The demo, with all of the physics, radiation every 36 steps and no files
    Alps,
    /// An hour of that weather on 200 x 200 x 50 cells of 2.8 km
    Forecast,
}

#[derive(Args)]
pub struct BenchArguments {
    /// The cases
    #[arg(value_name = "CASE", default_values = ["supercell", "graupel", "alps", "forecast"])]
    pub cases: Vec<Benchmark>,
    /// Threads on each rank
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS as i64))]
    pub threads: u16,
    /// Print JSON in place of the tables
    #[arg(long)]
    pub json: bool,
    /// Override a key of the cases: --set RUNCTL.nstop=50
    #[arg(long = "set", value_name = "GROUP.key=value")]
    pub sets: Vec<String>,
}
