//! A compiled shader, and its form as bytes.

use crate::cache::{Key, seal::Identity};
use jit::Executable;
use lanes::{
    FloatMode,
    interface::{Shader, Stage},
};
use std::sync::Arc;

pub struct Compiled {
    pub key: Key,
    pub executable: Arc<Executable>,
    pub shader: Arc<Shader>,
}

impl Compiled {
    pub fn new(key: Key, executable: Arc<Executable>) -> Arc<Self> {
        Arc::new(Self {
            key,
            shader: Arc::new(executable.shader()),
            executable,
        })
    }

    pub fn stage(&self) -> Stage {
        self.shader.interface.stage
    }

    /// Gives the shader its final code, without waiting for it to turn out hot.
    pub fn widen(&self) {
        let _mode = FloatMode::standard();
        self.executable.widen();
    }

    /// The key, and then the executable as it is now.
    pub fn record(&self) -> Vec<u8> {
        record(&self.key, &self.executable)
    }

    /// What a pipeline binary or a shader object exports. Vulkan wants the same bytes every time, so
    /// it has the final code.
    pub fn binary(&self, identity: Identity) -> Vec<u8> {
        self.widen();
        identity.seal(&self.record())
    }
}

pub fn record(key: &Key, executable: &Executable) -> Vec<u8> {
    [&key[..], &executable.to_bytes()].concat()
}
