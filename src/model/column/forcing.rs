//! The large-scale forcing of the column: horizontal advection, subsidence, geostrophic wind, nudging and prescribed
//! radiative heating.

use super::air::{ColumnLayer, Prognostic, SURFACE_POINT, set_profile};
use super::budget::{BudgetTerm, TendencyBudget};
use crate::field::wide;
use crate::grid::Grid;
use crate::input::dephy::{DephyCase, DephyVariable, TimeSeries, VerticalProfile};
use crate::state::{Species, State};
use crate::thermo::exact::GRAVITY;

/// The time scale (s) on which the air above the sounding is relaxed to its initial state.
const UPPER_RELAXATION_TIME: f64 = 3600.0;

/// A value for each layer, at each of the file's times.
type LayerSeries = TimeSeries<Vec<f64>>;

pub struct ForcingProfiles {
    geostrophic_wind: Option<[LayerSeries; 2]>,
    vertical_velocity: Option<LayerSeries>,
    omega: Option<LayerSeries>,
    tendencies: Vec<PrescribedTendency>,
    nudging: Vec<NewtonianRelaxation>,
    dt: f64,
}

struct PrescribedTendency {
    term: BudgetTerm,
    variable: DephyVariable,
    /// Per second.
    rates: LayerSeries,
}

/// Newtonian relaxation: ∂x/∂t = rate (target - x).
struct NewtonianRelaxation {
    variable: DephyVariable,
    target: LayerSeries,
    /// In each layer (1/s).
    rates: Vec<f64>,
}

impl ForcingProfiles {
    /// `layers` are the initial ones, from the top down.
    pub fn new(case: &DephyCase, layers: &[ColumnLayer], dt: f64) -> Self {
        let per_layer = |value: &dyn Fn(&ColumnLayer) -> f64| layers.iter().map(value).collect::<Vec<_>>();
        let extrapolated =
            |given: &TimeSeries<VerticalProfile>| given.map(|profile| per_layer(&|layer| profile.at(layer.level)));
        let zero_above_top = |given: &TimeSeries<VerticalProfile>| {
            given.map(|profile| {
                per_layer(&|layer| if profile.extends_to(layer.level) { profile.at(layer.level) } else { 0.0 })
            })
        };
        // rate = (1 - exp(-Δt / τ)) / Δt, with which a forward step gives the exact exponential decay.
        let rate = |acts: bool, time_scale: f64| if acts { -(-dt / time_scale).exp_m1() / dt } else { 0.0 };
        let forcing = &case.forcing;
        let given = forcing.nudging.iter().map(|nudging| {
            let acts = |ColumnLayer { level, .. }: &ColumnLayer| {
                level.height >= nudging.from.height && level.pressure <= nudging.from.pressure
            };
            let rates = per_layer(&|layer| rate(acts(layer), nudging.time_scale));
            NewtonianRelaxation { variable: nudging.variable, target: extrapolated(&nudging.target), rates }
        });
        let above_sounding = [DephyVariable::Temperature, DephyVariable::Water { total: false, mixing_ratio: false }]
            .map(|variable| {
                let target =
                    TimeSeries { times: vec![0.0], values: vec![per_layer(&|layer| layer.value_of(variable))] };
                let rates = per_layer(&|layer| {
                    rate(!case.sounding.thermal.values.extends_to(layer.level), UPPER_RELAXATION_TIME)
                });
                NewtonianRelaxation { variable, target, rates }
            });
        let advection = forcing.advection.iter().map(|given| (BudgetTerm::Advection, given));
        let tendencies = advection.chain(forcing.radiation.iter().map(|given| (BudgetTerm::Radiation, given)));
        Self {
            geostrophic_wind: forcing.geostrophic_wind.as_ref().map(|wind| wind.each_ref().map(extrapolated)),
            vertical_velocity: forcing.vertical_velocity.as_ref().map(zero_above_top),
            omega: forcing.omega.as_ref().map(zero_above_top),
            tendencies: tendencies
                .map(|(term, given)| PrescribedTendency {
                    term,
                    variable: given.variable,
                    rates: zero_above_top(&given.values),
                })
                .collect(),
            nudging: given.chain(above_sounding).collect(),
            dt,
        }
    }

