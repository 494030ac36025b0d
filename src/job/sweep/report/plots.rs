//! Line plots and heat maps, as SVG.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::summary::Spread;
use crate::base::error::Result;

const SIZE: (u32, u32) = (560, 320);
const INK: RGBColor = RGBColor(0x44, 0x4C, 0x56);
const RULE: RGBColor = RGBColor(0xE6, 0xE9, 0xED);
const LINE: RGBColor = RGBColor(0x1F, 0x66, 0xC2);
/// From dark to light, so that the order survives grey print and colour blindness.
pub const RAMP: [[u8; 3]; 5] = [
    [0x2B, 0x1B, 0x5A],
    [0x35, 0x56, 0x92],
    [0x22, 0x92, 0x8E],
    [0x66, 0xC8, 0x66],
    [0xF6, 0xE6, 0x3C],
];
const MOST_MARKED_POINTS: usize = 64;
const MOST_LABELLED_CELLS: [usize; 2] = [10, 12];

type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// A figure with no more digits than a reader can use.
pub fn figure(value: f64) -> String {
    let size = value.abs();
    if size >= 1e10 || size > 0.0 && size < 1e-4 {
        return format!("{value:.2e}");
    }
    let places = if size == 0.0 {
        0
    } else {
        (3.0 - size.log10().floor()).max(0.0) as usize
    };
    trimmed(value, places)
}

fn trimmed(value: f64, places: usize) -> String {
    let text = format!("{value:.places$}");
    match text.trim_end_matches('0').trim_end_matches('.') {
        _ if places == 0 => text,
        "-0" => "0".to_owned(),
        short => short.to_owned(),
    }
}

/// A tick's label, with the places that tell it from the next.
fn tick(value: f64, range: &Range<f64>) -> String {
    let span = range.end - range.start;
    if !(1e-6..1e10).contains(&span) {
        return format!("{value:.2e}");
    }
    trimmed(value, (2.0 - span.log10().floor()).max(1.0) as usize)
}

fn padded(spread: Spread, share: f64) -> Range<f64> {
    let size = spread.least.abs().max(spread.most.abs());
    let margin = match spread.most - spread.least {
        span if span > (size * 1e-10).max(1e-30) => span * share,
        _ => (size * 1e-3).max(1.0),
    };
    spread.least - margin..spread.most + margin
}

fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size).into_font().color(&INK)
}

fn svg(draw: impl FnOnce(&DrawingArea<SVGBackend, Shift>) -> Drawn) -> Result<String> {
    let mut text = String::new();
    let area = SVGBackend::with_string(&mut text, SIZE).into_drawing_area();
    let drawn = draw(&area).and_then(|()| area.present());
    drawn.map_err(|cause| device_error!("cannot draw a plot: {cause}"))?;
    drop(area);
    // Inside HTML the namespace is implied.
    Ok(text.replacen(" xmlns=\"http://www.w3.org/2000/svg\"", "", 1))
}

