// Ebner's shadow-free chromaticity picture, in linear light, with nothing done about noise.

uniform sampler2D image;
uniform float theta = 60.75;  // degrees
uniform float offset = 0.5;  // along the light's direction; more is warmer
in vec2 uv;
out vec4 colour;

const mat2x3 PLANE = mat2x3(vec3(2.0, -1.0, -1.0) / sqrt(6.0), vec3(0.0, -1.0, 1.0) / sqrt(2.0));

void main() {
    vec2 kept = vec2(cos(radians(theta)), sin(radians(theta))), lost = vec2(kept.y, -kept.x);
    float value = dot(log(max(texture(image, uv).rgb, 0.0) + 0.001), PLANE * kept);
    vec3 light = exp(PLANE * (value * kept + offset * lost));
    float luminance = dot(light, vec3(0.2126, 0.7152, 0.0722));
    colour = vec4(light / max(luminance / 0.35, max(max(light.r, light.g), light.b)), 1.0);
}
