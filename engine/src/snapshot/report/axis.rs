//! A chart's axes: their ticks, and the pixel of each value.

use spinney_base::{Time, time};

use super::chart::short;

const DAY: f64 = 86_400.0;
/// The steps between the ticks of a time axis, in seconds. Longer ones are multiples of the last.
const TIME_STEPS: [f64; 13] = [
    1.0,
    10.0,
    60.0,
    600.0,
    3600.0,
    21_600.0,
    DAY,
    2.0 * DAY,
    7.0 * DAY,
    14.0 * DAY,
    28.0 * DAY,
    91.0 * DAY,
    365.0 * DAY,
];

/// An axis and its caption.
#[derive(Clone, Copy)]
pub enum Axis {
    Linear(&'static str),
    /// For positive values.
    Log(&'static str),
    /// For values between 0 and 1, which it spreads out near both.
    Logit(&'static str),
    /// For Unix seconds.
    Time,
}

impl Axis {
    pub fn caption(self) -> &'static str {
        match self {
            Axis::Linear(caption) | Axis::Log(caption) | Axis::Logit(caption) => caption,
            Axis::Time => "time (UTC)",
        }
    }

    /// A number that follows a value's place along the axis.
    pub fn place(self, value: f64) -> f64 {
        match self {
            Axis::Log(_) => value.log10(),
            Axis::Logit(_) => (value / (1.0 - value)).log10(),
            Axis::Linear(_) | Axis::Time => value,
        }
    }

    /// The value at a place.
    pub fn value(self, place: f64) -> f64 {
        match self {
            Axis::Log(_) => 10f64.powf(place),
            Axis::Logit(_) => 1.0 / (1.0 + 10f64.powf(-place)),
            Axis::Linear(_) | Axis::Time => place,
        }
    }
}

/// A stretch of values or of pixels.
#[derive(Clone, Copy)]
pub struct Span {
    pub from: f64,
    pub to: f64,
}

/// A marked value.
pub struct Tick {
    pub value: f64,
    pub label: String,
}

/// An axis fitted to some values.
pub struct FittedAxis {
    axis: Axis,
    /// The places of its ends.
    places: Span,
    pixels: Span,
    pub ticks: Vec<Tick>,
}

/// The step that cuts a range into up to about so many `parts`: 1, 2 or 5 times a power of ten.
pub fn tick_step(low: f64, high: f64, are_integers: bool, parts: u32) -> f64 {
    let least = if are_integers || low == high {
        1.0
    } else {
        f64::MIN_POSITIVE
    };
    // Halving first keeps the span of any two doubles finite.
    let part = (high / 2.0 - low / 2.0) / f64::from(parts) * 2.0;
    let wanted = part.max(least).max(high.abs() * 1e-6);
    let unit = 10f64.powf(wanted.log10().floor());
    let mut steps = [unit, 2.0 * unit, 5.0 * unit].into_iter();
    steps.find(|&step| step >= wanted).unwrap_or(10.0 * unit)
}

/// Multiples of a step, from the last at or below a range to the first at or above it.
fn multiples(range: Span, step: f64) -> Vec<f64> {
    let first = (range.from / step).floor();
    let last = (range.to / step).ceil().max(first + 1.0);
    let counts = 0..=(last - first).min(12.0) as u32;
    counts.map(|i| (first + f64::from(i)) * step).collect()
}

/// A number, with a letter in place of a round one's last zeros.
fn tick_label(value: f64) -> String {
    match value.abs() {
        1e9..1e12 if value % 1e7 == 0.0 => short(value / 1e9) + "G",
        1e6..1e9 if value % 1e4 == 0.0 => short(value / 1e6) + "M",
        1e4..1e6 if value % 1e3 == 0.0 => short(value / 1e3) + "k",
        _ => short(value),
    }
}

/// A time to the day, the minute or the second, as the step between ticks asks.
fn time_label(seconds: f64, step: f64) -> String {
    let Some(time) = Time::from_unix_micros((seconds * 1e6) as i64) else {
        return String::new();
    };
    let part = match step {
        DAY.. => 0..10,
        60.0.. => 5..16,
        _ => 11..19,
    };
    time::as_date(time)[part].replace('T', " ")
}

/// The probability at a whole place of a logit axis, as 0.01, 0.5 or 0.99.
fn round_probability(place: f64) -> f64 {
    match 10f64.powf(-place.abs()) {
        1.0 => 0.5,
        odds if place < 0.0 => odds,
        odds => 1.0 - odds,
    }
}

impl FittedAxis {
    /// A logarithmic axis starts at or below `floor`, if that is given.
    pub fn new(
        axis: Axis,
        values: impl Iterator<Item = f64>,
        floor: Option<f64>,
        pixels: Span,
    ) -> Self {
        let mut range = Span {
            from: f64::MAX,
            to: f64::MIN,
        };
        let mut are_integers = true;
        for place in values.map(|value| axis.place(value)) {
            range.from = range.from.min(place);
            range.to = range.to.max(place);
            are_integers &= place.fract() == 0.0;
        }
        let step = match axis {
            Axis::Linear(_) => tick_step(range.from, range.to, are_integers, 5),
            Axis::Log(_) | Axis::Logit(_) => {
                range.from = range.from.min(floor.map_or(f64::MAX, |_| 0.0));
                ((range.to.ceil() - range.from.floor()) / 7.0)
                    .ceil()
                    .max(1.0)
            }
            Axis::Time => {
                let wanted = (range.to - range.from) / 3.0;
                let years = (wanted / (365.0 * DAY)).ceil() * 365.0 * DAY;
                TIME_STEPS
                    .into_iter()
                    .find(|&step| step >= wanted)
                    .unwrap_or(years)
            }
        };
        let marked = multiples(range, step);
        let mut places = Span {
            from: marked[0],
            to: marked[marked.len() - 1],
        };
        if let (Axis::Log(_), Some(floor)) = (axis, floor) {
            places.from = places.from.min(floor.log10());
        }
        let tick = |place: f64| {
            let value = match axis {
                Axis::Logit(_) => round_probability(place),
                _ => axis.value(place),
            };
            let label = match axis {
                Axis::Time => time_label(value, step),
                Axis::Logit(_) => format!("{value:.*}", place.abs().max(1.0) as usize),
                _ => tick_label(value),
            };
            Tick { value, label }
        };
        let ticks = marked.into_iter().map(tick).collect();
        FittedAxis {
            axis,
            places,
            pixels,
            ticks,
        }
    }

    /// A value's pixel.
    pub fn at(&self, value: f64) -> f64 {
        let Span { from, to } = self.places;
        let share = (self.axis.place(value) / 2.0 - from / 2.0) / (to / 2.0 - from / 2.0);
        let share = if share.is_finite() { share } else { 0.0 };
        self.pixels.from + share * (self.pixels.to - self.pixels.from)
    }
}
