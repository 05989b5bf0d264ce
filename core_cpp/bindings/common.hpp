#pragma once

// The bindings are the only place that knows Python. `pyctrl/_core.pyi` declares their types.

#include <pybind11/eigen.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "geometry/pose.hpp"

namespace py = pybind11;
using namespace py::literals;

namespace pybind11::detail {

/// A pose crosses as a 4x4 array.
template <>
struct type_caster<pyctrl::Pose> {
  PYBIND11_TYPE_CASTER(pyctrl::Pose, const_name("numpy.ndarray"));
  using Matrix = Eigen::Matrix<double, 4, 4, Eigen::RowMajor>;
  using Array = array_t<double, array::c_style | array::forcecast>;

  bool load(handle source, bool) {
    const Array array =
        Array::check_(source) ? reinterpret_borrow<Array>(source) : Array::ensure(source);
    if (!array || array.ndim() != 2 || array.shape(0) != 4 || array.shape(1) != 4) return false;
    value.matrix() = Eigen::Map<const Matrix>(array.data());
    return true;
  }

  static handle cast(const pyctrl::Pose& pose, return_value_policy, handle) {
    Array array({4, 4});
    Eigen::Map<Matrix>(array.mutable_data()) = pose.matrix();
    return array.release();
  }
};

}  // namespace pybind11::detail

namespace pyctrl {

using WithoutLock = py::call_guard<py::gil_scoped_release>;
using Numbers = py::array_t<double, py::array::c_style | py::array::forcecast>;

void BindDecisions(py::module_& m);
void BindOperators(py::module_& m);
void BindRegistration(py::module_& m);
void BindRelations(py::module_& m);
void BindRobot(py::module_& m);
void BindSearch(py::module_& m);

}  // namespace pyctrl
