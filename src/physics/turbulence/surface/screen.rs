//! The wind at 10 m, and temperature and humidity at 2 m.

use multiversion::multiversion;

use super::{GroundRow, Prandtl, SurfaceLayer, columns, prandtl_resistance};
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{exp, lerp, ln, max, min, select};
use crate::physics::turbulence::profiles::centre_wind;
use crate::state::Flow;
use crate::thermo::{DRY_LAPSE_RATE, GRAVITY, dew_point, saturation_pressure, specific_humidity, vapour_pressure};

/// The heights (m) of the instruments.
pub const MAST: Real = 10.0;
const SCREEN: Real = 2.0;

/// Sets the rows `[u, v]` at 10 m, along the profile of the Prandtl layer over the ground of a weather station.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn find_wind(wind: &mut [&mut [Real]; 2], layer: SurfaceLayer, air: &Prandtl) {
    let (span, z0, drags) = (columns(air.t.len()), layer.settings.station_roughness, layer.passes.momentum);
    let [u_mast, v_mast] = wind.each_mut().map(|row| span.write(row));
    let [u, v, height, growth] = [&air.u, &air.v, &air.height, &air.growth[0]].map(|row| span.slice(row));
    for n in span.points() {
        let share =
            prandtl_resistance(min(MAST, height[n]), z0, growth[n]) / prandtl_resistance(height[n], z0, growth[n]);
        let share = select(drags, share, 1.0);
        (u_mast[n], v_mast[n]) = (share * u[n], share * v[n]);
    }
}

/// Sets the rows `[t, humidity]` at 2 m above the floor of the canopy, in proportion to the resistances.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn find_scalars(scalars: &mut [&mut [Real]; 2], layer: SurfaceLayer, ground: &GroundRow, air: &Prandtl) {
    let (span, settings, heats) = (columns(air.t.len()), layer.settings, layer.passes.heat);
    let [t_screen, humidity_screen] = scalars.each_mut().map(|row| span.write(row));
    let [t, vapour, height, growth, area, prandtl, reynolds] =
        [&air.t, &air.vapour, &air.height, &air.growth[1], &air.area, &air.prandtl_number, &air.reynolds_number]
            .map(|row| span.slice(row));
    let [land, ice, t_ground, humidity, roughness] =
        [ground.land_fraction, ground.ice_cover, ground.t, ground.humidity, ground.roughness]
            .map(|row| span.slice(row));
    for n in span.points() {
        let z0 = min(roughness[n], settings.station_roughness);
        let canopy = settings.canopy_ratio * area[n] * z0;
        let [to_heat, to_vapour] =
            layer.scalar_resistance(max(land[n], ice[n]), area[n], prandtl[n], reynolds[n] * z0 / roughness[n]);
        // Inside the canopy the resistance grows in proportion to height.
        let inside = SCREEN / max(canopy, SCREEN);
        let to_screen = prandtl_resistance(min(max(SCREEN - canopy, 0.0), height[n]), z0, growth[n]);
        let to_layer = prandtl_resistance(height[n], z0, growth[n]);
        let share = |lower: Real| select(heats, (inside * lower + to_screen) / (lower + to_layer), 1.0);
        t_screen[n] = lerp(t_ground[n], t[n] + DRY_LAPSE_RATE * height[n], share(to_heat)) - DRY_LAPSE_RATE * SCREEN;
        humidity_screen[n] = lerp(humidity[n], vapour[n], share(to_vapour));
    }
}

/// The share of the difference between the surface and the lowest layer that is reached at the `fraction` of its
/// height; Geleyn (1988). The profile is logarithmic, plus a linear part in stable air and a second logarithm in
/// unstable air that make up the `actual` resistance.
#[inline(always)]
pub fn similarity_share(fraction: Real, neutral: Real, actual: Real) -> Real {
    let (fraction, excess) = (min(fraction, 1.0), neutral - actual);
    let correction = select(excess < 0.0, fraction * excess, log_profile(fraction, max(excess, 0.0)));
    (log_profile(fraction, neutral) - correction) / actual
}

/// `ln(1 + fraction (e^whole - 1))`, without overflow.
#[inline(always)]
fn log_profile(fraction: Real, whole: Real) -> Real {
    whole + ln(fraction + (1.0 - fraction) * exp(-whole))
}

