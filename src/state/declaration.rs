//! What is declared of each field of the state: its levels, its COSMO name, and its part in input, output and restarts.
//!
//! A declaration starts from one of the constants here, and each method adds a property:
//! `SURFACE.named("LAI").input(non_negative).seasonal()`. The macro `fields!` attaches it to a member of a struct.

use std::fmt;

use crate::grid::Grid;

#[derive(Clone, Copy)]
pub struct Declaration {
    pub levels: VerticalAxis,
    /// The value that it has when it is allocated.
    pub initial: f64,
    /// Its name in the field catalogue; for an array, that of each element.
    name: Option<&'static str>,
    element_names: &'static [&'static str],
    /// Whether the output takes it, as it is, for the field of its name.
    pub is_output: bool,
    pub input: Option<Input>,
    /// In a climate run (`lbdclim`) the boundary files renew it.
    pub is_seasonal: bool,
    restart: InRestart,
    restart_name: Option<&'static str>,
}

#[derive(Clone, Copy)]
pub enum VerticalAxis {
    Surface,
    Layers,
    HalfLevels,
    SoilLayers,
    SnowLayers,
    /// The directions of the horizon.
    Sectors,
}

/// How a field is read from the initial file.
#[derive(Clone, Copy)]
pub struct Input {
    /// If not, a file may lack it.
    pub is_required: bool,
    pub convert: Conversion,
}

/// From a file's value, in the model's unit, to the state's.
pub type Conversion = fn(f64, &Grid) -> f64;

pub fn unchanged(value: f64, _: &Grid) -> f64 {
    value
}

/// GRIB packing can leave a value slightly below zero.
pub fn non_negative(value: f64, _: &Grid) -> f64 {
    value.max(0.0)
}

/// GRIB packing can leave a fraction slightly outside 0 to 1.
pub fn fraction(value: f64, _: &Grid) -> f64 {
    value.clamp(0.0, 1.0)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum InRestart {
    Required,
    Optional,
    Never,
}

pub const SURFACE: Declaration = Declaration {
    levels: VerticalAxis::Surface,
    initial: 0.0,
    name: None,
    element_names: &[],
    is_output: true,
    input: None,
    is_seasonal: false,
    restart: InRestart::Required,
    restart_name: None,
};
pub const LAYERS: Declaration = Declaration { levels: VerticalAxis::Layers, ..SURFACE };
pub const HALF_LEVELS: Declaration = Declaration { levels: VerticalAxis::HalfLevels, ..SURFACE };
pub const SOIL_LAYERS: Declaration = Declaration { levels: VerticalAxis::SoilLayers, ..SURFACE };
pub const SNOW_LAYERS: Declaration = Declaration { levels: VerticalAxis::SnowLayers, ..SURFACE };
pub const SECTORS: Declaration = Declaration { levels: VerticalAxis::Sectors, ..SURFACE };
/// A struct whose members have declarations of their own.
pub const GROUP: Declaration = SURFACE;
/// A number or a flag that is the same on all ranks.
pub const SCALAR: Declaration = SURFACE;

impl Declaration {
    /// `name` needs a row in `src/formats/catalogue.txt`.
    pub const fn named(self, name: &'static str) -> Self {
        Self { name: Some(name), ..self }
    }

    pub const fn elements_named(self, element_names: &'static [&'static str]) -> Self {
        Self { element_names, ..self }
    }

    pub const fn initially(self, initial: f64) -> Self {
        Self { initial, ..self }
    }

    /// The initial file must hold it, if the run has it.
    pub const fn input(self, convert: Conversion) -> Self {
        Self { input: Some(Input { is_required: true, convert }), ..self }
    }

    /// It is read if the initial file holds it. A restart file may lack it too.
    pub const fn optional_input(self, convert: Conversion) -> Self {
        Self { input: Some(Input { is_required: false, convert }), ..self.optional_in_restart() }
    }

    pub const fn seasonal(self) -> Self {
        Self { is_seasonal: true, ..self }
    }

    /// Another member, or a formula in `src/output/sources`, gives the output of this name. On a group it holds for
    /// all members.
    pub const fn no_output(self) -> Self {
        Self { is_output: false, ..self }
    }

    /// It keeps its value if a restart file lacks it, as the files of the releases before it do.
    pub const fn optional_in_restart(self) -> Self {
        Self { restart: InRestart::Optional, ..self }
    }

    /// Each step computes it anew before it is used.
    pub const fn not_in_restart(self) -> Self {
        Self { restart: InRestart::Never, ..self }
    }

    /// Restart files name a member as the code does. One that is renamed keeps its released name with this.
    pub const fn in_restart_as(self, name: &'static str) -> Self {
        Self { restart_name: Some(name), ..self }
    }
}

/// A member of the state, with the path to it. It displays as its name in restart files, such as `soil.stores.water`.
#[derive(Clone, Copy)]
pub struct Path<'a> {
    pub declaration: &'a Declaration,
    /// Its name in the field catalogue.
    pub name: Option<&'static str>,
    /// The weakest of its own rule and those of the groups that it is in.
    pub restart: InRestart,
    /// Whether it is an `Option`, or lies in one.
    pub is_optional: bool,
    parent: Option<&'a Path<'a>>,
    label: Label<'a>,
}

#[derive(Clone, Copy)]
enum Label<'a> {
    Member(&'a str),
    Element(usize),
}

impl<'a> Path<'a> {
    /// `label` starts the names of all members; it may be empty.
    pub fn root(label: &'a str) -> Self {
        Self {
            declaration: &GROUP,
            name: None,
            restart: InRestart::Required,
            is_optional: false,
            parent: None,
            label: Label::Member(label),
        }
    }

    pub fn member(&'a self, identifier: &'a str, declaration: &'a Declaration) -> Self {
        Self {
            declaration,
            name: declaration.name,
            restart: self.restart.max(declaration.restart),
            is_optional: self.is_optional,
            parent: Some(self),
            label: Label::Member(declaration.restart_name.unwrap_or(identifier)),
        }
    }

    pub fn optional(&self) -> Self {
        Self { is_optional: true, ..*self }
    }

    pub fn element(&'a self, index: usize) -> Self {
        let name = self.declaration.element_names.get(index).copied();
        Self { name, parent: Some(self), label: Label::Element(index), ..*self }
    }
}

impl fmt::Display for Path<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        if let Some(parent) = self.parent.filter(|parent| !matches!(parent.label, Label::Member(""))) {
            write!(formatter, "{parent}.")?;
        }
        match self.label {
            Label::Member(label) => formatter.write_str(label),
            Label::Element(index) => write!(formatter, "{index}"),
        }
    }
}
