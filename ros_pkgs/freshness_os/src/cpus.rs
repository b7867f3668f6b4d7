//! Which CPUs a thread wakes on.
//!
//! Linux may wake a thread on a CPU that another job is using, while one beside it is idle. So a
//! thread is kept to its share of the CPUs, but only while it waits. Its job, and any thread or
//! pool that the job starts, has all the CPUs that it would have had without us.

use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

/// Runs `wait` with this thread kept to a share of its CPUs, if one is given as `(part, of)`.
pub fn wait_on<R>(share: Option<(u16, u16)>, wait: impl FnOnce() -> R) -> R {
    let Some((part, of)) = share else { return wait() };
    let Ok(all) = sched_getaffinity(None) else { return wait() };
    let Some(some) = share_of(&all, part.into(), of.into()) else { return wait() };
    sched_setaffinity(None, &some).ok();
    let result = wait();
    // Someone may have used `taskset` meanwhile.
    if sched_getaffinity(None) == Ok(some) {
        sched_setaffinity(None, &all).ok();
    }
    result
}

/// Share `part` of `of` is every `of`-th CPU. With too few CPUs there is none.
fn share_of(all: &CpuSet, part: usize, of: usize) -> Option<CpuSet> {
    let count = all.count() as usize;
    if part >= of || of > count {
        return None;
    }
    let mut some = CpuSet::new();
    let allowed = (0..CpuSet::MAX_CPU).filter(|&cpu| all.is_set(cpu)).take(count);
    for cpu in allowed.skip(part).step_by(of) {
        some.set(cpu);
    }
    Some(some)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set_of(cpus: &[usize]) -> CpuSet {
        let mut set = CpuSet::new();
        for &cpu in cpus {
            set.set(cpu);
        }
        set
    }

    #[test]
    fn shares_are_dealt_out_from_the_cpus_that_the_thread_may_use() {
        let all = set_of(&[1, 2, 5, 6, 70]);
        assert_eq!(share_of(&all, 0, 2), Some(set_of(&[1, 5, 70])));
        assert_eq!(share_of(&all, 1, 2), Some(set_of(&[2, 6])));
    }

    #[test]
    fn with_too_few_cpus_a_thread_keeps_them_all() {
        assert_eq!(share_of(&set_of(&[3]), 0, 2), None);
        assert_eq!(share_of(&set_of(&[3, 4]), 2, 2), None);
    }
}
