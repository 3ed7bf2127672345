// The picture that a shader node's shader reads.

uniform float peakLight;  // of the curve, where white is 1
out vec4 colour;

void main() {
    colour = vec4(decode(pixelColour(ivec2(gl_FragCoord.xy))) * peakLight, 1.0);
}
