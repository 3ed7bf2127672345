// A frame's own planes as coded RGB, which may lie outside 0..1.

uniform sampler2D plane0, plane1, plane2;  // those that hold Y, U and V, or R, G and B
uniform ivec3 places;  // of each within its plane
uniform ivec2 size, chromaShift;
uniform int fields;  // 2 where each field of an interlaced picture has its own chroma rows
uniform mat3 toRgb;
uniform vec3 zero;

float largest(vec3 x) { return max(max(x.r, x.g), x.b); }
float smallest(vec3 x) { return min(min(x.r, x.g), x.b); }

ivec2 blockOf(ivec2 pixel) {
    int row = (pixel.y / fields >> chromaShift.y) * fields + pixel.y % fields;
    return ivec2(pixel.x >> chromaShift.x, row);
}

// One of the pixels that share a chroma sample. Past the border, the last is repeated.
ivec2 pixelOf(ivec2 block, int across, int down) {
    int row = ((block.y / fields << chromaShift.y) + down) * fields + block.y % fields;
    return min(ivec2((block.x << chromaShift.x) + across, row), size - 1);
}

vec3 withChroma(float first, ivec2 block) {
    float second = texelFetch(plane1, block, 0)[places.y];
    return toRgb * (vec3(first, second, texelFetch(plane2, block, 0)[places.z]) - zero);
}

vec3 pixelColour(ivec2 pixel) {
    return withChroma(texelFetch(plane0, pixel, 0)[places.x], blockOf(pixel));
}

// At the chroma's resolution, with the mean of the luma.
vec3 blockColour(ivec2 block) {
    float total = 0.0;
    for (int down = 0; down < 1 << chromaShift.y; down++)
        for (int across = 0; across < 1 << chromaShift.x; across++)
            total += texelFetch(plane0, min((block << chromaShift) + ivec2(across, down), size - 1), 0)[places.x];
    return clamp(withChroma(total / float(1 << chromaShift.x + chromaShift.y), block), 0.0, 1.0);
}
