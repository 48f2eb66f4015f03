//! `VK_KHR_pipeline_binary`, whose structs are declared here afresh from the registry.

use super::*;

pub const EXTENSION: &CStr = c"VK_KHR_pipeline_binary";
const FIRST_TAG: i32 = 1_000_483_000;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
struct Key(u32, [u8; 32]);

/// A count and a pointer.
#[repr(C)]
struct List(u32, *const c_void);

pub fn rig() -> Result<Rig> {
    Rig::with(&[EXTENSION], &mut [&mut tagged(FIRST_TAG, vk::TRUE)])
}

pub fn capture_flags() -> vk::PipelineCreateFlags2CreateInfoKHR<'static> {
    vk::PipelineCreateFlags2CreateInfoKHR::default()
        .flags(vk::PipelineCreateFlags2KHR::from_raw(1 << 31))
}

pub fn capturing<'a>(code: &'a [u32], flags: &vk::PipelineCreateFlags2CreateInfoKHR) -> Recipe<'a> {
    Recipe {
        next: address(flags),
        ..recipe(code, Flags::empty())
    }
}

type Pointer = *const c_void;
type Call<A, B, C> = unsafe extern "system" fn(vk::Device, A, B, C) -> vk::Result;

impl Rig {
    /// Gives `use_info` the `VkPipelineCreateInfoKHR` of a shader.
    fn with_create_info<T>(&self, code: &[u32], use_info: impl FnOnce(Pointer) -> T) -> T {
        self.describe(
            &[recipe(code, Flags::empty())],
            &mut [Made::default()],
            |infos| use_info(address(&Tagged(FIRST_TAG + 7, address(&infos[0]), ()))),
        )
    }

    fn key(&self, info: Pointer) -> Key {
        type GetKey =
            unsafe extern "system" fn(vk::Device, Pointer, *mut Tagged<Key>) -> vk::Result;
        let mut key = tagged(FIRST_TAG + 3, Key::default());
        // SAFETY: this is the prototype, and the info is null or valid.
        let code = unsafe {
            self.function::<GetKey>(c"vkGetPipelineKeyKHR")(self.raw.handle(), info, &mut key)
        };
        assert_eq!((code, key.2.0), (vk::Result::SUCCESS, 32));
        key.2
    }

    /// Makes one binary from keys and data, a pipeline, or a create info, and lends it to `use_binary`.
    fn binary<T>(
        &self,
        sources: [Pointer; 3],
        use_binary: impl FnOnce(u64) -> T,
    ) -> Result<T, vk::Result> {
        let mut binary = u64::MAX;
        let mut handles = tagged(FIRST_TAG + 9, List(1, (&raw mut binary).cast()));
        // SAFETY: these are the prototypes, and the binary is destroyed after its use.
        unsafe {
            let create: Call<Pointer, Pointer, *mut Tagged<List>> =
                self.function(c"vkCreatePipelineBinariesKHR");
            let destroy: unsafe extern "system" fn(vk::Device, u64, Pointer) =
                self.function(c"vkDestroyPipelineBinaryKHR");
            let code = create(
                self.raw.handle(),
                address(&tagged(FIRST_TAG + 1, sources)),
                ptr::null(),
                &mut handles,
            );
            assert_eq!(binary == 0, code != vk::Result::SUCCESS);
            code.result()?;
            let result = use_binary(binary);
            destroy(self.raw.handle(), binary, ptr::null());
            Ok(result)
        }
    }

