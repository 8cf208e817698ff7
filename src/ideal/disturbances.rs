//! Initial perturbations: warm or cold bubbles and random noise, each released at its time. All are isobaric.

use std::f64::consts::{FRAC_PI_2, PI};

use super::sounding::exner;
use super::{noise, offset};
use crate::config::ideal::{Bubble, BubbleShape, Noise};
use crate::config::{Config, Start};
use crate::field::{Real, wide};
use crate::grid::Grid;
use crate::state::{Atmosphere, Species};
use crate::thermo::exact::R_DRY;
use crate::thermo::saturation_humidity;

/// The depth (Pa) of the noise, in the reference atmosphere.
const NOISE_DEPTH: f64 = 1e4;

#[derive(Default)]
pub struct Disturbances {
    bubbles: Vec<Bubble>,
    noise: Option<Noise>,
}

impl Disturbances {
    pub fn new(config: &Config) -> Self {
        match &config.start {
            Start::Ideal(settings) => Self { bubbles: settings.bubbles.clone(), noise: settings.noise },
            Start::Files { .. } => Self::default(),
        }
    }

    /// Whether any is released after `steps` steps.
    pub fn are_due(&self, steps: usize) -> bool {
        self.bubbles.iter().any(|bubble| bubble.release.is_due(steps))
            || self.noise.is_some_and(|noise| noise.step == steps)
    }

    /// Adds those to `air`.
    pub fn release(&self, grid: &Grid, steps: usize, air: &mut Atmosphere) {
        for (seed, bubble) in (1..).zip(&self.bubbles).filter(|(_, bubble)| bubble.release.is_due(steps)) {
            add_bubble(grid, bubble, seed, air);
        }
        self.noise.iter().filter(|noise| noise.step == steps).for_each(|noise| add_noise(grid, noise, air));
    }
}

fn add_bubble(grid: &Grid, bubble: &Bubble, seed: i32, air: &mut Atmosphere) {
    for (j, _, i) in ndarray::indices(grid.part.shape(1)) {
        let [x, y] = offset(&grid.spec, [grid.part.x.global(i), grid.part.y.global(j)], bubble.centre, bubble.rotation);
        let [x, y] = [x / bubble.radius[0], y / bubble.radius[1]];
        if bubble.shape == BubbleShape::Cosine && x.hypot(y) >= 1.0 {
            continue;
        }
        for at in (0..grid.nk).map(|k| [j, k, i]) {
            let (t, p) = (grid.t0[at] + air.flow.t[at], grid.p0[at] + air.flow.p[at]);
            let scale = if bubble.is_potential { exner(wide(p)) } else { 1.0 };
            let noise_factor = 1.0 + bubble.relative_noise * noise(grid, seed, at);
            let warming = (scale * bubble.amplitude * shape(grid, bubble, at, [x, y]) * noise_factor) as Real;
            air.flow.t[at] += warming;
            if let Some(vapour) = air.tracers.get_mut(Species::Vapour).filter(|_| bubble.keep_relative_humidity) {
                vapour[at] *= saturation_humidity(t + warming, p) / saturation_humidity(t, p);
            }
        }
    }
}

/// The fraction of its amplitude that `bubble` has at the point `at`, which is `[x, y]` radii from its axis.
fn shape(grid: &Grid, bubble: &Bubble, at @ [j, _, i]: [usize; 3], [x, y]: [f64; 2]) -> f64 {
    let (z, [lid, ground]) = (grid.layer_height(at), [0, grid.nk].map(|k| wide(grid.hhl[[j, k, i]])));
    let half_wave = || (PI * (z - ground) / (lid - ground)).sin();
    match bubble.shape {
        BubbleShape::Cosine => match x.hypot(y).hypot((z - bubble.height) / bubble.radius[2]) {
            r if r < 1.0 => (FRAC_PI_2 * r).cos().powi(2),
            _ => 0.0,
        },
        BubbleShape::Agnesi => half_wave() / (1.0 + x * x),
        BubbleShape::Gauss => {
            let density = |z| grid.reference.pressure(z) / (R_DRY * grid.reference.temperature(z));
            half_wave() * (-x * x).exp() * (density(ground) / density(z)).sqrt()
        }
    }
}

fn add_noise(grid: &Grid, &Noise { t_amplitude, t_seed, w_amplitude, w_seed, .. }: &Noise, air: &mut Atmosphere) {
    for (j, _, i) in ndarray::indices(grid.part.shape(1)) {
        let top = grid.reference.pressure(wide(grid.hhl[[j, grid.nk, i]])) - NOISE_DEPTH;
        for at in (0..grid.nk).rev().map(|k| [j, k, i]).take_while(|&at| wide(grid.p0[at]) > top) {
            air.flow.t[at] += (t_amplitude * noise(grid, t_seed, at)) as Real;
            // On the layer's top, unless that is the lid.
            if at[1] > 0 {
                air.flow.w[at] += (w_amplitude * noise(grid, w_seed, at)) as Real;
            }
        }
    }
}
