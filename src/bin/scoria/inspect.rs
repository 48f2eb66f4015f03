//! `scoria inspect`: compiles a module, and shows the code that it would run once hot.

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use jit::{Backend, Compiler, Widening};
use lanes::interface::{Component, Input, Interface, Output, Stage, Varying};
use spirv_lower::{Module, Options, passes};
use std::{collections::BTreeMap, fs, io::Write, path::PathBuf, time::Instant};

#[derive(Args)]
pub struct Arguments {
    /// A SPIR-V module, in either byte order
    #[arg(value_name = "FILE.spv")]
    file: PathBuf,
    /// Compile only this entry point [default: all of them]
    #[arg(long, value_name = "NAME")]
    entry: Option<String>,
    /// Print the optimized lane IR
    #[arg(long)]
    ir: bool,
    /// Print the machine code
    #[arg(long)]
    asm: bool,
}

pub fn main(arguments: &Arguments, out: &mut dyn Write) -> Result<()> {
    let settings = crate::settings()?;
    let compiler = Compiler::new(settings.cpu)?;
    let backend = match settings.jit != Widening::Never && compiler.has(Backend::Wide) {
        true => Backend::Wide,
        false => Backend::Cranelift,
    };
    let file = arguments.file.display();
    let bytes = fs::read(&arguments.file).with_context(|| format!("cannot read {file}"))?;
    inspect(arguments, &bytes, &compiler, backend, out).with_context(|| file.to_string())
}

fn inspect(
    arguments: &Arguments,
    bytes: &[u8],
    compiler: &Compiler,
    backend: Backend,
    out: &mut dyn Write,
) -> Result<()> {
    let module = Module::parse(bytes)?;
    for (name, stage) in entry_points(&module, arguments.entry.as_deref())? {
        let options = Options {
            stage,
            entry_point: &name,
            specialization: &BTreeMap::new(),
            layout: None,
        };
        let start = Instant::now();
        let lowered = spirv_lower::lower(&module, &options)?;
        let program = passes::optimize(lowered.function);
        let code = compiler.compile_with(backend, &program, &name)?;
        let milliseconds = start.elapsed().as_secs_f64() * 1000.0;

        writeln!(out, "{stage:?} shader {name:?}")?;
        print_interface(&lowered.interface, out)?;
        for binding in &lowered.bindings {
            let (set, number) = (binding.set, binding.binding);
            let description = format!("{} {}", binding.kind, binding.name);
            writeln!(
                out,
                "  set {set}, binding {number}: {}",
                description.trim_end()
            )?;
        }
        writeln!(out, "  back end: {backend:?}")?;
        writeln!(out, "  code size: {} bytes", code.size())?;
        writeln!(out, "  compile time: {milliseconds:.2} ms")?;
        if arguments.ir {
            writeln!(out, "\n{program}")?;
        }
        if arguments.asm {
            writeln!(out, "\n{}", code.disassemble())?;
        }
    }
    Ok(())
}

fn entry_points(module: &Module, wanted: Option<&str>) -> Result<Vec<(String, Stage)>> {
    let mut entry_points = module.entry_points();
    ensure!(
        !entry_points.is_empty(),
        "the module has no entry point of a supported stage"
    );
    if let Some(wanted) = wanted {
        let names: Vec<_> = entry_points.iter().map(|(name, _)| name.as_str()).collect();
        if !names.contains(&wanted) {
            bail!(
                "there is no entry point {wanted:?}; the module has {}",
                names.join(", ")
            );
        }
        entry_points.retain(|(name, _)| name == wanted);
    }
    Ok(entry_points)
}

fn print_interface(interface: &Interface, out: &mut dyn Write) -> Result<()> {
    if interface.stage.has_workgroups() {
        let [x, y, z] = interface.workgroup_size;
        writeln!(out, "  workgroup size: {x} x {y} x {z}")?;
        writeln!(out, "  shared memory: {} bytes", interface.shared_bytes)?;
    }
    print_modes(interface, out)?;
    let (input, output, mesh) = (
        &interface.input_block,
        &interface.output_block,
        &interface.mesh,
    );
    let passed = |list: &[Output]| merge(list.iter().map(describe_output));
    let lists = [
        ("input", merge(interface.inputs.iter().map(describe_input))),
        ("input", passed(&input.per_primitive)),
        ("input of each vertex", passed(&input.per_vertex)),
        ("output", passed(&interface.outputs)),
        ("output", passed(&output.per_primitive)),
        ("output of each vertex", passed(&output.per_vertex)),
        ("output of each vertex", passed(&mesh.per_vertex)),
        ("output of each primitive", passed(&mesh.per_primitive)),
    ];
    for (kind, list) in lists {
        for (name, components) in list {
            writeln!(out, "  {kind}: {name}{components}")?;
        }
    }
    for buffer in &interface.feedback {
        let (binding, stream, stride) = (buffer.binding, buffer.stream, buffer.stride);
        writeln!(
            out,
            "  feedback buffer {binding}: stream {stream}, stride {stride}"
        )?;
    }
    let traits = [
        (interface.writes_memory, "writes memory"),
        (interface.fragment.discards, "discards fragments"),
        (interface.fragment.early_tests, "runs after early tests"),
        (interface.fragment.per_sample, "runs for each sample"),
    ];
    for (_, text) in traits.iter().filter(|(holds, _)| *holds) {
        writeln!(out, "  {text}")?;
    }
    Ok(())
}

