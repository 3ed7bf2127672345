// Finish the filters across the picture, and form the invariants of shadows/edges.py.

uniform sampler2D levels, slopes, taps;
uniform float dark;
layout(location = 0) out vec4 invariants;
layout(location = 1) out float strength;

void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    int reach = textureSize(taps, 0).x - 1, last = textureSize(levels, 0).x - 1;
    vec3 level = vec3(0.0), across = level, down = level;
    for (int k = -reach; k <= reach; k++) {
        vec2 tap = texelFetch(taps, ivec2(abs(k), 0), 0).rg;
        ivec2 from = ivec2(clamp(at.x + k, 0, last), at.y);
        vec3 value = texelFetch(levels, from, 0).xyz;
        level += tap.r * value;
        across += float(sign(k)) * tap.g * value;
        down += tap.r * texelFetch(slopes, from, 0).xyz;
    }
    float e = max(level.x, 1e-4), weight = e / (e * e + dark * dark);
    vec2 shares = level.yz / e, slope = vec2(across.x, down.x);
    vec2 first = (vec2(across.y, down.y) - shares.x * slope) * weight;
    vec2 second = (vec2(across.z, down.z) - shares.y * slope) * weight - 2.0 * shares.x * first;
    invariants = vec4(first, second);
    strength = length(invariants);
}
