//! The grid-scale environment of the clouds in one block of columns, and the state of parcels on its half levels.

use multiversion::multiversion;

use super::conserved::ConservedVariables;
use super::saturation::{Saturation, saturation_at};
use crate::field::{Block, Lanes, Mask, Real};
use crate::grid::Grid;
use crate::state::{LAND_THRESHOLD, Species, State};
use crate::thermo::{CP_DRY, DRY_LAPSE_RATE, GRAVITY, L_VAPORISATION, R_DRY, RV_OVER_RD_MINUS_1};

pub struct Environment {
    pub block: Block,
    pub layers: Vec<EnvironmentLayer>,
    pub surface: SurfaceConditions,
}

#[derive(Clone, Copy, Default)]
pub struct EnvironmentLayer {
    /// Its water is the vapour alone.
    pub air: ConservedVariables,
    pub pressure: Lanes,
    /// At the layer's temperature and density.
    pub saturation: Saturation,
    /// At most 1.
    pub relative_humidity: Lanes,
    /// kg/m2, and m.
    pub mass: Lanes,
    pub thickness: Lanes,
    /// The resolved upward mass flux (kg/m2/s).
    pub ascent: Lanes,
    /// As in [`super::forcing::LargeScaleForcing`].
    pub advection: Lanes,
    pub turbulence: Lanes,
    pub heating: Lanes,
    pub top: HalfLevel,
}

#[derive(Clone, Copy, Default)]
pub struct HalfLevel {
    /// Above the ground (m).
    pub height: Lanes,
    pub pressure: Lanes,
    /// Of the air between here and the ground (kg/m2).
    pub mass_below: Lanes,
    /// That of the layer above, brought down along a moist adiabat; Tiedtke (1989).
    pub air: ConservedVariables,
    /// At nearly its temperature.
    pub saturation: Saturation,
    pub virtual_temperature: Lanes,
}

#[derive(Clone, Copy, Default)]
pub struct SurfaceConditions {
    /// Above sea level (m).
    pub height: Lanes,
    /// Lakes are neither.
    pub is_land: Mask,
    pub is_sea: Mask,
    /// In degrees.
    pub latitude: Lanes,
    /// Upward: the sensible heat over c_p (K kg/m2/s), and the vapour (kg/m2/s).
    pub heat_flux: Lanes,
    pub vapour_flux: Lanes,
}

/// A draught's air on a half level, in phase equilibrium.
#[derive(Clone, Copy)]
pub struct Parcel {
    pub temperature: Lanes,
    /// The condensate (kg/kg); negative for what the air could still take up.
    pub excess: Lanes,
    /// L / c_p (K) of its condensate.
    pub warming: Lanes,
}

/// The slabs of one row.
#[derive(Clone, Copy)]
pub struct ForcingRow<'a> {
    pub w: &'a [Real],
    pub advection: &'a [Real],
    pub turbulence: &'a [Real],
    pub heating: &'a [Real],
    /// As `Tracers::virtual_increment` gives it.
    pub virtual_increment: &'a [Real],
}

#[inline(always)]
pub fn virtual_temperature(t: Lanes, vapour: Lanes) -> Lanes {
    t * (1.0 + RV_OVER_RD_MINUS_1 * vapour)
}

impl Environment {
    pub fn new(layers: usize) -> Self {
        Self {
            block: Block::default(),
            layers: vec![EnvironmentLayer::default(); layers],
            surface: SurfaceConditions::default(),
        }
    }

    /// Takes the columns of `block` in row `j`.
    pub fn read(&mut self, block: Block, grid: &Grid, state: &State, forcing: ForcingRow, j: usize) {
        (self.block, self.surface) = (block, SurfaceConditions::read(block, grid, state, j));
        read_layers(&mut self.layers, block, grid, state, forcing, j);
    }
}

impl EnvironmentLayer {
    /// The non-convective tendency of vapour (1/s).
    #[inline(always)]
    pub fn moistening(&self) -> Lanes {
        self.advection + self.turbulence
    }

    #[inline(always)]
    pub fn temperature(&self) -> Lanes {
        self.saturation.temperature
    }
}

