//! One call of one shader on up to 256 rays, and the moving of rays into it and out again.

use super::{GroupKind, Shared, serve};
use crate::{Error, traverse::describe, words, words_mut};
use lanes::{
    LANES, Word,
    call::{BlockMemory, Call, SystemValues},
    interface::{Shader, Stage},
    ray::{
        BuiltIns, CANDIDATE, COMMITTED, Detail, GROUP_BATCHES, Hit, Invocation, Launch, RayBlock,
    },
};
use std::{array::from_fn, mem::offset_of, ptr};

/// Each level takes native stack as well as memory.
const MAX_LEVELS: usize = 256;

/// The hit kinds of triangles.
const FRONT_FACING: u32 = 0xfe;
const BACK_FACING: u32 = 0xff;

/// The memory of one level, which holds that of the next.
#[derive(Default)]
pub struct Memory {
    blocks: Vec<Word>,
    scratch: Vec<Word>,
    below: Option<Box<Memory>>,
}

/// One invocation of a level that is waiting for a request to be served, or is not running.
///
/// The shader has the same memory, so it is reached through a pointer and borrowed only briefly.
#[derive(Clone, Copy)]
pub struct Place {
    block: *mut Word,
    layout: *const RayBlock,
    pub lane: usize,
}

impl Place {
    #[inline(always)]
    pub fn invocation<'a>(self) -> &'a mut Invocation {
        // SAFETY: a block starts with an invocation, its level outlives the place, and only this
        // thread has it.
        unsafe { &mut *self.block.cast() }
    }

    /// The lane's value in a word of its block.
    #[inline(always)]
    fn value(self, word: usize) -> *mut u32 {
        self.block
            .wrapping_add(word)
            .cast::<u32>()
            .wrapping_add(self.lane)
    }

    /// The first word and the length of the payload that it passes on.
    #[inline(always)]
    fn outgoing(self) -> (usize, usize) {
        // SAFETY: the shader outlives its level.
        let layout = unsafe { &*self.layout };
        (layout.outgoing(), layout.outgoing_words as usize)
    }
}

/// An invocation that is to be made.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub shader: &'a Shader,
    /// The invocation that traced the ray or made the call. It has the payload.
    pub caller: Place,
    /// The offset of the shader record's data.
    pub record: u32,
    /// The intersection shader that waits for this any-hit shader.
    pub reporter: Option<Place>,
}

/// It starts with what the shader sees, so that `serve` can find the rest.
#[repr(C)]
pub struct Level<'a> {
    launch: Launch,
    pub shared: &'a Shared<'a>,
    pub shader: &'a Shader,
    blocks: *mut Word,
    scratch: *mut Word,
    below: &'a mut Option<Box<Memory>>,
    pub batches: usize,
    /// What each invocation is for. A ray generation shader has none.
    pub tasks: &'a [Task<'a>],
    /// How many levels are above it, and how many of those trace.
    depth: usize,
    pub recursion: u32,
}

const fn word_of(offset: usize) -> usize {
    offset / size_of::<Word>()
}

impl<'a> Level<'a> {
    pub fn first(shared: &'a Shared<'a>, shader: &'a Shader, memory: &'a mut Memory) -> Self {
        let grow = |words: &mut Vec<Word>, length: usize| {
            words.resize(length.max(words.len()), Word::ZERO);
            words.as_mut_ptr()
        };
        Self {
            launch: Launch {
                serve: serve::serve,
                size: shared.trace.size,
                table_bytes: 0,
                table: 0,
            },
            shared,
            shader,
            blocks: grow(
                &mut memory.blocks,
                GROUP_BATCHES * shader.interface.ray.words(),
            ),
            scratch: grow(&mut memory.scratch, shader.scratch_words),
            below: &mut memory.below,
            batches: 0,
            tasks: &[],
            depth: 0,
            recursion: 0,
        }
    }

    /// The invocation with this number in the group.
    #[inline(always)]
    pub fn place(&self, number: usize) -> Place {
        let layout = &self.shader.interface.ray;
        Place {
            block: self
                .blocks
                .wrapping_add(number / LANES % GROUP_BATCHES * layout.words()),
            layout,
            lane: number % LANES,
        }
    }

