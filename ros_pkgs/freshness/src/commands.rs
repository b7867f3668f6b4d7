//! What each subcommand reads, calls and prints. The work itself is done elsewhere.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use clap::CommandFactory;
use freshness_document::{Document, printable};
use freshness_estimate::Settings;
use freshness_launch_graph::LaunchGraph;
use freshness_os::{Namespace, package};
use freshness_synth::stored::{Checked, StoredSchedule};
use freshness_synth::{
    BestEffort, Explanation, Leeway, Method, Options, Release, System, best_effort, synthesise,
};

use crate::arguments::{Arguments, AuditOptions, Command, Cores, Format, Synthesis};
use crate::system_file::read_system;
use crate::{audit, compare, hints, learn, progress, report, run, text, watch};

/// The answer of a command whose input was good. Bad input is an `Err` instead.
pub enum Verdict {
    Yes,
    No,
}

impl Verdict {
    fn yes_if(is_yes: bool) -> Self {
        if is_yes { Self::Yes } else { Self::No }
    }
}

pub fn run(command: Command) -> Result<Verdict> {
    match command {
        Command::Audit(options) => audit(options),
        Command::Compare { seconds, format, chains, robot } => {
            compare(seconds, format, &chains.settings(Cores::default())?, &robot.namespace()?)
        }
        Command::Synth { system, synthesis, start_from, format } => {
            synth(&system, synthesis, start_from.as_deref(), format)
        }
        Command::Check { system, schedule, best_effort, format } => {
            check(&system, &schedule, best_effort, format)
        }
        Command::Report { system, schedule, synthesis, output } => {
            report(&system, schedule.as_deref(), synthesis, output)
        }
        Command::Graph { launch, arguments, format } => graph(&launch, &arguments, format),
        Command::Learn { seconds, output, force, cores, chains, robot } => {
            learn(seconds, output, force, &chains.settings(cores)?, &robot.namespace()?)
        }
        Command::Run(options) => {
            let Err(error) = run::run_gated(options);
            Err(error)
        }
        Command::Watch { seconds, format, robot } => watch(seconds, format, &robot.namespace()?),
        Command::Schema => schema(),
        Command::Completions { shell } => completions(shell),
    }
}

fn audit(
    AuditOptions { seconds, bag, system, format, output, all, cores, chains, robot }: AuditOptions,
) -> Result<Verdict> {
    // Before the watching, which takes time.
    output.as_deref().map(check_page_path).transpose()?;
    let namespace = robot.namespace()?;
    let system = system.as_deref().map(read_system).transpose()?;
    let system = system.map(|system| system.in_namespace(namespace.as_str()));
    let mut settings = chains.settings(cores)?;
    settings.ignore.extend(system.iter().flat_map(|system| system.ignore.clone()));
    let audit = match bag {
        Some(path) => audit::of_recording(&path, system.as_ref(), settings, &namespace)?,
        None => audit::of_running_robot(seconds, settings, &namespace)?,
    };
    for warning in &audit.warnings {
        eprintln!("warning: {}", printable(warning));
    }
    // The findings are printed even if the page cannot be written, and the verdict stays last.
    let written = output.as_deref().map(|path| write_page(path, &report::of_audit(&audit)?));
    if let Some(Ok(Some(path))) = &written {
        eprintln!("Wrote {}", path.display());
    }
    match format {
        _ if matches!(written, Some(Ok(None))) => {}
        Format::Text => print(&audit.text(all))?,
        Format::Json => print(&json(&audit.with_sentences())?)?,
    }
    written.transpose()?;
    Ok(Verdict::yes_if(audit.are_all_edges_fresh()))
}

fn compare(
    duration: Duration,
    format: Format,
    settings: &Settings,
    namespace: &Namespace,
) -> Result<Verdict> {
    let outcome = compare::compare(duration, settings, namespace)?;
    match format {
        Format::Text => print(&outcome.to_string())?,
        Format::Json => print(&json(&outcome)?)?,
    }
    Ok(Verdict::yes_if(outcome.has_figures()))
}

