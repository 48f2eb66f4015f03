//! From an application's SPIR-V to code that is ready to call.
//!
//! No state is compiled into a shader, and nothing of its neighbours. So the shader, and not the
//! pipeline, is what is compiled, cached, shared and exported: a [`request::Request`] names one, a
//! [`batch::Batch`] finds or compiles many, and each becomes a [`compiled::Compiled`].

pub mod batch;
pub mod compiled;
pub mod cooperative;
pub mod module;
pub mod object;
mod provision;
pub mod request;
pub mod store;

use ash::vk::ShaderStageFlags as Flags;
use lanes::interface::Stage;

/// In the order in which they run.
const STAGES: [(Flags, Stage, &str); 14] = [
    (Flags::TASK_EXT, Stage::Task, "task"),
    (Flags::MESH_EXT, Stage::Mesh, "mesh"),
    (Flags::VERTEX, Stage::Vertex, "vertex"),
    (
        Flags::TESSELLATION_CONTROL,
        Stage::TessellationControl,
        "tessellation control",
    ),
    (
        Flags::TESSELLATION_EVALUATION,
        Stage::TessellationEvaluation,
        "tessellation evaluation",
    ),
    (Flags::GEOMETRY, Stage::Geometry, "geometry"),
    (Flags::FRAGMENT, Stage::Fragment, "fragment"),
    (Flags::COMPUTE, Stage::Compute, "compute"),
    (Flags::RAYGEN_KHR, Stage::RayGeneration, "ray generation"),
    (Flags::INTERSECTION_KHR, Stage::Intersection, "intersection"),
    (Flags::ANY_HIT_KHR, Stage::AnyHit, "any-hit"),
    (Flags::CLOSEST_HIT_KHR, Stage::ClosestHit, "closest-hit"),
    (Flags::MISS_KHR, Stage::Miss, "miss"),
    (Flags::CALLABLE_KHR, Stage::Callable, "callable"),
];

pub const RAY_TRACING_STAGES: Flags = Flags::from_raw(
    Flags::RAYGEN_KHR.as_raw()
        | Flags::INTERSECTION_KHR.as_raw()
        | Flags::ANY_HIT_KHR.as_raw()
        | Flags::CLOSEST_HIT_KHR.as_raw()
        | Flags::MISS_KHR.as_raw()
        | Flags::CALLABLE_KHR.as_raw(),
);

/// What a watched shader calls itself.
pub fn shader_id(key: &crate::cache::Key) -> u64 {
    u64::from_le_bytes(std::array::from_fn(|index| key[index]))
}

pub fn stage_of(flag: Flags) -> Option<Stage> {
    STAGES.iter().find(|row| row.0 == flag).map(|row| row.1)
}

pub fn stage_order(stage: Stage) -> usize {
    let position = STAGES.iter().position(|row| row.1 == stage);
    position.expect("every stage has a row")
}

pub fn stage_flag(stage: Stage) -> Flags {
    STAGES[stage_order(stage)].0
}

pub fn stage_name(stage: Stage) -> &'static str {
    STAGES[stage_order(stage)].2
}
