//! Thermodynamic lake and sea ice: a slab with a self-similar temperature profile; Mironov (2008), Mironov et al.
//! (2012).

use crate::thermo::exact::ZERO_CELSIUS;

/// The properties of one kind of ice.
#[derive(Clone, Copy)]
pub struct IceProperties {
    /// In kg/m3.
    pub density: f64,
    /// The heat of fusion (J/kg).
    pub fusion: f64,
    /// In J/kg/K.
    pub capacity: f64,
    /// In W/m/K.
    pub conductivity: f64,
    /// The freezing point (K) of the water under it.
    pub t_base: f64,
}

/// As in FLake in ICON 2024.10 (`sfc_flake_data`), which has its own, rounded heat of fusion.
pub const LAKE_ICE: IceProperties =
    IceProperties { density: 910.0, fusion: 3.3e5, capacity: 2100.0, conductivity: 2.29, t_base: ZERO_CELSIUS };
/// Ice grows no thicker (m).
pub const MAX_ICE_THICKNESS: f64 = 3.0;
/// The shape factor is `0.5 - SHAPE_REDUCTION H / H_max`: the profile is linear in thin ice, and flat at the base of
/// the thickest. This and the greatest thickness are those of ICON 2024.10, on lakes and on the sea.
const SHAPE_REDUCTION: f64 = 0.25;
/// Thinner ice (m) conducts as ice of this thickness does.
const MIN_CONDUCTING_THICKNESS: f64 = 1e-4;
const MAX_ITERATIONS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ice {
    /// m.
    pub thickness: f64,
    /// Of its upper surface (K).
    pub t: f64,
}

#[derive(Clone, Copy)]
pub struct IceAlbedo {
    pub dry: f64,
    pub wet: f64,
}

pub struct IceBudget {
    /// The flux (W/m2) that entered the top.
    pub surface: f64,
    /// The heat (J/m2) that is left over if all the ice melts.
    pub surplus: f64,
}

/// The shape factor: the mean of the dimensionless temperature profile, which is 0 at the base and 1 at the top.
fn shape(thickness: f64) -> f64 {
    0.5 - SHAPE_REDUCTION * thickness / MAX_ICE_THICKNESS
}

impl Ice {
    pub const NONE: Self = Self { thickness: 0.0, t: ZERO_CELSIUS };

    /// Lake ice at the melting point that has given up `heat` (J/m2).
    pub fn frozen_by(heat: f64) -> Self {
        Self { thickness: heat / (LAKE_ICE.density * LAKE_ICE.fusion), t: ZERO_CELSIUS }
    }

    /// The heat (J/m2) that would turn it into water at the freezing point.
    pub fn heat_to_melt(self, IceProperties { density, fusion, capacity, t_base, .. }: IceProperties) -> f64 {
        density * self.thickness * (fusion + capacity * shape(self.thickness) * (t_base - self.t))
    }

    /// The albedo falls from its dry value to its wet one near the melting point, which accounts for snow and melt
    /// ponds.
    pub fn albedo(self, IceAlbedo { dry, wet }: IceAlbedo) -> f64 {
        dry - (dry - wet) * (-95.6 * (1.0 - self.t / ZERO_CELSIUS).max(0.0)).exp()
    }

    /// Advances by `dt` seconds. The top gains `flux - damping dT` (W/m2) if it warms by dT, and the base gains
    /// `from_below`.
    pub fn step(&mut self, kind: IceProperties, flux: f64, damping: f64, from_below: f64, dt: f64) -> IceBudget {
        let IceProperties { density, fusion, capacity, t_base, .. } = kind;
        // `delta_t` is the temperature of the base minus that of the top.
        let (old, old_delta_t) = (*self, t_base - self.t);
        let storage = |thickness: f64| density * capacity * shape(thickness) * thickness / dt;
        let (mut delta_t, mut thickness) = (old_delta_t, old.thickness);
        let melted = dt * from_below / (density * fusion);
        for _ in 0..MAX_ITERATIONS {
            let middle = (0.5 * (old.thickness + thickness)).clamp(MIN_CONDUCTING_THICKNESS, MAX_ICE_THICKNESS);
            let conductivity = kind.conductivity * (1.0 - middle / MAX_ICE_THICKNESS);
            delta_t = ((storage(old.thickness) + damping) * old_delta_t - flux)
                / (storage(thickness) + damping + conductivity / middle);
            delta_t = delta_t.max(t_base - ZERO_CELSIUS);
            // Stefan's law holds over the whole step, however thin the ice is at its start.
            let square =
                (old.thickness - 0.5 * melted).powi(2) + 2.0 * dt * conductivity * delta_t / (density * fusion);
            let before = std::mem::replace(
                &mut thickness,
                (square.max(0.0).sqrt() - 0.5 * melted).clamp(0.0, MAX_ICE_THICKNESS),
            );
            if (thickness - before).abs() <= 1e-5 * thickness {
                break;
            }
        }
        // The thickness follows from the budget of the whole slab, which includes melting at the top.
        let surface = flux + damping * (delta_t - old_delta_t);
        let heat_deficit = old.heat_to_melt(kind) - dt * (surface + from_below);
        let (linear, quadratic) =
            (fusion + 0.5 * capacity * delta_t, capacity * delta_t * SHAPE_REDUCTION / MAX_ICE_THICKNESS);
        let root = (linear * linear - 4.0 * quadratic * heat_deficit / density).max(0.0).sqrt();
        let thickness = (2.0 * heat_deficit / density / (linear + root)).min(MAX_ICE_THICKNESS);
        *self = if heat_deficit > 0.0 { Self { thickness, t: t_base - delta_t } } else { Self::NONE };
        IceBudget { surface, surplus: (-heat_deficit).max(0.0) }
    }
}
