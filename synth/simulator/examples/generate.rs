//! Prints a seeded system file: `generate KIND SEED`. KIND is a family of stacks, or else `small`,
//! or `released` for a small one with only the first release's keys.

use std::error::Error;

use freshness_simulator::small::{Keys, small};
use freshness_simulator::stacks::{Family, stack};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [kind, seed] = &arguments[..] else { return Err("usage: generate KIND SEED".into()) };
    let seed = seed.parse()?;
    let text = match kind.as_str() {
        "rover" => stack(Family::Rover, seed),
        "car" => stack(Family::Car, seed),
        "arm" => stack(Family::Arm, seed),
        "small" => small(seed, Keys::All),
        "released" => small(seed, Keys::Released),
        _ => return Err("the kinds are rover, car, arm, small and released".into()),
    };
    print!("{text}");
    Ok(())
}
