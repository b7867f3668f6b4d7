//! The socket between preloaded nodes and their host's agent.
//!
//! It is abstract, so it leaves no file behind and ends at the network namespace, as ROS does.
//! Each robot of a fleet has its own.
//! Both ends refuse a peer that belongs to another user.
//!
//! Each side begins with an empty line, and then sends lines of JSON: the agent `News`, and a
//! node `Batch`.

use std::io::{Error, ErrorKind, Result};
use std::os::fd::AsRawFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};

use rustix::io::{FdFlags, fcntl_setfd};

use crate::Namespace;

fn user() -> u32 {
    rustix::process::geteuid().as_raw()
}

fn address(robot: &Namespace) -> Result<SocketAddr> {
    let domain = std::env::var("ROS_DOMAIN_ID").unwrap_or_default().parse::<u32>().unwrap_or(0);
    SocketAddr::from_abstract_name(format!("freshness/1/{}/{domain}{robot}", user()))
}

/// Not through rustix, whose type cannot hold the process id 0 of a peer in another container.
fn peer_user(stream: &UnixStream) -> u32 {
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
    peer.uid
}

/// Passes a connection only if its other end is this user's.
pub fn trusted(stream: UnixStream) -> Result<UnixStream> {
    if peer_user(&stream) == user() {
        Ok(stream)
    } else {
        Err(Error::new(ErrorKind::PermissionDenied, "the socket's other end is another user's"))
    }
}

/// Fails if there is an agent already.
pub fn listen(robot: &Namespace) -> Result<UnixListener> {
    UnixListener::bind_addr(&address(robot)?)
}

/// Fails if there is no agent.
pub fn connect(robot: &Namespace) -> Result<UnixStream> {
    trusted(UnixStream::connect_addr(&address(robot)?)?)
}

/// Keeps a connection open through `exec`, and so for as long as the process lives.
pub fn keep_open_across_exec(stream: UnixStream) {
    fcntl_setfd(&stream, FdFlags::empty()).ok();
    std::mem::forget(stream);
}
