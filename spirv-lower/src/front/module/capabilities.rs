//! The capabilities that the front end implements.

use super::Instruction;
use crate::error::{Error, Result};
use rspirv::spirv::Capability::{self, *};

const SUPPORTED: &[Capability] = &[
    Matrix,
    Shader,
    // Stages.
    Tessellation,
    TessellationPointSize,
    Geometry,
    GeometryPointSize,
    GeometryStreams,
    TransformFeedback,
    MeshShadingEXT,
    // Ray tracing.
    RayTracingKHR,
    RayQueryKHR,
    RayTraversalPrimitiveCullingKHR,
    RayCullMaskKHR,
    RayTracingOpacityMicromapEXT,
    RayTracingPositionFetchKHR,
    RayQueryPositionFetchKHR,
    // Types and storage.
    Float16,
    Float64,
    Int8,
    Int16,
    Int64,
    StorageBuffer8BitAccess,
    UniformAndStorageBuffer8BitAccess,
    StoragePushConstant8,
    StorageBuffer16BitAccess,
    UniformAndStorageBuffer16BitAccess,
    StoragePushConstant16,
    StorageInputOutput16,
    WorkgroupMemoryExplicitLayoutKHR,
    WorkgroupMemoryExplicitLayout8BitAccessKHR,
    WorkgroupMemoryExplicitLayout16BitAccessKHR,
    ReplicatedCompositesEXT,
    // Pointers and the memory model.
    VariablePointersStorageBuffer,
    VariablePointers,
    PhysicalStorageBufferAddresses,
    VulkanMemoryModel,
    VulkanMemoryModelDeviceScope,
    // Atomics.
    Int64Atomics,
    AtomicFloat32AddEXT,
    AtomicFloat64AddEXT,
    AtomicFloat32MinMaxEXT,
    AtomicFloat64MinMaxEXT,
    // Images.
    Sampled1D,
    Image1D,
    SampledCubeArray,
    ImageCubeArray,
    SampledBuffer,
    ImageBuffer,
    ImageMSArray,
    StorageImageMultisample,
    StorageImageExtendedFormats,
    StorageImageReadWithoutFormat,
    StorageImageWriteWithoutFormat,
    ImageGatherExtended,
    ImageQuery,
    InputAttachment,
    MinLod,
    SparseResidency,
    Int64ImageEXT,
    // Descriptor indexing.
    ShaderNonUniform,
    RuntimeDescriptorArray,
    UniformBufferArrayDynamicIndexing,
    SampledImageArrayDynamicIndexing,
    StorageBufferArrayDynamicIndexing,
    StorageImageArrayDynamicIndexing,
    InputAttachmentArrayDynamicIndexing,
    UniformTexelBufferArrayDynamicIndexing,
    StorageTexelBufferArrayDynamicIndexing,
    UniformBufferArrayNonUniformIndexing,
    SampledImageArrayNonUniformIndexing,
    StorageBufferArrayNonUniformIndexing,
    StorageImageArrayNonUniformIndexing,
    InputAttachmentArrayNonUniformIndexing,
    UniformTexelBufferArrayNonUniformIndexing,
    StorageTexelBufferArrayNonUniformIndexing,
    // Built-ins and fragment operations.
    ClipDistance,
    CullDistance,
    DrawParameters,
    DeviceGroup,
    MultiView,
    MultiViewport,
    ShaderLayer,
    ShaderViewportIndex,
    ShaderViewportIndexLayerEXT,
    SampleRateShading,
    StencilExportEXT,
    FragmentBarycentricKHR,
    FragmentFullyCoveredEXT,
    SampleMaskPostDepthCoverage,
    FragmentShadingRateKHR,
    FragmentDensityEXT,
    DerivativeControl,
    InterpolationFunction,
    DemoteToHelperInvocation,
    // Subgroups.
    GroupNonUniform,
    GroupNonUniformVote,
    GroupNonUniformArithmetic,
    GroupNonUniformBallot,
    GroupNonUniformShuffle,
    GroupNonUniformShuffleRelative,
    GroupNonUniformClustered,
    GroupNonUniformQuad,
    GroupNonUniformRotateKHR,
    SubgroupBallotKHR,
    SubgroupVoteKHR,
    QuadControlKHR,
    ComputeDerivativeGroupQuadsKHR,
    ComputeDerivativeGroupLinearKHR,
    // Arithmetic.
    DenormPreserve,
    SignedZeroInfNanPreserve,
    RoundingModeRTE,
    FloatControls2,
    FMAKHR,
    DotProduct,
    DotProductInputAll,
    DotProductInput4x8Bit,
    DotProductInput4x8BitPacked,
    // Hints.
    ExpectAssumeKHR,
    UniformDecoration,
];

/// Checks an `OpCapability`.
pub fn check(instruction: Instruction) -> Result<()> {
    let capability = instruction.enumerant(0, Capability::from_u32, "capability")?;
    if SUPPORTED.contains(&capability) {
        Ok(())
    } else {
        Err(Error::unsupported(format!("capability {capability:?}")))
    }
}
