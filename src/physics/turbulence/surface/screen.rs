//! Screen-level diagnostics: 10 m wind, and 2 m temperature, humidity and dew point.

use multiversion::multiversion;

use super::{LowestLayer, SurfaceLayer, SurfaceRow, columns, prandtl_resistance};
use crate::field::Real;
use crate::grid::Grid;
use crate::math::{exp, lerp, ln, max, min, select};
use crate::physics::turbulence::profiles::wind_at_mass_points;
use crate::state::{Flow, LAND_THRESHOLD};
use crate::thermo::{DRY_LAPSE_RATE, GRAVITY, dew_point, saturation_pressure, specific_humidity, vapour_pressure};

/// The heights (m) of the instruments.
pub const ANEMOMETER_HEIGHT: Real = 10.0;
const SCREEN_HEIGHT: Real = 2.0;

/// Sets the `roughness` length (m) of the ground under the instruments: a weather station's on land, and the cell's own
/// on water.
pub(super) fn find_station_roughness(roughness: &mut [Real], on_land: Real, ground: &SurfaceRow) {
    for ((z0, &land), &own) in roughness.iter_mut().zip(ground.land_fraction).zip(&*ground.roughness) {
        *z0 = select(land < LAND_THRESHOLD, own, on_land);
    }
}

/// Sets the rows `[u, v]` at 10 m, along the profile of the Prandtl layer over the station's roughness length `z0`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn find_wind(wind: &mut [&mut [Real]; 2], z0: &[Real], layer: SurfaceLayer, air: &LowestLayer) {
    let (span, has_surface_drag) = (columns(air.t.len()), layer.enabled_fluxes.momentum);
    let z0 = span.slice(z0);
    let [u_10m, v_10m] = wind.each_mut().map(|row| span.write(row));
    let [u, v, height, profile_slope] =
        [&air.u, &air.v, &air.height, &air.profile_slope.momentum].map(|row| span.slice(row));
    for n in span.points() {
        let weight = prandtl_resistance(min(ANEMOMETER_HEIGHT, height[n]), z0[n], profile_slope[n])
            / prandtl_resistance(height[n], z0[n], profile_slope[n]);
        let weight = select(has_surface_drag, weight, 1.0);
        (u_10m[n], v_10m[n]) = (weight * u[n], weight * v[n]);
    }
}

/// Sets the rows `[t, humidity]` at 2 m in proportion to the resistances. The station has the roughness length `z0` for
/// momentum, and the cell's for heat; `turbtran` of ICON 2024.10.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn find_scalars(
    scalars: &mut [&mut [Real]; 2],
    z0: &[Real],
    layer: SurfaceLayer,
    ground: &SurfaceRow,
    air: &LowestLayer,
) {
    let (span, settings, has_heat_flux) = (columns(air.t.len()), layer.settings, layer.enabled_fluxes.heat);
    let [t_screen, humidity_screen] = scalars.each_mut().map(|row| span.write(row));
    let [t, vapour, height, profile_slope, laminar, turbulent] =
        [&air.t, &air.vapour, &air.height, &air.profile_slope.heat, &air.laminar_resistance, &air.roughness_resistance]
            .map(|row| span.slice(row));
    let [z0, t_ground, humidity, roughness] =
        [z0, ground.t, ground.humidity, ground.roughness].map(|row| span.slice(row));
    for n in span.points() {
        let above_laminar = turbulent[n] + ln(z0[n] / roughness[n]);
        let to_heat = max(above_laminar + laminar[n], 0.0);
        let to_vapour = max(above_laminar + settings.vapour_ratio * laminar[n], 0.0);
        let to_screen = prandtl_resistance(min(SCREEN_HEIGHT, height[n]), z0[n], profile_slope[n]);
        let to_layer = prandtl_resistance(height[n], z0[n], profile_slope[n]);
        let weight = |lower: Real| select(has_heat_flux, (lower + to_screen) / (lower + to_layer), 1.0);
        t_screen[n] =
            lerp(t_ground[n], t[n] + DRY_LAPSE_RATE * height[n], weight(to_heat)) - DRY_LAPSE_RATE * SCREEN_HEIGHT;
        humidity_screen[n] = lerp(humidity[n], vapour[n], weight(to_vapour));
    }
}

