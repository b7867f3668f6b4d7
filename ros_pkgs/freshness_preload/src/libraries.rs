//! Whose code is at an address: the node's own, or that of the middleware or a runtime.
//!
//! Every job takes the locks of DDS, of the logger and of the allocator, and they carry none of the
//! robot's data from one job to another.
//!
//! Asking the loader would block a job while another thread loads a plugin. So the addresses are
//! gathered beforehand, and again by a thread of ours once a job has met one that is not known.

use std::ffi::{CStr, CString, c_int, c_void};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};

/// How the files' names begin.
const CPP_LIBRARIES: &str = "libstdc++ libc++";
const RUNTIMES: &str = "\
    librcl librmw librcutils librcpputils librosidl libtf2 libclass_loader libconsole_bridge \
    libfastrtps libfastdds libfastcdr libfoonathan libddsc libcyclonedds libnddsc libzenoh libiceoryx \
    libtracetools liblttng liburcu libspdlog libssl libcrypto \
    libc.so libc- libpthread libgcc_s ld-linux libgomp libomp libtbb libopenblas libscipy_openblas \
    libjemalloc libtcmalloc libmimalloc libasan libtsan liblsan libubsan libclang_rt libfaketime \
    python libpython _rclpy libfreshness_preload";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Node,
    /// Its locks are its own, but it waits on a `std::condition_variable` for whoever has called it.
    CppLibrary,
    Runtime,
}

/// In the order of the addresses.
type Table = Vec<(Range<usize>, Owner)>;

/// A table that is replaced is never freed, since a job may still be reading it.
static TABLE: AtomicPtr<Table> = AtomicPtr::new(std::ptr::null_mut());
static HAS_MET_UNKNOWN: AtomicBool = AtomicBool::new(false);

/// A file that is loaded. The program's own has an empty path.
pub struct Loaded {
    pub path: CString,
    code: Vec<Range<usize>>,
}

fn table() -> &'static [(Range<usize>, Owner)] {
    // SAFETY: it is null, or a table that is never changed or freed.
    unsafe { TABLE.load(Ordering::Acquire).as_ref() }.map_or(&[], Vec::as_slice)
}

/// Neither allocates nor locks. Gives nothing for code that was loaded since the last scan.
pub fn owner_of(address: usize) -> Option<Owner> {
    let table = table();
    let next = table.get(table.partition_point(|(code, _)| code.end <= address));
    let owner = next.filter(|(code, _)| code.contains(&address)).map(|&(_, owner)| owner);
    if owner.is_none() {
        HAS_MET_UNKNOWN.store(true, Ordering::Relaxed);
    }
    owner
}

pub fn scan_if_outdated() {
    if HAS_MET_UNKNOWN.swap(false, Ordering::Relaxed) {
        scan();
    }
}

pub fn scan() {
    let program = std::env::current_exe().unwrap_or_default();
    let mut new = Table::new();
    for Loaded { path, code } in loaded() {
        let path = if path.is_empty() { program.as_os_str().as_bytes() } else { path.to_bytes() };
        let owner = owner_by_name(path.rsplit(|&byte| byte == b'/').next().unwrap_or_default());
        new.extend(code.into_iter().map(|code| (code, owner)));
    }
    new.sort_by_key(|(code, _)| code.start);
    if new != table() {
        TABLE.store(Box::into_raw(Box::new(new)), Ordering::Release);
    }
}

fn owner_by_name(file: &[u8]) -> Owner {
    let is_among = |names: &str| names.split(' ').any(|name| file.starts_with(name.as_bytes()));
    if is_among(CPP_LIBRARIES) {
        Owner::CppLibrary
    } else if is_among(RUNTIMES) {
        Owner::Runtime
    } else {
        Owner::Node
    }
}

pub fn loaded() -> Vec<Loaded> {
    unsafe extern "C" fn add(info: *mut libc::dl_phdr_info, _: usize, all: *mut c_void) -> c_int {
        // SAFETY: the loader describes a file that is loaded, and `all` is the list below.
        let (info, path, segments, all) = unsafe {
            let info = &*info;
            let path = info.dlpi_name.as_ref().map_or(c"", |name| CStr::from_ptr(name));
            let segments = std::slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into());
            (info, path, segments, &mut *all.cast::<Vec<Loaded>>())
        };
        let code = segments
            .iter()
            .filter(|segment| segment.p_type == libc::PT_LOAD && segment.p_flags & libc::PF_X != 0)
            .map(|segment| (info.dlpi_addr.wrapping_add(segment.p_vaddr), segment.p_memsz))
            .map(|(start, length)| start as usize..(start + length) as usize);
        all.push(Loaded { path: path.to_owned(), code: code.collect() });
        0
    }
    let mut all: Vec<Loaded> = Vec::new();
    // SAFETY: the callback takes the pointer for what it is.
    unsafe { libc::dl_iterate_phdr(Some(add), (&raw mut all).cast()) };
    all
}
