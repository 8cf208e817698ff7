//! The orography of an idealised run: a flat or given base, and analytic hills (Witch of Agnesi, bell, Gaussian,
//! cosine).

use std::path::{Path, PathBuf};

use super::{centre, named, needed_file, number, switched_on};
use crate::config::values::GroupValues;
use crate::grid::GridSpec;

/// What the hills stand on.
#[derive(Clone, Debug, PartialEq)]
pub enum BaseTerrain {
    /// `href_oro` (m).
    Level(f64),
    /// `orofile`, without its first `i_shift_realoro` columns and `j_shift_realoro` rows.
    File { path: PathBuf, shift: [usize; 2] },
}

/// Pairs are `[x, y]` in the hill's own axes, which `hill_rotangle` rotates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hill {
    pub shape: HillShape,
    /// `hill_i`, `hill_j`.
    pub centre: [f64; 2],
    /// `hillheight` (m).
    pub height: f64,
    /// The half widths (m) of its flat top; infinite along an endless ridge.
    pub plateau: [f64; 2],
    /// The distances (m) from the edge of the flat top to half the height.
    pub half_width: [f64; 2],
    /// `hillasym_x`, `hillasym_y`: the factors on `half_width` on the positive side of each axis.
    pub asymmetry: [f64; 2],
    /// `hill_rotangle` (degrees, clockwise).
    pub rotation: f64,
    /// `zhillcutfact`: the fraction of the shape's height that is cut off at the foot.
    pub cut_fraction: f64,
    pub combination: HillCombination,
}

/// `hill_type`, as a function of the distance r from the top, in half widths.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum HillShape {
    /// 1 / (1 + r^2), for a ridge.
    Agnesi,
    /// (1 + r^2)^(-3/2), for a three-dimensional hill.
    Bell,
    /// 2^(-r^2).
    Gauss,
    /// cos^2(pi r / 4), up to r = 2.
    Cosine,
    /// The product of that cosine along each axis, which has corners.
    CosineProduct,
}

/// `hill_combineaction`: how a hill is combined with the terrain so far.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum HillCombination {
    Add,
    Subtract,
    /// The maximum or the minimum of the terrain so far and of the hill on the base terrain.
    Higher,
    Lower,
}

impl BaseTerrain {
    pub(super) fn read(keys: GroupValues, directory: &Path) -> Self {
        let height = keys.get("href_oro");
        if !keys.get::<bool>("linit_realoro") {
            return Self::Level(height);
        } else if height != 0.0 {
            keys.warn("href_oro", "has no effect with linit_realoro");
        }
        let shift = [keys.get("i_shift_realoro"), keys.get("j_shift_realoro")];
        Self::File { path: needed_file(keys, "orofile", "linit_realoro", directory), shift }
    }
}

pub fn hills(keys: GroupValues, grid: &GridSpec) -> Vec<Hill> {
    let hills: Vec<_> = switched_on(keys, "lhill").map(|n| hill(keys, n, grid)).collect();
    if keys.get::<u8>("itype_topo") == 1 && hills.is_empty() {
        keys.warn("itype_topo", "asks for hills, but lhill switches none on");
    }
    hills
}

fn hill(keys: GroupValues, n: usize, grid: &GridSpec) -> Hill {
    use HillShape::{Agnesi, Bell, Cosine, Gauss};
    let is_ridge = keys.element("lhill_2d", n) == Some(true);
    let bell = if is_ridge { Agnesi } else { Bell };
    let shapes = [
        ("gauss", (Gauss, false)),
        ("bellshaped", (bell, false)),
        ("cos", (Cosine, false)),
        ("cos-plateau", (Cosine, true)),
    ];
    let (shape, is_plateau) = named(keys, "hill_type", n, &shapes);
    let [x, y] = ["hill_width_x", "hill_width_y"].map(|key| number(keys, key, n));
    let width = |key: &str| {
        if number(keys, key, n) == 0.0 {
            keys.refuse(key, &format!("gives hill {} no width", n + 1));
        }
        number(keys, key, n)
    };
    let has_ends = keys.element::<f64>("hillsideradius_y", n).is_some();
    let (plateau, half_width) = match (is_plateau, is_ridge) {
        (true, _) => ([x, if is_ridge { f64::INFINITY } else { y }], [0.5 * width("hillsideradius_y"); 2]),
        (false, true) if has_ends => ([0.0, y], [width("hill_width_x"), width("hillsideradius_y")]),
        (false, true) => ([0.0, f64::INFINITY], [width("hill_width_x"); 2]),
        (false, false) => ([0.0; 2], [width("hill_width_x"), width("hill_width_y")]),
    };
    Hill {
        shape,
        centre: centre(keys, ["hill_i", "hill_j"], n, grid),
        height: number(keys, "hillheight", n),
        plateau,
        half_width,
        asymmetry: ["hillasym_x", "hillasym_y"].map(|key| number(keys, key, n)),
        rotation: number(keys, "hill_rotangle", n),
        cut_fraction: number(keys, "zhillcutfact", n),
        combination: match keys.element("hill_combineaction", n) {
            Some(2) => HillCombination::Subtract,
            Some(3) => HillCombination::Higher,
            Some(4) => HillCombination::Lower,
            _ => HillCombination::Add,
        },
    }
}
