//! What the tuner does with the plan in force, from one window to the next.
//!
//! Nothing is done for what only one window shows. Two in a row must agree.

mod change;
mod let_go;
mod trial;

use std::collections::HashMap;
use std::sync::Arc;

use change::Change;
use freshness_schedule_builder::plan::Plan;
use freshness_synth::{Span, System, Time};
use freshness_wire::Chain;
use trial::Trial;

use crate::Settings;
use crate::measure::{Measured, Measurements, Path, path_of};
use crate::planner::{LetGo, differ};

/// A plan is tried if it should shorten a chain by this share.
const CLEAR_GAIN: f64 = 0.08;
/// A robot is planned again for a small change only once in this time, since that may be noise. The same
/// holds for a chain that is slower than stock, and a timer that is let go stays so for as long.
const CALM: Span = Span::secs(600);
/// A chain that is slower than stock only while its gates are off their plan may be so for this many
/// windows. A loop is, each time that a device's drift carries its offset across its own grid.
const LONGEST_OFF_PLAN: u32 = 8;

/// What one window has shown.
pub struct Look {
    pub times: System,
    pub chains: Measurements,
}

/// | From | When | To |
/// |---|---|---|
/// | `Steady` | Another plan should clearly gain | `Trial` |
/// | `Trial` | The chains are no worse, or the robot has changed meanwhile | `Steady` |
/// | `Trial` | The chains are worse in two windows, and the old plan is put back | `Steady` |
/// | `Steady` | A chain stays slower than stock, and no plan cures that | `Parting` |
/// | `Parting` | The timer that is let go has moved | `Steady` |
enum Stage {
    Steady,
    Trial(Trial),
    Parting { next: Arc<Plan> },
}

pub struct Course {
    pub plan: Arc<Plan>,
    stage: Stage,
    /// What the robot was like when planning was last tried. Absent before the first time.
    considered: Option<Look>,
    /// The window before this one, under the same plan.
    last: Option<Look>,
    /// Until then, a small change is left alone.
    calm_until: Time,
    /// For each chain that is slower than stock, in how many windows in a row it has been.
    harmed: HashMap<Path, u32>,
    /// Until then, no further plan is tried to cure that.
    cure_after: Time,
    let_go: LetGo,
    let_go_until: Time,
    /// For each chain that is slower than stock and cannot be let go, what the user is told.
    kept: HashMap<Path, String>,
    /// What the user should be told once.
    pub news: Vec<String>,
}

fn millis(span: Span) -> String {
    let count = span.as_millis_f64();
    if count < 9.95 { format!("{count:.1}") } else { format!("{count:.0}") }
}

/// A chain can be measured as taking no time, on a simulated clock.
fn share(part: Span, whole: Span) -> f64 {
    part.share_of(whole.max(Span::TICK))
}

impl Course {
    pub fn of(plan: Arc<Plan>) -> Self {
        Self {
            plan,
            stage: Stage::Steady,
            considered: None,
            last: None,
            calm_until: Time::ZERO,
            harmed: HashMap::new(),
            cure_after: Time::ZERO,
            let_go: LetGo::new(),
            let_go_until: Time::ZERO,
            kept: HashMap::new(),
            news: Vec::new(),
        }
    }

    /// For a plan that the tuner has made from nothing, when the chains were as `before`.
    pub fn on_trial(plan: Arc<Plan>, before: Measurements) -> Self {
        Self { stage: Stage::Trial(Trial::new(None, before)), ..Self::of(plan) }
    }

    /// The times that were last estimated.
    pub fn times(&self) -> &System {
        self.last.as_ref().map_or(self.assumed_times(), |look| &look.times)
    }

    /// The times for which planning was last tried.
    fn assumed_times(&self) -> &System {
        self.considered.as_ref().map_or(&self.plan.system, |look| &look.times)
    }

    /// What the user should know for as long as it holds.
    pub fn findings(&self) -> Vec<String> {
        let mut findings = Vec::from_iter(self.let_go.values().chain(self.kept.values()).cloned());
        findings.sort();
        findings
    }

    /// Something else has been in force, or nothing was watched.
    pub fn interrupt(&mut self) {
        self.last = None;
    }

    /// Takes in one window. `both` gives the times over this one and the last together.
    pub fn review(
        &mut self,
        look: Look,
        both: impl FnOnce() -> System,
        settings: &Settings,
        now: Time,
    ) {
        let before = |path: &Path| self.harmed.get(path).filter(|_| self.last.is_some()).copied();
        let harmed = look.chains.iter().filter(|(_, measured)| measured.is_harmed());
        self.harmed =
            harmed.map(|(path, _)| (path.clone(), before(path).unwrap_or(0) + 1)).collect();
        self.kept.retain(|path, _| look.chains.get(path).is_none_or(|now| now.usual > now.stock));

        let plan = self.plan.clone();
        match std::mem::replace(&mut self.stage, Stage::Steady) {
            Stage::Steady => self.review_steady(&look, both, settings, now),
            Stage::Trial(trial) => self.review_trial(&look, trial, settings.gating, now),
            Stage::Parting { next } => self.plan = next,
        }
        self.last = Arc::ptr_eq(&plan, &self.plan).then_some(look);
    }

