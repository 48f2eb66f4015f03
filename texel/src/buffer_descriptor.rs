//! Texel buffer descriptors that stand alone.
//!
//! An application may describe any range of a buffer with no view object, and never says when it is
//! done with the description. So nothing is allocated for one: its 16 bytes hold all that a [`View`]
//! is made from, and each thread keeps the few views that it made last.

use crate::{Format, View};
use lanes::{Cpu, CpuLevel, call::Descriptor};
use std::{cell::RefCell, mem::ManuallyDrop};

const KEPT_VIEWS: usize = 8;

/// What takes the place of a view's address. The buffer's own address is the descriptor's `extra`.
struct Shape {
    level: u8,
    format: u16,
    elements: u32,
}

impl Shape {
    /// No view lies at an odd address.
    const TAG: u64 = 1;

    fn pack(self) -> u64 {
        u64::from(self.elements) << 32
            | u64::from(self.format) << 16
            | u64::from(self.level) << 8
            | Self::TAG
    }

    fn unpack(bits: u64) -> Self {
        Self {
            level: (bits >> 8) as u8,
            format: (bits >> 16) as u16,
            elements: (bits >> 32) as u32,
        }
    }
}

/// The oldest is replaced. A buffer's view owns no memory, and leaving it undropped spares the thread
/// a destructor that would outlive the library.
struct RecentViews {
    descriptors: [Descriptor; KEPT_VIEWS],
    views: [Option<ManuallyDrop<View>>; KEPT_VIEWS],
    oldest: usize,
}

thread_local! {
    static RECENT: RefCell<RecentViews> = const {
        RefCell::new(RecentViews {
            descriptors: [Descriptor { address: 0, extra: 0 }; _],
            views: [const { None }; _],
            oldest: 0,
        })
    };
}

/// A descriptor that [`crate::execute`] treats as it does a [`View::buffer`] of the same arguments.
pub fn buffer_descriptor(cpu: Cpu, format: &Format, base: *mut u8, elements: u32) -> Descriptor {
    let level = CpuLevel::ALL.iter().position(|&level| level == cpu.level());
    let format = Format::all().iter().position(|row| row.id == format.id);
    level
        .zip(format)
        .map_or_else(Descriptor::default, |(level, format)| Descriptor {
            address: Shape {
                level: level as u8,
                format: format as u16,
                elements,
            }
            .pack(),
            extra: base as u64,
        })
}

/// Whether the first half of a descriptor is that of a [`buffer_descriptor`], and no view.
#[inline(always)]
pub fn stands_alone(view: *const u8) -> bool {
    view as u64 & Shape::TAG != 0
}

/// Calls `access` with the descriptor's view, or with `None` if it describes none.
///
/// # Safety
/// As for [`View::buffer`].
pub(crate) unsafe fn with_view(descriptor: Descriptor, access: impl FnOnce(Option<&View>)) {
    RECENT.with_borrow_mut(|recent| {
        let kept = recent
            .descriptors
            .iter()
            .position(|&kept| kept == descriptor);
        let index = kept.unwrap_or(recent.oldest);
        if kept.is_none() {
            recent.oldest = (index + 1) % KEPT_VIEWS;
            recent.descriptors[index] = descriptor;
            // SAFETY: the caller vouches for the memory.
            recent.views[index] = unsafe { view_of(descriptor) }.map(ManuallyDrop::new);
        }
        access(recent.views[index].as_deref());
    });
}

unsafe fn view_of(descriptor: Descriptor) -> Option<View> {
    let shape = Shape::unpack(descriptor.address);
    let cpu = Cpu::new(*CpuLevel::ALL.get(usize::from(shape.level))?)?;
    let format = Format::all().get(usize::from(shape.format))?;
    // SAFETY: the caller vouches for the memory.
    (descriptor.extra != 0 && !format.features().buffer.is_empty())
        .then(|| unsafe { View::buffer(cpu, format, descriptor.extra as *mut u8, shape.elements) })
}
