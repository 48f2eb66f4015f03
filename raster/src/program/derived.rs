//! The varyings that no shader writes, since they depend on a vertex's place in its primitive.

use super::{Slot, stages::Layout, varying_of};
use lanes::interface::{Output, Shader, Varying};

#[derive(Clone, Copy)]
pub(crate) enum DerivedValue {
    /// 1 at this corner, and 0 at the others.
    Weight(u8),
    /// An output of the vertex at this corner. One that is not written reads as zero.
    AtCorner(u8, Option<Slot>),
}

pub(crate) struct Derived {
    /// The values follow the words that the last shader has in a record.
    pub first_slot: usize,
    pub values: Vec<DerivedValue>,
}

impl Derived {
    /// Adds those that the fragment shader reads to `layout`, where they pass for outputs.
    pub fn new(layout: &mut Layout, fragment: Option<&Shader>) -> Self {
        let (first_slot, mut values) = (layout.end(), Vec::new());
        let inputs = fragment.iter().flat_map(|shader| &shader.interface.inputs);
        for (varying, _) in inputs.filter_map(|&input| varying_of(input)) {
            let value = match varying {
                Varying::Barycentric(corner) => DerivedValue::Weight(corner),
                Varying::AtCorner(corner, component) => {
                    let slot = layout.slot(Output::Varying(Varying::User(component)));
                    DerivedValue::AtCorner(corner, slot)
                }
                _ => continue,
            };
            if layout.slot(Output::Varying(varying)).is_none() {
                layout.append(Output::Varying(varying));
                values.push(value);
            }
        }
        Self { first_slot, values }
    }
}
