//! `foehn diff`: whether two files or runs agree.

use std::path::PathBuf;

use clap::Args;

use super::arguments::ThreadArguments;
use super::console::print;
use super::tools::{ChoiceFlags, start};
use crate::error::RunError;
use crate::parallel::Ranks;
use crate::post::series::Series;
use crate::post::{Tolerance, Tolerances, compare};

#[derive(Args)]
pub struct DiffArguments {
    /// A GRIB or NetCDF file, a folder of them, or a run directory
    first: PathBuf,
    /// What to compare it with
    second: PathBuf,
    /// The difference that is allowed, in the field's unit: 0.01 or T=0.1,Q*=1e-6
    #[arg(long, value_name = "[FIELD=]LIMIT", value_delimiter = ',')]
    absolute: Vec<Tolerance>,
    /// The same as a share of the greatest magnitude on the level
    #[arg(long, value_name = "[FIELD=]LIMIT", value_delimiter = ',')]
    relative: Vec<Tolerance>,
    /// Also allow what the precision of the two files explains
    #[arg(long)]
    packing: bool,
    /// Pass over the fields, levels and times that only one of them has
    #[arg(long)]
    common: bool,
    #[command(flatten)]
    threads: ThreadArguments,
    #[command(flatten)]
    choice: ChoiceFlags,
}

pub fn diff(arguments: DiffArguments, ranks: &Ranks) -> Result<(), RunError> {
    let DiffArguments { first, second, absolute, relative, packing, common, threads, choice } = arguments;
    start(&threads, ranks);
    let (first, second) =
        (Series::open(&[first], None)?.without_duplicates(), Series::open(&[second], None)?.without_duplicates());
    let report = compare([&first, &second], &choice.processing(), &Tolerances { absolute, relative, packing, common })?;
    print(&report.text);
    if report.differing == 0 { Ok(()) } else { Err(RunError::Failed(format!("{} field(s) differ", report.differing))) }
}
