//! The tracer advection scheme: `y_scalar_advect` and `intcr_max` of DYNCTL, and `koren_transport` of FOEHN.

use super::values::GroupValues;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TransportScheme {
    None,
    /// In flux form, with directional splitting.
    Flux(Reconstruction, Splitting),
    /// `reach` is `intcr_max`: the maximum integer Courant number in the horizontal, beyond which the step is divided.
    SemiLagrangian {
        filling: NegativeFilling,
        reach: usize,
    },
}

/// The subgrid reconstruction of a flux-form scheme.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reconstruction {
    Bott2,
    Bott4,
    VanLeer,
    Ppm,
    Koren,
    Mpdata,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Splitting {
    /// x-y-z and z-y-x in turn.
    Alternating,
    /// `_STRANG`: z-y-x-y-z, with half steps in y and z.
    Strang,
    /// `_STRANG_B`: that in the lowest layers, and alternating above them.
    StrangBelow,
    /// `_XYZYX`, with half steps in x and y.
    Xyzyx,
}

/// How the negative values that the interpolation leaves are filled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NegativeFilling {
    /// `SL3_SC`: they are set to zero.
    Clipping,
    /// `SL3_MF`: multiplicative filling. They are set to zero, and the whole field is rescaled to keep its mass.
    Multiplicative,
    /// `SL3_SFD`: selective filling diffusion takes the deficit from the neighbours first.
    Diffusion,
}

/// The halo lines that the cubic interpolation needs, beyond the integer Courant number.
pub const CUBIC_LINES: usize = 2;

impl TransportScheme {
    pub(super) fn read(keys: GroupValues) -> Self {
        let (name, reach, own) = (keys.option("y_scalar_advect"), keys.get("intcr_max"), keys.sibling("FOEHN"));
        let (family, variant) = name.split_once('_').unwrap_or((&name, ""));
        let is_koren = own.get("koren_transport");
        if is_koren && ["NONE", "SL3"].contains(&family) {
            own.refuse("koren_transport", &format!("needs the splitting of a flux scheme, which '{name}' is not"));
        }
        let profile = match family {
            "NONE" => return Self::None,
            "SL3" => return Self::semi_lagrangian(keys, variant, reach),
            _ if is_koren => Reconstruction::Koren,
            "BOTT4" => Reconstruction::Bott4,
            "VANLEER" => Reconstruction::VanLeer,
            "PPM" => Reconstruction::Ppm,
            "MPDATA" => Reconstruction::Mpdata,
            _ => Reconstruction::Bott2,
        };
        if reach != 1 {
            keys.warn("intcr_max", "is not needed: the flux schemes divide their step for any Courant number");
        }
        let splitting = match variant {
            "STRANG" => Splitting::Strang,
            "STRANG_B" => Splitting::StrangBelow,
            "XYZYX" => Splitting::Xyzyx,
            _ => Splitting::Alternating,
        };
        Self::Flux(profile, splitting)
    }

    fn semi_lagrangian(keys: GroupValues, variant: &str, reach: usize) -> Self {
        let lines = reach + CUBIC_LINES;
        if reach > 1 && lines > keys.sibling("RUNCTL").get("nboundlines") {
            keys.refuse("intcr_max", &format!("needs nboundlines = {lines}"));
        }
        let filling = match variant {
            "SC" => NegativeFilling::Clipping,
            "MF" => NegativeFilling::Multiplicative,
            _ => NegativeFilling::Diffusion,
        };
        Self::SemiLagrangian { filling, reach }
    }
}
