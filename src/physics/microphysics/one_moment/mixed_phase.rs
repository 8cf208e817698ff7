//! The mixed-phase scheme with snow, cloud ice and graupel: conversions and sedimentation, from the top of each block
//! of columns down.

use multiversion::multiversion;

use super::cells::{Falling, GridCells, TRACE, WaterCategories};
use super::cloud_ice::allows_deposition_nucleation;
use super::conversions::{ConversionRates, changes};
use super::sedimentation::{LayerSedimentation, SedimentationFlux};
use super::{MicrophysicsSlabs, RowContext};
use crate::config::physics::WaterSpecies;
use crate::field::{Block, LANES, Lanes, Mask, Real, lanes, prefetch};
use crate::math::select;
use crate::state::Species;
use crate::thermo::{RV_OVER_RD_MINUS_1, density, saturation_humidity_over_ice};

/// What a level passes to the one below.
#[derive(Default)]
struct FromAbove {
    falling: Falling<SedimentationFlux>,
    /// Where the level holds cloud water or any ice, so that a liquid cloud below it has no top.
    is_cloudy: Mask,
    /// The depth (m) of liquid cloud between the cloud's top layer and here.
    cloud_depth: Lanes,
}

/// Advances the interior of a row. With `falls` false everything stays where it is.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn advance(scheme: &ConversionRates, slabs: &mut MicrophysicsSlabs, context: RowContext, falls: bool) {
    let RowContext { grid, p, j } = context;
    let (t0, p0, rdz) = (grid.t0.slab(j), grid.p0.slab(j), grid.rdz.slab(j));
    let MicrophysicsSlabs { air, ice, falling: [rain, snow, graupel], rates: [rain_rate, snow_rate, graupel_rate] } =
        slabs;
    let [qi, qr, qs, qg] = [&*ice, rain, snow, graupel].map(|slab| slab.as_deref().unwrap_or(rdz));
    prefetch([t0, p0, p, rdz, air.t, air.vapour, air.cloud, air.heating, qi, qr, qs, qg]);
    for block in Block::covering(grid.ni, grid.part.x.interior()) {
        let mut above = FromAbove::default();
        for k in 0..grid.nk {
            let (t, pressure) = (block.load(air.t, k), block.load(p0, k) + block.load(p, k));
            let temperature = block.load(t0, k) + t;
            let water = WaterCategories {
                vapour: block.load(air.vapour, k),
                cloud: block.load(air.cloud, k),
                ice: load_carried(block, ice, k),
                rain: load_carried(block, rain, k),
                snow: load_carried(block, snow, k),
                graupel: load_carried(block, graupel, k),
            };
            let active = activity(scheme, temperature, pressure, &water, &above);
            if !active.any() {
                above = FromAbove::default();
                continue;
            }
            let level = BlockLevel { temperature, pressure, rdz: block.load(rdz, k), water, active };
            let (new, warming) = advance_level(scheme, &level, &mut above, falls);
            let heating = block.load(air.heating, k);
            block.store(air.t, k, &(t + warming));
            block.store(air.heating, k, &(heating + warming));
            block.store(air.vapour, k, &new.vapour);
            block.store(air.cloud, k, &new.cloud);
            store_carried(block, ice, k, &new.ice);
            store_carried(block, rain, k, &new.rain);
            store_carried(block, snow, k, &new.snow);
            store_carried(block, graupel, k, &new.graupel);
        }
        block.store(rain_rate, 0, &above.falling.rain.flux);
        block.store(snow_rate, 0, &(above.falling.snow.flux + above.falling.ice.flux));
        block.store(graupel_rate, 0, &above.falling.graupel.flux);
    }
}

#[inline(always)]
fn load_carried(block: Block, slab: &Option<&mut [Real]>, k: usize) -> Lanes {
    match slab {
        Some(slab) => block.load(slab, k),
        None => Lanes::ZERO,
    }
}

#[inline(always)]
fn store_carried(block: Block, slab: &mut Option<&mut [Real]>, k: usize, values: &Lanes) {
    if let Some(slab) = slab {
        block.store(slab, k, values);
    }
}

/// The lanes in which anything can happen. The others are left exactly as they are.
#[inline(always)]
fn activity(scheme: &ConversionRates, t: Lanes, p: Lanes, water: &WaterCategories, above: &FromAbove) -> Mask {
    let Falling { ice, rain, snow, graupel } = &above.falling;
    let is_wet = water.condensate().exceeds(TRACE) | (ice.flux + rain.flux + snow.flux + graupel.flux).exceeds(0.0);
    let may_nucleate = allows_deposition_nucleation(t, water.vapour) & !is_wet;
    if scheme.settings.water < WaterSpecies::Ice || !may_nucleate.any() {
        return is_wet;
    }
    let saturated = lanes(
        #[inline(always)]
        |n| saturation_humidity_over_ice(t[n], p[n]),
    );
    is_wet | (may_nucleate & water.vapour.exceeds(saturated))
}

