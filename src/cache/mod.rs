//! Where compiled shaders are kept, in the application's hands and on disk.

pub mod disk;
pub mod pipeline_cache;
pub mod records;
pub mod seal;

pub use records::Key;

use lanes::Cpu;
use seal::{FORMAT_VERSION, Identity};
use spirv_lower::check::Watch;

impl Identity {
    pub fn of(cpu: Cpu, watch: Watch) -> Self {
        let build = (env!("CARGO_PKG_VERSION"), env!("SOURCE_FINGERPRINT"));
        let key = key_of(&(FORMAT_VERSION, build, cpu.level().name(), watch));
        Self(std::array::from_fn(|index| key[index]))
    }
}

/// The key of a value. Keys are compared only within one build, so `Hash` is stable enough.
pub fn key_of(value: &impl std::hash::Hash) -> Key {
    let mut bytes = Recorder(Vec::with_capacity(256));
    value.hash(&mut bytes);
    blake3::hash(&bytes.0).into()
}

struct Recorder(Vec<u8>);

impl std::hash::Hasher for Recorder {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        let hash: Key = blake3::hash(&self.0).into();
        u64::from_le_bytes(std::array::from_fn(|index| hash[index]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_same_cpu_level_opens_a_seal() {
        let sealed = Identity::of(Cpu::best(), Watch::default()).seal(b"code");
        for cpu in Cpu::supported() {
            assert_eq!(
                Identity::of(cpu, Watch::default()).unseal(&sealed).is_ok(),
                cpu == Cpu::best()
            );
        }
    }
}
