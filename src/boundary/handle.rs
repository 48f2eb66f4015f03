//! Handles. Each is the address of a [`Header`], which the object follows.

use crate::{Result, device::Device};
use ash::vk::{self, Handle};
use parking_lot::Mutex;
use std::{
    alloc::{self, Layout},
    sync::atomic::AtomicUsize,
};

/// The application's allocation callbacks, if it gave any.
pub type Allocator<'a> = Option<&'a vk::AllocationCallbacks<'a>>;

/// What the loader expects to find in a new dispatchable object.
const LOADER_MAGIC: usize = 0x01CD_C0DE;

/// What every object has, whatever its type.
#[repr(C)]
pub struct Header {
    /// The loader replaces this with its dispatch table.
    loader_data: AtomicUsize,
    pub annotations: Mutex<Option<Box<Annotations>>>,
}

/// What the application has attached to an object.
#[derive(Default)]
pub struct Annotations {
    pub name: String,
    /// Values by the ID of their private data slot.
    pub private_data: Vec<(u64, u64)>,
}

impl Header {
    pub unsafe fn of<'a>(raw_handle: u64) -> &'a Self {
        &*(raw_handle as *const Self)
    }
}

#[repr(C)]
struct Stored<T> {
    header: Header,
    object: T,
}

/// A Rust value that the application holds by handle.
pub trait Object: Sized {
    type Handle: Handle + Copy;

    unsafe fn into_handle(self, allocator: Allocator) -> Result<Self::Handle> {
        let layout = Layout::new::<Stored<Self>>();
        let memory: *mut Stored<Self> =
            match allocator.and_then(|a| a.pfn_allocation.zip(Some(a.p_user_data))) {
                Some((allocate, user_data)) => {
                    let scope = vk::SystemAllocationScope::OBJECT;
                    allocate(user_data, layout.size(), layout.align(), scope).cast()
                }
                None => alloc::alloc(layout).cast(),
            };
        if memory.is_null() {
            return Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY);
        }
        let header = Header {
            loader_data: AtomicUsize::new(LOADER_MAGIC),
            annotations: Mutex::default(),
        };
        memory.write(Stored {
            header,
            object: self,
        });
        Ok(Self::Handle::from_raw(memory as u64))
    }

    /// A null handle is ignored.
    unsafe fn destroy(handle: Self::Handle, allocator: Allocator) {
        if handle.is_null() {
            return;
        }
        let memory = handle.as_raw() as *mut Stored<Self>;
        memory.drop_in_place();
        match allocator.and_then(|a| a.pfn_free.zip(Some(a.p_user_data))) {
            Some((free, user_data)) => free(user_data, memory.cast()),
            None => alloc::dealloc(memory.cast(), Layout::new::<Stored<Self>>()),
        }
    }

    unsafe fn get<'a>(handle: Self::Handle) -> &'a Self {
        &(*(handle.as_raw() as *const Stored<Self>)).object
    }

    /// For commands under which Vulkan has the application synchronize the object.
    unsafe fn get_mut<'a>(handle: Self::Handle) -> &'a mut Self {
        &mut (*(handle.as_raw() as *mut Stored<Self>)).object
    }

    /// Only for an object that has been given one.
    unsafe fn handle(&self) -> Self::Handle {
        let offset = std::mem::offset_of!(Stored<Self>, object);
        Self::Handle::from_raw((std::ptr::from_ref(self).expose_provenance() - offset) as u64)
    }

    unsafe fn optional<'a>(handle: Self::Handle) -> Option<&'a Self> {
        (!handle.is_null()).then(|| Self::get(handle))
    }
}

/// Makes a type the [`Object`] behind a handle, which entry points can then take by reference.
macro_rules! object {
    ($type:ty, $handle:ty) => {
        impl $crate::boundary::handle::Object for $type {
            type Handle = $handle;
        }
        object!(@parameter &$type, $type, $handle, get);
        object!(@parameter &mut $type, $type, $handle, get_mut);
        object!(@parameter Option<&$type>, $type, $handle, optional);
    };
    (@parameter $parameter:ty, $type:ty, $handle:ty, $method:ident) => {
        impl $crate::boundary::entry::Parameter<$handle> for $parameter {
            unsafe fn from_raw(handle: $handle) -> Self {
                <$type as $crate::boundary::handle::Object>::$method(handle)
            }
        }
    };
}
pub(crate) use object;

/// An object whose `vkCreate*` command has the usual form.
pub trait Create: Object {
    type Info;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self>;
}

pub unsafe fn create<T: Create>(
    device: &Device,
    info: &T::Info,
    allocator: Allocator,
    out: &mut T::Handle,
) -> Result {
    *out = T::new(device, info)?.into_handle(allocator)?;
    Ok(())
}

pub unsafe fn destroy<T: Object>(_device: vk::Device, handle: T::Handle, allocator: Allocator) {
    T::destroy(handle, allocator);
}

pub unsafe fn destroy_in_instance<T: Object>(
    _instance: vk::Instance,
    handle: T::Handle,
    allocator: Allocator,
) {
    T::destroy(handle, allocator);
}

/// An object with no lifetime of its own, which its parent destroys.
pub struct Owned<T: Object>(T::Handle);

impl<T: Object> Owned<T> {
    pub fn new(object: T) -> Result<Self> {
        // SAFETY: there are no callbacks to trust.
        unsafe { object.into_handle(None) }.map(Self)
    }

    pub fn handle(&self) -> T::Handle {
        self.0
    }
}

impl<T: Object> std::ops::Deref for Owned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the object lives until `self` is dropped.
        unsafe { T::get(self.0) }
    }
}

impl<T: Object> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: `new` made the handle, with no callbacks, and nothing else destroys it.
        unsafe { T::destroy(self.0, None) }
    }
}

/// The objects that were allocated from a pool, which go when it does.
pub struct Children<T: Object>(std::collections::HashMap<u64, Owned<T>>);

impl<T: Object> Default for Children<T> {
    fn default() -> Self {
        Self(Default::default())
    }
}

impl<T: Object> Children<T> {
    /// Fills `out` with new objects. If one fails, none is kept and every handle is null.
    pub fn allocate(
        &mut self,
        out: &mut [T::Handle],
        mut make: impl FnMut(usize) -> Result<T>,
    ) -> Result {
        out.fill(T::Handle::from_raw(0));
        let made = (0..out.len()).map(|index| Owned::new(make(index)?));
        for (slot, child) in out.iter_mut().zip(made.collect::<Result<Vec<_>>>()?) {
            *slot = child.handle();
            self.0.insert(slot.as_raw(), child);
        }
        Ok(())
    }

    pub fn free(&mut self, handles: &[T::Handle]) {
        for handle in handles {
            self.0.remove(&handle.as_raw());
        }
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn handles(&self) -> impl Iterator<Item = T::Handle> {
        self.0.values().map(Owned::handle)
    }
}