    fn binary_data(&self, binary: u64) -> (Key, Vec<u8>) {
        type GetData = unsafe extern "system" fn(
            vk::Device,
            Pointer,
            *mut Tagged<Key>,
            *mut usize,
            *mut u8,
        ) -> vk::Result;
        let (info, mut key) = (
            tagged(FIRST_TAG + 6, binary),
            tagged(FIRST_TAG + 3, Key::default()),
        );
        // SAFETY: this is the prototype, and each buffer has the room that is stated.
        let mut get = |size: &mut usize, out| unsafe {
            self.function::<GetData>(c"vkGetPipelineBinaryDataKHR")(
                self.raw.handle(),
                address(&info),
                &mut key,
                size,
                out,
            )
        };
        let mut size = 0;
        assert_eq!(get(&mut size, ptr::null_mut()), vk::Result::SUCCESS);
        let (mut data, mut too_little) = (vec![0; size], size - 1);
        assert_eq!(get(&mut too_little, data.as_mut_ptr()).as_raw(), -FIRST_TAG);
        assert!(too_little == size && data.iter().all(|&byte| byte == 0));
        assert_eq!(get(&mut size, data.as_mut_ptr()), vk::Result::SUCCESS);
        (key.2, data)
    }

    /// Captures a shader's binary, releases it, and checks that the pipeline still runs.
    pub fn export(&self, code: &[u32]) -> Exported {
        let made = self.make(capturing(code, &capture_flags()));
        let sources = [
            ptr::null(),
            vk::Handle::as_raw(made.raw) as Pointer,
            ptr::null(),
        ];
        let (key, data) = self
            .binary(sources, |binary| self.binary_data(binary))
            .unwrap();
        type Release = unsafe extern "system" fn(vk::Device, Pointer, Pointer) -> vk::Result;
        let info = tagged(FIRST_TAG + 5, made.raw);
        // SAFETY: this is the prototype, and the pipeline has captured data.
        let code = unsafe {
            self.function::<Release>(c"vkReleaseCapturedPipelineDataKHR")(
                self.raw.handle(),
                address(&info),
                ptr::null(),
            )
        };
        assert!(code == vk::Result::SUCCESS && self.result_of(made).is_some());
        Exported { key, data }
    }

    /// Makes a pipeline with no SPIR-V.
    fn make_from(&self, binary: u64) -> Made {
        let binaries = tagged(FIRST_TAG + 2, List(1, address(&binary)));
        self.make(Recipe {
            next: address(&binaries),
            ..recipe(&[], NO_COMPILING)
        })
    }

    fn with_import<T>(
        &self,
        exported: &Exported,
        use_binary: impl FnOnce(u64) -> T,
    ) -> Result<T, vk::Result> {
        #[repr(C)]
        struct KeysAndData(u32, Pointer, Pointer);
        let (key, data) = (
            tagged(FIRST_TAG + 3, exported.key),
            [exported.data.len(), exported.data.as_ptr() as usize],
        );
        let given = KeysAndData(1, address(&key), address(&data));
        self.binary([address(&given), ptr::null(), ptr::null()], use_binary)
    }

