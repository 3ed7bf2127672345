// Remove a light. kernels/pixel.py gives the reason for each rule.

uniform sampler2D grid;  // gains or offsets
uniform mat3 first, second;
uniform vec4 undoTone, redoTone;  // each an SCurve of colour/tone.py
uniform float clipped;
in vec2 uv;
out vec4 colour;

vec3 sCurve(vec3 coded, vec4 curve) {
    vec3 offset = coded - curve.x;
    return clamp(curve.y + curve.z * offset / sqrt(1.0 + curve.w * offset * offset), 0.0, 1.0);
}

vec3 operate(vec3 coded, vec3 amounts) {
#if defined(ADD)
    return clamp(coded + amounts, 0.0, 1.0);
#else
    vec3 light = decode(coded), changed = light * amounts, knee = KNEE * changed;
#if defined(TRANSFORM)
    changed = first * light;
#elif defined(BASIS)
    changed = second * (first * light * amounts);
#endif
    changed = mix(changed, knee * knee / max(2.0 * knee - changed, 1e-20), lessThan(changed, knee));
    return encode(min(changed, 1.0));
#endif
}

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy), block = blockOf(pixel);
    vec2 place = uv;
    if (chromaShift == ivec2(1))  // the kernels take 4:2:0's gains at each block's centre
        place = vec2(block.x * 4 + 2, pixelOf(block, 0, 0).y + pixelOf(block, 0, 1).y + 1) / vec2(2 * size);
    vec3 original = pixelColour(pixel), before = clamp(original, 0.0, 1.0);
    vec3 after = sCurve(operate(sCurve(before, undoTone), texture(grid, place).rgb), redoTone);

    float middle = after.r + after.g + after.b - largest(after) - smallest(after);
    after = min(after, max(before, middle) + max(clipped - largest(before), 0.0));
    vec3 held = max(after, min(before, largest(after)));
    after = mix(after, held, smoothstep(clipped - BAND, clipped, before));
    colour = vec4(original + after - before, 1.0);
}
