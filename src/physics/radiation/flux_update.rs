//! The update of the fluxes in each time step between radiation calls: for the present zenith angle and surface
//! temperature, and for slope, aspect, shadowing and sky view.

use std::f64::consts::TAU;

use super::sun::{Direction, Sun, airmass, dot, local_axes};
use super::surface_optics::{self, direct_albedo};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{lerp, max, pow};
use crate::parallel::for_each_slab;
use crate::state::{Radiation, Surface, TopographicShading};

/// A slope gets no more direct light than under a sun with this cosine of the zenith angle.
const MIN_MU0: Real = 0.02;

pub struct FluxUpdate {
    pub up: Field<Direction>,
    /// Only with the topographic correction.
    east_and_north: Option<Field<[Direction; 2]>>,
}

/// The sunlight at the ground.
#[derive(Clone, Copy)]
struct SurfaceSunlight {
    direct: Real,
    diffuse: Real,
    direct_albedo: Real,
    albedo: Real,
}

impl SurfaceSunlight {
    fn reflected(self) -> Real {
        self.direct_albedo * self.direct + self.albedo * self.diffuse
    }

    fn net(self) -> Real {
        self.direct + self.diffuse - self.reflected()
    }

    /// The fluxes for a new `mu0`, whose air mass is `airmass_ratio` times that of the radiation call; Manners et al.
    /// (2009).
    ///
    /// The beam follows Beer's law in the clear sky. Half of what it loses arrives as diffuse light.
    fn at_zenith_angle(self, mu0: Real, airmass_ratio: Real, cover: Real) -> Self {
        let clear = max(max(1.0 - cover, self.direct), Real::EPSILON);
        let direct = clear * pow(self.direct / clear, airmass_ratio);
        let diffuse = max(self.diffuse + 0.5 * (self.direct - direct), 0.0);
        Self { direct, diffuse, direct_albedo: direct_albedo(self.albedo, mu0), ..self }
    }
}

impl FluxUpdate {
    pub fn new(grid: &Grid, with_relief: bool) -> Self {
        let east_and_north = with_relief.then(|| local_axes(grid, |[_, east, north]| [east, north]));
        Self { up: local_axes(grid, |[up, ..]| up), east_and_north }
    }

    /// The topographic correction (slope, shadow, sky view) acts on the surface fluxes alone, as in Mueller and Scherer
    /// (2005).
    pub fn set_fluxes(&self, grid: &Grid, sun: Sun, surface: &Surface, radiation: &mut Radiation) {
        let relief = surface.maps.topography.as_ref();
        let Radiation { last_call: held, ground, fluxes, clouds, cos_zenith, .. } = radiation;
        for_each_slab(grid.part.y.owned(), fluxes.fields_mut(), |j, mut rows| {
            let [solar_top, thermal_top, direct, diffuse, visible, thermal_down] = [
                &held.solar_top,
                &held.thermal_top,
                &held.direct,
                &held.diffuse,
                &held.visible_down,
                &held.thermal_down,
            ]
            .map(|field| field.slab(j));
            let [solar_above, thermal_above] =
                [&held.solar_absorbed_above, &held.thermal_absorbed_above].map(|field| field.slab(j));
            let [albedo, direct_albedo, emissivity, emission] =
                [&ground.albedo, &ground.direct_albedo, &ground.emissivity, &ground.emission]
                    .map(|field| field.slab(j));
            let (up, call_mu0, cover) = (self.up.slab(j), cos_zenith.slab(j), clouds.total.slab(j));
            let t_ground = surface.t_ground.slab(j);
            for i in grid.part.x.owned() {
                let mu0 = max(dot(sun.direction, up[i]), 0.0);
                let incoming = sun.irradiance * mu0;
                let at_call = SurfaceSunlight {
                    direct: direct[i],
                    diffuse: diffuse[i],
                    direct_albedo: direct_albedo[i],
                    albedo: albedo[i],
                };
                let horizontal = if mu0 > 0.0 {
                    at_call.at_zenith_angle(mu0, airmass(mu0) / airmass(call_mu0[i]), cover[i])
                } else {
                    at_call
                };
                let horizontal = SurfaceSunlight {
                    direct_albedo: surface.prescribed.albedo.unwrap_or(horizontal.direct_albedo),
                    ..horizontal
                };
                let emitted = surface_optics::emission(emissivity[i], t_ground[i]);
                let thermal_up = |down: Real| emitted + (1.0 - emissivity[i]) * down;
                let (mut light, mut thermal) = (horizontal, thermal_down[i]);
                if let (Some(relief), Some(axes)) = (relief, &self.east_and_north) {
                    // The terrain that obstructs the sky reflects and emits as this cell does.
                    let sky_view = relief.sky_view[[j, 0, i]];
                    light.diffuse = lerp(horizontal.reflected(), horizontal.diffuse, sky_view);
                    thermal = lerp(thermal_up(thermal), thermal, sky_view);
                    light.direct *=
                        direct_slope_factor(relief, [j, i], mu0, axes[[j, 0, i]].map(|axis| dot(sun.direction, axis)));
                }
                let values = [
                    incoming,
                    // Atmospheric absorption is unchanged, so any change in the net flux of a horizontal surface
                    // appears at the top.
                    incoming * (solar_top[i] + horizontal.net() - at_call.net()),
                    thermal_top[i] - (emitted - emission[i]),
                    incoming * solar_above[i] + thermal_above[i],
                    incoming * light.direct,
                    incoming * light.diffuse,
                    incoming * light.reflected(),
                    incoming * light.net() * visible[i] / max(direct[i] + diffuse[i], Real::EPSILON),
                    thermal,
                    thermal_up(thermal),
                ];
                rows.iter_mut().zip(values).for_each(|(row, value)| row[i] = value);
            }
        });
    }
}

/// The direct light on a slope over that on open, level ground of the same area on the map.
///
/// `mu0`, `east` and `north` are the components of the unit vector towards the sun.
fn direct_slope_factor(relief: &TopographicShading, [j, i]: [usize; 2], mu0: Real, [east, north]: [Real; 2]) -> Real {
    let sectors = relief.horizon.levels();
    let position = (east.atan2(north) / TAU as Real).rem_euclid(1.0) * sectors as Real;
    let [before, after] = [0, 1].map(|next| relief.horizon[[j, (position as usize + next) % sectors, i]]);
    if mu0 <= max(lerp(before, after, position.fract()), 0.0).to_radians().sin() {
        return 0.0;
    }
    let (facing_east, facing_north) = relief.aspect[[j, 0, i]].sin_cos();
    let tilt = relief.slope[[j, 0, i]].tan() * (east * facing_east + north * facing_north);
    max(1.0 + tilt / max(mu0, MIN_MU0), 0.0)
}
