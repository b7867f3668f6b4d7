//! The offset-aware demand test. It is neither necessary nor sufficient, so its verdict is
//! shown and never relied on.

use crate::{MAX_JOBS_PER_HYPERPERIOD, Span, System, Time, Timetable};

/// What the paper's test says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Demand never exceeds supply.
    Passes,
    /// The work released by this instant exceeds what the cores could have done.
    FailsAt(Span),
    /// The hyperperiod holds too many jobs.
    NotRun,
}

/// Compares the work released by `t` with `cores * t`, at each release after time zero.
/// Demand rises only at releases, so the paper's other instants, the deadlines, add nothing
/// but a look at the jobs released at zero.
pub fn test(system: &System, timetable: &Timetable) -> Verdict {
    let hyperperiod =
        timetable.iter().try_fold(Span::TICK, |lcm, cadence| lcm.lcm(cadence.cycle()));
    let jobs_in = |span: Span| {
        timetable.iter().map(|cadence| i128::from(span.div_floor(cadence.period))).sum::<i128>()
    };
    let Some(hyperperiod) =
        hyperperiod.filter(|&span| jobs_in(span) <= MAX_JOBS_PER_HYPERPERIOD.into())
    else {
        return Verdict::NotRun;
    };
    let mut instants = Vec::new();
    for (task, cadence) in timetable.iter().enumerate() {
        for job in 0..=hyperperiod.div_floor(cadence.period) {
            instants.push((cadence.release(job) - Time::ZERO, system.cost(task)));
            instants.push((cadence.deadline(job) - Time::ZERO, Span::ZERO));
        }
    }
    instants.sort_unstable();
    let mut demand = Span::ZERO;
    for (instant, work) in instants.into_iter().take_while(|&(instant, _)| instant <= hyperperiod) {
        demand += work;
        if instant > Span::ZERO && demand > instant * system.all_cores() as i64 {
            return Verdict::FailsAt(instant);
        }
    }
    Verdict::Passes
}
