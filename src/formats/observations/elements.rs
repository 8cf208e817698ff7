//! The element descriptors of WMO BUFR table B that we use, and DWD's mnemonics for them; guide section 6.4.

/// The digits `FXXYYY` of a descriptor, as a decimal number.
pub type Element = u32;

// A list holds the elements that can give one quantity, the best first.
pub const BLOCK: Element = 1001;
pub const STATION_NUMBER: Element = 1002;
pub const BUOY_NUMBER: &[Element] = &[1005, 1087];
pub const FLIGHT_NUMBER: Element = 1006;
pub const SATELLITE: Element = 1007;
pub const CALL_SIGN: Element = 1011;
pub const AIRPORT: Element = 1063;
/// Registration, flight number and tail number.
pub const AIRCRAFT_NAME: &[Element] = &[1008, FLIGHT_NUMBER, 1110];
/// Call sign, airport, short name, WIGOS identifier, name, long name.
pub const STATION_NAME: &[Element] = &[CALL_SIGN, AIRPORT, 1018, 1128, 1015, 1019];
pub const STATION_TYPE: Element = 2001;
pub const EQUIPMENT: Element = 2003;
pub const TEMPERATURE_PRECISION: Element = 2005;
pub const SONDE_TYPE: Element = 2011;
pub const ROLL_ANGLE_QUALITY: Element = 2064;
pub const ACARS_RECEIVER: Element = 2065;
/// Month, day, hour, minute and second are the next five.
pub const YEAR: Element = 4001;
pub const PERIOD_HOURS: Element = 4024;
pub const PERIOD_MINUTES: Element = 4025;
pub const PERIOD: &[Element] = &[PERIOD_HOURS, PERIOD_MINUTES];
pub const LATITUDE: &[Element] = &[5001, 5002];
pub const LONGITUDE: &[Element] = &[6001, 6002];
pub const GROUND_HEIGHT: &[Element] = &[7030, 7001];
pub const BAROMETER_HEIGHT: Element = 7031;
pub const SENSOR_HEIGHT: Element = 7032;
pub const LEVEL_PRESSURE: Element = 7004;
pub const LEVEL_HEIGHT: &[Element] = &[10009, 7009, 7007, 7002, 10007];
pub const GEOPOTENTIAL: &[Element] = &[10008, 10003, 7003];
pub const HEIGHT_ABOVE_STATION: Element = 7006;
/// Each is a height in the ICAO's standard atmosphere.
pub const FLIGHT_LEVEL: &[Element] = &[7010, 7002, 10070, 7007];
pub const ELEVATION_ANGLE: Element = 7021;
pub const OLD_SIGNIFICANCE: Element = 8001;
pub const CLOUD_SIGNIFICANCE: Element = 8002;
pub const FLIGHT_PHASE: Element = 8009;
pub const TIME_SIGNIFICANCE: Element = 8021;
pub const SIGNIFICANCE: Element = 8042;
pub const STATION_PRESSURE: Element = 10004;
pub const SEA_LEVEL_PRESSURE: Element = 10051;
pub const ALTIMETER_SETTING: Element = 10052;
pub const TENDENCY: Element = 10061;
pub const WIND_DIRECTION: Element = 11001;
pub const WIND_SPEED: Element = 11002;
pub const DIRECTION_AT_10_M: Element = 11011;
pub const SPEED_AT_10_M: Element = 11012;
pub const DIRECTION: &[Element] = &[WIND_DIRECTION, DIRECTION_AT_10_M];
pub const SPEED: &[Element] = &[WIND_SPEED, SPEED_AT_10_M];
pub const EASTWARD_WIND: Element = 11003;
pub const NORTHWARD_WIND: Element = 11004;
pub const UPWARD_WIND: Element = 11006;
pub const TURBULENCE: Element = 11031;
pub const VERTICAL_GUST: Element = 11036;
pub const GUST: Element = 11041;
pub const SPEED_DEVIATION: Element = 11050;
pub const SPEED_KM_H: Element = 11083;
pub const SPEED_KNOTS: Element = 11084;
pub const AIR_TEMPERATURE: Element = 12101;
pub const TEMPERATURE: &[Element] = &[AIR_TEMPERATURE, 12104, 12001, 12004];
pub const DEW_POINT: &[Element] = &[12103, 12106, 12003, 12006];
pub const VIRTUAL_TEMPERATURE: Element = 12007;
pub const TEMPERATURE_CELSIUS: Element = 12023;
pub const DEW_POINT_CELSIUS: Element = 12024;
/// Over the period that precedes them in the message.
pub const T_MAX: Element = 12111;
pub const T_MIN: Element = 12112;
/// The elements of the maximum and minimum temperature over a fixed period.
pub struct FixedExtremes {
    pub maximum: Element,
    pub minimum: Element,
    pub hours: f64,
}
pub const FIXED_EXTREMES: [FixedExtremes; 4] = [
    FixedExtremes { maximum: 12114, minimum: 12115, hours: 12.0 },
    FixedExtremes { maximum: 12116, minimum: 12117, hours: 24.0 },
    FixedExtremes { maximum: 12014, minimum: 12015, hours: 12.0 },
    FixedExtremes { maximum: 12016, minimum: 12017, hours: 24.0 },
];
pub const MIXING_RATIO: Element = 13002;
pub const HUMIDITY: &[Element] = &[13003, 13009];
/// Over the period that precedes it in the message.
pub const RAIN: Element = 13011;
/// Precipitation totals over fixed periods, with their hours.
pub const RAIN_SUMS: [(Element, f64); 5] = [(13019, 1.0), (13020, 3.0), (13021, 6.0), (13022, 12.0), (13023, 24.0)];
pub const SNOW_DEPTH: Element = 13013;
pub const WATER_VAPOUR: Element = 13016;
pub const DELAY: Element = 15031;
pub const DELAY_ERROR: Element = 15032;
pub const VISIBILITY: &[Element] = &[20001, 20060];
pub const WEATHER: Element = 20003;
pub const CLOUD_COVER: Element = 20010;
pub const CLOUD_AMOUNT: Element = 20011;
pub const CLOUD_TYPE: Element = 20012;
pub const CLOUD_BASE: Element = 20013;
pub const STATE_OF_GROUND: Element = 20062;
pub const SIGNAL_TO_NOISE: Element = 21030;
pub const SELECTED_WIND_SOLUTION: Element = 21102;
pub const WIND_CELL_FLAGS: Element = 21155;
pub const PROFILER_FLAGS: Element = 25034;
pub const ASSOCIATED_SIGNIFICANCE: Element = 31021;
pub const QUALITY: Element = 33002;
pub const BUOY_LOCATION_QUALITY: Element = 33023;
pub const ELEVATION_QUALITY: Element = 33024;
pub const MOISTURE_QUALITY: Element = 33026;
pub const GNSS_FLAGS: Element = 33038;

