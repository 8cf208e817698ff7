//! The blacklist and the whitelists of stations, from the file `blklsttmp`; guide section 6.4.4.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::config::observations::{Humidity, PerVariable, Pressure, Temperature, Variable, Wind};
use crate::formats::observations::ObsType;
use crate::namelist::read_text;
use crate::namelist::slips::{has_decimal_comma, typography};

const FILE: &str = "blklsttmp";
/// The order of the variables' pressure ranges in a line of the blacklist.
const COLUMNS: [Variable; 4] = [Pressure, Wind, Temperature, Humidity];

/// A line of the blacklist.
struct BlacklistEntry {
    /// The station's identifier, in which `.` matches any character.
    pattern: String,
    /// The pressures (hPa) at the bottom and the top of each blacklisted range.
    ranges: PerVariable<[u16; 2]>,
}

#[derive(Default)]
pub struct StationLists {
    /// By observation type.
    blacklist: BTreeMap<u16, Vec<BlacklistEntry>>,
    /// The stations, by observation type and code type.
    whitelists: BTreeMap<[u16; 2], BTreeSet<String>>,
}

impl StationLists {
    pub fn read(directory: &Path) -> Result<Self, String> {
        let path = directory.join(FILE);
        let advice = "it is needed with lnudge, lverif or lsurfa, and may be empty";
        let text = read_text(&path)
            .map_err(|error| format!("the blacklist {} cannot be read: {error}; {advice}", path.display()))?;
        Self::parse(&text).map_err(|error| format!("{}:{error}", path.display()))
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        let (mut lists, mut is_white) = (Self::default(), false);
        for (number, line) in text.to_uppercase().lines().enumerate() {
            let mut words = line.split(|c: char| c.is_whitespace() || c == '\u{1a}').filter(|word| !word.is_empty());
            let Some(name) = words.next().filter(|name| !name.starts_with('#') && !line.contains("P.G.U")) else {
                continue;
            };
            let refusal = |fault: &str| Err(format!("{}: '{:.100}' {fault}", number + 1, line.trim()));
            // An identifier in typographic quotes would be accepted, and then match no station.
            if let Some(advice) = typography(line) {
                return refusal(&format!("cannot be read{advice}"));
            }
            let numbers: Option<Vec<u16>> = words.map(|word| word.parse().ok()).collect();
            is_white |= name == "WHITELIST";
            match (name, numbers.as_deref()) {
                ("WHITELIST", Some([])) => {}
                ("WHITELIST", Some(&[kind, code])) => _ = lists.whitelists.entry([kind, code]).or_default(),
                (_, Some(&[kind, code])) if is_white => {
                    _ = lists.whitelists.entry([kind, code]).or_default().insert(name.into())
                }
                (_, Some([kind, ends @ ..])) if !is_white && ends.len() == 8 => {
                    let mut ranges = PerVariable::uniform([0; 2]);
                    COLUMNS.iter().zip(ends.as_chunks().0).for_each(|(&variable, &range)| ranges[variable] = range);
                    if COLUMNS.map(|variable| ranges[variable]).iter().any(|[lower, upper]| lower < upper) {
                        return refusal("has a range upside down; give the higher pressure first");
                    }
                    lists.blacklist.entry(*kind).or_default().push(BlacklistEntry { pattern: name.into(), ranges });
                }
                _ => {
                    let form =
                        if is_white { "a type and a code type" } else { "a type and eight whole pressures in hPa" };
                    let advice = if has_decimal_comma(line) {
                        "; numbers have no decimal comma, and blanks part them"
                    } else {
                        ""
                    };
                    return refusal(&format!("is not a station followed by {form}{advice}"));
                }
            }
        }
        Ok(lists)
    }

    /// Whether the station is on the whitelist of its code type, or that code type has none.
    pub fn is_whitelisted(&self, station: &str, kind: ObsType, code: u16) -> bool {
        self.whitelists.get(&[kind as u16, code]).is_none_or(|listed| listed.contains(&station.to_uppercase()))
    }

    /// A function that tells whether the station's variable is blacklisted at a pressure (Pa).
    pub fn blacklisted_ranges(&self, station: &str, kind: ObsType) -> impl Fn(Variable, f64) -> bool {
        let fits = |pattern: &str| {
            let mut letters = pattern.bytes().zip(station.bytes());
            pattern.len() == station.len()
                && letters.all(|(wanted, found)| wanted == b'.' || wanted == found.to_ascii_uppercase())
        };
        let rows: Vec<_> =
            self.blacklist.get(&(kind as u16)).into_iter().flatten().filter(|row| fits(&row.pattern)).collect();
        move |variable, p| {
            rows.iter()
                .map(|row| row.ranges[variable].map(f64::from))
                .any(|[lower, upper]| (upper..=lower).contains(&(p / 100.0)))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::namelist::decode;

    const SAMPLE: &str = "# Zürich\r\nab.1\t5 0 0 1100 850 0 0 0 0\r\nWhitelist\r\ns1\t6 132";

    #[test]
    fn any_editors_list_is_read_and_its_slips_are_named() {
        let wide: Vec<_> = format!("\u{feff}{SAMPLE}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let lists = StationLists::parse(&decode(&wide)).unwrap();
        assert!(
            lists.blacklisted_ranges("AB71", ObsType::Temp)(Wind, 9e4)
                && !lists.blacklisted_ranges("AB71", ObsType::Temp)(Temperature, 9e4)
        );
        assert!(lists.is_whitelisted("S1", ObsType::Pilot, 132) && !lists.is_whitelisted("S2", ObsType::Pilot, 132));
        let fault = |text| StationLists::parse(text).err().unwrap();
        assert!(fault("“10384” 5 0 0 1100 850 0 0 0 0").contains("typographic quotes"));
        assert!(fault("10384 5 0 0 1100 850,5 0 0 0 0").contains("decimal comma"));
    }

    #[test]
    fn a_damaged_list_is_read_or_refused_at_one_of_its_lines() {
        crate::testing::survives_damage(SAMPLE.as_bytes(), 4000, |bytes| {
            let text = decode(bytes);
            let line = |fault: &String| fault.split_once(':').unwrap().0.parse::<usize>().unwrap();
            StationLists::parse(&text)
                .inspect_err(|fault| assert!((1..=text.lines().count()).contains(&line(fault))))
                .is_ok()
        });
    }
}
