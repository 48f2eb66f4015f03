//! Accesses that are out of bounds, that read what nothing wrote, or that race.

use super::{Asked, Fault, lanes_of, mask_of, noun};
use crate::check::{
    contents::Lookup,
    memory::{self, Evidence},
    report::{Kind, Severity},
};
use lanes::image::{Operands, Operation};
use spirv_lower::check::{Claim, Home, LEADING_WORDS, Verb};

/// Stands for the other invocation of a race, if there were several.
const SEVERAL: u32 = 0x400;

/// With the robustness that defines its result, an access out of bounds may be meant.
fn bounds_severity(is_robust: bool) -> Severity {
    match is_robust {
        true => Severity::Warning,
        false => Severity::Error,
    }
}

/// Each strength of evidence, with its severity and the words for it.
const EVIDENCE: [(Evidence, Severity, &str); 2] = [
    (Evidence::Run, Severity::Error, "that nothing has written"),
    (
        Evidence::Lone,
        Severity::Warning,
        "that nothing seems to have written",
    ),
];

impl Asked<'_> {
    pub(super) fn outside_buffer(&self, verb: Verb, bytes: u32) {
        let objects = self.checker.objects.read();
        let severity = bounds_severity(self.checker.allowances.robust_buffers);
        self.report(Kind::BufferBounds, severity, self.event.mask, |lane| {
            let (size, offset) = (self.word(2, lane).into(), self.word(3, lane) as i32);
            let buffer = objects.buffer_holding(self.address(0, lane), size);
            Fault {
                message: format!(
                    "{} of {bytes} bytes at offset {offset} is outside a buffer range of {size} bytes",
                    noun(verb)
                ),
                resource: buffer.map(|(_, handle)| objects.label("buffer", handle)),
                offset: Some(offset.into()),
                size: Some(size),
            }
        });
    }

    pub(super) fn outside_image(&self, verb: Verb, axes: usize) {
        let objects = self.checker.objects.read();
        let severity = bounds_severity(self.checker.allowances.robust_images);
        self.report(Kind::ImageBounds, severity, self.event.mask, |lane| {
            let list = |first: usize, separator| {
                let numbers = (first..first + axes).map(|index| self.word(index, lane) as i32);
                Vec::from_iter(numbers.map(|number| number.to_string())).join(separator)
            };
            let [width, level, sample, samples] =
                [5, 8, 9, 10].map(|index| self.word(index, lane) as i32);
            let access = format!("{} of texel ({})", noun(verb), list(2, ", "));
            let message = match (width, level) {
                (0, _) => format!("{access} of level {level}, which the view does not have"),
                _ if !(0..samples).contains(&sample) => {
                    format!("{access} of sample {sample} is outside an image with {samples}")
                }
                (_, 0) => format!("{access} is outside an image of {}", list(5, "x")),
                _ => format!("{access} is outside level {level}, of {}", list(5, "x")),
            };
            let view = objects.views.get(&self.address(0, lane));
            Fault {
                resource: view.map(|view| objects.view_label(view)),
                ..message.into()
            }
        });
    }

    pub(super) fn outside_array(&self, verb: Verb, home: Home, length: u32) {
        let (kind, array, is_robust) = match home {
            Home::Own => (Kind::ArrayBounds, "an array", false),
            Home::Shared => (Kind::SharedBounds, "a shared array", false),
            Home::Buffer => (
                Kind::ArrayBounds,
                "a buffer's array",
                self.checker.allowances.robust_buffers,
            ),
        };
        self.report(kind, bounds_severity(is_robust), self.event.mask, |lane| {
            let (index, noun) = (self.word(0, lane) as i32, noun(verb));
            Fault {
                message: format!("{noun} of element {index} is outside {array} of {length}"),
                offset: Some(index.into()),
                size: Some(length.into()),
                resource: None,
            }
        });
    }

    pub(super) unsafe fn poison(&self) {
        let objects = self.checker.objects.read();
        for (evidence, severity, ending) in EVIDENCE {
            let matches =
                |&lane: &_| memory::evidence_at(self.address(0, lane) as usize) == evidence;
            let mask = mask_of(lanes_of(self.counted()).filter(matches));
            let Some(first) = lanes_of(mask).next() else {
                continue;
            };
            // Only an atomic on a texel has an address that is in no buffer.
            let holder = |lane| objects.buffer_holding(self.address(0, lane), 1);
            let kind = holder(first).map_or(Kind::UnwrittenImage, |_| Kind::UnwrittenBuffer);
            self.report(kind, severity, mask, |lane| {
                let Some((buffer, handle)) = holder(lane) else {
                    return format!("atomic update of a texel {ending}").into();
                };
                let (offset, size) = (
                    self.address(0, lane) - buffer.start,
                    buffer.end - buffer.start,
                );
                Fault {
                    message: format!(
                        "read of memory {ending}, at offset {offset} of a buffer of {size} bytes"
                    ),
                    resource: Some(objects.label("buffer", handle)),
                    offset: Some(offset as i64),
                    size: Some(size),
                }
            });
        }
    }

    pub(super) unsafe fn texels(&self, operation: Operation) {
        let objects = self.checker.objects.read();
        let words = &self.event.words[LEADING_WORDS..];
        let descriptors = |lane| (self.address(0, lane), self.address(2, lane));
        let mut left = self.event.mask;
        while let Some(first) = lanes_of(left).next() {
            let (view, sampler) = descriptors(first);
            let mask = mask_of(lanes_of(left).filter(|&lane| descriptors(lane) == (view, sampler)));
            left &= !mask;
            let record = objects.views.get(&view);
            let Some(record) = record.filter(|record| !record.contents.are_all_written()) else {
                let key = Claim::Written.key([view, 0]);
                self.checker.approve(key, key);
                continue;
            };
            if operation.component == Operation::ATTACHMENT
                && operation.action == lanes::image::Action::Read
                && raster::is_read_from_tile(view as *const u8)
            {
                continue;
            }
            let lookup = Lookup {
                view,
                sampler,
                sampling: objects.samplers.get(&sampler).map(|it| it.sampling),
                operation,
                operands: Operands {
                    coordinates: [words[4], words[5], words[6]],
                    layer: words[7],
                    lod: words[8],
                    sample: words[9],
                    ..Operands::default()
                },
            };
            let found = (record.contents).unwritten(&lookup, lanes_of(mask & self.counted()));
            for (evidence, severity, ending) in EVIDENCE {
                let alike = found.iter().filter(|(_, it)| it.evidence == evidence);
                let mask = mask_of(alike.map(|&(lane, _)| lane));
                self.report(Kind::UnwrittenImage, severity, mask, |lane| {
                    let texel = &found[found.partition_point(|&(other, _)| other < lane)].1;
                    let ([x, y, z], level) = (texel.at, texel.level);
                    Fault {
                        resource: Some(objects.view_label(record)),
                        ..format!(
                            "read of a texel {ending}, at ({x}, {y}) in layer {z} of level {level}"
                        )
                        .into()
                    }
                });
            }
        }
    }

    pub(super) fn shared_fault(&self, kind: Kind, message: impl FnOnce(usize) -> String) {
        self.report(kind, Severity::Error, self.event.mask, |lane| Fault {
            offset: Some(self.word(0, lane).into()),
            ..message(lane).into()
        });
    }

    pub(super) fn race(&self, verb: Verb, lane: usize) -> String {
        let (other, wrote) = (self.word(1, lane), self.word(2, lane) != 0);
        let other = match (other & SEVERAL != 0, wrote) {
            (true, false) => "other invocations read".into(),
            (_, false) => format!("local invocation {other} read"),
            (_, true) => format!("local invocation {} wrote", other & !SEVERAL),
        };
        format!(
            "race on shared memory: {} of what {other}, with no barrier between",
            noun(verb)
        )
    }
}