/// Sets the rows `[u, v]` at 10 m and `[t, humidity]` at 2 m by similarity theory, over the cell's own roughness.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn find_by_similarity(
    [wind, scalars]: [&mut [&mut [Real]; 2]; 2],
    layer: SurfaceLayer,
    ground: &GroundRow,
    air: &Prandtl,
) {
    let (span, passes) = (columns(air.t.len()), layer.passes);
    let [u, v, t, vapour, height, t_ground, humidity] =
        [&air.u, &air.v, &air.t, &air.vapour, &air.height, ground.t, ground.humidity].map(|row| span.slice(row));
    let neutral = air.neutral_resistance.each_ref().map(|row| span.slice(row));
    let actual = air.resistance.each_ref().map(|row| span.slice(row));
    let [u_mast, v_mast] = wind.each_mut().map(|row| span.write(row));
    for n in span.points() {
        let share = select(passes.momentum, similarity_share(MAST / height[n], neutral[0][n], actual[0][n]), 1.0);
        (u_mast[n], v_mast[n]) = (share * u[n], share * v[n]);
    }
    let [t_screen, humidity_screen] = scalars.each_mut().map(|row| span.write(row));
    for n in span.points() {
        let share = select(passes.heat, similarity_share(SCREEN / height[n], neutral[1][n], actual[1][n]), 1.0);
        t_screen[n] = lerp(t_ground[n], t[n] + DRY_LAPSE_RATE * height[n], share) - DRY_LAPSE_RATE * SCREEN;
    }
    for n in span.points() {
        let share = select(passes.heat, similarity_share(SCREEN / height[n], neutral[2][n], actual[2][n]), 1.0);
        humidity_screen[n] = lerp(humidity[n], vapour[n], share);
    }
}

/// Scratch rows for instruments that stand above the centre of the lowest layer.
pub struct Bracket {
    lower: [Vec<Real>; 2],
    upper: [Vec<Real>; 2],
}

impl Bracket {
    pub fn new(grid: &Grid) -> Self {
        let rows = || [vec![0.0; grid.ni], vec![0.0; grid.ni]];
        Self { lower: rows(), upper: rows() }
    }

    /// Where `[height, z0]` of a mast reaches above a layer's centre, takes `[u, v]` from the layers around it.
    pub fn raise_wind(&mut self, wind: &mut [&mut [Real]; 2], grid: &Grid, flow: &Flow, mast: [Real; 2], j: usize) {
        self.raise(wind, grid, mast, j, |k, [u, v]| centre_wind([u, v], flow, j, k));
    }

    /// The same for `[t, humidity]` and the screen; `vapour` is the slab of row `j`.
    pub fn raise_scalars(
        &mut self,
        scalars: &mut [&mut [Real]; 2],
        grid: &Grid,
        air: (&Flow, &[Real]),
        z0: Real,
        j: usize,
    ) {
        let (flow, vapour) = air;
        self.raise(scalars, grid, [SCREEN, z0], j, |k, [t, humidity]| {
            t.iter_mut().zip(grid.t0.row(j, k)).zip(flow.t.row(j, k)).for_each(|((t, t0), t1)| *t = t0 + t1);
            humidity.copy_from_slice(&vapour[k * grid.ni..][..grid.ni]);
        });
    }

    fn raise(
        &mut self,
        values: &mut [&mut [Real]; 2],
        grid: &Grid,
        [height, z0]: [Real; 2],
        j: usize,
        read_layer: impl Fn(usize, &mut [Vec<Real>; 2]),
    ) {
        for k in (1..grid.nk).rev() {
            let [top, bottom, ground] = [k, k + 1, grid.nk].map(|k| grid.hhl.row(j, k));
            if (0..grid.ni).all(|i| 0.5 * ((top[i] - ground[i]) + (bottom[i] - ground[i])) >= height) {
                return;
            }
            read_layer(k, &mut self.lower);
            read_layer(k - 1, &mut self.upper);
            interpolate(values, self, [grid.hhl.row(j, k - 1), top, bottom, ground], height, z0);
        }
    }
}

/// Interpolates in the logarithm of height. `half_levels` are the three that bound the two layers, and the ground.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn interpolate(values: &mut [&mut [Real]; 2], layers: &Bracket, half_levels: [&[Real]; 4], height: Real, z0: Real) {
    let span = columns(values[0].len());
    let [top, middle, bottom, ground] = half_levels.map(|row| span.slice(row));
    let [first, second] = values.each_mut().map(|row| span.write(row));
    let [lower, upper] = [&layers.lower, &layers.upper].map(|rows| rows.each_ref().map(|row| span.slice(row)));
    for n in span.points() {
        let centre = |other: Real| 0.5 * ((middle[n] - ground[n]) + (other - ground[n]));
        let (low, high) = (centre(bottom[n]), centre(top[n]));
        let weight = ln((height + z0) / (low + z0)) / ln((high + z0) / (low + z0));
        first[n] = select(low < height, lerp(lower[0][n], upper[0][n], weight), first[n]);
        second[n] = select(low < height, lerp(lower[1][n], upper[1][n], weight), second[n]);
    }
}

/// Limits `humidity` to saturation at the temperature `t`, and sets the other two measures of it.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn convert_humidity(humidity: &mut [Real], dew: &mut [Real], relative: &mut [Real], t: &[Real], air: &Prandtl) {
    let span = columns(t.len());
    let [humidity, dew, relative] = [humidity, dew, relative].map(|row| span.write(row));
    let [t, pressure, rho] = [t, &air.pressure, &air.density].map(|row| span.slice(row));
    for n in span.points() {
        let (p, saturated) = (pressure[n] - rho[n] * GRAVITY * SCREEN, saturation_pressure(t[n]));
        let e = min(vapour_pressure(humidity[n], p), saturated);
        (humidity[n], dew[n], relative[n]) = (specific_humidity(e, p), min(dew_point(e), t[n]), e / saturated);
    }
}
