//! Memory does not grow with the number of primitives that a draw makes.

use super::{mesh::*, shaders::*, *};
use ash::vk;
use lanes::interface::{Domain, GeometryModes, Topology};
use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
};

/// Counts for each thread, so that other tests do not disturb it.
struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

thread_local! {
    /// The bytes in use, and the most that there have been.
    static BYTES: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

fn count(bytes: isize) {
    let (used, peak) = BYTES.get();
    BYTES.set((used + bytes, peak.max(used + bytes)));
}

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the contract is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// `make` takes a scale, at 1 of which its draw already fills the memory budget.
fn assert_streamed(make: impl Fn(&mut Scene, u32) -> Draw) {
    let [small, large] = [1, 4].map(|scale| {
        let mut scene = Scene::new();
        let draw = make(&mut scene, scale);
        BYTES.set((0, 0));
        scene.picture_of(16, draw);
        BYTES.get().1
    });
    assert!(large < small + small / 8, "{small} bytes grew to {large}");
}

#[test]
fn one_task_can_launch_any_number_of_meshes() {
    assert_streamed(|scene, scale| {
        let shader = mesh(|_| (dot(3).to_vec(), vec![face(0, 1.0); 100]));
        mesh_draw(
            scene,
            [1; 3],
            [task(move |_| ([4000, scale, 1], 0)), shader],
        )
    });
}

#[test]
fn meshes_that_are_off_the_screen_keep_no_memory() {
    assert_streamed(|scene, scale| {
        let shader = mesh(|_| (dot(100).to_vec(), vec![face(0, 1.0); 100]));
        mesh_draw(scene, [2000, scale, 1], [shader])
    });
}

#[test]
fn tessellation_and_geometry_can_multiply_each_other() {
    assert_streamed(|scene, scale| {
        scene.state.assembly.topology = vk::PrimitiveTopology::PATCH_LIST;
        scene.state.tessellation.patch_control_points = 1;
        let [control, evaluation] = tessellation(Domain::Isolines, |_| [10.0; 6], |_, _| [0.0; 4]);
        let modes = GeometryModes {
            input: Topology::Lines,
            output: Topology::Triangles,
            max_vertices: 128,
            invocations: 32,
        };
        let corners = dot(3);
        let emit = move |vertex: u32| Emitted {
            position: corners[vertex as usize % 3],
            place_in_strip: vertex,
            ..Emitted::default()
        };
        let shader = geometry(modes, move |_, _| (0..128).map(emit).collect());
        let draw = scene.make_draw(&numbered(scale as usize));
        with_stages(scene, draw, [control, evaluation, shader])
    });
}
