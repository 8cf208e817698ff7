//! The initial perturbations of an idealised run: warm or cold bubbles, and random noise.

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
    pub rotation: f64,
    /// What each release adds (K): `bub_dT`, or `bub_heatingrate` for a step.
    pub amplitude: f64,
    pub release: ReleaseSteps,
    /// Whether `amplitude` is one of potential temperature.
    pub is_potential: bool,
    /// `lbub_rhconst`: the relative humidity is kept, and not the specific humidity.
    pub keep_relative_humidity: bool,
    /// `bub_dT_bubblenoise`, with `ladd_bubblenoise_t`: the maximum relative noise on the perturbation.
    pub relative_noise: f64,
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

/// The perturbation is added after each of the steps `first..=last`; 0 is the initial state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ReleaseSteps {
    pub first: usize,
    pub last: usize,
}

/// `ladd_noise_t`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Noise {
    /// `hadd_noise`, in steps.
    pub step: usize,
    /// `dT_noise` (K), `iseed_noise_t`.
    pub t_amplitude: f64,
    pub t_seed: i32,
    /// `dW_noise` (m/s), `iseed_noise_w`.
    pub w_amplitude: f64,
    pub w_seed: i32,
}

impl ReleaseSteps {
    pub fn is_due(self, steps: usize) -> bool {
        (self.first..=self.last).contains(&steps)
    }
}

/// What a value of `ctype_tempdist` stands for.
#[derive(Clone, Copy)]
struct BubbleKind {
    shape: BubbleShape,
    is_potential: bool,
    is_heating: bool,
}

impl Bubble {
    pub(super) fn read(keys: GroupValues, n: usize, grid: &GridSpec, run: &RunSettings) -> Self {
        use BubbleShape::{Agnesi, Cosine, Gauss};
        let kinds = [
            ("cos", BubbleKind { shape: Cosine, is_potential: false, is_heating: false }),
            ("cos-theta", BubbleKind { shape: Cosine, is_potential: true, is_heating: false }),
            ("cos-hrd", BubbleKind { shape: Cosine, is_potential: false, is_heating: true }),
            ("SK94", BubbleKind { shape: Agnesi, is_potential: true, is_heating: false }),
            ("BB13", BubbleKind { shape: Gauss, is_potential: false, is_heating: false }),
        ];
        let BubbleKind { shape, is_potential, is_heating } = named(keys, "ctype_tempdist", n, &kinds);
        let start = steps(number(keys, "htempdist", n), run);
        let (amplitude, release) = if is_heating {
            let last = start.saturating_add(number(keys, "bub_timespan", n) as usize);
            (number(keys, "bub_heatingrate", n) * run.dt, ReleaseSteps { first: start.saturating_add(1), last })
        } else {
            (number(keys, "bub_dt", n), ReleaseSteps { first: start, last: start })
        };
        let has_noise = keys.element("ladd_bubblenoise_t", n) == Some(true);
        Self {
            shape,
            centre: centre(keys, ["bub_centi", "bub_centj"], n, grid),
            height: number(keys, "bub_centz", n),
            radius: ["bub_radx", "bub_rady", "bub_radz"].map(|key| number(keys, key, n)),
            rotation: number(keys, "bub_rotangle", n),
            amplitude,
            release,
            is_potential,
            keep_relative_humidity: keys.element("lbub_rhconst", n) == Some(true),
            relative_noise: if has_noise { number(keys, "bub_dt_bubblenoise", n) } else { 0.0 },
        }
    }
}

impl Noise {
    pub(super) fn read(keys: GroupValues, run: &RunSettings) -> Self {
        Self {
            step: steps(keys.get("hadd_noise"), run),
            t_amplitude: keys.get("dt_noise"),
            t_seed: keys.get("iseed_noise_t"),
            w_amplitude: keys.get("dw_noise"),
            w_seed: keys.get("iseed_noise_w"),
        }
    }
}
