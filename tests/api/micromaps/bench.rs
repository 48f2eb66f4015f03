//! Builds micromaps and structures that use them, and finds what rays meet there.

use crate::harness::{TestDevice, driver};
use anyhow::Result;
use client::{
    Binding, Buffer, Device, Placement, Shape, Structure,
    ash::ext::opacity_micromap,
    vk::{
        self, BuildAccelerationStructureFlagsKHR as Allow,
        BuildAccelerationStructureModeKHR as Mode, GeometryInstanceFlagsKHR as Flags, QueryType,
    },
};
use std::ptr;

/// What a ray finds.
pub const NOTHING: u32 = 0;
pub const OPAQUE: u32 = 1;
pub const CANDIDATE: u32 = 2;
/// By state.
pub const RESULTS: [u32; 4] = [NOTHING, OPAQUE, CANDIDATE, CANDIDATE];

pub type Point = [f32; 2];

/// The centre of each micro-triangle, in the order that the specification describes.
pub fn centres([a, b, c]: [Point; 3], level: u16) -> Vec<Point> {
    if level == 0 {
        return vec![[0, 1].map(|axis| (a[axis] + b[axis] + c[axis]) / 3.0)];
    }
    let middle = |p: Point, q: Point| [0, 1].map(|axis| (p[axis] + q[axis]) / 2.0);
    let (ab, bc, ac) = (middle(a, b), middle(b, c), middle(a, c));
    let children = [[a, ab, ac], [ac, bc, ab], [ab, b, bc], [bc, ac, c]];
    children.map(|child| centres(child, level - 1)).concat()
}

pub fn corners(copy: usize) -> [Point; 3] {
    let x = 2.0 * copy as f32;
    [[x, 0.0], [x + 1.0, 0.0], [x, 1.0]]
}

/// A triangle of a micromap.
#[derive(Clone)]
pub struct Pattern {
    pub level: u16,
    pub bits: u16,
    pub states: Vec<u32>,
}

impl Pattern {
    pub fn new(level: u16, bits: u16) -> Self {
        let state = |index: u32| {
            (index + 7 * u32::from(level))
                .pow(2)
                .wrapping_mul(0x9e37_79b9)
                >> (32 - bits)
        };
        let states = (0..1 << (2 * level)).map(state).collect();
        Self {
            level,
            bits,
            states,
        }
    }

    pub fn usage(&self) -> vk::MicromapUsageEXT {
        vk::MicromapUsageEXT {
            count: 1,
            subdivision_level: self.level.into(),
            format: self.bits.into(),
        }
    }

    pub fn packed(&self) -> Vec<u8> {
        let byte = |states: &[u32]| {
            states
                .iter()
                .rfold(0, |byte, &state| byte << self.bits | state as u8)
        };
        self.states
            .chunks(8 / usize::from(self.bits))
            .map(byte)
            .collect()
    }

    pub fn results(&self, by_state: [u32; 4]) -> Vec<u32> {
        self.states
            .iter()
            .map(|&state| by_state[state as usize])
            .collect()
    }
}

pub struct Bench {
    pub device: TestDevice,
    pub functions: opacity_micromap::Device,
    pub micromaps: Vec<vk::MicromapEXT>,
}

impl Drop for Bench {
    fn drop(&mut self) {
        for &micromap in &self.micromaps {
            // SAFETY: the device is idle.
            unsafe {
                (self.functions.fp().destroy_micromap_ext)(
                    self.device.raw.handle(),
                    micromap,
                    ptr::null(),
                )
            };
        }
    }
}

/// How a geometry uses a micromap.
#[derive(Clone, Default)]
pub struct Use {
    pub micromap: vk::MicromapEXT,
    /// Without any, a copy's number is its index.
    pub indices: Option<(vk::IndexType, Vec<u32>)>,
    pub base: u32,
    pub copies: usize,
    pub usages: Vec<vk::MicromapUsageEXT>,
    pub allow: Allow,
}

impl Use {
    pub fn of(micromap: vk::MicromapEXT, patterns: &[Pattern]) -> Self {
        let usages = patterns.iter().map(Pattern::usage).collect();
        Self {
            micromap,
            copies: patterns.len(),
            usages,
            ..Self::default()
        }
    }
}

impl Bench {
    pub fn new() -> Result<Self> {
        let mut features = vk::PhysicalDeviceOpacityMicromapFeaturesEXT::default()
            .micromap(true)
            .micromap_host_commands(true);
        let device = TestDevice(Device::with_rays_and(
            &driver()?,
            &[opacity_micromap::NAME],
            &mut [&mut features],
        )?);
        let functions = opacity_micromap::Device::new(&device.instance.raw, &device.raw);
        Ok(Self {
            device,
            functions,
            micromaps: Vec::new(),
        })
    }

