//! Lateral spreading of one observation increment to a block of lattice nodes: the horizontal weight, the 2-D wind
//! correlations with their non-divergence correction, the non-isotropic correction, and the orographic correction of
//! surface pressure; sections 3.7.3 to 3.7.5, eqs. 3.62 to 3.84.
//!
//! With the distance r from the observation and the correlation scale s:
//! - scalars: `w_xy = (1 + r/s) exp(-r/s)`, the second-order autoregressive function (eq. 3.62);
//! - longitudinal wind: `w_LL = exp(-r/s)` (eq. 3.71);
//! - transverse wind: `w_TT = (1 - γ r/s) exp(-r/s)`, with the non-divergence factor γ (eq. 3.72).

use super::hydrostatic::VerticalCorrelation;
use super::increment_profiles::LevelIncrement;
use super::weighted_sums::WeightedSums;
use crate::field::{LANES, Lanes, Real, lanes};
use crate::math::min;
use crate::thermo::exact::EARTH_RADIUS;

/// The weighted sums of a block of nodes on one spreading surface, aligned to cache lines.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct SumBlock(pub WeightedSums<Lanes>);

/// How the increments of one variable from one set of observing systems are spread laterally.
#[derive(Clone, Copy)]
pub struct LateralSpreading {
    pub is_wind: bool,
    /// c_w of eq. 3.11: 0 or 1.
    pub c_w: Real,
    pub correction: LateralCorrection,
}

/// A correction for the difference between the air at the observation and at the target node. It is a function of the
/// *correction variable* ξ: see [`LevelIncrement::correction_variable`].
#[derive(Clone, Copy)]
pub enum LateralCorrection {
    None,
    /// The non-isotropic correction `w -> w exp(-(ξ - ξ_obs)² / ξ_c²)` of eq. 3.63. It holds ξ_c².
    NonIsotropic(Real),
    /// The orographic correction of a surface pressure increment (eq. 3.84). ξ is the pressure on the lowest level.
    Orographic(VerticalCorrelation),
}

/// What the spreading needs of an increment profile; the same for all nodes.
#[derive(Clone, Copy)]
pub struct ProfileView<'a> {
    pub levels: &'a [LevelIncrement],
    /// The observation's nudging coefficient over the greatest one of its variable.
    pub relative_coefficient: Real,
    /// The cut-off radius, in correlation scales.
    pub cut_off: Real,
}

/// The geometry from an observation to a block of nodes in the tangent cone projection; figure 3.5.
pub struct TangentCone {
    /// r (m).
    distance: Lanes,
    /// α is half the angle by which the meridians converge; eq. 3.64.
    sin_alpha: Lanes,
    cos_alpha: Lanes,
    /// β is the direction to the node; eq. 3.75. Both are multiplied by r (m).
    r_sin_beta: Lanes,
    r_cos_beta: Lanes,
}

/// The rotations in the 2-D wind correlations (eq. 3.76), which depend on neither the increment nor the scale.
struct WindRotation {
    /// 2α is the angle between the grid's axes at the observation and at the node.
    sin_2_alpha: Lanes,
    cos_2_alpha: Lanes,
    /// `[sin(β + α), cos(β + α)]`, which gives the transverse direction at the observation.
    at_observation: [Lanes; 2],
    /// `r [sin(α - β), cos(α - β)]`, which gives the transverse direction at the node.
    at_node: [Lanes; 2],
}

impl TangentCone {
    /// For nodes that lie `dlon` (rad) east and `y` (m) north of an observation, whose rotated latitude has the sine
    /// `sin_lat` and the cosine `cos_lat`; eqs. 3.64 to 3.67 and 3.75. The sine and cosine of α are Taylor series.
    #[inline(always)]
    pub fn new(dlon: Lanes, y: Real, sin_lat: Real, cos_lat: Real) -> Self {
        let alpha = 0.5 * sin_lat * dlon;
        let sinc_alpha = 1.0 - (1.0 / 6.0) * alpha * alpha;
        let x = EARTH_RADIUS as Real * cos_lat * dlon * sinc_alpha;
        let (sin_alpha, cos_alpha) = (alpha * sinc_alpha, 1.0 - 0.5 * alpha * alpha);
        let (r_sin_beta, r_cos_beta) = (y * cos_alpha, x - y * sin_alpha);
        let square = r_sin_beta * r_sin_beta + r_cos_beta * r_cos_beta;
        Self { distance: square.sqrt(), sin_alpha, cos_alpha, r_sin_beta, r_cos_beta }
    }

    #[inline(always)]
    fn least_distance(&self) -> Real {
        let (mut least, mut width) = (self.distance, LANES / 2);
        while width > 0 {
            (0..width).for_each(|n| least[n] = min(least[n], least[n + width]));
            width /= 2;
        }
        least[0]
    }

