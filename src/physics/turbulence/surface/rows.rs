//! The lowest layer and the ground of one row of columns, and what all transfer schemes do with them.

use multiversion::multiversion;

use super::VISCOSITY;
use crate::field::{Real, Span};
use crate::grid::Grid;
use crate::math::{max, select, square};
use crate::physics::lake::ICE_ROUGHNESS;
use crate::physics::turbulence::CALM;
use crate::physics::turbulence::profiles::centre_wind;
use crate::state::{Flow, LAND_THRESHOLD};
use crate::thermo::{
    CP_DRY, DRY_LAPSE_RATE, GRAVITY, L_VAPORISATION, RV_OVER_RD_MINUS_1, density, saturation_humidity,
    saturation_humidity_over_ice,
};

/// `z0 = CHARNOCK u*^2 / g + SMOOTH_FLOW viscosity / u*` over water; Charnock (1955), Smith (1988).
const CHARNOCK: Real = 0.0123;
const SMOOTH_FLOW: Real = 0.11;
/// Stands in for a roughness length of zero (m).
const LEAST_ROUGHNESS: Real = 1e-6;

/// The lowest layer of one row of columns, and the paths to it from the surface.
pub struct Prandtl {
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
    /// The effective area of the surface per area of ground.
    pub area: Vec<Real>,
    /// The relative change of `q S` with height (1/m), for momentum and for heat.
    pub growth: [Vec<Real>; 2],
    /// The turbulent Prandtl number, and `K_M / viscosity`, at the top of the roughness layer.
    pub prandtl_number: Vec<Real>,
    pub reynolds_number: Vec<Real>,
    /// The whole resistance to momentum, heat and vapour, and what it would be in neutral air.
    pub resistance: [Vec<Real>; 3],
    pub neutral_resistance: [Vec<Real>; 3],
}

/// One row of the ground.
pub struct GroundRow<'a> {
    pub land_fraction: &'a [Real],
    /// 1 on frozen water.
    pub ice_cover: &'a [Real],
    pub plant_cover: &'a [Real],
    pub leaf_area: &'a [Real],
    pub t: &'a [Real],
    pub humidity: &'a mut [Real],
    pub roughness: &'a mut [Real],
}

impl Prandtl {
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
            growth: [row(), row()],
            prandtl_number: row(),
            reynolds_number: row(),
            resistance: [row(), row(), row()],
            neutral_resistance: [row(), row(), row()],
        }
    }
}

/// All columns of a row.
#[inline(always)]
pub fn columns(ni: usize) -> Span {
    Span::level(ni, 0, 0..ni)
}

/// Reads the lowest layer of row `j`, and saturates the surface of water and of its ice.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn read_air(air: &mut Prandtl, ground: &mut GroundRow, grid: &Grid, flow: &Flow, vapour: &[Real], j: usize) {
    let (span, k) = (columns(grid.ni), grid.nk - 1);
    centre_wind([&mut air.u, &mut air.v], flow, j, k);
    let (speed, u, v) = (span.write(&mut air.speed), span.slice(&air.u), span.slice(&air.v));
    for n in span.points() {
        speed[n] = max((square(u[n]) + square(v[n])).sqrt(), CALM);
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

/// Sets the roughness of open water from the `drag` coefficient.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn roughen_water(ground: &mut GroundRow, drag: &[Real], air: &Prandtl) {
    let span = columns(air.t.len());
    let [land, ice, drag, speed] =
        [ground.land_fraction, ground.ice_cover, drag, &air.speed].map(|row| span.slice(row));
    let z0 = span.write(ground.roughness);
    for n in span.points() {
        let friction = max(drag[n].sqrt() * speed[n], CALM);
        let waves = CHARNOCK / GRAVITY * square(friction) + SMOOTH_FLOW * VISCOSITY / friction;
        z0[n] = select(land[n] + ice[n] < LAND_THRESHOLD, waves, z0[n]);
    }
}

/// Sets the air `flow` and the rows `[u, v, sensible, latent]` of the fluxes, from the transfer coefficients.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn find_fluxes(
    fluxes: [&mut [Real]; 4],
    transfer: &[&mut [Real]; 3],
    flow: &mut [Real],
    ground: &GroundRow,
    air: &Prandtl,
) {
    let span = columns(air.t.len());
    let [u_flux, v_flux, sensible, latent] = fluxes.map(|row| span.write(row));
    let [c_momentum, c_heat, c_vapour] = transfer.each_ref().map(|row| span.slice(row));
    let flow = span.write(flow);
    flow.iter_mut().zip(&air.density).zip(&air.speed).for_each(|((flow, rho), speed)| *flow = rho * speed);
    let [u, v, t, vapour, height, t_ground, humidity] =
        [&air.u, &air.v, &air.t, &air.vapour, &air.height, ground.t, ground.humidity].map(|row| span.slice(row));
    for n in span.points() {
        (u_flux[n], v_flux[n]) = (c_momentum[n] * flow[n] * u[n], c_momentum[n] * flow[n] * v[n]);
    }
    for n in span.points() {
        sensible[n] = CP_DRY * c_heat[n] * flow[n] * (t[n] - t_ground[n] + DRY_LAPSE_RATE * height[n]);
        latent[n] = L_VAPORISATION * c_vapour[n] * flow[n] * (vapour[n] - humidity[n]);
    }
}
