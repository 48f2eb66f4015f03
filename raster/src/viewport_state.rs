//! The rare state that has an entry for each viewport or discard rectangle.

use ash::vk;
use std::sync::Arc;

pub const MAX_VIEWPORTS: usize = 16;
pub const MAX_DISCARD_RECTANGLES: usize = MAX_VIEWPORTS;

/// Entries that copies of a state share. It is one null pointer until an entry is set.
#[derive(Clone)]
pub struct Table<T>(Option<Arc<[Option<T>; MAX_VIEWPORTS]>>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: Copy> Table<T> {
    /// Sets the entries from `first` on. Those past the last are dropped.
    pub fn set(&mut self, first: u32, values: &[T]) {
        if values.is_empty() {
            return;
        }
        let entries = Arc::make_mut(self.0.get_or_insert_with(|| Arc::new([None; _])));
        for (entry, &value) in entries.iter_mut().skip(first as usize).zip(values) {
            *entry = Some(value);
        }
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Option<T> {
        *self.0.as_ref()?.get(index)?
    }
}

/// What changes the clip coordinates of the primitives that go to each viewport.
#[derive(Clone, Default)]
pub struct Warps {
    pub swizzles: Table<vk::ViewportSwizzleNV>,
    pub w_scaling_enable: bool,
    pub w_scalings: Table<vk::ViewportWScalingNV>,
}

/// The rectangles that take fragments away, besides the scissor.
#[derive(Clone, Default)]
pub struct Exclusions {
    pub discard_enable: bool,
    pub discard_mode: vk::DiscardRectangleModeEXT,
    /// How many of the rectangles count. With zero, all that are set do.
    pub discard_count: u8,
    pub discard_rectangles: Table<vk::Rect2D>,
    /// One bit for each viewport.
    pub scissor_enables: u16,
    pub scissors: Table<vk::Rect2D>,
}

impl Exclusions {
    pub(crate) fn is_on(&self) -> bool {
        self.discard_enable || self.scissor_enables != 0
    }

    pub(crate) fn active_discard_rectangles(&self) -> impl Iterator<Item = vk::Rect2D> {
        let count = match (self.discard_enable, self.discard_count) {
            (false, _) => 0,
            (true, 0) => MAX_DISCARD_RECTANGLES,
            (true, count) => count.into(),
        };
        (0..count).filter_map(|index| self.discard_rectangles.get(index))
    }

    pub(crate) fn scissor(&self, viewport: usize) -> Option<vk::Rect2D> {
        let scissor = self.scissors.get(viewport)?;
        (self.scissor_enables >> viewport & 1 != 0).then_some(scissor)
    }
}
