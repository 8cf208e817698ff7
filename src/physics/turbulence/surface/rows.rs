//! What the transfer schemes share: the lowest model layer and the surface of one row, the bulk formulas for the
//! fluxes, and Charnock's sea roughness.

use std::ops::DerefMut;

use multiversion::multiversion;

use super::VISCOSITY;
use crate::field::{Real, Span};
use crate::grid::Grid;
use crate::math::{max, select, square};
use crate::physics::lake::ICE_ROUGHNESS;
use crate::physics::turbulence::MIN_VELOCITY;
use crate::physics::turbulence::profiles::wind_at_mass_points;
use crate::state::{Flow, LAND_THRESHOLD};
use crate::thermo::{
    CP_DRY, DRY_LAPSE_RATE, GRAVITY, L_VAPORISATION, RV_OVER_RD_MINUS_1, density, saturation_humidity,
    saturation_humidity_over_ice,
};

/// `z0 = CHARNOCK u*^2 / g + SMOOTH_FLOW viscosity / u*` over water; `alpha0` and `alpha1` in ICON 2024.10.
const CHARNOCK: Real = 0.0123;
const SMOOTH_FLOW: Real = 0.75;
/// The fraction of q above the lowest layer that adds to the wind that raises waves; ICON 2024.10, `turbtran`.
const GUSTINESS: Real = 0.5;
/// Stands in for a roughness length of zero (m); `len_min` in ICON 2024.10.
const LEAST_ROUGHNESS: Real = 1e-6;

/// The lowest model layer of one row of columns, and the transfer resistances between it and the surface.
pub struct LowestLayer {
    /// Height of the layer's centre above the ground, and its depth (m).
    pub height: Vec<Real>,
    pub depth: Vec<Real>,
    /// Wind at the mass points and its speed (m/s), temperature (K), vapour (kg/kg) and density (kg/m3).
    pub u: Vec<Real>,
    pub v: Vec<Real>,
    pub speed: Vec<Real>,
    pub t: Vec<Real>,
    pub vapour: Vec<Real>,
    pub density: Vec<Real>,
    /// The pressure at the ground (Pa).
    pub pressure: Vec<Real>,
    /// The surface area index: the effective area of the roughness elements per area of ground.
    pub area: Vec<Real>,
    pub profile_slope: ProfileSlopes,
    /// The resistances to heat of the laminar sublayer and of the roughness sublayer.
    pub laminar_resistance: Vec<Real>,
    pub roughness_resistance: Vec<Real>,
    /// The total resistance, and its value for a neutral Prandtl layer.
    pub resistance: PerFlux<Vec<Real>>,
    pub neutral_resistance: PerFlux<Vec<Real>>,
}

/// The relative change of `q S` with height (1/m) across the lowest layer.
pub struct ProfileSlopes {
    pub momentum: Vec<Real>,
    pub heat: Vec<Real>,
}

/// A row of values for each of the three surface fluxes.
pub struct PerFlux<T> {
    pub momentum: T,
    pub heat: T,
    pub vapour: T,
}

/// The bulk transfer coefficients of one row.
pub type TransferRow<'a> = PerFlux<&'a mut [Real]>;

impl<T: DerefMut<Target = [Real]>> PerFlux<T> {
    /// Momentum, heat and vapour, for treating all alike.
    #[inline(always)]
    pub fn rows(&self) -> [&[Real]; 3] {
        [&self.momentum, &self.heat, &self.vapour]
    }

    #[inline(always)]
    pub fn rows_mut(&mut self) -> [&mut [Real]; 3] {
        [&mut self.momentum, &mut self.heat, &mut self.vapour]
    }
}

/// One row of the ground.
pub struct SurfaceRow<'a> {
    pub land_fraction: &'a [Real],
    /// 1 on frozen water.
    pub ice_cover: &'a [Real],
    pub plant_cover: &'a [Real],
    pub leaf_area: &'a [Real],
    pub t: &'a [Real],
    pub humidity: &'a mut [Real],
    pub roughness: &'a mut [Real],
}

impl LowestLayer {
    pub fn new(grid: &Grid) -> Self {
        let row = || vec![0.0; grid.ni];
        Self {
            height: row(),
            depth: row(),
            u: row(),
            v: row(),
            speed: row(),
            t: row(),
            vapour: row(),
            density: row(),
            pressure: row(),
            area: row(),
            profile_slope: ProfileSlopes { momentum: row(), heat: row() },
            laminar_resistance: row(),
            roughness_resistance: row(),
            resistance: PerFlux { momentum: row(), heat: row(), vapour: row() },
            neutral_resistance: PerFlux { momentum: row(), heat: row(), vapour: row() },
        }
    }
}

/// All columns of a row.
#[inline(always)]
pub fn columns(ni: usize) -> Span {
    Span::level(ni, 0, 0..ni)
}

