# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Loops over the pixels of an organised point cloud. Masks are bytes; 0 skips a pixel."""

import numpy as np

from libc.math cimport fabsf, sqrtf


cdef inline float _dot(const float* a, const float* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline float _apart(const float* a, const float* b) noexcept nogil:
    return sqrtf((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)


def smooth(const float[:, ::1] depth, const float[:, ::1] tolerance,
           const unsigned char[:, ::1] mask, int radius):
    """Averages over opposite pairs of neighbours that lie in line, so slopes and edges stay."""
    result = np.array(depth)
    cdef float[:, ::1] out = result
    cdef int y, x, dy, dx, count
    cdef float a, b, total, middle
    with nogil:
        for y in range(radius, depth.shape[0] - radius):
            for x in range(radius, depth.shape[1] - radius):
                if not mask[y, x]:
                    continue
                middle = total = depth[y, x]
                count = 1
                for dy in range(radius + 1):
                    for dx in range(-radius if dy else 1, radius + 1):
                        a, b = depth[y + dy, x + dx], depth[y - dy, x - dx]
                        if a > 0 and b > 0 and fabsf(a + b - 2 * middle) < tolerance[y, x]:
                            total += a + b
                            count += 2
                out[y, x] = total / count
    return result


cdef inline int _reach(const float[:, ::1] depth, const float[:, ::1] jump,
                       int y, int x, int dy, int dx, int limit) noexcept nogil:
    """How many steps the surface goes on without a hole or a jump."""
    cdef int steps = 0
    while steps < limit and 0 <= y + dy < depth.shape[0] and 0 <= x + dx < depth.shape[1]:
        if fabsf(depth[y + dy, x + dx] - depth[y, x]) > jump[y, x]:
            break
        y += dy
        x += dx
        steps += 1
    return steps


def normals(const float[:, :, ::1] points, const float[:, ::1] depth, const float[:, ::1] jump,
            const unsigned char[:, ::1] mask, int radius):
    """Unit normals towards the camera; zero where a pixel has no surface around it."""
    result = np.zeros_like(points)
    cdef float[:, :, ::1] out = result
    cdef int y, x, k, left, right, up, down
    cdef float u[3]
    cdef float v[3]
    cdef float* n
    cdef float length
    with nogil:
        for y in range(depth.shape[0]):
            for x in range(depth.shape[1]):
                if not mask[y, x]:
                    continue
                left = _reach(depth, jump, y, x, 0, -1, radius)
                right = _reach(depth, jump, y, x, 0, 1, radius)
                up = _reach(depth, jump, y, x, -1, 0, radius)
                down = _reach(depth, jump, y, x, 1, 0, radius)
                if left + right == 0 or up + down == 0:
                    continue
                for k in range(3):
                    u[k] = points[y + down, x, k] - points[y - up, x, k]
                    v[k] = points[y, x + right, k] - points[y, x - left, k]
                n = &out[y, x, 0]
                for k in range(3):
                    n[k] = u[(k + 1) % 3] * v[(k + 2) % 3] - u[(k + 2) % 3] * v[(k + 1) % 3]
                length = sqrtf(_dot(n, n)) + 1e-20
                for k in range(3):
                    n[k] /= length
    return result


def creases(const float[:, :, ::1] points, const float[:, :, ::1] normal,
            const float[:, ::1] depth, const float[:, ::1] jump,
            const unsigned char[:, ::1] mask, int radius):
    """How sharply the surface folds inwards at each pixel; 2 beside a jump in depth."""
    result = np.zeros_like(depth)
    cdef float[:, ::1] out = result
    cdef int y, x, k, way, dy, dx, back, forth
    cdef float fold
    cdef const float* a
    cdef const float* b
    with nogil:
        for y in range(1, depth.shape[0] - 1):
            for x in range(1, depth.shape[1] - 1):
                if not mask[y, x]:
                    continue
                for way in range(4):
                    dy = way > 0
                    dx = 1 if way == 0 else way - 2
                    back = _reach(depth, jump, y, x, -dy, -dx, radius)
                    forth = _reach(depth, jump, y, x, dy, dx, radius)
                    if dx * dy == 0 and ((back == 0 and depth[y - dy, x - dx] > 0)
                                         or (forth == 0 and depth[y + dy, x + dx] > 0)):
                        out[y, x] = 2
                    if back == 0 or forth == 0:
                        continue
                    a = &points[y - back * dy, x - back * dx, 0]
                    b = &points[y + forth * dy, x + forth * dx, 0]
                    fold = 0
                    for k in range(3):
                        fold += (b[k] - a[k]) * (normal[y - back * dy, x - back * dx, k]
                                                 - normal[y + forth * dy, x + forth * dx, k])
                    out[y, x] = max(out[y, x], fold / (_apart(a, b) + 1e-9))
    return result


def grow(const int[:, ::1] seeds, const float[:, :, ::1] points, const float[:, :, ::1] tint,
         const float[:, ::1] jump, const unsigned char[:, ::1] mask, int sweeps):
    """Gives each pixel the label of the seed that is nearest over the surface and in tint."""
    result = np.array(seeds)
    cdef int[:, ::1] labels = result
    cdef float[:, ::1] cost = np.where(result > 0, 0, np.inf).astype(np.float32)
    cdef int height = seeds.shape[0], width = seeds.shape[1]
    cdef int sweep, i, j, y, x, way, ny, nx, sign
    cdef float step
    with nogil:
        for sweep in range(sweeps):
            sign = -1 if sweep % 2 else 1
            for i in range(height):
                y = i if sign > 0 else height - 1 - i
                for j in range(width):
                    x = j if sign > 0 else width - 1 - j
                    if not mask[y, x] or cost[y, x] == 0:
                        continue
                    for way in range(4):
                        ny = y - sign * (way > 0)
                        nx = x - sign * (1 if way == 0 else way - 2)
                        if not (0 <= ny < height and 0 <= nx < width and labels[ny, nx]):
                            continue
                        step = _apart(&points[y, x, 0], &points[ny, nx, 0])
                        if step > 1.5 * jump[y, x]:
                            continue
                        step += cost[ny, nx] + _apart(&tint[y, x, 0], &tint[ny, nx, 0])
                        if step < cost[y, x]:
                            cost[y, x] = step
                            labels[y, x] = labels[ny, nx]
    return result


def in_spheres(const float[:, ::1] points, const float[:, ::1] spheres):
    """Whether each point lies in any sphere; a sphere is a row of centre and radius."""
    result = np.zeros(points.shape[0], np.uint8)
    cdef unsigned char[::1] out = result
    cdef Py_ssize_t i, s
    with nogil:
        for i in range(points.shape[0]):
            for s in range(spheres.shape[0]):
                if _apart(&points[i, 0], &spheres[s, 0]) < spheres[s, 3]:
                    out[i] = 1
                    break
    return result.view(bool)


def points(const float[:, ::1] depth, const float[::1] across, const float[::1] down,
           const float[:, ::1] T):
    """Each pixel's ray `(across, down, 1)` at its depth, moved by the 3x4 matrix."""
    result = np.empty((depth.shape[0], depth.shape[1], 3), np.float32)
    cdef float[:, :, ::1] out = result
    cdef int y, x, k
    cdef float row[3][3]
    with nogil:
        for y in range(depth.shape[0]):
            for k in range(3):
                row[k][0], row[k][1], row[k][2] = T[k, 0], T[k, 1] * down[y] + T[k, 2], T[k, 3]
            for x in range(depth.shape[1]):
                for k in range(3):
                    out[y, x, k] = depth[y, x] * (row[k][0] * across[x] + row[k][1]) + row[k][2]
    return result


def tints(const unsigned char[:, :, ::1] rgb):
    """Red against green, yellow against blue, and a damped brightness."""
    totals = np.arange(36, 36 + 766, dtype=np.float32)  # Lifted above the noise of dark pixels.
    cdef float[:, ::1] by_sum = np.c_[1 / totals, 0.05 * np.log(totals)]
    result = np.empty((rgb.shape[0], rgb.shape[1], 3), np.float32)
    cdef float[:, :, ::1] out = result
    cdef int y, x, r, g, b
    with nogil:
        for y in range(rgb.shape[0]):
            for x in range(rgb.shape[1]):
                r, g, b = rgb[y, x, 0], rgb[y, x, 1], rgb[y, x, 2]
                out[y, x, 0] = <float>0.71 * (r - g) * by_sum[r + g + b, 0]
                out[y, x, 1] = <float>0.41 * (r + g - 2 * b) * by_sum[r + g + b, 0]
                out[y, x, 2] = by_sum[r + g + b, 1]
    return result


def contrasts(const float[:, ::1] tint, const float[:, ::1] usual, float hue, float lighter,
              float darker):
    """How far rows of tints are from the usual ones, in these units."""
    result = np.empty(tint.shape[0], np.float32)
    cdef float[::1] out = result
    cdef Py_ssize_t i
    cdef float a, b, light
    hue, lighter, darker = 1 / hue, 1 / lighter, -1 / darker
    with nogil:
        for i in range(tint.shape[0]):
            a, b = (tint[i, 0] - usual[i, 0]) * hue, (tint[i, 1] - usual[i, 1]) * hue
            light = tint[i, 2] - usual[i, 2]
            light = max(light * lighter, light * darker)
            out[i] = sqrtf(a * a + b * b + light * light)
    return result


def least_of_lines(const float[::1] x, const float[::1] y, const float[:, ::1] lines):
    """For each point, the least of `a x + b y + c` over the rows of `lines`."""
    result = np.full(x.shape[0], np.inf, np.float32)
    cdef float[::1] out = result
    cdef Py_ssize_t i, line
    cdef float a, b, c
    with nogil:
        for line in range(lines.shape[0]):
            a, b, c = lines[line, 0], lines[line, 1], lines[line, 2]
            for i in range(x.shape[0]):
                out[i] = min(out[i], a * x[i] + b * y[i] + c)
    return result
