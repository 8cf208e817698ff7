//! The solar and thermal fluxes in a block of columns: the sum over the terms of the spectrum.

use multiversion::multiversion;

use super::adding::{CLEAR, CLOUDY, Stratum, add_fluxes, flush};
use super::lanes::{LANES, Lanes, ZERO, lanes, weighted_sum};
use super::particles::{droplet_radius, ice_radius};
use super::spectrum::{ABSORBERS, AEROSOLS, CLOUD_AMOUNTS, SOLAR, SolarTerm, THERMAL, ThermalTerm, USUAL};
use super::two_stream::{self, Optics};
use crate::field::Real;
use crate::math::{clamp, exp, ln, max, select, square};
use crate::thermo::{EPSILON, R_DRY, STEFAN_BOLTZMANN};

/// The molar mass of dry air over that of ozone.
const OZONE_MOLES: Real = 28.964 / 47.998;
/// The least mole fractions of water vapour and of ozone.
const LEAST_VAPOUR: Real = 1e-7;
const LEAST_OZONE: Real = 1e-10;
/// The temperatures (K) over which the fitted optics follow the temperature.
const COLDEST: Real = 160.0;
const HOTTEST: Real = 345.0;

#[derive(Clone, Default)]
pub struct Layer {
    /// kg/m2.
    pub mass: Lanes,
    /// Pa.
    pub pressure: Lanes,
    /// The mean temperature (K), and that at the top and the base.
    pub t: Lanes,
    pub t_edges: [Lanes; 2],
    /// Mass fractions (kg/kg). Those of cloud water and ice are means over the whole cell.
    pub vapour: Lanes,
    pub ozone: Lanes,
    pub liquid: Lanes,
    pub ice: Lanes,
    /// Zero, or large enough to divide by.
    pub cover: Lanes,
    /// Optical depths at 550 nm.
    pub aerosol: [Lanes; AEROSOLS],
}

/// The whole atmosphere from the top down, and the ground.
#[derive(Clone, Default)]
pub struct Columns {
    pub layers: Vec<Layer>,
    /// Mole fraction.
    pub co2: Real,
    pub land_fraction: Lanes,
    pub t_ground: Lanes,
    pub emissivity: Lanes,
    pub albedo: Lanes,
    pub direct_albedo: Lanes,
    /// The sun's path through a layer over its thickness; zero at night.
    pub airmass: Lanes,
}

/// On the half levels.
pub struct Streams {
    pub up: Vec<Lanes>,
    /// Without the sun's beam.
    pub down: Vec<Lanes>,
}

/// Works out fluxes, and keeps them. Thermal ones are in W/m2, solar ones are shares of what comes in at the top.
pub struct Transfer {
    pub thermal: Streams,
    pub solar: Streams,
    pub beam: Vec<Lanes>,
    /// The light below 700 nm that reaches the ground.
    pub visible: Lanes,
    contents: Vec<Contents>,
    strata: Vec<Stratum>,
}

/// What the coefficients of a term multiply in one layer.
#[derive(Clone, Default)]
struct Contents {
    absorbers: [Lanes; ABSORBERS],
    cloud: [Lanes; CLOUD_AMOUNTS],
}

impl Transfer {
    pub fn new(layers: usize) -> Self {
        let streams = || Streams { up: vec![ZERO; layers + 1], down: vec![ZERO; layers + 1] };
        Self {
            thermal: streams(),
            solar: streams(),
            beam: vec![ZERO; layers + 1],
            visible: ZERO,
            contents: vec![Contents::default(); layers],
            strata: vec![Stratum::default(); layers],
        }
    }

