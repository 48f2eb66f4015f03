// Light is stored squeezed below 1. Otherwise one bright sample would outweigh the rest of its pixel
// when they are averaged, and bright edges would be jagged.

vec3 squeeze(vec3 light) {
    return light / (1.0 + max(light.r, max(light.g, light.b)));
}

vec3 unsqueeze(vec3 stored) {
    return stored / max(1.0 - max(stored.r, max(stored.g, stored.b)), 0.01);
}
