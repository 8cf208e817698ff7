//! The mixed-layer depth of an ice-free lake, by convective entrainment or wind mixing, and the response of the
//! thermocline; Mironov (2008). The coefficients are those of FLake in ICON 2024.10 (`sfc_flake_data`).

use super::column::{Basin, Lake, MAX_SHAPE, MIN_SHAPE, MIN_THICKNESS};
use super::water::{KinematicHeating, Penetration, T_MAX_DENSITY, buoyancy_parameter};
use crate::thermo::exact::ZERO_CELSIUS;

/// The entrainment ratio of steady convection, and the weight of its spin-up (Zilitinkevich 1975).
const ENTRAINMENT: f64 = 0.17;
const SPIN_UP: f64 = 1.0;
/// The limits that rotation, heating and stratification set to the wind's mixing (Zilitinkevich and Mironov 1996).
const ROTATION_LIMIT: f64 = 0.5;
const HEATING_LIMIT: f64 = 10.0;
const STRATIFICATION_LIMIT: f64 = 20.0;
/// The rates at which the depth and the shape factor relax.
const DEPTH_RELAXATION: f64 = 0.01;
const SHAPE_RELAXATION: f64 = 0.003;
/// The least friction velocity (m/s) in the water.
const MIN_FRICTION_VELOCITY: f64 = 1e-6;

/// The shape factor C_TT, the double integral of the thermocline's profile. It is linear in C_T.
fn c_tt(shape: f64) -> f64 {
    11.0 / 18.0 * shape - 7.0 / 45.0
}

/// One step of a lake without ice. Fluxes are those of temperature (K m/s), and positive downward.
pub struct MixedLayerStep<'a> {
    pub basin: &'a Basin<'a>,
    pub heating: KinematicHeating<'a>,
    /// By conduction into the sediments.
    pub bottom_flux: f64,
    /// In the water (m/s).
    pub friction_velocity: f64,
    pub dt: f64,
}

/// The source terms (K m/s) of the budgets of the two layers.
struct HeatSources {
    /// The heating of the mixed layer, without the turbulent flux through its base.
    mixed_layer_heating: f64,
    /// The right-hand side of the thermocline's doubly integrated heat equation, per metre of its thickness, if all
    /// of that heating passed through the base.
    source: f64,
}