fn synth(
    path: &Path,
    synthesis: Synthesis,
    start_from: Option<&Path>,
    format: Format,
) -> Result<Verdict> {
    let system = read_system(path)?;
    let in_force =
        start_from.map(|path| releases_to_start_from(path, &system, synthesis)).transpose()?;
    let result = find_schedule(&system, synthesis, &in_force.unwrap_or_default());
    let verdict = Verdict::yes_if(result.is_ok());
    let text = match (format, result) {
        (Format::Json, Err(explanation)) => json(&StoredSchedule::none(explanation))?,
        (Format::Json, Ok(found)) => {
            json(&StoredSchedule::new(&system, &found.schedule, found.cure))?
        }
        (Format::Text, Err(explanation)) => text::no_schedule(&explanation),
        (Format::Text, Ok(BestEffort { schedule, .. }))
            if Options::from(synthesis).method == Method::Paper =>
        {
            text::schedule(&system, &schedule) + &text::demand_test(&system, &schedule)
        }
        (Format::Text, Ok(found)) => {
            text::schedule(&system, &found.schedule) + &text::cure(found.cure)
        }
    };
    print(&text)?;
    Ok(verdict)
}

fn releases_to_start_from(
    path: &Path,
    system: &System,
    synthesis: Synthesis,
) -> Result<Vec<Release>> {
    let is_search = Options::from(synthesis).method == Method::Search;
    ensure!(
        is_search,
        "--start-from needs the search: the paper's method always starts from nothing"
    );
    let releases = StoredSchedule::parse(&Document::read(path)?)?.releases();
    let is_known = |release: &Release| system.tasks.iter().any(|task| task.name == release.name);
    ensure!(releases.iter().any(is_known), "{} has no task of this system file", path.display());
    Ok(releases)
}

fn find_schedule(
    system: &System,
    synthesis: Synthesis,
    in_force: &[Release],
) -> Result<BestEffort, Explanation> {
    let leeway = if synthesis.best_effort { Leeway::Little } else { Leeway::Full };
    let (options, progress) =
        (Options { in_force, leeway, ..synthesis.into() }, &mut progress::reporter());
    if synthesis.best_effort {
        return Ok(best_effort(system, options, progress));
    }
    synthesise(system, options, progress).map(|schedule| BestEffort { schedule, cure: None })
}

fn check(path: &Path, stored: &Path, best_effort: bool, format: Format) -> Result<Verdict> {
    let Checked { system, result } = verify_stored(&read_system(path)?, stored, best_effort)?;
    let verdict = Verdict::yes_if(result.is_ok());
    let text = match (format, result) {
        (Format::Text, Ok(schedule)) => text::schedule(&system, &schedule),
        (Format::Text, Err(faults)) => text::rejection(&faults),
        (Format::Json, Ok(schedule)) => json(&StoredSchedule::new(&system, &schedule, None))?,
        (Format::Json, Err(faults)) => {
            json(&serde_json::json!({"version": 1, "feasible": false, "faults": faults}))?
        }
    };
    print(&text)?;
    Ok(verdict)
}

fn verify_stored(system: &System, path: &Path, best_effort: bool) -> Result<Checked> {
    let document = Document::read(path)?;
    let mut checked = StoredSchedule::parse(&document)?.check(system, document.name())?;
    if let Ok(schedule) = &checked.result
        && !schedule.is_acceptable()
        && !best_effort
    {
        let mut faults = text::unproven(&checked.system, schedule);
        faults.push("The file says so itself, and --best-effort accepts that.".to_owned());
        checked.result = Err(faults);
    }
    Ok(checked)
}

fn report(
    path: &Path,
    stored: Option<&Path>,
    synthesis: Synthesis,
    output: Option<PathBuf>,
) -> Result<Verdict> {
    let name = Path::new(path.file_name().unwrap_or_default());
    let mut system = read_system(path)?;
    let output = output.unwrap_or_else(|| name.with_extension("html"));
    check_page_path(&output)?;

    let result = if let Some(stored) = stored {
        let checked = verify_stored(&system, stored, synthesis.best_effort)?;
        system = checked.system;
        checked.result.map_err(|faults| text::rejection(&faults))
    } else {
        find_schedule(&system, synthesis, &[])
            .map(|found| found.schedule)
            .map_err(|explanation| text::no_schedule(&explanation))
    };
    let page = report::of_schedule(&name.to_string_lossy(), &system, &result)?;
    if let Err(why) = &result {
        eprintln!("{why}");
    }

    if let Some(path) = write_page(&output, &page)? {
        print(&format!("Wrote {}", path.display()))?;
    }
    Ok(Verdict::yes_if(result.is_ok()))
}

