//! The names of the suite's cases.
//!
//! The suite is slow to list its millions of cases, so they are cached for each build of it, in one
//! file per top-level group. A run reads only the files that its patterns can match.

use crate::{
    pattern::{Pattern, top_level_group},
    suite::Suite,
};
use anyhow::{Context, Result, ensure};
use std::{
    collections::BTreeMap,
    env,
    fs::{self, File},
    io::{BufRead, BufReader, BufWriter, Write},
    path::{Path, PathBuf},
    process::Stdio,
    time::UNIX_EPOCH,
};

/// Calls `visitor` with at least every case that one of `patterns` matches, or all if there is none.
pub fn visit(suite: &Suite, patterns: &[Pattern], mut visitor: impl FnMut(&str)) -> Result<()> {
    let folder = cached(suite).context("cannot list the suite's cases")?;
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let group = entry.file_name().to_string_lossy().into_owned();
        if patterns.is_empty() || patterns.iter().any(|pattern| pattern.may_match_in(&group)) {
            let mut reader = BufReader::with_capacity(1 << 18, File::open(entry.path())?);
            let mut line = String::new();
            while reader.read_line(&mut line)? > 0 {
                visitor(line.trim_ascii_end());
                line.clear();
            }
        }
    }
    Ok(())
}

fn cached(suite: &Suite) -> Result<PathBuf> {
    let cache = env::var_os("XDG_CACHE_HOME").map(PathBuf::from);
    let cache = cache.or_else(|| Some(env::home_dir()?.join(".cache")));
    let cache = cache
        .unwrap_or_else(env::temp_dir)
        .join("scoria-conformance");
    fs::create_dir_all(&cache)?;

    let program = fs::metadata(&suite.program)?;
    let built = program.modified()?.duration_since(UNIX_EPOCH)?.as_nanos();
    let folder = cache.join(format!("cases-{}-{built}", program.len()));

    // Runs that start together wait for one listing.
    let lock = File::create(cache.join("lock"))?;
    lock.lock()?;
    if !folder.exists() {
        eprintln!("Listing the suite's cases, once for this build of it");
        let draft = cache.join("draft");
        if draft.exists() {
            fs::remove_dir_all(&draft)?;
        }
        fs::create_dir(&draft)?;
        list(suite, &draft)?;
        fs::rename(draft, &folder)?;
    }
    Ok(folder)
}

fn list(suite: &Suite, folder: &Path) -> Result<()> {
    let mut command = suite.command(&suite.folder(0)?);
    command.arg("--deqp-runmode=stdout-caselist");
    let mut child = command.stdout(Stdio::piped()).spawn()?;
    let output = BufReader::new(child.stdout.take().context("no output")?);

    let mut files = BTreeMap::new();
    for line in output.lines() {
        let line = line?;
        let Some(case) = line.strip_prefix("TEST: ") else {
            continue;
        };
        let group = top_level_group(case);
        let file = match files.get_mut(group) {
            Some(file) => file,
            None => {
                let file = BufWriter::new(File::create(folder.join(group))?);
                files.entry(group.to_owned()).or_insert(file)
            }
        };
        writeln!(file, "{case}")?;
    }

    let (status, program) = (child.wait()?, suite.program.display());
    ensure!(status.success(), "{program} ended with {status}");
    ensure!(!files.is_empty(), "{program} listed none");
    Ok(files.values_mut().try_for_each(Write::flush)?)
}
