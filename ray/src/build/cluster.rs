//! Gathers triangles into leaves.
//!
//! A small mesh is split down to its leaves by the surface-area heuristic. In a large one, those
//! last few levels would take most of the build for little gain, so triangles are sorted along a
//! Morton curve and each leaf is a cell of it.

use super::{
    Input, Threads,
    leaves::{take, write_triangles},
    map,
    split::{Item, Rule, Set},
};
use crate::{
    bounds::{Bounds, Point},
    structure::{Child, LEAF_TRIANGLES},
};

const MAX_SMALL_MESH: usize = 16 << 10;
/// How many triangles are looked at to find where the mesh is.
const SAMPLES: usize = 4096;
const TRIANGLES_PER_CHUNK: usize = 64 << 10;
const TRIANGLES_PER_JOB: usize = 8 << 10;

/// A Morton code has three digits, and each axis has as many bits as a digit.
const DIGIT_BITS: u32 = 10;
const DIGITS: usize = 1 << DIGIT_BITS;

/// A Morton code above the number of its triangle.
type Key = u64;
/// Where the keys with each digit start, and then where the last end.
type Starts = [u32; DIGITS + 1];

/// Fills `words` with all the triangles, and gives the leaves.
pub fn write_leaves(input: &Input, mut words: &mut [u32], threads: &dyn Threads) -> Vec<Item> {
    if input.count <= MAX_SMALL_MESH {
        let mut writer = Writer {
            input,
            words,
            next: 0,
            leaves: Vec::new(),
        };
        writer.by_surface_area(0..input.count as u32);
        return writer.leaves;
    }
    let grid = Grid::over(input);
    let chunks = map(
        threads,
        (0..input.count).step_by(TRIANGLES_PER_CHUNK),
        |first| {
            let numbers = first..input.count.min(first + TRIANGLES_PER_CHUNK);
            let keys: Vec<_> = numbers.map(|number| grid.key(input, number)).collect();
            let mut sorted = vec![0; keys.len()];
            let starts = sort_by_digit(&keys, &mut sorted, 2);
            (sorted, starts)
        },
    );

    // Each job takes a range of the highest digit from every chunk.
    let (mut jobs, mut first_digit, mut next) = (Vec::new(), 0, 0);
    for digit in 1..=DIGITS {
        let end: usize = chunks
            .iter()
            .map(|(_, starts)| starts[digit] as usize)
            .sum();
        if end - next >= TRIANGLES_PER_JOB || digit == DIGITS {
            let writer = Writer {
                input,
                words: take(&mut words, end - next),
                next,
                leaves: Vec::new(),
            };
            jobs.push((first_digit..digit, writer));
            (first_digit, next) = (digit, end);
        }
    }
    let leaves = map(threads, jobs, |(digits, mut writer)| {
        let (mut keys, mut spare) = (Vec::new(), Vec::new());
        for digit in digits {
            keys.clear();
            for (chunk, starts) in &chunks {
                keys.extend_from_slice(&chunk[starts[digit] as usize..starts[digit + 1] as usize]);
            }
            sort_cell(&mut keys, &mut spare);
            writer.by_cell(&keys);
        }
        writer.leaves
    });
    leaves.concat()
}

/// A stable counting sort.
fn sort_by_digit(keys: &[Key], sorted: &mut [Key], place: u32) -> Starts {
    let digit = |key: Key| (key >> (32 + place * DIGIT_BITS)) as usize % DIGITS;
    let mut starts = [0; DIGITS + 1];
    keys.iter().for_each(|&key| starts[digit(key) + 1] += 1);
    (0..DIGITS).for_each(|digit| starts[digit + 1] += starts[digit]);
    let mut next = starts;
    for &key in keys {
        let place = &mut next[digit(key)];
        sorted[*place as usize] = key;
        *place += 1;
    }
    starts
}

