//! Post-processing of finished GRIB and NetCDF files: format conversion, interpolation to pressure and height levels,
//! regridding, de-accumulation, station time series, comparison, maps, cross-sections and meteograms.
//!
//! `series` reads the files and `processing` selects and transforms the fields. The other modules write, compare or
//! draw the result.

mod column_plots;
mod convert;
pub mod destination;
mod diff;
mod draw;
mod feedback_plots;
mod listing;
mod plot;
pub mod processing;
pub mod series;
mod site_plots;
pub mod station_csv;
mod stations;
mod table;

#[cfg(test)]
pub use column_plots::ColumnView;
pub use column_plots::plot_column;
pub use convert::Conversion;
pub use diff::{Tolerance, Tolerances, compare};
pub use draw::{Chart, Line, save_charts};
#[cfg(test)]
pub use draw::{Contours, FieldSection, Palette, Picture};
pub use feedback_plots::plot_feedback;
pub use listing::listing;
pub use plot::{PlotRequest, plot, plot_foehn};
pub use site_plots::plot_site;
pub use stations::{Station, read_stations};
pub use table::station_table;

/// `6 h`, `1 h 15 min`, `30 s`.
fn duration_text(seconds: i64) -> String {
    let parts = [(seconds / 3600, "h"), (seconds / 60 % 60, "min"), (seconds % 60, "s")].into_iter();
    let parts: Vec<_> = parts.filter(|&(count, _)| count != 0).map(|(count, unit)| format!("{count} {unit}")).collect();
    if parts.is_empty() { "0 h".into() } else { parts.join(" ") }
}

fn lead_text(seconds: i64) -> String {
    format!("{}{}", if seconds < 0 { '-' } else { '+' }, duration_text(seconds.abs()))
}
