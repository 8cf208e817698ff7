//! The observed quantities of the feedback file. Below 900, their numbers are DWD's `varno` as far as we know them.

/// How a quantity is shown in listings and plots.
pub struct QuantityDisplay {
    /// COSMO's name, where it has one.
    pub name: &'static str,
    pub unit: &'static str,
    /// From SI to that unit.
    pub factor: f64,
}

/// Declares each quantity with its number, and the name, unit and factor by which it is shown.
macro_rules! quantities {
    ($($variant:ident $number:literal $name:literal $unit:literal $factor:literal,)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Quantity { $($variant = $number,)+ }

        impl Quantity {
            pub const ALL: &[Self] = &[$(Self::$variant,)+];

            pub fn display(self) -> QuantityDisplay {
                match self { $(Self::$variant => QuantityDisplay { name: $name, unit: $unit, factor: $factor },)+ }
            }
        }
    };
}

quantities! {
    T 2 "T" "K" 1.0,
    U 3 "U" "m/s" 1.0,
    V 4 "V" "m/s" 1.0,
    W 8 "W" "m/s" 1.0,
    Vapour 9 "TQV" "kg/m2" 1.0,
    Humidity 29 "RELHUM" "%" 100.0,
    Tendency 30 "PS_CHANGE" "Pa" 1.0,
    T2 39 "T_2M" "K" 1.0,
    U10 41 "U_10M" "m/s" 1.0,
    V10 42 "V_10M" "m/s" 1.0,
    VirtualT 56 "TV" "K" 1.0,
    Humidity2 58 "RELHUM_2M" "%" 100.0,
    Weather 61 "WW" "code" 1.0,
    Visibility 62 "VIS" "m" 1.0,
    HighType 63 "TYPE_HIGH" "code" 1.0,
    MiddleType 64 "TYPE_MID" "code" 1.0,
    LowType 65 "TYPE_LOW" "code" 1.0,
    CloudBase 66 "CLOUD_BASE" "m" 1.0,
    LowCloud 67 "CLCL" "%" 100.0,
    CloudType 69 "CLOUD_TYPE" "code" 1.0,
    CloudAmount 70 "CLOUD_AMOUNT" "code" 1.0,
    SnowDepth 71 "H_SNOW" "m" 1.0,
    Ground 72 "GROUND" "code" 1.0,
    Rain 80 "TOT_PREC" "kg/m2" 1.0,
    TMax 81 "TMAX_2M" "K" 1.0,
    Cloud 91 "CLCT" "%" 100.0,
    MiddleCloud 93 "CLCM" "%" 100.0,
    HighCloud 94 "CLCH" "%" 100.0,
    VerticalGust 240 "W_GUST" "m/s" 1.0,
    Pressure 241 "PS" "Pa" 1.0,
    Gust 242 "VMAX_10M" "m/s" 1.0,
    TMin 243 "TMIN_2M" "K" 1.0,
    Turbulence 244 "TURBULENCE" "code" 1.0,
    SpeedDeviation 901 "SPEED_STD" "m/s" 1.0,
    SignalToNoise 902 "SNR" "dB" 1.0,
}

impl Quantity {
    /// Whether it is an upper-air quantity with a model equivalent.
    pub fn is_aloft(self) -> bool {
        matches!(self, Self::T | Self::U | Self::V | Self::Humidity | Self::VirtualT)
    }
}
