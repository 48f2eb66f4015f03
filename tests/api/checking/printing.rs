//! `debugPrintfEXT`.

use super::with_settings;
use crate::harness::{device, is_rerun, rerun};
use anyhow::Result;

const EXTENSIONS: &str = "#extension GL_EXT_debug_printf : require
    #extension GL_EXT_shader_explicit_arithmetic_types : require\n";

#[test]
fn formats_are_those_of_c_with_vectors() {
    let statements = r#"
        debugPrintfEXT("%d %u %#x %5.2f|%-4d|%e", -3, 7u, 255, 1.5, 12, 1024.0);
        debugPrintfEXT("%v3f and %v2i, 100%%\n", vec3(1, 2.5, -3), ivec2(4, -5));
        debugPrintfEXT("%lu %lx %.10f", 1ul << 40, 0xabcdef012345ul, 1.0lf / 3);
        debugPrintfEXT("%s %n %d \x1b[2J %d", 1);"#;
    let expected = [
        "-3 7 0xff  1.50|12  |1.024000e+03",
        "1.000000, 2.500000, -3.000000 and 4, -5, 100%",
        "1099511627776 abcdef012345 0.3333333333",
        r"%s %n 1 \u{1b}[2J %d",
    ];
    let logs = with_settings(&[], || {
        let device = device()?;
        device.run_once(&format!("{EXTENSIONS} void main() {{ {statements} }}"), &[])?;
        let notes = device.instance.take_notes();
        assert_eq!(notes[notes.len() - 4..], expected);
        Ok(())
    });
    for log in logs {
        assert_eq!(Vec::from_iter(log.lines()), expected);
    }
}

#[test]
fn the_order_is_the_same_for_any_thread_count() -> Result<()> {
    if is_rerun() {
        let device = device()?;
        let source = r#"layout(local_size_x = 20) in;
            void main() { if (gl_LocalInvocationIndex % 7 == 0) debugPrintfEXT("%u", gl_GlobalInvocationID.x); }"#;
        let pipeline = device.compute(&glsl::compute(&format!("{EXTENSIONS}{source}")), &[])?;
        device.run(|commands| commands.bind(pipeline).dispatch([500, 1, 1]))?;
        let source = r#"layout(location = 0) out vec4 color;
            void main() { debugPrintfEXT("pixel %v2d", ivec2(gl_FragCoord.xy)); }"#;
        let (vertex, fragment) = (
            glsl::vertex(crate::harness::FULL_SCREEN),
            glsl::fragment(&format!("{EXTENSIONS}{source}")),
        );
        let graphics = client::Graphics::new(&vertex, &fragment);
        device.render([255, 131], graphics, |commands| commands.draw(0..3, 0..1))?;
        return Ok(());
    }
    let print = |settings: &[_]| rerun(&[&[("SCORIA_LOG", "")], settings].concat());
    let one = print(&[("SCORIA_THREADS", "1")]);
    let invocations =
        (0..500).flat_map(|group| [0, 7, 14].map(|own| (20 * group + own).to_string()));
    assert!(one.lines().take(1500).eq(invocations));
    assert_eq!(one.matches("pixel").count(), 255 * 131);
    assert!(one == print(&[("SCORIA_THREADS", "5")]));
    assert!(one == print(&[("SCORIA_THREADS", "3"), ("SCORIA_CHECK", "1")]));
    assert_eq!(print(&[("SCORIA_PRINTF", "off")]), "");
    Ok(())
}
