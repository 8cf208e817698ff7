//! The vertical coordinate of an idealised run: the spacing of its half levels, and Gal-Chen or SLEVE.

use std::f64::consts::FRAC_2_PI;

use crate::config::values::GroupValues;
use crate::grid::{CoordinateKind, Sleve, VerticalCoordinate};

/// Four of the 51 half levels of COSMO-DE, as `(number from the ground, height in m)`. All lie on one cubic.
const COSMO_DE: [(f64, f64); 4] = [(0.0, 0.0), (1.0, 20.0), (49.0, 21_000.0), (50.0, 22_000.0)];

pub fn vertical_coordinate(keys: GroupValues, layers: usize) -> VerticalCoordinate {
    let by_pressure = keys.get::<u8>("ivctype") == 1;
    let spaced = |fraction: &dyn Fn(f64) -> f64| {
        if by_pressure {
            keys.refuse("ivctype", "needs zspacing_type = 'vcoordvec'");
        }
        (0..=layers).map(|k| keys.get::<f64>("zz_top") * fraction(k as f64 / layers as f64)).collect()
    };
    let values: Vec<f64> = match keys.option("zspacing_type").as_str() {
        "LINEAR" => spaced(&|depth| 1.0 - depth),
        "VCOORDVEC" => listed_levels(keys, "vcoordvec", layers),
        "PREDEFINED" => {
            if layers != 50 {
                keys.warn("zspacing_type", "spaces the levels like COSMO-DE's 50, and not by COSMO's own list");
            }
            spaced(&|depth| like_cosmo_de(1.0 - depth))
        }
        _ => spaced(&|depth| (FRAC_2_PI * depth.acos()).powf(keys.get("exp_galchen"))),
    };
    with_levels(keys, values)
}

/// The coordinate whose half levels are those of the list `key`.
pub fn listed_coordinate(keys: GroupValues, key: &str, layers: usize) -> VerticalCoordinate {
    with_levels(keys, listed_levels(keys, key, layers))
}

fn with_levels(keys: GroupValues, values: Vec<f64>) -> VerticalCoordinate {
    let sleve = Sleve {
        large_scale_decay: keys.get("svc1"),
        small_scale_decay: keys.get("svc2"),
        filter_passes: keys.get("nfltvc"),
    };
    let kind = match keys.get("ivctype") {
        1 => CoordinateKind::Pressure,
        2 => CoordinateKind::Height,
        3 => CoordinateKind::Sleve(sleve),
        _ => CoordinateKind::GeneralisedSleve(sleve),
    };
    let by_pressure = kind == CoordinateKind::Pressure;
    let model_top = values.first().copied().unwrap_or_default();
    let flat = keys.element("vcflat", 0).unwrap_or(model_top);
    if by_pressure && flat >= 1.0 {
        keys.refuse("vcflat", "is not a fraction of p0sl, as ivctype = 1 needs");
    }
    // The levels must become flat at or below the model top.
    VerticalCoordinate { kind, values, flat: if by_pressure { flat.max(model_top) } else { flat.min(model_top) } }
}

fn listed_levels(keys: GroupValues, key: &str, layers: usize) -> Vec<f64> {
    let levels: Vec<f64> = keys.list(key);
    let by_pressure = keys.get::<u8>("ivctype") == 1;
    let (ground, order) = if by_pressure { (1.0, "rise to 1") } else { (0.0, "fall to 0") };
    if levels.len() != layers + 1 {
        keys.refuse(key, &format!("has {} values, but ke_tot = {layers} needs {}", levels.len(), layers + 1));
    } else if levels[layers] != ground || !levels.is_sorted_by(|a, b| if by_pressure { a < b } else { a > b }) {
        keys.refuse(key, &format!("must {order} from the top down"));
    }
    levels
}

/// The height, as a fraction of the model top, of the half level that has `fraction` of all layers below it; by
/// Lagrange interpolation in `COSMO_DE`.
fn like_cosmo_de(fraction: f64) -> f64 {
    let (layers, model_top) = COSMO_DE[3];
    let weight = |own: f64| {
        let others = COSMO_DE.iter().filter(|(other, _)| *other != own);
        others.map(|(other, _)| (fraction * layers - other) / (own - other)).product::<f64>()
    };
    COSMO_DE.iter().map(|&(number, height)| weight(number) * height / model_top).sum()
}
