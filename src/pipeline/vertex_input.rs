//! Vertex input state, from a create info or from `vkCmdSetVertexInputEXT`.

use super::state::VertexStrides;
use crate::boundary::{array::array, chain};
use ash::vk;
use raster::{Attribute, VertexInput};
use texel::Format;

type Binding<'a> = vk::VertexInputBindingDescription2EXT<'a>;

/// The error names a format that is unknown.
pub fn describe<'a>(
    bindings: &[Binding],
    attributes: impl Iterator<Item = vk::VertexInputAttributeDescription2EXT<'a>>,
) -> Result<(VertexInput, VertexStrides), String> {
    let binding = |number| bindings.iter().find(|binding| binding.binding == number);
    let attribute = |attribute: vk::VertexInputAttributeDescription2EXT| {
        let unknown = || format!("the vertex format {:?} is not supported", attribute.format);
        Ok(Attribute {
            location: attribute.location,
            binding: attribute.binding,
            offset: attribute.offset,
            format: Format::of(attribute.format).ok_or_else(unknown)?,
            instance_divisor: binding(attribute.binding)
                .filter(|binding| binding.input_rate == vk::VertexInputRate::INSTANCE)
                .map(|binding| binding.divisor),
        })
    };
    let attributes = attributes.map(attribute).collect::<Result<_, String>>()?;
    let strides =
        std::array::from_fn(|number| binding(number as u32).map_or(0, |binding| binding.stride));
    Ok((VertexInput { attributes }, strides))
}

pub unsafe fn of_create_info(
    info: &vk::PipelineVertexInputStateCreateInfo,
) -> Result<(VertexInput, VertexStrides), String> {
    let divisors = chain::find::<vk::PipelineVertexInputDivisorStateCreateInfoKHR>(info.p_next)
        .map_or(&[][..], |state| {
            array(
                state.p_vertex_binding_divisors,
                state.vertex_binding_divisor_count,
            )
        });
    let binding = |old: &vk::VertexInputBindingDescription| {
        let divisor = divisors
            .iter()
            .find(|divisor| divisor.binding == old.binding);
        Binding::default()
            .binding(old.binding)
            .stride(old.stride)
            .input_rate(old.input_rate)
            .divisor(divisor.map_or(1, |divisor| divisor.divisor))
    };
    let attribute = |old: &vk::VertexInputAttributeDescription| {
        vk::VertexInputAttributeDescription2EXT::default()
            .location(old.location)
            .binding(old.binding)
            .format(old.format)
            .offset(old.offset)
    };
    let bindings = array(
        info.p_vertex_binding_descriptions,
        info.vertex_binding_description_count,
    );
    let attributes = array(
        info.p_vertex_attribute_descriptions,
        info.vertex_attribute_description_count,
    );
    describe(
        &Vec::from_iter(bindings.iter().map(binding)),
        attributes.iter().map(attribute),
    )
}