/// One level of a block.
struct BlockLevel {
    temperature: Lanes,
    pressure: Lanes,
    rdz: Lanes,
    water: WaterCategories,
    active: Mask,
}

/// Returns the new water, and the warming (K).
#[inline(always)]
fn advance_level(
    scheme: &ConversionRates,
    level: &BlockLevel,
    above: &mut FromAbove,
    falls: bool,
) -> (WaterCategories, Lanes) {
    let BlockLevel { temperature, pressure, rdz, water, active } = *level;
    let virtual_increment = RV_OVER_RD_MINUS_1 * water.vapour - water.condensate();
    let rho = lanes(
        #[inline(always)]
        |n| density(pressure[n], temperature[n], virtual_increment[n]),
    );
    let (volume, thickness) = (1.0 / rho, 1.0 / rdz);
    let layer = Layer { scheme, level, density: rho, volume };
    let flow = &mut above.falling;
    let ice = layer.start_falling(Species::Ice, water.ice, &flow.ice, falls && scheme.settings.cloud_ice_falls);
    let rain = layer.start_falling(Species::Rain, water.rain, &flow.rain, falls);
    let snow = layer.start_falling(Species::Snow, water.snow, &flow.snow, falls);
    let graupel = layer.start_falling(Species::Graupel, water.graupel, &flow.graupel, falls);
    let cloud_depth = above.is_cloudy.keep(above.cloud_depth + water.cloud.exceeds(TRACE).keep(thickness));
    let change = changes(
        scheme,
        &GridCells {
            temperature,
            pressure,
            density: rho,
            volume,
            water,
            available: Falling {
                ice: ice.available * volume,
                rain: rain.available * volume,
                snow: snow.available * volume,
                graupel: graupel.available * volume,
            },
            contents: Falling {
                ice: ice.predicted(),
                rain: rain.predicted(),
                snow: snow.predicted(),
                graupel: graupel.predicted(),
            },
            cloud_depth,
        },
    );
    let new = WaterCategories {
        vapour: active.select((water.vapour + change.vapour).max(0.0), water.vapour),
        cloud: active.select((water.cloud + change.cloud).max(0.0), water.cloud),
        ice: layer.finish_falling(&ice, water.ice, change.ice, &mut flow.ice),
        rain: layer.finish_falling(&rain, water.rain, change.rain, &mut flow.rain),
        snow: layer.finish_falling(&snow, water.snow, change.snow, &mut flow.snow),
        graupel: layer.finish_falling(&graupel, water.graupel, change.graupel, &mut flow.graupel),
    };
    above.is_cloudy = active & (new.cloud + new.frozen()).exceeds(TRACE);
    above.cloud_depth = cloud_depth;
    (new, active.keep(change.warming()))
}

/// The air that the particles fall through.
struct Layer<'a> {
    scheme: &'a ConversionRates,
    level: &'a BlockLevel,
    density: Lanes,
    volume: Lanes,
}

impl Layer<'_> {
    /// The sedimentation of `species`, which has the mass fraction `q`.
    #[inline(always)]
    fn start_falling(&self, species: Species, q: Lanes, above: &SedimentationFlux, falls: bool) -> LayerSedimentation {
        let content = self.density * q;
        if !falls || !(content.max(above.content).exceeds(TRACE) | above.flux.exceeds(0.0)).any() {
            return LayerSedimentation::at_rest(content);
        }
        LayerSedimentation::new(
            content,
            above,
            self.scheme.dt * self.level.rdz,
            #[inline(always)]
            |content| {
                let mut speed = Lanes::ZERO;
                for n in 0..LANES {
                    let (rho, t) = (self.density[n], self.level.temperature[n]);
                    speed[n] = select(content[n] > TRACE, self.scheme.fall_speed(species, content[n], rho, t), 0.0);
                }
                speed
            },
        )
    }

    /// The new mass fraction, given the `old` one and its `change` by the conversions. Sets what goes to the level
    /// `below`.
    #[inline(always)]
    fn finish_falling(
        &self,
        fall: &LayerSedimentation,
        old: Lanes,
        change: Lanes,
        below: &mut SedimentationFlux,
    ) -> Lanes {
        let (SedimentationFlux { flux, content }, active) = (fall.finish(self.density * change), self.level.active);
        *below = SedimentationFlux { flux: active.keep(flux), content: active.keep(content) };
        active.select(content * self.volume, old)
    }
}
