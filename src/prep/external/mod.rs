//! The external parameters: from an EXTPAR file as far as it has them, and else from the built-in maps and rules.

pub mod atlas;
mod file;
mod orography;
pub mod rules;
mod survey;

use ndarray::Array2;

use atlas::{Atlas, Cover};
use file::{ExternalFile, TerrainFile};
use rules::{Landscape, landscape};
use survey::{Sample, Survey};

use super::Maps;
use crate::calendar::Date;
use crate::config::prep::{ExternalSettings, OrographySettings, Plants, PrepConfig, Roots};
use crate::field::{Real, wide};
use crate::grid::Grid;
use crate::physics::radiation::{EMISSIVITY, PLANT_ALBEDO, fixed_climate, soil_albedo};
use crate::physics::soil::WaterLimits;
use crate::state::SsoParameters;

pub const WATER: f64 = 9.0;
/// In m.
const WATER_ROUGHNESS: f64 = 2e-4;
const LAKE_DEPTHS: [f64; 2] = [10.0, 50.0];
const SHALLOWEST_ROOTS: f64 = 0.12;
/// In s/m.
const STOMATAL_RESISTANCE: f64 = 150.0;
const AEROSOLS: [&str; 5] = ["AER_SO4", "AER_DUST", "AER_ORG", "AER_BC", "AER_SS"];

pub struct External {
    settings: ExternalSettings,
    /// A field has a map for each of its months or sectors. Some are only the makings of others.
    maps: Maps,
}

/// Takes each map from the file, or else from a rule.
struct Collector<'a> {
    file: Option<&'a ExternalFile>,
    maps: Maps,
    lacking: Vec<&'static str>,
}

impl Collector<'_> {
    fn take_if_there(&mut self, name: &'static str) -> Result<bool, String> {
        let given = self.file.map(|file| file.read(name)).transpose()?.filter(|maps| !maps.is_empty());
        Ok(given.map(|maps| self.maps.0.insert(name, maps)).is_some())
    }

    /// The rule also fills the gaps that a file has.
    fn take(&mut self, name: &'static str, rule: impl FnOnce() -> Array2<f64>) -> Result<(), String> {
        if !self.take_if_there(name)? {
            self.lacking.push(name);
            self.maps.set(name, rule());
        } else if self.maps.0[name].iter().flatten().any(|value| value.is_nan()) {
            let filler = rule();
            for map in self.maps.0.entry(name).or_default() {
                map.zip_mut_with(&filler, |value, &filler| *value = if value.is_nan() { filler } else { *value });
            }
        }
        Ok(())
    }
}

fn survey(config: &PrepConfig, atlas: &Atlas) -> Result<Survey, String> {
    let terrain = config.orography.terrain_file.as_deref().map(TerrainFile::open).transpose()?;
    Survey::new(&config.grid, atlas, terrain.as_ref())
}

/// About the greatest height (m) of the domain's ground.
pub fn highest_ground(config: &PrepConfig, atlas: &Atlas) -> Result<f64, String> {
    Ok(survey(config, atlas)?.mean(|sample| Some(sample.height.into())).fold(0.0, |most, &height| height.max(most)))
}

