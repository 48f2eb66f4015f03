//! One swapchain's frames in an X11 window.
//!
//! Each frame is followed by a request for the window's geometry. The server takes requests in order,
//! so the one reply says that the image has been read, that the window exists, and how large it is.

use super::{
    Geometry, Window,
    protocol::{Cookie, GC_GRAPHICS_EXPOSURES, GeometryReply, PUT_IMAGE_HEADER_BYTES, Z_PIXMAP},
    segments::Segments,
};
use crate::{
    instance::messenger::Messengers,
    present::output::{Frame, Lost, Output, Picture, Status},
    system::socket::{self, NoPipeSignal},
};
use ash::vk;
use parking_lot::Mutex;
use std::{
    collections::VecDeque,
    ops::Range,
    slice,
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

/// `libxcb` has no wait with a limit, and another thread may take a reply off the socket unseen.
const LONGEST_NAP: Duration = Duration::from_millis(1);

pub struct Drawing {
    window: Window,
    depth: u8,
    extent: vk::Extent2D,
    context: u32,
    /// Without them, pixels go through the socket.
    segments: Option<Segments>,
    /// Whether the window holds an earlier frame, for damage to be relative to.
    has_drawn: AtomicBool,
    unanswered: Mutex<VecDeque<Sent>>,
    /// Held by the thread that takes replies.
    listener: Mutex<()>,
}

#[derive(Clone, Copy)]
struct Sent {
    request: Cookie,
    index: u32,
    id: u64,
}

impl Drawing {
    pub fn new(
        window: Window,
        pictures: &[Picture],
        messengers: &Messengers,
    ) -> crate::Result<Self> {
        let _quiet = NoPipeSignal::new();
        let depth = window
            .geometry()
            .map_err(|lost| lost.report(messengers))?
            .depth;
        let segments = Segments::attach(window, pictures);
        messengers.inform(&match &segments {
            Ok(_) => "presenting to X11 through shared memory".into(),
            Err(cause) => format!("presenting to X11 through its socket, since {cause}"),
        });
        let texel::Surface { width, height, .. } = pictures[0].pixels;
        let (
            Window {
                xcb,
                connection,
                id,
            },
            context,
        ) = (window, window.new_id());
        // The padding of rows is sent too, and must not be drawn.
        let clip = [0, 0, width as u16, height as u16];
        // SAFETY: the mask names one value, and there is one rectangle.
        unsafe {
            window.ignore((xcb.xcb_create_gc_checked)(
                connection,
                context,
                id,
                GC_GRAPHICS_EXPOSURES,
                &0,
            ));
            window.ignore((xcb.xcb_set_clip_rectangles_checked)(
                connection, 0, context, 0, 0, 1, &clip,
            ));
        }
        Ok(Self {
            window,
            depth,
            extent: vk::Extent2D { width, height },
            context,
            segments: segments.ok(),
            has_drawn: AtomicBool::new(false),
            unanswered: Mutex::default(),
            listener: Mutex::default(),
        })
    }

    /// Writes whole rows to the socket, straight from the image.
    fn send_rows(&self, pixels: &texel::Surface, rows: Range<usize>) {
        let Window {
            xcb,
            connection,
            id,
        } = self.window;
        // SAFETY: the connection is open.
        let request_bytes =
            4 * unsafe { (xcb.xcb_get_maximum_request_length)(connection) } as usize;
        let pitch = pixels.row_pitch;
        // X11 pads each row to a word, and `libxcb` pads only the end of a request.
        let rows_per_request = match pitch.is_multiple_of(4) {
            true => (request_bytes.saturating_sub(PUT_IMAGE_HEADER_BYTES) / pitch).max(1),
            false => 1,
        };
        for top in rows.clone().step_by(rows_per_request) {
            let height = rows_per_request.min(rows.end - top);
            // SAFETY: the rows lie inside the image, which the frame keeps alive.
            self.window.ignore(unsafe {
                (xcb.xcb_put_image_checked)(
                    connection,
                    Z_PIXMAP,
                    id,
                    self.context,
                    (pitch / pixels.format.block_bytes as usize) as u16,
                    height as u16,
                    0,
                    top as i16,
                    0,
                    self.depth,
                    (height * pitch) as u32,
                    pixels.base.add(top * pitch),
                )
            });
        }
    }

    fn oldest(&self) -> Option<Sent> {
        self.unanswered.lock().front().copied()
    }

    fn settle(&self, sent: Sent, reply: Result<GeometryReply, Lost>, status: &Mutex<Status>) {
        let mut status = status.lock();
        match reply {
            Ok(reply) => {
                status.is_suboptimal |= Geometry::from(reply).extent != self.extent;
                status.free.push_back(sent.index);
                status.note_shown(sent.id);
            }
            Err(Lost) => status.is_lost = true,
        }
        drop(status);
        self.unanswered.lock().pop_front();
    }
}

impl Output for Drawing {
    fn show(&self, frame: &Frame, picture: &Picture, status: &Mutex<Status>) -> Result<(), Lost> {
        let _quiet = NoPipeSignal::new();
        let whole = self.extent.into();
        // A window that changes size loses what it held.
        let is_intact =
            self.has_drawn.swap(true, Ordering::Relaxed) && !status.lock().is_suboptimal;
        let damage = if is_intact {
            &frame.damage
        } else {
            slice::from_ref(&whole)
        };
        if let Some(segments) = &self.segments {
            for &part in damage {
                segments.put(
                    (self.context, self.depth),
                    frame.index,
                    &picture.pixels,
                    part,
                );
            }
        } else {
            let spans = damage.iter().map(|part| {
                part.offset.y as usize..part.offset.y as usize + part.extent.height as usize
            });
            let rows = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
            self.send_rows(&picture.pixels, rows.unwrap_or_default());
        }
        let request = self.window.ask_geometry();
        self.window.flush()?;
        let Frame { index, id, .. } = *frame;
        self.unanswered
            .lock()
            .push_back(Sent { request, index, id });
        Ok(())
    }

    fn expects_news(&self) -> bool {
        self.oldest().is_some()
    }

    fn listen(&self, limit: Duration, status: &Mutex<Status>) -> Result<(), Lost> {
        let nap = limit.min(LONGEST_NAP);
        let Some(_only_listener) = self.listener.try_lock_for(nap) else {
            return Ok(());
        };
        let mut may_wait = !limit.is_zero();
        while let Some(sent) = self.oldest() {
            // SAFETY: the request was for the geometry, and only this thread takes its reply.
            let reply = unsafe {
                match may_wait && limit == Duration::MAX {
                    true => Some(self.window.reply(sent.request)),
                    false => self.window.reply_so_far(sent.request),
                }
            };
            match reply {
                Some(reply) => self.settle(sent, reply, status),
                None if may_wait => _ = socket::poll(self.window.socket(), nap),
                None => break,
            }
            may_wait = false;
        }
        Ok(())
    }
}

impl Drop for Drawing {
    fn drop(&mut self) {
        let _quiet = NoPipeSignal::new();
        let window = self.window;
        for sent in self.unanswered.get_mut() {
            window.ignore(sent.request);
        }
        self.segments = None;
        // SAFETY: the connection is open.
        window.ignore(unsafe { (window.xcb.xcb_free_gc_checked)(window.connection, self.context) });
        let _lost = window.flush();
    }
}
