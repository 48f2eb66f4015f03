//! What `--check` says about accesses through heaps, mappings and the new kinds of pointer.

use super::{large_buffers::wide_shader, untyped_pointers::module, *};
use crate::checking::checked;

const BUFFER: &str = "layout(binding = 0) buffer Data { float values[]; };";
const IMAGE: &str = "layout(binding = 0) uniform sampler2D image;";

fn run(rig: &Rig, code: &[u32], mapping: Mapping, pushed: &[u32]) -> Result<Vec<f32>> {
    rig.dispatch(rig.pipeline(code, &[mapping], 0)?, pushed)
}

fn by_slot() -> Mapping {
    map(0, PUSH_INDEX, &[0, 0, SIZE, 0])
}

/// Each invocation reads the float that is `%i` past the start of a variable pointer.
fn through_variable_pointer() -> Vec<u32> {
    module(
        "",
        "",
        "%is_any = OpULessThan %bool %i %4; %chosen = OpSelect %storage %is_any %data %results
        %place = OpUntypedPtrAccessChainKHR %storage %float %chosen %i; %result = OpLoad %float %place",
    )
}

#[test]
fn correct_accesses_leave_no_report() {
    checked(|| {
        let (rig, data) = (Rig::new()?, [1.0, 2.0, 3.0, 4.0_f32]);
        let range = Addressed::new(&rig, &data)?.range;
        rig.put(12, rig.describe(Type::STORAGE_BUFFER, address(&range))?)?;
        let list = Addressed::new(&rig, &[range[0]])?.range[0];
        let pushed = [[12, 0], halves(range[0]), halves(list)].concat();
        let far = wide_shader("#pragma shader_64bit_indexing", BUFFER, "values[i]");
        for code in [shader(BUFFER, "values[i]"), far, through_variable_pointer()] {
            for mapping in [
                by_slot(),
                map(0, PUSH_ADDRESS, &[8]),
                map(0, INDIRECT_ADDRESS, &[16, 0]),
            ] {
                assert_eq!(run(&rig, &code, mapping, &pushed)?, data);
            }
        }
        let (code, clamp) = (
            shader(IMAGE, "textureLod(image, outside, 0).r"),
            sampler_info(Edge::CLAMP_TO_EDGE),
        );
        for embedded in [None, Some(&clamp)] {
            let mapping = map_with_sampler(
                0,
                CONSTANT_OFFSET,
                &[8 * SIZE, 0],
                embedded,
                &[CLAMP * SIZE],
            );
            assert_eq!(run(&rig, &code, mapping, &[])?, [81.0; 4]);
        }
        Ok(())
    });
}

#[test]
fn faults_are_reported_and_do_no_harm() {
    checked(|| {
        let rig = Rig::new()?;
        let direct = "layout(descriptor_heap) buffer Data { float value; } buffers[];";
        let first = shader(BUFFER, "values[0]");
        let far = wide_shader("#pragma shader_64bit_indexing", BUFFER, "values[1l << 32]");
        let second = shader(BUFFER, "values[1]");
        let pushed_address = map(0, PUSH_ADDRESS, &[0]);
        for (code, mapping, pushed, report) in [
            (
                &shader(direct, "buffers[40].value"),
                by_slot(),
                0,
                "descriptor 40 is outside an array of 32",
            ),
            (
                &first,
                by_slot(),
                33,
                "descriptor 33 is outside an array of 32",
            ),
            (&first, by_slot(), 20, "never written"),
            (&second, by_slot(), 0, "outside a buffer range of 4 bytes"),
            (&far, by_slot(), 0, "outside a buffer range"),
            (&first, pushed_address, 64, "which is in no buffer"),
        ] {
            assert_eq!(run(&rig, code, mapping, &[pushed, 0])?, [0.0; 4]);
            rig.expect_report(&[report]);
        }
        // With no buffer that is mapped to an address, variable pointers are checked too.
        rig.put(
            13,
            rig.describe(Type::STORAGE_BUFFER, address(&rig.results.range))?,
        )?;
        let mut results = map(0, CONSTANT_OFFSET, &[13 * SIZE, 0]);
        results.2.set = 9;
        rig.dispatch(
            rig.pipeline(&through_variable_pointer(), &[by_slot(), results], 0)?,
            &[0],
        )?;
        rig.expect_report(&["outside a buffer range"]);

        let unwritten = rig.image(ImageInfo::new(vk::Format::R32_SFLOAT, [2, 1]))?;
        rig.put(
            12,
            rig.describe_image(Type::SAMPLED_IMAGE, &view_info(unwritten))?,
        )?;
        run(
            &rig,
            &shader(IMAGE, "texelFetch(image, ivec2(0), 0).r"),
            by_slot(),
            &[12],
        )?;
        rig.expect_report(&["read of a texel"]);
        Ok(())
    });
}
