// Between coded values and light as a share of the curve's peak. See colour/transfer.py.

vec3 power(vec3 x, float exponent) { return pow(max(x, 1e-20), vec3(exponent)); }
vec3 below(vec3 x, float limit, vec3 then, vec3 otherwise) {
    return mix(otherwise, then, lessThan(x, vec3(limit)));
}

#if defined(POWER)
vec3 decode(vec3 x) { return POWER == 1.0 ? x : power(x, POWER); }
vec3 encode(vec3 x) { return POWER == 1.0 ? x : power(x, 1.0 / POWER); }

#elif defined(SRGB)
vec3 decode(vec3 x) { return below(x, 0.04045, x / 12.92, power((x + 0.055) / 1.055, 2.4)); }
vec3 encode(vec3 x) { return below(x, 0.0031308, x * 12.92, 1.055 * power(x, 1.0 / 2.4) - 0.055); }

#elif defined(HLG)
const float A = 0.17883277, B = 0.28466892, C = 0.55991073;
vec3 decode(vec3 x) { return below(x, 0.5, x * max(x, 0.0) / 3.0, (exp((x - C) / A) + B) / 12.0); }
vec3 encode(vec3 x) {
    return below(x, 1.0 / 12.0, sqrt(3.0 * max(x, 0.0)), A * log(max(12.0 * x - B, 1e-6)) + C);
}

#elif defined(PQ)
const float M1 = 2610.0 / 16384.0, M2 = 2523.0 / 32.0;
const float C1 = 3424.0 / 4096.0, C2 = 2413.0 / 128.0, C3 = 2392.0 / 128.0;
vec3 decode(vec3 x) {
    vec3 root = power(min(x, 1.0), 1.0 / M2);
    return power((root - C1) / (C2 - C3 * root), 1.0 / M1);
}
vec3 encode(vec3 x) {
    vec3 root = power(x, M1);
    return power((C1 + C2 * root) / (1.0 + C3 * root), M2);
}
#endif
