//! Every built key of DYNCTL, PHYCTL and TUNING must change a forecast.
//!
//! Each group has a table here, whose rows are `key | values | settings | result`. Each of the `values`, which blanks
//! part, must give another result than a run without it. Both runs have the `settings`: a list as for `--set`, parted
//! by `;`, in which the table's own group may be left out. The `result` is the start of a name in a restart file; it
//! is `air` if the row ends before it.

mod test_domain;

use std::collections::BTreeMap;

use crate::config::table::{GROUPS, position};
use test_domain::{FinalState, TestDomain};

struct Case<'a> {
    key: &'a str,
    values: &'a str,
    settings: Vec<String>,
    result: &'a str,
}

impl<'a> Case<'a> {
    fn of(group: &str, row: &'a str) -> Self {
        let mut cells = row.split('|').map(str::trim);
        let [key, values, settings, result] = [""; 4].map(|empty| cells.next().unwrap_or(empty));
        let in_group = |set: &str| match set.starts_with(char::is_uppercase) {
            true => set.to_owned(),
            false => format!("{group}.{set}"),
        };
        assert!(!values.is_empty(), "{key} has no value");
        let settings = settings.split(';').map(str::trim).filter(|set| !set.is_empty()).map(in_group).collect();
        Self { key, values, settings, result: if result.is_empty() { "air" } else { result } }
    }
}

fn assert_effects(group: &str, table: &str) {
    let rows = table.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    let cases: Vec<_> = rows.map(|row| Case::of(group, row)).collect();
    let built = GROUPS[position(group).unwrap()].keys.iter().filter(|key| key.offers_a_choice());
    let untried = built.filter(|key| cases.iter().all(|case| case.key != key.name));
    let mut faults: Vec<_> = untried.map(|key| format!("{} has no row in tests/model/key_effects", key.name)).collect();

    let (mut domain, mut controls) = (TestDomain::default(), BTreeMap::<_, Result<FinalState, String>>::new());
    for Case { key, values, settings, result } in cases {
        let control = controls.entry(settings.clone()).or_insert_with(|| domain.run(&settings));
        for value in values.split_whitespace() {
            let changed = domain.run(&[&settings[..], &[format!("{group}.{key}={value}")]].concat());
            match (&*control, &changed) {
                (Err(error), _) | (_, Err(error)) => faults.push(format!("{key} = {value}: {error}")),
                (Ok(control), Ok(changed)) if control.differs(changed, result) => {}
                _ => faults.push(format!("{key} = {value} leaves {result} as it is")),
            }
        }
    }
    assert!(faults.is_empty(), "in {group}:\n{}", faults.join("\n"));
}

#[test]
fn each_key_of_dynctl_changes_the_forecast() {
    assert_effects("DYNCTL", include_str!("dynctl.txt"));
}

#[test]
fn each_key_of_phyctl_changes_the_forecast() {
    assert_effects("PHYCTL", include_str!("phyctl.txt"));
}

#[test]
fn each_key_of_tuning_changes_the_forecast() {
    assert_effects("TUNING", include_str!("tuning.txt"));
}

/// Or else the tests above would pass whatever the keys did.
#[test]
fn a_key_without_an_effect_is_seen_to_have_none() {
    let mut domain = TestDomain::default();
    let [control, changed] = ["PHYCTL.nlgw=2", "PHYCTL.nlgw=3"].map(|set| domain.run(&[set.into()]).unwrap());
    assert!(!control.differs(&changed, ""));
}