impl HalfLevel {
    /// The temperature that `air` has here if all its water is vapour.
    #[inline(always)]
    pub fn dry_temperature(&self, air: &ConservedVariables) -> Lanes {
        air.heat - DRY_LAPSE_RATE * self.height
    }

    /// The air between the droplets of a cloud of `air` that has this `temperature` and `condensate`.
    #[inline(always)]
    pub fn clear_air(&self, air: &ConservedVariables, temperature: Lanes, condensate: Lanes) -> ConservedVariables {
        ConservedVariables { heat: temperature + DRY_LAPSE_RATE * self.height, water: air.water - condensate, ..*air }
    }

    /// `air` brought to saturation, by condensation or by the evaporation of precipitation. A draught is within a few
    /// kelvin of its environment, so Newton's method starts from there and needs one more step.
    #[inline(always)]
    pub fn saturated(&self, air: &ConservedVariables) -> Parcel {
        let t_dry = self.dry_temperature(air);
        let first_guess = t_dry + self.saturation.warming * self.saturation.excess(t_dry, air.water);
        let saturation = saturation_at(first_guess.max(100.0), self.pressure);
        let excess = saturation.excess(t_dry, air.water);
        Parcel { temperature: t_dry + saturation.warming * excess, excess, warming: saturation.warming }
    }

    /// `air` after any supersaturation has condensed. Only the `wanted` lanes are valid.
    #[inline(always)]
    pub fn condensed(&self, air: &ConservedVariables, wanted: Mask) -> Parcel {
        let t_dry = self.dry_temperature(air);
        let (excess, warming) = (self.saturation.excess(t_dry, air.water), self.saturation.warming);
        // The linearised q_sat is too low, so air that it leaves clear is clear.
        let may_condense = wanted & excess.exceeds(0.0);
        if !may_condense.any() {
            return Parcel { temperature: t_dry, excess, warming };
        }
        let cloudy = self.saturated(air);
        Parcel {
            temperature: (may_condense & cloudy.excess.exceeds(0.0)).select(cloudy.temperature, t_dry),
            excess: may_condense.select(cloudy.excess, excess),
            warming: may_condense.select(cloudy.warming, warming),
        }
    }

    /// The excess of virtual temperature (K) of a `parcel` of `air` that carries the weight of `loading` (kg/kg).
    #[inline(always)]
    pub fn buoyancy(&self, parcel: &Parcel, air: &ConservedVariables, loading: Lanes) -> Lanes {
        parcel.virtual_temperature(air, loading) - self.virtual_temperature
    }

    #[inline(always)]
    pub fn density(&self) -> Lanes {
        self.pressure / (R_DRY * self.virtual_temperature)
    }
}

impl Parcel {
    #[inline(always)]
    pub fn condensate(&self) -> Lanes {
        self.excess.max(0.0)
    }

    /// With the weight of `loading` (kg/kg). `air` is what the parcel was made from.
    #[inline(always)]
    pub fn virtual_temperature(&self, air: &ConservedVariables, loading: Lanes) -> Lanes {
        virtual_temperature(self.temperature, air.water - self.condensate()) - self.temperature * loading
    }
}

impl SurfaceConditions {
    fn read(block: Block, grid: &Grid, state: &State, j: usize) -> Self {
        let is_land = !Lanes::from(LAND_THRESHOLD).exceeds(block.load(state.surface.land_fraction.slab(j), 0));
        let lake_depth = state
            .surface
            .lakes
            .as_ref()
            .map_or(Lanes::ZERO, |lakes| block.load_wide(lakes.parameters.depth.slab(j), 0));
        let [sensible, latent] = state.turbulence.as_ref().map_or([Lanes::ZERO; 2], |turbulence| {
            [&turbulence.fluxes.sensible, &turbulence.fluxes.latent].map(|flux| block.load(flux.slab(j), 0))
        });
        Self {
            height: block.load(grid.hhl.slab(j), grid.nk),
            is_land,
            is_sea: !is_land & !lake_depth.exceeds(0.0),
            latitude: block.load_wide(grid.latitude.slab(j), 0),
            heat_flux: sensible * (-1.0 / CP_DRY),
            vapour_flux: latent * (-1.0 / L_VAPORISATION),
        }
    }

