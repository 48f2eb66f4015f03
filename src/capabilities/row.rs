//! A row of the table, and the macros that write one.

use super::Source;
use crate::boundary::{chain::Link, entry::EntryPoint, newer};
use ash::vk;

pub type Vulkan11Features = vk::PhysicalDeviceVulkan11Features<'static>;
pub type Vulkan12Features = vk::PhysicalDeviceVulkan12Features<'static>;
pub type Vulkan13Features = vk::PhysicalDeviceVulkan13Features<'static>;
pub type Vulkan14Features = newer::PhysicalDeviceVulkan14Features;
pub type Vulkan11Properties = vk::PhysicalDeviceVulkan11Properties<'static>;
pub type Vulkan12Properties = vk::PhysicalDeviceVulkan12Properties<'static>;
pub type Vulkan13Properties = vk::PhysicalDeviceVulkan13Properties<'static>;
pub type Vulkan14Properties = newer::PhysicalDeviceVulkan14Properties;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    /// What a core version has that came from no extension.
    Core,
    Instance,
    Device,
}

pub struct Row {
    pub name: &'static str,
    pub level: Level,
    pub revision: u32,
    /// The minor number of the core version that has it.
    pub core_since: Option<u32>,
    pub commands: &'static [Command],
    /// Commands that stayed behind when the extension was promoted.
    pub unpromoted_commands: &'static [Command],
    /// Commands of other extensions, which this one brings too.
    pub borrowed_commands: &'static [&'static [Command]],
    /// Commands that keep the suffix of another vendor, whose extension they build on.
    pub foreign_commands: &'static [Command],
    pub features: &'static [&'static [Feature]],
    /// Each fills in the struct, if it is of a type that it knows.
    pub properties: &'static [unsafe fn(Link)],
}

pub struct Command {
    /// The name of its prototype: `PFN_`, then its own name, with or without a vendor's suffix.
    pub prototype: &'static str,
    pub entry: EntryPoint,
}

pub struct Feature {
    /// As `ash` spells it.
    pub member: &'static str,
    pub supported: bool,
    /// Each struct that has it, and its offset there.
    pub places: &'static [(vk::StructureType, usize)],
}

impl Row {
    pub const fn core(minor: u32) -> Self {
        Self::new("", Level::Core, 0).promoted(minor)
    }

    pub const fn instance(name: &'static str, revision: u32) -> Self {
        Self::new(name, Level::Instance, revision)
    }

    pub const fn device(name: &'static str, revision: u32) -> Self {
        Self::new(name, Level::Device, revision)
    }

    const fn new(name: &'static str, level: Level, revision: u32) -> Self {
        Self {
            name,
            level,
            revision,
            core_since: None,
            commands: &[],
            unpromoted_commands: &[],
            borrowed_commands: &[],
            foreign_commands: &[],
            features: &[],
            properties: &[],
        }
    }

    /// It is part of Vulkan 1.`minor`.
    pub const fn promoted(self, minor: u32) -> Self {
        Self {
            core_since: Some(minor),
            ..self
        }
    }

    pub const fn commands(self, commands: &'static [Command]) -> Self {
        Self { commands, ..self }
    }

    pub const fn unpromoted_commands(self, unpromoted_commands: &'static [Command]) -> Self {
        Self {
            unpromoted_commands,
            ..self
        }
    }

    pub const fn borrowed_commands(self, borrowed_commands: &'static [&'static [Command]]) -> Self {
        Self {
            borrowed_commands,
            ..self
        }
    }

    pub const fn foreign_commands(self, foreign_commands: &'static [Command]) -> Self {
        Self {
            foreign_commands,
            ..self
        }
    }

    pub const fn features(self, features: &'static [&'static [Feature]]) -> Self {
        Self { features, ..self }
    }

    pub const fn properties(self, properties: &'static [unsafe fn(Link)]) -> Self {
        Self { properties, ..self }
    }

    /// Each name by which one of its commands goes.
    pub fn entry_points(&'static self) -> impl Iterator<Item = (String, Source, EntryPoint)> {
        let in_core = self.core_since.into_iter().flat_map(|minor| {
            let commands = self.commands.iter();
            commands.map(move |command| {
                (
                    command.core_name().into(),
                    Source::Version(minor),
                    command.entry,
                )
            })
        });
        let in_extension = self
            .name
            .split('_')
            .nth(1)
            .into_iter()
            .flat_map(move |vendor| {
                let own = self.commands.iter().chain(self.unpromoted_commands);
                let commands = own.chain(self.borrowed_commands.iter().copied().flatten());
                commands.map(move |command| {
                    (
                        command.name_in(vendor),
                        Source::Extension(self),
                        command.entry,
                    )
                })
            });
        let foreign = self.foreign_commands.iter().map(move |command| {
            let name = command.prototype.trim_start_matches("PFN_");
            (name.into(), Source::Extension(self), command.entry)
        });
        in_core.chain(in_extension).chain(foreign)
    }
}

