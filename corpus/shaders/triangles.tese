layout(triangles, fractional_odd_spacing) in;
#include "patch.glsl"
