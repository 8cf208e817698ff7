//! The vertical grid of a file: from its vertical coordinate parameters, or in GRIB2 from `HHL`; guide section 5.2.

use ndarray::Array2;

use super::Fault;
use super::file::InputFile;
use crate::config::input::InputSettings;
use crate::config::{Config, Start};
use crate::field::{Field, Real};
use crate::formats::{VerticalGridId, catalogue, vertical_list};
use crate::grid::{CoordinateKind, GivenHeights, Grid, ReferenceAtmosphere, Terrain, VerticalCoordinate};
use crate::parallel::Subdomain;

/// Two programs may round a vertical coordinate differently in the last of its 21 to 24 bits.
const LEVEL_TOLERANCE: f64 = 1e-5;
/// A half level whose heights (m) differ by no more than this is flat.
const FLAT_TOLERANCE: f64 = 0.005;
/// The most by which `HSURF` (m), which may be packed to 16 bits, can differ from the lowest level of `HHL`.
const GROUND_TOLERANCE: f64 = 0.5;

/// The vertical grid according to the headers of the atmospheric records.
pub enum StatedLevels {
    List(VerticalCoordinate, ReferenceAtmosphere),
    /// The general vertical coordinate: `HHL` gives the levels. Only GRIB2 identifies the grid, by a UUID.
    Heights(Option<VerticalGridId>),
}

impl StatedLevels {
    /// Checks that they are those of `grid`, as far as the headers can tell.
    pub fn check(&self, grid: &Grid) -> Result<(), Fault> {
        match (self, grid.given_heights.and_then(|given| given.uuid)) {
            (Self::List(vertical, reference), _) => {
                let found = vertical_list::encode(vertical, reference, true);
                let needed = vertical_list::encode(&grid.vertical, &grid.reference, true);
                // The lists start with their type, which decides their length.
                let is_same = found.iter().zip(&needed).all(|(a, b)| (a - b).abs() <= LEVEL_TOLERANCE * b.abs());
                if is_same { Ok(()) } else { Err(Fault::LevelMismatch) }
            }
            (Self::Heights(Some(found)), Some(needed)) if found.uuid != needed => {
                Err(uuid_mismatch("the air", found.uuid, needed))
            }
            (Self::Heights(_), _) => Ok(()),
        }
    }
}

pub fn uuid_mismatch(what: &str, found: [u8; 16], needed: [u8; 16]) -> Fault {
    let [found, needed] = [found, needed].map(|uuid| format!("{:032x}", u128::from_be_bytes(uuid)));
    Fault::Implausible(format!("{what} on the vertical grid with the UUID {found}, but the run's is {needed}"))
}

/// The grid of the initial `file`, whose air has these `levels`.
pub fn read_grid(file: &mut InputFile, levels: StatedLevels, config: &Config, part: Subdomain) -> Result<Grid, Fault> {
    let orography = file.level(catalogue::named("HSURF"), 0)?;
    let grid = match (levels, &config.start) {
        (StatedLevels::List(vertical, reference), _) => {
            Grid::new(config.grid, part, config.dynamics.geometry, Terrain { orography, vertical, reference })?
        }
        (StatedLevels::Heights(id), Start::Files { input, reference }) => {
            let reader = HhlGridReader { id, orography, reference: *reference, config, part };
            reader.read_from_initial_or_hhl_file(file, input)?
        }
        (_, Start::Ideal(_)) => unreachable!("an idealised run reads no file"),
    };
    Ok(grid.with_ground(&config.ground))
}

/// What a grid needs besides `HHL`.
struct HhlGridReader<'a> {
    id: Option<VerticalGridId>,
    orography: Array2<f64>,
    reference: ReferenceAtmosphere,
    config: &'a Config,
    part: Subdomain,
}

impl HhlGridReader<'_> {
    fn read_from_initial_or_hhl_file(self, initial: &mut InputFile, input: &InputSettings) -> Result<Grid, Fault> {
        let Some(path) = &input.heights_file else { return self.read(initial) };
        let grid = InputFile::open(path, &self.config.ground, &[], false, &initial.decoding)
            .and_then(|mut file| self.read(&mut file));
        grid.map_err(|fault| Fault::HeightsFile(path.clone(), Box::new(fault)))
    }

    fn read(self, file: &mut InputFile) -> Result<Grid, Fault> {
        let (field, spec, part) = (catalogue::named("HHL"), self.config.grid, self.part);
        if !(0..=spec.nk).all(|k| file.has(field, k)) {
            let remedy = "HHL on every half level, which must give the levels where there is no list of vertical \
                coordinates; ydirhhl and ynamhhl can name a file that has it";
            return Err(Fault::Missing(remedy.into()));
        }
        file.check_areas(field, spec.nk + 1, &spec)?;
        let by_height = |a: &(_, &f64), b: &(_, &f64)| a.1.total_cmp(b.1);
        let points = [self.orography.indexed_iter().min_by(by_height), self.orography.indexed_iter().max_by(by_height)];
        let [(valley, &low), (peak, &high)] = points.map(|point| point.expect("the grid has points"));
        let (mut hhl, mut values) = (Field::zeros(part.shape(spec.nk + 1)), Vec::new());
        let mut highest_terrain_following = None;
        for k in 0..=spec.nk {
            let record = file.record(field, k).expect("it has been looked for");
            if let Some((found, needed)) = record.grid_id.zip(self.id).filter(|(found, id)| found.uuid != id.uuid) {
                return Err(uuid_mismatch("the air", needed.uuid, found.uuid));
            }
            let (stated, level) = (record.sea_level_height, file.level(field, k)?);
            // z = a + b h for an orography h. Two points give the decay factor b, and from that the height a over the
            // sea.
            let decay = if high > low { (level[peak] - level[valley]) / (high - low) } else { 0.0 };
            values.push(stated.unwrap_or(if k < spec.nk { level[valley] - decay * low } else { 0.0 }));
            if level.iter().any(|height| (height - level[peak]).abs() > FLAT_TOLERANCE) {
                highest_terrain_following.get_or_insert((k, decay));
            }
            if k == spec.nk && level.iter().zip(&self.orography).any(|(a, b)| (a - b).abs() > GROUND_TOLERANCE) {
                return Err(Fault::Implausible("an HHL whose lowest level is not HSURF".into()));
            }
            for j in part.y.all() {
                let row = level.row(part.y.global(j));
                hhl.row_mut(j, k)
                    .iter_mut()
                    .enumerate()
                    .for_each(|(i, height)| *height = row[part.x.global(i)] as Real);
            }
        }
        // `vcflat`. It is exact for Gal-Chen's coordinate; for any other it only separates the flat levels from the
        // rest.
        let flat = match highest_terrain_following {
            Some((k @ 1.., decay)) => (values[k] / (1.0 - decay)).max(values[k] + 1e-3).min(values[k - 1]),
            _ => values[0],
        };
        let vertical = VerticalCoordinate { kind: CoordinateKind::Height, values, flat };
        let terrain = Terrain { orography: self.orography, vertical, reference: self.reference };
        let given = GivenHeights { kind: self.id.map(|id| id.kind), uuid: self.id.map(|id| id.uuid) };
        Ok(Grid::with_heights(spec, part, self.config.dynamics.geometry, terrain, hhl, Some(given))?)
    }
}
