//! The observing platform of a report, and from it COSMO's observation type, code type and station identifier; guide
//! section 7.9.

use super::ObsType;
use super::elements::*;
use super::subset::{Header, Subset};

const ECMWF: u16 = 98;

#[derive(Clone, Copy, PartialEq)]
pub enum Platform {
    Land,
    Metar,
    Ship,
    Buoy,
    Temp(LaunchSite),
    Dropsonde,
    Pilot(LaunchSite),
    Profiler,
    Rass,
    Radar,
    Airep,
    Amdar,
    Acars,
    ModeS,
    SatelliteWind,
    Scatterometer,
    Gps,
}

#[derive(Clone, Copy, PartialEq)]
pub enum LaunchSite {
    /// At a fixed or a mobile station.
    Land,
    Ship,
}

impl Platform {
    /// From the data categories of WMO common code table C-13. Many messages lack the subcategory, and their elements
    /// then decide.
    pub fn of(subset: &Subset) -> Result<Self, String> {
        let (Header { category, subcategory, .. }, all) = (subset.header, subset.all());
        let ecmwf_type = (subset.header.centre == ECMWF).then_some(subset.header.local_subcategory);
        Ok(match category {
            _ if all.has(&[DELAY]) => Self::Gps,
            0 if all.has(&[AIRPORT]) && wmo_number(subset).is_none() => Self::Metar,
            0 => Self::Land,
            1 if all.has(BUOY_NUMBER) && subset.text(&[CALL_SIGN]).is_none() => Self::Buoy,
            1 => Self::Ship,
            2 if all.has(&[SIGNIFICANCE, OLD_SIGNIFICANCE]) => {
                let is_at_sea = subcategory.map_or(wmo_number(subset).is_none(), |code| matches!(code, 2 | 5));
                let launch = if is_at_sea { LaunchSite::Ship } else { LaunchSite::Land };
                match all.has(TEMPERATURE) {
                    true if subcategory == Some(7) || all.has(&[FLIGHT_NUMBER]) => Self::Dropsonde,
                    true => Self::Temp(launch),
                    false => Self::Pilot(launch),
                }
            }
            2 if all.has(&[VIRTUAL_TEMPERATURE]) => Self::Rass,
            2 if all.code(EQUIPMENT) == Some(3) => Self::Radar,
            2 => Self::Profiler,
            4 if subcategory == Some(2) => Self::ModeS,
            4 if subcategory == Some(1) || ecmwf_type == Some(142) => Self::Airep,
            4 if all.has(&[ACARS_RECEIVER]) || ecmwf_type == Some(145) => Self::Acars,
            4 => Self::Amdar,
            5 => Self::SatelliteWind,
            6 => Self::Radar,
            12 if all.has(&[SELECTED_WIND_SOLUTION]) => Self::Scatterometer,
            _ => return Err(format!("foehn has no use for its data, of category {category}")),
        })
    }

    /// The observation type and the code type.
    pub fn types(self, subset: &Subset) -> Result<(ObsType, u16), String> {
        let all = subset.all();
        let by_station_type = |manned, automatic| if all.code(STATION_TYPE) == Some(0) { automatic } else { manned };
        let by_site = |fixed, mobile| if wmo_number(subset).is_some() { fixed } else { mobile };
        Ok(match self {
            Self::Land => (ObsType::Synop, by_station_type(11, 14)),
            Self::Metar => (ObsType::Synop, 140),
            Self::Ship => (ObsType::Synop, by_station_type(21, 24)),
            Self::Buoy => (ObsType::Buoy, 165),
            Self::Temp(LaunchSite::Land) => (ObsType::Temp, by_site(35, 37)),
            Self::Temp(LaunchSite::Ship) => (ObsType::Temp, 36),
            Self::Dropsonde => (ObsType::Temp, 135),
            Self::Pilot(LaunchSite::Land) => (ObsType::Pilot, by_site(32, 38)),
            Self::Pilot(LaunchSite::Ship) => (ObsType::Pilot, 33),
            // The blocks of the United States.
            Self::Profiler | Self::Rass if matches!(all.code(BLOCK), Some(70 | 72 | 74)) => (ObsType::Pilot, 136),
            // Equipment 9 is a sodar.
            Self::Profiler if all.code(EQUIPMENT) != Some(9) => (ObsType::Pilot, 132),
            Self::Profiler | Self::Rass => (ObsType::Pilot, 133),
            Self::Radar => (ObsType::Pilot, 137),
            Self::Airep => (ObsType::Aircraft, 141),
            Self::Amdar => (ObsType::Aircraft, 144),
            Self::ModeS => (ObsType::Aircraft, 146),
            Self::Acars => (ObsType::Aircraft, 244),
            Self::SatelliteWind => (ObsType::SatelliteWind, 88),
            // The Metop satellites carry ASCAT.
            Self::Scatterometer if matches!(all.code(SATELLITE), Some(3..=5)) => (ObsType::Scatterometer, 123),
            Self::Scatterometer => (ObsType::Scatterometer, 122),
            Self::Gps => {
                let centre = subset.header.subcentre.ok_or("its processing centre is missing")?;
                (ObsType::Gps, centre.saturating_add(800))
            }
        })
    }

    /// Blank if it has none.
    pub fn station(self, subset: &Subset) -> String {
        let number = |elements, width: usize| subset.all().find(elements).map(|id| format!("{:0width$}", id.number));
        let text = |elements| subset.text(elements).map(String::from);
        let own = match self {
            Self::Buoy => number(BUOY_NUMBER, 5),
            Self::Airep | Self::Amdar | Self::Acars | Self::ModeS | Self::Dropsonde => text(AIRCRAFT_NAME),
            Self::SatelliteWind | Self::Scatterometer => number(&[SATELLITE], 1),
            _ => None,
        };
        own.or_else(|| wmo_number(subset)).or_else(|| text(STATION_NAME)).unwrap_or_default()
    }
}

fn wmo_number(subset: &Subset) -> Option<String> {
    Some(format!("{:02}{:03}", subset.all().code(BLOCK)?, subset.all().code(STATION_NUMBER)?))
}
