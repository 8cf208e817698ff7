//! The soil layers of a file, reconstructed from the depths of its records.

use super::catalogue::Levels;
use super::{Description, Format, Level};
use crate::grid::GroundLayers;

/// The centres (m) of the soil of COSMO's climate version.
const CLIMATE_SOIL: [f64; 10] = [0.005, 0.025, 0.07, 0.16, 0.34, 0.7, 1.42, 2.86, 5.74, 11.5];

/// Gives records of soil layers their bounds, and restores the half centimetres of depth that GRIB1 rounds away.
pub fn complete_soil(descriptions: &mut [Description], format: Format) {
    let is_centre = |description: &Description| {
        description.field().is_some() && matches!(description.level, Level::Depth(depth) if depth > 0.0)
    };
    let mut found: Vec<_> = descriptions.iter().filter(|found| is_centre(found)).map(|found| found.level).collect();
    found.sort_by(|a, b| a.coordinate().total_cmp(&b.coordinate()));
    found.dedup_by(|a, b| a.is(*b));
    let ground = GroundLayers { soil_centres: centres(&found, format), snow_layers: 1 };
    for description in descriptions.iter_mut().filter(|description| is_centre(description)) {
        if let (Some(field), Some(k)) = (description.field(), position(&ground.soil_centres, description.level)) {
            description.level = Level::of(field.levels, k + usize::from(field.levels == Levels::Soil), &ground);
        }
    }
}

fn position(centres: &[f64], level: Level) -> Option<usize> {
    centres.iter().position(|&centre| level.is(Level::Depth(centre)))
}

/// The layer centres (m): those of a standard soil that has all the levels `found`, or else the levels' own. In GRIB1,
/// if the top layers match a standard soil, they take its exact depths.
fn centres(found: &[Level], format: Format) -> Vec<f64> {
    let standard = [GroundLayers::default().soil_centres, CLIMATE_SOIL.to_vec()];
    if let Some(centres) = standard.iter().find(|centres| found.iter().all(|&level| position(centres, level).is_some()))
    {
        return centres.clone();
    }
    let mut own: Vec<_> = found.iter().map(|level| level.coordinate()).collect();
    for centres in standard.iter().filter(|_| format == Format::Grib1) {
        let shared = (0..found.len()).take_while(|&k| position(centres, found[k]) == Some(k)).count();
        if shared >= 2 {
            own[..shared].copy_from_slice(&centres[..shared]);
        }
    }
    own
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_soil_that_differs_only_at_depth_gets_back_its_half_centimetres() {
        for soil in
            [&[0.005, 0.02, 0.06, 0.18, 0.54, 1.62, 4.86, 12.0], &[0.005, 0.025, 0.07, 0.16, 0.34, 0.7, 1.47, 2.86]]
        {
            let rounded = soil.map(|depth| Level::Depth(Level::Depth(depth).centimetres().unwrap() / 100.0));
            assert_eq!(centres(&rounded, Format::Grib1), soil);
            assert_eq!(centres(&rounded, Format::NetCdf)[0], 0.01);
        }
    }
}
