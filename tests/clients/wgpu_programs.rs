//! Rendering and compute through wgpu, which finds Scoria as any program would under `scoria run`.

use crate::programs::{on_scoria, transcript};
use anyhow::{Result, ensure};
use std::{
    cmp::Ordering,
    env,
    pin::pin,
    task::{self, Poll, Waker},
};
use wgpu::{BufferUsages, TextureFormat, TextureUsages, util::DeviceExt};

/// The loader reads the environment, so the named test runs again in a process of its own.
fn under_scoria_run(name: &str, test: fn() -> Result<()>) -> Result<()> {
    const IS_INSIDE: &str = "TEST_IS_UNDER_SCORIA_RUN";
    if env::var_os(IS_INSIDE).is_some() {
        return test();
    }
    let name = format!("wgpu_programs::{name}");
    let mut command = on_scoria(&[]);
    command.arg(env::current_exe()?).args(["--exact", &name]);
    let text = transcript(command.env(IS_INSIDE, "1"))?;
    ensure!(text.contains(" 1 passed"), "{text}");
    Ok(())
}

/// Outside a browser, wgpu's requests are answered at once.
fn answer<T>(request: impl Future<Output = T>) -> T {
    match pin!(request).poll(&mut task::Context::from_waker(Waker::noop())) {
        Poll::Ready(answer) => answer,
        Poll::Pending => panic!("wgpu has not answered"),
    }
}

fn adapter(options: &wgpu::RequestAdapterOptions) -> Result<wgpu::Adapter> {
    let descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    let adapter = answer(wgpu::Instance::new(descriptor).request_adapter(options))?;
    assert_eq!(adapter.get_info().name, "Scoria");
    Ok(adapter)
}

struct Gpu {
    device: wgpu::Device,
    queue: wgpu::Queue,
}

impl Gpu {
    fn new() -> Result<Self> {
        let adapter = adapter(&Default::default())?;
        let (device, queue) = answer(adapter.request_device(&Default::default()))?;
        Ok(Self { device, queue })
    }

    fn shaders(&self, source: &str) -> wgpu::ShaderModule {
        self.device
            .create_shader_module(wgpu::ShaderModuleDescriptor {
                label: None,
                source: wgpu::ShaderSource::Wgsl(source.into()),
            })
    }

    fn buffer(&self, words: &[u32], usage: BufferUsages) -> wgpu::Buffer {
        self.device
            .create_buffer_init(&wgpu::util::BufferInitDescriptor {
                label: None,
                contents: bytemuck::cast_slice(words),
                usage,
            })
    }

    fn readable(&self, words: usize) -> wgpu::Buffer {
        let usage = BufferUsages::COPY_DST | BufferUsages::MAP_READ;
        self.buffer(&vec![0; words], usage)
    }

    fn target(&self, format: TextureFormat, sample_count: u32) -> wgpu::Texture {
        self.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d {
                width: SIDE,
                height: SIDE,
                depth_or_array_layers: 1,
            },
            mip_level_count: 1,
            sample_count,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
            view_formats: &[],
            texture_binding_view_dimension: None,
        })
    }

    /// Runs the commands, and reads what they left in a readable buffer.
    fn finish(&self, encoder: wgpu::CommandEncoder, result: &wgpu::Buffer) -> Result<Vec<u32>> {
        self.queue.submit([encoder.finish()]);
        result.map_async(wgpu::MapMode::Read, .., Result::unwrap);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(bytemuck::pod_collect_to_vec(&result.get_mapped_range(..)?))
    }
}

#[test]
fn the_adapter_is_rated_webgpu_compliant() -> Result<()> {
    under_scoria_run("the_adapter_is_rated_webgpu_compliant", || {
        let adapter = adapter(&wgpu::RequestAdapterOptions {
            force_fallback_adapter: true,
            ..Default::default()
        })?;
        let capabilities = adapter.get_downlevel_capabilities();
        assert!(capabilities.is_webgpu_compliant(), "{capabilities:?}");
        assert!(wgpu::Limits::default().check_limits(&adapter.limits()));
        Ok(())
    })
}

const HISTOGRAM: &str = "
    @group(0) @binding(0) var<storage> values: array<u32>;
    @group(0) @binding(1) var<storage, read_write> totals: array<atomic<u32>, 64>;
    var<workgroup> counts: array<atomic<u32>, 64>;

    @compute @workgroup_size(64)
    fn count(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) bin: u32) {
        if id.x < arrayLength(&values) {
            atomicAdd(&counts[values[id.x] % 64], 1);
        }
        workgroupBarrier();
        atomicAdd(&totals[bin], atomicLoad(&counts[bin]));
    }";