/// The fraction of the difference between the surface and the lowest layer that is reached at a `fraction` of that
/// layer's height; Geleyn (1988). The profile is logarithmic, with a stability correction that gives the `actual`
/// resistance: linear in stable air, and logarithmic in unstable air.
#[inline(always)]
pub fn profile_fraction(fraction: Real, neutral: Real, actual: Real) -> Real {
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
    wind: &mut [&mut [Real]; 2],
    scalars: &mut [&mut [Real]; 2],
    layer: SurfaceLayer,
    ground: &SurfaceRow,
    air: &LowestLayer,
) {
    let (span, enabled_fluxes) = (columns(air.t.len()), layer.enabled_fluxes);
    let [u, v, t, vapour, height, t_ground, humidity] =
        [&air.u, &air.v, &air.t, &air.vapour, &air.height, ground.t, ground.humidity].map(|row| span.slice(row));
    let [neutral_momentum, neutral_heat, neutral_vapour] = air.neutral_resistance.rows().map(|row| span.slice(row));
    let [r_momentum, r_heat, r_vapour] = air.resistance.rows().map(|row| span.slice(row));
    let [u_10m, v_10m] = wind.each_mut().map(|row| span.write(row));
    for n in span.points() {
        let weight = select(
            enabled_fluxes.momentum,
            profile_fraction(ANEMOMETER_HEIGHT / height[n], neutral_momentum[n], r_momentum[n]),
            1.0,
        );
        (u_10m[n], v_10m[n]) = (weight * u[n], weight * v[n]);
    }
    let [t_screen, humidity_screen] = scalars.each_mut().map(|row| span.write(row));
    for n in span.points() {
        let weight =
            select(enabled_fluxes.heat, profile_fraction(SCREEN_HEIGHT / height[n], neutral_heat[n], r_heat[n]), 1.0);
        t_screen[n] = lerp(t_ground[n], t[n] + DRY_LAPSE_RATE * height[n], weight) - DRY_LAPSE_RATE * SCREEN_HEIGHT;
    }
    for n in span.points() {
        let weight = select(
            enabled_fluxes.heat,
            profile_fraction(SCREEN_HEIGHT / height[n], neutral_vapour[n], r_vapour[n]),
            1.0,
        );
        humidity_screen[n] = lerp(humidity[n], vapour[n], weight);
    }
}

/// Interpolation between two model layers, where 2 m or 10 m lies above the centre of the lowest layer.
pub struct LayerInterpolation {
    /// The roughness length (m) of the logarithmic profile.
    pub roughness: Vec<Real>,
    lower: [Vec<Real>; 2],
    upper: [Vec<Real>; 2],
}

impl LayerInterpolation {
    pub fn new(grid: &Grid) -> Self {
        let rows = || [vec![0.0; grid.ni], vec![0.0; grid.ni]];
        Self { roughness: vec![0.0; grid.ni], lower: rows(), upper: rows() }
    }

    /// Interpolates `[u, v]` to `height` (m) where that is above the lowest layer's centre.
    pub fn interpolate_wind(&mut self, wind: &mut [&mut [Real]; 2], grid: &Grid, flow: &Flow, height: Real, j: usize) {
        self.interpolate_between_layers(wind, grid, height, j, |k, [u, v]| wind_at_mass_points([u, v], flow, j, k));
    }

    /// The same for `[t, humidity]` and the screen; `vapour` is the slab of row `j`.
    pub fn interpolate_scalars(
        &mut self,
        scalars: &mut [&mut [Real]; 2],
        grid: &Grid,
        flow: &Flow,
        vapour: &[Real],
        j: usize,
    ) {
        self.interpolate_between_layers(scalars, grid, SCREEN_HEIGHT, j, |k, [t, humidity]| {
            t.iter_mut().zip(grid.t0.row(j, k)).zip(flow.t.row(j, k)).for_each(|((t, t0), t1)| *t = t0 + t1);
            humidity.copy_from_slice(&vapour[k * grid.ni..][..grid.ni]);
        });
    }

    fn interpolate_between_layers(
        &mut self,
        values: &mut [&mut [Real]; 2],
        grid: &Grid,
        height: Real,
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
            interpolate(values, self, [grid.hhl.row(j, k - 1), top, bottom, ground], height);
        }
    }
}

/// Interpolates in the logarithm of height. `half_levels` are the three that bound the two layers, and the ground.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn interpolate(values: &mut [&mut [Real]; 2], layers: &LayerInterpolation, half_levels: [&[Real]; 4], height: Real) {
    let span = columns(values[0].len());
    let [top, middle, bottom, ground] = half_levels.map(|row| span.slice(row));
    let z0 = span.slice(&layers.roughness);
    let [first, second] = values.each_mut().map(|row| span.write(row));
    let [lower, upper] = [&layers.lower, &layers.upper].map(|rows| rows.each_ref().map(|row| span.slice(row)));
    for n in span.points() {
        let centre = |other: Real| 0.5 * ((middle[n] - ground[n]) + (other - ground[n]));
        let (low, high) = (centre(bottom[n]), centre(top[n]));
        let log_weight = ln((height + z0[n]) / (low + z0[n])) / ln((high + z0[n]) / (low + z0[n]));
        first[n] = select(low < height, lerp(lower[0][n], upper[0][n], log_weight), first[n]);
        second[n] = select(low < height, lerp(lower[1][n], upper[1][n], log_weight), second[n]);
    }
}

/// Limits `humidity` to saturation at the temperature `t`, and sets the dew point and the relative humidity.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn convert_humidity(humidity: &mut [Real], dew: &mut [Real], relative: &mut [Real], t: &[Real], air: &LowestLayer) {
    let span = columns(t.len());
    let [humidity, dew, relative] = [humidity, dew, relative].map(|row| span.write(row));
    let [t, pressure, rho] = [t, &air.pressure, &air.density].map(|row| span.slice(row));
    for n in span.points() {
        let (p, saturated) = (pressure[n] - rho[n] * GRAVITY * SCREEN_HEIGHT, saturation_pressure(t[n]));
        let e = min(vapour_pressure(humidity[n], p), saturated);
        (humidity[n], dew[n], relative[n]) = (specific_humidity(e, p), min(dew_point(e), t[n]), e / saturated);
    }
}
