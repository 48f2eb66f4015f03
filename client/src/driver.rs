//! The way into a Vulkan implementation.

use anyhow::{Context, Result};
use ash::vk;
use libloading::Library;
use std::{mem, path::Path};

/// The first version of the loader's interface in which a driver must accept any API version.
const LOADER_INTERFACE_VERSION: u32 = 5;

#[derive(Clone)]
pub struct Driver {
    pub entry: ash::Entry,
}

impl Driver {
    /// # Safety
    ///
    /// `get_instance_proc_addr` must behave as `vkGetInstanceProcAddr` does, and stay loaded.
    pub unsafe fn new(get_instance_proc_addr: vk::PFN_vkGetInstanceProcAddr) -> Self {
        let functions = ash::StaticFn {
            get_instance_proc_addr,
        };
        // SAFETY: the caller vouches for the function.
        let entry = unsafe { ash::Entry::from_static_fn(functions) };
        Self { entry }
    }

    /// Opens a driver's library, or the loader's, for the rest of the process.
    ///
    /// # Safety
    ///
    /// Opening a library runs its code, so `path` must be trusted to be one of those.
    pub unsafe fn open(path: &Path) -> Result<Self> {
        type Negotiate = unsafe extern "system" fn(*mut u32) -> vk::Result;
        let context = || format!("cannot use {} as a Vulkan driver", path.display());
        // SAFETY: the caller trusts the library, and Vulkan fixes the types of these symbols.
        unsafe {
            let library = Library::new(path).with_context(context)?;
            let negotiate = library.get::<Negotiate>(b"vk_icdNegotiateLoaderICDInterfaceVersion");
            if let Ok(negotiate) = negotiate {
                let mut version = LOADER_INTERFACE_VERSION;
                negotiate(&mut version).result().with_context(context)?;
            }
            let function = *(library.get(b"vk_icdGetInstanceProcAddr"))
                .or_else(|_| library.get(b"vkGetInstanceProcAddr"))
                .with_context(context)?;
            mem::forget(library);
            Ok(Self::new(function))
        }
    }
}
