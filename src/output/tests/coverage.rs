//! How many of the names that real namelists ask for can be written.

use super::*;
use crate::namelist::{decode, parse};

const LISTS: [&str; 4] = ["yvarml", "yvarpl", "yvarzl", "yvarc"];
/// The owner of the sets that run COSMO with its chemistry and pollen.
const CHEMISTS: &str = "empa_chain";
/// GRIB2's category of atmospheric constituents, and DWD's of aerosols.
const CONSTITUENTS: [&str; 2] = ["parameterCategory = 20 ", "parameterCategory = 197 "];

fn children(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path())
}

/// Each name in a list of output fields, with the owners of the sets that have it.
fn requested(namelists: &Path) -> BTreeMap<String, BTreeSet<String>> {
    let mut names: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for owner in children(namelists) {
        for path in children(&owner).map(|set| set.join("INPUT_IO")).filter(|path| path.exists()) {
            let groups = parse("INPUT_IO", &decode(&fs::read(path).unwrap())).unwrap();
            let lists = groups.iter().flat_map(|group| &group.assignments).filter(|list| LISTS.contains(&&*list.key));
            for (_, name) in lists.flat_map(|list| list.values()) {
                let name = name.string().trim().to_ascii_uppercase();
                names.entry(name).or_default().insert(owner.file_name().unwrap().display().to_string());
            }
        }
    }
    names.retain(|name, _| !name.is_empty() && name != "DEFAULT");
    names
}

#[test]
fn nine_in_ten_of_the_names_in_real_namelists_are_written_and_the_manual_lists_the_rest() {
    let Some(data) = reference_data() else { return };
    let table = |edition| decode(&fs::read(data.join(format!("grib-tables/grib{edition}/shortName.def"))).unwrap());
    let tables = table(2) + &table(1);
    let upper = tables.to_ascii_uppercase();
    let mut classes: BTreeMap<_, [Vec<_>; 2]> = BTreeMap::new();
    for (name, owners) in requested(&data.join("namelists")) {
        let entry = upper.find(&format!("'{name}' = {{")).map(|start| tables[start..].split('}').next().unwrap());
        let class = match entry {
            Some(entry) if CONSTITUENTS.iter().any(|category| entry.contains(category)) => "chemistry",
            Some(_) => "counted",
            None if owners.iter().all(|owner| owner == CHEMISTS) => "chemistry",
            None => "not in DWD's tables",
        };
        classes.entry(class).or_default()[usize::from(sources::is_built(&name))].push(name);
    }
    for (class, [missing, written]) in &classes {
        println!(
            "{class}: {} of {} are written; not {}",
            written.len(),
            written.len() + missing.len(),
            missing.join(" ")
        );
    }
    let [missing, written] = &classes["counted"];
    assert!(written.len() >= 9 * missing.len() && written.len() > 150);
    let manual = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/reference/files.md")).unwrap();
    let unlisted: Vec<_> = missing.iter().filter(|name| !manual.contains(&format!("`{name}`"))).collect();
    assert!(unlisted.is_empty(), "{unlisted:?}");
}
