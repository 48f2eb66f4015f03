//! Splits a set of boxes in two by the surface-area heuristic, over bins along its longest axis.

use crate::bounds::Bounds;

const BINS: usize = 16;

/// How many items, at most, are looked at to choose a split.
const SAMPLES: usize = 192;

/// A triangle or a leaf. Its ID rides in the spare component of its bounds.
#[derive(Clone, Copy)]
pub struct Item {
    pub bounds: Bounds,
}

impl Item {
    pub fn new(mut bounds: Bounds, id: u32) -> Self {
        bounds.low[3] = f32::from_bits(id);
        Self { bounds }
    }

    pub fn id(&self) -> u32 {
        self.bounds.low[3].to_bits()
    }
}

/// Some items, with the box around them.
pub struct Set<'a> {
    pub items: &'a mut [Item],
    pub bounds: Bounds,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    SurfaceArea,
    /// Halves, which bound the tree's size and depth whatever the geometry.
    Median,
}

/// Moves the items for which `is_left` holds to the front, without a branch, and counts them.
#[inline(always)]
fn partition(items: &mut [Item], is_left: impl Fn(&Item) -> bool) -> usize {
    let mut left = 0;
    for index in 0..items.len() {
        let goes_left = is_left(&items[index]);
        items.swap(left, index);
        left += usize::from(goes_left);
    }
    left
}

impl<'a> Set<'a> {
    pub fn new(items: &'a mut [Item]) -> Self {
        let bounds = items
            .iter()
            .fold(Bounds::EMPTY, |bounds, item| bounds.with(item.bounds));
        Self { items, bounds }
    }

    fn sample(&self) -> impl Iterator<Item = &Item> {
        self.items
            .iter()
            .step_by(self.items.len().div_ceil(SAMPLES))
    }

    /// Bins are laid over these. Centres that are not in the sample may fall beyond, into the outermost bins.
    fn centres(&self) -> Bounds {
        let mut bounds = Bounds::EMPTY;
        for centre in self.sample().map(|item| item.bounds.centre()) {
            bounds = bounds.with(Bounds {
                low: centre,
                high: centre,
            });
        }
        bounds
    }

    /// There are at least two items, and each half gets one.
    pub fn split(self, rule: Rule) -> [Self; 2] {
        let centres = self.centres();
        let size = centres.size();
        let axis = (1..3).fold(
            0,
            |best, axis| if size[axis] > size[best] { axis } else { best },
        );
        let centre = |item: &Item| item.bounds.low[axis] + item.bounds.high[axis];
        if rule == Rule::SurfaceArea {
            let (start, scale) = (centres.low[axis], BINS as f32 / size[axis]);
            let bin =
                |item: &Item| usize::from(((centre(item) - start) * scale) as u8).min(BINS - 1);
            if let Some(first_right) = cheapest(self.sample(), bin) {
                let is_right = |item: &Item| (centre(item) - start) * scale >= first_right as f32;
                let count = partition(self.items, |item| !is_right(item));
                let (left, right) = self.items.split_at_mut(count);
                return [left, right].map(Self::new);
            }
        }
        let key = |item: &Item| crate::bounds::canonical(centre(item));
        self.items.sort_by(|a, b| key(a).total_cmp(&key(b)));
        let (left, right) = self.items.split_at_mut(self.items.len() / 2);
        [left, right].map(Self::new)
    }
}

/// The first bin of the right half.
#[inline(always)]
fn cheapest<'a>(
    items: impl Iterator<Item = &'a Item>,
    bin_of: impl Fn(&Item) -> usize,
) -> Option<usize> {
    let (mut bins, mut counts) = ([Bounds::EMPTY; BINS], [0u32; BINS]);
    for item in items {
        let bin = bin_of(item);
        bins[bin] = bins[bin].with(item.bounds);
        counts[bin] += 1;
    }
    let (mut rights, total) = (bins, counts.iter().sum::<u32>());
    for bin in (0..BINS - 1).rev() {
        rights[bin] = rights[bin].with(rights[bin + 1]);
    }
    let (mut left, mut left_count) = (Bounds::EMPTY, 0);
    let (mut least, mut best) = (f32::INFINITY, None);
    for bin in 1..BINS {
        left = left.with(bins[bin - 1]);
        left_count += counts[bin - 1];
        let right_count = total - left_count;
        let cost = left.area() * left_count as f32 + rights[bin].area() * right_count as f32;
        if left_count > 0 && right_count > 0 && cost < least {
            (least, best) = (cost, Some(bin));
        }
    }
    best
}