    pub fn solve(&mut self, columns: &Columns) {
        let Self { thermal, solar, beam, visible, contents, strata } = self;
        for fluxes in [&mut thermal.up, &mut thermal.down, &mut solar.up, &mut solar.down, beam] {
            fluxes.fill(ZERO);
        }
        *visible = ZERO;
        find_clouds(columns, contents, strata);

        find_absorbers(columns, &THERMAL.powers, contents);
        let thermal_albedo = lanes(|n| 1.0 - columns.emissivity[n]);
        for term in &THERMAL.terms {
            let emitted = emit(term, columns, contents, strata);
            add_fluxes(strata, &thermal_albedo, &emitted, &mut thermal.up, &mut thermal.down);
        }

        if columns.airmass == ZERO {
            return;
        }
        find_absorbers(columns, &SOLAR.powers, contents);
        for term in &SOLAR.terms {
            let direct = illuminate(term, columns, contents, strata, beam);
            let reflected = direct.map(|direct| lanes(|n| columns.direct_albedo[n] * direct[n]));
            let diffuse = add_fluxes(strata, &columns.albedo, &reflected, &mut solar.up, &mut solar.down);
            *visible = lanes(|n| visible[n] + term.visible * (diffuse[n] + direct[CLEAR][n] + direct[CLOUDY][n]));
        }
    }

