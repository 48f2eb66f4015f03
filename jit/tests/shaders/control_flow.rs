use crate::{
    assembler::kernel,
    harness::{check, each_index, map_indices},
};

#[test]
fn loops_break_continue_and_return_for_each_invocation() {
    let source = "uint f(uint x) {
        uint sum = 0;
        for (uint a = 0; a < x; a++) {
            if (a == 2) continue;
            for (uint b = 0; ; b++) {
                if (b > a) break;
                if (a * b == 110) return sum + 10000;
                sum += b;
            }
        }
        return sum;
    }";
    check(source, |x| {
        let mut sum = 0;
        for (a, b) in (0..x)
            .filter(|&a| a != 2)
            .flat_map(|a| (0..=a).map(move |b| (a, b)))
        {
            if a * b == 110 {
                return sum + 10000;
            }
            sum += b;
        }
        sum
    });
}

#[test]
fn cases_fall_through_a_default_in_the_middle() {
    let source = "uint f(uint x) {
        uint r = 0;
        switch (x) {
            case 5: r += 1;
            case 1: case 2: r += 10; if (x == 2) break;
            default: r += 100;
            case 3: r += 1000; break;
            case 4: return 7;
            case 6: r = 9;
        }
        return r;
    }";
    check(source, |x| {
        [1100, 1110, 10, 1000, 7, 1111, 9]
            .get(x as usize)
            .copied()
            .unwrap_or(1100)
    });
}

#[test]
fn a_case_can_continue_the_loop_around_it() {
    let source = "uint f(uint x) {
        uint r = 0, n = 0;
        do { switch (n % 3) { case 0: continue; case 1: r += 1; break; } r += 10; } while (++n < x);
        return r;
    }";
    check(source, |x| {
        (0..x).map(|n| [0, 11, 10][n as usize % 3]).sum()
    });
}

#[test]
fn each_call_has_its_own_arguments_and_locals() {
    let source = "uint calls = 100;
    uint step(inout uint v) { calls++; if (v % 2 == 0) { v /= 2; return 1; } v = 3 * v + 1; return 2; }
    uint f(uint x) { uint v = x; uint r = step(v) * 10; r += step(v); return v * 100000 + r * 1000 + calls; }";
    let step = |v: u32| {
        if v.is_multiple_of(2) {
            (v / 2, 1)
        } else {
            (3 * v + 1, 2)
        }
    };
    check(source, |x| {
        let (v, first) = step(x);
        let (v, second) = step(v);
        v * 100000 + (first * 10 + second) * 1000 + 102
    });
}

#[test]
fn a_variable_that_is_not_assigned_reads_zero() {
    check(
        "uint f(uint x) { uint r; if (x > 4) r = 3; return r; }",
        |x| if x > 4 { 3 } else { 0 },
    );
}

#[test]
fn the_phis_of_a_single_block_loop_change_together() {
    let code = "OpBranch %loop
        %loop = OpLabel
        %a = OpPhi %uint %0 %entry %b %loop
        %b = OpPhi %uint %1 %entry %sum %loop
        %n = OpPhi %uint %0 %entry %next %loop
        %sum = OpIAdd %uint %a %b; %next = OpIAdd %uint %n %1; %again = OpULessThan %bool %n %x
        OpLoopMerge %end %loop None; OpBranchConditional %again %loop %end
        %end = OpLabel; %result = OpCopyObject %uint %a";
    let fibonacci = |x| (0..x).fold((0, 1), |(a, b), _| (b, a + b)).0;
    assert_eq!(map_indices(&kernel("", "", code)), each_index(fibonacci));
}

#[test]
fn a_branch_may_leave_a_selection_without_a_merge_of_its_own() {
    let code = "%large = OpUGreaterThan %bool %x %2; %huge = OpUGreaterThan %bool %x %10
        OpSelectionMerge %end None; OpBranchConditional %large %inner %end
        %inner = OpLabel; OpBranchConditional %huge %end %middle
        %middle = OpLabel; %double = OpIAdd %uint %x %x; OpBranch %end
        %end = OpLabel; %result = OpPhi %uint %1 %entry %16 %inner %double %middle";
    let expected = |x| match x {
        ..=2 => 1,
        3..=10 => 2 * x,
        _ => 16,
    };
    assert_eq!(map_indices(&kernel("", "", code)), each_index(expected));
}

#[test]
fn a_value_from_the_only_path_to_a_merge_is_visible_after_it() {
    let code = "OpSelectionMerge %end None; OpSwitch %x %default 3 %leave 4 %leave
        %default = OpLabel; %odd = OpBitwiseAnd %uint %x %1; %is_odd = OpIEqual %bool %odd %1
        %result = OpIMul %uint %x %10
        OpSelectionMerge %never None; OpBranchConditional %is_odd %end %even
        %even = OpLabel; OpBranch %end
        %never = OpLabel; OpUnreachable
        %leave = OpLabel; OpReturn
        %end = OpLabel";
    assert_eq!(
        map_indices(&kernel("", "", code)),
        each_index(|x| if matches!(x, 3 | 4) { x } else { x * 10 })
    );
}