fn check_page_path(path: &Path) -> Result<()> {
    if !report::may_replace(path) {
        bail!(
            "{} exists and is not a report; remove it, or choose another --output",
            path.display()
        );
    }
    Ok(())
}

/// Gives the file, or nothing if the page went to standard output.
fn write_page<'a>(path: &'a Path, page: &str) -> Result<Option<&'a Path>> {
    if path == Path::new("-") {
        print(page)?;
        return Ok(None);
    }
    std::fs::write(path, page).with_context(|| format!("{} cannot be written", path.display()))?;
    Ok(Some(path))
}

fn graph(path: &Path, arguments: &[(String, String)], format: Format) -> Result<Verdict> {
    let graph = LaunchGraph::read(&package::resolve(path)?, arguments)?;
    for note in &graph.unevaluated {
        eprintln!("warning: {}", printable(note));
    }
    match format {
        Format::Text => print(&text::launch_graph(&graph))?,
        Format::Json => print(&json(&graph)?)?,
    }
    Ok(Verdict::Yes)
}

fn learn(
    duration: Duration,
    output: Option<PathBuf>,
    force: bool,
    settings: &Settings,
    namespace: &Namespace,
) -> Result<Verdict> {
    if let Some(path) = &output
        && !force
        && path.symlink_metadata().is_ok()
    {
        bail!("{} exists; add --force to replace it", path.display());
    }
    let text = learn::learn(duration, settings, namespace)?;
    match output {
        Some(path) => {
            save_or_print(&text, &path, force)?;
            let system = printable(&shlex::try_quote(&path.to_string_lossy())?);
            eprintln!(
                "Next, start the robot again with that file, and run `{}`:\n  {}",
                hints::command("compare", namespace),
                hints::launch(Some(&system), namespace)
            );
        }
        None => print(&text)?,
    }
    Ok(Verdict::Yes)
}

/// A learnt system took time to measure, so it is not lost when its file cannot be written.
fn save_or_print(system: &str, path: &Path, force: bool) -> Result<()> {
    let save = || {
        let mut file = if force { File::create(path)? } else { File::create_new(path)? };
        file.write_all(system.as_bytes())
    };
    let saved = save();
    if let Err(error) = saved {
        print(system)?;
        bail!("{} cannot be written, so the system is printed instead: {error}", path.display());
    }
    print(&format!("Wrote {}", path.display()))
}

fn watch(duration: Option<Duration>, format: Format, namespace: &Namespace) -> Result<Verdict> {
    let Some(duration) = duration else {
        watch::follow(format, namespace)?;
        return Ok(Verdict::Yes);
    };
    let outcome = watch::watch_for(duration, namespace)?;
    match format {
        Format::Text => print(&outcome.to_string())?,
        Format::Json => print(&json(&outcome)?)?,
    }
    Ok(Verdict::yes_if(outcome.passed))
}

fn schema() -> Result<Verdict> {
    print(include_str!("../system.schema.json"))?;
    Ok(Verdict::Yes)
}

fn completions(shell: clap_complete::Shell) -> Result<Verdict> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "freshness", &mut script);
    print(&String::from_utf8_lossy(&script))?;
    Ok(Verdict::Yes)
}

/// Unlike `println!`, this drops colours where they are not wanted, and a closed pipe is an `Err`.
fn print(text: &str) -> Result<()> {
    writeln!(anstream::stdout(), "{}", text.trim_end())?;
    Ok(())
}

fn json(value: &impl serde::Serialize) -> Result<String> {
    Ok(serde_json::to_string_pretty(value)?)
}
