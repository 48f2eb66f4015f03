//! Calls into C libraries that the tests do not link.

use libloading::Library;
use std::mem::ManuallyDrop;

/// The address of a function or of data. The library stays loaded.
///
/// # Safety
/// `T` is a pointer to what the library has by that name.
pub unsafe fn symbol<T: Copy>(library: &str, name: &str) -> T {
    // SAFETY: the caller vouches for the type, and the tests trust the system's libraries.
    unsafe {
        let library = ManuallyDrop::new(Library::new(library).unwrap());
        *library.get(name.as_bytes()).unwrap()
    }
}

/// Calls a function whose prototype is the types of the arguments and of the result.
macro_rules! call {
    ($library:expr, $name:ident($($argument:expr => $type:ty),*) $(-> $result:ty)?) => {
        $crate::foreign::symbol::<unsafe extern "C" fn($($type),*) $(-> $result)?>(
            $library,
            stringify!($name),
        )($($argument),*)
    };
}
pub(crate) use call;
