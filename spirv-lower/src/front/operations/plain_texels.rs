//! Loads in place of calls, for the size of a 2D image and for texels of the simplest formats.

use crate::{
    front::{memory::Memory, term::Term, values::Parts},
    ir::Type,
};
use lanes::image::{PlainFormat, PlainTexels};
use rspirv::spirv::ImageFormat;
use std::mem::offset_of;

/// The layout of a declared format, if it is plain and suits a result of this type.
pub fn plain_format(declared: ImageFormat, result: Type) -> Option<PlainFormat> {
    use ImageFormat::*;
    Some(match (declared, result) {
        (Rgba8, Type::F32) => PlainFormat::Rgba8Unorm,
        (R32f, Type::F32) | (R32i | R32ui, Type::I32) => PlainFormat::OneWord,
        (Rgba32f, Type::F32) | (Rgba32i | Rgba32ui, Type::I32) => PlainFormat::FourWords,
        _ => return None,
    })
}

/// The four components at `position`. They come from `call` if the view is null or has some other
/// format than the shader declares.
pub fn read<'a>(
    view: Term<'a>,
    position: [Term<'a>; 2],
    (format, ty): (PlainFormat, Type),
    call: impl FnOnce() -> Parts<'a>,
) -> Parts<'a> {
    let emit = view.emitter();
    let header = header(view);
    let results = [(); 4].map(|()| emit.register(ty));
    emit.begin_if(field(header, offset_of!(PlainTexels, format)).equals(format as u32));
    emit.set_all(&results, &load(header, position, format, ty));
    emit.begin_else();
    emit.set_all(&results, &call());
    emit.end_if();
    emit.get_all(&results)
}

/// The width and height of the first level, whatever the format.
pub fn size(view: Term) -> Parts {
    let offsets = [
        offset_of!(PlainTexels, width),
        offset_of!(PlainTexels, height),
    ];
    offsets.map(|offset| field(header(view), offset)).into()
}

/// That of a null view reads as zeros.
fn header(view: Term) -> Memory {
    let limit = view.equals(0).select(0, size_of::<PlainTexels>() as u32);
    Memory::invariant(view, Some(limit))
}

fn field(header: Memory, offset: usize) -> Term {
    header.at_field(offset).load(Type::I32)
}

/// The limit keeps the load safe, and a texel outside the image is dropped afterwards. So an offset
/// stays as affine as the coordinates are.
fn load<'a>(header: Memory<'a>, [x, y]: [Term<'a>; 2], format: PlainFormat, ty: Type) -> Parts<'a> {
    let base = header
        .at_field(offset_of!(PlainTexels, base))
        .load(Type::I64);
    let texels = Memory::new(base, Some(field(header, offset_of!(PlainTexels, bytes))));
    let row = y * field(header, offset_of!(PlainTexels, row_pitch));
    let texel = texels.at(row + x * (4 * format.words()));
    let size = size(header.base);
    let is_inside = x.less(size[0]) & y.less(size[1]);
    let stored = if format == PlainFormat::Rgba8Unorm {
        Type::I32
    } else {
        ty
    };
    let words = x.emitter().load(texel, 4, stored, format.words() as usize);
    let words: Parts = words
        .into_iter()
        .map(|word| is_inside.select(word, 0))
        .collect();
    let first = words[0];
    match format {
        PlainFormat::Rgba8Unorm => (0..4u32)
            .map(|byte| (first >> (8 * byte) & 0xff).convert_signed(ty) * (1.0 / 255.0))
            .collect(),
        PlainFormat::OneWord => {
            let alpha = x.like(1).convert_signed(ty);
            vec![first, first.like(0), first.like(0), alpha]
        }
        _ => words,
    }
}
