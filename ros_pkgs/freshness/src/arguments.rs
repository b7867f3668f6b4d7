//! The subcommands and their options. The doc comments here are the text of `--help`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use freshness_estimate::{Ends, Settings};
use freshness_launch_graph::parse_argument;
use freshness_os::Namespace;
use freshness_schedule_builder::knowledge::Knowledge;
use freshness_synth::Options;

const EXAMPLES: &str = "\
Examples:
  freshness run --auto -- ros2 launch my_package robot.launch.py
  freshness audit --output audit.html
  freshness audit --bag my_recording --system robot.yaml
  freshness audit --all --from /scan --to base --ignore '*/heartbeat'
  freshness compare
  freshness synth robot.yaml
  freshness synth robot.yaml --format json > schedule.json
  freshness synth robot.yaml --best-effort
  freshness synth robot.yaml --start-from schedule.json
  freshness check robot.yaml schedule.json
  freshness report robot.yaml --output report.html
  freshness graph robot.launch.xml use_sim_time:=true
  freshness learn --seconds 30 --output robot.yaml
  freshness run -- ros2 run my_package my_node
  freshness run --system robot.yaml -- ros2 launch my_package robot.launch.py
  freshness watch --seconds 10 --format json
  freshness watch --namespace robot1

Exit status: 0 for yes, 1 for no (no schedule, a faulty one, or a stale edge), 2 for bad input.";

