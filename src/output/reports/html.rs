//! The parts of a page that opens offline: no script, no link, and users' text only ever as text.

use std::fmt::{self, Display, Write};

/// The style sheet has this many colours for references and species.
pub(super) const COLOURS: usize = 7;

/// Text, shown as itself in an element or a quoted attribute.
pub(crate) struct Escaped<'a>(pub(crate) &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' | '<' | '>' | '"' | '\'' => write!(formatter, "&#{};", u32::from(character)),
            _ if character.is_control() => formatter.write_char(' '),
            _ => formatter.write_char(character),
        })
    }
}

/// A whole page around `body`, which is markup.
pub(crate) fn page(title: &str, body: &str) -> String {
    let (title, style, version) = (Escaped(title), include_str!("style.css"), env!("CARGO_PKG_VERSION"));
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{body}\
         <footer>Made by sufflow {version}.</footer>\n</body>\n</html>\n"
    )
}

/// A large figure with a caption, for a `<div class="figures">`.
pub(crate) fn figure(value: &str, caption: &str) -> String {
    format!("<div><b>{}</b>{}</div>\n", Escaped(value), Escaped(caption))
}

/// A horizontal bar, filled to `percent`.
pub(crate) fn bar(percent: f64) -> String {
    let least = if percent > 0.0 { ";min-width:2px" } else { "" };
    format!("<span class=\"bar\"><i style=\"width:{percent:.2}%{least}\"></i></span>")
}

/// A column chart of values, each with a note to show on hovering, over evenly spread `ticks`.
pub(crate) fn columns(caption: &str, values: &[(usize, String)], ticks: &[String], axis: &str) -> String {
    let highest = values.iter().map(|(value, _)| *value).max().unwrap_or(0);
    let mut chart = format!(
        "<figure><figcaption>{}</figcaption>\n<small>{}</small><div class=\"columns\">",
        Escaped(caption),
        crate::util::units::count(highest)
    );
    for (value, note) in values {
        let (height, least) =
            (super::summary::percent(*value, highest), if *value > 0 { ";min-height:1px" } else { "" });
        let _ = write!(chart, "<i style=\"height:{height:.1}%{least}\" title=\"{}\"></i>", Escaped(note));
    }
    let spread = if ticks.len() == values.len() { "ticks each" } else { "ticks" };
    let ticks: String = ticks.iter().map(|tick| format!("<span>{}</span>", Escaped(tick))).collect();
    chart
        + &format!(
            "</div>\n<div class=\"{spread}\">{ticks}</div><small class=\"axis\">{}</small></figure>\n",
            Escaped(axis)
        )
}
