//! Render pass objects. Each subpass is lowered to a pass of its own, as dynamic rendering would
//! describe it, so an input attachment is an ordinary image by the time it is read.

pub mod framebuffer;
pub mod instance;
pub mod rate_map;
pub mod render_pass;
pub mod resolve;
