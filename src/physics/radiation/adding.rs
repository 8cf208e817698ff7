//! From the layers' responses to the fluxes, by the adding method for a clear and a cloudy part of each layer.
//!
//! Clouds in neighbouring layers overlap as much as they can, and others at random (Geleyn and Hollingsworth 1979).
//! Diffuse light that is reflected returns to the part that it came from (Shonk and Hogan 2008). A part's flux is
//! counted over the whole cell, so the two add up. In a layer without cloud the cloudy part carries exactly nothing:
//! a block may skip it, and a column gets the same bits whatever its neighbours are.

use multiversion::multiversion;

use super::lanes::{LANES, Lanes, ZERO, lanes};
use super::two_stream::Response;
use crate::field::Real;
use crate::math::{max, min, select};

pub const CLEAR: usize = 0;
pub const CLOUDY: usize = 1;
/// A flux that counts as none, long before it would be a slow subnormal number.
const NEGLIGIBLE: Real = 1e-12;

/// The clear or the cloudy part of a layer.
#[derive(Clone, Default)]
pub struct Part {
    reflectance: Lanes,
    transmittance: Lanes,
    up: Lanes,
    down: Lanes,
    /// At its base, the upward flux is `albedo_below` times the downward one, plus `source_below`.
    albedo_below: Lanes,
    source_below: Lanes,
}

impl Part {
    /// Sets column `n`, with `strength` times the sources of `response`.
    #[inline(always)]
    pub fn set(&mut self, n: usize, response: Response, strength: Real) {
        (self.reflectance[n], self.transmittance[n]) = (response.reflectance, response.transmittance);
        (self.up[n], self.down[n]) = (strength * response.up, strength * response.down);
    }
}

#[derive(Clone, Default)]
pub struct Stratum {
    pub parts: [Part; 2],
    /// Whether any column of the block has cloud here.
    pub has_cloud: bool,
    /// The share of each part's flux that changes sides when it goes down, or comes up, through the layer's top.
    crossing_down: [Lanes; 2],
    crossing_up: [Lanes; 2],
}

impl Stratum {
    #[inline(always)]
    pub fn set_overlap(&mut self, cover_above: &Lanes, cover: &Lanes) {
        for n in 0..LANES {
            let (above, here) = (cover_above[n], cover[n]);
            let (only_above, only_here) = (above - min(above, here), here - min(above, here));
            self.crossing_down[CLEAR][n] = only_here / max(1.0 - above, NEGLIGIBLE);
            self.crossing_down[CLOUDY][n] = only_above / max(above, NEGLIGIBLE);
            self.crossing_up[CLEAR][n] = only_above / max(1.0 - here, NEGLIGIBLE);
            self.crossing_up[CLOUDY][n] = only_here / max(here, NEGLIGIBLE);
        }
        self.has_cloud = cover.iter().any(|&cover| cover > 0.0);
    }

    /// Shares the downward fluxes of the layer above among this one's parts.
    #[inline(always)]
    pub fn enter(&self, fluxes: &[Lanes; 2]) -> [Lanes; 2] {
        cross(&self.crossing_down, fluxes)
    }

    #[inline(always)]
    fn part_count(&self) -> usize {
        1 + usize::from(self.has_cloud)
    }
}

#[inline(always)]
fn cross(crossing: &[Lanes; 2], [clear, cloudy]: &[Lanes; 2]) -> [Lanes; 2] {
    [
        lanes(|n| (1.0 - crossing[CLEAR][n]) * clear[n] + crossing[CLOUDY][n] * cloudy[n]),
        lanes(|n| (1.0 - crossing[CLOUDY][n]) * cloudy[n] + crossing[CLEAR][n] * clear[n]),
    ]
}

#[inline(always)]
pub fn flush(flux: Real) -> Real {
    select(flux < NEGLIGIBLE, 0.0, flux)
}

/// Adds the diffuse fluxes of one term to `up` and `down`, on the half levels, and returns the last of `down`.
///
/// The ground reflects with `albedo`, and sends up `source` into the parts of the lowest layer.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_fluxes(
    strata: &mut [Stratum],
    albedo: &Lanes,
    source: &[Lanes; 2],
    up: &mut [Lanes],
    down: &mut [Lanes],
) -> Lanes {
    let (mut albedo, mut source) = ([*albedo; 2], *source);
    for stratum in strata.iter_mut().rev() {
        let (mut top_albedo, mut top_source) = ([ZERO; 2], [ZERO; 2]);
        for side in 0..stratum.part_count() {
            let part = &mut stratum.parts[side];
            (part.albedo_below, part.source_below) = (albedo[side], source[side]);
            for n in 0..LANES {
                let (r, t) = (part.reflectance[n], part.transmittance[n]);
                let (albedo, source) = (part.albedo_below[n], part.source_below[n]);
                let echoes = 1.0 / (1.0 - r * albedo);
                top_albedo[side][n] = r + t * t * albedo * echoes;
                top_source[side][n] = flush(part.up[n] + t * (source + albedo * part.down[n]) * echoes);
                // From here on these two give the flux at the base, with all reflections from below.
                (part.transmittance[n], part.down[n]) = (t * echoes, (part.down[n] + r * source) * echoes);
            }
        }
        let ([to_cloud, to_clear], [clear, cloudy]) = (&stratum.crossing_down, &top_albedo);
        albedo = [
            lanes(|n| (1.0 - to_cloud[n]) * clear[n] + to_cloud[n] * cloudy[n]),
            lanes(|n| (1.0 - to_clear[n]) * cloudy[n] + to_clear[n] * clear[n]),
        ];
        source = cross(&stratum.crossing_up, &top_source);
    }
    up[0] = lanes(|n| up[0][n] + source[CLEAR][n]);

    let mut fluxes = [ZERO; 2];
    for ((stratum, up), down) in strata.iter().zip(&mut up[1..]).zip(&mut down[1..]) {
        fluxes = stratum.enter(&fluxes);
        for (part, flux) in stratum.parts.iter().zip(&mut fluxes).take(stratum.part_count()) {
            *flux = lanes(|n| flush(part.transmittance[n] * flux[n] + part.down[n]));
            *down = lanes(|n| down[n] + flux[n]);
            *up = lanes(|n| up[n] + (part.albedo_below[n] * flux[n] + part.source_below[n]));
        }
    }
    lanes(|n| fluxes[CLEAR][n] + fluxes[CLOUDY][n])
}
