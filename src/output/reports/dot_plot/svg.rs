//! Drawing a dot plot as MUMmer does: the reference to the right, the queries upward.

use std::cmp::Reverse;
use std::fmt::Write;

use super::{Axis, DotPlot, LINES, PlottedMatch};
use crate::output::reports::html::Escaped;
use crate::seq::Strand;
use crate::util::units::count;

/// In pixels: the square, and the margins to its left and below it.
const SIDE: f64 = 720.0;
const LEFT: f64 = 90.0;
const BOTTOM: f64 = 80.0;
/// Roughly, of a character and of a line of text.
const CHARACTER_WIDTH: f64 = 7.0;
const LINE_HEIGHT: f64 = 14.0;
const LONGEST_NAME: usize = 28;
/// Colour-blind readers can tell these apart too.
const STRANDS: [(Strand, &str, &str); 2] =
    [(Strand::Forward, "#d1332e", "forward"), (Strand::Reverse, "#1f6fc4", "reverse")];

/// A record's name, and its middle and its length in pixels.
struct Label {
    name: String,
    middle: f64,
    room: f64,
}

impl Label {
    fn width(&self) -> f64 {
        CHARACTER_WIDTH * self.name.chars().count() as f64
    }
}

/// Text from a file, short enough for a margin and without what XML forbids.
fn shortened(text: &[u8], longest: usize) -> String {
    let text = String::from_utf8_lossy(text).replace(['\u{fffe}', '\u{ffff}'], " ");
    match text.char_indices().nth(longest) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

impl Axis {
    fn pixels(&self, bases: usize) -> f64 {
        SIDE * bases as f64 / self.len as f64
    }

    /// Where records start and end, but for those that are too narrow to be told from their boundaries.
    fn boundaries(&self) -> Vec<f64> {
        let wide = self.records.descending().into_iter().filter(|(len, ..)| self.pixels(*len) >= 4.0);
        let edges = wide.flat_map(|&(len, Reverse(start), _)| [start, start + len]);
        let mut edges = Vec::from_iter(edges.map(|edge| self.pixels(edge).round()));
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        edges
    }

    /// Where two names would touch, that of the longer record stays.
    fn labels(&self) -> Vec<Label> {
        let mut labels: Vec<Label> = Vec::new();
        for (len, Reverse(start), name) in self.records.descending() {
            let (room, middle) = (self.pixels(*len), self.pixels(*start) + self.pixels(*len) / 2.0);
            if room >= 2.0 && labels.iter().all(|other| (other.middle - middle).abs() >= LINE_HEIGHT) {
                labels.push(Label { name: shortened(name, LONGEST_NAME), middle, room });
            }
        }
        labels
    }

    /// Up to eight round numbers of bases, in pixels and in words.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let steps = (0..18).flat_map(|power| [1, 2, 5].map(|digit| digit * 10usize.pow(power)));
        let step = steps.into_iter().find(|step| self.len / step < 8).unwrap_or(self.len);
        let units = [(1e9, " Gb"), (1e6, " Mb"), (1e3, " kb")];
        let (unit, name) = units.into_iter().find(|(unit, _)| self.len as f64 >= *unit).unwrap_or((1.0, ""));
        (0..=self.len).step_by(step).map(move |bases| {
            (
                self.pixels(bases),
                if bases == 0 { "0".to_owned() } else { format!("{}{name}", bases as f64 / unit) },
            )
        })
    }
}

