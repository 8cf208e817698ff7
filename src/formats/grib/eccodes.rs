//! A safe wrapper of the few ecCodes calls that we need. The library's complaints become errors, not prints or aborts.

use std::cell::RefCell;
use std::ffi::{CStr, c_char, c_int, c_long};
use std::ptr::{self, NonNull};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use eccodes_sys as sys;

#[derive(Debug, thiserror::Error)]
#[error("ecCodes reports: {0}")]
pub struct CodesError(String);

/// ecCodes shares one context, and is not always built for threads.
static LIBRARY: Mutex<()> = Mutex::new(());

thread_local! {
    /// The first error that ecCodes logged, and the first assertion that failed, since the last call ended.
    static LOGGED: RefCell<Option<String>> = const { RefCell::new(None) };
    static ASSERTED: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// One of the `codes_get_*_array` functions.
type Getter<T> = unsafe extern "C" fn(*const sys::codes_handle, *const c_char, *mut T, *mut usize) -> c_int;

/// One message. It locks the library while it lives, so a thread must not hold two.
pub struct Message {
    handle: NonNull<sys::codes_handle>,
    _lock: MutexGuard<'static, ()>,
}

impl Message {
    /// Parses a copy of `bytes`, whose section lengths the caller has checked.
    pub fn new(bytes: &[u8]) -> Result<Self, CodesError> {
        static QUIET: Once = Once::new();
        let lock = LIBRARY.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the default context lives for ever, as do the two callbacks, which have the declared signatures.
        QUIET.call_once(|| unsafe {
            sys::grib_context_set_logging_proc(sys::grib_context_get_default(), Some(on_log));
            sys::codes_set_codes_assertion_failed_proc(Some(on_assertion));
        });
        // SAFETY: pointer and length describe `bytes`, which ecCodes copies; null means the default context.
        let handle =
            unsafe { sys::codes_handle_new_from_message_copy(ptr::null_mut(), bytes.as_ptr().cast(), bytes.len()) };
        let unreadable = || CodesError(LOGGED.take().unwrap_or_else(|| "the message cannot be parsed".into()));
        let message = Self { handle: NonNull::new(handle).ok_or_else(unreadable)?, _lock: lock };
        outcome(0).map(|()| message)
    }

    pub fn set_text(&mut self, key: &CStr, text: &CStr) -> Result<(), CodesError> {
        let mut len = text.count_bytes();
        // SAFETY: the handle is live, both strings are terminated, and `len` is a place to write to.
        outcome(unsafe { sys::codes_set_string(self.handle.as_ptr(), key.as_ptr(), text.as_ptr(), &mut len) })
    }

    pub fn set_integer(&mut self, key: &CStr, value: c_long) -> Result<(), CodesError> {
        // SAFETY: the handle is live, and the key is terminated.
        outcome(unsafe { sys::codes_set_long(self.handle.as_ptr(), key.as_ptr(), value) })
    }

    pub fn set_real(&mut self, key: &CStr, value: f64) -> Result<(), CodesError> {
        // SAFETY: the handle is live, and the key is terminated.
        outcome(unsafe { sys::codes_set_double(self.handle.as_ptr(), key.as_ptr(), value) })
    }

    pub fn reals(&self, key: &CStr) -> Result<Vec<f64>, CodesError> {
        self.array(key, 0.0, sys::codes_get_double_array)
    }

    pub fn integers(&self, key: &CStr) -> Result<Vec<c_long>, CodesError> {
        self.array(key, 0, sys::codes_get_long_array)
    }

    pub fn texts(&self, key: &CStr) -> Result<Vec<String>, CodesError> {
        // SAFETY: each is null or a terminated string from `malloc` that ecCodes has handed over to us.
        let own = |pointer: *mut c_char| unsafe {
            let owned = text(pointer);
            libc::free(pointer.cast());
            owned
        };
        Ok(self.array(key, ptr::null_mut(), sys::codes_get_string_array)?.into_iter().map(own).collect())
    }

    fn array<T: Clone>(&self, key: &CStr, blank: T, get: Getter<T>) -> Result<Vec<T>, CodesError> {
        let mut len = 0;
        // SAFETY: the handle is live, the key is terminated, and `len` is a place to write to.
        outcome(unsafe { sys::codes_get_size(self.handle.as_ptr(), key.as_ptr(), &mut len) })?;
        let mut values = vec![blank; len];
        // SAFETY: as above, and ecCodes writes at most `len` values, for which there is room.
        outcome(unsafe { get(self.handle.as_ptr(), key.as_ptr(), values.as_mut_ptr(), &mut len) })?;
        values.truncate(len);
        Ok(values)
    }

    /// The coded message.
    pub fn bytes(&self) -> Result<&[u8], CodesError> {
        let (mut start, mut len) = (ptr::null(), 0);
        // SAFETY: the handle is live, and the other two are places to write to.
        outcome(unsafe { sys::codes_get_message(self.handle.as_ptr(), &mut start, &mut len) })?;
        // SAFETY: this is the handle's own buffer, which cannot change or end while `self` is borrowed.
        Ok(unsafe { std::slice::from_raw_parts(start.cast(), len) })
    }
}

impl Drop for Message {
    fn drop(&mut self) {
        // SAFETY: the handle is live, and nothing uses it after this.
        unsafe { sys::codes_handle_delete(self.handle.as_ptr()) };
    }
}

/// The result of a call that returned `status`.
fn outcome(status: c_int) -> Result<(), CodesError> {
    match (ASSERTED.take(), LOGGED.take()) {
        (None, _) if status == 0 => Ok(()),
        (Some(complaint), _) | (None, Some(complaint)) => Err(CodesError(complaint)),
        // SAFETY: ecCodes returns a static, terminated string for any status.
        (None, None) => Err(CodesError(unsafe { text(sys::codes_get_error_message(status)) })),
    }
}

/// # Safety
/// `message` is null or a terminated string.
unsafe fn text(message: *const c_char) -> String {
    // SAFETY: the caller's promise.
    if message.is_null() { String::new() } else { unsafe { CStr::from_ptr(message) }.to_string_lossy().trim().into() }
}

unsafe extern "C" fn on_log(_: *const sys::grib_context, level: c_int, message: *const c_char) {
    if matches!(level as u32, sys::GRIB_LOG_ERROR | sys::GRIB_LOG_FATAL) {
        // SAFETY: ecCodes passes a terminated string.
        LOGGED.set(LOGGED.take().or_else(|| Some(unsafe { text(message) })));
    }
}

unsafe extern "C" fn on_assertion(message: *const c_char) {
    // SAFETY: ecCodes passes a terminated string.
    ASSERTED.set(ASSERTED.take().or_else(|| Some(unsafe { text(message) })));
}
