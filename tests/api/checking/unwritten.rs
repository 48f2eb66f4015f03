//! Reads of buffers, images and attachments that nothing has written.

use super::{assert_has, checked, with_settings};
use crate::harness::{CLEAR, RED, band, device, plain};
use client::{Attachment, Binding, Graphics, ImageInfo, Pass, ash, vk};

#[test]
fn a_buffer_is_written_by_the_host_a_transfer_or_a_shader() {
    checked(|| {
        let device = device()?;
        let result = device.buffer(&[0_u32])?;
        let blank = || device.blank_buffer(64, vk::BufferUsageFlags::empty());
        let run = |buffer, statement: &str| {
            let source = format!(
                "#extension GL_EXT_shader_explicit_arithmetic_types : require
                layout(binding = 0) buffer Result {{ uint result; }};
                layout(binding = 1) buffer Words {{ uint words[]; }};
                layout(binding = 1) buffer Bytes {{ uint8_t bytes[]; }};
                layout(binding = 1) buffer Vectors {{ uvec4 vectors[]; }};
                void main() {{ {statement}; }}"
            );
            device.run_once(&source, &[result, buffer].map(Binding::Storage))
        };
        let (half, filled, copy) = (blank()?, blank()?, blank()?);
        device.name(half.raw, "half")?;
        device.write(half, &[1_u32; 6])?;
        device.run(|commands| {
            commands.fill_buffer(filled, 0..64, 0);
            commands.copy_buffer((half, 0..64), (copy, 0));
        })?;
        run(
            half,
            "result = words[5] + bytes[23]; uvec4 whole = vectors[1]; result += whole.y",
        )?;
        run(filled, "result = words[15]")?;
        run(copy, "result = words[4]; words[12] = 1")?;
        run(copy, "result = words[12]")?;
        device.expect_silence();

        run(half, "result = words[6]")?;
        device.expect_report(&[
            "read of memory that nothing has written, at offset 24 of a buffer of 64 bytes",
            r#"buffer "half""#,
        ]);
        run(copy, "result = bytes[33]")?;
        device.expect_report(&["at offset 32"]);
        run(half, "atomicAdd(words[9], 1)")?;
        device.expect_report(&["at offset 36"]);
        Ok(())
    });
}

#[test]
fn an_image_is_unwritten_at_first_and_after_an_undefined_layout() {
    checked(|| {
        let device = device()?;
        let info = ImageInfo::new(vk::Format::R8G8B8A8_UNORM, [8, 8]).mipmapped();
        let (image, result) = (device.image(info)?, device.buffer(&[0.0_f32; 4])?);
        device.name(image.raw, "albedo")?;
        let sampler = device.sampler(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT)?;
        let bindings = [Binding::Texture(image, sampler), Binding::Storage(result)];
        let run = |value: &str| {
            let source = format!(
                "layout(binding = 0) uniform sampler2D picture;
                layout(binding = 1) buffer Result {{ vec4 result; }};
                void main() {{ result = {value}; }}"
            );
            device.run_once(&source, &bindings)
        };
        run("texelFetch(picture, ivec2(5, 2), 0)")?;
        device.expect_report(&[
            "read of a texel that nothing has written, at (5, 2) in layer 0 of level 0",
            r#"image "albedo""#,
        ]);
        device.upload(image, 0, &[0_u32; 64])?;
        run("texelFetch(picture, ivec2(2, 5), 0) + textureLod(picture, vec2(0.3), 0)")?;
        device.expect_silence();
        run("textureLod(picture, vec2(0.3), 1)")?;
        device.expect_report(&["at (1, 1) in layer 0 of level 1"]);

        let minified = "layout(binding = 0) uniform sampler2D picture;
            void main() { color = texture(picture, place); }";
        device.shade([8, 8], minified, &bindings[..1])?;
        device.expect_silence();
        device.shade([2, 2], minified, &bindings[..1])?;
        device.expect_report(&["of level 2", "pixel (0, 0)", "count 4 "]);

        device.run(|commands| commands.fill_levels(image))?;
        run("textureLod(picture, vec2(0.4), 1)")?;
        device.expect_silence();
        let layouts = [vk::ImageLayout::UNDEFINED, vk::ImageLayout::GENERAL];
        device.run(|commands| commands.transition(image, layouts))?;
        run("textureLod(picture, vec2(0.6), 0)")?;
        device.expect_report(&["at (4, 4) in layer 0 of level 0"]);
        Ok(())
    });
}

