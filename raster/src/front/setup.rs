//! Sends each assembled primitive its way: dropped, clipped, or straight to setup.

use super::{
    Kind,
    stream::Primitives,
    triangle::{Triangles, Waiting},
    vertex::{Vertices, outcode},
    viewport::{Projected, Viewport},
};
use crate::{
    DrawState, Program,
    chunk::Chunk,
    pass::Pass,
    primitive::{Details, Face, Planes, Primitive, SUBPIXEL_BITS, SUBPIXELS, Shape},
    rect::Rect,
    shuffle::Four,
};
use ash::vk::{self, DepthBiasRepresentationEXT as Representation};
use lanes::{kernel, vector::*};

/// Turns the shaded vertices of one slice into primitives.
pub struct Setup<'a> {
    pub pass: &'a Pass,
    pub program: &'a Program,
    pub state: &'a DrawState,
    /// No sample is nearer than this many subpixels to its pixel's border.
    pub margin: i32,
    pub viewports: &'a [Viewport],
    pub view: u32,
    pub vertices: &'a mut Vertices,
    pub waiting: &'a mut Waiting,
    /// The edges of the slice's hulls so far.
    pub hull_edges: &'a mut Vec<Four>,
    pub chunk: &'a mut Chunk,
    pub clipped_primitives: u64,
}

/// What the pieces of a primitive inherit from it.
#[derive(Clone, Copy)]
pub struct Identity {
    pub id: u32,
    pub layer: u16,
    pub viewport: usize,
    /// The vertex that has the flat values.
    pub provoking: u32,
    pub front: bool,
    pub depth_bias: f32,
}

/// A vertex that needs no more clipping.
#[derive(Clone, Copy, Default)]
pub struct ScreenVertex {
    pub number: u32,
    pub projected: Projected,
}

impl ScreenVertex {
    /// In subpixels.
    pub fn point(&self) -> [i32; 2] {
        [self.projected[0] as i32, self.projected[1] as i32]
    }
}

/// A line, point or hull, before it is given its bounds and identity.
pub struct Outline {
    pub shape: Shape,
    /// In subpixels, clockwise.
    pub corners: [[i32; 2]; 4],
    pub planes: Planes,
    pub vertices: [u32; 3],
    pub stipple_phase: u16,
}

impl Outline {
    /// The pixels that may have a sample inside, if none is within `margin` of a pixel's border.
    pub fn pixels(&self, margin: i32) -> Rect {
        let [(left, right), (top, bottom)] = [0, 1].map(|axis| {
            let [a, b, c, d] = self.corners.map(|corner| corner[axis]);
            let (low, high) = (a.min(b).min(c).min(d), a.max(b).max(c).max(d));
            (
                (low + margin - 1) >> SUBPIXEL_BITS,
                (high + SUBPIXELS - 1 - margin) >> SUBPIXEL_BITS,
            )
        });
        Rect::new(left, top, right, bottom)
    }
}

