//! Shared memory and barriers.

use super::{assert_has, checked};
use crate::harness::{TestDevice, device, device_with};
use anyhow::Result;
use client::{ash::ext, vk};

fn run(device: &TestDevice, size: u32, body: &str) -> Result<Vec<u32>> {
    let source = format!(
        "#extension GL_KHR_shader_subgroup_basic : require
        #extension GL_EXT_shader_explicit_arithmetic_types : require
        #extension GL_EXT_null_initializer : require
        layout(local_size_x = {size}) in;
        layout(binding = 0) buffer Data {{ uint data[]; }};
        shared uint tile[{size}], total;
        shared uint8_t bytes[{size}];
        void main() {{ uint own = gl_LocalInvocationIndex, next = (own + 1) % {size}; {body} }}"
    );
    device.transform(&source, &vec![0; size as usize], [2, 1, 1])
}

#[test]
fn a_missing_barrier_is_a_race() {
    let cases = [
        (
            "tile[own] = own + 1; WAIT data[own] = tile[next];",
            "read of what local invocation 1 wrote",
        ),
        (
            "data[own] = tile[next]; WAIT tile[own] = 1;",
            "write of what local invocation",
        ),
        (
            "data[own] = tile[0]; WAIT if (own == 3) tile[0] = 1;",
            "what other invocations read",
        ),
        (
            "tile[own] = 1; WAIT tile[next] = 2;",
            "write of what local invocation 1 wrote",
        ),
        (
            "if (own == 0) tile[0] = 1; WAIT atomicAdd(tile[0], 1);",
            "atomic update of what local",
        ),
        (
            "atomicAdd(tile[0], 1); WAIT data[own] = tile[0];",
            "read of what local invocation",
        ),
    ];
    checked(|| {
        let device = device()?;
        for (size, (body, message)) in [8, 40].into_iter().cycle().zip(cases) {
            let body = format!("tile[own] = 0; barrier(); {body}");
            run(&device, size, &body.replace("WAIT", "barrier();"))?;
            device.expect_silence();
            run(&device, size, &body.replace("WAIT", ""))?;
            let reports = device.instance.take_messages().concat();
            assert_has(&reports, &["race on shared memory", message, r#""tile""#]);
        }
        Ok(())
    });
}

#[test]
fn lanes_that_write_one_word_race_unless_they_agree() {
    checked(|| {
        let device = device()?;
        run(&device, 40, "total = 7; barrier(); data[own] = total;")?;
        device.expect_silence();
        run(&device, 8, "total = own; barrier(); data[own] = total;")?;
        device.expect_report(&["race on shared memory: write of what local invocation 7 wrote"]);
        Ok(())
    });
}

#[test]
fn a_subgroup_barrier_orders_only_its_subgroup() {
    checked(|| {
        let device = device()?;
        let body =
            "tile[own] = 0; barrier(); tile[own] = 1; subgroupBarrier(); data[own] = tile[OTHER];";
        run(&device, 32, &body.replace("OTHER", "own ^ 1"))?;
        device.expect_silence();
        run(&device, 32, &body.replace("OTHER", "own & 15"))?;
        device.expect_report(&["race on shared memory", "invocation (16, 0, 0)"]);
        Ok(())
    });
}

#[test]
fn neighbouring_bytes_and_many_barriers_are_no_race() {
    checked(|| {
        let device = device()?;
        let bytes = "bytes[own] = uint8_t(own); barrier(); data[own] = bytes[next];";
        assert_eq!(run(&device, 4, bytes)?, [1, 2, 3, 0]);
        let long = "tile[own] = 1;
            for (uint round = 1; round < 40000; round++) {
                barrier();
                if (round % 8192 == 0) data[own] += tile[next];
            }";
        run(&device, 20, long).map(drop)
    });
}

#[test]
fn atomics_on_neighbouring_halves_are_no_race() {
    checked(|| {
        let mut features = vk::PhysicalDeviceShaderAtomicFloat2FeaturesEXT::default()
            .shader_buffer_float16_atomic_add(true)
            .shader_shared_float16_atomics(true);
        let names = [
            ext::shader_atomic_float::NAME,
            ext::shader_atomic_float2::NAME,
        ];
        let device = device_with(&names, &mut [&mut features])?;
        let source = "#extension GL_EXT_shader_atomic_float2 : require
            #extension GL_EXT_shader_explicit_arithmetic_types : require
            layout(local_size_x = 2) in;
            layout(binding = 0) buffer Data { float16_t data[]; };
            shared float16_t pair[2];
            void main() {
                atomicExchange(pair[gl_LocalInvocationIndex], 1.0hf);
                barrier();
                atomicAdd(data[1], atomicExchange(pair[1 - gl_LocalInvocationIndex], 0.0hf));
            }";
        let two = 0x4000;
        assert_eq!(device.transform(source, &[0_u16; 2], [1; 3])?, [0, two]);
        Ok(())
    });
}

#[test]
fn shared_memory_starts_unwritten_unless_it_has_an_initializer() {
    checked(|| {
        let device = device()?;
        let body = "if (own < LIMIT) tile[own] = 1; barrier(); data[own] = tile[next];";
        run(&device, 20, &body.replace("LIMIT", "20"))?;
        let zeroed = "#extension GL_EXT_null_initializer : require
            layout(binding = 0) buffer Data { uint data; };
            shared uint total = {};
            void main() { data = total; }";
        assert_eq!(device.transform(zeroed, &[5_u32], [1; 3])?, [0]);
        device.expect_silence();
        run(&device, 20, &body.replace("LIMIT", "19"))?;
        device.expect_report(&[
            "read of shared memory that no invocation has written",
            "invocation (18, 0, 0)",
            "count 2 ",
        ]);
        Ok(())
    });
}

#[test]
fn a_barrier_must_be_reached_by_the_whole_workgroup() {
    checked(|| {
        let device = device()?;
        run(
            &device,
            40,
            "if (gl_WorkGroupID.x == 1) barrier(); barrier();",
        )?;
        device.expect_silence();
        for (size, body) in [
            (8, "if (own < 4) barrier();"),
            (48, "if (own >= 32) return; barrier();"),
            (
                32,
                "for (uint round = 0; round <= own / 16; round++) barrier();",
            ),
        ] {
            run(&device, size, body)?;
            device.expect_report(&["a barrier that only part of the workgroup reaches"]);
        }
        Ok(())
    });
}
