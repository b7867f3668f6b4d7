//! How far a gate may depart from a task's releases, to keep its rate and its period.
//!
//! The user's own bounds come first. A bound that leaves no room for a job to be left out also shows
//! that its reader takes the newest sample, and so has no queue to fill.

use freshness_synth::usual::Usual;
use freshness_synth::{Schedule, Span, System, TaskId, Trigger, Via};
use freshness_wire::Task;
use freshness_wire::binding::periods_agree;

/// Gives each of the schedule's `tasks` its `slack`, and says which must keep their rate.
pub fn allow_for_slips(system: &System, verified: &Schedule, usual: &Usual, tasks: &mut [Task]) {
    // For each task, the least room that a bound on a path through it has.
    let mut rooms = vec![Span::LIMIT; tasks.len()];
    for bound in system.bounds().filter(|&bound| !system.is_suggested(bound)) {
        let (path, max_age) = (system.edges_of(&bound), system.max_age(bound));
        let worst = verified.worst(system, bound);
        let reached = if worst <= max_age { worst } else { usual.latency(path).usual };
        let room = (max_age - reached).max(Span::ZERO);
        for (position, task) in system.tasks_along(path).enumerate() {
            rooms[task] = rooms[task].min(room);
            // A late start does not make the first task's own sample any older.
            if position > 0 {
                tasks[task].slack = Some(tasks[task].slack.map_or(room, |slack| slack.min(room)));
            }
        }
    }
    let may_slip = |task: TaskId| {
        let own = &system.tasks[task];
        verified.follows(task).is_some()
            && own.trigger_edges().is_empty()
            && rooms[task] >= own.period
    };
    let readers = readers_at_its_pace(system);
    let mut is_read = vec![false; tasks.len()];
    system.edges.iter().for_each(|edge| is_read[edge.from] = true);
    // One that keeps its rate holds back each that feeds it.
    loop {
        let falls_behind = |task: TaskId, reader: TaskId| {
            // A loop on a grid of its own is only ever held, and so cannot go faster.
            tasks[reader].keeps_rate
                || system.tasks[reader].trigger == Trigger::Loop
                || verified.follows(reader) != verified.follows(task)
        };
        // Nothing is known of who takes the results of a task that has no edge out.
        let must = |&task: &TaskId| {
            !tasks[task].keeps_rate
                && may_slip(task)
                && (!is_read[task] || readers[task].iter().any(|&other| falls_behind(task, other)))
        };
        let found: Vec<TaskId> = (0..tasks.len()).filter(must).collect();
        if found.is_empty() {
            return;
        }
        found.into_iter().for_each(|task| tasks[task].keeps_rate = true);
    }
}

/// For each timer, the timers that read it at its own rate, directly or through subscriptions. Each may
/// take one message for each job. A faster one has jobs to spare, and a slower one cannot work that way.
fn readers_at_its_pace(system: &System) -> Vec<Vec<TaskId>> {
    let mut readers = vec![Vec::new(); system.tasks.len()];
    for edge in system.edges.iter().filter(|edge| matches!(edge.via, Via::Topic | Via::Memory)) {
        let (reader, source) = (&system.tasks[edge.to], system.source_of(edge.from));
        if reader.trigger_edges().is_empty()
            && edge.to != source
            && periods_agree(system.tasks[source].period, reader.period)
        {
            readers[source].push(edge.to);
        }
    }
    readers
}

#[cfg(test)]
mod tests {
    use freshness_synth::placement::Placement;
    use freshness_synth::{Options, best_effort};

    use super::*;

    /// A LiDAR, and then a filter and a planner at its rate. The last task is as given.
    fn tasks(base: &str, bound: &str) -> Vec<Task> {
        let text = format!(
            "{{version: 1, cores: 4, tasks: {{
                lidar: {{wcet: 1ms, period: 100ms, trigger: device}}, filter: {{wcet: 1ms, period: 100ms}},
                planner: {{wcet: 1ms, period: 100ms}}, base: {{wcet: 1ms, {base}}}}},
            edges: [{{from: lidar, to: filter, topic: /a, max_age: 1s}},
                {{from: filter, to: planner, topic: /b, max_age: {bound}}},
                {{from: planner, to: base, topic: /c, max_age: 1s}}]}}"
        );
        let system: System = text.parse().unwrap();
        let found = best_effort(&system, Options::default(), &mut |_| {}).schedule;
        crate::gated(&system, &found, &Placement::new(&system, &found)).tasks
    }

    fn keeping_rate(base: &str, bound: &str) -> Vec<String> {
        tasks(base, bound)
            .into_iter()
            .filter(|task| task.keeps_rate)
            .map(|task| task.name)
            .collect()
    }

    #[test]
    fn a_follower_keeps_its_rate_where_a_reader_at_that_rate_would_fall_behind() {
        assert_eq!(keeping_rate("trigger: data", "1s"), [""; 0]);
        assert_eq!(keeping_rate("period: 10ms", "1s"), ["base"]);
        assert_eq!(keeping_rate("period: 100ms", "1s"), ["filter", "planner", "base"]);
        assert_eq!(keeping_rate("period: 100ms, gate: false", "1s"), ["filter", "planner"]);
    }

    #[test]
    fn a_tight_bound_limits_the_slack_and_has_no_job_left_out() {
        assert_eq!(keeping_rate("period: 100ms", "20ms"), ["base"]);
        let planner = &tasks("period: 100ms", "20ms")[2];
        assert_eq!(planner.slack, Some(Span::millis(20) - planner.inputs[0].worst_age));
    }
}
