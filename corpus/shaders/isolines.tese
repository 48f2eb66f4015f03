layout(isolines, equal_spacing) in;
#include "patch.glsl"
