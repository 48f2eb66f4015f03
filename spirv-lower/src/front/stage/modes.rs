//! Reads an entry point's execution modes into its interface.

use crate::{
    error::{Error, Result, require},
    front::{Lowerer, module::Instruction},
};
use lanes::interface::{
    Domain, Interlock, MAX_GEOMETRY_INVOCATIONS, MAX_GEOMETRY_VERTICES, MAX_MESH_OUTPUTS,
    MAX_PATCH_VERTICES, Spacing, Stage, Topology, VertexOrder,
};
use rspirv::spirv::{BuiltIn, Decoration, ExecutionMode, Op};
use std::ops::RangeInclusive;

const MAX_WORKGROUP_INVOCATIONS: u32 = 1024;

impl Lowerer<'_> {
    pub(in crate::front) fn apply_execution_modes(&mut self) -> Result<()> {
        for instruction in self.module.globals() {
            let is_mode = matches!(instruction.op, Op::ExecutionMode | Op::ExecutionModeId);
            if is_mode && instruction.word(0)? == self.entry_point.function {
                instruction.blame(self.apply_execution_mode(instruction))?;
            }
        }

        match self.options.stage {
            Stage::Fragment => self.detect_sample_shading(),
            stage if stage.has_workgroups() => self.settle_workgroup_size(),
            _ => Ok(()),
        }
    }

    fn apply_execution_mode(&mut self, instruction: Instruction) -> Result<()> {
        use ExecutionMode::*;
        let stage = self.options.stage;
        let operands = || {
            Ok::<_, Error>([
                instruction.word(2)?,
                instruction.word(3)?,
                instruction.word(4)?,
            ])
        };
        match instruction.enumerant(1, ExecutionMode::from_u32, "execution mode")? {
            LocalSize if stage.has_workgroups() => self.interface.workgroup_size = operands()?,
            LocalSizeId if stage.has_workgroups() => {
                for (axis, id) in operands()?.into_iter().enumerate() {
                    self.interface.workgroup_size[axis] = self.constant(id)? as u32;
                }
            }
            DerivativeGroupQuadsKHR if stage.has_workgroups() => self.has_quads = true,
            EarlyFragmentTests => self.interface.fragment.early_tests = true,
            PostDepthCoverage => {
                self.interface.fragment.early_tests = true;
                self.interface.fragment.post_depth_coverage = true;
            }
            // Each mode gets at least the order that it asks for.
            PixelInterlockOrderedEXT
            | PixelInterlockUnorderedEXT
            | SampleInterlockOrderedEXT
            | SampleInterlockUnorderedEXT => self.interface.fragment.interlock = Interlock::Pixel,
            ShadingRateInterlockOrderedEXT | ShadingRateInterlockUnorderedEXT => {
                self.interface.fragment.interlock = Interlock::FragmentArea
            }
            Xfb => self.has_feedback = true,
            // These hold anyway, but a shader that asks for them cares about each rounding.
            DenormPreserve
            | SignedZeroInfNanPreserve
            | RoundingModeRTE
            | FPFastMathDefault
            | ContractionOff => self.has_float_controls = true,
            OriginUpperLeft
            | DepthReplacing
            | DepthGreater
            | DepthLess
            | DepthUnchanged
            | StencilRefReplacingEXT
            | SubgroupUniformControlFlowKHR
            | MaximallyReconvergesKHR
            | DerivativeGroupLinearKHR
            | QuadDerivativesKHR
            | Shader64BitIndexingEXT
            | RequireFullQuadsKHR => {}
            mode => match stage {
                Stage::TessellationControl | Stage::TessellationEvaluation => {
                    self.apply_tessellation_mode(mode, instruction)?
                }
                Stage::Geometry => self.apply_geometry_mode(mode, instruction)?,
                Stage::Mesh => self.apply_mesh_mode(mode, instruction)?,
                _ => return Err(unsupported(mode)),
            },
        }
        Ok(())
    }

    fn apply_tessellation_mode(
        &mut self,
        mode: ExecutionMode,
        instruction: Instruction,
    ) -> Result<()> {
        use ExecutionMode::*;
        let modes = &mut self.interface.tessellation;
        match mode {
            Triangles => modes.domain = Some(Domain::Triangles),
            Quads => modes.domain = Some(Domain::Quads),
            Isolines => modes.domain = Some(Domain::Isolines),
            SpacingEqual => modes.spacing = Some(Spacing::Equal),
            SpacingFractionalEven => modes.spacing = Some(Spacing::FractionalEven),
            SpacingFractionalOdd => modes.spacing = Some(Spacing::FractionalOdd),
            VertexOrderCw => modes.order = Some(VertexOrder::Clockwise),
            VertexOrderCcw => modes.order = Some(VertexOrder::CounterClockwise),
            PointMode => modes.point_mode = true,
            OutputVertices => {
                modes.output_vertices = Some(count(mode, instruction, 1..=MAX_PATCH_VERTICES)?)
            }
            _ => return Err(unsupported(mode)),
        }
        Ok(())
    }

    fn apply_geometry_mode(&mut self, mode: ExecutionMode, instruction: Instruction) -> Result<()> {
        use ExecutionMode::*;
        let modes = &mut self.interface.geometry;
        match mode {
            InputPoints => modes.input = Topology::Points,
            InputLines => modes.input = Topology::Lines,
            InputLinesAdjacency => modes.input = Topology::LinesWithAdjacency,
            Triangles => modes.input = Topology::Triangles,
            InputTrianglesAdjacency => modes.input = Topology::TrianglesWithAdjacency,
            OutputPoints => modes.output = Topology::Points,
            OutputLineStrip => modes.output = Topology::Lines,
            OutputTriangleStrip => modes.output = Topology::Triangles,
            OutputVertices => {
                modes.max_vertices = count(mode, instruction, 0..=MAX_GEOMETRY_VERTICES)?
            }
            Invocations => {
                modes.invocations = count(mode, instruction, 1..=MAX_GEOMETRY_INVOCATIONS)?
            }
            _ => return Err(unsupported(mode)),
        }
        Ok(())
    }

    fn apply_mesh_mode(&mut self, mode: ExecutionMode, instruction: Instruction) -> Result<()> {
        use ExecutionMode::*;
        let mesh = &mut self.interface.mesh;
        let maximum = || count(mode, instruction, 0..=MAX_MESH_OUTPUTS);
        match mode {
            OutputPoints => mesh.topology = Topology::Points,
            OutputLinesEXT => mesh.topology = Topology::Lines,
            OutputTrianglesEXT => mesh.topology = Topology::Triangles,
            OutputVertices => mesh.max_vertices = maximum()?,
            OutputPrimitivesEXT => mesh.max_primitives = maximum()?,
            _ => return Err(unsupported(mode)),
        }
        Ok(())
    }

    /// A constant that is decorated as the workgroup's size overrides the execution mode.
    fn settle_workgroup_size(&mut self) -> Result<()> {
        for constant in self
            .module
            .globals()
            .filter(|instruction| instruction.op.is_constant())
        {
            if self.decorations(constant.result).get(Decoration::BuiltIn)
                == Some(BuiltIn::WorkgroupSize as u32)
            {
                let size = constant.blame(self.components(constant.result))?;
                self.interface.workgroup_size =
                    size.map(|side| side.as_constant().unwrap_or(0) as u32);
            }
        }
        require(self.invocation_count() > 0, "the workgroup is empty")?;
        let [width, height, _] = self.interface.workgroup_size;
        require(
            !self.has_quads || (width | height).is_multiple_of(2),
            "a workgroup of quads must have an even width and height",
        )?;
        if self.invocation_count() > MAX_WORKGROUP_INVOCATIONS {
            return Err(Error::too_large(
                "a workgroup has more than 1024 invocations",
            ));
        }
        Ok(())
    }
}

fn unsupported(mode: ExecutionMode) -> Error {
    Error::unsupported(format!("execution mode {mode:?}"))
}

/// The operand of a mode that counts something.
fn count(
    mode: ExecutionMode,
    instruction: Instruction,
    range: RangeInclusive<usize>,
) -> Result<u32> {
    let (count, least, most) = (instruction.word(2)?, range.start(), range.end());
    match range.contains(&(count as usize)) {
        true => Ok(count),
        false => Err(Error::unsupported(format!(
            "execution mode {mode:?} {count}: it must be from {least} to {most}"
        ))),
    }
}
