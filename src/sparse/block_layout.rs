//! How a partly resident image divides into blocks.
//!
//! Blocks are numbered by level, layer or slices, row and column, and then come those of the mip
//! tail. That is also their order in opaque binds. The tail is one for all layers, and is the last
//! bytes of the image as they lie.

use super::BLOCK;
use ash::vk;
use std::{array::from_fn, ops::Range, ptr, sync::atomic::AtomicU8};
use texel::{Format, Grid, ImageLayout, Residency, Surface};

/// Vulkan's standard shape, in the format's own blocks. `None` if such an image cannot be partly resident.
pub fn standard_shape(format: &Format, kind: vk::ImageType, samples: u32) -> Option<[u32; 3]> {
    if format.plane_count() > 1 || format.is_ycbcr() || !format.block_bytes.is_power_of_two() {
        return None;
    }
    let (bits, halvings) = (
        BLOCK.ilog2() - format.block_bytes.ilog2(),
        samples.checked_ilog2()?,
    );
    let shifts = match kind {
        vk::ImageType::TYPE_2D if halvings <= 3 => [
            bits.div_ceil(2) - halvings.div_ceil(2),
            bits / 2 - halvings / 2,
            0,
        ],
        vk::ImageType::TYPE_3D if halvings == 0 => [bits.div_ceil(3), (bits + 1) / 3, bits / 3],
        _ => return None,
    };
    Some(shifts.map(|shift| 1 << shift))
}

pub fn format_properties(
    format: &Format,
    [columns, rows, depth]: [u32; 3],
) -> vk::SparseImageFormatProperties {
    vk::SparseImageFormatProperties {
        aspect_mask: format.aspects,
        image_granularity: vk::Extent3D {
            width: columns * format.block_extent[0],
            height: rows * format.block_extent[1],
            depth,
        },
        flags: vk::SparseImageFormatFlags::SINGLE_MIPTAIL,
    }
}

#[derive(Clone)]
pub struct BlockLayout {
    format: &'static Format,
    is_volume: bool,
    shape: [u32; 3],
    /// Those before the tail.
    levels: Vec<Level>,
    level_count: u32,
    /// The tail's blocks, which are the last.
    pub tail: Range<usize>,
    /// The tail's bytes, which are the last.
    pub tail_bytes: Range<usize>,
}

#[derive(Clone)]
struct Level {
    /// Its base is the offset in the image.
    surface: Surface,
    first: usize,
    counts: [usize; 3],
}

/// Consecutive bytes of a block.
pub struct Row {
    pub in_image: Range<usize>,
    /// Its offset in the block's memory, which is the same in every image with such blocks.
    pub in_memory: usize,
}

impl Level {
    fn index(&self, [x, y, z]: [usize; 3]) -> usize {
        self.first + (z * self.counts[1] + y) * self.counts[0] + x
    }

    /// The blocks of each row of a box of them.
    fn runs(&self, [x, y, z]: [Range<usize>; 3]) -> Vec<Range<usize>> {
        let rows = z.flat_map(|z| y.clone().map(move |y| (y, z)));
        let run = |(y, z)| self.index([x.start, y, z])..self.index([x.end, y, z]);
        rows.map(run).collect()
    }
}

impl BlockLayout {
    pub fn new(image: &ImageLayout, kind: vk::ImageType) -> Option<Self> {
        let shape = standard_shape(image.format, kind, image.samples)?;
        let least = format_properties(image.format, shape).image_granularity;
        let (mut levels, mut next, size) = (Vec::new(), 0, image.size() as usize);
        let mut tail_start = size;
        for number in 0..image.levels {
            // SAFETY: the surface is only measured.
            let surface = unsafe { image.surface(ptr::null_mut(), 0, number) };
            if surface.width < least.width
                || surface.height < least.height
                || surface.layers < least.depth
            {
                tail_start = surface.base as usize;
                break;
            }
            let counts = from_fn(|axis| surface.blocks()[axis].div_ceil(shape[axis]) as usize);
            levels.push(Level {
                surface,
                first: next,
                counts,
            });
            next += counts.iter().product::<usize>();
        }
        Some(Self {
            format: image.format,
            is_volume: kind == vk::ImageType::TYPE_3D,
            shape,
            levels,
            level_count: image.levels,
            tail: next..next + (size - tail_start).div_ceil(BLOCK),
            tail_bytes: tail_start..size,
        })
    }

