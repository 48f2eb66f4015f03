//! Where compiled shaders are kept, in the application's hands and on disk.

pub mod disk;
pub mod pipeline_cache;
pub mod seal;

/// A BLAKE3 hash of all that decides a shader's code.
pub type Key = [u8; 32];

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
