//! `freshness compare`: measures a running robot's chains with gating off and on, in turns.
//!
//! Gating leaves each timer at a good phase, so merely turning it off would flatter stock ROS. Each
//! round therefore has three turns:
//!
//! 1. Gating goes on, and the chains are measured.
//! 2. Gates move each timer to a random phase.
//! 3. Gating goes off. The timers run on from there, as after a fresh start, and are measured.
//!
//! In this order, a robot whose own setting is off is left with random phases, as it was found.
//!
//! [`switch`] borrows the gating switch from the coordinator, [`choice`] picks the chains, and [`outcome`]
//! adds up and prints.

mod choice;
mod outcome;
mod switch;

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use freshness_estimate::Settings;
use freshness_os::Namespace;
use freshness_time::Span;
use freshness_trace::Observations;
use freshness_wire::{Mode, Turn};
pub use outcome::Outcome;
use switch::Switch;

/// A gate takes up a new phase within two periods, and the samples from before then need a third.
const PERIODS_TO_SETTLE: i64 = 3;
/// A turn is measured for so many of the longest period, but at least for so long.
const PERIODS_MEASURED: i64 = 6;
const SHORTEST_TURN: Span = Span::millis(1500);
/// One round would show nothing of how the phases differ.
const FEWEST_ROUNDS: usize = 2;

/// Begins new rounds for so long, or until Ctrl-C.
pub fn compare(duration: Duration, settings: &Settings, robot: &Namespace) -> Result<Outcome> {
    let mut switch = Switch::new(robot)?;
    eprintln!("Turning gating off and on for {duration:?}; Ctrl-C ends it sooner.");
    let end = Instant::now() + duration;
    let mut outcome = Outcome::default();
    let mut ending = Ok(());
    while outcome.rounds() < FEWEST_ROUNDS || Instant::now() < end {
        match round(&mut switch, outcome.rounds() == 0) {
            Ok(Some((turn, stock, gated))) => {
                if outcome.rounds() == 0 {
                    match choice::chosen(turn.chains, settings, &gated) {
                        Ok(chains) => outcome = Outcome::of(chains),
                        Err(error) => {
                            ending = Err(error);
                            break;
                        }
                    }
                }
                eprintln!("{}", outcome.add_round(&stock, &gated));
            }
            Ok(None) => break,
            Err(error) => {
                ending = Err(error);
                break;
            }
        }
    }
    switch.give_back();
    match ending {
        Err(error) if outcome.rounds() == 0 => return Err(error),
        Err(error) => eprintln!("warning: it ends early: {error:#}"),
        Ok(()) => ensure!(outcome.rounds() > 0, "it was ended before its first round was complete"),
    }
    Ok(outcome)
}

/// What was seen with gating off, and with it on. Nothing after Ctrl-C.
fn round(
    switch: &mut Switch,
    is_first: bool,
) -> Result<Option<(Turn, Observations, Observations)>> {
    let Some(turn) = switch.set(Mode::Gated)? else { return Ok(None) };
    ensure!(
        !turn.chains.is_empty(),
        "the system file has no edge, so there is no chain to compare"
    );
    let settling = turn.longest_period * PERIODS_TO_SETTLE;
    let measured = (turn.longest_period * PERIODS_MEASURED).max(SHORTEST_TURN);
    if is_first && measured > SHORTEST_TURN {
        let (period, length) = (turn.longest_period, (settling + measured) * 2);
        eprintln!("A task has a period of {period}, so each round takes {}.", length.round_up(2));
    }
    switch.observe(settling)?;
    let gated = switch.observe(measured)?;

    switch.set(Mode::Scattered)?;
    switch.observe(settling)?;

    switch.set(Mode::Off)?;
    let stock = switch.observe(measured)?;
    Ok((!switch.is_interrupted()).then_some((turn, stock, gated)))
}