impl DotPlot {
    pub(crate) fn svg(&self) -> String {
        let (across, upward) = (self.reference.labels(), self.query.labels());
        let widest = |labels: &[Label]| labels.iter().map(Label::width).fold(0.0, f64::max);
        let upright = across.iter().any(|label| label.width() > label.room);
        let top = 20.0 + if upright { widest(&across) } else { LINE_HEIGHT };
        let (width, height) = (LEFT + SIDE + 30.0 + widest(&upward), top + SIDE + BOTTOM);
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"{} {} {width} {height}\" font-family=\"sans-serif\" font-size=\"12\" fill=\"#1c2530\">\n\
             <rect x=\"{0}\" y=\"{1}\" width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n",
            -LEFT, -top
        );
        self.draw_axes(&mut svg);
        for Label { name, middle, .. } in &across {
            let position = match upright {
                true => format!("transform=\"translate({:.1} -8) rotate(-90)\"", middle + 4.0),
                false => format!("x=\"{middle:.1}\" y=\"-8\" text-anchor=\"middle\""),
            };
            let _ = writeln!(svg, "<text {position}>{}</text>", Escaped(name));
        }
        for Label { name, middle, .. } in &upward {
            let _ = writeln!(
                svg,
                "<text x=\"{}\" y=\"{:.1}\">{}</text>",
                SIDE + 8.0,
                SIDE + 4.0 - middle,
                Escaped(name)
            );
        }
        if self.matches > LINES {
            self.draw_grid(&mut svg);
        }
        self.draw_lines(&mut svg);
        self.draw_legend(&mut svg);
        svg + "</svg>\n"
    }

    fn draw_axes(&self, svg: &mut String) {
        let vertical = self.reference.boundaries().into_iter().map(|x| format!("M{x} 0V{SIDE}"));
        let horizontal = self.query.boundaries().into_iter().map(|y| format!("M0 {}H{SIDE}", SIDE - y));
        let _ = writeln!(
            svg,
            "<path d=\"M0 0{}\" stroke=\"#c9d1da\"/>",
            String::from_iter(vertical.chain(horizontal))
        );
        let mut frame = format!("M0 0H{SIDE}V{SIDE}H0Z");
        for (x, text) in self.reference.ticks() {
            let _ = write!(frame, "M{x:.1} {SIDE}v5");
            let _ = writeln!(
                svg,
                "<text x=\"{x:.1}\" y=\"{}\" text-anchor=\"middle\">{text}</text>",
                SIDE + 19.0
            );
        }
        for (y, text) in self.query.ticks().map(|(y, text)| (SIDE - y, text)) {
            let _ = write!(frame, "M0 {y:.1}h-5");
            let _ = writeln!(svg, "<text x=\"-8\" y=\"{:.1}\" text-anchor=\"end\">{text}</text>", y + 4.0);
        }
        let _ = writeln!(svg, "<path d=\"{frame}\" fill=\"none\" stroke=\"#5a6775\"/>");
        for (axis, what, position) in [
            (&self.reference, "Reference", format!("translate({} {})", SIDE / 2.0, SIDE + 42.0)),
            (&self.query, "Query", format!("translate(-68 {}) rotate(-90)", SIDE / 2.0)),
        ] {
            let title = shortened(axis.title.as_bytes(), 70);
            let style = "text-anchor=\"middle\" font-size=\"14\"";
            let _ =
                writeln!(svg, "<text transform=\"{position}\" {style}>{what}: {}</text>", Escaped(&title));
        }
    }

    /// In units of cells, each run as a line one cell thick. The last row and column may reach past the frame.
    fn draw_grid(&self, svg: &mut String) {
        let (width, height) =
            (self.reference.pixels(1 << self.grid.column_bits), self.query.pixels(1 << self.grid.row_bits));
        let _ = writeln!(svg, "<svg width=\"{SIDE}\" height=\"{SIDE}\" opacity=\"0.45\">");
        for (strand, colour, _) in STRANDS {
            let (mut path, mut pen) = (String::new(), (0, 0));
            for (row, columns) in self.grid.runs(strand) {
                let _ = write!(
                    path,
                    "m{} {}h{}",
                    columns.start as isize - pen.0 as isize,
                    row - pen.1,
                    columns.len()
                );
                pen = (columns.end, row);
            }
            let transform = format!("matrix({width:.5} 0 0 {:.5} 0 {SIDE})", -height);
            let style = format!("stroke=\"{colour}\" stroke-opacity=\"0.7\"");
            let _ = writeln!(svg, "<path transform=\"{transform}\" {style} d=\"M0 .5{path}\"/>");
        }
        *svg += "</svg>\n";
    }

    fn draw_lines(&self, svg: &mut String) {
        let longest = self.longest.descending();
        for (wanted, colour, name) in STRANDS {
            let mut path = String::new();
            for &&PlottedMatch { len, query_start, position, strand } in
                longest.iter().filter(|it| it.strand == wanted)
            {
                let (from, to) = if strand == Strand::Forward {
                    (position, position + len)
                } else {
                    (position + len, position)
                };
                let [x1, x2] = [from, to].map(|bases| self.reference.pixels(bases));
                let [y1, y2] = [query_start, query_start + len].map(|bases| SIDE - self.query.pixels(bases));
                let _ = write!(path, "M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}");
            }
            let style = format!("stroke=\"{colour}\" stroke-width=\"2\" stroke-linecap=\"round\"");
            let _ = writeln!(svg, "<path id=\"{name}\" {style} d=\"{path}\"/>");
        }
    }

    fn draw_legend(&self, svg: &mut String) {
        let y = SIDE + BOTTOM - 14.0;
        for (x, (_, colour, name)) in [0, 100].into_iter().zip(STRANDS) {
            let _ = writeln!(svg, "<path d=\"M{x} {}h18\" stroke=\"{colour}\" stroke-width=\"3\"/>", y - 4.0);
            let _ = writeln!(svg, "<text x=\"{}\" y=\"{y}\">{name}</text>", x + 24);
        }
        let note = match self.matches {
            1 => "1 match".to_owned(),
            ..=LINES => format!("{} matches", count(self.matches)),
            _ => format!("{} matches; all but the {} longest are pale", count(self.matches), count(LINES)),
        };
        let _ =
            writeln!(svg, "<text x=\"{SIDE}\" y=\"{y}\" text-anchor=\"end\" fill=\"#5a6775\">{note}</text>");
    }
}
