//! Images in plain memory, and image instructions as function calls.

use ash::vk;
use lanes::{
    Cpu, READ_PADDING, Word,
    image::{Action, Flags, Operands, Operation},
};
use std::{array, cell::Cell, ptr};
use texel::{Codec, Format, ImageLayout, Sampler, SamplerInfo, Surface, View, ViewInfo};

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn bits(&mut self) -> u32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb) >> 32) as u32
    }

    pub fn below(&mut self, limit: u32) -> u32 {
        self.bits() % limit
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u32) as usize]
    }

    pub fn word(&mut self) -> Word {
        Word(array::from_fn(|_| self.bits()))
    }

    /// Multiples of 1/256, which the sampler's fixed point holds exactly.
    pub fn floats(&mut self, low: f32, high: f32) -> Word {
        floats(|_| low + self.below(((high - low) * 256.0) as u32) as f32 / 256.0)
    }
}

pub fn floats(value: impl FnMut(usize) -> f32) -> Word {
    Word(array::from_fn(value).map(f32::to_bits))
}

pub fn splat(value: f32) -> Word {
    floats(|_| value)
}

pub fn lane(texels: &[Word; 4], lane: usize) -> [f64; 4] {
    texels.map(|word| f32::from_bits(word.0[lane]).into())
}

#[track_caller]
pub fn assert_near(actual: [f64; 4], expected: [f64; 4], tolerance: f64) {
    let near = (0..4).all(|index| (actual[index] - expected[index]).abs() <= tolerance);
    assert!(near, "got {actual:?}, expected {expected:?}");
}

pub fn format(id: vk::Format) -> &'static Format {
    Format::of(id).unwrap()
}

pub fn linear_sampler() -> SamplerInfo {
    SamplerInfo {
        mag_filter: vk::Filter::LINEAR,
        min_filter: vk::Filter::LINEAR,
        mipmap_mode: vk::SamplerMipmapMode::LINEAR,
        ..SamplerInfo::default()
    }
}

pub struct Image {
    pub layout: ImageLayout,
    memory: Vec<Cell<u8>>,
}

impl Image {
    pub fn new(id: vk::Format, extent: [u32; 3], levels: u32, layers: u32) -> Self {
        Self::with_layout(ImageLayout::new(format(id), extent, levels, layers, 1))
    }

    pub fn with_layout(layout: ImageLayout) -> Self {
        let memory = vec![Cell::new(0); layout.size() as usize + READ_PADDING];
        Self { layout, memory }
    }

    pub fn randomized(self, random: &mut Random) -> Self {
        self.memory
            .iter()
            .for_each(|byte| byte.set(random.bits() as u8));
        self
    }

    /// Sets the channels of every texel from its level and coordinates.
    pub fn painted(self, paint: impl Fn(u32, [u32; 3]) -> [f32; 4]) -> Self {
        let codec = Codec::new(Cpu::best(), self.layout.format);
        for level in 0..self.layout.levels {
            let surface = self.surface(level);
            for at in positions(surface.blocks()) {
                let raw = codec.pack_one(paint(level, at).map(f32::to_bits));
                let bytes = &bytemuck::bytes_of(&raw)[..surface.format.block_bytes as usize];
                self.write(surface.block_address(at, 0), bytes);
            }
        }
        self
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.memory.iter().map(Cell::get).collect()
    }

    fn cells(&self, address: *mut u8) -> &[Cell<u8>] {
        &self.memory[address.addr() - self.memory.as_ptr().addr()..]
    }

    pub fn write(&self, address: *mut u8, bytes: &[u8]) {
        self.cells(address)
            .iter()
            .zip(bytes)
            .for_each(|(cell, &byte)| cell.set(byte));
    }

    pub fn block<const N: usize>(&self, level: u32, at: [u32; 3]) -> [u8; N] {
        let cells = self.cells(self.surface(level).block_address(at, 0));
        array::from_fn(|index| cells[index].get())
    }

    /// The channels of a texel of the first level.
    pub fn texel(&self, at: [u32; 3]) -> [f64; 4] {
        let raw = bytemuck::cast::<_, [u32; 4]>(self.block::<16>(0, at)).map(Word::splat);
        let mut channels = [Word::ZERO; 4];
        Codec::new(Cpu::best(), self.layout.format).unpack(&raw, &mut channels);
        lane(&channels, 0)
    }

    pub fn plane_base(&self, plane: usize) -> *mut u8 {
        let offset = self
            .layout
            .plane_offset(plane.min(self.layout.format.plane_count()));
        self.memory
            .as_ptr()
            .cast::<u8>()
            .cast_mut()
            .wrapping_add(offset as usize)
    }

    pub fn surface(&self, level: u32) -> Surface {
        // SAFETY: the memory holds the image and its padding.
        unsafe { self.layout.surface(self.plane_base(0), 0, level) }
    }

    pub fn view_info(&self, view_type: vk::ImageViewType) -> ViewInfo<'_> {
        ViewInfo {
            layout: &self.layout,
            plane_bases: [0, 1, 2].map(|plane| self.plane_base(plane)),
            view_type,
            format: self.layout.format,
            aspect: self.layout.format.aspects,
            levels: 0..self.layout.levels,
            layers: 0..self.layout.layers,
            slices: None,
            min_lod: 0.0,
            swizzle: vk::ComponentMapping::default(),
            conversion: None,
        }
    }

    pub fn flat(&self) -> ViewInfo<'_> {
        self.view_info(vk::ImageViewType::TYPE_2D_ARRAY)
    }
}

/// Every position in a box, with x changing fastest.
pub fn positions([width, height, depth]: [u32; 3]) -> impl Iterator<Item = [u32; 3]> {
    (0..width * height * depth).map(move |n| [n % width, n / width % height, n / width / height])
}

pub fn operation(action: Action, flags: Flags, dimensions: u8) -> Operation {
    Operation {
        action,
        flags,
        dimensions,
        component: 0,
    }
}

/// Runs an instruction in the lanes of `mask`. The view's memory must be alive.
pub fn execute(
    view: &View,
    sampler: &SamplerInfo,
    operation: Operation,
    mask: u16,
    operands: &Operands,
) -> [Word; 4] {
    let (sampler, mut operands) = (Sampler::new(sampler), *operands);
    let (view, sampler) = (ptr::from_ref(view).cast(), ptr::from_ref(&sampler).cast());
    // SAFETY: the pointers come from references, and tests keep their images alive.
    unsafe { texel::execute(view, sampler, operation, mask.into(), &mut operands) };
    operands.texel
}

pub fn view(cpu: Cpu, info: &ViewInfo) -> View {
    // SAFETY: view infos come from `Image`s, which tests keep alive.
    unsafe { View::image(cpu, info) }
}

/// Runs an instruction at every CPU level, and checks that they all give the same bits.
#[track_caller]
pub fn run(
    info: &ViewInfo,
    sampler: &SamplerInfo,
    operation: Operation,
    operands: &Operands,
) -> [Word; 4] {
    let at = |cpu| execute(&view(cpu, info), sampler, operation, u16::MAX, operands);
    let best = at(Cpu::best());
    for cpu in Cpu::supported() {
        assert_eq!(
            at(cpu),
            best,
            "{cpu:?} differs on {:?}, {operation:?}",
            info.format
        );
    }
    best
}

pub fn srgb_to_linear(value: f64) -> f64 {
    if value <= 0.04045 {
        value / 12.92
    } else {
        ((value + 0.055) / 1.055).powf(2.4)
    }
}
