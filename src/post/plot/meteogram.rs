//! Meteograms: the time series of the weather at a station, in panels.

use super::heading::{HEADING_HEIGHT, Heading, clock_text, date_text, day_text};
use super::style::{FieldStyle, KNOTS, title};
use crate::calendar::{Date, SECONDS_PER_DAY};
use crate::formats::TimeRange;
use crate::formats::catalogue::Statistic;
use crate::post::draw::{Axes, Canvas, Colour, INK, Palette, Pen, Rect, TextStyle, number_text, round_step};
use crate::post::processing::{AccumulationPeriod, InterpolationTarget, Processing};
use crate::post::series::{LazyRecord, Series, Snapshot};
use crate::post::stations::{Station, place_text};

const RED: Colour = [208, 52, 44];
const GREEN: Colour = [40, 140, 90];
const BLUE: Colour = [50, 112, 200];
/// A field in a standard panel.
struct PanelField {
    name: &'static str,
    legend: &'static str,
    colour: Colour,
}

struct StandardPanel {
    title: &'static str,
    kind: PanelKind,
    fields: &'static [PanelField],
}

const fn field(name: &'static str, legend: &'static str, colour: Colour) -> PanelField {
    PanelField { name, legend, colour }
}

const PANELS: [StandardPanel; 5] = [
    StandardPanel {
        title: "Temperature at 2 m",
        kind: PanelKind::WideRangeLines,
        fields: &[field("TD_2M", "dew point", GREEN), field("T_2M", "temperature", RED)],
    },
    StandardPanel {
        title: "Cloud cover",
        kind: PanelKind::Clouds,
        fields: &[
            field("CLCT", "total", INK),
            field("CLCH", "high", INK),
            field("CLCM", "medium", INK),
            field("CLCL", "low", INK),
        ],
    },
    StandardPanel {
        title: "Precipitation",
        kind: PanelKind::Bars,
        fields: &[
            field("TOT_PREC", "rain", [100, 160, 226]),
            field("SNOW_GSP", "snow", [160, 100, 200]),
            field("SNOW_CON", "", INK),
        ],
    },
    StandardPanel {
        title: "Wind at 10 m",
        kind: PanelKind::Wind,
        fields: &[field("VMAX_10M", "gusts", [235, 140, 40]), field("SP_10M", "mean", BLUE)],
    },
    StandardPanel {
        title: "Pressure",
        kind: PanelKind::WideRangeLines,
        fields: &[field("PMSL", "at sea level", INK), field("PS", "at the ground", INK)],
    },
];
const WIDTH: f64 = 1040.0;
/// The height (pixels) of a panel, and of the room above it for its title.
const PANEL_HEIGHT: f64 = 128.0;
const TITLE_HEIGHT: f64 = 32.0;
const MAX_PANELS: usize = 24;

/// The time series of one field at all stations.
struct TimeSeries {
    name: String,
    legend: String,
    colour: Colour,
    /// Seconds after the first time: the start and the end of each value's period.
    time_ranges: Vec<[f64; 2]>,
    /// By time and station.
    values: Vec<Vec<f64>>,
}

#[derive(Clone, Copy, PartialEq)]
enum PanelKind {
    Lines,
    /// Lines on an axis that spans at least two units, so that a steady value looks steady.
    WideRangeLines,
    /// Lines from zero, with barbs above them.
    Wind,
    Bars,
    Clouds,
}

struct Panel {
    title: String,
    kind: PanelKind,
    traces: Vec<TimeSeries>,
}

pub struct Meteograms {
    first: Snapshot,
    last: Date,
    panels: Vec<Panel>,
    wind: [Option<TimeSeries>; 2],
    ground: Option<TimeSeries>,
}

impl TimeSeries {
    fn read(
        snapshots: &[Snapshot],
        is_wanted: impl Fn(&LazyRecord) -> bool,
        legend: &str,
        colour: Colour,
    ) -> Result<Option<Self>, String> {
        let records: Vec<_> =
            snapshots.iter().filter_map(|snapshot| snapshot.records.iter().find(|record| is_wanted(record))).collect();
        let time_range = |record: &&LazyRecord| {
            let TimeRange { start, end } = record.time.range_since(snapshots[0].valid);
            [start as f64, end as f64]
        };
        let values = records
            .iter()
            .map(|record| Ok(FieldStyle::of(record).shown(record)?.into_iter().collect()))
            .collect::<Result<_, String>>()?;
        let time_ranges = records.iter().map(time_range).collect();
        Ok(records.first().map(|first| Self { name: first.name(), legend: legend.into(), colour, time_ranges, values }))
    }

