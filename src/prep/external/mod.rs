//! The external parameters (EXTPAR's job): orography, land and lake fraction, soil type, roughness length, plant cover,
//! leaf area index, root depth, sub-grid scale orography (SSO), albedo, aerosols and ozone. They come from an EXTPAR
//! file as far as it has them, and otherwise from the built-in maps and look-up tables.

mod aggregation;
pub mod atlas;
mod file;
mod orography;
pub mod rules;

use ndarray::Array2;

use aggregation::{SubgridSample, SubgridSamples};
use atlas::{Atlas, LandCover};
use file::{ExternalFile, TerrainFile};
use orography::RadiationTopography;
use rules::{LandUse, land_use};

use super::SurfaceFields;
use crate::calendar::Date;
use crate::config::prep::{ExternalSettings, OrographySettings, PrepConfig, RootDepthCycle, VegetationCycle};
use crate::field::{Real, wide};
use crate::grid::Grid;
use crate::physics::radiation::{EMISSIVITY, PLANT_ALBEDO, fixed_climate, soil_albedo};
use crate::physics::soil::WaterLimits;
use crate::state::SsoParameters;

/// The soil type of sea water.
pub const WATER_SOIL_TYPE: f64 = 9.0;
/// The roughness length (m) of water.
const WATER_ROUGHNESS: f64 = 2e-4;
/// The depths (m) that are assumed for lakes.
const LAKE_DEPTH: f64 = 10.0;
const GREAT_LAKE_DEPTH: f64 = 50.0;
/// In m.
const MIN_ROOT_DEPTH: f64 = 0.12;
/// In s/m.
const STOMATAL_RESISTANCE: f64 = 150.0;
const AEROSOLS: [&str; 5] = ["AER_SO4", "AER_DUST", "AER_ORG", "AER_BC", "AER_SS"];

pub struct ExternalParameters {
    settings: ExternalSettings,
    /// A field has a map for each of its months or sectors. Some fields serve only to derive others.
    maps: SurfaceFields,
}

/// Takes each external parameter from the EXTPAR file, or else from the built-in maps and look-up tables: its `rule`.
struct ParameterCollector<'a> {
    file: Option<&'a ExternalFile>,
    maps: SurfaceFields,
    lacking: Vec<&'static str>,
}

impl ParameterCollector<'_> {
    fn take_if_there(&mut self, name: &'static str) -> Result<bool, String> {
        let given = self.file.map(|file| file.read(name)).transpose()?.filter(|maps| !maps.is_empty());
        Ok(given.map(|maps| self.maps.by_name.insert(name, maps)).is_some())
    }

    /// The rule also fills the gaps that a file has.
    fn take(&mut self, name: &'static str, rule: impl FnOnce() -> Array2<f64>) -> Result<(), String> {
        if !self.take_if_there(name)? {
            self.lacking.push(name);
            self.maps.set(name, rule());
        } else if self.maps.by_name[name].iter().flatten().any(|value| value.is_nan()) {
            let filler = rule();
            for map in self.maps.by_name.entry(name).or_default() {
                map.zip_mut_with(&filler, |value, &filler| *value = if value.is_nan() { filler } else { *value });
            }
        }
        Ok(())
    }
}

fn sample_subgrid(config: &PrepConfig, atlas: &Atlas) -> Result<SubgridSamples, String> {
    let terrain = config.orography.terrain_file.as_deref().map(TerrainFile::open).transpose()?;
    SubgridSamples::new(&config.grid, atlas, terrain.as_ref())
}

/// About the greatest height (m) of the domain's ground.
pub fn highest_orography(config: &PrepConfig, atlas: &Atlas) -> Result<f64, String> {
    Ok(sample_subgrid(config, atlas)?
        .mean(|sample| Some(sample.height.into()))
        .fold(0.0, |most, &height| height.max(most)))
}