#[test]
fn an_indirect_dispatch_counts_a_histogram() -> Result<()> {
    under_scoria_run("an_indirect_dispatch_counts_a_histogram", || {
        let gpu = Gpu::new()?;
        let values: Vec<u32> = (0..1000).map(|index| index * index / 7).collect();
        let input = gpu.buffer(&values, BufferUsages::STORAGE);
        let totals = gpu.buffer(&[0; 64], BufferUsages::STORAGE | BufferUsages::COPY_SRC);
        let groups = gpu.buffer(&[1000u32.div_ceil(64), 1, 1], BufferUsages::INDIRECT);
        let pipeline = gpu
            .device
            .create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: None,
                layout: None,
                module: &gpu.shaders(HISTOGRAM),
                entry_point: None,
                compilation_options: Default::default(),
                cache: None,
            });
        let entries = [(0, &input), (1, &totals)].map(|(binding, buffer)| wgpu::BindGroupEntry {
            binding,
            resource: buffer.as_entire_binding(),
        });
        let bindings = gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &entries,
        });

        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        pass.dispatch_workgroups_indirect(&groups, 0);
        drop(pass);
        let result = gpu.readable(64);
        encoder.copy_buffer_to_buffer(&totals, 0, &result, 0, None);

        let mut expected = [0; 64];
        for value in values {
            expected[value as usize % 64] += 1;
        }
        assert_eq!(gpu.finish(encoder, &result)?, expected);
        Ok(())
    })
}

const SIDE: u32 = 64;

/// Instance 0 is a near red triangle above the diagonal, and 1 a far green one over everything.
const TRIANGLES: &str = "
    struct Corner { @builtin(position) position: vec4f, @location(0) color: vec4f }

    @vertex fn place(@builtin(vertex_index) index: u32, @builtin(instance_index) far: u32) -> Corner {
        let offset = vec2f(f32(index & 1), f32(index >> 1)) * f32(2 + 2 * far);
        let position = vec4f(offset.x - 1, 1 - offset.y, 0.25 + 0.5 * f32(far), 1);
        return Corner(position, vec4f(f32(1 - far) * 0.8, f32(far) * 0.8, 0, 1));
    }
    @fragment fn paint(corner: Corner) -> @location(0) vec4f { return corner.color; }";

fn triangles(gpu: &Gpu) -> wgpu::RenderPipeline {
    let module = &gpu.shaders(TRIANGLES);
    gpu.device
        .create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            primitive: Default::default(),
            depth_stencil: Some(wgpu::DepthStencilState {
                format: TextureFormat::Depth24Plus,
                depth_write_enabled: Some(true),
                depth_compare: Some(wgpu::CompareFunction::Less),
                stencil: Default::default(),
                bias: Default::default(),
            }),
            multisample: wgpu::MultisampleState {
                count: 4,
                ..Default::default()
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(TextureFormat::Rgba8Unorm.into())],
            }),
            multiview_mask: None,
            cache: None,
        })
}

#[test]
fn triangles_are_depth_tested_and_resolved() -> Result<()> {
    under_scoria_run("triangles_are_depth_tested_and_resolved", || {
        let gpu = Gpu::new()?;
        let picture = gpu.target(TextureFormat::Rgba8Unorm, 1);
        let view = |texture: &wgpu::Texture| texture.create_view(&Default::default());
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &view(&gpu.target(TextureFormat::Rgba8Unorm, 4)),
                depth_slice: None,
                resolve_target: Some(&view(&picture)),
                ops: Default::default(),
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &view(&gpu.target(TextureFormat::Depth24Plus, 4)),
                depth_ops: Some(wgpu::Operations {
                    load: wgpu::LoadOp::Clear(1.0),
                    store: wgpu::StoreOp::Discard,
                }),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        pass.set_pipeline(&triangles(&gpu));
        pass.draw(0..3, 0..2);
        drop(pass);
        let result = gpu.readable((SIDE * SIDE) as usize);
        let rows = wgpu::TexelCopyBufferInfo {
            buffer: &result,
            layout: wgpu::TexelCopyBufferLayout {
                bytes_per_row: Some(4 * SIDE),
                ..Default::default()
            },
        };
        encoder.copy_texture_to_buffer(picture.as_image_copy(), rows, picture.size());

        for (index, pixel) in (0..).zip(gpu.finish(encoder, &result)?) {
            let (x, y) = (index % SIDE, index / SIDE);
            // Two of the four standard samples lie on each side of a pixel's diagonal.
            let expected = match (x + y).cmp(&(SIDE - 1)) {
                Ordering::Less => [204, 0, 0, 255],
                Ordering::Equal => [102, 102, 0, 255],
                Ordering::Greater => [0, 204, 0, 255],
            };
            assert_eq!(pixel.to_le_bytes(), expected, "at {x}, {y}");
        }
        Ok(())
    })
}
