//! The vertical coordinate parameters of a GRIB1 grid description section, which give the model levels and the
//! reference atmosphere; guide section 5.2.1.
//!
//! The old layout is `p0sl, t0sl, dt0lp, vcflat` and the half levels. The new one puts `ivctype, ke` in front, with 100
//! added to `ivctype` for `irefatm = 2`, and appends `svc1, svc2, nfltvc, delta_t, h_scal` as far as they are needed.

use crate::grid::{CoordinateKind, ReferenceAtmosphere, ReferenceProfile, Sleve, VerticalCoordinate};

/// The default of `dt0lp` (K), which files carry even if their reference atmosphere does not use it.
const UNUSED_RATE: f64 = 42.0;
/// More passes of the orography filter than this mean a damaged list.
const MOST_FILTER_PASSES: f64 = 10_000.0;

/// The list in the new layout, or in the old one if `new_layout` is not asked for and the old one can hold it.
pub fn encode(vertical: &VerticalCoordinate, reference: &ReferenceAtmosphere, new_layout: bool) -> Vec<f64> {
    let (kind, sleve) = match vertical.kind {
        CoordinateKind::Pressure => (1.0, None),
        CoordinateKind::Height => (2.0, None),
        CoordinateKind::Sleve(sleve) => (3.0, Some(sleve)),
        CoordinateKind::GeneralisedSleve(sleve) => (4.0, Some(sleve)),
    };
    let (hundreds, rate, profile) = match reference.profile {
        ReferenceProfile::LogPressure { rate } => (0.0, rate, vec![]),
        ReferenceProfile::Exponential { contrast, scale_height } => (100.0, UNUSED_RATE, vec![contrast, scale_height]),
        ReferenceProfile::ConstantStability { frequency } => (200.0, UNUSED_RATE, vec![frequency]),
    };
    let has_tail = sleve.is_some() || !profile.is_empty();
    let mut list = Vec::new();
    if new_layout || has_tail {
        list.extend([hundreds + kind, vertical.values.len() as f64 - 1.0]);
    }
    list.extend([reference.sea_level_pressure, reference.sea_level_temperature, rate, vertical.flat]);
    list.extend(&vertical.values);
    if has_tail {
        list.extend(
            sleve.map_or([0.0; 3], |sleve| {
                [sleve.large_scale_decay, sleve.small_scale_decay, sleve.filter_passes as f64]
            }),
        );
        list.extend(profile);
    }
    list
}

/// Reads either layout. The error completes the sentence "the list of vertical coordinates ...".
pub fn decode(list: &[f64]) -> Result<(VerticalCoordinate, ReferenceAtmosphere), String> {
    let short = || format!("ends early, after {} numbers", list.len());
    let (code, half_levels, rest) = match *list {
        _ if !list.iter().all(|number| number.is_finite()) => return Err("has a value that is no number".into()),
        // The old layout starts with a pressure, which is larger than any `ivctype`. Only pressure coordinates grow
        // downwards.
        [pressure, _, _, _, top, next, ..] if pressure > 1000.0 => {
            (if top < next { 1 } else { 2 }, list.len() - 4, list)
        }
        [code, layers, ref rest @ ..] => (code.round() as usize, (layers.round() as usize).saturating_add(1), rest),
        _ => return Err(short()),
    };
    let (&[sea_level_pressure, sea_level_temperature, rate, flat], rest) =
        rest.split_first_chunk().ok_or_else(short)?;
    let (values, tail) = rest.split_at_checked(half_levels).ok_or_else(short)?;
    let extra = |index: usize| match tail.get(index) {
        Some(&value) if value > 0.0 => Ok(value),
        Some(value) => Err(format!("has {value} after the levels, where ivctype = {code} needs a positive number")),
        None => Err(short()),
    };
    let sleve = || match *tail.get(2).ok_or_else(short)? {
        passes @ 0.0..=MOST_FILTER_PASSES => Ok(Sleve {
            large_scale_decay: extra(0)?,
            small_scale_decay: extra(1)?,
            filter_passes: passes.round() as usize,
        }),
        passes => Err(format!("has nfltvc = {passes}")),
    };
    let unknown = || format!("has the unknown type ivctype = {code}");
    let kind = match code % 100 {
        1 => CoordinateKind::Pressure,
        2 => CoordinateKind::Height,
        3 => CoordinateKind::Sleve(sleve()?),
        4 => CoordinateKind::GeneralisedSleve(sleve()?),
        _ => return Err(unknown()),
    };
    let profile = match code / 100 {
        0 => ReferenceProfile::LogPressure { rate },
        1 => ReferenceProfile::Exponential { contrast: extra(3)?, scale_height: extra(4)? },
        2 => ReferenceProfile::ConstantStability { frequency: extra(3)? },
        _ => return Err(unknown()),
    };
    if !(5e4..2e5).contains(&sea_level_pressure) || !(150.0..400.0).contains(&sea_level_temperature) || flat <= 0.0 {
        return Err(format!("has p0sl = {sea_level_pressure}, t0sl = {sea_level_temperature} and vcflat = {flat}"));
    }
    let vertical = VerticalCoordinate { kind, values: values.to_vec(), flat };
    Ok((vertical, ReferenceAtmosphere { sea_level_pressure, sea_level_temperature, profile }))
}

