//! `foehn verify`.

use std::path::PathBuf;

use clap::Args;

use super::arguments::positive;
use super::console::print;
use super::tools::period;
use crate::error::RunError;
use crate::verify::{self, VerificationRequest};

#[derive(Args)]
pub struct VerifyArguments {
    /// A run directory, a folder of forecast files, one file, or a feedback file fof_*
    forecast: PathBuf,
    /// Files or folders of analyses and gridded rain, and tables of station reports
    #[arg(long, value_name = "FILES", num_args = 1..)]
    against: Vec<PathBuf>,
    /// The points from the forecast's edge that are left out
    #[arg(long, value_name = "POINTS", default_value_t = 8)]
    margin: usize,
    /// The length of the sums of precipitation, counted from the start
    #[arg(long, default_value = "6h", value_parser = period)]
    period: i64,
    /// The amounts in such a period that count as events
    #[arg(long, value_name = "MM", value_delimiter = ',', default_values = ["0.2", "1", "5", "10"], value_parser = positive)]
    thresholds: Vec<f64>,
    /// Where scores.csv and scores.png go
    #[arg(short, long, value_name = "DIR", default_value = "scores")]
    output: PathBuf,
}

pub fn verify(arguments: VerifyArguments) -> Result<(), RunError> {
    let VerifyArguments { forecast, against, margin, period, thresholds, output } = arguments;
    print(&verify::verify(&VerificationRequest {
        forecast,
        truth: against,
        margin,
        period,
        thresholds,
        folder: output,
    })?);
    Ok(())
}