    fn points(&self, station: usize) -> impl Iterator<Item = ([f64; 2], f64)> {
        self.time_ranges.iter().copied().zip(self.values.iter().map(move |values| values[station]))
    }
}

impl Meteograms {
    /// The usual panels, or one for each field and level that `processing` chooses.
    pub fn new(series: &Series, processing: &Processing, stations: &[Station]) -> Result<Self, String> {
        let processing = Processing {
            target: Some(InterpolationTarget::Points(stations.iter().map(|station| station.place).collect())),
            ..processing.clone()
        };
        let chosen = processing.chosen_snapshots(series)?;
        if chosen.len() < 2 {
            return Err("a meteogram needs two times or more".into());
        }
        let mut grids = Default::default();
        let mut read = |processing: Processing| {
            chosen.iter().map(|&n| processing.process(series, n, &mut grids)).collect::<Result<Vec<_>, _>>()
        };
        let standard: Vec<_> = PANELS
            .iter()
            .flat_map(|panel| panel.fields)
            .map(|field| field.name)
            .chain(["U_10M", "V_10M", "HSURF"])
            .collect();
        let period = processing.period.or(Some(AccumulationPeriod::SincePrevious));
        let snapshots = read(Processing {
            fields: standard.iter().map(|&name| name.into()).collect(),
            period,
            ..processing.clone()
        })?;
        let named = |name: &str, legend, colour| TimeSeries::read(&snapshots, |record| record.is(name), legend, colour);
        let (mut panels, mut wind) = (Vec::new(), [None, None]);
        if processing.fields.is_empty() {
            for StandardPanel { title, kind, fields } in PANELS {
                let traces = fields.iter().map(|&PanelField { name, legend, colour }| named(name, legend, colour));
                let mut traces: Vec<_> = traces.filter_map(Result::transpose).collect::<Result<_, _>>()?;
                let Some(first) =
                    traces.first().and_then(|first| snapshots.iter().find_map(|snapshot| snapshot.find(&first.name)))
                else {
                    continue;
                };
                merge_related(&mut traces);
                panels.push(Panel { title: format!("{title} ({})", FieldStyle::of(first).unit), kind, traces });
            }
            wind = [named("U_10M", "", INK)?, named("V_10M", "", INK)?];
        } else {
            let (snapshots, mut kinds) = (read(processing.clone())?, Vec::<LazyRecord>::new());
            processing.check(snapshots.iter().flat_map(|snapshot| &snapshot.records))?;
            for record in snapshots.iter().flat_map(|snapshot| &snapshot.records) {
                if !kinds.iter().any(|kind| kind.is_same_field_and_level(record)) {
                    kinds.push(record.clone());
                }
                if kinds.len() > MAX_PANELS {
                    return Err(format!(
                        "a meteogram has room for {MAX_PANELS} fields and levels; choose with --levels"
                    ));
                }
            }
            for kind in kinds {
                let traces = TimeSeries::read(&snapshots, |record| record.is_same_field_and_level(&kind), "", BLUE)?
                    .into_iter()
                    .collect();
                let instant = kind.with_description(|own| own.time.statistic = Statistic::Instant);
                panels.push(Panel {
                    title: format!("{} ({})", title(&instant), FieldStyle::of(&instant).unit),
                    kind: PanelKind::Lines,
                    traces,
                });
            }
        }
        if panels.is_empty() {
            return Err("the input has none of a meteogram's usual fields; choose others with --fields".into());
        }
        Ok(Self {
            ground: named("HSURF", "", INK)?,
            last: snapshots[snapshots.len() - 1].valid,
            first: snapshots[0].clone(),
            panels,
            wind,
        })
    }

