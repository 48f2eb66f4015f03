use crate::{
    assembler::kernel,
    harness::{
        Environment, buffer, bytes, check, compile, each_index, function, lower, map_indices, run,
    },
};
use lanes::{call::Descriptor, interface::Stage};

#[test]
fn local_arrays_of_any_size_take_dynamic_indices() {
    for length in [3, 40] {
        let source = format!(
            "struct Item {{ bool set; uvec2 v; double d; }};
            uint f(uint x) {{
                Item items[{length}];
                for (uint n = 0; n < {length}; n++) items[n] = Item(false, uvec2(n, 2 * n), 0.0);
                items[x].set = true; items[x].v[x % 2] += 100; items[x].d = 1000.0;
                return items[x].v.x + items[x].v.y + uint(items[x].d) + uint(items[1].set);
            }}"
        );
        check(&source, |x| {
            if x < length {
                3 * x + 1100 + u32::from(x == 1)
            } else {
                0
            }
        });
    }
}

#[test]
fn an_inner_index_out_of_range_does_not_reach_the_next_row() {
    let source =
        "uint f(uint x) { uint grid[8][8]; grid[0][x] = 5; return grid[1][x % 8] + grid[0][x]; }";
    check(source, |x| if x < 8 { 5 } else { 0 });
}

#[test]
fn a_large_constant_array_becomes_a_table() {
    let squares: Vec<String> = (0..200).map(|n| format!("{}", n * n)).collect();
    let source = format!(
        "const uint squares[] = {{ {} }}; uint f(uint x) {{ return squares[x * 14]; }}",
        squares.join(",")
    );
    check(&source, |x| if x * 14 < 200 { x * x * 196 } else { 0 });
    let lowered = lower(&bytes(&function(&source)), Stage::Compute, &[]).unwrap();
    let storage = lowered.function.storage();
    assert_eq!((storage.tables.len(), storage.arrays.len()), (1, 0));
}

#[test]
fn layouts_follow_their_offsets_strides_and_majorness() {
    let shader = function(
        "#extension GL_EXT_scalar_block_layout : require
        layout(binding = 1, std140, row_major) uniform Rows { uint pad; mat2x3 m[2]; } rows;
        layout(binding = 2, scalar) buffer Packed { uint pad; uvec3 v[]; } tight;
        uint f(uint x) {
            mat2x3 whole = rows.m[1];
            return uint(rows.m[x / 8][x % 2][x % 3] + 100 * whole[1][2]) + 10000 * tight.v[x % 4].z + 1000000 * tight.v.length();
        }",
    );
    let mut data = each_index(|x| x);
    let mut rows: Vec<u32> = (0..28).map(|word| (word as f32).to_bits()).collect();
    let mut tight: Vec<u32> = (0..15).collect();
    run(&shader, &mut [&mut data, &mut rows, &mut tight]);
    let element = |matrix, column, row| 4 + matrix * 12 + row * 4 + column;
    let expected = |x| {
        element(x / 8, x % 2, x % 3) + 100 * element(1, 1, 2) + 10000 * (3 + x % 4 * 3) + 4000000
    };
    assert_eq!(data, each_index(expected));
}

#[test]
fn narrow_stores_leave_their_neighbours_alone() {
    let shader = function(
        "layout(binding = 1) buffer Narrow { int8_t bytes[4]; float16_t halves[2]; };
        uint f(uint x) { int old = bytes[0]; if (x == 0) { bytes[2] = int8_t(-2); halves[1] = halves[0] * 3.0hf; } return old; }",
    );
    let (mut data, mut narrow) = (each_index(|x| x), [0x1122_3380, 0x0000_3800]);
    run(&shader, &mut [&mut data, &mut narrow]);
    assert_eq!((data[0] as i32, narrow), (-128, [0x11fe_3380, 0x3e00_3800]));
}

#[test]
fn descriptor_indices_may_differ_and_be_out_of_range() {
    let shader = function(
        "#extension GL_EXT_nonuniform_qualifier : require
        layout(binding = 1) buffer Each { uint values[]; } each[];
        uint f(uint x) { return each[nonuniformEXT(x == 15 ? 1 << 28 : x % 4)].values[x / 4]; }",
    );
    let mut data = each_index(|x| x);
    run(&shader, &mut [&mut data, &mut [10, 11], &mut [20, 21, 22]]);
    assert_eq!(data, [10, 20, 0, 0, 11, 21, 0, 0, 0, 22, 0, 0, 0, 0, 0, 0]);
}

