//! The HDR endpoint modes. Their channels are 12-bit logarithms, which become halves after
//! interpolation.

/// The logarithm that stands for 1.
pub const ONE: i32 = 0x780;
const LARGEST: i32 = 0xfff;

type Rgb = [i32; 3];

/// Moves a spare bit into a field, for the submodes whose bits are set in `submodes`.
struct Placement {
    submodes: u8,
    spare: usize,
    field: usize,
    bit: u32,
}

const fn place(submodes: u8, spare: usize, field: usize, bit: u32) -> Placement {
    Placement {
        submodes,
        spare,
        field,
        bit,
    }
}

/// The fields are the major channel, the other two, and the scale.
#[rustfmt::skip]
const SCALED: &[Placement] = &[
    place(0x3b, 4, 0, 6), place(0x04, 3, 0, 6), place(0x10, 5, 0, 7), place(0x0f, 2, 0, 7),
    place(0x05, 1, 0, 8), place(0x0a, 0, 0, 8), place(0x05, 0, 0, 9), place(0x02, 6, 0, 9),
    place(0x01, 3, 0, 10), place(0x02, 5, 0, 10),
    place(0x3a, 1, 1, 5), place(0x30, 0, 1, 6),
    place(0x3a, 3, 2, 5), place(0x30, 2, 2, 6),
    place(0x3d, 6, 3, 5), place(0x2d, 5, 3, 6), place(0x04, 4, 3, 7),
];

/// The fields are the major channel, the others' distances from it, and the ends' distance.
#[rustfmt::skip]
const DIRECT: &[Placement] = &[
    place(0xa4, 0, 0, 9), place(0x08, 2, 0, 9), place(0x50, 4, 0, 9),
    place(0x50, 5, 0, 10), place(0xa0, 1, 0, 10), place(0xc0, 2, 0, 11),
    place(0x5b, 0, 1, 6), place(0x12, 2, 1, 7),
    place(0x5b, 1, 2, 6), place(0x12, 3, 2, 7),
    place(0x04, 1, 3, 6), place(0xe8, 3, 3, 6), place(0x20, 2, 3, 7),
];

fn extend(mut fields: [i32; 4], table: &[Placement], submode: i32, spares: &[i32]) -> [i32; 4] {
    for placement in table
        .iter()
        .filter(|placement| placement.submodes >> submode & 1 != 0)
    {
        fields[placement.field] |= (spares[placement.spare] & 1) << placement.bit;
    }
    fields
}

fn sign_extend(value: i32, bits: i32) -> i32 {
    value << (32 - bits) >> (32 - bits)
}

/// Scales both ends, and puts the first channel in the major one's place.
fn finish(ends: [Rgb; 2], shift: i32, major: i32) -> [Rgb; 2] {
    ends.map(|mut color| {
        color.swap(0, major as usize);
        color.map(|channel| (channel << shift).clamp(0, LARGEST))
    })
}

pub fn wide_luminance(v0: i32, v1: i32) -> [Rgb; 2] {
    let ends = if v1 >= v0 {
        [v0 << 4, v1 << 4]
    } else {
        [(v1 << 4) + 8, (v0 << 4) - 8]
    };
    ends.map(|luminance| [luminance; 3])
}

pub fn narrow_luminance(v0: i32, v1: i32) -> [Rgb; 2] {
    let (offset_mask, shift) = if v0 & 0x80 != 0 { (0x1f, 2) } else { (0x0f, 1) };
    let base = (v1 & !offset_mask) << 4 | (v0 & 0x7f) << shift;
    [base, (base + ((v1 & offset_mask) << shift)).min(LARGEST)].map(|luminance| [luminance; 3])
}

pub fn scaled([v0, v1, v2, v3]: [i32; 4]) -> [Rgb; 2] {
    let (major, submode) = match (v1 >> 7 | v2 >> 7 << 1, v0 >> 6) {
        (3, 3) => (0, 5),
        (3, major) => (major, 4),
        both => both,
    };
    let spares = [
        v1 >> 6,
        v1 >> 5,
        v2 >> 6,
        v2 >> 5,
        v3 >> 7,
        v3 >> 6,
        v3 >> 5,
    ];
    let fields = [v0 & 0x3f, v1 & 0x1f, v2 & 0x1f, v3 & 0x1f];
    let [first, second, third, scale] = extend(fields, SCALED, submode, &spares);
    let high = if submode == 5 {
        [first, second, third]
    } else {
        [first, first - second, first - third]
    };
    finish(
        [high.map(|channel| channel - scale), high],
        submode.max(1),
        major,
    )
}

pub fn direct([v0, v1, v2, v3, v4, v5]: [i32; 6]) -> [Rgb; 2] {
    let major = v4 >> 7 | v5 >> 7 << 1;
    if major == 3 {
        return [[v0, v2, v4], [v1, v3, v5]]
            .map(|[red, green, blue]| [red << 4, green << 4, (blue & 0x7f) << 5]);
    }
    let submode = v1 >> 7 | v2 >> 7 << 1 | v3 >> 7 << 2;
    let spares = [v2 >> 6, v3 >> 6, v4 >> 6, v5 >> 6, v4 >> 5, v5 >> 5];
    let fields = [v0 | (v1 & 0x40) << 2, v2 & 0x3f, v3 & 0x3f, v1 & 0x3f];
    let [first, second, third, distance] = extend(fields, DIRECT, submode, &spares);
    let correction = |value| sign_extend(value, [7, 6, 7, 6, 5, 6, 5, 6][submode as usize]);
    let high = [first, first - second, first - third];
    let low = [first, high[1] - correction(v4), high[2] - correction(v5)];
    finish(
        [low.map(|channel| channel - distance), high],
        3 - submode / 2,
        major,
    )
}

pub fn alpha(v6: i32, v7: i32) -> [i32; 2] {
    let (submode, v6, v7) = (v6 >> 7 | v7 >> 7 << 1, v6 & 0x7f, v7 & 0x7f);
    if submode == 3 {
        return [v6 << 5, v7 << 5];
    }
    let base = v6 | v7 << (submode + 1) & 0x780;
    [base, base + sign_extend(v7, 6 - submode)].map(|end| (end << (4 - submode)).clamp(0, LARGEST))
}

/// The half for a 16-bit logarithm, whose fraction maps to a mantissa along three straight pieces.
pub fn logarithm_to_half(value: u16) -> u16 {
    let mantissa = match value & 0x7ff {
        fraction @ ..512 => 3 * fraction,
        fraction @ 512..1536 => 4 * fraction - 512,
        fraction => 5 * fraction - 2048,
    };
    ((value >> 11 << 10) + (mantissa >> 3)).min(0x7bff)
}

/// The half for an LDR channel: 1 at its largest, and otherwise 65536ths, rounded down.
pub fn fraction_to_half(value: u16) -> u16 {
    match value {
        0xffff => 0x3c00,
        ..4 => value << 8,
        _ => (((f32::from(value) / 65_536.0).to_bits() >> 13) - (112 << 10)) as u16,
    }
}
