//! The mixed-phase scheme with snow, cloud ice and graupel: conversions and sedimentation, from the top of each block
//! of columns down.

use multiversion::multiversion;

use super::conversions::{
    ConversionRates, GridCell, PrecipitationContents, T_DEPOSITION_NUCLEATION, TRACE, WaterCategories,
};
use super::particles::SnowMomentRelation;
use super::sedimentation::{LayerSedimentation, SedimentationFlux, density_correction};
use super::{MicrophysicsSlabs, RowContext};
use crate::field::{Block, LANES, Lanes, Real, any_lane};
use crate::math::{max, select};
use crate::thermo::{RV_OVER_RD_MINUS_1, density, saturation_humidity_over_ice};

/// One level of a block. `falling` holds rain, snow and graupel.
struct BlockLevel {
    temperature: Lanes,
    pressure: Lanes,
    rdz: Lanes,
    vapour: Lanes,
    cloud: Lanes,
    ice: Lanes,
    falling: [Lanes; 3],
}

/// What a level passes to the one below: the sedimentation flux (kg/m2/s) and new content (kg/m3) of rain, snow and
/// graupel.
#[derive(Default)]
struct FromAbove {
    flux: [Lanes; 3],
    content: [Lanes; 3],
    /// The depth (m) of the liquid cloud down to here.
    cloud_depth: Lanes,
}

/// Advances the interior of a row. With `falls` false the precipitation stays where it is.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn advance(scheme: &ConversionRates, slabs: &mut MicrophysicsSlabs, context: RowContext, falls: bool) {
    let RowContext { grid, p, j } = context;
    let (t0, p0, rdz) = (grid.t0.slab(j), grid.p0.slab(j), grid.rdz.slab(j));
    let MicrophysicsSlabs { air, ice, falling, rates } = slabs;
    for block in Block::covering(grid.ni, grid.part.x.interior()) {
        let mut above = FromAbove::default();
        for k in 0..grid.nk {
            let (t0, p0, t, p) = (block.load(t0, k), block.load(p0, k), block.load(air.t, k), block.load(p, k));
            let mut level = BlockLevel {
                temperature: t0 + t,
                pressure: p0 + p,
                rdz: block.load(rdz, k),
                vapour: block.load(air.vapour, k),
                cloud: block.load(air.cloud, k),
                ice: load_carried(block, ice, k),
                falling: [
                    load_carried(block, &falling[0], k),
                    load_carried(block, &falling[1], k),
                    load_carried(block, &falling[2], k),
                ],
            };
            let active = activity(&level, &above, ice.is_some());
            if !any_lane(|n| active[n] > 0.0) {
                above = FromAbove::default();
                continue;
            }
            let warming = advance_level(scheme, &mut level, &mut above, &active, if falls { scheme.dt } else { 0.0 });
            let heating = block.load(air.heating, k);
            block.store(air.t, k, &(t + warming));
            block.store(air.heating, k, &(heating + warming));
            block.store(air.vapour, k, &level.vapour);
            block.store(air.cloud, k, &level.cloud);
            let carried = std::iter::once(&mut *ice).chain(falling.iter_mut());
            for (slab, values) in carried.zip(std::iter::once(&level.ice).chain(&level.falling)) {
                slab.iter_mut().for_each(|slab| block.store(slab, k, values));
            }
        }
        rates.iter_mut().zip(&above.flux).for_each(|(rate, flux)| block.store(rate, 0, flux));
    }
}

#[inline(always)]
fn load_carried(block: Block, slab: &Option<&mut [Real]>, k: usize) -> Lanes {
    match slab {
        Some(slab) => block.load(slab, k),
        None => Lanes::ZERO,
    }
}

/// 1 in the lanes where anything can happen, and 0 in those that are left exactly as they are.
#[inline(always)]
fn activity(level: &BlockLevel, above: &FromAbove, has_ice: bool) -> Lanes {
    let mut active = Lanes::ZERO;
    for n in 0..LANES {
        let ([rain, snow, graupel], [rain_in, snow_in, graupel_in]) = (&level.falling, &above.flux);
        let is_wet = level.cloud[n] + level.ice[n] + rain[n] + snow[n] + graupel[n] > TRACE;
        active[n] = select(is_wet | (rain_in[n] + snow_in[n] + graupel_in[n] > 0.0), 1.0, 0.0);
    }
    if has_ice && any_lane(|n| level.temperature[n] < T_DEPOSITION_NUCLEATION) {
        for n in 0..LANES {
            let saturated = saturation_humidity_over_ice(level.temperature[n], level.pressure[n]);
            active[n] = select(
                (level.temperature[n] < T_DEPOSITION_NUCLEATION) & (level.vapour[n] > saturated),
                1.0,
                active[n],
            );
        }
    }
    active
}

