//! The libraries of window systems, which are loaded on first use and never linked.

/// Declares a library's functions and the addresses of its data, and a `load` that finds them all.
macro_rules! library {
    ($name:ident = $file:literal {
        $($function:ident($($parameter:ty),*) $(-> $result:ty)?;)*
    } $(data { $($data:ident),* $(,)? })?) => {
        #[allow(non_snake_case, reason = "the names are the library's")]
        pub struct $name {
            $(pub $function: unsafe extern "C" fn($($parameter),*) $(-> $result)?,)*
            $($(pub $data: usize,)*)?
            _library: libloading::Library,
        }

        impl $name {
            pub fn load() -> Result<&'static Self, String> {
                use {libloading::{Error, Library}, std::sync::LazyLock};
                static LOADED: LazyLock<Result<$name, Error>> = LazyLock::new(|| {
                    // SAFETY: loading runs no code that has preconditions, and each type is the
                    // function's C prototype.
                    unsafe {
                        let library = Library::new($file)?;
                        Ok($name {
                            $($function: *library.get(stringify!($function).as_bytes())?,)*
                            $($($data: *library.get(stringify!($data).as_bytes())?,)*)?
                            _library: library,
                        })
                    }
                });
                LOADED.as_ref().map_err(|error| format!("cannot load {}: {error}", $file))
            }
        }
    };
}
