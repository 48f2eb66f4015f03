//! Finds the latest instance of a pure instruction.
//!
//! Equal instructions have the same latest operand, which is mostly recent and has few users. So
//! those are noted beside it, where a long function finds them in the cache. Only leaves, and the
//! further users of a popular value, take a hash table.

use crate::ir::{Function, Instruction, Value};
use rustc_hash::FxHashMap;

/// No instruction with an operand comes first.
const VACANT: u32 = 0;

#[derive(Debug, Default)]
pub struct Known {
    /// For each value, the first few instructions whose latest operand it is.
    users: Vec<[u32; 4]>,
    others: FxHashMap<Instruction, u32>,
}

impl Known {
    pub fn reserve(&mut self, values: usize) {
        self.users.reserve(values);
    }

    /// The latest instance, if `is_usable`. If not, the caller appends this one to `function`.
    pub fn find_or_note(
        &mut self,
        function: &Function,
        instruction: &Instruction,
        is_usable: impl FnOnce(Value) -> bool,
    ) -> Option<Value> {
        let next = function.value_count() as u32;
        self.users.resize(next as usize, [VACANT; 4]);
        let nearby = instruction.operands.iter().max().and_then(|latest| {
            let mut users = self.users[latest.index()].iter_mut();
            users.find(|user| {
                **user == VACANT || function.instructions[**user as usize] == *instruction
            })
        });
        let place = match nearby {
            Some(place) if *place == VACANT => {
                *place = next;
                place
            }
            Some(place) => place,
            None => self.others.entry(instruction.clone()).or_insert(next),
        };
        let found = Value::new(*place as usize);
        if *place != next && is_usable(found) {
            return Some(found);
        }
        *place = next;
        None
    }
}
