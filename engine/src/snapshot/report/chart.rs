//! Small charts as inline SVG.

use super::axis::{Axis, FittedAxis, Span, Tick};

/// The plotting area inside a picture of 520 by 260.
const LEFT: f64 = 72.0;
const RIGHT: f64 = 500.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = 216.0;

/// An integer with its thousands apart.
pub fn grouped(value: i128) -> String {
    let digits = value.unsigned_abs().to_string();
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    format!("{}{}", if value < 0 { "-" } else { "" }, groups.join(","))
}

/// A number to about seven digits.
pub fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    match rounded.abs() {
        size if size < 1e7 && rounded.fract() == 0.0 => grouped(rounded as i128),
        size if (1e-3..1e7).contains(&size) => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

/// A weight to about seven digits, or as many more as keep a fraction from looking whole: a score of 0.99999998 is not 1.
pub fn short_weight(value: f64) -> String {
    let rounded = |decimals: usize| format!("{value:.decimals$e}").parse().unwrap_or(value);
    let looks_whole = |shown: &f64| shown.fract() == 0.0 && *shown != value;
    if value.abs() >= 1e6 || !looks_whole(&rounded(6)) {
        return short(value);
    }
    let shown = (7..17).map(rounded).find(|shown| !looks_whole(shown));
    shown.unwrap_or(value).to_string()
}

#[derive(Clone, Copy)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

pub struct Chart {
    pub x: Axis,
    pub y: Axis,
    pub points: Vec<Point>,
}

/// The grid, and the labels of both axes' ticks.
fn ticks(x: &FittedAxis, y: &FittedAxis) -> String {
    let mut svg = String::new();
    for Tick { value, label } in &x.ticks {
        let at = x.at(*value);
        let below = BOTTOM + 17.0;
        svg += &format!("<text x={at:.1} y={below} text-anchor=middle>{label}</text>");
    }
    for Tick { value, label } in &y.ticks {
        let at = y.at(*value);
        let beside = LEFT - 6.0;
        let baseline = at + 4.0;
        svg += &format!("<path class=grid d=\"M{LEFT} {at:.1}H{RIGHT}\"/>");
        svg += &format!("<text x={beside} y={baseline:.1} text-anchor=end>{label}</text>");
    }
    svg
}

impl Chart {
    /// `reach` is how many times its own x a point extends to.
    fn draw(
        mut self,
        reach: f64,
        marks: impl Fn(&[Point], &FittedAxis, &FittedAxis) -> String,
    ) -> String {
        self.points
            .retain(|point| point.x.is_finite() && point.y.is_finite());
        if self.points.is_empty() {
            return "<p class=none>None.</p>".into();
        }
        let points = self.points.iter();
        let x = FittedAxis::new(
            self.x,
            points.clone().map(|point| point.x * reach),
            (reach > 1.0).then_some(1.0),
            Span {
                from: LEFT,
                to: RIGHT,
            },
        );
        let y = FittedAxis::new(
            self.y,
            points.map(|point| point.y),
            Some(0.5),
            Span {
                from: BOTTOM,
                to: TOP,
            },
        );
        let across = self.x.caption();
        let up = self.y.caption();
        let ticks = ticks(&x, &y);
        let marks = marks(&self.points, &x, &y);
        format!(
            "<svg viewBox=\"0 0 520 260\" role=img aria-label=\"{up} against {across}\">{ticks}{marks}\
             <text x=286 y=254 text-anchor=middle>{across}</text>\
             <text transform=\"translate(10 114) rotate(-90)\" text-anchor=middle>{up}</text></svg>"
        )
    }

    /// A bar from each x to twice that.
    pub fn bars(self) -> String {
        self.draw(2.0, |points, x, y| {
            let mut svg = String::new();
            for point in points {
                let left = x.at(point.x) + 1.0;
                let right = x.at(2.0 * point.x) - 1.0;
                let top = y.at(point.y);
                let count = grouped(point.y as i128);
                let from = grouped(point.x as i128);
                let to = grouped(2 * point.x as i128 - 1);
                svg += &format!(
                    "<path class=bar d=\"M{left:.1} {BOTTOM}V{top:.1}H{right:.1}V{BOTTOM}\">\
                     <title>{count} of {from} to {to} vertices</title></path>"
                );
            }
            svg
        })
    }

    /// A line that holds each value until the next point.
    pub fn steps(self) -> String {
        self.draw(1.0, |points, x, y| {
            let mut path = format!("M{:.1} {:.1}", x.at(points[0].x), y.at(points[0].y));
            for pair in points.windows(2).filter(|pair| pair[0].y != pair[1].y) {
                path += &format!("H{:.1}V{:.1}", x.at(pair[1].x), y.at(pair[1].y));
            }
            path += &format!("H{:.1}", x.at(points[points.len() - 1].x));
            format!("<path class=line d=\"{path}\"/>")
        })
    }
}
