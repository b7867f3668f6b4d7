//! The ways in which evaluating a value or an action can fail.

use freshness_document::Error;

/// Why a value or an action has no result.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Launch would fail here too. It becomes `Located` at the action that it is in.
    Invalid(String),
    /// Launch may succeed, but the outcome cannot be known without launching.
    /// What needs it is left out and noted, and evaluation goes on.
    Unknown(String),
    /// A fault that already names its file and line. It ends the evaluation.
    Located(Box<Error>),
}

pub type Outcome<T> = Result<T, Stop>;

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Located(Box::new(error))
    }
}

/// An unknown value is stored as such, for whatever uses it to report. An invalid one fails now.
pub fn defer_unknown<T>(value: Outcome<T>) -> Outcome<Outcome<T>> {
    match value {
        Ok(_) | Err(Stop::Unknown(_)) => Ok(value),
        Err(stop) => Err(stop),
    }
}
