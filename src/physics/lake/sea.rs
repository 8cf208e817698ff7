//! Ice on the sea; Mironov et al. (2012). It grows and melts where it is, and forms only where boundary files say so.
//!
//! The constants are those of ICON 2024.10 (`sfc_seaice`, `mo_physical_constants`).

use super::column::WaterForcing;
use super::ice::{Ice, IceProperties};
use crate::thermo::exact::ZERO_CELSIUS;

/// The freezing point of sea water (K).
pub const SEA_FREEZES: f64 = 271.45;
pub const SEA_ICE: IceProperties =
    IceProperties { density: 917.0, fusion: 3.337e5, capacity: 2106.0, conductivity: 2.1656, t_base: SEA_FREEZES };
/// Thinner ice (m) counts as open water.
pub const THINNEST_SEA_ICE: f64 = 0.05;
/// The thickness (m) of ice that is known only by its temperature.
const GUESSED_THICKNESS: f64 = 0.5;

/// The sea ice that a surface temperature `t` (K) implies.
pub fn guess_sea_ice(t: f64) -> Ice {
    // Files hold open water at its freezing point only to their precision.
    if t < SEA_FREEZES - 0.05 { Ice { thickness: GUESSED_THICKNESS, t } } else { Ice::NONE }
}

/// Updates the `ice` for the driving model's surface temperature `t`. Returns it with the surface temperature (K).
pub fn follow_sea(ice: Ice, t: f64) -> (Ice, f64) {
    // Melting ice stands at 0 C, so only a warmer surface proves open water.
    let ice = if ice.thickness > 0.0 && t < ZERO_CELSIUS + 0.5 { ice } else { guess_sea_ice(t) };
    (ice, if ice.thickness > 0.0 { ice.t } else { t.max(SEA_FREEZES) })
}

/// The ice after `dt` seconds. It takes up the sunlight at its top, and gets no heat from the water.
pub fn advance(mut ice: Ice, forcing: WaterForcing, dt: f64) -> Ice {
    ice.step(SEA_ICE, forcing.heat + forcing.solar, forcing.damping, 0.0, dt);
    if ice.thickness < THINNEST_SEA_ICE { Ice::NONE } else { ice }
}
