//! Standard error and signals: notes, progress bars, and Ctrl-C.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use indicatif::{
    HumanCount, MultiProgress, ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle,
};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use spinney::{Observer, Unit};

/// A phase that ends sooner than this shows no bar.
const DELAY: Duration = Duration::from_millis(250);

/// The engine's observer in the command.
pub struct Terminal {
    quiet: bool,
    /// `None` unless standard error is a terminal.
    screen: Option<MultiProgress>,
    /// The open phases, innermost last.
    bars: Mutex<Vec<ProgressBar>>,
    interrupted: Arc<AtomicBool>,
    /// Whether a signal ends the process at once.
    exits_on_signal: Arc<AtomicBool>,
}

/// Prints a line. With standard error closed there is nobody to tell.
pub fn say(kind: &str, text: impl std::fmt::Display) {
    _ = io::stderr().write_all(format!("{kind}: {text}\n").as_bytes());
}

impl Terminal {
    /// The first signal asks the engine to stop, and the second ends the process.
    pub fn new(quiet: bool, with_bars: bool) -> io::Result<Terminal> {
        let interrupted = Arc::default();
        let exits_on_signal = Arc::default();
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register_conditional_default(signal, Arc::clone(&exits_on_signal))?;
            signal_hook::flag::register(signal, Arc::clone(&exits_on_signal))?;
            signal_hook::flag::register(signal, Arc::clone(&interrupted))?;
        }
        // A limit on a file's size then fails the write, as a full disk does, and the command cleans up.
        signal_hook::flag::register(SIGXFSZ, Arc::default())?;
        let screen = (with_bars && !quiet && io::stderr().is_terminal()).then(MultiProgress::new);
        Ok(Terminal {
            quiet,
            screen,
            bars: Mutex::default(),
            interrupted,
            exits_on_signal,
        })
    }

    /// Lets the first signal end the process, once there is nothing to clean up.
    pub fn stop_at_once(&self) {
        self.exits_on_signal.store(true, Relaxed);
    }

    /// Runs something that prints, with the bars out of the way.
    pub fn without_bars<T>(&self, print: impl FnOnce() -> T) -> T {
        match &self.screen {
            Some(screen) => screen.suspend(print),
            None => print(),
        }
    }

    fn bars(&self) -> MutexGuard<'_, Vec<ProgressBar>> {
        self.bars.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn style(bounded: bool, unit: Unit) -> ProgressStyle {
    let template = match (bounded, unit) {
        (true, Unit::Bytes) => "{msg:<20} {wide_bar} {percent:>3}% {bytes_per_sec:>13}, {eta} left",
        (true, _) => "{msg:<20} {wide_bar} {percent:>3}% {rate:>13}, {eta} left",
        (false, Unit::Bytes) => "{msg:<20} {bytes}, {bytes_per_sec}",
        (false, _) => "{msg:<20} {human_pos}, {rate}",
    };
    let rate = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
        _ = write!(out, "{}/s", HumanCount(state.per_sec() as u64))
    };
    ProgressStyle::with_template(template)
        .unwrap_or_else(|_| ProgressStyle::default_bar())
        .with_key("rate", rate)
}

impl Observer for Terminal {
    fn spelling(&self) -> spinney::Spelling {
        spinney::Spelling::Command
    }

    fn note(&self, text: &str) {
        if !self.quiet {
            self.without_bars(|| say("note", text));
        }
    }

    fn warn(&self, text: &str) {
        self.without_bars(|| say("warning", text));
    }

    fn begin(&self, phase: &str, total: Option<u64>, unit: Unit) {
        if self.screen.is_some() {
            let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden());
            self.bars().push(
                bar.with_style(style(total.is_some(), unit))
                    .with_message(phase.to_owned()),
            );
        }
    }

    fn advance(&self, amount: u64) {
        let Some(screen) = &self.screen else { return };
        if let Some(bar) = self.bars().last() {
            if bar.is_hidden() && !screen.is_hidden() && bar.elapsed() > DELAY {
                screen.add(bar.clone());
            }
            bar.inc(amount);
        }
    }

    fn end(&self) {
        if let Some((screen, bar)) = self.screen.as_ref().zip(self.bars().pop()) {
            bar.finish_and_clear();
            screen.remove(&bar);
        }
    }

    fn interrupted(&self) -> bool {
        self.interrupted.load(Relaxed)
    }
}
