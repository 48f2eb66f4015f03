//! The BC formats whose texels `bcdec_rs` does not give in the form that is cached.

/// BC4 and BC5, with 16 bits for each channel so that the interpolated values keep their precision.
pub fn red_green(block: &[u8; 16], signed: bool, texels: &mut [u32]) {
    let mut values = [0.0; 32];
    bcdec_rs::bc5_float(block, &mut values, 8, signed);
    let scale = if signed { 32_767.0 } else { 65_535.0 };
    for (channel, value) in bytemuck::cast_slice_mut::<_, u16>(texels)
        .iter_mut()
        .zip(values)
    {
        *channel = (value * scale + 0.5f32.copysign(value)) as i32 as u16;
    }
}

/// BC6H, with three halves in every eight bytes.
pub fn halves(block: &[u8; 16], signed: bool, texels: &mut [u32]) {
    let mut colors = [[0; 3]; 16];
    bcdec_rs::bc6h_half(block, colors.as_flattened_mut(), 12, signed);
    for (texel, color) in bytemuck::cast_slice_mut::<_, [u16; 4]>(texels)
        .iter_mut()
        .zip(colors)
    {
        texel[..3].copy_from_slice(&color);
    }
}
