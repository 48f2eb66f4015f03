//! The runner from the outside, against a script that imitates the suite.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

const MOCK: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/mock-deqp-vk");

struct Folder(PathBuf);

impl Folder {
    fn new(name: &str) -> Self {
        let folder = Self(Path::new(env!("CARGO_TARGET_TMPDIR")).join(name));
        fs::remove_dir_all(&folder.0).ok();
        fs::create_dir_all(&folder.0).unwrap();
        folder.write("driver.json", "{}");
        folder
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.join(name), text).unwrap();
    }

    /// The exit code, and all that was printed with its spaces squeezed.
    fn run(&self, arguments: &str) -> (i32, String) {
        let output = Command::new(env!("CARGO_BIN_EXE_scoria-conformance"))
            .current_dir(&self.0)
            .env("XDG_CACHE_HOME", &self.0)
            .args(["run", "--deqp", MOCK, "--driver=driver.json", "--out=out"])
            .args(arguments.split_whitespace())
            .output()
            .unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        let words: Vec<&str> = text.split_whitespace().collect();
        (output.status.code().unwrap(), words.join(" "))
    }

    fn results(&self) -> Vec<String> {
        let text = fs::read_to_string(self.0.join("out")).unwrap();
        let short = |line: &str| line.replace("dEQP-VK.", "").replace('\t', " ");
        text.lines().map(short).collect()
    }
}

#[test]
fn a_run_goes_on_after_crashes_and_time_outs() {
    let folder = Folder::new("survives");
    let (code, printed) = folder.run("--jobs 1 --timeout 2");
    assert_eq!(code, 1, "{printed}");
    assert!(printed.contains("total 3 1 1 2 1"), "{printed}");
    let expected = [
        "a.crash Crash signal: 9 (SIGKILL)",
        "a.fail Fail wrong | the driver objects",
        "a.hang Timeout stopped for taking too long",
        "a.pass Pass Pass",
        "b.late_crash Crash after the case: signal: 9 (SIGKILL)",
        "b.pass Pass Pass",
        "b.unsupported NotSupported No geometry shaders at vktTestCase.cpp:12",
        "c.pass Pass Pass",
    ];
    assert_eq!(folder.results(), expected);
}

#[test]
fn the_list_is_made_once_and_failures_can_be_run_again() {
    let folder = Folder::new("again");
    assert!(folder.run("a --exclude *.hang").1.contains("Listing"));
    assert!(!folder.run("a.fail c").1.contains("Listing"));
    assert_eq!(folder.results().len(), 2);
    folder.run("--failures out");
    assert_eq!(folder.results(), ["a.fail Fail wrong | the driver objects"]);
}

#[test]
fn only_an_excused_failure_leaves_a_small_run_clean() {
    let folder = Folder::new("known");
    assert_eq!(folder.run("*.pass").0, 0);
    assert_eq!(folder.run("*.pass a.fail").0, 1);
    for (line, code) in [
        ("suite a.fail Its own error", 0),
        ("fault a.fail Our error", 1),
        ("fault a.fail", 2),
    ] {
        folder.write("known", line);
        assert_eq!(folder.run("*.pass a.fail --known known").0, code, "{line}");
    }
}

#[test]
fn reach_counts_unsupported_cases_unless_their_reason_is_left_out() {
    let folder = Folder::new("reach");
    folder.write("peer", "b.pass\tPass\nb.unsupported\tPass\nc.pass\tFail\n");
    let (_, printed) = folder.run("--cases peer --peer peer");
    assert!(printed.contains("total 2 0 1 50.0%"), "{printed}");
    assert!(printed.contains("1 No geometry shaders dEQP"), "{printed}");
    let (_, printed) = folder.run("--cases peer --peer peer --leave-out mesh,Geometry");
    assert!(printed.contains("total 2 1 1 100.0%"), "{printed}");
}

#[test]
fn unknown_cases_and_a_driver_that_cannot_start_are_named() {
    let folder = Folder::new("mistakes");
    folder.write("list", "c.pass\nc.absent\n");
    assert_eq!(folder.run("--cases list").0, 1);
    assert_eq!(folder.results()[0], "c.absent Missing not in the suite");
    assert!(folder.run("nothing").1.contains("no case matches"));

    folder.write("driver.json", "broken");
    let (code, printed) = folder.run("c");
    assert!(code == 2 && printed.contains("no device"), "{printed}");
}