    pub fn input<T: bytemuck::Pod>(&self, data: &[T]) -> Result<vk::DeviceOrHostAddressConstKHR> {
        let (buffer, device_address) = self.device.addressed_buffer(size_of_val(data))?;
        self.device.write(buffer, data)?;
        Ok(vk::DeviceOrHostAddressConstKHR { device_address })
    }

    pub fn unbuilt(&mut self, size: u64) -> Result<(vk::MicromapEXT, Buffer)> {
        let buffer = self
            .device
            .blank_buffer(size as usize, vk::BufferUsageFlags::MICROMAP_STORAGE_EXT)?;
        let (info, mut micromap) = (
            vk::MicromapCreateInfoEXT::default()
                .buffer(buffer.raw)
                .size(size),
            vk::MicromapEXT::null(),
        );
        // SAFETY: the buffer is this device's.
        unsafe {
            (self.functions.fp().create_micromap_ext)(
                self.device.raw.handle(),
                &info,
                ptr::null(),
                &mut micromap,
            )
        }
        .result()?;
        self.micromaps.push(micromap);
        Ok((micromap, buffer))
    }

    /// The states are given last to first, and the triangles 12 bytes apart.
    pub fn micromap(
        &mut self,
        patterns: &[Pattern],
        on_host: bool,
    ) -> Result<(vk::MicromapEXT, Buffer)> {
        let (mut data, mut triangles) = (Vec::new(), Vec::new());
        for pattern in patterns.iter().rev() {
            triangles.insert(
                0,
                [
                    data.len() as u32,
                    u32::from(pattern.level) | u32::from(pattern.bits) << 16,
                    !0,
                ],
            );
            data.extend(pattern.packed());
        }
        let usages = Vec::from_iter(patterns.iter().map(Pattern::usage));
        let mut info = vk::MicromapBuildInfoEXT::default()
            .flags(vk::BuildMicromapFlagsEXT::ALLOW_COMPACTION)
            .usage_counts(&usages)
            .data(self.input(&data)?)
            .triangle_array(self.input(&triangles)?)
            .triangle_array_stride(12);
        let (functions, raw) = (self.functions.fp().clone(), self.device.raw.handle());
        let (place, mut sizes) = (
            vk::AccelerationStructureBuildTypeKHR::HOST_OR_DEVICE,
            vk::MicromapBuildSizesInfoEXT::default(),
        );
        // SAFETY: the info describes what it points to, and device addresses are host addresses in Scoria.
        unsafe {
            (functions.get_micromap_build_sizes_ext)(raw, place, &info, &mut sizes);
            assert_eq!(sizes.discardable, vk::TRUE);
            let (micromap, buffer) = self.unbuilt(sizes.micromap_size + 256)?;
            info.dst_micromap = micromap;
            info.scratch_data.device_address = self
                .device
                .addressed_buffer(sizes.build_scratch_size as usize)?
                .1;
            match on_host {
                true => self.device.check(
                    (functions.build_micromaps_ext)(raw, Default::default(), 1, &info).result(),
                ),
                false => self
                    .device
                    .run(|commands| (functions.cmd_build_micromaps_ext)(commands.raw, 1, &info)),
            }?;
            Ok((micromap, buffer))
        }
    }

    /// Builds opaque geometry, or updates the `old` structure in place.
    pub fn bottom(&self, used: &Use, old: Option<Structure>) -> Result<Structure> {
        let vertices = Vec::from_iter((0..used.copies).flat_map(corners).map(|[x, y]| [x, y, 0.0]));
        let order = Vec::from_iter(0..vertices.len() as u32);
        let (device, functions) = (&self.device, self.device.structures());
        let mut structure = old.map_or_else(
            || device.unbuilt_structure(Shape::Triangles(&vertices, &order)),
            Ok,
        )?;
        let mut link = vk::AccelerationStructureTrianglesOpacityMicromapEXT::default()
            .index_type(vk::IndexType::NONE_KHR)
            .base_triangle(used.base)
            .usage_counts(&used.usages)
            .micromap(used.micromap);
        if let Some((index_type, indices)) = &used.indices {
            link = link
                .index_type(*index_type)
                .index_buffer(self.input(indices)?)
                .index_stride(4);
        }
        let mut geometry = structure.geometry;
        geometry.geometry.triangles.p_next = (&raw const link).cast();
        let (described, geometries, count) = (structure, [geometry], structure.primitives);
        let mut info = described
            .build_info(old.map_or(Mode::BUILD, |_| Mode::UPDATE))
            .geometries(&geometries);
        info.flags |= used.allow | Allow::ALLOW_DISABLE_OPACITY_MICROMAPS_EXT;
        let range = [vk::AccelerationStructureBuildRangeInfoKHR::default().primitive_count(count)];
        // SAFETY: the info describes what it points to, and the structure has the size that it needs.
        unsafe {
            if old.is_none() {
                let (place, mut sizes) = (
                    vk::AccelerationStructureBuildTypeKHR::DEVICE,
                    Default::default(),
                );
                functions.get_acceleration_structure_build_sizes(
                    place,
                    &info,
                    &[count],
                    &mut sizes,
                );
                structure = self.resized(structure, sizes.acceleration_structure_size)?;
                info.dst_acceleration_structure = structure.raw;
            }
            device.run(|commands| {
                functions.cmd_build_acceleration_structures(commands.raw, &[info], &[&range])
            })?;
        }
        Ok(structure)
    }

