//! Blocks, loops and breaks. Each variable becomes parameters of the block at which it merges.

use super::Emitter;
use crate::structure::Point;
use cranelift_codegen::ir as clif;
use spirv_lower::ir::{Label, Value};

impl Emitter<'_> {
    pub(super) fn begin_block(&mut self, label: Label) {
        self.declare(Point::After(label));
    }

    pub(super) fn begin_loop(&mut self, label: Label) {
        self.declare(Point::LoopTop(label));
        self.declare(Point::After(label));
        self.go_to(Point::LoopTop(label));
        self.arrive(Point::LoopTop(label));
    }

    pub(super) fn end(&mut self, label: Label) {
        if self.merges.is_reachable {
            self.go_to(self.merges.point_at_end(label));
        }
        self.arrive(Point::After(label));
    }

    pub(super) fn break_if(&mut self, condition: Value, label: Label) {
        let point = Point::After(label);
        if self.function.as_constant(condition) == Some(1) {
            return self.go_to(point);
        }
        let (arguments, condition) = (self.arguments(point), self.scalar(condition));
        self.jump_if(condition, self.merges.block(point), &arguments);
    }

    fn declare(&mut self, point: Point) {
        let gets = self.merges.gets(point).into_iter();
        let types: Vec<_> = gets
            .map(|get| self.packed_form(get))
            .flat_map(|(ty, count)| std::iter::repeat_n(ty, count))
            .collect();
        let block = self.new_block(&types);
        self.merges.declare(point, block);
    }

    fn arguments(&mut self, point: Point) -> Vec<clif::Value> {
        let arguments = self.merges.arguments(point).into_iter();
        arguments
            .flat_map(|(get, value)| self.pack(value, self.program.is_varying(get)))
            .collect()
    }

    fn go_to(&mut self, point: Point) {
        let arguments = self.arguments(point);
        self.jump(self.merges.block(point), &arguments);
        self.merges.is_reachable = false;
    }

    fn arrive(&mut self, point: Point) {
        let parameters = self.switch_to(self.merges.block(point));
        let mut remaining = parameters.as_slice();
        for get in self.merges.gets(point) {
            let own;
            (own, remaining) = remaining.split_at(self.packed_form(get).1);
            self.define(get, self.unpack(get, own));
        }
        self.merges.is_reachable = true;
        self.expanded.clear();
    }
}
