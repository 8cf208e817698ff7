//! The input profiles of the radiation: the model's columns, the atmosphere above the model top, ozone and aerosol.

use multiversion::multiversion;

use super::aerosol::{background_above, fraction_above};
use super::coarse_grid::CoarseBlock;
use super::lanes::{LANES, Lanes, ZERO, lanes};
use super::spectrum::AEROSOLS;
use super::sun::airmass;
use super::transfer::{RadiationColumns, RadiationLayer};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{clamp, exp, lerp, ln, max, min, select};
use crate::state::{Clouds, Species, State, SurfaceOptics};
use crate::thermo::{GRAVITY, RV_OVER_RD_MINUS_1, STEFAN_BOLTZMANN, density};

/// The number of layers added above the model top, and their half levels as fractions of the pressure at that top.
pub const LAYERS_ABOVE: usize = 4;
const LEVELS_ABOVE: [Real; LAYERS_ABOVE + 1] = [0.0, 0.05, 0.25, 0.6, 1.0];
/// kg/kg.
const STRATOSPHERIC_VAPOUR: Real = 3e-6;

/// What the columns are made from.
pub struct RadiationInputs<'a> {
    pub grid: &'a Grid,
    pub state: &'a State,
    pub clouds: &'a Clouds,
    pub ground: &'a SurfaceOptics,
    /// The cosine of the zenith angle for this call; zero at night.
    pub cos_zenith: &'a Field,
    pub aerosol: &'a [Field; AEROSOLS],
    pub has_background_aerosol: bool,
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn load(inputs: &RadiationInputs, block: CoarseBlock, columns: &mut RadiationColumns) {
    let RadiationInputs { grid, state, clouds, ground, .. } = inputs;
    let (above, layers) = columns.layers.split_at_mut(LAYERS_ABOVE);
    let vapour = state.air.tracers.get(Species::Vapour);
    for (k, layer) in layers.iter_mut().enumerate() {
        let (t0, t) = (block.mean(&grid.t0, k), block.mean(&state.air.flow.t, k));
        let (p0, p) = (block.mean(&grid.p0, k), block.mean(&state.air.flow.p, k));
        let (vapour, rdz) = (vapour.map_or(ZERO, |vapour| block.mean(vapour, k)), block.mean(&grid.rdz, k));
        (layer.t, layer.pressure) = (lanes(|n| t0[n] + t[n]), lanes(|n| p0[n] + p[n]));
        layer.vapour = lanes(|n| max(vapour[n], 0.0));
        layer.mass = lanes(|n| density(layer.pressure[n], layer.t[n], RV_OVER_RD_MINUS_1 * layer.vapour[n]) / rdz[n]);
        layer.cover = block.mean(&clouds.cover, k);
        (layer.liquid, layer.ice) = (block.mean(&clouds.liquid, k), block.mean(&clouds.ice, k));
    }
    extend_upward(&layers[0], above);

    let (emission, emissivity) = (block.mean(&ground.emission, 0), block.mean(&ground.emissivity, 0));
    columns.t_ground = lanes(|n| (emission[n] / (max(emissivity[n], 1e-3) * STEFAN_BOLTZMANN)).sqrt().sqrt());
    columns.emissivity = emissivity;
    (columns.albedo, columns.direct_albedo) = (block.mean(&ground.albedo, 0), block.mean(&ground.direct_albedo, 0));
    columns.land_fraction = block.mean(&state.surface.land_fraction, 0);
    let mu0 = block.mean(inputs.cos_zenith, 0);
    columns.airmass = lanes(|n| select(mu0[n] > 0.0, airmass(mu0[n]), 0.0));
    set_edge_temperatures(columns);
    add_ozone_and_aerosol(inputs, block, &mut columns.layers);
}

/// The temperature (K) of the US Standard Atmosphere at `p` (Pa), piecewise linear in ln p.
#[inline(always)]
fn standard_temperature(p: Real) -> Real {
    struct Segment {
        /// ln p at the base and the top.
        base: Real,
        top: Real,
        /// The temperature at the top minus that at the base (K).
        warming: Real,
    }
    const SEGMENTS: [Segment; 4] = [
        Segment { base: 11.526, top: 10.027, warming: -71.5 },
        Segment { base: 8.608, top: 6.766, warming: 12.0 },
        Segment { base: 6.766, top: 4.709, warming: 42.0 },
        Segment { base: 4.204, top: 1.375, warming: -56.0 },
    ];
    let (log_p, mut t) = (ln(p), 288.15);
    for Segment { base, top, warming } in SEGMENTS {
        t += warming * clamp((base - log_p) * (1.0 / (base - top)), 0.0, 1.0);
    }
    t
}

