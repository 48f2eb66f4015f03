//! Cooperative matrices, which move as whole words and from one lane's address.

use super::checked;
use crate::cooperative_matrices::{PRELUDE, device};
use client::Binding;

#[test]
fn a_matrix_that_passes_its_buffer_or_has_a_wild_address_is_reported() {
    checked(|| {
        let device = device()?;
        let buffer = [Binding::Storage(device.buffer(&[0_u8; 66])?)];
        let store = |target: &str, first: u32| {
            let source = format!(
                "#extension GL_EXT_buffer_reference : require
                {PRELUDE}
                layout(binding = 0) buffer Data {{ uint8_t data[]; }};
                layout(buffer_reference) buffer Bytes {{ uint8_t at[]; }};
                void main() {{
                    MATRIX(uint8_t, 8, 8, gl_MatrixUseA) x = MATRIX(uint8_t, 8, 8, gl_MatrixUseA)(1);
                    coopMatStore(x, {target}, {first}, 8, gl_CooperativeMatrixLayoutRowMajor);
                }}"
            );
            device.run_once(&source, &buffer)
        };
        let count = |part: &str| {
            let reports = device.instance.take_messages();
            reports.iter().filter(|it| it.contains(part)).count()
        };
        store("data", 0)?;
        device.expect_silence();
        store("data", 8)?;
        assert_eq!(count("write of 4 bytes"), 1);
        store("Bytes(uint64_t(data[0]) * 16).at", 0)?;
        assert_eq!(count("in no buffer"), 1);
        Ok(())
    });
}
