//! Matrices that a subgroup holds between its invocations.

use crate::harness::{TestDevice, device_with};
use anyhow::Result;
use client::{Binding, ash::khr, vk};
use vk::ComponentTypeKHR as Type;

pub const PRELUDE: &str = "
    #extension GL_KHR_cooperative_matrix : require
    #extension GL_KHR_memory_scope_semantics : require
    #extension GL_EXT_shader_explicit_arithmetic_types : require
    #define MATRIX(type, rows, columns, use) coopmat<type, gl_ScopeSubgroup, rows, columns, use>
    #define SQUARE(type) MATRIX(type, 16, 16, gl_MatrixUseAccumulator)
    layout(local_size_x = 16) in;\n";

/// The numbers from one row or column to the next, which is more than any has.
const STRIDE: usize = 32;

pub fn device() -> Result<TestDevice> {
    let mut features = vk::PhysicalDeviceCooperativeMatrixFeaturesKHR::default()
        .cooperative_matrix(true)
        .cooperative_matrix_robust_buffer_access(true);
    device_with(&[khr::cooperative_matrix::NAME], &mut [&mut features])
}

/// Binds a buffer for each list of bytes, and gives what the last then holds.
fn run(device: &TestDevice, source: &str, contents: &[Vec<u8>]) -> Result<Vec<u8>> {
    let buffers = contents.iter().map(|bytes| device.buffer(bytes));
    let buffers = buffers.collect::<Result<Vec<_>>>()?;
    let bindings = Vec::from_iter(buffers.iter().copied().map(Binding::Storage));
    let pipeline = device.compute(&glsl::compute(&format!("{PRELUDE}{source}")), &bindings)?;
    device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
    device.read(buffers[buffers.len() - 1])
}

fn name(ty: Type) -> &'static str {
    match ty {
        Type::FLOAT16 => "float16_t",
        Type::FLOAT32 => "float",
        Type::SINT8 => "int8_t",
        Type::UINT8 => "uint8_t",
        Type::SINT32 => "int",
        _ => "uint",
    }
}

/// Floats hold only whole numbers below 2048 here, and integers wrap.
fn encode(ty: Type, numbers: impl IntoIterator<Item = i64>) -> Vec<u8> {
    let bytes = |number: i64| {
        let float = (number as f32).to_bits();
        let half = (float >> 16 & 0x8000) | (float >> 13 & 0x3_ffff).saturating_sub(112 << 10);
        match ty {
            Type::FLOAT16 => (half as u16).to_le_bytes().to_vec(),
            Type::FLOAT32 => float.to_le_bytes().to_vec(),
            Type::SINT8 | Type::UINT8 => vec![number as u8],
            _ => (number as u32).to_le_bytes().to_vec(),
        }
    };
    numbers.into_iter().flat_map(bytes).collect()
}

fn range(ty: Type) -> [i64; 2] {
    match ty {
        Type::FLOAT16 | Type::FLOAT32 => [-9, 9],
        Type::SINT8 => [-128, 127],
        Type::UINT8 => [0, 255],
        Type::SINT32 => [i32::MIN.into(), i32::MAX.into()],
        _ => [0, u32::MAX.into()],
    }
}

/// A number near one end of the type's range, so that about half of the integer sums overflow.
fn element(ty: Type, seed: usize, row: usize, column: usize) -> i64 {
    let ([low, high], mixed) = (range(ty), (seed + 31 * row + 997 * column).pow(2) / 7);
    let distance = (mixed / 2) as i64 % (high - low).min(200);
    [low + distance, high - distance][mixed % 2]
}

/// A matrix in memory, with ones between its rows or columns.
fn stored(
    ty: Type,
    [rows, columns]: [usize; 2],
    by_columns: bool,
    at: impl Fn(usize, usize) -> i64,
) -> Vec<u8> {
    let numbers = (0..16 * STRIDE).map(|index| {
        let (line, place) = (index / STRIDE, index % STRIDE);
        let (row, column) = if by_columns {
            (place, line)
        } else {
            (line, place)
        };
        if row < rows && column < columns {
            at(row, column)
        } else {
            1
        }
    });
    encode(ty, numbers)
}

fn check_product(
    device: &TestDevice,
    offer: &vk::CooperativeMatrixPropertiesKHR,
    by_columns: [bool; 4],
) -> Result<()> {
    let [m, n, k] = [offer.m_size, offer.n_size, offer.k_size].map(|size| size as usize);
    let types = [offer.a_type, offer.b_type, offer.c_type, offer.result_type];
    let ([a, b, c, d], layouts) = (types.map(name), by_columns.map(u32::from));
    let saturates = offer.saturating_accumulation == vk::TRUE;
    let operands = ["0", "gl_MatrixOperandsSaturatingAccumulation"][usize::from(saturates)];
    let source = format!(
        "layout(binding = 0) buffer A {{ {a} a[]; }};
        layout(binding = 1) buffer B {{ {b} b[]; }};
        layout(binding = 2) buffer C {{ {c} c[]; }};
        layout(binding = 3) buffer D {{ {d} d[]; }};
        void main() {{
            MATRIX({a}, {m}, {k}, gl_MatrixUseA) left;
            MATRIX({b}, {k}, {n}, gl_MatrixUseB) right;
            MATRIX({c}, {m}, {n}, gl_MatrixUseAccumulator) sum;
            coopMatLoad(left, a, 0, {STRIDE}, {});
            coopMatLoad(right, b, 0, {STRIDE}, {});
            coopMatLoad(sum, c, 0, {STRIDE}, {});
            coopMatStore(coopMatMulAdd(left, right, sum, {operands}), d, 0, {STRIDE}, {});
        }}",
        layouts[0], layouts[1], layouts[2], layouts[3]
    );
    let at = |matrix: usize, row, column| element(types[matrix], 5 * matrix, row, column);
    let sizes = [[m, k], [k, n], [m, n], [0, 0]];
    let contents = [0, 1, 2, 3].map(|matrix| {
        let element = |row, column| at(matrix, row, column);
        stored(types[matrix], sizes[matrix], by_columns[matrix], element)
    });
    let expected = stored(types[3], [m, n], by_columns[3], |row, column| {
        let products = (0..k).map(|step| at(0, row, step) * at(1, step, column));
        let (sum, [low, high]) = (products.sum::<i64>() + at(2, row, column), range(types[3]));
        if saturates { sum.clamp(low, high) } else { sum }
    });
    let result = run(device, &source, &contents)?;
    assert!(result == expected, "{offer:?}, by columns: {by_columns:?}");
    Ok(())
}

