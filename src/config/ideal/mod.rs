//! ARTIFCTL: the grid, terrain and initial state of an idealised run.
//!
//! Positions are grid indices of the total domain, counted from 1 as in the namelist; they need not be whole.

mod disturbances;
mod genctl;
mod levels;
mod profiles;
mod surface;
mod terrain;

use std::path::{Path, PathBuf};

pub use disturbances::{Bubble, BubbleShape, Noise};
pub use profiles::{
    BoundaryLayer, HodographPoint, PolytropicLayer, Sounding, SoundingFile, SoundingPoint, WeismanKlemp, WindProfile,
};
pub use surface::{IdealSoil, IdealSurface, IdealWater, MapFile, PrescribedFluxes, SurfaceParameter};
pub use terrain::{BaseTerrain, Hill, HillCombination, HillShape};

use super::domain::reference_atmosphere;
use super::problem::Severity;
use super::run::{HOUR, RunSettings};
use super::values::{GroupValues, Values};
use crate::grid::{GridSpec, ReferenceAtmosphere, VerticalCoordinate};

#[derive(Clone, Debug, PartialEq)]
pub struct IdealSettings {
    /// `irefatm` 1, 2 or 3 with `p0sl`, `t0sl`, `dt0lp`, `delta_t`, `h_scal`, `bvref`.
    pub reference: ReferenceAtmosphere,
    /// `ivctype` with `zspacing_type`, `vcflat`, `svc1`, `svc2`, `nfltvc`.
    pub vertical: VerticalCoordinate,
    pub plain: BaseTerrain,
    /// Those with `lhill`.
    pub hills: Vec<Hill>,
    /// `itype_artifprofiles`: the formulas, or `None` for what `sounding_file` gives.
    pub sounding: Option<Sounding>,
    pub wind: Option<WindProfile>,
    pub sounding_file: Option<SoundingFile>,
    pub boundary_layer: Option<BoundaryLayer>,
    /// `linitw_followeta`: the initial w makes the flow follow the terrain-following levels.
    pub flow_follows_levels: bool,
    /// `hcond_on`: the steps without condensation and precipitation.
    pub dry_steps: usize,
    /// Those with `ltempdist`.
    pub bubbles: Vec<Bubble>,
    pub noise: Option<Noise>,
    pub ground: IdealSurface,
    pub soil: IdealSoil,
    pub water: IdealWater,
    /// Files that replace constants of `ground`, `soil` and `water`.
    pub maps: Vec<MapFile>,
    pub fluxes: Option<PrescribedFluxes>,
}

impl IdealSettings {
    pub(super) fn read(values: &Values, grid: &GridSpec, run: &RunSettings, directory: &Path) -> Self {
        if values.group("GENCTL").is_on() {
            return genctl::read(values, grid, run, directory);
        }
        let [keys, old, io] = ["ARTIFCTL", "GENCTL", "IOCTL"].map(|name| values.group(name));
        old.given_keys().for_each(|key| old.refuse(key, "is of GENCTL, but this run is described in ARTIFCTL"));
        if io.is_given("lgen") && directory.join("INPUT_GEN").exists() {
            io.warn("lgen", "would read INPUT_GEN, but ARTIFCTL goes before it");
        }
        let source: u8 = keys.get("itype_artifprofiles");
        Self {
            reference: reference_atmosphere(keys),
            vertical: levels::vertical_coordinate(keys, grid.nk),
            plain: BaseTerrain::read(keys, directory),
            hills: terrain::hills(keys, grid),
            sounding: matches!(source, 2 | 3).then(|| profiles::sounding(keys)),
            wind: matches!(source, 2 | 4).then(|| profiles::wind(keys)),
            sounding_file: (source != 2).then(|| SoundingFile::read(keys, directory)),
            boundary_layer: BoundaryLayer::read(keys),
            flow_follows_levels: keys.get("linitw_followeta"),
            dry_steps: steps(keys.get("hcond_on"), run),
            bubbles: switched_on(keys, "ltempdist").map(|n| Bubble::read(keys, n, grid, run)).collect(),
            noise: keys.when("ladd_noise_t", || Noise::read(keys, run)),
            ground: IdealSurface { temperature: surface::kelvin(keys, "t_surf_c"), ..IdealSurface::read(keys) },
            soil: IdealSoil::read(keys),
            water: IdealWater::read(keys),
            maps: surface::map_files(keys, directory),
            fluxes: PrescribedFluxes::read(values),
        }
    }
}

/// The number of steps that is nearest to `hours`.
fn steps(hours: f64, run: &RunSettings) -> usize {
    (hours * HOUR / run.dt).round() as usize
}

/// The file that `key` must name.
fn needed_file(keys: GroupValues, key: &str, switch: &str, directory: &Path) -> PathBuf {
    let name: String = keys.get(key);
    if name.is_empty() {
        keys.refuse(key, &format!("names no file, but {switch} asks for one"));
    }
    directory.join(name)
}

/// The indices of the switches that are on in a list.
fn switched_on(keys: GroupValues, key: &str) -> impl Iterator<Item = usize> {
    keys.list::<bool>(key).into_iter().enumerate().filter_map(|(n, on)| on.then_some(n))
}

/// Element `n` of a list that must have it.
fn number(keys: GroupValues, key: &str, n: usize) -> f64 {
    keys.element(key, n).unwrap_or_else(|| {
        keys.refuse(key, &format!("has no element {}", n + 1));
        f64::NAN
    })
}

fn centre(keys: GroupValues, names: [&str; 2], n: usize, grid: &GridSpec) -> [f64; 2] {
    [(names[0], grid.ni), (names[1], grid.nj)]
        .map(|(key, points)| keys.element(key, n).unwrap_or(0.5 * (points + 1) as f64))
}

/// What element `n` of a list of names stands for. Each element counts only if its switch is on.
fn named<T: Copy>(keys: GroupValues, key: &str, n: usize, built: &[(&str, T)]) -> T {
    let name: String = keys.element(key, n).unwrap_or_default();
    let found = built.iter().find(|(known, _)| known.eq_ignore_ascii_case(&name)).unwrap_or_else(|| {
        let choices: Vec<_> = built.iter().map(|(known, _)| format!("'{known}'")).collect();
        let complaint = format!("asks for '{name}', which is not built yet; use one of {}", choices.join(", "));
        keys.report(Severity::NotBuilt, key, &complaint);
        &built[0]
    });
    found.1
}
