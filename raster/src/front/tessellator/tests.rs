//! The specification's rules for the tessellator, on seeded random levels.

use super::*;
use std::collections::{BTreeSet, HashMap};

type Point = [i64; 2];

const ONE: i64 = division::ONE as i64;
const SPACINGS: [Spacing; 3] = [
    Spacing::Equal,
    Spacing::FractionalEven,
    Spacing::FractionalOdd,
];

struct Patch {
    tessellator: Tessellator,
    outer: [f32; 4],
    inner: [f32; 2],
}

impl Patch {
    fn new(domain: Domain, spacing: Spacing, outer: [f32; 4], inner: [f32; 2]) -> Self {
        let tessellator = Tessellator {
            domain,
            spacing,
            reversed: false,
            point_mode: false,
        };
        Self {
            tessellator,
            outer,
            inner,
        }
    }

    fn primitives<const SIZE: usize>(&self) -> Vec<[Point; SIZE]> {
        let levels = self.tessellator.levels(self.outer, self.inner).unwrap();
        let mut patterns = Patterns::default();
        let pattern = patterns.get(&self.tessellator, &levels);
        let count = self.tessellator.primitive_count(&levels) as usize;
        assert_eq!(pattern.points.len(), SIZE * count);
        let point = |number: u32| {
            [&pattern.u, &pattern.v].map(|axis| {
                let value = axis[number as usize];
                assert!((0.0..=1.0).contains(&value) && 1.0 - (1.0 - value) == value);
                (value * ONE as f32) as i64
            })
        };
        let primitives = pattern.points.as_chunks::<SIZE>().0.iter();
        primitives.map(|points| points.map(point)).collect()
    }

    /// How far along the edge of an outer level a point is, if it is on that edge.
    fn along_edge(&self, edge: usize, [u, v]: Point) -> Option<i64> {
        let (is_on, along) = match (edge, self.tessellator.domain) {
            (0, _) => (u == 0, v),
            (1, _) => (v == 0, u),
            (2, Domain::Triangles) => (u + v == ONE, u),
            (2, _) => (u == ONE, v),
            (_, domain) => (domain == Domain::Quads && v == ONE, u),
        };
        is_on.then_some(along)
    }

    fn edge(&self, edge: usize) -> Vec<i64> {
        let points = self.primitives::<3>().into_iter().flatten();
        Vec::from_iter(BTreeSet::from_iter(
            points.filter_map(|point| self.along_edge(edge, point)),
        ))
    }

    /// Whether its inner points lie on its corners.
    fn is_hollow(&self) -> bool {
        let levels = self.tessellator.levels(self.outer, self.inner);
        levels.unwrap().inner[0] == Division::CORNERS
    }

    fn interior(&self) -> Vec<[Point; 3]> {
        let is_inside = |&point: &Point| (0..4).all(|edge| self.along_edge(edge, point).is_none());
        let mut triangles = self.primitives::<3>();
        triangles.retain(|triangle| triangle.iter().all(is_inside));
        triangles
    }
}

/// Triangles and quads of every spacing, with levels that are often whole or just above.
fn random_patches() -> impl Iterator<Item = Patch> {
    let mut seed = 5u64;
    let mut level = move || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let highest = [1, 3, 8, 70][(seed >> 62) as usize];
        let whole = ((seed >> 32) % highest + 1) as f32;
        [
            whole,
            whole.next_up(),
            whole - ((seed >> 20) % 999) as f32 / 1000.0,
        ][(seed >> 50) as usize % 3]
    };
    (0..240).map(move |index| {
        let domain = [Domain::Triangles, Domain::Quads][index % 2];
        let (outer, inner) = ([(); 4].map(|()| level()), [(); 2].map(|()| level()));
        Patch::new(domain, SPACINGS[index % 3], outer, inner)
    })
}

fn doubled_area([a, b, c]: [Point; 3]) -> i64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
}

#[test]
fn triangles_tile_the_domain_with_no_gap_overlap_or_t_junction() {
    for patch in random_patches().filter(|patch| !patch.is_hollow()) {
        let triangles = patch.primitives::<3>();
        assert!(triangles.iter().all(|&triangle| doubled_area(triangle) > 0));
        let halves = if patch.tessellator.domain == Domain::Quads {
            2
        } else {
            1
        };
        let area: i64 = triangles.iter().copied().map(doubled_area).sum();
        assert_eq!(area, halves * ONE * ONE);
        let mut edges = HashMap::new();
        for [a, b, c] in triangles {
            for edge in [[a, b], [b, c], [c, a]] {
                assert!(edges.insert(edge, ()).is_none());
            }
        }
        for &[a, b] in edges.keys().filter(|&&[a, b]| !edges.contains_key(&[b, a])) {
            assert!((0..4).any(|edge| {
                patch
                    .along_edge(edge, a)
                    .and(patch.along_edge(edge, b))
                    .is_some()
            }));
        }
    }
}

#[test]
fn an_edge_is_symmetric_and_depends_on_its_own_level_alone() {
    for (index, patch) in random_patches().enumerate() {
        let edge = index / 6 % 3 + usize::from(patch.tessellator.domain == Domain::Quads);
        let points = patch.edge(edge);
        assert!(
            points
                .iter()
                .rev()
                .map(|along| ONE - along)
                .eq(points.iter().copied())
        );
        let outer = [patch.outer[edge], 1.0, 1.0, 1.0];
        let other = Patch::new(Domain::Quads, patch.tessellator.spacing, outer, [1.0; 2]);
        assert_eq!(points, other.edge(0));
    }
}

