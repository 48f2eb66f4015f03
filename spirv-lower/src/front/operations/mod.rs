//! The instructions within a block.

mod arithmetic;
mod componentwise;
mod composite;
mod conversion;
mod glsl;
mod image;
mod kernel_call;
mod plain_texels;
mod subgroup;

use super::{Lowerer, module::Instruction, types::Scalar, values::Parts};
use crate::error::{Error, OrMalformed, Result, require};
use rspirv::spirv::Op;

#[derive(Clone, Copy)]
pub enum InstructionSet {
    Glsl,
    NonSemantic,
}

/// The row of a table for `key`.
pub fn look_up<Key: PartialEq, Row: Copy>(table: &[(Key, Row)], key: Key) -> Option<Row> {
    table
        .iter()
        .find(|(candidate, _)| *candidate == key)
        .map(|&(_, row)| row)
}

impl<'a> Lowerer<'a> {
    /// Lowers anything but a phi, a call or a terminator.
    pub(super) fn execute(&mut self, instruction: Instruction<'a>) -> Result<()> {
        use Op::*;
        match instruction.op {
            Undef => self.define_zero(instruction),
            Variable => self.function_variable(instruction),
            AccessChain | InBoundsAccessChain | PtrAccessChain | InBoundsPtrAccessChain => {
                self.access_chain(instruction)
            }
            UntypedAccessChainKHR
            | UntypedInBoundsAccessChainKHR
            | UntypedPtrAccessChainKHR
            | UntypedInBoundsPtrAccessChainKHR => self.access_chain(instruction),
            Bitcast if self.gives_logical_pointer(instruction) => self.cast_pointer(instruction),
            BufferPointerEXT => self.buffer_pointer(instruction),
            ImageTexelPointer | UntypedImageTexelPointerEXT => self.texel_pointer(instruction),
            CopyObject | ExpectKHR => {
                self.bind(instruction.result, self.entity(instruction.word(0)?)?);
                Ok(())
            }
            Store => self.store(instruction),
            CopyMemory => self.copy_memory(instruction),
            CooperativeMatrixStoreKHR => self.cooperative_store(instruction),
            CopyMemorySized => self.copy_bytes(instruction),
            AtomicStore => self.atomic(instruction).map(drop),
            ImageWrite => self.write_image(instruction),
            ControlBarrier => self.control_barrier(instruction),
            MemoryBarrier => self.memory_barrier(instruction),
            EmitVertex | EmitStreamVertex => self.emit_vertex(instruction),
            EndPrimitive | EndStreamPrimitive => self.end_primitive(instruction),
            SetMeshOutputsEXT => self.set_mesh_outputs(instruction),
            TraceRayKHR | ExecuteCallableKHR => self.call_shader(instruction),
            RayQueryInitializeKHR
            | RayQueryTerminateKHR
            | RayQueryConfirmIntersectionKHR
            | RayQueryGenerateIntersectionKHR => self.change_query(instruction),
            DemoteToHelperInvocation => self.demote(),
            // The rasterizer makes the whole shader the critical section.
            BeginInvocationInterlockEXT | EndInvocationInterlockEXT => Ok(()),
            ExtInst | ExtInstWithForwardRefsKHR => self.extended_instruction(instruction),
            AssumeTrueKHR => Ok(()),
            _ => {
                let parts = self.compute(instruction)?;
                self.emit.check()?;
                self.define(instruction, parts)
            }
        }
    }

