//! The hydraulic and thermal parameters of COSMO's soil types; from TERRA in ICON 2024.10 (`sfc_terra_data`).

use crate::field::{Lanes, Mask, Real, lanes};

/// A value for each of ice, rock, sand, sandy loam, loam, clay loam, clay and peat.
///
/// Ice and rock hold no water. Their hydraulic values only keep the arithmetic finite.
type Table = [Real; 8];

/// Water contents (m3/m3).
const POROSITY: Table = [0.400, 0.400, 0.364, 0.445, 0.455, 0.475, 0.507, 0.863];
const FIELD_CAPACITY: Table = [0.300, 0.300, 0.196, 0.260, 0.340, 0.370, 0.463, 0.763];
const WILTING_POINT: Table = [0.100, 0.100, 0.042, 0.100, 0.110, 0.185, 0.257, 0.265];
const AIR_DRYNESS: Table = [0.030, 0.030, 0.012, 0.030, 0.035, 0.060, 0.065, 0.098];
/// Rijtema (1969): the hydraulic diffusivity (m2/s) and conductivity (m/s) of saturated soil. Each falls as
/// `exp(-DECAY (porosity - w) / (porosity - air_dryness))` with the water content w.
const DIFFUSIVITY: Table = [0.0, 0.0, 18_400e-9, 3460e-9, 3570e-9, 1180e-9, 442e-9, 106e-9];
const DIFFUSIVITY_DECAY: Table = [0.0, 0.0, 8.45, 9.47, 7.44, 7.76, 6.74, 5.97];
const CONDUCTIVITY: Table = [0.0, 0.0, 47_900e-9, 9430e-9, 5310e-9, 764e-9, 85e-9, 58e-9];
const CONDUCTIVITY_DECAY: Table = [0.0, 0.0, 19.27, 20.86, 19.66, 18.52, 16.32, 16.48];
/// Of dry soil (J/m3/K).
const HEAT_CAPACITY: Table = [1.92e6, 2.10e6, 1.28e6, 1.35e6, 1.42e6, 1.50e6, 1.63e6, 0.58e6];
/// The heat conductivity of dry soil, and that of wet soil (W/m/K).
const DRY_HEAT_CONDUCTIVITY: Table = [2.26, 2.41, 0.30, 0.28, 0.25, 0.21, 0.18, 0.06];
const WET_HEAT_CONDUCTIVITY: Table = [2.26, 2.41, 2.40, 2.40, 1.58, 1.55, 1.50, 0.50];
/// Dickinson (1984): the exponent of the retention curve, and the saturated conductivity (m/s).
const BATS_EXPONENT: Table = [4.0, 4.0, 3.5, 4.8, 6.1, 8.6, 10.0, 9.0];
const BATS_CONDUCTIVITY: Table = [1e-5, 1e-5, 2e-4, 2e-5, 6e-6, 2e-6, 1e-6, 1.5e-6];
/// Shares of the mineral mass.
const SAND: Table = [0.0, 0.0, 0.90, 0.65, 0.40, 0.35, 0.15, 0.90];
const CLAY: Table = [0.0, 0.0, 0.05, 0.10, 0.20, 0.35, 0.70, 0.05];

const ICE: usize = 0;
const ROCK: usize = 1;
const PEAT: usize = 7;

/// The soil of each lane. The fields are those of the tables above.
pub struct SoilTexture {
    pub is_glacier: Mask,
    pub is_porous: Mask,
    pub porosity: Lanes,
    pub field_capacity: Lanes,
    pub wilting_point: Lanes,
    pub air_dryness: Lanes,
    pub diffusivity: Lanes,
    pub diffusivity_decay: Lanes,
    pub conductivity: Lanes,
    pub conductivity_decay: Lanes,
    pub heat_capacity: Lanes,
    pub dry_heat_conductivity: Lanes,
    pub wet_heat_conductivity: Lanes,
    pub bats_exponent: Lanes,
    pub bats_conductivity: Lanes,
    pub sand: Lanes,
    pub clay: Lanes,
}

impl SoilTexture {
    /// For COSMO's `soil_type`, 1 to 8. Water counts as peat, to no effect.
    #[inline(always)]
    pub fn of(soil_type: Lanes) -> Self {
        let index = soil_type.max(1.0).min(8.0) - 1.0;
        Self {
            is_glacier: index.equals(ICE as Real),
            is_porous: index.exceeds(ROCK as Real),
            porosity: pick(&POROSITY, index),
            field_capacity: pick(&FIELD_CAPACITY, index),
            wilting_point: pick(&WILTING_POINT, index),
            air_dryness: pick(&AIR_DRYNESS, index),
            diffusivity: pick(&DIFFUSIVITY, index),
            diffusivity_decay: pick(&DIFFUSIVITY_DECAY, index),
            conductivity: pick(&CONDUCTIVITY, index),
            conductivity_decay: pick(&CONDUCTIVITY_DECAY, index),
            heat_capacity: pick(&HEAT_CAPACITY, index),
            dry_heat_conductivity: pick(&DRY_HEAT_CONDUCTIVITY, index),
            wet_heat_conductivity: pick(&WET_HEAT_CONDUCTIVITY, index),
            bats_exponent: pick(&BATS_EXPONENT, index),
            bats_conductivity: pick(&BATS_CONDUCTIVITY, index),
            sand: pick(&SAND, index),
            clay: pick(&CLAY, index),
        }
    }
}

/// Eight selects are quicker than a look-up for each lane.
#[inline(always)]
fn pick(table: &Table, index: Lanes) -> Lanes {
    let mut values = Lanes::ZERO;
    for (kind, &value) in table.iter().enumerate() {
        values = lanes(|n| if index[n] == kind as Real { value } else { values[n] });
    }
    values
}

/// The water contents (m3/m3) that matter for one soil type; all zero for those that hold no water.
#[derive(Clone, Copy, Debug, Default)]
pub struct WaterLimits {
    pub air_dryness: Real,
    pub wilting_point: Real,
    pub field_capacity: Real,
    pub porosity: Real,
}

impl WaterLimits {
    pub fn of(soil_type: Real) -> Self {
        match (soil_type as usize).checked_sub(1).filter(|index| (ROCK + 1..=PEAT).contains(index)) {
            None => Self::default(),
            Some(n) => Self {
                air_dryness: AIR_DRYNESS[n],
                wilting_point: WILTING_POINT[n],
                field_capacity: FIELD_CAPACITY[n],
                porosity: POROSITY[n],
            },
        }
    }
}
