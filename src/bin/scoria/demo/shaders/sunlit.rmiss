// A shadow ray that meets nothing.
#include "path.glsl"

layout(location = 1) rayPayloadInEXT float visibility;

void main() {
    visibility = 1.0;
}
