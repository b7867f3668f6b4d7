//! The timers that have been started, in the order in which they end.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use crate::attributes::Attributes;
use crate::element::Element;
use crate::outcome::{Outcome, Stop};
use crate::scope::{Scope, Snapshot, TimerViews};

#[derive(Default)]
pub struct Timers {
    /// By when they end, and then by when they were started.
    pending: BTreeMap<(Duration, usize), Timer>,
    started_count: usize,
    now: Duration,
    /// The configurations that the launch files ended with.
    at_end: Option<Rc<Snapshot>>,
}

struct Timer {
    element: Rc<Element>,
    at_start: Snapshot,
    last_file: PathBuf,
}

impl Timers {
    pub fn start(&mut self, scope: &Scope, element: &Rc<Element>) -> Outcome<()> {
        let period = scope.or_left_out("the timer's period", period(scope, element))?;
        let at_start = scope.snapshot()?;
        let timer =
            Timer { element: element.clone(), at_start, last_file: scope.last_file.clone() };
        self.pending.insert((self.now.saturating_add(period), self.started_count), timer);
        self.started_count += 1;
        Ok(())
    }

    /// Gives the next timer, with the scope set up for its actions. They get the configurations
    /// of its start, but the environment as it is now.
    pub fn end_next(&mut self, scope: &mut Scope) -> Outcome<Option<Rc<Element>>> {
        let Some(((now, _), timer)) = self.pending.pop_first() else { return Ok(None) };
        self.now = now;
        let at_end = match &self.at_end {
            Some(snapshot) => snapshot.clone(),
            None => self.at_end.insert(Rc::new(scope.snapshot()?)).clone(),
        };
        scope.configurations.replace_all(timer.at_start.configurations.clone());
        scope.lists = timer.at_start.lists.clone();
        scope.last_file = timer.last_file;
        scope.timer = Some(TimerViews { at_start: timer.at_start, at_end });
        Ok(Some(timer.element))
    }
}

fn period(scope: &Scope, timer: &Element) -> Outcome<Duration> {
    let text = Attributes::new(scope, timer).required("period")?;
    match text.trim().parse::<f64>() {
        Ok(seconds) => Ok(Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX)),
        Err(_) => Err(Stop::Invalid(format!("a period must be a number, not `{text}`"))),
    }
}
