//! Completes draws whose arguments are in memory. None reads beyond its buffer.

use crate::{
    record::command::{ByteCount, Indirect},
    resource::Bytes,
};
use raster::Draw;

/// Fills in a draw from one element of arguments, if that lies inside its buffer.
pub type Completion = unsafe fn(&Draw, Bytes) -> Option<Draw>;

impl Indirect {
    /// Stops at the first draw whose arguments lie outside their buffer.
    ///
    /// # Safety
    /// The buffers are alive while the iterator is.
    pub unsafe fn draws(
        &self,
        template: &Draw,
        complete: Completion,
    ) -> impl Iterator<Item = Draw> {
        let counted = self
            .count
            .map_or(u32::MAX, |count| count.read().map_or(0, |[count]| count));
        (0..counted.min(self.max_count)).map_while(move |draw_index| {
            let offset = u64::from(draw_index) * u64::from(self.stride);
            let draw = complete(template, self.arguments.from(offset))?;
            Some(Draw { draw_index, ..draw })
        })
    }
}

pub unsafe fn with_vertices(template: &Draw, arguments: Bytes) -> Option<Draw> {
    let [count, instance_count, first, vertex_offset, first_instance] = match template.indices {
        Some(_) => arguments.read()?,
        None => {
            let [count, instances, first, first_instance] = arguments.read()?;
            [count, instances, first, 0, first_instance]
        }
    };
    Some(Draw {
        first,
        count,
        vertex_offset: vertex_offset as i32,
        first_instance,
        instance_count,
        ..template.clone()
    })
}

pub unsafe fn with_workgroups(template: &Draw, arguments: Bytes) -> Option<Draw> {
    Some(Draw {
        workgroups: arguments.read()?,
        ..template.clone()
    })
}

impl ByteCount {
    /// # Safety
    /// The counter's buffer is alive.
    pub unsafe fn draw(&self, template: &Draw) -> Draw {
        let [bytes] = self.counter.read().unwrap_or([0]);
        let vertices = bytes.saturating_sub(self.skipped).checked_div(self.stride);
        Draw {
            count: vertices.unwrap_or(0),
            ..template.clone()
        }
    }
}
