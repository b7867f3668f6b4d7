//! An r2r node, with access to the rcl node inside it.

use std::cell::Cell;
use std::ffi::{c_char, c_void};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use r2r::indexmap::IndexMap;
use r2r::std_msgs::msg::Empty;
use r2r::{Parameter, ParameterValue};
use r2r_rcl::rcl_node_t;

use crate::{Error, Parameters};

/// `ros2 launch` waits for five seconds.
const TIME_TO_END: Duration = Duration::from_secs(3);

thread_local!(static LAST_NAMED: Cell<*const rcl_node_t> = const { Cell::new(std::ptr::null()) });

/// r2r keeps its `rcl_node_t` private, but passes it here when asked for the node's name.
///
/// # Safety
/// As for rcl's function of this name, which it calls.
#[unsafe(no_mangle)]
unsafe extern "C" fn rcl_node_get_fully_qualified_name(node: *const rcl_node_t) -> *const c_char {
    type Real = unsafe extern "C" fn(*const rcl_node_t) -> *const c_char;
    LAST_NAMED.set(node);
    // SAFETY: the next definition of this symbol is rcl's, and has this signature.
    unsafe {
        let real = libc::dlsym(libc::RTLD_NEXT, c"rcl_node_get_fully_qualified_name".as_ptr());
        std::mem::transmute::<*mut c_void, Option<Real>>(real)
            .map_or(std::ptr::null(), |real| real(node))
    }
}

/// A node that lasts as long as any of its clones, publishers or subscriptions.
#[derive(Clone)]
pub struct Node(Arc<Shared>);

struct Shared {
    handle: Mutex<*mut rcl_node_t>,
    name: String,
    parameters: Parameters,
    values: Arc<Mutex<IndexMap<String, Parameter>>>,
    is_ending: Arc<AtomicBool>,
    waker: Mutex<r2r::Publisher<Empty>>,
    spinner: JoinHandle<()>,
}

// SAFETY: the handle points into a box that the spinner keeps until `drop`, and is used only
// under its mutex. Spinning touches the node's entities, and not the node itself.
unsafe impl Send for Shared {}
// SAFETY: as above.
unsafe impl Sync for Shared {}

impl Node {
    /// Takes over a node. Its own streams and services are served by a thread from now on.
    pub fn spin(mut node: r2r::Node) -> Result<Self, Error> {
        let name = node.fully_qualified_name()?;
        let handle = Mutex::new(LAST_NAMED.take().cast_mut());
        let (parameters, values) = (Parameters::of(&node), node.params.clone());
        // r2r's wait cannot be ended from outside, except by a message.
        let waker = Mutex::new(node.create_publisher("~/_wake", r2r::QosProfile::default())?);
        let wakes = node.subscribe::<Empty>("~/_wake", r2r::QosProfile::default())?;
        let is_ending = Arc::new(AtomicBool::new(false));
        let must_end = is_ending.clone();
        let spinner = std::thread::Builder::new().name("r2r".into()).spawn(move || {
            while !must_end.load(Ordering::Acquire) {
                node.spin_once(Duration::from_secs(3600));
            }
            drop((wakes, node));
        })?;
        Ok(Self(Arc::new(Shared { handle, name, parameters, values, is_ending, waker, spinner })))
    }

    /// Fully qualified.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Its parameters, as they are now.
    pub fn parameters(&self) -> &Parameters {
        &self.0.parameters
    }

    /// Changes one of its own parameters, as `ros2 param set` would.
    pub fn set_flag(&self, name: &str, value: bool) {
        let mut values = self.0.values.lock().unwrap_or_else(PoisonError::into_inner);
        values.insert(name.to_owned(), Parameter::new(ParameterValue::Bool(value)));
    }

    pub(crate) fn handle(&self) -> MutexGuard<'_, *mut rcl_node_t> {
        self.0.handle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Shared {
    /// Fast DDS may never finish with a node that ends while it hears of another's end:
    /// <https://github.com/eProsima/Fast-DDS/issues/6513>. The node is then left to its thread.
    fn drop(&mut self) {
        self.is_ending.store(true, Ordering::Release);
        let waker = self.waker.get_mut().unwrap_or_else(PoisonError::into_inner);
        let deadline = Instant::now() + TIME_TO_END;
        while !self.spinner.is_finished() {
            if Instant::now() > deadline {
                eprintln!("warning: the middleware is stuck in ending {}", self.name);
                return freshness_os::skip_exit_handlers();
            }
            waker.publish(&Empty::default()).ok();
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}
