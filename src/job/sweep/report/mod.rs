//! `report.html`: one page with no script, which loads only the pictures beside it.

mod plots;
mod summary;

use std::path::Path;

use super::column::Kind;
use super::plan::{Flips, SweepPlan};
use super::state::Manifest;
use super::{Axis, folder, table};
use crate::base::error::Result;
use crate::store::write_atomically;
use plots::figure;
use summary::{Groups, Series, Spread, Summary};

const STYLE: &str = include_str!("style.css");
const LONGEST_TEXT: usize = 300;

/// `rows` is how many the table has.
pub fn write(folder: &Path, plan: &SweepPlan, state: &Manifest, rows: u64) -> Result<()> {
    let mut summary = Summary::new(plan, rows);
    table::read(&folder.join(folder::TABLE), plan.form(), |step, cells| {
        summary.add(plan, step, cells);
    })?;
    let page = Page { plan, summary };
    let names: Vec<_> = plan.axes.iter().map(|a| text(&a.place.name)).collect();
    let kind = match plan.flips {
        Some(_) => "Bit flips",
        None => "Sweep",
    };
    let title = format!("{kind} of {}", names.join(" &times; "));
    let mut sections = [page.plots()?, page.contact_sheet()];
    if plan.flips.is_some() {
        // After the ranking, the pictures say more than the plots.
        sections.reverse();
    }
    let html = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n<h1>{title}</h1>\n{}{}{}{}</html>\n",
        page.facts(state),
        page.ranking(),
        sections.concat(),
        page.table(),
    );
    write_atomically(&folder.join(folder::REPORT), html.as_bytes())
}

/// Anyone's text, shortened, and harmless in an element or an attribute.
fn text(raw: &str) -> String {
    let mut safe = String::new();
    for letter in raw.chars().take(LONGEST_TEXT) {
        match letter {
            '&' => safe += "&amp;",
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '"' => safe += "&quot;",
            _ => safe.push(letter),
        }
    }
    if raw.chars().nth(LONGEST_TEXT).is_some() {
        safe += "&hellip;";
    }
    safe
}

fn note(html: &str) -> String {
    format!("<p class=\"note\">{html}</p>\n")
}

fn explanation(column: &str) -> &'static str {
    match column {
        "mean" => "brightness, 0 to 255",
        "stddev" => "contrast",
        "clipped" => "share of samples at full scale",
        "sharpness" => "difference between neighbouring pixels",
        "change" => "difference from the baseline",
        "exec" => "the command's output",
        _ => "read at each step",
    }
}

/// The names of the fields that hold a bit.
fn fields_at(axis: &Axis, bit: u8) -> String {
    let fields = axis.place.operand.register.fields.iter();
    let names: Vec<_> = fields
        .filter(|field| field.bits.mask() >> bit & 1 != 0)
        .map(|field| field.meaning.name.as_str())
        .collect();
    text(&names.join(", "))
}

struct Page<'a> {
    plan: &'a SweepPlan,
    summary: Summary,
}

