//! The drivers that are compared.

use anyhow::{Result, anyhow};
use std::{env, path::PathBuf};
use vulkan_scoria::Settings;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Scoria with all of its threads, which the others are compared with.
    Scoria,
    ScoriaOnOneThread,
    Lavapipe,
    SwiftShader,
}

pub struct Contender {
    pub role: Role,
    pub name: String,
    /// `None` for the Scoria that is linked into this program.
    pub library: Option<PathBuf>,
}

struct Peer {
    role: Role,
    name: &'static str,
    file: &'static str,
    /// Names a library that is somewhere else.
    variable: &'static str,
    debian_package: &'static str,
}

const PEERS: [Peer; 2] = [
    Peer {
        role: Role::Lavapipe,
        name: "lavapipe",
        file: "libvulkan_lvp.so",
        variable: "LAVAPIPE_LIBRARY",
        debian_package: "mesa-vulkan-drivers",
    },
    Peer {
        role: Role::SwiftShader,
        name: "SwiftShader",
        file: "libvk_swiftshader.so",
        variable: "SWIFTSHADER_LIBRARY",
        debian_package: "chromium",
    },
];

const LIBRARY_FOLDERS: [&str; 7] = [
    "/usr/lib/x86_64-linux-gnu",
    "/usr/lib/aarch64-linux-gnu",
    "/usr/lib64",
    "/usr/lib",
    "/usr/lib/chromium",
    "/usr/lib64/chromium-browser",
    "/opt/google/chrome",
];

/// Scoria first. Says which peers are missing.
pub fn installed() -> Result<Vec<Contender>> {
    let settings = Settings::from_environment().map_err(|message| anyhow!(message))?;
    let scoria = |role, threads: usize| Contender {
        role,
        name: format!("Scoria, {threads} x {}", settings.cpu.level()),
        library: None,
    };
    let mut contenders = vec![scoria(Role::Scoria, settings.threads)];
    if settings.threads > 1 {
        contenders.push(scoria(Role::ScoriaOnOneThread, 1));
    }
    for peer in PEERS {
        let usual = LIBRARY_FOLDERS.map(|folder| PathBuf::from(folder).join(peer.file));
        let library = env::var_os(peer.variable).map(PathBuf::from);
        match library.or_else(|| usual.into_iter().find(|path| path.exists())) {
            Some(library) => contenders.push(Contender {
                role: peer.role,
                name: peer.name.into(),
                library: Some(library),
            }),
            None => println!(
                "{} is not installed, so its targets are not checked. Install Debian's {}, or set {}.",
                peer.name, peer.debian_package, peer.variable,
            ),
        }
    }
    Ok(contenders)
}
