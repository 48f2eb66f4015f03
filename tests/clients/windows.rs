//! Presentation to an X11 window, through each of its client libraries.

use crate::display::{Display, Pixel, SIDE};
use anyhow::{Result, ensure};
use client::{Device, Driver, ash::khr, vk};
use libloading::Library;
use std::{
    ffi::{CString, c_char, c_int, c_uint, c_ulong, c_void},
    mem::ManuallyDrop,
    ptr,
    sync::Mutex,
};

type Connection = *mut c_void;
type CreateWindow = unsafe extern "C" fn(
    Connection,
    c_ulong,
    c_int,
    c_int,
    c_uint,
    c_uint,
    c_uint,
    c_ulong,
    c_ulong,
) -> c_ulong;

/// Xlib is not safe for threads unless it is told to be before all else.
static XLIB: Mutex<()> = Mutex::new(());

/// Opens a window over the whole screen, which lasts as long as the display does.
fn open_window(display: &Display) -> Result<(Connection, c_ulong)> {
    let (name, side) = (CString::new(display.name.as_str())?, SIDE as c_uint);
    let _only_user = XLIB.lock();
    // SAFETY: these are Xlib's functions with their own types, and the library stays loaded.
    unsafe {
        let xlib = ManuallyDrop::new(Library::new("libX11.so.6")?);
        let open =
            xlib.get::<unsafe extern "C" fn(*const c_char) -> Connection>(b"XOpenDisplay")?;
        let root =
            xlib.get::<unsafe extern "C" fn(Connection) -> c_ulong>(b"XDefaultRootWindow")?;
        let create = xlib.get::<CreateWindow>(b"XCreateSimpleWindow")?;
        let map = xlib.get::<unsafe extern "C" fn(Connection, c_ulong) -> c_int>(b"XMapWindow")?;
        let sync = xlib.get::<unsafe extern "C" fn(Connection, c_int) -> c_int>(b"XSync")?;

        let connection = open(name.as_ptr());
        ensure!(!connection.is_null(), "cannot open the display");
        let window = create(connection, root(connection), 0, 0, side, side, 0, 0, 0);
        map(connection, window);
        sync(connection, 0);
        Ok((connection, window))
    }
}

fn connect_with_xcb(display: &Display) -> Result<Connection> {
    let name = CString::new(display.name.as_str())?;
    // SAFETY: this is XCB's function with its own type, and the library stays loaded.
    unsafe {
        let xcb = ManuallyDrop::new(Library::new("libxcb.so.1")?);
        let connect = xcb
            .get::<unsafe extern "C" fn(*const c_char, *mut c_int) -> Connection>(b"xcb_connect")?;
        Ok(connect(name.as_ptr(), ptr::null_mut()))
    }
}

fn device() -> Result<Device> {
    // SAFETY: this is Scoria's `vkGetInstanceProcAddr`.
    Device::new(&unsafe { Driver::new(vulkan_scoria::vk_icdGetInstanceProcAddr) })
}

/// Presents several frames in which every pixel differs from its neighbours, and sees each arrive.
fn check_frames(display: &Display, device: &Device, surface: vk::SurfaceKHR) -> Result<()> {
    // SAFETY: the surface is the device's, and its window is as large as the screen.
    let swapchain = unsafe { device.swapchain(surface, [SIDE as u32; 2]) }?;
    for frame in 1..=5 {
        let pixel = |index| [(index % SIDE) as u8, (index / SIDE) as u8, 40 * frame];
        let pixels: Vec<Pixel> = (0..SIDE * SIDE).map(pixel).collect();
        let texels: Vec<_> = pixels.iter().map(|&[r, g, b]| [b, g, r, 255]).collect();
        let buffer = device.buffer(&texels)?;
        swapchain.frame(|commands, image| commands.copy_to_image(buffer, image, 0))?;
        display.wait_for(|screen| screen == pixels)?;
    }
    Ok(())
}

#[test]
fn frames_reach_an_xlib_window() -> Result<()> {
    let (display, device) = (Display::start("xlib")?, device()?);
    let (connection, window) = open_window(&display)?;
    let functions = khr::xlib_surface::Instance::new(&device.instance.entry, &device.instance.raw);
    let info = vk::XlibSurfaceCreateInfoKHR::default()
        .dpy(connection.cast())
        .window(window);
    // SAFETY: the connection and the window are open.
    check_frames(&display, &device, unsafe {
        functions.create_xlib_surface(&info, None)
    }?)
}

#[test]
fn frames_reach_an_xcb_window() -> Result<()> {
    let (display, device) = (Display::start("xcb")?, device()?);
    let (_, window) = open_window(&display)?;
    let functions = khr::xcb_surface::Instance::new(&device.instance.entry, &device.instance.raw);
    let info = vk::XcbSurfaceCreateInfoKHR::default()
        .connection(connect_with_xcb(&display)?)
        .window(window as u32);
    // SAFETY: the connection and the window are open.
    check_frames(&display, &device, unsafe {
        functions.create_xcb_surface(&info, None)
    }?)
}