    #[inline(always)]
    fn wind_rotation(&self) -> WindRotation {
        let Self { sin_alpha: sin_a, cos_alpha: cos_a, r_sin_beta: sin_b, r_cos_beta: cos_b, .. } = *self;
        let inverse = 1.0 / self.distance.max(1.0);
        let [ss, sc, cs, cc] = [sin_a * sin_b, sin_a * cos_b, cos_a * sin_b, cos_a * cos_b];
        WindRotation {
            sin_2_alpha: 2.0 * sin_a * cos_a,
            cos_2_alpha: 2.0 * cos_a * cos_a - 1.0,
            at_observation: [(sc + cs) * inverse, (cc - ss) * inverse],
            at_node: [sc - cs, cc + ss],
        }
    }
}

impl WindRotation {
    /// The wind increment `[u, v]` at the nodes by eq. 3.76, without its factor `w_LL`: the observation increment
    /// rotated by 2α, less `γ r/s` times its transverse component.
    #[inline(always)]
    fn increment(&self, level: &LevelIncrement) -> [Lanes; 2] {
        let (Self { sin_2_alpha: sin, cos_2_alpha: cos, at_observation, at_node }, [u, v]) = (self, level.increment);
        let gamma_over_s = level.non_divergence * level.inverse_scale;
        let transverse = at_observation[1] * (gamma_over_s * v) - at_observation[0] * (gamma_over_s * u);
        [*cos * u + *sin * v - transverse * at_node[0], *cos * v - *sin * u - transverse * at_node[1]]
    }
}

impl LateralSpreading {
    /// Adds one increment profile to the weighted sums of a block of nodes. `blocks` and `correction_variables` start
    /// at the profile's first surface.
    #[inline(always)]
    pub fn add_profile(
        self,
        blocks: &mut [SumBlock],
        correction_variables: &[Lanes],
        profile: ProfileView,
        cone: &TangentCone,
    ) {
        match (self.is_wind, self.correction) {
            (true, LateralCorrection::None) => {
                self.add_profile_as::<true, false>(blocks, correction_variables, profile, cone)
            }
            (true, _) => self.add_profile_as::<true, true>(blocks, correction_variables, profile, cone),
            (false, LateralCorrection::None) => {
                self.add_profile_as::<false, false>(blocks, correction_variables, profile, cone)
            }
            (false, _) => self.add_profile_as::<false, true>(blocks, correction_variables, profile, cone),
        }
    }

    #[inline(always)]
    fn add_profile_as<const WIND: bool, const CORRECTED: bool>(
        self,
        blocks: &mut [SumBlock],
        correction_variables: &[Lanes],
        profile: ProfileView,
        cone: &TangentCone,
    ) {
        let (least_distance, distance, wind_rotation) = (cone.least_distance(), cone.distance, cone.wind_rotation());
        let (mut reference_inverse_scale, mut reference_decay) = (0.0, Lanes::ZERO);
        let (mut last_computed, mut horizontal_weight, mut wind) =
            (&LevelIncrement::default(), Lanes::ZERO, [Lanes::ZERO; 2]);
        for (n, (level, SumBlock(sums))) in profile.levels.iter().zip(blocks).enumerate() {
            if level.weight <= 0.0 || least_distance * level.inverse_scale > profile.cut_off {
                continue;
            }
            if level.reference_inverse_scale != reference_inverse_scale {
                (reference_inverse_scale, reference_decay) =
                    (level.reference_inverse_scale, (distance * -level.reference_inverse_scale).max(-20.0).exp());
            }
            if !level.spreads_like(last_computed) {
                // exp(-r/s) = exp(-r/s_ref) exp(x), with the Taylor series of exp(x) for the small x = r/s_ref - r/s.
                let (r_over_s, x) =
                    (distance * level.inverse_scale, distance * (reference_inverse_scale - level.inverse_scale));
                let decay = reference_decay * (1.0 + x * (1.0 + x * (0.5 + x * (1.0 / 6.0))));
                horizontal_weight =
                    r_over_s.exceeds(profile.cut_off).select(0.0, if WIND { decay } else { (1.0 + r_over_s) * decay });
                if WIND {
                    wind = wind_rotation.increment(level);
                }
                last_computed = level;
            }
            let (mut weight, mut increment) =
                (level.weight * horizontal_weight, if WIND { wind[0] } else { level.increment[0].into() });
            match self.correction {
                LateralCorrection::NonIsotropic(square) if CORRECTED => {
                    let difference = correction_variables[n] - level.correction_variable;
                    weight = weight * (difference * difference * (-1.0 / square)).max(-20.0).exp();
                }
                LateralCorrection::Orographic(correlation) if CORRECTED => {
                    let correction_variables = correction_variables[n];
                    increment = increment
                        * lanes(
                            #[inline(always)]
                            |lane| {
                                correlation.orographic_correction(level.correction_variable, correction_variables[lane])
                            },
                        );
                }
                _ => {}
            }
            let square_weight = profile.relative_coefficient * weight * (weight + self.c_w);
            sums.weight += weight;
            sums.square_weight += square_weight;
            sums.increment[0] += square_weight * increment;
            if WIND {
                sums.increment[1] += square_weight * wind[1];
            }
        }
    }
}