impl ExternalParameters {
    /// `source_orography` is the driving model's orography (m) at the domain's points.
    pub fn new(config: &PrepConfig, atlas: &Atlas, source_orography: &Array2<f64>) -> Result<Self, String> {
        let (settings, subgrid) = (&config.external, sample_subgrid(config, atlas)?);
        let file = settings.file.as_deref().map(|path| ExternalFile::open(path, &config.grid)).transpose()?;
        let mut collector =
            ParameterCollector { file: file.as_ref(), maps: SurfaceFields::default(), lacking: Vec::new() };
        let wants = |name| settings.requested_fields.contains(&name);
        let fraction = |is: fn(LandCover) -> bool| subgrid.mean(|sample| Some(f64::from(is(sample.cover))));
        let land_of = |sample: &SubgridSample| land_use(sample.climate.into());
        let on_land = |value: fn(LandUse) -> f64| subgrid.mean(|sample| Some(value(land_of(sample))));

        collector.take("FR_LAND", || fraction(|cover| cover == LandCover::Land))?;
        collector.take("FR_LAKE", || fraction(|cover| matches!(cover, LandCover::Lake | LandCover::GreatLake)))?;
        let depth = |sample: &SubgridSample| match sample.cover {
            LandCover::Lake => Some(LAKE_DEPTH),
            LandCover::GreatLake => Some(GREAT_LAKE_DEPTH),
            LandCover::Sea | LandCover::Land => None,
        };
        collector.take("DEPTH_LK", || subgrid.mean(depth))?;
        let built_in = || subgrid.mean(|sample| Some(sample.height.into()));
        match config.orography.terrain_file {
            Some(_) => collector.maps.set("HSURF", built_in()),
            None => collector.take("HSURF", built_in)?,
        }
        let (land, lake) = (collector.maps["FR_LAND"].clone(), collector.maps["FR_LAKE"].clone());
        let is_sea = Array2::from_shape_fn(land.dim(), |at| {
            land[at] + lake[at] < 0.5 && collector.maps["HSURF"][at].abs() < 1.0
        });
        let ground = orography::smoothed(
            collector.maps["HSURF"].clone(),
            &is_sea,
            source_orography,
            &config.grid,
            &config.orography,
        );

        let default_soil = subgrid.middle(|sample| land_of(sample).soil_type);
        collector.take("SOILTYP", || default_soil.clone())?;
        collector.take("Z0", || on_land(|land| land.roughness))?;
        collector.take("ROOTDP", || on_land(|land| land.root_depth))?;
        let mut has_plants = true;
        for name in if settings.plants == VegetationCycle::Monthly { ["PLCOV12", "LAI12"] } else { ["PLCOV", "LAI"] } {
            has_plants &= collector.take_if_there(name)?;
        }
        if !has_plants {
            collector.maps.by_name.retain(|name, _| !name.starts_with("PLCOV") && !name.starts_with("LAI"));
            collector.take("PLCOV_MN", || on_land(|land| land.plant_cover.winter))?;
            collector.take("PLCOV_MX", || on_land(|land| land.plant_cover.summer))?;
            collector.take("LAI_MN", || on_land(|land| land.leaf_area.winter))?;
            collector.take("LAI_MX", || on_land(|land| land.leaf_area.summer))?;
            if settings.plants != VegetationCycle::Seasonal
                && !(settings.plants == VegetationCycle::Ndvi && collector.take_if_there("NDVI_MRAT")?)
            {
                log::warn!(
                    "the external parameters have no monthly maps for itype_ndvi, so the plants follow the season"
                );
            }
        }
        if wants("FOR_E") {
            collector.take("FOR_E", || on_land(|land| land.evergreen_forest))?;
            collector.take("FOR_D", || on_land(|land| land.deciduous_forest))?;
        }
        if wants("SSO_STDH") || wants("S_ORO") {
            // The sub-grid scale orography is measured from the built-in orography without the blending at the
            // boundary: the difference from the driving model's or from a file's is not sub-grid scale.
            let unblended = OrographySettings { blend: None, ..config.orography.clone() };
            let resolved = orography::smoothed(built_in(), &is_sea, source_orography, &config.grid, &unblended);
            for (name, map) in
                SsoParameters::names().into_iter().chain(["S_ORO"]).zip(subgrid.subgrid_orography(&resolved))
            {
                if wants(name) {
                    collector.take(name, || map)?;
                }
            }
        }
        if let Some(sectors) = settings.horizon_sectors {
            let RadiationTopography { sky_view, slope_angle, slope_aspect, horizon } =
                orography::radiation_topography(&ground, &config.grid, sectors);
            [("SKYVIEW", sky_view), ("SLO_ANG", slope_angle), ("SLO_ASP", slope_aspect)]
                .into_iter()
                .try_for_each(|(name, map)| collector.take(name, || map))?;
            if !collector.take_if_there("HORIZON")? || collector.maps.by_name["HORIZON"].len() != sectors {
                collector.lacking.push("HORIZON");
                collector.maps.by_name.insert("HORIZON", horizon);
            }
        }
        let soil = collector.maps["SOILTYP"].mapv(|kind| kind.round() as Real);
        let albedo =
            |water: fn(WaterLimits) -> Real| soil.mapv(|kind| wide(soil_albedo(kind, water(WaterLimits::of(kind)))));
        let rules: [(_, &dyn Fn() -> _); 4] = [
            ("ALB_DRY", &|| albedo(|_| 0.0)),
            ("ALB_SAT", &|| albedo(|limits| limits.porosity)),
            ("EMIS_RAD", &|| land.mapv(|_| wide(EMISSIVITY))),
            ("RSMIN", &|| land.mapv(|_| STOMATAL_RESISTANCE)),
        ];
        rules.into_iter().filter(|(name, _)| wants(name)).try_for_each(|(name, rule)| collector.take(name, rule))?;
        let seasonal = AEROSOLS.into_iter().chain(["ALB_DIF"]).filter(|name| wants(name));
        for name in seasonal.chain(config.surface.deep_soil_from_climatology.then_some("T_CL")) {
            if !collector.take_if_there(name)? {
                collector.lacking.push(name);
            }
        }
        collector.take_if_there("VIO3")?;
        collector.take_if_there("HMO3")?;

        let ParameterCollector { mut maps, mut lacking, .. } = collector;
        lacking.retain(|name| wants("FR_LAKE") || !matches!(*name, "FR_LAKE" | "DEPTH_LK"));
        match (&file, lacking.is_empty()) {
            (Some(_), false) => {
                log::warn!("the external parameters lack {}; taking the built-in maps and rules", lacking.join(", "))
            }
            (None, _) => log::info!("the external parameters come from the built-in maps and rules"),
            _ => {}
        }
        maps.set("HSURF", ground);
        maps.set("WETNESS", on_land(|land| land.soil_moisture_index));
        make_consistent(&mut maps, &default_soil);
        Ok(Self { settings: settings.clone(), maps })
    }

