//! Rectangles of whole pixels.

use ash::vk;

/// The pixels in `left..right` and `top..bottom`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    pub left: i32,
    pub top: i32,
    pub right: i32,
    pub bottom: i32,
}

impl Rect {
    #[inline(always)]
    pub const fn new(left: i32, top: i32, right: i32, bottom: i32) -> Self {
        Self {
            left,
            top,
            right,
            bottom,
        }
    }

    #[inline(always)]
    pub fn intersect(self, other: Self) -> Self {
        Self {
            left: self.left.max(other.left),
            top: self.top.max(other.top),
            right: self.right.min(other.right),
            bottom: self.bottom.min(other.bottom),
        }
    }

    /// The smallest rectangle that holds both. Neither may be empty.
    pub fn enclose(self, other: Self) -> Self {
        Self {
            left: self.left.min(other.left),
            top: self.top.min(other.top),
            right: self.right.max(other.right),
            bottom: self.bottom.max(other.bottom),
        }
    }

    #[inline(always)]
    pub fn relative_to(self, [x, y]: [i32; 2]) -> Self {
        Self::new(self.left - x, self.top - y, self.right - x, self.bottom - y)
    }

    /// The cells that it touches in a grid of squares of `size`, a power of two.
    #[inline(always)]
    pub fn cells(self, size: i32) -> Self {
        let shift = size.trailing_zeros();
        Self {
            left: self.left >> shift,
            top: self.top >> shift,
            right: (self.right + size - 1) >> shift,
            bottom: (self.bottom + size - 1) >> shift,
        }
    }

    /// The cells that it covers wholly.
    #[inline(always)]
    pub fn inner_cells(self, size: i32) -> Self {
        let shift = size.trailing_zeros();
        Self {
            left: (self.left + size - 1) >> shift,
            top: (self.top + size - 1) >> shift,
            right: self.right >> shift,
            bottom: self.bottom >> shift,
        }
    }

    /// Grown to the borders of [`Self::cells`].
    #[inline(always)]
    pub fn whole_cells(self, size: i32) -> Self {
        let cells = self.cells(size);
        Self::new(
            cells.left * size,
            cells.top * size,
            cells.right * size,
            cells.bottom * size,
        )
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.left >= self.right || self.top >= self.bottom
    }

    /// Meaningless if it is empty.
    #[inline(always)]
    pub fn area(self) -> usize {
        ((self.right - self.left) * (self.bottom - self.top)) as usize
    }
}

impl From<vk::Rect2D> for Rect {
    fn from(vk::Rect2D { offset, extent }: vk::Rect2D) -> Self {
        let right = offset.x.saturating_add_unsigned(extent.width);
        let bottom = offset.y.saturating_add_unsigned(extent.height);
        Self::new(offset.x, offset.y, right, bottom)
    }
}
