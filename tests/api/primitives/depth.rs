//! The unit of depth bias, and depth outside 0 to 1.

use super::*;
use crate::harness::{band, device};
use client::ImageInfo;
use vk::{CompareOp, DepthBiasRepresentationEXT as Unit, Format};

/// A pass with only a depth attachment, of 4 by 1 pixels.
fn depth_pass(device: &TestDevice, format: Format, clear: f32) -> Result<(client::Image, Pass)> {
    let image = device.image(ImageInfo::new(format, [4, 1]))?;
    Ok((image, Pass::new(&[Attachment::depth(image, clear)])))
}

fn tested(compare: CompareOp) -> Graphics<'static> {
    Graphics {
        depth: Some(compare),
        ..plain()
    }
}

#[test]
fn depth_bias_has_the_unit_that_is_asked_for() -> Result<()> {
    let rig = Rig::new([4, 1])?;
    let functions = rig.functions(ext::depth_bias_control::Device::new);
    let (own, unorm) = (
        Unit::LEAST_REPRESENTABLE_VALUE_FORMAT,
        Unit::LEAST_REPRESENTABLE_VALUE_FORCE_UNORM,
    );
    // Each adds 1/8 to a depth of 1/16.
    for (format, unit, exact, constant) in [
        (Format::D32_SFLOAT, Unit::FLOAT, false, 0.125),
        (Format::D32_SFLOAT, unorm, true, 2_097_152.0),
        (Format::D32_SFLOAT, unorm, false, 2_097_152.0),
        (Format::D32_SFLOAT, own, true, 16_777_216.0),
        (Format::D16_UNORM, Unit::FLOAT, true, 0.125),
        (Format::D16_UNORM, own, true, 8192.0),
    ] {
        let mut info = vk::DepthBiasRepresentationInfoEXT::default()
            .depth_bias_representation(unit)
            .depth_bias_exact(exact);
        let (mut fixed, mut dynamic) = (tested(CompareOp::ALWAYS), tested(CompareOp::ALWAYS));
        dynamic.bases.rasterization.depth_bias_enable = vk::TRUE;
        dynamic.dynamic_states = &[State::DEPTH_BIAS];
        fixed.bases.rasterization =
            (dynamic.bases.rasterization).depth_bias_constant_factor(constant);
        fixed.bases.rasterization.p_next = chain(&info);
        let bias = vk::DepthBiasInfoEXT::default()
            .depth_bias_constant_factor(constant)
            .push_next(&mut info);
        for state in [fixed, dynamic] {
            let (image, pass) = depth_pass(&rig.device, format, 0.0)?;
            let set_bias = functions.fp().cmd_set_depth_bias2_ext;
            rig.draw(&pass, state, &band(-1.0, 1.0, 0.0625, RED), |commands| {
                // SAFETY: the command buffer is recording.
                unsafe { set_bias(commands.raw, &bias) }
            })?;
            match format {
                Format::D16_UNORM => assert_eq!(rig.device.download::<u16>(image)?, [12288; 4]),
                _ => assert_eq!(rig.device.download::<f32>(image)?, [0.1875; 4], "{unit:?}"),
            }
        }
    }
    Ok(())
}

#[test]
fn float_depth_keeps_its_value_and_its_order_outside_zero_to_one() -> Result<()> {
    let rig = Rig::new([4, 1])?;
    // The viewport makes these -6, -2, 0 and 6.
    let columns = [(-1.0, 0.125), (-0.5, 0.375), (0.0, 0.5), (0.5, 0.875)]
        .map(|(left, depth)| band(left, left + 0.5, depth, RED));
    let viewport = vk::Viewport::default()
        .width(4.0)
        .height(1.0)
        .min_depth(-8.0)
        .max_depth(8.0);
    for (compare, clear, expected) in [
        (CompareOp::LESS, -3.0, [-6.0, -3.0, -3.0, -3.0]),
        (CompareOp::GREATER, -3.0, [-3.0, -2.0, 0.0, 6.0]),
        (CompareOp::LESS, 7.0, [-6.0, -2.0, 0.0, 6.0]),
        (CompareOp::GREATER_OR_EQUAL, 2.0, [2.0, 2.0, 2.0, 6.0]),
    ] {
        for clamps in [false, true] {
            let (image, pass) = depth_pass(&rig.device, Format::D32_SFLOAT, clear)?;
            let mut state = tested(compare);
            state.bases.rasterization.depth_clamp_enable = clamps.into();
            // SAFETY: the command buffer is recording.
            rig.draw(&pass, state, columns.as_flattened(), |commands| unsafe {
                commands
                    .device
                    .cmd_set_viewport(commands.raw, 0, &[viewport])
            })?;
            assert_eq!(rig.device.download::<f32>(image)?, expected, "{compare:?}");
        }
    }
    Ok(())
}

#[test]
fn depth_is_clamped_unless_it_is_a_float_and_the_extension_is_on() -> Result<()> {
    let written = |device: &TestDevice, format| -> Result<client::Image> {
        let vertex = glsl::vertex(crate::harness::COLUMNS);
        let fragment = glsl::fragment("void main() { gl_FragDepth = 3 * gl_FragCoord.x - 4; }");
        let (image, pass) = depth_pass(device, format, 0.25)?;
        let state = Graphics {
            vertex: &vertex,
            fragment: &fragment,
            ..tested(CompareOp::ALWAYS)
        };
        let pipeline = device.graphics(&pass, state)?;
        device
            .run(|commands| commands.render(&pass, || commands.bind(pipeline).draw(0..24, 0..1)))?;
        Ok(image)
    };
    let (with, without) = (Rig::new([4, 1])?.device, device()?);
    assert_eq!(
        with.download::<f32>(written(&with, Format::D32_SFLOAT)?)?,
        [-2.5, 0.5, 3.5, 6.5]
    );
    assert_eq!(
        with.download::<u16>(written(&with, Format::D16_UNORM)?)?,
        [0, 32768, 65535, 65535]
    );
    assert_eq!(
        without.download::<f32>(written(&without, Format::D32_SFLOAT)?)?,
        [0.0, 0.5, 1.0, 1.0]
    );
    Ok(())
}
