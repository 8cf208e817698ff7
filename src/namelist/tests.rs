use std::collections::BTreeMap;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::*;

/// The values of the first assignment, as `place:value`.
fn values(text: &str) -> String {
    let groups = parse("F", text).unwrap();
    let values = groups[0].assignments[0].values().map(|(place, literal)| format!("{place}:{literal}"));
    values.collect::<Vec<_>>().join(" ")
}

fn error(text: &str) -> String {
    parse("F", text).unwrap_err().to_string()
}

fn word(text: &str) -> Literal {
    Literal { text: text.into(), quoted: false, at: Location::whole("F") }
}

#[test]
fn repeats_and_null_values_take_their_places() {
    assert_eq!(values("&g a = 2*1.5, , 3 4, 2*, 'x' /"), "0:1.5 1:1.5 3:3 4:4 7:'x'");
    assert_eq!(values("&g a = , 2*'it''s' b = 1 /"), "1:'it's' 2:'it's'");
    assert_eq!(values("&g a = 1, ! one, 'two' / \n 2\n , 3 /"), "0:1 1:2 2:3");
    assert_eq!(values("&g a = .TRUE..false. /"), "0:.TRUE. 1:.false.");
    assert_eq!(values("&g a = /"), "");
}

#[test]
fn strings_keep_what_would_be_syntax_outside_them() {
    assert_eq!(values("&g a = './x/!y, z=&end', \"two\n lines\", bare /"), "0:'./x/!y, z=&end' 1:'two lines' 2:bare");
}

#[test]
fn a_logical_is_told_from_a_key_that_starts_like_one() {
    let groups = parse("F", "&g a = t f t_so\n = .FALSE, f(2) = 1/").unwrap();
    let counts: Vec<_> = groups[0].assignments.iter().map(|a| (a.key.as_str(), a.values().count())).collect();
    assert_eq!(counts, [("a", 2), ("t_so", 1), ("f", 1)]);
}

#[test]
fn every_way_to_open_and_close_a_group_is_read() {
    let text = "R&D notes, $5\n&A x=1 /END text\n $b x=1 $END\n!&no x=1 /\n&c x=1&end\n$d x=1 $\n&A/&e x=1\n";
    let found: Vec<_> = parse("F", text).unwrap().into_iter().map(|g| (g.name, g.at.line.unwrap(), g.closed)).collect();
    let expected = [("A", 2, true), ("B", 3, true), ("C", 5, true), ("D", 6, true), ("A", 7, true), ("E", 7, false)];
    assert_eq!(found, expected.map(|(name, line, closed)| (name.to_owned(), line, closed)));
}

#[test]
fn subscripts_name_their_elements() {
    let elements = |target: &str| {
        let assignment = parse_assignments("F", &format!("{target} = 1")).unwrap().remove(0);
        (0..9).map_while(|n| assignment.subscripts[0].element(n, 5)).collect::<Vec<_>>()
    };
    assert_eq!(elements("a(4)"), [3, 4]);
    assert_eq!(elements("a( 2 : 3 )"), [1, 2]);
    assert_eq!(elements("a(:)%name"), [0, 1, 2, 3, 4]);
    assert_eq!(elements("a(5:1:-2)"), [4, 2, 0]);
    assert_eq!(elements("a(0)"), []);
    assert_eq!(elements("a(2147483647)"), []);
}

#[test]
fn numbers_follow_fortran() {
    for (text, value) in [("8d8", 8e8), ("1.5D-2", 0.015), ("+.5", 0.5), ("-3.", -3.0), ("1.5+3", 1500.0), ("2", 2.0)] {
        assert_eq!(word(text).real(), Some(value), "{text}");
    }
    for text in [".", "-", "1e", "e5", "NaN", "inf", "1e999", "1.0_wp", "-(1)", "1.2.3"] {
        assert_eq!(word(text).real(), None, "{text}");
    }
    assert_eq!(["007", "-3", "2.5", "3000000000"].map(|text| word(text).integer()), [Some(7), Some(-3), None, None]);
    assert_eq!([".true.", "T", ".FALSE", "Y"].map(|w| word(w).logical()), [Some(true), Some(true), Some(false), None]);
}

#[test]
fn errors_name_the_line_and_the_cause() {
    for (text, cause) in [
        ("a = ‘x’ /", "typographic quotes"),
        ("a = 'x’,\n b = 'y' /", "typographic quotes"),
        ("a = 'x,\n b = 'y' /", "a closing ' or a comma is missing"),
        ("a = ./out/x, b = 1 /", "put a path in quotes"),
        ("a = /scratch\n /", "put a path in quotes"),
        ("a = $HOME/x\n /", "shell variable"),
        ("a = 99999999999999999999*1 /", "repeat count"),
        ("a == 1 /", "expected key = value"),
        ("a(1:2:0) = 1 /", "expected key = value"),
    ] {
        let message = error(&format!("&g\n{text}"));
        assert!(message.starts_with("F:2: ") && message.contains(cause), "{text}: {message}");
    }
}

#[test]
fn encodings_give_the_same_text() {
    let text = "&g a = 'Zürich'\n/\n";
    let units = || "\u{feff}&g a = 'Zürich'\r\n/\r\n".encode_utf16();
    assert_eq!(decode(&units().flat_map(u16::to_le_bytes).collect::<Vec<_>>()), text);
    assert_eq!(decode(&units().flat_map(u16::to_be_bytes).collect::<Vec<_>>()), text);
    assert_eq!(decode(&units().skip(1).flat_map(u16::to_le_bytes).collect::<Vec<_>>()), text);
    assert_eq!(decode(b"&g a = 'Z\xfcrich'\r/\r"), text);
    assert_eq!(decode(format!("\u{feff}{text}").as_bytes()), text);
}

