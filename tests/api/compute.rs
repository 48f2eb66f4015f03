//! Compute pipelines and the resources that they reach.

use crate::harness::{device, grid, random_words};
use anyhow::Result;
use client::{Binding, ImageInfo, vk};

#[test]
fn every_invocation_of_a_three_dimensional_dispatch_knows_its_place() -> Result<()> {
    let shader = "
        layout(local_size_x = 3, local_size_y = 2, local_size_z = 3) in;
        layout(binding = 0) buffer Data { uvec4 data[]; };
        void main() {
            uvec3 size = gl_NumWorkGroups * gl_WorkGroupSize, id = gl_GlobalInvocationID;
            data[(id.z * size.y + id.y) * size.x + id.x] = uvec4(gl_WorkGroupID, gl_LocalInvocationIndex);
        }";
    let data = device()?.transform(shader, &[[9_u32; 4]; 6 * 6 * 6], [2, 3, 2])?;
    for (index, found) in (0..).zip(data) {
        let (x, y, z) = (index % 6, index / 6 % 6, index / 36);
        assert_eq!(found, [x / 3, y / 2, z / 3, z % 3 * 6 + y % 2 * 3 + x % 3]);
    }
    Ok(())
}

#[test]
fn barriers_in_a_loop_order_shared_memory() -> Result<()> {
    let prefix_sum = "
        layout(local_size_x = 100) in;
        layout(binding = 0) buffer Data { uint data[]; };
        shared uint sums[100];
        void main() {
            uint me = gl_LocalInvocationIndex, sum = data[gl_GlobalInvocationID.x];
            for (uint step = 1; step < 100; step *= 2) {
                sums[me] = sum;
                barrier();
                if (me >= step) sum += sums[me - step];
                barrier();
            }
            data[gl_GlobalInvocationID.x] = sum;
        }";
    let data: Vec<u32> = random_words(1).map(|word| word % 1000).take(500).collect();
    let expected: Vec<u32> = (0..500)
        .map(|end| data[end / 100 * 100..=end].iter().sum())
        .collect();
    assert_eq!(device()?.transform(prefix_sum, &data, [5, 1, 1])?, expected);
    Ok(())
}

#[test]
fn a_dispatch_of_another_shader_waits_even_with_no_barrier() -> Result<()> {
    let device = device()?;
    let buffer = device.buffer(&[1_000_000_u32, 0, 0])?;
    let pipeline = |body: &str| {
        let data = "layout(binding = 0) buffer Data { uint steps, slow, copy; };";
        let code = glsl::compute(&format!("{data} void main() {{ {body} }}"));
        device.compute(&code, &[Binding::Storage(buffer)])
    };
    let slow = pipeline("uint x = 0; for (uint i = 0; i < steps; i++) x = x * 3 + 1; slow = x;")?;
    let quick = pipeline("copy = slow;")?;
    device.run(|commands| {
        // SAFETY: the command buffer is recording. The client's own dispatch would add a barrier.
        unsafe { device.raw.cmd_dispatch(commands.bind(slow).raw, 1, 1, 1) };
        commands.bind(quick).dispatch([1, 1, 1])
    })?;
    let expected = (0..1_000_000).fold(0_u32, |x, _| x.wrapping_mul(3).wrapping_add(1));
    assert_eq!(device.read::<u32>(buffer)?[1..], [expected; 2]);
    Ok(())
}

#[test]
fn atomics_lose_no_update_between_workgroups() -> Result<()> {
    let shader = "
        layout(local_size_x = 50) in;
        layout(binding = 0) buffer Data { uint sum, lowest, highest, bits, winners, flag, tickets[]; };
        shared uint group_sum;
        void main() {
            uint id = gl_GlobalInvocationID.x;
            if (gl_LocalInvocationIndex == 0) group_sum = 0;
            barrier();
            atomicAdd(group_sum, id);
            barrier();
            if (gl_LocalInvocationIndex == 0) atomicAdd(sum, group_sum);
            atomicMin(lowest, id + 7);
            atomicMax(highest, id);
            atomicOr(bits, 1u << (id % 20));
            if (atomicCompSwap(flag, 0, 1) == 0) atomicAdd(winners, 1);
            tickets[1 + atomicAdd(tickets[0], 1)] = id;
        }";
    let mut data = vec![0_u32; 7 + 10_000];
    data[1] = u32::MAX;
    let mut data = device()?.transform(shader, &data, [200, 1, 1])?;
    assert_eq!(
        data[..7],
        [9999 * 10_000 / 2, 7, 9999, 0xfffff, 1, 1, 10_000]
    );
    data[7..].sort_unstable();
    assert!(data[7..].iter().copied().eq(0..10_000));
    Ok(())
}

