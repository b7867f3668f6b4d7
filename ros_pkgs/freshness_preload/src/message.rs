//! A message that is taken before its executor asks for it, and handed over later.
//!
//! Left in the middleware's queue, a held message would hide the arrival of the next, and could be
//! pushed out by it.

use std::cell::RefCell;

use freshness_wire::Receipt;

use crate::rcl::{self, Code, Handle, MessageInfo, SerializedMessage};

/// Buffers that a thread keeps for its next messages.
const SPARES: usize = 8;
/// The size of a message info differs between distributions. It shows in how much of this rcl
/// overwrites.
const UNWRITTEN: i64 = 0x5A5A_5A5A_5A5A_5A5A;

thread_local!(static SPARE: RefCell<Vec<Buffer>> = RefCell::default());

struct Buffer(SerializedMessage);

// SAFETY: it owns its memory, which is from the C library's allocator.
unsafe impl Send for Buffer {}

pub struct Message {
    buffer: Buffer,
    info: rcl::MessageInfoBuffer,
    receipt: Receipt,
}

/// How the executor wants a message.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Typed,
    Serialized,
    Loaned,
}

impl Buffer {
    fn new() -> Option<Self> {
        if let Ok(Some(spare)) = SPARE.try_with(|spare| spare.borrow_mut().pop()) {
            return Some(spare);
        }
        // SAFETY: all zeros is how rcutils wants an array before it is initialised.
        unsafe {
            let mut array = std::mem::zeroed();
            let allocator = rcl::rcutils_get_default_allocator();
            let code = rcl::rcutils_uint8_array_init(&mut array, 256, &allocator);
            if code == rcl::OK { Some(Self(array)) } else { None }
        }
    }

    fn recycle(self) {
        let keep = |spare: &RefCell<Vec<Self>>| {
            let mut spare = spare.borrow_mut();
            spare.truncate(SPARES - 1);
            spare.push(self);
        };
        SPARE.try_with(keep).ok();
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: it was initialised in `new`.
        unsafe { rcl::rcutils_uint8_array_fini(&mut self.0) };
    }
}

impl Message {
    /// Gives rcl's code if nothing was taken.
    ///
    /// # Safety
    /// The executor is waiting on this subscription.
    pub unsafe fn take(subscription: Handle) -> Result<Self, Code> {
        let mut buffer = Buffer::new().ok_or(rcl::ERROR)?;
        let mut info: rcl::MessageInfoBuffer = [UNWRITTEN; rcl::MESSAGE_INFO_WORDS];
        let (into, pointer) = (Handle::of(&mut buffer.0), info.as_mut_ptr().cast());
        // SAFETY: the caller's promise, and `info` is larger than any message info.
        let taken = unsafe {
            rcl::timed_take(pointer, || {
                rcl::rcl_take_serialized_message(subscription, into, pointer, Handle::NONE)
            })
        };
        match taken {
            Ok(receipt) => Ok(Self { buffer, info, receipt }),
            Err(code) => {
                buffer.recycle();
                // SAFETY: the error state is this thread's own.
                unsafe { rcl::rcutils_reset_error() };
                Err(code)
            }
        }
    }

    /// Fills in what the executor has passed to its take. Gives rcl's code if the message is unreadable.
    ///
    /// # Safety
    /// `into` is a message of this type support, or a serialized one. `info` is a message info.
    pub unsafe fn hand_over(
        self,
        form: Form,
        type_support: Handle,
        into: Handle,
        info: *mut MessageInfo,
    ) -> Result<Receipt, Code> {
        let last_written = self.info.iter().rposition(|&word| word != UNWRITTEN);
        let words = last_written.map_or(0, |position| position + 1);
        // SAFETY: the caller's promise, and rcl writes as many words to any message info.
        let code = unsafe {
            std::ptr::copy_nonoverlapping(self.info.as_ptr(), info.cast(), words);
            match form {
                Form::Typed => rcl::rmw_deserialize(&self.buffer.0, type_support, into),
                _ => copy(&self.buffer.0, &mut *into.pointer()),
            }
        };
        self.buffer.recycle();
        if code == rcl::OK {
            return Ok(self.receipt);
        }
        // The middleware's own take passes over a message that cannot be read.
        // SAFETY: the error state is this thread's own.
        unsafe { rcl::rcutils_reset_error() };
        Err(rcl::TAKE_FAILED)
    }
}

/// # Safety
/// Both are initialised.
unsafe fn copy(from: &SerializedMessage, to: &mut SerializedMessage) -> Code {
    // SAFETY: the caller's promise, and room is made first.
    unsafe {
        if to.capacity < from.length {
            let code = rcl::rcutils_uint8_array_resize(to, from.length);
            if code != rcl::OK {
                return rcl::ERROR;
            }
        }
        std::ptr::copy_nonoverlapping(from.bytes, to.bytes, from.length);
    }
    to.length = from.length;
    rcl::OK
}
