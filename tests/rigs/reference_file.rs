//! A NetCDF file of another model's results.

use std::path::Path;

pub struct ReferenceFile(netcdf::File);

impl ReferenceFile {
    /// Opens `name` in `physics/reference/` of the reference `data`.
    pub fn open(data: &Path, name: &str) -> Self {
        Self(crate::formats::open_netcdf(&data.join("physics/reference").join(name)).expect(name))
    }

    pub fn len(&self, dimension: &str) -> usize {
        self.0.dimension(dimension).expect(dimension).len()
    }

    /// The values of a variable at the `leading` indices of its first dimensions.
    pub fn values(&self, name: &str, leading: &[usize]) -> Vec<f64> {
        let variable = self.0.variable(name).expect(name);
        let extent =
            |(n, dimension): (usize, &netcdf::Dimension)| leading.get(n).map_or(0..dimension.len(), |&i| i..i + 1);
        let extents: Vec<_> = variable.dimensions().iter().enumerate().map(extent).collect();
        variable.get_values(extents).unwrap()
    }

    pub fn value(&self, name: &str, at: &[usize]) -> f64 {
        self.values(name, at)[0]
    }

    /// A global attribute.
    pub fn number(&self, name: &str) -> f64 {
        self.0.attribute(name).expect(name).value().unwrap().try_into().unwrap()
    }

    /// The `flag_meanings` of a variable of codes.
    pub fn meanings(&self, name: &str) -> Vec<String> {
        let words = self.0.variable(name).expect(name).attribute_value("flag_meanings").unwrap().unwrap();
        String::try_from(words).unwrap().split(' ').map(String::from).collect()
    }

    /// The strings of a one-dimensional variable.
    pub fn labels(&self, name: &str) -> Vec<String> {
        let variable = self.0.variable(name).expect(name);
        (0..variable.len()).map(|n| variable.get_string(n).unwrap()).collect()
    }
}