#[test]
fn each_offered_product_is_right_by_rows_and_by_columns() -> Result<()> {
    let device = device()?;
    let instance = &device.instance;
    let lister = khr::cooperative_matrix::Instance::new(&instance.entry, &instance.raw);
    // SAFETY: the physical device is this instance's.
    let offers = unsafe {
        lister.get_physical_device_cooperative_matrix_properties(instance.physical_device)?
    };
    for ty in [Type::FLOAT16, Type::SINT8, Type::UINT8] {
        assert!(offers.iter().any(|it| it.a_type == ty && it.m_size == 8));
    }
    for offer in &offers {
        check_product(&device, offer, [false, true, true, false])?;
        check_product(&device, offer, [true, false, false, true])?;
    }
    Ok(())
}

#[test]
fn elements_pass_through_operators_conversions_calls_and_shared_memory() -> Result<()> {
    let source = "layout(binding = 0) buffer Data { uvec4 data[]; };
        shared float16_t between[256];
        SQUARE(float) twice_less(SQUARE(float) x, const float less) {
            for (int index = 0; index < x.length(); index++) x[index] -= less;
            return x * 2.0;
        }
        void main() {
            SQUARE(int) whole;
            SQUARE(float16_t) turned;
            coopMatLoad(whole, data, 0, 4, gl_CooperativeMatrixLayoutRowMajor);
            SQUARE(float) x = SQUARE(float)(-whole / SQUARE(int)(3));
            x = twice_less(x, 1) + x * SQUARE(float)(4);
            coopMatStore(SQUARE(float16_t)(x), between, 0, 16, gl_CooperativeMatrixLayoutRowMajor);
            barrier();
            coopMatLoad(turned, between, 0, 16, gl_CooperativeMatrixLayoutColumnMajor);
            coopMatStore(SQUARE(int)(turned), data, 0, 4, gl_CooperativeMatrixLayoutRowMajor);
        }";
    let expected = (0..256).map(|index: i64| -(index % 16 * 16 + index / 16) / 3 * 6 - 2);
    let result = run(&device()?, source, &[encode(Type::SINT32, 0..256)])?;
    assert_eq!(result, encode(Type::SINT32, expected));
    Ok(())
}

#[test]
fn narrow_integers_wrap_when_they_are_scaled() -> Result<()> {
    let source = "layout(binding = 0) buffer Data { uint8_t data[]; };
        void main() {
            MATRIX(uint8_t, 8, 8, gl_MatrixUseA) x;
            coopMatLoad(x, data, 0, 8, gl_CooperativeMatrixLayoutRowMajor);
            coopMatStore(x * uint8_t(100), data, 0, 8, gl_CooperativeMatrixLayoutRowMajor);
        }";
    let result = run(&device()?, source, &[(0..64).collect()])?;
    assert_eq!(result, encode(Type::UINT8, (0..64).map(|x| 100 * x)));
    Ok(())
}

#[test]
fn a_matrix_is_cut_off_at_the_very_byte_where_its_buffer_ends() -> Result<()> {
    let source = "layout(binding = 0) buffer From { uint8_t from[]; };
        layout(binding = 1) buffer To { uint8_t to[]; };
        void main() {
            MATRIX(uint8_t, 16, 16, gl_MatrixUseA) x;
            coopMatLoad(x, from, 0, 16, gl_CooperativeMatrixLayoutRowMajor);
            coopMatStore(x, to, 0, 16, gl_CooperativeMatrixLayoutRowMajor);
        }";
    let result = run(&device()?, source, &[(1..=102).collect(), vec![7; 203]])?;
    assert_eq!(result, Vec::from_iter((1..=102).chain([0; 101])));
    Ok(())
}

#[test]
fn a_size_that_is_not_offered_is_an_error_that_names_it() -> Result<()> {
    let source = "layout(binding = 0) buffer Data { float data[]; };
        void main() { coopMatStore(MATRIX(float, 5, 16, gl_MatrixUseA)(1), data, 0, 16, 0); }";
    let error = run(&device()?, source, &[vec![0; 4]]).unwrap_err();
    assert!(
        error.to_string().contains("cooperative matrix of 5x16"),
        "{error}"
    );
    Ok(())
}
