//! The on-disk cache, which only a new process shows, and `scoria cache`.

use super::*;
use crate::harness::{is_rerun, printed, rerun, rerun_command, scoria, scratch};
use std::{
    fs,
    os::unix::{fs::MetadataExt, process::CommandExt},
    path::{Path, PathBuf},
    process::Stdio,
};

/// What each child process does: it runs two shaders, besides the template's.
fn run_shaders(rig: Rig) -> Result<()> {
    for value in [1, 2] {
        assert_eq!(
            rig.result_of(rig.make(recipe(&writer(value), Flags::empty()))),
            Some(value)
        );
    }
    Ok(())
}

fn compilations(settings: &[(&str, &str)]) -> usize {
    rerun(settings).matches("compiled compute shader").count()
}

fn setting(folder: &Path) -> [(&str, &str); 1] {
    [("SCORIA_CACHE", folder.to_str().unwrap())]
}

fn shader_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let files = fs::read_dir(folder.join("compiled-shaders"))?.flatten();
    Ok(files
        .filter(|file| file.file_name().len() == 64)
        .map(|file| file.path())
        .collect())
}

#[test]
fn it_is_on_by_default_private_and_cleared_by_the_command() -> Result<()> {
    if is_rerun() {
        return run_shaders(Rig::new()?);
    }
    let home = scratch("caché home");
    let settings = [
        ("SCORIA_CACHE", ""),
        ("XDG_CACHE_HOME", ""),
        ("HOME", home.to_str().unwrap()),
    ];
    assert_eq!([(); 2].map(|()| compilations(&settings)), [3, 0]);
    let files = shader_files(&home.join(".cache/scoria"))?;
    assert_eq!(fs::metadata(&files[0])?.mode() & 0o777, 0o600);
    assert_eq!(
        fs::metadata(files[0].parent().unwrap())?.mode() & 0o777,
        0o700
    );

    assert!(printed(scoria(&["cache"]).envs(settings)).contains("Shaders: 3"));
    assert!(printed(scoria(&["cache", "clear"]).envs(settings)).contains("removed: 3"));
    assert_eq!(compilations(&settings), 3);
    assert_eq!(compilations(&[settings[2], ("SCORIA_CACHE", " OFF ")]), 3);
    Ok(())
}

#[test]
fn a_damaged_swapped_or_foreign_file_is_compiled_again() -> Result<()> {
    if is_rerun() {
        return run_shaders(Rig::new()?);
    }
    let folder = scratch("damaged-cache");
    assert_eq!(compilations(&setting(&folder)), 3);
    let files = shader_files(&folder)?;
    let mut bytes = fs::read(&files[0])?;
    fs::write(&files[1], &bytes)?;
    fs::write(&files[2], &bytes[..bytes.len() / 2])?;
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(&files[0], bytes)?;
    assert_eq!([(); 2].map(|()| compilations(&setting(&folder))), [3, 0]);

    // Each other CPU level has code of its own, beside the rest.
    for cpu in lanes::Cpu::supported() {
        let compiled = compilations(&[setting(&folder)[0], ("SCORIA_CPU", cpu.level().name())]);
        assert_eq!(compiled, if cpu == lanes::Cpu::best() { 0 } else { 3 });
    }
    Ok(())
}

#[test]
fn a_folder_that_cannot_be_written_costs_only_speed() -> Result<()> {
    if is_rerun() {
        return run_shaders(Rig::new()?);
    }
    let file = scratch("cache-that-is-a-file");
    fs::write(&file, "")?;
    assert_eq!(compilations(&setting(&file)), 3);

    let folder = scratch("cache-without-room");
    let mut command = rerun_command(&setting(&folder));
    let no_room = libc::rlimit {
        rlim_cur: 100,
        rlim_max: 100,
    };
    let limit_files = move || {
        // SAFETY: the pointer is to a struct of the right type.
        unsafe { libc::setrlimit(libc::RLIMIT_FSIZE, &no_room) };
        Ok(())
    };
    // SAFETY: the closure makes one system call.
    unsafe { command.pre_exec(limit_files) };
    assert!(command.output()?.status.success());
    assert!(shader_files(&folder)?.is_empty());
    Ok(())
}

#[test]
fn many_processes_fill_one_folder_at_once() -> Result<()> {
    if is_rerun() {
        return run_shaders(Rig::new()?);
    }
    let folder = scratch("shared-cache");
    let start = |()| {
        rerun_command(&setting(&folder))
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
    };
    for child in [(); 6].map(start) {
        assert!(child?.wait()?.success());
    }
    assert_eq!(
        (
            shader_files(&folder)?.len(),
            compilations(&setting(&folder))
        ),
        (3, 0)
    );
    Ok(())
}

#[test]
fn a_device_can_do_without_it() -> Result<()> {
    if is_rerun() {
        let mut disable = tagged(1_000_483_008, vk::TRUE);
        return run_shaders(Rig::with(&[binaries::EXTENSION], &mut [&mut disable])?);
    }
    let folder = scratch("disabled-cache");
    assert_eq!(
        (compilations(&setting(&folder)), folder.exists()),
        (3, false)
    );
    Ok(())
}

#[test]
fn a_pipeline_whose_data_is_captured_stays_out_of_it() -> Result<()> {
    if is_rerun() {
        binaries::rig()?.make(binaries::capturing(&writer(1), &binaries::capture_flags()));
        return Ok(());
    }
    let folder = scratch("capturing-cache");
    assert_eq!([(); 2].map(|()| compilations(&setting(&folder))), [2, 1]);
    Ok(())
}
