//! What follows from the declarations of the state's fields: allocation, and access for input, output and restarts.

use super::declaration::{InRestart, Path, VerticalAxis};
use crate::field::Field;
use crate::grid::{Grid, GroundLayers};

/// A field, a number, or a group of such.
pub trait Member: Sized {
    fn allocate(path: &Path, allocation: &Allocation) -> Self;

    /// Visits each field that it can have, whether a run has it or not.
    fn visit_declared(path: &Path, visit: &mut dyn FnMut(&Path));

    /// Visits each field and number that it has, in the order of their declaration.
    fn visit<'a>(&'a mut self, path: &Path, visit: &mut dyn FnMut(&Path, Entry<'a>));

    /// The field that the output writes for `name`.
    fn find_output(&self, path: &Path, name: &str) -> Option<OutputField<'_>>;

    fn allocated(allocation: &Allocation) -> Self {
        Self::allocate(&Path::root(""), allocation)
    }

    /// At its initial values, and without its optional members.
    fn initial(grid: &Grid) -> Self {
        Self::allocated(&Allocation::on(grid))
    }

    /// The catalogue names of the fields that it can have and that are `chosen`.
    fn declared_names(chosen: impl Fn(&Path) -> bool) -> Vec<&'static str> {
        let mut names = Vec::new();
        Self::visit_declared(&Path::root(""), &mut |path| names.extend(path.name.filter(|_| chosen(path))));
        names
    }

    /// Adds what a restart file keeps of it to `entries`, under names that start with `name`.
    fn list<'a>(&'a mut self, name: String, entries: &mut Entries<'a>) {
        self.visit(&Path::root(&name), &mut |path, entry| {
            entries.extend((path.restart != InRestart::Never).then(|| (path.to_string(), entry)));
        });
    }
}

