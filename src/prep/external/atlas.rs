//! The built-in global maps of orography, land cover and Köppen climate class. `data/atlas/README.md` has their sources
//! and their format.

use std::sync::OnceLock;

use crate::grid::LatLon;
use crate::math::interpolation::InterpolationStencil;

const BANDS: usize = 36;
/// The size (m) of the finest map's cells.
pub const RESOLUTION: f64 = 1853.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LandCover {
    Sea,
    Land,
    Lake,
    GreatLake,
}

pub struct Atlas {
    height: GlobalMap,
    cover: GlobalMap,
    climate: GlobalMap,
}

/// A global map whose bands of latitude are decompressed when they are first read.
struct GlobalMap {
    rows: usize,
    columns: usize,
    /// Its values have 16 bits, and not 8.
    is_16_bit: bool,
    /// Each band: its compressed bytes, and its decompressed ones once it has been read.
    bands: Vec<(&'static [u8], OnceLock<Vec<u8>>)>,
}

impl GlobalMap {
    fn new(file: &'static [u8]) -> Self {
        let (head, mut rest) = file.split_at(4 * (3 + BANDS));
        let numbers: Vec<_> = head.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes) as usize).collect();
        let bands = numbers[3..].iter().map(|&len| (rest.split_off(..len).expect("it is whole"), OnceLock::new()));
        let [rows, columns, bytes_per_value] = std::array::from_fn(|n| numbers[n]);
        Self { rows, columns, is_16_bit: bytes_per_value == 2, bands: bands.collect() }
    }

    fn unpack(&self, packed: &[u8]) -> Vec<u8> {
        let bytes = miniz_oxide::inflate::decompress_to_vec_zlib(packed).expect("it is whole");
        if !self.is_16_bit {
            return bytes;
        }
        let (low, high) = bytes.split_at(bytes.len() / 2);
        let steps = low.iter().zip(high).map(|(&low, &high)| i16::from_le_bytes([low, high]));
        let values = steps.scan(0, |value, zigzag| {
            *value += (zigzag >> 1) ^ -(zigzag & 1);
            Some(*value)
        });
        values.flat_map(i16::to_le_bytes).collect()
    }

    fn value(&self, row: usize, column: usize) -> i16 {
        let (row, per_band) = (row.min(self.rows - 1), self.rows / BANDS);
        let ((packed, unpacked), n) =
            (&self.bands[row / per_band], row % per_band * self.columns + column % self.columns);
        let bytes = unpacked.get_or_init(|| self.unpack(packed));
        if self.is_16_bit { i16::from_le_bytes([bytes[2 * n], bytes[2 * n + 1]]) } else { bytes[n].into() }
    }

    /// The fractional column and row. Columns are offset by a full circle, so that each has neighbours on both sides.
    fn position(&self, LatLon { lat, lon }: LatLon) -> [f64; 2] {
        [(lon + 180.0).rem_euclid(360.0) + 360.0, lat + 90.0].map(|degrees| degrees * self.rows as f64 / 180.0)
    }

    fn cell(&self, site: LatLon) -> i16 {
        let [x, y] = self.position(site);
        self.value(y as usize, x as usize)
    }
}

impl Atlas {
    pub fn new() -> Self {
        Self {
            height: GlobalMap::new(include_bytes!("../../../data/atlas/height.bin")),
            cover: GlobalMap::new(include_bytes!("../../../data/atlas/cover.bin")),
            climate: GlobalMap::new(include_bytes!("../../../data/atlas/climate.bin")),
        }
    }

    pub fn cover(&self, site: LatLon) -> LandCover {
        [LandCover::Sea, LandCover::Land, LandCover::Lake, LandCover::GreatLake][self.cover.cell(site) as usize]
    }

    /// The height (m) of the land or of the water surface.
    pub fn height(&self, site: LatLon) -> f64 {
        if self.cover(site) == LandCover::Sea {
            return 0.0;
        }
        let (map, position) = (&self.height, self.height.position(site));
        let at = |stencil: InterpolationStencil| stencil.apply(|[row, column]| map.value(row, column).into());
        let shape = (map.rows, 3 * map.columns);
        // Bicubic interpolation must not undershoot below sea level along a coast.
        at(InterpolationStencil::cubic(position, shape)).max(at(InterpolationStencil::linear(position, shape)).min(0.0))
    }

    /// The number of the Köppen climate class, from 1 to 31.
    pub fn climate(&self, site: LatLon) -> usize {
        self.climate.cell(site) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn well_known_places_are_where_they_belong() {
        let atlas = Atlas::new();
        for (site, cover, heights, climate) in [
            (LatLon { lat: 39.74, lon: -104.99 }, LandCover::Land, 1500.0..1750.0, 6),
            (LatLon { lat: -2.6, lon: -60.2 }, LandCover::Land, 10.0..150.0, 1),
            (LatLon { lat: 47.5, lon: -87.5 }, LandCover::GreatLake, 160.0..200.0, 19),
            (LatLon { lat: -89.9, lon: 179.99 }, LandCover::Land, 2600.0..3000.0, 30),
            (LatLon { lat: 25.0, lon: 370.0 }, LandCover::Land, 500.0..1500.0, 7),
        ] {
            assert!(
                atlas.cover(site) == cover && heights.contains(&atlas.height(site)),
                "{site:?}: {}",
                atlas.height(site)
            );
            assert!(atlas.climate(site).abs_diff(climate) <= 1, "{site:?}: {}", atlas.climate(site));
        }
        assert_eq!(
            (atlas.cover(LatLon { lat: 0.0, lon: -180.0 }), atlas.height(LatLon { lat: 90.0, lon: 0.0 })),
            (LandCover::Sea, 0.0)
        );
    }
}
