//! The plots of a single-column run: profiles, tendency budgets, time series, and a time-height section of cloud cover.

use std::ops::Range;
use std::path::Path;

use super::draw::{Chart, FieldSection, Line, Palette, Picture, save_charts};
use crate::formats::History;

const HOUR: f64 = 3600.0;
const DAY: f64 = 86_400.0;
/// The suffixes of the tendencies' names: turbulence, convection, microphysics, radiation, advection, subsidence,
/// geostrophic forcing and nudging.
const PROCESSES: [&str; 8] = ["turb", "conv", "micro", "rad", "adv", "sub", "geo", "nud"];
const HEIGHT: &str = "Height (m)";
const TIME: &str = "Hours since the start";

/// A single-column history, cut off above the layers in which convection or turbulence is active.
pub struct ColumnView<'a> {
    history: &'a History,
    /// The number of layers that are shown, from the ground up.
    layers: usize,
}

pub fn plot_column(history: &History, folder: &Path) -> Result<(), String> {
    let (view, records) = (ColumnView::new(history), history.times.len());
    let profiles = [view.states(), view.budgets(1..records)].into_iter().flatten().collect::<Vec<_>>();
    save_charts(
        &format!("{}: profiles, and mean tendencies", history.title),
        &profiles,
        3,
        (400, 420),
        &folder.join("profiles.png"),
    )?;
    save_charts(&history.title, &view.series(), 2, (600, 280), &folder.join("series.png"))?;
    view.save_clouds(&folder.join("clouds.png"))
}

impl<'a> ColumnView<'a> {
    pub fn new(history: &'a History) -> Self {
        let (all, heights) = (history.heights.len(), &history.heights);
        let highest = |name, least: f64| {
            let active = history.values(name).iter().enumerate().filter(|(_, rate)| rate.abs() * DAY > least);
            active.map(|(n, _)| heights[n % all]).fold(0.0, f64::max)
        };
        let top = (1.2 * highest("tnta_conv", 1.0)).max(2.0 * highest("tnta_turb", 3.0).min(1e3));
        Self { history, layers: if top > 0.0 { heights.partition_point(|&height| height <= top).max(5) } else { all } }
    }

    fn profile(&self, label: String, values: impl IntoIterator<Item = f64>) -> Line {
        Line { label, points: values.into_iter().zip(self.history.heights.iter().copied()).take(self.layers).collect() }
    }

    /// Potential temperature, vapour and wind speed at the start, in the middle and at the end.
    pub fn states(&self) -> [Chart; 3] {
        let (history, last) = (self.history, self.history.times.len() - 1);
        let chart = |axis, values: &dyn Fn(Range<usize>) -> Vec<f64>| {
            let line = |n: usize| self.profile(format!("{:.1} h", history.times[n] / HOUR), values(n..n + 1));
            Chart { axis_names: [axis, HEIGHT], lines: [0, last / 2, last].map(line).into() }
        };
        [
            chart("Potential temperature (K)", &|record| history.mean_profile("theta", record)),
            chart("Vapour (g/kg)", &|record| history.mean_profile("qv", record).iter().map(|q| 1e3 * q).collect()),
            chart("Wind speed (m/s)", &|record| {
                let [u, v] = ["ua", "va"].map(|name| history.mean_profile(name, record.clone()));
                u.iter().zip(v).map(|(u, v)| u.hypot(v)).collect()
            }),
        ]
    }

    /// The mean tendencies of temperature, vapour and eastward wind over `records`, by each process that acts.
    pub fn budgets(&self, records: Range<usize>) -> [Chart; 3] {
        [
            ("tnta_", "Warming (K/day)", DAY),
            ("tnqv_", "Moistening (g/kg/day)", 1e3 * DAY),
            ("tnua_", "Eastward acceleration (m/s/h)", HOUR),
        ]
        .map(|(prefix, axis, factor)| {
            let line = |process: &str| {
                let name = format!("{prefix}{process}");
                self.history.variables.iter().find(|variable| variable.name == name)?;
                let rates = self.history.mean_profile(&name, records.clone()).into_iter().map(|rate| factor * rate);
                Some(self.profile(process.into(), rates))
                    .filter(|line| line.points.iter().any(|(rate, _)| rate.abs() > 1e-3))
            };
            // An empty line keeps the colours of the others in their places.
            let lines = PROCESSES.into_iter().map(|process| line(process).unwrap_or_default());
            Chart { axis_names: [axis, HEIGHT], lines: lines.collect() }
        })
    }

    /// Precipitation, the extent of the convective cloud, the surface fluxes, and the cloud water.
    pub fn series(&self) -> [Chart; 4] {
        let chart = |axis, factor: f64, lines: &[(&str, &str)]| {
            let line = |&(label, name): &(&str, &str)| {
                let points = self.history.times.iter().zip(self.history.values(name));
                Line {
                    label: label.into(),
                    points: points.map(|(time, value)| (time / HOUR, factor * value)).collect(),
                }
            };
            Chart { axis_names: [TIME, axis], lines: lines.iter().map(line).collect() }
        };
        [
            chart("Precipitation (mm/day)", DAY, &[("all", "pr"), ("convective", "prc")]),
            chart("Convective cloud (m)", 1.0, &[("top", "conv_top"), ("base", "conv_base")]),
            chart("Surface flux (W/m²)", 1.0, &[("latent", "hfls"), ("sensible", "hfss")]),
            chart("Grid-scale cloud water (g/m²)", 1e3, &[("", "lwp")]),
        ]
    }

    fn save_clouds(&self, path: &Path) -> Result<(), String> {
        let History { title, times, heights, .. } = self.history;
        let (cover, hours) = (self.history.values("cl"), times.iter().map(|time| time / HOUR).collect());
        let picture = Picture {
            title: &format!("{title}: cloud cover (%)"),
            axis_names: [TIME, "Height (km)"],
            size: (900, 420),
            shaded: &FieldSection::new(hours, self.layers, |k, n| {
                (1e-3 * heights[k], 100.0 * cover[n * heights.len() + k])
            }),
            bounds: &[1.0, 5.0, 10.0, 20.0, 40.0, 60.0, 80.0, 95.0],
            palette: Palette::Amount,
            contours: &[],
            arrows: None,
        };
        picture.save(path)
    }
}
