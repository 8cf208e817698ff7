//! Nudging towards observations: from their increments to those of the model; sections 3.2 and 3.7 to 3.9.

mod brush;
mod canvas;
mod geostrophy;
mod hydrostatic;
mod increments;
mod knots;
mod pull;
mod sheets;
mod spreading;
mod strokes;
#[cfg(test)]
mod tests;

use geostrophy::{Stream, balance_pressure};
use hydrostatic::{Fading, Layers};
pub use increments::Increments;
use pull::{Pull, Pulling};
use spreading::{Scratch, Spreading};
use strokes::{Rung, Stroke, strokes};

use super::column::Column;
use super::observations::{Observation, Shape, Terrain};
use super::quality::Moment;
use crate::config::observations::{HUMIDITY, NudgingSettings, PRESSURE, TEMPERATURE, WIND};
use crate::field::{Field, Real};
use crate::formats::observations::Kind;
use crate::grid::Grid;
use crate::parallel::{PerThread, Ranks, for_each_slab, for_each_slab_with};
use crate::state::{Atmosphere, Species, State};

pub struct Nudging {
    pub increments: Increments,
    dt: Real,
    condenses: bool,
    /// The weight of the nudging, which fades where the boundary data take over.
    taper: Field,
    spreading: Spreading,
    stream: Stream,
    /// The change of pressure that observed pressures make, on the lowest layer and in all.
    observed_p: Field,
    dp: Field,
    /// 1 where the nudging of temperature keeps the relative humidity, and 0 where it keeps the vapour.
    keeps_humidity: Field,
    layers: PerThread<Layers>,
    rows: PerThread<Scratch>,
}

/// The rows or columns between a point of this rank and the nearest edge of the total domain.
fn rows_from_edge(grid: &Grid, j: usize, i: usize) -> usize {
    let [x, y] =
        [(i, grid.part.x), (j, grid.part.y)].map(|(n, axis)| (axis.offset + n).min(axis.total - 1 - axis.offset - n));
    x.min(y)
}

impl Nudging {
    /// `relaxation` is the part of the difference from the boundary data that a step removes.
    pub fn new(now: Moment, terrain: &Terrain, relaxation: &Field, dt: Real, condenses: bool) -> Self {
        let Moment { grid, state, settings, .. } = now;
        let taper =
            |j, k, i| if rows_from_edge(grid, j, i) < grid.part.x.halo { 0.0 } else { 1.0 - relaxation[[j, k, i]] };
        Self {
            increments: Increments::zeros(grid),
            dt,
            condenses,
            taper: Field::from_fn(grid.part.shape(1), taper),
            spreading: Spreading::new(grid, state, &settings.nudging, terrain),
            stream: Stream::new(grid),
            observed_p: grid.surface_field(),
            dp: grid.layer_field(),
            keeps_humidity: Field::filled(
                grid.part.shape(1),
                if settings.nudging.balance.kept_vapour < 0 { 1.0 } else { 0.0 },
            ),
            layers: PerThread::new(|| Layers::new(grid)),
            rows: PerThread::new(Scratch::default),
        }
    }

    /// Finds the increments of a time box whose middle is `now`. Collective.
    pub fn analyse(&mut self, all: &[Observation], now: Moment, ranks: &Ranks) {
        let (Moment { grid, state, .. }, settings) = (now, &now.settings.nudging);
        self.increments.clear();
        self.spreading.sheets.iter_mut().for_each(|sheets| sheets.follow(grid, state));
        let strokes = strokes(all, now, &self.spreading.sheets, ranks);
        if strokes.is_empty() {
            return;
        }
        self.increments.act = true;
        let dt = self.dt;
        let pull = |variable: usize| Pull {
            strength: dt * settings.greatest_rate(variable) as Real,
            bias: if variable == PRESSURE { 0.0 } else { settings.systems.joint_bias },
        };
        let has_pressures = self.spreading.spread(PRESSURE, &strokes, now, &mut self.rows);
        match has_pressures {
            true => self.nudge(PRESSURE, pull(PRESSURE), grid, state),
            false => self.observed_p.fill(0.0),
        }
        if self.add_pressure_of_wind(&strokes, pull(WIND), now) || has_pressures {
            self.correct_temperature(settings, grid, state);
        }
        if let Some(shares) = settings.balance.wind.filter(|_| has_pressures) {
            balance_pressure(
                [&mut self.increments.u, &mut self.increments.v],
                &self.dp,
                shares,
                settings.balance.top,
                dt,
                grid,
                state,
            );
        }
        for variable in [TEMPERATURE, HUMIDITY, WIND] {
            if self.spreading.spread(variable, &strokes, now, &mut self.rows) {
                if variable == TEMPERATURE {
                    self.find_where_humidity_is_kept(settings.balance.kept_vapour, grid, state, ranks);
                }
                self.nudge(variable, pull(variable), grid, state);
            }
        }
        self.increments.stagger(grid);
    }

    pub fn apply(&mut self, grid: &Grid, air: &mut Atmosphere) {
        if self.increments.act {
            self.increments.apply(grid, air, self.condenses, &mut self.layers);
        }
    }

