//! The output of the single-column model: profiles, time series and tendency budgets.

use std::ops::Range;

use super::air::{ColumnLayer, Prognostic, SURFACE_POINT, at};
use super::budget::{BudgetTerm, TendencyBudget};
use crate::field::{Field, wide};
use crate::formats::{History, HistoryVariable};
use crate::input::dephy::DephyVariable;
use crate::state::{CloudKind, Convection, RadiativeFluxes, Species, State, SurfaceFluxes};

struct OutputVariable<S> {
    name: &'static str,
    meaning: &'static str,
    unit: &'static str,
    /// Where its values come from.
    source: S,
}

const fn row<S>(name: &'static str, meaning: &'static str, unit: &'static str, source: S) -> OutputVariable<S> {
    OutputVariable { name, meaning, unit, source }
}

type InLayer = fn(&State, &ColumnLayer, usize) -> f64;
type InColumn = fn(&State, &[ColumnLayer]) -> f64;

const PROFILES: [OutputVariable<InLayer>; 17] = [
    row("pa", "pressure", "Pa", |_, layer, _| layer.level.pressure),
    row("mass", "mass of the layer", "kg m-2", |_, layer, _| layer.density() * layer.thickness),
    row("ua", "eastward wind", "m s-1", |_, layer, _| layer.wind[0]),
    row("va", "northward wind", "m s-1", |_, layer, _| layer.wind[1]),
    row("wa", "upward wind", "m s-1", |state, _, k| on_full_level(&state.air.flow.w, k)),
    row("ta", "temperature", "K", |_, layer, _| layer.temperature),
    row("theta", "potential temperature", "K", |_, layer, _| layer.value_of(DephyVariable::Theta { liquid: false })),
    row("hur", "relative humidity over water", "1", |_, layer, _| layer.value_of(DephyVariable::RelativeHumidity)),
    row("qv", "vapour", "kg kg-1", |_, layer, _| layer.vapour),
    row("ql", "cloud water", "kg kg-1", |_, layer, _| layer.cloud),
    row("qi", "cloud ice", "kg kg-1", |state, _, k| water(state, Species::Ice, k)),
    row("qr", "rain", "kg kg-1", |state, _, k| water(state, Species::Rain, k)),
    row("qs", "snow", "kg kg-1", |state, _, k| water(state, Species::Snow, k)),
    row("qg", "graupel", "kg kg-1", |state, _, k| water(state, Species::Graupel, k)),
    row("tke", "turbulent kinetic energy", "m2 s-2", |state, _, k| {
        state.turbulence.as_ref().map_or(0.0, |found| 0.5 * on_full_level(&found.closure.q, k).powi(2))
    }),
    row("km", "diffusivity of momentum", "m2 s-1", |state, _, k| {
        state.turbulence.as_ref().map_or(0.0, |found| on_full_level(&found.closure.momentum_diffusivity, k))
    }),
    row("kh", "diffusivity of heat", "m2 s-1", |state, _, k| {
        state.turbulence.as_ref().map_or(0.0, |found| on_full_level(&found.closure.heat_diffusivity, k))
    }),
];

/// Convective clouds come and go between records, so these are averaged.
const CLOUD_COVERS: [OutputVariable<InLayer>; 2] = [
    row("cl", "cloud cover", "1", |state, layer, k| match &state.radiation {
        Some(radiation) => wide(radiation.clouds.cover[at(k)]),
        None => f64::from(layer.cloud > 0.0).max(convective_cover(state, k)),
    }),
    row("cl_conv", "convective cloud cover", "1", |state, _, k| convective_cover(state, k)),
];

