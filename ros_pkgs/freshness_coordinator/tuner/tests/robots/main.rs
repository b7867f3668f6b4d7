//! The real gates, estimator, planner and tuner, on robots that run on a simulated clock.

mod changes;
mod drive;
mod gates;
mod robot;
mod seeded;
mod world;