/// Reads the lowest layer of row `j`, and sets the surface humidity over water and ice to saturation.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn read_lowest_layer(
    air: &mut LowestLayer,
    ground: &mut SurfaceRow,
    grid: &Grid,
    flow: &Flow,
    vapour: &[Real],
    j: usize,
) {
    let (span, k) = (columns(grid.ni), grid.nk - 1);
    wind_at_mass_points([&mut air.u, &mut air.v], flow, j, k);
    let (speed, u, v) = (span.write(&mut air.speed), span.slice(&air.u), span.slice(&air.v));
    for n in span.points() {
        speed[n] = max((square(u[n]) + square(v[n])).sqrt(), MIN_VELOCITY);
    }
    air.vapour.copy_from_slice(&vapour[k * grid.ni..][..grid.ni]);
    let [t0, t1, p0, p1, rdz] = [&grid.t0, &flow.t, &grid.p0, &flow.p, &grid.rdz].map(|x| span.slice(x.row(j, k)));
    let [height, depth, t] = [&mut air.height, &mut air.depth, &mut air.t].map(|row| span.write(row));
    for n in span.points() {
        (height[n], depth[n], t[n]) = (0.5 / rdz[n], 1.0 / rdz[n], t0[n] + t1[n]);
    }
    let (rho, pressure, vapour) =
        (span.write(&mut air.density), span.write(&mut air.pressure), span.slice(&air.vapour));
    for n in span.points() {
        let value = density(p0[n] + p1[n], t[n], RV_OVER_RD_MINUS_1 * vapour[n]);
        (rho[n], pressure[n]) = (value, p0[n] + p1[n] + value * GRAVITY * height[n]);
    }
    let (land, t_ground) = (span.slice(ground.land_fraction), span.slice(ground.t));
    let (humidity, roughness) = (span.write(ground.humidity), span.write(ground.roughness));
    for n in span.points() {
        humidity[n] = select(land[n] < LAND_THRESHOLD, saturation_humidity(t_ground[n], pressure[n]), humidity[n]);
        roughness[n] = max(roughness[n], LEAST_ROUGHNESS);
    }
    let ice = span.slice(ground.ice_cover);
    if ice.contains(&1.0) {
        for n in span.points() {
            humidity[n] = select(ice[n] > 0.0, saturation_humidity_over_ice(t_ground[n], pressure[n]), humidity[n]);
            roughness[n] = select(ice[n] > 0.0, ICE_ROUGHNESS as Real, roughness[n]);
        }
    }
}

/// Sets the roughness length over sea and other open water (Charnock) from the `drag` coefficient and the slab of `q`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn update_sea_roughness(ground: &mut SurfaceRow, drag: &[Real], q: &[Real], air: &LowestLayer) {
    let span = columns(air.t.len());
    let [land, ice, drag, speed, q] =
        [ground.land_fraction, ground.ice_cover, drag, &air.speed, &q[q.len() - 2 * air.t.len()..]]
            .map(|row| span.slice(row));
    let z0 = span.write(ground.roughness);
    for n in span.points() {
        let gusty_speed = (square(speed[n]) + square(GUSTINESS * q[n])).sqrt();
        let u_star = max((drag[n] * speed[n] * gusty_speed).sqrt(), MIN_VELOCITY);
        let charnock_z0 = CHARNOCK / GRAVITY * square(u_star) + SMOOTH_FLOW * VISCOSITY / u_star;
        z0[n] = select(land[n] + ice[n] < LAND_THRESHOLD, charnock_z0, z0[n]);
    }
}

/// Sets `rho_speed` to `rho |U|` (kg/m2/s), and the rows `[u, v, sensible, latent]` of the downward fluxes by the bulk
/// formulas.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn find_fluxes(
    fluxes: [&mut [Real]; 4],
    transfer: &TransferRow,
    rho_speed: &mut [Real],
    ground: &SurfaceRow,
    air: &LowestLayer,
) {
    let span = columns(air.t.len());
    let [u_flux, v_flux, sensible, latent] = fluxes.map(|row| span.write(row));
    let [c_momentum, c_heat, c_vapour] = transfer.rows().map(|row| span.slice(row));
    let rho_speed = span.write(rho_speed);
    rho_speed
        .iter_mut()
        .zip(&air.density)
        .zip(&air.speed)
        .for_each(|((rho_speed, rho), speed)| *rho_speed = rho * speed);
    let [u, v, t, vapour, height, t_ground, humidity] =
        [&air.u, &air.v, &air.t, &air.vapour, &air.height, ground.t, ground.humidity].map(|row| span.slice(row));
    for n in span.points() {
        (u_flux[n], v_flux[n]) = (c_momentum[n] * rho_speed[n] * u[n], c_momentum[n] * rho_speed[n] * v[n]);
    }
    for n in span.points() {
        sensible[n] = CP_DRY * c_heat[n] * rho_speed[n] * (t[n] - t_ground[n] + DRY_LAPSE_RATE * height[n]);
        latent[n] = L_VAPORISATION * c_vapour[n] * rho_speed[n] * (vapour[n] - humidity[n]);
    }
}