    /// Adds the tendencies at `time` to `budget`. It also sets w and the advective moistening in `state`, which the
    /// convection scheme reads.
    pub fn add_tendencies(
        &self,
        time: f64,
        grid: &Grid,
        layers: &[ColumnLayer],
        state: &mut State,
        budget: &mut TendencyBudget,
    ) -> Result<(), String> {
        let now = |table: &LayerSeries, k: usize| table.interpolate(time, |values| values[k]);
        for (k, layer) in layers.iter().enumerate() {
            for PrescribedTendency { term, variable, rates } in &self.tendencies {
                let (prognostic, factor) = layer.prognostic_factor(*variable);
                budget.add(*term, prognostic, k, factor * now(rates, k));
            }
            for NewtonianRelaxation { variable, target, rates } in
                self.nudging.iter().filter(|nudging| nudging.rates[k] > 0.0)
            {
                let (prognostic, factor) = layer.prognostic_factor(*variable);
                budget.add(
                    BudgetTerm::Nudging,
                    prognostic,
                    k,
                    factor * rates[k] * (now(target, k) - layer.value_of(*variable)),
                );
            }
            if let Some(geostrophic) = &self.geostrophic_wind {
                // The inertial oscillation, integrated exactly: the ageostrophic wind rotates by the angle -f Δt.
                let [u, v] = [0, 1].map(|n| layer.wind[n] - now(&geostrophic[n], k));
                let (sin, cos) = (wide(grid.coriolis[SURFACE_POINT]) * self.dt).sin_cos();
                budget.add(BudgetTerm::Coriolis, Prognostic::U, k, (u * (cos - 1.0) + v * sin) / self.dt);
                budget.add(BudgetTerm::Coriolis, Prognostic::V, k, (v * (cos - 1.0) - u * sin) / self.dt);
            }
        }
        let moistening = state.imposed_moistening.get_or_insert_with(|| grid.layer_field());
        set_profile(moistening, |k, _| budget.rate(BudgetTerm::Advection, Prognostic::Tracer(Species::Vapour), k));
        set_profile(state.imposed_heating.get_or_insert_with(|| grid.layer_field()), |k, _| {
            [BudgetTerm::Advection, BudgetTerm::Radiation]
                .map(|term| budget.rate(term, Prognostic::Temperature, k))
                .iter()
                .sum()
        });

        let vertical_velocity = |k: usize| match (&self.vertical_velocity, &self.omega) {
            (Some(vertical_velocity), _) => now(vertical_velocity, k),
            (_, Some(omega)) => -now(omega, k) / (GRAVITY * layers[k].density()),
            _ => 0.0,
        };
        set_profile(&mut state.air.flow.w, |k, _| {
            if k == grid.nk { 0.0 } else { 0.5 * (vertical_velocity(k.max(1) - 1) + vertical_velocity(k)) }
        });
        (0..grid.nk).try_for_each(|k| self.add_subsidence(k, vertical_velocity(k), layers, state, budget))
    }

    /// First-order upwind vertical advection in layer `k`. For inflow at the top it uses the gradient below.
    fn add_subsidence(
        &self,
        k: usize,
        vertical_velocity: f64,
        layers: &[ColumnLayer],
        state: &State,
        budget: &mut TendencyBudget,
    ) -> Result<(), String> {
        let upper = if vertical_velocity > 0.0 { k } else { k.max(1) - 1 };
        if vertical_velocity == 0.0 || upper + 1 == layers.len() {
            return Ok(());
        }
        let rate = -vertical_velocity / (layers[upper].level.height - layers[upper + 1].level.height);
        if rate.abs() * self.dt > 1.0 {
            return Err(format!("the vertical wind crosses a layer at {:.0} m in one step", layers[k].level.height));
        }
        let theta = |k: usize| layers[k].value_of(DephyVariable::Theta { liquid: false });
        budget.add(
            BudgetTerm::Subsidence,
            Prognostic::Temperature,
            k,
            rate * layers[k].exner() * (theta(upper) - theta(upper + 1)),
        );
        let water = state.air.tracers.iter().map(|(species, _)| Prognostic::Tracer(species));
        for prognostic in [Prognostic::U, Prognostic::V].into_iter().chain(water) {
            let difference = prognostic.read(&state.air, upper) - prognostic.read(&state.air, upper + 1);
            budget.add(BudgetTerm::Subsidence, prognostic, k, rate * difference);
        }
        Ok(())
    }
}