    /// The meteogram of station `n`.
    pub fn draw(&self, station: &Station, n: usize) -> Canvas {
        let (start, pitch, small) = (self.first.valid, PANEL_HEIGHT + TITLE_HEIGHT, TextStyle::new(14.0));
        let mut canvas = Canvas::new([68.0 + WIDTH + 32.0, HEADING_HEIGHT + pitch * self.panels.len() as f64 + 52.0]);
        let length = self.last.seconds_since(start) as f64;
        let ticks = time_ticks(start, length);
        for (row, panel) in self.panels.iter().enumerate() {
            let rect = Rect::new([68.0, HEADING_HEIGHT + TITLE_HEIGHT + pitch * row as f64], [WIDTH, PANEL_HEIGHT]);
            let axes = Axes { rect, ranges: [[-0.02 * length, 1.02 * length], panel.range(n)] };
            panel.draw(&mut canvas, &axes, n);
            if let (PanelKind::Wind, [Some(u), Some(v)]) = (panel.kind, &self.wind) {
                let stride = (u.time_ranges.len() as f64 * 30.0 / WIDTH).ceil() as usize;
                for (([_, time], u), (_, v)) in u.points(n).zip(v.points(n)).step_by(stride) {
                    canvas.barb(
                        [axes.pixel([time, 0.0])[0], rect.top + 24.0],
                        [KNOTS * u, KNOTS * v],
                        19.0,
                        station.place.lat < 0.0,
                        INK,
                    );
                }
            }
            let mut day = String::new();
            for &seconds in &ticks {
                let (date, time) = (start.plus_seconds(seconds), seconds as f64);
                axes.grid_line(&mut canvas, 0, time);
                if row + 1 == self.panels.len() {
                    axes.tick(&mut canvas, 0, time, &clock_text(date), small);
                    if std::mem::replace(&mut day, day_text(date)) != day {
                        canvas.text(
                            &day,
                            [axes.pixel([time, 0.0])[0], rect.bottom + 33.0],
                            0.5,
                            TextStyle { is_bold: true, ..small },
                        );
                    }
                }
            }
            canvas.frame(rect, INK);
        }
        let ground = self.ground.iter().map(|ground| format!("The model's ground is at {:.0} m", ground.values[0][n]));
        let place = Some(place_text(station.place)).filter(|place| *place != station.name);
        let mut heading =
            Heading::new(station.name.clone(), &place.into_iter().chain(ground).collect::<Vec<_>>(), &self.first);
        heading.valid_time = format!("From {}", date_text(start));
        heading.run = format!("to {} · Run of {}", date_text(self.last), date_text(self.first.reference));
        heading.draw(&mut canvas, [68.0, 68.0 + WIDTH]);
        canvas
    }
}

/// Adds convective to grid-scale snow, drops the legend of lone total precipitation, and prefers the sea-level
/// pressure.
fn merge_related(traces: &mut Vec<TimeSeries>) {
    if let Some(showers) = traces.pop_if(|trace| trace.name == "SNOW_CON")
        && let Some(snow) =
            traces.last_mut().filter(|snow| snow.name == "SNOW_GSP" && snow.time_ranges == showers.time_ranges)
    {
        snow.values.iter_mut().flatten().zip(showers.values.iter().flatten()).for_each(|(snow, more)| *snow += more);
    }
    if let [all] = &mut traces[..]
        && all.name == "TOT_PREC"
    {
        all.legend.clear();
    }
    if traces.first().is_some_and(|trace| trace.name == "PMSL") {
        traces.truncate(1);
    }
}

/// A dozen round times or so, in seconds after `start`.
fn time_ticks(start: Date, length: f64) -> Vec<i64> {
    let steps = [1, 10, 30, 60, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200].into_iter();
    let days = SECONDS_PER_DAY * round_step(length / 11.0 / SECONDS_PER_DAY as f64).max(1.0) as i64;
    let step = steps.into_iter().find(|&step| length <= 16.0 * step as f64).unwrap_or(days);
    let first = (-start.second_of_day()).rem_euclid(step.min(SECONDS_PER_DAY));
    (first..=length as i64).step_by(step as usize).collect()
}

