//! The built-in inputs that are not varyings.

use crate::{
    error::{Error, Result, require},
    front::{Lowerer, memory::Memory, operations::look_up, term::Term},
    ir::Type,
};
use Source::*;
use lanes::{
    LANES,
    call::{Call, MAX_SAMPLES, SystemValues},
    interface::{Input, Output, Stage, Varying},
};
use rspirv::spirv::BuiltIn;
use std::mem::offset_of;

const LANE_COUNT: u32 = LANES as u32;
const ALL_LANES: u32 = (1 << LANES) - 1;

/// Where a built-in comes from. Functions take the index of the component.
#[derive(Clone, Copy)]
enum Source {
    Record(Stage, Type, fn(u8) -> Input),
    /// At this offset in [`SystemValues`].
    System(usize),
    Constant(u32),
    /// The first word of a ballot, from the lane's own bit.
    LaneMask(fn(Term) -> Term),
    Computed(for<'a> fn(&mut Lowerer<'a>, usize) -> Result<Term<'a>>),
}

/// Each built-in has a number of components. Any beyond them are zero.
#[rustfmt::skip]
const BUILT_INS: &[(BuiltIn, (u32, Source))] = &[
    (BuiltIn::VertexIndex, (1, Record(Stage::Vertex, Type::I32, |_| Input::VertexIndex))),
    (BuiltIn::InstanceIndex, (1, Record(Stage::Vertex, Type::I32, |_| Input::InstanceIndex))),
    (BuiltIn::BaseVertex, (1, System(offset_of!(SystemValues, base_vertex)))),
    (BuiltIn::BaseInstance, (1, System(offset_of!(SystemValues, base_instance)))),
    (BuiltIn::DrawIndex, (1, System(offset_of!(SystemValues, draw_index)))),
    (BuiltIn::ViewIndex, (1, System(offset_of!(SystemValues, view_index)))),
    (BuiltIn::DeviceIndex, (1, Constant(0))),

    (BuiltIn::PrimitiveId, (1, Computed(|lowerer, _| lowerer.primitive_id()))),
    (BuiltIn::InvocationId, (1, Computed(|lowerer, _| Ok(lowerer.emit.batch_index())))),
    (BuiltIn::PatchVertices, (1, Computed(|lowerer, _| Ok(lowerer.input_vertices())))),
    (BuiltIn::TessCoord, (3, Record(Stage::TessellationEvaluation, Type::F32, Input::TessCoord))),

    (BuiltIn::FragCoord, (4, Record(Stage::Fragment, Type::F32, Input::FragCoord))),
    (BuiltIn::PointCoord, (2, Record(Stage::Fragment, Type::F32, Input::PointCoord))),
    (BuiltIn::FullyCoveredEXT, (1, Record(Stage::Fragment, Type::Bool, |_| Input::FullyCovered))),
    (BuiltIn::FrontFacing, (1, Record(Stage::Fragment, Type::Bool, |_| Input::FrontFacing))),
    (BuiltIn::SampleId, (1, Record(Stage::Fragment, Type::I32, |_| Input::SampleId))),
    (BuiltIn::SampleMask, (1, Record(Stage::Fragment, Type::I32, |_| Input::SampleMask))),
    (BuiltIn::SamplePosition, (2, Computed(|lowerer, axis| lowerer.own_sample_position(axis)))),
    (BuiltIn::ShadingRateKHR, (1, Record(Stage::Fragment, Type::I32, |_| Input::ShadingRate))),
    (BuiltIn::FragSizeEXT, (2, Record(Stage::Fragment, Type::I32, Input::FragSize))),
    (BuiltIn::FragInvocationCountEXT, (1, Record(Stage::Fragment, Type::I32, |_| Input::InvocationCount))),
    (BuiltIn::HelperInvocation, (1, Computed(|lowerer, _| Ok(lowerer.is_helper())))),

    (BuiltIn::NumWorkgroups, (3, System(offset_of!(SystemValues, num_workgroups)))),
    (BuiltIn::WorkgroupSize, (3, Computed(|lowerer, axis| Ok(lowerer.emit.word(lowerer.interface.workgroup_size[axis]))))),
    (BuiltIn::WorkgroupId, (3, Computed(|lowerer, axis| Ok(lowerer.workgroup_id(axis))))),
    (BuiltIn::LocalInvocationId, (3, Computed(|lowerer, axis| Ok(lowerer.local_id(axis))))),
    (BuiltIn::GlobalInvocationId, (3, Computed(|lowerer, axis| Ok(lowerer.global_id(axis))))),
    (BuiltIn::LocalInvocationIndex, (1, Computed(|lowerer, _| Ok(lowerer.local_index())))),

    (BuiltIn::SubgroupSize, (1, Constant(LANE_COUNT))),
    (BuiltIn::NumSubgroups, (1, Computed(|lowerer, _| Ok(lowerer.emit.word(lowerer.invocation_count().div_ceil(LANE_COUNT)))))),
    (BuiltIn::SubgroupId, (1, Computed(|lowerer, _| Ok(lowerer.emit.batch_index())))),
    (BuiltIn::SubgroupLocalInvocationId, (1, Computed(|lowerer, _| Ok(lowerer.emit.lane_index())))),
    (BuiltIn::SubgroupEqMask, (1, LaneMask(|bit| bit))),
    (BuiltIn::SubgroupLtMask, (1, LaneMask(|bit| bit - 1))),
    (BuiltIn::SubgroupLeMask, (1, LaneMask(|bit| bit * 2 - 1))),
    (BuiltIn::SubgroupGeMask, (1, LaneMask(|bit| -bit & ALL_LANES))),
    (BuiltIn::SubgroupGtMask, (1, LaneMask(|bit| -(bit * 2) & ALL_LANES))),
];

