//! Each chain's reactions with gating off and on, as text and as JSON.

use std::fmt::{self, Display, Formatter};

use freshness_document::printable;
use freshness_time::{Span, Summary};
use freshness_trace::spans::{JITTER, Spans};
use freshness_trace::{Observations, Observed, Tally, reactions};
use freshness_wire::Chain;
use serde::{Serialize, Serializer};
use serde_json::json;

use crate::table::Section;
use crate::text::{about, counted, millis};

#[derive(Default)]
pub struct Outcome {
    rounds: usize,
    chains: Vec<Compared>,
}

struct Compared {
    chain: Chain,
    stock: Side,
    gated: Side,
}

/// One chain, with gating off or with it on.
#[derive(Default)]
struct Side {
    all: Tally,
    /// The mean of each round that had a reaction.
    rounds: Vec<Span>,
    /// How far the gaps between the actuator's finishes are from its period.
    gap_errors: Summary,
}

impl Side {
    /// Gives this round's mean, if it has one.
    fn add_round(&mut self, chain: &Chain, observations: &Observations) -> Option<Span> {
        let named = |name: &String| observations.named(name);
        let tasks: Vec<&Observed> = chain.tasks.iter().map(named).collect::<Option<_>>()?;
        let reactions = reactions(&tasks, &chain.topics, observations.is_simulated);
        self.all.add(&reactions);
        let actuator = tasks.last()?;
        let finishes = Vec::from_iter(actuator.whole_jobs().map(|job| job.finish));
        let gaps: Spans = finishes.windows(2).map(|pair| pair[1] - pair[0]).collect();
        // A subscription has no period of its own.
        let period = if actuator.period > Span::ZERO { actuator.period } else { gaps.median() };
        gaps.iter().for_each(|gap| self.gap_errors.add((gap - period).abs()));
        let mut round = Tally::default();
        round.add(&reactions);
        let mean = (!round.is_empty()).then(|| round.mean().total());
        self.rounds.extend(mean);
        mean
    }

    fn mean(&self) -> Span {
        self.all.mean().total()
    }

    fn row(&self, gating: &str) -> [String; 7] {
        let spread = self.all.spread();
        let range = |ends: [Option<&Span>; 2]| {
            ends.map(|end| millis(end.copied().unwrap_or_default())).join(" to ")
        };
        [
            gating.to_owned(),
            millis(self.mean()),
            millis(self.gap_errors.quantile(JITTER)),
            range([Some(&spread.p5_ns), Some(&spread.p95_ns)]),
            millis(spread.longest_ns),
            range([self.rounds.iter().min(), self.rounds.iter().max()]),
            spread.reactions.to_string(),
        ]
    }

    fn json(&self) -> serde_json::Value {
        if self.all.is_empty() {
            return json!(null);
        }
        json!({"reaction_ns": self.mean(), "spread": self.all.spread(), "rounds_ns": self.rounds, "jitter_ns": self.gap_errors.quantile(JITTER)})
    }
}

impl Compared {
    fn is_measured(&self) -> bool {
        !self.stock.all.is_empty() && !self.gated.all.is_empty()
    }

    fn section(&self) -> Section {
        let title = format!("{}: {}", self.chain.name, self.chain.tasks.join(" -> "));
        let headings = [
            "gating",
            "mean/ms",
            "jitter/ms",
            "5% to 95%",
            "longest",
            "rounds' means",
            "reactions",
        ];
        let sides = [("off", &self.stock), ("on", &self.gated)].into_iter();
        let rows =
            sides.filter(|(_, side)| !side.all.is_empty()).map(|(name, side)| side.row(name));
        let why =
            "not compared: one of its tasks sends no job records, or no sample came all the way";
        Section::new(&title, headings, rows).with_notes((!self.is_measured()).then(|| why.into()))
    }

    fn sentence(&self) -> String {
        let (stock, gated) = (self.stock.mean(), self.gated.mean());
        let ratio = gated.share_of(stock.max(Span::TICK));
        let (name, stock, gated) = (printable(&self.chain.name), about(stock), about(gated));
        format!(
            "{name} takes {stock} ms with gating off and {gated} with it on: {ratio:.2} times as long."
        )
    }

    /// Even its best gated round was slower than the mean with gating off, and by over a tenth.
    fn is_slower_gated(&self) -> bool {
        let allowed = self.stock.mean() + self.stock.mean() / 10;
        self.gated.rounds.iter().all(|&mean| mean > allowed)
    }
}

impl Outcome {
    /// Before the first round.
    pub fn of(chains: Vec<Chain>) -> Self {
        let unmeasured = |chain| Compared { chain, stock: Side::default(), gated: Side::default() };
        Self { rounds: 0, chains: chains.into_iter().map(unmeasured).collect() }
    }

    pub fn rounds(&self) -> usize {
        self.rounds
    }

    /// Gives a line on the round, for the user who waits.
    pub fn add_round(&mut self, stock: &Observations, gated: &Observations) -> String {
        self.rounds += 1;
        let mut first = None;
        for Compared { chain, stock: off, gated: on } in &mut self.chains {
            let means = off.add_round(chain, stock).zip(on.add_round(chain, gated));
            first = first.or(means.map(|(off, on)| {
                format!(
                    "{} took {} ms off, and {} on",
                    printable(&chain.name),
                    about(off),
                    about(on)
                )
            }));
        }
        format!("Round {}: {}.", self.rounds, first.unwrap_or("no chain was measured".into()))
    }

    pub fn has_figures(&self) -> bool {
        self.chains.iter().any(Compared::is_measured)
    }
}

impl Display for Outcome {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        writeln!(out, "Compared in {}, each with fresh phases.\n", counted(self.rounds, "round"))?;
        for compared in &self.chains {
            writeln!(out, "{}", compared.section())?;
        }
        let mut measured = self.chains.iter().filter(|compared| compared.is_measured());
        match measured.next() {
            Some(first) => writeln!(out, "{}", first.sentence())?,
            None => writeln!(out, "No chain could be compared.")?,
        }
        for slower in measured.filter(|compared| compared.is_slower_gated()) {
            writeln!(out, "But {}", slower.sentence())?;
        }
        Ok(())
    }
}

impl Serialize for Outcome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let chain = |Compared { chain, stock, gated }: &Compared| json!({"name": chain.name, "tasks": chain.tasks, "stock": stock.json(), "gated": gated.json()});
        let chains: Vec<_> = self.chains.iter().map(chain).collect();
        json!({"version": 1, "rounds": self.rounds, "chains": chains}).serialize(serializer)
    }
}
