//! A small Vulkan client for the demo, tests and benchmarks.
