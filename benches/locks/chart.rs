//! Line charts as SVG: panels with a logarithmic y axis, and one legend to their right.

use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::cell::Contender;

const PANEL: (u32, u32) = (430, 310);
const LEGEND_WIDTH: u32 = 190;
const TITLE_HEIGHT: u32 = 36;
const FONT: &str = "sans-serif";

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn Error>>;

pub struct Chart {
    pub title: String,
    pub x_label: &'static str,
    pub y_label: &'static str,
    /// The labels of the evenly spaced positions on the x axis.
    pub ticks: Vec<String>,
    pub panels: Vec<Panel>,
}

pub struct Panel {
    pub title: String,
    /// Each contender's value at each tick.
    pub lines: Vec<(Contender, Vec<Option<f64>>)>,
}

/// A contender has the same colour in every chart. Our lines are thick.
fn style(lock: Contender) -> ShapeStyle {
    use Contender::*;
    let colour = match lock {
        Fair => RGBColor(0, 90, 200),
        Barging => RGBColor(220, 50, 30),
        Counter | BargingCounter => RGBColor(86, 180, 233),
        Snzi | BargingSnzi => RGBColor(240, 170, 0),
        Tokio => BLACK,
        Asyncband | Pthread => RGBColor(140, 140, 140),
        AsyncLock | Std => RGBColor(0, 158, 115),
        Fibre => RGBColor(225, 140, 190),
        FibreV2 | ParkingLot => RGBColor(130, 60, 170),
        _ => RGBColor(160, 110, 40),
    };
    colour.stroke_width(if lock.is_ours() { 3 } else { 1 })
}

impl Chart {
    pub fn svg(&self) -> String {
        let mut svg = String::new();
        self.draw(&mut svg).expect("drawing into a string succeeds");
        svg
    }

    fn draw(&self, svg: &mut String) -> Drawn {
        let columns = self.panels.len().clamp(1, 2);
        let rows = self.panels.len().div_ceil(columns).max(1);
        let (width, height) = match self.panels.len() {
            1 => (PANEL.0 * 3 / 2, PANEL.1 * 4 / 3),
            _ => (PANEL.0 * columns as u32, PANEL.1 * rows as u32),
        };
        let size = (width + LEGEND_WIDTH, height + TITLE_HEIGHT);
        let root = SVGBackend::with_string(svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        let (title, body) = root.split_vertically(TITLE_HEIGHT);
        title.draw(&Text::new(self.title.as_str(), (16, 12), (FONT, 20)))?;
        let (panels, legend) = body.split_horizontally(width);
        let areas = panels.split_evenly((rows, columns));
        for (row, areas) in self.panels.chunks(columns).zip(areas.chunks(columns)) {
            for (panel, area) in row.iter().zip(areas) {
                self.draw_panel(panel, scale(row), area)?;
            }
        }
        self.draw_legend(&legend)?;
        Ok(root.present()?)
    }

    fn draw_panel(&self, panel: &Panel, scale: Range<f64>, area: &Area<'_>) -> Drawn {
        let labels = round_numbers(&scale);
        let mut chart = ChartBuilder::on(area)
            .caption(&panel.title, (FONT, 17))
            .margin(8)
            .margin_right(24)
            .x_label_area_size(42)
            .y_label_area_size(66)
            .build_cartesian_2d(
                0..self.ticks.len() - 1,
                scale.log_scale().with_key_points(labels),
            )?;
        chart
            .configure_mesh()
            .light_line_style(TRANSPARENT)
            .bold_line_style(RGBColor(228, 228, 228))
            .label_style((FONT, 14))
            .x_labels(self.ticks.len())
            .x_label_formatter(&|&tick| self.ticks[tick].clone())
            .y_label_formatter(&|&value| (value as f32).to_string())
            .x_desc(self.x_label)
            .y_desc(self.y_label)
            .draw()?;
        for (lock, values) in panel.lines.iter().rev() {
            let line = LineSeries::new(points(values), style(*lock).filled());
            chart.draw_series(line.point_size(2))?;
        }
        Ok(())
    }

    fn draw_legend(&self, area: &Area<'_>) -> Drawn {
        let lines = self.panels.iter().take(1).flat_map(|panel| &panel.lines);
        for (&(lock, _), y) in lines.zip((44..).step_by(24)) {
            let label = if lock.is_ours() {
                format!("herdless {lock}")
            } else {
                lock.to_string()
            };
            area.draw(&PathElement::new([(4, y), (32, y)], style(lock)))?;
            area.draw(&Text::new(label, (40, y - 5), (FONT, 16)))?;
        }
        Ok(())
    }
}

/// A y range that fits all of `panels`, and is wide enough to have labels.
fn scale(panels: &[Panel]) -> Range<f64> {
    let lines = panels.iter().flat_map(|panel| &panel.lines);
    let values = lines.flat_map(|line| points(&line.1)).map(|point| point.1);
    let low = values.clone().reduce(f64::min).unwrap_or(1.0) / 1.3;
    low..(values.fold(low, f64::max) * 1.3).max(low * 10.0)
}

/// The powers of ten in a range and, where there is room, their doubles and halves.
fn round_numbers(range: &Range<f64>) -> Vec<f64> {
    let steps: &[f64] = if range.end / range.start < 3000.0 {
        &[1.0, 2.0, 5.0]
    } else {
        &[1.0]
    };
    let decade = |power| steps.iter().map(move |step| step * 10f64.powi(power));
    (-6..9)
        .flat_map(decade)
        .filter(|value| range.contains(value))
        .collect()
}

/// The values that a logarithmic axis can show.
fn points(values: &[Option<f64>]) -> impl Iterator<Item = (usize, f64)> + Clone {
    let point = |(tick, value): (usize, &Option<f64>)| Some((tick, value.filter(|&y| y > 0.0)?));
    values.iter().enumerate().filter_map(point)
}