#[test]
fn the_interior_does_not_depend_on_outer_levels() {
    for mut patch in random_patches() {
        let interior = patch.interior();
        for level in [1.0, 7.5] {
            patch.outer = [level; 4];
            assert_eq!(interior, patch.interior());
        }
    }
}

#[test]
fn a_pattern_does_not_depend_on_those_before_it() {
    let mut patterns = Patterns::default();
    for (
        index,
        Patch {
            mut tessellator,
            outer,
            inner,
        },
    ) in random_patches().enumerate()
    {
        tessellator.reversed = index % 5 < 2;
        tessellator.point_mode = index % 7 == 0;
        for scale in [1.0, 0.999, 1.0] {
            let levels = tessellator
                .levels(outer.map(|level| level * scale), inner)
                .unwrap();
            let mut fresh = Patterns::default();
            let [kept, new] =
                [&mut patterns, &mut fresh].map(|patterns| patterns.get(&tessellator, &levels));
            assert!(kept.u == new.u && kept.v == new.v && kept.points == new.points);
        }
    }
}

#[test]
fn point_mode_gives_each_vertex_once() {
    for mut patch in random_patches().filter(|patch| !patch.is_hollow()) {
        let vertices = BTreeSet::from_iter(patch.primitives::<3>().into_iter().flatten());
        patch.tessellator.point_mode = true;
        let mut points = patch.primitives::<1>().concat();
        points.sort_unstable();
        assert_eq!(points, Vec::from_iter(vertices));
    }
}

#[test]
fn segments_have_the_lengths_that_the_spacing_asks_for() {
    for (spacing, level, expected) in [
        (Spacing::Equal, 2.1, &[1.0 / 3.0; 3][..]),
        (Spacing::FractionalEven, 0.5, &[0.5; 2]),
        (
            Spacing::FractionalEven,
            2.5,
            &[0.4375, 0.0625, 0.0625, 0.4375],
        ),
        (
            Spacing::FractionalOdd,
            4.0,
            &[4.0 / 15.0, 0.1, 4.0 / 15.0, 0.1, 4.0 / 15.0],
        ),
        (
            Spacing::FractionalEven,
            5.0,
            &[5.0, 2.0, 5.0, 5.0, 2.0, 5.0].map(|parts| parts / 24.0),
        ),
        (Spacing::FractionalOdd, f32::INFINITY, &[1.0 / 63.0; 63]),
        (Spacing::Equal, 1e30, &[1.0 / 64.0; 64]),
    ] {
        let points = Patch::new(Domain::Triangles, spacing, [level; 4], [1.0; 2]).edge(2);
        assert_eq!(points.len(), expected.len() + 1);
        for (ends, expected) in points.windows(2).zip(expected) {
            assert!(((ends[1] - ends[0]) as f64 / ONE as f64 - expected).abs() < 2e-7);
        }
    }
}

#[test]
fn winding_follows_the_order_and_the_origin() {
    for (order, origin, sign) in [
        (VertexOrder::Clockwise, Origin::UPPER_LEFT, 1),
        (VertexOrder::CounterClockwise, Origin::UPPER_LEFT, -1),
        (VertexOrder::Clockwise, Origin::LOWER_LEFT, -1),
        (VertexOrder::CounterClockwise, Origin::LOWER_LEFT, 1),
    ] {
        let modes = TessellationModes {
            domain: Some(Domain::Quads),
            order: Some(order),
            ..TessellationModes::default()
        };
        let tessellator = Tessellator::new(&modes).unwrap().with_origin(origin);
        let patch = Patch {
            tessellator,
            outer: [3.0; 4],
            inner: [4.0; 2],
        };
        assert!(
            patch
                .primitives()
                .into_iter()
                .all(|triangle| doubled_area(triangle).signum() == sign)
        );
    }
}

#[test]
fn isolines_are_evenly_spaced_and_leave_out_the_last() {
    let patch = Patch::new(
        Domain::Isolines,
        Spacing::FractionalEven,
        [3.5, 1.0, -1.0, f32::NAN],
        [0.0; 2],
    );
    let expected = (0..4).flat_map(|line| {
        [0, 1].map(|half| [half, half + 1].map(|u| [u * ONE / 2, line * ONE / 4]))
    });
    assert_eq!(patch.primitives::<2>(), Vec::from_iter(expected));
}

#[test]
fn bad_outer_levels_discard_the_patch_and_bad_inner_ones_count_as_one() {
    for bad in [0.0, -0.0, -3.0, f32::NAN, f32::NEG_INFINITY] {
        let quad = Patch::new(Domain::Quads, Spacing::Equal, [1.0; 4], [bad; 2]);
        assert_eq!(quad.primitives::<3>().len(), 2);
        assert!(
            quad.tessellator
                .levels([1.0, 1.0, 1.0, bad], [1.0; 2])
                .is_none()
        );
        let triangle = Patch::new(
            Domain::Triangles,
            Spacing::Equal,
            [1.0, 1.0, 1.0, bad],
            [bad, 9.0],
        );
        assert_eq!(triangle.primitives::<3>().len(), 1);
    }
}
