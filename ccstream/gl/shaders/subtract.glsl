// Ebner's second correction, on coded values, which are nearly logarithms: subtract the local
// average. The constant is b - a of the fit a ln x + b to the gamma curve.

uniform sampler2D image;
uniform vec2 resolution;
uniform float reach = 0.3;  // the share of the longer side that the average spans
in vec2 uv;
out vec4 colour;

void main() {
    vec3 here = textureLod(image, uv, 0.0).rgb;
    vec3 average = textureLod(image, uv, log2(max(reach * max(resolution.x, resolution.y), 1.0))).rgb;
    colour = vec4(here - average + (0.918031 - 0.233359), 1.0);
}