    /// What all its blocks take.
    pub fn size(&self) -> u64 {
        (self.tail.end * BLOCK) as u64
    }

    pub fn requirements(&self) -> vk::SparseImageMemoryRequirements {
        vk::SparseImageMemoryRequirements {
            format_properties: format_properties(self.format, self.shape),
            image_mip_tail_first_lod: self.levels.len() as u32,
            image_mip_tail_size: (self.tail.len() * BLOCK) as u64,
            image_mip_tail_offset: (self.tail.start * BLOCK) as u64,
            image_mip_tail_stride: 0,
        }
    }

    /// Nothing is bound. The state of the tail's first block stands for all of the tail.
    pub fn residency(&self) -> Residency {
        let grid = |number| match self.levels.get(number) {
            Some(Level { first, counts, .. }) => Grid {
                first: *first as u32,
                steps: [1, counts[0], counts[0] * counts[1]].map(|step| step as u32),
            },
            None => Grid {
                first: self.tail.start as u32,
                steps: [0; 3],
            },
        };
        Residency {
            shape: self.shape,
            grids: (0..self.level_count as usize).map(grid).collect(),
            states: (0..=self.tail.start).map(|_| AtomicU8::new(0)).collect(),
            has_marks: false.into(),
        }
    }

    /// The blocks that a bind names, in the order in which they take its memory.
    pub fn named_by(&self, bind: &vk::SparseImageMemoryBind) -> Result<Vec<Range<usize>>, String> {
        let vk::ImageSubresource {
            aspect_mask,
            mip_level,
            array_layer,
        } = bind.subresource;
        if aspect_mask != self.format.aspects {
            return Err(format!(
                "the image has no blocks of the aspect {aspect_mask:?}"
            ));
        }
        let level = self.levels.get(mip_level as usize);
        let level = level.ok_or_else(|| format!("level {mip_level} is not before the mip tail"))?;
        let Surface {
            width,
            height,
            layers,
            ..
        } = level.surface;
        let (depth, layers) = if self.is_volume {
            (layers, 1)
        } else {
            (1, layers)
        };
        if array_layer >= layers {
            return Err(format!("the image has no layer {array_layer}"));
        }
        let (offset, extent) = (bind.offset, bind.extent);
        let block = format_properties(self.format, self.shape).image_granularity;
        let along = |name: &str, start: i32, length: u32, side: u32, size: u32| {
            let (end, side) = (i64::from(start) + i64::from(length), side as usize);
            if start < 0 || length == 0 || end > size.into() {
                return Err(format!(
                    "{length} texels from {name} = {start} do not lie inside the level's {size}"
                ));
            }
            let (start, end) = (start as usize, end as usize);
            if !start.is_multiple_of(side) || !end.is_multiple_of(side) && end != size as usize {
                return Err(format!(
                    "{length} texels from {name} = {start} are not whole blocks of {side}"
                ));
            }
            Ok(start / side..end.div_ceil(side))
        };
        let slices = along("z", offset.z, extent.depth, block.depth, depth)?;
        Ok(level.runs([
            along("x", offset.x, extent.width, block.width, width)?,
            along("y", offset.y, extent.height, block.height, height)?,
            slices.start + array_layer as usize..slices.end + array_layer as usize,
        ]))
    }