    pub fn resized(&self, mut structure: Structure, size: u64) -> Result<Structure> {
        (structure.storage, structure.address) = self.device.addressed_buffer(size as usize)?;
        structure.raw = self.device.structure_in(
            structure.storage,
            0..size,
            vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL,
        )?;
        Ok(structure)
    }

    pub fn top(&self, bottom: &Structure, flags: Flags) -> Result<Binding> {
        let placement = Placement {
            flags,
            ..bottom.moved_by([0.0; 3])
        };
        Ok(Binding::Structure(
            self.device.structure(Shape::Instances(&[placement]))?.raw,
        ))
    }

    /// What rays that go down through the points find. Groups of 16 make packets, and of 1 do not.
    pub fn query(
        &self,
        top: Binding,
        flags: &str,
        points: &[Point],
        group: usize,
    ) -> Result<Vec<u32>> {
        let shader = glsl::compute(&format!(
            "#extension GL_EXT_ray_query : require
            #extension GL_EXT_opacity_micromap : require
            layout(local_size_x = {group}) in;
            layout(binding = 0) uniform accelerationStructureEXT scene;
            layout(binding = 1) buffer Results {{ uint results[]; }};
            layout(binding = 2) buffer Points {{ vec2 points[]; }};
            void main() {{
                uint index = gl_GlobalInvocationID.x, result = {NOTHING};
                if (index >= points.length()) return;
                rayQueryEXT query;
                rayQueryInitializeEXT(query, scene, {flags}, 0xff, vec3(points[index], 1), 0, vec3(0, 0, -1), 2);
                while (rayQueryProceedEXT(query)) result = {CANDIDATE};
                results[index] = rayQueryGetIntersectionTypeEXT(query, true) != 0 ? {OPAQUE} : result;
            }}"
        ));
        let (device, results) = (
            &self.device,
            self.device.buffer(&vec![9_u32; points.len()])?,
        );
        let pipeline = device.compute(
            &shader,
            &[
                top,
                Binding::Storage(results),
                Binding::Storage(device.buffer(points)?),
            ],
        )?;
        device.run(|commands| {
            commands
                .bind(pipeline)
                .dispatch([points.len().div_ceil(group) as u32, 1, 1])
        })?;
        device.read(results)
    }

    /// Checks every micro-triangle of a structure whose copies should have these patterns.
    pub fn expect(&self, bottom: &Structure, patterns: &[Pattern]) -> Result<()> {
        let points = (0..)
            .zip(patterns)
            .flat_map(|(copy, pattern)| centres(corners(copy), pattern.level));
        let (points, top) = (Vec::from_iter(points), self.top(bottom, Flags::empty())?);
        let expected = Vec::from_iter(patterns.iter().flat_map(|pattern| pattern.results(RESULTS)));
        for group in [16, 1] {
            assert_eq!(self.query(top, "0", &points, group)?, expected);
        }
        Ok(())
    }

    /// A query's answer, which must be the same on the host and on a queue.
    pub fn measure(&self, micromap: vk::MicromapEXT, kind: QueryType) -> Result<u64> {
        let (device, functions, mut answer) = (&self.device, self.functions.fp(), 0_u64);
        let pool = device.query_pool(
            vk::QueryPoolCreateInfo::default()
                .query_type(kind)
                .query_count(1),
        )?;
        // SAFETY: the micromap is built, and there is room for one answer.
        unsafe {
            (functions.write_micromaps_properties_ext)(
                device.raw.handle(),
                1,
                &micromap,
                kind,
                8,
                (&raw mut answer).cast(),
                8,
            )
            .result()?;
            device.run(|commands| {
                (functions.cmd_write_micromaps_properties_ext)(
                    commands.raw,
                    1,
                    &micromap,
                    kind,
                    pool,
                    0,
                )
            })?;
        }
        assert_eq!(device.query_results::<1>(pool, 1)?, [[answer]]);
        Ok(answer)
    }
}