impl Command {
    /// Its name in an extension of `vendor`. A command that only one vendor has keeps that suffix.
    fn name_in(&self, vendor: &str) -> String {
        let name = self.core_name();
        let has_suffix = ["AMD", "NV"].iter().any(|suffix| name.ends_with(suffix));
        format!("{name}{}", if has_suffix { "" } else { vendor })
    }

    fn core_name(&self) -> &'static str {
        self.prototype
            .trim_start_matches("PFN_")
            .trim_end_matches("KHR")
            .trim_end_matches("EXT")
    }
}

impl Feature {
    /// As the specification spells it.
    pub fn name(&self) -> String {
        let words = self
            .member
            .rsplit([' ', '.'])
            .next()
            .unwrap_or_default()
            .split('_');
        let spell = |(index, word): (usize, &str)| match word {
            _ if index == 0 => word.into(),
            "bc" | "etc2" | "ldr" | "hdr" | "a4r4g4b4" | "a4b4g4r4" => word.to_uppercase(),
            "astc" => "ASTC_".into(),
            _ => word[..1].to_uppercase() + &word[1..],
        };
        words.enumerate().map(spell).collect()
    }
}

/// Entry points, each as its prototype, its number of parameters, and the function behind it.
macro_rules! commands {
    ($($prototype:ident / $count:tt => $function:expr,)*) => {
        &[$($crate::capabilities::row::Command {
            prototype: stringify!($prototype),
            entry: adapter!($count)(None::<$crate::boundary::prototypes::$prototype>, || $function),
        }),*]
    };
}

#[rustfmt::skip]
macro_rules! adapter {
    (1) => { $crate::boundary::entry::adapt1 };
    (2) => { $crate::boundary::entry::adapt2 };
    (3) => { $crate::boundary::entry::adapt3 };
    (4) => { $crate::boundary::entry::adapt4 };
    (5) => { $crate::boundary::entry::adapt5 };
    (6) => { $crate::boundary::entry::adapt6 };
    (7) => { $crate::boundary::entry::adapt7 };
    (8) => { $crate::boundary::entry::adapt8 };
    (10) => { $crate::boundary::entry::adapt10 };
    (11) => { $crate::boundary::entry::adapt11 };
}

/// Features, after the structs that have them. Those after `without` are not supported.
macro_rules! features {
    ($structs:tt { $($($supported:ident).+),* $(,)? } $(without { $($($missing:ident).+),* $(,)? })?) => {
        &[
            $(features!(@one $structs, true, $($supported).+),)*
            $($(features!(@one $structs, false, $($missing).+),)*)?
        ]
    };
    (@one [$($struct:ty),+], $supported:expr, $($member:ident).+) => {
        features!(@places [$($struct),+], $supported, [$($member).+])
    };
    (@places [$($struct:ty),+], $supported:expr, $member:tt) => {
        $crate::capabilities::row::Feature {
            member: features!(@text $member),
            supported: $supported,
            places: &[$((
                <$struct as ash::vk::TaggedStructure>::STRUCTURE_TYPE,
                features!(@offset $struct, $member),
            )),+],
        }
    };
    (@text [$($member:tt)+]) => { stringify!($($member)+) };
    (@offset $struct:ty, [$($member:tt)+]) => { std::mem::offset_of!($struct, $($member)+) };
}

/// A function that sets members in whichever of the structs it is given.
macro_rules! properties {
    ([$($struct:ty),+] $members:tt) => {
        |link| {
            $(
                // SAFETY: the link is a valid struct of the type that its tag names.
                if let Some(found) = unsafe { $crate::boundary::chain::downcast::<$struct>(link) } {
                    properties!(@set found $members);
                }
            )+
        }
    };
    (@set $found:ident { $($member:ident: $value:expr),* $(,)? }) => {
        $($found.$member = $value;)*
    };
}
