//! The driver's own event queue on the application's connection, and the objects in it.
//!
//! Only that queue is ever dispatched, so none of the application's handlers runs in the driver.

use super::protocol::*;
use crate::{
    present::output::Lost,
    system::socket::{self, Readiness},
};
use parking_lot::Mutex;
use std::{
    ffi::{CStr, c_char, c_void},
    io, ptr,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

const SHM_NAME: &CStr = c"wl_shm";

pub struct Link {
    pub wayland: &'static Wayland,
    real_display: Proxy,
    queue: EventQueue,
    /// Wrappers of the application's objects. What is made through them is in the queue at once.
    pub display: Proxy,
    pub surface: Proxy,
    registry: Proxy,
    pub shm: Proxy,
    offers: Box<Mutex<Offers>>,
    /// Held while handlers run, so that none misses a new object or meets a destroyed one.
    dispatching: Mutex<()>,
}

// SAFETY: `libwayland-client` lets any thread use a display, and handlers share only locked data.
unsafe impl Send for Link {}
// SAFETY: as above.
unsafe impl Sync for Link {}

/// What the compositor has announced.
#[derive(Default)]
struct Offers {
    shm_name: Option<u32>,
    formats: Vec<u32>,
}

static REGISTRY_LISTENER: RegistryListener = RegistryListener {
    global,
    global_remove,
};
static SHM_LISTENER: unsafe extern "C" fn(*mut c_void, Proxy, u32) = format;
static BUFFER_LISTENER: unsafe extern "C" fn(*mut c_void, Proxy) = release;
static CALLBACK_LISTENER: unsafe extern "C" fn(*mut c_void, Proxy, u32) = done;

unsafe extern "C" fn global(
    offers: *mut c_void,
    _: Proxy,
    name: u32,
    interface: *const c_char,
    _: u32,
) {
    if CStr::from_ptr(interface) == SHM_NAME {
        (*offers.cast::<Mutex<Offers>>()).lock().shm_name = Some(name);
    }
}

unsafe extern "C" fn global_remove(_: *mut c_void, _: Proxy, _: u32) {}

unsafe extern "C" fn format(offers: *mut c_void, _: Proxy, code: u32) {
    (*offers.cast::<Mutex<Offers>>()).lock().formats.push(code);
}

unsafe extern "C" fn release(has_fired: *mut c_void, _: Proxy) {
    (*has_fired.cast::<AtomicBool>()).store(true, Ordering::Release);
}

unsafe extern "C" fn done(has_fired: *mut c_void, callback: Proxy, _: u32) {
    release(has_fired, callback);
}

fn exists(object: Proxy) -> Result<Proxy, Lost> {
    if object.is_null() {
        Err(Lost)
    } else {
        Ok(object)
    }
}

impl Link {
    /// # Safety
    /// The display and the surface outlive the link.
    pub unsafe fn new(
        wayland: &'static Wayland,
        display: Proxy,
        surface: Proxy,
    ) -> Result<Self, Lost> {
        let mut link = Self {
            wayland,
            real_display: display,
            queue: exists((wayland.wl_display_create_queue)(display))?,
            display: ptr::null_mut(),
            surface: ptr::null_mut(),
            registry: ptr::null_mut(),
            shm: ptr::null_mut(),
            offers: Box::default(),
            dispatching: Mutex::default(),
        };
        link.display = link.wrap(display)?;
        link.surface = link.wrap(surface)?;
        let interface = wayland.wl_registry_interface;
        link.registry =
            link.create(link.display, DISPLAY_GET_REGISTRY, interface, &mut [NEW_ID])?;
        link.hear_offers(link.registry, &REGISTRY_LISTENER)?;
        let name = link.offers.lock().shm_name.ok_or(Lost)?;
        let text = Argument {
            pointer: SHM_NAME.as_ptr().cast(),
        };
        let arguments = &mut [number(name), text, number(1), NEW_ID];
        link.shm = link.create(
            link.registry,
            REGISTRY_BIND,
            wayland.wl_shm_interface,
            arguments,
        )?;
        link.hear_offers(link.shm, &SHM_LISTENER)?;
        Ok(link)
    }

    unsafe fn wrap(&self, object: Proxy) -> Result<Proxy, Lost> {
        let wrapper = exists((self.wayland.wl_proxy_create_wrapper)(object))?;
        (self.wayland.wl_proxy_set_queue)(wrapper, self.queue);
        Ok(wrapper)
    }

    unsafe fn hear_offers<T>(&self, object: Proxy, listener: &'static T) -> Result<(), Lost> {
        self.add_listener(object, listener, &*self.offers);
        match (self.wayland.wl_display_roundtrip_queue)(self.real_display, self.queue) {
            ..0 => Err(Lost),
            _ => Ok(()),
        }
    }

    unsafe fn add_listener<T, Data>(&self, object: Proxy, listener: &'static T, data: &Data) {
        let (listener, data) = (ptr::from_ref(listener), ptr::from_ref(data));
        (self.wayland.wl_proxy_add_listener)(object, listener.cast(), data.cast_mut().cast());
    }

    pub fn formats(&self) -> Vec<u32> {
        self.offers.lock().formats.clone()
    }

    /// # Safety
    /// The object is alive, and has a request of this number with these arguments.
    pub unsafe fn send(&self, object: Proxy, request: u32, arguments: &mut [Argument]) {
        (self.wayland.wl_proxy_marshal_array)(object, request, arguments.as_mut_ptr());
    }

    /// As [`Self::send`], for a request that makes an object. Every one is of version 1.
    pub unsafe fn create(
        &self,
        parent: Proxy,
        request: u32,
        interface: Interface,
        arguments: &mut [Argument],
    ) -> Result<Proxy, Lost> {
        let marshal = self.wayland.wl_proxy_marshal_array_constructor_versioned;
        exists(marshal(
            parent,
            request,
            arguments.as_mut_ptr(),
            interface,
            1,
        ))
    }

    pub fn flush(&self) -> Result<(), Lost> {
        // SAFETY: the display is valid.
        let is_sent = unsafe { (self.wayland.wl_display_flush)(self.real_display) } >= 0;
        // What a full socket leaves behind goes with the next flush.
        let is_full = || io::Error::last_os_error().kind() == io::ErrorKind::WouldBlock;
        (is_sent || is_full()).then_some(()).ok_or(Lost)
    }

    /// Runs the handlers of the events that have come, or that come within `limit`.
    pub fn dispatch(&self, limit: Duration) -> Result<(), Lost> {
        self.flush()?;
        let Self {
            wayland,
            real_display: display,
            queue,
            ..
        } = *self;
        // SAFETY: the display and the queue are valid, and a prepared read is made or cancelled.
        unsafe {
            if (wayland.wl_display_prepare_read_queue)(display, queue) == 0 {
                if socket::poll((wayland.wl_display_get_fd)(display), limit) == Readiness::Quiet {
                    (wayland.wl_display_cancel_read)(display);
                } else if (wayland.wl_display_read_events)(display) < 0 {
                    return Err(Lost);
                }
            }
            let _dispatching = self.dispatching.lock();
            match (wayland.wl_display_dispatch_queue_pending)(display, queue) {
                ..0 => Err(Lost),
                _ => Ok(()),
            }
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        let wayland = self.wayland;
        let objects = [
            (self.shm, wayland.wl_proxy_destroy),
            (self.registry, wayland.wl_proxy_destroy),
            (self.surface, wayland.wl_proxy_wrapper_destroy),
            (self.display, wayland.wl_proxy_wrapper_destroy),
        ];
        let _lost = self.flush();
        // SAFETY: these are the link's own, and the last objects in its queue.
        unsafe {
            for (object, destroy) in objects {
                if !object.is_null() {
                    destroy(object);
                }
            }
            (wayland.wl_event_queue_destroy)(self.queue);
        }
    }
}

/// The objects that have one event, which says that the compositor is done with something.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Buffer,
    Callback,
}

/// Such an object, and whether its event has come.
pub struct Watched {
    link: Arc<Link>,
    kind: Kind,
    pub proxy: Proxy,
    has_fired: Arc<AtomicBool>,
}

// SAFETY: as for `Link`.
unsafe impl Send for Watched {}
// SAFETY: as for `Link`.
unsafe impl Sync for Watched {}

impl Watched {
    /// # Safety
    /// As for [`Link::send`], and the request makes an object of this kind.
    pub unsafe fn new(
        link: &Arc<Link>,
        kind: Kind,
        (parent, request): (Proxy, u32),
        arguments: &mut [Argument],
    ) -> Result<Self, Lost> {
        let interface = match kind {
            Kind::Buffer => link.wayland.wl_buffer_interface,
            Kind::Callback => link.wayland.wl_callback_interface,
        };
        let has_fired = Arc::<AtomicBool>::default();
        let _dispatching = link.dispatching.lock();
        let proxy = link.create(parent, request, interface, arguments)?;
        match kind {
            Kind::Buffer => link.add_listener(proxy, &BUFFER_LISTENER, &*has_fired),
            Kind::Callback => link.add_listener(proxy, &CALLBACK_LISTENER, &*has_fired),
        }
        Ok(Self {
            link: link.clone(),
            kind,
            proxy,
            has_fired,
        })
    }

    /// Whether the event has come since the last call.
    pub fn take_event(&self) -> bool {
        self.has_fired.swap(false, Ordering::Acquire)
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        let _dispatching = self.link.dispatching.lock();
        // SAFETY: the object is this one's own, and its handler is not running.
        unsafe {
            if self.kind == Kind::Buffer {
                self.link.send(self.proxy, BUFFER_DESTROY, &mut []);
            }
            (self.link.wayland.wl_proxy_destroy)(self.proxy);
        }
    }
}