impl Panel {
    fn range(&self, station: usize) -> [f64; 2] {
        // A bar that ends at the first time is not in view.
        let is_seen =
            |([_, end], value): &([f64; 2], f64)| value.is_finite() && (self.kind != PanelKind::Bars || *end > 0.0);
        let values =
            || self.traces.iter().flat_map(|trace| trace.points(station)).filter(is_seen).map(|(_, value)| value);
        let [low, high] = [f64::min, f64::max].map(|extreme| values().reduce(extreme).unwrap_or(0.0));
        let least = match self.kind {
            PanelKind::Clouds => return [0.0, self.traces.len() as f64],
            PanelKind::Bars => return [0.0, 1.08 * high.max(1.0)],
            PanelKind::Wind => return [0.0, 1.6 * high.max(5.0)],
            PanelKind::WideRangeLines => 2.0,
            PanelKind::Lines => {
                if high > low {
                    1e-5 * high.abs()
                } else {
                    1.0
                }
            }
        };
        let margin = (0.08 * (high - low)).max(0.5 * (least - (high - low)));
        [low - margin, high + margin]
    }

    fn draw(&self, canvas: &mut Canvas, axes: &Axes, station: usize) {
        let (rect, small) = (axes.rect, TextStyle::new(14.0));
        canvas.text(
            &self.title,
            [rect.left, rect.top - 12.0],
            0.0,
            TextStyle { is_bold: true, ..TextStyle::new(16.0) },
        );
        if self.kind == PanelKind::Clouds {
            return self.draw_clouds(canvas, axes, station);
        }
        for value in axes.ticks(1, 20.0) {
            axes.grid_line(canvas, 1, value);
            axes.tick(canvas, 1, value, &number_text(value), small);
        }
        let mut right = rect.right;
        for trace in &self.traces {
            canvas.within(rect, |canvas| match self.kind == PanelKind::Bars {
                true => trace.points(station).filter(|&([_, end], amount)| end > 0.0 && amount > 0.0).for_each(
                    |([from, to], amount)| {
                        let ([left, top], [right, bottom]) = (axes.pixel([from, amount]), axes.pixel([to, 0.0]));
                        let gap = if right - left > 6.0 { 1.0 } else { 0.0 };
                        canvas.fill(
                            Rect { left: left + gap, top, right: (right - gap).max(left + 1.0), bottom },
                            trace.colour,
                        );
                    },
                ),
                false => {
                    // At the start the maximum has an empty period, and is left out.
                    let points = trace.points(station).filter(|([from, to], _)| trace.name != "VMAX_10M" || from < to);
                    let line: Vec<_> = points.map(|([_, time], value)| axes.pixel([time, value])).collect();
                    canvas.stroke(&line, Pen::new(trace.colour, 2.2));
                    line.iter()
                        .filter(|_| line.len() < 60)
                        .for_each(|&dot| canvas.stroke(&[dot; 2], Pen::new(trace.colour, 5.5)));
                }
            });
            if !trace.legend.is_empty() {
                canvas.text(&trace.legend, [right, rect.top - 12.0], 1.0, small);
                right -= small.width(&trace.legend) + 6.0;
                canvas.fill(Rect::new([right - 16.0, rect.top - 14.0], [16.0, 5.0]), trace.colour);
                right -= 32.0;
            }
        }
    }

    /// A band for total, high, medium and low cloud, whose thickness and shade show the cover.
    fn draw_clouds(&self, canvas: &mut Canvas, axes: &Axes, station: usize) {
        for (row, trace) in self.traces.iter().rev().enumerate() {
            let (middle, points) = (row as f64 + 0.5, trace.points(station).collect::<Vec<_>>());
            axes.grid_line(canvas, 1, middle);
            canvas.text(&trace.legend, [axes.rect.left - 6.0, axes.pixel([0.0, middle])[1]], 1.0, TextStyle::new(14.0));
            for x in (axes.rect.left as u32..axes.rect.right as u32).map(f64::from) {
                let time = axes.value([x + 0.5, 0.0])[0];
                let next = points.partition_point(|&([_, end], _)| end < time);
                let Some(&[([_, from], before), ([_, to], after)]) = points.get(next.saturating_sub(1)..next + 1)
                else {
                    continue;
                };
                let cover = 0.01 * (before + (after - before) * (time - from) / (to - from));
                let [top, bottom] = [1.0, -1.0].map(|side| axes.pixel([time, middle + side * 0.46 * cover])[1]);
                for y in (top as u32..bottom.ceil() as u32).map(f64::from) {
                    canvas.blend([x, y], Palette::Cloud.colour(0.5 + 0.5 * cover), bottom.min(y + 1.0) - top.max(y));
                }
            }
        }
    }
}