    pub fn orography(&self) -> &Array2<f64> {
        &self.maps["HSURF"]
    }

    /// All fields for a `date`, with the auxiliary fields `WETNESS` and perhaps `T_CL`.
    pub fn at(&self, date: Date, grid: &Grid) -> SurfaceFields {
        let (shape, latitude) = (self.orography().dim(), |(j, i)| grid.latitude[[j, 0, i]]);
        let by_latitude = |rule: &dyn Fn(f64) -> f64| Array2::from_shape_fn(shape, |at| rule(latitude(at)));
        let of_date = |(&name, maps): (&&'static str, &Vec<_>)| {
            (name, if name == "HORIZON" { maps.clone() } else { vec![interpolate_months(maps, date)] })
        };
        let (mut maps, vegetation_factor) = (
            SurfaceFields { by_name: self.maps.by_name.iter().map(of_date).collect() },
            by_latitude(&|lat| rules::vegetation_factor(date, lat)),
        );
        // A file that has the plant cover of one day has that day's root depth too.
        let roots = if maps.get("PLCOV").is_some() { RootDepthCycle::AsGiven } else { self.settings.roots };
        for [name, monthly, least, most] in
            [["PLCOV", "PLCOV12", "PLCOV_MN", "PLCOV_MX"], ["LAI", "LAI12", "LAI_MN", "LAI_MX"]]
        {
            let map = match (maps.get(name).or(maps.get(monthly)), maps.get("NDVI_MRAT")) {
                (Some(given), _) => given.clone(),
                (None, Some(ndvi_ratio)) => &maps[most] * ndvi_ratio,
                (None, None) => &maps[least] + (&maps[most] - &maps[least]) * &vegetation_factor,
            };
            maps.set(name, map);
        }
        let mut depths = maps["ROOTDP"].clone();
        depths.zip_mut_with(&vegetation_factor, |depth, vegetation_factor| {
            *depth = match roots {
                RootDepthCycle::Annual => depth.min(MIN_ROOT_DEPTH + 0.58 * vegetation_factor * vegetation_factor),
                RootDepthCycle::NotShallow => depth.max(MIN_ROOT_DEPTH),
                RootDepthCycle::PerennialAndShort => depth.min(2.0) * 2.0 / 3.0 * (0.81 + 0.19 * vegetation_factor),
                RootDepthCycle::Perennial => *depth * (0.81 + 0.19 * vegetation_factor),
                RootDepthCycle::AsGiven => *depth,
            }
        });
        maps.set("ROOTDP", depths);
        let land = maps["FR_LAND"].clone();
        for name in ["PLCOV", "LAI", "ROOTDP", "FOR_E", "FOR_D"] {
            for map in maps.by_name.get_mut(name).into_iter().flatten() {
                map.zip_mut_with(&land, |value, &land| *value = if land < 0.5 { 0.0 } else { value.max(0.0) });
            }
        }
        maps.by_name.entry("VIO3").or_insert_with(|| vec![by_latitude(&|lat| rules::ozone(date, lat).column)]);
        maps.by_name.entry("HMO3").or_insert_with(|| vec![by_latitude(&|lat| rules::ozone(date, lat).peak_pressure)]);
        if self.settings.requested_fields.contains(&AEROSOLS[0]) {
            for (name, field) in AEROSOLS.into_iter().zip(fixed_climate(grid)) {
                maps.fill_gaps(name, |(j, i)| wide(field[[j, 0, i]]));
            }
        }
        if self.settings.requested_fields.contains(&"ALB_DIF") {
            let (soil, cover) = (maps["SOILTYP"].mapv(|kind| kind as Real), maps["PLCOV"].clone());
            let bare = |at| wide(soil_albedo(soil[at], 0.5 * WaterLimits::of(soil[at]).field_capacity));
            maps.fill_gaps("ALB_DIF", |at| bare(at) + cover[at] * (wide(PLANT_ALBEDO) - bare(at)));
        }
        maps
    }
}

