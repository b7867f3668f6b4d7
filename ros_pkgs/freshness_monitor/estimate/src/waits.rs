//! Lets a timer wait out the rare long job before it, where half its period would not be enough.
//!
//! If it gave up sooner, it would have waited for nothing, and would then read the sample before.

use freshness_synth::Span;
use freshness_trace::spans::{TYPICAL, rounded, rounded_down};

use crate::model::{Model, Task};

/// Gives a `max_wait` to each timer or loop that needs one, and has room for it in its period.
pub fn allow_for_long_jobs(model: &mut Model) {
    let tail = |task: &Task| task.times.percentile(100) - task.times.percentile(TYPICAL);
    // For each task, the longest tail of any task before it. Two long jobs seldom come together.
    let mut lateness = vec![Span::ZERO; model.tasks.len()];
    for (id, task) in model.tasks.iter().enumerate() {
        let is_after = model.reached_from(id, |_| true);
        for (late, _) in lateness.iter_mut().zip(is_after).filter(|(_, is_after)| *is_after) {
            *late = tail(task).max(*late);
        }
    }
    for (task, late) in model.tasks.iter_mut().zip(lateness) {
        let room = task.period - task.times.percentile(100) - model.margin;
        let wanted = late + late / 8;
        if task.pace.is_movable() && wanted * 2 > task.period && late < room {
            task.max_wait = Some(rounded(wanted).min(rounded_down(room)));
        }
    }
}
