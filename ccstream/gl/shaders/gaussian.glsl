// E, El and Ell of the Gaussian colour model, at the chroma's resolution.

uniform mat3 toGaussian;
out vec4 colour;

void main() {
    colour = vec4(toGaussian * decode(blockColour(ivec2(gl_FragCoord.xy))), 1.0);
}