    /// The level and layer of the surface that starts at `offset`. Any in the tail counts as its first.
    pub fn locate(&self, offset: usize) -> (usize, u32) {
        let starts_before = |level: &Level| level.surface.base as usize <= offset;
        match self.levels.iter().rposition(starts_before) {
            Some(number) if offset < self.tail_bytes.start => {
                let surface = &self.levels[number].surface;
                (
                    number,
                    ((offset - surface.base as usize) / surface.layer_pitch) as u32,
                )
            }
            _ => (self.levels.len(), 0),
        }
    }

    /// The states of the blocks that hold a box of the surface that starts at `offset`.
    pub fn touched(&self, offset: usize, mut area: [Range<u32>; 3]) -> impl Iterator<Item = usize> {
        let (number, layer) = self.locate(offset);
        let level = self.levels.get(number);
        let runs = level.map(|level| {
            area[2] = area[2].start.saturating_add(layer)..area[2].end.saturating_add(layer);
            level.runs(from_fn(|axis| {
                let (side, count) = (self.shape[axis], level.counts[axis]);
                count.min((area[axis].start / side) as usize)
                    ..count.min(area[axis].end.div_ceil(side) as usize)
            }))
        });
        let tail = level.is_none().then_some(self.tail.start);
        runs.into_iter().flatten().flatten().chain(tail)
    }

    fn level_of(&self, block: usize) -> Option<&Level> {
        let level = self.levels.iter().rfind(|level| level.first <= block);
        level.filter(|_| block < self.tail.start)
    }

    /// A block and those beside it. One of the tail is alone.
    pub fn row_of(&self, block: usize) -> Range<usize> {
        let Some(level) = self.level_of(block) else {
            return block..block + 1;
        };
        let start = block - (block - level.first) % level.counts[0];
        start..start + level.counts[0]
    }

    /// The bytes of some blocks of [one row](Self::row_of).
    pub fn rows(&self, blocks: Range<usize>) -> Vec<Row> {
        let Some(Level {
            surface,
            first,
            counts,
        }) = self.level_of(blocks.start)
        else {
            let start = self.tail_bytes.start + (blocks.start - self.tail.start) * BLOCK;
            let in_image = start..self.tail_bytes.end.min(start + BLOCK);
            return vec![Row {
                in_image,
                in_memory: 0,
            }];
        };
        let number = blocks.start - first;
        let place = [
            number % counts[0],
            number / counts[0] % counts[1],
            number / counts[0] / counts[1],
        ];
        let corner: [u32; 3] = from_fn(|axis| place[axis] as u32 * self.shape[axis]);
        let size = [
            blocks.len() as u32 * self.shape[0],
            self.shape[1],
            self.shape[2],
        ];
        let [columns, height, depth] =
            from_fn(|axis| size[axis].min(surface.blocks()[axis] - corner[axis]));
        let (bytes, mut rows) = (self.format.block_bytes, Vec::new());
        for z in 0..depth {
            for sample in 0..surface.samples {
                for y in 0..height {
                    let start = surface
                        .block_address([corner[0], corner[1] + y, corner[2] + z], sample)
                        as usize;
                    let row = (z * surface.samples + sample) * self.shape[1] + y;
                    rows.push(Row {
                        in_image: start..start + (columns * bytes) as usize,
                        in_memory: (row * self.shape[0] * bytes) as usize,
                    });
                }
            }
        }
        rows
    }

    /// [`Self::rows`], joined where only padding parts them.
    pub fn spans(&self, blocks: Range<usize>) -> Vec<Range<usize>> {
        let level = self
            .level_of(blocks.start)
            .filter(|level| level.counts[0] == blocks.len());
        let mut spans: Vec<Range<usize>> = Vec::new();
        for Row { in_image, .. } in self.rows(blocks) {
            let end = level.map_or(in_image.end, |level| {
                in_image.start + level.surface.row_pitch
            });
            match spans.last_mut() {
                Some(last) if last.end == in_image.start => last.end = end,
                _ => spans.push(in_image.start..end),
            }
        }
        spans
    }
}
