layout(quads, fractional_even_spacing, cw) in;
#include "patch.glsl"
