//! What the surroundings do to the column: advection, subsidence, the pressure gradient, nudging, and given radiation.

use super::air::{GROUND, Layer, Quantity, set};
use super::budget::{Budget, Cause};
use crate::field::wide;
use crate::grid::Grid;
use crate::input::dephy::{Case, Measure, Profile, Series};
use crate::state::{Species, State};
use crate::thermo::exact::GRAVITY;

/// The time (s) in which the air above the sounding returns to its first state.
const HOLDING_TIME: f64 = 3600.0;

/// A value for each layer, at each of the file's times.
type Table = Series<Vec<f64>>;

pub struct LargeScale {
    geostrophic_wind: Option<[Table; 2]>,
    ascent: Option<Table>,
    omega: Option<Table>,
    tendencies: Vec<(Cause, Measure, Table)>,
    /// With the targets, and the rate (1/s) in each layer.
    nudging: Vec<(Measure, Table, Vec<f64>)>,
    dt: f64,
}

impl LargeScale {
    /// `layers` are the initial ones, from the top down.
    pub fn new(case: &Case, layers: &[Layer], dt: f64) -> Self {
        let each = |value: &dyn Fn(&Layer) -> f64| layers.iter().map(value).collect::<Vec<_>>();
        let extended = |given: &Series<Profile>| given.map(|profile| each(&|layer| profile.at(layer.level)));
        let ending = |given: &Series<Profile>| {
            given.map(|profile| each(&|layer| if profile.reaches(layer.level) { profile.at(layer.level) } else { 0.0 }))
        };
        // The rate that takes a step as far as the exponential decay does.
        let rate = |acts: bool, time_scale: f64| if acts { -(-dt / time_scale).exp_m1() / dt } else { 0.0 };
        let forcing = &case.forcing;
        let given = forcing.nudging.iter().map(|nudging| {
            let acts = |Layer { level, .. }: &Layer| {
                level.height >= nudging.from.height && level.pressure <= nudging.from.pressure
            };
            (nudging.measure, extended(&nudging.target), each(&|layer| rate(acts(layer), nudging.time_scale)))
        });
        let held = [Measure::Temperature, Measure::Water { total: false, ratio: false }].map(|measure| {
            let first = Series { times: vec![0.0], values: vec![each(&|layer| layer.measured(measure))] };
            (measure, first, each(&|layer| rate(!case.sounding.heat.1.reaches(layer.level), HOLDING_TIME)))
        });
        let advection = forcing.advection.iter().map(|given| (Cause::Advection, given));
        let tendencies = advection.chain(forcing.radiation.iter().map(|given| (Cause::Radiation, given)));
        Self {
            geostrophic_wind: forcing.geostrophic_wind.as_ref().map(|wind| wind.each_ref().map(extended)),
            ascent: forcing.ascent.as_ref().map(ending),
            omega: forcing.omega.as_ref().map(ending),
            tendencies: tendencies.map(|(cause, (measure, rates))| (cause, *measure, ending(rates))).collect(),
            nudging: given.chain(held).collect(),
            dt,
        }
    }

    /// Enters the tendencies at `time` in `budget`, and shows the convection the ascent and the supply of vapour.
    pub fn force(
        &self,
        time: f64,
        grid: &Grid,
        layers: &[Layer],
        state: &mut State,
        budget: &mut Budget,
    ) -> Result<(), String> {
        let now = |table: &Table, k: usize| table.blend(time, |values| values[k]);
        for (k, layer) in layers.iter().enumerate() {
            for (cause, measure, rates) in &self.tendencies {
                let (quantity, factor) = layer.response(*measure);
                budget.add(*cause, quantity, k, factor * now(rates, k));
            }
            for (measure, target, rates) in self.nudging.iter().filter(|nudging| nudging.2[k] > 0.0) {
                let (quantity, factor) = layer.response(*measure);
                budget.add(
                    Cause::Nudging,
                    quantity,
                    k,
                    factor * rates[k] * (now(target, k) - layer.measured(*measure)),
                );
            }
            if let Some(geostrophic) = &self.geostrophic_wind {
                // The departure from the geostrophic wind turns, and keeps its length.
                let [u, v] = [0, 1].map(|n| layer.wind[n] - now(&geostrophic[n], k));
                let (sin, cos) = (wide(grid.coriolis[GROUND]) * self.dt).sin_cos();
                budget.add(Cause::Coriolis, Quantity::U, k, (u * (cos - 1.0) + v * sin) / self.dt);
                budget.add(Cause::Coriolis, Quantity::V, k, (v * (cos - 1.0) - u * sin) / self.dt);
            }
        }
        let moistening = state.imposed_moistening.get_or_insert_with(|| grid.layer_field());
        set(moistening, |k, _| budget.rate(Cause::Advection, Quantity::Tracer(Species::Vapour), k));

        let ascent = |k: usize| match (&self.ascent, &self.omega) {
            (Some(ascent), _) => now(ascent, k),
            (_, Some(omega)) => -now(omega, k) / (GRAVITY * layers[k].density()),
            _ => 0.0,
        };
        set(&mut state.air.flow.w, |k, _| if k == grid.nk { 0.0 } else { 0.5 * (ascent(k.max(1) - 1) + ascent(k)) });
        (0..grid.nk).try_for_each(|k| self.subside(k, ascent(k), layers, state, budget))
    }

    /// Vertical advection in layer `k`, upstream. Air that enters through the top continues the gradient there.
    fn subside(
        &self,
        k: usize,
        ascent: f64,
        layers: &[Layer],
        state: &State,
        budget: &mut Budget,
    ) -> Result<(), String> {
        let upper = if ascent > 0.0 { k } else { k.max(1) - 1 };
        if ascent == 0.0 || upper + 1 == layers.len() {
            return Ok(());
        }
        let rate = -ascent / (layers[upper].level.height - layers[upper + 1].level.height);
        if rate.abs() * self.dt > 1.0 {
            return Err(format!("the vertical wind crosses a layer at {:.0} m in one step", layers[k].level.height));
        }
        let theta = |k: usize| layers[k].measured(Measure::Theta { liquid: false });
        budget.add(
            Cause::Subsidence,
            Quantity::Temperature,
            k,
            rate * layers[k].exner() * (theta(upper) - theta(upper + 1)),
        );
        let water = state.air.tracers.iter().map(|(species, _)| Quantity::Tracer(species));
        for quantity in [Quantity::U, Quantity::V].into_iter().chain(water) {
            let difference = quantity.read(&state.air, upper) - quantity.read(&state.air, upper + 1);
            budget.add(Cause::Subsidence, quantity, k, rate * difference);
        }
        Ok(())
    }
}
