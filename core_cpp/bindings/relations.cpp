#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <cmath>

#include "relations/descriptor.hpp"

namespace py = pybind11;
using namespace py::literals;

namespace pyctrl {
namespace {

using Doubles = py::array_t<double, py::array::c_style | py::array::forcecast>;

relations::Points PointsAt(const double* first, py::ssize_t count) {
  relations::Points points(count);
  for (py::ssize_t i = 0; i < count; ++i) std::copy_n(first + 3 * i, 3, points[i].begin());
  return points;
}

bool IsFinite(const Doubles& a) {
  return std::all_of(a.data(), a.data() + a.size(), [](double x) { return std::abs(x) < 1e9; });
}

Doubles DescribeAll(const Doubles& reference, const Doubles& others) {
  if (reference.ndim() != 2 || reference.shape(1) != 3 || others.ndim() != 3 ||
      others.shape(2) != 3 || !IsFinite(reference) || !IsFinite(others)) {
    throw std::invalid_argument("one cloud of finite points, and a stack of such clouds, needed");
  }
  const py::ssize_t count = others.shape(0), size = others.shape(1);
  Doubles result({count, py::ssize_t{relations::kSize}});
  double* out = result.mutable_data();
  const py::gil_scoped_release unlocked;
  const relations::Points points = PointsAt(reference.data(), reference.shape(0));
  for (py::ssize_t i = 0; i < count; ++i) {
    const auto one = relations::Describe(points, PointsAt(others.data() + 3 * size * i, size));
    out = std::copy(one.begin(), one.end(), out);
  }
  return result;
}

}  // namespace

void BindRelations(py::module_& m) {
  m.def("describe_relations", &DescribeAll, "reference"_a, "others"_a);
}

}  // namespace pyctrl
