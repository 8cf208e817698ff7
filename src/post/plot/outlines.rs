//! The built-in coastlines, lakes and borders. `data/coast/pack_outlines.py` describes their coding.

use crate::formats::Area;
use crate::grid::LatLon;

const PACKED: &[u8] = include_bytes!("../../../data/coast/outlines.bin");
const STEPS_PER_DEGREE: f64 = 500.0;
/// Straight borders have few points, so a line may enter the grid from one this far (degrees) outside.
const MARGIN: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OutlineKind {
    Coast,
    Lake,
    Border,
}

/// The lines near `area`, in its columns and rows. NaN stands for a point that is far away.
pub fn outlines(area: &Area) -> Vec<(OutlineKind, Vec<[f64; 2]>)> {
    let [[west, east], [south, north]] = area.bounds();
    let mut numbers = PACKED
        .split_inclusive(|&byte| byte < 128)
        .map(|bytes| bytes.iter().rfold(0, |number, &byte| number << 7 | i64::from(byte & 127)));
    let mut lines = Vec::new();
    while let (Some(kind), Some(count)) = (numbers.next(), numbers.next()) {
        let mut steps = [0; 2];
        let point = |_| {
            for (sum, zigzag) in steps.iter_mut().zip(&mut numbers) {
                *sum += (zigzag >> 1) ^ -(zigzag & 1);
            }
            let [lon, lat] = steps.map(|steps| steps as f64 / STEPS_PER_DEGREE);
            let is_near = (south - MARGIN..north + MARGIN).contains(&lat)
                && (lon - west + MARGIN).rem_euclid(360.0) < east - west + 2.0 * MARGIN;
            if is_near { area.position(LatLon { lat, lon }) } else { [f64::NAN; 2] }
        };
        let line: Vec<_> = (0..count).map(point).collect();
        if line.iter().any(|point| !point[0].is_nan()) {
            lines.push(([OutlineKind::Coast, OutlineKind::Lake, OutlineKind::Border][kind as usize], line));
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn well_known_places_lie_on_their_lines() {
        // Cape Agulhas, the shore of Lake Balaton at Siofok, and the meeting of three countries at Basel.
        for (kind, lat, lon) in
            [(OutlineKind::Coast, -34.83, 20.0), (OutlineKind::Lake, 46.91, 18.05), (OutlineKind::Border, 47.59, 7.59)]
        {
            let area = Area { pole: None, size: [2, 2], first: [lon, lat], last: [lon + 1.0, lat + 1.0] };
            let lines = outlines(&area);
            let near = lines.iter().filter(|(_, points)| points.iter().any(|[x, y]| x.hypot(*y) < 0.06));
            let kinds: Vec<_> = near.map(|&(kind, _)| kind).collect();
            assert!(!kinds.is_empty() && kinds.iter().all(|&found| found == kind), "{kind:?}: {kinds:?}");
        }
    }
}
