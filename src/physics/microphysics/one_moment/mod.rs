//! The one-moment bulk schemes of `itype_gscp` 1 to 4: Kessler's warm rain, and the scheme with snow, ice and graupel.

mod cells;
mod cloud_ice;
mod conversions;
mod flux;
mod mixed_phase;
mod particles;
mod perturbed;
mod radar;
mod rain;
mod snow_and_graupel;
#[cfg(test)]
mod tests;
mod warm_rain;

use multiversion::multiversion;

use conversions::ConversionRates;
use perturbed::StateBefore;
use radar::Scatterers;
use warm_rain::WarmRain;

use super::saturation::{self, CondensationSlabs};
use super::{MicrophysicsScheme, RowContext, SchemeOptions, box_tracking, sedimentation};
use crate::config::microphysics::{MixedPhaseSettings, Sedimentation};
use crate::field::{Field, Lanes, Real};
use crate::grid::Grid;
use crate::math::add_scaled;
use crate::parallel::{PerThread, for_each_slab_with};
use crate::physics::stochastic::SpptRow;
use crate::state::{Atmosphere, Precipitation, Species, State};
use crate::thermo::{RV_OVER_RD_MINUS_1, density};

pub struct OneMoment {
    scheme: OneMomentScheme,
    scatterers: Scatterers,
    options: SchemeOptions,
    scratch: PerThread<OneMomentScratch>,
}

enum OneMomentScheme {
    WarmRain(WarmRain),
    MixedPhase(Box<ConversionRates>),
}

impl OneMomentScheme {
    fn lets_fall(&self, species: Species) -> bool {
        match (self, species) {
            (Self::MixedPhase(scheme), Species::Ice) => scheme.settings.cloud_ice_falls,
            _ => species.precipitates(),
        }
    }
}

struct OneMomentScratch {
    density: Vec<Real>,
    speed: Vec<Real>,
    passed: Vec<Lanes>,
    before: StateBefore,
}

