//! The pairs of fields that are the horizontal components of a vector, and whether they are grid-relative or point east
//! and north.

use super::Description;

/// Along x, and along y.
const PAIRS: [[&str; 2]; 9] = [
    ["U", "V"],
    ["U_10M", "V_10M"],
    ["UMFL_S", "VMFL_S"],
    ["AUMFL_S", "AVMFL_S"],
    ["DU_CON", "DV_CON"],
    ["DU_SSO", "DV_SSO"],
    ["USTR_SSO", "VSTR_SSO"],
    ["AUSTR_SSO", "AVSTR_SSO"],
    ["VORTIC_U", "VORTIC_V"],
];
const DIRECTIONS: [&str; 2] = ["eastward", "northward"];

/// The names of the pair that a record belongs to, and its axis.
pub fn component(description: &Description) -> Option<([&'static str; 2], usize)> {
    let name = description.field()?.name;
    PAIRS.iter().find_map(|pair| Some((*pair, pair.iter().position(|&other| other == name)?)))
}

/// The word for a component that points east or north, and not along a rotated axis.
pub fn direction(description: &Description) -> Option<&'static str> {
    let is_geographic = description.is_earth_relative || description.area.is_some_and(|area| area.pole.is_none());
    component(description).filter(|_| is_geographic).map(|(_, axis)| DIRECTIONS[axis])
}

/// The catalogue's meaning of a record, with the direction that it has; empty for a field that is not there.
pub fn meaning(description: &Description) -> String {
    let meaning = description.field().map_or("", |field| field.meaning);
    match direction(description) {
        Some(way) => format!("{}, {way}", meaning.split(" along ").next().unwrap_or(meaning)),
        None => meaning.into(),
    }
}

/// CF's name for a turned component, from that for one along the grid.
pub fn earth_relative_standard_name(name: &str) -> String {
    name.trim_start_matches("grid_").replace("_x_stress", "_eastward_stress").replace("_y_stress", "_northward_stress")
}
