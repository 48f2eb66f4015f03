//! Cooperative matrices, which the 16 lanes of a subgroup hold between them.
//!
//! Whatever its use, a matrix lies row after row across the lanes and then across its parts. So a
//! part of a 16x16 matrix is one row, and a part of an 8x8 matrix is two. To one invocation it is a
//! long vector, and element-wise instructions treat it as that.

mod arrangement;
mod product;

pub use arrangement::Arrangement;

use super::{
    Lowerer,
    module::Instruction,
    types::{Kind, Scalar, Type},
    values::Parts,
};
use crate::error::{Error, Result, require};
use lanes::LANES;
use rspirv::spirv::Scope;

const SIDES: [u64; 2] = [8, 16];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    pub rows: usize,
    pub columns: usize,
}

impl Extent {
    /// How many elements each invocation holds.
    pub fn length(self) -> u32 {
        (self.rows * self.columns / LANES) as u32
    }
}

impl Type {
    pub fn cooperative_extent(&self) -> Result<Extent> {
        match self.kind {
            Kind::Cooperative { extent, .. } => Ok(extent),
            _ => Err(Error::malformed("a cooperative matrix is expected")),
        }
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn cooperative_kind(&self, instruction: Instruction) -> Result<Kind> {
        let element = self.ty(instruction.word(0)?)?;
        require(
            matches!(element.kind, Kind::Scalar(scalar) if scalar != Scalar::Bool),
            "a cooperative matrix must hold numbers",
        )?;
        let operand = |index| self.constant(instruction.word(index)?);
        let (scope, rows, columns) = (operand(1)?, operand(2)?, operand(3)?);
        if scope != Scope::Subgroup as u64 {
            return Err(Error::unsupported("scope of a cooperative matrix"));
        }
        if !SIDES.contains(&rows) || !SIDES.contains(&columns) || element.size > 4 {
            let bits = 8 * element.size;
            let what = format!("cooperative matrix of {rows}x{columns} numbers of {bits} bits");
            return Err(Error::unsupported(what));
        }
        let [rows, columns] = [rows, columns].map(|side| side as usize);
        let extent = Extent { rows, columns };
        Ok(Kind::Cooperative { element, extent })
    }

    pub(super) fn cooperative_length(&self, instruction: Instruction) -> Result<Parts<'a>> {
        let extent = self.ty(instruction.word(0)?)?.cooperative_extent()?;
        Ok(vec![self.emit.word(extent.length())])
    }
}