#[rustfmt::skip]
const MNEMONICS: &[(&str, Element)] = &[
    ("MII", 1001), ("NIII", 1002), ("MABNN", 1005), ("YXXNN", 1006), ("YAIRN", 1008), ("YDDDD", 1011), ("YSOSN", 1015),
    ("YSSOSN", 1018), ("NIX", 2001), ("NA4", 2003), ("MPOTO", 2005), ("NRARA", 2011), ("MQARA", 2064), ("YAGRS", 2065),
    ("MJJJ", 4001), ("MMM", 4002), ("MYY", 4003), ("MGG", 4004), ("NGG", 4005), ("MSEC", 4006), ("MGGTP", 4024),
    ("NGGTP", 4025), ("MLAH", 5001), ("MLALA", 5002), ("MLOH", 6001), ("MLOLO", 6002), ("MHP", 7001), ("MHHH", 7002),
    ("MPN", 7004), ("MH", 7007), ("NHHH", 7009), ("NFLEV", 7010), ("MDE", 7021), ("MHOSNN", 7030), ("MHOBNN", 7031),
    ("MHOSEN", 7032), ("NDEPF", 8009), ("MTISI", 8021), ("MEVSS", 8042), ("MPPP", 10004), ("NHHHN", 10009),
    ("MPPPP", 10051), ("NPPP", 10061), ("MIAA", 10070), ("NDNDN", 11001), ("NFNFN", 11002), ("NSTDFF", 11050),
    ("MTN", 12001), ("MTVIR", 12007), ("MTDBT", 12101), ("MTDNH", 12103), ("MMIXR", 13002), ("MUUU", 13003),
    ("MRRR", 13011), ("NWLN", 13016), ("MRR24", 13023), ("NADES", 15031), ("NEERR", 15032), ("NSINOR", 21030),
    ("NWPQ", 25034), ("MADDF", 31021), ("MQINZ", 33002), ("MQOBL", 33023), ("MSEQM", 33024), ("MMRQ", 33026),
    ("NQFGD", 33038),
    // For verification alone.
    ("MVTSU", 8002), ("MWMPS", 11006), ("MB", 11031), ("NMDEWX", 11036), ("NFXGU", 11041), ("MTXTXH", 12111),
    ("MTNTNH", 12112), ("NSSS", 13013), ("MVV", 20001), ("NWW", 20003), ("MN", 20010), ("MNH", 20011), ("MCC", 20012),
    ("NH", 20013), ("ME", 20062),
];

/// The element of a NetCDF variable. An element that a template holds again has a digit after its mnemonic.
pub fn named(variable: &str) -> Option<Element> {
    let find = |name: &str| MNEMONICS.iter().find(|&&(mnemonic, _)| mnemonic == name).map(|&(_, element)| element);
    find(variable).or_else(|| find(variable.strip_suffix(|c: char| c.is_ascii_digit())?))
}
