//! What the driver offers: one table of Vulkan 1.0 and the extensions, each row with its entry points,
//! features and properties.
//!
//! Later core versions are made of extensions, so an extension's row also says which version took
//! it in. Entry point look-up, the physical device's answers and `docs/features.md` all derive from
//! the rows.

#[macro_use]
mod row;

mod base;
mod commands;
#[cfg(test)]
mod document;
mod fragments;
mod indirect;
pub mod limits;
mod passes;
mod pipelines;
mod platform;
mod presentation;
mod primitives;
mod ray_tracing;
mod resources;
mod sampling;
mod shaders;
mod stages;
mod state;
mod tools;

pub use row::Level;

use crate::{
    Result,
    boundary::{
        array::{c_text, enumerate},
        chain::{self, Link},
        entry::EntryPoint,
    },
};
use ash::vk;
use row::{Feature, Row};
use std::{
    collections::HashMap,
    ffi::{CStr, c_char, c_void},
    sync::LazyLock,
};

pub const API_VERSION: u32 = vk::make_api_version(0, 1, 4, 309);

fn rows() -> impl Iterator<Item = &'static Row> {
    [
        base::ROWS,
        platform::ROWS,
        presentation::ROWS,
        tools::ROWS,
        resources::ROWS,
        sampling::ROWS,
        pipelines::ROWS,
        primitives::ROWS,
        state::ROWS,
        fragments::ROWS,
        commands::ROWS,
        indirect::ROWS,
        passes::ROWS,
        shaders::ROWS,
        stages::ROWS,
        ray_tracing::ROWS,
    ]
    .into_iter()
    .flatten()
}

fn extensions(level: Level) -> impl Iterator<Item = &'static Row> {
    rows().filter(move |row| row.level == level)
}

pub unsafe fn enumerate_extensions(
    level: Level,
    layer: *const c_char,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
) -> Result {
    if !layer.is_null() {
        return Err(vk::Result::ERROR_LAYER_NOT_PRESENT);
    }
    let describe = |row: &Row| vk::ExtensionProperties {
        extension_name: c_text(row.name),
        spec_version: row.revision,
    };
    enumerate(&Vec::from_iter(extensions(level).map(describe)), count, out)
}

/// What an application must have asked for, to get an entry point by a certain name.
#[derive(Clone, Copy)]
pub enum Source {
    /// The minor number of a core version.
    Version(u32),
    Extension(&'static Row),
}

pub struct Offer {
    pub entry: EntryPoint,
    pub source: Source,
}

/// Each way in which an entry point of this name is offered.
pub fn offers(name: &str) -> &'static [Offer] {
    static BY_NAME: LazyLock<HashMap<String, Vec<Offer>>> = LazyLock::new(|| {
        let mut by_name = HashMap::<_, Vec<_>>::new();
        for row in rows() {
            for (name, source, entry) in row.entry_points() {
                by_name
                    .entry(name)
                    .or_default()
                    .push(Offer { entry, source });
            }
        }
        by_name
    });
    BY_NAME.get(name).map_or(&[], Vec::as_slice)
}

/// The version and extensions that an application has asked for.
#[derive(Clone)]
pub struct Enabled {
    minor_version: u32,
    extensions: Vec<&'static str>,
}

impl Enabled {
    pub fn new(api_version: u32) -> Self {
        Self {
            minor_version: vk::api_version_minor(api_version),
            extensions: Vec::new(),
        }
    }

    /// Adds extensions. The error names one that is not offered.
    pub unsafe fn with(
        mut self,
        level: Level,
        names: &[*const c_char],
    ) -> std::result::Result<Self, String> {
        for &name in names {
            let name = CStr::from_ptr(name).to_string_lossy();
            let row = extensions(level).find(|row| row.name == name);
            self.extensions.push(
                row.ok_or_else(|| format!("the extension {name} is not supported"))?
                    .name,
            );
        }
        Ok(self)
    }

    pub fn has_extension(&self, name: &str) -> bool {
        self.extensions.contains(&name)
    }

    pub fn has(&self, source: Source) -> bool {
        match source {
            // The loader lowers any version to 1.0 under a manifest that says 1.0, as SwiftShader's
            // does. Later commands must be hidden only with `maintenance5`, which needs 1.1.
            Source::Version(minor) => minor <= self.minor_version || self.minor_version == 0,
            Source::Extension(row) => self.extensions.contains(&row.name),
        }
    }

    /// Whether an instance gives out an entry point, which it does for all that a device might enable.
    pub fn may_lead_to(&self, source: Source) -> bool {
        !matches!(source, Source::Extension(row) if row.level == Level::Instance)
            || self.has(source)
    }
}

/// Each feature that has a place in the chain, with that place.
unsafe fn chained_features(
    next: *const c_void,
) -> impl Iterator<Item = (&'static Feature, *mut vk::Bool32)> {
    chain::links(next).flat_map(|link: Link| {
        let features = rows().flat_map(|row| row.features).copied().flatten();
        features.filter_map(move |feature| {
            let &(_, offset) = feature
                .places
                .iter()
                .find(|(structure, _)| *structure == (*link).s_type)?;
            Some((feature, link.byte_add(offset).cast()))
        })
    })
}

pub unsafe fn fill_features(chain: *mut c_void) {
    for (feature, place) in chained_features(chain) {
        *place = feature.supported.into();
    }
}

/// The name of a feature that the chain asks for and the driver lacks.
pub unsafe fn missing_feature(chain: *const c_void) -> Option<String> {
    let mut features = chained_features(chain);
    features
        .find(|&(feature, place)| !feature.supported && *place != vk::FALSE)
        .map(|(feature, _)| feature.name())
}

pub unsafe fn fill_properties(chain: *mut c_void) {
    for link in chain::links(chain) {
        rows()
            .flat_map(|row| row.properties)
            .for_each(|fill| fill(link));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::boundary::newer::PhysicalDeviceVulkan14Features;
    use ash::vk::TaggedStructure;

    /// The rows must between them set each member of a struct that several of them share.
    fn assert_covered<T: TaggedStructure>(members: usize) {
        let places = rows()
            .flat_map(|row| row.features)
            .copied()
            .flatten()
            .flat_map(|feature| feature.places);
        let mut offsets: Vec<_> = places
            .filter(|place| place.0 == T::STRUCTURE_TYPE)
            .map(|place| place.1)
            .collect();
        offsets.sort_unstable();
        assert_eq!(
            offsets,
            Vec::from_iter((0..members).map(|member| 16 + 4 * member))
        );
    }

    #[test]
    fn every_core_feature_has_exactly_one_row() {
        assert_covered::<vk::PhysicalDeviceFeatures2>(55);
        assert_covered::<vk::PhysicalDeviceVulkan11Features>(12);
        assert_covered::<vk::PhysicalDeviceVulkan12Features>(47);
        assert_covered::<vk::PhysicalDeviceVulkan13Features>(15);
        assert_covered::<PhysicalDeviceVulkan14Features>(21);
    }

    #[test]
    fn a_promoted_command_has_both_names() {
        assert!(matches!(
            offers("vkCmdBeginRendering")[0].source,
            Source::Version(3)
        ));
        assert!(matches!(
            offers("vkCmdBeginRenderingKHR")[0].source,
            Source::Extension(_)
        ));
        assert!(offers("vkCreateSwapchain").is_empty() && offers("vkCmdSetLogicOp").is_empty());
    }
}
