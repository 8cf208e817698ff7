//! What is kept of a column's run.

use super::air::{GROUND, Layer, Quantity, at};
use super::budget::{Budget, Cause};
use crate::field::{Field, wide};
use crate::formats::{History, HistoryVariable};
use crate::input::dephy::Measure;
use crate::state::{Convection, RadiativeFluxes, Species, State, SurfaceFluxes};

/// A name, a meaning, a unit, and how the value is found.
type Row<F> = (&'static str, &'static str, &'static str, F);
type InLayer = fn(&State, &Layer, usize) -> f64;
type InColumn = fn(&State, &[Layer]) -> f64;

const PROFILES: [Row<InLayer>; 17] = [
    ("pa", "pressure", "Pa", |_, layer, _| layer.level.pressure),
    ("mass", "mass of the layer", "kg m-2", |_, layer, _| layer.density() * layer.thickness),
    ("ua", "eastward wind", "m s-1", |_, layer, _| layer.wind[0]),
    ("va", "northward wind", "m s-1", |_, layer, _| layer.wind[1]),
    ("wa", "upward wind", "m s-1", |state, _, k| centred(&state.air.flow.w, k)),
    ("ta", "temperature", "K", |_, layer, _| layer.temperature),
    ("theta", "potential temperature", "K", |_, layer, _| layer.measured(Measure::Theta { liquid: false })),
    ("hur", "relative humidity over water", "1", |_, layer, _| layer.measured(Measure::RelativeHumidity)),
    ("qv", "vapour", "kg kg-1", |_, layer, _| layer.vapour),
    ("ql", "cloud water", "kg kg-1", |_, layer, _| layer.cloud),
    ("qi", "cloud ice", "kg kg-1", |state, _, k| water(state, Species::Ice, k)),
    ("qr", "rain", "kg kg-1", |state, _, k| water(state, Species::Rain, k)),
    ("qs", "snow", "kg kg-1", |state, _, k| water(state, Species::Snow, k)),
    ("qg", "graupel", "kg kg-1", |state, _, k| water(state, Species::Graupel, k)),
    ("tke", "turbulent kinetic energy", "m2 s-2", |state, _, k| {
        state.turbulence.as_ref().map_or(0.0, |found| 0.5 * centred(&found.closure.q, k).powi(2))
    }),
    ("km", "diffusivity of momentum", "m2 s-1", |state, _, k| {
        state.turbulence.as_ref().map_or(0.0, |found| centred(&found.closure.momentum_diffusivity, k))
    }),
    ("kh", "diffusivity of heat", "m2 s-1", |state, _, k| {
        state.turbulence.as_ref().map_or(0.0, |found| centred(&found.closure.heat_diffusivity, k))
    }),
];

/// Convective clouds come and go between records, so these are averaged.
const COVERS: [Row<InLayer>; 2] = [
    ("cl", "cloud cover", "1", |state, layer, k| match &state.radiation {
        Some(radiation) => wide(radiation.clouds.cover[at(k)]),
        None => f64::from(layer.cloud > 0.0).max(convective_cover(state, k)),
    }),
    ("cl_conv", "convective cloud cover", "1", |state, _, k| convective_cover(state, k)),
];

/// Each is averaged over the steps in which it is not NaN.
const SERIES: [Row<InColumn>; 15] = [
    ("hfss", "upward sensible heat flux", "W m-2", |state, _| -exchanged(state, |fluxes| &fluxes.sensible)),
    ("hfls", "upward latent heat flux", "W m-2", |state, _| -exchanged(state, |fluxes| &fluxes.latent)),
    ("ustar", "friction velocity", "m s-1", |state, layers| {
        let stress = exchanged(state, |fluxes| &fluxes.u).hypot(exchanged(state, |fluxes| &fluxes.v));
        (stress / layers[layers.len() - 1].density()).sqrt()
    }),
    ("pr", "precipitation", "kg m-2 s-1", |state, _| {
        state.precipitation.fields().iter().map(|gauge| wide(gauge.rate[GROUND])).sum()
    }),
    ("prc", "convective precipitation", "kg m-2 s-1", |state, _| {
        convective(state, |found| &found.rain) + convective(state, |found| &found.snow)
    }),
    ("lwp", "path of grid-scale cloud water", "kg m-2", |_, layers| {
        layers.iter().map(|layer| layer.cloud * layer.density() * layer.thickness).sum()
    }),
    ("conv_base", "base of the convective cloud", "m", |state, _| if_cloudy(state, |found| &found.base_height)),
    ("conv_top", "top of the convective cloud", "m", |state, _| if_cloudy(state, |found| &found.top_height)),
    ("conv_flux", "mass flux at the cloud's base", "kg m-2 s-1", |state, _| {
        convective(state, |found| &found.mass_flux)
    }),
    ("conv_cape", "CAPE of the updraught", "J kg-1", |state, _| convective(state, |found| &found.cape)),
    ("conv_gust", "convective gust", "m s-1", |state, _| convective(state, |found| &found.gust)),
    ("rsds", "sunlight at the ground", "W m-2", |state, _| {
        radiated(state, |fluxes| &fluxes.direct) + radiated(state, |fluxes| &fluxes.diffuse)
    }),
    ("rsus", "sunlight that the ground reflects", "W m-2", |state, _| radiated(state, |fluxes| &fluxes.reflected)),
    ("rlds", "thermal radiation to the ground", "W m-2", |state, _| radiated(state, |fluxes| &fluxes.thermal_down)),
    ("rlus", "thermal radiation from the ground", "W m-2", |state, _| radiated(state, |fluxes| &fluxes.thermal_up)),
];

const BUDGETS: [Row<Quantity>; 6] = [
    ("ua", "eastward wind", "m s-2", Quantity::U),
    ("va", "northward wind", "m s-2", Quantity::V),
    ("ta", "temperature", "K s-1", Quantity::Temperature),
    ("qv", "vapour", "s-1", Quantity::Tracer(Species::Vapour)),
    ("ql", "cloud water", "s-1", Quantity::Tracer(Species::Cloud)),
    ("qi", "cloud ice", "s-1", Quantity::Tracer(Species::Ice)),
];

/// A cause's short name and its long one, and which of the `BUDGETS` it enters.
const CAUSES: [(Cause, &str, &str, std::ops::Range<usize>); 8] = [
    (Cause::Turbulence, "turb", "turbulence", 0..6),
    (Cause::Convection, "conv", "convection", 0..6),
    (Cause::Radiation, "rad", "radiation", 2..3),
    (Cause::Microphysics, "micro", "microphysics", 2..6),
    (Cause::Advection, "adv", "advection", 0..6),
    (Cause::Subsidence, "sub", "subsidence", 0..6),
    (Cause::Coriolis, "geo", "Coriolis force and pressure gradient", 0..2),
    (Cause::Nudging, "nud", "nudging", 0..4),
];

fn centred(field: &Field, k: usize) -> f64 {
    0.5 * wide(field[at(k)] + field[at(k + 1)])
}

fn water(state: &State, species: Species, k: usize) -> f64 {
    Quantity::Tracer(species).read(&state.air, k)
}

fn convective_cover(state: &State, k: usize) -> f64 {
    state.convection.as_ref().map_or(0.0, |found| wide(found.cover[at(k)]))
}

fn convective(state: &State, field: fn(&Convection) -> &Field) -> f64 {
    state.convection.as_ref().map_or(0.0, |found| wide(field(found)[GROUND]))
}

fn if_cloudy(state: &State, field: fn(&Convection) -> &Field) -> f64 {
    if convective(state, |found| &found.mass_flux) > 0.0 { convective(state, field) } else { f64::NAN }
}

fn exchanged(state: &State, field: fn(&SurfaceFluxes) -> &Field) -> f64 {
    state.turbulence.as_ref().map_or(0.0, |found| wide(field(&found.fluxes)[GROUND]))
}

fn radiated(state: &State, field: fn(&RadiativeFluxes) -> &Field) -> f64 {
    state.radiation.as_ref().map_or(f64::NAN, |found| wide(field(&found.fluxes)[GROUND]))
}

pub struct Recorder {
    pub history: History,
    /// The sum of each series since the last record, and the number of its terms.
    sums: [[f64; 2]; SERIES.len()],
    /// The sums of the covers in each layer, from the top down.
    covers: [Vec<f64>; COVERS.len()],
    steps: f64,
}

impl Recorder {
    pub fn new(history: History) -> Self {
        let covers = std::array::from_fn(|_| vec![0.0; history.heights.len()]);
        Self { history, sums: Default::default(), covers, steps: 0.0 }
    }

    /// Call it after every step. `layers` go from the top down.
    pub fn sample(&mut self, state: &State, layers: &[Layer]) {
        self.steps += 1.0;
        for (sums, (.., find)) in self.covers.iter_mut().zip(COVERS) {
            sums.iter_mut().enumerate().for_each(|(k, sum)| *sum += find(state, &layers[k], k));
        }
        for ([sum, count], (.., find)) in self.sums.iter_mut().zip(SERIES) {
            let value = find(state, layers);
            if !value.is_nan() {
                (*sum, *count) = (*sum + value, *count + 1.0);
            }
        }
    }

    pub fn record(&mut self, time: f64, state: &State, layers: &[Layer], budget: &mut Budget) {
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
        for (name, meaning, unit, find) in PROFILES {
            append([name, meaning, unit], false, upward().map(|k| find(state, &layers[k], k)).collect());
        }
        let steps = std::mem::take(&mut self.steps);
        for (sums, (name, meaning, unit, _)) in self.covers.iter_mut().zip(COVERS) {
            append([name, meaning, unit], true, upward().map(|k| std::mem::take(&mut sums[k]) / steps).collect());
        }
        for ([sum, count], (name, meaning, unit, _)) in std::mem::take(&mut self.sums).into_iter().zip(SERIES) {
            append([name, meaning, unit], true, vec![sum / count]);
        }
        for (cause, ending, source, entered) in CAUSES {
            for &(name, meaning, unit, quantity) in &BUDGETS[entered] {
                let (name, meaning) = (format!("tn{name}_{ending}"), format!("tendency of {meaning} by {source}"));
                append([&name, &meaning, unit], true, upward().map(|k| budget.mean(cause, quantity, k)).collect());
            }
        }
        budget.restart();
    }
}
