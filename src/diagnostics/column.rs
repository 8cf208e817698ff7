//! Diagnostics of one point `[j, k, i]`, or of the column above the point `[j, _, i]`.

use crate::field::{Real, wide};
use crate::grid::Grid;
use crate::state::{Atmosphere, Species};
use crate::thermo::exact::{GRAVITY, R_DRY};
use crate::thermo::{RV_OVER_RD_MINUS_1, dew_point, exner, saturation_humidity, vapour_pressure};

/// Air without vapour has the dew point of this much (kg/kg).
pub(super) const LEAST_VAPOUR: f64 = 1e-10;

/// The atmosphere with its grid, for diagnostics in double precision.
#[derive(Clone, Copy)]
pub struct GriddedAir<'a> {
    pub grid: &'a Grid,
    pub air: &'a Atmosphere,
}

impl GriddedAir<'_> {
    /// In K.
    pub fn temperature(self, point: [usize; 3]) -> f64 {
        wide(self.grid.t0[point]) + wide(self.air.flow.t[point])
    }

    /// In Pa.
    pub fn pressure(self, point: [usize; 3]) -> f64 {
        wide(self.grid.p0[point]) + wide(self.air.flow.p[point])
    }

    /// The thickness (m) of a layer.
    pub fn thickness(self, [j, k, i]: [usize; 3]) -> f64 {
        wide(self.grid.hhl[[j, k, i]]) - wide(self.grid.hhl[[j, k + 1, i]])
    }

    /// The temperature (K) of dry air of the same density; guide eq. 3.7.
    fn virtual_temperature(self, point: [usize; 3]) -> f64 {
        let moisture: f64 = self
            .air
            .tracers
            .water()
            .map(|(species, field)| wide(species.virtual_temperature_coefficient() * field[point]))
            .sum();
        self.temperature(point) * (1.0 + moisture)
    }

    /// In kg/m3.
    pub fn density(self, point: [usize; 3]) -> f64 {
        self.pressure(point) / (R_DRY * self.virtual_temperature(point))
    }

    /// The mass fraction (kg/kg) of a species; zero if the run does not carry it.
    pub fn mass_fraction(self, species: Species, point: [usize; 3]) -> f64 {
        self.air.tracers.get(species).map_or(0.0, |field| wide(field[point]))
    }

    /// The sum of the mass fractions of the species that are `wanted`.
    pub fn total_mass_fraction(self, wanted: impl Fn(Species) -> bool, point: [usize; 3]) -> f64 {
        self.air.tracers.water().filter(|(species, _)| wanted(*species)).map(|(_, field)| wide(field[point])).sum()
    }

    /// In K.
    pub fn potential_temperature(self, point: [usize; 3]) -> f64 {
        self.temperature(point) / wide(exner(self.pressure(point) as Real))
    }

    /// That of dry air as dense as the mixture of air and vapour (K).
    pub fn virtual_potential_temperature(self, point: [usize; 3]) -> f64 {
        self.potential_temperature(point)
            * (1.0 + wide(RV_OVER_RD_MINUS_1) * self.mass_fraction(Species::Vapour, point))
    }

    /// In Pa.
    pub fn vapour_pressure(self, point: [usize; 3]) -> f64 {
        let vapour = self.mass_fraction(Species::Vapour, point).max(LEAST_VAPOUR);
        wide(vapour_pressure(vapour as Real, self.pressure(point) as Real))
    }

    /// Over water (K).
    pub fn dew_point(self, point: [usize; 3]) -> f64 {
        wide(dew_point(self.vapour_pressure(point) as Real))
    }

    /// `[u, v]` (m/s) at the mass point. The first point of the domain has no face before it.
    pub fn wind(self, point @ [j, k, i]: [usize; 3]) -> [f64; 2] {
        let flow = &self.air.flow;
        [(&flow.u, [j, k, i.max(1) - 1]), (&flow.v, [j.max(1) - 1, k, i])]
            .map(|(faces, before)| 0.5 * (wide(faces[point]) + wide(faces[before])))
    }

    /// In m/s.
    pub fn speed(self, point: [usize; 3]) -> f64 {
        let [u, v] = self.wind(point);
        u.hypot(v)
    }

    /// The vertical velocity (m/s) at the centre of a layer.
    pub fn w(self, [j, k, i]: [usize; 3]) -> f64 {
        0.5 * (wide(self.air.flow.w[[j, k, i]]) + wide(self.air.flow.w[[j, k + 1, i]]))
    }

    /// The pressure vertical velocity `omega = -g rho w` (Pa/s).
    pub fn omega(self, point: [usize; 3]) -> f64 {
        -GRAVITY * self.density(point) * self.w(point)
    }

    /// The height (m) of the ground.
    pub fn surface_height(self, [j, _, i]: [usize; 3]) -> f64 {
        wide(self.grid.hhl[[j, self.grid.nk, i]])
    }

    /// The points of a column from the top down.
    pub fn layers(self, [j, _, i]: [usize; 3]) -> impl DoubleEndedIterator<Item = [usize; 3]> + Clone + use<> {
        (0..self.grid.nk).map(move |k| [j, k, i])
    }

    /// The specific humidity as a fraction of that at saturation over water.
    pub fn relative_humidity(self, point: [usize; 3]) -> f64 {
        let vapour = self.air.tracers.get(Species::Vapour).map_or(0.0, |field| field[point]);
        wide(vapour / saturation_humidity(self.temperature(point) as Real, self.pressure(point) as Real))
    }

    /// Pressure (Pa) at the ground, hydrostatic from the centre of the lowest layer.
    pub fn surface_pressure(self, [j, _, i]: [usize; 3]) -> f64 {
        let lowest = [j, self.grid.nk - 1, i];
        let scale_height = R_DRY * self.virtual_temperature(lowest) / GRAVITY;
        self.pressure(lowest) * (0.5 * self.thickness(lowest) / scale_height).exp()
    }

    /// The vertical integral (kg/m2) of a constituent with the mass fraction `q(point)`.
    pub fn column_mass(self, [j, _, i]: [usize; 3], q: impl Fn([usize; 3]) -> Real) -> f64 {
        let mass = |point| self.thickness(point) * self.pressure(point) / (R_DRY * self.virtual_temperature(point));
        let layers = (0..self.grid.nk).map(|k| ([j, k, i], wide(q([j, k, i]))));
        layers.filter(|&(_, q)| q != 0.0).fold(0.0, |sum, (point, q)| sum + q * mass(point))
    }
}
