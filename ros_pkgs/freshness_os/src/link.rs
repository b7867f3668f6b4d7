//! The socket between preloaded nodes and their host's agent.
//!
//! It is abstract, so it leaves no file behind and ends at the network namespace, as ROS does.
//! Both ends refuse a peer that belongs to another user.
//!
//! Each side begins with an empty line, and then sends lines of JSON: the agent
//! `Result<Schedule, String>`, and a node `Batch`.

use std::io::{Error, ErrorKind, Result};
use std::os::fd::AsRawFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};

fn user() -> libc::uid_t {
    // SAFETY: it takes nothing, and cannot fail.
    unsafe { libc::geteuid() }
}

fn address() -> Result<SocketAddr> {
    let domain = std::env::var("ROS_DOMAIN_ID").ok().and_then(|it| it.parse::<u32>().ok());
    SocketAddr::from_abstract_name(format!("freshness/1/{}/{}", user(), domain.unwrap_or(0)))
}

/// Passes a connection only if its other end is this user's.
pub fn trusted(stream: UnixStream) -> Result<UnixStream> {
    let mut peer = libc::ucred { pid: 0, uid: libc::uid_t::MAX, gid: 0 };
    let mut size = size_of::<libc::ucred>() as libc::socklen_t;
    // SAFETY: the pointers are to live values, and the size is that of the first.
    unsafe {
        libc::getsockopt(
            stream.as_raw_fd(),
            libc::SOL_SOCKET,
            libc::SO_PEERCRED,
            (&raw mut peer).cast(),
            &mut size,
        )
    };
    let foreign =
        || Error::new(ErrorKind::PermissionDenied, "the socket's other end is another user's");
    (peer.uid == user()).then_some(stream).ok_or_else(foreign)
}

/// Fails if there is an agent already.
pub fn listen() -> Result<UnixListener> {
    UnixListener::bind_addr(&address()?)
}

/// Fails if there is no agent.
pub fn connect() -> Result<UnixStream> {
    trusted(UnixStream::connect_addr(&address()?)?)
}

/// Keeps a connection open through `exec`, and so for as long as the process lives.
pub fn bequeath(stream: UnixStream) {
    // SAFETY: the descriptor is open, and is given up here for good.
    unsafe { libc::fcntl(std::os::fd::IntoRawFd::into_raw_fd(stream), libc::F_SETFD, 0) };
}