/// Releases each ROS 2 node just in time, so that its consumers read fresh data.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Show where a robot's latency goes, and what gating would gain
    ///
    /// It only listens, and needs no system file. Start the robot first:
    /// ros2 launch freshness freshness.launch.xml launch:=robot.launch.py
    Audit(AuditOptions),
    /// Measure each chain with gating off and on, in turns, on the running robot
    ///
    /// Start the robot gated first. When this command ends, or is
    /// killed, gating is as it was before.
    Compare {
        /// How long to go on starting new rounds; there are at least two
        #[arg(long, default_value = "60", value_parser = seconds)]
        seconds: Duration,
        /// How to print the chains
        #[arg(long, value_enum, default_value_t)]
        format: Format,
        #[command(flatten)]
        chains: WhichChains,
        #[command(flatten)]
        robot: WhichRobot,
    },
    /// Find release offsets that keep every age within its bound
    Synth {
        /// The system file
        system: PathBuf,
        #[command(flatten)]
        synthesis: Synthesis,
        /// A stored schedule to plan again from, moving as little of it as can be
        #[arg(long, value_name = "SCHEDULE")]
        start_from: Option<PathBuf>,
        /// How to print the schedule
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
    /// Verify a stored or hand-written schedule
    Check {
        /// The system file
        system: PathBuf,
        /// The schedule, as JSON
        schedule: PathBuf,
        /// Accept a schedule that itself says which bounds it does not guarantee
        #[arg(long)]
        best_effort: bool,
        /// How to print the result
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
    /// Write one HTML page with the verdict, the chains, the graph, a timeline and the ages
    Report {
        /// The system file
        system: PathBuf,
        /// Show this stored schedule instead of finding one
        #[arg(long, conflicts_with_all = ["method", "first"])]
        schedule: Option<PathBuf>,
        #[command(flatten)]
        synthesis: Synthesis,
        /// The page to write, or - for standard output [default: NAME.html for NAME.yaml]
        #[arg(long, short)]
        output: Option<PathBuf>,
    },
    /// List the nodes that a launch file would start
    Graph {
        /// An XML, YAML or Python launch file
        launch: PathBuf,
        /// Launch arguments
        #[arg(value_name = "NAME:=VALUE", value_parser = parse_argument)]
        arguments: Vec<(String, String)>,
        /// How to print the nodes
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
    /// Write a system file from a running system
    ///
    /// Start the system first, gated or not:
    /// freshness run --auto -- ros2 launch my_package robot.launch.py
    Learn {
        /// How long to watch
        #[arg(long, default_value = "10", value_parser = seconds)]
        seconds: Duration,
        /// The system file to write [default: standard output]
        #[arg(long, short)]
        output: Option<PathBuf>,
        /// Replace the file if it exists
        #[arg(long, requires = "output")]
        force: bool,
        #[command(flatten)]
        cores: Cores,
        #[command(flatten)]
        chains: WhichChains,
        #[command(flatten)]
        robot: WhichRobot,
    },
    /// Run an unmodified node gated, or a whole `ros2 launch`; also works as a launch-prefix
    Run(RunOptions),
    /// Show each edge's age against its bound, from a running monitor
    Watch {
        /// Watch for so long, print once, and exit with 1 on a violation or an edge not measured
        #[arg(long, value_parser = seconds)]
        seconds: Option<Duration>,
        /// How to print the edges
        #[arg(long, value_enum, default_value_t)]
        format: Format,
        #[command(flatten)]
        robot: WhichRobot,
    },
    /// Print the JSON Schema of the system file, for editors
    Schema,
    /// Print a completion script for a shell
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct AuditOptions {
    /// How long to watch
    #[arg(long, default_value = "10", value_parser = seconds, conflicts_with = "bag")]
    pub seconds: Duration,
    /// Read this rosbag2 recording instead: its folder, or one .mcap or .db3 file
    #[arg(long, value_name = "PATH")]
    pub bag: Option<PathBuf>,
    /// Judge the recording against the bounds in this system file
    #[arg(long, value_name = "FILE", requires = "bag")]
    pub system: Option<PathBuf>,
    /// How to print the findings
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    /// Write them as one HTML page too, or with - print only that page
    #[arg(long, short, value_name = "PAGE.html")]
    pub output: Option<PathBuf>,
    /// Print every chain and table, and not only what fits about one screen
    #[arg(long)]
    pub all: bool,
    #[command(flatten)]
    pub cores: Cores,
    #[command(flatten)]
    pub chains: WhichChains,
    #[command(flatten)]
    pub robot: WhichRobot,
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("plan").args(["auto", "system"]))]
pub struct RunOptions {
    /// Run a coordinator and a monitor that find the robot's chains and gate them, with no system file
    #[arg(long)]
    pub auto: bool,
    /// Run a coordinator and a monitor with this system file, for as long as the command runs
    #[arg(long, value_name = "FILE")]
    pub system: Option<PathBuf>,
    /// A parameter for those two, such as gating:=false or use_sim_time:=true
    #[arg(long = "param", value_name = "NAME:=VALUE", value_parser = parse_argument)]
    #[arg(requires = "plan")]
    pub parameters: Vec<(String, String)>,
    #[command(flatten)]
    pub robot: WhichRobot,
    /// The command line, which is passed on as it is
    #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
    pub command: Vec<OsString>,
}

#[derive(Args)]
pub struct WhichChains {
    /// Leave out a topic or a node, as housekeeping; * stands for any text (repeatable)
    #[arg(long, value_name = "PATTERN")]
    ignore: Vec<String>,
    /// Begin chains at this task, node or topic (repeatable)
    #[arg(long, value_name = "NAME")]
    from: Vec<String>,
    /// End chains at this task, node or topic (repeatable)
    #[arg(long, value_name = "NAME")]
    to: Vec<String>,
}

impl WhichChains {
    pub fn settings(self, cores: Cores) -> anyhow::Result<Settings> {
        let Self { ignore, from, to } = self;
        let knowledge = Knowledge::of_process()?;
        Ok(Settings { cores: cores.count(), knowledge, ignore, ends: Ends { from, to } })
    }
}

#[derive(Args)]
pub struct WhichRobot {
    /// The robot's namespace, in a fleet [default: $FRESHNESS_NAMESPACE]
    #[arg(long, value_name = "NAME")]
    namespace: Option<Namespace>,
}

impl WhichRobot {
    pub fn namespace(self) -> anyhow::Result<Namespace> {
        self.namespace.map_or_else(Namespace::of_process_checked, Ok).map_err(anyhow::Error::msg)
    }
}

#[derive(Args, Clone, Copy, Default)]
pub struct Cores {
    /// The cores that the tasks share [default: this machine's]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=4096))]
    cores: Option<u16>,
}

impl Cores {
    fn count(self) -> usize {
        let of_this_machine = || std::thread::available_parallelism().map_or(1, usize::from);
        self.cores.map_or_else(of_this_machine, usize::from)
    }
}

#[derive(Args, Clone, Copy)]
pub struct Synthesis {
    /// How to find offsets
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// Stop at the first schedule that meets every bound
    #[arg(long)]
    first: bool,
    /// If no schedule meets every bound, give the best there is, and mark what it does not guarantee
    #[arg(long)]
    pub best_effort: bool,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Method {
    /// Meets every bound where it can, then lowers the latencies
    #[default]
    Search,
    /// The heuristic of Hoffmann and Fröhlich
    Paper,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
}

impl From<Synthesis> for Options<'_> {
    fn from(Synthesis { method, first, .. }: Synthesis) -> Self {
        let method = match method {
            Method::Search => freshness_synth::Method::Search,
            Method::Paper => freshness_synth::Method::Paper,
        };
        Self { method, first, ..Self::default() }
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse() {
        Ok(count @ 0.1..=604_800.0) => Ok(Duration::from_secs_f64(count)),
        _ => Err("it must be a number from 0.1 to 604800"),
    }
}