    /// The upward flux of virtual temperature (K kg/m2/s) into the `lowest` layer.
    #[inline(always)]
    pub fn buoyancy_flux(&self, lowest: &EnvironmentLayer) -> Lanes {
        self.heat_flux + RV_OVER_RD_MINUS_1 * lowest.temperature() * self.vapour_flux
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn read_layers(
    layers: &mut [EnvironmentLayer],
    block: Block,
    grid: &Grid,
    state: &State,
    forcing: ForcingRow,
    j: usize,
) {
    let (air, heights) = (&state.air, grid.hhl.slab(j));
    let vapour = air.tracers.get(Species::Vapour).expect("every run carries vapour").slab(j);
    let (ground, mut mass_below) = (block.load(heights, grid.nk), Lanes::ZERO);
    for (k, layer) in layers.iter_mut().enumerate().rev() {
        let temperature = block.load(grid.t0.slab(j), k) + block.load(air.flow.t.slab(j), k);
        let (top, bottom) = (block.load(heights, k) - ground, block.load(heights, k + 1) - ground);
        let heat = temperature + 0.5 * DRY_LAPSE_RATE * (top + bottom);
        layer.air = ConservedVariables::with_wind(heat, block.load(vapour, k), air, block, [j, k]);
        layer.pressure = block.load(grid.p0.slab(j), k) + block.load(air.flow.p.slab(j), k);
        let saturation = saturation_at(temperature, layer.pressure);
        let [saturated, actual] = [saturation.humidity, layer.air.water].map(|q| virtual_temperature(temperature, q));
        layer.saturation = saturation.in_denser_air(saturated / actual);
        layer.relative_humidity = (layer.air.water / layer.saturation.humidity).min(1.0);
        let density = layer.pressure / (R_DRY * temperature * (1.0 + block.load(forcing.virtual_increment, k)));
        (layer.thickness, layer.mass) = (top - bottom, density * (top - bottom));
        layer.ascent = 0.5 * density * (block.load(forcing.w, k) + block.load(forcing.w, k + 1));
        (layer.advection, layer.turbulence) = (block.load(forcing.advection, k), block.load(forcing.turbulence, k));
        layer.heating = block.load(forcing.heating, k);
        mass_below += layer.mass;
        (layer.top.height, layer.top.mass_below) = (top, mass_below);
        layer.top.pressure = (layer.pressure - 0.5 * GRAVITY * layer.mass).max(0.5 * layer.pressure);
    }
    set_half_level_air(layers);
}

/// The air on a half level has the moist static energy and the saturation deficit of the layer above, so that the
/// compensating subsidence is upwind in these. Its dry static energy never falls with height.
#[inline(always)]
fn set_half_level_air(layers: &mut [EnvironmentLayer]) {
    let (nk, mut heat_below) = (layers.len(), Lanes::ZERO);
    for k in (0..nk).rev() {
        let (above, face) = (&layers[if k == nk - 1 { k } else { k.max(1) - 1 }], &layers[k].top);
        let mut air = ConservedVariables { heat: above.air.heat.max(layers[k].air.heat), ..above.air };
        let (t_dry, saturated) = (face.dry_temperature(&air), above.saturation.humidity);
        // Two steps of Newton's method. The two lowest half levels are below any cloud, and take the dry adiabat.
        let (is_moist, first) =
            (Mask::from(k + 2 < nk), above.saturation.in_denser_air(face.pressure / above.pressure));
        let saturation =
            saturation_at(t_dry + is_moist.keep(first.warming * first.excess(t_dry, saturated)), face.pressure);
        air.water = is_moist.select(air.water.min(saturated), air.water);
        air = air.without_condensate(is_moist.keep(saturation.excess(t_dry, saturated)), saturation.warming);
        (air.heat, air.water) = (air.heat.max(heat_below), air.water.max(0.0));
        let (temperature, face) = (face.dry_temperature(&air), &mut layers[k].top);
        (face.air, face.saturation, heat_below) = (air, saturation, air.heat);
        face.virtual_temperature = virtual_temperature(temperature, air.water);
    }
}
