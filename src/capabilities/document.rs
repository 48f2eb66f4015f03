//! `docs/features.md`, written from the tables.

use super::{API_VERSION, Level, row::Row, rows};
use ash::vk::{self, FormatFeatureFlags2 as Use};
use std::collections::BTreeMap;
use texel::Format;

const FORMAT_USES: [(Use, &str); 10] = [
    (Use::SAMPLED_IMAGE, "sampled"),
    (Use::SAMPLED_IMAGE_FILTER_LINEAR, "filtered"),
    (Use::STORAGE_IMAGE, "storage"),
    (Use::STORAGE_IMAGE_ATOMIC, "atomics"),
    (Use::COLOR_ATTACHMENT, "colour attachment"),
    (Use::COLOR_ATTACHMENT_BLEND, "blended"),
    (Use::DEPTH_STENCIL_ATTACHMENT, "depth/stencil attachment"),
    (Use::COSITED_CHROMA_SAMPLES, "Y'CbCr conversion"),
    (Use::UNIFORM_TEXEL_BUFFER, "texel buffer"),
    (Use::VERTEX_BUFFER, "vertex"),
];

/// What is not offered, and why.
const LEFT_OUT: [(&str, &str); 5] = [
    (
        "protectedMemory",
        "Device memory is the application's own, so nothing could keep the application from reading it.",
    ),
    (
        "sparseResidency16Samples",
        "No image has more than 8 samples.",
    ),
    (
        "`VK_EXT_external_memory_dma_buf`",
        "A process can make a dma-buf only through `/dev/udmabuf`, `/dev/dma_heap` or a graphics device. The kernel that Scoria is tested on has none of them.",
    ),
    (
        "`VK_AMDX_shader_enqueue`",
        "It is provisional, and of one vendor.",
    ),
    (
        "`VK_NV_cooperative_matrix2`",
        "It is one vendor's addition to `VK_KHR_cooperative_matrix`.",
    ),
];

/// The versions, extensions, features and formats that the driver offers, as Markdown.
fn features_document() -> String {
    let mut extensions: Vec<_> = rows().filter(|row| row.level != Level::Core).collect();
    extensions.sort_by_key(|row| row.name);
    let core = rows().filter(|row| row.level == Level::Core);
    format!(
        "# Features\n\n\
         Scoria offers Vulkan 1.{minor}. This page is generated from the driver's tables: update it with\n\
         `UPDATE_DOCS=1 cargo test --lib features_page`. `scoria run -- vulkaninfo` lists the limits.\n\
         A feature that is ~~struck out~~ is not supported.\n\n\
         ## Core features\n\n| Version | Features |\n|---|---|\n{core}\n\
         ## Extensions\n\n| Extension | Core in | Features |\n|---|---|---|\n{extensions}\n\
         ## Left out\n\n| Feature or extension | Why |\n|---|---|\n{left_out}\n\
         ## Formats\n\nLinear and optimal tiling are alike.\n\n| Uses | Formats |\n|---|---|\n{formats}",
        minor = vk::api_version_minor(API_VERSION),
        core = String::from_iter(core.map(|row| format!(
            "| {} | {} |\n",
            version(row),
            features(row)
        ))),
        extensions = String::from_iter(extensions.iter().map(|row| format!(
            "| `{}` | {} | {} |\n",
            row.name,
            version(row),
            features(row)
        ))),
        left_out = String::from_iter(LEFT_OUT.map(|(name, why)| format!("| {name} | {why} |\n"))),
        formats = formats(),
    )
}

fn version(row: &Row) -> String {
    row.core_since
        .map_or_else(String::new, |minor| format!("1.{minor}"))
}

fn features(row: &Row) -> String {
    let names = row
        .features
        .iter()
        .copied()
        .flatten()
        .map(|feature| match feature.supported {
            true => feature.name(),
            false => format!("~~{}~~", feature.name()),
        });
    Vec::from_iter(names).join(", ")
}

/// One line for each set of uses.
fn formats() -> String {
    let mut by_uses = BTreeMap::<_, Vec<_>>::new();
    for format in Format::all() {
        let features = format.features().image | format.features().buffer;
        let uses = FORMAT_USES
            .iter()
            .filter(|(flag, _)| features.contains(*flag))
            .map(|(_, name)| *name);
        by_uses
            .entry(Vec::from_iter(uses).join(", "))
            .or_default()
            .push(format!("{:?}", format.id));
    }
    by_uses
        .iter()
        .map(|(uses, formats)| format!("| {uses} | {} |\n", formats.join(", ")))
        .collect()
}

#[cfg(test)]
mod tests {
    use std::{env, fs};

    #[test]
    fn features_page_is_current() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/features.md");
        let generated = super::features_document();
        if env::var_os("UPDATE_DOCS").is_some() {
            fs::write(path, &generated).unwrap();
        }
        let current = fs::read_to_string(path).unwrap() == generated;
        assert!(
            current,
            "run `UPDATE_DOCS=1 cargo test --lib features_page`"
        );
    }
}
