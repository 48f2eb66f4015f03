//! `VkShaderModule`, and its identifier.

use crate::{
    Result,
    boundary::{
        array::bytes,
        handle::{Create, object},
    },
    cache::Key,
    device::Device,
    system::budget,
};
use ash::vk;

pub const IDENTIFIER_ALGORITHM: [u8; vk::UUID_SIZE] = *b"BLAKE3 of SPIR-V";

/// The code is not parsed until a shader is compiled from it.
pub struct ShaderModule {
    code: Box<[u8]>,
    identifier: Key,
}

object!(ShaderModule, vk::ShaderModule);

impl Create for ShaderModule {
    type Info = vk::ShaderModuleCreateInfo<'static>;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        let _promise = budget::promise(info.code_size).map_err(|cause| cause.report(device))?;
        let Source { code, identifier } = Source::inline(info);
        Ok(Self {
            code: code.unwrap_or_default().into(),
            identifier,
        })
    }
}

/// A module, however it is given.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    /// `None` if the application has only the identifier.
    pub code: Option<&'a [u8]>,
    pub identifier: Key,
}

impl<'a> Source<'a> {
    pub fn new(code: &'a [u8]) -> Self {
        Self {
            code: Some(code),
            identifier: blake3::hash(code).into(),
        }
    }

    pub fn of(module: &'a ShaderModule) -> Self {
        Self {
            code: Some(&module.code),
            identifier: module.identifier,
        }
    }

    pub unsafe fn inline(info: &vk::ShaderModuleCreateInfo) -> Self {
        Self::new(bytes(info.p_code.cast(), info.code_size))
    }

    /// An identifier of the wrong size matches no module.
    pub fn identified_by(identifier: &[u8]) -> Self {
        Self {
            code: None,
            identifier: identifier.try_into().unwrap_or_default(),
        }
    }

    fn identify(self, out: &mut vk::ShaderModuleIdentifierEXT) {
        out.identifier_size = self.identifier.len() as u32;
        out.identifier = self.identifier;
    }
}

pub fn identifier(
    _device: vk::Device,
    module: &ShaderModule,
    out: &mut vk::ShaderModuleIdentifierEXT,
) {
    Source::of(module).identify(out);
}

pub unsafe fn identifier_of_info(
    _device: vk::Device,
    info: &vk::ShaderModuleCreateInfo,
    out: &mut vk::ShaderModuleIdentifierEXT,
) {
    Source::inline(info).identify(out);
}
