// Smooth the Gaussian colour down the picture, and take its slope that way.

uniform sampler2D colour;
uniform sampler2D taps;  // half of a Gaussian in red, and of its derivative in green
layout(location = 0) out vec4 level;
layout(location = 1) out vec4 slope;

void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    int reach = textureSize(taps, 0).x - 1, last = textureSize(colour, 0).y - 1;
    level = slope = vec4(0.0);
    for (int k = -reach; k <= reach; k++) {
        vec2 tap = texelFetch(taps, ivec2(abs(k), 0), 0).rg;
        vec4 value = texelFetch(colour, ivec2(at.x, clamp(at.y + k, 0, last)), 0);
        level += tap.r * value;
        slope += float(sign(k)) * tap.g * value;
    }
}
