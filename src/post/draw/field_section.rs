//! A 2-D section through a field, such as a vertical cross-section on terrain-following levels, with bilinear
//! interpolation.

use ndarray::{Array2, ArrayView1};

#[derive(Clone)]
pub struct FieldSection {
    /// The abscissa of each column, rising.
    x: Vec<f64>,
    /// The ordinate of each point `[row, column]`, rising with the row. It may differ from column to column.
    y: Array2<f64>,
    values: Array2<f64>,
}

impl FieldSection {
    /// `point(row, column)` gives the ordinate and the value. There must be two rows and two columns at least.
    pub fn new(x: Vec<f64>, rows: usize, point: impl Fn(usize, usize) -> (f64, f64)) -> Self {
        let points = Array2::from_shape_fn([rows, x.len()], |(row, column)| point(row, column));
        Self { x, y: points.map(|&(y, _)| y), values: points.map(|&(_, value)| value) }
    }

    /// The least and the greatest abscissa and ordinate.
    pub fn extent(&self) -> [[f64; 2]; 2] {
        let y = self.y.fold([f64::MAX, f64::MIN], |[low, high], &y| [low.min(y), high.max(y)]);
        [[self.x[0], self.x[self.x.len() - 1]], y]
    }

    /// The value at a point; `None` below the lowest row, as under the ground of a cross-section.
    pub fn at(&self, x: f64, y: f64) -> Option<f64> {
        let (column, east) = locate(self.x.len(), x, |column| self.x[column]);
        let across = |row: ArrayView1<f64>| row[column] + east * (row[column + 1] - row[column]);
        let (row, north) = locate(self.y.nrows(), y, |row| across(self.y.row(row)));
        let [low, high] = [row, row + 1].map(|row| across(self.values.row(row)));
        (y >= across(self.y.row(0)) - 1e-9).then_some(low + north * (high - low))
    }
}

/// The interval of `count` rising `nodes` that holds `target`, and the fraction of it at which that lies.
fn locate(count: usize, target: f64, node: impl Fn(usize) -> f64) -> (usize, f64) {
    let (mut low, mut high) = (0, count - 1);
    while high - low > 1 {
        let middle = (low + high) / 2;
        *(if node(middle) <= target { &mut low } else { &mut high }) = middle;
    }
    (low, ((target - node(low)) / (node(high) - node(low))).clamp(0.0, 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linear_field_is_read_exactly_over_sloping_ground_and_not_under_it() {
        let section = FieldSection::new(vec![0.0, 1.0, 2.0], 4, |row, column| {
            let y = row as f64 + 0.5 * column as f64;
            (y, 3.0 * y - column as f64)
        });
        assert!((section.at(1.25, 2.0).unwrap() - 4.75).abs() < 1e-12);
        assert_eq!(section.at(2.0, 0.9), None);
    }
}
