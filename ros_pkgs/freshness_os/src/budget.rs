//! How much CPU time a thread may still use at a real-time priority. Nothing here reads a clock.
//!
//! | What runs | May use |
//! |---|---|
//! | One job | Its task's `wcet`, and [`MARGIN`] |
//! | All the jobs of a task | That much in each period, and [`BURST`] jobs in a row |
//! | Anything else on the thread | [`SPARE_SHARE`] of the time, and [`SPARE_BURST`] in a row |

use freshness_time::Span;
use freshness_wire::Budget;

/// For our own work and the executor's, which a `wcet` does not cover.
const MARGIN: Span = Span::millis(1);
/// A task that has been held up may catch up by so many jobs.
const BURST: i64 = 3;
const SPARE_SHARE: f64 = 0.2;
const SPARE_BURST: Span = Span::millis(10);

/// A token bucket of CPU time.
#[derive(Clone, Copy)]
struct Bucket {
    left: Span,
    capacity: Span,
    /// It refills by this share of the time that passes.
    share: f64,
    refilled: Span,
}

impl Bucket {
    fn full(capacity: Span, share: f64, now: Span) -> Self {
        Self { left: capacity, capacity, share, refilled: now }
    }

    /// `used` is the CPU time since the last call.
    fn charge(&mut self, used: Span, now: Span) {
        let earned = Span::nanos(((now - self.refilled).as_nanos() as f64 * self.share) as i64);
        self.left = (self.left + earned - used).min(self.capacity);
        self.refilled = now;
    }
}

/// What each task of the process has left. Its jobs may run on any thread.
#[derive(Default)]
pub struct TaskAccounts(Vec<(u64, Bucket)>);

/// What one job has left.
#[derive(Clone, Copy)]
pub struct JobAccount {
    task: u64,
    left: Span,
}

impl TaskAccounts {
    /// A job begins. It gets nothing if its task's earlier jobs have left less than its `wcet`.
    pub fn open(&mut self, Budget { task, wcet, period }: Budget, now: Span) -> JobAccount {
        // In a short period, a whole margin would be most of the CPU.
        let per_period = wcet + MARGIN.min(period / 10);
        let share = per_period.share_of(period.max(Span::nanos(1)));
        let mut bucket = Bucket::full((wcet + MARGIN) * BURST, share, now);
        match self.find(task) {
            Some(old) => {
                old.charge(Span::ZERO, now);
                // A new schedule may have changed the task's `wcet`.
                if old.capacity == bucket.capacity {
                    bucket.left = old.left;
                }
                *old = bucket;
            }
            None => self.0.push((task, bucket)),
        }
        JobAccount { task, left: if bucket.left >= wcet { wcet + MARGIN } else { Span::ZERO } }
    }

    fn find(&mut self, task: u64) -> Option<&mut Bucket> {
        self.0.iter_mut().find(|(known, _)| *known == task).map(|(_, bucket)| bucket)
    }
}

/// What one thread has left. Its time is charged to the innermost job that has an account.
pub struct ThreadAccount {
    pub job: Option<JobAccount>,
    /// A callback that a loop's job spins.
    pub nested: Option<JobAccount>,
    spare: Bucket,
}

impl ThreadAccount {
    pub fn new(now: Span) -> Self {
        Self { job: None, nested: None, spare: Bucket::full(SPARE_BURST, SPARE_SHARE, now) }
    }

    pub fn left(&self) -> Span {
        self.nested.or(self.job).map_or(self.spare.left, |job| job.left)
    }

    /// The thread has used this much at a real-time priority since the last call.
    pub fn charge(&mut self, used: Span, tasks: &mut TaskAccounts, now: Span) {
        let Some(job) = self.nested.as_mut().or(self.job.as_mut()) else {
            return self.spare.charge(used, now);
        };
        job.left -= used;
        if let Some(bucket) = tasks.find(job.task) {
            bucket.charge(used, now);
        }
        self.spare.charge(Span::ZERO, now);
    }

    /// A job runs inside the innermost one, and nothing will mark its end. So the two share an account.
    pub fn extend(&mut self, inner: JobAccount) {
        let innermost = if self.nested.is_some() { &mut self.nested } else { &mut self.job };
        let outer = innermost.map_or(Span::ZERO, |job| job.left.max(Span::ZERO));
        *innermost = Some(JobAccount { left: outer + inner.left, ..inner });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BUDGET: Budget = Budget { task: 1, wcet: Span::millis(5), period: Span::millis(50) };

    /// How many of 1,000 jobs get a priority, if each takes `length` and they start `gap` apart.
    fn real_time_jobs(budget: Option<Budget>, length: Span, gap: Span) -> usize {
        let (mut tasks, mut thread) = (TaskAccounts::default(), ThreadAccount::new(Span::ZERO));
        let run = |&number: &i64| {
            let start = gap * number;
            thread.charge(Span::ZERO, &mut tasks, start);
            thread.job = budget.map(|budget| tasks.open(budget, start));
            let is_real_time = thread.left() >= length;
            let used = if is_real_time { length } else { Span::ZERO };
            thread.charge(used, &mut tasks, start + length);
            is_real_time
        };
        (0..1000).filter(run).count()
    }

    #[test]
    fn jobs_that_keep_to_their_wcet_and_period_all_have_their_priority() {
        assert_eq!(real_time_jobs(Some(BUDGET), BUDGET.wcet + MARGIN, BUDGET.period), 1000);
    }

    #[test]
    fn a_flood_of_jobs_has_a_priority_only_for_its_tasks_share_of_the_time() {
        let count = real_time_jobs(Some(BUDGET), BUDGET.wcet, BUDGET.wcet);
        assert!((100..130).contains(&count), "{count}");
    }

    #[test]
    fn many_short_jobs_that_fit_in_one_wcet_all_have_their_priority() {
        assert_eq!(real_time_jobs(Some(BUDGET), Span::micros(100), Span::millis(1)), 1000);
    }

    #[test]
    fn callbacks_that_are_no_task_have_a_priority_only_for_a_fifth_of_the_time() {
        let length = Span::millis(1);
        assert_eq!(real_time_jobs(None, length, length * 5), 1000);
        let count = real_time_jobs(None, length, length);
        assert!((200..220).contains(&count), "{count}");
    }
}
