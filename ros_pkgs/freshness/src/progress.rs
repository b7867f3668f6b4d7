//! Shows that a long search is getting somewhere.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use freshness_synth::Progress;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const QUIET_AT_FIRST: Duration = Duration::from_millis(300);
const BETWEEN_LOG_LINES: Duration = Duration::from_secs(3);

/// Draws a bar on a terminal, and writes a line now and then to a log. The bar goes when this does.
pub fn reporter() -> impl FnMut(Progress) {
    let start = Instant::now();
    let is_terminal = std::io::stderr().is_terminal();
    let style = ProgressStyle::with_template("{msg} {bar:30} {percent}%")
        .unwrap_or(ProgressStyle::default_bar());
    let bar = ProgressBar::new(100).with_style(style).with_finish(ProgressFinish::AndClear);
    let mut last_line = start;
    move |Progress { stage, percent }| {
        if is_terminal && start.elapsed() > QUIET_AT_FIRST {
            bar.set_message(stage);
            bar.set_position(percent);
        } else if last_line.elapsed() > BETWEEN_LOG_LINES {
            eprintln!("{stage}: {percent}%");
            last_line = Instant::now();
        }
    }
}
