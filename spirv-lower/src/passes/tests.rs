//! Each pass, as text in and text out. The `jit` crate checks what whole programs compute.

use super::*;

fn unindented(text: &str) -> String {
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    lines.collect::<Vec<_>>().join("\n")
}

/// Runs the passes, and then removes dead code.
#[track_caller]
fn check(passes: &[Pass], before: &str, after: &str) {
    let mut function: Function = format!("record 2 1\n{before}").parse().unwrap();
    for pass in passes {
        function = pass(&function);
    }
    let text = dead_code::run(&function).to_string();
    assert!(
        unindented(&text) == unindented(&format!("record 2 1\n{after}")),
        "{text}"
    );
    assert_eq!(text.parse::<Function>().unwrap().to_string(), text);
}

#[test]
fn copying_folds_and_merges_but_does_not_reassociate_floats() {
    check(
        &[promote::run],
        "%0:i32 = add input.0 3
         %1:i32 = mul %0 4
         %2:i32 = shl input.0 2
         %3:i32 = add %1 %2
         %4:f32 = convert_signed %3
         %5:f32 = fadd %4 1.0:f32
         %6:f32 = fadd %5 1.0:f32
         %7:f32 = fdiv %6 4.0:f32
         write.output.0 65535 %7",
        "%0:i32 = shl input.0 2
         %1:i32 = add %0 %0
         %2:i32 = add %1 12
         %3:f32 = convert_signed %2
         %4:f32 = fadd %3 1.0:f32
         %5:f32 = fadd %4 1.0:f32
         %6:f32 = fmul %5 0.25:f32
         write.output.0 65535 %6",
    );
}

#[test]
fn a_fused_multiplication_by_one_is_an_addition() {
    check(
        &[promote::run],
        "%0:f32 = fma 1.0:f32 input.0:f32 input.1:f32
         write.output.0 65535 %0",
        "%0:f32 = fadd input.0:f32 input.1:f32
         write.output.0 65535 %0",
    );
}

#[test]
fn the_size_of_an_image_is_asked_for_once_in_a_call() {
    check(
        &[promote::run, hoist::run],
        "%0:i64 = load.invariant.1x8 65535 call 0 0
         %1:i64 = part.0 %0
         %2:i32 = mask
         %3:i32 = image.QuerySize.0.0.0.0 %2 %1 0:i64
         %4:i32 = part.0 %3
         write.output.0 65535 %4",
        "%0:i64 = load.invariant.1x8 65535 call 0 0
         %1:i64 = part.0 %0
         %2:i32 = image.QuerySize.0.0.0.0 65535 %1 0:i64
         %3:i32 = part.0 %2
         end_prologue
         write.output.0 65535 %3",
    );
}

#[test]
fn an_addition_is_tallied_only_if_nothing_can_tell() {
    let is_tallied = |rest: &str| {
        let text = format!(
            "%0:i64 = load.invariant.1x8 65535 call 0 0
             %1:i64 = part.0 %0
             %2:i32 = atomic.add.1x4.limited 65535 %1 64 lane_index 1 0
             {rest}"
        );
        let function = tally::run(text.parse().unwrap());
        function.verify().unwrap();
        function.to_string().contains("outputs")
    };
    assert!(is_tallied(""));
    assert!(!is_tallied("fence"));
    assert!(!is_tallied("store.1x4.limited 65535 shared 64 0 %2"));
    assert!(!is_tallied("store.1x4 65535 %1 0 0 0"));
    assert!(!is_tallied(
        "%3:i32 = atomic.umax.1x4.limited 65535 %1 64 0 1 0"
    ));
}

#[test]
fn a_value_leaves_its_loop_through_a_merge_and_an_unchanged_variable_needs_none() {
    check(
        &[promote::run],
        "set.step 3
         loop.0
           %sum:i32 = get.sum
           %step:i32 = get.step
           %next:i32 = add %sum %step
           set.sum %next
           %done:bool = ugt %next input.0
           break.0 %done
         end.0
         write.output.0 65535 %next",
        "set.0 0
         loop.0
           %0:i32 = get.0
           %1:i32 = add %0 3
           %2:bool = ugt %1 input.0
           set.1 %1
           break.0 %2
           set.0 %1
         end.0
         %3:i32 = get.1
         write.output.0 65535 %3",
    );
}

#[test]
fn invariant_work_moves_to_the_prologue_or_out_of_its_loop_but_a_masked_load_stays() {
    check(
        &[promote::run, hoist::run],
        "loop.0
           %0:i32 = mask
           %1:i64 = load.invariant.1x8 %0 call 0 8
           %2:i64 = part.0 %1
           %3:i32 = not input.0
           %4:bool = eq %3 0
           %5:i32 = load.invariant.1x4 %0 %2 0 0
           %6:i32 = part.0 %5
           write.output.0 %0 %6
           break.0 %4
         end.0",
        "%0:i64 = load.invariant.1x8 65535 call 0 8
         %1:i64 = part.0 %0
         end_prologue
         %2:i32 = not input.0
         %3:bool = eq %2 0
         loop.0
           %4:i32 = mask
           %5:i32 = load.invariant.1x4 %4 %1 0 0
           %6:i32 = part.0 %5
           write.output.0 %4 %6
           break.0 %3
         end.0",
    );
}

