//! Writes a NetCDF file by the CF conventions: defines its coordinates, grid mapping and variables, and fills them a
//! level at a time.

use std::error::Error;
use std::path::Path;

use ndarray::Array2;
use netcdf::types::NcVariableType;
use netcdf::{AttributeValue, FileMut, Options};

use super::layout::{FileLayout, OutputVariable, RecordIndices, VerticalAxis};
use super::units::{CfUnits, cf_units};
use super::{CALENDARS, DIRECTION, GEOGRAPHIC, PERIOD, STABILITY, VCOORD_HEAD, VCOORD_TAIL, silence_hdf5};
use crate::formats::catalogue::Statistic;
use crate::formats::{Description, Encoding, Format, Level, Parameter, vectors, vertical_list};
use crate::grid::GroundLayers;

const FILL_VALUE: f32 = -1e20;
/// Higher levels of deflation take much longer and gain little.
const DEFLATION: i32 = 1;

type Attributes = Vec<(&'static str, AttributeValue)>;

pub struct NetcdfWriter {
    file: FileMut,
    layout: FileLayout,
    /// For each variable, from the unit of its records to its own.
    factors: Vec<f64>,
}

/// A file in define mode, with the values of its coordinate variables, which can be written only after that.
struct Definitions {
    file: FileMut,
    coordinates: Vec<(String, Vec<f64>)>,
}

impl NetcdfWriter {
    pub fn create(path: &Path, encoding: &Encoding, descriptions: &[Description]) -> Result<Self, Box<dyn Error>> {
        let layout = FileLayout::new(descriptions)?;
        let is_classic = encoding.format == Format::NetCdf;
        let options = if is_classic { Options::_64BIT_OFFSET } else { Options::NETCDF4 | Options::CLASSIC };
        silence_hdf5();
        let file = netcdf::create_with(std::path::absolute(path)?, options)?;
        let mut definitions = Definitions { file, coordinates: Vec::new() };
        definitions.globals(encoding)?;
        definitions.time(&layout)?;
        definitions.horizontal(&layout)?;
        layout.vertical.iter().try_for_each(|axis| definitions.vertical(axis))?;
        if !descriptions.iter().all(|record| matches!(record.level, Level::Pressure(_) | Level::Altitude(_))) {
            definitions.levels(descriptions)?;
        }
        let factors = (0..layout.variables.len()).map(|index| definitions.variable(&layout, index, encoding));
        let factors = factors.collect::<Result<_, _>>()?;
        let Definitions { mut file, coordinates } = definitions;
        file.enddef()?;
        for (name, values) in coordinates {
            let mut variable = file.variable_mut(&name).expect("it has been defined");
            let length = |axis: &netcdf::Dimension| if axis.is_unlimited() { layout.times.len() } else { axis.len() };
            let extents: Vec<_> = variable.dimensions().iter().map(|axis| 0..length(axis)).collect();
            variable.put_values(&values, extents)?;
        }
        Ok(Self { file, layout, factors })
    }

    /// Writes the record with this index among the descriptions.
    pub fn write(&mut self, index: usize, values: &Array2<f64>) -> netcdf::Result<()> {
        let Some(RecordIndices { variable, time, level, .. }) = self.layout.slots[index] else { return Ok(()) };
        let (OutputVariable { name, vertical, has_time, .. }, factor) =
            (&self.layout.variables[variable], self.factors[variable]);
        let (nj, ni) = values.dim();
        let extents =
            [has_time.then_some(time..time + 1), vertical.map(|_| level..level + 1), Some(0..nj), Some(0..ni)];
        let values = values.as_standard_layout();
        let single = |&value: &f64| if value.is_nan() { FILL_VALUE } else { (factor * value) as f32 };
        let values: Vec<_> = values.as_slice().expect("the layout is standard").iter().map(single).collect();
        let mut variable = self.file.variable_mut(name).expect("it has been defined");
        variable.put_values(&values, extents.into_iter().flatten().collect::<Vec<_>>())
    }

    pub fn close(self) -> netcdf::Result<()> {
        self.file.close()
    }
}

/// The attributes of a quantity, without those that are empty.
fn cf_attributes(standard_name: &str, meaning: &str, unit: &str) -> Attributes {
    let texts = [("standard_name", standard_name), ("long_name", meaning), ("units", unit)];
    texts.into_iter().filter(|(_, text)| !text.is_empty()).map(|(name, text)| (name, text.into())).collect()
}

fn with(mut attributes: Attributes, name: &'static str, value: impl Into<AttributeValue>) -> Attributes {
    attributes.push((name, value.into()));
    attributes
}

impl Definitions {
    /// Only times need double precision.
    fn coordinate(
        &mut self,
        name: &str,
        axes: &[&str],
        values: Vec<f64>,
        attributes: Attributes,
    ) -> netcdf::Result<()> {
        if self.file.dimension(axes[0]).is_none() {
            self.file.add_dimension(axes[0], values.len())?;
        }
        let mut variable = match axes[0] {
            "time" => self.file.add_variable::<f64>(name, axes)?,
            _ => self.file.add_variable::<f32>(name, axes)?,
        };
        self.coordinates.push((name.into(), values));
        attributes.into_iter().try_for_each(|(name, value)| variable.put_attribute(name, value).map(drop))
    }

    fn globals(&mut self, encoding: &Encoding) -> netcdf::Result<()> {
        for (name, text) in &encoding.attributes {
            self.file.add_attribute(name, &**text)?;
        }
        if let Some(number) = encoding.realization {
            self.file.add_attribute("realization", number)?;
        }
        self.file.add_attribute("Conventions", "CF-1.8")?;
        self.file.add_attribute("history", concat!("Written by foehn ", env!("CARGO_PKG_VERSION"))).map(drop)
    }

    fn time(&mut self, layout: &FileLayout) -> netcdf::Result<()> {
        self.file.add_unlimited_dimension("time")?;
        self.file.add_dimension("bnds", 2)?;
        let unit = format!("seconds since {}", layout.reference.to_string().trim_end_matches(" UTC"));
        let &(calendar, _) =
            CALENDARS.iter().find(|&&(_, known)| known == layout.reference.calendar()).expect("all are listed");
        let attributes = with(with(cf_attributes("time", "time", &unit), "calendar", calendar), "bounds", "time_bnds");
        self.coordinate("time", &["time"], layout.times.iter().map(|time| time.end as f64).collect(), attributes)?;
        let bounds = layout.times.iter().flat_map(|time| [time.start as f64, time.end as f64]).collect();
        self.coordinate("time_bnds", &["time", "bnds"], bounds, Vec::new())
    }

    fn horizontal(&mut self, layout: &FileLayout) -> netcdf::Result<()> {
        const ANGLES: [(&str, &str); 2] = [("longitude", "degrees_east"), ("latitude", "degrees_north")];
        let pole = layout.horizontal[0][0].pole;
        for (axis, (angle, unit)) in ANGLES.into_iter().enumerate() {
            for (index, area) in layout.horizontal[axis].iter().enumerate() {
                let (name, staggered) = (horizontal_name(layout, axis, index), ["", "staggered "][index]);
                let attributes = match pole {
                    // A grid mapping can have only one pair of axes with these standard names.
                    Some(_) if index > 0 => cf_attributes("", &format!("{staggered}rotated {angle}"), "degrees"),
                    Some(_) => cf_attributes(&format!("grid_{angle}"), &format!("rotated {angle}"), "degrees"),
                    None => cf_attributes(angle, &format!("{staggered}{angle}"), unit),
                };
                self.coordinate(name, &[name], area.coordinates(axis), with(attributes, "axis", ["X", "Y"][axis]))?;
            }
        }
        let Some(pole) = pole else { return Ok(()) };
        let mut mapping = self.file.add_variable_with_type("rotated_pole", &[], &NcVariableType::Char)?;
        mapping.put_attribute("long_name", "coordinates of the rotated North Pole")?;
        mapping.put_attribute("grid_mapping_name", "rotated_latitude_longitude")?;
        mapping.put_attribute("grid_north_pole_latitude", pole.lat as f32)?;
        mapping.put_attribute("grid_north_pole_longitude", pole.lon as f32)?;
        if pole.angle_of_rotation != 0.0 {
            mapping.put_attribute("north_pole_grid_longitude", pole.angle_of_rotation as f32)?;
        }
        let is_used = |place: &[usize; 2]| layout.variables.iter().any(|variable| variable.horizontal == *place);
        for [x, y] in [[0, 0], [1, 0], [0, 1], [1, 1]].into_iter().filter(is_used) {
            let (lons, lats) = (layout.horizontal[0][x].coordinates(0), layout.horizontal[1][y].coordinates(1));
            let points = lats.iter().flat_map(|&lat| lons.iter().map(move |&lon| pole.to_geographic(lat, lon)));
            let (lats, lons): (Vec<_>, Vec<_>) = points.map(|point| (point.lat, point.lon)).unzip();
            let axes = [horizontal_name(layout, 1, y), horizontal_name(layout, 0, x)];
            for ((name, values), (angle, unit)) in GEOGRAPHIC[x][y].into_iter().zip([lons, lats]).zip(ANGLES) {
                self.coordinate(name, &axes, values, cf_attributes(angle, angle, unit))?;
            }
        }
        Ok(())
    }

    fn vertical(&mut self, VerticalAxis { name, levels }: &VerticalAxis) -> netcdf::Result<()> {
        let mut values: Vec<_> = levels.iter().map(|level| level.coordinate()).collect();
        let (attributes, direction) = match levels[0] {
            Level::Pressure(_) => (cf_attributes("air_pressure", "pressure", "Pa"), "down"),
            Level::Altitude(_) => (cf_attributes("altitude", "height above mean sea level", "m"), "up"),
            Level::Single(single) => {
                values = vec![single.grib1.value.into()];
                (cf_attributes("height", "height above the surface", "m"), "up")
            }
            Level::Depth(_) | Level::SoilLayer(_) if name == "soil1" => {
                let depths = GroundLayers { soil_centres: values.clone(), snow_layers: 1 }.soil_half_levels();
                let bounds = levels.iter().enumerate().flat_map(|(k, level)| match level {
                    Level::SoilLayer(bounds) => *bounds,
                    _ => [depths[k], depths[k + 1]],
                });
                self.file.add_dimension(name, levels.len())?;
                self.coordinate("soil1_bnds", &[name, "bnds"], bounds.collect(), Vec::new())?;
                (with(cf_attributes("depth", "depth of soil layers", "m"), "bounds", "soil1_bnds"), "down")
            }
            Level::Depth(_) | Level::SoilLayer(_) => (cf_attributes("depth", "depth below the surface", "m"), "down"),
            _ if name == "nhori" => return self.coordinate(name, &[name], values, cf_attributes("", "sector", "1")),
            Level::Snow(_) => (cf_attributes("", "number of the snow layer", "1"), "down"),
            _ => (cf_attributes("model_level_number", "number of the level", "1"), "down"),
        };
        self.coordinate(name, &[name], values, with(with(attributes, "positive", direction), "axis", "Z"))
    }

    /// Defines `vcoord`, if a record has the vertical coordinate parameters.
    fn levels(&mut self, descriptions: &[Description]) -> netcdf::Result<()> {
        let found = descriptions.iter().find_map(|description| vertical_list::decode(&description.vertical).ok());
        let Some((vertical, reference)) = found else { return Ok(()) };
        let (list, count) = (vertical_list::encode(&vertical, &reference, true), vertical.values.len());
        let (kind, atmosphere) = (list[0] as i32 % 100, list[0] as i32 / 100 + 1);
        let attributes =
            cf_attributes("", "terrain-following coordinate of the half levels", if kind == 1 { "1" } else { "m" });
        let mut attributes = with(with(attributes, "ivctype", kind), "irefatm", atmosphere);
        let tail = VCOORD_TAIL.into_iter().zip(&list[6 + count..]).skip(if kind > 2 { 0 } else { 3 });
        for (name, &value) in VCOORD_HEAD.into_iter().zip(&list[2..]).chain(tail) {
            let name = if name == "delta_t" && atmosphere == 3 { STABILITY } else { name };
            attributes.push((name, if name == "nfltvc" { (value as i32).into() } else { value.into() }));
        }
        // If `level1` holds only a selection of half levels, `vcoord` needs a dimension of its own.
        let axis =
            if self.file.dimension_len("level1").is_none_or(|len| len == count) { "level1" } else { "vcoord_level" };
        self.coordinate("vcoord", &[axis], vertical.values, attributes)
    }

    /// Returns the factor from the unit of its records to its own.
    fn variable(&mut self, layout: &FileLayout, index: usize, encoding: &Encoding) -> netcdf::Result<f64> {
        let OutputVariable { name, description, horizontal: [x, y], vertical, has_time } = &layout.variables[index];
        let (mut attributes, factor) = match &description.parameter {
            Parameter::Known(field) => {
                let CfUnits { unit, standard_name, factor } = cf_units(field);
                let attributes = match vectors::direction(description) {
                    Some(way) => {
                        let standard_name = vectors::earth_relative_standard_name(standard_name);
                        with(cf_attributes(&standard_name, &vectors::meaning(description), &unit), DIRECTION, way)
                    }
                    None => cf_attributes(standard_name, field.meaning, &unit),
                };
                (attributes, factor)
            }
            Parameter::Named { meaning, unit, .. } => (cf_attributes("", meaning, unit), 1.0),
            _ => (
                cf_attributes(
                    "",
                    &format!("GRIB parameter {}", description.name().replace('_', " ").replace("param ", "")),
                    "",
                ),
                1.0,
            ),
        };
        if layout.horizontal[0][0].pole.is_some() {
            let coordinates = GEOGRAPHIC[*x][*y].join(" ");
            attributes = with(with(attributes, "grid_mapping", "rotated_pole"), "coordinates", coordinates);
        }
        if description.field().is_some_and(|field| field.standard_name == "altitude") {
            attributes = with(attributes, "positive", "up");
        }
        let method = match description.time.statistic {
            Statistic::Instant => None,
            Statistic::Sum => Some("time: sum"),
            Statistic::Mean => Some("time: mean"),
            Statistic::Minimum => Some("time: minimum"),
            Statistic::Maximum | Statistic::WindMaximum => Some("time: maximum"),
        };
        attributes.extend(method.map(|method| ("cell_methods", method.into())));
        let usual: Vec<_> = layout.times.iter().map(|time| time.length() as f64).collect();
        let mut periods = usual.clone();
        let mut slots: Vec<_> = layout.slots.iter().flatten().filter(|slot| slot.variable == index).collect();
        slots.iter().for_each(|slot| periods[slot.time] = slot.period as f64);
        if method.is_some() && periods != usual {
            attributes.push((PERIOD, periods.into()));
        }
        let vertical = vertical.map(|axis| &layout.vertical[axis]);
        let horizontal = [horizontal_name(layout, 1, *y), horizontal_name(layout, 0, *x)];
        let axes: Vec<_> =
            has_time.then_some("time").into_iter().chain(vertical.map(|axis| &*axis.name)).chain(horizontal).collect();
        let mut variable = self.file.add_variable::<f32>(name, &axes)?;
        if encoding.format == Format::NetCdf4 {
            let [ni, nj] = layout.horizontal[0][0].size;
            variable.set_chunking(&[1, 1, nj, ni][4 - axes.len()..])?;
            if encoding.compress {
                variable.set_compression(DEFLATION, true)?;
            }
        }
        variable.put_attribute("_FillValue", FILL_VALUE)?;
        slots.sort_unstable();
        slots.dedup_by_key(|slot| (slot.time, slot.level));
        // With prefilling, the classic format writes everything twice. NetCDF-4 does not, and would lose `_FillValue`.
        if encoding.format == Format::NetCdf
            && slots.len()
                == if *has_time { layout.times.len() } else { 1 } * vertical.map_or(1, |axis| axis.levels.len())
        {
            // SAFETY: every value of the variable is written, so none is left as the disk had it.
            unsafe { variable.set_nofill()? };
        }
        attributes.into_iter().try_for_each(|(name, value)| variable.put_attribute(name, value).map(drop))?;
        Ok(factor)
    }
}

fn horizontal_name(layout: &FileLayout, axis: usize, index: usize) -> &'static str {
    match layout.horizontal[0][0].pole {
        Some(_) => [["rlon", "srlon"], ["rlat", "srlat"]][axis][index],
        None => [["lon", "slon"], ["lat", "slat"]][axis][index],
    }
}