impl Page<'_> {
    fn flips(&self) -> Option<(&Flips, &Axis)> {
        self.plan.flips.as_ref().zip(self.plan.axes.last())
    }

    fn column(&self, kind: Kind) -> Option<usize> {
        self.plan.columns.iter().position(|c| c.kind == kind)
    }

    fn is_flipped(&self, groups: &Groups) -> bool {
        self.plan.flips.is_some() && groups.axis + 1 == self.plan.axes.len()
    }

    fn facts(&self, state: &Manifest) -> String {
        let (rows, steps) = (self.summary.rows, self.plan.steps());
        let mut html = String::new();
        if !state.restored {
            html += "<p class=\"alarm\">The old values were not restored. \
                     <code>--resume</code> tries again; sweep.json lists them.</p>\n";
        }
        if rows < steps {
            html += "<p class=\"alarm\">This sweep is unfinished. \
                     The same command with <code>--resume</code> takes the rest.</p>\n";
        }
        html += &format!("<dl class=\"facts\"><div><dt>steps<dd>{rows} of {steps}</div>");
        for (key, value) in &state.sweep {
            html += &format!("<div><dt>{}<dd>{}</div>", text(key), text(value));
        }
        html += "</dl>\n";
        for (bit, why) in self.plan.flips.iter().flat_map(|flips| &flips.skipped) {
            html += &note(&format!("Bit {bit} was left out: {}.", text(why)));
        }
        html
    }

    fn ranking(&self) -> String {
        let summary = &self.summary;
        let is_change = |series: &&Series| Some(series.column) == self.column(Kind::Change);
        let changes = summary.series.iter().find(is_change);
        let (Some((flips, axis)), Some(changes)) =
            (self.flips(), changes.and_then(|series| series.lines.last()))
        else {
            return String::new();
        };
        let changes = changes.iter().map(Spread::mean).enumerate();
        let mut ranked: Vec<_> = changes.filter_map(|(n, mean)| Some((n, mean?))).collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        let operand = &axis.place.operand;
        let mut html = format!(
            "<h2>Bits, by how much they changed the picture</h2>\n{}\
             <table class=\"ranking\"><tr><th>bit<th class=\"text\">field<th>value<th>change<th>\n",
            note(&format!(
                "Each bit was flipped alone, from {}. The tenth of the picture that changed most \
                 is not counted, so that motion does not pass for an effect.",
                operand.show(flips.origin)
            ))
        );
        for &(index, change) in &ranked {
            let (bit, value) = (flips.bits[index], axis.values.get(index as u64));
            html += &format!(
                "<tr><td>{bit}<td class=\"text\">{}<td>{}<td>{change:.2}\
                 <td class=\"bar\"><div style=\"width:{:.1}%\"></div>\n",
                fields_at(axis, bit),
                operand.show(value),
                100.0 * change / ranked[0].1.max(1.0),
            );
        }
        html += "</table>\n";
        let is_ranked = |index: &usize| ranked.iter().any(|(ranked, _)| ranked == index);
        let tried = (0..flips.bits.len()).take(summary.rows as usize);
        for bit in tried
            .filter(|index| !is_ranked(index))
            .map(|index| flips.bits[index])
        {
            html += &note(&format!("With bit {bit} flipped, no frame came."));
        }
        html
    }

    fn plots(&self) -> Result<String> {
        let summary = &self.summary;
        let mut html = String::new();
        let measured = summary.series.iter().filter(|series| series.all.count > 0);
        let (mut constant, mut plotted): (Vec<_>, Vec<_>) =
            measured.partition(|series| series.all.least == series.all.most);
        if plotted.is_empty() {
            plotted = std::mem::take(&mut constant);
        }
        for series in plotted {
            if let Some(sides) = summary.map {
                html += &self.figure(series, self.heat_map(series, sides)?);
            } else if Some(series.column) == self.column(Kind::Change) {
                continue;
            }
            for (groups, spreads) in summary.lines.iter().zip(&series.lines) {
                let points = self.positions(groups).into_iter().zip(spreads.clone());
                let plot = plots::line(
                    &self.axis_name(groups),
                    points.collect(),
                    !self.is_flipped(groups),
                )?;
                html += &self.figure(series, plot);
            }
        }
        if summary.series.iter().all(|series| series.all.count == 0) {
            return Ok(note(
                "There is nothing to plot: no step has a number from --read, --capture or --exec.",
            ));
        }
        let mut notes = Vec::new();
        if summary.map.is_some() && !summary.lines.is_empty() {
            notes.push("Each plot gives the mean over the axes that it does not show.".to_owned());
        }
        let mut sides = summary.lines.iter().chain(summary.map.iter().flatten());
        if sides.any(Groups::are_merged) {
            notes.push("Neighbouring steps are averaged.".to_owned());
        }
        if !notes.is_empty() && !summary.lines.is_empty() {
            notes.push("A band spans the least and the most.".to_owned());
        }
        for Series { column, all, .. } in constant {
            let (name, value) = (text(&self.plan.columns[*column].name), figure(all.least));
            notes.push(format!("{name} was <b>{value}</b> at every step."));
        }
        if summary.unplotted > 0 {
            notes.push(format!("{} more reads have no plot.", summary.unplotted));
        }
        let notes = (!notes.is_empty()).then(|| note(&notes.join(" ")));
        Ok(format!(
            "<h2>Plots</h2>\n{}<div class=\"plots\">\n{html}</div>\n",
            notes.unwrap_or_default()
        ))
    }

    fn axis_name(&self, groups: &Groups) -> String {
        let name = &self.plan.axes[groups.axis].place.name;
        if self.is_flipped(groups) {
            return format!("flipped bit of {name}");
        }
        name.clone()
    }

    fn positions(&self, groups: &Groups) -> Vec<i64> {
        let all = 0..groups.count as usize;
        all.map(|group| groups.position(self.plan, group)).collect()
    }

    fn heat_map(&self, series: &Series, sides: [Groups; 2]) -> Result<String> {
        let names = sides.map(|groups| self.axis_name(&groups));
        let sides = [0, 1].map(|side| (names[side].as_str(), self.positions(&sides[side])));
        let scale = Spread::of(series.cells.iter().filter_map(Spread::mean));
        let map = plots::heat_map(sides, &series.cells, scale)?;
        let stops = plots::RAMP.map(|[r, g, b]| format!("#{r:02x}{g:02x}{b:02x}"));
        Ok(format!(
            "<div class=\"map\" title=\"heat map\">{map}</div><div class=\"legend\">{}\
             <span style=\"background:linear-gradient(90deg,{})\"></span>{}</div>",
            figure(scale.least),
            stops.join(","),
            figure(scale.most),
        ))
    }

    fn figure(&self, series: &Series, plot: String) -> String {
        let name = &self.plan.columns[series.column].name;
        let Spread { least, most, .. } = series.all;
        let [lowest, highest] = series
            .extremes
            .map(|step| match self.plan.flipped_bit(step) {
                Some(bit) if self.plan.axes.len() == 1 => format!("bit {bit}"),
                _ => {
                    let values: Vec<_> = self.plan.numbers(step).map(|v| v.to_string()).collect();
                    values.join(" &times; ")
                }
            });
        let finding = if least == most {
            format!("<b>{}</b> at every step", figure(least))
        } else {
            let (least, most) = (figure(least), figure(most));
            format!("lowest <b>{least}</b> at {lowest}, highest <b>{most}</b> at {highest}")
        };
        format!(
            "<figure><figcaption><h3>{} <small>{}</small></h3>{finding}</figcaption>\n{plot}</figure>\n",
            text(name),
            explanation(name),
        )
    }

    fn sampling_note(&self) -> String {
        let (shown, rows) = (self.summary.sample.len() as u64, self.summary.rows);
        if shown >= rows {
            return String::new();
        }
        note(&format!("{shown} of {rows} steps, evenly spaced."))
    }

    fn contact_sheet(&self) -> String {
        if self.column(Kind::File).is_none() || self.summary.rows == 0 {
            return String::new();
        }
        let card = |file: String, heading: String, lines: String| {
            format!(
                "<figure><a href=\"{file}\"><img src=\"{file}\" alt=\"{heading}\" loading=\"lazy\"></a>\
                 <figcaption><b>{heading}</b><dl>{lines}</dl></figcaption></figure>\n"
            )
        };
        let line = |name: &str, value: &str| format!("<dt>{}<dd>{}", text(name), text(value));
        let mut cards = String::new();
        if let Some((flips, axis)) = self.flips() {
            let origin = line(&axis.place.name, &flips.origin.to_string());
            cards += &card(folder::baseline_name(0), "baseline".into(), origin);
        }
        let has_picture = |cells: &[String]| {
            self.column(Kind::File)
                .is_some_and(|file| !cells[file].is_empty())
        };
        for (step, cells) in self
            .summary
            .sample
            .iter()
            .filter(|(_, cells)| has_picture(cells))
        {
            let heading = match self.plan.flipped_bit(*step) {
                Some(bit) => format!("bit {bit}"),
                None => format!("step {step}"),
            };
            let lines = self.plan.columns.iter().zip(cells).filter(|(column, _)| {
                matches!(column.kind, Kind::Axis | Kind::Change) || column.name == "mean"
            });
            let lines = lines.map(|(column, cell)| line(&column.name, cell));
            cards += &card(folder::picture_name(*step), heading, lines.collect());
        }
        let note = self.sampling_note();
        format!("<h2>Pictures</h2>\n{note}<div class=\"sheet\">\n{cards}</div>\n")
    }

    fn table(&self) -> String {
        let row = |tag: &str, cells: Vec<&String>| {
            let cells = self.plan.columns.iter().zip(cells).map(|(column, cell)| {
                let is_text = matches!(column.kind, Kind::File | Kind::Exec);
                let class = if is_text { " class=\"text\"" } else { "" };
                format!("<{tag}{class}>{}", text(cell))
            });
            format!("<tr>{}\n", cells.collect::<String>())
        };
        let header = row("th", self.plan.columns.iter().map(|c| &c.name).collect());
        let sample = self.summary.sample.iter();
        let rows: String = sample.map(|(_, r)| row("td", r.iter().collect())).collect();
        format!(
            "<h2>Table <small><a href=\"{0}\">{0}</a></small></h2>\n{1}\
             <div class=\"scroll\"><table>\n{header}{rows}</table></div>\n",
            folder::TABLE,
            self.sampling_note(),
        )
    }
}
