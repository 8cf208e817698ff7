//! What the unit tests share.

mod reference_file;
pub mod small_run;

pub use reference_file::ReferenceFile;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use ndarray::Array2;

use crate::grid::{
    CoordinateKind, Geometry, Grid, GridSpec, ReferenceAtmosphere, ReferenceProfile, RotatedPole, Terrain,
    VerticalCoordinate,
};
use crate::math::random::Draw;
use crate::parallel::Decomposition;
use crate::thermo::exact::EARTH_RADIUS;

/// The folder of real data. Without it the calling test must return, and this says that it was skipped.
pub fn reference_data() -> Option<PathBuf> {
    let folder = std::env::var_os("FOEHN_REFERENCE_DATA").map(PathBuf::from);
    if folder.is_none() {
        // Written past the test harness, which would swallow `eprintln!`.
        let line =
            format!("SKIPPED {}: FOEHN_REFERENCE_DATA is not set\n", std::thread::current().name().unwrap_or(""));
        std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes()).unwrap();
    }
    folder
}

/// A doubly periodic, non-rotating plane of `cells = [nx, ny]` interior points `spacing` metres apart.
///
/// `heights` are those of the half levels from the top down, and `ground(x, y)` counts metres from the centre.
pub fn periodic_grid(cells: [usize; 2], spacing: f64, heights: &[f64], ground: impl Fn(f64, f64) -> f64) -> Grid {
    let [ni, nj] = cells.map(|cells| cells + 6);
    let step = (spacing / EARTH_RADIUS).to_degrees();
    let pole = RotatedPole { lat: 45.0, lon: -180.0, angle_of_rotation: 0.0 };
    let spec = GridSpec { pole, start_lon: 0.0, start_lat: 0.0, dlon: step, dlat: step, ni, nj, nk: heights.len() - 1 };
    let from_centre = |index: usize, len: usize| (index as f64 - 0.5 * (len - 1) as f64) * spacing;
    let terrain = Terrain {
        orography: Array2::from_shape_fn([nj, ni], |(j, i)| ground(from_centre(i, ni), from_centre(j, nj))),
        vertical: VerticalCoordinate {
            kind: CoordinateKind::Height,
            values: heights.to_vec(),
            flat: 0.75 * heights[0],
        },
        reference: ReferenceAtmosphere {
            sea_level_pressure: 1e5,
            sea_level_temperature: 288.15,
            profile: ReferenceProfile::Exponential { contrast: 75.0, scale_height: 1e4 },
        },
    };
    let geometry = Geometry { spherical: false, rotating: false, layer_mean_reference: false };
    Grid::new(spec, Decomposition::single([ni, nj], 3, [true; 2]).subdomain(0), geometry, terrain).unwrap()
}

/// The half levels of `layers` layers, each `thickness` metres thick.
pub fn even_levels(layers: usize, thickness: f64) -> Vec<f64> {
    (0..=layers).rev().map(|k| k as f64 * thickness).collect()
}

/// A fuzz test: gives `accepts` `rounds` damaged copies of a valid `sample`, which are the same in every run.
///
/// It must accept the sample, refuse some copies and accept others, and never panic.
#[track_caller]
pub fn survives_damage(sample: &[u8], rounds: i64, mut accepts: impl FnMut(&[u8]) -> bool) {
    assert!(accepts(sample), "the sound sample is refused");
    let mut accepted = 0;
    for round in 0..rounds {
        let bytes = damaged(sample, Draw::default().with(round));
        let verdict = catch_unwind(AssertUnwindSafe(|| accepts(&bytes)));
        accepted += i64::from(verdict.unwrap_or_else(|_| panic!("in round {round}: {}", bytes.escape_ascii())));
    }
    assert!(0 < accepted && accepted < rounds, "{accepted} of {rounds} damaged copies are accepted");
}

/// The `sample` with one to three faults: changed bytes, a cut, or a piece of itself in the place of another.
fn damaged(sample: &[u8], mut draw: Draw) -> Vec<u8> {
    let mut below = |limit: usize| {
        draw = draw.with(1);
        (draw.uniform() * limit as f64) as usize
    };
    let mut bytes = sample.to_vec();
    for _ in 0..=below(3) {
        let at = below(bytes.len());
        let end = bytes.len().min(at + 1 + below(4));
        match below(8) {
            _ if bytes.is_empty() => break,
            0 | 1 => bytes[at] = below(256) as u8,
            2 | 3 => bytes[at] ^= 1 << below(8),
            4 => bytes[at..end].fill(0),
            5 => bytes[at..end].fill(255),
            6 => bytes.truncate(at),
            _ => drop(bytes.splice(at..end, sample[below(sample.len())..].iter().copied().take(below(16)))),
        }
    }
    bytes
}
