//! The tiled rasterizer: primitives to pixels.
