//! `--timeout`, and `VK_EXT_device_fault`.

use super::{
    assert_has,
    stages::{STAGES, device_for, record},
    with_line, with_settings,
};
use crate::harness::{CLEAR, FULL_SCREEN, TestDevice, device, device_with};
use anyhow::Result;
use client::{Attachment, Binding, Graphics, Pass, ash::ext::device_fault, vk};

const BRIEF: &[(&str, &str)] = &[("SCORIA_TIMEOUT", "0.2")];
const OP_LOOP_MERGE: u32 = 246;

#[track_caller]
fn expect_loss(device: &TestDevice, commands: vk::CommandBuffer, parts: &[&str]) {
    let error = format!("{:#}", device.submit(commands).unwrap_err());
    assert_has(
        &error,
        &["ERROR_DEVICE_LOST", "a submission ran for more than 0.2 s"],
    );
    assert_has(&error, parts);
}

#[test]
fn an_endless_loop_in_any_stage_loses_the_device_and_a_new_one_works() {
    with_settings(BRIEF, || {
        for (stage, _) in STAGES {
            let device = device_for(stage)?;
            let endless = record(&device, stage, "while (data[0] != 0) data[1]++;")?;
            expect_loss(
                &device,
                endless,
                &["was in a loop", &format!("{stage} shader")],
            );
        }
        Ok(())
    });
}

#[test]
fn the_fault_names_the_loop_that_does_not_end() {
    with_settings(BRIEF, || {
        let mut features = vk::PhysicalDeviceFaultFeaturesEXT::default().device_fault(true);
        let device = device_with(&[device_fault::NAME], &mut [&mut features])?;
        let mut shader = with_line(
            &glsl::compute(
                "layout(binding = 0) coherent buffer Data { uint one, count; };
                void main() {
                    for (uint outer = 0; outer < one; outer++)
                        while (one != 0)
                            for (uint inner = 0; inner < 1000 * one; inner++) count++;
                }",
            ),
            OP_LOOP_MERGE,
            "spin.comp",
            0xabcdef,
        );
        for (line, word) in (1..).zip(shader.iter_mut().filter(|word| **word == 0xabcdef)) {
            *word = line;
        }
        let pipeline = device.compute(&shader, &[Binding::Storage(device.buffer(&[1, 0])?)])?;
        device.name(pipeline.raw, "spinner")?;
        let commands = device.record(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
        let parts = [
            "at spin.comp:2",
            r#"compute shader "main" of pipeline "spinner""#,
        ];
        expect_loss(&device, commands, &parts);

        let functions = device_fault::Device::new(&device.instance.raw, &device.raw);
        let (mut counts, mut info) = (Default::default(), vk::DeviceFaultInfoEXT::default());
        // SAFETY: the extension is enabled, and the device is lost.
        unsafe {
            (functions.fp().get_device_fault_info_ext)(device.raw.handle(), &mut counts, &mut info)
        }
        .result()?;
        assert_has(info.description_as_c_str()?.to_str()?, &parts);
        Ok(())
    });
}

#[test]
fn huge_work_without_loops_ends_too() {
    with_settings(BRIEF, || {
        let first = device()?;
        let pipeline = first.compute(&glsl::compute("void main() {}"), &[])?;
        let commands = first.record(|commands| commands.bind(pipeline).dispatch([65535; 3]))?;
        expect_loss(&first, commands, &["compute shader"]);

        let second = device()?;
        let pass = Pass::new(&[Attachment::color(second.canvas([256, 256])?, CLEAR)]);
        let vertex = glsl::vertex(FULL_SCREEN);
        let fragment = glsl::fragment(
            "layout(location = 0) out vec4 color; void main() { color = gl_FragCoord; }",
        );
        let pipeline = second.graphics(&pass, Graphics::new(&vertex, &fragment))?;
        let commands = second.record(|commands| {
            commands.render(&pass, || {
                (commands.bind(pipeline).push(pipeline, 0.0_f32)).draw(0..u32::MAX, 0..u32::MAX)
            })
        })?;
        expect_loss(&second, commands, &[]);
        Ok(())
    });
}

#[test]
fn time_between_submissions_does_not_count() {
    let body = || -> Result<()> {
        let device = device()?;
        let commands = record(&device, "compute", "while (data[1] < 100) data[1]++;")?;
        device.submit(commands)?;
        std::thread::sleep(std::time::Duration::from_millis(2500));
        device.submit(commands)
    };
    assert!(
        with_settings(&[("SCORIA_TIMEOUT", "2")], body)
            .concat()
            .is_empty()
    );
}
