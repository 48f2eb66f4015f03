//! The parts of `libwayland-client`, and of the core protocol, that presentation uses.

use std::ffi::{c_char, c_int, c_void};

/// Any object of the protocol, the display among them.
pub type Proxy = *mut c_void;
pub type EventQueue = *mut c_void;
/// The address of a `wl_interface`.
pub type Interface = usize;

#[repr(C)]
#[derive(Clone, Copy)]
pub union Argument {
    pub number: u32,
    pub pointer: *const c_void,
}

/// Stands for the object that a request creates.
pub const NEW_ID: Argument = Argument {
    pointer: std::ptr::null(),
};

pub const fn number(number: u32) -> Argument {
    Argument { number }
}

// The numbers of requests.
pub const DISPLAY_SYNC: u32 = 0;
pub const DISPLAY_GET_REGISTRY: u32 = 1;
pub const REGISTRY_BIND: u32 = 0;
pub const SHM_CREATE_POOL: u32 = 0;
pub const POOL_CREATE_BUFFER: u32 = 0;
pub const POOL_DESTROY: u32 = 1;
pub const BUFFER_DESTROY: u32 = 0;
pub const SURFACE_ATTACH: u32 = 1;
pub const SURFACE_DAMAGE: u32 = 2;
pub const SURFACE_FRAME: u32 = 3;
pub const SURFACE_COMMIT: u32 = 6;
pub const SURFACE_DAMAGE_BUFFER: u32 = 9;
pub const SURFACE_DAMAGE_BUFFER_SINCE: u32 = 4;

/// The handlers of a `wl_registry`'s events.
#[repr(C)]
pub struct RegistryListener {
    pub global: unsafe extern "C" fn(*mut c_void, Proxy, u32, *const c_char, u32),
    pub global_remove: unsafe extern "C" fn(*mut c_void, Proxy, u32),
}

library!(Wayland = "libwayland-client.so.0" {
    wl_display_create_queue(Proxy) -> EventQueue;
    wl_event_queue_destroy(EventQueue);
    wl_display_get_error(Proxy) -> c_int;
    wl_display_get_fd(Proxy) -> c_int;
    wl_display_flush(Proxy) -> c_int;
    wl_display_roundtrip_queue(Proxy, EventQueue) -> c_int;
    wl_display_prepare_read_queue(Proxy, EventQueue) -> c_int;
    wl_display_cancel_read(Proxy);
    wl_display_read_events(Proxy) -> c_int;
    wl_display_dispatch_queue_pending(Proxy, EventQueue) -> c_int;
    wl_proxy_create_wrapper(Proxy) -> Proxy;
    wl_proxy_wrapper_destroy(Proxy);
    wl_proxy_set_queue(Proxy, EventQueue);
    wl_proxy_get_version(Proxy) -> u32;
    wl_proxy_add_listener(Proxy, *const c_void, *mut c_void) -> c_int;
    wl_proxy_marshal_array(Proxy, u32, *mut Argument);
    wl_proxy_marshal_array_constructor_versioned(Proxy, u32, *mut Argument, Interface, u32) -> Proxy;
    wl_proxy_destroy(Proxy);
} data {
    wl_buffer_interface,
    wl_callback_interface,
    wl_registry_interface,
    wl_shm_interface,
    wl_shm_pool_interface,
});
