//! The status of reports and data (active, passive or rejected), and the flags that give its reason.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Used,
    /// It is not assimilated, though it may be good, and is only compared with the model.
    Passive,
    Rejected,
}

/// Declares an enum of flags, each with the status that it implies and its text for the listings.
macro_rules! flags {
    ($(#[$doc:meta])* $name:ident { $($variant:ident $status:ident $text:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum $name { $($variant,)+ }

        impl $name {
            pub fn status(self) -> Status {
                match self { $(Self::$variant => Status::$status,)+ }
            }

            pub fn text(self) -> &'static str {
                match self { $(Self::$variant => $text,)+ }
            }
        }
    };
}

flags! {
    /// Why a whole report is not assimilated as such.
    ReportFlag {
        InProfile Used "part of an aircraft's profile",
        SurfaceOnly Used "a sonde with its surface alone",
        SwitchedOff Passive "its type is switched off",
        PassiveFile Passive "its file is for verification alone",
        NotWhitelisted Passive "not on the whitelist",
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
        StuckPosition Rejected "the aircraft does not move",
        FlightTrack Rejected "off the flight's track",
        AllDataRejected Rejected "all its data are rejected",
    }
}

flags! {
    /// Why one datum is not assimilated. Those up to `IwvCheck` come from the quality control against the model, and
    /// restart files keep their numbers.
    DatumFlag {
        BelowGround Rejected "under or too near the ground",
        Threshold Rejected "too far from the model",
        BuddyCheck Rejected "too far from its neighbours",
        BoundaryCheck Rejected "too far from the boundary data",
        Dependent Rejected "goes with a rejected datum",
        MultiLevelCheck Rejected "too much of its profile is rejected",
        Thickness Rejected "thickness too far from the model's",
        IwvCheck Rejected "the column's vapour is wrong or too little",
        Provider Rejected "flagged by its provider",
        Gross Rejected "beyond the gross limits",
        Inconsistent Rejected "its humidities disagree",
        LapseRate Rejected "superadiabatic",
        Shear Rejected "too much shear",
        Blacklisted Passive "blacklisted",
        TooHigh Passive "above the levels in use",
        StationHeight Passive "too far from the model's ground, or too high a station",
    }
}

impl DatumFlag {
    const QC_FLAGS: [Self; 8] = [
        Self::BelowGround,
        Self::Threshold,
        Self::BuddyCheck,
        Self::BoundaryCheck,
        Self::Dependent,
        Self::MultiLevelCheck,
        Self::Thickness,
        Self::IwvCheck,
    ];

    /// A flag of the quality control as a number, for messages between ranks and for restart files.
    pub fn encode(qc_flag: Option<Self>) -> u8 {
        qc_flag.map_or(0, |flag| flag as u8 + 1)
    }

    pub fn decode(number: u8) -> Option<Self> {
        Self::QC_FLAGS.get(usize::from(number).checked_sub(1)?).copied()
    }
}