#[test]
fn specialization_sets_values_array_sizes_and_the_workgroup_size() -> Result<()> {
    let shader = glsl::compute(
        "
        layout(local_size_x_id = 0) in;
        layout(constant_id = 1) const int LENGTH = 1;
        layout(constant_id = 2) const float SCALE = 1;
        layout(constant_id = 3) const int UNSET = 100;
        layout(binding = 0) buffer Data { float data[]; };
        void main() {
            float local[LENGTH * 2];
            data[gl_LocalInvocationIndex] = local.length() * SCALE + UNSET;
        }",
    );
    let device = device()?;
    let buffer = device.buffer(&[0.0_f32; 4])?;
    let constants = [3, 5, 0.25_f32.to_bits()];
    let pipeline = device.specialized_compute(&shader, &[Binding::Storage(buffer)], &constants)?;
    device.run(|commands| commands.bind(pipeline).dispatch([1, 1, 1]))?;
    assert_eq!(device.read::<f32>(buffer)?, [102.5, 102.5, 102.5, 0.0]);
    Ok(())
}

#[test]
fn each_dispatch_sees_the_constants_and_offsets_of_its_time() -> Result<()> {
    let shader = glsl::compute(
        "
        layout(push_constant) uniform Constants { uint place; };
        layout(binding = 0) uniform Input { uint value; };
        layout(binding = 1) buffer Output { uint data[]; };
        void main() { data[place] = value + data.length(); }",
    );
    let device = device()?;
    let input = device.buffer(&[[10_u32; 64], [20; 64], [30; 64]])?;
    let output = device.buffer(&[0_u32; 3])?;
    let pipeline = device.compute(
        &shader,
        &[Binding::DynamicUniform(input, 16), Binding::Storage(output)],
    )?;
    device.run(|commands| {
        commands.bind(pipeline);
        for place in 0..3_u32 {
            commands.bind_set(pipeline, pipeline.set.unwrap(), &[256 * (2 - place)]);
            commands.push(pipeline, place).dispatch([1, 1, 1]);
        }
    })?;
    assert_eq!(device.read::<u32>(output)?, [33, 23, 13]);
    Ok(())
}

#[test]
fn storage_images_convert_on_load_and_store() -> Result<()> {
    let shader = glsl::compute(
        "
        layout(local_size_x = 5, local_size_y = 3) in;
        layout(binding = 0, rgba8) uniform image2D source;
        layout(binding = 1, r32ui) uniform uimage2D target;
        void main() {
            ivec2 place = ivec2(gl_GlobalInvocationID.xy);
            vec4 texel = round(imageLoad(source, imageSize(source) - 1 - place) * 255);
            imageStore(target, place, uvec4(texel.r + 100 * texel.g));
            imageAtomicAdd(target, place, 1000);
        }",
    );
    let (device, size) = (device()?, [5, 3]);
    let texels = grid(size, |x, y| [x as u8, y as u8, 0, 0]);
    let source = device.texture(ImageInfo::new(vk::Format::R8G8B8A8_UNORM, size), &texels)?;
    let target = device.image(ImageInfo::new(vk::Format::R32_UINT, size))?;
    let pipeline = device.compute(&shader, &[source, target].map(Binding::StorageImage))?;
    device.run(|commands| commands.bind(pipeline).dispatch([1, 1, 1]))?;
    assert_eq!(
        device.download::<u32>(target)?,
        grid(size, |x, y| 1000 + 4 - x + 100 * (2 - y))
    );
    Ok(())
}

#[test]
fn an_index_past_the_end_reads_zero_and_writes_nothing() -> Result<()> {
    let shader = "
        layout(local_size_x = 4) in;
        layout(binding = 0) buffer Data { uint data[]; };
        void main() {
            uint me = gl_LocalInvocationIndex, index = data[me];
            data[index] = 99;
            data[me] = data[index + 1] + 5;
        }";
    let indices = [4_u32, 17, 1 << 20, 1 << 28];
    assert_eq!(device()?.transform(shader, &indices, [1, 1, 1])?, [5; 4]);
    Ok(())
}

#[test]
fn an_empty_dispatch_does_nothing() -> Result<()> {
    let shader = "layout(binding = 0) buffer Data { uint data; }; void main() { data = 1; }";
    assert_eq!(device()?.transform(shader, &[7_u32], [4, 0, 1])?, [7]);
    Ok(())
}
