//! Whether descriptors and device addresses lead to something that exists.

use super::{Asked, Fault, lanes_of, mask_of, noun};
use crate::check::{
    Checker,
    entry_points::UNWRITTEN,
    objects::Objects,
    report::{Kind, Severity},
};
use lanes::LANES;
use spirv_lower::check::{self, Claim, ELEMENT_WORD, GRANULE_BITS, POISON, Verb};

/// An address at most this far past a buffer is taken to have been meant for it.
const NEAR_BYTES: u64 = 1 << 20;
/// A window reaches this far into the next granule, for an access that straddles the two.
const LARGEST_ACCESS: u64 = 32;

impl Asked<'_> {
    /// Reports the lanes of each kind of error, and gives all of them.
    fn refuse(&self, kinds: [Option<Kind>; LANES], describe: impl Fn(Kind, usize) -> Fault) -> u32 {
        let mut refused = 0;
        for (lane, kind) in kinds.into_iter().enumerate() {
            if let Some(kind) = kind.filter(|_| refused >> lane & 1 == 0) {
                let mask = mask_of((lane..LANES).filter(|&other| kinds[other] == Some(kind)));
                self.report(kind, Severity::Error, mask, |lane| describe(kind, lane));
                refused |= mask;
            }
        }
        refused
    }

    pub(super) fn descriptor(&self, claim: Claim) -> u32 {
        let objects = self.checker.objects.read();
        let halves = |lane| [self.address(0, lane), self.address(2, lane)];
        let place = |lane: usize| (self.event.words[ELEMENT_WORD].0[lane], self.word(4, lane));
        let mut kinds = [None; LANES];
        for lane in lanes_of(self.event.mask) {
            let (index, length) = place(lane);
            kinds[lane] = match index >= length {
                true => Some(Kind::DescriptorBounds),
                false => self.checker.judge(&objects, claim, halves(lane)),
            };
        }
        self.refuse(kinds, |kind, lane| match (kind, place(lane)) {
            (Kind::DescriptorBounds, (_, 0)) => {
                String::from("use of a binding that no bound descriptor set has").into()
            }
            (Kind::DescriptorBounds, (index, length)) => Fault {
                message: format!(
                    "descriptor {} is outside an array of {length}",
                    index as i32
                ),
                offset: Some((index as i32).into()),
                size: Some(length.into()),
                resource: None,
            },
            (Kind::UnwrittenDescriptor, _) => {
                String::from("use of a descriptor that was never written").into()
            }
            _ => {
                let grave = objects.grave_at(target(claim, halves(lane)));
                let what = grave.map_or("a resource that does not exist".into(), |grave| {
                    format!("{} {}", with_article(grave.label.kind), grave.cause)
                });
                Fault {
                    resource: grave.map(|grave| grave.label.clone()),
                    ..format!("use of a descriptor for {what}").into()
                }
            }
        })
    }

    pub(super) fn device_address(&self, verb: Verb, bytes: u64) -> u32 {
        let objects = self.checker.objects.read();
        let mut kinds = [None; LANES];
        for lane in lanes_of(self.event.mask) {
            let address = self.address(0, lane);
            let Some((buffer, _)) = objects.buffer_holding(address, bytes) else {
                let is_stale = objects.grave_at(address).is_some();
                kinds[lane] = Some([Kind::WildAddress, Kind::StaleAddress][usize::from(is_stale)]);
                continue;
            };
            for bits in GRANULE_BITS {
                let granule = address >> bits << bits;
                let start = buffer.start.max(granule);
                let end = buffer.end.min(granule + (1 << bits) + LARGEST_ACCESS);
                if let Some(window) = check::window(start, end - start) {
                    (self.checker).approve(check::granule_key(address, bits), window);
                }
            }
        }
        self.refuse(kinds, |_, lane| {
            let address = self.address(0, lane);
            let access = format!("{} of {bytes} bytes", noun(verb));
            let mut nearest = objects.buffers_before(address);
            let near = (nearest.next()).filter(|(buffer, _)| address < buffer.end + NEAR_BYTES);
            let (addresses, label, message) = match (objects.grave_at(address), near) {
                (Some(grave), _) => (
                    grave.addresses.clone(),
                    grave.label.clone(),
                    format!(
                        "{access} through a stale address, in a buffer {}",
                        grave.cause
                    ),
                ),
                (None, Some((buffer, handle))) => {
                    let (offset, size) = (address - buffer.start, buffer.end - buffer.start);
                    let message = format!(
                        "{access} through an address that is in no buffer: \
                         it is at offset {offset} from one of {size} bytes"
                    );
                    (buffer, objects.label("buffer", handle), message)
                }
                (None, None) => {
                    return format!(
                        "{access} through the address {address:#x}, which is in no buffer"
                    )
                    .into();
                }
            };
            Fault {
                message,
                resource: Some(label),
                offset: Some((address - addresses.start) as i64),
                size: Some(addresses.end - addresses.start),
            }
        })
    }
}

/// The address that a descriptor's fate depends on.
fn target(claim: Claim, [first, second]: [u64; 2]) -> u64 {
    match claim == Claim::View && texel::stands_alone(first as *const u8) {
        true => second,
        false => first,
    }
}

impl Checker {
    /// Approves a claim, or says what is wrong with the descriptor.
    fn judge(&self, objects: &Objects, claim: Claim, halves: [u64; 2]) -> Option<Kind> {
        let ([first, second], allowed) = (halves, self.allowances);
        let address = target(claim, halves);
        let is_blank = first == UNWRITTEN || first == u64::from(POISON) * 0x1_0000_0001;
        let was_sampler =
            || (objects.grave_at(address)).is_some_and(|it| it.label.kind == "sampler");
        let exists = match claim {
            _ if first == 0 && allowed.null_descriptors && claim != Claim::Sampler => true,
            _ if first == 0 || is_blank => return Some(Kind::UnwrittenDescriptor),
            Claim::Buffer => objects.buffer_holding(address, second).is_some(),
            Claim::Sampler => match objects.samplers.get(&address) {
                Some(record) => record.sampler.strong_count() > 0,
                None => allowed.heaps && !was_sampler(),
            },
            Claim::View if address == first => objects.views.contains_key(&address),
            Claim::Structure => objects
                .buffer_holding(self.structures.described_by(address), 0)
                .is_some(),
            _ => objects.buffer_holding(address, 0).is_some(),
        };
        let key = claim.key(halves);
        match exists {
            true => self.approve(key, key),
            false => return Some(Kind::StaleDescriptor),
        }
        None
    }
}

fn with_article(kind: &str) -> String {
    let article = if kind == "image" { "an" } else { "a" };
    format!("{article} {kind}")
}
