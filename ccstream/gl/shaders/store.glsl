// One plane of the new frame. The target's format rounds it to codes.

uniform sampler2D result, old;
uniform ivec4 picks;  // which of the three codes each channel takes; -1 keeps the old one
uniform bool subsampled;
uniform mat3 toCodes;
uniform float peak;
out vec4 codes;

void main() {
    ivec2 at = ivec2(gl_FragCoord.xy), shift = subsampled ? chromaShift : ivec2(0);
    vec3 total = vec3(0.0);
    for (int down = 0; down < 1 << shift.y; down++)
        for (int across = 0; across < 1 << shift.x; across++)
            total += texelFetch(result, subsampled ? pixelOf(at, across, down) : at, 0).rgb;
    vec3 stored = toCodes * total / float(1 << shift.x + shift.y) + zero;
    stored = clamp(mix(stored, zero, isnan(stored)), 0.0, peak);
    codes = texelFetch(old, at, 0);
    for (int i = 0; i < 4; i++)
        if (picks[i] >= 0) codes[i] = stored[picks[i]];
}
