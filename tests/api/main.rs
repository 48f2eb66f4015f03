//! Scoria through the Vulkan API and through its command, with no loader or display.
//!
//! Expected values come from the specification or from a calculation of their own. To check the
//! tests themselves, set `TEST_DRIVER` to another driver's library, or to the loader's.
//! Those that break Vulkan's rules on purpose, or read a message, hold only for Scoria.

mod allocation;
mod bad_input;
mod bad_shaders;
mod binding;
mod blending;
mod capture;
mod command;
mod compute;
mod conditions;
mod counting;
mod depth_stencil;
mod descriptor_buffers;
mod descriptors;
mod drawing;
mod dynamic_state;
mod enabling;
mod exactness;
mod extended_dynamic_state;
mod extended_instructions;
mod external_memory;
mod external_sync;
mod feedback;
mod feedback_loops;
mod fragments;
mod geometry;
mod harness;
mod indirect;
mod installing;
mod local_read;
mod meshes;
mod micromaps;
mod multisampling;
mod multiview;
mod objects;
mod pipelines;
mod presentation;
mod primitives;
mod profile;
mod queries;
mod ray_commands;
mod ray_pipelines;
mod recording;
mod render_passes;
mod samplers;
mod secondaries;
mod shader_extensions;
mod shaders;
mod sparse_binding;
mod sparse_images;
mod state_extensions;
mod state_scene;
mod storage_images;
mod structure_commands;
mod structures;
mod sturdiness;
mod synchronization;
mod tessellation;
mod textures;
mod tooling;
mod transfers;
mod views;