#[test]
fn a_small_branch_becomes_a_select() {
    check(
        &[flatten::run],
        "block.0
           set.0 input.0
           break.0 input.1:bool
           %0:i32 = not input.0
           set.0 %0
         end.0
         %1:i32 = get.0
         write.output.0 65535 %1",
        "%0:i32 = not input.0
         %1:i32 = select input.1:bool input.0 %0
         write.output.0 65535 %1",
    );
}

#[test]
fn a_loop_that_counts_to_a_constant_is_unrolled() {
    check(
        &[unroll::run],
        "set.0 4
         loop.0
           %0:i32 = get.0
           %1:bool = uge %0 9
           break.0 %1
           write.output.0 65535 %0
           %2:i32 = add %0 2
           set.0 %2
         end.0",
        "write.output.0 65535 4
         write.output.0 65535 6
         write.output.0 65535 8",
    );
}

#[test]
fn a_row_of_a_workgroup_that_is_8_wide_is_two_runs() {
    check(
        &[scalarize::run],
        "%x:i32 = urem lane_index 8
         %y:i32 = udiv lane_index 8
         %column:i32 = mul %x 4
         %row:i32 = mul %y group_index
         %offset:i32 = add %row %column
         store.1x4 65535 shared 0 %offset input.0",
        "store.1x4.runs.2.stride.4 65535 shared 0 0 group_index input.0",
    );
}

#[test]
fn only_a_computed_nan_is_replaced() {
    check(
        &[canonical_nan::run],
        "%0:f32 = sqrt input.0:f32
         %1:f32 = fneg input.0:f32
         store.2x4 65535 shared 0 0 %0 %1",
        "%0:f32 = sqrt input.0:f32
         %1:f32 = fneg input.0:f32
         %2:bool = feq %0 %0
         %3:f32 = select %2 %0 0x7fc00000:f32
         store.2x4 65535 shared 0 0 %3 %1",
    );
}

#[test]
fn a_divergent_break_narrows_the_mask_and_a_uniform_one_stays_a_branch() {
    check(
        &[mask::run, promote::run],
        "block.0
           %0:bool = eq batch_index 0
           break.0 %0
           break.0 input.0:bool
           %1:i32 = mask
           write.output.0 %1 1
         end.0
         %2:i32 = mask
         write.live %2 true",
        "block.0
           %0:bool = eq batch_index 0
           break.0 %0
           %1:i32 = to_mask input.0:bool
           %2:i32 = xor %1 65535
           %3:bool = eq %2 0
           break.0 %3
           write.output.0 %2 1
         end.0
         write.live 65535 true",
    );
}

#[test]
fn only_what_is_used_after_a_barrier_is_saved() {
    check(
        &[|function| phases::run(function, PIECE_LENGTH).function],
        "%0:i32 = not lane_index
         end_prologue
         %1:i32 = add %0 input.0
         %2:i32 = not %1
         barrier
         write.output.0 65535 %2",
        "%0:i32 = not lane_index
         write.call.0 65535 %0
         end_prologue
         %1:i32 = read.call.0
         %2:i32 = add %1 input.0
         %3:i32 = not %2
         write.batch.0 65535 %3
         barrier
         %4:i32 = read.batch.0
         write.output.0 65535 %4",
    );
}

#[test]
fn a_long_loop_dissolves_into_pieces_that_pass_its_variable_in_a_slot() {
    check(
        &[|function| phases::run(function, 3).function],
        "end_prologue
         set.0 0
         loop.0
           %0:i32 = get.0
           %1:i32 = add %0 1
           %2:bool = ugt %1 9
           break.0 %2
           set.0 %1
         end.0
         fence",
        "end_prologue
         piece.1
         write.batch.0 65535 0
         piece.2
         %0:i32 = read.batch.0
         write.batch.4 65535 %0
         %1:i32 = read.batch.4
         %2:i32 = add %1 1
         write.batch.8 65535 %2
         piece.3
         %3:i32 = read.batch.8
         %4:bool = ugt %3 9
         goto.5 %4
         %5:i32 = read.batch.8
         write.batch.0 65535 %5
         piece.4
         goto.2 true
         piece.5
         fence",
    );
}

#[test]
fn bad_text_is_an_error_that_names_the_cause() {
    let error = |text: &str| text.parse::<Function>().unwrap_err().to_string();
    assert_eq!(
        error("fence\n%0:i32 = not %7"),
        "line 2: cannot read `%0:i32 = not %7`"
    );
    assert_eq!(
        error("%0:f32 = sqrt 1"),
        "`sqrt` cannot take (i32) and give f32"
    );
    assert_eq!(
        error("write.output.0 65535 1"),
        "`write.output.0` is outside the record"
    );
    assert_eq!(error("loop.0"), "a block or loop does not end");
}
