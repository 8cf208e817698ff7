//! Nudging with the dynamics and the physics frozen, for the tests. Their numbers are those of the properties that
//! `docs/science/nudging.md` lists.

use std::path::Path;

use ndarray::Array2;

use super::ObservationAssimilation;
use super::background::Background;
use super::model_column::ModelColumn;
use super::nudging::AnalysisIncrements;
use super::observations::{DatumFlag, Observation, ReportFlag, StationLists};
use crate::config::observations::Variable;
use crate::config::prep::usual_levels;
use crate::config::{Config, LoadOptions, Start};
use crate::dynamics::{Driving, make_hydrostatic};
use crate::field::{Field, Real, wide};
use crate::formats::observations::{Batch, ObsType, Reading, Report};
use crate::grid::{CoordinateKind, Grid, LatLon, Terrain, VerticalCoordinate};
use crate::parallel::{Decomposition, Halo, Ranks};
use crate::state::{Atmosphere, Species, State, Step, Surface};
use crate::thermo::exact::EARTH_RADIUS;
use crate::thermo::{saturation_pressure, specific_humidity};
use crate::timing::Stopwatch;

/// The middle of the domain lies at 50 N, 10 E, and its points are 20 km apart.
pub const MIDDLE: usize = 25;
pub const DT: f64 = 40.0;
/// The middle of the first time box, in minutes.
pub const NOW: f64 = DT / 120.0;
pub const NAN: f64 = f64::NAN;

pub struct Rig {
    pub config: Config,
    pub grid: Grid,
    pub state: State,
    pub initial: Atmosphere,
    pub reports: Vec<Report>,
    pub lists: &'static str,
    pub observing: Option<ObservationAssimilation>,
    steps: usize,
}

pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} within {tolerance}");
}

impl Rig {
    /// Air at rest and half saturated, over land at sea level. `keys` are those of NUDGING.
    pub fn new(keys: &str) -> Self {
        Self::over(keys, "irefatm=2", |_, _| 0.0)
    }

    /// `reference` has keys of LMGRID, and `ground` takes columns and rows from the middle.
    pub fn over(keys: &str, reference: &str, ground: impl Fn(i32, i32) -> f64) -> Self {
        let (step, side) = ((20e3 / EARTH_RADIUS).to_degrees(), 2 * MIDDLE + 1);
        let start = -step * MIDDLE as f64;
        let sets = vec![
            format!(
                "LMGRID.pollat=40, pollon=-170, dlon={step}, dlat={step}, startlon_tot={start}, startlat_tot={start}"
            ),
            format!("LMGRID.ie_tot={side}, je_tot={side}, ke_tot=40, irefatm=2, p0sl=101500, {reference}"),
            format!("RUNCTL.ydate_ini='2020060112', dt={DT}, hstop=9, lphys=F, luseobs=T"),
            format!("NUDGING.lnudge=T, hnudgend=9, tconbox={DT}, {keys}"),
        ];
        let config = Config::from_texts(&[], Path::new(""), &LoadOptions { sets, ..Default::default() }).unwrap();
        let Start::Files { reference, .. } = config.start else { unreachable!() };
        let orography = Terrain {
            orography: Array2::from_shape_fn([side; 2], |(j, i)| {
                ground(i as i32 - MIDDLE as i32, j as i32 - MIDDLE as i32)
            }),
            vertical: VerticalCoordinate { kind: CoordinateKind::Height, values: usual_levels(40, 22e3), flat: 11e3 },
            reference,
        };
        let part = Decomposition::single([side; 2], 3, [false; 2]).subdomain(0);
        let grid = Grid::new(config.grid, part, config.dynamics.geometry, orography).unwrap();
        let mut air = Atmosphere::zeros(&grid, &[Species::Vapour, Species::Cloud, Species::Ice]);
        let vapour = |j, k, i| specific_humidity(0.5 * saturation_pressure(grid.t0[[j, k, i]]), grid.p0[[j, k, i]]);
        *air.tracers.get_mut(Species::Vapour).unwrap() = Field::from_fn(part.shape(40), vapour);
        make_hydrostatic(&grid, &mut air);
        let surface = Surface { land_fraction: Field::filled(part.shape(1), 1.0), ..Surface::zeros(&grid) };
        let state = State::new(&grid, air.clone(), surface);
        Self { config, grid, state, initial: air, reports: Vec::new(), lists: "", observing: None, steps: 0 }
    }