impl External {
    /// `source_ground` is the driving model's orography (m) at the domain's points.
    pub fn new(config: &PrepConfig, atlas: &Atlas, source_ground: &Array2<f64>) -> Result<Self, String> {
        let (settings, survey) = (&config.external, survey(config, atlas)?);
        let file = settings.file.as_deref().map(|path| ExternalFile::open(path, &config.grid)).transpose()?;
        let mut all = Collector { file: file.as_ref(), maps: Maps::default(), lacking: Vec::new() };
        let wants = |name| settings.wanted.contains(&name);
        let share = |is: fn(Cover) -> bool| survey.mean(|sample| Some(f64::from(is(sample.cover))));
        let land_of = |sample: &Sample| landscape(sample.climate.into());
        let on_land = |value: fn(Landscape) -> f64| survey.mean(|sample| Some(value(land_of(sample))));

        all.take("FR_LAND", || share(|cover| cover == Cover::Land))?;
        all.take("FR_LAKE", || share(|cover| matches!(cover, Cover::Lake | Cover::GreatLake)))?;
        let depth = |sample: &Sample| {
            [Cover::Lake, Cover::GreatLake].iter().position(|&lake| lake == sample.cover).map(|n| LAKE_DEPTHS[n])
        };
        all.take("DEPTH_LK", || survey.mean(depth))?;
        let built_in = || survey.mean(|sample| Some(sample.height.into()));
        match config.orography.terrain_file {
            Some(_) => all.maps.set("HSURF", built_in()),
            None => all.take("HSURF", built_in)?,
        }
        let (land, lake) = (all.maps["FR_LAND"].clone(), all.maps["FR_LAKE"].clone());
        let is_sea =
            Array2::from_shape_fn(land.dim(), |at| land[at] + lake[at] < 0.5 && all.maps["HSURF"][at].abs() < 1.0);
        let ground =
            orography::shape(all.maps["HSURF"].clone(), &is_sea, source_ground, &config.grid, &config.orography);

        let usual_soil = survey.middle(|sample| land_of(sample).soil_type);
        all.take("SOILTYP", || usual_soil.clone())?;
        all.take("Z0", || on_land(|land| land.roughness))?;
        all.take("ROOTDP", || on_land(|land| land.root_depth))?;
        let mut has_plants = true;
        for name in if settings.plants == Plants::Monthly { ["PLCOV12", "LAI12"] } else { ["PLCOV", "LAI"] } {
            has_plants &= all.take_if_there(name)?;
        }
        if !has_plants {
            all.maps.0.retain(|name, _| !name.starts_with("PLCOV") && !name.starts_with("LAI"));
            all.take("PLCOV_MN", || on_land(|land| land.plant_cover[0]))?;
            all.take("PLCOV_MX", || on_land(|land| land.plant_cover[1]))?;
            all.take("LAI_MN", || on_land(|land| land.leaf_area[0]))?;
            all.take("LAI_MX", || on_land(|land| land.leaf_area[1]))?;
            if settings.plants != Plants::Seasonal
                && !(settings.plants == Plants::Greenness && all.take_if_there("NDVI_MRAT")?)
            {
                log::warn!(
                    "the external parameters have no monthly maps for itype_ndvi, so the plants follow the season"
                );
            }
        }
        if wants("FOR_E") {
            all.take("FOR_E", || on_land(|land| land.forest[0]))?;
            all.take("FOR_D", || on_land(|land| land.forest[1]))?;
        }
        if wants("SSO_STDH") || wants("S_ORO") {
            // What the source's ground or a file's differs by is no hill.
            let unblended = OrographySettings { blend: None, ..config.orography.clone() };
            let resolved = orography::shape(built_in(), &is_sea, source_ground, &config.grid, &unblended);
            for (name, map) in SsoParameters::names().into_iter().chain(["S_ORO"]).zip(survey.hills(&resolved)) {
                if wants(name) {
                    all.take(name, || map)?;
                }
            }
        }
        if let Some(sectors) = settings.horizon_sectors {
            let (maps, horizon) = orography::relief(&ground, &config.grid, sectors);
            ["SKYVIEW", "SLO_ANG", "SLO_ASP"]
                .into_iter()
                .zip(maps)
                .try_for_each(|(name, map)| all.take(name, || map))?;
            if !all.take_if_there("HORIZON")? || all.maps.0["HORIZON"].len() != sectors {
                all.lacking.push("HORIZON");
                all.maps.0.insert("HORIZON", horizon);
            }
        }
        let soil = all.maps["SOILTYP"].mapv(|kind| kind.round() as Real);
        let albedo =
            |water: fn(WaterLimits) -> Real| soil.mapv(|kind| wide(soil_albedo(kind, water(WaterLimits::of(kind)))));
        let rules: [(_, &dyn Fn() -> _); 4] = [
            ("ALB_DRY", &|| albedo(|_| 0.0)),
            ("ALB_SAT", &|| albedo(|limits| limits.porosity)),
            ("EMIS_RAD", &|| land.mapv(|_| wide(EMISSIVITY))),
            ("RSMIN", &|| land.mapv(|_| STOMATAL_RESISTANCE)),
        ];
        rules.into_iter().filter(|(name, _)| wants(name)).try_for_each(|(name, rule)| all.take(name, rule))?;
        let seasonal = AEROSOLS.into_iter().chain(["ALB_DIF"]).filter(|name| wants(name));
        for name in seasonal.chain(config.surface.deep_from_climate.then_some("T_CL")) {
            if !all.take_if_there(name)? {
                all.lacking.push(name);
            }
        }
        all.take_if_there("VIO3")?;
        all.take_if_there("HMO3")?;

        let Collector { mut maps, mut lacking, .. } = all;
        lacking.retain(|name| wants("FR_LAKE") || !matches!(*name, "FR_LAKE" | "DEPTH_LK"));
        match (&file, lacking.is_empty()) {
            (Some(_), false) => {
                log::warn!("the external parameters lack {}; taking the built-in maps and rules", lacking.join(", "))
            }
            (None, _) => log::info!("the external parameters come from the built-in maps and rules"),
            _ => {}
        }
        maps.set("HSURF", ground);
        maps.set("WETNESS", on_land(|land| land.wetness));
        agree_on_water(&mut maps, &usual_soil);
        Ok(Self { settings: settings.clone(), maps })
    }

    pub fn orography(&self) -> &Array2<f64> {
        &self.maps["HSURF"]
    }

