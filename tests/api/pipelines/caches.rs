//! `VkPipelineCache`.

use super::*;
use std::thread;

/// The data of a cache of shaders that write each of `values`.
fn data_of(values: &[u32]) -> Result<Vec<u8>> {
    let rig = Rig::new()?;
    rig.start_pipeline_cache(&[])?;
    for &value in values {
        assert!(!rig.make(recipe(&writer(value), Flags::empty())).is_hit());
    }
    rig.pipeline_cache_data()
}

/// Those of `values` whose shaders the current cache has. Each must run.
fn held(rig: &Rig, values: &[u32]) -> Vec<u32> {
    let result = |&value| {
        let made = rig.create(&[recipe(&writer(value), NO_COMPILING)]).1[0];
        rig.result_of(made).filter(|_| made.is_hit())
    };
    values.iter().filter_map(result).collect()
}

#[test]
fn the_data_begins_with_the_header_of_version_one() -> Result<()> {
    let properties = Rig::new()?.instance.properties();
    let words = [32, 1, properties.vendor_id, properties.device_id].map(u32::to_le_bytes);
    let header = [words.as_flattened(), &properties.pipeline_cache_uuid].concat();
    assert_eq!(data_of(&[])?, header);
    assert_eq!(data_of(&[1])?[..32], header);
    Ok(())
}

#[test]
fn another_device_runs_the_code_without_compiling_and_gives_the_same_data() -> Result<()> {
    let (rig, data) = (Rig::new()?, data_of(&[1, 2])?);
    rig.start_pipeline_cache(&data)?;
    assert_eq!(held(&rig, &[1, 2, 3]), [1, 2]);
    assert_eq!(rig.pipeline_cache_data()?, data);
    Ok(())
}

#[test]
fn other_constants_or_another_layout_are_no_hit() -> Result<()> {
    let rig = Rig::new()?;
    let code = glsl::compute(
        "layout(constant_id = 0) const uint value = 0;
        layout(binding = 1) buffer Data { uint data; }; void main() { data = value; }",
    );
    rig.start_pipeline_cache(&[])?;
    let (spare, data) = (rig.buffer(&[0_u32; 64])?, Binding::Storage(rig.buffer));
    let mut sizes = Vec::new();
    for (first, value) in [(data, 1), (data, 2), (Binding::DynamicUniform(spare, 4), 2)] {
        let pipeline = rig.specialized_compute(&code, &[first, data], &[value])?;
        rig.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
        assert_eq!(rig.read::<u32>(rig.buffer)?[0], value);
        sizes.push(rig.pipeline_cache_data()?.len());
    }
    assert!(sizes[0] < sizes[1] && sizes[1] < sizes[2], "{sizes:?}");
    Ok(())
}

#[test]
fn merges_from_several_threads_keep_every_shader() -> Result<()> {
    let rig = Rig::with(
        &[c"VK_KHR_maintenance8"],
        &mut [&mut tagged(1_000_574_000, vk::TRUE)],
    )?;
    let sources = [&[1, 2], &[2, 3]]
        .map(|values| rig.start_pipeline_cache(&data_of(values).unwrap()).unwrap());
    let (own, synchronized_merge) = (data_of(&[4])?, vk::PipelineCacheCreateFlags::from_raw(8));
    let info = vk::PipelineCacheCreateInfo::default()
        .flags(synchronized_merge)
        .initial_data(&own);
    // SAFETY: the cache is new.
    let merged = unsafe {
        rig.own(
            rig.raw.create_pipeline_cache(&info, None),
            client::ash::Device::destroy_pipeline_cache,
        )?
    };
    let device = &rig.raw;
    thread::scope(|scope| {
        for source in sources {
            // SAFETY: the destination synchronizes its merges.
            scope
                .spawn(move || unsafe { device.merge_pipeline_caches(merged, &[source]) }.unwrap());
        }
    });
    rig.pipeline_cache.set(merged);
    assert_eq!(held(&rig, &[1, 2, 3, 4, 5]), [1, 2, 3, 4]);
    Ok(())
}

#[test]
fn a_short_buffer_gets_valid_data_with_fewer_shaders() -> Result<()> {
    let (rig, data) = (Rig::new()?, data_of(&[1, 2, 3])?);
    let full = rig.start_pipeline_cache(&data)?;
    for (room, shaders) in [
        (31, None),
        (32, Some(0)),
        (data.len() / 2, Some(1)),
        (data.len() - 1, Some(2)),
    ] {
        let (mut size, mut part) = (room, vec![0xaa; data.len()]);
        let get = rig.raw.fp_v1_0().get_pipeline_cache_data;
        // SAFETY: the buffer has at least this room.
        let code = unsafe { get(rig.raw.handle(), full, &mut size, part.as_mut_ptr().cast()) };
        assert_eq!(
            (code, size == 0),
            (vk::Result::INCOMPLETE, shaders.is_none())
        );
        assert!(size <= room && part[size..].iter().all(|&byte| byte == 0xaa));
        rig.start_pipeline_cache(&part[..size])?;
        assert_eq!(held(&rig, &[1, 2, 3]).len(), shaders.unwrap_or(0));
    }
    Ok(())
}

#[test]
fn data_that_is_cut_or_flipped_anywhere_leaves_the_cache_empty() -> Result<()> {
    let (rig, data) = (Rig::new()?, data_of(&[1, 2])?);
    for place in 0..data.len() {
        let mut flipped = data.clone();
        flipped[place] ^= 1 << (place % 8);
        for damaged in [&flipped, &data[..place]] {
            rig.start_pipeline_cache(damaged)?;
            assert_eq!(rig.pipeline_cache_data()?, data[..32], "at byte {place}");
        }
    }
    assert_eq!(
        rig.result_of(rig.make(recipe(&writer(1), Flags::empty()))),
        Some(1)
    );
    Ok(())
}
