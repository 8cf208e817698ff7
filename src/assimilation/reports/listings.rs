//! The listings with a line for each report or datum: `YUREJCT` (rejections in the processing), `YUQUCTL` (rejections
//! in the quality control), `YUOBSDR` (all reports) and `YUVERIF` (reports with their model equivalents).

use std::fmt::Write;

use super::{Listings, flag_of, status_of, status_text, tag};
use crate::assimilation::observations::{IndexedDatum, Observation, ReportClass, ReportFlag, Status};
use crate::config::observations::{Humidity, Pressure, Variable, Wind};
use crate::formats::observations::{QuantityDisplay, Scope, VerificationDatum};
use crate::grid::LatLon;

const HEADER: &str = "station    type code    hours      lat       lon  height     i     j";
const DATUM: &str = "tag        hPa   observed";

fn header(obs: &Observation) -> String {
    let Observation { station, code, site: LatLon { lat, lon }, elevation, .. } = obs;
    let ([i, j], hours) = (obs.point.map(|n| if obs.ground.is_nan() { 0 } else { n + 1 }), obs.seconds / 3600.0);
    let station = if station.is_empty() {
        "-".into()
    } else {
        station.replace(|c: char| c.is_whitespace() || c.is_control(), "_")
    };
    format!("{station:<10} {:4} {code:4} {hours:8.3} {lat:8.3} {lon:9.3} {elevation:7.0} {i:5} {j:5}", obs.kind as u8)
}

/// Wind in m/s along the grid's axes, pressure in hPa, temperature in K, relative humidity in %, IWV in kg/m².
fn values(obs: &Observation, variable: Variable, [x, y]: [f32; 2]) -> String {
    match variable {
        Wind => format!("{x:8.2} {y:8.2}"),
        Pressure => format!("{:8.2} {:8}", 0.01 * x, ""),
        Humidity if obs.class != ReportClass::Iwv => format!("{:8.2} {:8}", 100.0 * x, ""),
        _ => format!("{x:8.2} {:8}", ""),
    }
}

fn datum_text(obs: &Observation, IndexedDatum { level, variable, datum }: IndexedDatum, with_model: bool) -> String {
    let observed = match datum.model {
        [_, observed_iwv] if obs.class == ReportClass::Iwv && obs.is_checked => [observed_iwv, 0.0],
        _ => datum.value.components(),
    };
    let model = if with_model { values(obs, variable, datum.model) } else { String::new() };
    let (p, observed) = (obs.levels[level].p / 100.0, values(obs, variable, observed));
    let (status, cause) = (status_text(status_of(datum)), flag_of(datum).map_or("", |flag| flag.text()));
    format!("{:6} {p:7.1} {observed} {model} {status:9} {cause}", tag(obs, variable)).trim_end().into()
}

fn extra_text(VerificationDatum { quantity, scope, value }: VerificationDatum) -> String {
    let QuantityDisplay { name, unit, factor } = quantity.display();
    let scope = match scope {
        Scope::Pressure(p) => format!("at {:.1} hPa", p / 100.0),
        Scope::Height(z) => format!("at {z:.0} m"),
        Scope::Hours(hours) => format!("in {hours:.2} h"),
        Scope::Layer(0) => String::new(),
        Scope::Layer(number) => format!("in layer {number}"),
    };
    format!("+ {name:12} {:8.2} {unit:5} {scope}", factor * value).trim_end().into()
}

impl Listings<'_> {
    /// `YUREJCT`: what the observation processing has rejected or set passive, except reports outside the domain or the
    /// period.
    pub(super) fn rejections(&self) -> String {
        let mut text = String::new();
        for source in self.files {
            source.damaged.iter().for_each(|fault| _ = writeln!(text, "{}: {fault}", source.path.display()));
        }
        _ = writeln!(text, "{HEADER} {DATUM}");
        for obs in self.observations {
            match obs.report_flag {
                Some(ReportFlag::Outside | ReportFlag::Time | ReportFlag::InProfile | ReportFlag::SurfaceOnly) => {}
                Some(report_flag) => {
                    _ = writeln!(text, "{} {}: {}", header(obs), status_text(report_flag.status()), report_flag.text())
                }
                None => {
                    let flagged = obs.data().filter(|entry| {
                        entry
                            .datum
                            .screening_flag
                            .is_some_and(|screening_flag| screening_flag.status() == Status::Rejected)
                    });
                    flagged.for_each(|datum| _ = writeln!(text, "{} {}", header(obs), datum_text(obs, datum, false)));
                }
            }
        }
        text
    }

    /// `YUQUCTL`: the data that failed the quality control at their observation time, or else at their last check.
    pub(super) fn failures(&self) -> String {
        let mut text = format!("{HEADER} {DATUM} {:>17}\n", "model");
        for obs in self.observations.iter().filter(|obs| obs.report_flag.is_none()) {
            let failed = obs
                .data()
                .filter(|IndexedDatum { datum, .. }| datum.screening_flag.is_none() && datum.final_qc_flag.is_some());
            failed.for_each(|datum| _ = writeln!(text, "{} {}", header(obs), datum_text(obs, datum, true)));
        }
        text
    }

    /// `YUOBSDR` and `YUVERIF`: each chosen report, followed by its data and by those that it carries for verification
    /// only.
    pub(super) fn listing(&self, is_chosen: impl Fn(&Observation) -> bool, with_model: bool) -> String {
        let mut text = format!("Reports of the run from {}\n{HEADER}\n    {DATUM}", self.run.start);
        _ = if with_model { writeln!(text, " {:>17}", "model") } else { writeln!(text) };
        for obs in
            self.observations.iter().filter(|obs| is_chosen(obs) && obs.report_flag != Some(ReportFlag::InProfile))
        {
            let cause = self.report_flag(obs).map_or(String::new(), |report_flag| format!(": {}", report_flag.text()));
            _ = writeln!(text, "{} {}{cause}", header(obs), status_text(self.status(obs)));
            obs.data().for_each(|datum| _ = writeln!(text, "    {}", datum_text(obs, datum, with_model)));
            obs.verification_data().into_iter().for_each(|extra| _ = writeln!(text, "    {}", extra_text(extra)));
        }
        text + "End\n"
    }
}
