//! How large a shader may be. `docs/limits.md` lists these, and a test keeps it in step.

use crate::error::{Cause, Result};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limit {
    pub name: &'static str,
    pub most: usize,
}

macro_rules! limits {
    ($($(#[$doc:meta])* $constant:ident = $most:expr, $name:literal;)*) => {
        $($(#[$doc])* pub const $constant: Limit = Limit { name: $name, most: $most };)*
        pub const ALL: &[Limit] = &[$($constant),*];
    };
}

limits! {
    MODULE_BYTES = 128 << 20, "bytes in a module";
    MODULE_INSTRUCTIONS = 1 << 22, "instructions in a module";
    /// Groups let a short module name very many.
    DECORATIONS = 1 << 21, "decorations";
    /// It bounds the front end's recursion. SPIR-V allows 1023 constructs.
    NESTING = 1024, "nesting of control flow and calls";
    /// SPIR-V's limit for structs. It bounds the recursion over types.
    TYPE_NESTING = 256, "nesting of types";
    COMPONENTS = 1 << 18, "components in one value or variable";
    /// Inlining and flattening can both grow exponentially, even where all of it folds away.
    STEPS = 1 << 22, "operations and scalars after inlining";
    /// Each edge into a merge carries each value that merges there, so this can grow as a square.
    MERGED_VALUES = 1 << 22, "values that branches carry";
    /// It keeps every offset in a batch's frame within 31 bits.
    PRIVATE_BYTES = 32 << 20, "bytes of arrays in an invocation";
}

/// How far one lowering may go. Its stack grows with the nesting, and its memory with the steps, so
/// a caller that is short of either allows less than the limits do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Allowance {
    pub nesting: usize,
    pub steps: usize,
}

impl Default for Allowance {
    fn default() -> Self {
        Self {
            nesting: NESTING.most,
            steps: STEPS.most,
        }
    }
}

impl Limit {
    pub(crate) fn check(self, count: usize) -> Result<()> {
        match count <= self.most {
            true => Ok(()),
            false => Err(Cause::Limit(self).into()),
        }
    }

    pub(crate) fn check_within(self, allowed: usize, count: usize) -> Result<()> {
        self.check(count)?;
        match count <= allowed {
            true => Ok(()),
            false => Err(Cause::PastAllowance.into()),
        }
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "the limit on {} is {}", self.name, self.most)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_lists_each_limit() {
        let manual = include_str!("../../docs/limits.md").replace(',', "");
        for limit in super::ALL {
            let row = format!("| {} | {} ", limit.name, limit.most);
            assert!(manual.to_lowercase().contains(&row), "{row}");
        }
    }
}
