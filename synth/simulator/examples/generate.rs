//! Prints a seeded system file: `generate KIND SEED [LOAD]`. KIND is a family of stacks, or else `small`,
//! or `released` for a small one with only the first release's keys. LOAD is a stack's, at worst-case times.

use std::error::Error;

use freshness_simulator::small::{Keys, small};
use freshness_simulator::stacks::{Family, stack};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [kind, seed, load @ ..] = &arguments[..] else {
        return Err("usage: generate KIND SEED [LOAD]".into());
    };
    let (seed, load) = (seed.parse()?, load.first().map(|load| load.parse()).transpose()?);
    let text = match kind.as_str() {
        "rover" => stack(Family::Rover, seed, load),
        "car" => stack(Family::Car, seed, load),
        "arm" => stack(Family::Arm, seed, load),
        "small" => small(seed, Keys::All),
        "released" => small(seed, Keys::Released),
        _ => return Err("the kinds are rover, car, arm, small and released".into()),
    };
    print!("{text}");
    Ok(())
}