    pub fn import(&self, exported: &Exported) -> Result<Made, vk::Result> {
        self.with_import(exported, |binary| self.make_from(binary))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Exported {
    key: Key,
    data: Vec<u8>,
}

#[test]
fn keys_follow_the_shader_and_not_the_device() -> Result<()> {
    let keys = |rig: Rig| {
        let of = |value| rig.with_create_info(&writer(value), |info| rig.key(info));
        [rig.key(ptr::null()), of(1), of(2)]
    };
    let [global, first, second] = keys(rig()?);
    assert_eq!(keys(rig()?), [global, first, second]);
    assert!(global != first && first != second);
    Ok(())
}

#[test]
fn a_binary_is_always_the_same_and_runs_on_another_device() -> Result<()> {
    let exported = rig()?.export(&writer(7));
    assert_eq!(rig()?.export(&writer(7)), exported);
    let other = rig()?;
    assert_eq!(other.result_of(other.import(&exported)?), Some(7));
    Ok(())
}

#[test]
fn a_ray_tracing_pipeline_has_binaries_and_executables_too() -> Result<()> {
    let code = glsl::ray_generation(
        "#extension GL_EXT_ray_tracing : require
        layout(binding = 0) buffer Data { uint data; }; void main() { data = 7; }",
    );
    let ray_rig = || {
        let names = [
            EXTENSION,
            vk::KHR_ACCELERATION_STRUCTURE_NAME,
            vk::KHR_DEFERRED_HOST_OPERATIONS_NAME,
            vk::KHR_PIPELINE_EXECUTABLE_PROPERTIES_NAME,
            vk::KHR_PIPELINE_LIBRARY_NAME,
            vk::KHR_RAY_TRACING_PIPELINE_NAME,
        ];
        let mut rays =
            vk::PhysicalDeviceRayTracingPipelineFeaturesKHR::default().ray_tracing_pipeline(true);
        let mut executables = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
            .pipeline_executable_info(true);
        Rig::with(
            &names,
            &mut [
                &mut tagged(FIRST_TAG, vk::TRUE),
                &mut rays,
                &mut executables,
            ],
        )
    };
    let make = |rig: &Rig, p_next, flags| {
        let shaders = client::RayShaders {
            generation: &code,
            bindings: &[Binding::Storage(rig.buffer)],
            flags,
            ..Default::default()
        };
        rig.ray_pipeline_by(shaders, |info| {
            let (infos, functions) = (
                [vk::RayTracingPipelineCreateInfoKHR { p_next, ..info }],
                rig.ray_pipelines(),
            );
            // SAFETY: the chain lives for the call.
            let made = unsafe {
                functions.create_ray_tracing_pipelines(
                    Default::default(),
                    Default::default(),
                    &infos,
                    None,
                )
            };
            made.map(|all| all[0]).map_err(|(_, code)| code)
        })
    };
    let (first, second) = (ray_rig()?, ray_rig()?);
    let captured = make(&first, address(&capture_flags()), Flags::empty())?.raw;
    let sources = [
        ptr::null(),
        vk::Handle::as_raw(captured) as Pointer,
        ptr::null(),
    ];
    let (key, data) = first.binary(sources, |binary| first.binary_data(binary))?;
    let pipeline = second.with_import(&Exported { key, data }, |binary| {
        let binaries = tagged(FIRST_TAG + 2, List(1, address(&binary)));
        make(&second, address(&binaries), NO_COMPILING)
    })??;
    let rays = second.with_tables(pipeline, [1, 0, 0, 0])?;
    second.run(|commands| second.trace(commands, &rays, [1; 3]))?;
    assert_eq!(second.read::<u32>(second.buffer)?[0], 7);

    let functions = client::ash::khr::pipeline_executable_properties::Device::new(
        &second.instance.raw,
        &second.raw,
    );
    let info = vk::PipelineInfoKHR::default().pipeline(pipeline.raw);
    // SAFETY: the pipeline is this device's.
    let executables = unsafe { functions.get_pipeline_executable_properties(&info) }?;
    let stages = Vec::from_iter(executables.iter().map(|executable| executable.stages));
    assert_eq!(stages, [vk::ShaderStageFlags::RAYGEN_KHR]);
    Ok(())
}

#[test]
fn damaged_data_or_another_key_is_refused() -> Result<()> {
    let rig = rig()?;
    let (good, other) = (rig.export(&writer(7)), rig.export(&writer(8)));
    let mut flipped = good.clone();
    flipped.data[200] ^= 4;
    let cut = Exported {
        data: good.data[..20].into(),
        ..good
    };
    let mismatched = Exported {
        key: other.key,
        ..good
    };
    for (bad, cause) in [
        (flipped, "damaged"),
        (cut, "cut short"),
        (mismatched, "its key"),
    ] {
        assert_eq!(
            rig.import(&bad).err(),
            Some(vk::Result::ERROR_INITIALIZATION_FAILED)
        );
        rig.assert_error(cause);
    }
    Ok(())
}

#[test]
fn the_internal_cache_has_only_what_was_compiled() -> Result<()> {
    let (rig, code) = (rig()?, writer(3));
    let probe = || {
        rig.with_create_info(&code, |info| {
            rig.binary([ptr::null(), ptr::null(), info], |binary| {
                rig.make_from(binary)
            })
        })
    };
    assert_eq!(probe().err().map(vk::Result::as_raw), Some(FIRST_TAG));
    rig.make(recipe(&code, Flags::empty()));
    assert_eq!(rig.result_of(probe()?), Some(3));
    Ok(())
}
