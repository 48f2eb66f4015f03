//! Case names, and the patterns that choose among them.

use std::{convert::Infallible, str::FromStr};

const PACKAGE: &str = "dEQP-VK.";
/// Another package, such as `dEQP-VK-experimental`, counts as one top-level group.
const OTHER_PACKAGES: &str = "dEQP-VK-";

fn within_package(name: &str) -> &str {
    name.strip_prefix(PACKAGE).unwrap_or(name)
}

/// A case's name as the suite wants it, whether or not `name` starts with the package.
pub fn full_name(name: &str) -> String {
    if name.starts_with(OTHER_PACKAGES) {
        return name.into();
    }
    format!("{PACKAGE}{}", within_package(name))
}

pub fn top_level_group(case: &str) -> &str {
    let name = within_package(case);
    name.split_once('.').map_or(name, |(group, _)| group)
}

/// Matches a case, or a group and so all of its cases. `*` stands for any text.
#[derive(Clone, Debug)]
pub struct Pattern {
    /// The text before the first `*`.
    start: String,
    /// The text after each `*`.
    pieces: Vec<String>,
}

impl FromStr for Pattern {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        let mut pieces = within_package(text).split('*').map(String::from);
        Ok(Self {
            start: pieces.next().unwrap_or_default(),
            pieces: pieces.collect(),
        })
    }
}

impl Pattern {
    pub fn matches(&self, case: &str) -> bool {
        let ends_a_name = |rest: &str| rest.is_empty() || rest.starts_with('.');
        let Some(mut rest) = within_package(case).strip_prefix(&self.start) else {
            return false;
        };
        let Some((last, middle)) = self.pieces.split_last() else {
            return ends_a_name(rest);
        };
        for piece in middle {
            match rest.split_once(piece) {
                Some((_, after)) => rest = after,
                None => return false,
            }
        }
        let dots = rest.match_indices('.').map(|(index, _)| index);
        let mut ends = [rest.len()].into_iter().chain(dots);
        ends.any(|end| rest[..end].ends_with(last))
    }

    /// False only if no case of this top-level group matches.
    pub fn may_match_in(&self, group: &str) -> bool {
        group.starts_with(top_level_group(&self.start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_name_without_a_package_gets_one() {
        assert_eq!(full_name("api.smoke"), "dEQP-VK.api.smoke");
        assert_eq!(
            full_name("dEQP-VK-experimental.a"),
            "dEQP-VK-experimental.a"
        );
    }

    #[test]
    fn a_pattern_matches_whole_names_of_cases_and_groups() {
        let case = "dEQP-VK.draw.basic.lines_1";
        let parse = |text: &str| text.parse::<Pattern>().unwrap();
        for text in [case, "draw", "draw.*", "*.basic", "dr*_1", "*line*", "*"] {
            assert!(parse(text).matches(case), "{text}");
            assert!(parse(text).may_match_in("draw"), "{text}");
        }
        for text in ["dra", "basic", "*.bas", "draw.*lines", "*_1*basic"] {
            assert!(!parse(text).matches(case), "{text}");
        }
    }
}
