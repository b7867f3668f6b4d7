//! What each subcommand does.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use clap::CommandFactory;
use freshness_document::{Document, printable};
use freshness_launch_graph::LaunchGraph;
use freshness_synth::stored::StoredSchedule;
use freshness_synth::verify::verify;
use freshness_synth::{Method, Options, Schedule, System, synthesise};

use crate::arguments::{Arguments, Command, Format};
use crate::{helpers, learn, progress, report, text, watch};

/// The answer of a command whose input was good.
pub enum Verdict {
    Yes,
    No,
}

pub fn run(command: Command) -> Result<Verdict> {
    match command {
        Command::Synth { system, synthesis, format } => {
            synth(&read_system(&system)?, synthesis.into(), format)
        }
        Command::Check { system, schedule, format } => {
            check(&read_system(&system)?, &schedule, format)
        }
        Command::Report { system, schedule, synthesis, output } => {
            report(&system, schedule, synthesis.into(), output)
        }
        Command::Graph { launch, arguments, format } => graph(&launch, &arguments, format),
        Command::Learn { seconds, output, force, cores } => learn(seconds, output, force, cores),
        Command::Run { command } => helpers::run_gated(&command).map(|never| match never {}),
        Command::Watch { seconds: Some(seconds), format } => {
            let outcome = watch::watch_for(seconds)?;
            let text = if format == Format::Json { json(&outcome)? } else { outcome.to_string() };
            print(&text, if outcome.passed { Verdict::Yes } else { Verdict::No })
        }
        Command::Watch { seconds: None, format } => watch::follow(format).map(|()| Verdict::Yes),
        Command::Schema => print(include_str!("../system.schema.json"), Verdict::Yes),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "freshness", &mut script);
            print(&String::from_utf8_lossy(&script), Verdict::Yes)
        }
    }
}

fn read_system(path: &Path) -> Result<System> {
    Ok(System::parse(&Document::read(path)?)?)
}

fn print(text: &str, verdict: Verdict) -> Result<Verdict> {
    writeln!(anstream::stdout(), "{}", text.trim_end())?;
    Ok(verdict)
}

fn json(value: &impl serde::Serialize) -> Result<String> {
    Ok(serde_json::to_string_pretty(value)?)
}

fn synth(system: &System, options: Options, format: Format) -> Result<Verdict> {
    let result = synthesise(system, options, &mut progress::reporter());
    let text = match (&result, format) {
        (_, Format::Json) => json(&StoredSchedule::new(system, &result))?,
        (Err(explanation), _) => explanation.to_string(),
        (Ok(schedule), _) if options.method == Method::Paper => {
            text::schedule(system, schedule) + &text::demand_test(system, schedule)
        }
        (Ok(schedule), _) => text::schedule(system, schedule),
    };
    print(&text, if result.is_ok() { Verdict::Yes } else { Verdict::No })
}

/// The system in the schedule's order of tasks, and the schedule or what is wrong with it.
fn verify_stored(system: &System, path: &Path) -> Result<(System, Result<Schedule, Vec<String>>)> {
    let document = Document::read(path)?;
    let stored = StoredSchedule::parse(&document)?;
    let (system, timetable) = stored.timetable(system, document.name())?;
    let result = match verify(&system, timetable) {
        Err(faults) => Err(faults.iter().map(|fault| fault.describe(&system)).collect()),
        Ok(mut schedule) => match stored.false_claims(&system, &mut schedule) {
            claims if claims.is_empty() => Ok(schedule),
            claims => Err(claims),
        },
    };
    Ok((system, result))
}

fn rejection(faults: &[String]) -> String {
    format!("The schedule does not verify:\n  {}", faults.join("\n  "))
}

fn check(system: &System, path: &Path, format: Format) -> Result<Verdict> {
    let (system, result) = verify_stored(system, path)?;
    match (result, format) {
        (Ok(schedule), Format::Text) => print(&text::schedule(&system, &schedule), Verdict::Yes),
        (Ok(schedule), Format::Json) => {
            print(&json(&StoredSchedule::new(&system, &Ok(schedule)))?, Verdict::Yes)
        }
        (Err(faults), Format::Text) => print(&rejection(&faults), Verdict::No),
        (Err(faults), Format::Json) => print(
            &json(&serde_json::json!({"version": 1, "feasible": false, "faults": faults}))?,
            Verdict::No,
        ),
    }
}

fn report(
    path: &Path,
    stored: Option<PathBuf>,
    options: Options,
    output: Option<PathBuf>,
) -> Result<Verdict> {
    let name = Path::new(path.file_name().unwrap_or_default());
    let system = read_system(path)?;
    let output = output.unwrap_or_else(|| name.with_extension("html"));
    if std::fs::metadata(&output).is_ok_and(|it| it.is_file() && it.len() > 0)
        && !report::wrote(&output)
    {
        bail!(
            "{} exists and is not a report; remove it, or choose another --output",
            output.display()
        );
    }
    let (system, result) = match stored {
        Some(stored) => verify_stored(&system, &stored)
            .map(|(system, it)| (system, it.map_err(|it| rejection(&it))))?,
        None => {
            let result = synthesise(&system, options, &mut progress::reporter());
            (system, result.map_err(|explanation| explanation.to_string()))
        }
    };
    let page = report::page(&name.to_string_lossy(), &system, &result)?;
    let verdict =
        result.inspect_err(|why| eprintln!("{why}")).map_or(Verdict::No, |_| Verdict::Yes);
    if output == Path::new("-") {
        return print(&page, verdict);
    }
    std::fs::write(&output, page)
        .with_context(|| format!("{} cannot be written", output.display()))?;
    print(&format!("Wrote {}", output.display()), verdict)
}

fn graph(path: &Path, arguments: &[(String, String)], format: Format) -> Result<Verdict> {
    let graph = LaunchGraph::read(path, arguments)?;
    graph.unevaluated.iter().for_each(|note| eprintln!("warning: {}", printable(note)));
    print(
        &if format == Format::Json { json(&graph)? } else { text::launch_graph(&graph) },
        Verdict::Yes,
    )
}

fn learn(
    seconds: Duration,
    output: Option<PathBuf>,
    force: bool,
    cores: Option<u16>,
) -> Result<Verdict> {
    if let Some(path) = output.as_ref().filter(|path| !force && path.symlink_metadata().is_ok()) {
        bail!("{} exists; add --force to replace it", path.display());
    }
    let cores = cores
        .map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from);
    let text = learn::learn(seconds, cores)?;
    let Some(path) = output else { return print(&text, Verdict::Yes) };
    let file = std::fs::File::options()
        .write(true)
        .create(true)
        .truncate(true)
        .create_new(!force)
        .open(&path);
    if let Err(error) = file.and_then(|mut file| file.write_all(text.as_bytes())) {
        print(&text, Verdict::No)?;
        bail!("{} cannot be written, so the system is printed instead: {error}", path.display());
    }
    print(&format!("Wrote {}", path.display()), Verdict::Yes)
}
