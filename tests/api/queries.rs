//! Occlusion, statistics and timestamp queries.

use crate::harness::{CLEAR, device, plain};
use anyhow::Result;
use client::{
    Attachment, Pass,
    vk::{
        self, QueryControlFlags as Control, QueryPipelineStatisticFlags as Statistic,
        QueryResultFlags as Results, QueryType,
    },
};

fn queries(kind: QueryType, count: u32) -> vk::QueryPoolCreateInfo<'static> {
    vk::QueryPoolCreateInfo::default()
        .query_type(kind)
        .query_count(count)
}

#[test]
fn occlusion_queries_that_end_inside_a_pass_count_only_their_own_samples() -> Result<()> {
    let device = device()?;
    let image = device.image(device.canvas([4, 3])?.info.samples(4))?;
    let pass = Pass::new(&[Attachment::color(image, CLEAR)]);
    let pipeline = device.column_pipeline(&pass, plain())?;
    let pool = device.query_pool(queries(QueryType::OCCLUSION, 3))?;
    device.run(|commands| {
        commands.bind(pipeline).render(&pass, || {
            commands.query(pool, 0, Control::PRECISE, || commands.draw(0..6, 0..1));
            commands.draw(0..24, 0..1);
            commands.query(pool, 1, Control::PRECISE, || {});
            commands.query(pool, 2, Control::PRECISE, || commands.draw(0..12, 0..3));
        })
    })?;
    assert_eq!(
        device.query_results(pool, 3)?,
        [[3 * 4], [0], [2 * 3 * 3 * 4]]
    );
    Ok(())
}

#[test]
fn a_secondary_adds_to_an_inherited_query_or_has_its_own() -> Result<()> {
    let device = device()?;
    let (_, pass, pipeline) = device.columns()?;
    let pool = device.query_pool(queries(QueryType::OCCLUSION, 2))?;
    let inheriting = device.record_secondary(Some(&pass), |commands| {
        commands.bind(pipeline).draw(0..12, 0..1)
    })?;
    let owning = device.record_secondary(Some(&pass), |commands| {
        commands
            .bind(pipeline)
            .query(pool, 1, Control::PRECISE, || commands.draw(0..18, 0..1));
    })?;
    device.run(|commands| {
        let flags = vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS;
        let render = |secondaries: &[_]| {
            commands.render_with(flags, &pass, || commands.execute(secondaries))
        };
        commands.query(pool, 0, Control::PRECISE, || render(&[inheriting; 2]));
        render(&[owning]);
    })?;
    assert_eq!(device.query_results(pool, 2)?, [[4], [3]]);
    Ok(())
}

#[test]
fn a_query_in_a_multiview_pass_is_spread_over_one_query_for_each_view() -> Result<()> {
    let device = device()?;
    let image = device.image(device.canvas([4, 1])?.info.layers(3))?;
    let pass = Pass::new(&[Attachment::color(image, CLEAR)]).views(0b101);
    let pipeline = device.column_pipeline(&pass, plain())?;
    let pool = device.query_pool(queries(QueryType::OCCLUSION, 2))?;
    device.run(|commands| {
        commands.bind(pipeline).render(&pass, || {
            commands.query(pool, 0, Control::PRECISE, || commands.draw(0..18, 0..1));
        })
    })?;
    assert_eq!(
        device
            .query_results::<1>(pool, 2)?
            .concat()
            .iter()
            .sum::<u64>(),
        2 * 3
    );
    Ok(())
}

#[test]
fn statistics_come_in_the_order_of_their_bits() -> Result<()> {
    let device = device()?;
    let (_, pass, pipeline) = device.columns()?;
    let compute = device.compute(
        &glsl::compute("layout(local_size_x = 5) in; void main() {}"),
        &[],
    )?;
    let wanted = Statistic::INPUT_ASSEMBLY_VERTICES
        | Statistic::INPUT_ASSEMBLY_PRIMITIVES
        | Statistic::COMPUTE_SHADER_INVOCATIONS;
    let pool = device
        .query_pool(queries(QueryType::PIPELINE_STATISTICS, 1).pipeline_statistics(wanted))?;
    device.run(|commands| {
        commands.query(pool, 0, Control::empty(), || {
            commands
                .bind(pipeline)
                .render(&pass, || commands.draw(0..12, 0..3));
            commands.bind(compute).dispatch([2, 3, 1]);
        })
    })?;
    assert_eq!(device.query_results(pool, 1)?, [[36, 12, 30]]);
    Ok(())
}

#[test]
fn timestamps_never_run_backwards() -> Result<()> {
    let device = device()?;
    let (_, pass, pipeline) = device.columns()?;
    let pool = device.query_pool(queries(QueryType::TIMESTAMP, 3))?;
    device.run(|commands| {
        commands.timestamp(pool, 0);
        commands.bind(pipeline).render(&pass, || {
            commands.draw(0..24, 0..1);
            commands.timestamp(pool, 1);
        });
        commands.timestamp(pool, 2);
    })?;
    let times = device.query_results::<1>(pool, 3)?;
    assert!(times.is_sorted() && times[0] < times[2], "{times:?}");
    Ok(())
}

#[test]
fn a_copy_keeps_its_stride_and_gives_only_the_availability_of_a_query_that_was_reset() -> Result<()>
{
    let device = device()?;
    let (_, pass, pipeline) = device.columns()?;
    let pool = device.query_pool(queries(QueryType::OCCLUSION, 2))?;
    let buffer = device.buffer(&[9_u32; 7])?;
    device.run(|commands| {
        commands.bind(pipeline).render(&pass, || {
            for query in 0..2 {
                commands.query(pool, query, Control::PRECISE, || commands.draw(0..18, 0..1));
            }
        });
        // SAFETY: the pass has ended, and the buffer has room for both queries.
        unsafe {
            device.raw.cmd_reset_query_pool(commands.raw, pool, 1, 1);
            device.raw.cmd_copy_query_pool_results(
                commands.raw,
                pool,
                0,
                2,
                buffer.raw,
                4,
                12,
                Results::WITH_AVAILABILITY,
            );
        }
        commands.barrier();
    })?;
    assert_eq!(device.read::<u32>(buffer)?, [9, 3, 1, 9, 9, 0, 9]);
    let error = device.query_results::<1>(pool, 2).unwrap_err();
    assert_eq!(error.downcast_ref(), Some(&vk::Result::NOT_READY));
    Ok(())
}