/// Each is averaged over the steps in which it is not NaN.
const TIME_SERIES: [OutputVariable<InColumn>; 16] = [
    row("hfss", "upward sensible heat flux", "W m-2", |state, _| -surface_flux(state, |fluxes| &fluxes.sensible)),
    row("hfls", "upward latent heat flux", "W m-2", |state, _| -surface_flux(state, |fluxes| &fluxes.latent)),
    row("ustar", "friction velocity", "m s-1", |state, layers| {
        let stress = surface_flux(state, |fluxes| &fluxes.u).hypot(surface_flux(state, |fluxes| &fluxes.v));
        (stress / layers[layers.len() - 1].density()).sqrt()
    }),
    row("pr", "precipitation", "kg m-2 s-1", |state, _| {
        state.precipitation.fields().iter().map(|gauge| wide(gauge.rate[SURFACE_POINT])).sum()
    }),
    row("prc", "convective precipitation", "kg m-2 s-1", |state, _| {
        convective(state, |found| &found.rain) + convective(state, |found| &found.snow)
    }),
    row("lwp", "path of grid-scale cloud water", "kg m-2", |_, layers| {
        layers.iter().map(|layer| layer.cloud * layer.density() * layer.thickness).sum()
    }),
    row("conv_base", "base of the convective cloud", "m", |state, _| if_cloudy(state, |found| &found.base_height)),
    row("conv_top", "top of the convective cloud", "m", |state, _| if_cloudy(state, |found| &found.top_height)),
    row("conv_flux", "mass flux at the cloud's base", "kg m-2 s-1", |state, _| {
        convective(state, |found| &found.mass_flux)
    }),
    row("conv_deep", "fraction of the time with a deep cloud", "1", |state, _| {
        f64::from(convective(state, |found| &found.kind) == f64::from(CloudKind::Deep as u8))
    }),
    row("conv_cape", "CAPE of the updraught", "J kg-1", |state, _| convective(state, |found| &found.cape)),
    row("conv_gust", "convective gust", "m s-1", |state, _| convective(state, |found| &found.gust)),
    row("rsds", "sunlight at the ground", "W m-2", |state, _| {
        radiative_flux(state, |fluxes| &fluxes.direct) + radiative_flux(state, |fluxes| &fluxes.diffuse)
    }),
    row("rsus", "sunlight that the ground reflects", "W m-2", |state, _| {
        radiative_flux(state, |fluxes| &fluxes.reflected)
    }),
    row("rlds", "thermal radiation to the ground", "W m-2", |state, _| {
        radiative_flux(state, |fluxes| &fluxes.thermal_down)
    }),
    row("rlus", "thermal radiation from the ground", "W m-2", |state, _| {
        radiative_flux(state, |fluxes| &fluxes.thermal_up)
    }),
];

const BUDGETS: [OutputVariable<Prognostic>; 6] = [
    row("ua", "eastward wind", "m s-2", Prognostic::U),
    row("va", "northward wind", "m s-2", Prognostic::V),
    row("ta", "temperature", "K s-1", Prognostic::Temperature),
    row("qv", "vapour", "s-1", Prognostic::Tracer(Species::Vapour)),
    row("ql", "cloud water", "s-1", Prognostic::Tracer(Species::Cloud)),
    row("qi", "cloud ice", "s-1", Prognostic::Tracer(Species::Ice)),
];

/// A term of the budgets in the output.
struct TermOutput {
    term: BudgetTerm,
    suffix: &'static str,
    process: &'static str,
    /// The `BUDGETS` in which it appears.
    budgets: Range<usize>,
}

const TERMS: [TermOutput; 8] = [
    TermOutput { term: BudgetTerm::Turbulence, suffix: "turb", process: "turbulence", budgets: 0..6 },
    TermOutput { term: BudgetTerm::Convection, suffix: "conv", process: "convection", budgets: 0..6 },
    TermOutput { term: BudgetTerm::Radiation, suffix: "rad", process: "radiation", budgets: 2..3 },
    TermOutput { term: BudgetTerm::Microphysics, suffix: "micro", process: "microphysics", budgets: 2..6 },
    TermOutput { term: BudgetTerm::Advection, suffix: "adv", process: "advection", budgets: 0..6 },
    TermOutput { term: BudgetTerm::Subsidence, suffix: "sub", process: "subsidence", budgets: 0..6 },
    TermOutput {
        term: BudgetTerm::Coriolis,
        suffix: "geo",
        process: "Coriolis force and pressure gradient",
        budgets: 0..2,
    },
    TermOutput { term: BudgetTerm::Nudging, suffix: "nud", process: "nudging", budgets: 0..4 },
];

fn on_full_level(field: &Field, k: usize) -> f64 {
    0.5 * wide(field[at(k)] + field[at(k + 1)])
}

fn water(state: &State, species: Species, k: usize) -> f64 {
    Prognostic::Tracer(species).read(&state.air, k)
}

