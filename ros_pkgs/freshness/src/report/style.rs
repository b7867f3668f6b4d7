//! How a task looks, which is the same in the graph and on the timeline.

use freshness_synth::TaskId;

/// The mean width of a character in the drawings' font, in pixels.
const CHARACTER_WIDTH: f64 = 7.2;

/// Steps of about the golden angle keep neighbouring tasks' colours apart.
pub fn hue(task: TaskId) -> usize {
    (205 + task * 137) % 360
}

/// As much of a label as fits in so many pixels.
pub fn fitted(label: &str, pixels: f64) -> String {
    let room = (pixels / CHARACTER_WIDTH) as usize;
    if label.chars().count() <= room {
        label.to_owned()
    } else if room < 3 {
        String::new()
    } else {
        label.chars().take(room - 1).chain(['…']).collect()
    }
}