#[test]
fn a_stale_descriptor_on_a_path_not_taken_is_not_read() {
    let shader = function(
        "layout(binding = 3) uniform Stale { uint stale; };
        uint f(uint x) { if (x > 100) return stale; return x + 1; }",
    );
    let (mut data, null) = (each_index(|x| x), Descriptor::default());
    let descriptors = [
        buffer(&mut data),
        null,
        null,
        Descriptor {
            address: 64,
            extra: 64,
        },
    ];
    Environment {
        descriptors: &descriptors,
        ..Environment::default()
    }
    .dispatch(&compile(&shader, Stage::Compute, &[]));
    assert_eq!(data, each_index(|x| x + 1));
}

#[test]
fn device_addresses_follow_a_linked_list() {
    let shader = function(
        "#extension GL_EXT_buffer_reference : require
        layout(buffer_reference) buffer Node;
        layout(buffer_reference, std430, buffer_reference_align = 4) buffer Node { Node next; uint value; };
        layout(push_constant) uniform Head { Node head; };
        uint f(uint x) {
            uint sum = 0;
            for (Node node = head; uint64_t(node) != 0 && x > 0; node = node.next, x--) sum += node.value;
            return sum;
        }",
    );
    let address = |node: &[u32; 3]| [node.as_ptr() as u32, (node.as_ptr() as u64 >> 32) as u32];
    let last = [0, 0, 20];
    let first = [address(&last)[0], address(&last)[1], 1];
    let mut data = each_index(|x| x);
    let environment = Environment {
        descriptors: &[buffer(&mut data)],
        push_constants: &address(&first),
        ..Environment::default()
    };
    environment.dispatch(&compile(&shader, Stage::Compute, &[]));
    assert_eq!(data, each_index(|x| [0, 1, 21][x.min(2) as usize]));
}

#[test]
fn variable_pointers_are_selected_stepped_and_compared() {
    let code = "%low = OpULessThan %bool %x %10
        %chosen = OpSelect %word_pointer %low %own %null
        %next = OpPtrAccessChain %word_pointer %chosen %1; %value = OpLoad %uint %next
        %is_null = OpPtrEqual %bool %chosen %null; %distance = OpPtrDiff %uint %next %own
        %extra = OpSelect %uint %is_null %16 %distance; %result = OpIAdd %uint %value %extra";
    let shader = kernel("", "%null = OpConstantNull %word_pointer", code);
    assert_eq!(
        map_indices(&shader),
        each_index(|x| if x < 10 { x + 2 } else { 16 })
    );
}

#[test]
fn a_variable_pointer_selects_an_array_of_buffers_that_a_group_decorates() {
    let decorations = "OpDecorate %group DescriptorSet 0; %group = OpDecorationGroup; OpGroupDecorate %group %first %second
        OpDecorate %first Binding 1; OpDecorate %second Binding 2";
    let declarations = "%pair = OpTypeArray %block %2; %pair_pointer = OpTypePointer StorageBuffer %pair
        %first = OpVariable %pair_pointer StorageBuffer; %second = OpVariable %pair_pointer StorageBuffer";
    let code =
        "%low = OpULessThan %bool %x %10; %chosen = OpSelect %pair_pointer %low %first %second
        %word = OpAccessChain %word_pointer %chosen %1 %0 %0; %result = OpLoad %uint %word";
    let mut data = each_index(|x| x);
    run(
        &kernel(decorations, declarations, code),
        &mut [&mut data, &mut [1], &mut [2], &mut [3]],
    );
    assert_eq!(data, each_index(|x| if x < 10 { 2 } else { 3 }));
}

#[test]
fn ordinary_workgroup_variables_ignore_layout_decorations() {
    let decorations = "OpDecorate %row ArrayStride 12; OpDecorate %cell_pointer ArrayStride 8";
    let declarations = "%row = OpTypeArray %uint %16; %row_pointer = OpTypePointer Workgroup %row
        %cell_pointer = OpTypePointer Workgroup %uint; %shared = OpVariable %row_pointer Workgroup";
    let code = "%cell = OpAccessChain %cell_pointer %shared %i; OpStore %cell %x; OpControlBarrier %2 %2 %0
        %next = OpPtrAccessChain %cell_pointer %cell %1; %result = OpLoad %uint %next";
    assert_eq!(
        map_indices(&kernel(decorations, declarations, code)),
        each_index(|x| (x + 1) % 16)
    );
}

