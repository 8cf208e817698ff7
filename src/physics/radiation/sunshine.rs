//! The fluxes of each step: what the last call found, under the sun of the moment and on the slope of the ground.

use std::f64::consts::TAU;

use super::ground::{self, direct_albedo};
use super::sun::{Direction, Sun, airmass, dot, local_axes};
use crate::field::{Field, Real};
use crate::grid::Grid;
use crate::math::{lerp, max, pow};
use crate::parallel::for_each_slab;
use crate::state::{Radiation, Surface, TopographicShading};

/// A slope gets no more direct light than under a sun with this cosine of the zenith angle.
const LOWEST_SUN: Real = 0.02;

pub struct Sunshine {
    pub up: Field<Direction>,
    /// Only where slopes count.
    east_and_north: Option<Field<[Direction; 2]>>,
}

/// The sunlight at the ground.
#[derive(Clone, Copy)]
struct Light {
    direct: Real,
    diffuse: Real,
    direct_albedo: Real,
    albedo: Real,
}

impl Light {
    fn reflected(self) -> Real {
        self.direct_albedo * self.direct + self.albedo * self.diffuse
    }

    fn net(self) -> Real {
        self.direct + self.diffuse - self.reflected()
    }

    /// Under a sun at another `height`, whose path is `stretch` times as long; Manners et al. (2009).
    ///
    /// The beam follows Beer's law in the clear sky. Half of what it loses arrives as diffuse light.
    fn moved(self, height: Real, stretch: Real, cover: Real) -> Self {
        let clear = max(max(1.0 - cover, self.direct), Real::EPSILON);
        let direct = clear * pow(self.direct / clear, stretch);
        let diffuse = max(self.diffuse + 0.5 * (self.direct - direct), 0.0);
        Self { direct, diffuse, direct_albedo: direct_albedo(self.albedo, height), ..self }
    }
}

impl Sunshine {
    pub fn new(grid: &Grid, with_relief: bool) -> Self {
        let east_and_north = with_relief.then(|| local_axes(grid, |[_, east, north]| [east, north]));
        Self { up: local_axes(grid, |[up, ..]| up), east_and_north }
    }

    /// Slopes, shadows and the hidden sky act on the ground's fluxes alone, as in Mueller and Scherer (2005).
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
            let (up, call_height, cover) = (self.up.slab(j), cos_zenith.slab(j), clouds.total.slab(j));
            let t_ground = surface.t_ground.slab(j);
            for i in grid.part.x.owned() {
                let height = max(dot(sun.direction, up[i]), 0.0);
                let incoming = sun.irradiance * height;
                let then = Light {
                    direct: direct[i],
                    diffuse: diffuse[i],
                    direct_albedo: direct_albedo[i],
                    albedo: albedo[i],
                };
                let level = if height > 0.0 {
                    then.moved(height, airmass(height) / airmass(call_height[i]), cover[i])
                } else {
                    then
                };
                let level = Light { direct_albedo: surface.prescribed.albedo.unwrap_or(level.direct_albedo), ..level };
                let emitted = ground::emission(emissivity[i], t_ground[i]);
                let thermal_up = |down: Real| emitted + (1.0 - emissivity[i]) * down;
                let (mut light, mut thermal) = (level, thermal_down[i]);
                if let (Some(relief), Some(axes)) = (relief, &self.east_and_north) {
                    // The ground that hides the sky shines as this cell does.
                    let sky_view = relief.sky_view[[j, 0, i]];
                    light.diffuse = lerp(level.reflected(), level.diffuse, sky_view);
                    thermal = lerp(thermal_up(thermal), thermal, sky_view);
                    light.direct *=
                        exposure(relief, [j, i], height, axes[[j, 0, i]].map(|axis| dot(sun.direction, axis)));
                }
                let values = [
                    incoming,
                    // The air keeps its share, so what level ground loses, or emits in addition, goes to space.
                    incoming * (solar_top[i] + level.net() - then.net()),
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
/// `height`, `east` and `north` are the parts of the direction to the sun.
fn exposure(relief: &TopographicShading, [j, i]: [usize; 2], height: Real, [east, north]: [Real; 2]) -> Real {
    let sectors = relief.horizon.levels();
    let position = (east.atan2(north) / TAU as Real).rem_euclid(1.0) * sectors as Real;
    let [before, after] = [0, 1].map(|next| relief.horizon[[j, (position as usize + next) % sectors, i]]);
    if height <= max(lerp(before, after, position.fract()), 0.0).to_radians().sin() {
        return 0.0;
    }
    let (facing_east, facing_north) = relief.aspect[[j, 0, i]].sin_cos();
    let tilt = relief.slope[[j, 0, i]].tan() * (east * facing_east + north * facing_north);
    max(1.0 + tilt / max(height, LOWEST_SUN), 0.0)
}
