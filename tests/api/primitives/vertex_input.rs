//! Restart indices of the application's own, and attributes that are neither aligned nor typed.

use super::*;
use crate::harness::{GREEN, band};
use std::mem;
use vk::IndexType;

impl Rig {
    fn set_restart_index(&self, commands: &Commands, index: u32) {
        type Set = unsafe extern "system" fn(vk::CommandBuffer, u32);
        let (device, name) = (&self.device, c"vkCmdSetPrimitiveRestartIndexEXT");
        // SAFETY: the command has this prototype, and the command buffer is recording.
        unsafe {
            let address =
                (device.instance.raw).get_device_proc_addr(device.raw.handle(), name.as_ptr());
            mem::transmute::<unsafe extern "system" fn(), Set>(address.unwrap())(
                commands.raw,
                index,
            );
        }
    }

    /// Draws `count` indices as a strip, after `set`. Vertex `n` is on the left border of column
    /// `n % 32 / 2`, and there is a vertex offset of 32.
    fn strip(
        &self,
        indices: &[u32],
        kind: IndexType,
        count: usize,
        set: impl FnOnce(&Commands, client::Buffer),
    ) -> Result<String> {
        const BORDERS: &str = "
            layout(location = 0) out vec4 color;
            void main() {
                gl_Position = vec4((gl_VertexIndex >> 1 & 15) / 4.0 - 1, (gl_VertexIndex & 1) * 2 - 1, 0, 1);
                color = vec4(1, 0, 0, 1);
            }";
        let width = if kind == IndexType::UINT16 { 2 } else { 4 };
        let bytes = indices
            .iter()
            .flat_map(|index| index.to_le_bytes().into_iter().take(width));
        let buffer = self.device.buffer(&Vec::from_iter(bytes))?;
        let (vertex, fragment) = (glsl::vertex(BORDERS), glsl::fragment(VERTEX_COLOR));
        let graphics = Graphics {
            topology: vk::PrimitiveTopology::TRIANGLE_STRIP,
            ..Graphics::new(&vertex, &fragment)
        };
        let pixels = self.device.render(self.size, graphics, |commands| {
            set(commands.indices(buffer, kind), buffer);
            commands.draw_indexed(0..count as u32, 32, 0..1);
        })?;
        Ok(self.sketch(&pixels))
    }
}

#[test]
fn any_index_may_restart_a_strip() -> Result<()> {
    let rig = Rig::new([8, 1])?;
    for kind in [IndexType::UINT16, IndexType::UINT32] {
        // Below, among and above the others.
        for restart in [0, 7, 40, 0xfffe] {
            let indices = [2, 3, 4, 5, restart, 10, 11, 12, 13];
            let picture = rig.strip(&indices, kind, 9, |commands, _| {
                rig.set_restart_index(commands, restart)
            })?;
            assert_eq!(picture, ".R...R..", "{kind:?} {restart}");
        }
    }
    Ok(())
}

#[test]
fn all_ones_is_an_ordinary_index_until_a_buffer_is_bound_again() -> Result<()> {
    let (rig, kind) = (Rig::new([8, 1])?, IndexType::UINT16);
    // As a vertex, the fourth is far to the right.
    let indices = [2, 3, 30, 0xffff];
    let custom = rig.strip(&indices, kind, 4, |commands, _| {
        rig.set_restart_index(commands, 9)
    })?;
    assert_eq!(custom, ".RRRRRRR");
    let indices = [2, 3, 4, 5, 0xffff, 10, 11, 12, 13];
    let rebound = rig.strip(&indices, kind, 9, |commands, buffer| {
        rig.set_restart_index(commands, 3);
        commands.indices(buffer, kind);
    })?;
    assert_eq!(rebound, ".R...R..");
    Ok(())
}

#[test]
fn a_custom_restart_holds_across_the_slices_of_a_long_draw_and_past_its_buffer() -> Result<()> {
    let rig = Rig::new([8, 1])?;
    let indices = [2, 3, 4, 5, 0, 10, 11, 12, 13, 0, 0].repeat(1000);
    let set = |commands: &Commands, _| rig.set_restart_index(commands, 0);
    assert_eq!(
        rig.strip(&indices, IndexType::UINT32, 3 * indices.len(), set)?,
        ".R...R.."
    );
    Ok(())
}

#[test]
fn attributes_may_lie_at_any_byte_and_keep_their_bits_under_another_type() -> Result<()> {
    let rig = Rig::new([4, 1])?;
    let vertices = [band(-1.0, -0.5, 0.5, RED), band(0.0, 1.0, 0.5, GREEN)];
    let mut bytes = Vec::new();
    for [position, color] in vertices.as_flattened() {
        bytes.extend(
            [
                &[0xff][..],
                bytemuck::bytes_of(position),
                &[0xff; 2],
                bytemuck::bytes_of(color),
            ]
            .concat(),
        );
    }
    let buffer = rig.device.buffer(&bytes)?;
    let (vertex, fragment) = (glsl::vertex(PASS_THROUGH), glsl::fragment(VERTEX_COLOR));
    let graphics = Graphics {
        dynamic_states: &[State::VERTEX_INPUT_EXT],
        ..Graphics::new(&vertex, &fragment)
    };
    let pixels = rig.device.render(rig.size, graphics, |commands| {
        rig.set_vertex_input(
            commands.raw,
            35,
            [(FLOATS, 1), (vk::Format::R32G32B32A32_UINT, 19)],
        );
        commands.vertices(buffer).draw(0..12, 0..1);
    })?;
    assert_eq!(rig.sketch(&pixels), "R.GG");
    Ok(())
}
