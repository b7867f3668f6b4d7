//! Message types that are known only by name.

use libloading::Library;
use r2r_rcl::*;

use crate::{Error, text};

/// A type whose support libraries are loaded. They stay so.
#[derive(Clone, Copy)]
pub struct MessageType {
    pub(crate) support: &'static rosidl_message_type_support_t,
    /// Its first field is a header, or a time called `stamp`.
    pub starts_with_stamp: bool,
}

impl MessageType {
    /// Loads a type such as `sensor_msgs/msg/Imu`.
    pub fn load(name: &str) -> Result<Self, Error> {
        let support = load(name, "rosidl_typesupport_c")?;
        let introspection = load(name, "rosidl_typesupport_introspection_c")?;
        // SAFETY: it is introspection type support.
        Ok(Self { support, starts_with_stamp: unsafe { starts_with_stamp(introspection) } })
    }
}

fn load(name: &str, kind: &str) -> Result<&'static rosidl_message_type_support_t, Error> {
    let failure =
        |cause: &str| Error::Ros { action: format!("load the type {name}"), cause: cause.into() };
    // The name comes from the network, and must not be able to name a path.
    let parts: Vec<&str> = name.split('/').collect();
    let is_word = |part: &&str| part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if parts.len() != 3 || !parts.iter().all(is_word) {
        return Err(failure("that is not the name of a ROS type"));
    }
    let symbol = format!("{kind}__get_message_type_support_handle__{}", parts.join("__"));
    // SAFETY: rosidl generates this function with this signature, and the library is never closed.
    unsafe {
        let library = Library::new(format!("lib{}__{kind}.so", parts[0]))
            .map_err(|_| failure("its package is not installed here, or not sourced"))?;
        let get = library.get::<unsafe extern "C" fn() -> *const rosidl_message_type_support_t>(
            symbol.as_bytes(),
        );
        let support = get.ok().and_then(|get| get().as_ref());
        std::mem::forget(library);
        support.ok_or_else(|| failure("the installed version of its package lacks it"))
    }
}

/// # Safety
/// `support` is from `rosidl_typesupport_introspection_c`.
unsafe fn starts_with_stamp(support: &rosidl_message_type_support_t) -> bool {
    let members = |support: &rosidl_message_type_support_t| {
        support.data.cast::<rosidl_typesupport_introspection_c__MessageMembers>()
    };
    // SAFETY: the caller's promise; every message has a member, and a nested one has such support.
    unsafe {
        let first = &*(*members(support)).members_;
        let Some(nested) = first.members_.as_ref().filter(|_| !first.is_array_) else {
            return false;
        };
        match (text(first.name_).as_str(), text((*members(nested)).message_name_).as_str()) {
            ("stamp", "Time") => true,
            (_, "Header") => starts_with_stamp(nested),
            _ => false,
        }
    }
}