    /// Adds the pressure that balances winds at 10 m, and tells whether there are any that count.
    fn add_pressure_of_wind(&mut self, strokes: &[Stroke], pull: Pull, now: Moment) -> bool {
        let (Moment { grid, state, .. }, settings) = (now, &now.settings.nudging);
        let Some((share, with_stations)) = settings.balance.pressure else { return false };
        let counts =
            |one: &Observation| one.shape == Shape::Surface && (with_stations || one.kind == Kind::Scatterometer);
        let at_ground =
            |stroke: &Stroke| stroke.rungs.iter().copied().max_by(|a: &Rung, b| a.weight.total_cmp(&b.weight));
        let chosen = strokes.iter().filter(|stroke| stroke.variable == WIND && counts(stroke.one));
        let flat: Vec<_> = chosen
            .map(|stroke| Stroke { first: 0, rungs: at_ground(stroke).into_iter().collect(), ..*stroke })
            .collect();
        if flat.is_empty() {
            return false;
        }
        let pull = Pull { bias: settings.systems.pressure_bias, ..pull };
        let (stream, fading) =
            (self.stream.solve(&flat.iter().collect::<Vec<_>>(), pull, grid), Fading::new(&settings.balance));
        for_each_slab(grid.part.y.all(), &mut self.increments.p, |j, row| {
            for (i, (p, taper)) in row.iter_mut().zip(self.taper.slab(j)).enumerate() {
                *p += share * taper * self.stream.pressure(&stream, Column { grid, state, j, i }, fading);
            }
        });
        true
    }

    fn correct_temperature(&mut self, settings: &NudgingSettings, grid: &Grid, state: &State) {
        let (Increments { t, vapour, p, .. }, fading) = (&mut self.increments, Fading::new(&settings.balance));
        let humid = state.air.tracers.get(Species::Vapour).filter(|_| settings.balance.kept_vapour < 100);
        for_each_slab_with(
            grid.part.y.all(),
            [t, vapour, &mut self.dp],
            &mut self.layers,
            |j, [t, vapour, dp], layers| {
                layers.load(grid, &state.air, j);
                layers.correct(fading, grid, state.air.flow.p.slab(j), j);
                let rises = [p.slab(j), self.observed_p.slab(j)];
                pull::correction([t, vapour, dp], layers, rises, humid.map(|humid| humid.slab(j)));
            },
        );
    }

    /// The vapour is kept within so many points of convective rain. Collective.
    fn find_where_humidity_is_kept(&mut self, radius: i32, grid: &Grid, state: &State, ranks: &Ranks) {
        let Some(radius) = usize::try_from(radius).ok().filter(|&radius| radius < 99) else { return };
        let (rain, snow) = (&state.precipitation.convective_rain.rate, &state.precipitation.convective_snow.rate);
        // First the columns to the nearest such point in the same row.
        let mut apart = ranks.whole(&grid.part, |j, i| if rain[[j, 0, i]] + snow[[j, 0, i]] > 0.0 { 0.0 } else { 1e3 });
        for mut row in apart.rows_mut() {
            (1..row.len()).for_each(|i| row[i] = row[i].min(row[i - 1] + 1.0));
            (1..row.len()).rev().for_each(|i| row[i - 1] = row[i - 1].min(row[i] + 1.0));
        }
        for_each_slab(grid.part.y.all(), &mut self.keeps_humidity, |j, row| {
            let j = grid.part.y.offset + j;
            for (i, keeps) in row.iter_mut().enumerate() {
                let mut rows = j.saturating_sub(radius)..(j + radius + 1).min(grid.spec.nj);
                let is_near = rows.any(|other| {
                    apart[[other, grid.part.x.offset + i]].hypot(other.abs_diff(j) as Real) <= radius as Real
                });
                *keeps = if is_near { 0.0 } else { 1.0 };
            }
        });
    }

    /// Adds to the increments what the variable that was spread last asks for.
    fn nudge(&mut self, variable: usize, pull: Pull, grid: &Grid, state: &State) {
        let Self { increments: Increments { u, v, t, vapour, p, .. }, spreading, taper, keeps_humidity, .. } = self;
        let (flow, humid) =
            (&state.air.flow, state.air.tracers.get(Species::Vapour).expect("every run carries vapour"));
        let fields = match variable {
            WIND => [u, v],
            PRESSURE => [p, &mut self.observed_p],
            _ => [t, vapour],
        };
        for_each_slab_with(grid.part.y.all(), fields, &mut self.rows, |j, [first, second], scratch| {
            let pulling = Pulling { pull, sums: spreading.totals(grid, state, j, scratch), taper: taper.slab(j) };
            let air = [&grid.t0, &grid.p0, &flow.t, &flow.p, humid].map(|field| field.slab(j));
            match variable {
                WIND => pull::wind([first, second], pulling),
                PRESSURE => {
                    pull::pressure(first, pulling);
                    second.copy_from_slice(first);
                }
                TEMPERATURE => pull::temperature([first, second], pulling, air, keeps_humidity.slab(j)),
                _ => pull::humidity(second, pulling, air),
            }
        });
    }
}
