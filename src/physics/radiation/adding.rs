//! Maximum-random cloud overlap: the adding method for the diffuse fluxes, with a clear and a cloudy region in each
//! layer.
//!
//! Clouds in adjacent layers overlap maximally, and others randomly (Geleyn and Hollingsworth 1979). Reflected diffuse
//! radiation returns to the region that it came from (Shonk and Hogan 2008). A region's flux is a mean over the whole
//! cell, so the two fluxes add up. In a cloud-free layer the flux in the cloudy region is exactly zero: a block may
//! skip it, and a column gets the same bits whatever its neighbours are.

use multiversion::multiversion;

use super::lanes::{LANES, Lanes, ZERO, lanes};
use super::two_stream::LayerResponse;
use crate::field::Real;
use crate::math::{max, min, select};

pub const CLEAR: usize = 0;
pub const CLOUDY: usize = 1;
/// A flux that counts as none, long before it would be a slow subnormal number.
const NEGLIGIBLE: Real = 1e-12;

/// The clear or the cloudy region of a layer.
#[derive(Clone, Default)]
pub struct Region {
    reflectance: Lanes,
    transmittance: Lanes,
    up: Lanes,
    down: Lanes,
    /// At its base, the upward flux is `albedo_below` times the downward one, plus `source_below`.
    albedo_below: Lanes,
    source_below: Lanes,
}

impl Region {
    /// Sets column `n`, with `strength` times the sources of `response`.
    #[inline(always)]
    pub fn set(&mut self, n: usize, response: LayerResponse, strength: Real) {
        (self.reflectance[n], self.transmittance[n]) = (response.reflectance, response.transmittance);
        (self.up[n], self.down[n]) = (strength * response.up, strength * response.down);
    }
}

/// One layer of a block of columns. Its pairs are indexed by [`CLEAR`] and [`CLOUDY`].
#[derive(Clone, Default)]
pub struct TwoRegionLayer {
    pub regions: [Region; 2],
    /// Whether any column of the block has cloud here.
    pub has_cloud: bool,
    /// The overlap matrix: the fraction of each region's flux that enters the other region when it passes the layer's
    /// top, downward or upward.
    overlap_down: [Lanes; 2],
    overlap_up: [Lanes; 2],
}

impl TwoRegionLayer {
    #[inline(always)]
    pub fn set_overlap(&mut self, cover_above: &Lanes, cover: &Lanes) {
        for n in 0..LANES {
            let (above, here) = (cover_above[n], cover[n]);
            let (only_above, only_here) = (above - min(above, here), here - min(above, here));
            self.overlap_down[CLEAR][n] = only_here / max(1.0 - above, NEGLIGIBLE);
            self.overlap_down[CLOUDY][n] = only_above / max(above, NEGLIGIBLE);
            self.overlap_up[CLEAR][n] = only_above / max(1.0 - here, NEGLIGIBLE);
            self.overlap_up[CLOUDY][n] = only_here / max(here, NEGLIGIBLE);
        }
        self.has_cloud = cover.iter().any(|&cover| cover > 0.0);
    }

    /// Distributes the downward fluxes of the layer above over this layer's regions.
    #[inline(always)]
    pub fn enter(&self, fluxes: &[Lanes; 2]) -> [Lanes; 2] {
        apply_overlap(&self.overlap_down, fluxes)
    }

    #[inline(always)]
    fn region_count(&self) -> usize {
        1 + usize::from(self.has_cloud)
    }
}

#[inline(always)]
fn apply_overlap(overlap: &[Lanes; 2], [clear, cloudy]: &[Lanes; 2]) -> [Lanes; 2] {
    [
        lanes(|n| (1.0 - overlap[CLEAR][n]) * clear[n] + overlap[CLOUDY][n] * cloudy[n]),
        lanes(|n| (1.0 - overlap[CLOUDY][n]) * cloudy[n] + overlap[CLEAR][n] * clear[n]),
    ]
}

#[inline(always)]
pub fn flush_to_zero(flux: Real) -> Real {
    select(flux < NEGLIGIBLE, 0.0, flux)
}

/// Adds the diffuse fluxes of one g-point to `up` and `down`, on the half levels, and returns its downward flux at the
/// surface.
///
/// The surface reflects with `albedo`, and emits `source` into the regions of the lowest layer.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub fn add_fluxes(
    layers: &mut [TwoRegionLayer],
    albedo: &Lanes,
    source: &[Lanes; 2],
    up: &mut [Lanes],
    down: &mut [Lanes],
) -> Lanes {
    let (mut albedo, mut source) = ([*albedo; 2], *source);
    for layer in layers.iter_mut().rev() {
        let (mut top_albedo, mut top_source) = ([ZERO; 2], [ZERO; 2]);
        for index in 0..layer.region_count() {
            let region = &mut layer.regions[index];
            (region.albedo_below, region.source_below) = (albedo[index], source[index]);
            for n in 0..LANES {
                let (r, t) = (region.reflectance[n], region.transmittance[n]);
                let (albedo, source) = (region.albedo_below[n], region.source_below[n]);
                let multiple_reflection = 1.0 / (1.0 - r * albedo);
                top_albedo[index][n] = r + t * t * albedo * multiple_reflection;
                top_source[index][n] =
                    flush_to_zero(region.up[n] + t * (source + albedo * region.down[n]) * multiple_reflection);
                // From here on these two give the flux at the base, with all reflections from below.
                (region.transmittance[n], region.down[n]) =
                    (t * multiple_reflection, (region.down[n] + r * source) * multiple_reflection);
            }
        }
        let ([to_cloud, to_clear], [clear, cloudy]) = (&layer.overlap_down, &top_albedo);
        albedo = [
            lanes(|n| (1.0 - to_cloud[n]) * clear[n] + to_cloud[n] * cloudy[n]),
            lanes(|n| (1.0 - to_clear[n]) * cloudy[n] + to_clear[n] * clear[n]),
        ];
        source = apply_overlap(&layer.overlap_up, &top_source);
    }
    up[0] = lanes(|n| up[0][n] + source[CLEAR][n]);

    let mut fluxes = [ZERO; 2];
    for ((layer, up), down) in layers.iter().zip(&mut up[1..]).zip(&mut down[1..]) {
        fluxes = layer.enter(&fluxes);
        for (region, flux) in layer.regions.iter().zip(&mut fluxes).take(layer.region_count()) {
            *flux = lanes(|n| flush_to_zero(region.transmittance[n] * flux[n] + region.down[n]));
            *down = lanes(|n| down[n] + flux[n]);
            *up = lanes(|n| up[n] + (region.albedo_below[n] * flux[n] + region.source_below[n]));
        }
    }
    lanes(|n| fluxes[CLEAR][n] + fluxes[CLOUDY][n])
}
