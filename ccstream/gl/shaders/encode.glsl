// What a shader drew in linear light, as coded values.

uniform sampler2D lit;
uniform float peakLight;
out vec4 colour;

void main() {
    colour = vec4(encode(texelFetch(lit, ivec2(gl_FragCoord.xy), 0).rgb / peakLight), 1.0);
}
