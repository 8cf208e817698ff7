//! The one-moment bulk schemes of `itype_gscp` 1 to 4: Kessler's warm rain, and the scheme with snow, ice and graupel.

mod conversions;
mod flux;
mod mixed_phase;
mod particles;
mod perturbed;
mod radar;
#[cfg(test)]
mod tests;
mod warm_rain;

use multiversion::multiversion;

use conversions::ConversionRates;
use particles::SnowMomentRelation;
use perturbed::StateBefore;
use radar::Scatterers;
use warm_rain::WarmRain;

use super::saturation::{self, CondensationSlabs};
use super::sedimentation::{self, density_correction};
use super::{MicrophysicsScheme, RowContext, SchemeOptions, box_tracking};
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
    /// Rain, snow and graupel, and their rates (kg/m2/s) at the ground.
    falling: [Option<&'a mut [Real]>; 3],
    rates: [&'a mut [Real]; 3],
}

impl OneMoment {
    pub fn warm_rain(grid: &Grid, threshold: Real, options: SchemeOptions) -> Self {
        Self::new(
            grid,
            OneMomentScheme::WarmRain(WarmRain { threshold, dt: options.dt }),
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
                OneMomentScheme::WarmRain(scheme) => {
                    scheme.advance(&mut slabs, &mut scratch.speed, context, !tracks_boxes)
                }
                OneMomentScheme::MixedPhase(scheme) => mixed_phase::advance(scheme, &mut slabs, context, !tracks_boxes),
            }
            if tracks_boxes {
                let OneMomentScratch { density, speed, passed, .. } = scratch;
                for (kind, (tracer, rate)) in slabs.falling.iter_mut().zip(&mut slabs.rates).enumerate() {
                    let Some(tracer) = tracer else { continue };
                    find_speed(speed, [density, tracer, slabs.air.t], scheme, kind, context);
                    box_tracking::sediment(tracer, rate, passed, [density, speed], grid, j, dt);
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

/// Sets the fall `speed` (m/s) of rain, snow or graupel: `kind` 0, 1 or 2.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_speed(
    speed: &mut [Real],
    [rho, tracer, t]: [&[Real]; 3],
    scheme: &OneMomentScheme,
    kind: usize,
    context: RowContext,
) {
    let cells = speed.iter_mut().zip(rho.iter().zip(tracer)).zip(t.iter().zip(context.grid.t0.slab(context.j)));
    for ((speed, (&rho, tracer)), (t, t0)) in cells {
        let content = rho * tracer;
        *speed = density_correction(rho)
            * match (scheme, kind) {
                (OneMomentScheme::WarmRain(_), _) => warm_rain::fall_speed(content),
                (OneMomentScheme::MixedPhase(scheme), 0) => scheme.rain.speed(scheme.rain.size(content)),
                (OneMomentScheme::MixedPhase(scheme), 1) => {
                    scheme.snow.speed(SnowMomentRelation::at(t0 + t).size(&scheme.snow, content))
                }
                (OneMomentScheme::MixedPhase(scheme), _) => scheme.graupel.speed(scheme.graupel.size(content)),
            };
    }
}
