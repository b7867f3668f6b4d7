//! Answers `ros2 param`, and refuses a change that the node would not take up.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use futures::StreamExt;
use futures::stream::BoxStream;
use r2r::indexmap::IndexMap;
use r2r::{Parameter, ParameterValue, RosParams};

use crate::{Error, Parameters};

/// Reads every parameter that may change while the node runs.
type Reader = fn(&Parameters) -> Result<(), Error>;

/// Serves from a thread. A value can be set only if `reader` reads it, and without an error.
pub fn serve_parameters(node: &mut r2r::Node, reader: Reader) -> Result<(), Error> {
    serve_parameters_and_follow(node, reader).map(drop)
}

/// The same, with a stream that wakes after a change. Several changes may wake it once.
pub fn serve_parameters_and_follow(
    node: &mut r2r::Node,
    reader: Reader,
) -> Result<BoxStream<'static, ()>, Error> {
    // This declares them: r2r stores a new value only over an old one.
    reader(&Parameters::of(node))?;
    // If r2r saw this one, it would subscribe to /clock a second time.
    let all = node.params.clone();
    let all = || all.lock().unwrap_or_else(PoisonError::into_inner);
    let hidden = all().shift_remove_entry("use_sim_time");
    let made = node.make_derived_parameter_handler(Arc::new(Mutex::new(Trial(reader))));
    all().extend(hidden);
    let (handler, changes) = made?;
    let serve = move || futures::executor::block_on(handler);
    std::thread::Builder::new().name("parameters".into()).spawn(serve)?;
    Ok(changes.map(drop).boxed())
}

/// For a node that reads its parameters only as it starts. `ros2 param list` waits for seconds on
/// a node that does not answer at all.
pub fn show_parameters(node: &mut r2r::Node) -> Result<(), Error> {
    serve_parameters(node, |_| Ok(()))
}

/// Keeps no values: r2r stores the ones that pass in the node, and reads them from there.
struct Trial(Reader);

impl RosParams for Trial {
    fn register_parameters(
        &mut self,
        _prefix: &str,
        _parameter: Option<Parameter>,
        _all: &mut IndexMap<String, Parameter>,
    ) -> r2r::Result<()> {
        Ok(())
    }

    fn get_parameter(&mut self, name: &str) -> r2r::Result<ParameterValue> {
        Err(r2r::Error::InvalidParameterName { name: name.to_owned() })
    }

    fn set_parameter(&mut self, name: &str, value: &ParameterValue) -> r2r::Result<()> {
        self.check_parameter(name, value)
    }

    fn check_parameter(&self, name: &str, value: &ParameterValue) -> r2r::Result<()> {
        let is_read = Arc::new(AtomicBool::new(false));
        let (tried, value, mark) = (name.to_owned(), value.clone(), is_read.clone());
        let defaults_but_one = Parameters::from_lookup(move |name, default| {
            mark.fetch_or(name == tried, Ordering::Relaxed);
            if name == tried { value.clone() } else { default }
        });
        let msg = match self.0(&defaults_but_one) {
            Ok(()) if is_read.load(Ordering::Relaxed) => return Ok(()),
            Ok(()) => "it is not one that can be changed while the node runs".to_owned(),
            Err(error) => error.to_string(),
        };
        Err(r2r::Error::ParameterValueConv { name: name.to_owned(), msg })
    }
}