/// What a restart file can keep.
pub enum Entry<'a> {
    Single(&'a mut Field<f32>),
    Double(&'a mut Field<f64>),
    Number(&'a mut f64),
    Flag(&'a mut bool),
    /// Of any length but 0, and the same on all ranks.
    List(&'a mut Vec<f64>),
}

impl<'a> Entry<'a> {
    /// The field, if it has the precision of `Real`.
    pub fn into_real(self) -> Option<&'a mut Field> {
        match self {
            #[cfg(not(feature = "double"))]
            Self::Single(field) => Some(field),
            #[cfg(feature = "double")]
            Self::Double(field) => Some(field),
            _ => None,
        }
    }
}

/// By their names in restart files.
pub type Entries<'a> = Vec<(String, Entry<'a>)>;

#[derive(Clone, Copy)]
pub enum OutputField<'a> {
    Single(&'a Field<f32>),
    Double(&'a Field<f64>),
}

/// The sizes of the fields, and the choice among the optional ones.
#[derive(Clone, Copy)]
pub struct Allocation<'a> {
    pub nj: usize,
    pub ni: usize,
    pub nk: usize,
    pub ground: &'a GroundLayers,
    pub sectors: usize,
    /// An `Option` is allocated if one of its fields is wanted.
    pub is_wanted: &'a dyn Fn(&Path) -> bool,
}

impl<'a> Allocation<'a> {
    pub fn on(grid: &'a Grid) -> Self {
        let [nj, nk, ni] = grid.part.shape(grid.nk);
        Self { nk, ..Self::of_ground([nj, ni], &grid.ground) }
    }

    /// For `[nj, ni]` points without air.
    pub fn of_ground([nj, ni]: [usize; 2], ground: &'a GroundLayers) -> Self {
        Self { nj, ni, nk: 0, ground, sectors: 0, is_wanted: &|_| false }
    }

    fn shape(&self, levels: VerticalAxis) -> [usize; 3] {
        let levels = match levels {
            VerticalAxis::Surface => 1,
            VerticalAxis::Layers => self.nk,
            VerticalAxis::HalfLevels => self.nk + 1,
            VerticalAxis::SoilLayers => self.ground.soil_centres.len(),
            VerticalAxis::SnowLayers => self.ground.snow_layers,
            VerticalAxis::Sectors => self.sectors,
        };
        [self.nj, levels, self.ni]
    }
}

/// Declares a struct of the state. Each member is `name: Type = declaration`, and is public.
///
/// Members after `transient` are in no file, and start from their `Default`. In the form `struct Name: Type` all members
/// have that type; `=> fields, fields_mut` after it asks for those methods, which give the members as an array.
macro_rules! fields {
    (
        $(#[$meta:meta])*
        pub struct $name:ident $(<$number:ident>)? {
            $($(#[$doc:meta])* $member:ident: $kind:ty = $declaration:expr,)+
        }
        $(transient { $($(#[$transient_doc:meta])* $transient:ident: $transient_kind:ty,)+ })?
    ) => {
        $(#[$meta])*
        pub struct $name $(<$number: Copy + Default = $crate::field::Real>)? {
            $($(#[$doc])* pub $member: $kind,)+
            $($($(#[$transient_doc])* pub $transient: $transient_kind,)+)?
        }

        impl $(<$number: Copy + Default>)? $crate::state::Member for $name $(<$number>)?
        $(where $crate::field::Field<$number>: $crate::state::Member)?
        {
            fn allocate(path: &$crate::state::Path, allocation: &$crate::state::Allocation) -> Self {
                Self {
                    $($member: <$kind>::allocate(&path.member(stringify!($member), &const { $declaration }), allocation),)+
                    $($($transient: Default::default(),)+)?
                }
            }

            fn visit_declared(path: &$crate::state::Path, visit: &mut dyn FnMut(&$crate::state::Path)) {
                $(<$kind>::visit_declared(&path.member(stringify!($member), &const { $declaration }), visit);)+
            }

            fn visit<'a>(
                &'a mut self,
                path: &$crate::state::Path,
                visit: &mut dyn FnMut(&$crate::state::Path, $crate::state::Entry<'a>),
            ) {
                $($crate::state::Member::visit(
                    &mut self.$member,
                    &path.member(stringify!($member), &const { $declaration }),
                    visit,
                );)+
            }

            fn find_output(&self, path: &$crate::state::Path, name: &str) -> Option<$crate::state::OutputField<'_>> {
                path.declaration.is_output.then(|| {
                    None$(.or_else(|| {
                        self.$member.find_output(&path.member(stringify!($member), &const { $declaration }), name)
                    }))+
                })?
            }
        }
    };
    (
        $(#[$meta:meta])*
        pub struct $name:ident $(<$number:ident>)?: $kind:ty $(=> $($accessor:ident),+)? {
            $($(#[$doc:meta])* $member:ident = $declaration:expr,)+
        }
    ) => {
        fields! {
            $(#[$meta])*
            pub struct $name $(<$number>)? { $($(#[$doc])* $member: $kind = $declaration,)+ }
        }

        impl $(<$number: Copy + Default>)? $name $(<$number>)? {
            fields!(@methods [$($($accessor)+)?] $kind; $($member)+);
        }
    };
    (@methods [] $kind:ty; $($member:ident)+) => {};
    (@methods [fields $($rest:ident)*] $kind:ty; $($member:ident)+) => {
        /// In the order of their declaration.
        pub fn fields(&self) -> [&$kind; [$(stringify!($member)),+].len()] {
            [$(&self.$member),+]
        }

        fields!(@methods [$($rest)*] $kind; $($member)+);
    };
    (@methods [fields_mut] $kind:ty; $($member:ident)+) => {
        /// In the order of their declaration.
        pub fn fields_mut(&mut self) -> [&mut $kind; [$(stringify!($member)),+].len()] {
            [$(&mut self.$member),+]
        }
    };
}
pub(super) use fields;

macro_rules! field_member {
    ($($number:ty => $variant:ident),+) => {$(
        impl Member for Field<$number> {
            fn allocate(path: &Path, allocation: &Allocation) -> Self {
                match (allocation.shape(path.declaration.levels), path.declaration.initial) {
                    // Memory that is not written to takes no room.
                    (shape, 0.0) => Self::zeros(shape),
                    (shape, initial) => Self::filled(shape, initial as $number),
                }
            }

            fn visit_declared(path: &Path, visit: &mut dyn FnMut(&Path)) {
                visit(path);
            }

            fn visit<'a>(&'a mut self, path: &Path, visit: &mut dyn FnMut(&Path, Entry<'a>)) {
                visit(path, Entry::$variant(self));
            }

            fn find_output(&self, path: &Path, name: &str) -> Option<OutputField<'_>> {
                (path.declaration.is_output && path.name == Some(name)).then_some(OutputField::$variant(self))
            }
        }
    )+};
}
field_member!(f32 => Single, f64 => Double);

macro_rules! scalar_member {
    ($($kind:ty => $variant:ident),+) => {$(
        impl Member for $kind {
            fn allocate(_: &Path, _: &Allocation) -> Self {
                Self::default()
            }

            fn visit_declared(_: &Path, _: &mut dyn FnMut(&Path)) {}

            fn visit<'a>(&'a mut self, path: &Path, visit: &mut dyn FnMut(&Path, Entry<'a>)) {
                visit(path, Entry::$variant(self));
            }

            fn find_output(&self, _: &Path, _: &str) -> Option<OutputField<'_>> {
                None
            }
        }
    )+};
}
scalar_member!(f64 => Number, bool => Flag);

impl<T: Member> Member for Option<T> {
    fn allocate(path: &Path, allocation: &Allocation) -> Self {
        let mut is_wanted = false;
        T::visit_declared(path, &mut |field| is_wanted |= (allocation.is_wanted)(field));
        is_wanted.then(|| T::allocate(path, allocation))
    }

    fn visit_declared(path: &Path, visit: &mut dyn FnMut(&Path)) {
        T::visit_declared(&path.optional(), visit);
    }

    fn visit<'a>(&'a mut self, path: &Path, visit: &mut dyn FnMut(&Path, Entry<'a>)) {
        if let Some(member) = self {
            member.visit(&path.optional(), visit);
        }
    }

    fn find_output(&self, path: &Path, name: &str) -> Option<OutputField<'_>> {
        self.as_ref()?.find_output(path, name)
    }
}

impl<T: Member, const N: usize> Member for [T; N] {
    fn allocate(path: &Path, allocation: &Allocation) -> Self {
        std::array::from_fn(|n| T::allocate(&path.element(n), allocation))
    }

    fn visit_declared(path: &Path, visit: &mut dyn FnMut(&Path)) {
        (0..N).for_each(|n| T::visit_declared(&path.element(n), visit));
    }

    fn visit<'a>(&'a mut self, path: &Path, visit: &mut dyn FnMut(&Path, Entry<'a>)) {
        self.iter_mut().enumerate().for_each(|(n, element)| element.visit(&path.element(n), visit));
    }

    fn find_output(&self, path: &Path, name: &str) -> Option<OutputField<'_>> {
        self.iter().enumerate().find_map(|(n, element)| element.find_output(&path.element(n), name))
    }
}
