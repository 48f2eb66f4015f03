//! Opacity micromaps. Each geometry is some copies of one triangle, whose barycentrics are x and y.
//! Copy `n` is moved by `2 * n` along x.

use crate::{
    harness::{TestDevice, driver},
    ray_pipelines::{PRELUDE, with_payload},
    structures::assert_lost,
};
use anyhow::Result;
use client::{
    Binding, Buffer, Device, HitGroup, Placement, RayShaders, Shape, Structure,
    ash::ext::opacity_micromap,
    vk::{
        self, BuildAccelerationStructureFlagsKHR as Allow,
        BuildAccelerationStructureModeKHR as Mode, GeometryInstanceFlagsKHR as Flags, QueryType,
    },
};
use std::ptr;

/// What a ray finds.
const NOTHING: u32 = 0;
const OPAQUE: u32 = 1;
const CANDIDATE: u32 = 2;
/// By state.
const RESULTS: [u32; 4] = [NOTHING, OPAQUE, CANDIDATE, CANDIDATE];

type Point = [f32; 2];

/// The centre of each micro-triangle, in the order that the specification describes.
fn centres([a, b, c]: [Point; 3], level: u16) -> Vec<Point> {
    if level == 0 {
        return vec![[0, 1].map(|axis| (a[axis] + b[axis] + c[axis]) / 3.0)];
    }
    let middle = |p: Point, q: Point| [0, 1].map(|axis| (p[axis] + q[axis]) / 2.0);
    let (ab, bc, ac) = (middle(a, b), middle(b, c), middle(a, c));
    let children = [[a, ab, ac], [ac, bc, ab], [ab, b, bc], [bc, ac, c]];
    children.map(|child| centres(child, level - 1)).concat()
}

fn corners(copy: usize) -> [Point; 3] {
    let x = 2.0 * copy as f32;
    [[x, 0.0], [x + 1.0, 0.0], [x, 1.0]]
}

/// A triangle of a micromap.
#[derive(Clone)]
struct Pattern {
    level: u16,
    bits: u16,
    states: Vec<u32>,
}

