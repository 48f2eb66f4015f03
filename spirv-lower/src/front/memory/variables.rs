//! Gives each variable its place.

use super::{Local, Memory, Pointer, Storage, Target};
use crate::{
    check::{Mark, Origin},
    error::{Error, Result, require},
    front::{
        Lowerer,
        module::{Contents, Id, Instruction},
        ray::QUERY_WORDS,
        types::{Kind, Type, align},
        values::Entity,
    },
};
use lanes::call::{MAX_PUSH_CONSTANT_BYTES, Resources};
use rspirv::spirv::{Decoration, Op, StorageClass};
use rustc_hash::FxHashMap;
use std::{mem::offset_of, ops::Range, rc::Rc};

/// Up to this many parts, selecting among registers is cheaper than a gather.
const MAX_SELECTED_PARTS: u32 = 12;
/// Beyond this many, even parts with constant indices are cheaper in memory than in SSA form.
const MAX_REGISTER_PARTS: u32 = 512;
/// Lists of push constants lie end to end, and this keeps each aligned.
const PUSH_CONSTANT_UNIT: u32 = 16;
const WIDEST_SCALAR: u32 = 8;
const MAX_SHARED_BYTES: u32 = 1 << 20;

/// The global variables that have been given a place.
#[derive(Default)]
pub struct Variables<'a> {
    locals: FxHashMap<Id, Local<'a>>,
    /// Byte ranges of workgroup memory.
    shared: FxHashMap<Id, Range<u32>>,
    /// Whether workgroup memory is declared as blocks, which have an explicit layout.
    has_shared_blocks: bool,
    /// The size of the largest workgroup block that is decorated `Aliased`.
    aliased_bytes: u32,
}

impl<'a> Lowerer<'a> {
    pub(in crate::front) fn declare_variable(&mut self, variable: Instruction<'a>) -> Result<()> {
        let (class, ty) = self.declared_type(variable)?;
        if class == StorageClass::Workgroup && self.is_block(&ty) {
            self.variables.has_shared_blocks = true;
            if self.decorations(variable.result).has(Decoration::Aliased) {
                self.variables.aliased_bytes = self.variables.aliased_bytes.max(ty.size);
            }
        }
        self.bind(variable.result, Entity::Global(variable));
        self.declare_resource(variable.result, &ty);
        Ok(())
    }

    /// Whether a type is a block or an array of them.
    pub(super) fn is_block(&self, ty: &Type) -> bool {
        self.decorations(ty.innermost().id).has(Decoration::Block)
    }

    pub(super) fn is_packed(&self, class: StorageClass) -> bool {
        class == StorageClass::Workgroup && !self.variables.has_shared_blocks
    }

    pub(in crate::front) fn function_variable(&mut self, variable: Instruction) -> Result<()> {
        let (_, pointee) = self.pointee(&*self.ty(variable.result_type)?)?;
        let local = Local::new(self.private_storage(variable.result, &pointee)?);
        // Clearing the registers keeps a call within a loop from carrying them round the loop.
        if let Storage::Registers(_) = *local.storage {
            local.write(self.emit, &self.zeros(&pointee)?)?;
        }
        self.define_pointer(variable, pointee, Target::Local(local))?;
        self.initialize(variable)
    }

    /// Runs the initializers of private variables and of the entry point's outputs. Workgroup memory
    /// is always zeroed, and zero is the only initializer that it may have.
    pub(in crate::front) fn initialize_globals(&mut self) -> Result<()> {
        for variable in self
            .module
            .globals()
            .filter(|instruction| instruction.op == Op::Variable)
        {
            let is_needed = match (StorageClass::from_u32(variable.word(0)?), variable.word(1)) {
                (Some(StorageClass::Private), Ok(value)) => {
                    !matches!(self.entity(value)?, Entity::Zero(_))
                }
                (Some(StorageClass::Output), Ok(_)) => {
                    self.entry_point.interface.contains(&variable.result)
                }
                (Some(StorageClass::Workgroup), Ok(_)) if self.watch().faults => {
                    self.mark(Mark::ZeroedShared, &[]);
                    false
                }
                _ => false,
            };
            if is_needed {
                variable.blame(self.initialize(variable))?;
            }
        }
        Ok(())
    }

    fn initialize(&mut self, variable: Instruction) -> Result<()> {
        let Ok(initializer) = variable.word(1) else {
            return Ok(());
        };
        let (pointer, value) = (self.pointer(variable.result)?, self.object(initializer)?);
        // The invocations share a block, so a later batch must not undo the work of the first.
        let emit = self.emit;
        let is_due = match &pointer.target {
            Target::Local(local) if matches!(*local.storage, Storage::Block(_)) => {
                emit.batch_index().equals(0)
            }
            _ => return self.write(&pointer, &value.parts),
        };
        emit.when(is_due, || self.write(&pointer, &value.parts))
    }

