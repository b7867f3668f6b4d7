//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use freshness_launch_graph::parse_argument;
use freshness_synth::Options;

const EXAMPLES: &str = "\
Examples:
  freshness synth robot.yaml
  freshness synth robot.yaml --format json > schedule.json
  freshness check robot.yaml schedule.json
  freshness report robot.yaml --output report.html
  freshness graph robot.launch.xml use_sim_time:=true

Exit status: 0 for yes, 1 for no (no schedule, or a faulty one), 2 for bad input.";

/// Releases each ROS 2 node just in time, so that its consumers read fresh data.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Find release offsets that keep every age within its bound
    Synth {
        /// The system file
        system: PathBuf,
        #[command(flatten)]
        synthesis: Synthesis,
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
        /// How to print the result
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
    /// Write one HTML page with the graph, a timeline, and the ages beside the baselines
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
    /// Print the JSON Schema of the system file, for editors
    Schema,
    /// Print a completion script for a shell
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

#[derive(Args, Clone, Copy)]
pub struct Synthesis {
    /// How to find offsets
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// Stop at the first schedule that meets every bound
    #[arg(long)]
    first: bool,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Method {
    /// Meets every bound where it can, then lowers the ages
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

impl From<Synthesis> for Options {
    fn from(Synthesis { method, first }: Synthesis) -> Self {
        let method = match method {
            Method::Search => freshness_synth::Method::Search,
            Method::Paper => freshness_synth::Method::Paper,
        };
        Self { method, first }
    }
}
