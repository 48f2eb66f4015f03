//! The drivers that are compared.

use crate::subject::{NATIVE, Native};
use anyhow::{Result, ensure};
use lanes::CpuLevel;
use serde::Serialize;
use std::{env, path::PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Role {
    /// Scoria with all of its threads, which the others are compared with.
    Scoria,
    ScoriaOnOneThread,
    ScoriaAtAvx2,
    ScoriaChecked,
    Lavapipe,
    SwiftShader,
    /// Hand-vectorized Rust.
    Native,
}

impl Role {
    pub fn is_scoria(self) -> bool {
        matches!(
            self,
            Self::Scoria | Self::ScoriaOnOneThread | Self::ScoriaAtAvx2 | Self::ScoriaChecked
        )
    }

    /// The environment variable that sets it apart.
    pub fn setting(self) -> Option<(&'static str, &'static str)> {
        match self {
            Self::ScoriaOnOneThread => Some(("SCORIA_THREADS", "1")),
            Self::ScoriaAtAvx2 => Some(("SCORIA_CPU", "avx2")),
            Self::ScoriaChecked => Some(("SCORIA_CHECK", "1")),
            _ => None,
        }
    }
}

pub struct Contender {
    pub role: Role,
    pub name: &'static str,
    pub library: PathBuf,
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

/// The library that Cargo built beside this program.
pub fn built_library() -> Result<PathBuf> {
    Ok(env::current_exe()?.with_file_name(libloading::library_filename("vulkan_scoria")))
}

/// Scoria first. Says which peers are missing.
pub fn installed(scoria: PathBuf, machine: &Native) -> Result<Vec<Contender>> {
    ensure!(
        scoria.is_file(),
        "there is no driver at {}",
        scoria.display()
    );
    let forms = [
        (Role::Scoria, "Scoria", true),
        (
            Role::ScoriaOnOneThread,
            "Scoria on 1 thread",
            machine.threads > 1,
        ),
        (
            Role::ScoriaAtAvx2,
            "Scoria at AVX2",
            machine.cpu.level() == CpuLevel::Avx512,
        ),
    ];
    let mut contenders = Vec::new();
    let mut add = |role, name, library| {
        contenders.push(Contender {
            role,
            name,
            library,
        })
    };
    for (role, name, differs) in forms {
        if differs {
            add(role, name, scoria.clone());
        }
    }
    for peer in PEERS {
        let usual = LIBRARY_FOLDERS.map(|folder| PathBuf::from(folder).join(peer.file));
        let library = env::var_os(peer.variable).map(PathBuf::from);
        match library.or_else(|| usual.into_iter().find(|path| path.exists())) {
            Some(library) => add(peer.role, peer.name, library),
            None => eprintln!(
                "{} is not installed, so its targets are not checked. Install Debian's {}, or set {}.",
                peer.name, peer.debian_package, peer.variable,
            ),
        }
    }
    add(Role::Native, "Hand-vectorized Rust", NATIVE.into());
    Ok(contenders)
}
