//! What builds and serialization write.

use crate::harness::{Memory, Random, Triangle};
use lanes::Cpu;
use ray::{
    Error, Kind,
    serial::{self, Contents, Stored},
};

fn serialized(memory: &Memory, driver: serial::Uuid) -> Vec<u8> {
    let stored = Stored::Structure(memory.structure());
    let mut data = vec![0; stored.serialized_size()];
    stored.serialize(driver, &mut data);
    data
}

/// The files are from the last commit that knew only the first format. They hold three triangles over
/// the origin at z = 1, 2 and 3, and an instance that lifts them by 4.
#[test]
fn data_of_the_first_version_still_opens_and_is_still_written() {
    let (driver, old_bottom) = ([7; 16], include_bytes!("stored/triangles-1.bin"));
    let open = |data: &[u8], address: u64| {
        let mut memory = Memory::blank(data.len());
        let resolve = |_| Some(address);
        serial::deserialize(Contents::Structure, data, driver, &resolve, memory.bytes()).unwrap();
        memory
    };
    let bottom = open(old_bottom, 0);
    let top = open(include_bytes!("stored/instance-1.bin"), bottom.address());
    let found = top.trace(Cpu::best(), &[[[0.0; 3], [0.0, 0.0, 1.0]]; 16], 0);
    assert_eq!(found[0], [(5.0, 0, 0), (6.0, 0, 1), (7.0, 0, 2)]);
    let triangles: [Triangle; 3] =
        [1.0, 2.0, 3.0].map(|z| [[-1.0, -1.0, z], [1.0, -1.0, z], [0.0, 1.0, z]]);
    assert_eq!(
        serialized(&Memory::built(Kind::Triangles, &triangles, 1), driver),
        old_bottom
    );
}

#[test]
fn a_structure_has_the_same_bytes_at_any_thread_count() {
    let triangles = Random(1).triangles(150_000, 0.01);
    let [one, five] = [1, 5].map(|threads| Memory::built(Kind::Triangles, &triangles, threads));
    assert!(one.structure().bytes() == five.structure().bytes());
}

#[test]
fn coincident_and_exponentially_spaced_geometry_fits_and_is_all_found() {
    let at = |z: f32| -> Triangle { [[-1.0, -1.0, z], [1.0, -1.0, z], [0.0, 1.0, z]] };
    let spaced = Vec::from_iter((0..480).map(|index| at(2.0_f32.powi(index / 2 - 120))));
    for triangles in [vec![at(1.0); 300], spaced] {
        let boxes = Vec::from_iter(
            triangles
                .iter()
                .map(|&[[x, y, z], ..]| [x, y, z, 1.0, 1.0, z]),
        );
        for bottom in [
            Memory::built(Kind::Triangles, &triangles, 1),
            Memory::built(Kind::Boxes, &boxes, 1),
        ] {
            let found = bottom.placed_at(&[[0.0; 3]]).trace(
                Cpu::best(),
                &[[[0.0; 3], [0.0, 0.0, 1.0]]; 16],
                0,
            );
            assert!(
                found[0]
                    .iter()
                    .map(|found| found.2)
                    .eq(0..triangles.len() as u32)
            );
        }
    }
}

#[test]
fn serialized_data_takes_new_references_and_refuses_any_other_change() {
    let mut random = Random(2);
    let bottom = Memory::built(Kind::Triangles, &random.triangles(50, 1.0), 1);
    let (top, moved, driver) = (bottom.placed_at(&[[0.0; 3]]), bottom.clone(), [7; 16]);
    let mut data = serialized(&top, driver);
    let reference = serial::PREFACE_BYTES..serial::PREFACE_BYTES + 8;
    assert_eq!(data[reference.clone()], bottom.address().to_ne_bytes());
    data[reference].copy_from_slice(&moved.address().to_ne_bytes());

    let mut copy = Memory::blank(top.structure().bytes().len());
    let resolve = |reference| (reference == moved.address()).then_some(reference);
    for place in 0..data.len() {
        let mut changed = data.clone();
        changed[place] ^= 4;
        let error = serial::deserialize(
            Contents::Structure,
            &changed,
            driver,
            &resolve,
            copy.bytes(),
        )
        .unwrap_err();
        assert_eq!(error == Error::Incompatible, place < 32);
    }
    serial::deserialize(Contents::Structure, &data, driver, &resolve, copy.bytes()).unwrap();
    let rays = random.rays(1.0);
    assert_eq!(
        copy.trace(Cpu::best(), &rays, 0),
        top.trace(Cpu::best(), &rays, 0)
    );
}

/// The stored instance holds an address of another process, which a ray must never follow.
#[test]
fn data_with_a_reference_to_nothing_leaves_no_structure() {
    let data = include_bytes!("stored/instance-1.bin");
    let mut top = Memory::blank(data.len());
    let outcome = serial::deserialize(Contents::Structure, data, [7; 16], &|_| None, top.bytes());
    assert_eq!(outcome, Err(Error::BadReference(0)));
    let found = top.trace(Cpu::best(), &[[[0.0; 3], [0.0, 0.0, 1.0]]; 16], 0);
    assert!(found[0].is_empty());
}
