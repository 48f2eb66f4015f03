//! `scoria install`, `env` and `info`, from a command that has no library beside it.

use crate::harness::{printed, scratch};
use anyhow::Result;
use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

/// A user's home with only the command in it, as after `cargo install`.
struct Home(PathBuf);

impl Home {
    fn new(test: &str) -> Result<Self> {
        let home = scratch(&format!("{test} d'Zoë"));
        fs::create_dir_all(home.join("bin"))?;
        // A copy could still be open for writing in another test's child, and then would not start.
        fs::hard_link(env!("CARGO_BIN_EXE_scoria"), home.join("bin/scoria"))?;
        Ok(Self(home))
    }

    fn shell(&self, script: &str) -> Command {
        let mut command = Command::new("/bin/sh");
        let path = format!("{}/bin:/usr/bin:/bin", self.0.display());
        command.args(["-ec", script]).current_dir(&self.0);
        command.env_clear().env("PATH", path).env("HOME", &self.0);
        // No driver of this machine's is in sight.
        command.env("XDG_DATA_DIRS", self.0.join("none"));
        command
    }

    fn output(&self, script: &str) -> String {
        printed(&mut self.shell(script))
    }

    fn error(&self, script: &str) -> Result<String> {
        let output = self.shell(script).output()?;
        assert_eq!(output.status.code(), Some(1));
        Ok(String::from_utf8(output.stderr)?)
    }

    /// The lines of `scoria info` about the driver's set-up, in an environment that `script` makes.
    fn diagnosis(&self, script: &str) -> String {
        let text = self.output(&format!("{script} scoria info"));
        let lines = text.split_once("Set-up:\n").unwrap().1.lines();
        lines.skip(1).collect::<Vec<_>>().join("\n")
    }
}

fn assert_is_the_driver(library: &Path) -> Result<()> {
    // SAFETY: the library is this build of Scoria.
    let instance = client::Instance::new(&unsafe { client::Driver::open(library) }?)?;
    assert_eq!(instance.properties().device_name_as_c_str()?, c"Scoria");
    Ok(())
}

#[test]
fn the_command_unpacks_its_library_for_run_and_env() -> Result<()> {
    let home = Home::new("unpack")?;
    let manifest = home.output("scoria run -- printenv VK_DRIVER_FILES");
    let library = manifest::library_of(Path::new(manifest.trim_end()))?;
    assert!(library.starts_with(home.0.join(".cache")), "{library:?}");
    assert_is_the_driver(&library)?;

    let script = r#"export VK_LOADER_DRIVERS_DISABLE='*'
        eval "$(scoria env --cache "it's \$here" --threads ' 3')"
        printenv VK_ICD_FILENAMES SCORIA_CACHE SCORIA_THREADS
        echo "${VK_LOADER_DRIVERS_DISABLE-unset}""#;
    let cache = home.0.canonicalize()?.join("it's $here");
    let expected = format!("{manifest}{}\n 3\nunset\n", cache.display());
    assert_eq!(home.output(script), expected);
    let plain = home.output("scoria env --format GitHub");
    assert!(plain.starts_with(&format!("VK_DRIVER_FILES={manifest}")));
    let error = home.error("scoria env --format plain --cache 'a\nPATH=b'")?;
    assert!(error.contains("SCORIA_CACHE holds a line break"));
    Ok(())
}

#[test]
fn uninstall_removes_exactly_what_install_made() -> Result<()> {
    let home = Home::new("uninstall")?;
    let before = home.output("mkdir -p old/lib old/share && touch old/share/mine && find . | sort");
    for prefix in ["old", "new/deeper"] {
        let said = home.output(&format!("scoria install --prefix {prefix}"));
        assert!(said.contains("does not look there"), "{said}");
        // An upgrade does not forget the folders.
        home.output(&format!("scoria install --prefix {prefix}"));
        let manifest = home
            .0
            .join(prefix)
            .join("share/vulkan/icd.d/scoria_icd.json");
        assert_is_the_driver(&manifest::library_of(&manifest)?)?;
        home.output(&format!("scoria uninstall --prefix {prefix}"));
        assert_eq!(home.output("find . | sort"), before);
    }
    let again = home.output("scoria uninstall --prefix old");
    assert!(again.contains("not installed"), "{again}");
    Ok(())
}

#[test]
fn files_of_others_are_left_alone() -> Result<()> {
    let home = Home::new("foreign")?;
    home.output("mkdir lib && echo theirs >lib/libvulkan_scoria.so");
    for command in ["install", "uninstall"] {
        let error = home.error(&format!("scoria {command} --prefix ."))?;
        assert!(error.contains("libvulkan_scoria.so") && error.contains("left alone"));
    }
    assert_eq!(home.output("cat lib/*"), "theirs\n");

    let script = "scoria install --prefix p >/dev/null; touch p/share/vulkan/icd.d/gpu.json
        scoria uninstall --prefix p >/dev/null; find p -type f";
    assert_eq!(home.output(script), "p/share/vulkan/icd.d/gpu.json\n");
    Ok(())
}

#[test]
fn a_receipt_of_version_1_is_read_and_a_later_one_refused() -> Result<()> {
    let home = Home::new("receipt")?;
    let receipt = |version| {
        let json = format!(r#"{{"version":{version},"made_folders":["share/scoria","../bin"]}}"#);
        format!("mkdir -p p/share/scoria; echo '{json}' >p/share/scoria/receipt.json;")
    };
    let error = home.error(&(receipt(2) + "scoria uninstall --prefix p"))?;
    assert!(error.contains("later version"), "{error}");
    let script = receipt(1) + "scoria uninstall --prefix p >/dev/null; find p";
    assert_eq!(home.output(&script), "p\np/share\n");
    Ok(())
}

#[test]
fn info_names_what_hides_or_breaks_the_driver() -> Result<()> {
    let home = Home::new("diagnosis")?;
    assert!(home.diagnosis("").contains("Not registered"));
    let said = home.output("scoria install --prefix .local; echo '{}' >gpu.json");
    assert!(!said.contains("does not look there"), "{said}");
    for healthy in ["", "VK_LOADER_DRIVERS_SELECT='Scoria*'", "scoria run --"] {
        let text = home.diagnosis(healthy);
        assert!(text.starts_with("  Manifest: "), "{text}");
        assert!(!text.contains("Problem") && !text.contains("another build"));
    }
    for (script, cause) in [
        ("VK_ICD_FILENAMES=gpu.json", "VK_ICD_FILENAMES hides Scoria"),
        (
            "VK_DRIVER_FILES=gone.json",
            "gone.json, which does not exist",
        ),
        ("VK_LOADER_DRIVERS_SELECT='lvp*'", "_SELECT hides"),
        ("VK_LOADER_DRIVERS_DISABLE='*'", "_DISABLE hides"),
        ("SCORIA_THREDS=2", "\"SCORIA_THREDS\" is not a setting"),
        ("echo >>.local/lib/libvulkan_scoria.so;", "another build"),
        ("rm .local/lib/*;", "is stale"),
        (
            "echo { >.local/share/vulkan/icd.d/scoria_icd.json;",
            "is unusable",
        ),
    ] {
        let text = home.diagnosis(script);
        assert!(text.contains(cause), "{script} gave:\n{text}");
    }
    let text = home.output("touch libvulkan.so.1; LD_LIBRARY_PATH=. scoria info");
    assert!(
        text.contains("Problem: there is no Vulkan loader"),
        "{text}"
    );
    Ok(())
}