#[cfg(test)]
mod tests {
    use ndarray::Axis;

    use super::*;
    use crate::formats::DataFile;
    use crate::grid::{Geometry, Grid, GridSpec, RotatedPole, Terrain};
    use crate::parallel::Decomposition;
    use crate::testing::reference_data;

    #[test]
    fn every_form_reads_back_and_no_shortened_list_of_the_new_layout_does() {
        let sleve = Sleve { large_scale_decay: 10_000.0, small_scale_decay: 3300.0, filter_passes: 100 };
        for kind in [
            CoordinateKind::Pressure,
            CoordinateKind::Height,
            CoordinateKind::Sleve(sleve),
            CoordinateKind::GeneralisedSleve(sleve),
        ] {
            let (values, flat) = if kind == CoordinateKind::Pressure {
                (vec![0.02, 0.5, 1.0], 0.22)
            } else {
                (vec![2e4, 5e3, 0.0], 1e4)
            };
            let vertical = VerticalCoordinate { kind, values, flat };
            for profile in [
                ReferenceProfile::LogPressure { rate: 40.0 },
                ReferenceProfile::Exponential { contrast: 75.0, scale_height: 1e4 },
                ReferenceProfile::ConstantStability { frequency: 0.01 },
            ] {
                let reference = ReferenceAtmosphere { sea_level_pressure: 1e5, sea_level_temperature: 288.15, profile };
                for new_layout in [false, true] {
                    assert_eq!(decode(&encode(&vertical, &reference, new_layout)), Ok((vertical.clone(), reference)));
                }
                let list = encode(&vertical, &reference, true);
                assert!((0..list.len()).all(|len| decode(&list[..len]).is_err()));
            }
        }
    }

    #[test]
    fn operational_lists_are_written_as_they_were_read() {
        let Some(data) = reference_data() else { return };
        for (name, kind, layers, new_layout) in [
            ("t_p.grb", CoordinateKind::Pressure, 40, false),
            ("LAMA5_layers_20180514.grb", CoordinateKind::Height, 45, true),
        ] {
            let file = DataFile::open(&data.join("cosmo-output/grib").join(name)).unwrap();
            let list = &file.records[0].vertical;
            let (vertical, reference) = decode(list).unwrap();
            assert_eq!((vertical.kind, vertical.values.len()), (kind, layers + 1));
            assert_eq!(&encode(&vertical, &reference, new_layout), list);
        }
    }

    #[test]
    fn layer_heights_match_an_operational_file_with_the_second_reference_atmosphere() {
        let Some(data) = reference_data() else { return };
        let open = |name| DataFile::open(&data.join(format!("cosmo-output/grib/LAMA5_{name}_20180514.grb"))).unwrap();
        let (layers, orography) = (open("layers"), open("orog").field("HSURF").unwrap().remove_axis(Axis(0)));
        let (vertical, reference) = decode(&layers.records[0].vertical).unwrap();
        assert_eq!(reference.profile, ReferenceProfile::Exponential { contrast: 75.0, scale_height: 1e4 });
        let ((nj, ni), pole) = (orography.dim(), RotatedPole { lat: 47.0, lon: -170.0, angle_of_rotation: 0.0 });
        let spec = GridSpec { pole, start_lon: -2.925, start_lat: -6.3, dlon: 0.045, dlat: 0.045, ni, nj, nk: 45 };
        let part = Decomposition::single([ni, nj], 3, [false; 2]).subdomain(0);
        let geometry = Geometry { spherical: true, rotating: true, layer_mean_reference: false };
        let grid = Grid::new(spec, part, geometry, Terrain { orography, vertical, reference }).unwrap();
        for (k, record) in layers.records.iter().enumerate() {
            for ((j, i), height) in layers.values(record).unwrap().indexed_iter() {
                assert!((grid.layer_height([j, k, i]) - height).abs() < 0.1, "{j} {k} {i}");
            }
        }
    }
}
