#extension GL_EXT_ray_query : require
layout(local_size_x = 64) in;
#include "rays.glsl"

void main() {
    uint ray = gl_GlobalInvocationID.x;
    rayQueryEXT query;
    rayQueryInitializeEXT(query, scene, 0, 0xff, origin_of(ray), 0, direction_of(ray), 10);
    // The order of the candidates shows in this.
    float history = 0;
    while (rayQueryProceedEXT(query)) {
        int primitive = rayQueryGetIntersectionPrimitiveIndexEXT(query, false);
        history = history * 0.75 + primitive;
        if (rayQueryGetIntersectionTypeEXT(query, false) == gl_RayQueryCandidateIntersectionAABBEXT) continue;
        if (primitive % 3 != 0) rayQueryConfirmIntersectionEXT(query);
    }
    outputs[2 * ray] = vec4(history);
    if (rayQueryGetIntersectionTypeEXT(query, true) == gl_RayQueryCommittedIntersectionNoneEXT) return;
    outputs[2 * ray].yzw = vec3(rayQueryGetIntersectionTEXT(query, true), rayQueryGetIntersectionBarycentricsEXT(query, true));
    outputs[2 * ray + 1] = vec4(
        rayQueryGetIntersectionObjectRayDirectionEXT(query, true).xy,
        rayQueryGetIntersectionWorldToObjectEXT(query, true)[3].x,
        rayQueryGetIntersectionPrimitiveIndexEXT(query, true));
}
