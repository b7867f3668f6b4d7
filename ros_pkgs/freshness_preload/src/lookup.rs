//! Finds the real functions that stand behind our hooks, and those that we call.

use std::ffi::{CStr, c_void};
use std::sync::atomic::{AtomicPtr, Ordering};

use crate::libraries;

/// Where a real function is looked for.
#[derive(Clone, Copy)]
pub enum Scope {
    /// As `Next`, or else this library and those that it depends on. rclpy loads rcl with local
    /// scope, where `RTLD_NEXT` does not look.
    Library(&'static CStr),
    /// Whatever comes after us, so that another preloaded library keeps its hooks.
    Next,
    /// As `Library`, or else any that is loaded. A plugin may have its own copy, under another name.
    Anywhere(&'static CStr),
    /// As `Next`, but never the old kind of condition variable, which some releases of glibc give.
    NextCondition,
    Process,
}

#[inline]
pub fn find(cache: &AtomicPtr<c_void>, scope: Scope, name: &str) -> *mut c_void {
    let address = cache.load(Ordering::Relaxed);
    if address.is_null() { look_for(cache, scope, name) } else { address }
}

/// For a function that is never called. Its name ends in a NUL, as that of [`find`] does.
pub fn exists(scope: Scope, name: &str) -> bool {
    !look_for(&AtomicPtr::default(), scope, name).is_null()
}

/// A failure is not remembered, since the library may be loaded later.
#[cold]
fn look_for(cache: &AtomicPtr<c_void>, scope: Scope, name: &str) -> *mut c_void {
    // SAFETY: the name ends in a NUL, and the handle is dlopen's or stands for a scope.
    let within = |handle| unsafe { libc::dlsym(handle, name.as_ptr().cast()) };
    let address = match scope {
        Scope::Process => within(libc::RTLD_DEFAULT),
        Scope::Next => within(libc::RTLD_NEXT),
        Scope::NextCondition => {
            // SAFETY: both names end in a NUL.
            let of_version = |version: &CStr| unsafe {
                libc::dlvsym(libc::RTLD_NEXT, name.as_ptr().cast(), version.as_ptr())
            };
            let has_old_kind = cfg!(target_arch = "x86_64") && name != "pthread_cond_clockwait\0";
            let next = within(libc::RTLD_NEXT);
            let is_old = has_old_kind && next == of_version(c"GLIBC_2.2.5");
            if is_old { of_version(c"GLIBC_2.3.2") } else { next }
        }
        Scope::Anywhere(file) => {
            let usual = look_for(cache, Scope::Library(file), name);
            if usual.is_null() { in_any_library(within) } else { usual }
        }
        Scope::Library(file) => {
            let next = within(libc::RTLD_NEXT);
            // SAFETY: the name ends in a NUL, and RTLD_NOLOAD runs no new code.
            let library =
                unsafe { libc::dlopen(file.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD) };
            let is_next_of_use = !next.is_null() && !is_in_a_copy_of_ours(next);
            if is_next_of_use || library.is_null() { next } else { within(library) }
        }
    };
    cache.store(address, Ordering::Relaxed);
    address
}

/// The library that has the function is kept loaded, so that its address stays true.
fn in_any_library(within: impl Fn(*mut c_void) -> *mut c_void) -> *mut c_void {
    for file in libraries::loaded().iter().filter(|file| !file.path.is_empty()) {
        // SAFETY: the name ends in a NUL, and RTLD_NOLOAD runs no new code.
        let library =
            unsafe { libc::dlopen(file.path.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD) };
        if library.is_null() {
            continue;
        }
        let address = within(library);
        if !address.is_null() && !is_in_a_copy_of_ours(address) {
            return address;
        }
        // SAFETY: it was opened just above.
        unsafe { libc::dlclose(library) };
    }
    std::ptr::null_mut()
}

/// Two installations may both be preloaded, and only the first may gate.
fn is_in_a_copy_of_ours(address: *mut c_void) -> bool {
    // SAFETY: all zeros is a valid `Dl_info`, and on success it names a file that is loaded.
    unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        libc::dladdr(address, &mut info) != 0
            && CStr::from_ptr(info.dli_fname).to_bytes().ends_with(b"libfreshness_preload.so")
    }
}

/// The names of the functions that are not there.
pub type Missing = Vec<&'static str>;

/// Functions that are looked up when first called, or all at once by `$look_up`, which names those
/// that are missing. A missing one gives the value after `=`. A C++ function has its symbol in brackets.
macro_rules! real {
    ($look_up:ident in $scope:expr => $($name:ident $([$symbol:expr])? ($($argument:ident: $type:ty),*) -> $output:ty = $absent:expr;)*) => {
        pub fn $look_up() -> crate::lookup::Missing {
            let all = [$((stringify!($name), $name::address())),*];
            all.into_iter().filter_map(|(name, address)| address.is_null().then_some(name)).collect()
        }
        $(
            #[allow(non_snake_case)]
            mod $name {
                use std::ffi::c_void;
                use std::sync::atomic::AtomicPtr;

                #[inline]
                pub fn address() -> *mut c_void {
                    static ADDRESS: AtomicPtr<c_void> = AtomicPtr::new(std::ptr::null_mut());
                    use crate::lookup::Scope::*;
                    crate::lookup::find(&ADDRESS, $scope, [$(concat!($symbol, "\0"),)? concat!(stringify!($name), "\0")][0])
                }
            }

            #[allow(non_snake_case)]
            #[inline]
            pub unsafe fn $name($($argument: $type),*) -> $output {
                type Function = unsafe extern "C-unwind" fn($($type),*) -> $output;
                let address = $name::address();
                // SAFETY: this is the function's signature, and the caller keeps its contract.
                unsafe {
                    let function = std::mem::transmute::<*mut std::ffi::c_void, Option<Function>>(address);
                    function.map_or($absent, |function| function($($argument),*))
                }
            }
        )*
    };
}
pub(crate) use real;