#[test]
fn workgroup_blocks_alias_each_other() {
    let decorations =
        "OpDecorate %row ArrayStride 4; OpDecorate %whole Block; OpMemberDecorate %whole 0 Offset 0
        OpDecorate %part Block; OpMemberDecorate %part 0 Offset 20";
    let declarations = "%row = OpTypeArray %uint %16; %whole = OpTypeStruct %row; %part = OpTypeStruct %uint
        %whole_pointer = OpTypePointer Workgroup %whole; %part_pointer = OpTypePointer Workgroup %part
        %cell_pointer = OpTypePointer Workgroup %uint
        %first = OpVariable %whole_pointer Workgroup; %second = OpVariable %part_pointer Workgroup";
    let code = "%cell = OpAccessChain %cell_pointer %first %0 %i; OpStore %cell %x; OpControlBarrier %2 %2 %0
        %fifth = OpAccessChain %cell_pointer %second %0; %result = OpLoad %uint %fifth";
    assert_eq!(
        map_indices(&kernel(decorations, declarations, code)),
        [5; 16]
    );
}

#[test]
fn barriers_order_shared_memory_across_a_partial_batch() {
    let shader = glsl::compute(
        "layout(local_size_x = 40) in;
        layout(binding = 0) buffer Data { uint data[]; };
        shared uint total; shared bool odd[40];
        void main() {
            uint i = gl_LocalInvocationIndex;
            odd[i] = i % 2 == 1; atomicAdd(total, i);
            barrier();
            data[i] = total + uint(odd[39 - i]);
        }",
    );
    let mut data = [0; 48];
    run(&shader, &mut [&mut data]);
    assert_eq!(
        data,
        std::array::from_fn(|i| if i < 40 { 780 + (39 - i as u32) % 2 } else { 0 })
    );
}

#[test]
fn atomics_of_every_width_run_in_lane_order() {
    let shader = function(
        "#extension GL_EXT_shader_atomic_int64 : require
        #extension GL_EXT_shader_atomic_float : require
        layout(binding = 1) buffer Counters { uint64_t wide; float sum; int least; uint turn; };
        uint f(uint x) {
            atomicAdd(wide, 1ul << 31); atomicAdd(sum, 0.5); atomicMin(least, 3 - int(x));
            return atomicCompSwap(turn, x, x == 4 ? 99 : x + 1);
        }",
    );
    let (mut data, mut counters) = (each_index(|x| x), [0u64; 3]);
    let counters_descriptor = Descriptor {
        address: counters.as_mut_ptr() as u64,
        extra: 20,
    };
    let environment = Environment {
        descriptors: &[buffer(&mut data), counters_descriptor],
        ..Environment::default()
    };
    environment.dispatch(&compile(&shader, Stage::Compute, &[]));
    assert_eq!(
        counters,
        [
            8 << 32,
            u64::from(-12i32 as u32) << 32 | u64::from(8f32.to_bits()),
            99
        ]
    );
    assert_eq!(data, each_index(|x| if x <= 4 { x } else { 99 }));
}

#[test]
fn a_huge_index_does_not_wrap_back_into_its_buffer() {
    // Four times each `far` is zero modulo 2^32. The indices are uniform, affine and varying.
    for far in [1u32 << 30, 2 << 30, 3 << 30] {
        for near in ["1", "lane", "lane * lane % 16"] {
            let source = format!(
                "layout(local_size_x = 16) in;
                layout(binding = 0) buffer Data {{ uint far; uint words[]; }};
                void main() {{
                    uint lane = gl_LocalInvocationIndex, index = far + {near};
                    words[lane] += words[index];
                    words[index] = 0;
                }}"
            );
            let mut data = [7; 17];
            data[0] = far;
            run(&glsl::compute(&source), &mut [&mut data]);
            assert_eq!(data[1..], [7; 16], "{far} + {near}");
        }
    }
}
