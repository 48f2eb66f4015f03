//! The dominator tree of the blocks emitted so far.
//!
//! The IR requires a definition to dominate its uses, and a malformed module need not see to that.
//! All forward edges into a block are emitted before it, so its dominator is known when it starts.

/// One emission of a block. The default is the global section.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Node(usize);

#[derive(Debug)]
pub struct Dominators {
    /// A parent always precedes its children.
    parents: Vec<Node>,
    dominates_current: Vec<bool>,
    current: Node,
}

impl Default for Dominators {
    fn default() -> Self {
        Self {
            parents: vec![Node::default()],
            dominates_current: vec![true],
            current: Node::default(),
        }
    }
}

impl Dominators {
    pub fn current(&self) -> Node {
        self.current
    }

    pub fn dominates(&self, node: Node) -> bool {
        self.dominates_current[node.0]
    }

    /// Starts a block that the current one dominates.
    pub fn enter_child(&mut self) {
        self.parents.push(self.current);
        self.dominates_current.push(true);
        self.current = Node(self.parents.len() - 1);
    }

    /// The nearest block that dominates both `node` and the current one.
    pub fn shared_with(&self, mut node: Node) -> Node {
        while !self.dominates(node) {
            node = self.parents[node.0];
        }
        node
    }

    pub fn move_to(&mut self, target: Node) {
        let shared = self.shared_with(target);
        for (mut node, dominates) in [(self.current, false), (target, true)] {
            while node != shared {
                self.dominates_current[node.0] = dominates;
                node = self.parents[node.0];
            }
        }
        self.current = target;
    }
}
