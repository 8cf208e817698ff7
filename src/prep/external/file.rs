//! External parameters from a user's files: an EXTPAR file, and a digital elevation model.

use std::path::{Path, PathBuf};

use ndarray::Array2;

use crate::formats::catalogue::Statistic;
use crate::formats::{DataFile, Mesh, Projection, Record};
use crate::grid::{GridSpec, LatLon};
use crate::math::interpolation::InterpolationStencil;
use crate::prep::source::inventory::read_on_mesh;
use crate::prep::{map_of, site_of, spacing_of};

/// What files call the fields that the catalogue lacks.
const ALIASES: [(&str, &str); 14] = [
    ("PLCOV_MX", "param_202_67 param_2_0_4_MX"),
    ("PLCOV_MN", "param_202_68 param_2_0_4_MN"),
    ("LAI_MX", "param_202_69 param_2_0_28_MX"),
    ("LAI_MN", "param_202_70 param_2_0_28_MN"),
    ("NDVI_MRAT", "param_202_79 param_2_0_192"),
    ("AER_SO4", "AER_SO412 param_202_84"),
    ("AER_DUST", "AER_DUST12 param_202_86"),
    ("AER_ORG", "AER_ORG12 param_202_91"),
    ("AER_BC", "AER_BC12 param_202_92"),
    ("AER_SS", "AER_SS12 param_202_93"),
    ("ALB_DIF", "ALB_DIF12 param_202_129"),
    ("T_CL", "T_2M_CL"),
    ("RSMIN", "PRS_MIN"),
    ("Z0", "Z012"),
];
/// Those of them that are fractions, which some files give in per cent.
const FRACTIONS: [&str; 4] = ["PLCOV_MX", "PLCOV_MN", "PLCOV12", "ALB_DIF"];
/// The names that the height may have in a terrain file.
const HEIGHT_NAMES: [&str; 7] = ["HSURF", "elevation", "z", "Band1", "orog", "topo", "ROSE"];
/// Fields of compass directions are used only if the file's axes differ from the domain's by no more than this angle
/// (rad).
const MAX_AXIS_ROTATION: f64 = 0.1;
/// The greatest number of samples along a cell's side.
const MAX_SAMPLES: f64 = 4.0;

fn open(role: &str, path: &Path) -> Result<DataFile, String> {
    DataFile::open(path).map_err(|error| format!("the {role} {} {error}", path.display()))
}

fn is_inside(mesh: &Mesh, [x, y]: [f64; 2]) -> bool {
    let within = |at: f64, points: usize| (-0.5..=points as f64 - 0.5).contains(&at);
    (mesh.period().is_some() || within(x, mesh.size[0])) && within(y, mesh.size[1])
}

pub struct ExternalFile {
    path: PathBuf,
    file: DataFile,
    mesh: Mesh,
    /// For each cell of the domain, the positions `[x, y]` of its samples in the file's grid.
    positions: Array2<Vec<[f64; 2]>>,
    /// The angle (rad) from the domain's axes to the file's.
    axis_rotations: Array2<f64>,
}

impl ExternalFile {
    pub fn open(path: &Path, spec: &GridSpec) -> Result<Self, String> {
        let file = open("file of external parameters", path)?;
        let failure = |fault: &str| format!("the file of external parameters {} {fault}", path.display());
        let ground = file.records.iter().find(|record| ["HSURF", "FIS", "FR_LAND"].contains(&&*record.name()));
        let mesh =
            ground.and_then(|record| file.mesh(record)).ok_or_else(|| failure("has neither HSURF nor FR_LAND"))?;
        let count = (spacing_of(spec) / mesh.resolution()).round().clamp(1.0, MAX_SAMPLES) as usize;
        let offset = |n: usize| (n as f64 + 0.5) / count as f64 - 0.5;
        let positions: Array2<Vec<_>> = map_of((spec.nj, spec.ni), |(j, i)| {
            let samples = (0..count * count).map(|n| [i as f64 + offset(n % count), j as f64 + offset(n / count)]);
            samples.map(|sample| mesh.position(site_of(spec, sample))).collect()
        });
        let outside = positions.iter().filter(|samples| !is_inside(&mesh, samples[samples.len() / 2])).count();
        if outside > 0 {
            return Err(failure(&format!("does not cover {outside} of the domain's {} points", positions.len())));
        }
        let axis_rotations = map_of(positions.dim(), |(j, i)| {
            let site = site_of(spec, [i as f64, j as f64]);
            mesh.projection.rotation_angle(site) - Projection::LatLon(Some(spec.pole)).rotation_angle(site)
        });
        Ok(Self { path: path.into(), file, mesh, positions, axis_rotations })
    }

