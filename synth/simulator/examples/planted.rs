//! Prints a system with a schedule hidden in it: `planted SEED TASKS CORES LOAD FAMILY CANDIDATES`.

use std::error::Error;

use freshness_simulator::planted::{PERIOD_FAMILIES, Recipe, generate};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [seed, tasks, cores, load, family, candidates] = &arguments[..] else {
        return Err("usage: planted SEED TASKS CORES LOAD FAMILY CANDIDATES".into());
    };
    let (system, _) = generate(Recipe {
        seed: seed.parse()?,
        tasks: tasks.parse()?,
        cores: cores.parse()?,
        load: load.parse()?,
        candidates: candidates.parse()?,
        periods: PERIOD_FAMILIES.get(family.parse::<usize>()?).ok_or("no such family")?,
    });
    print!("# Load: {:.2}\n{system}", system.utilisation() / system.cores as f64);
    Ok(())
}