/// Sorts keys that have the same highest digit.
fn sort_cell(keys: &mut [Key], spare: &mut Vec<Key>) {
    if keys.len() < DIGITS / 4 {
        return keys.sort_unstable();
    }
    spare.resize(keys.len(), 0);
    sort_by_digit(keys, spare, 0);
    sort_by_digit(spare, keys, 1);
}

/// Cubic cells over the mesh. What lies outside goes into the outermost.
struct Grid {
    start: [f32; 4],
    scale: f32,
    /// Each coordinate with two zeros between its bits.
    spread: [u32; DIGITS],
}

/// Three times the triangle's centre.
#[inline(always)]
fn centre([a, b, c]: [Point; 3]) -> [f32; 3] {
    [a[0] + b[0] + c[0], a[1] + b[1] + c[1], a[2] + b[2] + c[2]]
}

impl Grid {
    fn over(input: &Input) -> Self {
        // Multiples of the golden ratio fall into step with no row length.
        let number =
            |sample: u32| (u64::from(sample.wrapping_mul(0x9e37_79b9)) * input.count as u64) >> 32;
        let centres: Vec<_> = (0..SAMPLES as u32)
            .map(|sample| centre(input.finite_triangle(input.name(number(sample) as usize))))
            .collect();
        let bounds = Bounds::around(&centres);
        let spread = |value: usize| {
            (0..DIGIT_BITS)
                .map(|bit| (value as u32 >> bit & 1) << (3 * bit))
                .sum()
        };
        Self {
            start: bounds.low,
            scale: DIGITS as f32 / bounds.longest_side(),
            spread: std::array::from_fn(spread),
        }
    }

    #[inline(always)]
    fn key(&self, input: &Input, number: usize) -> Key {
        let centre = centre(input.triangle(input.name(number)));
        let bits = |axis: usize| {
            let cell = ((centre[axis] - self.start[axis]) * self.scale) as u16;
            self.spread[usize::from(cell).min(DIGITS - 1)] << axis
        };
        Key::from(bits(0) | bits(1) | bits(2)) << 32 | number as Key
    }
}

/// Writes leaves one after another.
struct Writer<'a> {
    input: &'a Input<'a>,
    words: &'a mut [u32],
    /// The place of the next triangle in the whole structure.
    next: usize,
    leaves: Vec<Item>,
}

impl Writer<'_> {
    #[inline(always)]
    fn leaf(&mut self, count: usize, number: impl Fn(usize) -> u32) {
        let (input, words) = (self.input, take(&mut self.words, count));
        let bounds = write_triangles(input, words, |_, slot| input.name(number(slot) as usize));
        self.leaves
            .push(Item::new(bounds, Child::leaf(self.next, count).0));
        self.next += count;
    }

    fn by_cell(&mut self, keys: &[Key]) {
        let (Some(first), Some(last)) = (keys.first(), keys.last()) else {
            return;
        };
        if keys.len() <= LEAF_TRIANGLES {
            return self.leaf(keys.len(), |slot| keys[slot] as u32);
        }
        match (first ^ last).checked_ilog2() {
            Some(bit @ 32..) => {
                let (low, high) = keys.split_at(keys.partition_point(|key| key >> bit & 1 == 0));
                self.by_cell(low);
                self.by_cell(high);
            }
            _ => self.by_surface_area(keys.iter().map(|&key| key as u32)),
        }
    }

    fn by_surface_area(&mut self, numbers: impl Iterator<Item = u32>) {
        let input = self.input;
        let item = |number| {
            Item::new(
                Bounds::around(&input.finite_triangle(input.name(number as usize))),
                number,
            )
        };
        let mut items: Vec<_> = numbers.map(item).collect();
        let mut sets = vec![Set::new(&mut items)];
        while let Some(set) = sets.pop() {
            match set.items.len() {
                0 => {}
                count @ ..=LEAF_TRIANGLES => self.leaf(count, |slot| set.items[slot].id()),
                _ => sets.extend(set.split(Rule::SurfaceArea)),
            }
        }
    }
}
