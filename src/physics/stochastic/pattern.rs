//! The random patterns of SPPT: drawn on coarse lattices at long intervals, and interpolated to each column and step.
//!
//! They are functions of the seed, the member, the time and the place in the total domain, so a restart keeps nothing.

use crate::calendar::Date;
use crate::config::ensemble::{PatternSettings, PerturbationSettings, Taper};
use crate::field::{Field, Real, wide};
use crate::grid::Grid;
use crate::math::lerp;
use crate::math::random::Draw;
use crate::parallel::for_each_slab;
use crate::state::{Perturbation, Species};

/// The vertical taper: the heights (m) above the ground between which it rises to 1, and the reference pressures (Pa)
/// between which it falls to 0. The guide gives none.
const NEAR_GROUND: [f64; 2] = [300.0, 1300.0];
const STRATOSPHERE: [f64; 2] = [5000.0, 10_000.0];

pub struct Patterns {
    settings: PerturbationSettings,
    start: Date,
    held: Vec<HeldPattern>,
}

/// One pattern at the start and the end of the present interval.
struct HeldPattern {
    interval: Option<i64>,
    ends: [Field; 2],
}

/// The numbers of one pattern at one time.
#[derive(Clone, Copy)]
struct RandomLattice {
    draw: Draw,
    /// The position of the domain's first point in the lattice, in lattice spacings.
    offset: [f64; 2],
    settings: PatternSettings,
}

impl Patterns {
    pub fn new(grid: &Grid, settings: &PerturbationSettings, start: Date) -> Self {
        let held = settings
            .patterns
            .iter()
            .map(|_| HeldPattern { interval: None, ends: [(); 2].map(|()| grid.surface_field()) })
            .collect();
        Self { settings: settings.clone(), start, held }
    }

    /// A perturbation whose random numbers are zero until it is renewed.
    pub fn perturbation(&self, grid: &Grid) -> Perturbation {
        let ramp = |x: f64, [none, all]: [f64; 2]| ((x - none) / (all - none)).clamp(0.0, 1.0) as Real;
        let taper = |j: usize, k: usize, i: usize| {
            let aloft = ramp(wide(grid.p0[[j, k, i]]), STRATOSPHERE);
            let height = grid.layer_height([j, k, i]) - wide(grid.hhl[[j, grid.nk, i]]);
            match &self.settings.taper {
                Taper::None => 1.0,
                Taper::GroundAndStratosphere => aloft * ramp(height, NEAR_GROUND),
                Taper::Stratosphere => aloft,
                Taper::Given(factors) => factors[k],
            }
        };
        let PerturbationSettings { perturbs_clouds, perturbs_precipitation, is_limited, .. } = self.settings;
        let is_perturbed =
            |species: &Species| if species.precipitates() { perturbs_precipitation } else { perturbs_clouds };
        Perturbation {
            numbers: grid.surface_field(),
            taper: Field::from_fn(grid.part.shape(grid.nk), taper),
            condensates: Species::condensates().filter(is_perturbed).collect(),
            is_limited,
        }
    }

    /// Sets the interior of `numbers` to the sum of the patterns at `time`, in seconds from the start.
    pub fn renew(&mut self, grid: &Grid, time: f64, numbers: &mut Field) {
        numbers.fill(0.0);
        for n in 0..self.held.len() {
            let (seconds, length) = (self.lead() + time, self.settings.patterns[n].interval);
            let (interval, progress) =
                (seconds.div_euclid(length) as i64, (seconds.rem_euclid(length) / length) as Real);
            if self.held[n].interval.replace(interval) != Some(interval) {
                for end in 0..2 {
                    let lattice = self.lattice(n, interval + end as i64);
                    lattice.fill(grid, self.settings.is_smooth_in_space, &mut self.held[n].ends[end]);
                }
            }
            let (progress, [earlier, later]) =
                (Real::from(self.settings.is_smooth_in_time) * progress, &self.held[n].ends);
            let points = numbers.values_mut().iter_mut().zip(earlier.values()).zip(later.values());
            points.for_each(|((sum, &earlier), &later)| *sum += lerp(earlier, later, progress));
        }
    }

    /// The seconds from the origin of the intervals to the start.
    fn lead(&self) -> f64 {
        if self.settings.is_seeded_by_valid_date { self.start.second_of_day() as f64 } else { 0.0 }
    }

    /// Of pattern `n` at the start of an `interval`.
    fn lattice(&self, n: usize, interval: i64) -> RandomLattice {
        let (settings, is_seeded_by_valid_date) = (self.settings.patterns[n], self.settings.is_seeded_by_valid_date);
        let seconds = (interval as f64 * settings.interval - self.lead()).round() as i64;
        let (date, seed) = match is_seeded_by_valid_date {
            true => {
                (self.start.plus_seconds(seconds), if seconds > 0 { settings.forecast_seed } else { settings.seed })
            }
            false => (self.start, settings.seed),
        };
        let member = self.settings.member.map_or(-1, i64::from);
        let stream = [seed.into(), member, n as i64].into_iter().chain(date.parts().map(i64::from));
        let stream = stream.fold(Draw::default(), Draw::with);
        RandomLattice {
            draw: stream.with(if is_seeded_by_valid_date { 0 } else { interval }),
            offset: [-1, -2].map(|axis| stream.with(axis).uniform()),
            settings,
        }
    }
}

impl RandomLattice {
    fn number(self, [column, row]: [i64; 2]) -> f64 {
        let (draw, range) = (self.draw.with(column).with(row), self.settings.range);
        match self.settings.deviation {
            Some(deviation) => (deviation * draw.gaussian()).clamp(-range, range),
            None => range * (2.0 * draw.uniform() - 1.0),
        }
    }

    fn fill(self, grid: &Grid, is_smooth: bool, field: &mut Field) {
        let place = |axis: usize, degrees: f64| {
            let position = self.offset[axis] + degrees / self.settings.spacing[axis];
            (position as i64, if is_smooth { position.fract() } else { 0.0 })
        };
        for_each_slab(grid.part.y.interior(), field, |j, values| {
            let (row, north) = place(1, (grid.part.y.offset + j) as f64 * grid.spec.dlat);
            let at = |column| (1.0 - north) * self.number([column, row]) + north * self.number([column, row + 1]);
            for i in grid.part.x.interior() {
                let (column, east) = place(0, (grid.part.x.offset + i) as f64 * grid.spec.dlon);
                values[i] = ((1.0 - east) * at(column) + east * at(column + 1)) as Real;
            }
        });
    }
}