#[test]
fn damaged_text_is_read_or_refused_at_one_of_its_lines() {
    let sample = "é &g a(1:2)%b = 2*'x''y', 3*, (1,2) .t. ! ü\r\n c=\"é\" /END\n$h\td=-1d3 $";
    let wide: Vec<_> = sample.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for sample in [sample.as_bytes(), &[&[0xfe, 0xff], &wide[..]].concat()] {
        crate::testing::survives_damage(sample, 4000, |bytes| {
            let text = decode(bytes);
            let is_inside = |at: &Location| (1..=text.split('\n').count()).contains(&at.line.unwrap());
            let outcome = parse("F", &text).inspect_err(|error| assert!(is_inside(&error.at), "{error}"));
            for assignment in outcome.iter().flatten().flat_map(|group| &group.assignments) {
                assert!(assignment.values().all(|(_, literal)| is_inside(&literal.at)));
                assert!(assignment.values().filter_map(|(_, literal)| literal.real()).all(f64::is_finite));
            }
            outcome.is_ok()
        });
    }
}

fn namelist_files(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let is_namelist = |path: &PathBuf| path.file_name().unwrap().to_string_lossy().starts_with("INPUT");
    paths
        .flat_map(|p| if p.is_dir() { namelist_files(&p) } else { Vec::from_iter(Some(p).filter(is_namelist)) })
        .collect()
}

/// The last value of each element, by `occurrence, group, key, element` as the oracle prints them.
fn elements(path: &Path) -> BTreeMap<String, Literal> {
    let groups = parse(&path.to_string_lossy(), &decode(&std::fs::read(path).unwrap())).unwrap();
    let mut elements = BTreeMap::new();
    for (n, group) in groups.iter().enumerate() {
        let occurrence = groups[..=n].iter().filter(|other| other.name == group.name).count();
        for assignment in &group.assignments {
            let subscript = assignment.subscripts.first().unwrap_or(&Subscript::ALL);
            for (place, literal) in assignment.values() {
                let index = subscript.element(place, usize::MAX).unwrap();
                let name = format!("{occurrence}\t{}\t{}\t{index}", group.name.to_lowercase(), assignment.key);
                elements.insert(name, literal.clone());
            }
        }
    }
    elements
}

#[test]
fn real_files_give_the_values_that_f90nml_reads() {
    let Some(data) = crate::testing::reference_data() else { return };
    let files = [namelist_files(&data.join("namelists")), namelist_files(&data.join("eriswil"))].concat();
    let python = std::env::var_os("FOEHN_PYTHON").unwrap_or("python3".into());
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/oracles/f90nml_dump.py");
    let mut command = Command::new(python);
    // It must not inherit HDF5's locks on the files that other tests are writing.
    // SAFETY: `fcntl` may be called between `fork` and `exec`, and does nothing to a descriptor that is not open.
    unsafe {
        command.pre_exec(|| {
            (3..1024).for_each(|descriptor| _ = libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC));
            Ok(())
        })
    };
    let output = command.arg(script).args(&files).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let dump = String::from_utf8(output.stdout).unwrap();

    let (mut compared_files, mut compared_values, mut not_fortran) = (0, 0, 0);
    let mut differences = Vec::new();
    for path in &files {
        let mut ours = elements(path);
        let rows: Vec<_> =
            dump.lines().filter_map(|line| line.strip_prefix(&format!("{}\t", path.display()))).collect();
        if dump.lines().any(|line| Path::new(line) == path) {
            continue;
        }
        // f90nml cuts words with brackets, which no compiler accepts, into pieces.
        let key_of = |name: &str| name.rsplit_once('\t').unwrap().0.to_owned();
        let has_brackets = |literal: &Literal| !literal.quoted && literal.text.contains(['(', '{']);
        let skipped: Vec<_> = ours.iter().filter(|(_, l)| has_brackets(l)).map(|(name, _)| key_of(name)).collect();
        ours.retain(|name, _| !skipped.contains(&key_of(name)));
        not_fortran += skipped.len();
        compared_files += 1;
        for row in rows {
            let cells: Vec<_> = row.splitn(6, '\t').collect();
            let (name, value) = (cells[..4].join("\t"), cells[5]);
            if skipped.contains(&key_of(&name)) {
                continue;
            }
            let agrees = ours.remove(&name).is_some_and(|literal| match cells[4] {
                "bool" => literal.logical() == Some(value == "True"),
                "int" | "float" => literal.real() == Some(value.parse().unwrap()),
                _ => literal.text == value,
            });
            compared_values += 1;
            differences.extend((!agrees).then(|| format!("{}: f90nml reads {row}", path.display())));
        }
        differences.extend(ours.iter().map(|(name, literal)| format!("{}: only we read {name}", literal.at)));
    }
    println!("{} files parse; {compared_values} values of {compared_files} files compared", files.len());
    println!("{not_fortran} values are not Fortran");
    assert!(differences.is_empty(), "{}", differences.join("\n"));
    assert!(compared_files > 300 && compared_values > 10_000);
}
