//! Races between invocations, in every stage: appending to a list, and linked-list transparency.

use crate::{
    Results,
    images::zeros,
    quietly,
    stages::{SIZE, Scene},
    with_device,
};
use anyhow::{Result, ensure};
use client::{Binding, Buffer, Device, Driver, Graphics, ImageInfo, RayShaders, vk};

/// The words before the entries of a list. The first is their count.
const HEADER: usize = 4;
const MOST_ENTRIES: usize = 1 << 19;

pub fn run(driver: &Driver, results: &mut Results) -> Result<()> {
    with_device(driver, |device| {
        let scene = Scene::new(device)?;
        results.add("particles", particles(device)?)?;
        results.add("transparency", transparency(device, &scene)?)?;
        stages(device, &scene, results)
    })?;
    quietly(&Device::with_rays(driver)?, |device| {
        let list = new_list(device)?;
        let pipeline = device.ray_pipeline(RayShaders {
            generation: shader!("append.rgen"),
            bindings: &[Binding::Storage(list)],
            ..RayShaders::default()
        })?;
        device.run(|commands| device.trace(commands, &pipeline, [300, 200, 1]))?;
        results.add("rays", bytes(&read_list(device, list)?))
    })
}

fn new_list(device: &Device) -> Result<Buffer> {
    zeros(device, 4 * (HEADER + 2 * MOST_ENTRIES))
}

/// The header, and each entry up to one past the count.
fn read_list(device: &Device, list: Buffer) -> Result<Vec<u32>> {
    let mut words = device.read::<u32>(list)?;
    let count = words[0] as usize;
    ensure!(count < MOST_ENTRIES, "{count} entries do not fit the list");
    words.truncate(HEADER + 2 * (count + 1));
    Ok(words)
}

fn bytes(words: &[u32]) -> Vec<u8> {
    bytemuck::cast_slice(words).to_vec()
}

/// Workgroups run in the order of their numbers, and so do the invocations of each.
fn particles(device: &Device) -> Result<Vec<u8>> {
    const GROUPS: u32 = 4000;
    let list = new_list(device)?;
    let pipeline = device.compute(shader!("append.comp"), &[Binding::Storage(list)])?;
    device.run(|commands| commands.bind(pipeline).dispatch([GROUPS, 1, 1]))?;
    let words = read_list(device, list)?;
    let appended = words[HEADER..]
        .iter()
        .step_by(2)
        .take(words[0] as usize)
        .copied();
    ensure!(
        appended.eq((0..24 * GROUPS).filter(|id| id % 3 != 0)),
        "particles were appended out of order"
    );
    Ok(bytes(&words))
}

fn transparency(device: &Device, scene: &Scene) -> Result<Vec<u8>> {
    let (list, ends) = (new_list(device)?, vec![0_u32; (SIZE[0] * SIZE[1]) as usize]);
    let heads = device.texture(ImageInfo::new(vk::Format::R32_UINT, SIZE), &ends)?;
    scene.picture(Graphics {
        bindings: &[Binding::Storage(list), Binding::StorageImage(heads)],
        ..Scene::graphics(shader!("scene.vert"), shader!("link.frag"))
    })?;
    let (words, heads) = (read_list(device, list)?, device.download::<u32>(heads)?);
    let chain = |&head: &u32| {
        let nodes =
            std::iter::successors(Some(head), |&node| Some(words[HEADER + 2 * node as usize]));
        nodes
            .take_while(|&node| node != 0)
            .take(MOST_ENTRIES)
            .count()
    };
    let linked: usize = heads.iter().map(chain).sum();
    ensure!(
        linked == words[0] as usize,
        "{linked} of {} fragments are linked",
        words[0]
    );
    Ok(bytes(&[words, heads].concat()))
}

/// The stages of a draw all append to one list, so their order among themselves shows too.
fn stages(device: &Device, scene: &Scene, results: &mut Results) -> Result<()> {
    let vertices = Scene::graphics(&[], &[]);
    let cases = [
        (
            "vertices",
            Graphics {
                vertex: shader!("append.vert"),
                ..vertices
            },
        ),
        (
            "geometry",
            Graphics {
                vertex: shader!("scene.vert"),
                geometry: shader!("append.geom"),
                ..vertices
            },
        ),
        (
            "tessellation",
            Graphics {
                vertex: shader!("append.vert"),
                tessellation_control: shader!("append.tesc"),
                tessellation_evaluation: shader!("append.tese"),
                geometry: shader!("append.geom"),
                topology: vk::PrimitiveTopology::PATCH_LIST,
                patch_control_points: 3,
                ..vertices
            },
        ),
        (
            "meshes",
            Graphics {
                task: shader!("append.task"),
                mesh: shader!("append.mesh"),
                ..Graphics::new(&[], &[])
            },
        ),
    ];
    for (name, graphics) in cases {
        let list = new_list(device)?;
        let graphics = Graphics {
            bindings: &[Binding::Storage(list)],
            ..graphics
        };
        match graphics.mesh {
            [] => scene.picture_by(graphics, |commands| {
                (0..4).for_each(|_| scene.draw_all(commands))
            })?,
            _ => scene.mesh_picture(graphics, 6000)?,
        };
        results.add(name, bytes(&read_list(device, list)?))?;
    }
    Ok(())
}