    /// All records of a field at the domain's points and in the model's unit: one, or those of its months or sectors.
    pub fn read(&self, name: &str) -> Result<Vec<Array2<f64>>, String> {
        if matches!(name, "SLO_ASP" | "HORIZON")
            && self.axis_rotations.iter().any(|rotation| rotation.cos() < MAX_AXIS_ROTATION.cos())
        {
            return Ok(Vec::new());
        }
        let aliases = ALIASES.iter().find(|&&(known, _)| known == name).map_or("", |&(_, aliases)| aliases);
        let is_wanted = |record: &&Record| {
            let extreme = match record.time.statistic {
                Statistic::Maximum => "_MX",
                Statistic::Minimum => "_MN",
                _ => "",
            };
            let names = [record.name(), record.name() + extreme];
            aliases.split(' ').chain([name]).any(|alias| names.iter().any(|own| own == alias))
        };
        let mut records: Vec<_> = self.file.records.iter().filter(is_wanted).collect();
        records.retain(|record| self.file.mesh(record) == Some(self.mesh));
        records.sort_by_key(|record| (record.time.valid().parts()[1], record.level.coordinate() as usize));
        let sample = |record: &&Record| {
            let read = read_on_mesh(&self.file, record);
            let values = read
                .map_err(|error| format!("the file of external parameters {} {error}", self.path.display()))?
                .values;
            let is_per_cent = FRACTIONS.contains(&name) && values.iter().any(|&fraction| fraction > 1.5);
            let scale = record.field().map_or(if is_per_cent { 100.0 } else { 1.0 }, |field| field.scale);
            let map = self.positions.map(|samples| match name {
                // Categories, angles and the lake depth cannot be averaged.
                "SOILTYP" | "SSO_THETA" | "SLO_ASP" | "DEPTH_LK" => {
                    InterpolationStencil::nearest(samples[samples.len() / 2], values.dim()).apply_skipping_nan(&values)
                }
                _ => {
                    let sum: f64 = samples
                        .iter()
                        .map(|&at| InterpolationStencil::linear(at, values.dim()).apply_skipping_nan(&values))
                        .sum();
                    sum / (samples.len() as f64 * scale)
                }
            });
            Ok(if name == "SSO_THETA" { (map + &self.axis_rotations).mapv(|angle| angle.tan().atan()) } else { map })
        };
        records.iter().map(sample).collect()
    }
}

/// A digital elevation model: heights (m) on a grid of their own.
pub struct TerrainFile {
    pub mesh: Mesh,
    heights: Array2<f64>,
}

impl TerrainFile {
    pub fn open(path: &Path) -> Result<Self, String> {
        let (file, failure) =
            (open("terrain file", path)?, |fault: &str| format!("the terrain file {} {fault}", path.display()));
        let named = HEIGHT_NAMES.iter().find_map(|name| file.records.iter().find(|record| record.name() == *name));
        let record = named.or(file.records.first().filter(|_| file.records.len() == 1));
        let record =
            record.ok_or_else(|| failure(&format!("has several fields, and none is {}", HEIGHT_NAMES.join(", "))))?;
        let mesh = file.mesh(record).ok_or_else(|| failure("is on a grid that is not known"))?;
        let heights = read_on_mesh(&file, record).map_err(|fault| failure(&fault))?.values;
        match heights.iter().find(|height| height.abs() > 12_000.0) {
            Some(height) => Err(failure(&format!("has the height {height}, which cannot be in metres"))),
            None => Ok(Self { mesh, heights }),
        }
    }

    /// `None` outside it and in its gaps.
    pub fn height(&self, site: LatLon) -> Option<f64> {
        let position = Some(self.mesh.position(site)).filter(|&position| is_inside(&self.mesh, position))?;
        Some(InterpolationStencil::linear(position, self.heights.dim()).apply_skipping_nan(&self.heights))
            .filter(|height| !height.is_nan())
    }
}