impl MixedLayerStep<'_> {
    /// The lake after the step, in which its mean temperature becomes `t_mean`. It may be below freezing.
    pub fn advance(&self, old: &Lake, t_mean: f64) -> Lake {
        let (depth, h) = (self.basin.depth, old.mixed_depth.max(MIN_THICKNESS));
        let u_star = self.friction_velocity.max(MIN_FRICTION_VELOCITY);
        let effective_flux = self.heating.effective_flux(h);
        let buoyancy_flux = buoyancy_parameter(old.t_mixed) * effective_flux;
        let w_star = (-h * buoyancy_flux).max(0.0).cbrt();

        let thickness = (depth - old.mixed_depth).max(MIN_THICKNESS);
        let jump = buoyancy_parameter(0.5 * (old.t_mixed + old.t_bottom)) * (old.t_mixed - old.t_bottom);
        let brunt_vaisala = (jump.max(0.0) / thickness).sqrt();
        let rate = SHAPE_RELAXATION * u_star.max(w_star).powi(2) / (thickness.powi(2) * brunt_vaisala.max(1e-7));
        let reshaped =
            |sign: f64| (old.shape + sign * self.dt * rate * (MAX_SHAPE - MIN_SHAPE)).clamp(MIN_SHAPE, MAX_SHAPE);

        let mixed_depth = if w_star == 0.0 {
            let equilibrium = self.equilibrium_depth(old, u_star, buoyancy_flux, brunt_vaisala);
            equilibrium + (old.mixed_depth - equilibrium) * (-DEPTH_RELAXATION * u_star * self.dt / equilibrium).exp()
        } else if old.mixed_depth < depth - MIN_THICKNESS {
            let [warming, reshaping] = [t_mean - old.t_mean, reshaped(1.0) - old.shape].map(|change| change / self.dt);
            old.mixed_depth + self.dt * self.entrainment(old, effective_flux, w_star, warming, reshaping)
        } else {
            depth
        };
        let deepens = mixed_depth > old.mixed_depth;
        let mut new = Lake { t_mean, mixed_depth, shape: reshaped(if deepens { 1.0 } else { -1.0 }), ..*old };
        // A short step retreats from the bottom by less than the thinnest layer.
        if mixed_depth >= depth - MIN_THICKNESS && mixed_depth >= old.mixed_depth {
            new.mix(depth);
            return new;
        }
        if deepens {
            new.t_bottom = self.bottom_temperature(old, &new);
        }
        new.t_mixed = new.t_bottom + (t_mean - new.t_bottom) / (1.0 - new.bottom_weight(depth));
        if (new.t_mixed - new.t_bottom) * buoyancy_parameter(t_mean) < 0.0 {
            new.mix(depth);
        }
        new
    }

    /// The equilibrium depth of wind mixing, or the depth to which surface cooling overturns the water against solar
    /// heating.
    fn equilibrium_depth(&self, old: &Lake, u_star: f64, buoyancy_flux: f64, brunt_vaisala: f64) -> f64 {
        let frequency = self.basin.coriolis.abs() / ROTATION_LIMIT + brunt_vaisala / STRATIFICATION_LIMIT;
        let inverse_depth = frequency / u_star + buoyancy_flux.max(0.0) / (HEATING_LIMIT * u_star.powi(3));
        let by_wind = (1.0 / inverse_depth).clamp(MIN_THICKNESS, self.basin.depth);
        let overturns = |depth| buoyancy_parameter(old.t_mixed) * self.heating.effective_flux(depth) < 0.0;
        if by_wind >= old.mixed_depth || !overturns(by_wind) {
            return by_wind;
        }
        let halve = |[low, high]: [f64; 2], _| match 0.5 * (low + high) {
            middle if overturns(middle) => [middle, high],
            middle => [low, middle],
        };
        (0..16).fold([by_wind, old.mixed_depth], halve)[1]
    }

    fn sources(&self, old: &Lake) -> HeatSources {
        let Penetration { flux: light, integral: above } = self.heating.light_to(old.mixed_depth);
        let all = self.heating.light_to(self.basin.depth).integral;
        let (mixed_layer_heating, c_q) =
            (self.heating.surface + self.heating.light - light, 2.0 * c_tt(old.shape) / old.shape);
        let source = c_q * (mixed_layer_heating - self.bottom_flux) + light
            - (all - above) / (self.basin.depth - old.mixed_depth);
        HeatSources { mixed_layer_heating, source }
    }

    /// The entrainment rate dh/dt (m/s), for the convective velocity scale `w_star`.
    ///
    /// The flux at the base of the mixed layer is `-effective_flux (ENTRAINMENT - SPIN_UP (dh/dt) / w_star)`. The
    /// budgets of the two layers give that flux too, as a linear function of dh/dt.
    fn entrainment(&self, old: &Lake, effective_flux: f64, w_star: f64, warming: f64, reshaping: f64) -> f64 {
        let (depth, h, HeatSources { mixed_layer_heating, source }) =
            (self.basin.depth, old.mixed_depth, self.sources(old));
        let (moment, contrast) = (c_tt(old.shape), old.t_mixed - old.t_bottom);
        let c_q = 2.0 * moment / old.shape;
        let inertia = 0.5 * ((depth - h) * (1.0 - c_q) + c_q * h);
        let bending = contrast * (depth - h) * -c_tt(0.0) / old.shape * reshaping;
        let flux_at_rest = mixed_layer_heating - h * (source - 0.5 * c_q * depth * warming + bending) / inertia;
        let resistance = SPIN_UP / w_star + (-h * contrast * moment / (inertia * effective_flux)).max(0.0);
        ((ENTRAINMENT + flux_at_rest / effective_flux) / resistance).max(0.0)
    }

    /// The bottom temperature under a deepening mixed layer, from the thermocline's doubly integrated heat equation.
    fn bottom_temperature(&self, old: &Lake, new: &Lake) -> f64 {
        let (depth, HeatSources { source, .. }) = (self.basin.depth, self.sources(old));
        let moment = |lake: &Lake| c_tt(lake.shape) * (depth - lake.mixed_depth).powi(2);
        let thickness = depth - old.mixed_depth;
        let inertia = thickness * (0.5 * thickness + 2.0 * c_tt(old.shape) / old.shape * old.mixed_depth);
        let known = self.dt * thickness * source - moment(old) * (old.t_mixed - old.t_bottom);
        let contrast =
            (known - inertia * (new.t_mean - old.t_mixed)) / (inertia * new.bottom_weight(depth) - moment(new));
        let t_bottom = new.t_mean - (1.0 - new.bottom_weight(depth)) * contrast;
        // Mixing cannot take the bottom past the temperature of maximum density.
        if new.t_mean > T_MAX_DENSITY {
            t_bottom.max(T_MAX_DENSITY.min(old.t_bottom))
        } else {
            t_bottom.clamp(ZERO_CELSIUS, T_MAX_DENSITY)
        }
    }
}
