//! What lies beyond the columns, and the embers above them.

use super::{
    canyon::river_middle,
    mesh::{Mesh, Vertex},
    noise::{hash, ramp, ridges},
};
use glam::{Vec2, Vec3, Vec4, ivec2, vec2, vec3};

/// The middle of the volcano's crater.
pub const CRATER: Vec3 = vec3(16.0, 52.0, 330.0);
const EMBERS: i32 = 260;

/// The volcano and its hills, on a grid that widens with distance as the view does.
pub fn mountains() -> Mesh {
    const CELLS: [u32; 2] = [220, 90];
    let mut mesh = Mesh::default();
    mesh.grid(CELLS, |column, row| {
        let z = 105.0 + 320.0 * row as f32 / CELLS[1] as f32;
        let point = vec2(z * 1.7 * (column as f32 / CELLS[0] as f32 - 0.5), z);
        let fall = |step: Vec2| elevation(point - step) - elevation(point + step);
        let from_crater = point - vec2(CRATER.x, CRATER.z);
        Vertex {
            position: vec3(point.x, elevation(point), point.y),
            normal: vec3(fall(Vec2::X), 2.0, fall(Vec2::Y)).normalize(),
            detail: Vec4::new(from_crater.x, from_crater.y, 0.0, 0.0),
        }
    });
    mesh
}

fn elevation(point: Vec2) -> f32 {
    let from_crater = point - vec2(CRATER.x, CRATER.z);
    let distance = from_crater.length();
    let closeness = (1.0 - (distance - 9.0).abs() / 150.0).max(0.0);
    let cone = CRATER.y * closeness * closeness * (0.35 + 0.65 * closeness);
    let gullies = ridges(from_crater / (distance + 12.0) * 5.0, 20) - 0.7;
    let hills = ridges(point * 0.016, 21);
    let range = ramp(110.0, 300.0, point.y) * ramp(30.0, 170.0, distance);
    cone + 9.0 * gullies * closeness
        + (4.0 + 22.0 * range) * hills * hills * ramp(105.0, 130.0, point.y)
}

/// The position and the size of each ember.
pub fn embers() -> Vec<Vec4> {
    let ember = |index| {
        let [along, across, up, size] =
            [30, 31, 32, 33].map(|channel| hash(ivec2(index, 0), channel));
        let (z, y) = (9.0 + 45.0 * along * along, 0.2 + 6.0 * up * up * up);
        let x = river_middle(z) + (across - 0.5) * (4.0 + y) + 0.5 * y;
        Vec4::new(x, y, z, 0.006 + 0.010 * size * size)
    };
    (0..EMBERS).map(ember).collect()
}
