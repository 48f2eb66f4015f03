//! Source files and lines, from `OpLine` and `NonSemantic.Shader.DebugInfo`, and other strings.

use super::{Id, Instruction, Module, instruction};
use crate::check::{Place, Watch};
use rspirv::spirv::Op;
use rustc_hash::FxHashMap;

const DEBUG_INFO: &str = "NonSemantic.Shader.DebugInfo.";
const DEBUG_SOURCE: u32 = 35;
const DEBUG_LINE: u32 = 103;
const DEBUG_NO_LINE: u32 = 104;
const DEBUG_PRINTF: &str = "NonSemantic.DebugPrintf";
/// Each site holds its file's name, of which only the end is kept.
const MAX_NAME_CHARACTERS: usize = 256;

/// Only a module that is watched has any.
#[derive(Debug, Default)]
pub struct Sources {
    pub watch: Watch,
    pub printf_set: Option<Id>,
    strings: FxHashMap<Id, String>,
    /// The file and line from each offset on.
    lines: Vec<(u32, Option<(Id, u32)>)>,
}

impl Module {
    /// Has each later lowering leave marks.
    pub fn watch(&mut self, mut watch: Watch) {
        let printf_set = self.import(|name| name == DEBUG_PRINTF);
        watch.prints &= printf_set.is_some();
        self.sources = Sources {
            watch,
            printf_set,
            ..Sources::default()
        };
        if watch != Watch::default() {
            let debug_set = self.import(|name| name.starts_with(DEBUG_INFO));
            self.sources.read(&self.words, debug_set);
        }
    }

    pub(crate) fn watches_faults(&self) -> bool {
        self.sources.watch.faults
    }

    fn import(&self, is_wanted: fn(&str) -> bool) -> Option<Id> {
        let is_leading = |it: &Instruction| !it.op.is_type();
        let mut imports =
            (self.globals().take_while(is_leading)).filter(|it| it.op == Op::ExtInstImport);
        let found = imports.find(|it| it.string(0).is_ok_and(|(name, _)| is_wanted(&name)));
        found.map(|it| it.result)
    }

    pub(crate) fn place_of(&self, word: u32) -> Place {
        let lines = &self.sources.lines;
        let latest = lines[..lines.partition_point(|line| line.0 < word)].last();
        let named = |(file, line)| {
            let name = self.sources.string(file);
            let start = name.char_indices().nth_back(MAX_NAME_CHARACTERS);
            (name[start.map_or(0, |(at, _)| at)..].to_owned(), line)
        };
        Place {
            word,
            source: latest.and_then(|line| line.1).map(named),
        }
    }
}

impl Sources {
    pub fn string(&self, id: Id) -> &str {
        self.strings.get(&id).map_or("", String::as_str)
    }

    /// What is malformed here is passed over, since it changes no result.
    fn read(&mut self, words: &[u32], debug_set: Option<Id>) {
        let (mut constants, mut files) = (FxHashMap::default(), FxHashMap::default());
        for record in instruction::split(words).unwrap_or_default() {
            let instruction = record.view(words);
            let (result, here) = (instruction.result, instruction.offset());
            match (instruction.op, instruction.operands) {
                (Op::String, _) => {
                    let text = instruction.string(0).ok();
                    self.strings.extend(text.map(|(text, _)| (result, text)));
                }
                (Op::Constant, &[value]) => drop(constants.insert(result, value)),
                (Op::Line, &[file, line, ..]) => self.lines.push((here, Some((file, line)))),
                (Op::NoLine | Op::FunctionEnd, _) => self.lines.push((here, None)),
                (Op::ExtInst, &[set, ref rest @ ..]) if Some(set) == debug_set => match *rest {
                    [DEBUG_SOURCE, file, ..] => drop(files.insert(result, file)),
                    [DEBUG_LINE, source, line, ..] => {
                        let (file, line) = (files.get(&source), constants.get(&line));
                        self.lines.push((here, file.copied().zip(line.copied())));
                    }
                    [DEBUG_NO_LINE, ..] => self.lines.push((here, None)),
                    _ => {}
                },
                _ => {}
            }
        }
    }
}
