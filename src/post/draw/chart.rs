//! Line charts as PNG, for profiles and time series.

use std::error::Error;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::canvas::Canvas;
use super::colours::Colour;
use super::lettering::FONT;

const FAMILY: &str = "sans-serif";

type Panel<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
type DrawResult = Result<(), Box<dyn Error>>;

/// The colours of Okabe and Ito, which the colour-blind can tell apart, and grey.
const COLOURS: [Colour; 8] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [0, 0, 0],
    [150, 150, 150],
];

pub struct Chart {
    pub axis_names: [&'static str; 2],
    pub lines: Vec<Line>,
}

#[derive(Default)]
pub struct Line {
    /// A line without one is not in the legend.
    pub label: String,
    /// A NaN breaks the line, and a point that stands alone is a dot.
    pub points: Vec<(f64, f64)>,
}

/// Saves `charts` on one page, in rows of `columns`, each of `size` pixels.
pub fn save_charts(title: &str, charts: &[Chart], columns: usize, size: (u32, u32), path: &Path) -> Result<(), String> {
    let rows = charts.len().div_ceil(columns);
    let (panel_width, panel_height) = size;
    let size @ (width, height) = (panel_width * columns as u32, panel_height * rows as u32 + 30);
    plotters::style::register_font(FAMILY, FontStyle::Normal, FONT).map_err(|_| "the built-in font is damaged")?;
    let mut canvas = Canvas::new([width, height].map(f64::from));
    let mut draw = || -> DrawResult {
        let page = BitMapBackend::with_buffer(canvas.pixels.as_flattened_mut(), size).into_drawing_area();
        let panels = page.titled(title, (FAMILY, 20))?.split_evenly((rows, columns));
        charts.iter().zip(&panels).try_for_each(|(chart, panel)| chart.draw(panel))
    };
    draw().map_err(|error| format!("{} cannot be drawn: {error}", path.display()))?;
    canvas.save(path)
}

fn is_finite_point((x, y): &(f64, f64)) -> bool {
    x.is_finite() && y.is_finite()
}

impl Chart {
    fn draw(&self, panel: &Panel) -> DrawResult {
        let (x, y) = (self.span(|&(x, _)| x), self.span(|&(_, y)| y));
        let mut builder = ChartBuilder::on(panel);
        let mut chart = builder.margin(10).x_label_area_size(42).y_label_area_size(62).build_cartesian_2d(x, y)?;
        // Adding zero turns -0 into 0.
        let number = |value: &f64| ((value * 1e6).round() / 1e6 + 0.0).to_string();
        let mut axes = chart.configure_mesh();
        axes.x_labels(panel.dim_in_pixel().0 as usize / 60).y_labels(8).max_light_lines(0).label_style((FAMILY, 15));
        axes.x_label_formatter(&number).y_label_formatter(&number).bold_line_style(BLACK.mix(0.1));
        axes.x_desc(self.axis_names[0]).y_desc(self.axis_names[1]).draw()?;
        for (Line { label, points }, [red, green, blue]) in self.lines.iter().zip(COLOURS.into_iter().cycle()) {
            // A wide pen makes spikes where points are closer than its width.
            let is_dense = points.len() > panel.dim_in_pixel().0 as usize;
            let style = RGBColor(red, green, blue).stroke_width(if is_dense { 1 } else { 2 });
            let pieces = points.split(|point| !is_finite_point(point));
            let lone = pieces.clone().filter(|piece| piece.len() == 1);
            chart.draw_series(lone.map(|piece| Circle::new(piece[0], 2, style.filled())))?;
            let drawn = chart.draw_series(pieces.map(|piece| PathElement::new(piece, style)))?;
            if !label.is_empty() {
                drawn.label(label).legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
            }
        }
        if self.lines.iter().any(|line| !line.label.is_empty()) {
            let mut legend = chart.configure_series_labels();
            legend.position(SeriesLabelPosition::UpperRight).background_style(WHITE.mix(0.7));
            legend.label_font((FAMILY, 14)).draw()?;
        }
        Ok(())
    }

    /// The range of one coordinate, with a margin; never empty.
    fn span(&self, coordinate: fn(&(f64, f64)) -> f64) -> std::ops::Range<f64> {
        let values =
            self.lines.iter().flat_map(|line| &line.points).filter(|point| is_finite_point(point)).map(coordinate);
        let [low, high] = [f64::min, f64::max].map(|extreme| values.clone().reduce(extreme).unwrap_or(0.0));
        let margin = if high - low > 1e-4 { 0.03 * (high - low) } else { 1.0 };
        low - margin..high + margin
    }
}
