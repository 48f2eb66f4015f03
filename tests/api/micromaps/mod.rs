//! Opacity micromaps. Each geometry is some copies of one triangle, whose barycentrics are x and y.
//! Copy `n` is moved by `2 * n` along x.

mod bench;

use crate::{
    ray_pipelines::{PRELUDE, with_payload},
    structures::assert_lost,
};
use anyhow::Result;
use bench::*;
use client::{
    Binding, HitGroup, RayShaders,
    vk::{
        self, BuildAccelerationStructureFlagsKHR as Allow, GeometryInstanceFlagsKHR as Flags,
        QueryType,
    },
};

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