/// Fills the layers `above` the model's `top` layer: clear, and with the standard atmosphere's lapse rates.
#[inline(always)]
fn extend_upward(top: &RadiationLayer, above: &mut [RadiationLayer]) {
    // The pressure falls exponentially across the top layer.
    let lid = lanes(|n| top.pressure[n] * exp(-0.5 * GRAVITY * top.mass[n] / top.pressure[n]));
    let offset = lanes(|n| top.t[n] - standard_temperature(top.pressure[n]));
    for (layer, edges) in above.iter_mut().zip(LEVELS_ABOVE.windows(2)) {
        let centre = 0.5 * (edges[0] + edges[1]);
        layer.pressure = lanes(|n| centre * lid[n]);
        layer.mass = lanes(|n| (edges[1] - edges[0]) * lid[n] / GRAVITY);
        layer.t = lanes(|n| standard_temperature(layer.pressure[n]) + centre * offset[n]);
        layer.vapour = lanes(|n| max(top.vapour[n] * centre.powi(3), min(top.vapour[n], STRATOSPHERIC_VAPOUR)));
    }
}

/// Sets the temperatures at the top and base of each layer by a linear reconstruction, limited as by van Leer (1977).
///
/// A layer's mean emission is then that of its own temperature, also at a cloud top under an inversion.
#[inline(always)]
pub fn set_edge_temperatures(columns: &mut RadiationColumns) {
    let (mut t_above, mut top) = (columns.layers[0].t, columns.layers[0].t);
    for k in 0..columns.layers.len() {
        let (t, mass) = (columns.layers[k].t, columns.layers[k].mass);
        let (t_below, mass_below) =
            columns.layers.get(k + 1).map_or((columns.t_ground, ZERO), |next| (next.t, next.mass));
        let base = lanes(|n| lerp(t[n], t_below[n], mass[n] / (mass[n] + mass_below[n])));
        let change = lanes(|n| minmod(0.5 * (base[n] - top[n]), minmod(t[n] - t_above[n], t_below[n] - t[n])));
        columns.layers[k].t_top = lanes(|n| t[n] - change[n]);
        columns.layers[k].t_base = lanes(|n| t[n] + change[n]);
        (t_above, top) = (t, base);
    }
}

/// The one that is nearer to zero; zero if their signs differ.
#[inline(always)]
fn minmod(a: Real, b: Real) -> Real {
    clamp(a, min(b, 0.0), max(b, 0.0))
}

/// The fraction of the ozone column above the pressure `p`, for a profile whose maximum is at the pressure `peak`.
#[inline(always)]
fn ozone_fraction_above(p: Real, peak: Real) -> Real {
    let ratio = peak / p;
    1.0 / (1.0 + ratio * ratio.sqrt())
}

#[inline(always)]
fn add_ozone_and_aerosol(inputs: &RadiationInputs, block: CoarseBlock, layers: &mut [RadiationLayer]) {
    let surface = &inputs.state.surface;
    let (ozone, peak) = (block.mean(&surface.ozone_column, 0), block.mean(&surface.ozone_peak, 0));
    let mut depths = [ZERO; AEROSOLS];
    for (depth, map) in depths.iter_mut().zip(inputs.aerosol) {
        *depth = block.mean(map, 0);
    }
    let mut p_ground = ZERO;
    for layer in layers.iter() {
        p_ground = lanes(|n| p_ground[n] + GRAVITY * layer.mass[n]);
    }
    let background = select(inputs.has_background_aerosol, 1.0, 0.0);
    let (mut p, mut ozone_above, mut aerosol_above) = (ZERO, ZERO, [ZERO; AEROSOLS]);
    for layer in layers {
        p = lanes(|n| p[n] + GRAVITY * layer.mass[n]);
        let total: Lanes = lanes(|n| ozone[n] * ozone_fraction_above(p[n], peak[n]));
        layer.ozone = lanes(|n| (total[n] - ozone_above[n]) / (GRAVITY * layer.mass[n]));
        ozone_above = total;
        let log_sigma = lanes(|n| ln(p[n] / p_ground[n]));
        for (species, above) in aerosol_above.iter_mut().enumerate() {
            let sulphate = select(species == 0, background, 0.0);
            for n in 0..LANES {
                let total =
                    depths[species][n] * fraction_above(species, log_sigma[n]) + sulphate * background_above(p[n]);
                (layer.aerosol[species][n], above[n]) = (max(total - above[n], 0.0), total);
            }
        }
    }
}
