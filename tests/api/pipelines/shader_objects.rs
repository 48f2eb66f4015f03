//! Shader objects, their binaries, and mixing them with pipelines.

use super::*;
use crate::harness::COLUMNS;
use client::{Commands, ash::ext::shader_object};
use vk::ShaderStageFlags as Stage;

struct Objects {
    functions: shader_object::Device,
    made: std::cell::RefCell<Vec<vk::ShaderEXT>>,
    rig: Rig,
}

impl Drop for Objects {
    fn drop(&mut self) {
        for shader in self.made.take() {
            // SAFETY: every submission has been waited for.
            unsafe { self.functions.destroy_shader(shader, None) };
        }
    }
}

impl Objects {
    fn new() -> Result<Self> {
        let mut feature = vk::PhysicalDeviceShaderObjectFeaturesEXT::default().shader_object(true);
        let rig = Rig::with(&[shader_object::NAME], &mut [&mut feature])?;
        let functions = shader_object::Device::new(&rig.instance.raw, &rig.raw);
        Ok(Self {
            functions,
            made: Default::default(),
            rig,
        })
    }

    fn create(
        &self,
        kind: vk::ShaderCodeTypeEXT,
        shaders: &[(Stage, &[u8])],
    ) -> (vk::Result, Vec<vk::ShaderEXT>) {
        let sets = [self.rig.template.set.unwrap().layout];
        let infos = Vec::from_iter(shaders.iter().map(|&(stage, code)| {
            vk::ShaderCreateInfoEXT::default()
                .stage(stage)
                .code_type(kind)
                .code(code)
                .name(c"main")
                .set_layouts(&sets)
        }));
        // SAFETY: the code is alive for the call.
        let created = unsafe { self.functions.create_shaders(&infos, None) };
        let (all, code) = created.map_or_else(|failure| failure, |all| (all, vk::Result::SUCCESS));
        self.made.borrow_mut().extend(&all);
        (code, all)
    }

    fn compile(&self, stage: Stage, code: &[u32]) -> vk::ShaderEXT {
        self.create(
            vk::ShaderCodeTypeEXT::SPIRV,
            &[(stage, bytemuck::cast_slice(code))],
        )
        .1[0]
    }

    fn painter(&self, color: &str) -> vk::ShaderEXT {
        let source = format!(
            "layout(location = 0) out vec4 color; void main() {{ color = vec4({color}, 1); }}"
        );
        self.compile(Stage::FRAGMENT, &glsl::fragment(&source))
    }

    fn bind(&self, commands: &Commands, stage: Stage, shader: vk::ShaderEXT) {
        // SAFETY: the command buffer is recording.
        unsafe {
            self.functions
                .cmd_bind_shaders(commands.raw, &[stage], &[shader])
        };
    }

    /// Sets the state that matters to a draw of [`COLUMNS`].
    fn set_state(&self, commands: &Commands) {
        let viewport = vk::Viewport {
            width: 4.0,
            height: 1.0,
            max_depth: 1.0,
            ..Default::default()
        };
        let (functions, raw) = (&self.functions, commands.raw);
        // SAFETY: the command buffer is recording.
        unsafe {
            functions.cmd_set_viewport_with_count(raw, &[viewport]);
            functions.cmd_set_scissor_with_count(
                raw,
                &[vk::Extent2D {
                    width: 4,
                    height: 1,
                }
                .into()],
            );
            functions.cmd_set_primitive_topology(raw, vk::PrimitiveTopology::TRIANGLE_LIST);
            functions.cmd_set_color_write_mask(raw, 0, &[vk::ColorComponentFlags::RGBA]);
        }
    }

    fn dispatch(&self, shader: vk::ShaderEXT) -> Result<u32> {
        self.rig.run(|commands| {
            self.bind(commands.bind(self.rig.template), Stage::COMPUTE, shader);
            commands.dispatch([1; 3]);
        })?;
        Ok(self.rig.read(self.rig.buffer)?[0])
    }
}

#[test]
fn stages_are_bound_one_by_one_between_pipelines() -> Result<()> {
    let objects = Objects::new()?;
    let (canvas, pass, pipeline) = objects.rig.columns()?;
    let vertex = objects.compile(Stage::VERTEX, &glsl::vertex(COLUMNS));
    let (green, blue) = (objects.painter("0, 1, 0"), objects.painter("0, 0, 1"));
    objects.rig.run(|commands| {
        commands.render(&pass, || {
            objects.set_state(commands);
            objects.bind(commands, Stage::VERTEX, vertex);
            for (column, fragment) in [(0, green), (1, blue)] {
                objects.bind(commands, Stage::FRAGMENT, fragment);
                commands.draw(6 * column..6 * column + 6, 0..1);
            }
            commands.bind(pipeline).draw(12..18, 0..1);
            // The pipeline has unbound the fragment shader.
            objects.set_state(commands);
            objects.bind(commands, Stage::VERTEX, vertex);
            commands.draw(18..24, 0..1);
        })
    })?;
    assert_eq!(objects.rig.picture(canvas)?, "GBR.");
    Ok(())
}

#[test]
fn binding_any_graphics_stage_unbinds_the_pipeline_but_a_compute_shader_does_not() -> Result<()> {
    let objects = Objects::new()?;
    let (_, pass, pipeline) = objects.rig.columns()?;
    let draw_after = |stage, shader| {
        objects.rig.run(|commands| {
            objects.bind(commands.bind(pipeline), stage, shader);
            commands.render(&pass, || commands.draw(0..6, 0..1));
        })
    };
    draw_after(Stage::COMPUTE, objects.compile(Stage::COMPUTE, &writer(1)))?;
    let error = draw_after(Stage::FRAGMENT, objects.painter("1, 0, 0")).unwrap_err();
    assert!(format!("{error:#}").contains("vertex"), "{error:#}");
    Ok(())
}

#[test]
fn a_binary_runs_on_another_device_unless_it_is_damaged() -> Result<()> {
    let (source, objects) = (Objects::new()?, Objects::new()?);
    let original = source.compile(Stage::COMPUTE, &writer(6));
    // SAFETY: the shader is alive.
    let binary = unsafe { source.functions.get_shader_binary_data(original)? };
    let mut flipped = binary.clone();
    flipped[100] ^= 1;
    let shaders = [
        (Stage::COMPUTE, &flipped[..]),
        (Stage::COMPUTE, &binary),
        (Stage::COMPUTE, &binary[..99]),
        (Stage::VERTEX, &binary),
    ];
    let (code, made) = objects.create(vk::ShaderCodeTypeEXT::BINARY, &shaders);
    assert_eq!(code, vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT);
    objects.rig.assert_error("damaged");
    let are_null = Vec::from_iter(made.iter().map(|&shader| shader == vk::ShaderEXT::null()));
    assert_eq!(are_null, [true, false, true, true]);
    assert_eq!(objects.dispatch(made[1])?, 6);
    Ok(())
}

#[test]
fn the_state_of_a_missing_extension_is_refused() -> Result<()> {
    let objects = Objects::new()?;
    // SAFETY: the command buffer is recording.
    let set = |commands: &Commands| unsafe {
        objects
            .functions
            .cmd_set_shading_rate_image_enable_nv(commands.raw, true)
    };
    assert!(format!("{:#}", objects.rig.record(set).unwrap_err()).contains("not supported"));
    Ok(())
}
