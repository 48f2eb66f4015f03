//! The packages, the GitHub action's script and `scoria install`, under the real loader.

use crate::programs::{fresh_folder, transcript};
use anyhow::Result;
use std::{path::Path, process::Command};

/// Runs a script in `folder`, as a user with nothing set up, and returns the devices that it names.
fn devices(folder: &Path, script: &str) -> Result<Vec<String>> {
    let mut shell = Command::new("bash");
    shell.args(["-euc", script]).current_dir(folder).env_clear();
    shell.env("PATH", "/usr/bin:/bin").env("HOME", folder);
    shell.env(
        "PACKAGING",
        concat!(env!("CARGO_MANIFEST_DIR"), "/packaging"),
    );
    let text = transcript(shell.env("BUILT", env!("CARGO_BIN_EXE_scoria")))?;
    let names = text.lines().filter(|line| line.contains("deviceName"));
    let values = names.filter_map(|line| line.split_once("= "));
    Ok(values.map(|(_, name)| name.into()).collect())
}

fn has(devices: &[String], name: &str) -> bool {
    devices.iter().any(|device| device.starts_with(name))
}

#[test]
fn the_packages_work_wherever_they_are_unpacked() -> Result<()> {
    let folder = fresh_folder("packages à la carte")?;
    devices(&folder, r#""$PACKAGING/build" out "$BUILT""#)?;

    let job = r#"export RUNNER_TEMP=$PWD/job GITHUB_ENV=env.txt GITHUB_PATH=path.txt
        "$PACKAGING/set-up-job" out --threads 1
        mapfile -t variables <env.txt
        env "${variables[@]}" PATH="$(<path.txt):$PATH" sh -ec '
            scoria info | grep "Threads: 1"
            grep "/job/scoria/lib/" "$VK_DRIVER_FILES"
            vulkaninfo --summary'"#;
    assert_eq!(devices(&folder, job)?, ["Scoria"]);

    let deb = r#"dpkg-deb --extract out/*.deb root
        dpkg-deb --field out/*.deb Depends | grep 'libc6 (>= 2\.'
        zcat root/usr/share/man/man1/scoria-run.1.gz | grep SCORIA_THREADS
        source root/usr/share/bash-completion/completions/scoria
        COMP_WORDS=(scoria unin) COMP_CWORD=1
        _scoria scoria unin scoria
        [[ $COMPREPLY == uninstall ]]
        XDG_DATA_DIRS=$PWD/root/usr/share vulkaninfo --summary"#;
    assert_eq!(devices(&folder, deb)?, ["Scoria"]);
    Ok(())
}

#[test]
fn install_adds_a_device_beside_the_others_until_uninstall() -> Result<()> {
    let folder = fresh_folder("registered")?;
    let after = |action| {
        let script = format!(r#""$BUILT" {action} --prefix .local; vulkaninfo --summary"#);
        devices(&folder, &script)
    };
    let (installed, removed) = (after("install")?, after("uninstall")?);
    assert!(has(&installed, "Scoria") && has(&installed, "llvmpipe"));
    assert_eq!(removed.len(), installed.len() - 1, "{removed:?}");
    Ok(())
}