fn convective_cover(state: &State, k: usize) -> f64 {
    state.convection.as_ref().map_or(0.0, |found| wide(found.cover[at(k)]))
}

fn convective(state: &State, field: fn(&Convection) -> &Field) -> f64 {
    state.convection.as_ref().map_or(0.0, |found| wide(field(found)[SURFACE_POINT]))
}

fn if_cloudy(state: &State, field: fn(&Convection) -> &Field) -> f64 {
    if convective(state, |found| &found.mass_flux) > 0.0 { convective(state, field) } else { f64::NAN }
}

fn surface_flux(state: &State, field: fn(&SurfaceFluxes) -> &Field) -> f64 {
    state.turbulence.as_ref().map_or(0.0, |found| wide(field(&found.fluxes)[SURFACE_POINT]))
}

fn radiative_flux(state: &State, field: fn(&RadiativeFluxes) -> &Field) -> f64 {
    state.radiation.as_ref().map_or(f64::NAN, |found| wide(field(&found.fluxes)[SURFACE_POINT]))
}

#[derive(Clone, Copy, Default)]
struct RunningSum {
    sum: f64,
    count: f64,
}

pub struct ColumnRecorder {
    pub history: History,
    /// Of each time series, since the last record.
    sums: [RunningSum; TIME_SERIES.len()],
    /// The sums of the covers in each layer, from the top down.
    cover_sums: [Vec<f64>; CLOUD_COVERS.len()],
    steps: f64,
}

impl ColumnRecorder {
    pub fn new(history: History) -> Self {
        let cover_sums = std::array::from_fn(|_| vec![0.0; history.heights.len()]);
        Self { history, sums: Default::default(), cover_sums, steps: 0.0 }
    }

    /// Call it after every step. `layers` go from the top down.
    pub fn sample(&mut self, state: &State, layers: &[ColumnLayer]) {
        self.steps += 1.0;
        for (sums, OutputVariable { source, .. }) in self.cover_sums.iter_mut().zip(CLOUD_COVERS) {
            sums.iter_mut().enumerate().for_each(|(k, sum)| *sum += source(state, &layers[k], k));
        }
        for (RunningSum { sum, count }, OutputVariable { source, .. }) in self.sums.iter_mut().zip(TIME_SERIES) {
            let value = source(state, layers);
            if !value.is_nan() {
                (*sum, *count) = (*sum + value, *count + 1.0);
            }
        }
    }

    pub fn record(&mut self, time: f64, state: &State, layers: &[ColumnLayer], budget: &mut TendencyBudget) {
        self.history.times.push(time);
        let (variables, mut next) = (&mut self.history.variables, 0..);
        let mut append = |[name, meaning, unit]: [&str; 3], is_mean, values: Vec<f64>| match next
            .next()
            .and_then(|n| variables.get_mut(n))
        {
            Some(variable) => variable.values.extend(values),
            None => {
                let [name, meaning, unit] = [name, meaning, unit].map(str::to_owned);
                variables.push(HistoryVariable { name, meaning, unit, is_profile: values.len() > 1, is_mean, values });
            }
        };
        let upward = || (0..layers.len()).rev();
        for OutputVariable { name, meaning, unit, source } in PROFILES {
            append([name, meaning, unit], false, upward().map(|k| source(state, &layers[k], k)).collect());
        }
        let steps = std::mem::take(&mut self.steps);
        for (sums, OutputVariable { name, meaning, unit, .. }) in self.cover_sums.iter_mut().zip(CLOUD_COVERS) {
            append([name, meaning, unit], true, upward().map(|k| std::mem::take(&mut sums[k]) / steps).collect());
        }
        for (RunningSum { sum, count }, OutputVariable { name, meaning, unit, .. }) in
            std::mem::take(&mut self.sums).into_iter().zip(TIME_SERIES)
        {
            append([name, meaning, unit], true, vec![sum / count]);
        }
        for TermOutput { term, suffix, process, budgets } in TERMS {
            for &OutputVariable { name, meaning, unit, source: prognostic } in &BUDGETS[budgets] {
                let (name, meaning) = (format!("tn{name}_{suffix}"), format!("tendency of {meaning} by {process}"));
                append([&name, &meaning, unit], true, upward().map(|k| budget.mean(term, prognostic, k)).collect());
            }
        }
        budget.reset();
    }
}