impl Setup<'_> {
    pub fn run(&mut self, primitives: &Primitives) {
        let kind = primitives.kind;
        let rasterization = &self.state.rasterization;
        let depth = if rasterization.depth_clip {
            outcode::DEPTH
        } else {
            0
        };
        let fills = kind == Kind::Triangle && rasterization.polygon_mode == vk::PolygonMode::FILL;
        let culling = outcode::SIDES | depth | outcode::CLIP_DISTANCES | outcode::CULL_DISTANCES;
        // For a filled triangle, the scissor does the work of the sides, unless w is scaled.
        let sides = if fills && !self.state.warps.w_scaling_enable {
            0
        } else {
            outcode::SIDES
        };
        let is_conservative = rasterization.is_conservative();
        let clipping = sides | depth | outcode::GUARD_BAND | outcode::CLIP_DISTANCES;
        let provoking = usize::from(kind == Kind::Line && rasterization.provoking_vertex_last);

        let [shared, any] = self.vertices.outcode_summary();
        if fills && shared & culling != 0 {
            return;
        }
        if fills
            && !is_conservative
            && any & (clipping | outcode::CULL_DISTANCES | outcode::INVALID) == 0
            && self.has_one_destination()
        {
            return self.set_up_triangles(&Triangles {
                corners: primitives.corners(),
                ids: &primitives.ids,
                layers: &[],
                viewport: 0,
            });
        }
        for (index, &corners) in primitives.corners().iter().enumerate() {
            let outcodes = self.vertices.outcodes();
            let [a, b, c] = [
                outcodes[corners[0] as usize],
                outcodes[corners[1] as usize],
                outcodes[corners[2] as usize],
            ];
            if !fills && !primitives.continues_strip(index) {
                self.chunk.stipple_counter = 0.0;
            }
            if (a & b & c & culling) | ((a | b | c) & outcode::INVALID) != 0 {
                continue;
            }
            let Some(identity) = self.identify(primitives.ids[index], corners[provoking]) else {
                continue;
            };
            // Outcodes know only the guard band of the first viewport.
            let unchecked = if identity.viewport == 0 {
                0
            } else {
                outcode::GUARD_BAND
            };
            let planes = (a | b | c | unchecked) & clipping;
            match kind {
                Kind::Triangle if fills && planes == 0 && is_conservative => {
                    let polygon = corners.map(|corner| self.screen_vertex(corner));
                    self.add_conservative_polygon(&polygon, identity);
                }
                Kind::Triangle if fills && planes == 0 => self.add_triangle(corners, &identity),
                Kind::Triangle => self.clip_triangle(corners, planes, identity),
                Kind::Line => self.clip_line(corners, planes, &identity),
                Kind::Point => self.clip_point(corners[0], planes, &identity),
            }
        }
        self.set_up_waiting();
    }

    /// Whether all primitives go to the first viewport and to the layer of their view.
    fn has_one_destination(&self) -> bool {
        let outputs = &self.program.outputs;
        outputs.layer.is_none()
            && outputs.viewport_index.is_none()
            && self.view < self.pass.layer_count
    }

    /// `None` if the primitive goes to a layer that does not exist.
    #[inline(always)]
    fn identify(&self, id: u32, provoking: u32) -> Option<Identity> {
        let shader = &self.program.outputs;
        let layer = match self.pass.view_mask {
            0 => self.vertices.output(provoking, shader.layer),
            _ => self.view,
        };
        let viewport = self.vertices.output(provoking, shader.viewport_index) as usize;
        (layer < self.pass.layer_count).then_some(Identity {
            id,
            layer: layer as u16,
            viewport: if viewport < self.viewports.len() {
                viewport
            } else {
                0
            },
            provoking,
            front: true,
            depth_bias: 0.0,
        })
    }

    /// A shaded vertex that is within the guard band of the first viewport.
    pub fn screen_vertex(&self, number: u32) -> ScreenVertex {
        let projected = bytemuck::cast(self.vertices.projected()[number as usize]);
        ScreenVertex { number, projected }
    }

    #[inline]
    pub fn add_outline(&mut self, outline: Outline, pixels: Rect, identity: &Identity) {
        let corners @ [a, b, c, _] = outline.corners;
        match self.state.rasterization.is_conservative() {
            true => self.add_hull(&corners, outline, identity),
            false => self.add_primitive(bytemuck::cast([a, b, c]), outline, pixels, identity),
        }
    }

    /// `words` become [`Primitive::outline`].
    #[inline]
    pub fn add_primitive(
        &mut self,
        words: [i32; 6],
        mut outline: Outline,
        pixels: Rect,
        identity: &Identity,
    ) {
        let rect = pixels.intersect(self.viewports[identity.viewport].scissor);
        if rect.is_empty() {
            return;
        }
        outline.planes.depth += identity.depth_bias;
        let layout = self.vertices.varying_layout();
        self.chunk.primitives.push(Primitive {
            outline: words,
            planes: outline.planes,
            bounds: Primitive::bounds_of(rect),
            details: Details {
                vertices: outline.vertices.map(|vertex| layout.offset(vertex)),
                id: identity.id,
                layer: identity.layer,
                segment: self.chunk.segments.len() as u16,
                stipple_phase: outline.stipple_phase,
                shape: outline.shape,
                face: Face::new(identity.viewport, identity.front),
            },
        });
    }

    /// [`Self::depth_bias`] of one polygon.
    pub fn polygon_depth_bias(&self, steps: [f32; 2], polygon: &[ScreenVertex]) -> f32 {
        let depths = polygon.iter().map(|vertex| vertex.projected[2].abs());
        kernel!(self.pass.cpu, |simd,
                                setup: &Setup,
                                steps: [f32; 2],
                                largest: f32|
         -> f32 {
            let steps = [F32::splat(simd, steps[0]), F32::splat(simd, steps[1])];
            setup.depth_bias(steps, F32::splat(simd, largest))[0]
        })(self, steps, depths.fold(0.0, f32::max))
    }

    /// The depth bias of a polygon with these depth steps, whose depths reach `largest` in
    /// magnitude.
    #[inline(always)]
    pub fn depth_bias<S: Simd>(&self, [step_x, step_y]: [F32<S>; 2], largest: F32<S>) -> F32<S> {
        const EXPONENT: u32 = 0x7f80_0000;
        let (simd, rasterization) = (largest.simd, &self.state.rasterization);
        // Two steps are the most that is allowed, and one of them can be lost to rounding.
        let steps = if rasterization.depth_bias_exact {
            1.0
        } else {
            2.0
        };
        let resolution = match (
            rasterization.depth_bias_representation,
            self.pass.depth_bits,
        ) {
            (Representation::FLOAT, _) => F32::splat(simd, 1.0),
            (_, Some(bits)) => F32::splat(simd, steps / (1u32 << bits) as f32),
            (Representation::LEAST_REPRESENTABLE_VALUE_FORCE_UNORM, None) => {
                // A float below 1 can always take one such step.
                F32::splat(simd, 1.0 / (1u32 << f32::MANTISSA_DIGITS) as f32)
            }
            _ => (largest.bitcast::<U32<S>>() & EXPONENT).bitcast::<F32<S>>() * f32::EPSILON,
        };
        let bias = max(step_x.abs(), step_y.abs()) * rasterization.depth_bias_slope
            + resolution * rasterization.depth_bias_constant;
        match rasterization.depth_bias_clamp {
            limit if limit > 0.0 => min(bias, F32::splat(simd, limit)),
            limit if limit < 0.0 => max(bias, F32::splat(simd, limit)),
            _ => bias,
        }
    }
}
