//! What the ray tracing workloads share: a camera, and structures made from meshes.

use super::mesh::Mesh;
use anyhow::Result;
use client::{Binding, Device, Image, ImageInfo, Shape, Structure, vk::Format};

/// Declares the picture and the scene, and gives the direction of the ray through a place in the picture.
pub const CAMERA: &str = "
    layout(binding = 0, rgba8) writeonly uniform image2D picture;
    layout(binding = 1) uniform accelerationStructureEXT scene;
    const vec3 EYE = vec3(0, 9, -21), TO_SUN = vec3(0.48, 0.6, -0.64);
    vec3 sight(vec2 pixel) {
        vec2 size = imageSize(picture), place = (pixel - size / 2) / size.y;
        return normalize(vec3(0, -0.45, 0.9) + place.x * vec3(1, 0, 0) - place.y * vec3(0, 0.9, 0.45));
    }";

pub fn unbuilt(device: &Device, mesh: &Mesh) -> Result<Structure> {
    let positions: Vec<_> = mesh
        .vertices
        .iter()
        .map(|vertex| vertex.position.to_array())
        .collect();
    device.unbuilt_structure(Shape::Triangles(&positions, &mesh.indices))
}

pub fn built(device: &Device, mesh: &Mesh) -> Result<Structure> {
    let structure = unbuilt(device, mesh)?;
    device.run(|commands| device.build(commands, &structure, Default::default()))?;
    Ok(structure)
}

/// A picture, and the bindings that [`CAMERA`] declares.
pub fn view(device: &Device, scene: &Structure, size: [u32; 2]) -> Result<(Image, Vec<Binding>)> {
    let picture = device.image(ImageInfo::new(Format::R8G8B8A8_UNORM, size))?;
    Ok((
        picture,
        vec![
            Binding::StorageImage(picture),
            Binding::Structure(scene.raw),
        ],
    ))
}