    /// The net downward solar and thermal flux at half level `k`.
    #[inline(always)]
    pub fn net(&self, k: usize) -> [Lanes; 2] {
        let (solar, thermal) = (&self.solar, &self.thermal);
        [
            lanes(|n| self.beam[k][n] + solar.down[k][n] - solar.up[k][n]),
            lanes(|n| thermal.down[k][n] - thermal.up[k][n]),
        ]
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_clouds(columns: &Columns, contents: &mut [Contents], strata: &mut [Stratum]) {
    let mut cover_above = &ZERO;
    for ((layer, Contents { cloud, .. }), stratum) in columns.layers.iter().zip(contents).zip(strata) {
        stratum.set_overlap(cover_above, &layer.cover);
        cover_above = &layer.cover;
        if !stratum.has_cloud {
            continue;
        }
        let inside = lanes(|n| select(layer.cover[n] > 0.0, 1.0 / layer.cover[n], 0.0));
        let density = lanes(|n| inside[n] * layer.pressure[n] / (R_DRY * layer.t[n]));
        let droplets = lanes(|n| droplet_radius(density[n] * layer.liquid[n], columns.land_fraction[n]));
        let crystals = lanes(|n| ice_radius(density[n] * layer.ice[n], layer.t[n]));
        for (amounts, (water, radius)) in cloud.chunks_mut(3).zip([(&layer.liquid, droplets), (&layer.ice, crystals)]) {
            amounts[0] = lanes(|n| inside[n] * water[n] * layer.mass[n]);
            amounts[1] = lanes(|n| amounts[0][n] * 10.0 / radius[n]);
            amounts[2] = lanes(|n| amounts[1][n] * 10.0 / radius[n]);
        }
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn find_absorbers(columns: &Columns, powers: &[[Real; 5]; ABSORBERS], contents: &mut [Contents]) {
    for (layer, contents) in columns.layers.iter().zip(contents) {
        let logarithms = [
            lanes(|n| ln(max(layer.vapour[n] / (EPSILON * (1.0 - layer.vapour[n])), LEAST_VAPOUR) * (1.0 / USUAL[0]))),
            lanes(|n| ln(max(OZONE_MOLES * layer.ozone[n], LEAST_OZONE) * (1.0 / USUAL[1]))),
            [ln(columns.co2 / USUAL[2]); LANES],
            lanes(|n| ln(layer.pressure[n] * (1.0 / USUAL[3]))),
            lanes(|n| ln(clamp(layer.t[n], COLDEST, HOTTEST) * (1.0 / USUAL[4]))),
        ];
        for (absorber, powers) in contents.absorbers.iter_mut().zip(powers) {
            let exponent = weighted_sum(powers, &logarithms);
            *absorber = lanes(|n| layer.mass[n] * exp(exponent[n]));
        }
    }
}

/// The part of a black body's flux (W/m2) at `t` (K) that falls to a term.
#[inline(always)]
fn planck(term: &ThermalTerm, t: Real) -> Real {
    let ([a, b, c, d, e], x) = (term.share, 0.01 * clamp(t, COLDEST, HOTTEST) - 2.5);
    STEFAN_BOLTZMANN * square(square(t)) * (a + x * (b + x * (c + x * (d + x * e))))
}

#[inline(always)]
fn triple<const N: usize>(coefficients: &[[Real; N]; 3], amounts: &[Lanes; N]) -> [Lanes; 3] {
    let [absorption, scattering, moment] = coefficients;
    [weighted_sum(absorption, amounts), weighted_sum(scattering, amounts), weighted_sum(moment, amounts)]
}

/// Column `n` of clear air with a cloud in it. The fits of the cloud's optics may dip just below zero.
#[inline(always)]
fn clouded(clear: &[Lanes; 3], cloud: &[Lanes; 3], n: usize) -> Optics {
    let scattering = max(cloud[1][n], 0.0);
    Optics {
        absorption: clear[0][n] + max(cloud[0][n], 0.0),
        scattering: clear[1][n] + scattering,
        moment: clear[2][n] + clamp(cloud[2][n], 0.0, scattering),
    }
}

/// Sets the layers' thermal responses, and returns what the ground emits into the two parts above it.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn emit(term: &ThermalTerm, columns: &Columns, contents: &[Contents], strata: &mut [Stratum]) -> [Lanes; 2] {
    let mut cover = &ZERO;
    for ((layer, contents), stratum) in columns.layers.iter().zip(contents).zip(strata) {
        let (gas, haze) = (weighted_sum(&term.gas, &contents.absorbers), weighted_sum(&term.aerosol, &layer.aerosol));
        let absorption = lanes(|n| gas[n] + haze[n]);
        let (top, base) = (lanes(|n| planck(term, layer.t_edges[0][n])), lanes(|n| planck(term, layer.t_edges[1][n])));
        cover = &layer.cover;
        for n in 0..LANES {
            stratum.parts[CLEAR].set(n, two_stream::thermal_clear(absorption[n], top[n], base[n]), 1.0 - cover[n]);
        }
        if stratum.has_cloud {
            let (clear, cloud) = ([absorption, ZERO, ZERO], triple(&term.cloud, &contents.cloud));
            for n in 0..LANES {
                stratum.parts[CLOUDY].set(
                    n,
                    two_stream::thermal(clouded(&clear, &cloud, n), top[n], base[n]),
                    cover[n],
                );
            }
        }
    }
    let emitted = lanes(|n| columns.emissivity[n] * planck(term, columns.t_ground[n]));
    [lanes(|n| (1.0 - cover[n]) * emitted[n]), lanes(|n| cover[n] * emitted[n])]
}

/// Follows the sun's beam down, adds it to `total` and sets the layers' responses. Returns the beam at the ground.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
fn illuminate(
    term: &SolarTerm,
    columns: &Columns,
    contents: &[Contents],
    strata: &mut [Stratum],
    total: &mut [Lanes],
) -> [Lanes; 2] {
    let airmass = columns.airmass;
    let mut beam = [lanes(|n| select(airmass[n] > 0.0, term.share, 0.0)), ZERO];
    total[0] = lanes(|n| total[0][n] + beam[CLEAR][n]);
    for (((layer, contents), stratum), total) in columns.layers.iter().zip(contents).zip(strata).zip(&mut total[1..]) {
        let (gas, haze) = (weighted_sum(&term.gas, &contents.absorbers), triple(&term.aerosol, &layer.aerosol));
        let clear = [lanes(|n| gas[n] + haze[0][n]), lanes(|n| term.rayleigh * layer.mass[n] + haze[1][n]), haze[2]];
        beam = stratum.enter(&beam);
        for n in 0..LANES {
            let optics = Optics { absorption: clear[0][n], scattering: clear[1][n], moment: clear[2][n] };
            let (response, passed) = two_stream::solar(optics, airmass[n]);
            stratum.parts[CLEAR].set(n, response, beam[CLEAR][n]);
            beam[CLEAR][n] = flush(passed * beam[CLEAR][n]);
        }
        if stratum.has_cloud {
            let cloud = triple(&term.cloud, &contents.cloud);
            for n in 0..LANES {
                let (response, passed) = two_stream::solar(clouded(&clear, &cloud, n), airmass[n]);
                stratum.parts[CLOUDY].set(n, response, beam[CLOUDY][n]);
                beam[CLOUDY][n] = flush(passed * beam[CLOUDY][n]);
            }
        }
        *total = lanes(|n| total[n] + (beam[CLEAR][n] + beam[CLOUDY][n]));
    }
    beam
}
