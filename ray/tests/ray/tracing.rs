//! Traversal against trying every primitive, in double precision and by another method.

use crate::harness::{Found, Memory, Point, Random, Ray, Triangle};
use lanes::{Cpu, ray::flags};
use ray::Kind;
use std::array::from_fn;

type Vector = [f64; 3];

fn minus(a: Point, b: Point) -> Vector {
    from_fn(|axis| f64::from(a[axis]) - f64::from(b[axis]))
}

fn volume(a: Vector, b: Vector, c: Vector) -> f64 {
    (0..3)
        .map(|i| a[i] * (b[(i + 1) % 3] * c[(i + 2) % 3] - b[(i + 2) % 3] * c[(i + 1) % 3]))
        .sum()
}

/// By Cramer's rule.
fn meet_triangle([origin, direction]: Ray, &[a, b, c]: &Triangle) -> Option<f64> {
    let (first, second, offset, back) = (
        minus(b, a),
        minus(c, a),
        minus(origin, a),
        minus([0.0; 3], direction),
    );
    let whole = volume(first, second, back);
    let [u, v, t] = [
        volume(offset, second, back),
        volume(first, offset, back),
        volume(first, second, offset),
    ]
    .map(|part| part / whole);
    (u >= 0.0 && v >= 0.0 && u + v <= 1.0 && t > 0.0).then_some(t)
}

fn meet_box([origin, direction]: Ray, corners: &[Point; 2]) -> Option<f64> {
    let (mut near, mut far) = (0.0, f64::INFINITY);
    for (axis, step) in direction.into_iter().enumerate() {
        let [a, b] = corners.map(|corner| minus(corner, origin)[axis] / f64::from(step));
        (near, far) = (a.min(b).max(near), a.max(b).min(far));
    }
    (near <= far).then_some(near)
}

fn brute_force<T>(
    ray: Ray,
    places: &[Point],
    primitives: &[T],
    meet: fn(Ray, &T) -> Option<f64>,
) -> Vec<Found> {
    let mut all = Vec::new();
    for (instance, place) in (0..).zip(places) {
        let ray = [from_fn(|axis| ray[0][axis] - place[axis]), ray[1]];
        all.extend(
            (0..)
                .zip(primitives)
                .filter_map(|(index, it)| Some((meet(ray, it)? as f32, instance, index))),
        );
    }
    all.sort_by(|a, b| a.partial_cmp(b).unwrap());
    all
}

#[track_caller]
fn assert_alike(actual: &[Found], expected: &[Found]) {
    let is_close = |(a, b): (&Found, &Found)| (a.0 - b.0).abs() < 1e-4;
    let names = |all: &[Found]| {
        std::collections::BTreeSet::from_iter(all.iter().map(|found| (found.1, found.2)))
    };
    let agrees = actual.len() == expected.len() && actual.iter().zip(expected).all(is_close);
    assert!(
        agrees && names(actual) == names(expected),
        "{actual:?} is not {expected:?}"
    );
}

/// Gives how many hits there were.
fn check<T>(
    bottom: &Memory,
    places: &[Point],
    primitives: &[T],
    meet: fn(Ray, &T) -> Option<f64>,
) -> usize {
    let (top, mut random, mut count) = (bottom.placed_at(places), Random(7), 0);
    for spread in [0.0, 0.01, 0.1, 0.3, 2.0, 2.0] {
        let rays = random.rays(spread);
        let expected = rays.map(|ray| brute_force(ray, places, primitives, meet));
        let first = top.trace(Cpu::best(), &rays, 0);
        first
            .iter()
            .zip(&expected)
            .for_each(|(all, expected)| assert_alike(all, expected));
        Cpu::supported().for_each(|cpu| assert_eq!(top.trace(cpu, &rays, 0), first));
        if bottom.structure().kind == Kind::Triangles {
            for (closest, all) in top
                .trace(Cpu::best(), &rays, flags::OPAQUE)
                .iter()
                .zip(&first)
            {
                assert_eq!(closest.first(), all.first());
            }
            for (any, all) in top
                .trace(
                    Cpu::best(),
                    &rays,
                    flags::OPAQUE | flags::TERMINATE_ON_FIRST_HIT,
                )
                .iter()
                .zip(&first)
            {
                assert!(any.first().map_or(all.is_empty(), |any| all.contains(any)));
            }
        }
        count += first.iter().map(Vec::len).sum::<usize>();
    }
    count
}

#[test]
fn rays_meet_each_triangle_once_from_front_to_back() {
    let mut random = Random(1);
    for (count, size, instances) in [(9, 2.0, 1), (300, 0.3, 40), (40_000, 0.03, 1)] {
        let triangles = random.triangles(count, size);
        let places = Vec::from_iter((0..instances).map(|_| random.near([0.0; 3], 0.5)));
        assert!(
            check(
                &Memory::built(Kind::Triangles, &triangles, 2),
                &places,
                &triangles,
                meet_triangle
            ) > 20
        );
    }
}