/// The quotient and remainder of a local index, which is small enough to divide by multiplying.
fn divide(index: Term, divisor: u32) -> (Term, Term) {
    const SHIFT: u32 = 21;
    if divisor.is_power_of_two() {
        return (index / divisor, index % divisor);
    }
    let quotient = (index * (1u32 << SHIFT).div_ceil(divisor)) >> SHIFT;
    (quotient, index - quotient * divisor)
}

impl<'a> Lowerer<'a> {
    pub(super) fn built_in(&mut self, built_in: BuiltIn, index: u32) -> Result<Term<'a>> {
        if let Some(value) = self.ray_built_in(built_in, index) {
            return Ok(value);
        }
        let row = look_up(BUILT_INS, built_in);
        let (count, source) =
            row.ok_or_else(|| Error::unsupported(format!("built-in input {built_in:?}")))?;
        match source {
            _ if index >= count => Ok(self.emit.word(0)),
            Record(stage, ty, input) => self.record_input(stage, input(index as u8), ty),
            System(offset) => Ok(self.system_word(offset, index as usize)),
            Constant(value) => Ok(self.emit.word(value)),
            LaneMask(mask) => Ok(mask(self.emit.word(1) << self.emit.lane_index())),
            Computed(compute) => compute(self, index as usize),
        }
    }

    fn primitive_id(&mut self) -> Result<Term<'a>> {
        match self.options.stage {
            Stage::TessellationControl | Stage::TessellationEvaluation | Stage::Geometry => {
                Ok(self.read_input_block(Output::Varying(Varying::PrimitiveId), None))
            }
            _ => self.record_input(Stage::Fragment, Input::PrimitiveId, Type::I32),
        }
    }

    pub(in crate::front) fn system_values(&self) -> Memory<'a> {
        Memory::invariant(self.emit.call_pointer(), None).at_field(offset_of!(Call, values))
    }

    pub(super) fn system_word(&self, field: usize, index: usize) -> Term<'a> {
        self.system_values()
            .at_field(field + index * size_of::<u32>())
            .load(Type::I32)
    }

    pub(super) fn sample_position(&self, sample: Term<'a>, axis: usize) -> Term<'a> {
        let first = self
            .system_values()
            .at_field(offset_of!(SystemValues, sample_positions) + axis * size_of::<f32>());
        first
            .at(sample % MAX_SAMPLES as u32 * size_of::<[f32; 2]>() as u32)
            .load(Type::F32)
    }

    fn own_sample_position(&mut self, axis: usize) -> Result<Term<'a>> {
        require(
            self.options.stage == Stage::Fragment,
            "only a fragment has a sample position",
        )?;
        let sample = self.built_in(BuiltIn::SampleId, 0)?;
        Ok(self.sample_position(sample, axis))
    }

    fn workgroup_id(&self, axis: usize) -> Term<'a> {
        let first = self.system_word(offset_of!(SystemValues, first_workgroup), axis);
        if axis == 0 {
            first + self.emit.group_index()
        } else {
            first
        }
    }

    fn global_id(&self, axis: usize) -> Term<'a> {
        self.workgroup_id(axis) * self.interface.workgroup_size[axis] + self.local_id(axis)
    }

    /// The number of the batch's first lane within its workgroup.
    fn first_lane_number(&self) -> Term<'a> {
        // The mask changes nothing, but tells the back end how far an index into shared memory reaches.
        let batches = self.invocation_count().div_ceil(LANE_COUNT);
        (self.emit.batch_index() & (batches.next_power_of_two() - 1)) * LANE_COUNT
    }

    /// The lane's number within its workgroup.
    pub(super) fn lane_number(&self) -> Term<'a> {
        self.first_lane_number() + self.emit.lane_index()
    }

    fn local_index(&self) -> Term<'a> {
        if !self.has_quads {
            return self.lane_number();
        }
        let [x, row] = self.quad_position();
        row * self.interface.workgroup_size[0] + x
    }

    /// The x and the row, counted through all slices, where each four lanes are a 2x2 quad.
    fn quad_position(&self) -> [Term<'a>; 2] {
        let lane = self.lane_number();
        let (quad_row, quad_column) = divide(lane / 4, self.interface.workgroup_size[0] / 2);
        [quad_column * 2 + lane % 2, quad_row * 2 + lane / 2 % 2]
    }

    /// Where a batch cannot straddle a row or a slice, the lane number is kept out of the division.
    /// The passes then see that x is affine in it, and that y or z is uniform.
    fn local_id(&self, axis: usize) -> Term<'a> {
        let size = self.interface.workgroup_size;
        if self.has_quads {
            let [x, row] = self.quad_position();
            let (z, y) = divide(row, size[1]);
            return [x, y, z][axis];
        }
        let split = |span: u32| {
            if span == self.invocation_count() {
                (self.emit.word(0), self.local_index())
            } else if span.is_multiple_of(LANE_COUNT) {
                let (quotient, remainder) = divide(self.first_lane_number(), span);
                (quotient, remainder + self.emit.lane_index())
            } else if LANE_COUNT.is_multiple_of(span) {
                (self.local_index() / span, self.emit.lane_index() % span)
            } else {
                divide(self.local_index(), span)
            }
        };
        let (row, x) = split(size[0]);
        let z = split(size[0] * size[1]).0;
        match axis {
            _ if size[axis] == 1 => self.emit.word(0),
            0 => x,
            1 => row - z * size[1],
            _ => z,
        }
    }
}
