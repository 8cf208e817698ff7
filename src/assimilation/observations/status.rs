//! Why a report or a datum does not act.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Used,
    /// It may be good, and is only compared with the model.
    Passive,
    Rejected,
}

/// Declares an enum whose variants have a standing and a text.
macro_rules! explained {
    ($(#[$doc:meta])* $name:ident { $($variant:ident $standing:ident $text:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum $name { $($variant,)+ }

        impl $name {
            pub fn standing(self) -> Standing {
                match self { $(Self::$variant => Standing::$standing,)+ }
            }

            pub fn text(self) -> &'static str {
                match self { $(Self::$variant => $text,)+ }
            }
        }
    };
}

explained! {
    /// Of a whole report.
    Reason {
        InProfile Used "part of an aircraft's profile",
        SurfaceOnly Used "a sonde with its surface alone",
        SwitchedOff Passive "its type is switched off",
        PassiveFile Passive "its file is for verification alone",
        NotListed Passive "not on the whitelist",
        Thinned Passive "thinned",
        NoDataInUse Passive "all its data are passive",
        NeverDue Passive "outside the period of nudging",
        Time Rejected "outside the period",
        Outside Rejected "outside the domain or the area",
        Edge Rejected "too near the domain's edge",
        NoSea Rejected "a sea report over the model's land",
        NoElevation Rejected "no station height",
        Identity Rejected "no usable identity",
        Empty Rejected "no data",
        Redundant Rejected "redundant",
        Stuck Rejected "the aircraft does not move",
        Track Rejected "off the flight's track",
        AllFlawed Rejected "all its data are rejected",
    }
}

explained! {
    /// Of one datum. Those up to `Column` come from the model, and restart files keep their numbers.
    Flaw {
        Underground Rejected "under or too near the ground",
        Threshold Rejected "too far from the model",
        Neighbours Rejected "too far from its neighbours",
        Driving Rejected "too far from the boundary data",
        Linked Rejected "goes with a rejected datum",
        Profile Rejected "too much of its profile is rejected",
        Thickness Rejected "thickness too far from the model's",
        Column Rejected "the column's vapour is wrong or too little",
        Provider Rejected "flagged by its provider",
        Gross Rejected "beyond the gross limits",
        Inconsistent Rejected "its humidities disagree",
        LapseRate Rejected "superadiabatic",
        Shear Rejected "too much shear",
        Blacklisted Passive "blacklisted",
        TooHigh Passive "above the levels in use",
        Mismatch Passive "too far from the model's ground, or too high a station",
    }
}

impl Flaw {
    const VERDICTS: [Self; 8] = [
        Self::Underground,
        Self::Threshold,
        Self::Neighbours,
        Self::Driving,
        Self::Linked,
        Self::Profile,
        Self::Thickness,
        Self::Column,
    ];

    /// A verdict as a number, for messages and restart files.
    pub fn encode(verdict: Option<Self>) -> u8 {
        verdict.map_or(0, |flaw| flaw as u8 + 1)
    }

    pub fn decode(number: u8) -> Option<Self> {
        Self::VERDICTS.get(usize::from(number).checked_sub(1)?).copied()
    }
}
