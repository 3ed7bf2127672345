// Ebner's third correction, on coded values: subtract the part of the local average that is
// perpendicular to grey, which keeps the brightness.

uniform sampler2D image;
uniform vec2 resolution;
uniform float reach = 0.3;  // the share of the longer side that the average spans
in vec2 uv;
out vec4 colour;

void main() {
    vec3 here = textureLod(image, uv, 0.0).rgb;
    vec3 average = textureLod(image, uv, log2(max(reach * max(resolution.x, resolution.y), 1.0))).rgb;
    colour = vec4(here - average + dot(average, vec3(1.0 / 3.0)), 1.0);
}
