//! The gating switch, on loan from the coordinator.
//!
//! The loan must be renewed all the time. So if this command is killed or suspended, the coordinator
//! puts the robot's own setting back by itself.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail, ensure};
use freshness_os::Namespace;
use freshness_time::{Span, Time};
use freshness_trace::Observations;
use freshness_wire::{Mode, Notification, Request, Turn};

use crate::hints;
use crate::listener::{DISCOVERY_TIME, Listener};

const BETWEEN_RENEWALS: Duration = Duration::from_millis(200);
/// By then the loan has run out anyway.
const TIME_TO_GIVE_BACK: Duration = Duration::from_secs(3);

const NO_COORDINATOR: &str = "no coordinator answers, so there is no schedule to compare with. \
    Start the robot with `freshness run --auto`, or with its system file:";

pub struct Switch {
    robot: Namespace,
    listener: Listener<Notification>,
    request: Request,
    next_renewal: Instant,
    /// The latest that the coordinator has granted.
    turn: Option<Turn>,
}

impl Switch {
    pub fn new(robot: &Namespace) -> Result<Self> {
        let request = Request { id: RandomState::new().hash_one(0), mode: Mode::AsFound };
        Ok(Self {
            robot: robot.clone(),
            listener: Listener::to_jobs(robot)?,
            request,
            next_renewal: Instant::now(),
            turn: None,
        })
    }

    pub fn is_interrupted(&self) -> bool {
        self.listener.is_interrupted()
    }

    /// Waits until the coordinator has published what this mode needs. Nothing after Ctrl-C.
    pub fn set(&mut self, mode: Mode) -> Result<Option<Turn>> {
        (self.request.mode, self.next_renewal) = (mode, Instant::now());
        let deadline = Instant::now() + DISCOVERY_TIME;
        while !self.is_interrupted() {
            ensure!(
                Instant::now() < deadline,
                "{NO_COORDINATOR}\n  {}",
                hints::launch(Some("robot.yaml"), &self.robot)
            );
            if let Some(turn) = self.next_turn(mode)? {
                return Ok(Some(turn));
            }
        }
        Ok(None)
    }

    /// The jobs that run under the present mode's schedule, for so long by the robot's own clock.
    pub fn observe(&mut self, length: Span) -> Result<Observations> {
        let schedule_id = self.turn.as_ref().map(|turn| turn.schedule_id);
        let mut observations = Observations::default();
        // Each node is timed on its own clock, as another's may differ.
        let mut first_starts: HashMap<u64, Time> = HashMap::new();
        let mut last_record = Instant::now();
        while !self.is_interrupted() {
            if last_record.elapsed() > DISCOVERY_TIME {
                bail!("no node follows the coordinator's schedule. Is simulated time paused?");
            }
            let Some(Notification::Batch(batch)) = self.next()? else { continue };
            let is_under_it = Some(batch.header.schedule_id) == schedule_id;
            let Some(latest) = batch.jobs.last().filter(|_| is_under_it) else { continue };
            let first = first_starts.entry(batch.header.instance).or_insert(latest.start);
            let is_over = (latest.start - *first).abs() >= length;
            last_record = Instant::now();
            observations.add(batch);
            if is_over {
                break;
            }
        }
        Ok(observations)
    }

    /// Waits for the coordinator to put the robot's own setting back.
    pub fn give_back(mut self) {
        if self.turn.is_none() && !self.is_interrupted() {
            return;
        }
        (self.request.mode, self.next_renewal) = (Mode::AsFound, Instant::now());
        let deadline = Instant::now() + TIME_TO_GIVE_BACK;
        while Instant::now() < deadline {
            // A refusal is of an earlier request.
            if let Ok(Some(_)) = self.next_turn(Mode::AsFound) {
                return;
            }
        }
        eprintln!("warning: the coordinator has not said that gating is as it was before");
    }

    fn next_turn(&mut self, mode: Mode) -> Result<Option<Turn>> {
        let Some(Notification::Answer(_)) = self.next()? else { return Ok(None) };
        Ok(self.turn.clone().filter(|turn| turn.mode == mode))
    }

    /// Renews the loan if that is due, and waits briefly for news.
    fn next(&mut self) -> Result<Option<Notification>> {
        if Instant::now() >= self.next_renewal {
            self.listener.ask(self.request)?;
            self.next_renewal = Instant::now() + BETWEEN_RENEWALS;
        }
        let heard = self.listener.next_even_if_interrupted(self.next_renewal)?;
        if let Some(Notification::Answer(answer)) = &heard {
            self.turn = Some(answer.clone().map_err(|why| anyhow!(why))?);
        }
        Ok(heard)
    }
}
