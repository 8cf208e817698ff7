//! What one stroke adds to the sums of a block of nodes; eqs. 3.62 to 3.84.

use super::hydrostatic::Fading;
use super::strokes::Rung;
use crate::field::{LANES, Lanes, Real, lanes};
use crate::math::min;
use crate::thermo::exact::EARTH_RADIUS;

/// The four sums of a block on one sheet, in whole lines of the cache.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Tile(pub [Lanes; 4]);

#[derive(Clone, Copy)]
pub struct Brush {
    pub is_wind: bool,
    pub bias: Real,
    pub tint: Tint,
}

/// What the difference of the tones at a report and at a node does.
#[derive(Clone, Copy)]
pub enum Tint {
    Nothing,
    /// It lowers the weight by a Gaussian of this squared scale.
    Likeness(Real),
    /// The tones are pressures, and the increment follows the terrain.
    Terrain(Fading),
}

/// The parts of a stroke that are the same for all nodes.
#[derive(Clone, Copy)]
pub struct Load<'a> {
    pub rungs: &'a [Rung],
    pub gain: Real,
    pub cut_off: Real,
}

/// From a report to a block of nodes, on the cone that touches the report's latitude; figure 3.5.
pub struct Bearing {
    distance: Lanes,
    /// Of the angle alpha, and the distance times those of beta.
    alpha: [Lanes; 2],
    beta: [Lanes; 2],
}

/// The parts of eq. 3.76 that depend on neither the increment nor the scale.
struct Turning {
    /// The sine and the cosine of the angle between the axes at the report and at the nodes.
    axes: [Lanes; 2],
    /// The direction across the line between them: at the report, and times the distance at the nodes.
    across: [[Lanes; 2]; 2],
}

impl Bearing {
    /// To nodes that lie `east` (rad) and `y` (m) of a report; eqs. 3.64 to 3.67 and 3.75.
    #[inline(always)]
    pub fn new(east: Lanes, y: Real, sine: Real, cosine: Real) -> Self {
        let alpha = 0.5 * sine * east;
        let chord = 1.0 - (1.0 / 6.0) * alpha * alpha;
        let (x, alpha) = (EARTH_RADIUS as Real * cosine * east * chord, [alpha * chord, 1.0 - 0.5 * alpha * alpha]);
        let beta = [y * alpha[1], x - y * alpha[0]];
        let square = beta[0] * beta[0] + beta[1] * beta[1];
        Self { distance: square.sqrt(), alpha, beta }
    }

    #[inline(always)]
    fn nearest(&self) -> Real {
        let (mut least, mut width) = (self.distance, LANES / 2);
        while width > 0 {
            (0..width).for_each(|n| least[n] = min(least[n], least[n + width]));
            width /= 2;
        }
        least[0]
    }

    #[inline(always)]
    fn turning(&self) -> Turning {
        let ([sin_a, cos_a], [sin_b, cos_b], inverse) = (self.alpha, self.beta, 1.0 / self.distance.max(1.0));
        let [ss, sc, cs, cc] = [sin_a * sin_b, sin_a * cos_b, cos_a * sin_b, cos_a * cos_b];
        Turning {
            axes: [2.0 * sin_a * cos_a, 2.0 * cos_a * cos_a - 1.0],
            across: [[(sc + cs) * inverse, (cc - ss) * inverse], [sc - cs, cc + ss]],
        }
    }
}

impl Turning {
    /// The increment at the nodes, over the horizontal weight.
    #[inline(always)]
    fn increment(&self, rung: &Rung) -> [Lanes; 2] {
        let (Self { axes: [sine, cosine], across: [here, there] }, [u, v]) = (self, rung.increment);
        let share = rung.non_divergence * rung.falloff;
        let loss = here[1] * (share * v) - here[0] * (share * u);
        [*cosine * u + *sine * v - loss * there[0], *cosine * v - *sine * u - loss * there[1]]
    }
}

impl Brush {
    /// `tiles` and `tones` start at the sheet of the first rung.
    #[inline(always)]
    pub fn paint(self, tiles: &mut [Tile], tones: &[Lanes], load: Load, bearing: &Bearing) {
        match (self.is_wind, self.tint) {
            (true, Tint::Nothing) => self.paint_as::<true, false>(tiles, tones, load, bearing),
            (true, _) => self.paint_as::<true, true>(tiles, tones, load, bearing),
            (false, Tint::Nothing) => self.paint_as::<false, false>(tiles, tones, load, bearing),
            (false, _) => self.paint_as::<false, true>(tiles, tones, load, bearing),
        }
    }

    #[inline(always)]
    fn paint_as<const WIND: bool, const TINTED: bool>(
        self,
        tiles: &mut [Tile],
        tones: &[Lanes],
        load: Load,
        bearing: &Bearing,
    ) {
        let (nearest, distance, turning) = (bearing.nearest(), bearing.distance, bearing.turning());
        let (mut anchor, mut at_anchor) = (0.0, Lanes::ZERO);
        let (mut shaped_for, mut shape, mut wind) = (&Rung::default(), Lanes::ZERO, [Lanes::ZERO; 2]);
        for (n, (rung, Tile(sums))) in load.rungs.iter().zip(tiles).enumerate() {
            if rung.weight <= 0.0 || nearest * rung.falloff > load.cut_off {
                continue;
            }
            if rung.anchor != anchor {
                (anchor, at_anchor) = (rung.anchor, (distance * -rung.anchor).max(-20.0).exp());
            }
            if !rung.is_shaped_as(shaped_for) {
                // The series of the exponential leads from the anchor to the rung.
                let (apart, rest) = (distance * rung.falloff, distance * (anchor - rung.falloff));
                let decay = at_anchor * (1.0 + rest * (1.0 + rest * (0.5 + rest * (1.0 / 6.0))));
                shape = apart.exceeds(load.cut_off).select(0.0, if WIND { decay } else { (1.0 + apart) * decay });
                if WIND {
                    wind = turning.increment(rung);
                }
                shaped_for = rung;
            }
            let (mut weight, mut increment) =
                (rung.weight * shape, if WIND { wind[0] } else { rung.increment[0].into() });
            match self.tint {
                Tint::Likeness(square) if TINTED => {
                    let apart = tones[n] - rung.tone;
                    weight = weight * (apart * apart * (-1.0 / square)).max(-20.0).exp();
                }
                Tint::Terrain(fading) if TINTED => {
                    let tones = tones[n];
                    increment = increment
                        * lanes(
                            #[inline(always)]
                            |lane| fading.carried(rung.tone, tones[lane]),
                        );
                }
                _ => {}
            }
            let share = load.gain * weight * (weight + self.bias);
            sums[0] += weight;
            sums[1] += share;
            sums[2] += share * increment;
            if WIND {
                sums[3] += share * wind[1];
            }
        }
    }
}
