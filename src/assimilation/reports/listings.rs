//! The files with a line for each report or datum: `YUREJCT`, `YUQUCTL`, `YUOBSDR` and `YUVERIF`.

use std::fmt::Write;

use super::{Account, flaw_of, standing_of, standing_text, tag};
use crate::assimilation::observations::{Datum, Observation, Reason, Shape, Standing};
use crate::config::observations::{HUMIDITY, PRESSURE, WIND};
use crate::formats::observations::{Extra, Scope};

const HEADER: &str = "station    type code    hours      lat       lon  height     i     j";
const DATUM: &str = "tag        hPa   observed";

fn header(one: &Observation) -> String {
    let Observation { station, code, site: (lat, lon), elevation, .. } = one;
    let ([i, j], hours) = (one.point.map(|n| if one.ground.is_nan() { 0 } else { n + 1 }), one.seconds / 3600.0);
    let station = if station.is_empty() {
        "-".into()
    } else {
        station.replace(|c: char| c.is_whitespace() || c.is_control(), "_")
    };
    format!("{station:<10} {:4} {code:4} {hours:8.3} {lat:8.3} {lon:9.3} {elevation:7.0} {i:5} {j:5}", one.kind as u8)
}

/// In m/s along the model's axes, hPa, K, %, and kg/m2.
fn values(one: &Observation, variable: usize, [x, y]: [f32; 2]) -> String {
    match variable {
        WIND => format!("{x:8.2} {y:8.2}"),
        PRESSURE => format!("{:8.2} {:8}", 0.01 * x, ""),
        HUMIDITY if one.shape != Shape::Column => format!("{:8.2} {:8}", 100.0 * x, ""),
        _ => format!("{x:8.2} {:8}", ""),
    }
}

fn datum_text(one: &Observation, (level, variable, datum): (usize, usize, &Datum), with_model: bool) -> String {
    let observed = if one.shape == Shape::Column && one.is_checked { [datum.model[1], 0.0] } else { datum.value };
    let model = if with_model { values(one, variable, datum.model) } else { String::new() };
    let (p, observed) = (one.levels[level].p / 100.0, values(one, variable, observed));
    let (standing, cause) = (standing_text(standing_of(datum)), flaw_of(datum).map_or("", |flaw| flaw.text()));
    format!("{:6} {p:7.1} {observed} {model} {standing:9} {cause}", tag(one, variable)).trim_end().into()
}

fn extra_text(Extra { quantity, scope, value }: Extra) -> String {
    let (name, unit, factor) = quantity.shown();
    let scope = match scope {
        Scope::Pressure(p) => format!("at {:.1} hPa", p / 100.0),
        Scope::Height(z) => format!("at {z:.0} m"),
        Scope::Hours(hours) => format!("in {hours:.2} h"),
        Scope::Layer(0) => String::new(),
        Scope::Layer(number) => format!("in layer {number}"),
    };
    format!("+ {name:12} {:8.2} {unit:5} {scope}", factor * value).trim_end().into()
}

impl Account<'_> {
    /// What the processing has set aside, but for the reports of other places and times.
    pub(super) fn rejections(&self) -> String {
        let mut text = String::new();
        for source in self.sources {
            source.damaged.iter().for_each(|fault| _ = writeln!(text, "{}: {fault}", source.path.display()));
        }
        _ = writeln!(text, "{HEADER} {DATUM}");
        for one in self.all {
            match one.reason {
                Some(Reason::Outside | Reason::Time | Reason::InProfile | Reason::SurfaceOnly) => {}
                Some(reason) => {
                    _ = writeln!(text, "{} {}: {}", header(one), standing_text(reason.standing()), reason.text())
                }
                None => {
                    let flawed = one
                        .data()
                        .filter(|datum| datum.2.flaw.is_some_and(|flaw| flaw.standing() == Standing::Rejected));
                    flawed.for_each(|datum| _ = writeln!(text, "{} {}", header(one), datum_text(one, datum, false)));
                }
            }
        }
        text
    }

    /// The data that failed against the model at their own time, or else when they were last checked.
    pub(super) fn failures(&self) -> String {
        let mut text = format!("{HEADER} {DATUM} {:>17}\n", "model");
        for one in self.all.iter().filter(|one| one.reason.is_none()) {
            let failed = one.data().filter(|(.., datum)| datum.flaw.is_none() && datum.outcome.is_some());
            failed.for_each(|datum| _ = writeln!(text, "{} {}", header(one), datum_text(one, datum, true)));
        }
        text
    }

    /// Each chosen report, and under it its data and what it carries for verification alone.
    pub(super) fn listing(&self, is_chosen: impl Fn(&Observation) -> bool, with_model: bool) -> String {
        let mut text = format!("Reports of the run from {}\n{HEADER}\n    {DATUM}", self.run.start);
        _ = if with_model { writeln!(text, " {:>17}", "model") } else { writeln!(text) };
        for one in self.all.iter().filter(|one| is_chosen(one) && one.reason != Some(Reason::InProfile)) {
            let cause = self.reason(one).map_or(String::new(), |reason| format!(": {}", reason.text()));
            _ = writeln!(text, "{} {}{cause}", header(one), standing_text(self.standing(one)));
            one.data().for_each(|datum| _ = writeln!(text, "    {}", datum_text(one, datum, with_model)));
            one.carried().into_iter().for_each(|extra| _ = writeln!(text, "    {}", extra_text(extra)));
        }
        text + "End\n"
    }
}
