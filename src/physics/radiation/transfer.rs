//! The radiative transfer in a block of columns: optical depths, two-stream solutions and fluxes, summed over the
//! g-points.

use multiversion::multiversion;

use super::adding::{CLEAR, CLOUDY, TwoRegionLayer, add_fluxes, flush_to_zero};
use super::effective_radius::{droplet_radius, ice_radius};
use super::lanes::{LANES, Lanes, ZERO, lanes, weighted_sum};
use super::spectrum::{
    ABSORBERS, AEROSOLS, CLOUD_AMOUNTS, LongwaveGPoint, OpticalProperties, REFERENCE_CO2, REFERENCE_H2O, REFERENCE_O3,
    REFERENCE_PRESSURE, REFERENCE_TEMPERATURE, SOLAR, ShortwaveGPoint, THERMAL,
};
use super::two_stream::{self, OpticalDepths};
use crate::field::Real;
use crate::math::{clamp, exp, ln, max, select, square};
use crate::thermo::{EPSILON, R_DRY, STEFAN_BOLTZMANN};

/// The molar mass of dry air over that of ozone.
const OZONE_MOLES: Real = 28.964 / 47.998;
/// The least mole fractions of water vapour and of ozone.
const LEAST_VAPOUR: Real = 1e-7;
const LEAST_OZONE: Real = 1e-10;
/// The temperatures (K) over which the fitted optics follow the temperature.
const MIN_FIT_TEMPERATURE: Real = 160.0;
const MAX_FIT_TEMPERATURE: Real = 345.0;

#[derive(Clone, Default)]
pub struct RadiationLayer {
    /// kg/m2.
    pub mass: Lanes,
    /// Pa.
    pub pressure: Lanes,
    /// The mean temperature (K), and that at the top and the base.
    pub t: Lanes,
    pub t_top: Lanes,
    pub t_base: Lanes,
    /// Mass fractions (kg/kg). Those of cloud water and ice are means over the whole cell.
    pub vapour: Lanes,
    pub ozone: Lanes,
    pub liquid: Lanes,
    pub ice: Lanes,
    /// The cloud fraction: zero, or large enough to divide by.
    pub cover: Lanes,
    /// Optical depths at 550 nm.
    pub aerosol: [Lanes; AEROSOLS],
}

/// The whole atmosphere from the top down, and the ground.
#[derive(Clone, Default)]
pub struct RadiationColumns {
    pub layers: Vec<RadiationLayer>,
    /// Mole fraction.
    pub co2: Real,
    pub land_fraction: Lanes,
    pub t_ground: Lanes,
    pub emissivity: Lanes,
    pub albedo: Lanes,
    pub direct_albedo: Lanes,
    /// The relative optical air mass, about 1 / cos(zenith angle); zero at night.
    pub airmass: Lanes,
}

/// On the half levels.
pub struct DiffuseFluxes {
    pub up: Vec<Lanes>,
    /// Without the sun's beam.
    pub down: Vec<Lanes>,
}

/// The solver and its results. Longwave fluxes are in W/m2; shortwave fluxes are fractions of the incoming flux at the
/// top.
pub struct RadiativeTransfer {
    pub thermal: DiffuseFluxes,
    pub solar: DiffuseFluxes,
    pub beam: Vec<Lanes>,
    /// The light below 700 nm that reaches the ground.
    pub visible: Lanes,
    amounts: Vec<LayerAmounts>,
    adding_layers: Vec<TwoRegionLayer>,
}

/// The absorber and cloud amounts of one layer, which the coefficients of a g-point multiply.
#[derive(Clone, Default)]
struct LayerAmounts {
    absorbers: [Lanes; ABSORBERS],
    cloud: [Lanes; CLOUD_AMOUNTS],
}

/// Net downward fluxes.
#[derive(Clone, Copy)]
pub struct NetFluxes {
    pub solar: Lanes,
    pub thermal: Lanes,
}

impl RadiativeTransfer {
    pub fn new(layers: usize) -> Self {
        let streams = || DiffuseFluxes { up: vec![ZERO; layers + 1], down: vec![ZERO; layers + 1] };
        Self {
            thermal: streams(),
            solar: streams(),
            beam: vec![ZERO; layers + 1],
            visible: ZERO,
            amounts: vec![LayerAmounts::default(); layers],
            adding_layers: vec![TwoRegionLayer::default(); layers],
        }
    }