    /// All maps of a `date`, with the makings `WETNESS` and perhaps `T_CL`.
    pub fn at(&self, date: Date, grid: &Grid) -> Maps {
        let (shape, latitude) = (self.orography().dim(), |(j, i)| grid.latitude[[j, 0, i]]);
        let by_latitude = |rule: &dyn Fn(f64) -> f64| Array2::from_shape_fn(shape, |at| rule(latitude(at)));
        let of_date = |(&name, maps): (&&'static str, &Vec<_>)| {
            (name, if name == "HORIZON" { maps.clone() } else { vec![in_season(maps, date)] })
        };
        let (mut maps, growth) =
            (Maps(self.maps.0.iter().map(of_date).collect()), by_latitude(&|lat| rules::growth(date, lat)));
        // A file that has the plants of a day has that day's roots too.
        let roots = if maps.get("PLCOV").is_some() { Roots::AsGiven } else { self.settings.roots };
        for [name, monthly, least, most] in
            [["PLCOV", "PLCOV12", "PLCOV_MN", "PLCOV_MX"], ["LAI", "LAI12", "LAI_MN", "LAI_MX"]]
        {
            let map = match (maps.get(name).or(maps.get(monthly)), maps.get("NDVI_MRAT")) {
                (Some(given), _) => given.clone(),
                (None, Some(greenness)) => &maps[most] * greenness,
                (None, None) => &maps[least] + (&maps[most] - &maps[least]) * &growth,
            };
            maps.set(name, map);
        }
        let mut depths = maps["ROOTDP"].clone();
        depths.zip_mut_with(&growth, |depth, growth| {
            *depth = match roots {
                Roots::Annual => depth.min(SHALLOWEST_ROOTS + 0.58 * growth * growth),
                Roots::NotShallow => depth.max(SHALLOWEST_ROOTS),
                Roots::PerennialAndShort => depth.min(2.0) * 2.0 / 3.0 * (0.81 + 0.19 * growth),
                Roots::Perennial => *depth * (0.81 + 0.19 * growth),
                Roots::AsGiven => *depth,
            }
        });
        maps.set("ROOTDP", depths);
        let land = maps["FR_LAND"].clone();
        for name in ["PLCOV", "LAI", "ROOTDP", "FOR_E", "FOR_D"] {
            for map in maps.0.get_mut(name).into_iter().flatten() {
                map.zip_mut_with(&land, |value, &land| *value = if land < 0.5 { 0.0 } else { value.max(0.0) });
            }
        }
        for (n, name) in ["VIO3", "HMO3"].into_iter().enumerate() {
            maps.0.entry(name).or_insert_with(|| vec![by_latitude(&|lat| rules::ozone(date, lat)[n])]);
        }
        if self.settings.wanted.contains(&AEROSOLS[0]) {
            for (name, field) in AEROSOLS.into_iter().zip(fixed_climate(grid)) {
                maps.fill_gaps(name, |(j, i)| wide(field[[j, 0, i]]));
            }
        }
        if self.settings.wanted.contains(&"ALB_DIF") {
            let (soil, cover) = (maps["SOILTYP"].mapv(|kind| kind as Real), maps["PLCOV"].clone());
            let bare = |at| wide(soil_albedo(soil[at], 0.5 * WaterLimits::of(soil[at]).field_capacity));
            maps.fill_gaps("ALB_DIF", |at| bare(at) + cover[at] * (wide(PLANT_ALBEDO) - bare(at)));
        }
        maps
    }
}

/// Makes the maps agree with `FR_LAND` on what is land, and with each other on what is lake.
fn agree_on_water(maps: &mut Maps, usual_soil: &Array2<f64>) {
    let land = maps["FR_LAND"].mapv(|share| share.clamp(0.0, 1.0));
    let lake = maps["FR_LAKE"].clone();
    // Water that is more lake than sea is lake, though the model asks for more than half of the cell.
    let is_lake = |at| land[at] < 0.5 && lake[at] > 0.5 * (1.0 - land[at]);
    let mut change = |name, new: &dyn Fn((usize, usize), f64) -> f64| {
        maps.0
            .get_mut(name)
            .into_iter()
            .flatten()
            .for_each(|map| map.indexed_iter_mut().for_each(|(at, value)| *value = new(at, *value)));
    };
    change("SOILTYP", &|at, kind| match (land[at] < 0.5, (1.0..=8.0).contains(&kind.round())) {
        (true, _) => WATER,
        (false, true) => kind.round(),
        (false, false) => usual_soil[at],
    });
    change("Z0", &|at, length| {
        if land[at] < 0.5 { length.clamp(1e-5, WATER_ROUGHNESS) } else { length.max(WATER_ROUGHNESS) }
    });
    change("FR_LAKE", &|at, share| if is_lake(at) { share.max(1.0 - land[at]).max(0.51) } else { share.min(0.49) });
    change("DEPTH_LK", &|at, depth| match is_lake(at) {
        true if depth > 0.0 => depth,
        true => LAKE_DEPTHS[0],
        false => -1.0,
    });
    maps.set("FR_LAND", land);
}

/// Twelve maps are those of the middles of the months.
fn in_season(maps: &[Array2<f64>], date: Date) -> Array2<f64> {
    let [_, month, day, ..] = date.parts();
    let position = f64::from(month + 11) + (f64::from(day) - 15.5) / 30.5;
    let (before, weight) = (position as usize, position.fract());
    if maps.len() == 12 {
        &maps[before % 12] * (1.0 - weight) + &maps[(before + 1) % 12] * weight
    } else {
        maps[0].clone()
    }
}