/// Returns the warming (K). The precipitation falls for `fall_time`.
#[inline(always)]
fn advance_level(
    scheme: &ConversionRates,
    level: &mut BlockLevel,
    above: &mut FromAbove,
    active: &Lanes,
    fall_time: Real,
) -> Lanes {
    let mut warming = Lanes::ZERO;
    for n in 0..LANES {
        let (t, p, [rain, snow, graupel]) = (level.temperature[n], level.pressure[n], &level.falling);
        let (vapour, cloud, ice, old) = (level.vapour[n], level.cloud[n], level.ice[n], [rain[n], snow[n], graupel[n]]);
        let rho = density(p, t, RV_OVER_RD_MINUS_1 * vapour - (cloud + ice + old[0] + old[1] + old[2]));
        let (density_correction, snow_moments, dt_dz) =
            (density_correction(rho), SnowMomentRelation::at(t), scheme.dt * level.rdz[n]);
        let speed_factor = density_correction * fall_time / scheme.dt;
        let [rain_in, snow_in, graupel_in] = [above.inflow(0, n), above.inflow(1, n), above.inflow(2, n)];
        let sedimentation = [
            LayerSedimentation::new(
                rho * old[0],
                rain_in,
                dt_dz,
                #[inline(always)]
                |content| select(content > TRACE, speed_factor * scheme.rain.speed(scheme.rain.size(content)), 0.0),
            ),
            LayerSedimentation::new(
                rho * old[1],
                snow_in,
                dt_dz,
                #[inline(always)]
                |content| {
                    select(
                        content > TRACE,
                        speed_factor * scheme.snow.speed(snow_moments.size(&scheme.snow, content)),
                        0.0,
                    )
                },
            ),
            LayerSedimentation::new(
                rho * old[2],
                graupel_in,
                dt_dz,
                #[inline(always)]
                |content| {
                    select(content > TRACE, speed_factor * scheme.graupel.speed(scheme.graupel.size(content)), 0.0)
                },
            ),
        ];
        let (volume, thickness) = (1.0 / rho, select(cloud > TRACE, 1.0 / level.rdz[n], 0.0));
        let [rain, snow, graupel] = sedimentation;
        let cell = GridCell {
            temperature: t,
            pressure: p,
            density: rho,
            density_correction,
            water: WaterCategories {
                vapour,
                cloud,
                ice,
                rain: rain.available * volume,
                snow: snow.available * volume,
                graupel: graupel.available * volume,
            },
            contents: PrecipitationContents {
                rain: rain.predicted(),
                snow: snow.predicted(),
                graupel: graupel.predicted(),
            },
            cloud_depth: above.cloud_depth[n] + 0.5 * thickness,
        };
        let (change, is_active) = (scheme.changes(&cell, snow_moments), active[n] > 0.0);
        let gains = [change.rain, change.snow, change.graupel];
        for kind in 0..3 {
            let below = sedimentation[kind].finish(rho * gains[kind]);
            level.falling[kind][n] = select(is_active, below.content * volume, old[kind]);
            above.flux[kind][n] = select(is_active, below.flux, 0.0);
            above.content[kind][n] = select(is_active, below.content, 0.0);
        }
        above.cloud_depth[n] = select(cloud > TRACE, above.cloud_depth[n] + thickness, 0.0);
        level.vapour[n] = select(is_active, max(vapour + change.vapour, 0.0), vapour);
        level.cloud[n] = select(is_active, max(cloud + change.cloud, 0.0), cloud);
        level.ice[n] = select(is_active, max(ice + change.ice, 0.0), ice);
        warming[n] = select(is_active, change.warming(), 0.0);
    }
    warming
}

impl FromAbove {
    #[inline(always)]
    fn inflow(&self, kind: usize, n: usize) -> SedimentationFlux {
        SedimentationFlux { flux: self.flux[kind][n], content: self.content[kind][n] }
    }
}