    /// The result of an instruction that gives a value.
    pub(super) fn compute(&mut self, instruction: Instruction<'a>) -> Result<Parts<'a>> {
        use Op::*;
        match instruction.op {
            Load => self.load(instruction),
            ArrayLength | UntypedArrayLengthKHR => self.array_length(instruction),
            PtrEqual | PtrNotEqual | PtrDiff => self.compare_pointers(instruction),

            CompositeConstruct | CompositeConstructReplicateEXT | CopyLogical => {
                self.construct(instruction)
            }
            CompositeExtract => self.extract(instruction),
            CompositeInsert => self.insert(instruction),
            VectorShuffle => self.shuffle_components(instruction),
            VectorExtractDynamic => self.extract_dynamic(instruction),
            VectorInsertDynamic => self.insert_dynamic(instruction),
            Select => self.select(instruction),
            Transpose => self.transpose(instruction),
            Any | All => self.any_or_all(instruction),

            ConvertFToU | ConvertFToS | ConvertSToF | ConvertUToF | UConvert | SConvert
            | FConvert | ConvertPtrToU | ConvertUToPtr => self.convert(instruction),
            Bitcast => self.bitcast(instruction),

            FMul | VectorTimesScalar | MatrixTimesScalar => self.multiply(instruction),
            FDiv => self.divide(instruction),
            FAdd | FSub => self.add(instruction),
            Dot | VectorTimesMatrix | MatrixTimesVector | MatrixTimesMatrix | OuterProduct => {
                self.matrix_product(instruction)
            }
            IAddCarry | ISubBorrow | UMulExtended | SMulExtended => {
                self.extended_arithmetic(instruction)
            }
            SDot | UDot | SUDot | SDotAccSat | UDotAccSat | SUDotAccSat => {
                self.integer_dot(instruction)
            }
            BitReverse => self.reverse_bits(instruction),

            CooperativeMatrixLoadKHR => self.cooperative_load(instruction),
            CooperativeMatrixMulAddKHR => self.cooperative_product(instruction),
            CooperativeMatrixLengthKHR => self.cooperative_length(instruction),
            ReadClockKHR => {
                let (time, to) = (self.emit.clock(), self.result_scalar(instruction)?);
                require(to != Scalar::Bool, "a time is not a Boolean")?;
                Ok(conversion::regroup(&[time], Scalar::ADDRESS, to))
            }

            SampledImage => self.sampled_image(instruction),
            Image => Ok(self.image_operand(instruction)?.without_sampler()),
            ImageQuerySize | ImageQuerySizeLod => self.query_size(instruction),
            ImageQueryLevels | ImageQuerySamples => self.query_count(instruction),
            ImageSparseTexelsResident => self.texels_are_resident(instruction),
            IsHelperInvocationEXT => Ok(vec![self.is_helper()]),

            ConvertUToAccelerationStructureKHR => self.structure_at_address(instruction),
            ReportIntersectionKHR => self.report_intersection(instruction),
            RayQueryProceedKHR => self.proceed(instruction),

            op => {
                if let Some(kernel) = look_up(componentwise::OPERATORS, op) {
                    self.apply(instruction, kernel)
                } else if let Some(access) = look_up(image::ACCESSES, op) {
                    self.read_image(instruction, access)
                } else if let Some(access) = look_up(image::SPARSE_ACCESSES, op) {
                    self.read_sparse_image(instruction, access)
                } else if Self::is_atomic(op) {
                    self.atomic(instruction)
                } else if Self::reads_query(op) {
                    self.read_query(instruction)
                } else {
                    self.subgroup_operation(instruction)
                }
            }
        }
    }

    pub(super) fn import_instruction_set(&mut self, instruction: Instruction) -> Result<()> {
        let set = match instruction.string(0)?.0.as_str() {
            "GLSL.std.450" => InstructionSet::Glsl,
            name if name.starts_with("NonSemantic.") || name.contains("DebugInfo") => {
                InstructionSet::NonSemantic
            }
            name => return Err(Error::unsupported(format!("instruction set {name:?}"))),
        };
        self.instruction_sets.insert(instruction.result, set);
        Ok(())
    }

    pub(super) fn extended_instruction(&mut self, instruction: Instruction<'a>) -> Result<()> {
        let set = self.instruction_sets.get(&instruction.word(0)?);
        match set.or_malformed("an instruction set is not imported")? {
            InstructionSet::NonSemantic => Ok(()),
            InstructionSet::Glsl => {
                let parts = self.glsl_function(instruction)?;
                self.emit.check()?;
                self.define(instruction, parts)
            }
        }
    }
}