    pub fn solve(&mut self, columns: &RadiationColumns) {
        let Self { thermal, solar, beam, visible, amounts, adding_layers } = self;
        for fluxes in [&mut thermal.up, &mut thermal.down, &mut solar.up, &mut solar.down, beam] {
            fluxes.fill(ZERO);
        }
        *visible = ZERO;
        find_clouds(columns, amounts, adding_layers);

        find_absorbers(columns, &THERMAL.powers, amounts);
        let thermal_albedo = lanes(|n| 1.0 - columns.emissivity[n]);
        for g_point in &THERMAL.g_points {
            let emitted = longwave_layer_responses(g_point, columns, amounts, adding_layers);
            add_fluxes(adding_layers, &thermal_albedo, &emitted, &mut thermal.up, &mut thermal.down);
        }

        if columns.airmass == ZERO {
            return;
        }
        find_absorbers(columns, &SOLAR.powers, amounts);
        for g_point in &SOLAR.g_points {
            let direct = shortwave_layer_responses(g_point, columns, amounts, adding_layers, beam);
            let reflected = direct.map(|direct| lanes(|n| columns.direct_albedo[n] * direct[n]));
            let diffuse = add_fluxes(adding_layers, &columns.albedo, &reflected, &mut solar.up, &mut solar.down);
            *visible = lanes(|n| visible[n] + g_point.visible * (diffuse[n] + direct[CLEAR][n] + direct[CLOUDY][n]));
        }
    }

