//! A module that cannot be compiled fails with an error code and a line that names the cause.

use crate::harness::{TestDevice, device, random_words};
use anyhow::Result;
use client::{Attachment, Binding, Graphics, Pass, vk};

const HEADER_WORDS: usize = 5;
const OP_CAPABILITY: u32 = 2 << 16 | 17;
const CAPABILITY_KERNEL: u32 = 6;

const SHADER: &str = "
    layout(binding = 0) buffer Data { uint data[]; };
    uint step(uint x) { return x % 2 == 0 ? x / 2 : 3 * x + 1; }
    void main() { for (uint i = 0; i < data[0]; i++) data[1] = step(data[1]); }";

/// The driver's message, if it refuses the module.
fn refusal(device: &TestDevice, module: &[u32]) -> Option<String> {
    let bindings = [Binding::Storage(device.buffer(&[0_u32; 2]).unwrap())];
    let error = device.compute(module, &bindings).err()?;
    let code = error.downcast_ref::<vk::Result>().expect("an error code");
    let message = error.to_string();
    let message = message
        .strip_prefix(&format!("{code:?}: "))
        .expect("a message");
    assert_eq!(message.lines().count(), 1, "{message}");
    Some(message.into())
}

#[track_caller]
fn assert_refused(module: &[u32], cause: &str) {
    let message = refusal(&device().unwrap(), module).expect("the module is refused");
    assert!(message.contains(cause), "{message}");
}

#[test]
fn an_empty_module_and_other_data_are_named_as_such() {
    assert_refused(&[], "empty");
    assert_refused(&[0xdead_beef; 16], "magic");
}

#[test]
fn a_module_that_is_cut_short_anywhere_is_refused() -> Result<()> {
    let (device, module) = (device()?, glsl::compute(SHADER));
    assert_refused(&module[..HEADER_WORDS + 1], "truncated");
    for length in 1..module.len() {
        assert!(
            refusal(&device, &module[..length]).is_some(),
            "{length} words"
        );
    }
    assert_eq!(refusal(&device, &module), None);
    Ok(())
}

#[test]
fn an_unsupported_capability_is_named() {
    let mut module = glsl::compute(SHADER);
    module.splice(
        HEADER_WORDS..HEADER_WORDS,
        [OP_CAPABILITY, CAPABILITY_KERNEL],
    );
    assert_refused(&module, "Kernel");
}

#[test]
fn a_module_of_another_stage_is_refused() -> Result<()> {
    let (device, module) = (device()?, glsl::compute(SHADER));
    let pass = Pass::new(&[Attachment::loaded(device.canvas([1, 1])?)]);
    let error = device
        .graphics(&pass, Graphics::new(&module, &[]))
        .unwrap_err();
    assert!(error.to_string().contains("entry point"), "{error}");
    Ok(())
}

#[test]
fn a_damaged_module_compiles_or_is_refused_but_never_panics() -> Result<()> {
    let (device, module) = (device()?, glsl::compute(SHADER));
    let mut random = random_words(6);
    let mut refused = 0;
    for _ in 0..300 {
        let [place, value, width] = [(); 3].map(|()| random.next().unwrap());
        let mut damaged = module.clone();
        damaged[place as usize % module.len()] ^= value >> (width % 31);
        if let Some(message) = refusal(&device, &damaged) {
            assert!(!message.contains("panic"), "{message}");
            refused += 1;
        }
    }
    assert!(refused > 50, "only {refused} were refused");
    Ok(())
}
