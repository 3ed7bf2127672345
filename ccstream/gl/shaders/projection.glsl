// The intrinsic image, at the chroma's resolution. shadows/projection.py explains its terms.

struct Terms { float red, blue, floor, grain, murk, black, clipped, fade; };
uniform Terms terms;
uniform sampler2D backdrop;
in vec2 uv;
layout(location = 0) out float value;
layout(location = 1) out float valid;

void main() {
    vec3 coded = blockColour(ivec2(gl_FragCoord.xy)), light = decode(coded) + terms.floor;
    float inside = min(largest(coded) - terms.black, terms.clipped - largest(coded));
    float around = texture(backdrop, uv).r;
    float gap = dot(vec2(terms.red, terms.blue), log(light.rb / light.g)) - around;
    float noise = terms.grain * inversesqrt(smallest(light)) + terms.murk / largest(light);
    float doubt = min(noise / max(abs(gap), 1e-6), 1.0);
    value = around + gap * (1.0 - doubt * doubt) * clamp(inside / terms.fade, 0.0, 1.0);
    valid = step(0.0, inside);
}