    fn add_batch(&mut self, live: impl Fn(usize) -> bool) -> &mut Invocation {
        let invocation = self.place(self.batches * LANES).invocation();
        self.batches += 1;
        invocation.live = Word(from_fn(|lane| live(lane).into()));
        (invocation.request, invocation.verdict) = (Word::ZERO, Word::ZERO);
        invocation
    }

    /// Adds a batch of ray generation, in rows of `1 << row_bits` from `corner`.
    pub fn launch(&mut self, corner: [u32; 3], row_bits: u32, record: u32) {
        let [width, height, _] = self.launch.size;
        let x = Word::LANE_INDEX
            .0
            .map(|lane| corner[0].saturating_add(lane & ((1 << row_bits) - 1)));
        let y = Word::LANE_INDEX
            .0
            .map(|lane| corner[1].saturating_add(lane >> row_bits));
        let built_ins = &mut self
            .add_batch(|lane| x[lane] < width && y[lane] < height)
            .built_ins;
        built_ins.launch_id = [Word(x), Word(y), Word::splat(corner[2])];
        built_ins.record = Word::splat(record);
    }

    pub fn run(&mut self, kind: GroupKind) {
        let trace = self.shared.trace;
        let table = trace.tables[kind as usize];
        (self.launch.table, self.launch.table_bytes) = (table.address, table.reach());
        let entry = self.shader.entry;
        let call = Call {
            resources: trace.resources,
            records: ptr::null_mut(),
            scratch: self.scratch,
            shared: ptr::null_mut(),
            image: trace.image,
            group_count: 1,
            batch_count: self.batches as u32,
            values: SystemValues {
                blocks: BlockMemory {
                    outputs: self.blocks as u64,
                    inputs: ptr::from_mut(self) as u64,
                    ..Default::default()
                },
                ..Default::default()
            },
        };
        // SAFETY: the memory is as long as the shader needs, and `Tracer::run` was promised the rest.
        unsafe { entry(&call) };
    }