    /// The net downward solar and thermal flux at half level `k`.
    #[inline(always)]
    pub fn net(&self, k: usize) -> NetFluxes {
        let (solar, thermal) = (&self.solar, &self.thermal);
        NetFluxes {
            solar: lanes(|n| self.beam[k][n] + solar.down[k][n] - solar.up[k][n]),
            thermal: lanes(|n| thermal.down[k][n] - thermal.up[k][n]),
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_clouds(columns: &RadiationColumns, amounts: &mut [LayerAmounts], adding_layers: &mut [TwoRegionLayer]) {
    let mut cover_above = &ZERO;
    for ((layer, LayerAmounts { cloud, .. }), adding_layer) in columns.layers.iter().zip(amounts).zip(adding_layers) {
        adding_layer.set_overlap(cover_above, &layer.cover);
        cover_above = &layer.cover;
        if !adding_layer.has_cloud {
            continue;
        }
        let inverse_cover = lanes(|n| select(layer.cover[n] > 0.0, 1.0 / layer.cover[n], 0.0));
        let density = lanes(|n| inverse_cover[n] * layer.pressure[n] / (R_DRY * layer.t[n]));
        let droplets = lanes(|n| droplet_radius(density[n] * layer.liquid[n], columns.land_fraction[n]));
        let crystals = lanes(|n| ice_radius(density[n] * layer.ice[n], layer.t[n]));
        for (paths, (water, radius)) in cloud.chunks_mut(3).zip([(&layer.liquid, droplets), (&layer.ice, crystals)]) {
            paths[0] = lanes(|n| inverse_cover[n] * water[n] * layer.mass[n]);
            paths[1] = lanes(|n| paths[0][n] * 10.0 / radius[n]);
            paths[2] = lanes(|n| paths[1][n] * 10.0 / radius[n]);
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_absorbers(columns: &RadiationColumns, powers: &[[Real; 5]; ABSORBERS], amounts: &mut [LayerAmounts]) {
    for (layer, amounts) in columns.layers.iter().zip(amounts) {
        let logarithms = [
            lanes(|n| {
                ln(max(layer.vapour[n] / (EPSILON * (1.0 - layer.vapour[n])), LEAST_VAPOUR) * (1.0 / REFERENCE_H2O))
            }),
            lanes(|n| ln(max(OZONE_MOLES * layer.ozone[n], LEAST_OZONE) * (1.0 / REFERENCE_O3))),
            [ln(columns.co2 / REFERENCE_CO2); LANES],
            lanes(|n| ln(layer.pressure[n] * (1.0 / REFERENCE_PRESSURE))),
            lanes(|n| ln(clamp(layer.t[n], MIN_FIT_TEMPERATURE, MAX_FIT_TEMPERATURE) * (1.0 / REFERENCE_TEMPERATURE))),
        ];
        for (absorber, powers) in amounts.absorbers.iter_mut().zip(powers) {
            let exponent = weighted_sum(powers, &logarithms);
            *absorber = lanes(|n| layer.mass[n] * exp(exponent[n]));
        }
    }
}

/// The Planck flux (W/m2) of one g-point at `t` (K).
#[inline(always)]
fn planck(g_point: &LongwaveGPoint, t: Real) -> Real {
    let ([a, b, c, d, e], x) = (g_point.fraction, 0.01 * clamp(t, MIN_FIT_TEMPERATURE, MAX_FIT_TEMPERATURE) - 2.5);
    STEFAN_BOLTZMANN * square(square(t)) * (a + x * (b + x * (c + x * (d + x * e))))
}

#[inline(always)]
fn optical_depths<const N: usize>(
    coefficients: &OpticalProperties<[Real; N]>,
    amounts: &[Lanes; N],
) -> OpticalProperties<Lanes> {
    OpticalProperties {
        absorption: weighted_sum(&coefficients.absorption, amounts),
        scattering: weighted_sum(&coefficients.scattering, amounts),
        scattering_asymmetry: weighted_sum(&coefficients.scattering_asymmetry, amounts),
    }
}

/// The optical depths of the cloudy region in column `n`. The fitted cloud optics may dip just below zero.
#[inline(always)]
fn cloudy_optics(clear: &OpticalProperties<Lanes>, cloud: &OpticalProperties<Lanes>, n: usize) -> OpticalDepths {
    let scattering = max(cloud.scattering[n], 0.0);
    OpticalDepths {
        absorption: clear.absorption[n] + max(cloud.absorption[n], 0.0),
        scattering: clear.scattering[n] + scattering,
        scattering_asymmetry: clear.scattering_asymmetry[n] + clamp(cloud.scattering_asymmetry[n], 0.0, scattering),
    }
}

/// Sets the layers' longwave responses, and returns the surface emission into the clear and the cloudy region.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn longwave_layer_responses(
    g_point: &LongwaveGPoint,
    columns: &RadiationColumns,
    amounts: &[LayerAmounts],
    adding_layers: &mut [TwoRegionLayer],
) -> [Lanes; 2] {
    let mut cover = &ZERO;
    for ((layer, amounts), adding_layer) in columns.layers.iter().zip(amounts).zip(adding_layers) {
        let (gas, aerosol) =
            (weighted_sum(&g_point.gas, &amounts.absorbers), weighted_sum(&g_point.aerosol, &layer.aerosol));
        let absorption = lanes(|n| gas[n] + aerosol[n]);
        let (top, base) = (lanes(|n| planck(g_point, layer.t_top[n])), lanes(|n| planck(g_point, layer.t_base[n])));
        cover = &layer.cover;
        for n in 0..LANES {
            adding_layer.regions[CLEAR].set(
                n,
                two_stream::thermal_clear(absorption[n], top[n], base[n]),
                1.0 - cover[n],
            );
        }
        if adding_layer.has_cloud {
            let clear = OpticalProperties { absorption, scattering: ZERO, scattering_asymmetry: ZERO };
            let cloud = optical_depths(&g_point.cloud, &amounts.cloud);
            for n in 0..LANES {
                let response = two_stream::thermal(cloudy_optics(&clear, &cloud, n), top[n], base[n]);
                adding_layer.regions[CLOUDY].set(n, response, cover[n]);
            }
        }
    }
    let emitted = lanes(|n| columns.emissivity[n] * planck(g_point, columns.t_ground[n]));
    [lanes(|n| (1.0 - cover[n]) * emitted[n]), lanes(|n| cover[n] * emitted[n])]
}

/// Attenuates the direct beam downward, adds it to `total`, and sets the layers' shortwave responses. Returns the beam
/// at the surface.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn shortwave_layer_responses(
    g_point: &ShortwaveGPoint,
    columns: &RadiationColumns,
    amounts: &[LayerAmounts],
    adding_layers: &mut [TwoRegionLayer],
    total: &mut [Lanes],
) -> [Lanes; 2] {
    let airmass = columns.airmass;
    let mut beam = [lanes(|n| select(airmass[n] > 0.0, g_point.fraction, 0.0)), ZERO];
    total[0] = lanes(|n| total[0][n] + beam[CLEAR][n]);
    for (((layer, amounts), adding_layer), total) in
        columns.layers.iter().zip(amounts).zip(adding_layers).zip(&mut total[1..])
    {
        let (gas, aerosol) =
            (weighted_sum(&g_point.gas, &amounts.absorbers), optical_depths(&g_point.aerosol, &layer.aerosol));
        let clear = OpticalProperties {
            absorption: lanes(|n| gas[n] + aerosol.absorption[n]),
            scattering: lanes(|n| g_point.rayleigh * layer.mass[n] + aerosol.scattering[n]),
            scattering_asymmetry: aerosol.scattering_asymmetry,
        };
        beam = adding_layer.enter(&beam);
        for n in 0..LANES {
            let optics = OpticalDepths {
                absorption: clear.absorption[n],
                scattering: clear.scattering[n],
                scattering_asymmetry: clear.scattering_asymmetry[n],
            };
            let (response, beam_transmittance) = two_stream::solar(optics, airmass[n]);
            adding_layer.regions[CLEAR].set(n, response, beam[CLEAR][n]);
            beam[CLEAR][n] = flush_to_zero(beam_transmittance * beam[CLEAR][n]);
        }
        if adding_layer.has_cloud {
            let cloud = optical_depths(&g_point.cloud, &amounts.cloud);
            for n in 0..LANES {
                let (response, beam_transmittance) = two_stream::solar(cloudy_optics(&clear, &cloud, n), airmass[n]);
                adding_layer.regions[CLOUDY].set(n, response, beam[CLOUDY][n]);
                beam[CLOUDY][n] = flush_to_zero(beam_transmittance * beam[CLOUDY][n]);
            }
        }
        *total = lanes(|n| total[n] + (beam[CLEAR][n] + beam[CLOUDY][n]));
    }
    beam
}
