//! The bubbles and the noise that set an idealised run going.

use super::{centre, named, number, steps};
use crate::config::run::RunSettings;
use crate::config::values::GroupValues;
use crate::grid::GridSpec;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bubble {
    pub shape: BubbleShape,
    /// `bub_centi`, `bub_centj`.
    pub centre: [f64; 2],
    /// `bub_centz` (m).
    pub height: f64,
    /// `bub_radx`, `bub_rady`, `bub_radz` (m).
    pub radius: [f64; 3],
    /// `bub_rotangle` (degrees, clockwise).
    pub turn: f64,
    /// What each release adds (K): `bub_dT`, or `bub_heatingrate` for a step.
    pub amplitude: f64,
    pub release: Release,
    /// It disturbs the potential temperature.
    pub potential: bool,
    /// `lbub_rhconst`: the relative humidity is kept, and not the specific humidity.
    pub keep_relative_humidity: bool,
    /// `bub_dT_bubblenoise`, with `ladd_bubblenoise_t`: the share by which each point departs at most.
    pub roughness: f64,
}

/// With x and z in units of the radii, and H the depth of the domain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BubbleShape {
    /// cos^2(pi r / 2).
    Cosine,
    /// sin(pi z / H) / (1 + x^2); Skamarock and Klemp (1994).
    Agnesi,
    /// sin(pi z / H) exp(-x^2), growing as the inverse root of the density; Baldauf and Brdar (2013).
    Gauss,
}

/// It acts on the state after `first` steps, and after each further one up to `last`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Release {
    pub first: usize,
    pub last: usize,
}

/// `ladd_noise_t`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Noise {
    /// `hadd_noise`, in steps.
    pub step: usize,
    /// `dT_noise` (K) and `dW_noise` (m/s), with `iseed_noise_t` and `iseed_noise_w`.
    pub amplitudes: [f64; 2],
    pub seeds: [i32; 2],
}

impl Release {
    pub fn is_due(self, steps: usize) -> bool {
        (self.first..=self.last).contains(&steps)
    }
}

impl Bubble {
    pub(super) fn read(keys: GroupValues, n: usize, grid: &GridSpec, run: &RunSettings) -> Self {
        use BubbleShape::{Agnesi, Cosine, Gauss};
        let kinds = [
            ("cos", (Cosine, false, false)),
            ("cos-theta", (Cosine, true, false)),
            ("cos-hrd", (Cosine, false, true)),
            ("SK94", (Agnesi, true, false)),
            ("BB13", (Gauss, false, false)),
        ];
        let (shape, potential, is_heating) = named(keys, "ctype_tempdist", n, &kinds);
        let start = steps(number(keys, "htempdist", n), run);
        let (amplitude, release) = if is_heating {
            let last = start.saturating_add(number(keys, "bub_timespan", n) as usize);
            (number(keys, "bub_heatingrate", n) * run.dt, Release { first: start.saturating_add(1), last })
        } else {
            (number(keys, "bub_dt", n), Release { first: start, last: start })
        };
        let is_rough = keys.element("ladd_bubblenoise_t", n) == Some(true);
        Self {
            shape,
            centre: centre(keys, ["bub_centi", "bub_centj"], n, grid),
            height: number(keys, "bub_centz", n),
            radius: ["bub_radx", "bub_rady", "bub_radz"].map(|key| number(keys, key, n)),
            turn: number(keys, "bub_rotangle", n),
            amplitude,
            release,
            potential,
            keep_relative_humidity: keys.element("lbub_rhconst", n) == Some(true),
            roughness: if is_rough { number(keys, "bub_dt_bubblenoise", n) } else { 0.0 },
        }
    }
}

impl Noise {
    pub(super) fn read(keys: GroupValues, run: &RunSettings) -> Self {
        Self {
            step: steps(keys.get("hadd_noise"), run),
            amplitudes: [keys.get("dt_noise"), keys.get("dw_noise")],
            seeds: [keys.get("iseed_noise_t"), keys.get("iseed_noise_w")],
        }
    }
}
