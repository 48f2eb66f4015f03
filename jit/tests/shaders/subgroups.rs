use crate::harness::check;

/// Checks an expression in the lanes whose number is not a multiple of 3.
#[track_caller]
fn check_partial(expression: &str, expected: impl Fn(u32) -> u32) {
    let extensions = [
        "vote",
        "ballot",
        "arithmetic",
        "clustered",
        "shuffle",
        "shuffle_relative",
        "quad",
        "rotate",
    ];
    let extensions = extensions
        .map(|name| format!("#extension GL_KHR_shader_subgroup_{name} : require\n"))
        .concat();
    let source = format!(
        "{extensions}#extension GL_EXT_shader_subgroup_extended_types_int8 : require
        uint f(uint x) {{ if (x % 3 == 0) return 0; return uint({expression}); }}"
    );
    check(&source, |x| if is_active(&x) { expected(x) } else { 0 });
}

fn is_active(lane: &u32) -> bool {
    !lane.is_multiple_of(3)
}

#[test]
fn reductions_and_scans_leave_out_inactive_lanes() {
    check_partial("subgroupAdd(x)", |_| (0..16).filter(is_active).sum());
    check_partial("subgroupInclusiveAdd(double(x))", |x| {
        (0..=x).filter(is_active).sum()
    });
    check_partial("subgroupExclusiveMul(x)", |x| {
        (0..x).filter(is_active).product()
    });
    check_partial("subgroupClusteredMax(float(x), 4)", |x| {
        (x & !3..=x | 3).rfind(is_active).unwrap()
    });
    check_partial("subgroupInclusiveXor(true)", |x| {
        (0..=x).filter(is_active).count() as u32 % 2
    });
}

#[test]
fn a_narrow_scan_starts_from_its_own_identity() {
    check_partial("subgroupExclusiveMin(int8_t(-x))", |x| {
        (0..x).rfind(is_active).map_or(127, u32::wrapping_neg)
    });
    check_partial("subgroupExclusiveMax(int8_t(-x))", |x| {
        if x == 1 { -128i32 as u32 } else { u32::MAX }
    });
}

#[test]
fn votes_and_ballots_see_only_active_lanes() {
    check_partial("subgroupBallot(x < 8).x", |_| 0b1011_0110);
    check_partial("subgroupElect()", |x| (x == 1).into());
    check_partial(
        "subgroupAll(x != 3) && !subgroupAny(x == 6) && subgroupAllEqual(x % 3 == 0) && !subgroupAllEqual(x)",
        |_| 1,
    );
    check_partial(
        "subgroupBallotExclusiveBitCount(subgroupBallot(true))",
        |x| (0..x).filter(is_active).count() as u32,
    );
    check_partial(
        "subgroupBallotFindMSB(uvec4(-1)) + gl_SubgroupGtMask.x",
        |x| 15 + (0xfffe << x & 0xffff),
    );
}

#[test]
fn values_move_between_lanes() {
    check_partial(
        "subgroupBroadcastFirst(x * 10) + subgroupBroadcast(x, 5)",
        |_| 15,
    );
    check_partial("subgroupShuffle(x, 15 - x)", |x| 15 - x);
    let source = "#extension GL_KHR_shader_subgroup_quad : require
        #extension GL_KHR_shader_subgroup_rotate : require
        uint f(uint x) { return subgroupQuadSwapVertical(x) + 100 * subgroupQuadBroadcast(x, 3) + 10000 * subgroupClusteredRotate(x, 3, 8); }";
    check(source, |x| {
        (x ^ 2) + 100 * (x | 3) + 10000 * (x & 8 | (x + 3) & 7)
    });
}

#[test]
fn invocations_reconverge_after_each_construct() {
    let source = "#extension GL_KHR_shader_subgroup_ballot : require
    uint f(uint x) {
        uint together = 0;
        for (uint n = 0; ; n++) if (n == x / 4) { together = subgroupBallot(true).x; break; }
        return together | subgroupBallot(true).x << 16;
    }";
    check(source, |x| 0xffff_0000 | 0xf << (x & !3));
}
