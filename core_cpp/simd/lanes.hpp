#pragma once

// Eight floats at once: one AVX2 register, or two of SSE2 or NEON. This header is compiled once for
// each instruction set, so all that it defines has internal linkage.

#if defined(__SSE2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#include "simd/kernels.hpp"

#define PYCTRL_INLINE inline __attribute__((always_inline))

namespace pyctrl::simd {
namespace {

#ifdef __AVX2__
constexpr int kWidth = 8;
#else
constexpr int kWidth = 4;
#endif
constexpr int kParts = kLanes / kWidth;
constexpr float kPiF = 3.14159265f;

using Floats = float __attribute__((vector_size(4 * kWidth)));
using Ints = int __attribute__((vector_size(4 * kWidth)));

struct Lanes {
  Floats part[kParts];

  Lanes() = default;
  PYCTRL_INLINE Lanes(float value) {
    for (Floats& p : part) p = value - Floats{};
  }
  PYCTRL_INLINE Lanes(const Row& row) { __builtin_memcpy(part, row, sizeof part); }
  PYCTRL_INLINE void Store(Row& row) const { __builtin_memcpy(row, part, sizeof part); }
  PYCTRL_INLINE float operator[](int lane) const {
    float value;
    __builtin_memcpy(&value, reinterpret_cast<const char*>(part) + 4 * lane, 4);
    return value;
  }
};

#define PYCTRL_EACH(expression)                                   \
  Lanes result;                                                   \
  for (int i = 0; i < kParts; ++i) result.part[i] = (expression); \
  return result

PYCTRL_INLINE Lanes operator+(Lanes a, Lanes b) { PYCTRL_EACH(a.part[i] + b.part[i]); }
PYCTRL_INLINE Lanes operator-(Lanes a, Lanes b) { PYCTRL_EACH(a.part[i] - b.part[i]); }
PYCTRL_INLINE Lanes operator*(Lanes a, Lanes b) { PYCTRL_EACH(a.part[i] * b.part[i]); }
PYCTRL_INLINE Lanes operator/(Lanes a, Lanes b) { PYCTRL_EACH(a.part[i] / b.part[i]); }
PYCTRL_INLINE Lanes operator-(Lanes a) { PYCTRL_EACH(-a.part[i]); }
PYCTRL_INLINE Lanes Abs(Lanes a) { PYCTRL_EACH(Floats(Ints(a.part[i]) & 0x7fffffff)); }

/// `yes` where a < b, and `no` elsewhere.
PYCTRL_INLINE Lanes IfBelow(Lanes a, Lanes b, Lanes yes, Lanes no) {
  PYCTRL_EACH(a.part[i] < b.part[i] ? yes.part[i] : no.part[i]);
}

#if defined(__AVX2__)
PYCTRL_INLINE Floats Root(Floats a) { return _mm256_sqrt_ps(a); }
PYCTRL_INLINE Floats Larger(Floats a, Floats b) { return _mm256_max_ps(a, b); }
PYCTRL_INLINE Floats Smaller(Floats a, Floats b) { return _mm256_min_ps(a, b); }
PYCTRL_INLINE unsigned Bits(Ints mask) { return _mm256_movemask_ps(Floats(mask)); }
#elif defined(__SSE2__)
PYCTRL_INLINE Floats Root(Floats a) { return _mm_sqrt_ps(a); }
PYCTRL_INLINE Floats Larger(Floats a, Floats b) { return _mm_max_ps(a, b); }
PYCTRL_INLINE Floats Smaller(Floats a, Floats b) { return _mm_min_ps(a, b); }
PYCTRL_INLINE unsigned Bits(Ints mask) { return _mm_movemask_ps(Floats(mask)); }
#elif defined(__aarch64__)
PYCTRL_INLINE Floats Root(Floats a) { return vsqrtq_f32(a); }
PYCTRL_INLINE Floats Larger(Floats a, Floats b) { return vmaxq_f32(a, b); }
PYCTRL_INLINE Floats Smaller(Floats a, Floats b) { return vminq_f32(a, b); }
PYCTRL_INLINE unsigned Bits(Ints mask) { return vaddvq_s32(mask & Ints{1, 2, 4, 8}); }
#else
PYCTRL_INLINE Floats Root(Floats a) {
  for (int i = 0; i < kWidth; ++i) a[i] = __builtin_sqrtf(a[i]);
  return a;
}
PYCTRL_INLINE Floats Larger(Floats a, Floats b) { return a > b ? a : b; }
PYCTRL_INLINE Floats Smaller(Floats a, Floats b) { return a < b ? a : b; }
PYCTRL_INLINE unsigned Bits(Ints m) { return (m[0] & 1) | (m[1] & 2) | (m[2] & 4) | (m[3] & 8); }
#endif

PYCTRL_INLINE Lanes Sqrt(Lanes a) { PYCTRL_EACH(Root(a.part[i])); }
PYCTRL_INLINE Lanes Max(Lanes a, Lanes b) { PYCTRL_EACH(Larger(a.part[i], b.part[i])); }
PYCTRL_INLINE Lanes Min(Lanes a, Lanes b) { PYCTRL_EACH(Smaller(a.part[i], b.part[i])); }
PYCTRL_INLINE Lanes Square(Lanes a) { return a * a; }

/// A bit for each lane in which a < b.
PYCTRL_INLINE unsigned Below(Lanes a, Lanes b) {
  unsigned bits = 0;
  for (int i = 0; i < kParts; ++i) bits |= Bits(a.part[i] < b.part[i]) << (kWidth * i);
  return bits;
}

/// Takes the lowest bit out of a mask, and gives its place.
PYCTRL_INLINE int Pop(unsigned& bits) {
  const int lane = __builtin_ctz(bits);
  bits &= bits - 1;
  return lane;
}

constexpr float kRounder = 12582912.0f;  // 1.5 * 2^23: adding it leaves no fraction.
PYCTRL_INLINE Lanes Round(Lanes a) { return (a + kRounder) - kRounder; }

/// The coefficients begin with the constant.
template <typename... More>
PYCTRL_INLINE Lanes Polynomial(Lanes x, float first, More... more) {
  if constexpr (sizeof...(more) == 0) {
    return first;
  } else {
    return first + x * Polynomial(x, more...);
  }
}

PYCTRL_INLINE void SinCos(Lanes angle, Lanes& sin, Lanes& cos) {
  const Lanes halves = Round(angle * (1 / kPiF));
  const Lanes x = angle - halves * 3.140625f - halves * 9.67653590e-4f, z = x * x;
  const Lanes sign = 1.0f - 2.0f * Abs(halves - 2.0f * Round(0.5f * halves));
  sin = sign * x *
        Polynomial(z, 1.0f, -1 / 6.0f, 1 / 120.0f, -1 / 5040.0f, 1 / 362880.0f, -1 / 39916800.0f);
  cos = sign * Polynomial(z, 1.0f, -0.5f, 1 / 24.0f, -1 / 720.0f, 1 / 40320.0f, -1 / 3628800.0f,
                          1 / 479001600.0f);
}

/// For x <= 0. It stops falling at 2^-60, so that no product of it is denormal.
PYCTRL_INLINE Lanes Exp2(Lanes x) {
  x = Max(x, -60.0f);
  const Lanes shifted = x + kRounder;
  const Lanes rest = Polynomial(x - (shifted - kRounder), 1.0f, 0.69314718f, 0.24022349f,
                                0.05550357f, 0.00966637f, 0.00133909f);
  PYCTRL_EACH(rest.part[i] * Floats(((Ints(shifted.part[i]) + 127) & 0xff) << 23));
}

struct Points {
  Lanes x, y, z;
};

PYCTRL_INLINE Points operator+(const Points& a, const Points& b) {
  return {a.x + b.x, a.y + b.y, a.z + b.z};
}
PYCTRL_INLINE Points operator-(const Points& a, const Points& b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}
PYCTRL_INLINE Points operator*(const Points& a, Lanes s) { return {a.x * s, a.y * s, a.z * s}; }
PYCTRL_INLINE Lanes Dot(const Points& a, const Points& b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}
PYCTRL_INLINE Points Cross(const Points& a, const Points& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
PYCTRL_INLINE Points Spread(const float (&p)[3]) { return {p[0], p[1], p[2]}; }
PYCTRL_INLINE Points Spread(const Points& p, int lane) { return {p.x[lane], p.y[lane], p.z[lane]}; }

/// Eight poses, by their axes and origins.
struct Frames {
  Points x, y, z, origin;

  PYCTRL_INLINE Points Turn(const Points& p) const { return x * p.x + y * p.y + z * p.z; }
  PYCTRL_INLINE Points operator*(const Points& p) const {
    return origin + x * p.x + y * p.y + z * p.z;
  }
  PYCTRL_INLINE Points Unturn(const Points& p) const { return {Dot(x, p), Dot(y, p), Dot(z, p)}; }
  PYCTRL_INLINE Points Local(const Points& p) const { return Unturn(p - origin); }
  PYCTRL_INLINE Frames Local(const Frames& f) const {
    return {Unturn(f.x), Unturn(f.y), Unturn(f.z), Local(f.origin)};
  }
  PYCTRL_INLINE Frames operator*(const Frames& f) const {
    return {Turn(f.x), Turn(f.y), Turn(f.z), *this * f.origin};
  }
};

PYCTRL_INLINE Frames Spread(const Frame& f) {
  return {Spread(f.x), Spread(f.y), Spread(f.z), Spread(f.origin)};
}
PYCTRL_INLINE Frames Spread(const Frames& f, int lane) {
  return {Spread(f.x, lane), Spread(f.y, lane), Spread(f.z, lane), Spread(f.origin, lane)};
}

/// The base, and the link after each joint.
PYCTRL_INLINE void Forward(const Linkage& arm, const Row* q, Frames* links) {
  links[0] = Spread(Frame());
  for (int i = 0; i < arm.size; ++i) {
    Frames link = links[i] * Spread(arm.axles[i].seat);
    if (arm.axles[i].sliding) {
      link.origin = link.origin + link.z * q[i];
    } else {
      Lanes sin, cos;
      SinCos(q[i], sin, cos);
      link = {link.x * cos + link.y * sin, link.y * cos - link.x * sin, link.z, link.origin};
    }
    links[i + 1] = link;
  }
}

}  // namespace
}  // namespace pyctrl::simd
