//! Storage images in a compute shader: each invocation loads its neighbourhood and stores a texel.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{SCREEN_SIZE, texture::Picture},
    subject::Frame,
};
use anyhow::Result;
use client::{Binding, Device, ImageInfo, vk::Format};

pub const WORKLOAD: Workload = Workload {
    name: "convolution",
    description: "a 5 x 5 filter from one storage image to another",
    bound: Bound::Shaders,
    tolerance: Tolerance::bytes(1, 0.0),
    prepare: Prepare::Device(prepare),
};

const SHADER: &str = "
    layout(local_size_x = 8, local_size_y = 8) in;
    layout(binding = 0, rgba8) readonly uniform image2D source;
    layout(binding = 1, rgba8) writeonly uniform image2D target;
    layout(binding = 2) readonly buffer Filter { float weights[25]; };
    void main() {
        ivec2 centre = ivec2(gl_GlobalInvocationID.xy), last = imageSize(source) - 1;
        vec3 sum = vec3(0);
        for (int y = -2; y <= 2; y++) {
            for (int x = -2; x <= 2; x++) {
                ivec2 place = clamp(centre + ivec2(x, y), ivec2(0), last);
                sum += weights[5 * y + x + 12] * imageLoad(source, place).rgb;
            }
        }
        imageStore(target, centre, vec4(sum, 1));
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let [width, height] = SCREEN_SIZE;
    let picture = Picture::tiles(2048, 0);
    let texel = |index| picture.texel(index % width, index / width);
    let texels: Vec<_> = (0..width * height).map(texel).collect();
    let info = ImageInfo::new(Format::R8G8B8A8_UNORM, SCREEN_SIZE);
    let (source, target) = (device.texture(info, &texels)?, device.image(info)?);
    let binomial = [1.0_f32, 4.0, 6.0, 4.0, 1.0];
    let weights = binomial.map(|row| binomial.map(|column| row * column / 256.0));
    let bindings = [
        Binding::StorageImage(source),
        Binding::StorageImage(target),
        Binding::Storage(device.buffer(&weights)?),
    ];
    let pipeline = device.compute(&glsl::compute(SHADER), &bindings)?;
    Frame::replayed(device, target, |commands| {
        commands.bind(pipeline).dispatch([width / 8, height / 8, 1])
    })
}
