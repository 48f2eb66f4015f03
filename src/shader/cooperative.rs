//! The products of cooperative matrices that the device offers.

use crate::{Result, boundary::array::enumerate_with};
use ash::vk::{self, ComponentTypeKHR as Type};

/// M, N and K. The first is the fastest, since a row of its result fills the lanes.
const SIZES: [[u32; 3]; 3] = [[16, 16, 16], [16, 8, 16], [8, 8, 8]];

/// The types of the factors, that of the sum, and whether the sum saturates.
const TYPES: [([Type; 2], Type, bool); 11] = [
    ([Type::FLOAT16; 2], Type::FLOAT32, false),
    ([Type::FLOAT16; 2], Type::FLOAT16, false),
    ([Type::FLOAT32; 2], Type::FLOAT32, false),
    ([Type::UINT8; 2], Type::UINT32, false),
    ([Type::UINT8; 2], Type::UINT32, true),
    ([Type::SINT8; 2], Type::SINT32, false),
    ([Type::SINT8; 2], Type::SINT32, true),
    ([Type::UINT8, Type::SINT8], Type::SINT32, false),
    ([Type::UINT8, Type::SINT8], Type::SINT32, true),
    ([Type::SINT8, Type::UINT8], Type::SINT32, false),
    ([Type::SINT8, Type::UINT8], Type::SINT32, true),
];

pub unsafe fn properties(
    _device: vk::PhysicalDevice,
    count: &mut u32,
    out: *mut vk::CooperativeMatrixPropertiesKHR,
) -> Result {
    let products = SIZES.map(|size| TYPES.map(|types| (size, types)));
    enumerate_with(products.as_flattened(), count, out, |slot, product| {
        let (size, (factors, sum, saturates)) = *product;
        [slot.m_size, slot.n_size, slot.k_size] = size;
        [slot.a_type, slot.b_type] = factors;
        [slot.c_type, slot.result_type] = [sum; 2];
        slot.saturating_accumulation = saturates.into();
        slot.scope = vk::ScopeKHR::SUBGROUP;
    })
}