/// All that the microphysics changes in one row.
struct MicrophysicsSlabs<'a> {
    air: CondensationSlabs<'a>,
    ice: Option<&'a mut [Real]>,
    /// Rain, snow and graupel, and their rates (kg/m2/s) at the ground. Cloud ice that falls out counts as snow.
    falling: [Option<&'a mut [Real]>; 3],
    rates: [&'a mut [Real]; 3],
}

impl OneMoment {
    pub fn warm_rain(grid: &Grid, threshold: Real, options: SchemeOptions) -> Self {
        Self::new(
            grid,
            OneMomentScheme::WarmRain(WarmRain { threshold, corrects_for_density: true, dt: options.dt }),
            Scatterers::new(None),
            options,
        )
    }

    pub fn mixed_phase(grid: &Grid, settings: MixedPhaseSettings, options: SchemeOptions) -> Self {
        let scheme = OneMomentScheme::MixedPhase(Box::new(ConversionRates::new(settings, options.dt)));
        Self::new(grid, scheme, Scatterers::new(Some(&settings)), options)
    }

    fn new(grid: &Grid, scheme: OneMomentScheme, scatterers: Scatterers, options: SchemeOptions) -> Self {
        let scratch = || OneMomentScratch {
            density: grid.scratch_slab(),
            speed: grid.scratch_slab(),
            passed: vec![Lanes::ZERO; grid.nk + 1],
            before: StateBefore::new(grid),
        };
        Self { scheme, scatterers, options, scratch: PerThread::new(scratch) }
    }
}

impl MicrophysicsScheme for OneMoment {
    fn advance(&mut self, grid: &Grid, state: &mut State) {
        use Species::{Cloud, Graupel, Ice, Rain, Snow, Vapour};
        let [Some(vapour), Some(cloud), ice, falling @ ..] =
            state.air.tracers.pick([Vapour, Cloud, Ice, Rain, Snow, Graupel])
        else {
            return;
        };
        let (flow, Precipitation { rain, snow, graupel, .. }) = (&mut state.air.flow, &mut state.precipitation);
        let air = [&mut flow.t, &mut state.latent_heating, vapour, cloud];
        let fields = (air, (ice, falling), [&mut rain.rate, &mut snow.rate, &mut graupel.rate]);
        let (scheme, SchemeOptions { condensation, sedimentation, dt }) = (&self.scheme, self.options);
        let tracks_boxes = sedimentation == Sedimentation::BoxTracking;
        for_each_slab_with(grid.part.y.interior(), fields, &mut self.scratch, |j, slabs, scratch| {
            let ([t, heating, vapour, cloud], (ice, falling), rates) = slabs;
            let mut slabs =
                MicrophysicsSlabs { air: CondensationSlabs { t, heating, vapour, cloud }, ice, falling, rates };
            let context = RowContext { grid, p: flow.p.slab(j), j };
            if condensation {
                saturation::adjust(&mut slabs.air, context, false);
            }
            let perturbed = state.perturbation.as_ref().map(|perturbation| SpptRow { perturbation, grid, j, dt: 1.0 });
            if perturbed.is_some() {
                scratch.before.keep(&mut slabs);
            }
            if tracks_boxes {
                // Box tracking must use the same density as the conversions, to conserve water.
                find_density(&mut scratch.density, &slabs, context);
            }
            match scheme {
                OneMomentScheme::WarmRain(scheme) => warm_rain::advance(scheme, &mut slabs, context, !tracks_boxes),
                OneMomentScheme::MixedPhase(scheme) => mixed_phase::advance(scheme, &mut slabs, context, !tracks_boxes),
            }
            if tracks_boxes {
                let OneMomentScratch { density, speed, passed, .. } = scratch;
                let [rain, snow, graupel] = &mut slabs.falling;
                let tracers = [(Rain, rain, 0), (Snow, snow, 1), (Ice, &mut slabs.ice, 1), (Graupel, graupel, 2)];
                for (species, tracer, kind) in tracers {
                    let Some(tracer) = tracer.as_mut().filter(|_| scheme.lets_fall(species)) else { continue };
                    find_speed(speed, [density, tracer, slabs.air.t], scheme, species, context);
                    box_tracking::sediment(tracer, slabs.rates[kind], passed, [density, speed], grid, j, dt);
                }
            }
            if let Some(row) = perturbed {
                scratch.before.perturb(&mut slabs, row, context.p);
            }
            // Ice has taken vapour from the cloud, and its heat has changed the saturation.
            if condensation && matches!(scheme, OneMomentScheme::MixedPhase(_)) {
                saturation::adjust(&mut slabs.air, context, true);
            }
        });
    }

    fn precipitation_flux(&mut self, grid: &Grid, air: &Atmosphere, flux: &mut Field) {
        flux::find(&self.scheme, grid, air, flux, &mut self.scratch);
    }

    fn reflectivity(&mut self, grid: &Grid, air: &Atmosphere, reflectivity: &mut Field) {
        for_each_slab_with(grid.part.y.owned(), reflectivity, &mut self.scratch, |j, reflectivity, scratch| {
            self.scatterers.find_reflectivity(reflectivity, grid, air, j, &mut scratch.density);
        });
    }
}

fn find_density(rho: &mut [Real], slabs: &MicrophysicsSlabs, context: RowContext) {
    rho.fill(0.0);
    add_scaled(rho, RV_OVER_RD_MINUS_1, slabs.air.vapour);
    let condensates = slabs.falling.iter().chain([&slabs.ice]).flatten().chain([&slabs.air.cloud]);
    condensates.for_each(|slab| add_scaled(rho, -1.0, slab));
    virtual_increment_to_density(rho, slabs.air.t, context);
}

fn virtual_increment_to_density(rho: &mut [Real], t: &[Real], RowContext { grid, p, j }: RowContext) {
    let (t, p) = (t.iter().zip(grid.t0.slab(j)), p.iter().zip(grid.p0.slab(j)));
    rho.iter_mut().zip(t.zip(p)).for_each(|(rho, ((t, t0), (p, p0)))| *rho = density(p0 + p, t0 + t, *rho));
}

/// Sets the fall `speed` (m/s) of a `species` that falls.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_speed(
    speed: &mut [Real],
    [rho, tracer, t]: [&[Real]; 3],
    scheme: &OneMomentScheme,
    species: Species,
    context: RowContext,
) {
    let cells = speed.iter_mut().zip(rho.iter().zip(tracer)).zip(t.iter().zip(context.grid.t0.slab(context.j)));
    for ((speed, (&rho, tracer)), (t, t0)) in cells {
        *speed = match scheme {
            OneMomentScheme::WarmRain(scheme) => scheme.fall_speed(rho * tracer, rho),
            OneMomentScheme::MixedPhase(scheme) => scheme.fall_speed(species, rho * tracer, rho, t0 + t),
        };
    }
}