    /// The column at this offset from the middle.
    pub fn column(&self, [east, north]: [i32; 2]) -> ModelColumn<'_> {
        ModelColumn {
            grid: &self.grid,
            state: &self.state,
            j: (MIDDLE as i32 + north) as usize,
            i: (MIDDLE as i32 + east) as usize,
        }
    }

    /// The layer in the middle that is nearest to a pressure.
    pub fn layer(&self, hpa: f64) -> usize {
        self.column([0, 0]).level_of_pressure(100.0 * hpa).round() as usize
    }

    /// Adds a report without data, from a new station on the ground.
    pub fn add(&mut self, kind: ObsType, at: [i32; 2], minutes: f64) -> &mut Report {
        let (ModelColumn { j, i, .. }, ground) = (self.column(at), self.column(at).ground());
        let site = LatLon { lat: self.grid.latitude[[j, 0, i]], lon: self.grid.longitude[[j, 0, i]] };
        let code = [11, 144, 88, 165, 35, 32, 123, 830][ObsType::ALL.partition_point(|&other| other < kind)];
        let date = self.config.run.start.plus_seconds((60.0 * minutes).round() as i64);
        self.reports.push(Report {
            elevation: ground,
            ..Report::new(&format!("S{}", self.reports.len()), kind, code, date, site)
        });
        self.reports.last_mut().unwrap()
    }

    /// Adds an upper-air report. Each level is `[hPa, westerly wind (m/s), T departure (K), RH departure]`.
    pub fn aloft(&mut self, kind: ObsType, at: [i32; 2], minutes: f64, levels: &[[f64; 4]]) -> &mut Report {
        let column = self.column(at);
        let reading = |&[hpa, speed, dt, drh]: &[f64; 4]| {
            let model_level = column.level_of_pressure(100.0 * hpa);
            let (t, relative_humidity) = (
                column.interpolate(model_level, |k| column.t(k)) + dt,
                column.interpolate(model_level, |k| column.relative_humidity(k)) + drh,
            );
            Reading { p: 100.0 * hpa, direction: 270.0, speed, t, relative_humidity, ..Reading::NONE }
        };
        let levels = levels.iter().map(reading).collect();
        let report = self.add(kind, at, minutes);
        report.levels = levels;
        report
    }

    /// Adds a surface report at the lowest model level, with its departures; that of pressure is in hPa.
    pub fn at_surface(
        &mut self,
        kind: ObsType,
        at: [i32; 2],
        minutes: f64,
        [dp, speed, dt, drh]: [f64; 4],
    ) -> &mut Report {
        let (column, k) = (self.column(at), 39);
        let (p, z, t, relative_humidity) =
            (column.p(k) + 100.0 * dp, column.z(k), column.t(k) + dt, column.relative_humidity(k) + drh);
        let report = self.add(kind, at, minutes);
        (report.elevation, report.surface) =
            (z, Some(Reading { p, z, direction: 270.0, speed, t, relative_humidity, ..Reading::NONE }));
        report
    }

    /// The first call processes the reports.
    pub fn run(&mut self, steps: usize) -> &mut Self {
        let (ranks, stopwatch, grid) = (Ranks::single(), Stopwatch::start(), &self.grid);
        let observing = self.observing.get_or_insert_with(|| {
            let batch = Batch { path: "reports".into(), reports: self.reports.clone(), damaged: Vec::new() };
            let background = Background {
                grid,
                state: &self.state,
                driving: None,
                settings: self.config.observations.as_ref().unwrap(),
                time: 0.0,
            };
            ObservationAssimilation::of(
                (StationLists::parse(self.lists).unwrap(), vec![batch]),
                &self.config,
                background,
                &grid.surface_field(),
                &ranks,
            )
        });
        let halo = Halo::new(&ranks, grid.part);
        for number in self.steps..self.steps + steps {
            let step = Step { grid, halo: &halo, stopwatch: &stopwatch, number };
            observing.prepare(
                step,
                &self.state,
                Driving { earlier: &self.initial, later: &self.initial, progress: 0.0 },
            );
            observing.apply(step, &mut self.state.air);
        }
        self.steps += steps;
        self
    }

    pub fn increments(&self) -> &AnalysisIncrements {
        &self.observing.as_ref().unwrap().nudging.as_ref().unwrap().increments
    }

    /// One of the increments, in layer `k` of a column.
    pub fn change(&self, field: fn(&AnalysisIncrements) -> &Field<Real>, at: [i32; 2], k: usize) -> f64 {
        wide(field(self.increments())[[self.column(at).j, k, self.column(at).i]])
    }

    pub fn observations(&self) -> &[Observation] {
        &self.observing.as_ref().unwrap().observations
    }

    /// The observation made from the report that was added as number `n`.
    pub fn observation(&self, n: usize) -> &Observation {
        let seconds = self.reports[n].date.seconds_since(self.config.run.start) as f64;
        let is_it = |obs: &&Observation| {
            obs.station == self.reports[n].station && obs.site == self.reports[n].site && obs.seconds == seconds
        };
        self.observations().iter().find(|obs| !obs.is_derived && is_it(obs)).unwrap()
    }

    pub fn reasons(&self) -> Vec<Option<ReportFlag>> {
        (0..self.reports.len()).map(|n| self.observation(n).report_flag).collect()
    }

    /// The flags of a variable of that report, from the ground up.
    pub fn flags(&self, n: usize, variable: Variable) -> Vec<Option<DatumFlag>> {
        self.observation(n)
            .data()
            .filter(|entry| entry.variable == variable)
            .map(|entry| entry.datum.screening_flag.or(entry.datum.qc_flag))
            .collect()
    }
}