/// The mean at each position. Where a point stands for several rows, a band shows their range.
pub fn line(axis: &str, mut points: Vec<(i64, Spread)>, is_joined: bool) -> Result<String> {
    points.sort_by_key(|(x, _)| *x);
    let trace = |y: fn(&Spread) -> Option<f64>| -> Vec<(f64, f64)> {
        let measured = points.iter().filter(|(_, spread)| spread.count > 0);
        measured
            .filter_map(|(x, spread)| Some((*x as f64, y(spread)?)))
            .collect()
    };
    let means = trace(Spread::mean);
    let mut band = trace(|spread| Some(spread.least));
    band.extend(trace(|spread| Some(spread.most)).into_iter().rev());
    let across = padded(Spread::of(means.iter().map(|point| point.0)), 0.02);
    let up = padded(Spread::of(band.iter().map(|point| point.1)), 0.06);
    let widest = tick(up.end.abs().max(up.start.abs()).round(), &up).len() as u32;
    let is_signed = points.first().is_some_and(|(x, _)| *x < 0);
    let whole = |x: &f64| match (x - x.round()).abs() < 1e-6 && (is_signed || *x > -0.5) {
        true => (x.round() as i64).to_string(),
        false => String::new(),
    };
    svg(|area| {
        let mut chart = ChartBuilder::on(area)
            .margin(8)
            .margin_right(20)
            .x_label_area_size(44)
            .y_label_area_size((16 + 8 * widest).max(52))
            .build_cartesian_2d(across.clone(), up.clone())?;
        chart
            .configure_mesh()
            .x_labels(if across.end > 1e6 { 5 } else { 10 })
            .y_labels(7)
            .max_light_lines(0)
            .bold_line_style(RULE)
            .axis_style(INK.mix(0.5))
            .label_style(font(15))
            .x_desc(axis)
            .x_label_formatter(&whole)
            .y_label_formatter(&|y| tick(*y, &up))
            .draw()?;
        if points.iter().any(|(_, spread)| spread.count > 1) {
            chart.draw_series([Polygon::new(band, LINE.mix(0.15))])?;
        }
        if is_joined {
            chart.draw_series(LineSeries::new(means.clone(), LINE.stroke_width(2)))?;
        }
        if means.len() <= MOST_MARKED_POINTS {
            chart.draw_series(
                means
                    .iter()
                    .map(|&at| Circle::new(at, if is_joined { 3 } else { 4 }, LINE.filled())),
            )?;
        }
        Ok(())
    })
}

/// `share` runs from 0 to 1.
fn colour(share: f64) -> RGBColor {
    let place = share * (RAMP.len() - 1) as f64;
    let below = (place as usize).min(RAMP.len() - 2);
    let [red, green, blue] = [0, 1, 2].map(|channel| {
        let [from, to] = [below, below + 1].map(|stop| f64::from(RAMP[stop][channel]));
        (from + (to - from) * (place - below as f64)).round() as u8
    });
    RGBColor(red, green, blue)
}

/// Each side is an axis's name and its positions: across, then up. `scale` spans the colours.
pub fn heat_map(sides: [(&str, Vec<i64>); 2], cells: &[Spread], scale: Spread) -> Result<String> {
    let [(across_name, across), (up_name, up)] = sides;
    let range = |side: &[i64]| -0.5..side.len() as f64 - 0.5;
    let label = |side: &[i64], at: f64| {
        let position = side.get(at.round() as usize);
        let position = position.filter(|_| (at - at.round()).abs() < 1e-6 && at > -0.4);
        position.map(i64::to_string).unwrap_or_default()
    };
    let digits = |side: &[i64]| {
        side.iter()
            .map(|each| each.to_string().len())
            .max()
            .unwrap_or(1)
    };
    let is_labelled = across.len() <= MOST_LABELLED_CELLS[0] && up.len() <= MOST_LABELLED_CELLS[1];
    svg(|area| {
        let mut chart = ChartBuilder::on(area)
            .margin(8)
            .x_label_area_size(44)
            .y_label_area_size(40 + 8 * digits(&up) as u32)
            .build_cartesian_2d(range(&across), range(&up))?;
        chart
            .configure_mesh()
            .disable_mesh()
            .x_labels(if digits(&across) > 4 { 6 } else { 13 })
            .y_labels(13)
            .axis_style(TRANSPARENT)
            .label_style(font(15))
            .x_desc(across_name)
            .y_desc(up_name)
            .x_label_formatter(&|x| label(&across, *x))
            .y_label_formatter(&|y| label(&up, *y))
            .draw()?;
        for (index, cell) in cells.iter().enumerate() {
            let Some(mean) = cell.mean() else { continue };
            let (x, y) = ((index % across.len()) as f64, (index / across.len()) as f64);
            let span = scale.most - scale.least;
            let share = if span > 0.0 {
                (mean - scale.least) / span
            } else {
                0.5
            };
            let corners = [(x - 0.5, y - 0.5), (x + 0.5, y + 0.5)];
            chart.draw_series([Rectangle::new(corners, colour(share).filled())])?;
            if is_labelled {
                let ink = if share > 0.6 { &BLACK } else { &WHITE };
                let style = font(13)
                    .color(ink)
                    .pos(Pos::new(HPos::Center, VPos::Center));
                chart.draw_series([Text::new(figure(mean), (x, y), style)])?;
            }
        }
        Ok(())
    })
}