    pub(super) fn global_variable(&mut self, variable: Instruction) -> Result<Rc<Pointer<'a>>> {
        let (id, ty) = (variable.result, self.ty(variable.result_type)?);
        let (class, pointee) = self.declared_type(variable)?;
        let target = match class {
            StorageClass::Private | StorageClass::Input | StorageClass::Output => {
                Target::Local(self.global_local(id, class, &pointee)?)
            }
            StorageClass::RayPayloadKHR
            | StorageClass::IncomingRayPayloadKHR
            | StorageClass::CallableDataKHR
            | StorageClass::IncomingCallableDataKHR
            | StorageClass::HitAttributeKHR => {
                Target::Local(self.global_local(id, StorageClass::Private, &pointee)?)
            }
            StorageClass::ShaderRecordBufferKHR => Target::Memory(self.shader_record()?),
            StorageClass::Workgroup => Target::Memory(self.shared_variable(id, &pointee)?),
            StorageClass::TaskPayloadWorkgroupEXT => Target::Memory(self.payload(&pointee)?),
            StorageClass::PushConstant => Target::Memory(self.push_constants(pointee.size)),
            StorageClass::UniformConstant if self.decorations(id).has(Decoration::BuiltIn) => {
                Target::Heap(self.heap_variable(id)?)
            }
            StorageClass::Uniform | StorageClass::StorageBuffer | StorageClass::UniformConstant
                if self.mappings().is_some() =>
            {
                self.mapped_variable(id, class, &pointee)?
            }
            StorageClass::Uniform | StorageClass::StorageBuffer | StorageClass::UniformConstant => {
                let slot = self.bound_slot(id, class, &pointee)?;
                self.descriptor_target(slot, &pointee)
            }
            _ => return Err(Error::unsupported(format!("storage class {class:?}"))),
        };
        Ok(Rc::new(Pointer {
            ty,
            pointee,
            target,
        }))
    }

    pub(in crate::front) fn global_local(
        &mut self,
        id: Id,
        class: StorageClass,
        ty: &Type,
    ) -> Result<Local<'a>> {
        if let Some(local) = self.variables.locals.get(&id) {
            return Ok(local.clone());
        }
        let local = Local::new(match class {
            StorageClass::Private => self.private_storage(id, ty)?,
            _ => self.interface_storage(id, class, ty)?,
        });
        self.variables.locals.insert(id, local.clone());
        Ok(local)
    }

    /// Whether the shader has used a private, input or output variable so far.
    pub(in crate::front) fn is_used(&self, id: Id) -> bool {
        self.variables.locals.contains_key(&id)
    }

    fn interface_storage(&self, id: Id, class: StorageClass, ty: &Type) -> Result<Storage> {
        Ok(match self.block_variable(id, class, ty)? {
            Some(variable) => Storage::Block(variable),
            None if class == StorageClass::Input => Storage::Input(self.slots(id, ty)?),
            None if self.options.stage.has_workgroups() => {
                return Err(Error::malformed("a compute or task shader has an output"));
            }
            None if self.options.stage.is_ray_tracing() => {
                return Err(Error::malformed("a ray tracing stage has an output"));
            }
            None => Storage::registers(self.registers(ty)?),
        })
    }

    fn private_storage(&mut self, id: Id, ty: &Type) -> Result<Storage> {
        if matches!(ty.innermost().kind, Kind::RayQuery) {
            let array = self.emit.array(ty.part_count.saturating_mul(QUERY_WORDS));
            return Ok(Storage::Array {
                array,
                stride: QUERY_WORDS,
            });
        }
        let usage = self.module.usages.of(id);
        let stride = self
            .scalars(ty)?
            .iter()
            .map(|scalar| scalar.bytes().div_ceil(4))
            .max()
            .unwrap_or(1);
        let is_gathered = usage.dynamically_indexed && ty.part_count > MAX_SELECTED_PARTS;
        if is_gathered && let Contents::Constant(value) = usage.contents {
            let parts = self.object(value)?.parts;
            self.check_parts(ty, &parts)?;
            let words = parts.iter().flat_map(|part| {
                let bits = part.as_constant().unwrap_or(0);
                [bits as u32, (bits >> 32) as u32]
                    .into_iter()
                    .take(stride as usize)
            });
            Ok(Storage::Constant {
                table: self.emit.table(words.collect()),
                stride,
            })
        } else if is_gathered || ty.part_count > MAX_REGISTER_PARTS {
            Ok(Storage::Array {
                array: self.emit.array(ty.part_count * stride),
                stride,
            })
        } else {
            Ok(Storage::registers(self.registers(ty)?))
        }
    }

    /// The push constants, or push data, up to `end`.
    pub(super) fn push_constants(&mut self, end: u32) -> Memory<'a> {
        let bytes = end.clamp(1, MAX_PUSH_CONSTANT_BYTES as u32);
        let bytes = bytes.next_multiple_of(PUSH_CONSTANT_UNIT);
        let used = &mut self.interface.resources.push_constant_bytes;
        *used = bytes.max(*used);
        let start = self.resource_list(offset_of!(Resources, push_constants));
        Memory::invariant(start, Some(self.emit.word(bytes)))
    }

    fn shared_variable(&mut self, id: Id, ty: &Type) -> Result<Memory<'a>> {
        require(
            self.options.stage.has_workgroups(),
            "only a compute, task or mesh shader has workgroup memory",
        )?;
        // Blocks with an explicit layout all alias each other. With untyped pointers, only those that
        // say so do, and the others may be accessed as any type.
        let is_apart = self.addressing.is_untyped && !self.decorations(id).has(Decoration::Aliased);
        let used = self.interface.shared_bytes;
        let start = match self.is_block(ty) {
            true if is_apart => align(used.max(self.variables.aliased_bytes), WIDEST_SCALAR),
            true => 0,
            false => align(used, ty.alignment),
        };
        let is_packed = self.is_packed(StorageClass::Workgroup);
        let size = if is_packed { ty.packed_size } else { ty.size };
        let range = self
            .variables
            .shared
            .entry(id)
            .or_insert(start..start.saturating_add(size));
        if range.end > MAX_SHARED_BYTES {
            return Err(Error::too_large("it needs too much workgroup memory"));
        }
        self.interface.shared_bytes = self.interface.shared_bytes.max(range.end);
        let range = range.clone();
        let base = self.tag(Origin::Shared, id, &[self.emit.shared_base()]);
        let memory = Memory::new(base, Some(self.emit.word(range.end)));
        Ok(Memory {
            is_packed,
            ..memory
        }
        .at_field(range.start as usize))
    }
}