    /// Runs the tasks, those with the same shader together. `finish` is given each with its verdict.
    pub fn run_below(
        &mut self,
        tasks: &mut [Task<'a>],
        kind: GroupKind,
        mut finish: impl FnMut(&Task, u32),
    ) {
        if !tasks.is_empty() && self.depth + 1 >= MAX_LEVELS {
            return self.shared.fail(Error::CallsTooDeep(MAX_LEVELS));
        }
        let mut rest = tasks;
        while let Some(shader) = rest.first().map(|task| task.shader) {
            // Shaders run in the order in which rays first need them, since addresses vary from run to run.
            let mut count = 0;
            for index in 0..rest.len() {
                let is_alike = ptr::eq(rest[index].shader, shader);
                if is_alike && index != count {
                    rest.swap(count, index);
                }
                count += usize::from(is_alike);
            }
            let (alike, others) = rest.split_at_mut(count);
            rest = others;
            let mut level = Level::first(self.shared, shader, self.below.get_or_insert_default());
            level.depth = self.depth + 1;
            level.recursion = self.recursion + u32::from(kind != GroupKind::Callable);
            level.tasks = alike;
            alike.chunks(LANES).for_each(|batch| level.load(batch));
            level.run(kind);
            for (number, task) in alike.iter().enumerate() {
                let place = level.place(number);
                level.move_payload(task, place, |outgoing, incoming| (incoming, outgoing));
                finish(task, place.invocation().verdict.0[place.lane]);
            }
        }
    }

    /// `direction` puts the caller's word and the callee's in the order of source and destination.
    #[inline(always)]
    fn move_payload(
        &self,
        task: &Task,
        place: Place,
        direction: impl Fn(*mut u32, *mut u32) -> (*mut u32, *mut u32),
    ) {
        let (first, length) = task.caller.outgoing();
        for word in 0..length.min(self.shader.interface.ray.incoming_words as usize) {
            let (source, destination) = direction(
                task.caller.value(first + word),
                place.value(RayBlock::INCOMING + word),
            );
            // SAFETY: the word lies within both payloads.
            unsafe { *destination = *source };
        }
    }

    /// Adds a batch, with the payloads and the built-ins that the shader reads.
    fn load(&mut self, tasks: &[Task]) {
        let (first, interface) = (self.batches * LANES, &self.shader.interface);
        let (layout, stage) = (&interface.ray, interface.stage);
        self.add_batch(|lane| lane < tasks.len());
        for (lane, task) in tasks.iter().enumerate() {
            self.move_payload(task, self.place(first + lane), |outgoing, incoming| {
                (outgoing, incoming)
            });
        }
        let own = self.place(first).invocation();
        let which = match stage {
            Stage::Intersection | Stage::AnyHit => CANDIDATE,
            _ => COMMITTED,
        };
        let reads = |offset: usize| layout.reads(word_of(offset));
        let built_ins = &mut own.built_ins;
        for axis in 0..3 {
            // A callee may call one that reads it.
            gather(&mut built_ins.launch_id[axis], tasks, |caller, lane| {
                caller.built_ins.launch_id[axis].0[lane]
            });
        }
        (built_ins.record.0.iter_mut().zip(tasks)).for_each(|(record, task)| *record = task.record);
        for (index, word) in words_mut(&mut built_ins.ray).iter_mut().enumerate() {
            if layout.reads(word_of(offset_of!(BuiltIns, ray)) + index) {
                gather(word, tasks, |caller, lane| {
                    words(&caller.query.ray)[index].0[lane]
                });
            }
        }
        let names = [
            (
                offset_of!(BuiltIns, instance),
                &mut built_ins.instance,
                offset_of!(Hit, instance),
            ),
            (
                offset_of!(BuiltIns, custom_index),
                &mut built_ins.custom_index,
                offset_of!(Hit, custom_index),
            ),
            (
                offset_of!(BuiltIns, geometry),
                &mut built_ins.geometry,
                offset_of!(Hit, geometry),
            ),
            (
                offset_of!(BuiltIns, primitive),
                &mut built_ins.primitive,
                offset_of!(Hit, primitive),
            ),
        ];
        for (_, word, field) in names.into_iter().filter(|name| reads(name.0)) {
            gather(word, tasks, |caller, lane| {
                words(&caller.query.hits[which])[word_of(field)].0[lane]
            });
        }

        let is_box =
            |caller: &Invocation, lane: usize| caller.query.hits[which].kind.0[lane] == Hit::BOX;
        if reads(offset_of!(BuiltIns, t_max)) {
            gather(&mut built_ins.t_max, tasks, |caller, lane| match stage {
                Stage::AnyHit if is_box(caller, lane) => caller.reported[CANDIDATE].t.0[lane],
                Stage::AnyHit => caller.query.hits[CANDIDATE].t.0[lane],
                _ => caller.query.hits[COMMITTED].t.0[lane],
            });
        }
        if reads(offset_of!(BuiltIns, hit_kind)) {
            gather(
                &mut built_ins.hit_kind,
                tasks,
                |caller, lane| match is_box(caller, lane) {
                    true => caller.reported[which].hit_kind.0[lane],
                    false if caller.query.hits[which].is_front.0[lane] != 0 => FRONT_FACING,
                    false => BACK_FACING,
                },
            );
        }
        for (index, word) in own
            .report
            .attributes
            .iter_mut()
            .enumerate()
            .take(layout.attribute_words as usize)
        {
            gather(word, tasks, |caller, lane| match is_box(caller, lane) {
                true => caller.reported[which].attributes[index].0[lane],
                false => caller.query.hits[which]
                    .barycentrics
                    .get(index)
                    .map_or(0, |word| word.0[lane]),
            });
        }

        for (detail, answer) in Detail::ALL.into_iter().zip(&mut built_ins.details) {
            let first = word_of(offset_of!(BuiltIns, details)) + detail as usize * answer.len();
            if (first..first + answer.len()).any(|word| layout.reads(word)) {
                for (lane, task) in tasks.iter().enumerate() {
                    let values = describe(
                        &task.caller.invocation().query,
                        which,
                        task.caller.lane,
                        detail,
                    );
                    answer
                        .iter_mut()
                        .zip(values)
                        .for_each(|(word, value)| word.0[lane] = value.to_bits());
                }
            }
        }
    }
}

/// Gives each lane of `word` a value from its task's caller.
#[inline(always)]
fn gather(word: &mut Word, tasks: &[Task], value: impl Fn(&Invocation, usize) -> u32) {
    for (slot, task) in word.0.iter_mut().zip(tasks) {
        *slot = value(task.caller.invocation(), task.caller.lane % LANES);
    }
}