#[test]
fn rays_meet_each_box_once_from_front_to_back() {
    let mut random = Random(2);
    let sized = |low: Point| [low, low.map(|value| value + 0.2)];
    let boxes = Vec::from_iter((0..500).map(|_| sized(random.near([0.0; 3], 1.0))));
    let places = [[0.0; 3], [0.0; 3], [0.5; 3]];
    assert!(
        check(
            &Memory::built(Kind::Boxes, &boxes, 2),
            &places,
            &boxes,
            meet_box
        ) > 20
    );
}

#[test]
fn an_update_moves_the_triangles() {
    let mut random = Random(3);
    let (before, after) = (random.triangles(2000, 0.1), random.triangles(2000, 0.1));
    let mut bottom = Memory::built(Kind::Triangles, &before, 1);
    bottom.update(&after).unwrap();
    assert!(check(&bottom, &[[0.0; 3]], &after, meet_triangle) > 20);
    assert_eq!(bottom.update(&after[1..]), Err(ray::Error::OtherGeometry));
}

#[test]
fn a_ray_at_an_edge_or_vertex_of_a_sheet_meets_it_exactly_once() {
    let mut random = Random(4);
    for roughness in [0.0, 0.02] {
        let grid: [[Point; 12]; 12] =
            from_fn(|x| from_fn(|y| random.near([x as f32 / 8.0, y as f32 / 8.0, 0.0], roughness)));
        let cell = |index: usize| {
            let [a, b, c, d] =
                [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(x, y)| grid[index % 11 + x][index / 11 + y]);
            [[a, b, c], [a, d, c]]
        };
        let bottom = Memory::built(Kind::Triangles, &Vec::from_iter((0..121).flat_map(cell)), 1);
        let top = bottom.placed_at(&[[0.0; 3]]);
        for index in 0..81 {
            let (x, y) = (1 + index % 9, 1 + index / 9);
            let rays = from_fn(|lane| {
                let other = grid[x + lane % 2][y + lane / 2 % 2];
                let target: Point = from_fn(|axis| (grid[x][y][axis] + other[axis]) / 2.0);
                let origin = random.near([target[0], target[1], 3.0], (lane / 4) as f32 / 4.0);
                [origin, from_fn(|axis| target[axis] - origin[axis])]
            });
            assert_eq!(
                top.trace(Cpu::best(), &rays, 0).map(|all| all.len()),
                [1; 16]
            );
        }
    }
}

#[test]
fn inactive_and_degenerate_triangles_and_unsound_rays_meet_nothing() {
    let whole = [[-9.0, -9.0, 0.0], [9.0, -9.0, 0.0], [0.0, 9.0, 0.0]];
    let with = |vertex: Point| [vertex, whole[1], whole[2]];
    let triangles = [
        with([f32::NAN, 0.0, 0.0]),
        with([f32::INFINITY; 3]),
        with(whole[1]),
        [[0.0; 3]; 3],
        whole,
    ];
    let bottom = Memory::built(Kind::Triangles, &triangles, 1);
    let mut rays = [[[0.0, 0.0, 2.0], [0.0, 0.0, -1.0]]; 16];
    (rays[0][0][0], rays[1][1][2], rays[2][1][2], rays[3][0][1]) =
        (f32::NAN, f32::NAN, 0.0, f32::INFINITY);
    let found = bottom.placed_at(&[[0.0; 3]]).trace(Cpu::best(), &rays, 0);
    assert_eq!(
        found,
        from_fn(|lane| if lane < 4 { vec![] } else { vec![(2.0, 0, 4)] })
    );
    let empty = Memory::built::<Triangle>(Kind::Triangles, &[], 1);
    for top in [
        empty.placed_at(&[[0.0; 3]; 2]),
        bottom.placed_at(&[]),
        Memory::blank(64),
    ] {
        assert!(top.trace(Cpu::best(), &rays, 0).iter().all(Vec::is_empty));
    }
}

#[test]
fn traversal_of_overwritten_structures_ends_with_hits_in_order() {
    let mut random = Random(5);
    let sound = Memory::built(Kind::Triangles, &random.triangles(600, 0.3), 1);
    for round in 0..200 {
        let mut bottom = sound.clone();
        let mut top =
            bottom.placed_at(&Vec::from_iter((0..20).map(|_| random.near([0.0; 3], 2.0))));
        for memory in [&mut bottom, &mut top] {
            let length = memory.structure().bytes().len();
            let words: &mut [u32] = bytemuck::cast_slice_mut(&mut memory.bytes()[..length]);
            for _ in 0..round {
                let place = (random.number().abs() * (words.len() - 1) as f32) as usize;
                words[place] =
                    [random.0, random.0 % 8, u32::MAX, f32::INFINITY.to_bits()][round % 4];
            }
        }
        let found = top.trace(Cpu::best(), &random.rays((round % 2) as f32), 0);
        assert!(found.iter().all(|all| all.is_sorted_by(|a, b| a.0 <= b.0)));
    }
}