#[test]
fn an_attachment_is_loaded_after_dont_care() {
    checked(|| {
        let device = device()?;
        let canvas = device.canvas([4, 4])?;
        let depth = device.image(ImageInfo::new(vk::Format::D32_SFLOAT, [4, 4]))?;
        device.name(canvas.raw, "scene")?;
        let paint = |attachments: &[Attachment], depth| {
            let state = Graphics { depth, ..plain() };
            device.paint(
                &Pass::new(attachments),
                &[(state, &band(-1.0, 1.0, 0.5, RED))],
            )
        };
        let cleared = [
            Attachment::color(canvas, CLEAR),
            Attachment::depth(depth, 1.0),
        ];
        let (loaded, less) = (
            [canvas, depth].map(Attachment::loaded),
            Some(vk::CompareOp::LESS),
        );
        paint(&cleared, less)?;
        paint(&[loaded[0], loaded[1].discarded()], less)?;
        paint(&loaded, None)?;
        device.expect_silence();
        paint(&[loaded[0].discarded(), loaded[1]], less)?;
        device.expect_report(&["loads a 4x4 depth attachment that nothing has written"]);
        paint(&loaded[..1], None)?;
        device.expect_report(&["loads a 4x4 colour attachment that nothing has", "scene"]);
        Ok(())
    });
}

#[test]
fn a_render_pass_object_discards_too() {
    use vk::{AttachmentLoadOp as Load, AttachmentStoreOp as Store, ImageLayout};
    checked(|| {
        let device = device()?;
        let canvas = device.canvas([4, 4])?;
        let run = |load, store| {
            let attachments = [vk::AttachmentDescription::default()
                .format(canvas.info.format)
                .samples(vk::SampleCountFlags::TYPE_1)
                .load_op(load)
                .store_op(store)
                .initial_layout(ImageLayout::GENERAL)
                .final_layout(ImageLayout::GENERAL)];
            let colors = [vk::AttachmentReference::default().layout(ImageLayout::GENERAL)];
            let subpasses = [vk::SubpassDescription::default().color_attachments(&colors)];
            let info = vk::RenderPassCreateInfo::default().attachments(&attachments);
            let (raw, views, clears) = (&device.raw, [canvas.view], [Default::default()]);
            // SAFETY: the objects are new, and agree with each other.
            unsafe {
                let created = raw.create_render_pass(&info.subpasses(&subpasses), None);
                let pass = device.own(created, ash::Device::destroy_render_pass)?;
                let info = vk::FramebufferCreateInfo::default()
                    .render_pass(pass)
                    .attachments(&views);
                let created = raw.create_framebuffer(&info.width(4).height(4).layers(1), None);
                let begin = vk::RenderPassBeginInfo::default()
                    .render_pass(pass)
                    .framebuffer(device.own(created, ash::Device::destroy_framebuffer)?)
                    .render_area(vk::Extent2D::default().width(4).height(4).into())
                    .clear_values(&clears);
                device.run(|commands| {
                    raw.cmd_begin_render_pass(commands.raw, &begin, vk::SubpassContents::INLINE);
                    raw.cmd_end_render_pass(commands.raw);
                })
            }
        };
        for (name, load, store) in [
            ("not stored", Load::LOAD, Store::DONT_CARE),
            ("not loaded", Load::DONT_CARE, Store::STORE),
        ] {
            device.name(canvas.raw, name)?;
            run(Load::CLEAR, Store::STORE)?;
            run(load, store)?;
            device.expect_silence();
            run(Load::LOAD, Store::STORE)?;
            device.expect_report(&["loads a 4x4 colour attachment that nothing has", name]);
        }
        Ok(())
    });
}

#[test]
fn loading_a_new_colour_attachment_is_only_a_warning() {
    let logs = with_settings(&[("SCORIA_CHECK", "1")], || {
        let device = device()?;
        let pass = Pass::new(&[Attachment::loaded(device.canvas([4, 4])?)]);
        device.paint(&pass, &[(plain(), &band(-1.0, 0.0, 0.5, RED))])?;
        device.paint(&pass, &[(plain(), &band(0.0, 1.0, 0.5, RED))])?;
        device.paint(&pass, &[])
    });
    for log in logs {
        assert_eq!(log.matches("warning").count(), 2, "{log}");
        assert!(!log.contains("in all"), "{log}");
        assert_has(
            &log,
            &["since its layout was undefined", "only part is written"],
        );
    }
}

#[test]
fn one_word_that_looks_unwritten_is_only_a_warning() {
    let logs = with_settings(&[("SCORIA_CHECK", "1")], || {
        let device = device()?;
        let blank = device.blank_buffer(4, vk::BufferUsageFlags::empty())?;
        let data = [1, device.read::<u32>(blank)?[0], 3];
        let source = "layout(binding = 0) buffer Data { uint data[]; };
            void main() { data[0] = data[1]; }";
        device.transform(source, &data, [1; 3]).map(drop)
    });
    for log in logs {
        assert_has(
            &log,
            &["warning: read of memory that nothing seems to have written"],
        );
    }
}
