//! The rare tests that come after the early depth test and before counting: the sample mask of a
//! shader with post-depth coverage, and the representative fragment test.

use super::{
    FragmentStage,
    fragments::{Coverage, FragmentList},
};

/// Narrows the list's fragments from `start` on, of which each primitive's are adjacent.
#[inline(never)]
pub fn test(stage: &FragmentStage, list: &mut FragmentList, start: usize) {
    let mask = Coverage::of_samples(stage.late_sample_mask.unwrap_or(u8::MAX).into());
    let (mut kept, mut represented) = (start, None);
    for position in start..list.length {
        let (mut fragment, mut samples) = (list.fragments[position], list.samples[position]);
        samples.coverage = samples.coverage.intersection(mask);
        fragment.pixels &= match stage.is_multisampled {
            true => samples.coverage.pixels(),
            false => mask.0[0],
        };
        if fragment.pixels == 0 {
            continue;
        }
        if stage.keeps_representatives {
            if represented.replace(fragment.source) == Some(fragment.source) {
                continue;
            }
            // Coarse fragments must stay whole, as they do in a whole block.
            if stage.rates.is_none() {
                fragment.pixels &= fragment.pixels.wrapping_neg();
                samples.coverage = samples.coverage.within(fragment.pixels);
            }
        }
        (list.fragments[kept], list.samples[kept]) = (fragment, samples);
        kept += 1;
    }
    list.length = kept;
}