/// The consistency check: makes the fields agree with `FR_LAND` on what is land, and with each other on what is lake.
fn make_consistent(maps: &mut SurfaceFields, default_soil: &Array2<f64>) {
    let land = maps["FR_LAND"].mapv(|fraction| fraction.clamp(0.0, 1.0));
    let lake = maps["FR_LAKE"].clone();
    // A water point with more lake than sea is a lake. The model takes it for one only if FR_LAKE > 0.5.
    let is_lake = |at| land[at] < 0.5 && lake[at] > 0.5 * (1.0 - land[at]);
    let mut change = |name, new: &dyn Fn((usize, usize), f64) -> f64| {
        maps.by_name
            .get_mut(name)
            .into_iter()
            .flatten()
            .for_each(|map| map.indexed_iter_mut().for_each(|(at, value)| *value = new(at, *value)));
    };
    change("SOILTYP", &|at, kind| match (land[at] < 0.5, (1.0..=8.0).contains(&kind.round())) {
        (true, _) => WATER_SOIL_TYPE,
        (false, true) => kind.round(),
        (false, false) => default_soil[at],
    });
    change("Z0", &|at, length| {
        if land[at] < 0.5 { length.clamp(1e-5, WATER_ROUGHNESS) } else { length.max(WATER_ROUGHNESS) }
    });
    change("FR_LAKE", &|at, fraction| {
        if is_lake(at) { fraction.max(1.0 - land[at]).max(0.51) } else { fraction.min(0.49) }
    });
    change("DEPTH_LK", &|at, depth| match is_lake(at) {
        true if depth > 0.0 => depth,
        true => LAKE_DEPTH,
        false => -1.0,
    });
    maps.set("FR_LAND", land);
}

/// Interpolates twelve monthly maps, which hold for the middles of the months, to a date. Of any other number of maps,
/// it gives the first.
fn interpolate_months(maps: &[Array2<f64>], date: Date) -> Array2<f64> {
    let [_, month, day, ..] = date.parts();
    let position = f64::from(month + 11) + (f64::from(day) - 15.5) / 30.5;
    let (before, weight) = (position as usize, position.fract());
    if maps.len() == 12 {
        &maps[before % 12] * (1.0 - weight) + &maps[(before + 1) % 12] * weight
    } else {
        maps[0].clone()
    }
}
