//! Reads the fields that the state declares as input.

use super::Fault;
use super::file::InputFile;
use crate::formats::catalogue::{self, FieldInfo};
use crate::grid::Grid;
use crate::state::{Member, Path};

/// Fills the input fields of `group`. An optional field that is not in the `file` keeps its value.
pub fn read_declared(file: &mut InputFile, grid: &Grid, group: &mut impl Member) -> Result<(), Fault> {
    let mut fields = Vec::new();
    Member::visit(group, &Path::root(""), &mut |path, entry| {
        fields.extend(path.name.zip(path.declaration.input).map(|input| (input, entry)));
    });
    for ((name, input), entry) in fields {
        let (info, field) = (catalogue::named(name), entry.into_real().expect("input goes to fields of type `Field`"));
        if input.is_required || file.has(info, 0) {
            file.check_areas(info, field.levels(), &grid.spec)?;
            file.read(info, &grid.part, field, |_, value| (input.convert)(value, grid))?;
        }
    }
    Ok(())
}

/// The input fields of `T` that every run needs.
pub fn required_fields<T: Member>() -> Vec<&'static FieldInfo> {
    let is_required = |path: &Path| !path.is_optional && path.declaration.input.is_some_and(|input| input.is_required);
    T::declared_names(is_required).into_iter().map(catalogue::named).collect()
}
