//! The flags of `foehn column --soil`.

use clap::{Args, ValueEnum};

use super::arguments::positive;
use crate::field::Real;
use crate::input::met_forcing::ForcingSeries;
use crate::model::offline::soil::{LandCover, OfflineSoil};
use crate::physics::soil::{TileSettings, WaterLimits};
use crate::thermo::{T_MELT, WATER_DENSITY};

/// In the order of COSMO's numbers.
#[derive(Clone, Copy, ValueEnum)]
pub enum SoilType {
    Ice = 1,
    Rock,
    Sand,
    SandyLoam,
    Loam,
    ClayLoam,
    Clay,
    Peat,
}

#[derive(Args)]
#[group(requires = "soil")]
#[command(next_help_heading = "A soil")]
pub struct SoilFlags {
    /// The share of the ground under plants [default: 0.8]
    #[arg(long, value_name = "SHARE", value_parser = within::<0, 1>)]
    plant_cover: Option<Real>,
    /// Their leaf area index [default: 3]
    #[arg(long, value_name = "INDEX", value_parser = within::<0, 30>)]
    leaf_area: Option<Real>,
    /// The depth of their roots [default: 0.7]
    #[arg(long, value_name = "METRES", value_parser = within::<0, 100>)]
    root_depth: Option<Real>,
    /// The share under forest, which hides snow [default: 0]
    #[arg(long, value_name = "SHARE", value_parser = within::<0, 1>)]
    forest: Option<Real>,
    /// The roughness length [default: 0.1]
    #[arg(long, value_name = "METRES", value_parser = positive)]
    roughness: Option<f64>,
    /// The albedo without snow [default: that of the soil and the plants]
    #[arg(long, value_name = "SHARE", value_parser = within::<0, 1>)]
    albedo: Option<Real>,
    /// The slope that ground water runs down, for itype_hydmod = 1 [default: 0.02]
    #[arg(long, value_name = "RATIO", value_parser = within::<0, 10>)]
    slope: Option<Real>,
    /// Its temperature at the start, which the deepest layer keeps [default: the mean of the air's]
    #[arg(long, value_name = "CELSIUS", allow_negative_numbers = true, value_parser = within::<-80, 60>)]
    soil_temperature: Option<Real>,
    /// Its water at the start [default: its field capacity]
    #[arg(long, value_name = "M3_PER_M3", value_parser = within::<0, 1>)]
    soil_water: Option<Real>,
    /// The water of the snow at the start [default: 0]
    #[arg(long, value_name = "KG_PER_M2", value_parser = within::<0, 100_000>)]
    snow: Option<Real>,
}

fn within<const LOW: i32, const HIGH: i32>(text: &str) -> Result<Real, String> {
    let number = text.parse().ok().filter(|number| (LOW as Real..=HIGH as Real).contains(number));
    number.ok_or_else(|| format!("it must be a number from {LOW} to {HIGH}"))
}

impl SoilFlags {
    pub fn site(&self, kind: SoilType, series: &ForcingSeries, sets: &[String]) -> Result<OfflineSoil, String> {
        let soil_type = Real::from(kind as u8);
        let WaterLimits { air_dryness, field_capacity, porosity, .. } = WaterLimits::of(soil_type);
        let water = self.soil_water.unwrap_or(field_capacity);
        if !(air_dryness..=porosity).contains(&water) {
            return Err(format!("--soil-water {water}: this soil holds from {air_dryness} to {porosity} m3/m3"));
        }
        let mean_air = series.records.iter().map(|weather| weather.t).sum::<f64>() / series.records.len() as f64;
        let site = TileSettings {
            soil_type,
            plant_cover: self.plant_cover.unwrap_or(0.8),
            leaf_area: self.leaf_area.unwrap_or(3.0),
            root_depth: self.root_depth.unwrap_or(0.7),
            slope: self.slope.unwrap_or(0.02),
            temperature: self.soil_temperature.map_or(mean_air as Real, |celsius| celsius + T_MELT),
            water,
            snow: self.snow.unwrap_or(0.0) / WATER_DENSITY,
        };
        let cover = LandCover {
            roughness: self.roughness.unwrap_or(0.1),
            albedo: self.albedo,
            forest: self.forest.unwrap_or(0.0),
        };
        OfflineSoil::new(site, cover, sets)
    }
}