    /// Each chain that both of these have measured, with the two measurements.
    fn chains_in<'a>(
        &'a self,
        [first, second]: [&'a Measurements; 2],
    ) -> impl Iterator<Item = (&'a Chain, [&'a Measured; 2])> {
        self.plan.measured_chains.iter().filter_map(|chain| {
            let path = path_of(chain);
            Some((chain, [first.get(&path)?, second.get(&path)?]))
        })
    }

    fn review_steady(
        &mut self,
        look: &Look,
        both: impl FnOnce() -> System,
        settings: &Settings,
        now: Time,
    ) {
        let Some(last) = &self.last else { return };
        let stays_harmed = |(chain, both): &(&Chain, [&Measured; 2])| {
            let (path, is_on_plan) = (path_of(chain), both.iter().all(|one| one.is_on_plan));
            let needed = if is_on_plan { 2 } else { LONGEST_OFF_PLAN };
            self.harmed.get(&path).is_some_and(|&windows| windows >= needed)
                && !self.kept.contains_key(&path)
        };
        let harmed = (self.chains_in([&look.chains, &last.chains]).find(stays_harmed))
            .map(|(chain, [measured, _])| (chain.clone(), measured.clone()));
        match (self.change(look, last), harmed) {
            (Change::Large, _) => {
                let has_new_plan = self.plan_again(look, both(), CLEAR_GAIN, settings, now);
                if has_new_plan {
                    (self.calm_until, self.cure_after) = (now, now);
                }
            }
            (_, Some(_)) if now >= self.cure_after => {
                self.cure_after = now + CALM;
                self.plan_again(look, both(), 0.0, settings, now);
            }
            (_, Some((chain, measured))) => self.let_go(&chain, &measured, both(), settings, now),
            (Change::Small, None) if now >= self.calm_until => {
                let has_new_plan = self.plan_again(look, both(), CLEAR_GAIN, settings, now);
                if has_new_plan {
                    self.calm_until = now + CALM;
                }
            }
            _ => {}
        }
    }

    /// Tries a plan for these times, if there is a reason to. True if there is.
    fn plan_again(
        &mut self,
        look: &Look,
        times: System,
        gain: f64,
        settings: &Settings,
        now: Time,
    ) -> bool {
        let let_go = if now < self.let_go_until { self.let_go.clone() } else { LetGo::new() };
        let plan = settings.plan_again(&self.plan, &times, &let_go);
        self.considered = Some(Look { times, chains: look.chains.clone() });
        let Some(plan) = plan else { return false };
        // A guarantee comes before latency, so such a plan is never put back.
        let guarantees_more = (!plan.is_acceptable, plan.unproven.len())
            < (!self.plan.is_acceptable, self.plan.unproven.len());
        let reason = match guarantees_more {
            true => Some("more bounds can be guaranteed".to_owned()),
            false => self.reason_for(&plan, look, gain).filter(|_| differ(&plan, &self.plan)),
        };
        let Some(reason) = reason else { return false };
        self.news.push(format!("planned again, since {reason}"));
        self.let_go = let_go;
        self.kept.clear();
        let old = std::mem::replace(&mut self.plan, Arc::new(plan));
        self.stage =
            Stage::Trial(Trial::new((!guarantees_more).then_some(old), look.chains.clone()));
        true
    }

    /// A plan should shorten a chain by the share `gain`, and by more than it lengthens the others. Or it
    /// should end a chain's waits.
    fn reason_for(&self, new: &Plan, look: &Look, gain: f64) -> Option<String> {
        let expected_of = |plan: &Plan, chain: &Chain| {
            let position =
                plan.measured_chains.iter().position(|own| path_of(own) == path_of(chain))?;
            plan.expected.get(position).copied()
        };
        let (mut gained, mut lost, mut for_gain, mut for_waits) =
            (Span::ZERO, Span::ZERO, None, None);
        for (chain, both) in self.chains_in([&look.chains, &self.last.as_ref()?.chains]) {
            let Some(expected) = expected_of(new, chain) else { continue };
            let (name, usual) = (&chain.name, both[0].usual.min(both[1].usual));
            gained += (usual - expected).max(Span::ZERO);
            // An expectation rests on long jobs, so a chain may be quicker than that under either plan.
            lost += (expected - usual.max(expected_of(&self.plan, chain)?)).max(Span::ZERO);
            if share(usual - expected, usual) > gain {
                let (usual, expected) = (millis(usual), millis(expected));
                for_gain
                    .get_or_insert(format!("{name} takes {usual} ms, and should take {expected}"));
            } else if both.iter().all(|measured| measured.has_usual_waits) {
                for_waits.get_or_insert(format!("the timers of {name} often wait for late inputs"));
            }
        }
        for_gain.filter(|_| gained > lost + lost / 4).or(for_waits)
    }
}