impl Pattern {
    fn new(level: u16, bits: u16) -> Self {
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

    fn usage(&self) -> vk::MicromapUsageEXT {
        vk::MicromapUsageEXT {
            count: 1,
            subdivision_level: self.level.into(),
            format: self.bits.into(),
        }
    }

    fn packed(&self) -> Vec<u8> {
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

    fn results(&self, by_state: [u32; 4]) -> Vec<u32> {
        self.states
            .iter()
            .map(|&state| by_state[state as usize])
            .collect()
    }
}

struct Bench {
    device: TestDevice,
    functions: opacity_micromap::Device,
    micromaps: Vec<vk::MicromapEXT>,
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
struct Use {
    micromap: vk::MicromapEXT,
    /// Without any, a copy's number is its index.
    indices: Option<(vk::IndexType, Vec<u32>)>,
    base: u32,
    copies: usize,
    usages: Vec<vk::MicromapUsageEXT>,
    allow: Allow,
}

impl Use {
    fn of(micromap: vk::MicromapEXT, patterns: &[Pattern]) -> Self {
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
    fn new() -> Result<Self> {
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

    fn input<T: bytemuck::Pod>(&self, data: &[T]) -> Result<vk::DeviceOrHostAddressConstKHR> {
        let (buffer, device_address) = self.device.addressed_buffer(size_of_val(data))?;
        self.device.write(buffer, data)?;
        Ok(vk::DeviceOrHostAddressConstKHR { device_address })
    }

    fn unbuilt(&mut self, size: u64) -> Result<(vk::MicromapEXT, Buffer)> {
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
    fn micromap(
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
    fn bottom(&self, used: &Use, old: Option<Structure>) -> Result<Structure> {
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

    fn resized(&self, mut structure: Structure, size: u64) -> Result<Structure> {
        (structure.storage, structure.address) = self.device.addressed_buffer(size as usize)?;
        structure.raw = self.device.structure_in(
            structure.storage,
            0..size,
            vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL,
        )?;
        Ok(structure)
    }

    fn top(&self, bottom: &Structure, flags: Flags) -> Result<Binding> {
        let placement = Placement {
            flags,
            ..bottom.moved_by([0.0; 3])
        };
        Ok(Binding::Structure(
            self.device.structure(Shape::Instances(&[placement]))?.raw,
        ))
    }

    /// What rays that go down through the points find. Groups of 16 make packets, and of 1 do not.
    fn query(&self, top: Binding, flags: &str, points: &[Point], group: usize) -> Result<Vec<u32>> {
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
    fn expect(&self, bottom: &Structure, patterns: &[Pattern]) -> Result<()> {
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
    fn measure(&self, micromap: vk::MicromapEXT, kind: QueryType) -> Result<u64> {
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

#[test]
fn each_micro_triangle_has_its_state_after_the_micromap_is_overwritten() -> Result<()> {
    let mut bench = Bench::new()?;
    let patterns = Vec::from_iter((0..12).map(|index| Pattern::new(index / 2, 1 + index % 2)));
    for on_host in [false, true] {
        let (micromap, buffer) = bench.micromap(&patterns, on_host)?;
        let bottom = bench.bottom(&Use::of(micromap, &patterns), None)?;
        bench.device.write(buffer, &vec![0_u8; buffer.size])?;
        bench.expect(&bottom, &patterns)?;
    }
    Ok(())
}

#[test]
fn indices_are_special_or_count_from_the_base_triangle() -> Result<()> {
    let mut bench = Bench::new()?;
    let patterns = [1, 2, 3].map(|level| Pattern::new(level, 2));
    let micromap = bench.micromap(&patterns, false)?.0;
    let special = [0, 1, 2, 3].map(|state| Pattern {
        states: vec![state],
        ..Pattern::new(0, 2)
    });
    let chosen = [2, 1, 2].map(|index| patterns[index].clone());
    for (index_type, greatest) in [(vk::IndexType::UINT16, 0xffff), (vk::IndexType::UINT32, !0)] {
        let specials = [0, 1, 2, 3].map(|state| greatest - state);
        let indices = Some((index_type, [&specials[..], &[1, 0, 1]].concat()));
        let used = Use {
            indices,
            base: 1,
            copies: 7,
            ..Use::of(micromap, &chosen)
        };
        bench.expect(
            &bench.bottom(&used, None)?,
            &[&special[..], &chosen].concat(),
        )?;
        let without = Use {
            indices: Some((index_type, specials.into())),
            copies: 4,
            ..Use::default()
        };
        bench.expect(&bench.bottom(&without, None)?, &special)?;
    }
    Ok(())
}

#[test]
fn instance_and_ray_flags_apply_after_the_micromap() -> Result<()> {
    let mut bench = Bench::new()?;
    let patterns = [Pattern::new(3, 2)];
    let micromap = bench.micromap(&patterns, false)?.0;
    let (bottom, points) = (
        bench.bottom(&Use::of(micromap, &patterns), None)?,
        centres(corners(0), 3),
    );
    let (two_states, none) = ([NOTHING, OPAQUE, NOTHING, OPAQUE], Flags::empty());
    for (instance, ray, by_state) in [
        (Flags::FORCE_OPACITY_MICROMAP_2_STATE_EXT, "0", two_states),
        (none, "gl_RayFlagsForceOpacityMicromap2StateEXT", two_states),
        (Flags::DISABLE_OPACITY_MICROMAPS_EXT, "0", [OPAQUE; 4]),
        (Flags::FORCE_OPAQUE, "0", [NOTHING, OPAQUE, OPAQUE, OPAQUE]),
        (
            none,
            "gl_RayFlagsNoOpaqueEXT",
            [NOTHING, CANDIDATE, CANDIDATE, CANDIDATE],
        ),
        (
            none,
            "gl_RayFlagsCullOpaqueEXT",
            [NOTHING, NOTHING, CANDIDATE, CANDIDATE],
        ),
        (
            none,
            "gl_RayFlagsCullNoOpaqueEXT",
            [NOTHING, OPAQUE, NOTHING, NOTHING],
        ),
    ] {
        let found = bench.query(bench.top(&bottom, instance)?, ray, &points, 16)?;
        assert_eq!(found, patterns[0].results(by_state), "{instance:?} {ray}");
    }
    Ok(())
}

#[test]
fn a_pipeline_runs_its_any_hit_shader_only_for_unknown_states() -> Result<()> {
    let mut bench = Bench::new()?;
    let patterns = [Pattern::new(3, 2)];
    let micromap = bench.micromap(&patterns, false)?.0;
    let top = bench.top(
        &bench.bottom(&Use::of(micromap, &patterns), None)?,
        Flags::empty(),
    )?;
    let device = &bench.device;
    let (results, points) = (
        device.buffer(&[9.0_f32; 64])?,
        device.buffer(&centres(corners(0), 3))?,
    );
    let pipeline = device.ray_pipeline(RayShaders {
        generation: &glsl::ray_generation(&format!(
            "{PRELUDE} layout(location = 0) rayPayloadEXT float value;
            layout(binding = 2) buffer Points {{ vec2 points[]; }};
            void main() {{
                value = {NOTHING};
                traceRayEXT(scene, 0, 0xff, 0, 0, 0, vec3(points[gl_LaunchIDEXT.x], 1), 0, vec3(0, 0, -1), 2, 0);
                results[gl_LaunchIDEXT.x] = value;
            }}"
        )),
        misses: &[&with_payload(glsl::miss, "")],
        hits: &[HitGroup {
            closest_hit: &with_payload(glsl::closest_hit, &format!("value = max(value, {OPAQUE});")),
            any_hit: &with_payload(glsl::any_hit, &format!("value = {CANDIDATE};")),
            ..Default::default()
        }],
        bindings: &[top, Binding::Storage(results), Binding::Storage(points)],
        recursion: 1,
        flags: vk::PipelineCreateFlags::RAY_TRACING_OPACITY_MICROMAP_EXT,
        ..Default::default()
    })?;
    device.run(|commands| device.trace(commands, &pipeline, [64, 1, 1]))?;
    let found = device
        .read::<f32>(results)?
        .into_iter()
        .map(|value| value as u32);
    assert_eq!(Vec::from_iter(found), patterns[0].results(RESULTS));
    Ok(())
}

#[test]
fn a_micromap_survives_compaction_and_serialization() -> Result<()> {
    use vk::CopyMicromapModeEXT as Copy;
    let mut bench = Bench::new()?;
    let patterns = [Pattern::new(4, 2), Pattern::new(2, 1)];
    let (micromap, buffer) = bench.micromap(&patterns, false)?;
    let size = bench.measure(micromap, QueryType::MICROMAP_COMPACTED_SIZE_EXT)?;
    let serialized = bench.measure(micromap, QueryType::MICROMAP_SERIALIZATION_SIZE_EXT)?;
    assert!(size < buffer.size as u64);
    let (functions, raw) = (bench.functions.fp().clone(), bench.device.raw.handle());
    let (data, device_address) = bench.device.addressed_buffer(serialized as usize)?;
    for on_host in [false, true] {
        let (compact, restored, device) = (
            bench.unbuilt(size)?.0,
            bench.unbuilt(size)?.0,
            &bench.device,
        );
        let copy = vk::CopyMicromapInfoEXT::default()
            .src(micromap)
            .dst(compact)
            .mode(Copy::COMPACT);
        let out = vk::CopyMicromapToMemoryInfoEXT::default()
            .src(compact)
            .dst(vk::DeviceOrHostAddressKHR { device_address })
            .mode(Copy::SERIALIZE);
        let back = vk::CopyMemoryToMicromapInfoEXT::default()
            .src(vk::DeviceOrHostAddressConstKHR { device_address })
            .dst(restored)
            .mode(Copy::DESERIALIZE);
        // SAFETY: each has the size that a query gave, and the driver must refuse damaged data.
        unsafe {
            let restore =
                || (functions.copy_memory_to_micromap_ext)(raw, Default::default(), &back).result();
            if on_host {
                (functions.copy_micromap_ext)(raw, Default::default(), &copy).result()?;
                (functions.copy_micromap_to_memory_ext)(raw, Default::default(), &out).result()?;
                restore()?;
            } else {
                device.run(|commands| {
                    (functions.cmd_copy_micromap_ext)(commands.raw, &copy);
                    commands.barrier();
                    (functions.cmd_copy_micromap_to_memory_ext)(commands.raw, &out);
                    commands.barrier();
                    (functions.cmd_copy_memory_to_micromap_ext)(commands.raw, &back);
                })?;
            }
            bench.expect(
                &bench.bottom(&Use::of(restored, &patterns), None)?,
                &patterns,
            )?;

            let sound = device.read::<u8>(data)?;
            for (place, is_compatible, cause) in
                [(28, false, "version"), (sound.len() - 1, true, "corrupt")]
            {
                let (mut changed, mut answer) = (sound.clone(), Default::default());
                changed[place] ^= 2;
                let version = vk::MicromapVersionInfoEXT::default()
                    .version_data(changed.first_chunk().unwrap());
                (functions.get_device_micromap_compatibility_ext)(raw, &version, &mut answer);
                assert_eq!(
                    answer == vk::AccelerationStructureCompatibilityKHR::COMPATIBLE,
                    is_compatible
                );
                device.write(data, &changed)?;
                let refusal = device.check(restore()).unwrap_err().to_string();
                assert!(refusal.contains(cause), "{refusal}");
            }
        }
    }
    Ok(())
}

#[test]
fn a_deserialized_structure_keeps_its_states_and_room_for_another_micromap() -> Result<()> {
    use vk::CopyAccelerationStructureModeKHR as Copy;
    let mut bench = Bench::new()?;
    let shared = [Pattern::new(5, 2), Pattern::new(5, 2)];
    let mut apart = shared.clone();
    apart[1].states.reverse();
    let (first, second) = (
        bench.micromap(&shared[..1], false)?.0,
        bench.micromap(&apart, false)?.0,
    );
    let used = |micromap, indices: [u32; 2]| Use {
        indices: Some((vk::IndexType::UINT32, indices.into())),
        allow: Allow::ALLOW_OPACITY_MICROMAP_UPDATE_EXT,
        ..Use::of(micromap, &apart)
    };
    let bottom = bench.bottom(&used(first, [0, 0]), None)?;
    let (data, device_address) = bench.device.addressed_buffer(bottom.storage.size + 256)?;
    let functions = bench.device.structures();
    let out = vk::CopyAccelerationStructureToMemoryInfoKHR::default()
        .src(bottom.raw)
        .dst(vk::DeviceOrHostAddressKHR { device_address })
        .mode(Copy::SERIALIZE);
    // SAFETY: the data has room, and its header gives the size of the copy.
    let copy = unsafe {
        functions.copy_acceleration_structure_to_memory(Default::default(), &out)?;
        let copy = bench.resized(bottom, bench.device.read::<u64>(data)?[5])?;
        let back = vk::CopyMemoryToAccelerationStructureInfoKHR::default()
            .src(vk::DeviceOrHostAddressConstKHR { device_address })
            .dst(copy.raw)
            .mode(Copy::DESERIALIZE);
        functions.copy_memory_to_acceleration_structure(Default::default(), &back)?;
        copy
    };
    bench.expect(&copy, &shared)?;
    bench.expect(&bench.bottom(&used(second, [0, 1]), Some(copy))?, &apart)
}

#[test]
fn bad_micromaps_and_indices_are_refused_by_name() -> Result<()> {
    let patterns = [Pattern::new(1, 2)];
    let too_deep = [Pattern {
        level: 13,
        ..patterns[0].clone()
    }];
    assert_lost(
        Bench::new()?.micromap(&too_deep, false),
        "subdivision level 13",
    );
    let mut bench = Bench::new()?;
    let micromap = bench.micromap(&patterns, false)?.0;
    let beyond = Use {
        base: !0,
        ..Use::of(micromap, &patterns)
    };
    assert_lost(
        bench.bottom(&beyond, None),
        "triangle 4294967295 of a micromap that has 1",
    );
    let mut bench = Bench::new()?;
    let micromap = bench.unbuilt(256)?.0;
    assert_lost(
        bench.bottom(&Use::of(micromap, &patterns), None),
        "has not been built",
    );
    Ok(())
}