fn print_modes(interface: &Interface, out: &mut dyn Write) -> Result<()> {
    let (tessellation, geometry) = (interface.tessellation, interface.geometry);
    let modes = match interface.stage {
        Stage::TessellationControl | Stage::TessellationEvaluation => {
            let declared = [
                (tessellation.output_vertices).map(|count| format!("{count} vertices")),
                tessellation.domain.map(|domain| format!("{domain:?}")),
                (tessellation.spacing).map(|spacing| format!("{spacing:?} spacing")),
                tessellation.order.map(|order| format!("{order:?}")),
                tessellation.point_mode.then(|| "points".to_owned()),
            ];
            let declared: Vec<_> = declared.into_iter().flatten().collect();
            format!("tessellation: {}", declared.join(", "))
        }
        Stage::Geometry => format!(
            "geometry: {:?} to {:?}, {} invocations of up to {} vertices",
            geometry.input, geometry.output, geometry.invocations, geometry.max_vertices
        ),
        Stage::Task => format!("payload: {} bytes", interface.payload_bytes),
        Stage::Mesh => format!(
            "mesh: up to {} {:?} of {} vertices",
            interface.mesh.max_primitives, interface.mesh.topology, interface.mesh.max_vertices
        ),
        stage if stage.is_ray_tracing() => format!(
            "payloads: {} words in, {} words out",
            interface.ray.incoming_words, interface.ray.outgoing_words
        ),
        _ => return Ok(()),
    };
    Ok(writeln!(out, "  {modes}")?)
}

/// The name of an input or output, and which of its components this is, if it is a vector.
type Scalar = (String, Option<u8>);

/// Gathers the components of each vector into a swizzle such as `.xyz`.
fn merge(scalars: impl Iterator<Item = Scalar>) -> BTreeMap<String, String> {
    let mut masks = BTreeMap::<String, u8>::new();
    for (name, component) in scalars {
        *masks.entry(name).or_default() |= component.map_or(0, |index| 1 << index);
    }
    let swizzle = |mask: u8| {
        let letters = "xyzw"
            .char_indices()
            .filter(|(index, _)| mask >> index & 1 == 1);
        let dot = (mask != 0).then_some('.');
        dot.into_iter()
            .chain(letters.map(|(_, letter)| letter))
            .collect()
    };
    masks
        .into_iter()
        .map(|(name, mask)| (name, swizzle(mask)))
        .collect()
}

fn describe_component(place: Component) -> Scalar {
    (
        format!("location {}", place.location),
        Some(place.component),
    )
}

fn describe_varying(varying: Varying) -> Scalar {
    match varying {
        Varying::User(place) => describe_component(place),
        built_in => (format!("{built_in:?}"), None),
    }
}

fn describe_input(input: &Input) -> Scalar {
    match *input {
        Input::Attribute(place) => describe_component(place),
        Input::Varying(varying, _)
        | Input::LinearPlane(varying, _)
        | Input::PerspectivePlane(varying, _) => describe_varying(varying),
        Input::InverseWPlane(_) => ("FragCoord".into(), Some(3)),
        Input::FragCoord(component) => ("FragCoord".into(), Some(component)),
        Input::Pixel(component) => ("attachment position".into(), Some(component)),
        Input::FragSize(component) => ("FragSize".into(), Some(component)),
        Input::TessCoord(component) => ("TessCoord".into(), Some(component)),
        Input::PointCoord(component) => ("PointCoord".into(), Some(component)),
        built_in => (format!("{built_in:?}"), None),
    }
}

fn describe_output(output: &Output) -> Scalar {
    match *output {
        Output::Position(component) => ("Position".into(), Some(component)),
        Output::Varying(varying) => describe_varying(varying),
        Output::Patch(place) => (
            format!("patch location {}", place.location),
            Some(place.component),
        ),
        Output::OuterLevel(index) => ("TessLevelOuter".into(), Some(index)),
        Output::InnerLevel(index) => ("TessLevelInner".into(), Some(index)),
        Output::VertexOfPrimitive(corner) => ("PrimitiveIndices".into(), Some(corner)),
        Output::Color(place) => describe_component(place),
        Output::SecondColor(component) => ("second colour".into(), Some(component)),
        built_in => (format!("{built_in:?}"), None),
    }
}
