//! The few instructions that Rust cannot express, for x86-64 and aarch64.
//!
//! Each trampoline moves some registers and jumps. It leaves no frame, so an exception or a thread's
//! cancellation unwinds as if it were not there.

use crate::rcl::Handle;

/// Exports a function of up to four integer arguments. Its body is also given the address that it
/// was called from, as a fifth.
macro_rules! hook_with_caller {
    (fn $name:ident($a:ident: Handle, $b:ident: Handle, $c:ident: $third:ty, $d:ident: Handle; $caller:ident) $body:block) => {
        const _: () = {
            unsafe extern "C-unwind" fn body(
                $a: Handle,
                $b: Handle,
                $c: $third,
                $d: Handle,
                $caller: usize,
            ) -> i32 {
                // SAFETY: the caller keeps the real function's contract.
                unsafe { $body }
            }

            // SAFETY: the register is that of a fifth argument, which the real function lacks.
            #[unsafe(naked)]
            #[unsafe(no_mangle)]
            unsafe extern "C-unwind" fn $name() {
                #[cfg(target_arch = "x86_64")]
        std::arch::naked_asm!("mov r8, [rsp]", "jmp {}", sym body);
                #[cfg(target_arch = "aarch64")]
        std::arch::naked_asm!("mov x4, x30", "b {}", sym body);
            }
        };
    };
}
pub(crate) use hook_with_caller;

/// Exports a C++ method that builds its result in its caller's memory. Such a result may point into
/// itself, as a short `std::string` does, and so must never be copied.
///
/// The body takes that memory's address first, and returns it, as on x86-64. aarch64 has a register of
/// its own for it, so there the other arguments move up by one.
macro_rules! hook_in_place {
    (#[symbol = $symbol:expr] fn $name:ident($result:ident: Handle, $($argument:ident: $type:ty),* $(,)?) $body:block) => {
        const _: () = {
            unsafe extern "C-unwind" fn body($result: Handle, $($argument: $type),*) -> Handle {
                // SAFETY: the caller keeps the real function's contract.
                unsafe { $body };
                $result
            }

            // SAFETY: only registers for arguments change, and the method has six at most.
            #[unsafe(naked)]
            #[unsafe(export_name = $symbol)]
            unsafe extern "C-unwind" fn $name() {
                #[cfg(target_arch = "x86_64")]
                std::arch::naked_asm!("jmp {}", sym body);
                #[cfg(target_arch = "aarch64")]
                std::arch::naked_asm!(
                    "mov x6, x5", "mov x5, x4", "mov x4, x3", "mov x3, x2", "mov x2, x1",
                    "mov x1, x0", "mov x0, x8", "b {}", sym body
                );
            }
        };
    };
}
pub(crate) use hook_in_place;

type InPlace =
    unsafe extern "C-unwind" fn(Handle, Handle, Handle, Handle, Handle, Handle, Handle, Handle);

/// Calls such a method. It ignores any arguments beyond its own.
///
/// # Safety
/// `method` is one, `result` has room for what it returns, and the arguments are its own.
pub unsafe fn call_in_place(method: Handle, result: Handle, [a, b, c, d, e, f]: [Handle; 6]) {
    if method == Handle::NONE {
        return;
    }
    // SAFETY: the caller's promise. Each argument is a pointer, and on x86-64 the result's comes first.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        let entry = std::mem::transmute::<*mut (), InPlace>(method.pointer());
        #[cfg(target_arch = "aarch64")]
        let entry =
            std::mem::transmute::<unsafe extern "C-unwind" fn(), InPlace>(move_down_and_jump);
        entry(result, a, b, c, d, e, f, method);
    }
}

/// Undoes what [`hook_in_place`] does, and jumps to its eighth argument.
#[cfg(target_arch = "aarch64")]
// SAFETY: only registers that any call may overwrite change.
#[unsafe(naked)]
unsafe extern "C-unwind" fn move_down_and_jump() {
    std::arch::naked_asm!(
        "mov x16, x7",
        "mov x8, x0",
        "mov x0, x1",
        "mov x1, x2",
        "mov x2, x3",
        "mov x3, x4",
        "mov x4, x5",
        "mov x5, x6",
        "br x16"
    );
}
